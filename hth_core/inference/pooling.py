"""One random-effects summary of effects that were measured in several recordings."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy

from hth_core.inference.effects import Effects, provenance
from hth_core.inference.excess import LEVEL
from hth_core.inference.wording import in_words
from hth_core.model.edges import Hyperedge, edge_name, targets_of
from hth_core.support.arrays import Floats
from hth_core.support.errors import InputError, counted, described, is_collection, listing, mapping
from hth_core.support.notes import Caveat
from hth_core.support.summary import Summarised, Summary
from hth_core.support.version import __version__

_MEASURED = [
    "excess",
    "se",
    "low",
    "high",
    "margin",
    "p_adjusted",
    "outcome",
    "finding",
    "episodes",
    "delta",
    "beta",
    "delay",
]
COLUMNS = ["recording", "animal", "candidate", *_MEASURED, "digest", "version", "left_out"]


@dataclass(frozen=True, eq=False)
class PooledEffects(Summarised):
    """Made by `pool_effects`.

    Attributes:
        table: A row for each `recording` and `candidate`, with its `animal`, the main columns of
            `Effects.table`, the data's `digest` and the software's `version`. `left_out` says why a row was
            not pooled.
        summary: The mean `excess`, its `se`, its 95% interval from `low` to `high` and a two-sided `p`. Both
            allow for the mean margin. `tau` is the standard deviation of the true effects, `i2` their share
            of the variance, and `p_heterogeneity` is from Cochran's Q. `count` is how many independent
            estimates it rests on.
        verdict: The summary in words.
        notes: What to bear in mind.
    """

    table: pd.DataFrame
    summary: pd.Series
    verdict: str
    notes: tuple[str, ...]

    def _describe(self) -> Summary:
        shown = self.table.set_index("recording")[["candidate", "excess", "se", "finding"]]
        return Summary(
            self.summary[["excess", "low", "high", "tau"]].to_dict(), shown, (self.verdict, *self.notes)
        )


def pool_effects(
    results: Mapping[str, Effects | Exception],
    animals: Mapping[str, str] | None = None,
    *,
    candidate: Iterable[object] | None = None,
) -> PooledEffects:
    """Pool the effects of given or confirmed candidates over recordings. A search's winners are refused.

    A recording's candidates are averaged first, and then an animal's recordings, since neither are
    independent. Labels are not matched between recordings, so the summary is that of a typical candidate.

    Args:
        results: By the recording's name, its `Effects`, or the error that reading or testing it raised.
        animals: By the recording's name, its animal. Without it, each counts as another animal.
        candidate: Pool only this one, whose labels you know to name the same neurons in every recording.

    Example:
        >>> from hth_core import Model, measure_effects, pool_effects, simulate
        >>> truth = Model(("a", "b"), mu=8.0, beta=50.0, delta=0.02, edges={("a", "b"): 10.0})
        >>> days = {f"day {n}": simulate(truth, 100, seed=n) for n in range(4)}
        >>> found = {day: measure_effects(spikes, [("a", "b")], beta=50.0) for day, spikes in days.items()}
        >>> bool(pool_effects(found).summary["low"] > 0)
        True
    """
    rows = []
    for name, result in mapping("results", results, "{'day 1': effects}").items():
        if not isinstance(result, Effects | Exception):
            raise InputError(
                f"{name} must be Effects, not {described(result)}. Give a result of measure_effects."
            )
        rows += tidy_rows(str(name), result, candidate)
    return pooled(rows, mapping("animals", animals, "{'day 1': 'rat A'}"))


def tidy_rows(name: str, result: Effects | Exception, candidate: Any = None) -> list[dict[str, Any]]:
    """One recording's rows of the table. They are plain values, so they can come from a cluster."""
    own = {"recording": name, "version": __version__}
    if isinstance(result, Exception):
        return [own | {"left_out": str(result) or type(result).__name__}]
    picked, digest = provenance(result)
    if candidate is not None and not is_collection(candidate):
        raise InputError(f"candidate must be a group of labels, not {described(candidate)}. Give ('a', 'b').")
    wanted, rows = None if candidate is None else Hyperedge(candidate), []
    for _, row in result.table.iterrows():
        edge = Hyperedge(row["members"], row["targets"])
        if wanted is not None and (set(edge), set(edge.targets)) != (set(wanted), set(targets_of(wanted))):
            continue
        if edge in picked:
            raise InputError(
                f"In {name}, {edge_name(edge)} was picked for its size, which would inflate the pooled "
                "effect. "
                "Pool candidates that were fixed in advance, or use confirm."
            )
        why = row["verdict"] if math.isnan(row["excess"]) else ""
        rows.append(own | {"candidate": edge_name(edge), **row[_MEASURED], "digest": digest, "left_out": why})
    return rows or [own | {"digest": digest, "left_out": "The candidate was not tested in it."}]


def pooled(rows: list[dict[str, Any]], animals: Mapping[Any, Any]) -> PooledEffects:
    if not rows:
        raise InputError("There is nothing to pool. Give the effects of two or more recordings.")
    table, animals = (
        pd.DataFrame(rows, columns=COLUMNS),
        {str(key): str(value) for key, value in animals.items()},
    )
    if animals and (odd := set(animals) ^ set(table["recording"])):
        raise InputError(
            f"animals must name the animal of each recording, and no others. Check {listing(sorted(odd))}."
        )
    table["animal"] = table["recording"].map(animals) if animals else ""
    owners = table.dropna(subset="digest").groupby("digest")["recording"].unique()
    for names in owners[owners.map(len) > 1]:
        raise InputError(
            f"{listing(names)} hold the same spikes, which would count twice. Leave all but one out."
        )
    used, notes = table[table["left_out"] == ""], list[str]()
    if len(left := table.loc[table["left_out"] != "", "recording"].unique()):
        notes.append(
            Caveat(
                f"Could not be read or tested, in whole or in part: {listing(left, len(left))}. The table "
                "says why."
            )
        )
    # Candidates of one recording share its spikes, so their mean is taken to be no surer than each.
    sessions = pd.DataFrame(
        [
            (
                each["animal"].iloc[0],
                *np.average(each[["excess", "se"]].to_numpy(float), 0, each["se"] ** -2.0),
            )
            for _, each in used.groupby("recording", sort=False)
        ],
        columns=["animal", "excess", "se"],
    )
    noun, estimates = "recording", sessions
    if sessions["animal"].nunique() > 1:
        noun = "animal"
        estimates = pd.DataFrame(
            [
                _random_effects(each["excess"].to_numpy(), each["se"].to_numpy())
                for _, each in sessions.groupby("animal")
            ]
        )
    elif animals:
        notes.append(
            Caveat("All that was pooled comes from one animal, so the summary speaks of that animal alone.")
        )
    else:
        notes.append("Each recording counts as another animal. If some share one, name their animals.")
    # Recordings may share a misfit, which no number of them averages away.
    margin = float(np.average(used["margin"], weights=used["se"] ** -2.0)) if len(used) else 0.0
    effects, errors = estimates[["excess", "se"]].to_numpy(float).T
    summary = pd.Series(_random_effects(effects, errors, margin))
    return PooledEffects(table, summary, _verdict(summary, noun), tuple(notes))


def _random_effects(effects: Floats, errors: Floats, margin: float = 0.0) -> dict[str, float]:
    """Paule and Mandel's variance between them, with Hartung and Knapp's interval, never narrowed."""
    count, names = len(effects), ("excess", "se", "low", "high", "p", "tau", "i2", "p_heterogeneity")
    if count < 2:
        return (
            dict.fromkeys(names, math.nan)
            | dict(zip(names, (*effects, *errors), strict=False))
            | {"count": count}
        )

    def scatter(variance: float) -> float:
        weights = 1 / (errors**2 + variance)
        return float(weights @ (effects - np.average(effects, weights=weights)) ** 2)

    q, freedom = scatter(0), count - 1
    variance = (
        scipy.optimize.brentq(lambda each: scatter(each) - freedom, 0, 2 * effects.var(ddof=1))
        if q > freedom
        else 0.0
    )
    weights = 1 / (errors**2 + variance)
    # At that variance the scatter equals its degrees of freedom, so Hartung and Knapp's factor is 1.
    mean, error = float(np.average(effects, weights=weights)), float(weights.sum() ** -0.5)
    reach = scipy.special.stdtrit(freedom, 1 - LEVEL / 2) * error + margin
    p = 2 * scipy.special.stdtr(freedom, min(margin - abs(mean), 0) / error)
    values = (
        mean,
        error,
        mean - reach,
        mean + reach,
        p,
        math.sqrt(variance),
        max(1 - freedom / q, 0) if q else 0.0,
        scipy.special.chdtrc(freedom, q),
    )
    return dict(zip(names, map(float, values), strict=True)) | {"count": count}


def _verdict(summary: pd.Series, noun: str) -> str:
    if summary["count"] < 2:
        return "Fewer than two recordings could be tested, so there is nothing to pool."
    differ = (
        "They differ beyond chance"
        if summary["p_heterogeneity"] <= LEVEL
        else "They do not differ beyond chance"
    )
    amount = in_words(*np.maximum(summary[["excess", "low", "high"]], -1))
    return (
        f"Across {counted(int(summary['count']), noun)}, the targets fire {amount} than pairwise effects "
        f"predict. {differ} (I² = {summary['i2']:.0%}). A shared cause that they all have pools too."
    )
