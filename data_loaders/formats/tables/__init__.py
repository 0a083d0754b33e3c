"""Tables of spike times: text, CSV and workbooks."""

from data_loaders.formats.tables.finding import FOLDER_NAMES, NAMES, find

__all__ = ["FOLDER_NAMES", "NAMES", "find"]
