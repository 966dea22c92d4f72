"""Coarse-to-fine control of the false discovery rate (Lahouel, 2018, chapter 4).

Counts of some of the draws give lower bounds on the permutation p-values. A step-up procedure rejects more on lower
bounds, so what it does not reject there can be dropped, and the outcome is that of the full matrix of draws.
"""

import operator
from functools import partial
from typing import Any

import numpy as np

from pdmt._checks import Count, is_number
from pdmt._messages import counted
from pdmt._types import Bools, Floats, Ints
from pdmt.nulls._joint._draws import Numbers
from pdmt.nulls._joint._null import BoundNull, Joint
from pdmt.nulls._joint._passes import map_draws
from pdmt.procedures._classical._fdr import Nu, shape_function
from pdmt.procedures._coarse_to_fine._active import DEFAULT_T0, T0, bound_j, level_per_term
from pdmt.procedures._coarse_to_fine._own_score import CellScore
from pdmt.procedures._coarse_to_fine._rounds import (
    ASSUMES,
    REFERENCE,
    WHOLE_FAMILIES,
    check_estimate,
    check_work,
    draws_needed,
    open_cells,
    round_title,
    rounds,
    with_cells,
)
from pdmt.procedures._coarse_to_fine._scores import CellDraws
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import FDR, Claim
from pdmt.procedures._engine._family import Decision, Family, Groups
from pdmt.procedures._engine._options import GroupLabels, Options
from pdmt.procedures._engine._steps import n_passed
from pdmt.procedures._engine._wording import Wording

_PRDS = "Lahouel's positive dependence (PRDS) of the permutation p-values"


def _step_up(values: Floats, critical_values: Floats) -> Bools:
    """Step up on several conditions, a row each. A test passes at the first rank at which it meets them all."""
    first_ranks = 1 + np.max([limits.searchsorted(row) for row, limits in zip(values, critical_values, strict=True)], 0)
    return first_ranks <= n_passed(np.sort(first_ranks) <= np.arange(1, first_ranks.size + 1), "up")


def _lowest_scores(draws: CellDraws) -> Floats:
    """Three rows: the score that reaches each test's P_v, and those of test and cell that reach max(P_v, P_g)."""
    (cells, tests), (_, both) = draws.to_reach(), draws.nominal_pvalues()
    cell_of = np.arange(draws.width).repeat(draws.sizes)
    # The observed data must reach themselves, however a quantile is rounded.
    of_test = np.minimum(draws.test_scale.score(both), tests)
    return np.array([tests, of_test, np.minimum(draws.cell_scale.score(both, cell_of), cells[cell_of])])


def _count_batch(draws: CellDraws, numbers: Numbers, lowest: Floats) -> Ints:
    """N times T_v, and N times T00_v, as far as these draws go."""
    counts = np.empty((2, draws.tests.width), np.int64)
    for cells, tests, of_cells, of_tests in draws.both_levels(numbers):
        both = (of_tests >= lowest[1, tests]) & (of_cells.repeat(draws.sizes[cells], axis=1) >= lowest[2, tests])
        counts[:, tests] = [reaches.sum(axis=0, dtype=np.int32) for reaches in (of_tests >= lowest[0, tests], both)]
    return counts


def _step_up_in_rounds(draws: CellDraws, j: int, critical_values: Floats) -> Bools:
    m, lowest = draws.tests.width, _lowest_scores(draws)
    places, counts = np.arange(m), np.zeros((2, m), np.int64)
    for numbers in rounds(draws.n_draws):
        task, title = partial(_count_batch, lowest=lowest), round_title(numbers, draws)
        map_draws(task, draws, operator.iadd, counts, title=title, jobs=draws.batches(numbers))
        passes = _step_up(np.array([[j], [m]]) * counts / draws.n_draws, critical_values)
        hopeful, cells = places[passes], draws.any_in_cell(passes)
        if not hopeful.size:
            break
        tests = cells.repeat(draws.sizes)
        draws = draws.subset(np.flatnonzero(cells))
        places, counts, lowest = places[tests], counts[:, tests], lowest[:, tests]
    return np.isin(np.arange(m), hopeful)


def _caution(draws: CellDraws, critical_values: Floats, n_wanted: int) -> tuple[str, ...]:
    """Where nothing was found: whether the draws were too few to find ``n_wanted``."""
    tests = draws.tests
    if tests.n_draws >= (needed := draws_needed(tests, critical_values[n_wanted - 1] / tests.width)):
        return ()
    return (
        f"Nothing was found, but {tests.n_draws - 1:,} draws are too few to make "
        f"{counted(n_wanted, 'discovery', 'discoveries')} among {counted(tests.width, 'test')}: {needed - 1:,} are "
        f"needed. {'Only more samples can help' if tests.exhaustive else 'Raise n_resamples or n_draws to that'}.",
    )


def _decide(
    family: Family, null: BoundNull, groups: Groups, shape: Floats, cell_score: CellScore, t0: T0 | None, j: int | None
) -> Decision:
    """``shape`` has a row for the tests alone, and one for the tests with their cells."""
    m, critical_values = family.m, level_per_term(family, j) * shape * (1 + 1e-12)
    smallest_p = min(critical_values[1, -1] / m, 1 if j else t0 or DEFAULT_T0)
    cells, draws = open_cells(family, null, groups, cell_score, smallest_p, ", and far more if few of them hold signal")
    own, both = draws.nominal_pvalues()
    check_work(draws, _step_up(m * both[None], critical_values[1:]), share=critical_values[1, -1] / m)
    cautions, j = check_estimate(family, null, j), bound_j(draws, family, t0, j)
    reject = _step_up_in_rounds(draws, j, critical_values)
    # As many as the nominal p-values promise, or else the first rank whose threshold is Bonferroni's.
    n_promised = _step_up(np.array([j * own, m * both]), critical_values).sum()
    n_wanted = int(n_promised or np.argmax(shape[1] >= 1 - 1e-9) + 1)
    cautions += () if reject.any() else _caution(draws, critical_values[1], n_wanted)
    return Decision(reject=cells.in_input_order(reject), estimates={"j": j}, cautions=cautions)


def _with_prds(claim: Claim, options: Options) -> Claim:
    claim = with_cells(claim, options)
    estimate = ", and of the number of discoveries under the estimate of J" if options["j"] is None else ""
    return claim.assuming(_PRDS + estimate)


@method(
    "ctf_bh",
    "Benjamini–Hochberg coarse-to-fine procedure",
    Claim(FDR, [*ASSUMES, _PRDS]),
    REFERENCE,
    adjusted="no",
    refine=_with_prds,
    **WHOLE_FAMILIES,
)
def ctf_bh(
    family: Family,
    *,
    null: Joint,
    groups: GroupLabels,
    cell_score: CellScore = "sum",
    t0: T0 | None = None,
    j: Count | None = None,
) -> Decision:
    """Step up in the tests and their cells together, to control the FDR.

    For each of m tests take the larger of J T and m T', where T is its permutation p-value and T' is that of the
    max(P, Q) of ``ctf_adapted``. Step up on these with the critical value i(α − ε)/2 at rank i; J and ε are those of
    ``ctf_bonferroni``. To make r discoveries it needs 2.2 m/(αr) draws. There are no adjusted values.

    The guarantee needs Lahouel's positive dependence (PRDS) of the permutation p-values, which cannot be checked;
    ``ctf_nu`` does without. Unless ``j`` is given, it also rests on the zero assumption of ``ctf_adapted``.

    Parameters
    ----------
    null, groups, cell_score, t0
        As for ``ctf_adapted``.
    j : int, optional
        An upper bound on the number of tests in cells with signal. By default it is estimated.

    References
    ----------
    Lahouel (2018).
    """
    return _decide(family, null, groups, np.tile(np.arange(1.0, family.m + 1), (2, 1)), cell_score, t0, j)


def _joint_words(nu: Any) -> str:
    kind = "a uniform ν" if nu == "uniform" else f"a ν of rate {nu:g}" if is_number(nu) else "our own ν"
    return f"{kind} for the tests taken with their cells"


@method(
    "ctf_nu",
    "coarse-to-fine step-up procedure with a shape function",
    Claim(FDR, ASSUMES),
    REFERENCE,
    "Blanchard and Roquain (2008)",
    adjusted="no",
    refine=with_cells,
    wording=Wording(options={"nu_joint": _joint_words}),
    **WHOLE_FAMILIES,
)
def ctf_nu(
    family: Family,
    *,
    null: Joint,
    groups: GroupLabels,
    nu: Nu = "uniform",
    nu_joint: Nu | None = None,
    cell_score: CellScore = "sum",
    t0: T0 | None = None,
    j: Count | None = None,
) -> Decision:
    """``ctf_bh`` with shape functions, which control the FDR under any dependence.

    The critical value at rank i is β(i)(α − ε)/2, with the β of the method ``nu``. Unless ``j`` is given, the guarantee
    rests on the zero assumption of ``ctf_adapted``. There are no adjusted values.

    Parameters
    ----------
    null, groups, cell_score, t0
        As for ``ctf_adapted``.
    nu : "uniform", float or array
        As for the method ``nu``; it shapes the thresholds of the tests alone. The uniform one finds little unless
        discoveries are many, so give a rate near 1 over the number that you expect.
    nu_joint : "uniform", float or array, optional
        The same for the tests taken with their cells. By default it is ``nu``.
    j : int, optional
        An upper bound on the number of tests in cells with signal. By default it is estimated.

    References
    ----------
    Lahouel (2018); Blanchard and Roquain (2008).
    """
    shape = [shape_function(each, family.m, family.m) for each in (nu, nu if nu_joint is None else nu_joint)]
    return _decide(family, null, groups, np.array(shape), cell_score, t0, j)
