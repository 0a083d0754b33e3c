"""How the demo files were made. Saved analyses hold their digests, so add a demo rather than redraw one."""

from typing import Any

import numpy as np

from hth_app.demos import BETA, DELTA, DURATION, FOLDER, TICKS_PER_SECOND, TRIPLET, WEIGHT
from hth_core import Model, simulate

labels = tuple(f"n{unit:02}" for unit in range(1, 13))
members = [labels.index(label) for label in TRIPLET]
generator = np.random.default_rng(0)
mu = generator.uniform(1.0, 5.0, 12)
mu[members] = 5.0
alpha = BETA * generator.uniform(0.05, 0.2, (12, 12)) * (generator.random((12, 12)) < 0.2)
# The triplet's members excite each other in both demos, so co-firing alone does not tell them apart.
alpha[members, np.roll(members, 1)] = 0.15 * BETA

for name, edges in {"triplet": {TRIPLET: WEIGHT}, "pairwise": {}}.items():
    drawn = simulate(Model(labels, mu=mu, alpha=alpha, beta=BETA, delta=DELTA, edges=edges), DURATION)
    intervals: dict[str, Any] = {
        label: np.diff(np.unique((train * TICKS_PER_SECOND).astype(np.int32)), prepend=np.int32(0))
        for label, train in drawn.trains.items()
    }
    np.savez_compressed(FOLDER / f"{name}.npz", **intervals)
