"""The hyperedge-triggered Hawkes model and its analyses: arrays in, results out.

The names in `__all__` are the public interface. Submodules and underscored names are internal.
"""

from hth_core.baseline import Baseline
from hth_core.cluster import connect
from hth_core.cp import fit_cp
from hth_core.errors import InputError
from hth_core.evidence import scan, weigh_evidence
from hth_core.fitting import fit
from hth_core.likelihood import log_likelihood
from hth_core.model import Model
from hth_core.recording import Recording
from hth_core.rescaling import goodness_of_fit
from hth_core.result import Fit
from hth_core.sensitivity import sweep
from hth_core.simulation import simulate
from hth_core.trials import Trials
from hth_core.uncertainty import weight_intervals
from hth_core.windows import WindowScores, score_windows

__all__ = [
    "Baseline",
    "Fit",
    "InputError",
    "Model",
    "Recording",
    "Trials",
    "WindowScores",
    "connect",
    "fit",
    "fit_cp",
    "goodness_of_fit",
    "log_likelihood",
    "scan",
    "score_windows",
    "simulate",
    "sweep",
    "weigh_evidence",
    "weight_intervals",
]
