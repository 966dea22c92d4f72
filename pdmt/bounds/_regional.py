"""Bounds from regions that were fixed before the p-values were seen (Durand 2018, chapter 4 and appendix B)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pdmt._checks import Fraction
from pdmt._types import Floats, Ints
from pdmt.bounds._bound import JOINT_ERROR_RATE, Bound, Fit
from pdmt.bounds._forest import ForestBound
from pdmt.bounds._simes import simes
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import ANY_DEPENDENCE, INDEPENDENCE, Claim
from pdmt.procedures._engine._family import Family
from pdmt.procedures._engine._options import GroupLabels
from pdmt.procedures._nested._regions import Forest, holm_in_regions, nest, runs_by_level

_INDEPENDENT = Claim(JOINT_ERROR_RATE, [INDEPENDENCE])
_REFERENCE = "Durand, Blanchard, Neuvial and Roquain (2020)"
# Rounding must not take a whole number down to the one below, which would claim a discovery too many.
_ROUNDING_SLACK = 1 + 1e-12


def _fit(forest: Forest, zetas: Ints) -> Fit:
    bound = ForestBound(forest.regions_of_leaves[-1][forest.leaves], forest.parents, forest.depths, zetas)
    return Fit(bound, {"n_regions": forest.n_regions})


def dkw_zetas(p: Floats, forest: Forest, level: float) -> Ints:
    """The most true nulls in each region, each with confidence 1 - ``level``."""
    half_c = math.sqrt(-math.log(level) / 2) / 2
    zetas = forest.sizes.copy()
    # The term of p(0) = 0 is above the size, and those of p = 1 are infinite.
    for runs in runs_by_level(p, forest, p < 1):
        # The root of zeta is (C/2 + sqrt(C²/4 + (s - l) q)) / q, with q = 1 - p(l).
        q = 1 - runs.p
        roots = runs.spread(runs.starts + forest.sizes[runs.regions] - 1.0)
        roots -= np.arange(q.size)
        roots *= q
        roots += half_c**2
        np.sqrt(roots, out=roots)
        roots += half_c
        roots /= q
        least = np.minimum.reduceat(roots, runs.starts) ** 2 * _ROUNDING_SLACK
        zetas[runs.regions] = np.minimum(least, zetas[runs.regions])
    return zetas


@method("dkw", "DKW bound on fixed regions", _INDEPENDENT, _REFERENCE, verb="posthoc", estimates_from_large_p=True)
def dkw(family: Family, *, groups: GroupLabels) -> Fit:
    """Bound the true nulls in each of K fixed regions, by the Dvoretzky–Kiefer–Wolfowitz inequality at α/K.

    A region with few large p-values cannot hold many true nulls. A selection gets the best bound that follows from
    those of the regions. It needs independent tests and α/K < 1/2, and suits dense signal in few regions. It uses the
    large p-values, so it refuses text such as ">0.05".

    Parameters
    ----------
    groups : label, array or list of them
        The region of each test, or nested levels from coarse to fine, as ``pdmt.regions.dyadic`` gives. Regions that
        are chosen from the p-values void the guarantee.

    References
    ----------
    Durand, Blanchard, Neuvial and Roquain (2020).
    """
    forest = nest(groups)
    level = family.alpha / forest.n_regions
    if level >= 0.5:
        raise ValueError(f"The DKW bound needs each region's share of alpha below 0.5, not {level:g}. Lower alpha.")
    return _fit(forest, dkw_zetas(family.p[0], forest, level))


@method(
    "regional_holm",
    "Holm bound on fixed regions",
    Claim(JOINT_ERROR_RATE, [ANY_DEPENDENCE]),
    "Durand (2018)",
    verb="posthoc",
)
def regional_holm(family: Family, *, groups: GroupLabels, step_down: bool = True) -> Fit:
    """Bound the true nulls in each of K fixed regions, by what Holm's procedure at α/K does not reject there.

    A selection gets the best bound that follows from those of the regions. It holds under any dependence, and suits
    strong signal in few regions.

    Parameters
    ----------
    groups : label, array or list of them
        The region of each test, or nested levels from coarse to fine, as ``pdmt.regions.dyadic`` gives. Regions that
        are chosen from the p-values void the guarantee.
    step_down : bool
        Leave the regions whose tests are all rejected out of K, and repeat.

    References
    ----------
    Durand (2018).
    """
    forest = nest(groups)
    holm = holm_in_regions(family.p[0], forest, family.level, step_down)
    return _fit(forest, forest.sizes - holm.counts)


@dataclass(frozen=True)
class _Smaller(Bound):
    first: Bound
    second: Bound

    def curve(self, members: Ints) -> Ints:
        return np.minimum(self.first.curve(members), self.second.curve(members))

    def curve_by_p(self, members: Ints, ordered: Floats) -> Ints:
        return np.minimum(self.first.curve_by_p(members, ordered), self.second.curve_by_p(members, ordered))

    def max_false_by_set(self, members: Ints, codes: Ints, n_sets: int) -> Ints:
        return np.minimum(*(each.max_false_by_set(members, codes, n_sets) for each in (self.first, self.second)))

    def max_false(self, members: Ints) -> int:
        return min(self.first.max_false(members), self.second.max_false(members))


@method(
    "hybrid",
    "hybrid of the Simes and DKW bounds",
    _INDEPENDENT,
    _REFERENCE,
    verb="posthoc",
    estimates_from_large_p=True,
)
def hybrid(family: Family, *, groups: GroupLabels, share: Fraction = 0.02) -> Fit:
    """The smaller of the bounds of ``dkw`` and ``simes``, which share α.

    It suits signal that may be dense in a few regions or strong and scattered, and usually loses little to the better
    of the two. It needs independent tests, and refuses p-values given as text such as ">0.05".

    Parameters
    ----------
    groups : label, array or list of them
        The region of each test, or nested levels from coarse to fine, as ``pdmt.regions.dyadic`` gives. Regions that
        are chosen from the p-values void the guarantee.
    share : float
        The part of α that ``dkw`` gets. ``simes`` gets the rest.

    References
    ----------
    Durand, Blanchard, Neuvial and Roquain (2020).
    """
    regional = dkw(replace(family, alpha=share * family.alpha), groups=groups)
    by_simes = simes(replace(family, alpha=(1 - share) * family.alpha))
    return replace(regional, bound=_Smaller(by_simes.bound, regional.bound))
