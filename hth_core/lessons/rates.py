"""What a rate is, and how a spike raises one."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hth_core.model.parameters import Model
from hth_core.model.simulation import simulate
from hth_core.spikes.recording import Recording

STEADY_SECONDS = 10.0
SOURCE_RATE, BACKGROUND_RATE, OWN_BRANCHING = 3.0, 5.0, 0.5
PAIR_SECONDS, DRAWN_SECONDS = 1000.0, 3.0


def steady_train(rate: float, seed: int) -> Recording:
    """A Poisson train of `rate` spikes/s."""
    model = Model(("A",), mu=np.array(rate), alpha=np.array(0.0), beta=1.0)
    return simulate(model, STEADY_SECONDS, seed=seed)


def counts_by_bin(recording: Recording, width: float) -> pd.DataFrame:
    """The `start`, `spikes` and `rate` of each bin. `width`, in seconds, divides the recording's span."""
    edges = np.linspace(recording.t_start, recording.t_stop, round(recording.duration / width) + 1)
    spikes, _ = np.histogram(recording.events.by_unit, edges)
    return pd.DataFrame({"start": edges[:-1], "spikes": spikes, "rate": spikes / width})


@dataclass(frozen=True, eq=False)
class Excitation:
    """A fires steadily and excites B. `curves` holds the parts of B's rate by `time`, at the start."""

    model: Model
    recording: Recording
    curves: pd.DataFrame

    @property
    def expected_rate(self) -> float:
        """B's mean rate in the long run."""
        from_a, from_itself = self.model.branching["B"]
        return (BACKGROUND_RATE + SOURCE_RATE * from_a) / (1 - from_itself)


def excitation(weight: float, beta: float, own: bool, seed: int) -> Excitation:
    """Each spike of A adds `weight` to B's rate. With `own`, each of B's causes half a spike more."""
    alpha = np.array([[0.0, weight], [0.0, own * OWN_BRANCHING * beta]])
    model = Model(("A", "B"), mu=np.array([SOURCE_RATE, BACKGROUND_RATE]), alpha=alpha, beta=beta)
    recording = simulate(model, PAIR_SECONDS, seed=seed)
    first, second = (train[train < DRAWN_SECONDS] for train in recording.trains.values())
    # A point on each side of a spike draws its jump upright.
    spikes = np.r_[first, second]
    times = np.unique(np.r_[np.linspace(0, DRAWN_SECONDS, 901), spikes, np.nextafter(spikes, np.inf)])
    curves = pd.DataFrame({"time": times, "background": BACKGROUND_RATE})
    for name, train, jump in (("from_a", first, alpha[0, 1]), ("from_itself", second, alpha[1, 1])):
        ages = times[:, None] - train
        curves[name] = jump * (np.exp(-beta * np.abs(ages)) * (ages > 0)).sum(axis=1)
    return Excitation(model, recording, curves)
