"""The figures that the paper (Xu 2026) prints, to set beside ours. No result is computed from them."""

import pandas as pd

RECOVERY_REPLICATES = 25
RECOVERY_SPIKES = 602.7
RECOVERY = pd.DataFrame(
    {
        "mean": [0.294, 0.286, 0.380, 0.292, 0.374],
        "sd": [0.045, 0.020, 0.038, 0.098, 0.096],
        "rmse": [0.044, 0.024, 0.042, 0.097, 0.098],
    },
    index=pd.Index(["μ0", "μ1", "μ2", "α(2→0)", "α(0,1)"], name="parameter"),
)

CONVERGENCE_RANGE = (-1125.1207, -1125.1154)

SEPARATION = pd.DataFrame(
    {"spikes": [552, 485], "gain": [4.587, 0.00018], "delta_s": [2.861, -6.184], "weight": [0.318, 5.7e-12]},
    index=pd.Index(["hyperedge", "pairwise only"], name="truth"),
)

WINDOW = pd.DataFrame(
    {
        "weight": [0.050, 0.172, 0.318, 0.156, 0.043],
        "log_likelihood": [-1089.941, -1089.153, -1085.388, -1088.449, -1089.941],
    },
    index=pd.Index([0.1, 0.25, 0.5, 1.0, 2.0], name="delta"),
)

SCALING_SLOPE = 1.95

AREA_17 = pd.DataFrame(
    {"positive": [5, 5, 4], "mean": [21.391, 12.822, 6.486], "median": [19.801, 9.887, 7.232]},
    index=pd.Index([1, 2, 3], name="top"),
)
