"""The Δ × β map, and the profile over each."""

from collections.abc import Hashable

import pandas as pd

from hth_app.analysis.selection import Analysis
from hth_app.analysis.settings import CANDIDATES, MODEL
from hth_app.definitions import caveats, columns, costs
from hth_app.definitions.definition import Definition, Finding, Work, keywords
from hth_app.definitions.fit import FIT, fit_caveats, fitted
from hth_app.present import text
from hth_app.present.figures import sensitivity as figures
from hth_app.present.items import Chart, Table
from hth_core import Fit, sweep

BETAS = (0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0, 500.0, 1000.0)
DELTAS = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0)
_FINE_DELTAS = tuple(float(f"{digits}e{power}") for power in (-3, -2, -1) for digits in (1.5, 3, 4, 7))
# Settings this many nats below the best are clearly worse.
_WORSE_NATS = 5.0
_LONG_WINDOW = 5.0  # Δ in decay times
_COLUMNS: dict[str, columns.Column] = {
    "beta": ("β (1/s)", "%g"),
    "delta": ("Δ (s)", "%g"),
    "log_likelihood": ("Log-likelihood", "%,.2f"),
}

Swept = tuple[Fit, dict[str, pd.DataFrame]]  # rows by the names that `_grids` gives
_Grid = dict[str, tuple[float, ...]]


def _grids(analysis: Analysis) -> dict[str, _Grid]:
    """Without candidates, Δ changes nothing."""
    if not analysis.candidates:
        return {"by_beta": {"betas": BETAS}}
    return {
        "map": {"betas": BETAS, "deltas": DELTAS},
        "by_delta": {"deltas": tuple(sorted(DELTAS + _FINE_DELTAS))},
        "by_beta": {"betas": BETAS},
    }


def _key(analysis: Analysis, grid: _Grid) -> Hashable:
    # A swept setting stays out of the key, so moving its slider costs nothing.
    return "sweep", FIT.key(analysis.changed(**{name.removesuffix("s"): 1.0 for name in grid})), *grid.items()


def _is_on_map(analysis: Analysis, name: str) -> bool:
    return name == "by_beta" and bool(analysis.candidates) and analysis.settings.delta in DELTAS


def _costs(analysis: Analysis, work: Work) -> dict[str, float]:
    """By grid, the seconds still to be spent."""
    seconds = {}
    for name, grid in _grids(analysis).items():
        betas, deltas = len(grid.get("betas", ())), len(grid.get("deltas", ()))
        fits = betas * costs.pairwise_fit(analysis)
        fits += (betas or 1) * (deltas or 1) * costs.adding_candidates(analysis)
        known = _is_on_map(analysis, name) or work.peek(_key(analysis, grid)) is not None
        seconds[name] = 0.0 if known else fits
    return seconds


def _run(analysis: Analysis, work: Work) -> Swept:
    result, seconds = fitted(analysis, work), _costs(analysis, work)
    total, spent = sum(seconds.values()) or 1.0, 0.0
    rows: dict[str, pd.DataFrame] = {}

    def run(grid: _Grid, stage: Work) -> pd.DataFrame:
        betas, deltas = grid.get("betas"), grid.get("deltas")
        return stage.once(
            _key(analysis, grid),
            lambda: (
                sweep(
                    result, betas=betas, deltas=deltas, executor=stage.executor, progress=stage.progress
                ).rows
            ),
        )

    for name, grid in _grids(analysis).items():
        if _is_on_map(analysis, name):
            rows[name] = rows["map"][rows["map"]["delta"] == result.delta]
        else:
            rows[name] = run(grid, work.during(spent / total, (spent + seconds[name]) / total))
        spent += seconds[name]
    return result, rows


def _caveats(analysis: Analysis, result: Swept, work: Work) -> list[str]:
    return [*fit_caveats(analysis, result, work), *caveats.unconverged(pd.concat(result[1].values()))]


def _headline(found: Finding[Swept]) -> str:
    grid = found.result[1].get("map")
    return "" if grid is None else map_reading(grid, found.analysis.settings.baseline == "strong")


def map_reading(grid: pd.DataFrame, strong: bool) -> str:
    if not grid["converged"].all():
        return "Some fits have not converged, so this map says nothing yet."
    best, highest = (grid.loc[grid[column].idxmax()] for column in ("log_likelihood", "delta_s"))
    if highest["delta_s"] <= 0:
        return f"ΔS_cand is positive at none of these settings. The fit is best at β = {best['beta']:g}/s."
    reading = f"Where the spikes fit best, at {_place(best)}, ΔS_cand is {text.signed(best['delta_s'])}."
    if best["delta_s"] > 0 and best["delta"] * best["beta"] >= _LONG_WINDOW:
        reading += " A window so much longer than 1/β can stand in for slow shared changes in rate"
        reading += "." if strong else ": try the strong baseline."
    behind = best["log_likelihood"] - highest["log_likelihood"]
    if behind > _WORSE_NATS:
        reading += (
            f" The score reaches {text.signed(highest['delta_s'])} at {_place(highest)}, but the model fits "
            f"{behind:,.0f} nats worse there, so a hyperedge may only be making up for a poor β."
        )
    return reading


def _flattered(analysis: Analysis) -> str:
    return " Groups chosen from these data (†) flatter every score here." if analysis.chosen else ""


def _place(row: pd.Series) -> str:
    return f"Δ = {text.milliseconds(row['delta'])} and β = {row['beta']:g}/s"


def maps(found: Finding[Swept]) -> list[Chart]:
    result, rows = found.result
    if "map" not in rows:
        return []
    scores = Chart(
        "ΔS_cand over Δ and β",
        figures.score_map(rows["map"], result),
        "The solid frame marks the current Δ and β, and the dotted one the best fit. Picking a cell for its "
        "score flatters that score." + _flattered(found.analysis),
    )
    likelihoods = Chart(
        "Nats below the best fit",
        figures.likelihood_map(rows["map"], result),
        "The log-likelihood of the model with hyperedges. Distrust a score outside the coloured cells: at a "
        "poor β, almost any group can score well.",
        text.NATS,
    )
    return [scores, likelihoods]


def delta_profile(found: Finding[Swept]) -> Chart | None:
    result, rows = found.result
    if "by_delta" not in rows:
        return None
    caption = f"At β = {result.beta:g}/s. A poor β can make a peak too.{_flattered(found.analysis)}"
    return Chart("Profile over Δ", figures.profile(rows["by_delta"], "delta", result), caption)


def beta_profile(found: Finding[Swept]) -> Chart:
    result, rows = found.result
    at = f"At Δ = {text.milliseconds(result.delta)}. " if result.candidates else ""
    caption = f"{at}Choose β by the likelihood, not by the score.{_flattered(found.analysis)}"
    return Chart("Profile over β", figures.profile(rows["by_beta"], "beta", result), caption, text.NATS)


def _best_by_beta(found: Finding[Swept]) -> Table:
    rows = found.result[1]
    grid = rows.get("map", rows["by_beta"])
    best = grid.loc[grid.groupby("beta")["log_likelihood"].idxmax()]
    names = [*_COLUMNS, "delta_s"] if "map" in rows else ["beta", "log_likelihood"]
    return columns.titled("The best fit at each β", best, names, _COLUMNS)


def _methods(found: Finding[Swept]) -> str:
    windows = f", each with {len(DELTAS)} values of Δ from {text.milliseconds(DELTAS[0])} to {DELTAS[-1]:g} s"
    return (
        f"We fitted again at {len(BETAS)} values of β from {BETAS[0]:g} to {BETAS[-1]:g}/s"
        f"{windows if found.analysis.candidates else ''}, with every other setting unchanged."
    )


def _python(analysis: Analysis) -> str:
    calls = "".join(
        f"    {name!r}: sweep(result, {keywords(**grid)}).rows,\n" for name, grid in _grids(analysis).items()
    )
    return f'swept = result, {{\n{calls}}}\nprint(*swept[1].values(), sep="\\n")'


SWEEP: Definition[Swept] = Definition(
    command="check sweep",
    title="Δ and β",
    summary="Fit again over a grid of Δ and β.",
    doing="Fitting at other Δ and β",
    page="Sensitivity",
    tab="Δ and β",
    settings=CANDIDATES + MODEL,
    run=_run,
    seconds=lambda analysis, work: sum(_costs(analysis, work).values()),
    caveats=_caveats,
    headline=_headline,
    tables=(_best_by_beta,),
    charts=(maps, delta_profile, beta_profile),
    json=lambda found: dict(found.result[1]),
    methods=_methods,
    python=_python,
    imports=(sweep,),
)
