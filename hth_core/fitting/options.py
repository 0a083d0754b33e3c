"""Everything that a fit is asked for, besides its recording and its candidates."""

from dataclasses import dataclass

from hth_core.model.baseline import Baseline
from hth_core.solver.maximise import TOLERANCE, Method, Solver
from hth_core.support.errors import flag, non_negative, positive


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """The checked keywords of `fit`. It is small, so it can go to a worker in place of a `Fit`."""

    beta: float
    delta: float
    eta: float
    self_excitation: bool
    baseline: Baseline
    method: Method = "newton"
    tolerance: float = TOLERANCE
    max_steps: int | None = None

    def __post_init__(self) -> None:
        checked = {
            "beta": positive("beta", self.beta),
            "delta": positive("delta", self.delta),
            "eta": non_negative("eta", self.eta),
            "self_excitation": flag("self_excitation", self.self_excitation),
            **vars(self.solver),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def solver(self) -> Solver:
        return Solver(self.method, self.tolerance, self.max_steps)
