"""The parameters of a hyperedge-triggered Hawkes process."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
import pandas as pd

from hth_core.model.edges import Edge, as_edge, as_edges, edge_name
from hth_core.model.stability import spectral_radius
from hth_core.model.steps import Drive
from hth_core.support.arrays import Floats, frozen
from hth_core.support.errors import (
    InputError,
    described,
    instance,
    is_collection,
    listing,
    mapping,
    non_negative,
    positive,
    several,
)
from hth_core.support.summary import Summarised, Summary

DEFAULT_DELTA = 0.02


@dataclass(frozen=True, eq=False)
class Model(Summarised):
    """The parameters of a hyperedge-triggered Hawkes process. The kernel is exp(−βu), not normalised.

    Args:
        labels: The units' names.
        mu: The constant background rate of each unit, in spikes/s. One number serves for all.
        alpha: The pairwise weights `alpha[source, target]`, in 1/s, or one for all. By default none.
        beta: The decay rate β, in 1/s.
        delta: The trigger window Δ, in seconds.
        edges: The weight of each hyperedge in 1/s, keyed by its members or by a `Hyperedge`.
        timescales: Further pairwise weights, keyed by their decay rate in 1/s.
        drives: Backgrounds that change in steps. Take them from a fit with a strong `Baseline`.
        dead_times: The seconds after each of its spikes in which each unit cannot fire.

    Example:
        >>> from hth_core import Model
        >>> model = Model(("a", "b"), mu=5.0, alpha=[[0, 10], [0, 0]], beta=50.0)
        >>> float(model.branching.loc["a", "b"])  # the spikes of b that one spike of a causes
        0.2
    """

    labels: tuple[str, ...]
    _: KW_ONLY
    mu: Floats
    alpha: Floats = cast(Floats, 0.0)  # noqa: RUF009
    beta: float
    delta: float = DEFAULT_DELTA
    edges: Mapping[Edge, float] = field(default_factory=dict)
    timescales: Mapping[float, Floats] = field(default_factory=dict)
    drives: tuple[Drive, ...] = ()
    dead_times: Floats | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.labels, str) or is_collection(self.labels)):
            raise InputError(
                f"labels must name each unit, such as ('a', 'b'), not be {described(self.labels)}."
            )
        labels = tuple(str(label) for label in self.labels)
        if not labels or len(set(labels)) < len(labels):
            raise InputError("A model needs at least one unit, and a different label for each.")
        size = len(labels)
        edges = mapping("edges", self.edges, "{('a', 'b'): 5.0}")
        weights = [non_negative("A hyperedge's weight", weight) for weight in edges.values()]
        drives = several("A drive", self.drives, partial(instance, kind=Drive, remedy="Take it from a fit."))
        checked = {
            "labels": labels,
            "mu": _rates("mu", self.mu, (size,)),
            "alpha": _rates("alpha", self.alpha, (size, size)),
            "beta": positive("beta", self.beta),
            "delta": positive("delta", self.delta),
            "edges": dict(
                zip(as_edges([as_edge(edge, labels) for edge in edges], labels), weights, strict=True)
            ),
            "timescales": {
                positive("A timescale", rate): _rates("A timescale's weights", alpha, (size, size))
                for rate, alpha in mapping("timescales", self.timescales, "{4.0: alpha}").items()
            },
            "drives": tuple(
                Drive(drive.steps, _rates("A drive's rates", drive.rates, (size, drive.steps.count)))
                for drive in drives
            ),
            "dead_times": None if self.dead_times is None else _rates("dead_times", self.dead_times, (size,)),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def _describe(self) -> Summary:
        facts: dict[str, object] = {
            "units": f"{len(self.labels):,}: {listing(self.labels)}",
            "beta": f"{self.beta:g}/s",
            "delta": f"{self.delta:g} s",
            "mu": f"{self.mu.min():.3g} to {self.mu.max():.3g}/s",
            "alpha": f"{np.count_nonzero(self.alpha):,} above 0, the largest {self.alpha.max():.3g}/s",
            "spectral_radius": f"{self.spectral_radius:.3g}{' (explosive)' * (self.spectral_radius >= 1)}",
        }
        controls = [f"timescale {rate:g}/s" for rate in self.timescales]
        controls += [drive.steps.name for drive in self.drives] + ["dead time"] * (
            self.dead_times is not None
        )
        facts |= {"controls": ", ".join(controls)} if controls else {}
        names = pd.Index(map(edge_name, self.edges), name="edge", dtype=str)
        return Summary(facts, pd.DataFrame({"weight": list(self.edges.values())}, names))

    @property
    def kernels(self) -> list[tuple[float, Floats]]:
        """Every pairwise timescale as (decay rate, weights), beta's first."""
        return [(self.beta, self.alpha), *self.timescales.items()]

    @property
    def branching(self) -> pd.DataFrame:
        """Spikes of each target (column) that one spike of each source (row) causes, on average."""
        ratios = np.zeros_like(self.alpha)
        for rate, alpha in self.kernels:
            # A unit cannot act on the part of its own kernel that falls in its dead time.
            lost = 0.0 if self.dead_times is None else np.diag(-np.expm1(-rate * self.dead_times))
            ratios += alpha / rate * (1 - lost)
        return pd.DataFrame(
            ratios, pd.Index(self.labels, name="source"), pd.Index(self.labels, name="target")
        )

    @cached_property
    def spectral_radius(self) -> float:
        """Of the branching matrix. At 1 or more the process is explosive. Hyperedges are bounded."""
        return spectral_radius(self.branching.to_numpy())


def as_model(value: object) -> Model:
    return instance("model", value, Model, "Make one with Model(...), or take a fit's .model.")


def _rates(name: str, values: Any, shape: tuple[int, ...]) -> Floats:
    try:
        if np.asarray(values).dtype.kind in "cmM":
            raise TypeError
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must hold numbers.") from None
    if array.shape not in (shape, ()):
        raise InputError(f"{name} has shape {array.shape}. Give one number, or an array of shape {shape}.")
    if not np.isfinite(array).all() or (array < 0).any():
        raise InputError(f"{name} must be finite and 0 or more: the model has no inhibition.")
    return frozen(np.broadcast_to(array, shape))
