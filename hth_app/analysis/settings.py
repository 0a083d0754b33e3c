"""Every choice that shapes an analysis, shared by the page, the URL, the command line and saved files."""

import csv
import io
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, NamedTuple

from hth_core import InputError
from hth_core.model.edges import Edge
from hth_core.model.parameters import DEFAULT_DELTA
from hth_core.support.errors import finite, non_negative, positive, whole

Check = Callable[[str, Any], Any]


class Kind(NamedTuple):
    """How one setting is checked, and how it is read from and written as text."""

    check: Check
    parse: Callable[[str], Any] = str
    show: Callable[[Any], str] = str
    repeats: bool = False
    choices: tuple[str, ...] | None = None


def split_row(text: str) -> list[str]:
    """A comma-separated list, in which a label that holds a comma is quoted as in CSV."""
    try:
        return next(csv.reader([text], skipinitialspace=True), [])
    except csv.Error as error:
        raise ValueError(str(error)) from None


def _join_row(cells: Iterable[object]) -> str:
    row = io.StringIO()
    csv.writer(row).writerow(cells)
    return row.getvalue().removesuffix("\r\n")


def _number(check: Check) -> Kind:
    return Kind(check, float, lambda value: repr(value).removesuffix(".0"))


def _typed(kind: type, described: str) -> Check:
    def check(name: str, value: Any) -> Any:
        if not isinstance(value, kind):
            raise InputError(f"{name} must be {described}, not {value!r}.")
        return value

    return check


def _list_of(each: Check) -> Check:
    def check(name: str, values: Any) -> tuple[Any, ...]:
        if not isinstance(values, list | tuple):
            raise InputError(f"{name} must be a list, not {values!r}.")
        return tuple(each(name, value) for value in values)

    return check


def _choice(*choices: str) -> Kind:
    def check(name: str, value: Any) -> Any:
        if value not in choices:
            raise InputError(f"{name} must be {' or '.join(choices)}, not {value!r}.")
        return value

    return Kind(check, choices=choices)


SWITCH = Kind(_typed(bool, "true or false"))
_TEXT = Kind(_typed(str, "text"))
_LABELS = Kind(_list_of(_TEXT.check), split_row, _join_row)
_GROUPS = Kind(_list_of(_LABELS.check), split_row, _join_row, repeats=True)
_COUNT = Kind(whole, int)
_COUNTS = Kind(_list_of(whole), lambda text: [int(cell) for cell in split_row(text)], _join_row)


def _setting(default: Any, kind: Kind, flag: str, help: str) -> Any:
    return field(default=default, metadata={"kind": kind, "flag": flag, "help": help})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Each field's metadata holds its `kind`, one line of `help`, and the `flag` it has in commands and URLs.

    Field names are the keys of saved files. A switch's flag turns it from its default.
    """

    units: tuple[str, ...] | None = _setting(None, _LABELS, "units", "The units to keep; by default all.")
    top_units: int | None = _setting(None, _COUNT, "top-units", "Keep only this many of the busiest units.")
    start: float | None = _setting(None, _number(finite), "start", "Where the span starts, in seconds.")
    stop: float | None = _setting(None, _number(finite), "stop", "Where the span stops, in seconds.")
    trials_only: bool = _setting(False, SWITCH, "trials-only", "Keep only the trials, each as a segment.")
    condition: str | None = _setting(None, _TEXT, "condition", "Keep only the trials of this condition.")
    candidates: tuple[Edge, ...] = _setting((), _GROUPS, "edge", "A candidate hyperedge; repeat for more.")
    chosen: tuple[Edge, ...] = _setting(
        (), _GROUPS, "chosen", "Mark one of the candidates as chosen by looking at these data."
    )
    beta: float | None = _setting(
        None, _number(positive), "beta", "The decay rate β in 1/s; by default the pairwise model's best."
    )
    delta: float = _setting(DEFAULT_DELTA, _number(positive), "delta", "The trigger window Δ in seconds.")
    eta: float = _setting(0.0, _number(non_negative), "eta", "The ℓ1 penalty η on hyperedge weights.")
    self_excitation: bool = _setting(
        True, SWITCH, "no-self-excitation", "Hold each unit's weight on itself at 0."
    )
    baseline: str = _setting(
        "paper",
        _choice("paper", "strong"),
        "baseline",
        "The strong baseline adds timescales, drift, trial time and dead time to both models.",
    )
    trial_length: float | None = _setting(
        None, _number(positive), "trial-length", "The stimulus period in seconds, for the strong baseline."
    )
    method: str = _setting(
        "newton", _choice("newton", "em"), "method", "EM with a Newton finish, or the paper's EM alone."
    )
    max_steps: int | None = _setting(None, _COUNT, "max-steps", "Stop the fit after this many steps.")
    window: float | None = _setting(
        None,
        _number(positive),
        "window",
        "Seconds in a scoring window; by default about a sixth of the span.",
    )
    top: tuple[int, ...] = _setting((), _COUNTS, "top", "Score each window's top-m pairs, for each m given.")
    scoring: str = _setting(
        "refit",
        _choice("refit", "frozen"),
        "scoring",
        "Refit each window's second half, as the paper does, or predict it with the first half's fit.",
    )
    seed: int = _setting(0, Kind(partial(whole, minimum=0), int), "seed", "Seeds everything that is random.")

    def __post_init__(self) -> None:
        for setting in fields(self):
            value = getattr(self, setting.name)
            if value is not None or setting.default is not None:
                object.__setattr__(self, setting.name, setting.metadata["kind"].check(setting.name, value))

    def words(self, names: Iterable[str] | None = None) -> dict[str, list[str]]:
        """By flag, the texts of the settings that differ from their defaults. A switch has none."""
        words = {}
        for name in FIELDS if names is None else names:
            setting, value = FIELDS[name], getattr(self, name)
            if value != setting.default:
                kind = setting.metadata["kind"]
                values = value if kind.repeats else [] if kind is SWITCH else [value]
                words[setting.metadata["flag"]] = [kind.show(each) for each in values]
        return words


FIELDS = {setting.name: setting for setting in fields(Settings)}
SELECTION = ("units", "top_units", "start", "stop", "trials_only", "condition")
CANDIDATES = ("candidates", "chosen")
MODEL = ("beta", "delta", "eta", "self_excitation", "baseline", "trial_length", "method", "max_steps")
WINDOWS = ("window", "top", "scoring")


def help_for(name: str) -> str:
    return FIELDS[name].metadata["help"]


def parsed(name: str, texts: list[str]) -> Any:
    """One setting's checked value, from the texts given for its flag."""
    setting = FIELDS[name]
    kind, flag = setting.metadata["kind"], setting.metadata["flag"]
    if kind is SWITCH:
        if texts and texts[-1] != "1":
            raise InputError(f"{flag} must be 1 or left out, not {texts[-1]!r}.")
        return not setting.default
    try:
        values = [kind.parse(text) for text in texts]
    except ValueError:
        raise InputError(f"{flag} cannot be {texts[-1]!r}. {help_for(name)}") from None
    return kind.check(flag, values if kind.repeats else values[-1])
