"""Errors that plainly depend on each other, within blocks or in time, which makes standard errors too small."""

import numpy as np
import scipy

from pdmt._types import Bools, Floats, Ints
from pdmt.models._columns import Columns, squares
from pdmt.models._design import NOTHING_LEFT, Design
from pdmt.models._least_squares import LeastSquares
from pdmt.models._spread import HARMFUL_RATIO
from pdmt.models._welch import GroupVariances, group_grams

_MOST_DIRECTIONS = 20
_FALSE_ALARM = 1e-4
_STANDARD_ERRORS = 4
# The share of an estimate's variance that Welch's formula must find, whichever group varies most.
_LEAST_SHARE = 0.9


def _directions(design: Design) -> Floats:
    """Rows of length 1 with the weight of each sample in an estimate."""
    rows = np.vstack(design.contrasts)[:_MOST_DIRECTIONS] @ design.basis
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def _residuals(columns: Columns, design: Design) -> tuple[Floats, Floats, Bools]:
    """The residuals, their degrees of freedom, and whether they are more than rounding."""
    fit = LeastSquares(design.basis, design.absorbed, columns.present)
    residuals = fit.solve(columns.values)[1]
    return residuals, fit.df, columns.exceed_rounding(squares(residuals))


def vary_between_blocks(columns: Columns, design: Design) -> Bools:
    """The columns where an effect varies from block to block by more than the pooled variance allows.

    Replicates of a subject do that, and so do visits whose differences are not equally variable.
    """
    blocks, found = design.absorbed, np.zeros(columns.values.shape[1], bool)
    if blocks is None or blocks.count < 2:
        return found
    residuals, df, varies = _residuals(columns, design)
    directions = _directions(design)
    for direction in directions:
        weights = direction[:, None] * (np.ones(1) if columns.present is None else columns.present)
        blocks.centre(weights, columns.present)
        lengths = blocks.sums(np.square(weights))
        counts = lengths > NOTHING_LEFT
        between = (np.square(blocks.sums(weights * residuals)) * counts / np.maximum(lengths, NOTHING_LEFT)).sum(axis=0)
        own_df = counts.sum(axis=0) - 1
        with np.errstate(divide="ignore", invalid="ignore"):
            share = np.minimum(between / squares(residuals), 1)
            is_plain = scipy.special.betainc((df - own_df) / 2, own_df / 2, 1 - share) < _FALSE_ALARM / len(directions)
        found |= is_plain & (share * df > HARMFUL_RATIO * own_df) & (df - own_df >= 1) & (own_df >= 1)
    return found & varies


def harmful_autocorrelation(columns: Columns, design: Design, order: Ints) -> float | None:
    """The mean correlation of successive residuals, if it is both beyond chance and enough to matter."""
    residuals, _, varies = _residuals(columns, design)
    if not varies.any():
        return None
    units = residuals[order][:, varies] / np.sqrt(squares(residuals[:, varies]))
    products, directions = (units[1:] * units[:-1]).mean(axis=1), _directions(design)[:, order]
    correlation = float(products.sum())
    if correlation <= _STANDARD_ERRORS * max(np.sqrt(products.size) * products.std(), NOTHING_LEFT):
        return None
    # For two series of order 1, the variance of the estimate grows by the factor (1 + joint) / (1 - joint).
    joint = correlation * (directions[:, 1:] * directions[:, :-1]).sum(axis=1).max()
    return correlation if 1 + joint > HARMFUL_RATIO * (1 - joint) else None


def mixes_variances(design: Design) -> bool:
    """Whether small blocks mix the groups' variances in the residuals, so that no number of them mends Welch's test."""
    if design.equal_var or design.absorbed is None or design.absorbed.count < 2:
        return False
    model = design.unabsorbed
    fit = LeastSquares(model.basis, None, None)
    grams, counts = group_grams(model.basis, design.groups, None)
    flat = grams.reshape(len(grams), -1)
    # What the variance of each group adds to the mean sum of squared residuals of each group.
    added = flat @ flat.T + np.diag(counts[:, 0] - 2 * np.einsum("gfii->g", grams))
    for contrast in model.contrasts[:_MOST_DIRECTIONS]:
        weights = GroupVariances.of(contrast, fit, grams, counts).weights.reshape(len(grams), -1)
        true = (contrast @ grams[:, 0] @ contrast.T).reshape(len(grams), -1)
        sizes = (true * true).sum(axis=1)
        if (((added @ weights) * true).sum(axis=1) < _LEAST_SHARE * sizes)[sizes > NOTHING_LEFT * sizes.max()].any():
            return True
    return False
