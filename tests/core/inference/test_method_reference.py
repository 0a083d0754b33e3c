"""`measure_effects` agrees with a reference that was written from docs/method.md alone.

The tolerances and the seed were fixed before the first comparison. A few other seeds exceed them, as the page
says under "How far an exact optimiser agrees".
"""

from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats

from hth_core import Covariate, Hyperedge, Recording, measure_effects
from tests import method_reference as reference
from tests.truths.long import FAMILIES, suppressed

SEED = 0
PAIR = "u0", "u1"
# The p-values are compared as z, the margin as a share of itself, and the rest in standard errors.
TOLERANCES = dict.fromkeys(
    ["excess", "low", "high", "se", "spikes_added", "backward", "p_adjusted", "p_finding"], 0.15
) | {"margin": 0.05}


class Case(NamedTuple):
    recording: Recording
    targets: tuple[str, ...] = PAIR
    delay: float = 0.0
    covariate: tuple[np.ndarray, np.ndarray] | None = None


def planted_pair(seed):
    return Case(FAMILIES["Exponential link"](seed).draw(60, 20.0).recording)


def null(seed):
    return Case(FAMILIES["Hidden input to all"](seed).draw(60).recording)


def planted_reader(seed):
    return Case(FAMILIES["Refractory, with inhibition"](seed).draw(90, 30.0, (2,)).recording, ("u2",))


def suppression(seed):
    drawn = FAMILIES["Hidden input to the pair"](seed).draw(120).recording
    return Case(suppressed(drawn, seed), ("u2",))


def delay_segments_and_covariate(seed):
    """A reader answers 12 ms late and is tuned to the covariate. Ten units are too many for a train each."""
    rng, family = np.random.default_rng(seed), FAMILIES["Delayed synapses"]
    trains = dict(family(seed).draw(90, 40.0, (2,)).recording.trains)
    trains |= {f"v{n}": t for n, t in enumerate(family(seed + 1000).draw(90).recording.trains.values())}
    times = np.linspace(0, 90, 901)
    covariate = times, np.sin(0.9 * times) + 0.5 * np.sin(0.23 * times)
    late = trains["u2"] + 0.012
    trains["u2"] = late[rng.random(len(late)) < 0.7 + 0.2 * np.interp(late, *covariate)]
    trains = {unit: t[(t < 40) | ((t > 45) & (t < 90))] for unit, t in trains.items()}
    return Case(Recording.from_trains(trains, segments=[(0, 40), (45, 90)]), ("u2",), 0.012, covariate)


CASES = planted_pair, null, planted_reader, suppression, delay_segments_and_covariate


def from_product(case):
    recording = case.recording
    if case.covariate:
        recording = recording.with_covariates(position=Covariate(*case.covariate))
    candidate = Hyperedge(PAIR, case.targets)
    return measure_effects(recording, [candidate], beta=50.0, delta=0.02, delay=case.delay).table.iloc[0]


def from_page(case):
    segments = np.asarray(case.recording.segments, float)
    data = reference.Data(dict(case.recording.trains), segments, segments, case.covariate)
    return reference.verdict(data, PAIR, case.targets, 50.0, 0.02, case.delay)


def gaps(product, page):
    """How far apart the two are, in the units of `TOLERANCES`. It is infinite if only one has a value."""
    se = page["se"]
    units = {"margin": page["margin"], "spikes_added": se * page["spikes_added"] / page["excess"]}
    found = {}
    for name in TOLERANCES:
        values = np.array([product[name], page[name]], float)
        a, b = stats.norm.isf(values) if name.startswith("p_") else values / units.get(name, se)
        found[name] = 0.0 if a == b or np.isnan(values).all() else np.nan_to_num(abs(a - b), nan=np.inf)
    return found


def beyond_tolerance(product, page):
    return {name: gap for name, gap in gaps(product, page).items() if gap > TOLERANCES[name]}


@pytest.mark.parametrize("draw", CASES)
def test_the_product_does_what_the_page_says(draw):
    case = draw(SEED)
    product, page = from_product(case), from_page(case)
    beyond = beyond_tolerance(product, page)
    assert product["episodes"] == page["episodes"]
    if draw is planted_reader and beyond:
        # Another maximum does not excuse a gap of any size.
        assert "margin" not in beyond and all(beyond.get(name, 0) < 1 for name in ("excess", "low", "high"))
        pytest.xfail("The two optimisers reach different local maxima, with curvatures of 0.1 and 2.3.")
    assert not beyond and product["finding"] == page["finding"]


@pytest.mark.parametrize(
    ("name", "wrong", "column"),
    [
        ("MARGIN", 0.2, "p_adjusted"),
        ("history", lambda age, knots: np.zeros((len(age), 1)), "excess"),
    ],
    ids=["a wider margin", "no history"],
)
def test_a_wrong_reference_disagrees(monkeypatch, name, wrong, column):
    case = planted_pair(SEED)
    monkeypatch.setattr(reference, name, wrong)
    assert column in beyond_tolerance(from_product(case), from_page(case))
