"""An analysis as a Python script and as shell commands that give the same numbers."""

import shlex
from typing import Any

from data_loaders.questions import flag
from hth_app.analysis.selection import Analysis
from hth_app.analysis.settings import CANDIDATES, FIELDS, MODEL, SELECTION


def as_python(analysis: Analysis) -> str:
    source, settings = analysis.source, analysis.settings
    strong = settings.baseline == "strong"
    imports = [f"from hth_core import {'Baseline, ' * strong}fit, score_windows"]
    if source.kind == "demo":
        lines = ["from hth_app import demo", *imports, "", f"recording = demo({source.path!r})"]
    else:
        reading = ", ".join([repr(source.argument), *_keywords(source.keywords)])
        lines = ["from data_loaders import load", *imports, "", f"recording = load({reading})"]
    if settings.trials_only or settings.condition is not None:
        lines.append(f"recording = recording.trials_only({settings.condition!r})")
    if selection := _changed(analysis, "units", "start", "stop", "top_units"):
        lines.append(f"recording = recording.select({', '.join(_keywords(selection))})")
    model = {"beta": settings.beta, "delta": settings.delta}
    options = _keywords(model | _changed(analysis, "eta", "self_excitation", "method", "max_steps"))
    if strong:
        options.append(f"baseline=Baseline.strong(recording, trial_length={settings.trial_length!r})")
    windows = _keywords({name: value for name, value in analysis.window_options.items() if value})
    lines += [
        f"options = dict({', '.join(options)})",
        f"result = fit(recording, {list(analysis.candidates)!r}, **options)",
        f"windows = score_windows(recording, {', '.join(windows)}, **options)",
        'print(result, result.edges, windows.summary, sep="\\n")',
    ]
    return "\n".join(lines)


def as_commands(analysis: Analysis) -> list[str]:
    """`hth fit` and `hth windows`."""
    windows = analysis.window_options
    scored = analysis.changed(window=windows["window"], top=windows["top"], chosen=analysis.chosen)
    reading = {flag(name)[2:]: [] if v is True else [str(v)] for name, v in analysis.source.keywords.items()}
    groups = ("top",) if windows["top"] else CANDIDATES
    commands = {
        "fit": (*SELECTION, *CANDIDATES, *MODEL),
        "windows": (*SELECTION, *groups, *MODEL, "window", "scoring"),
    }
    return [
        shlex.join(
            ["hth", command, analysis.source.argument, *_flags(reading | scored.settings.words(names))]
        )
        for command, names in commands.items()
    ]


def _flags(words: dict[str, list[str]]) -> list[str]:
    arguments = []
    for name, texts in words.items():
        arguments += [] if texts else [f"--{name}"]
        for value in texts:
            # A value that starts with a dash would pass for a flag.
            arguments += [f"--{name}={value}"] if value.startswith("-") else [f"--{name}", value]
    return arguments


def _changed(analysis: Analysis, *names: str) -> dict[str, Any]:
    values = {name: getattr(analysis.settings, name) for name in names}
    return {name: value for name, value in values.items() if value != FIELDS[name].default}


def _keywords(values: dict[str, Any]) -> list[str]:
    return [f"{name}={value!r}" for name, value in values.items()]
