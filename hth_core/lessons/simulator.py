"""A small network with a known truth, and what a fit recovers of it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hth_core.fitting.fit import fit
from hth_core.model.edges import Edge, edge_name
from hth_core.model.parameters import Model
from hth_core.model.simulation import simulate
from hth_core.spikes.recording import Recording
from hth_core.support.tasks import Progress, Threads

LABELS = ("A", "B", "C", "D")
DRAWS = 20


@dataclass(frozen=True, kw_only=True)
class Network:
    """Four units. A and B excite each other by the branching ratio `coupling`; `group` is a hyperedge."""

    background: float
    coupling: float
    group: Edge
    weight: float
    beta: float
    delta: float
    duration: float

    @property
    def model(self) -> Model:
        alpha = np.zeros((len(LABELS), len(LABELS)))
        alpha[0, 1] = alpha[1, 0] = self.coupling * self.beta
        mu, edges = np.array(self.background), {self.group: self.weight}
        return Model(LABELS, mu=mu, alpha=alpha, beta=self.beta, delta=self.delta, edges=edges)

    def recording(self, seed: int) -> Recording:
        return simulate(self.model, self.duration, seed=seed)

    def recover(self, seed: int, progress: Progress | None = None) -> pd.DataFrame:
        """True and fitted weights in the recordings of `seed` and the next 19 seeds, at the true β and Δ."""
        true = self._weights(self.model)

        def run(each: int) -> pd.DataFrame:
            result = fit(self.recording(each), [self.group], beta=self.beta, delta=self.delta)
            weights = pd.DataFrame({"truth": true, "estimate": self._weights(result.model)})
            return weights.reset_index(names="parameter").assign(
                seed=each,
                spikes=result.spikes,
                completions=len(result.completions(self.group)),
                delta_s=result.delta_s,
                converged=result.converged,
            )

        return pd.concat(Threads().map(run, range(seed, seed + DRAWS), progress), ignore_index=True)

    def _weights(self, model: Model) -> dict[str, float]:
        return {
            "background of A": model.mu[0],
            "pairwise A → B": model.alpha[0, 1],
            "pairwise D → A": model.alpha[3, 0],
            f"hyperedge {edge_name(self.group)}": model.edges[self.group],
        }
