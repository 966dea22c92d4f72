"""What the spatial methods share: their options, the maps of the draws, and the p-value of a maximum."""

import math
from collections.abc import Callable, Sequence
from typing import Annotated, Any, TypeAlias

import numpy as np

from pdmt._checks import is_number
from pdmt._messages import quote
from pdmt._threads import pieces
from pdmt._types import Floats, Ints
from pdmt.nulls._joint._custom import CustomDraws
from pdmt.nulls._joint._draws import Numbers
from pdmt.nulls._joint._passes import check_size, join
from pdmt.nulls._joint._permutation import PermutationNull
from pdmt.nulls._joint._resampled import ResampledDraws
from pdmt.nulls._joint._stacked import StackedDraws
from pdmt.procedures._engine._claims import Claim
from pdmt.procedures._engine._options import Neighbours, NumberPerTest, Options
from pdmt.procedures._resampling._maxima import with_null
from pdmt.spatial._graph import Graph

# TFCE keeps only the first nine or so digits of a height.
TIED = 1e-7
# The rounding of stored data moves a correlation by the slack, and a score by up to about this many times that share.
_PER_SLACK = 10
# A larger t is a perfect fit, and its size is mostly rounding, which must not break a tie.
_HIGHEST_T = 1e4
# A user's statistic may have any scale, and is infinite in a draw where it is undefined.
_HIGHEST_OWN = 1e30

# The draws of a permutation test: `CustomDraws`, `BuiltInDraws` or `StackedDraws`.
Maps: TypeAlias = Any


def check_positive(argument: str, value: Any) -> float:
    if not (is_number(value) and math.isfinite(value) and value > 0):
        raise ValueError(f"{argument} must be a number above 0, for either sign, not {quote(value)}.")
    return float(value)


AREAS = NumberPerTest("finite and at least 0", lambda numbers: numbers >= 0)
Areas: TypeAlias = Annotated[Floats, AREAS]
Adjacency: TypeAlias = Annotated[Graph, Neighbours()]
# The default of ``adjacency``. The method gets a graph all the same.
EVERY_DIM_A_LINE: Any = None


def on_permutations(claim: Claim, options: Options) -> Claim:
    if not isinstance(options["null"], PermutationNull):
        raise ValueError(
            "Clusters and TFCE need the signed maps of a permutation test, which null= does not hold. Call the method "
            "on a .mt.permutation_test() of the raw data."
        )
    return with_null(claim, options)


def parts_of(draws: Maps) -> Sequence[tuple[ResampledDraws, Ints]]:
    """The draws of each contrast, and the places of its tests."""
    return draws._used() if isinstance(draws, StackedDraws) else [(draws, np.arange(draws.width))]


def is_f(draws: Maps) -> bool:
    kinds = {part.design.kind == "F" and not isinstance(part, CustomDraws) for part, _ in parts_of(draws)}
    if len(kinds) > 1:
        raise ValueError(
            "Some contrasts have a t and others an F, whose maps are on different scales. Make them separate families "
            "with by='contrast', or test them in two calls."
        )
    return kinds.pop()


def tolerance_of(draws: Maps) -> float:
    """Values within this relative distance are tied."""
    return TIED + (draws.tolerance if isinstance(draws, CustomDraws) else _PER_SLACK * draws.slack)


def limits_of(draws: Maps) -> tuple[float, float]:
    """The range of the statistics that count. A side that is not tested ends at 0."""
    highest = _HIGHEST_OWN if isinstance(draws, CustomDraws) else _HIGHEST_T ** (2 if is_f(draws) else 1)
    return {"greater": (0, highest), "less": (-highest, 0)}.get(draws.alternative, (-highest, highest))


def heights_of(draws: Maps, numbers: Numbers) -> Floats:
    """A row per draw: t with its sign, or √F."""
    maps = draws.whole(draws.signed, numbers) if isinstance(draws, CustomDraws) else draws.signed_statistics(numbers)
    np.clip(maps, *limits_of(draws), out=maps)
    return np.sqrt(maps, out=maps) if is_f(draws) else maps


def null_maxima(task: Callable[[Maps, Numbers], Floats], draws: Maps, title: str, step: int) -> Floats:
    """The largest value of each draw but the observed one, in increasing order. A job has ``step`` draws."""
    check_size(draws)
    jobs = [range(draws.n_draws)[piece] for piece in pieces(draws.n_draws, step)]
    return np.sort(join(task, draws, jobs, title=title)[1:])


def share_reaching(values: Floats, maxima: Floats, tolerance: float) -> Floats:
    """The share of the draws whose maximum reaches each value. The observed draw reaches all of its own."""
    return (1 + maxima.size - maxima.searchsorted(values * (1 - tolerance))) / (1 + maxima.size)
