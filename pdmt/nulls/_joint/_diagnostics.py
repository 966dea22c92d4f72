"""Quick looks at a few features of a permutation test, for signs that an assumption plainly fails."""

import numpy as np

from pdmt.models._accuracy import rough_below
from pdmt.models._columns import Columns
from pdmt.models._skewness import may_mind_skew, plain_skewness, spread_out
from pdmt.nulls._joint._built_in import BuiltInDraws
from pdmt.nulls._joint._linear import LinearDraws
from pdmt.nulls._joint._resampled import ResampledDraws

TAIL = 0.001
# The draws times the features, and times the samples, that are looked at.
_VALUES = 1 << 18
_DESIGN_VALUES = 1 << 20
_MOST_DRAWS = 2000


def skewness_of(draws: ResampledDraws) -> float | None:
    """The features' mean skewness, if that is plain and the design is sensitive to it."""
    if not (isinstance(draws, BuiltInDraws) and draws.width and may_mind_skew(draws.design)):
        return None
    chosen = spread_out(np.arange(draws.width), draws.design.n_samples)
    return plain_skewness(Columns.with_gaps(draws.data[:, chosen]), draws.design, draws.width, draws.alternative)


def rough_below_of(draws: ResampledDraws) -> float:
    """The level from which down the parametric p-values are too small, where they are an approximation."""
    if not (isinstance(draws, BuiltInDraws) and draws.width):
        return 0.0
    chosen = spread_out(np.arange(draws.width), draws.design.n_samples)
    return rough_below(draws.design, draws.alternative, draws.data[:, chosen])


def excess_in_tail(draws: ResampledDraws) -> float | None:
    """How many times too often the parametric p-values of the draws fall below `TAIL`, if plainly over twice."""
    n_draws = min(_MOST_DRAWS, _DESIGN_VALUES // draws.design.n_samples)
    if not (isinstance(draws, BuiltInDraws) and draws.width and n_draws >= 100):
        return None
    few = draws.subset(spread_out(np.arange(draws.width), draws.design.n_samples))
    # A real effect makes the data far from Gaussian, and comes back in the draws that resemble the observed one.
    few = few.subset(np.flatnonzero(few.observed_tests()[1] > 10 * TAIL))
    if not few.width:
        return None
    few = few.further(min(n_draws, _VALUES // few.width))
    numbers = range(1, few.n_draws)
    if isinstance(few, LinearDraws):
        in_tail = few.oriented(few.signed_statistics(numbers)) >= few.critical_statistics(TAIL)
    else:
        in_tail = few.pvalues(numbers) <= TAIL
    shares = in_tail.mean(axis=1) / TAIL
    return float(shares.mean()) if shares.mean() - 4 * shares.std() / np.sqrt(shares.size) > 2 else None
