"""The keywords of `load`. The command line makes a flag of each field."""

from dataclasses import dataclass, field, fields
from typing import Any

from hth_core.support.errors import InputError, positive

TIME_UNITS = ("s", "ms", "us", "ns", "min", "samples")
LAYOUTS = (
    "long",
    *(f"{part}-per-{whole}" for whole in ("unit", "trial") for part in ("column", "row", "cell")),
)
LONG, COLUMN_PER_UNIT, ROW_PER_UNIT, CELL_PER_UNIT, COLUMN_PER_TRIAL, ROW_PER_TRIAL, CELL_PER_TRIAL = LAYOUTS
DECIMALS = ("point", "comma")
# Answers that name no column.
NONE, RESTARTS, RESTARTS_ARE_UNITS = "none", "restarts", "restarts-are-units"
# These hold for any source, even one with a single recording and no noise.
_ALWAYS_USED = ("recording", "include_noise", "read_anyway")


def _option(kind: type, help: str, choices: tuple[str, ...] | None = None) -> Any:
    default = False if kind is bool else None
    return field(default=default, metadata={"type": kind, "help": help, "choices": choices})


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each field's metadata holds its `type`, one line of `help`, and its `choices` (or None)."""

    recording: str | None = _option(str, "Which recording to read, where the source holds several.")
    time_unit: str | None = _option(str, "The unit of the file's spike times.", TIME_UNITS)
    sample_rate: float | None = _option(float, "Samples per second, where times are sample numbers.")
    include_noise: bool = _option(bool, "Keep the units that the sorter marked as noise or artefact.")
    layout: str | None = _option(str, "How a table or array is laid out; long has a row per spike.", LAYOUTS)
    time_column: str | None = _option(str, "The column or variable that holds the spike times.")
    unit_column: str | None = _option(str, "The column or variable that names each spike's unit.")
    condition_column: str | None = _option(str, "The column that names each trial's condition.")
    trial_duration: float | None = _option(float, "Seconds in a trial, where times restart in each trial.")
    decimal: str | None = _option(str, "The decimal mark of a text table.", DECIMALS)
    encoding: str | None = _option(str, "The encoding of a text table that is not Unicode, such as cp1251.")
    trial_column: str | None = _option(str, "The column that names each spike's trial, or restarts, or none.")
    read_anyway: bool = _option(
        bool, "Read the file although it does not look like spike times on one clock."
    )

    def take(self, name: str) -> Any:
        """An option's value, for a reader that acts on it. One that is given and never taken is refused."""
        vars(self)["_taken"].add(name)
        return getattr(self, name)

    def unused(self) -> list[str]:
        given = (option.name for option in fields(self) if getattr(self, option.name) not in (None, ""))
        return [name for name in given if name not in vars(self)["_taken"]]

    def __post_init__(self) -> None:
        vars(self)["_taken"] = set(_ALWAYS_USED)
        for option in fields(self):
            value, kind, choices = getattr(self, option.name), *map(option.metadata.get, ("type", "choices"))
            if value is None:
                continue
            if kind is float:
                object.__setattr__(self, option.name, positive(option.name, value))
            elif kind is str:
                object.__setattr__(self, option.name, str(value))
            if choices and value not in choices:
                raise InputError(f"{option.name} must be one of {', '.join(choices)}, not {value!r}.")
