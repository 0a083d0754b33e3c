"""The error that bad input raises, and the checks and phrases that messages share."""

import difflib
import math
import reprlib
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

Value = TypeVar("Value")


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy, and is fit to show to a user."""


def listing(names: Iterable[object], limit: int = 6) -> str:
    """'a, b, c', cut short with a count when there are many."""
    texts = [str(name) for name in names]
    shown = ", ".join(texts[:limit])
    return shown if len(texts) <= limit else f"{shown} and {len(texts) - limit:,} more"


def counted(count: int, noun: str) -> str:
    """'1 spike', '1,200 spikes'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known names nearest to a mistyped one."""
    names = list(known)
    close = difflib.get_close_matches(name, names, n=3, cutoff=0.5)
    return f"Closest: {', '.join(sorted(close))}." if close else f"Choose from: {listing(names)}."


def described(value: object) -> str:
    """A wrong value as a message shows it: short, and on one line."""
    plain = value is None or isinstance(
        value, str | bytes | Real | complex | list | tuple | dict | np.generic
    )
    return " ".join(reprlib.repr(value).split()) if plain else f"a value of type {type(value).__name__}"


def _number(value: object) -> float:
    """A plain number as a float, and NaN for the rest. Quantities and time spans have units of their own."""
    if type(value) is np.ndarray and value.ndim == 0:
        value = value[()]
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, Real):
        return math.nan
    try:
        return float(value)
    except OverflowError:
        return math.inf


def finite(name: str, value: object) -> float:
    if not math.isfinite(number := _number(value)):
        raise InputError(f"{name} must be a finite number, not {described(value)}.")
    return number


def positive(name: str, value: object) -> float:
    number = finite(name, value)
    if number <= 0:
        raise InputError(f"{name} must be greater than 0, not {number:g}.")
    return number


def non_negative(name: str, value: object) -> float:
    number = finite(name, value)
    if number < 0:
        raise InputError(f"{name} must be 0 or more, not {number:g}.")
    return number


def whole(name: str, value: object, minimum: int = 1) -> int:
    if not (number := _number(value)).is_integer() or number < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {described(value)}.")
    return int(value) if isinstance(value, Integral) else int(number)


def flag(name: str, value: object) -> bool:
    if value is None or isinstance(value, bool | np.bool_) or _number(value) in (0, 1):
        return bool(value)
    raise InputError(f"{name} must be True or False, not {described(value)}.")


def one_of(name: str, value: Value, choices: Iterable[str]) -> Value:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"There is no {name} {described(value)}. Choose {' or '.join(map(repr, choices))}.")
    return value


def instance(name: str, value: object, kind: type[Value], remedy: str) -> Value:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a {kind.__name__}, not {described(value)}. {remedy}")
    return value


def mapping(name: str, value: Any, example: str) -> Mapping[Any, Any]:
    """Anything with `items`, such as a dict or a Series. None is empty."""
    if value is not None and not callable(getattr(value, "items", None)):
        raise InputError(f"{name} must be a mapping, not {described(value)}. Give one such as {example}.")
    return {} if value is None else dict(value.items())


def is_collection(value: object) -> bool:
    """Whether a value holds several others. Text is one value, and so is an array with no axes."""
    return (
        isinstance(value, Iterable) and not isinstance(value, str | bytes) and getattr(value, "ndim", 1) > 0
    )


def several(name: str, values: Any, check: Callable[[str, Any], Value]) -> list[Value]:
    """One value or a collection of them, each passed through a `check` such as `positive`. None is empty."""
    if values is None:
        return []
    return [check(name, value) for value in (values if is_collection(values) else [values])]
