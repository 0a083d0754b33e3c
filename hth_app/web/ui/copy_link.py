"""The Copy link button. Only the browser can reach the clipboard, and only it knows the server's address."""

from collections.abc import Iterable
from pathlib import Path

import streamlit as st

_SCRIPT = Path(__file__).with_name("copy_link.js").read_text(encoding="utf-8")
_HTML = '<button type="button" aria-live="polite">Copy link</button>'
_STYLE = """
button {
  font: inherit; color: inherit; background: none; cursor: pointer; width: 6.5rem; height: 2.5rem;
  border: 1px solid var(--st-border-color); border-radius: var(--st-button-radius);
}
button:hover { background: var(--st-secondary-background-color); }
"""


def button(without: Iterable[str] = ()) -> None:
    """`without` names parameters to leave out of the copy."""
    component = st.components.v2.component("hth_copy_link", html=_HTML, css=_STYLE, js=_SCRIPT)
    component(key="copy-link", data={"without": sorted(without)}, width="content")
