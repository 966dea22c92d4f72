"""Simes' bound inside each of several disjoint regions."""

from dataclasses import dataclass

import numpy as np

from pdmt._types import Ints
from pdmt.bounds._bound import JOINT_ERROR_RATE, Bound, Fit, split_by_set
from pdmt.bounds._thresholds import most_without_a_slot, without_a_slot
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import POSITIVE_DEPENDENCE, Claim
from pdmt.procedures._engine._family import Family
from pdmt.procedures._engine._options import GroupLabels
from pdmt.procedures._nested._regions import compact


@dataclass(frozen=True)
class _SumOverRegions(Bound):
    regions: Ints
    # How many of its region's thresholds each test misses; -1 where it misses them all.
    slots: Ints

    def max_false(self, members: Ints) -> int:
        return int(self.max_false_by_set(members, np.zeros(members.size, np.intp), 1)[0])

    def max_false_by_set(self, members: Ints, codes: Ints, n_sets: int) -> Ints:
        passes, stride = self.slots[members] >= 0, self.regions.size
        passing = members[passes]
        parts, part_of = np.unique(codes[passes].astype(np.int64) * stride + self.regions[passing], return_inverse=True)
        min_true = np.bincount(parts // stride, most_without_a_slot(self.slots[passing], part_of, parts.size), n_sets)
        return np.bincount(codes, minlength=n_sets) - min_true.astype(np.int64)

    def curve(self, members: Ints) -> Ints:
        steps, places = np.ones(members.size, np.int64), np.flatnonzero(self.slots[members] >= 0)
        for own in split_by_set(places, *compact(self.regions[members[places]])):
            steps[own[without_a_slot(self.slots[members[own]])]] = 0
        return steps.cumsum(out=steps)


@method(
    "regional_simes",
    "Simes bound on fixed regions",
    Claim(JOINT_ERROR_RATE, [POSITIVE_DEPENDENCE]),
    "Durand (2018)",
    "Blanchard, Neuvial and Roquain (2020)",
    verb="posthoc",
)
def regional_simes(family: Family, *, groups: GroupLabels) -> Fit:
    """Apply Simes' bound inside each of K disjoint regions at α/K, and add up the bounds.

    A region of s tests has the thresholds αk/(Ks). It needs positive dependence (PRDS) within each region, where
    ``dkw`` needs independence. It gains on ``simes`` only where the signal lies in regions that are smaller than the
    average.

    Parameters
    ----------
    groups : label or array
        The region of each test, fixed before the p-values are seen. It takes one level only.

    References
    ----------
    Durand (2018); Blanchard, Neuvial and Roquain (2020).
    """
    if len(groups.codes) > 1:
        raise ValueError(
            f"Method 'regional_simes' takes one level of groups as its regions, not {', '.join(groups.names)}. "
            "Give one of them, or for nested levels use 'regional_holm' or 'dkw'."
        )
    regions, n_regions = compact(groups.codes[0][0])
    sizes = np.bincount(regions)[regions]
    n_missed = np.maximum(np.ceil(family.p[0] * sizes * (n_regions / family.level)) - 1, 0)
    slots = np.where(n_missed < sizes, n_missed, -1).astype(np.int64)
    return Fit(_SumOverRegions(regions, slots), {"n_regions": n_regions})
