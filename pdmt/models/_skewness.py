"""Whether the features are plainly skewed, in a design whose test is not robust to that."""

import numpy as np
import scipy

from pdmt._types import Alternative, Floats, Ints
from pdmt.models._accuracy import HARMLESS
from pdmt.models._columns import Columns, squares
from pdmt.models._design import Design
from pdmt.models._least_squares import LeastSquares

# The most features, and the most values, that are looked at.
_MOST_FEATURES = 256
_MOST_VALUES = 1 << 18
# Skewness counts only if its mean reaches the first of these, and lies as many standard errors from 0 as the second.
_SLIGHT = 0.5
_STANDARD_ERRORS = 5


def spread_out(positions: Ints, n_samples: int) -> Ints:
    """Choose the features to pass to `plain_skewness`."""
    most = min(_MOST_FEATURES, max(1, _MOST_VALUES // n_samples))
    return positions[:: -(-positions.size // most) or 1]


def may_mind_skew(design: Design) -> bool:
    return not design.equal_var or _sensitivity(design, np.ones(design.n_samples)) > 1e-6


def _sensitivity(design: Design, spreads: Floats) -> float:
    """The largest skewness of an estimate, for errors of skewness 1 with these SDs. Groups that are alike cancel it."""
    shares = [0.0]
    for contrast in design.contrasts:
        rows = contrast @ design.basis
        if len(rows) > 1:
            if design.groups.count > 1 and design.equal_var and np.ptp(design.groups.sizes) == 0:
                continue
            # The sign of the sample that has the most influence.
            rows = rows[:, squares(rows).argmax()][None] @ rows
        weights = rows[0] * spreads
        shares.append(abs(weights**2 @ weights) / max(weights @ weights, 1e-200) ** 1.5)
    return max(shares)


def plain_skewness(columns: Columns, design: Design, n_tests: int, alternative: Alternative) -> float | None:
    """The mean skewness of the residuals, if it is both beyond chance and enough to matter among so many tests."""
    residuals = LeastSquares(design.basis, design.absorbed, columns.present).solve(columns.values)[1]
    varies = columns.exceed_rounding(squares(residuals))
    if not varies.any():
        return None
    n, units = np.broadcast_to(columns.n, varies.shape)[varies], residuals[:, varies]
    units /= np.sqrt(squares(units))
    z = units * np.sqrt(n)
    # Summed over the samples, each feature's skewness; the second term is for its mean having been estimated.
    influences = z * (z * z - 3) / n
    skewness = float(influences.sum(axis=0).mean())
    if abs(skewness) <= max(_SLIGHT, _STANDARD_ERRORS * _standard_error(influences, units, n.mean())):
        return None
    spreads = np.ones(design.n_samples)
    if not design.equal_var:
        spreads = np.sqrt(np.bincount(design.x, squares(units.T)) / design.groups.sizes)[design.x]
    # An estimate of skewness g changes the two tails beyond t by the factors exp(± g t³ / 3).
    change = abs(skewness) * _sensitivity(design, spreads) * abs(scipy.special.ndtri(0.025 / n_tests)) ** 3 / 3
    return skewness if change > (np.arccosh if alternative == "two-sided" else np.log)(HARMLESS) else None


def _standard_error(influences: Floats, units: Floats, n: float) -> float:
    """The larger of two: for Gaussian features with these correlations, and from the spread between the samples."""
    correlations = units.T @ units
    gaussian = 6 / n * max((correlations * correlations * correlations).mean(), 1 / units.shape[1])
    return float(np.sqrt(max(gaussian, len(units) * influences.mean(axis=1).var())))
