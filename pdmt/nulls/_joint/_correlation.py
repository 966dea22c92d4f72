"""Reading and factoring the correlation of a Gaussian model."""

from contextlib import suppress
from typing import Any

import numpy as np

from pdmt._messages import counted, listing
from pdmt._types import Floats
from pdmt.nulls._argument import as_argument
from pdmt.nulls._joint._null import read_matrix

# Factoring is cubic.
MOST_TESTS_WITH_COV = 5000
# What a matrix that was stored in single precision may be off by.
_SLACK = 1e-6
# A statistic with no more variance of its own than this is a combination of the others.
_SINGULAR = 1e-10


def read_covariance(cov: Any) -> tuple[Floats, Any]:
    """The correlation matrix, and the layout of its tests."""
    matrix = _finite("cov", cov)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"cov must be a square matrix, not of shape {matrix.shape}.")
    if len(matrix) > MOST_TESTS_WITH_COV:
        raise ValueError(f"cov is for at most {MOST_TESTS_WITH_COV:,} tests, not {len(matrix):,}. Give loadings=.")
    if not as_argument(cov).has_same_rows_and_columns():
        raise ValueError("cov must have the same labels, in the same order, on its rows and on its columns.")
    variances = matrix.diagonal()
    if (variances <= 0).any():
        raise ValueError(f"cov must have variances above 0 on its diagonal, not {listing([variances.min()])}.")
    matrix = matrix / np.sqrt(variances) / np.sqrt(variances)[:, None]
    if np.abs(matrix - matrix.T).max() > _SLACK:
        raise ValueError("cov must be symmetric. For a matrix of factor loadings, use loadings=.")
    try:
        np.linalg.cholesky(matrix + _SLACK * np.sqrt(len(matrix)) * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        raise ValueError("cov is not positive semi-definite, so no statistics have this covariance.") from None
    matrix = np.clip((matrix + matrix.T) / 2, -1, 1)
    np.fill_diagonal(matrix, 1.0)
    return matrix, _layout_of_rows(cov, matrix)


def read_loadings(loadings: Any) -> tuple[Floats, Any]:
    """A row per test, and the layout of the tests. The factors lie along the last of several axes."""
    matrix = _finite("loadings", loadings)
    layout = _layout_of_rows(loadings, matrix)
    matrix = matrix.reshape(layout.size, -1)
    shared = (matrix**2).sum(axis=1)
    if (excess := shared > 1 + _SLACK).any():
        raise ValueError(
            f"loadings are for statistics of variance 1, but the squares add up to more in "
            f"{counted(int(excess.sum()), 'row')}: {listing(shared[excess])}. "
            "Divide each row by the standard deviation of its statistic."
        )
    return matrix, layout


def square_root(correlation: Floats) -> Floats:
    """Factor the correlation matrix into loadings. Rounding cannot change the choice, so a seed repeats its draws."""
    with suppress(np.linalg.LinAlgError):
        factor = np.asarray(np.linalg.cholesky(correlation), float)
        if (factor.diagonal() ** 2 > _SINGULAR).all():
            return factor
    values, vectors = np.linalg.eigh(correlation)
    kept = values > _SLACK * np.sqrt(len(values))
    values, vectors = values[kept], vectors[:, kept]
    # Eigenvectors have arbitrary signs and rotations. Turning them towards a fixed matrix removes both.
    left, _, right = np.linalg.svd(vectors.T @ np.random.default_rng(0).standard_normal(vectors.shape))
    return vectors * np.sqrt(values) @ left @ right


def _finite(argument: str, value: Any) -> Floats:
    matrix = read_matrix(argument, value).astype(float)
    if matrix.ndim == 0 or matrix.size == 0 or not np.isfinite(matrix).all():
        raise ValueError(f"{argument} must hold finite numbers, with a row per test and none missing.")
    return matrix


def _layout_of_rows(given: Any, matrix: Floats) -> Any:
    return as_argument(given).layout(matrix.shape[:-1] or matrix.shape)
