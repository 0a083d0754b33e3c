"""Controls that choose a view, such as a tab or a lesson's sliders, and whose values travel in the link.

Settings travel too, by way of `share.links`. A view's values change no analysis, and are not saved with one.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from hth_app.demos import recipes
from hth_app.present import text
from hth_app.share import links
from hth_app.web.ui import state


@dataclass
class _Address:
    page: str
    unread: dict[str, str]  # from the link, until their controls are drawn
    shown: dict[str, str] = field(default_factory=dict)  # by the controls of this run
    lasting: dict[str, Any] = field(default_factory=dict)
    refused: list[str] = field(default_factory=list)


def _address() -> _Address:
    return st.session_state["address"]


def begin(page: str) -> dict[str, str]:
    """Start a run of `page`. Gives the parameters of its view as they last stood."""
    if "address" not in st.session_state:
        given = {name: st.query_params[name] for name in st.query_params if name not in links.NAMES}
        st.session_state["address"] = _Address(page, given)
    address = _address()
    if address.page != page:
        address.page, address.unread, address.shown = page, {}, {}
    before, address.shown, address.refused = parameters(), {}, []
    return before


def parameters() -> dict[str, str]:
    return _address().shown | _address().unread


def refusals() -> list[str]:
    """A note for each value of the link that a control of this run could not take."""
    return _address().refused


def value(
    name: str,
    default: Any,
    read: Callable[[str], Any],
    write: Callable[[Any], str] = recipes.spelt,
    *,
    lasting: bool = False,
) -> Any:
    """A value of the view. `read` takes its text, and raises a ValueError if that is not on offer.

    It is forgotten when another recording opens. A `lasting` one is not, and is always spelt out in the link.
    """
    address, store = _address(), _store(lasting)
    if (word := address.unread.pop(name, None)) is not None:
        try:
            store[name] = read(word)
        except ValueError:
            address.refused.append(f"Ignored part of the link: {name} cannot be {word[:40]!r}.")
    try:
        current = default if store.get(name) is None else read(write(store[name]))
    except ValueError:  # no longer on offer
        current = default
    if lasting or current != default:
        address.shown[name] = write(current)
    return current


def put(name: str, new: Any, *, lasting: bool = False) -> None:
    """Change a value from a callback."""
    _store(lasting)[name] = new


def _store(lasting: bool) -> dict[str, Any]:
    return _address().lasting if lasting else state.session().kept


def _widget(name: str, current: Any, lasting: bool) -> dict[str, Any]:
    return state.mirror(name, current, lambda new: put(name, new, lasting=lasting))


def choice(name: str, options: Sequence[Any], default: Any, *, lasting: bool = False) -> dict[str, Any]:
    """Keywords for a widget that chooses one of `options`."""
    current = value(name, default, lambda word: recipes.among(options, word), lasting=lasting)
    return _widget(name, current, lasting)


def titled_choice(name: str, titles: Sequence[str], default: str) -> dict[str, Any]:
    """The same for titles, such as those of tabs, which stand in the link in lower case with hyphens."""
    stems = [text.file_stem(title) for title in titles]
    return _widget(name, value(name, default, lambda word: titles[stems.index(word)], text.file_stem), False)


def typed(name: str, default: str, *, lasting: bool = False) -> dict[str, Any]:
    """Keywords for a text box."""
    return _widget(name, value(name, default, str, lasting=lasting), lasting)
