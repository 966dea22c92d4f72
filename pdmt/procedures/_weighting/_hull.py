"""The cost of rejections in each group, and the convex hull of the least total cost.

Rejecting the j smallest p-values of group g costs m_g pi_g p_g(j), the expected number of false rejections.
The lower convex hull of these costs is the least concave majorant of the group's distribution function.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from pdmt._threads import map_on_threads
from pdmt._types import Array, Floats, Ints
from pdmt.procedures._engine._sorting import order_by_code
from pdmt.procedures._weighting._strata import Strata

# Covers the rounding of long sums. It only widens searches: no rejection is decided with it.
MARGIN = 1e-9


@dataclass(frozen=True)
class Costs:
    """The p-values of each group in turn, sorted, and each group's price m_g pi_g for a unit of threshold."""

    p: Floats
    # Group g is p[bounds[g] : bounds[g + 1]]. It may be empty.
    bounds: Ints
    prices: Floats

    def thresholds(self, split: Ints) -> Floats:
        """The smallest thresholds that reject ``split[g]`` tests of each group."""
        return np.where(split > 0, self.p[self.bounds[:-1] + split - 1], 0.0)


def bounds_of(sizes: Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(sizes)])


def sort_in_groups(p: Floats, strata: Strata) -> Floats:
    ordered = p[order_by_code(strata.codes)]
    parts = [ordered[start:stop] for start, stop in pairwise(bounds_of(strata.sizes).tolist()) if stop - start > 1]
    map_on_threads(np.ndarray.sort, parts, p.size)
    return ordered


@dataclass(frozen=True)
class Budget:
    """k rejections may cost ``fixed + rate * k``."""

    fixed: float = 0.0
    rate: float = 0.0

    def at(self, count: Array | int) -> Array:
        return self.fixed + self.rate * np.asarray(count)


@dataclass(frozen=True)
class Hull:
    """The segments of all the groups' hulls, cheapest first. Vertex v lies after the first v segments."""

    n_groups: int
    # For each segment: its group, its number of tests, and its cost per test.
    groups: Ints
    lengths: Ints
    slopes: Floats
    # For each vertex: the rejections and their cost.
    counts: Ints
    totals: Floats

    def split(self, vertex: int) -> Ints:
        return np.bincount(self.groups[:vertex], self.lengths[:vertex], self.n_groups).astype(np.intp)

    def crossing(self, budget: Budget) -> int:
        """The segment in which the budget runs out, or the last one."""
        affordable = self.totals[:-1] <= budget.at(self.counts[:-1]) * (1 + MARGIN)
        return int(np.flatnonzero(affordable)[-1])


def convex_hull(costs: Costs) -> Hull:
    """The lower convex hull of the least total cost. There must be at least one test."""
    p, sizes = costs.p, np.diff(costs.bounds)
    firsts = costs.bounds[:-1][sizes > 0]
    steps = np.empty(p.size)
    np.subtract(p[1:], p[:-1], out=steps[1:])
    steps[firsts] = p[firsts]
    starts = [costs.bounds[:-1][sizes == 1]]
    slopes = [p[starts[0]]]
    for start, size in zip(costs.bounds[:-1][sizes > 1].tolist(), sizes[sizes > 1].tolist(), strict=True):
        # The isotonic regression of a curve's steps gives the slopes of its hull.
        fit = scipy.optimize.isotonic_regression(steps[start : start + size])
        starts.append(start + fit.blocks[:-1])
        slopes.append(fit.x[fit.blocks[:-1]])
    all_starts = np.concatenate(starts)
    by_place = all_starts.argsort(kind="stable")
    all_starts = all_starts[by_place]
    groups = costs.bounds.searchsorted(all_starts, "right") - 1
    priced = np.concatenate(slopes)[by_place] * costs.prices[groups]
    order = priced.argsort(kind="stable")
    lengths, priced = np.diff(all_starts, append=p.size)[order], priced[order]
    totals = np.concatenate([[0.0], np.cumsum(lengths * priced)])
    return Hull(sizes.size, groups[order], lengths, priced, bounds_of(lengths), totals)


def follow_hull(costs: Costs, hull: Hull, budget: Budget) -> tuple[Ints, int]:
    """Raise the thresholds along the hull, and take the last split within the budget.

    Also returns the group whose threshold would rise next.
    """
    for segment in range(hull.crossing(budget), -1, -1):
        split, group = hull.split(segment), int(hull.groups[segment])
        thresholds = costs.thresholds(split)
        first = costs.bounds[group] + split[group]
        own = np.append(thresholds[group], costs.p[first : first + hull.lengths[segment]])
        thresholds[group] = 0.0
        totals = (costs.prices * thresholds).sum() + costs.prices[group] * own
        affordable = np.flatnonzero(totals <= budget.at(hull.counts[segment] + np.arange(own.size)))
        # Only rounding can leave none, and the origin always passes.
        if affordable.size:
            split[group] += affordable[-1]
            break
    return split, group
