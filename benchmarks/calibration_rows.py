"""The rows of the calibration study. Each takes a seed, and says what one run found."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.networks import nest_network, spycon_network
from data_loaders import load
from hth_core import (
    Hyperedge,
    InputError,
    Recording,
    compare_effects,
    detectable_effect,
    find_readers,
    measure_effects,
    pool_effects,
    sweep_effects,
)
from hth_core.inference import GRID, LEVEL
from hth_core.model.circuits import PAIR, READER
from hth_core.model.neurons import BETA, Drawn
from tests.conftest import DATA
from tests.truths import long, shared_causes, short

Result = dict[str, Any]
Make = Callable[[int], Recording | Drawn]

DRIVES, SECONDS = Hyperedge(PAIR, [READER]), 1200
DIRECTED = ("response", "suppression")
REST = 5390.0  # when linear-track's rat has left the track


class Row(NamedTuple):
    table: str
    truth: str
    runs: int
    run: Callable[[int], Result]


def spikes_of(made: Recording | Drawn) -> Recording:
    return made.recording if isinstance(made, Drawn) else made


def verdict(recording: Recording, edge: tuple[str, ...] = PAIR, beta: float | None = BETA) -> pd.Series:
    return measure_effects(recording, [edge], beta=beta).table.iloc[0]


def rungs(name: str, row: pd.Series) -> Result:
    return {f"{name} passes": row["p_adjusted"] <= LEVEL, f"{name} directed": row["finding"] in DIRECTED}


def in_turn(seed: int) -> str:
    return list(long.FAMILIES)[seed % len(long.FAMILIES)]


def null(make: Make, beta: float | None, reader: bool, scans: int, seed: int) -> Result:
    """Scans are slow, so only the first runs have one. Its best group decides whether any passes."""
    given = measure_effects(recording := spikes_of(make(seed)), [PAIR], beta=beta)
    found = rungs("pair", row := given.table.iloc[0]) | {"undecided": row["outcome"] == "undecided"}
    found |= rungs("reader", verdict(recording, DRIVES)) if reader else {}
    if seed % 1000 < scans:
        found |= rungs("scan", measure_effects(recording, beta=given.beta, top=1).table.iloc[0])
    return found | {"excess": row["excess"]}


def planted(make: Callable[[int], Drawn], edge: tuple[str, ...], seed: int) -> Result:
    recording, truth = make(seed)
    row = verdict(recording, edge)
    found = {"passes": row["p_adjusted"] <= LEVEL, "response": row["finding"] == "response"}
    return found | {
        "covered": row["low"] <= truth <= row["high"],
        "excess": row["excess"],
        "true excess": truth,
    }


def short_planted(truth: short.Truth, seed: int) -> Result:
    row = measure_effects(truth.make(seed), **truth.options).table.iloc[0]
    found = {"passes": row["p_adjusted"] <= LEVEL, "response": row["finding"] == "response"}
    return found | {"not testable": row["outcome"] == "not testable"}


def readers(family: str, seed: int) -> Result:
    """A planted reader must pass a search over the three other units. The others are given."""
    circuit = long.FAMILIES[family](seed)
    ranked = find_readers(circuit.draw(SECONDS, 8.0, targets=(2,)).recording, PAIR, beta=BETA, top=1).table
    found = {"search finds": ranked["p_adjusted"].get(f"{' + '.join(PAIR)} → {READER}", 1) <= LEVEL}
    return found | rungs("synapses", verdict(circuit.converging().draw(SECONDS).recording, DRIVES))


def suppression(family: str, seed: int) -> Result:
    row = verdict(long.suppressed(long.FAMILIES[family](seed).draw(SECONDS).recording, seed), DRIVES)
    return {"suppression": row["finding"] == "suppression", "excess": row["excess"]}


def with_trials(seed: int) -> Result:
    return rungs("pair", verdict(long.two_conditions(in_turn(seed), seed, SECONDS, (5, 5))))


def conditions(weights: tuple[float, float], seed: int) -> Result:
    compared = compare_effects(long.two_conditions(in_turn(seed), seed, SECONDS, weights), PAIR, beta=BETA)
    return {"differ": compared.p_difference <= LEVEL}


def with_behaviour(family: str, seed: int) -> Result:
    circuit, behaviour = shared_causes.FAMILIES[family](seed), shared_causes.behaviour(family, seed, SECONDS)
    plain, driven = (
        circuit.draw(SECONDS, w, (2,)).recording.with_covariates(**behaviour) for w in (0.0, 8.0)
    )
    found = rungs("pair", verdict(plain)) | rungs("reader", verdict(plain, DRIVES))
    return found | rungs("planted", verdict(driven, DRIVES))


def with_irrelevant(kind: str, seed: int) -> Result:
    """Brief shared states need the link's bends, so they show a fit that has lost its way."""
    recording = long.FAMILIES["Brief shared states"](seed).draw(SECONDS / 2).recording
    row = verdict(long.with_irrelevant(kind, recording, seed) if kind != "nothing" else recording)
    return rungs("pair", row) | {"excess": row["excess"]}


def with_noise(seed: int) -> Result:
    """So weak a reader is often missed, so that a loss of power would show."""
    recording = long.FAMILIES[in_turn(seed)](seed).draw(SECONDS, 2.5, (2,)).recording
    noisy = recording.with_covariates(**shared_causes.behaviour("noise", seed, SECONDS))
    return rungs("without", verdict(recording, DRIVES)) | rungs("with noise", verdict(noisy, DRIVES))


def grid(lags: str | None, edge: tuple[str, ...], seed: int) -> Result:
    """Each cell's own result is kept, since the best timing is the one with most power over all the runs."""
    recording = long.FAMILIES[in_turn(seed)](seed).draw(SECONDS).recording
    table = sweep_effects(long.answering(recording, seed, lags, 0.12) if lags else recording, edge).table
    cells = {
        f"{1000 * row.delta:g}/{row.beta:g}/{1000 * row.delay:g}": row.p_adjusted / len(GRID) <= LEVEL
        for row in table.sort_values(["delay", "beta", "delta"]).itertuples()
        if lags
    }
    return rungs("grid", table.iloc[0]) | cells


@cache
def real(name: str) -> Recording:
    return load(DATA / name, layout="cell-per-unit" if name.endswith(".mat") else None)


def track(seed: int, start: float | None = None) -> Recording:
    return long.each_rotated(real("linear-track/spikes.mat").select(start=start), seed)


def whole_search(beta: float, seed: int) -> Result:
    recording = track(seed)
    found = {
        way: measure_effects(
            recording, readers=True, beta=beta, confirm=way == "confirmed", top=5 if way == "confirmed" else 1
        ).table
        for way in ("corrected", "confirmed")
    }
    return {name: value for way, table in found.items() for name, value in rungs(way, table.iloc[0]).items()}


def resting_reader(seed: int) -> Result:
    """In linear-track's real resting spikes, 6/s from one of the ten pairs that fire together most often."""
    rng, rest = np.random.default_rng([seed, 11]), real("linear-track/spikes.mat").select(start=REST)
    pair = long.commonest_pairs(rest, 10)[rng.integers(10)]
    reader = rng.choice([unit for unit in rest.select(top_units=20).labels if unit not in pair])
    recording, edge = long.with_reader(rest, pair, str(reader), 6.0, rng), Hyperedge(pair, [str(reader)])
    found = rungs("given", verdict(recording, edge))
    for way in ("corrected", "confirmed"):
        table = measure_effects(
            recording, readers=True, beta=BETA, confirm=way == "confirmed", seed=seed
        ).table
        own = table[
            [Hyperedge(*each) == edge for each in zip(table["members"], table["targets"], strict=True)]
        ]
        found |= rungs(way, own.iloc[0] if len(own) else pd.Series({"p_adjusted": 1.0, "finding": "none"}))
    return found


def weak_reader(seed: int) -> Result:
    recording, truth = long.FAMILIES[in_turn(seed)](seed).draw(SECONDS, 5.0, (2,))
    name, found = f"{' + '.join(PAIR)} → {READER}", {}
    for way in ("corrected", "confirmed"):
        table = measure_effects(
            recording,
            readers=True,
            beta=BETA,
            confirm=way == "confirmed",
            seed=seed,
            top=5 if way == "confirmed" else 1,
        ).table
        found[f"{way} finds"] = table["p_adjusted"].get(name, 1) <= LEVEL
        if name in table.index:
            found[f"{way} covers"] = bool(table.loc[name, "low"] <= truth <= table.loc[name, "high"])
    return found


def pooled(seed: int) -> Result:
    """3 to 12 recordings of 300 s, whose weights vary. The truth is the mean excess of many more."""
    rng, family = np.random.default_rng([seed, 11]), long.FAMILIES[in_turn(seed)]

    def draw(number: int, seconds: float) -> Drawn:
        return family(1000 * seed + number).draw(seconds, rng.uniform(3, 9))

    results = {
        f"{n}": measure_effects(draw(n, 300).recording, [PAIR], beta=BETA) for n in range(3 + seed % 10)
    }
    summary, truth = pool_effects(results).summary, np.mean([draw(100 + n, 100).excess for n in range(60)])
    return {
        "covered": summary["low"] <= truth <= summary["high"],
        "excess": summary["excess"],
        "true excess": truth,
    }


def detectable(make: Callable[[int, float], Drawn], edge: tuple[str, ...], seed: int) -> Result:
    """The size comes from one recording, and is planted by other code in another of the same network."""
    try:
        size = detectable_effect(
            make(seed, 0.0).recording.select(stop=SECONDS / 2), edge, beta=BETA, seed=seed
        ).excess
    except InputError:
        return {}
    weight = 5.0
    for _ in range(3):
        weight *= size / max(make(seed, weight).excess, size / 4)
    found = verdict(make(seed, weight).recording.select(start=SECONDS / 2), edge)
    return {"passes": found["p_adjusted"] <= LEVEL, "size": size}


def rows() -> list[Row]:
    def drawing(families: dict[str, Any]) -> dict[str, Callable[..., Drawn]]:
        return {
            name: lambda seed, seconds, weight=0.0, targets=(0, 1), family=family: family(seed).draw(
                seconds, weight, targets
            )
            for name, family in families.items()
        }

    neurons, causes = drawing(long.FAMILIES), drawing(shared_causes.FAMILIES)
    rotated = {
        name: lambda *given, path=path, **more: long.rotated(real(path), *given, **more)
        for name, path in {"Human units, rotated": "nwb", "Cat units, rotated": "pvc-3/drifting_bar"}.items()
    }
    usual = neurons | rotated | {"NEST, integrate-and-fire": nest_network, "spycon network": spycon_network}
    found, title = [], "No hyperedge, 1,200 s"
    for name, make in (usual | causes | shared_causes.NULLS).items():
        found.append(
            Row(
                title,
                name,
                100,
                partial(null, partial(make, seconds=SECONDS), BETA, True, 20 * (name in usual)),
            )
        )
    stimulated = partial(null, lambda seed: long.shuffled(real("pvc-3/drifting_bar"), seed), BETA, True, 20)
    found.append(Row(title, "Cat units, trials shuffled", 100, stimulated))
    alike = partial(
        null, lambda seed: long.shuffled(real("pvc-3/drifting_bar"), seed, ["t26", "t27"]), BETA, False, 0
    )
    found.append(Row(title, "Cat units t26 and t27, trials shuffled", 40, alike))
    for name, make in usual.items():
        if not name.startswith("Cat"):  # it is shorter than that
            found.append(
                Row(
                    "No hyperedge, 3,600 s",
                    name,
                    40,
                    partial(null, partial(make, seconds=3600), BETA, False, 5),
                )
            )
    for name, make in (neurons | rotated | causes).items():
        found.append(
            Row("Planted pair", name, 100, partial(planted, partial(make, seconds=SECONDS, weight=5.0), PAIR))
        )
    for name, make in (neurons | causes).items():
        make = partial(make, seconds=SECONDS, weight=8.0, targets=(2,))
        found.append(Row("Planted reader", name, 100, partial(planted, make, DRIVES)))
    for name, truth in short.NULLS.items():
        if "candidates" not in truth.options:  # every row has both a given pair and a scan
            found.append(
                Row(
                    "No hyperedge, 60 s",
                    name,
                    100,
                    partial(null, truth.make, truth.options.get("beta"), False, 100),
                )
            )
    for name, size, weights in (("Pair", 2, (8, 12, 17)), ("Triplet", 3, (10, 16, 26, 40))):
        found += [
            Row("Planted, 30 s", f"{name}, {w}/s", 200, partial(short_planted, short.planted(size, w)))
            for w in weights
        ]
    found.append(Row("Planted, with trials", "The eight families in turn", 40, with_trials))
    found += [Row("Readers", name, 40, partial(readers, name)) for name in long.FAMILIES]
    found += [Row("Suppression", name, 100, partial(suppression, name)) for name in long.FAMILIES]
    for name, pair in {"No hyperedge": (0, 0), "5/s in both": (5, 5), "0 and 10/s": (0, 10)}.items():
        found.append(Row("Conditions with unequal rates", name, 80, partial(conditions, pair)))
    for name in ("Head-direction cells", "Place cells with theta", "A cue at irregular times"):
        found.append(Row("With the true covariate", name, 100, partial(with_behaviour, name)))
    found.append(Row("With a covariate of noise", "A reader of 2.5/s", 100, with_noise))
    for kind in ("nothing", *long.IRRELEVANT):
        found.append(Row("Brief states, with something irrelevant", kind, 40, partial(with_irrelevant, kind)))
    found += [Row("The grid", lags, 100, partial(grid, lags, DRIVES)) for lags in long.LAGS]
    found.append(Row("The grid", "No hyperedge, reader", 100, partial(grid, None, DRIVES)))
    found.append(Row("The grid", "No hyperedge, pair", 100, partial(grid, None, PAIR)))
    found += [
        Row("Whole search", f"linear-track rotated, β = {b:g}", 100, partial(whole_search, b))
        for b in (50.0, 7.0)
    ]
    found.append(Row("Corrected or confirmed, at rest", "linear-track, a reader of 6/s", 40, resting_reader))
    found.append(Row("Corrected or confirmed", "A reader of 5/s", 100, weak_reader))
    found.append(Row("Pooled", "3 to 12 recordings", 100, pooled))
    for name, edge, targets in (("Pair", PAIR, (0, 1)), ("Reader", DRIVES, (2,))):
        make = partial(lambda targets, seed, w: neurons[in_turn(seed)](seed, SECONDS, w, targets), targets)
        found.append(Row("Detectable effect", name, 100, partial(detectable, make, edge)))
    make = partial(lambda seed, w: rotated["Human units, rotated"](seed, SECONDS, w))
    return [*found, Row("Detectable effect", "Human units, rotated", 100, partial(detectable, make, PAIR))]
