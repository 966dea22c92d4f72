"""The null distributions of discrete p-values, as the methods get them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdmt._types import Bools, Floats, Ints
from pdmt.nulls._discrete._segments import expand, search_segments

# Numbers within this factor differ by rounding alone, and count as one.
SLACK = 1 + 1e-12
MOST_POINTS = 10**8


@dataclass(frozen=True)
class Supports:
    """Distinct distributions. Number d has the rising ``points[starts[d]:stops[d]]``, each with a mass above 0."""

    points: Floats
    # F at each point. For plain exact p-values this is the array ``points`` itself.
    cdf: Floats
    starts: Ints
    stops: Ints

    def ends(self, which: Ints, t: Floats) -> Ints:
        """The index after the last point that is at most t."""
        return search_segments(self.points, self.starts[which], self.stops[which], t * SLACK, "right")

    def cdf_before(self, which: Ints, ends: Ints) -> Floats:
        return np.where(ends > self.starts[which], self.cdf[ends - 1], 0.0)

    def cdf_at(self, which: Ints, t: Floats) -> Floats:
        return self.cdf_before(which, self.ends(which, t))

    @cached_property
    def superuniform(self) -> Bools:
        """Whether F(t) <= t everywhere. Mid p-values break this."""
        if self.cdf is self.points:
            return np.ones(self.starts.size, bool)
        index, owner = expand(self.starts, self.stops)
        return np.bincount(owner[self.cdf[index] > self.points[index] * SLACK], minlength=self.starts.size) == 0


@dataclass(frozen=True)
class DiscreteTests:
    """A discrete null that is matched with the flat entries. The values of untested entries mean nothing."""

    supports: Supports
    which: Ints
    # Read out of the supports, so that storing the p-values with fewer digits changes no result.
    p: Floats
    # Whether a p-value above 0 may be one that only the alternative can give.
    leaves_support: bool = False

    def spread(self, tested: Bools) -> "DiscreteTests":
        """Spread the values of the tested entries over all the entries."""
        which, p = np.zeros(tested.size, np.intp), np.full(tested.size, np.nan)
        which[tested], p[tested] = self.which, self.p
        return DiscreteTests(self.supports, which, p, self.leaves_support)


def join(parts: list[DiscreteTests]) -> DiscreteTests:
    """The entries of several columns, end to end."""
    tables = [part.supports for part in parts]
    point_offsets = np.cumsum([0, *(table.points.size for table in tables[:-1])])
    offsets = np.cumsum([0, *(table.starts.size for table in tables[:-1])])
    points = np.concatenate([table.points for table in tables])
    are_plain = all(table.cdf is table.points for table in tables)
    supports = Supports(
        points,
        points if are_plain else np.concatenate([table.cdf for table in tables]),
        np.concatenate([table.starts + offset for table, offset in zip(tables, point_offsets, strict=True)]),
        np.concatenate([table.stops + offset for table, offset in zip(tables, point_offsets, strict=True)]),
    )
    which = np.concatenate([part.which + offset for part, offset in zip(parts, offsets, strict=True)])
    return DiscreteTests(supports, which, np.concatenate([part.p for part in parts]))


def check_size(n_points: float) -> None:
    if n_points > MOST_POINTS:
        raise ValueError(
            f"The null distributions of these tests have {n_points:.2g} points, and the discrete methods take at "
            f"most {MOST_POINTS:.0e}. Counts this large are all but continuous: use a method such as 'bh' or 'holm'."
        )
