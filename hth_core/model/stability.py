"""The spectral radius of a branching matrix, without finding all its eigenvalues."""

import numpy as np
import scipy

from hth_core.support.arrays import Floats
from hth_core.support.tasks import single_threaded_blas

# Up to this many units, finding every eigenvalue is as quick.
_SMALL = 150


def spectral_radius(matrix: Floats) -> float:
    """Of a non-negative matrix: the largest among its strongly connected blocks."""
    with single_threaded_blas():
        if len(matrix) <= _SMALL:
            return _from_all_eigenvalues(matrix)
        graph = scipy.sparse.csr_array(matrix)
        _, block = scipy.sparse.csgraph.connected_components(graph, connection="strong")
        blocks = (np.flatnonzero(block == each) for each in np.flatnonzero(np.bincount(block) > 1))
        return max(
            [float(matrix.diagonal().max()), *(_perron_root(graph[units][:, units]) for units in blocks)]
        )


def _perron_root(block: "scipy.sparse.csr_array") -> float:
    """By Arnoldi iteration. In such a block, only the largest eigenvalue has an eigenvector of one sign."""
    if (size := block.shape[0]) > _SMALL:
        try:
            (value,), vectors = scipy.sparse.linalg.eigs(block, 1, which="LR", v0=np.ones(size), maxiter=200)
            if abs(vectors.sum()) > (1 - 1e-9) * np.abs(vectors).sum():
                return float(value.real)
        except scipy.sparse.linalg.ArpackError:
            pass
    return _from_all_eigenvalues(block.toarray())


def _from_all_eigenvalues(matrix: Floats) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())
