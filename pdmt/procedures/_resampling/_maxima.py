"""Control of the family-wise error rate on the draws of a joint null (Westfall and Young, 1993)."""

import math
import operator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pdmt._types import Array, Floats, Ints
from pdmt.nulls._joint._draws import Draws, Numbers
from pdmt.nulls._joint._marginal import column_jobs, permutation_pvalues, ranks
from pdmt.nulls._joint._null import Joint
from pdmt.nulls._joint._passes import map_draws
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import FWER, Claim
from pdmt.procedures._engine._family import Decision, Family
from pdmt.procedures._engine._options import Options
from pdmt.procedures._intervals._tails import INTEGRATED, FamilyTails, is_integrated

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
    """From the draws that reach each test, weakest test first."""
    adjusted = np.empty(counts.size)
    adjusted[order] = np.maximum.accumulate(counts[::-1])[::-1] / draws.n_draws
    return Decision(adjusted[None], cautions=cautions)


def _count_step_down(draws: Draws, numbers: Numbers, lowest: Floats) -> Ints:
    """For tests in increasing order, how many draws reach each with their maximum up to it."""
    counts, carried = np.empty(draws.width, np.int64), np.full(len(numbers), -np.inf)
    for piece, rows, scores in draws.rising_tiles(numbers, carried):
        needed, before, reached = lowest[piece], carried[rows], scores.max(axis=1)
        # Most draws reach the same tests of a tile as they did before it, and need no running maximum.
        mixed = np.flatnonzero((reached > before) & (before < needed[-1]) & (reached >= needed[0]))
        counts[piece] = _count_reaching(np.delete(carried, rows[mixed]), needed)
        if mixed.size:
            running = scores[mixed]
            running[:, 0] = np.maximum(running[:, 0], before[mixed])
            counts[piece] += (np.maximum.accumulate(running, axis=1, out=running) >= needed).sum(axis=0)
        carried[rows] = np.maximum(before, reached)
    return counts


def _count_single_step(draws: Draws, numbers: Numbers, lowest: Floats) -> Ints:
    maxima = np.full(len(numbers), -np.inf)
    for _, rows, scores in draws.rising_tiles(numbers, maxima):
        maxima[rows] = np.maximum(maxima[rows], scores.max(axis=1))
    return _count_reaching(maxima, lowest)


def _count_reaching(maxima: Floats, lowest: Floats) -> Ints:
    return maxima.size - np.sort(maxima).searchsorted(lowest)


def _maxt(family: Family, draws: Draws, step_down: bool) -> Decision:
    observed = draws.observed()
    order = observed.argsort()
    task = partial(_count_step_down if step_down else _count_single_step, lowest=draws.lowest_tie(observed[order]))
    ordered = draws.subset(order) if step_down else draws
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
    if is_integrated(null.source, family.width):
        return Decision(
            FamilyTails(null, family.positions[0]).adjusted(family.p[0], step_down)[None], estimates=INTEGRATED
        )
    return _maxt(family, null.draws(family.positions[0]), step_down)


@dataclass
class _Minima:
    """What minP has gathered over the tests so far, weakest first."""

    # Each draw's smallest rank.
    smallest: Ints
    # For each test: its observed rank, and how many draws reach it with their smallest rank up to it.
    observed: list[Ints]
    counts: list[Ints]


def _rank_piece(draws: Draws, piece: slice) -> tuple[Ints, Ints, Array]:
    running = ranks(draws, piece)
    observed = running[:, 0].copy()
    np.minimum.accumulate(running, axis=0, out=running)
    return running[-1].copy(), observed, np.packbits(running <= observed[:, None], axis=1)


def _fold_piece(minima: _Minima, outcome: tuple[Ints, Ints, Array]) -> _Minima:
    smallest, observed, packed = outcome
    reaches = np.unpackbits(packed, axis=1, count=smallest.size).view(bool) | (minima.smallest <= observed[:, None])
    minima.observed.append(observed)
    minima.counts.append(reaches.sum(axis=1))
    np.minimum(minima.smallest, smallest, out=minima.smallest)
    return minima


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
    draws = null.draws(family.positions[0])
    if draws.uniform:
        # The draws are exact p-values already, and ranking would only coarsen them.
        return _maxt(family, draws, step_down)
    jobs, n = column_jobs(draws), draws.n_draws
    order = np.argsort(-permutation_pvalues(draws), kind="stable")
    start = _Minima(np.full(n, n + 1, np.int32), [], [])
    minima = map_draws(_rank_piece, draws.subset(order), _fold_piece, start, title="minP", jobs=jobs)
    smallest = np.sort(minima.smallest)
    counts = (
        np.concatenate(minima.counts) if step_down else smallest.searchsorted(np.concatenate(minima.observed), "right")
    )
    cautions = check_enough_draws(draws, family)
    # Every test has a most extreme draw, so many tests leave few draws that are extreme for none.
    if smallest.searchsorted(smallest[0], "right") > family.level * n:
        needed = max(n + 1, math.ceil(draws.n_copies * draws.width / family.level))
        because = " to be sure, as minP cannot tell apart the draws that top some test ('maxt' needs fewer)"
        cautions = (too_few_draws(draws, family.alpha, needed, because),)
    return _decision(counts, order, draws, cautions)
