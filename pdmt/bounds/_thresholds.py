"""The bound of a threshold family: the tests below t_k hold at most k - 1 true nulls, for every k <= K.

A test that fails the first c thresholds is said to have c *slots*: it can be the first, second, ... or c-th smallest
true null. Sort a set's tests by their slots. The set then holds at least max_j (j - c_j) true discoveries, where j runs
over the tests that pass some threshold.
"""

from typing import Literal

import numpy as np

from pdmt._types import Floats, Ints
from pdmt.bounds._bound import Bound, ranks_in_runs


class ThresholdBound(Bound):
    """``p`` is the family's row, and ``thresholds`` are t_1 ... t_K. A test passes if p < t_k, or p <= t_k."""

    def __init__(self, p: Floats, thresholds: Floats, *, strict: bool) -> None:
        if (thresholds[1:] < thresholds[:-1]).any():
            # A threshold below an earlier one says nothing new.
            thresholds = np.maximum.accumulate(thresholds)
        self.p, self.thresholds = p, thresholds
        self._side: Literal["left", "right"] = "right" if strict else "left"
        self._passes = np.less if strict else np.less_equal
        self._last = thresholds[-1] if thresholds.size else -np.inf

    def _passing(self, members: Ints) -> tuple[Ints, Ints]:
        """Which of the members pass some threshold, and their slots."""
        p = self.p[members]
        places = self._passes(p, self._last).nonzero()[0]
        return places, self.thresholds.searchsorted(p[places], self._side)

    def max_false(self, members: Ints) -> int:
        slots = self._passing(members)[1]
        slots.sort()
        return members.size - int((np.arange(1, slots.size + 1) - slots).max(initial=0))

    def max_false_by_set(self, members: Ints, codes: Ints, n_sets: int) -> Ints:
        sizes = np.bincount(codes, minlength=n_sets)
        places, slots = self._passing(members)
        return sizes - most_without_a_slot(slots, codes[places], n_sets)

    def curve(self, members: Ints) -> Ints:
        places, slots = self._passing(members)
        steps = np.ones(members.size, np.int64)
        steps[places[without_a_slot(slots)]] = 0
        return steps.cumsum(out=steps)

    def curve_by_p(self, members: Ints, ordered: Floats) -> Ints:
        n_passing = np.count_nonzero(self._passes(ordered, self._last))
        max_false = np.arange(1, ordered.size + 1)
        excess = max_false[:n_passing] - self.thresholds.searchsorted(ordered[:n_passing], self._side)
        min_true = np.maximum.accumulate(np.maximum(excess, 0, out=excess), out=excess)
        max_false[:n_passing] -= min_true
        max_false[n_passing:] -= min_true.max(initial=0)
        return max_false


def most_without_a_slot(slots: Ints, codes: Ints, n_sets: int) -> Ints:
    """The true discoveries that each set must hold, from the slots of its passing tests."""
    keys = codes.astype(np.int64) << 32 | slots
    keys.sort()
    sets = keys >> 32
    min_true = np.zeros(n_sets, np.int64)
    np.maximum.at(min_true, sets, ranks_in_runs(sets) + 1 - (keys & 0xFFFFFFFF))
    return min_true


def without_a_slot(slots: Ints) -> Ints:
    """Each test in turn takes its highest free slot. Those that find none are the true discoveries."""
    excess = np.arange(1, slots.size + 1) - np.sort(slots)
    if excess.max(initial=0) <= 0:
        return np.zeros(0, np.int64)
    # No subset has its maximum at more slots than the whole set has, so the tests beyond them always find one.
    peak = int(excess.argmax())
    most = peak + 1 - int(excess[peak])
    contenders = np.flatnonzero(slots <= most)
    below, left_out = list(range(most + 1)), []
    for turn, slot in enumerate(slots[contenders].tolist()):
        while below[slot] != slot:
            below[slot] = below[below[slot]]
            slot = below[slot]
        if slot:
            below[slot] = slot - 1
        else:
            left_out.append(turn)
    return contenders[left_out]
