"""EM on a long stream from the network of Syn01, with every step kept for a lesson."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hth_core.fitting.result import Fit
from hth_core.model.simulation import simulate
from hth_core.studies.convergence import EM_STEPS
from hth_core.studies.plain_em import PlainEM
from hth_core.studies.recovery import reported_parameters
from hth_core.studies.replicates import BETA, DELTA, PAIR, benchmark_truth, fit_like


@dataclass(frozen=True, eq=False)
class EmSteps:
    """By step from 0: `weights`, the `shortfall` from the optimum in nats, and the responsibilities."""

    weights: pd.DataFrame
    shortfall: pd.Series
    responsibilities: tuple[pd.DataFrame, ...]
    converged: Fit


def em_steps(starting_weight: float, seed: int) -> EmSteps:
    """The hyperedge starts at `starting_weight`, and every other weight at 0.1."""
    model = benchmark_truth()
    recording = simulate(model, 3000.0, seed=seed)
    em = PlainEM(recording, [PAIR], BETA, DELTA)
    points = em.steps(np.r_[em.even_start(0.1)[:-1], starting_weight], EM_STEPS)
    converged = fit_like(model, recording, tolerance=1e-8)
    return EmSteps(
        pd.DataFrame([reported_parameters(em.model(point)) for point in points]),
        converged.log_likelihood - pd.Series(map(em.log_likelihood, points)),
        tuple(map(em.responsibilities, points)),
        converged,
    )
