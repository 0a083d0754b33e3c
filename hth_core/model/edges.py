"""Hyperedges by name: who triggers one, and whom it drives."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from hth_core.support.errors import InputError, described, is_collection, suggestion

Edge = tuple[str, ...]


class Hyperedge(tuple[str, ...]):
    """A group whose joint firing drives some units. It is accepted wherever a candidate is.

    It iterates over its members, and equals their plain tuple only if it drives exactly them.

    Args:
        members: The labels of the units that must fire together.
        targets: The labels of the units that it drives, by default the members. They may include
            members, and all share one weight.

    Example:
        >>> from hth_app import demo
        >>> from hth_core import Hyperedge, fit
        >>> reader = Hyperedge(("n03", "n06"), targets=("n01",))
        >>> fit(demo(), [reader], beta=50.0).table.index.tolist()
        ['n03 + n06 → n01']
    """

    _targets: Edge

    def __new__(cls, members: Iterable[object], targets: Iterable[object] | None = None) -> "Hyperedge":
        edge = super().__new__(cls, _labels(members, "A hyperedge is a group of labels", "('a', 'b')"))
        if targets is None and isinstance(members, Hyperedge):
            targets = members.targets
        if targets is not None and not is_collection(targets):
            targets = [targets]
        edge._targets = tuple(edge) if targets is None else _labels(targets, "Targets are labels", "('c',)")
        if not edge._targets or len(set(edge._targets)) < len(edge._targets):
            raise InputError(
                f"A hyperedge needs one or more distinct targets, not ({', '.join(edge._targets)})."
            )
        return edge

    @property
    def members(self) -> Edge:
        """The units that must fire together."""
        return tuple(self)

    @property
    def targets(self) -> Edge:
        """The units that it drives."""
        return self._targets

    def __eq__(self, other: object) -> bool:
        return isinstance(other, tuple) and (tuple(self), set(self.targets)) == (
            tuple(other),
            set(targets_of(other)),
        )

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return Hyperedge, (self.members, self.targets)

    def __repr__(self) -> str:
        return f"Hyperedge({self.members!r}, targets={self.targets!r})"


def targets_of(edge: Edge) -> Edge:
    """The units that a hyperedge drives."""
    return edge.targets if isinstance(edge, Hyperedge) else edge


def units_of(edge: Edge) -> Edge:
    """The members, then any other targets."""
    return tuple(dict.fromkeys((*edge, *targets_of(edge))))


def drives_its_members(edge: Edge) -> bool:
    return set(targets_of(edge)) == set(edge)


def edge_name(edge: Edge) -> str:
    """'a + b', or 'a + b → c' for one with targets of its own."""
    group = " + ".join(edge)
    return group if drives_its_members(edge) else f"{group} → {', '.join(targets_of(edge))}"


def as_edge(members: Iterable[object], labels: tuple[str, ...]) -> Edge:
    """A validated hyperedge in the order of `labels`. One that drives its members becomes a plain tuple."""
    edge = members if isinstance(members, Hyperedge) else _labels(members, "A hyperedge is a group of labels")
    for name in units_of(edge):
        if name not in labels:
            raise InputError(f"Unit {name!r} is not in this recording. {suggestion(name, labels)}")
    if len(edge) < 2 or len(set(edge)) < len(edge):
        raise InputError(f"A hyperedge needs two or more distinct units, not ({', '.join(edge)}).")
    group = tuple(sorted(edge, key=labels.index))
    return group if drives_its_members(edge) else Hyperedge(group, sorted(targets_of(edge), key=labels.index))


def as_edges(groups: Any, labels: tuple[str, ...]) -> tuple[Edge, ...]:
    """Validated hyperedges, from several groups, one group alone, a result's table of them, or None."""
    if isinstance(groups, pd.DataFrame) and "members" in groups:
        groups = list(map(Hyperedge, groups["members"], groups.get("targets", [None] * len(groups))))
    if groups is not None and not is_collection(groups):
        raise InputError(f"Candidates are groups of labels, not {described(groups)}. Give [('a', 'b'), ...].")
    listed = [] if groups is None else [groups] if isinstance(groups, Hyperedge) else list(groups)
    if listed and not any(map(is_collection, listed)):
        listed = [listed]
    edges = [as_edge(members, labels) for members in listed]
    if len(set(edges)) < len(edges):
        twice = next(edge for edge in edges if edges.count(edge) > 1)
        raise InputError(f"The hyperedge {edge_name(twice)} is given twice, in some order. Give it once.")
    return tuple(edges)


def _labels(names: Any, rule: str, example: str = "[('a', 'b'), ...]") -> Edge:
    if not is_collection(names):
        raise InputError(f"{rule}, not {described(names)}. Give {example}.")
    return tuple(str(name) for name in names)
