"""Recording: what did I load, and is it sound?"""

from dataclasses import replace

import numpy as np
import pandas as pd
import streamlit as st

from hth_app.analysis.selection import Analysis, recording_key, select
from hth_app.present import text
from hth_app.present.figures import soundness as figures
from hth_app.web.ui import compute, display, state
from hth_app.web.views import raster
from hth_core import Recording
from hth_core.spikes import statistics
from hth_core.spikes.soundness import Soundness, check_soundness
from hth_core.support.errors import counted

_BINS = 50  # on each side of a correlogram
_REACHES_MS = (10, 50, 250, 1000)
_MOST_CELLS = 60_000  # in the picture of rates over time
_ANALYSED, _FLAGS, _VIOLATIONS = "analysed", "flags", "intervals < 1.5 ms"
_UNIT_HELP = {
    "rate": ("Spikes per observed second.", "%.3g /s"),
    "observed": ("The time in which the unit was observed.", "%.5g s"),
    _VIOLATIONS: ("The share of the unit's intervals that are shorter than a refractory period.", "%.2f%%"),
    "drift": ("The busiest quarter's rate over the quietest's. Flagged from 2×, if beyond chance.", "%.2f×"),
}


def show(analysis: Analysis) -> None:
    recording = analysis.recording
    every_unit, checked = _check_every_unit(analysis)
    findings = checked.among(recording.labels)
    _headline(analysis, findings)
    _units(_unit_table(every_unit, checked, recording.labels))
    by_unit, by_time = st.columns([2, 3], gap="medium")
    rates = recording.units["rate"]
    with by_unit:
        display.chart(figures.unit_rates(rates), "Rate by unit")
    with by_time:
        _rates_over_time(recording, rates)
    with st.container():
        raster.raster(recording)
    with st.container(), display.errors_in_place():
        _timing(recording, findings)
    if recording.trials:
        _trials(recording)
    if recording.notes:
        display.heading("Notes from loading", "What was understood, assumed, repaired or left out.")
        with st.container(gap=None):
            display.notes(recording.notes)


def _check_every_unit(analysis: Analysis) -> tuple[Recording, Soundness]:
    """Deselected units are checked too, so that a filter can bring them back."""
    span, kept = replace(analysis.settings, units=None, top_units=None), state.session().kept
    key = span.start, span.stop, span.trials_only, span.condition
    if kept.get("every unit", (None,))[0] != key:
        is_whole = len(analysis.recording.labels) == len(analysis.loaded.labels)
        kept["every unit"] = key, analysis.recording if is_whole else select(analysis.loaded, span)
    recording = kept["every unit"][1]
    return recording, compute.cached(
        "Checking the recording",
        recording_key(recording),
        lambda progress: check_soundness(recording, progress=progress),
    )


def _headline(analysis: Analysis, findings: Soundness) -> None:
    recording, total = analysis.recording, len(analysis.loaded.labels)
    units = counted(total, "unit")
    if len(recording.labels) < total:
        units = f"{len(recording.labels):,} of {units}"
    pieces = f" in {len(recording.segments):,} segments" if len(recording.segments) > 1 else ""
    if flagged := int((_flags(findings) != "none").sum()):
        verdict = f"The checks flag {counted(flagged, 'unit')}."
    elif findings.notes:
        verdict = "Not every check could run."
    else:
        verdict = "No unit is flagged for shared spikes, refractory violations or drift."
    size = f"{counted(recording.spikes, 'spike')} of {units} over {recording.duration:,.5g} s{pieces}"
    display.statement(f"{size}. {verdict}")
    with st.container(gap="xsmall"):
        for warning in findings.warnings:
            display.warnings([warning])
        if analysis.source.kind == "demo" and findings.units["is_violating"].any():
            display.notes(["The simulated model has no refractory period, so short intervals are expected."])


def _flags(checked: Soundness) -> pd.Series:
    units = checked.units
    kinds = {
        "shared": units.index.isin([*checked.pairs["first"], *checked.pairs["second"]]),
        "refractory": units["is_violating"],
        "drift": units["is_drifting"],
    }
    rows = zip(*kinds.values(), strict=True)
    names = [", ".join(kind for kind, found in zip(kinds, row, strict=True) if found) for row in rows]
    return pd.Series([name or "none" for name in names], units.index)


def _unit_table(recording: Recording, checked: Soundness, analysed: tuple[str, ...]) -> pd.DataFrame:
    units = recording.units
    checks = {
        _FLAGS: _flags(checked),
        _VIOLATIONS: 100 * checked.units["violations"],
        "drift": checked.units["drift"],
    }
    facts = units.iloc[:, 2:].rename(
        columns={name: f"{name} (file)" for name in (*checks, _ANALYSED, "unit")}
    )
    for position, kind in enumerate(facts.dtypes):
        if not pd.api.types.is_numeric_dtype(kind) or pd.api.types.is_bool_dtype(kind):
            facts.isetitem(position, facts.iloc[:, position].astype("str"))
    table = units.iloc[:, :2].assign(**checks).join(facts)
    table.insert(0, _ANALYSED, table.index.isin(analysed))
    return table


def _units(table: pd.DataFrame) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        display.heading(
            "Units", "Filter by rate, by a check or by the file's metadata, then analyse the rest."
        )
        filters = st.multiselect(
            "Filter by",
            list(table.columns[1:]),
            placeholder="Filter by…",
            label_visibility="collapsed",
            select_all=False,
            width=320,
            key=_key("filters"),
        )
        buttons = st.container(horizontal=True, width="content")
    kept = np.ones(len(table), dtype=bool)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        for name in filters:
            kept &= _filter(table[name])
    shown = table[kept]
    with buttons:
        if not kept.all():
            st.button(
                f"Analyse these {len(shown):,}",
                type="primary",
                disabled=shown.empty or np.array_equal(kept, table[_ANALYSED]),
                on_click=state.change,
                kwargs={"units": tuple(shown.index), "top_units": None},
            )
        if not table[_ANALYSED].all():
            everything = {"units": None, "top_units": None}
            st.button(f"Analyse all {len(table):,}", on_click=state.change, kwargs=everything)
    columns = {
        name: st.column_config.NumberColumn(help=help, format=form)
        for name, (help, form) in _UNIT_HELP.items()
    }
    caption = "" if kept.all() else f"{len(shown):,} of {counted(len(table), 'unit')} pass the filter."
    display.table(
        shown, "Units", titled=False, caption=caption, column_config=columns, height=_height(shown, 8)
    )


def _height(table: pd.DataFrame, most_rows: int) -> int | str:
    return "content" if len(table) <= most_rows else 35 * (most_rows + 1)


def _key(name: str) -> str:
    """A widget's key, which is new for each recording because its choices are."""
    return f"recording-{name}-{state.session().loaded.digest[:12]}"


def _filter(column: pd.Series) -> np.ndarray:
    """Which units pass this column's control. One left empty passes all."""
    label, key = text.markdown(column.name), _key(f"filter-{column.name}")
    if not pd.api.types.is_numeric_dtype(column):
        values = column.fillna("(blank)")
        wanted = st.multiselect(label, sorted(values.unique()), placeholder="Any", width=320, key=key)
        return values.isin(wanted).to_numpy() | (not wanted)
    kept = np.ones(len(column), dtype=bool)
    for words, end, passes in (("at least", column.min(), column.ge), ("at most", column.max(), column.le)):
        limit = st.number_input(
            f"{label}, {words}", value=None, format="%g", placeholder=f"{end:.4g}", width=190, key=key + words
        )
        if limit is not None:
            kept &= passes(limit).to_numpy()
    return kept


def _rates_over_time(recording: Recording, means: pd.Series) -> None:
    # Bins of about ten spikes for a typical unit, so that chance alone does not colour them.
    spikes = recording.spikes / len(recording.labels)
    bins = int(np.clip(min(spikes / 10, _MOST_CELLS / len(recording.labels)), 8, 100))
    rates = statistics.rates_over_time(recording, bins=bins)
    blank = " Blank cells were not observed." if rates.isna().any(axis=None) else ""
    width = text.milliseconds((recording.t_stop - recording.t_start) / bins)
    display.chart(
        figures.rates_over_time(rates, means),
        "Rate over time",
        help="Vertical bands are changes that units share. A row that fades may be a unit that was lost.",
        caption=f"The mean over units, and each unit against its own mean, in bins of {width}.{blank}",
    )


def _timing(recording: Recording, findings: Soundness) -> None:
    labels = recording.labels
    busiest = recording.units["spikes"].sort_values(ascending=False, kind="stable").index
    opening = findings.pairs.iloc[0, :2].tolist() if len(findings.pairs) else [*busiest[:2], busiest[0]]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        display.heading(
            "Spike timing", "It opens on the pair that shares most, or else the two busiest units."
        )
        first = st.selectbox("Unit", labels, labels.index(opening[0]), width=170, help="Shown in all three.")
        second = st.selectbox(
            "Against", labels, labels.index(opening[1]), width=170, help="The other of the pair."
        )
        reach = st.segmented_control(
            "Lags up to (ms)",
            _REACHES_MS,
            default=_REACHES_MS[0],
            required=True,
            key="recording-reach",
            help="Short lags show sorting faults, and long ones shared rhythms.",
        )
    width = reach / 1000 / _BINS
    left, middle, right = st.columns(3, gap="medium")
    with left:
        display.chart(
            figures.interval_histogram(statistics.interval_histogram(recording, first)),
            "Interval histogram",
            caption=f"Unit {first}. A single neuron has almost no intervals left of the line at 1.5 ms.",
        )
    for place, other, title, words in (
        (middle, first, "Autocorrelogram", f"Unit {first} against itself. One neuron leaves a gap at 0."),
        (
            right,
            second,
            "Cross-correlogram",
            f"Unit {second} after {first}. Shared spikes peak sharply at 0.",
        ),
    ):
        with place, display.errors_in_place():
            table = statistics.correlogram(recording, first, other, width=width, bins=_BINS)
            caption = f"{words} Bins of {text.milliseconds(width)}; the dashed line is chance."
            display.chart(figures.correlogram(table, is_auto=other == first), title, caption=caption)
    if len(findings.pairs):
        display.table(
            findings.pairs.assign(share=100 * findings.pairs["share"]),
            "Pairs that share spikes",
            caption="Spikes within 0.5 ms of each other, the number that the neighbouring lags predict, "
            "and the excess as a share of the sparser unit's spikes.",
            formats={"chance": "%.1f", "share": "%.1f%%"},
            height=_height(findings.pairs, 6),
        )


def _trials(recording: Recording) -> None:
    table = statistics.rates_by_condition(recording)
    caption = "Rates are means over the units. Choose trials or a condition under Units and span."
    if table["seconds"].sum() < recording.duration * (1 - 1e-9):
        caption += " Until then the trials are only marks, and the time between them is analysed too."
    formats = {"seconds": "%.5g", "rate": "%.3g /s"}
    display.table(table, "Trials", caption=caption, formats=formats, height=_height(table, 6))
