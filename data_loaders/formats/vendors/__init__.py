"""Acquisition systems' own files. Only spike times are read."""

from data_loaders.formats.vendors.reading import FOLDER_NAMES, NAMES, find

__all__ = ["FOLDER_NAMES", "NAMES", "find"]
