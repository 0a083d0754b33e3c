"""Fit the pairwise and hyperedge-triggered models to a recording."""

from collections.abc import Iterable

from hth_core.fitting.default_beta import default_beta
from hth_core.fitting.result import Fit
from hth_core.model.anchors import GroupTerm, anchor_term
from hth_core.model.baseline import Baseline
from hth_core.model.design import Design
from hth_core.model.edges import Edge, as_edges
from hth_core.model.parameters import DEFAULT_DELTA
from hth_core.solver.maximise import TOLERANCE, Method, Solver
from hth_core.solver.problem import THREADED_ENTRIES
from hth_core.solver.solution import add_terms, solve_baseline
from hth_core.spikes.recording import Recording
from hth_core.support.errors import InputError, non_negative, positive
from hth_core.support.tasks import Progress, Threads, in_place, part


def fit(
    recording: Recording,
    candidates: Iterable[Iterable[object]] = (),
    *,
    beta: float | None = None,
    delta: float = DEFAULT_DELTA,
    eta: float = 0.0,
    self_excitation: bool = True,
    baseline: Baseline | None = None,
    method: Method = "newton",
    tolerance: float = TOLERANCE,
    max_steps: int | None = None,
    reuse: Fit | None = None,
    progress: Progress | None = None,
) -> Fit:
    """Fit the pairwise model, and the model with the `candidates` as hyperedges (Xu 2026).

    beta: the decay rate in 1/s; by default the peak of the pairwise likelihood.
    delta: the trigger window in seconds.
    eta: the ℓ1 penalty on hyperedge weights.
    baseline: controls that both models get; by default none, as in the paper.
    method: "newton" is EM with a Newton finish; "em" is the paper's EM alone.
    tolerance: the certified distance from the optimum, in nats, at which to stop.
    reuse: an earlier fit. What has not changed is kept, and the rest starts from it.
    progress: called with the fraction done. Raise from it to cancel.
    """
    recording = analysable(recording)
    edges = as_edges(() if candidates is None else candidates, recording.labels)
    delta, eta = positive("delta", delta), non_negative("eta", eta)
    baseline, solver = baseline or Baseline(), Solver(method, tolerance, max_steps)
    notes: tuple[str, ...] = ()
    if beta is None:
        choice = default_beta(recording, self_excitation=self_excitation, progress=part(progress, 0, 0.5))
        beta, notes, progress = choice.beta, choice.notes, part(progress, 0.5, 1)
    beta = positive("beta", beta)

    if reuse is not None and not _same_problem(reuse, recording, baseline, self_excitation, solver):
        reuse = None
    if reuse is not None and reuse.beta == beta:
        pairwise = reuse.pairwise_solution
    else:
        design = Design.of_baseline(recording, beta, baseline, self_excitation)
        warm = (
            reuse.pairwise_solution.weights_for(design) if reuse is not None and method == "newton" else None
        )
        pairwise = solve_baseline(design, solver, warm, part(progress, 0, 0.9 if edges else 1))

    known = {}
    if reuse is not None and (reuse.beta, reuse.delta) == (beta, delta):
        known = dict(zip(reuse.candidates, reuse.solution.terms, strict=True))

    def term(edge: Edge) -> GroupTerm:
        return known.get(edge) or anchor_term(recording, edge, delta, beta)

    threaded = len(edges) > 1 and len(edges) * recording.spikes > THREADED_ENTRIES
    terms = list((Threads().map if threaded else in_place)(term, edges))
    solution = add_terms(pairwise, terms, solver, eta, progress=part(progress, 0.9, 1))
    return Fit(
        recording, edges, beta, delta, eta, self_excitation, baseline, solver, pairwise, solution, notes
    )


def analysable(recording: Recording) -> Recording:
    """The part of a recording that a model can be fitted to."""
    if not isinstance(recording, Recording):
        raise InputError(
            f"Expected a Recording, not {type(recording).__name__}. "
            "Make one with data_loaders.load or Recording.from_trains."
        )
    recording = recording.jointly_observed()
    if not recording.spikes:
        raise InputError("There are no spikes to fit. Choose other units or a longer span.")
    return recording


def _same_problem(
    earlier: Fit, recording: Recording, baseline: Baseline, self_excitation: bool, solver: Solver
) -> bool:
    settings = (earlier.baseline, earlier.self_excitation, earlier.solver) == (
        baseline,
        self_excitation,
        solver,
    )
    return settings and (earlier.recording is recording or earlier.recording.digest == recording.digest)
