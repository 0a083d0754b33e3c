"""`name = value` files, such as Phy's params.py, read as text and never run."""

import re

from data_loaders.files.nodes import Node
from data_loaders.formats.tables.decoding import utf8


def settings_in(file: Node | None) -> dict[str, str]:
    if file is None:
        return {}
    text = utf8(file.read(), None, []).decode()
    pairs = re.findall(r"(?m)^[ \t]*(\w+)[ \t]*=([^#\n]*)", text)
    return {name.lower(): value.strip().strip("'\";") for name, value in pairs}


def number_in(text: str | None) -> float | None:
    try:
        return float(text or "")
    except ValueError:
        return None
