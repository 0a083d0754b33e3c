"""How long real commands take to end after Ctrl-C, at several moments of their work."""

import os
import signal
import subprocess
import sys
import tempfile
import time

from tests.browser.harness import free_port
from tests.conftest import DATA

PROBE = [str(DATA / "kilosort4"), "--sample-rate", "30000"]


def interrupted(words: list[str], after: float, **variables: str) -> float:
    process = subprocess.Popen(
        [sys.executable, "-m", "hth_app", *words],
        env=os.environ | variables,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        # A background job would pass on an ignored signal.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        time.sleep(after)
        if process.poll() is not None:
            raise RuntimeError(f"hth {words[0]} ended before the interrupt: {process.stderr.read()}")
        process.send_signal(signal.SIGINT)
        start = time.perf_counter()
        errors = process.communicate(timeout=60)[1]
    finally:
        process.kill()
    if "Traceback" in errors:
        raise RuntimeError(f"hth {words[0]} printed a traceback:\n{errors}")
    return time.perf_counter() - start


def main() -> None:
    scan, serve = ["scan", *PROBE], ["serve", "--no-browser", "--port", str(free_port())]
    with tempfile.TemporaryDirectory() as empty:
        seconds = {
            "importing": interrupted(scan, 0.3),
            "compiling": interrupted(scan, 5, NUMBA_CACHE_DIR=empty),
            "fitting": interrupted(["fit", *PROBE, "--baseline", "strong"], 4),
            "scanning": interrupted(scan, 8),
            "drawing surrogates": interrupted(["test", *PROBE, "--top-units", "30", "--no-early-stop"], 6),
            "a study": interrupted(["study", "syn01", "--replicates", "10000"], 3),
            "serving": interrupted(serve, 5),
            "serving and compiling": interrupted(serve, 5, NUMBA_CACHE_DIR=empty),
        }
    print("; ".join(f"{name} {value:.2f} s" for name, value in seconds.items()))
    print(f"Ctrl-C ends a command within {max(seconds.values()):.1f} s, with no traceback.")


if __name__ == "__main__":
    main()
