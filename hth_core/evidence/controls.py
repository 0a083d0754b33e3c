"""Each candidate's gain as the baseline's controls are added one at a time."""

from dataclasses import replace

import pandas as pd

from hth_core.evidence.scanning import refits
from hth_core.fitting.fit import fit
from hth_core.fitting.result import Fit
from hth_core.model.baseline import Baseline
from hth_core.support.tasks import Progress, part

PAPER = "paper's model"


def nested_baselines(baseline: Baseline) -> dict[str, Baseline]:
    """From the paper's model up to `baseline`, by the control that each rung adds.

    Extra timescales come last, because they also soak up part of a stimulus or a drift.
    """
    controls = {
        "stimulus": ("trial_bin", "trial_length"),
        "drift": ("drift_steps",),
        "dead time": ("dead_time",),
        "timescales": ("timescales",),
    }
    nested = {PAPER: (below := Baseline())}
    for name, fields in controls.items():
        if (rung := replace(below, **{field: getattr(baseline, field) for field in fields})) != below:
            nested[name] = below = rung
    return nested


def gains_by_control(base: Fit, candidates: pd.DataFrame, progress: Progress | None) -> pd.DataFrame:
    """Exact gains in nats, a column for each rung. `candidates` already holds those of the top rung."""
    *lower, (top, _) = nested_baselines(base.baseline).items()
    gains = {}
    for done, (name, baseline) in enumerate(lower):
        report = part(progress, done / len(lower), (done + 1) / len(lower))
        rung = fit(
            base.recording,
            beta=base.beta,
            delta=base.delta,
            self_excitation=base.self_excitation,
            baseline=baseline,
            progress=part(report, 0, 0.5),
        )
        gains[name] = [each.gain for each in refits(rung, list(candidates["members"]), part(report, 0.5, 1))]
    return pd.DataFrame({**gains, top: candidates["gain"]}, candidates.index).rename_axis(columns="control")
