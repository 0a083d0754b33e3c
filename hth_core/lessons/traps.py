"""Recordings with no hyperedge in which a careless fit finds one, each with its remedy."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hth_core.fitting.fit import fit
from hth_core.fitting.result import Fit
from hth_core.model.baseline import Baseline
from hth_core.model.edges import Edge
from hth_core.model.parameters import Model
from hth_core.model.simulation import simulate
from hth_core.model.steps import Drive, Steps
from hth_core.spikes.recording import Recording
from hth_core.support.arrays import Floats
from hth_core.support.tasks import Progress, Threads

LABELS, CANDIDATE = ("A", "B", "C", "D"), ("A", "B")
TRUE_BETA, DELTA, DURATION = 50.0, 0.02, 200.0
TRIAL_LENGTH, STIMULUS_LENGTH = 2.0, 0.2
PLANTED_WEIGHT = 25.0


@dataclass(frozen=True, eq=False)
class Case:
    """A recording, the settings that mislead on it, and the stimulus period that they overlook."""

    recording: Recording
    beta: float
    self_excitation: bool = True
    trial_length: float | None = None

    def careless(self) -> Fit:
        return self._fit(self.self_excitation, None)

    def remedied(self) -> Fit:
        """With self-excitation, if it was off. Otherwise with the strong baseline."""
        if not self.self_excitation:
            return self._fit(True, None)
        return self._fit(True, Baseline.strong(self.recording, trial_length=self.trial_length))

    def _fit(self, self_excitation: bool, baseline: Baseline | None) -> Fit:
        return fit(
            self.recording,
            [CANDIDATE],
            beta=self.beta,
            delta=DELTA,
            self_excitation=self_excitation,
            baseline=baseline,
        )


def _model(mu: float, branching: Floats, planted: bool) -> Model:
    edges: dict[Edge, float] = {CANDIDATE: PLANTED_WEIGHT * planted}
    return Model(
        LABELS, mu=np.array(mu), alpha=TRUE_BETA * branching, beta=TRUE_BETA, delta=DELTA, edges=edges
    )


def wrong_beta(fitted_beta: float, seed: int, planted: bool) -> Case:
    """A and B excite themselves and each other at β = 50/s, and are fitted at `fitted_beta`."""
    branching = np.zeros((4, 4))
    branching[:2, :2] = 0.3
    return Case(simulate(_model(2.0, branching, planted), DURATION, seed=seed), fitted_beta)


def bursting(burstiness: float, seed: int, planted: bool) -> Case:
    """Independent units. Each spike causes `burstiness` more of its own unit, on average."""
    model = _model(8.0 * (1 - burstiness), burstiness * np.eye(4), planted)
    return Case(simulate(model, DURATION, seed=seed), TRUE_BETA, self_excitation=False)


def shared_stimulus(response: float, seed: int, planted: bool) -> Case:
    """Independent units. Each fires `response` spikes/s more in the first 0.2 s of every 2 s trial."""
    steps = Steps.periodic(0.0, DURATION, TRIAL_LENGTH, STIMULUS_LENGTH)
    rates = np.zeros((4, steps.count))
    rates[:, steps.at(np.array([STIMULUS_LENGTH / 2]))] = response
    model = replace(_model(3.0, np.zeros((4, 4)), planted), drives=(Drive(steps, rates),))
    return Case(simulate(model, DURATION, seed=seed), TRUE_BETA, trial_length=TRIAL_LENGTH)


@dataclass(frozen=True)
class Trap:
    """`case` makes a recording for one of the `levels`, a seed, and a real hyperedge or none."""

    case: Callable[[float, int, bool], Case]
    levels: tuple[float, ...]
    typical: float

    def scores(self, seed: int, planted: bool = False, progress: Progress | None = None) -> pd.DataFrame:
        """By level: ΔS_cand of the careless and the remedied fit, and the careless pairwise likelihood."""

        def score(level: float) -> dict[str, float]:
            case = self.case(level, seed, planted)
            careless, remedied = case.careless(), case.remedied()
            return {
                "careless": careless.delta_s,
                "remedied": remedied.delta_s,
                "pairwise_log_likelihood": careless.pairwise_log_likelihood,
                "converged": careless.converged and remedied.converged,
            }

        rows = list(Threads().map(score, self.levels, progress))
        return pd.DataFrame(rows, pd.Index(self.levels, name="level"))


TRAPS = {
    "wrong_beta": Trap(wrong_beta, (1, 2, 5, 10, 20, 50, 100, 200), 2),
    "bursting": Trap(bursting, (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7), 0.5),
    "shared_stimulus": Trap(shared_stimulus, (0, 5, 10, 20, 30, 40, 60), 30),
}
