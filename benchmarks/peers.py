"""Other libraries' fits of the same pairwise model. They come with the `benchmark` extra."""

import warnings

import numpy as np

from benchmarks.workloads import BETA
from hth_core import Model, Recording


def intensify(recording: Recording, tolerance: float = 1e-13) -> Model:
    from intensify import ExponentialKernel, MultivariateHawkes
    from intensify.core.inference.mle import MLEInference

    size = len(recording.labels)
    kernels = [[ExponentialKernel(0.3 / size, BETA) for _ in range(size)] for _ in range(size)]
    process = MultivariateHawkes(size, recording.units["rate"].to_numpy() / 2, kernels)
    # It would shrink any row of weights that sums to over 1, which moves a stable fit off its optimum.
    process.project_params = lambda: None
    with warnings.catch_warnings(action="ignore"):
        result = MLEInference(tol=tolerance).fit(
            process, _trains(recording), recording.t_stop, fit_decay=False
        )
    branching = np.array([[kernel.alpha for kernel in row] for row in result.process.kernel_matrix])
    return Model(recording.labels, mu=result.process.mu, alpha=BETA * branching.T, beta=BETA)


def tick(recording: Recording) -> Model:
    from tick.hawkes import HawkesADM4

    # A huge C switches the penalty off, so that the optimum is the same.
    learner = HawkesADM4(BETA, C=1e12, max_iter=200, tol=0.0, n_threads=2)
    learner.fit([_trains(recording)], end_times=np.array([recording.t_stop]))
    alpha = BETA * np.maximum(learner.adjacency, 0).T
    return Model(recording.labels, mu=learner.baseline, alpha=alpha, beta=BETA)


def _trains(recording: Recording) -> list[np.ndarray]:
    return [train.copy() for train in recording.trains.values()]
