"""A few eigenpairs of a symmetric matrix, without paying for all of them."""

import numpy as np

from roomgeom.arrays import Floats

SMALL = 150  # rows; up to here a full decomposition is as quick as any iteration
SPARE_VECTORS = 4  # beyond those wanted, so that close eigenvalues converge together
MOST_BLOCKS = 25  # a spectrum that needs more has no gap to exploit
RESIDUAL = 1e-11  # of the largest eigenvalue; at this an eigenpair is as good as LAPACK's


def leading_eigenpairs(
    matrix: Floats, count: int, *, by_magnitude: bool = False
) -> tuple[Floats, Floats]:
    """Return the `count` largest eigenvalues, in falling order, and their vectors as columns.

    A large matrix goes through block Lanczos iteration, which unlike the single-vector kind
    finds repeated eigenvalues, as of a ring or a grid.
    """
    size, width = len(matrix), count + SPARE_VECTORS
    blocks = min(MOST_BLOCKS, size // (3 * width)) if size > SMALL else 0
    basis = images = np.empty((size, 0))
    block = np.random.default_rng(0).standard_normal((size, width)) if blocks else basis
    for _ in range(blocks):
        for _ in range(2):  # once the range is exhausted, one pass leaves only rounding error
            block = np.linalg.qr(block - basis @ (basis.T @ block))[0]
        basis = np.hstack([basis, block])
        block = matrix @ block
        images = np.hstack([images, block])
        values, mixture = _leading(basis.T @ images, count, by_magnitude)
        vectors = basis @ mixture
        if np.linalg.norm(images @ mixture - vectors * values) <= RESIDUAL * abs(values[0]):
            return values, vectors
    return _leading(matrix, count, by_magnitude)


def _leading(matrix: Floats, count: int, by_magnitude: bool) -> tuple[Floats, Floats]:
    values, vectors = np.linalg.eigh(matrix)
    order = np.argsort(-np.abs(values) if by_magnitude else -values)[:count]
    return values[order], vectors[:, order]
