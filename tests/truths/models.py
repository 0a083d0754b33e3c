"""Models with known structure."""

from itertools import combinations

import numpy as np

from hth_core import Model

# Two assemblies that share unit d.
FACTORS = np.array([[1.0, 0.9, 1.1, 0.7, 0, 0, 0], [0, 0, 0, 0.8, 1.1, 0.9, 1.0]]).T * 0.7


def rank_two(size=3):
    """Every group of `size` among seven units, with weights from FACTORS."""
    labels = tuple("abcdefg")
    groups = combinations(range(len(labels)), size)
    edges = {tuple(labels[v] for v in group): FACTORS[list(group)].prod(axis=0).sum() for group in groups}
    return Model(labels, mu=0.4, alpha=0.0, beta=2.0, delta=0.4, edges=edges)


def factor_match(factors):
    """The smaller cosine between fitted and planted components, in their better order."""
    cosines = (factors / np.linalg.norm(factors, axis=0)).T @ (FACTORS / np.linalg.norm(FACTORS, axis=0))
    return max(np.diag(cosines).min(), np.diag(cosines[::-1]).min())


def syn01(weight=0.4):
    alpha = np.zeros((3, 3))
    alpha[2, 0] = 0.3
    return Model(
        tuple("abc"), mu=[0.3, 0.3, 0.4], alpha=alpha, beta=1.0, delta=0.5, edges={("a", "b"): weight}
    )
