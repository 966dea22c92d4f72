"""The functions F_i of a block of families, and their values along the ranks."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from pdmt._types import Bools, Floats, Ints
from pdmt.nulls._discrete._segments import batches, expand, search_segments
from pdmt.nulls._discrete._stairs import Stairs
from pdmt.nulls._discrete._supports import SLACK, Supports, check_size

Term: TypeAlias = Callable[[Floats], Floats]
_POINTS_AT_ONCE = 1 << 18
_SAMPLES_PER_STRETCH = 64


def over_complement(numerator: Floats | float, cdf: Floats) -> Floats:
    """numerator / (1 - F), with a huge number for infinity, which cannot be added and taken away again."""
    return numerator / np.maximum(1 - cdf, 1e-100)


def odds(cdf: Floats) -> Floats:
    return over_complement(cdf, cdf)


class Cdfs:
    """The null distribution functions F_i.

    The tests of a family that share one form a *member*, with a multiplicity.
    """

    def __init__(self, supports: Supports, which: Ints) -> None:
        self.supports, (self.n_rows, self.m) = supports, which.shape
        n_laws = supports.starts.size
        keys = np.arange(self.n_rows)[:, None] * n_laws + which
        members, member_of_test, self.multiplicity = np.unique(keys.ravel(), return_inverse=True, return_counts=True)
        self.member_of_test = member_of_test.reshape(which.shape)
        self.row, self.which = np.divmod(members, n_laws)
        self.starts, self.stops = supports.starts[self.which], supports.stops[self.which]
        check_size((self.stops - self.starts).sum())

    def at(self, t: Floats) -> Floats:
        """F of each member, at the t of its family."""
        return self.supports.cdf_at(self.which, t[self.row])

    def total(self, values: Floats) -> Floats:
        """The sum over the tests of each family, from a value per member."""
        return np.bincount(self.row, values * self.multiplicity, self.n_rows).astype(float, copy=False)

    def sums(self, t: Floats, term: Term | None = None, *, scale: Floats | None = None, top: Any = None) -> Floats:
        """At each rank k, the sum over the tests of term(F_i(t_k)) times the scale of their member.

        t rises along each row, and the term with F. ``top`` keeps only that many of the largest; it must not rise.
        """

        def sums_at(ranks: slice) -> Floats:
            stairs = self.stairs(t[:, ranks])
            terms = stairs.cdf if term is None else term(stairs.cdf)
            terms = terms if scale is None else terms * scale[stairs.member]
            return stairs.total(terms) if top is None else stairs.top(terms, np.broadcast_to(top, t.shape)[:, ranks])

        return np.concatenate([sums_at(ranks) for ranks in self._stretches(t)], axis=1)

    def _stretches(self, t: Floats) -> list[slice]:
        """Runs of ranks with about as many points each, which keep the work in the cache and the memory small."""
        # Each run starts with a step for every member, so it must hold several times as many points.
        size = max(_POINTS_AT_ONCE, 4 * self.row.size)
        if (self.stops - self.starts).sum() <= size:
            return [slice(None)]
        starts, stops = self._span(t)
        ends = (stops - starts).cumsum()
        sample = np.arange(0, ends[-1], size // _SAMPLES_PER_STRETCH)
        member = ends.searchsorted(sample, side="right")
        ranks = self._count_below(t, self.row[member], self.supports.points[stops[member] - ends[member] + sample])
        edges = np.unique([0, *np.sort(ranks)[::_SAMPLES_PER_STRETCH], t.shape[1]])
        return [slice(*pair) for pair in pairwise(edges)]

    def _span(self, t: Floats) -> tuple[Ints, Ints]:
        """The points of each member that matter. Of those up to the first threshold, only the last does."""
        starts = np.maximum(self.supports.ends(self.which, t[self.row, 0]) - 1, self.starts)
        return starts, self.supports.ends(self.which, t[self.row, -1])

    def stairs(self, t: Floats) -> Stairs:
        """F_i(t_k) for every member i and rank k, where t rises along each row. Only the changes are listed."""
        starts, stops = self._span(t)
        limits, n_ranks, parts = t * SLACK, t.shape[1], []
        for batch in batches(stops - starts):
            index, member = expand(starts[batch], stops[batch])
            member += batch.start
            first = self._count_below(limits, self.row[member], self.supports.points[index])
            stop = np.full(first.size, n_ranks)
            np.copyto(stop[:-1], first[1:], where=member[1:] == member[:-1])
            seen = np.flatnonzero(first < stop)
            member = member[seen]
            offset = self.row[member] * (n_ranks + 1)
            whole = (member, self.multiplicity[member], first[seen] + offset, stop[seen] + offset)
            parts.append((*(each.astype(np.int32) for each in whole), self.supports.cdf[index[seen]]))
        return Stairs(t.shape, *map(np.concatenate, zip(*parts, strict=True)))

    def _count_below(self, limits: Floats, row: Ints, points: Floats) -> Ints:
        if self.n_rows == 1:
            return limits[0].searchsorted(points)
        starts = row * limits.shape[1]
        return search_segments(limits.ravel(), starts, starts + limits.shape[1], points) - starts

    def stay_within(self, t: Floats, cap: float) -> Bools:
        """Whether every F_i(t) of the family is at most the cap."""
        beyond = search_segments(self.supports.cdf, self.starts, self.stops, np.array(cap * SLACK), "right")
        first_above = np.where(beyond < self.stops, self.supports.points.take(beyond, mode="clip"), np.inf)
        return t * SLACK < np.minimum.reduceat(first_above, self.row.searchsorted(np.arange(self.n_rows)))[:, None]

    def last_point(self, passes: Callable[[Floats], Bools], guess: float) -> Floats:
        """In each family, a t that stands for the largest pooled point at which F (per member) passes.

        A quickselect in all families at once, so the pooled points are never sorted. Where none passes, t is 0.
        """
        ends = self.supports.ends(self.which, np.full(self.row.size, guess))
        passed = passes(self.supports.cdf_before(self.which, ends))
        best, goes_up = np.where(passed, guess, 0.0), passed[self.row]
        settled = np.where(goes_up, ends, self.starts)
        index, member = expand(settled, np.where(goes_up, self.stops, ends))
        points, row = self.supports.points[index], self.row[member]
        rng = np.random.default_rng(0)  # The pivots change the time taken, not the result.
        while points.size:
            bounds = row.searchsorted(np.arange(self.n_rows + 1))
            sizes = np.diff(bounds)
            pivot = points.take(bounds[:-1] + (rng.random(self.n_rows) * sizes).astype(int), mode="clip")
            below = points <= (pivot * SLACK)[row]
            ends = settled + np.bincount(member[below], minlength=settled.size)
            passed = passes(self.supports.cdf_before(self.which, ends)) & (sizes > 0)
            best, settled = np.where(passed, pivot, best), np.where(passed[self.row], ends, settled)
            open_ = np.flatnonzero(np.where(passed[row], ~below, points * SLACK < pivot[row]))
            points, row, member = points[open_], row[open_], member[open_]
        return best

    def pooled_points(self) -> Floats:
        """The distinct points of all the members, in order."""
        return np.unique(self.supports.points[expand(self.starts, self.stops)[0]])

    def raised_to_support(self, t: Floats) -> Floats:
        """Each t above 0 as the next point of its family's pooled support, or 1. Rows must be sorted."""
        raised = np.ones((self.n_rows, self.m + 1))
        for batch in batches(self.stops - self.starts):
            index, member = expand(self.starts[batch], self.stops[batch])
            row, points = self.row[batch][member], self.supports.points[index]
            np.minimum.at(raised, (row, self._count_below(t, row, points * SLACK)), points)
        return np.where(t > 0, np.minimum.accumulate(raised[:, :0:-1], axis=1)[:, ::-1], 0.0)
