"""A fit's headline numbers as plain values and as a table."""

from importlib import metadata
from typing import Any

import pandas as pd

from hth_app.analysis.selection import Analysis
from hth_core import Fit

HEADLINE = ("spikes", "log_likelihood", "pairwise_log_likelihood", "delta_s", "gap", "converged")
EDGE_FORMATS = {"Weight (1/s)": "%.3f", "Exposure (s)": "%.3f", "Spikes credited": "%.1f"}


def version(distribution: str = "hth-explorer") -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "not installed"


def headline(analysis: Analysis, result: Fit) -> dict[str, Any]:
    """What `hth fit --json` prints and a saved analysis keeps."""
    edges = result.edges[["members", "weight", "completions", "exposure"]].to_dict("records")
    return {name: getattr(result, name) for name in (*HEADLINE, "beta", "delta", "eta")} | {
        "converged": bool(result.converged),
        "edges": [
            edge | {"members": list(edge["members"]), "chosen": edge["members"] in analysis.chosen}
            for edge in edges
        ],
    }


def edge_table(analysis: Analysis, result: Fit) -> pd.DataFrame:
    edges = result.edges
    flags = [
        ", ".join(["thin"] * thin + ["chosen from these data"] * (members in analysis.chosen))
        for members, thin in zip(edges["members"], edges["thin"].tolist(), strict=True)
    ]
    names = {
        "weight": "Weight (1/s)",
        "completions": "Completions",
        "exposure": "Exposure (s)",
        "attributed": "Spikes credited",
    }
    table = edges[list(names)].rename(columns=names).rename_axis("Hyperedge")
    return table.assign(Note=flags) if any(flags) else table
