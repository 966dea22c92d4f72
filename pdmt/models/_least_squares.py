"""Least squares of many features at once, each on the samples that it has."""

from typing import Any

import numpy as np

from pdmt._types import Bools, Floats
from pdmt.models._blocks import Blocks

# A direction of the model is lost if the observed samples keep less than this share of its sum of squares.
LOST = 1e-11
# Below this determinant, a Gram matrix may be singular.
_SAFELY_INVERTED = 1e-6
# Values in the table of all the products of two rows.
_MOST_PRODUCTS = 1 << 22


class LeastSquares:
    """The fit on orthonormal ``rows`` and the ``absorbed`` means.

    Its matrices are stacked by feature. Where there are no gaps, one stands for all.
    """

    def __init__(self, rows: Floats, absorbed: Blocks | None, present: Floats | None) -> None:
        self.rows, self._absorbed, self._present = rows, absorbed, present
        n_means: Any = 0 if absorbed is None else absorbed.count
        if present is None:
            self.inverse, self._lost = np.eye(len(rows))[None], np.zeros((1, len(rows), 0))
            self.df = np.array([rows.shape[1] - n_means - len(rows)], float)
            return
        grams = gram_matrices(rows, present)
        if absorbed is not None:
            counts = absorbed.sums(present)
            n_means = np.count_nonzero(counts, axis=0)
            totals = _block_totals(rows, absorbed, present) / np.sqrt(np.maximum(counts, 1))
            grams -= np.einsum("ibf,jbf->fij", totals, totals)
        self.inverse, self._lost = _invert(grams)
        self.df = present.sum(axis=0) - n_means - len(rows) + self._lost.any(axis=1).sum(axis=1)

    def solve(self, values: Floats) -> tuple[Floats, Floats]:
        """The coefficients and the residuals of values that are free of the absorbed means, and 0 in the gaps."""
        coefficients = self.rows @ values
        if self._present is not None:
            coefficients = np.einsum("fij,jf->if", self.inverse, coefficients)
        fitted = np.dot(self.rows.T, coefficients)
        if self._present is not None:
            fitted *= self._present
            if self._absorbed is not None:
                self._absorbed.centre(fitted, self._present)
        return coefficients, np.subtract(values, fitted, out=fitted)

    def can_estimate(self, contrast: Floats) -> Bools:
        outside = np.square(contrast @ self._lost).sum(axis=(1, 2))
        return outside <= LOST * np.square(contrast).sum()


def gram_matrices(rows: Floats, present: Floats) -> Floats:
    """Features × rows × rows: the products of the rows over the samples that each feature has."""
    n_rows, n_samples = rows.shape
    if n_rows**2 * n_samples > _MOST_PRODUCTS:
        return np.stack([(rows * each) @ rows.T for each in present.T])
    products = (rows[:, None] * rows).reshape(n_rows**2, n_samples)
    return (present.T @ products.T).reshape(present.shape[1], n_rows, n_rows)


def _block_totals(rows: Floats, blocks: Blocks, present: Floats) -> Floats:
    """Rows × blocks × features."""
    if blocks.count == 1:
        return (rows @ present)[:, None]
    totals = np.empty((len(rows), blocks.count, present.shape[1]))
    for total, row in zip(totals, rows, strict=True):
        total[:] = blocks.sums(row[:, None] * present)
    return totals


def _invert(grams: Floats) -> tuple[Floats, Floats]:
    """The pseudo-inverse of each matrix, and as columns the directions in which it is singular."""
    # No eigenvalue exceeds 1, so none is below the determinant.
    doubtful = np.linalg.det(grams) < _SAFELY_INVERTED
    if not doubtful.any():
        return np.asarray(np.linalg.inv(grams), float), np.zeros((len(grams), grams.shape[1], 0))
    inverses, lost = np.empty_like(grams), np.zeros_like(grams)
    inverses[~doubtful] = np.linalg.inv(grams[~doubtful])
    values, vectors = np.linalg.eigh(grams[doubtful])
    kept = (values > LOST)[:, None]
    inverses[doubtful] = (vectors * kept / np.maximum(values, LOST)[:, None]) @ vectors.swapaxes(1, 2)
    lost[doubtful] = vectors * ~kept
    return inverses, lost
