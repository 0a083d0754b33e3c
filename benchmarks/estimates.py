"""The page's estimate of each analysis, by which it asks first, beside the time that it takes.

    python -m benchmarks.estimates [COMMAND…]

Each starts with nothing fitted, on a real recording with its three busiest units as the candidate.
"""

import gc
import sys
import time

from data_loaders import load
from hth_app.analysis.selection import Analysis
from hth_app.analysis.settings import Settings
from hth_app.analysis.sources import Source
from hth_app.definitions.catalogue import DEFINITIONS
from hth_app.definitions.definition import Work
from hth_app.web.ui.asking import ASK_ABOVE_SECONDS
from hth_app.web.warmup import compile_everything
from hth_core import InputError
from tests.browser.actions import AREA_17
from tests.conftest import DATA

RECORDINGS = {AREA_17: {}, "pvc-3/drifting_bar": {}, "nwb": {}, "kilosort4": {"sample_rate": 30_000}}
_LONGEST_SECONDS = 40  # an analysis that is expected to take longer asks in any case


def main() -> None:
    compile_everything()
    chosen, unasked = [each for each in DEFINITIONS if each.command in sys.argv or not sys.argv[1:]], []
    print("| Recording | Analysis | Estimate | Time |\n|---|---|---|---|")
    for path, options in RECORDINGS.items():
        recording = load(DATA / path, **options)
        settings = Settings(candidates=(recording.select(top_units=3).labels,), beta=50.0)
        analysis = Analysis.of(Source("data", path), recording, settings)
        for definition in chosen:
            gc.collect()  # a result that is still alive would lend its fits
            try:
                if (estimate := definition.seconds(definition.prepared(analysis), Work())) > _LONGEST_SECONDS:
                    continue
                began = time.perf_counter()
                Work().find(definition, analysis)
            except InputError:  # such as a comparison of conditions where there are none
                continue
            seconds = time.perf_counter() - began
            print(f"| {path} | {definition.command} | {estimate:.1f} s | {seconds:.1f} s |", flush=True)
            if estimate <= ASK_ABOVE_SECONDS:
                unasked.append((seconds, definition.command, path))
    print("\nThe longest that starts unasked: {:.1f} s, {} on {}".format(*max(unasked)))


if __name__ == "__main__":
    main()
