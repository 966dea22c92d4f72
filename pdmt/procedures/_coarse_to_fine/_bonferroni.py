"""The Bonferroni coarse-to-fine procedure (Lahouel, 2018, section 2.2).

Its three conditions are upper limits on counts of draws. Counts only grow, so a cell or test that is over its
limit can be dropped at once, and the outcome is that of the full matrix of draws.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from pdmt._checks import Count, Fraction
from pdmt._types import Bools, Floats, Ints
from pdmt.nulls._joint._draws import Numbers
from pdmt.nulls._joint._null import Joint
from pdmt.nulls._joint._passes import map_draws
from pdmt.procedures._coarse_to_fine._active import DEFAULT_T0, T0, bound_j, level_per_term, most_draws
from pdmt.procedures._coarse_to_fine._own_score import CellScore
from pdmt.procedures._coarse_to_fine._rounds import (
    ASSUMES,
    REFERENCE,
    WHOLE_FAMILIES,
    check_estimate,
    check_work,
    open_cells,
    round_title,
    rounds,
    with_cells,
)
from pdmt.procedures._coarse_to_fine._scores import CellDraws
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import FWER, Claim
from pdmt.procedures._engine._family import Decision, Family
from pdmt.procedures._engine._options import GroupLabels

# The default cell threshold, as a share of theta: see docs/coarse-to-fine.md.
_SHARE_OF_THETA = 0.25


@dataclass(frozen=True)
class _Limits:
    """The most draws that may reach a cell; a test; and a test while they pass the cell's threshold."""

    cell: int
    test: int
    joint: int


def _top_rows(values: Floats, n_rows: int) -> Floats:
    """The largest values of each column, in no order."""
    return values if len(values) <= n_rows else np.partition(values, -n_rows, axis=0)[-n_rows:].copy()


class _Largest:
    """Follows the ``rank``-th largest value of each column of a table that comes in blocks of rows."""

    def __init__(self, rank: int) -> None:
        self._rank, self._n_rows = rank, 0
        self._blocks: list[Floats] = []

    def add(self, rows: Floats) -> None:
        self._blocks.append(rows)
        self._n_rows += len(rows)
        if self._n_rows >= 2 * self._rank:
            self.keep(slice(None))

    def keep(self, columns: Bools | slice) -> None:
        self._blocks = [_top_rows(np.vstack([block[:, columns] for block in self._blocks]), self._rank)]
        self._n_rows = len(self._blocks[0])

    def values(self) -> Floats:
        self.keep(slice(None))
        top = self._blocks[0]
        return top.min(axis=0) if len(top) == self._rank else np.full(top.shape[1], -np.inf)


@dataclass
class _Tally:
    """What the draws so far have shown of the cells that are left, and of their tests."""

    cell_counts: Ints
    test_counts: Ints
    # Each cell's scores; and for each test, its cell's scores in the draws that reach the test.
    cell_scores: _Largest
    beside_tests: _Largest

    def keep(self, cells: Bools, tests: Bools) -> None:
        self.cell_counts, self.test_counts = self.cell_counts[cells], self.test_counts[tests]
        self.cell_scores.keep(cells)
        self.beside_tests.keep(tests)


def _tally_batch(
    draws: CellDraws, numbers: Numbers, *, cell_lowest: Floats, test_lowest: Floats, limits: _Limits
) -> tuple[Ints, Ints, Floats, Floats]:
    n_rows = min(len(numbers), limits.joint + 1)
    cell_scores, beside = np.empty((len(numbers), draws.width)), np.full((n_rows, test_lowest.size), -np.inf)
    counts, cell_of = np.empty(test_lowest.size, np.int64), np.arange(draws.width).repeat(draws.sizes)
    for cells, tests, of_cells, of_tests in draws.both_levels(numbers):
        cell_scores[:, cells], reaches = of_cells, of_tests >= test_lowest[tests]
        counts[tests] = reaches.sum(axis=0, dtype=np.int32)
        hit = np.flatnonzero((counts[tests] > 0) & (counts[tests] <= limits.test))
        places = tests.start + hit
        beside[:, places] = _top_rows(np.where(reaches[:, hit], cell_scores[:, cell_of[places]], -np.inf), n_rows)
    return (cell_scores >= cell_lowest).sum(axis=0), counts, cell_scores, beside


def _add_batch(tally: _Tally, outcome: tuple[Ints, Ints, Floats, Floats]) -> _Tally:
    tally.cell_counts += outcome[0]
    tally.test_counts += outcome[1]
    tally.cell_scores.add(outcome[2])
    tally.beside_tests.add(outcome[3])
    return tally


def _within_limits(every: CellDraws, limits: _Limits) -> Bools:
    """The tests that meet all three conditions."""
    draws, (cell_lowest, test_lowest) = every, every.to_reach()
    places, passes = np.arange(test_lowest.size), np.zeros(test_lowest.size, bool)
    counts = np.zeros(draws.width, np.int64), np.zeros(places.size, np.int64)
    tally = _Tally(*counts, _Largest(limits.cell + 1), _Largest(limits.joint + 1))
    for numbers in rounds(draws.n_draws):
        task = partial(_tally_batch, cell_lowest=cell_lowest, test_lowest=test_lowest, limits=limits)
        map_draws(task, draws, _add_batch, tally, title=round_title(numbers, draws), jobs=draws.batches(numbers))
        cells = (tally.cell_counts <= limits.cell) & draws.any_in_cell(tally.test_counts <= limits.test)
        if not cells.any():
            return passes
        tests = cells.repeat(draws.sizes)
        tally.keep(cells, tests)
        draws, places = draws.subset(np.flatnonzero(cells)), places[tests]
        cell_lowest, test_lowest = cell_lowest[cells], test_lowest[tests]
    # A draw has T_g within the threshold if the first score that is beyond the limit does not reach it.
    too_many = every.lowest_tie(tally.beside_tests.values()) > tally.cell_scores.values().repeat(draws.sizes)
    passes[places] = (tally.test_counts <= limits.test) & ~too_many
    return passes


@method(
    "ctf_bonferroni",
    "Bonferroni coarse-to-fine procedure",
    Claim(FWER, ASSUMES),
    REFERENCE,
    adjusted="no",
    refine=with_cells,
    **WHOLE_FAMILIES,
)
def ctf_bonferroni(
    family: Family,
    *,
    null: Joint,
    groups: GroupLabels,
    cell_score: CellScore = "sum",
    t0: T0 | None = None,
    j: Count | None = None,
    cell_threshold: Fraction | None = None,
) -> Decision:
    """Reject a test only if its cell passes too, and in return ask less of the test. It controls the FWER.

    Let J bound the number of tests in cells with signal, and θ² = (α − ε)/2m for m tests, where ε = α/10 pays for
    estimating J. A test is rejected if its cell's permutation p-value is at most ``cell_threshold``, its own is at most
    (α − ε)/2J, and a share of at most θ² of the draws both reach its score and pass its cell. It needs 2.2 m/α draws,
    and five times that to lose no power. It gains where signal clusters in few cells, and loses much otherwise.

    Parameters
    ----------
    null, groups, cell_score, t0
        As for ``ctf_adapted``. Unless ``j`` is given, the guarantee rests on the zero assumption described there.
    j : int, optional
        J, if you know such a bound. Then ε is 0, and the zero assumption is not needed.
    cell_threshold : float, optional
        The default is θ/4.

    References
    ----------
    Lahouel (2018).
    """
    level = level_per_term(family, j)
    theta_squared = level / family.m
    threshold = cell_threshold or _SHARE_OF_THETA * math.sqrt(theta_squared)
    smallest_p = min(theta_squared, threshold, 1 if j else t0 or DEFAULT_T0)
    cells, draws = open_cells(family, null, groups, cell_score, smallest_p, ", and five times as many to lose no power")
    own, both = draws.nominal_pvalues()
    check_work(draws, (own <= theta_squared) & (both <= threshold))
    cautions, j = check_estimate(family, null, j), bound_j(draws, family, t0, j)
    limits = _Limits(*(most_draws(share, draws.n_draws) for share in (threshold, level / j, theta_squared)))
    reject = cells.in_input_order(_within_limits(draws, limits))
    return Decision(reject=reject, estimates={"j": j, "cell_threshold": threshold}, cautions=cautions)
