"""A table or a chart with its words, ready for the page, the terminal or the report."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd
import plotly.graph_objects as go


@dataclass(frozen=True, eq=False)
class Table:
    """A named index becomes the first column. `formats` holds printf formats by column."""

    title: str
    frame: pd.DataFrame
    caption: str = ""
    help: str | None = None
    formats: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    figure: go.Figure
    caption: str = ""
    help: str | None = None
