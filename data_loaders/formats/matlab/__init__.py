"""MATLAB files of any version."""

from data_loaders.formats.matlab.reading import FOLDER_NAMES, NAMES, find

__all__ = ["FOLDER_NAMES", "NAMES", "find"]
