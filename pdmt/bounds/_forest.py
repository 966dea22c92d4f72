"""The bound of regions that are nested or disjoint (Durand 2018, theorem 4.3.1).

From the deepest regions up, each keeps only the first zeta of the tests that reach it. The tests that are left are a
largest set that could all be true nulls.
"""

import numpy as np

from pdmt._types import Ints
from pdmt.bounds._bound import Bound, split_by_set

_TAG_BITS = 32


class ForestBound(Bound):
    """The bound of nested or disjoint regions, of which each holds at most its zeta true nulls.

    ``homes`` has the smallest region of each test, or -1. A region is deeper than its parent, which is -1 at the top.
    """

    def __init__(self, homes: Ints, parents: Ints, depths: Ints, zetas: Ints) -> None:
        by_depth = split_by_set(np.arange(depths.size), depths, depths.max(initial=0) + 1)
        # Arrays over the regions have an extra last element, which the index -1 reaches. It stands for no region.
        arriving = np.roll(np.bincount(homes + 1, minlength=zetas.size + 1), -1)
        for regions in reversed(by_depth):
            np.add.at(arriving, parents[regions], np.minimum(arriving[regions], zetas[regions]))
        # Only regions with more tests than their zeta matter. They are renumbered from 1 by depth; 0 is no region.
        nearest, binding = np.zeros(zetas.size + 1, np.int64), [np.full(1, -1)]
        self._first_of_depth: list[int] = []
        n_numbered = 1
        for regions in by_depth:
            nearest[regions] = nearest[parents[regions]]
            overflowing = regions[arriving[regions] > zetas[regions]]
            if overflowing.size:
                nearest[overflowing] = n_numbered + np.arange(overflowing.size)
                binding.append(overflowing)
                self._first_of_depth.append(n_numbered)
                n_numbered += overflowing.size
        numbered = np.concatenate(binding)
        self._homes = nearest[homes]
        self._parents, self._zetas = nearest[np.append(parents, -1)[numbered]], np.append(zetas, 0)[numbered]

    def _survivors(self, members: Ints, tags: Ints, apart: bool) -> Ints:
        """The tags of the members that every region keeps.

        Low tags are kept first; with ``apart``, each tag is a set.
        """
        # With a test's region and tag in one number, a plain sort groups and orders the tests.
        keys = self._homes[members] << _TAG_BITS | tags
        for first in reversed(self._first_of_depth):
            is_here = keys >= first << _TAG_BITS
            here = keys[is_here]
            if here.size:
                keys = np.concatenate([keys[~is_here], self._move_up(here, apart)])
        return keys

    def _move_up(self, keys: Ints, apart: bool) -> Ints:
        keys.sort()
        runs = keys if apart else keys >> _TAG_BITS
        starts = np.append(0, np.flatnonzero(runs[1:] != runs[:-1]) + 1)
        regions, lengths = keys[starts] >> _TAG_BITS, np.diff(starts, append=keys.size)
        kept = np.minimum(lengths, self._zetas[regions])
        fits = np.repeat(np.tile([True, False], starts.size), np.column_stack([kept, lengths - kept]).reshape(-1))
        keys = keys[fits]
        keys -= np.repeat((regions - self._parents[regions]) << _TAG_BITS, kept)
        return keys

    def curve(self, members: Ints) -> Ints:
        survivors = self._survivors(members, np.arange(members.size), apart=False)
        return np.bincount(survivors, minlength=members.size).cumsum()

    def max_false_by_set(self, members: Ints, codes: Ints, n_sets: int) -> Ints:
        return np.bincount(self._survivors(members, codes, apart=True), minlength=n_sets)
