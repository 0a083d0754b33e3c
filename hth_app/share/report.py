"""One HTML file that holds an analysis and opens offline."""

import platform
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from datetime import date
from html import escape
from pathlib import Path
from string import Template
from typing import NamedTuple

import pandas as pd
import plotly.graph_objects as go
import plotly.io
from plotly.offline import get_plotlyjs

from hth_app.analysis.selection import Analysis
from hth_app.present import results, text, wording
from hth_app.present.figures.style import SERIES
from hth_app.present.tables import readable
from hth_app.share import reproduce
from hth_app.share.saved import Saved
from hth_core import Fit
from hth_core.evidence import jitter
from hth_core.support.errors import counted

_MOST_ROWS = 2000
_LIBRARIES = ("hth-explorer", "numpy", "scipy", "numba", "pandas", "neo", "plotly")
_TEST_METHODS = (
    " Under Evidence, each group's score was compared with the best score in simulations of the fitted "
    f"baseline and, if it passed, in copies of the recording jittered within {jitter.WIDTH} Δ. Each was "
    "fitted and searched as the recording was, so the p-values are family-wise."
)


class Item(NamedTuple):
    title: str
    content: go.Figure | pd.DataFrame | str
    caption: str = ""


@dataclass
class Section:
    """What one page showed for the analysis with this key."""

    title: str
    key: Hashable
    items: list[Item] = field(default_factory=list)


def html_report(analysis: Analysis, result: Fit, sections: Sequence[Section]) -> str:
    tested = any(item.title == "Outcomes" for part in sections for item in part.items)
    facts = Saved.of(analysis, result).facts() | {"Content digest (SHA-256)": analysis.loaded.digest}
    cautions = [*wording.caveats(result, analysis.chosen), *result.recording.notes]
    versions = [f"{name} {results.version(name)}" for name in _LIBRARIES]
    pages = [f"<h2>{escape(part.title)}</h2>{''.join(map(_item, part.items))}" for part in sections]
    template = Template(Path(__file__).with_name("report.html").read_text(encoding="utf-8"))
    return template.substitute(
        name=escape(analysis.loaded.name),
        date=date.today().isoformat(),
        sentence=escape(wording.sentence(result)),
        facts="".join(f"<tr><th>{escape(k)}</th><td>{escape(v)}</td></tr>" for k, v in facts.items()),
        caveats="".join(f"<li>{escape(caution)}</li>" for caution in cautions),
        pages="\n".join(pages),
        methods=escape(_methods(analysis, result) + (_TEST_METHODS if tested else "")),
        python=escape(reproduce.as_python(analysis)),
        commands=escape("\n".join(reproduce.as_commands(analysis))),
        versions=escape(", ".join([*versions, f"Python {platform.python_version()}"])),
        plotly=get_plotlyjs(),
    )


def _item(item: Item) -> str:
    if isinstance(item.content, str):
        return f"<p>{escape(item.content)}</p>"
    caption = item.caption
    if isinstance(item.content, pd.DataFrame):
        table = readable(item.content.head(_MOST_ROWS))
        body = table.to_html(index=False, border=0, na_rep="–", float_format=lambda value: f"{value:,.7g}")
        if len(item.content) > _MOST_ROWS:
            caption += (
                f" The first {_MOST_ROWS:,} of {len(item.content):,} rows; the page's CSV has them all."
            )
    else:
        figure = item.content.to_dict()
        figure["layout"]["template"] = plotly.io.templates["plotly_white"].to_plotly_json()
        figure["layout"]["template"]["layout"]["colorway"] = SERIES
        export = {"format": "svg", "filename": text.file_stem(item.title)}
        config = {"displaylogo": False, "modeBarButtons": [["resetScale2d", "toImage"]]}
        config |= {"toImageButtonOptions": export}
        body = plotly.io.to_html(figure, config, include_plotlyjs=False, full_html=False, validate=False)
    return f"<h3>{escape(item.title)}</h3><figure>{body}<figcaption>{escape(caption)}</figcaption></figure>"


def _methods(analysis: Analysis, result: Fit) -> str:
    recording, settings = result.recording, analysis.settings
    data = f"{counted(result.spikes, 'spike')} of {counted(len(recording.labels), 'unit')}"
    if len(recording.segments) > 1:
        data += f", in {len(recording.segments):,} segments that each start without history,"
    baseline = (
        "a constant background"
        if settings.baseline == "paper"
        else "a background that follows slow drift and any trial time, further pairwise timescales, dead time"
    )
    candidates = counted(len(result.candidates), "candidate")
    solver = "EM alone" if settings.method == "em" else "EM followed by Newton steps"
    return (
        f"We fitted {data} over {recording.duration:,.6g} s with a multivariate Hawkes process (Hawkes 1971) "
        f"and with its hyperedge-triggered extension (Xu 2026), for {candidates}, "
        f"{len(analysis.chosen)} of them marked as chosen from these data. Both models had {baseline} and "
        f"exponential kernels with β = {result.beta:g}/s; self-excitation was "
        f"{'fitted' if settings.self_excitation else 'held at zero'}. A group completed when all its members "
        f"fired within Δ = {text.milliseconds(result.delta)}, and only its latest completion acted. The "
        f"likelihood, with an ℓ1 penalty of η = {result.eta:g} on hyperedge weights, was maximised by "
        f"{solver} (Dempster et al. 1977), ending within {max(result.gap, 1e-9):.1g} nats of the optimum by "
        "a duality bound. ΔS_cand is twice the gain in log-likelihood, less the logarithm of the spike count "
        "for each candidate."
    )
