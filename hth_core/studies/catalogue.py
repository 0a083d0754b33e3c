"""The ten studies by name: what each asks, how it is set up, and what the paper found."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from hth_core.studies.convergence import convergence, scaling
from hth_core.studies.identification import identification, third_order
from hth_core.studies.penalty import penalty
from hth_core.studies.recovery import recovery, strength, timescale
from hth_core.studies.replicates import Outcome, Plan
from hth_core.studies.separation import separation, window
from hth_core.support.errors import InputError, described, whole
from hth_core.support.summary import Summarised, Summary
from hth_core.support.tasks import Progress, cancellable

MOST_REPLICATES = 10_000
COMMON_DESIGN = "β = 1/s and Δ = 0.5 s unless varied. Self-excitation is held at 0, and other weights are 0."


@dataclass(frozen=True)
class Study:
    """`replicates` is the default number of what is `repeated`."""

    title: str
    question: str
    design: str
    paper: str
    replicates: int
    compute: Callable[[Plan], Outcome]
    repeated: str = "streams"


STUDIES = {
    "syn01": Study(
        "Recovery",
        "Do the true weights come back?",
        "Three units with μ = 0.3, 0.3, 0.4, α(2→0) = 0.3 and the hyperedge (0,1) at 0.4, for 500 s.",
        "Over 25 streams of 602.7 spikes on average, the hyperedge weight is 0.374 with a standard deviation "
        "of 0.096. Every bias is small and negative.",
        25,
        recovery,
    ),
    "syn02": Study(
        "ℓ1 path",
        "Does the penalty keep the true hyperedge and drop the decoys?",
        "Four units with μ = 0.3, α(3→0) = 0.3 and (0,1) at 0.4, for 500 s. The decoys are (0,2), (1,2), "
        "(2,3), (0,1,2) and (1,2,3). η takes 12 values from 0.001 to 10.",
        "The true weight stays active and the decoys fall to 0. AIC and BIC both choose the "
        "greatest η, with one active hyperedge.",
        25,
        penalty,
    ),
    "syn03": Study(
        "Convergence",
        "Does EM reach the same fit from any start?",
        "One stream as in Recovery. Each start draws every weight from 0.01 to 1, then takes 80 EM steps.",
        "On another stream, 20 starts end within 0.0053 nats of one another.",
        20,
        convergence,
        "starts",
    ),
    "syn04": Study(
        "Strength",
        "How does recovery depend on the hyperedge's strength?",
        "Four units with μ = 0.2, α(3→0) = 0.2 and (0,1) from 0.05 to 1.5, for 200 s.",
        "The text gives no figures for this study.",
        25,
        strength,
    ),
    "syn05": Study(
        "Separation",
        "Does the score tell a hyperedge from none?",
        "Three units with μ = 0.3 and α(2→0) = 0.3, for 500 s, with (0,1) at 0.4 and without it.",
        "On one stream of each kind, ΔS_cand is +2.861 with the hyperedge and −6.184 without.",
        100,
        separation,
    ),
    "syn06": Study(
        "Trigger window",
        "Does the likelihood find the true Δ?",
        "Streams as in Separation with the hyperedge, each fitted at Δ = 0.1, 0.25, 0.5, 1 and 2 s.",
        "On one stream, the likelihood and the fitted weight both peak at the true Δ = 0.5 s.",
        100,
        window,
    ),
    "syn07": Study(
        "Scaling",
        "How does the time grow with the number of spikes?",
        "Streams as in Recovery, from 250 s to about a million seconds. Each time is the least processor "
        "time on one thread, measured now.",
        "The prototype compares every pair of spikes, and an EM step grows as spikes to the power 1.95.",
        3,
        scaling,
        "timings",
    ),
    "syn08": Study(
        "Timescale",
        "What does a faster kernel cost in precision?",
        "Streams as in Recovery, for 200 s, with β from 0.5 to 8/s, each fitted at its own β.",
        "There is no monotone bias, but the standard deviation and the RMSE grow substantially with β.",
        25,
        timescale,
    ),
    "syn09": Study(
        "Identification",
        "Is a true triplet nominated, and is its score then positive?",
        "Four units with μ = 0.3 and (0,1,2) at 0.4, 0.6 and 0.8, for 600 s. Groups are nominated among the "
        "units of pairs whose mean weight exceeds 0.02. The row with no hyperedge is our addition.",
        "Nomination is frequent even at the weakest signal, where the likelihood gain stays small.",
        24,
        identification,
    ),
    "syn10": Study(
        "Third-order comparison",
        "Would any third-order term do as well as the anchor?",
        "Streams as in Identification. One weight is added to the fixed pairwise fit: on the anchor, or on "
        "the product of the members' traces.",
        "Both gain a little with no hyperedge, and the anchor's lead grows with the true weight.",
        24,
        third_order,
    ),
}


def study_title(name: str) -> str:
    """Its plain title, with the paper's number."""
    return f"{STUDIES[name].title} ({name.capitalize()})"


@dataclass(frozen=True, eq=False)
class StudyResult(Summarised):
    """One of the paper's studies, computed again. Made by `run_study`.

    Attributes:
        name: The study, such as "syn01".
        seed: The seed that it was run with.
        replicates: The number of streams or starts.
        finding: The table in words.
        table: The results. Columns that begin with `paper_` are the paper's printed figures, and all the
            others are computed.
        runs: Every fit behind the table.
    """

    name: str
    seed: int
    replicates: int
    finding: str
    table: pd.DataFrame
    runs: pd.DataFrame

    def _describe(self) -> Summary:
        facts = {
            "study": study_title(self.name),
            "seed": str(self.seed),
            "replicates": self.replicates,
        }
        return Summary(facts, self.table, [self.finding])


@cancellable
def run_study(
    name: str, *, seed: int = 0, replicates: int | None = None, progress: Progress | None = None
) -> StudyResult:
    """Simulate and fit one of the ten studies of Xu (2026).

    Args:
        name: "syn01" to "syn10".
        seed: The same seed gives the same tables, except for the times in Syn07.
        replicates: The number of streams or starts, by default the study's own. More replicates add to
            the streams that fewer would draw.
        progress: A function that is called with the fraction done. Raise from it to cancel.

    Example:
        >>> from hth_core.studies import run_study
        >>> run_study("syn01", replicates=2).replicates
        2
    """
    key = str(name).lower()
    if key not in STUDIES:
        known = ", ".join(map(study_title, STUDIES))
        raise InputError(f"There is no study {described(name)}. Choose one from syn01 to syn10: {known}.")
    study = STUDIES[key]
    count = study.replicates if replicates is None else whole("The number of replicates", replicates, 2)
    if count > MOST_REPLICATES:
        raise InputError(f"{count:,} replicates are too many. Ask for at most {MOST_REPLICATES:,}.")
    plan = Plan(int(key.removeprefix("syn")), whole("The seed", seed, minimum=0), count, progress)
    return StudyResult(key, plan.seed, count, *study.compute(plan))
