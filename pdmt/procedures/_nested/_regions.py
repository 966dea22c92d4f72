"""Nested regions of one family, and Holm's procedure inside each of them (Durand 2018, B.2 and B.4)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pdmt._messages import quote
from pdmt._types import Array, Bools, Floats, Ints
from pdmt.procedures._engine._family import Groups
from pdmt.procedures._engine._sorting import order_by_code, sort_rows
from pdmt.procedures._engine._steps import n_passed


@dataclass(frozen=True)
class Forest:
    """The K distinct sets that nested levels of labels give, numbered from coarse to fine.

    A set that recurs at several levels is one region. The leaves are the sets of the finest level.
    """

    # The leaf of each test, from 0 to the number of leaves.
    leaves: Ints
    # The region that holds each leaf: a row per level, a column per leaf.
    regions_of_leaves: Ints
    # For each region: its number of tests, the smallest other region around it (or -1), and its first level.
    sizes: Ints
    parents: Ints
    depths: Ints

    @property
    def n_regions(self) -> int:
        return self.sizes.size


@dataclass(frozen=True)
class Runs:
    """Tests ordered by their region at one level, then by p-value. Each region that has any is one run."""

    tests: Ints
    p: Floats
    # For each run.
    regions: Ints
    starts: Ints
    lengths: Ints

    def spread(self, per_run: Array) -> Array:
        """A value of each run, repeated for its tests."""
        return np.repeat(per_run, self.lengths)

    @property
    def n_before(self) -> Ints:
        """Each test's rank in its run, from 0."""
        return np.arange(self.p.size) - np.repeat(self.starts, self.lengths)


@dataclass(frozen=True)
class RegionalHolm:
    # For each test: whether any region rejects it.
    reject: Bools
    # For each region: how many tests its own Holm procedure rejects.
    counts: Ints
    # K after the step-down, at least 1. Every region was tested at alpha over this.
    divisor: int


def nest(groups: Groups) -> Forest:
    """The regions of one family, whose codes are flat or one row. Raises unless each level refines the last."""
    levels = [codes.reshape(-1) for codes in groups.codes]
    leaves, n_leaves = compact(levels[-1])
    example = np.empty(n_leaves, np.intp)
    example[leaves] = np.arange(leaves.size)
    leaf_sizes = np.bincount(leaves, minlength=n_leaves)
    regions_of_leaves = np.empty((len(levels), n_leaves), np.intp)
    sizes, parents, depths = (np.empty(0, np.intp) for _ in range(3))
    for depth, codes in enumerate(levels):
        if depth:
            _check_nested(groups, depth)
        sets, n_sets = compact(codes[example])
        set_sizes = np.bincount(sets, leaf_sizes, n_sets).astype(np.intp)
        above, is_new = np.full(n_sets, -1), np.ones(n_sets, bool)
        if depth:
            above[sets] = regions_of_leaves[depth - 1]
            is_new = set_sizes < sizes[above]
        regions_of_leaves[depth] = np.where(is_new, sizes.size + np.cumsum(is_new) - 1, above)[sets]
        sizes = np.append(sizes, set_sizes[is_new])
        parents = np.append(parents, above[is_new])
        depths = np.append(depths, np.full(np.count_nonzero(is_new), depth))
    return Forest(leaves, regions_of_leaves, sizes, parents, depths)


def compact(codes: Ints) -> tuple[Ints, int]:
    """Flat codes renumbered, in their order, so that none is unused; and how many there are."""
    if codes.max(initial=0) > 4 * codes.size:
        # One small family among many: a table of all codes would cost more than the family.
        present, renumbered = np.unique(codes, return_inverse=True)
        return renumbered, present.size
    used = np.bincount(codes) > 0
    return (codes if used.all() else (np.cumsum(used) - 1)[codes]), int(np.count_nonzero(used))


def _check_nested(groups: Groups, depth: int) -> None:
    coarse, fine = groups.codes[depth - 1].reshape(-1), groups.codes[depth].reshape(-1)
    around = np.empty(len(groups.labels[depth]), coarse.dtype)
    around[fine] = coarse
    astray = around[fine] != coarse
    if astray.any():
        test = astray.argmax()
        first, second = (groups.labels[depth - 1][code] for code in sorted((coarse[test], around[fine[test]])))
        raise ValueError(
            f"The levels of groups are not nested: {quote(groups.labels[depth][fine[test]])} of {groups.names[depth]} "
            f"has tests in both {quote(first)} and {quote(second)} of {groups.names[depth - 1]}. List the levels "
            "from coarse to fine, and do not use one label inside two coarser groups."
        )


def runs_of(p: Floats, codes: Ints) -> Runs:
    """Flat p-values, at least one, sorted inside the sets that the codes give."""
    ordered, order = (each[0] for each in sort_rows(p[None]))
    moves = order_by_code(codes[order])
    return _runs(order[moves], ordered[moves], np.bincount(codes))


def _runs(tests: Ints, p: Floats, counts: Ints) -> Runs:
    regions = np.flatnonzero(counts)
    lengths = counts[regions]
    return Runs(tests, p, regions, np.cumsum(lengths) - lengths, lengths)


def runs_by_level(p: Floats, forest: Forest, among: Bools | None = None) -> Iterator[Runs]:
    """The flat p-values, or those ``among`` a mask, sorted inside the regions of each level, coarse to fine."""
    tests = None if among is None else np.flatnonzero(among)
    kept = p if tests is None else p[tests]
    if kept.size == 0:
        return
    ordered, order = (each[0] for each in sort_rows(kept[None]))
    tests = order if tests is None else tests[order]
    leaves = forest.leaves[tests]
    leaf_lengths = np.bincount(leaves, minlength=forest.regions_of_leaves.shape[1])
    for regions_of_leaves in forest.regions_of_leaves:
        # Each level starts from the order of the one above, so its reads stay close together.
        moves = order_by_code(regions_of_leaves[leaves])
        tests, ordered, leaves = tests[moves], ordered[moves], leaves[moves]
        yield _runs(tests, ordered, np.bincount(regions_of_leaves, leaf_lengths).astype(np.intp))


def holm_levels(runs: Runs, forest: Forest) -> Floats:
    """The smallest level at which each p-value passes its own step of Holm's procedure in its region."""
    return runs.p * (runs.spread(forest.sizes[runs.regions]) - runs.n_before)


def whole_levels(p: Floats, forest: Forest, up_to: float) -> Floats:
    """For each region, the level at which its Holm procedure rejects it all. Exact where that is at most ``up_to``."""
    has_large = np.zeros(forest.regions_of_leaves.shape[1], bool)
    has_large[forest.leaves[p > up_to]] = True
    levels = np.full(forest.n_regions, np.inf)
    for runs in runs_by_level(p, forest, ~has_large[forest.leaves]):
        is_whole = runs.lengths == forest.sizes[runs.regions]
        levels[runs.regions[is_whole]] = np.maximum.reduceat(holm_levels(runs, forest), runs.starts)[is_whole]
    return levels


def holm_in_regions(p: Floats, forest: Forest, level: float, step_down: bool = True) -> RegionalHolm:
    """Holm at ``level`` / K in every region, for flat p-values. ``level`` is alpha with its slack."""
    divisor = forest.n_regions
    if step_down:
        # Dropping the wholly rejected regions until none is new is Holm's procedure on their levels.
        passes = np.sort(whole_levels(p, forest, level)) * np.arange(divisor, 0, -1) <= level
        divisor -= int(n_passed(passes, "down"))
    divisor = max(divisor, 1)
    reject, counts = np.zeros(p.size, bool), np.zeros(forest.n_regions, np.intp)
    for runs in runs_by_level(p, forest, p * divisor <= level):
        n_before = runs.n_before
        passes = holm_levels(runs, forest) * divisor <= level
        passed = np.minimum.reduceat(np.where(passes, runs.spread(runs.lengths), n_before), runs.starts)
        counts[runs.regions] = passed
        reject[runs.tests[n_before < runs.spread(passed)]] = True
    return RegionalHolm(reject, counts, divisor)
