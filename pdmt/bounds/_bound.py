"""What a post hoc method hands back."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pdmt._types import Floats, Ints
from pdmt.procedures._engine._claims import ErrorRate
from pdmt.procedures._engine._sorting import order_by_code

# The chance that the bound fails for any set at all.
JOINT_ERROR_RATE = ErrorRate("JER")


class Bound(ABC):
    """An upper bound on the number of true nulls in any set of tests.

    A set is given by its ``members``: distinct positions in the family's row. Adding a member raises the bound by 0 or
    1.
    """

    @abstractmethod
    def curve(self, members: Ints) -> Ints:
        """The bound of the first 1, 2, ... of the members."""

    def curve_by_p(self, members: Ints, ordered: Floats) -> Ints:
        """As `curve`, for members that are sorted by their p-values, which are ``ordered``."""
        return self.curve(members)

    def max_false(self, members: Ints) -> int:
        return int(self.curve(members)[-1]) if members.size else 0

    def max_false_by_set(self, members: Ints, codes: Ints, n_sets: int) -> Ints:
        """The bound of each set; ``members[i]`` is in set ``codes[i]``, and sets may overlap."""
        return np.array([self.max_false(each) for each in split_by_set(members, codes, n_sets)], dtype=np.int64)


class NoTests(Bound):
    """The bound of an empty family."""

    def curve(self, members: Ints) -> Ints:
        return np.zeros(0, np.int64)


@dataclass(frozen=True)
class Fit:
    bound: Bound
    # Plain numbers for the record, such as lambda.
    estimates: dict[str, Any] = field(default_factory=dict)
    # Warnings, each shown once.
    cautions: tuple[str, ...] = ()


def split_by_set(members: Ints, codes: Ints, n_sets: int) -> list[Ints]:
    return np.split(members[order_by_code(codes)], np.bincount(codes, minlength=n_sets).cumsum())[:-1]


def ranks_in_runs(ordered_codes: Ints) -> Ints:
    """0, 1, ... within each run of equal codes."""
    starts = np.flatnonzero(ordered_codes[1:] != ordered_codes[:-1]) + 1
    steps = np.ones(ordered_codes.size, np.int64)
    steps[:1] = 0
    steps[starts] = 1 - np.diff(starts, prepend=0)
    return steps.cumsum(out=steps)


def curve_by_halving(size: int, bound_of_first: Callable[[int, int, int], int]) -> Ints:
    """Build the curve of a costly bound by bisection, evaluating it only where its neighbours do not determine it.

    ``bound_of_first(n, low, high)`` is the bound of the first n members, known to be from low to high.
    """
    curve = np.zeros(size + 1, np.int64)
    curve[size] = bound_of_first(size, 0, size) if size else 0
    spans = [(0, size)]
    while spans:
        start, stop = spans.pop()
        first, last = int(curve[start]), int(curve[stop])
        if last - first in (0, stop - start):
            curve[start:stop] = first + (last > first) * np.arange(stop - start)
            continue
        middle = (start + stop) // 2
        curve[middle] = bound_of_first(middle, max(first, last - (stop - middle)), min(last, first + middle - start))
        spans += [(start, middle), (middle, stop)]
    return curve[1:]
