"""Which cells may hold signal, and an upper bound on J, the number of their tests (Lahouel, 2018, section 2.3)."""

import math
from functools import partial
from typing import Annotated, Any, TypeAlias

import numpy as np

from pdmt._checks import is_number
from pdmt._messages import quote
from pdmt._threads import pieces
from pdmt._types import Bools, Ints
from pdmt.nulls._joint._marginal import ranks
from pdmt.nulls._joint._models import ModelDraws
from pdmt.nulls._joint._passes import map_draws
from pdmt.procedures._coarse_to_fine._scores import CellDraws, cell_pieces
from pdmt.procedures._engine._family import Family
from pdmt.procedures._engine._options import Options

DEFAULT_T0 = 0.1
# The share of alpha that is spent on the chance that the estimate of J is too small.
SPENT_ON_J = 0.1
# Cells are compared with t0 on at most this many draws, the observed data among them.
PILOT_DRAWS = 2000
# Draws times tests per job of the pilot.
_PILOT_JOB = 1 << 21
# What the distribution of a count may lose to rounding and to its far tails.
_NEGLIGIBLE = 1e-12
_MOST_STANDARD_ERRORS = 4.5
_CONSERVATIVE = (
    "Far more than half of the p-values are above 0.5, as with discrete or one-sided tests. The estimate of J needs "
    "uniform null p-values, so it is too small and the error rate can be far above alpha. Give j=, the most tests "
    "that the cells with signal can hold, or use 'ctf_adapted'."
)


def _check_t0(argument: str, value: Any) -> float:
    if not (is_number(value) and 0.001 <= value < 1):
        raise ValueError(f"{argument} must be at least 0.001 and below 1, such as {DEFAULT_T0}, not {quote(value)}.")
    return float(value)


T0: TypeAlias = Annotated[float, _check_t0]


def signal_assumption(options: Options) -> str:
    """What a method takes for granted about the cells with signal."""
    t0, j = options["t0"], options.get("j")
    if j is None:
        return (
            f"the zero assumption that every cell with signal has a p-value of at most t0 = {t0 or DEFAULT_T0:g} "
            "(the error rate is at most alpha plus the chance that one does not)"
        )
    if t0 is not None:
        raise ValueError("t0 serves only to estimate J, which j= gives. Leave one of them out.")
    return f"cells with signal that hold at most j = {j:,} tests in all"


def check_uniform(family: Family) -> tuple[str, ...]:
    """Warn if independent p-values look conservative.

    Fewer null cells are then suspect by chance than the estimate of J subtracts, so it is too small.
    """
    excess = np.count_nonzero(family.p > 0.5) - family.m / 2
    return (_CONSERVATIVE,) if excess > _MOST_STANDARD_ERRORS * math.sqrt(family.m) / 2 else ()


def level_per_term(family: Family, j: int | None) -> float:
    """(alpha - epsilon) / 2: half for the true nulls in cells with signal, and half for the others."""
    return family.level * (1 - SPENT_ON_J * (j is None)) / 2


def most_draws(share: float, n_draws: int) -> int:
    """The largest count that is at most this share of the draws."""
    return math.floor(share * n_draws * (1 + 1e-12))


def _pilot_piece(draws: CellDraws, piece: slice, most: int) -> tuple[Bools, Ints]:
    is_low = ranks(draws, piece) <= most
    suspect = is_low[:, 0].copy()
    return suspect, draws.sizes[piece][~suspect] @ is_low[~suspect]


def _add_piece(total: tuple[list[Bools], Any], outcome: tuple[Bools, Ints]) -> tuple[list[Bools], Ints]:
    total[0].append(outcome[0])
    return total[0], total[1] + outcome[1]


def pilot(draws: CellDraws, t0: float) -> tuple[Bools, Ints]:
    """Find the *suspect* cells, whose permutation p-value T_g is at most t0.

    Also count, in each draw but the observed one, the tests in the other cells that have T_g ≤ t0 in that draw.
    """
    if draws.n_draws > PILOT_DRAWS:
        # The first draws of a complete list would be no fair sample.
        draws = draws.further(PILOT_DRAWS - 1) or draws
    jobs = cell_pieces(draws.sizes, _PILOT_JOB // draws.n_draws)
    if isinstance(draws.tests, ModelDraws):
        # A model draws the whole family for every job.
        jobs = pieces(draws.width, 2 * _PILOT_JOB // draws.n_draws)
    task = partial(_pilot_piece, most=most_draws(t0, draws.n_draws))
    start: tuple[list[Bools], Any] = ([], 0)
    suspects, counts = map_draws(task, draws, _add_piece, start, title="Screening the cells", jobs=jobs)
    return np.concatenate(suspects), counts[1:]


def bound_j(draws: CellDraws, family: Family, t0: float | None, j: int | None) -> int:
    """The j that was given, or else an upper confidence bound on J.

    The suspect cells hold the J tests, and those of null cells that are suspect by chance. The draws are exchangeable
    on the null cells. So the tests that are suspect by chance number fewer than the k-th smallest count of the N draws
    with a probability of at most k / N.
    """
    if j is not None:
        return min(j, family.m)
    suspect, counts = pilot(draws, t0 or DEFAULT_T0)
    k = most_draws(SPENT_ON_J * family.alpha, counts.size + 1)
    by_chance = np.partition(counts, k - 1)[k - 1] if k else 0
    return max(1, int(draws.sizes[suspect].sum() - by_chance))


def fewest_by_chance(sizes: Ints, t0: float, epsilon: float) -> int:
    """The epsilon quantile of the number of tests in cells that are each picked, independently, with chance t0."""
    # By Hoeffding's inequality, so little lies outside this window that it may wrap around.
    reach = math.sqrt(np.square(sizes, dtype=float).sum() * -math.log(_NEGLIGIBLE) / 2)
    total = int(sizes.sum())
    lowest, highest = max(0, math.floor(t0 * total - reach)), min(total, math.ceil(t0 * total + reach))
    length = highest - lowest + 1
    roots, frequencies = np.exp(-2j * np.pi * np.arange(length) / length), np.arange(length // 2 + 1)
    spectrum = np.ones(frequencies.size, complex)
    for size, n_cells in zip(*np.unique(sizes, return_counts=True), strict=True):
        spectrum *= (1 - t0 + t0 * roots[size * frequencies % length]) ** n_cells
    below = np.roll(np.fft.irfft(spectrum, length), -lowest).cumsum()
    margin = 100 * _NEGLIGIBLE
    return lowest + int(np.argmax(below > epsilon - margin)) if epsilon > 2 * margin else 0
