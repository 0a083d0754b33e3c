"""Trial marks on a recording's time axis."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hth_core.spikes import intervals
from hth_core.support.arrays import Floats
from hth_core.support.errors import InputError, described, is_collection, suggestion
from hth_core.support.summary import Summarised, Summary


@dataclass(frozen=True, eq=False, init=False)
class Trials(Summarised):
    """Trial marks on a recording's time axis.

    Args:
        bounds: A (start, stop) pair in seconds for each trial. Trials must not overlap.
        conditions: The name of each trial's condition. By default every one is "all".

    Example:
        >>> from hth_core import Trials
        >>> len(Trials([(0, 1), (2, 3)], ["left", "right"]))
        2
    """

    bounds: Floats
    conditions: tuple[str, ...]

    def __init__(self, bounds: ArrayLike, conditions: Iterable[object] | None = None) -> None:
        ordered = intervals.checked("Trials", bounds)
        if conditions is not None and not (isinstance(conditions, str) or is_collection(conditions)):
            raise InputError(f"conditions must list a name for each trial, not be {described(conditions)}.")
        names = ["all"] * len(ordered) if conditions is None else [str(name) for name in conditions]
        if not len(ordered) or len(names) != len(ordered):
            raise InputError(
                f"There are {len(ordered)} trials and {len(names)} conditions. "
                "Give at least one trial, and one condition for each."
            )
        order = np.argsort(np.asarray(bounds, dtype=np.float64).reshape(-1, 2)[:, 0], kind="stable")
        object.__setattr__(self, "bounds", ordered)
        object.__setattr__(self, "conditions", tuple(names[row] for row in order))

    def __len__(self) -> int:
        return len(self.conditions)

    def _describe(self) -> Summary:
        lengths = pd.Series(np.diff(self.bounds).ravel(), pd.Index(self.conditions, name="condition"))
        table = lengths.groupby("condition", sort=False).agg(trials="count", seconds="sum")
        return Summary(
            {"trials": len(self), "span": f"{self.bounds[0, 0]:g} to {self.bounds[-1, 1]:g} s"}, table
        )

    def of(self, condition: object) -> "Trials":
        """The trials of one condition.

        Args:
            condition: Its name.

        Example:
            >>> from hth_core import Trials
            >>> Trials([(0, 1), (2, 3)], ["left", "right"]).of("right").bounds.tolist()
            [[2.0, 3.0]]
        """
        condition = str(condition)
        rows = [row for row, name in enumerate(self.conditions) if name == condition]
        if not rows:
            known = dict.fromkeys(self.conditions)
            raise InputError(f"No trial has the condition {condition!r}. {suggestion(condition, known)}")
        return Trials(self.bounds[rows], [condition] * len(rows))


def in_natural_order(conditions: Iterable[str]) -> list[str]:
    """Each name once, with numbers in order of value: -45, 2.5, 10, dir 20, dir 100."""

    def key(name: str) -> tuple[list[str | float], str]:
        parts = re.split(r"((?:(?<!\w)-)?[0-9]+(?:\.[0-9]+)?)", name.casefold())
        return [float(part) if place % 2 else part for place, part in enumerate(parts)], name

    return sorted(set(conditions), key=key)
