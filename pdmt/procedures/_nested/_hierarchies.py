"""Procedures that follow nested groups."""

from dataclasses import replace

import numpy as np

from pdmt._types import Floats
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import ANY_DEPENDENCE, FWER, INDEPENDENCE, Claim, ErrorRate
from pdmt.procedures._engine._family import Decision, Family
from pdmt.procedures._engine._options import GroupLabels
from pdmt.procedures._nested._regions import (
    Forest,
    Runs,
    compact,
    holm_in_regions,
    holm_levels,
    nest,
    runs_of,
    whole_levels,
)


@method(
    "regional_holm",
    "regional Holm procedure",
    Claim(FWER, [ANY_DEPENDENCE]),
    "Durand (2018)",
    takes_n_tests=False,
    one_family_at_a_time=True,
)
def regional_holm(family: Family, *, groups: GroupLabels, step_down: bool = True) -> Decision:
    """Holm's procedure inside each of K regions, at the level α/K.

    This controls the FWER over all the tests, under any dependence. It gains on ``holm`` where some regions are nearly
    all signal.

    Parameters
    ----------
    groups : label, array or list of them
        The region of each test, fixed before the p-values are seen. A list gives nested levels, from coarse to fine. A
        coarser level adds to K and rejects nothing new, so give the finest alone.
    step_down : bool
        Leave the regions whose tests are all rejected out of K, and repeat.

    References
    ----------
    Durand (2018).
    """
    p, forest = family.p[0], nest(groups)
    notes = Decision(estimates={"n_regions": forest.n_regions})
    if not family.adjusted:
        return replace(notes, reject=holm_in_regions(p, forest, family.level, step_down).reject[None])
    local = _holm_in_leaves(p, forest)
    return replace(notes, adjusted=(_stepped_down(local, p, forest) if step_down else local * forest.n_regions)[None])


def _holm_in_leaves(p: Floats, forest: Forest) -> Floats:
    """Holm's adjusted values in the finest regions. A larger region rejects nothing that these do not."""
    runs = runs_of(p, forest.regions_of_leaves[-1][forest.leaves])
    # Complex numbers are ordered by their real part first, so the running maximum starts afresh in each run.
    keyed = runs.spread(runs.regions) + 1j * holm_levels(runs, forest)
    local = np.empty(p.size)
    local[runs.tests] = np.maximum.accumulate(keyed).imag
    return local


def _stepped_down(local: Floats, p: Floats, forest: Forest) -> Floats:
    """The adjusted values with step-down.

    A test is rejected once the regions that are wholly rejected at a lower level have left K, and its level in its own
    region, times the K that is left, is at most alpha.
    """
    whole = np.sort(whole_levels(p, forest, 1.0))
    n_left = np.arange(whole.size, -1, -1)
    to_drop = np.concatenate([[0.0], np.maximum.accumulate(whole * n_left[:-1])])
    n_dropped = whole.searchsorted(local)
    return np.maximum(to_drop[n_dropped], local * n_left[n_dropped])


@method(
    "treebh",
    "TreeBH hierarchical procedure",
    Claim(ErrorRate("selective FDR"), [INDEPENDENCE]),
    "Bogomolov, Peterson, Benjamini and Sabatti (2021)",
    adjusted="no",
    takes_n_tests=False,
    one_family_at_a_time=True,
)
def treebh(family: Family, *, groups: GroupLabels) -> Decision:
    """Test a hierarchy from the top, and look only inside the groups that are selected.

    Each group gets the Simes p-value of its members, from the tests upwards. ``bh`` at α selects among the coarsest
    groups. It then runs on the members of each selected group, at α times the shares that were selected at each level
    above. A group is selected exactly when it holds a rejected test. There are no adjusted values.

    For independent tests this controls the selective FDR at each level: the false discovery proportion within a
    selected group, averaged over those groups. The FDR of all the rejected tests together can be higher.

    Parameters
    ----------
    groups : label, array or list of them
        Nested levels, from coarse to fine, fixed before the p-values are seen.

    References
    ----------
    Bogomolov, Peterson, Benjamini and Sabatti (2021).
    """
    stages = _simes_upwards(family.p[0], nest(groups))
    # The level of each family of a stage, or -1 where it was not selected.
    levels, n_selected = np.array([family.level]), []
    for runs, passing_from in reversed(stages):
        n_before = runs.n_before
        counts = np.maximum.reduceat(np.where(passing_from <= runs.spread(levels), n_before + 1, 0), runs.starts)
        below = np.empty(runs.p.size)
        below[runs.tests] = np.where(n_before < runs.spread(counts), runs.spread(levels * counts / runs.lengths), -1)
        levels = below
        n_selected.append(int(counts.sum()))
    estimates = {f"n_selected_{depth}": count for depth, count in enumerate(n_selected[:-1], 1)}
    return Decision(reject=(levels >= 0)[None], estimates=estimates)


def _simes_upwards(p: Floats, forest: Forest) -> list[tuple[Runs, Floats]]:
    """From the tests to the root: each stage's families, and the level at which each member passes its BH step."""
    stages, members = [], None
    for regions in (*forest.regions_of_leaves[::-1], np.zeros_like(forest.regions_of_leaves[0])):
        nodes, _ = compact(regions)
        if members is None:
            parents = nodes[forest.leaves]
        else:
            parents = np.empty(p.size, np.intp)
            parents[members] = nodes
        runs = runs_of(p, parents)
        passing_from = runs.p * (runs.spread(runs.lengths) / (runs.n_before + 1))
        stages.append((runs, passing_from))
        p, members = np.minimum.reduceat(passing_from, runs.starts), nodes
    return stages
