"""Describe what programs can rely on. `python -m tests.release.surface FILE` records it for a release."""

import argparse
import contextlib
import importlib
import inspect
import io
import json
import sys
from pathlib import Path

import pandas as pd

PACKAGES = ("hth_core", "hth_core.evidence", "hth_core.studies", "data_loaders", "hth_app")
# Results are only ever made by the product, so their constructors are not part of the promise.
MADE_BY_USERS = ("Baseline", "Model", "Trials", "Question")
TRIPLET = ("n03", "n06", "n09")
SAVED = Path(__file__).with_name("version-1.hth.json")
_SPAN = ["demo:triplet", "--stop", "60", "--top-units", "5", "--beta", "50"]
_EDGE = ["--edge", ",".join(TRIPLET)]
COMMANDS = {
    "info": ["info", "demo:triplet"],
    "fit": ["fit", *_SPAN, *_EDGE],
    "windows": ["windows", *_SPAN, *_EDGE],
    "scan": ["scan", *_SPAN],
    "test": ["test", *_SPAN, *_EDGE, "--surrogates", "19"],
    "study": ["study", "syn05", "--replicates", "2"],
    "run": ["run", str(SAVED)],
}


def parameters(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def signatures():
    found = {}
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            value, path = getattr(package, name), f"{package.__name__}.{name}"
            if not inspect.isclass(value):
                found[path] = parameters(value) if callable(value) else []
                continue
            found[path] = parameters(value) if name in MADE_BY_USERS else []
            for method in vars(value):
                if not method.startswith("_") and callable(getattr(value, method)):
                    found[f"{path}.{method}"] = parameters(getattr(value, method))
    return found


def results():
    import hth_core as core
    from hth_app import demo

    recording = demo("triplet").select(stop=60.0, top_units=5)
    result = core.fit(recording, [TRIPLET, TRIPLET[:2]], beta=50.0)
    return {
        "Recording": recording,
        "Fit": result,
        "Model": result.model,
        "Baseline": core.Baseline.strong(recording),
        "Trials": core.Trials([[0, 1]]),
        "WindowScores": core.score_windows(recording, [TRIPLET], window=20.0, beta=50.0),
        "GoodnessOfFit": core.goodness_of_fit(result),
        "WeightIntervals": core.weight_intervals(result),
        "Sweep": core.sweep(result, betas=[20.0, 50.0], deltas=[0.01, 0.02]),
        "CPFit": core.fit_cp(result, 1, restarts=1),
        "Scan": core.scan(recording, beta=50.0),
        "Evidence": core.weigh_evidence(recording, [TRIPLET], beta=50.0, surrogates=19),
    }


def attributes(made):
    return {kind: [name for name in dir(value) if not name.startswith("_")] for kind, value in made.items()}


def tables(made):
    """Each table's index name, then its columns."""
    found = {
        f"{kind}.{name}": getattr(made[kind], name)
        for kind, names in attributes(made).items()
        for name in names
    }
    found["Fit.responsibilities"] = made["Fit"].responsibilities(0.0, 1.0)
    found["GoodnessOfFit.curve"] = made["GoodnessOfFit"].curve(TRIPLET[0])
    return {
        path: [table.index.name, *map(str, table.columns)]
        for path, table in found.items()
        if isinstance(table, pd.DataFrame)
    }


def numbers(made):
    result, evidence = made["Fit"], made["Evidence"]
    return {
        "log_likelihoods": [result.log_likelihood, result.pairwise_log_likelihood],
        "delta_s": [result.delta_s],
        "edges": result.edges[["completions", "exposure"]].to_numpy().ravel().tolist(),
        "windows": made["WindowScores"].rows["delta_s"].tolist(),
        "sweep": made["Sweep"].rows["gain"].tolist(),
        "ks": made["GoodnessOfFit"].table["ks"].tolist(),
        "gain_lost": made["WeightIntervals"].table["gain_lost"].tolist(),
        "scores": made["Scan"].scores[[" + ".join(TRIPLET), " + ".join(TRIPLET[:2])]].tolist(),
        "gains": evidence.gains[["paper's model", "timescales"]].to_numpy().ravel().tolist(),
        "p_baseline": evidence.candidates["p_baseline"].tolist(),
    }


def flags():
    """By command and flag: how many values it takes, its default and its choices."""
    from hth_app.cli import parser

    (commands,) = (each for each in parser()._actions if isinstance(each, argparse._SubParsersAction))
    return {
        name: {
            flag: [action.nargs, action.default, list(action.choices or [])]
            for action in command._actions
            for flag in action.option_strings or [action.metavar]
        }
        for name, command in commands.choices.items()
    }


def json_keys(command):
    from hth_app.cli import main

    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main([*COMMANDS[command], "--json"]) == 0
    return sorted(set(_paths(json.loads(printed.getvalue()))))


def _paths(value, above=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{above}/{key}"
            yield from _paths(item, f"{above}/{key}")
    elif isinstance(value, list):
        for item in value:
            yield from _paths(item, above)


if __name__ == "__main__":
    made = results()
    surface = {
        "signatures": signatures(),
        "attributes": attributes(made),
        "tables": tables(made),
        "numbers": numbers(made),
        "flags": flags(),
        "json": {command: json_keys(command) for command in COMMANDS},
    }
    lines = [
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in rows.items())
        + "\n }"
        for part, rows in surface.items()
    ]
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
