"""Spiking networks with pairwise synapses only, from simulators that are not ours."""

import os

import numpy as np

from hth_core import Recording
from tests.conftest import DATA

_UNITS = 5


def nest_network(seed: int, seconds: float) -> Recording:
    """Leaky integrate-and-fire units with private noise. u0 and u1 excite each other, and u4 inhibits."""
    os.environ["PYNEST_QUIET"] = "1"
    import nest

    rng = np.random.default_rng([seed, 6])
    nest.ResetKernel()
    nest.set(resolution=1.0, rng_seed=seed + 1, verbosity=nest.VerbosityLevel.ERROR)
    cell = {"tau_m": 20.0, "t_ref": 2.0, "tau_syn_ex": 5.0, "tau_syn_in": 8.0}
    units = nest.Create("iaf_psc_exp", _UNITS, cell | {"I_e": rng.uniform(115, 135, _UNITS).tolist()})
    nest.Connect(
        nest.Create("noise_generator", params={"std": 250.0, "dt": 1.0}), units, syn_spec={"delay": 3.0}
    )
    links = rng.random((_UNITS, _UNITS)) < 0.5
    links[0, 1] = links[1, 0] = True
    for source, target in np.argwhere(links & ~np.eye(_UNITS, dtype=bool)).tolist():
        weight = rng.uniform(60, 140) * (-1 if source == _UNITS - 1 else 1)
        nest.Connect(units[source], units[target], syn_spec={"weight": weight, "delay": 3.0})
    recorder = nest.Create("spike_recorder")
    nest.Connect(units, recorder, syn_spec={"delay": 3.0})
    nest.Simulate(1000 * seconds)
    times, senders = np.array(recorder.events["times"]) / 1000, np.array(recorder.events["senders"])
    return Recording.from_trains({f"u{n}": times[senders == n + 1] for n in range(_UNITS)}, 0, seconds)


def spycon_network(seed: int, seconds: float) -> Recording:
    """A span of one 3,600 s simulation: two connected units as u0 and u1, and three of the other 18."""
    rng, saved = np.random.default_rng([seed, 6]), np.load(DATA / "network" / "spycon_long.npz")
    times, ids, edges = saved["times"], saved["ids"], saved["marked_edges"]
    pair = rng.choice(edges[np.nan_to_num(edges[:, 2]) != 0, :2])
    units = [*pair, *rng.choice(np.setdiff1d(ids, pair), _UNITS - 2, replace=False)]
    whole = Recording.from_trains(
        {f"u{n}": np.sort(times[ids == unit]) for n, unit in enumerate(units)}, 0, 3600
    )
    start = rng.uniform(0, 3600 - seconds)
    return whole.select(start=start, stop=start + seconds)
