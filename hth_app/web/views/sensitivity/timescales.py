"""The Δ × β map, and the profiles over each."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st

from hth_app.analysis.selection import Analysis
from hth_app.present import text
from hth_app.present.figures import sensitivity as figures
from hth_app.web.ui import compute, display, state
from hth_app.web.views import fit_tabs
from hth_core import Fit
from hth_core.diagnostics.sensitivity import sweep

BETAS = (0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0, 500.0, 1000.0)
DELTAS = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0)
_FINE_DELTAS = tuple(float(f"{digits}e{power}") for power in (-3, -2, -1) for digits in (1.5, 3, 4, 7))
# Settings this many nats below the best are clearly worse.
_WORSE_NATS = 5.0
_LONG_WINDOW = 5.0  # Δ in decay times


def show(analysis: Analysis, result: Fit) -> None:
    if not fit_tabs.may_refit(result, f"at {len(BETAS)} values of β"):
        return
    if not fit_tabs.has_candidates(result, "map its score over Δ and β"):
        _beta_profile(analysis, result, _sweep(analysis, result, BETAS, None))
        return
    grid = _sweep(analysis, result, BETAS, DELTAS)
    display.statement(map_reading(grid, analysis.settings.baseline == "strong"))
    fit_tabs.warn_unless_converged(grid)
    _maps(analysis, result, grid)
    left, right = st.columns(2, gap="medium")
    with left:
        rows = _sweep(analysis, result, None, DELTAS + _FINE_DELTAS)
        fit_tabs.warn_unless_converged(rows)
        display.chart(
            figures.profile(rows, "delta", result),
            "Profile over Δ",
            caption=f"At β = {result.beta:g}/s. A poor β can make a peak too. Click to move Δ."
            + _flattered(analysis),
            on_click=lambda point: state.change(delta=float(f"{point.x / 1000:.12g}")),
        )
        display.download_csv("CSV", "Profile over Δ", lambda: rows, type="tertiary")
    with right:
        on_grid = grid[grid["delta"] == result.delta]
        _beta_profile(analysis, result, on_grid if len(on_grid) else _sweep(analysis, result, BETAS, None))


def _sweep(
    analysis: Analysis, result: Fit, betas: Sequence[float] | None, deltas: Sequence[float] | None
) -> pd.DataFrame:
    # A swept setting stays out of the key, so moving its slider costs nothing.
    swept = {name: 1.0 for name, values in (("beta", betas), ("delta", deltas)) if values}
    return compute.cached(
        "Fitting at other Δ and β",
        (analysis.changed(**swept).key, betas, deltas),
        lambda progress: sweep(result, betas=betas, deltas=deltas, progress=progress),
    ).rows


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


def _maps(analysis: Analysis, result: Fit, grid: pd.DataFrame) -> None:
    def move(point: display.Point) -> None:
        state.change(delta=DELTAS[round(point.x)], beta=BETAS[round(point.y)])

    left, right = st.columns(2, gap="medium")
    with left:
        display.chart(
            figures.score_map(grid, result),
            "ΔS_cand over Δ and β",
            caption="Click a cell to move the sliders there. The solid frame is the sliders' place, and the "
            "dotted one the best fit. Picking a cell for its score flatters that score."
            + _flattered(analysis),
            on_click=move,
        )
    with right:
        display.chart(
            figures.likelihood_map(grid, result),
            "Nats below the best fit",
            caption="The log-likelihood of the model with hyperedges. Distrust a score outside the coloured "
            "cells: at a poor β, almost any group can score well.",
            on_click=move,
        )
    display.download_csv("Map as CSV", "Map over Δ and β", lambda: grid, type="tertiary")


def _beta_profile(analysis: Analysis, result: Fit, rows: pd.DataFrame) -> None:
    fit_tabs.warn_unless_converged(rows)
    at = f"At Δ = {text.milliseconds(result.delta)}. " if result.candidates else ""
    display.chart(
        figures.profile(rows, "beta", result),
        "Profile over β",
        caption=f"{at}Choose β by the likelihood, not by the score. Click to move β.{_flattered(analysis)}",
        on_click=lambda point: state.change(beta=float(point.x)),
    )
    display.download_csv("CSV", "Profile over β", lambda: rows, type="tertiary")
