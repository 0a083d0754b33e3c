"""What the studies share: the paper's settings, and seeded replicates of a truth."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hth_core.fitting.fit import fit
from hth_core.fitting.result import Fit
from hth_core.model.edges import Edge
from hth_core.model.parameters import Model
from hth_core.model.simulation import draw
from hth_core.spikes.recording import Recording
from hth_core.support.tasks import Progress, in_place

BETA, DELTA = 1.0, 0.5
PAIR, TRIPLE = ("0", "1"), ("0", "1", "2")

Row = dict[str, Any]


class Outcome(NamedTuple):
    finding: str
    table: pd.DataFrame
    runs: pd.DataFrame


def truth(mu: Sequence[float], onto_first: float, edge: Edge, weight: float, beta: float = BETA) -> Model:
    """The paper's kind of network: the last unit excites unit 0, and there is one hyperedge."""
    alpha = np.zeros((len(mu), len(mu)))
    alpha[-1, 0] = onto_first
    labels = tuple(map(str, range(len(mu))))
    return Model(labels, mu=np.array(mu), alpha=alpha, beta=beta, delta=DELTA, edges={edge: weight})


def benchmark_truth(beta: float = BETA) -> Model:
    """The network of Syn01, Syn03, Syn07 and Syn08."""
    return truth([0.3, 0.3, 0.4], 0.3, PAIR, 0.4, beta)


def fit_like(model: Model, recording: Recording, **changes: Any) -> Fit:
    """Fit with the truth's own hyperedges, β and Δ. The paper's studies hold self-excitation at 0."""
    options: Row = {"beta": model.beta, "delta": model.delta, "self_excitation": False} | changes
    return fit(recording, model.edges, **options)


def measures(result: Fit) -> Row:
    """What most studies keep of a fit with one candidate."""
    (weight,) = result.model.edges.values()
    return {
        "spikes": result.spikes,
        "weight": weight,
        "gain": result.gain,
        "delta_s": result.delta_s,
        "gap": result.gap,
    }


@dataclass(frozen=True)
class Plan:
    """How often to repeat a study, and from which seed. Studies with other numbers draw other streams."""

    number: int
    seed: int
    replicates: int
    progress: Progress | None = None

    def generator(self, *position: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.number, *position])

    def runs(
        self,
        varied: str,
        truths: Mapping[Any, Model],
        duration: float,
        measure: Callable[[Model, Recording], Row | Iterable[Row]],
    ) -> pd.DataFrame:
        """What `measure` finds in each replicate of each truth. The keys of `truths` fill column `varied`."""
        cases = list(truths.items())

        def run(task: tuple[int, int]) -> list[Row]:
            value, model = cases[task[0]]
            found = measure(model, draw(model, duration, None, self.generator(*task)))
            rows = [found] if isinstance(found, dict) else found
            return [{varied: value, "replicate": task[1] + 1, **row} for row in rows]

        tasks = [(case, replicate) for case in range(len(cases)) for replicate in range(self.replicates)]
        # Fits this small spend their time in Python, so threads would only queue for the interpreter.
        return pd.DataFrame([row for rows in in_place(run, tasks, self.progress) for row in rows])


def accuracy(estimates: pd.Series, truths: pd.Series, by: pd.Series) -> pd.DataFrame:
    """Mean, bias, standard deviation and root mean squared error within each group of `by`."""
    groups, errors = estimates.groupby(by, sort=False), estimates - truths
    return pd.DataFrame(
        {
            "mean": groups.mean(),
            "bias": errors.groupby(by, sort=False).mean(),
            "sd": groups.std(),
            "rmse": (errors**2).groupby(by, sort=False).mean() ** 0.5,
        }
    )


def share_positive(values: pd.Series) -> float:
    return float((values > 0).mean())
