"""The hyperedge term on a handful of spikes, beside what it would be if anchors piled up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hth_core.model.anchors import anchor_term
from hth_core.spikes.recording import Recording
from hth_core.support.errors import positive


@dataclass(frozen=True, eq=False)
class Mechanism:
    """`pieces` has a row a completion: its time, `until` when it is the anchor, and both exposures.

    `curves` has the `anchor` term and the `naive` sum over all completions, by `time`.
    """

    recording: Recording
    delta: float
    pieces: pd.DataFrame
    curves: pd.DataFrame


def mechanism(trains: Mapping[str, Sequence[float]], duration: float, beta: float, delta: float) -> Mechanism:
    """All the `trains` form one hyperedge, observed from 0 to `duration` seconds."""
    recording = Recording.from_trains(trains, 0.0, duration)
    term = anchor_term(recording, recording.labels, positive("delta", delta), positive("beta", beta))
    knots = term.knots
    pieces = pd.DataFrame(
        {
            "completion": knots,
            "until": term.ends,
            "exposure": term.integral(term.ends) - term.integral(knots),
            "naive_exposure": -np.expm1(-beta * (duration - knots)) / beta,
        }
    )
    # A point on each side of a completion draws its jump upright.
    times = np.unique(np.r_[np.linspace(0, duration, 601), knots, np.nextafter(knots, np.inf)])
    ages = times[:, None] - knots
    naive = (np.exp(-beta * np.abs(ages)) * (ages > 0)).sum(axis=1)
    curves = pd.DataFrame({"time": times, "anchor": term.at(times), "naive": naive})
    return Mechanism(recording, delta, pieces, curves)
