"""The sidebar that every page shares."""

import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import streamlit as st
from cachetools import TTLCache, cached

from data_loaders.discovery import find_sources
from hth_app import demos, text
from hth_app.analysis import Analysis, select
from hth_app.settings import FIELDS, SELECTION, Settings
from hth_app.sources import Source, data_folder
from hth_app.ui import compute, display, importing, state
from hth_core import InputError, Recording
from hth_core.errors import counted
from hth_core.model import Edge, as_edge, edge_name

_ROUND = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8)
_DELTAS_MS = [float(f"{digits}e{power}") for power in range(3) for digits in _ROUND] + [1000.0, 2000.0]
_BETAS = [float(f"{digits}e{power}") for power in range(-1, 3) for digits in _ROUND] + [1000.0]


def _help(name: str) -> str:
    return FIELDS[name].metadata["help"]


@cached(TTLCache(maxsize=1, ttl=5), lock=threading.Lock())
def _in_data_folder(folder: Path | None) -> list[str]:
    return [path.relative_to(folder).as_posix() for path in find_sources(folder)] if folder else []


def recording_picker() -> None:
    session = state.session()
    request = session.request
    current = request.source if request and importing.is_waiting(request) else session.source
    sources = [Source("demo", name) for name in demos.TITLES]
    sources += [Source("data", path) for path in _in_data_folder(data_folder())]
    sources += [session.upload[1]] if session.upload else []
    titles = {_title(source): source for source in (*sources, current)}

    def open_source(source: Source) -> None:
        upload = session.upload[0] if session.upload and source.kind == "upload" else None
        state.ask_for(source, upload=upload, preview=source.kind != "demo")

    with st.sidebar:
        st.header("HTH Explorer", anchor=False)
        st.selectbox(
            "Recording",
            titles,
            help="A simulated demo, a recording in the data folder, or your upload.",
            **state.mirror("source", _title(current), lambda title: open_source(titles[title])),
        )
        if len(names := session.kept.get("recordings", [])) > 1 and current is session.source:
            shown = session.loaded.name if session.loaded.name in names else None
            choose = state.mirror(
                "inner", shown, lambda name: open_source(current.answered({"recording": name}))
            )
            st.selectbox("Part", names, help="This source holds several recordings.", **choose)
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", wrap=False):
            st.caption(importing.summary(session.loaded) if current is session.source else "Not open yet")
            with st.popover("Upload", type="tertiary", key="upload", on_change="rerun"):
                importing.uploader("sidebar")


def _title(source: Source) -> str:
    if source.kind == "demo":
        return demos.TITLES.get(source.path, source.path)
    # The name comes first, since the box shows only the start of a long path.
    folder, _, name = source.path.rpartition("/")
    place = "upload" if source.kind == "upload" else f"{folder}/" if folder else "data folder"
    return f"{name} ({place})"


def controls() -> Analysis:
    """Draw the controls, even where the settings are wrong, since they are the way to put that right."""
    session = state.session()
    analysis, problem = None, None
    try:
        analysis = _analysis()
    except InputError as error:
        problem = error
    recording = analysis.recording if analysis else session.loaded
    with st.sidebar:
        _selection(recording)
        _candidates(recording, analysis)
        _sliders()
        _rare_settings()
    if analysis is None:
        raise InputError(str(problem))
    return analysis


def _analysis() -> Analysis:
    session = state.session()
    key = tuple(getattr(session.settings, name) for name in SELECTION)
    if session.kept.get("selection", (None,))[0] != key:
        session.kept["selection"] = key, select(session.loaded, session.settings)
    recording = session.kept["selection"][1]
    active = [edge for edge in session.settings.candidates if set(edge) <= set(recording.labels)]
    analysis = Analysis(
        session.source, session.loaded, recording, replace(session.settings, candidates=tuple(active))
    )
    if session.settings.beta is None:
        # β is fixed once found, so that it does not move when the units or the span do.
        choice = session.kept["best beta"] = compute.best_beta(analysis)
        state.change(beta=choice.beta)
    return analysis.changed(beta=session.settings.beta)


def _selection(recording: Recording) -> None:
    loaded, settings = state.session().loaded, state.session().settings
    size = f"{counted(len(recording.labels), 'unit')}, {recording.duration:,.5g} s"
    with st.expander("Units and span" if recording is loaded else f"Selected: {size}", key="selection"):
        st.multiselect(
            "Units",
            loaded.labels,
            placeholder=f"All {len(loaded.labels):,}",
            help="The units to fit. The Recording page can filter them by their metadata.",
            **state.mirror(
                "units", list(settings.units or ()), lambda units: state.change(units=units or None)
            ),
        )
        st.number_input(
            "Only the busiest",
            1,
            value=None,
            placeholder="All",
            help=_help("top_units"),
            **state.setting("top_units"),
        )
        with st.container(horizontal=True, wrap=False):
            for name, bound in (("start", loaded.t_start), ("stop", loaded.t_stop)):
                options = {"placeholder": f"{bound:.6g}", "help": _help(name), **state.setting(name)}
                st.number_input(f"{name.capitalize()} (s)", value=None, step=1.0, format="%g", **options)
        if loaded.trials:
            _trials(list(dict.fromkeys(loaded.trials.conditions)), settings)
        if state.session().source.kind != "demo":
            show = (state.session(), "previewing", True)
            st.button(
                "How it was read", type="tertiary", icon=":material/description:", on_click=setattr, args=show
            )


def _trials(conditions: list[str], settings: Settings) -> None:
    choices: dict[str, tuple[bool, str | None]] = {
        "Whole recording": (False, None),
        "Trials only": (True, None),
    }
    choices |= {f"Condition: {name}": (True, name) for name in conditions}
    whole = "Trials only" if settings.trials_only else "Whole recording"
    shown = whole if settings.condition is None else f"Condition: {settings.condition}"
    st.selectbox(
        "Trials",
        choices,
        help="With trials only, history restarts in each trial and the time between them is left out.",
        **state.mirror(
            "trials", shown, lambda new: state.change(trials_only=choices[new][0], condition=choices[new][1])
        ),
    )


def _candidates(recording: Recording, analysis: Analysis | None) -> None:
    session = state.session()
    picked = [unit for unit in st.session_state.get("group", []) if unit in recording.labels]

    def add() -> None:
        if len(st.session_state["group"]) > 1:
            state.add_candidates(as_edge(st.session_state["group"], session.loaded.labels))
            st.session_state["group"] = []

    def remove(edge: Edge) -> None:
        state.change(candidates=tuple(other for other in session.settings.candidates if other != edge))

    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall", wrap=False):
        st.multiselect(
            "Candidate hyperedges",
            recording.labels,
            placeholder="Pick two or more units",
            select_all=False,
            help="A hyperedge is a group whose joint firing may raise the rates of all its members.",
            **state.mirror("group", picked, bool),
        )
        st.button("Add", type="primary", on_click=add, disabled=len(picked) < 2)
    marked = {frozenset(edge) for edge in session.settings.chosen}
    with st.container(horizontal=True, gap="xsmall", vertical_alignment="center", key="candidates"):
        for edge in session.settings.candidates:
            label, hint = text.markdown(edge_name(edge)), "Remove this candidate."
            if not set(edge) <= set(recording.labels):
                label, hint = f"~~{label}~~ set aside", f"Some of its units are not selected. {hint}"
            elif frozenset(edge) in marked:
                label, hint = f"{label} †", f"† Chosen by looking at these data. {hint}"
            chip: dict[str, Any] = {"icon": ":material/close:", "icon_position": "right", "help": hint}
            st.button(label, key=f"remove-{edge!r}", on_click=remove, args=(edge,), **chip)
        with st.popover("Top pairs", type="tertiary", disabled=analysis is None):
            count = st.number_input("How many", 1, 50, 3, help="Pairs are ranked by (α_ab + α_ba)/2.")
            wanted = st.button("Add the strongest pairs", help="The paper's rule for nominating candidates.")
    if wanted and analysis:
        with display.errors_in_place():
            state.add_candidates(*compute.current_fit(analysis).top_pairs(count), chosen=True)
            st.rerun()


def _sliders() -> None:
    settings = state.session().settings
    _log_slider(
        "delta",
        "Trigger window Δ (ms)",
        _DELTAS_MS,
        float(f"{1000 * settings.delta:.12g}"),
        lambda ms: state.change(delta=float(f"{ms / 1000:.12g}")),
        "A group completes when all its members have fired within this time.",
    )
    _log_slider(
        "beta",
        "Decay β (1/s)",
        _BETAS,
        settings.beta or demos.BETA,
        lambda beta: state.change(beta=beta),
        "How fast the effect of a spike or a completion fades.",
    )
    best = state.session().kept.get("best beta")
    origin = ", from the data" if best and best.beta == settings.beta else ""
    st.caption(
        f"1/β = {text.milliseconds(1 / (settings.beta or demos.BETA))}{origin}",
        help=display.prose(" ".join(best.notes)) if best and origin else None,
    )
    with st.container(horizontal=True, gap="xsmall"):
        best_help = "Set β to where the pairwise likelihood peaks."
        st.button("Best β", help=best_help, on_click=state.change, kwargs={"beta": None})
        paper_help = (
            "β = 2/s, Δ = 50 ms, η = 1, and the top 1, 2 and 3 pairs in five 20 s windows of the 10 busiest "
            "units (40 s for pvc-11, 7 units for ret-1)."
        )
        st.button("Paper's settings", help=paper_help, on_click=_use_paper_settings)


def _log_slider(
    key: str, label: str, steps: list[float], value: float, apply: Callable[[float], None], help: str
) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        st.select_slider(
            label,
            sorted({*steps, value}),
            format_func=lambda step: f"{step:g}",
            help=help,
            **state.mirror(f"{key}-slider", value, apply),
        )
        st.number_input(
            f"Exact {label[0].lower()}{label[1:]}",
            min(1e-3, value),
            format="%g",
            label_visibility="collapsed",
            width=72,
            **state.mirror(f"{key}-exact", value, apply),
        )


def _use_paper_settings() -> None:
    loaded = state.session().loaded
    described = " ".join(loaded.notes)
    window = min(40.0 if "pvc-11" in described else 20.0, loaded.duration)
    stop = loaded.t_start + 5 * window
    state.change(
        **{name: FIELDS[name].default for name in ("start", "scoring", "baseline", "self_excitation")},
        stop=stop if stop < loaded.t_stop and len(loaded.segments) == 1 else None,
        top_units=7 if "ret-1" in described else 10,
        beta=2.0,
        delta=0.05,
        eta=1.0,
        window=window,
        top=(1, 2, 3) if len(loaded.labels) > 2 else (1,),
    )


def _rare_settings() -> None:
    settings = state.session().settings
    changed = len(
        settings.words(("eta", "self_excitation", "baseline", "trial_length", "method", "max_steps"))
    )
    with st.expander(f"More settings ({changed} changed)" if changed else "More settings", key="more"):
        st.number_input("Penalty η", 0.0, step=0.5, format="%g", help=_help("eta"), **state.setting("eta"))
        own_help = "Let each unit excite itself. Without this, bursts can pass for a hyperedge."
        st.toggle("Self-excitation", help=own_help, **state.setting("self_excitation"))
        choice("Baseline", "baseline", {"paper": "Paper's", "strong": "Strong"})
        optional: dict[str, Any] = {"value": None, "format": "%g", "placeholder": "From the trial marks"}
        st.number_input(
            "Trial length (s)", 1e-6, help=_help("trial_length"), **optional, **state.setting("trial_length")
        )
        choice("Solver", "method", {"newton": "EM, then Newton", "em": "EM alone"})
        optional = {"value": None, "placeholder": "Until converged", "help": _help("max_steps")}
        st.number_input("Most steps", 1, **optional, **state.setting("max_steps"))
        st.number_input("Seed", 0, help=_help("seed"), **state.setting("seed"))


def choice(label: str, name: str, titles: dict[str, str]) -> None:
    """A control for a setting that has a few named values."""
    options = {"format_func": titles.get, "required": True, "help": _help(name), **state.setting(name)}
    st.segmented_control(label, list(titles), **options)
