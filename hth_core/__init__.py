"""The hyperedge-triggered Hawkes model and its analyses: arrays in, results out.

The names in `__all__` are the public interface. Submodules and underscored names are internal.
"""

from hth_core.baseline import Baseline
from hth_core.errors import InputError
from hth_core.fitting import fit
from hth_core.likelihood import log_likelihood
from hth_core.model import Model
from hth_core.recording import Recording
from hth_core.result import Fit
from hth_core.simulation import simulate
from hth_core.trials import Trials
from hth_core.windows import WindowScores, score_windows

__all__ = [
    "Baseline",
    "Fit",
    "InputError",
    "Model",
    "Recording",
    "Trials",
    "WindowScores",
    "fit",
    "log_likelihood",
    "score_windows",
    "simulate",
]
