"""The correlations between the estimates of a feature's contrasts, which depend on the samples that it has."""

import numpy as np

from pdmt._types import Floats
from pdmt.models._columns import Columns
from pdmt.models._design import Design
from pdmt.models._least_squares import LeastSquares
from pdmt.models._welch import group_grams


def contrast_correlations(columns: Columns, design: Design) -> Floats:
    """Features × contrasts × contrasts, for t contrasts. Where all the features have the same, one stands for all."""
    model = design if design.equal_var else design.unabsorbed
    fit = LeastSquares(model.basis, model.absorbed, columns.present)
    contrasts = np.vstack(model.contrasts)
    solved = contrasts @ fit.inverse
    if design.equal_var:
        return as_correlations(solved @ contrasts.T)
    grams, counts = group_grams(model.basis, design.groups, columns.present)
    df = counts - np.einsum("fij,gfij->gf", fit.inverse, grams)
    variances = design.groups.sums(np.square(fit.solve(columns.values)[1])) / np.maximum(df, 1e-6)
    return as_correlations(solved @ (variances[..., None, None] * grams).sum(axis=0) @ solved.swapaxes(1, 2))


def as_correlations(covariances: Floats) -> Floats:
    """Scale covariances to correlations. A contrast with no variance is not tested, and is made independent."""
    variances = np.einsum("fii->fi", covariances)
    scales = np.where(variances > 1e-20 * variances.max(axis=1, keepdims=True), variances, np.inf) ** -0.5
    correlations = covariances * scales[:, :, None] * scales[:, None]
    np.einsum("fii->fi", correlations)[:] = 1
    return correlations
