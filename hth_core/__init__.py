"""The hyperedge-triggered Hawkes model and its analyses: arrays in, results out.

The names in `__all__` are the public interface. Submodules and underscored names are internal.
"""

from hth_core.diagnostics.cp import fit_cp
from hth_core.diagnostics.rescaling import goodness_of_fit
from hth_core.diagnostics.sensitivity import sweep
from hth_core.diagnostics.uncertainty import weight_intervals
from hth_core.evidence import scan, weigh_evidence
from hth_core.fitting.fit import fit
from hth_core.fitting.result import Fit
from hth_core.fitting.windows import WindowScores, score_windows
from hth_core.model.baseline import Baseline
from hth_core.model.edges import Hyperedge
from hth_core.model.likelihood import log_likelihood
from hth_core.model.parameters import Model
from hth_core.model.simulation import simulate
from hth_core.spikes.recording import Recording
from hth_core.spikes.trials import Trials
from hth_core.support.cluster import connect
from hth_core.support.errors import InputError

__all__ = [
    "Baseline",
    "Fit",
    "Hyperedge",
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
