"""After a slider moves, the parts of a page that are in view are sent first, and the others a moment later.

The browser reports them, and where a slider is held, by a request of its own, since a widget's value would
run the script again. Reports change only the order of work, so a page without them is still whole.
"""

import secrets
import time
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from weakref import WeakValueDictionary

import streamlit as st
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

_SCRIPT = Path(__file__).with_name("sight.js").read_text(encoding="utf-8")
_ROUTE = "_hth/in-view"
# The browser has one thread, and takes about this long to draw what it has just been sent.
_HEAD_START_SECONDS = 0.25


@dataclass
class _Sight:
    tab: str = field(default_factory=lambda: secrets.token_hex(16))
    parts: list[str] | None = None
    sliders: Hashable = None  # as they were when the page was last whole
    on_hold: Callable[[str, str], None] = lambda slider, label: None


_sights: WeakValueDictionary[str, _Sight] = WeakValueDictionary()
_is_served = False  # `streamlit run` has no such route


def route() -> Route:
    global _is_served
    _is_served = True

    async def note(request: Request) -> Response:
        told = request.query_params
        if sight := _sights.get(told.get("tab", "")):
            if "parts" in told:
                sight.parts = told["parts"].split(",")
            if "slider" in told:
                sight.on_hold(told["slider"], told.get("stop", ""))
        return Response(status_code=204)

    return Route(f"/{_ROUTE}", note, methods=["POST"])


def in_turn(
    parts: Mapping[str, Callable[[], None]],
    sliders: Hashable,
    always: str,
    on_hold: Callable[[str, str], None],
) -> None:
    """Draw each part, which is named by the key of its container. The one named `always` never waits."""
    sight = st.session_state.setdefault("sight", _Sight())
    _sights[sight.tab], sight.on_hold = sight, on_hold
    first = parts.keys() if sight.parts is None or sight.sliders == sliders else {always, *sight.parts}
    for name in parts:
        if name in first:
            parts[name]()
    if later := [draw for name, draw in parts.items() if name not in first]:
        time.sleep(_HEAD_START_SECONDS)
        for draw in later:
            draw()
    sight.sliders = sliders
    if _is_served:
        component = st.components.v2.component("hth_sight", js=_SCRIPT)
        component(key="in-view", data={"route": _ROUTE, "tab": sight.tab, "parts": list(parts)})
