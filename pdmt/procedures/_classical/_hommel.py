"""Hommel's procedure, closed testing with Simes tests, in O(m log m)."""

from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np
import scipy

from pdmt._threads import map_on_threads, pieces
from pdmt._types import Floats
from pdmt.procedures._engine._arithmetic import harmonic
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import ANY_DEPENDENCE, FWER, SIMES_INEQUALITY, Claim
from pdmt.procedures._engine._family import Decision, Family
from pdmt.procedures._engine._options import Options
from pdmt.procedures._engine._sorting import sort_rows, unsort

Dependence: TypeAlias = Literal["positive", "any"]

# Up to this size, m passes over a whole block beat a convex hull for each of its rows.
_WIDEST_BY_COLUMN = 256


def with_dependence(claim: Claim, options: Options) -> Claim:
    return replace(claim, assumptions=[ANY_DEPENDENCE]) if options["dependence"] == "any" else claim


def simes_factors(sizes: Floats, dependence: Dependence) -> Floats:
    """s_i: the Simes test of i hypotheses rejects where s_i * p(j) / j <= alpha for some j."""
    return sizes * harmonic(sizes) if dependence == "any" else sizes


def worst_simes_pvalues(ordered: Floats, factors: Floats) -> Floats:
    """Element d is the largest Simes p-value of any set of m - d or more hypotheses, a_{m-d} in Hommel's terms.

    ``ordered`` has a row of sorted p-values per family, and ``factors[d]`` is s_{m-d}.
    """
    width = ordered.shape[1]
    if _by_column(ordered):
        columns, steps = np.ascontiguousarray(ordered.T), np.arange(1.0, width + 1)[:, None]
        slopes = np.array([(columns[d:] / steps[: width - d]).min(axis=0) for d in range(width)]).T
    else:
        slopes = np.zeros(ordered.shape)
        for row, out in zip(ordered, slopes, strict=True):
            _tangent_slopes(row, out)
    slopes *= factors
    return np.maximum.accumulate(np.minimum(slopes, 1.0, out=slopes), axis=1, out=slopes)


def largest_unrejected_size(p: Floats, level: float, dependence: Dependence) -> int:
    """Hommel's h: the size of the largest set of these hypotheses that the Simes test does not reject."""
    # A p-value above the level never makes a Simes test reject.
    small = np.sort(p[p <= level])
    if not small.size:
        return p.size
    worst = worst_simes_pvalues(small[None], simes_factors(p.size - np.arange(float(small.size)), dependence))
    return p.size - int(np.count_nonzero(worst <= level))


def _by_column(ordered: Floats) -> bool:
    n_rows, width = ordered.shape
    return width <= min(_WIDEST_BY_COLUMN, 8 * n_rows)


def _tangent_slopes(ordered: Floats, out: Floats) -> None:
    """For each d, the least p(r) / (r - d) over r > d: the tangent from (d, 0) to the lower hull of p.

    ``out`` holds zeros, which stay where d is below the number of p-values that are 0.
    """
    n_zeros = int(ordered.searchsorted(0.0, side="right"))
    if n_zeros == ordered.size:
        return
    positive = ordered[n_zeros:]
    ranks = scipy.optimize.isotonic_regression(np.diff(positive, prepend=0.0)).blocks[1:]
    heights = positive[ranks - 1]
    # Each edge of the hull, prolonged, meets the axis where the tangent moves on to the next vertex.
    with np.errstate(divide="ignore"):
        crossings = ranks[:-1] - np.diff(ranks) * (heights[:-1] / np.diff(heights))
    moves = np.maximum.accumulate(np.clip(np.ceil(crossings), 0, ranks[:-1])).astype(int)
    starts, slopes = np.concatenate([[0], moves, [positive.size]]), out[n_zeros:]
    for piece in pieces(positive.size):
        first, last = starts.searchsorted([piece.start, piece.stop - 1], side="right") - 1
        vertices, spans = slice(first, last + 1), np.diff(starts[first : last + 2].clip(piece.start, piece.stop))
        distances = np.repeat(ranks[vertices], spans) - np.arange(piece.start, piece.stop)
        np.divide(np.repeat(heights[vertices], spans), distances, out=slopes[piece])


@method(
    "hommel",
    "Hommel procedure",
    Claim(FWER, [SIMES_INEQUALITY]),
    "Hommel (1988)",
    aliases=("ho",),
    refine=with_dependence,
)
def hommel(family: Family, *, dependence: Dependence = "positive") -> Decision:
    """Closed testing with Simes tests.

    A hypothesis is rejected if Simes' test rejects every set of hypotheses that holds it. That is where p ≤ α/h, with h
    the size of the largest set that Simes' test does not reject. This controls the FWER where Simes' inequality holds,
    as it does for independent or positively dependent (PRDS) tests, and never rejects fewer than ``hochberg``. The time
    for m tests grows as m log m.

    Parameters
    ----------
    dependence : {"positive", "any"}
        ``"any"`` divides the level of each test of i hypotheses by 1 + 1/2 + … + 1/i. The FWER is then controlled under
        any dependence, but it can reject fewer than ``holm``.

    References
    ----------
    Hommel (1988).
    """
    ordered, order = sort_rows(family.p)
    # The adjusted value is the least max(s_{m-d} * p, a_{m-d+1}) over d = 0 ... width, and a_{m+1} = 0.
    factors = simes_factors(np.arange(float(family.m), family.m - family.width - 1, -1), dependence)
    worst = worst_simes_pvalues(ordered, factors[:-1])
    if _by_column(ordered):
        adjusted = factors[0] * ordered
        for d in range(family.width):
            np.minimum(adjusted, np.maximum(factors[d + 1] * ordered, worst[:, d, None]), out=adjusted)
        return Decision(unsort(adjusted, order))
    for row, its_worst in zip(ordered, worst, strict=True):
        _to_least_maximum(row, its_worst, factors)
    return Decision(unsort(ordered, order))


def _to_least_maximum(ordered: Floats, worst: Floats, factors: Floats) -> None:
    """Minimise the larger of two terms over d, in place. One falls and one rises, so look where they cross."""
    crossings = worst / factors[:-1]

    def adjust_piece(piece: slice) -> None:
        p = ordered[piece]
        first, last = crossings.searchsorted(p[[0, -1]])
        d = first + crossings[first:last].searchsorted(p)
        np.maximum(factors[d] * p, np.where(d > 0, worst[d - 1], 0.0), out=p)

    map_on_threads(adjust_piece, pieces(ordered.size), ordered.size)
