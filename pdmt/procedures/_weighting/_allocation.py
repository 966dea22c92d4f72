"""The split of rejections among groups that rejects most within a budget: a pruned min-plus convolution.

Let s be the slope of the hull where the budget runs out. The hull's vertex before that point minimises
cost - s * count in every group, and a choice's *excess* is how far it lies above that minimum. A split of k
rejections is within the budget exactly when its excesses sum to at most an allowance that is linear in k.
So only choices of small excess are convolved, and the bound is widened until it covers every better split.
"""

from dataclasses import dataclass

import numpy as np

from pdmt._types import Floats, Ints
from pdmt.procedures._weighting._hull import MARGIN, Budget, Costs, Hull, convex_hull, follow_hull

# The search gives up after this many additions.
MOST_WORK = 1e9
# The cost of a call of NumPy and of a stored table cell, counted in additions. The second also bounds the memory.
_WORK_PER_CALL = 2000
_WORK_PER_ENTRY = 50
_WIDENING = 4


@dataclass(frozen=True)
class Allocation:
    """For each group: its rejections, the largest rejected p-value (or 0), and its weight."""

    split: Ints
    thresholds: Floats
    weights: Floats


def allocate(costs: Costs, budget: Budget, smooth: bool) -> Allocation:
    """Split the rejections among the groups. The weights spend the whole budget, and the sum of m_g pi_g w_g is m."""
    hull = convex_hull(costs)
    split, rising = follow_hull(costs, hull, budget)
    if not smooth:
        split = _best_split(costs, hull, budget, split)
    thresholds, count = costs.thresholds(split), int(split.sum())
    spare = max(float(budget.at(count)) - costs.prices @ thresholds, 0.0)
    if count == 0:
        widened = np.ones(split.size)
    elif smooth and count < costs.p.size:
        widened = thresholds + (np.arange(split.size) == rising) * (spare / costs.prices[rising])
    else:
        widened = thresholds + spare / costs.prices.sum()
    weights = widened * (costs.p.size / (costs.prices @ widened))
    # A p-value of 0 is rejected at no cost, but weighted BH never rejects at a weight of 0.
    weights[(weights == 0) & (split > 0)] = np.finfo(float).tiny
    return Allocation(split, thresholds, weights)


@dataclass(frozen=True)
class _Choices:
    """Ways to reject ``counts`` tests of a group, ordered by group and then by count."""

    groups: Ints
    counts: Ints
    costs: Floats
    excesses: Floats

    def __getitem__(self, index: slice | np.ndarray) -> "_Choices":
        return _Choices(self.groups[index], self.counts[index], self.costs[index], self.excesses[index])


def _best_split(costs: Costs, hull: Hull, budget: Budget, known: Ints) -> Ints:
    """The cheapest split of the most rejections that the budget allows. ``known`` is some split within it."""
    segment = hull.crossing(budget)
    slope, vertex, start = float(hull.slopes[segment]), hull.split(segment), int(hull.counts[segment])
    most = start + int(hull.lengths[segment])
    vertex_costs = costs.prices * costs.thresholds(vertex)
    margin = MARGIN * float(budget.at(most))
    spare, decline = float(budget.at(start)) - vertex_costs.sum() + margin, slope - budget.rate
    if decline * (most - start) > spare:
        most = start + int(spare / decline)
    if known.sum() == most and most in hull.counts[segment : segment + 2]:
        return known

    def allowance(least: int) -> float:
        return max(spare - decline * (count - start) for count in (least, most)) + margin

    floors = vertex_costs - slope * vertex
    needed = allowance(int(known.sum()))
    choices = _choices_within(costs, slope, floors, needed)
    search = _Search(budget, slope, floors, most)
    bound = min(needed, max(decline, needed / _WIDENING**5))
    while True:
        found = search.run(choices[choices.excesses <= bound], bound, int(known.sum()))
        known = known if found is None else found
        needed = allowance(int(known.sum()))
        if bound >= needed:
            return known
        bound = min(needed, bound * _WIDENING)


def _choices_within(costs: Costs, slope: float, floors: Floats, bound: float) -> _Choices:
    starts, sizes = costs.bounds[:-1], np.diff(costs.bounds)
    tilted = np.repeat(costs.prices, sizes)
    tilted *= costs.p
    tilted -= slope * np.arange(1.0, costs.p.size + 1)
    places = np.flatnonzero(tilted <= np.repeat(floors + bound - slope * starts, sizes))
    groups = costs.bounds.searchsorted(places, "right") - 1
    # A threshold rejects all of a tie or none of it.
    ends_tie = (places + 1 == costs.bounds[groups + 1]) | (costs.p[places] < costs.p.take(places + 1, mode="clip"))
    places, groups = places[ends_tie], groups[ends_tie]
    idle = np.flatnonzero(-floors <= bound)
    counts = np.append(np.zeros(idle.size, np.intp), places + 1 - starts[groups])
    paid = np.append(np.zeros(idle.size), costs.prices[groups] * costs.p[places])
    groups = np.append(idle, groups)
    return _Choices(groups, counts, paid, paid - slope * counts - floors[groups])[groups.argsort(kind="stable")]


@dataclass(frozen=True)
class _Table:
    """The least cost of ``first``, ``first + 1``, ... rejections in the groups so far."""

    first: int
    costs: Floats

    @property
    def counts(self) -> Ints:
        return self.first + np.arange(self.costs.size)


@dataclass
class _Search:
    budget: Budget
    slope: float
    # The least of cost - slope * count in each group.
    floors: Floats
    most: int
    work: float = 0.0

    def run(self, choices: _Choices, bound: float, least: int) -> Ints | None:
        """The best split of at least ``least`` rejections whose excess is within the bound, if there is one."""
        edges = choices.groups.searchsorted(np.arange(self.floors.size + 1))
        is_open = np.diff(edges) > 1
        settled = choices[edges[:-1][~is_open]]
        # Known before any convolving, so a hopeless search is refused at once.
        self._charge(_WORK_PER_CALL * (choices.groups.size - settled.groups.size + 10 * int(is_open.sum())))
        stages = [choices[edges[group] : edges[group + 1]] for group in np.flatnonzero(is_open)]
        tables = [_Table(int(settled.counts.sum()), settled.costs.sum(keepdims=True))]
        floor = self.floors[~is_open].sum()
        lowest = least - sum(int(stage.counts[-1]) for stage in stages)
        highest = self.most - sum(int(stage.counts[0]) for stage in stages)
        for stage in stages:
            lowest, highest = lowest + int(stage.counts[-1]), highest + int(stage.counts[0])
            floor += self.floors[stage.groups[0]]
            table = self._convolve(tables[-1], stage, lowest, highest)
            alive = np.flatnonzero(table.costs - self.slope * table.counts <= floor + bound)
            if alive.size == 0:
                return None
            tables.append(_Table(table.first + int(alive[0]), table.costs[alive[0] : alive[-1] + 1].copy()))
        counts = tables[-1].counts
        affordable = counts[(tables[-1].costs <= self.budget.at(counts)) & (counts >= least)]
        if affordable.size == 0:
            return None
        split = np.empty(self.floors.size, np.intp)
        split[~is_open] = settled.counts
        split[is_open] = _trace_back(tables, stages, int(affordable[-1]))
        return split

    def _convolve(self, table: _Table, stage: _Choices, lowest: int, highest: int) -> _Table:
        """Add a group, for the counts from ``lowest`` to ``highest`` only."""
        size = table.costs.size
        first = max(lowest, table.first + int(stage.counts[0]))
        width = max(min(highest + 1, table.first + size + int(stage.counts[-1])) - first, 0)
        self._charge(min(size, width) * stage.counts.size + _WORK_PER_ENTRY * width)
        merged = np.full(width, np.inf)
        for shift, cost in zip((table.first + stage.counts - first).tolist(), stage.costs.tolist(), strict=True):
            start, stop = max(shift, 0), min(shift + size, width)
            if start < stop:
                window = merged[start:stop]
                np.minimum(window, table.costs[start - shift : stop - shift] + cost, out=window)
        return _Table(first, merged)

    def _charge(self, work: float) -> None:
        self.work += work
        if self.work > MOST_WORK:
            raise ValueError(
                f"The exact weights would take more than {MOST_WORK:,.0f} steps, because too many splits among the "
                "groups are almost equally good, as with evenly spaced p-values or very many groups. "
                "Use smooth=True, which has the same guarantee and rejects almost as many."
            )


def _trace_back(tables: list[_Table], stages: list[_Choices], count: int) -> list[int]:
    taken = []
    for table, stage in zip(tables[-2::-1], stages[::-1], strict=True):
        places = count - stage.counts - table.first
        inside = (places >= 0) & (places < table.costs.size)
        totals = np.where(inside, table.costs.take(places, mode="clip") + stage.costs, np.inf)
        taken.append(int(stage.counts[totals.argmin()]))
        count -= taken[-1]
    return taken[::-1]
