"""What the spatial methods share: their options, the maps of the draws, and the p-value of a maximum."""

import math
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias

import numpy as np

from pdmt._checks import is_number
from pdmt._messages import quote
from pdmt._threads import pieces
from pdmt._types import Floats
from pdmt.nulls._joint._custom import CustomDraws
from pdmt.nulls._joint._draws import Numbers
from pdmt.nulls._joint._passes import check_size, join
from pdmt.nulls._joint._permutation import PermutationNull
from pdmt.procedures._engine._claims import Claim
from pdmt.procedures._engine._options import Neighbours, NumberPerTest, Options
from pdmt.procedures._resampling._maxima import with_null
from pdmt.spatial._graph import Graph

# Values within this relative distance are tied. TFCE keeps only the first nine or so digits of a height.
TIED = 1e-7
# A larger t is a perfect fit, and its size is mostly rounding, which must not break a tie.
_HIGHEST_T = 1e4
# A user's statistic may have any scale, and is infinite in a draw where it is undefined.
_HIGHEST_OWN = 1e30
# A job holds about so many statistics. It stays short, so that Ctrl-C is prompt.
_VALUES_PER_JOB = 4_000_000
_FEWEST_DRAWS = 6

# The draws of a permutation test: `CustomDraws`, or those of a built-in statistic.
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


def is_f(draws: Maps) -> bool:
    return draws.design.kind == "F" and not isinstance(draws, CustomDraws)


def statistics_of(draws: Maps, numbers: Numbers) -> Floats:
    """A row per draw: the signed statistics, and 0 for those on a side that is not tested."""
    if isinstance(draws, CustomDraws):
        rearranged, highest = draws.rearranged(numbers), _HIGHEST_OWN
        maps = np.hstack([draws.signed(rearranged, draws.data[:, piece]) for piece in draws.pieces(len(numbers))])
    else:
        maps, highest = draws.signed_statistics(numbers), _HIGHEST_T ** (2 if is_f(draws) else 1)
    sides = {"greater": (0, highest), "less": (-highest, 0)}.get(draws.alternative, (-highest, highest))
    return np.clip(maps, *sides, out=maps)


def null_maxima(task: Callable[[Maps, Numbers], Floats], draws: Maps, title: str) -> Floats:
    """The largest value of each draw but the observed one, in increasing order."""
    check_size(draws)
    step = min(draws.batch, max(_VALUES_PER_JOB // draws.width, _FEWEST_DRAWS))
    jobs = [range(1, draws.n_draws)[piece] for piece in pieces(draws.n_draws - 1, step)]
    return np.sort(join(task, draws, jobs, title=title)) if jobs else np.zeros(0)


def share_reaching(values: Floats, maxima: Floats) -> Floats:
    """The share of the draws whose maximum reaches each value. The observed draw reaches all of its own."""
    return (1 + maxima.size - maxima.searchsorted(values * (1 - TIED))) / (1 + maxima.size)
