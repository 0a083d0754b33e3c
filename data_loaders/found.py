"""What a format module hands back for each recording it recognises."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from data_loaders.files import Node
from data_loaders.options import ReadOptions

if TYPE_CHECKING:
    from neo import Segment


@dataclass(frozen=True)
class Found:
    """`name` is relative to the folder, and empty where the folder itself is the recording.

    `files` are the files it accounts for, which no later format is offered.
    """

    name: str
    files: Sequence[Node]
    read: Callable[[ReadOptions], "Segment"]
