"""Files of named arrays, each turned into a tree for the one search in `data_loaders.trees`."""

from data_loaders.formats.arrays.reading import FOLDER_NAMES, NAMES, find

__all__ = ["FOLDER_NAMES", "NAMES", "find"]
