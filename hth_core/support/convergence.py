"""The warning that a script gets when a fit stops short of its optimum."""

import sys
import warnings
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class ConvergenceWarning(UserWarning):
    """A fit stopped short of its optimum, so the result's `converged` is False."""


def warns_unless_converged(analysis: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For a public analysis whose result has `converged`. It goes above any other decorator."""

    @wraps(analysis)
    def run(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        result = analysis(*arguments, **keywords)
        # One call warns once: an analysis that this package calls is reported by its caller.
        caller = sys._getframe(1).f_globals.get("__name__", "")  # noqa: SLF001
        if not caller.startswith("hth_core.") and not result.converged:  # type: ignore[attr-defined]
            short = f", and may be up to {result.gap:.3g} nats short" if hasattr(result, "gap") else ""
            warnings.warn(
                f"{analysis.__name__} did not converge{short}. Its numbers are not reliable. If you set "
                "method, max_steps or tolerance for the fit, leave them out.",
                ConvergenceWarning,
                stacklevel=2,
            )
        return result

    return run
