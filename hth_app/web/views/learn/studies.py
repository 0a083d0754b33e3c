"""Lesson 5: the paper's ten simulation studies, computed now."""

import streamlit as st

from hth_app.present.figures import studies
from hth_app.web.ui import compute, display
from hth_app.web.views.learn import layout
from hth_core.studies import run_study
from hth_core.studies.catalogue import COMMON_DESIGN, STUDIES
from hth_core.studies.headings import in_words

TITLES = {f"{name.capitalize()} {study.title}": name for name, study in STUDIES.items()}


def show() -> None:
    controls, figure = layout.controls_and_figure()
    with controls:
        title = st.selectbox("Study", list(TITLES), **layout.kept("study"))
        name = TITLES[title]
        study = STUDIES[name]
        counts = [study.replicates * times for times in (1, 4, 10)]
        label = f"{study.repeated.capitalize()} for each setting"
        replicates = st.select_slider(label, counts, **layout.kept(f"{name}-replicates"))
        seed = layout.seed_input("study")
        display.notes([study.design, COMMON_DESIGN])
    with figure:
        result = compute.cached(
            f"Running {title}",
            (seed, replicates),
            lambda progress: run_study(name, seed=seed, replicates=replicates, progress=progress),
        )
        display.chart(studies.study(result), study.question)
        display.statement(result.finding)
        display.notes([f"The paper: {study.paper}"])
    table = in_words(result.table)
    formats = {column: "%.0f" if column.endswith(("(%)", "spikes")) else "%.3f" for column in table}
    formats |= {column: "%.4f" for column in table if "spread" in column}
    if table.index.dtype == float:
        formats[table.index.name] = "%.3g"
    display.table(table, f"{title}: the figures", formats=formats, height="content")
    with st.container(horizontal=True, vertical_alignment="center"):
        st.code(f"hth study {name} --seed {seed} --replicates {replicates}", "bash")
        display.download_csv("Every fit as CSV", f"{title} runs", lambda: result.runs)
