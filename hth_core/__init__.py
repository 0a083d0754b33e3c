"""The hyperedge-triggered Hawkes model and its analyses: arrays in, results out."""

from hth_core.errors import InputError
from hth_core.recording import Recording
from hth_core.trials import Trials

__all__ = ["InputError", "Recording", "Trials"]
