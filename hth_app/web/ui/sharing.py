"""The Share menu: save, reopen, report, pin, and copy as code."""

import streamlit as st

from hth_app.analysis.selection import Analysis
from hth_app.present import text
from hth_app.share import reproduce
from hth_app.share.report import html_report
from hth_app.share.saved import MOST_BYTES, Saved, side_by_side
from hth_app.web.ui import compute, display, state
from hth_core import Fit, InputError


def menu(analysis: Analysis) -> None:
    st.space("stretch")
    popover = st.popover("Share", icon=":material/ios_share:", key="share", on_change="rerun")
    if not popover.open:
        return
    with popover, st.container(width=520), display.errors_in_place():
        save, reopen, python, command = st.tabs(["Save", "Open", "Copy as Python", "Copy as command"])
        with reopen:
            key = f"reopen-{st.session_state.get('reopenings', 0)}"
            limit = MOST_BYTES // 2**20
            st.file_uploader(
                "Saved analysis", "json", key=key, max_upload_size=limit, on_change=_reopen, args=(key,)
            )
        with save:
            _downloads(analysis, compute.current_fit(analysis))
        python.code(reproduce.as_python(analysis), wrap_lines=True)
        command.code("\n".join(reproduce.as_commands(analysis)), language="bash", wrap_lines=True)
        if analysis.source.kind != "demo":
            folder = (
                "the data folder" if analysis.source.kind == "data" else "the folder that holds your file"
            )
            for tab in (python, command):
                tab.caption(f"Run it in {folder}.")


def _downloads(analysis: Analysis, result: Fit) -> None:
    session, stem = state.session(), text.file_stem(analysis.loaded.name)
    # Learn shows its own simulations, not this recording.
    sections = [
        part for part in session.sections.values() if part.key == analysis.key and part.title != "Learn"
    ]
    st.download_button(
        "Save analysis",
        Saved.of(analysis, result).to_json(),
        f"{stem}.hth.json",
        "application/json",
        on_click="ignore",
        icon=":material/save:",
    )
    st.caption("The settings and headline results, without the spikes. Open it here, or with `hth run`.")
    st.download_button(
        "HTML report",
        lambda: html_report(analysis, result, sections),
        f"{stem}.html",
        "text/html",
        on_click="ignore",
        icon=":material/article:",
    )
    pages = "".join(f"{part.title}, " for part in sections)
    st.caption(
        f"One file that opens offline: {pages}settings and methods. Visit a page to add what it shows."
    )
    again = " Whoever opens it is asked for the file." if analysis.source.kind == "upload" else ""
    st.caption(f"**The address bar holds a link to this view.**{again}")


def _reopen(key: str) -> None:
    session, file = state.session(), st.session_state[key]
    st.session_state["reopenings"] = st.session_state.get("reopenings", 0) + 1
    if file is None:
        return
    st.session_state["share"] = False
    try:
        saved = Saved.from_json(file.getvalue())
    except InputError as error:
        session.notices.append(f"Could not open {file.name}: {error}")
        return
    source, upload = saved.source, None
    if saved.digest == session.loaded.digest:  # wherever they came from, these are its spikes
        source = session.source
    if source.kind == "upload" and session.upload and session.upload[1].path == source.path:
        upload = session.upload[0]
    state.ask_for(source, saved.settings, upload=upload, saved=saved)


def check_reopened(analysis: Analysis) -> None:
    session = state.session()
    if saved := session.reopened:
        differences = saved.disagreement(compute.current_fit(analysis))
        session.reopened = None
        if differences:
            session.notices += differences
            st.rerun()
        st.toast(
            "Opened the analysis. Its results are the same as when it was saved.", icon=":material/check:"
        )


def pin_button(analysis: Analysis, result: Fit) -> None:
    session = state.session()
    pinned = None if session.pinned else Saved.of(analysis, result)
    st.button(
        "Unpin" if session.pinned else "Pin result",
        icon=":material/keep:",
        help="Keep these numbers on the page, to compare with other settings or another recording.",
        on_click=setattr,
        args=(session, "pinned", pinned),
    )


def pinned_comparison(analysis: Analysis, result: Fit) -> None:
    if pinned := state.session().pinned:
        table = side_by_side(pinned, Saved.of(analysis, result))
        caption = "Log-likelihoods can be compared only on the same spikes."
        display.table(table, "Pinned and current", caption=caption, height="content")
