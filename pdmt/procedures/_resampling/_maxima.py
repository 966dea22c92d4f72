"""Control of the family-wise error rate on the draws of a joint null (Westfall and Young, 1993)."""

import math
import operator
from dataclasses import replace
from functools import partial

import numpy as np

from pdmt._types import Floats, Ints
from pdmt.nulls._joint._draws import Draws, Numbers, as_array
from pdmt.nulls._joint._marginal import column_jobs, permutation_pvalues
from pdmt.nulls._joint._null import Joint
from pdmt.nulls._joint._passes import map_draws
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import FWER, Claim
from pdmt.procedures._engine._family import Decision, Family
from pdmt.procedures._engine._options import Options
from pdmt.procedures._intervals._tails import INTEGRATED, FamilyTails, is_integrated
from pdmt.procedures._resampling._minima import gather_minima

JOINT_NULL = "the given joint null"


def with_null(claim: Claim, options: Options) -> Claim:
    """The claim of a method that is exact wherever its joint null is."""
    null = options["null"]
    claim = replace(claim, assumptions=list(null._assumptions), guarantee=null._guarantee)
    return claim if null._is_model else replace(claim, rests_on="draws")


def too_few_draws(draws: Draws, alpha: float, needed: int, because: str = "") -> str:
    """The warning that no data could give a discovery. ``needed`` counts the observed data among the draws."""
    if draws.exhaustive:
        return (
            f"Nothing can be found at alpha = {alpha:g}: the samples have only {draws.n_draws:,} distinct "
            f"rearrangements, and {needed:,} are needed{because}. Only more samples can help."
        )
    return (
        f"Nothing can be found at alpha = {alpha:g} with {draws.n_draws - 1:,} draws: {needed - 1:,} are "
        f"needed{because}. Raise n_resamples or n_draws to at least that."
    )


def check_enough_draws(draws: Draws, family: Family) -> tuple[str, ...]:
    needed = math.ceil(draws.n_copies / family.level)
    return (too_few_draws(draws, family.alpha, needed),) if draws.n_draws < needed else ()


def _decision(counts: Ints, order: Ints, draws: Draws, cautions: tuple[str, ...]) -> Decision:
    """The adjusted values, from the number of draws that reach each test, weakest test first."""
    adjusted = np.empty(counts.size)
    adjusted[order] = np.maximum.accumulate(counts[::-1])[::-1] / draws.n_draws
    return Decision(adjusted[None], cautions=cautions)


def _count_step_down(draws: Draws, numbers: Numbers, lowest: Floats) -> Ints:
    """For tests in increasing order, how many draws reach each with their maximum up to it.

    Each rise of a draw's maximum makes it reach one more run of tests, so only the ends of the runs are counted.
    """
    changes = np.zeros(draws.width + 1, np.int64)
    # A draw that reaches all the tests to come is done, and so is the observed one.
    carried = np.where(as_array(numbers) == 0, np.inf, -np.inf)
    changes[0] = np.count_nonzero(carried == np.inf)
    for rows, columns, scores in draws.rising_tiles(numbers, carried):
        before, reached = carried[rows], scores.max(axis=1)
        rises, is_ahead = (reached > before) & (reached >= lowest[columns[0]]), before >= lowest[columns[-1]]
        # Most draws reach the whole tile already, so it does not matter where in it they rise.
        if (ahead := np.flatnonzero(rises & is_ahead)).size:
            _add_runs(changes, lowest, columns[-1], before[ahead], reached[ahead])
        if (behind := np.flatnonzero(rises & ~is_ahead)).size:
            running = np.column_stack([before[behind], scores[behind]])
            np.maximum.accumulate(running, axis=1, out=running)
            at, place = np.divmod(np.flatnonzero(running[:, 1:] > running[:, :-1]), columns.size)
            _add_runs(changes, lowest, columns[place], running[at, place], running[at, place + 1])
        carried[rows] = np.where(reached >= lowest[-1], np.inf, np.maximum(before, reached))
    counts = changes.cumsum()[:-1]
    # No score is too low for these.
    counts[lowest == -np.inf] = len(numbers)
    return counts


def _add_runs(changes: Ints, lowest: Floats, columns: Ints, old: Floats, new: Floats) -> None:
    """From its column on, each draw now reaches the tests between its old and its new maximum."""
    for maxima, change in ((old, 1), (new, -1)):
        np.add.at(changes, np.maximum(columns, lowest.searchsorted(maxima, "right")), change)


def _count_single_step(draws: Draws, numbers: Numbers, lowest: Floats) -> Ints:
    maxima = np.full(len(numbers), -np.inf)
    for rows, _, scores in draws.rising_tiles(numbers, maxima):
        maxima[rows] = np.maximum(maxima[rows], scores.max(axis=1))
    return maxima.size - np.sort(maxima).searchsorted(lowest)


def _maxt(family: Family, draws: Draws, step_down: bool) -> Decision:
    observed = draws.observed()
    order = observed.argsort()
    task = partial(_count_step_down if step_down else _count_single_step, lowest=draws.lowest_tie(observed[order]))
    ordered = draws.for_maxima(order if step_down else np.arange(order.size))
    counts = map_draws(task, ordered, operator.iadd, np.zeros(order.size, np.int64), title="maxT")
    return _decision(counts, order, draws, check_enough_draws(draws, family))


def _maxt_claim(claim: Claim, options: Options) -> Claim:
    claim = with_null(claim, options)
    return claim.citing("Hothorn, Bretz and Westfall (2008)") if is_integrated(options["null"], 1) else claim


@method(
    "maxt",
    "Westfall–Young maxT procedure",
    Claim(FWER, [JOINT_NULL]),
    "Westfall and Young (1993)",
    "Romano and Wolf (2005)",
    aliases=("westfall_young", "romano_wolf"),
    refine=_maxt_claim,
    takes_n_tests=False,
    one_family_at_a_time=True,
)
def maxt(family: Family, *, null: Joint, step_down: bool = True) -> Decision:
    """Compare each statistic with the largest statistic of each draw from the joint null.

    The adjusted value is the share of the draws, the observed data among them, whose maximum is as large. This controls
    the FWER under the assumptions of the null, and gains on ``holm`` the more the tests are correlated. It warns if the
    draws are too few for any discovery. For the contrasts of ``.mt.test``, and for a small family under
    ``nulls.Gaussian`` with ``df``, the distribution of the maximum is integrated instead.

    Parameters
    ----------
    null : joint null
        ``test.adjust`` gives that of a permutation test. For p-values alone, take one from ``pdmt.nulls``.
    step_down : bool
        Take each maximum over the test itself and the weaker ones only. This never rejects fewer.

    References
    ----------
    Westfall and Young (1993); Romano and Wolf (2005). Where it integrates, Hothorn, Bretz and Westfall (2008).
    """
    if is_integrated(null.source, family.width):
        return Decision(
            FamilyTails(null, family.positions[0]).adjusted(family.p[0], step_down)[None], estimates=INTEGRATED
        )
    return _maxt(family, null.draws(family.positions[0]), step_down)


@method(
    "minp",
    "Westfall–Young minP procedure",
    Claim(FWER, [JOINT_NULL]),
    "Westfall and Young (1993)",
    "Ge, Dudoit and Speed (2003)",
    refine=with_null,
    takes_n_tests=False,
    one_family_at_a_time=True,
)
def minp(family: Family, *, null: Joint, step_down: bool = True) -> Decision:
    """Compare each test's permutation p-value with the smallest of each draw from the joint null.

    This is ``maxt`` on the scale of p-values, so it treats tests alike even if their statistics have different null
    distributions. It controls the FWER under the assumptions of the null. For m tests it can need m/α draws, and it
    warns where they are too few; it takes at most 1e7. The draws of a model from ``pdmt.nulls`` are exact p-values
    already, so there it is ``maxt`` on those draws.

    Parameters
    ----------
    null : joint null
        ``test.adjust`` gives that of a permutation test. For p-values alone, take one from ``pdmt.nulls``.
    step_down : bool
        Take each minimum over the test itself and the weaker ones only. This never rejects fewer.

    References
    ----------
    Westfall and Young (1993); Ge, Dudoit and Speed (2003).
    """
    draws = null.draws(family.positions[0])
    if draws.uniform:
        # The draws are exact p-values already, and ranking would only coarsen them.
        return _maxt(family, draws, step_down)
    jobs, n = column_jobs(draws), draws.n_draws
    order = np.argsort(-permutation_pvalues(draws), kind="stable")
    minima = gather_minima(draws.subset(order), jobs)
    smallest = np.sort(minima.smallest)
    counts = (
        np.concatenate(minima.counts) if step_down else smallest.searchsorted(np.concatenate(minima.observed), "right")
    )
    cautions = check_enough_draws(draws, family)
    # Each test has a draw in which it is most extreme. With many tests, most draws tie for the smallest p-value.
    if smallest.searchsorted(smallest[0], "right") > family.level * n:
        needed = max(n + 1, math.ceil(draws.n_copies * draws.width / family.level))
        because = " by minP, because too many draws tie for the smallest p-value ('maxt' needs fewer)"
        cautions = (too_few_draws(draws, family.alpha, needed, because),)
    return _decision(counts, order, draws, cautions)
