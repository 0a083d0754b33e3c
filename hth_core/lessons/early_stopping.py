"""What happens to ΔS_cand when the hyperedge model goes on from an unfinished pairwise fit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from hth_core.fitting.fit import fit
from hth_core.fitting.result import Fit, candidate_score
from hth_core.model.edges import Edge
from hth_core.model.parameters import Model
from hth_core.model.simulation import simulate
from hth_core.spikes.recording import Recording
from hth_core.studies.plain_em import PlainEM

# The paper's settings for its real data.
BETA, DELTA, ETA = 2.0, 0.05, 1.0
STARTING_WEIGHT = 0.1


class StagedFit(NamedTuple):
    """`trace` holds log-likelihoods by step. The pairwise model goes on too, to show what steps gain."""

    trace: pd.DataFrame
    steps: int
    delta_s: float
    converged: Fit


def independent_trains(seed: int) -> Recording:
    """Ten Poisson trains, about as busy and as long as half of one of the paper's cortical windows."""
    return simulate(
        Model(tuple("ABCDEFGHIJ"), mu=np.array(15.0), alpha=np.array(0.0), beta=BETA), 10, seed=seed
    )


def staged_fit(recording: Recording, edges: Sequence[Edge], steps: int) -> StagedFit:
    """`steps` of EM for the pairwise model, then as many again with the hyperedges, from where it stopped."""
    pairwise = PlainEM(recording, [], BETA, DELTA)
    first = pairwise.steps(pairwise.even_start(STARTING_WEIGHT), 2 * steps)
    hyperedge = PlainEM(recording, edges, BETA, DELTA, ETA)
    second = hyperedge.steps(np.r_[first[steps].theta, np.full(len(edges), STARTING_WEIGHT)], steps)
    trace = pd.DataFrame({"pairwise": map(pairwise.log_likelihood, first)}).rename_axis("step")
    trace["hyperedge"] = pd.Series(map(hyperedge.log_likelihood, second), trace.index[steps:])
    gain = trace["hyperedge"].iloc[-1] - trace["pairwise"].iloc[steps]
    converged = fit(recording, edges, beta=BETA, delta=DELTA, eta=ETA, self_excitation=False)
    return StagedFit(trace, steps, candidate_score(gain, len(edges), recording.spikes), converged)
