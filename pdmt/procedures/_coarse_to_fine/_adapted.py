"""The coarse-to-fine procedure that adapts to dependence, as maxT does (after Lahouel, 2018, chapter 3).

A false rejection is in a null cell and has a small max(P_v, P_g), or is in a cell with signal and has a small P_v.
Under the zero assumption the suspect cells include those with signal, so each draw's minimum over both kinds is at
most its minimum over the true nulls, and that is exchangeable between the draws.
"""

import operator
from functools import partial

import numpy as np

from pdmt._types import Bools, Floats, Ints
from pdmt.nulls._joint._draws import Numbers
from pdmt.nulls._joint._null import Joint
from pdmt.nulls._joint._passes import check_size, map_draws
from pdmt.nulls._joint._samples import StoredDraws
from pdmt.procedures._coarse_to_fine._active import DEFAULT_T0, T0, pilot
from pdmt.procedures._coarse_to_fine._own_score import CellScore
from pdmt.procedures._coarse_to_fine._rounds import (
    ASSUMES,
    REFERENCE,
    WHOLE_FAMILIES,
    draws_needed,
    open_cells,
    with_cells,
)
from pdmt.procedures._coarse_to_fine._scores import CellDraws, edges_of
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import FWER, Claim
from pdmt.procedures._engine._family import Decision, Family
from pdmt.procedures._engine._options import GroupLabels
from pdmt.procedures._resampling._maxima import too_few_draws


def _minima(draws: CellDraws, numbers: Numbers, suspect: Bools) -> tuple[Floats, Floats]:
    """Each draw's smallest max(P_v, P_g), and its smallest P_v in the suspect cells."""
    edges, test_scale, cell_scale = edges_of(draws.sizes), draws.test_scale, draws.cell_scale
    both, own = np.ones(len(numbers)), np.full(len(numbers), -np.inf)
    for cells, tests, of_cells, of_tests in draws.both_levels(numbers):
        best = np.maximum.reduceat(of_tests, edges[cells] - tests.start, axis=1)
        own = np.maximum(own, best[:, suspect[cells]].max(axis=1, initial=-np.inf))
        # Tail probabilities are costly, and only a cell whose best test beats the minimum so far can lower it.
        rows, columns = np.nonzero(best >= draws.lowest_tie(test_scale.score(both))[:, None])
        tails = test_scale.tail(best[rows, columns]), cell_scale.tail(of_cells[rows, columns], cells.start + columns)
        np.minimum.at(both, rows, np.maximum(*tails))
    return both, test_scale.tail(own) if suspect.any() else np.full(len(numbers), np.inf)


def _count_batch(draws: CellDraws, numbers: Numbers, *, suspect: Bools, observed: list[Floats]) -> Ints:
    """How many draws reach each test: in the smaller of the two terms, or in each if two are ``observed``."""
    terms = _minima(draws, numbers, suspect)
    minima = terms if len(observed) == 2 else [np.minimum(*terms)]
    return np.array([np.sort(each).searchsorted(p, "right") for each, p in zip(minima, observed, strict=True)])


def _check_ranks(draws: CellDraws, family: Family, n_tests: int) -> tuple[str, ...]:
    """Warn of too few draws for a user's statistic. Its p-values are ranks, so each test is at 1/N in some draw."""
    tests = draws.tests
    needed = draws_needed(tests, family.level / max(1, n_tests))
    if not isinstance(tests, StoredDraws) or tests.denominator == 1 or tests.n_draws >= needed:
        return ()
    return (
        too_few_draws(tests, family.alpha, needed, " with statistic=, because its p-values are ranks and so can tie"),
    )


@method(
    "ctf_adapted",
    "dependence-adapted coarse-to-fine procedure, which is pdmt's own modification of Lahouel's",
    Claim(FWER, ASSUMES),
    REFERENCE,
    refine=with_cells,
    **WHOLE_FAMILIES,
)
def ctf_adapted(
    family: Family,
    *,
    null: Joint,
    groups: GroupLabels,
    cell_score: CellScore = "sum",
    t0: T0 | None = None,
    split: bool = False,
) -> Decision:
    """Test cells of tests and then the tests in them, adapting to dependence as ``maxt`` does. It controls the FWER.

    This is pdmt's modification of Lahouel's procedure. Let P and Q be the χ² tails of the scores of a test and its
    cell. Each draw gives the smaller of two terms: the least max(P, Q) of all tests, and the least P in the cells whose
    observed p-value is at most ``t0``. A test is rejected if its max(P, Q) is below the α quantile of these. It gains
    where signal clusters in few cells, and loses much where it is scattered.

    Parameters
    ----------
    null : joint null
        ``test.adjust`` gives it, or take one from ``pdmt.nulls``. Its assumptions carry over.
    groups : label or array
        The cell of each test, such as the gene of a variant, chosen without looking at the results.
    cell_score : {"sum", "regression"} or callable
        The sum of the tests' χ² scores, the variance that they explain together, or your function of a row per draw.
    t0 : float, optional
        The zero assumption is that every cell with signal has a p-value of at most t0, by default 0.1. The error rate
        is at most α plus the chance that this fails, which is large for faint signal.
    split : bool
        Compare max(P, Q) with the first term and P with the second, each at α/2.

    References
    ----------
    Lahouel (2018).
    """
    t0, n_terms = t0 or DEFAULT_T0, 1 + split
    cells, draws = open_cells(family, null, groups, cell_score, min(family.level / n_terms, t0))
    check_size(draws.tests)
    suspect, _ = pilot(draws, t0)
    own, both = draws.nominal_pvalues()
    task = partial(_count_batch, suspect=suspect, observed=[both, own][:n_terms])
    counts = map_draws(task, draws, operator.iadd, np.zeros((n_terms, family.m), np.int64), title="Coarse to fine")
    adjusted = cells.in_input_order(n_terms * counts.max(axis=0) / draws.n_draws)
    j = int(draws.sizes[suspect].sum())
    cautions = _check_ranks(draws, family, j * n_terms) if adjusted.min() > family.level else ()
    return Decision(adjusted, estimates={"j": j}, cautions=cautions)
