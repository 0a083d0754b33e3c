"""Neurodata Without Borders, version 2."""

from data_loaders.formats.nwb.reading import FOLDER_NAMES, NAMES, find

__all__ = ["FOLDER_NAMES", "NAMES", "find"]
