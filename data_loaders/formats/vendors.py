"""Acquisition systems' own files, through an allow-list of neo's readers."""

import shutil
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from data_loaders import limits, neo_objects
from data_loaders.files import Node, clean_errors
from data_loaders.found import Found
from data_loaders.hdf5 import check_self_contained, open_hdf5
from data_loaders.kinds import kind_of
from data_loaders.options import ReadOptions
from data_loaders.segments import distinct, make_segment
from data_loaders.timing import in_seconds
from hth_core.errors import InputError, counted

if TYPE_CHECKING:
    from neo import Segment

NAMES = r".*\.(nex|plx|nev|smr)"
FOLDER_NAMES = None


def find(files: list[Node]) -> Iterator[Found]:
    yield from ()
