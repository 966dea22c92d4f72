"""The best bound that follows from a reference family of the user's own."""

import time
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import scipy

from pdmt._checks import check_number
from pdmt._messages import warn
from pdmt._types import Ints
from pdmt.bounds._bound import JOINT_ERROR_RATE, Bound, Fit, curve_by_halving, split_by_set
from pdmt.bounds._forest import ForestBound
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import GIVEN_BOUNDS, Claim
from pdmt.procedures._engine._family import Family


@dataclass(frozen=True)
class Memberships:
    """The test ``members[i]`` of the family's row is in the set ``codes[i]``."""

    members: Ints
    codes: Ints


def _as_forest(sets: list[Ints], zetas: Ints, m: int) -> ForestBound | None:
    """The bound of the sets as a forest, or None unless every two are nested or disjoint."""
    homes, parents, depths = np.full(m, -1), np.full(len(sets), -1), np.zeros(len(sets), np.intp)
    for number in sorted(range(len(sets)), key=lambda number: -sets[number].size):
        around = homes[sets[number]]
        if (around != around[0]).any():
            return None
        parents[number], homes[sets[number]] = around[0], number
        depths[number] = depths[around[0]] + 1 if around[0] >= 0 else 0
    return ForestBound(homes, parents, depths, zetas)


class _ProgrammedBound(Bound):
    """An integer programme. Tests that lie in the same sets form an atom, which is one variable."""

    def __init__(self, sets: list[Ints], zetas: Ints, m: int, time_limit: float) -> None:
        atoms, n_used = np.zeros(m, np.intp), 1
        for members in sets:
            split, renumbered = np.unique(atoms[members], return_inverse=True)
            atoms[members], n_used = n_used + renumbered, n_used + split.size
        self.atoms, self.is_covered = np.unique(atoms, return_inverse=True)[1], atoms > 0
        columns = [np.unique(self.atoms[members]) for members in sets]
        rows = np.repeat(np.arange(len(sets)), [each.size for each in columns])
        # HiGHS takes 32-bit indices only.
        places = (rows.astype(np.int32), np.concatenate(columns).astype(np.int32))
        self.matrix = scipy.sparse.csc_array((np.ones(rows.size), places), (len(sets), self.atoms.max() + 1))
        self.zetas, self.time_limit = zetas, time_limit

    def _solve(self, members: Ints, deadline: float) -> int:
        atoms, counts = np.unique(self.atoms[members], return_counts=True)
        matrix = self.matrix[:, atoms]
        if (matrix @ counts <= self.zetas).all():
            return members.size
        seconds = deadline - time.monotonic()
        if seconds > 0:
            result = scipy.optimize.milp(
                -np.ones(atoms.size),
                integrality=np.ones(atoms.size),
                bounds=(0, counts),
                constraints=scipy.optimize.LinearConstraint(matrix, ub=self.zetas),
                options={"time_limit": seconds, "mip_rel_gap": 0},
            )
            if result.success:
                return round(-result.fun)
        raise TimeoutError

    def _loose_curve(self, members: Ints) -> Ints:
        """min over the sets of (zeta + the members outside the set), which needs no search."""
        min_true = np.zeros(members.size, np.int64)
        for inside, zeta in zip(self.matrix[:, self.atoms[members]].tolil().rows, self.zetas, strict=True):
            np.maximum.at(min_true, inside, np.arange(1, len(inside) + 1) - zeta)
        return np.arange(1, members.size + 1) - np.maximum.accumulate(min_true)

    def _warn_of_looseness(self) -> None:
        warn(
            f"The sets overlap without being nested, and the best bound was not found in {self.time_limit:g} s. The "
            "result is valid, but may be looser. Raise time_limit=, ask about fewer selections at once, or give sets "
            "that are nested or disjoint."
        )

    def max_false(self, members: Ints) -> int:
        return int(self.max_false_by_set(members, np.zeros(members.size, np.intp), 1)[0])

    def max_false_by_set(self, members: Ints, codes: Ints, n_sets: int) -> Ints:
        deadline, bounds, is_loose = time.monotonic() + self.time_limit, [], False
        for each in split_by_set(members, codes, n_sets):
            try:
                bounds.append(self._solve(each, deadline))
            except TimeoutError:
                bounds.append(self._loose_curve(each)[-1])
                is_loose = True
        if is_loose:
            self._warn_of_looseness()
        return np.array(bounds, np.int64)

    def curve(self, members: Ints) -> Ints:
        deadline = time.monotonic() + self.time_limit
        # A test outside every set adds 1 whatever came before it.
        is_covered = self.is_covered[members]
        covered = members[is_covered]
        try:
            curve = curve_by_halving(covered.size, lambda n, low, high: self._solve(covered[:n], deadline))
        except TimeoutError:
            self._warn_of_looseness()
            return self._loose_curve(members)
        return np.append(0, curve)[is_covered.cumsum()] + (~is_covered).cumsum()


def _check_seconds(argument: str, value: Any) -> float:
    if check_number(argument, value) <= 0:
        raise ValueError(f"{argument} must be a number of seconds above 0, not {value}.")
    return float(value)


@method(
    "family",
    "interpolation of a given reference family",
    Claim(JOINT_ERROR_RATE, [GIVEN_BOUNDS]),
    "Blanchard, Neuvial and Roquain (2020)",
    verb="posthoc",
)
def given_family(
    family: Family, *, sets: Memberships, max_false: Ints, time_limit: Annotated[float, _check_seconds] = 30.0
) -> Fit:
    """The best bounds that follow from your own bounds on some sets of tests.

    You vouch that, with a probability of at least 1 − α, no set holds more true nulls than its ``max_false``. A
    selection's bound is the most true nulls that it can hold without breaking any of these. pdmt cannot check your
    bounds.

    Parameters
    ----------
    sets : label, array, dict or list
        A label for each test, or selections, which may overlap.
    max_false : int, list or dict
        The most true nulls in each set.
    time_limit : float
        Sets that overlap without being nested need an integer programme. After this many seconds a query warns, and
        gives a bound that is valid but may be looser.

    References
    ----------
    Blanchard, Neuvial and Roquain (2020).
    """
    every = split_by_set(sets.members, sets.codes, max_false.size)
    # A set that may be all true nulls says nothing.
    telling = np.flatnonzero(np.bincount(sets.codes, minlength=max_false.size) > max_false)
    kept, zetas = [every[number] for number in telling], max_false[telling]
    bound = _as_forest(kept, zetas, family.m) or _ProgrammedBound(kept, zetas, family.m, time_limit)
    return Fit(bound, {"n_regions": max_false.size})
