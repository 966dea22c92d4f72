"""Features whose spread plainly does not suit a t or F test: unequal variances, and rare binary outcomes."""

import numpy as np
import scipy

from pdmt._types import Bools, Floats
from pdmt.models._columns import Columns, squares
from pdmt.models._design import Design
from pdmt.models._least_squares import LeastSquares
from pdmt.models._ranks import medians, midranks

# If an estimate's true variance is this many times the pooled one, a test at 0.05 rejects twice too often.
HARMFUL_RATIO = 1.4
_FALSE_ALARM = 1e-4
# Cochran's rule for the expected count of a cell.
FEW_EVENTS = 5


def are_binary(values: Floats) -> Bools:
    """The columns that hold only 0 and 1, and gaps."""
    return ((values == 0) | (values == 1) | np.isnan(values)).all(axis=0)


def have_few_events(values: Floats, design: Design) -> Bools:
    """Of binary columns, those whose rarer value is expected only a few times in the smallest group."""
    present, share = ~np.isnan(values), np.nanmean(values, axis=0)
    smallest = (
        present.sum(axis=0) if design.kind == "slope t" else design.groups.sums(present.astype(float)).min(axis=0)
    )
    return np.minimum(share, 1 - share) * smallest < FEW_EVENTS


def pools_variances(design: Design) -> bool:
    return design.equal_var and not design.ranks and design.kind != "slope t" and design.groups.count > 1


def understate_variance(columns: Columns, design: Design, n_tests: int) -> Bools:
    """The columns where the groups that weigh most in a contrast vary more: beyond chance, and enough to matter."""
    residuals, present = _even_residuals(columns, design)
    groups, counts = design.groups, design.groups.sums(present.astype(float))
    # Contrasts × groups: the share of each group in the variance of the estimate.
    shares = np.array(
        [groups.sums(squares(design.only(at).tested)[:, None])[:, 0] for at in range(len(design.contrasts))]
    )
    shares /= shares.sum(axis=1, keepdims=True)
    left = groups.sums(residuals**2)
    with np.errstate(divide="ignore", invalid="ignore"):
        is_harmful = shares @ (left / counts) > HARMFUL_RATIO * left.sum(axis=0) / counts.sum(axis=0)
        if (found := is_harmful.any(axis=0)).any():
            z = _rank_scores(np.where(present, residuals, np.nan)[:, found], design, shares, counts[:, found])
            is_plain = z > -scipy.special.ndtri(_FALSE_ALARM / n_tests)
            found[found] = (is_plain & is_harmful[:, found]).any(axis=0)
    return found


def _even_residuals(columns: Columns, design: Design) -> tuple[Floats, Bools]:
    """Residuals of one variance, and which of them say anything: a sample alone in its block does not."""
    residuals = LeastSquares(design.basis, design.absorbed, columns.present).solve(columns.values)[1]
    free = 1 - squares(design.basis)
    if design.absorbed is not None:
        free -= 1 / design.absorbed.sizes[design.absorbed.codes]
    present = (free > 0.1)[:, None] & columns.exceed_rounding(squares(residuals))
    if columns.present is not None:
        present &= columns.present > 0
    return np.where(present, residuals / np.sqrt(np.maximum(free, 0.1))[:, None], 0.0), present


def _rank_scores(residuals: Floats, design: Design, shares: Floats, counts: Floats) -> Floats:
    """A z per contrast and column, from ranks of the distances to the groups' medians, which no outlier can sway."""
    middles = np.array([medians(residuals[each]) for each in design.groups.members])
    n = counts.sum(axis=0)
    ranks = np.nan_to_num(midranks(np.abs(residuals - middles[design.x])) - (n + 1) / 2)
    # The weights of the samples are shares / counts, which add up to 1.
    spread = shares**2 @ (1 / counts) - 1 / n
    return shares @ (design.groups.sums(ranks) / counts) / np.sqrt(spread * squares(ranks) / (n - 1))
