"""Ways to take one part of the method away, for `python -m benchmarks.calibration --without PART`."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hth_core.glm import design, fit, link
from hth_core.glm.features import couplings
from hth_core.inference import excess, sandwich, verdict


def _hold(*names: str) -> None:
    for name in names:
        link.LINK_SPREADS[name] = link.LINK_SPREADS[name] * 1e-4


def _no_sandwich() -> None:
    real = sandwich.Sandwich.of
    sandwich.Sandwich.of = lambda *given: replace(real(*given), dispersion=1.0, freedom=1e9)


def _all_seen() -> None:
    real = design.couplings
    design.couplings = lambda close, others, _, seconds: real(close, others, True, seconds)


PARTS: dict[str, Callable[[], None]] = {
    "curvature": lambda: _hold("curvature"),
    "bends": lambda: _hold("bends"),
    "history": lambda: setattr(design, "history", lambda *given: ()),
    "centring": lambda: setattr(design.Design, "_means", lambda self, _: np.zeros(self.inside, np.float32)),
    "short lags": lambda: setattr(couplings, "_SHORT_SPREAD", 1e-5),
    "unseen spikes": _all_seen,
    "learned priors": lambda: setattr(fit, "_PRIOR_WEIGHTS", 1e9),
    "widening": lambda: setattr(fit, "_MOST_WIDENING", 1.0),
    "margin": lambda: setattr(excess, "MARGIN", 1e-6),
    "sandwich": _no_sandwich,
    "shuffled trials": lambda: setattr(verdict, "against_shuffles", lambda *given: None),
    "sum": lambda: setattr(verdict.Effect, "p_sum", 0.0),
}
