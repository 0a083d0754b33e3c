"""Spike files in, a Recording out."""

from data_loaders.loading import list_recordings, load
from data_loaders.questions import Question

__all__ = ["Question", "list_recordings", "load"]
