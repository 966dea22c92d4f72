"""The permutation test of threshold-free cluster enhancement."""

from functools import partial
from typing import Annotated, Any

import numpy as np

from pdmt._checks import Count, is_number
from pdmt._messages import quote
from pdmt._types import Floats
from pdmt.nulls._joint._draws import Numbers
from pdmt.nulls._joint._null import Joint
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import WEAK_FWER, Claim
from pdmt.procedures._engine._family import Decision, Family, ResultColumn
from pdmt.procedures._resampling._maxima import JOINT_NULL, check_enough_draws
from pdmt.procedures._spatial._maps import (
    EVERY_DIM_A_LINE,
    Adjacency,
    Areas,
    Maps,
    heights_of,
    null_maxima,
    on_permutations,
    share_reaching,
    tolerance_of,
)
from pdmt.procedures._spatial._sentences import TFCE_WORDING
from pdmt.spatial._tfce import Enhancement

SCORE = ResultColumn("score", "TFCE score")
# Beyond this, the scores could overflow.
_HIGHEST_POWER = 6
# A job holds about this many heights. It stays short, so that Ctrl-C is prompt.
_VALUES_PER_JOB = 3_800_000
_FEWEST_DRAWS = 4


def _check_power(argument: str, value: Any) -> float:
    if not (is_number(value) and 0 <= value <= _HIGHEST_POWER):
        raise ValueError(f"{argument} must be a number from 0 to {_HIGHEST_POWER}, not {quote(value)}.")
    return float(value)


Power = Annotated[float, _check_power]


def _maxima(enhancement: Enhancement, draws: Maps, numbers: Numbers) -> Floats:
    return enhancement.maxima(heights_of(draws, numbers))


@method(
    "tfce",
    "permutation test of threshold-free cluster enhancement",
    Claim(WEAK_FWER, [JOINT_NULL]),
    "Smith and Nichols (2009)",
    refine=on_permutations,
    takes_n_tests=False,
    one_family_at_a_time=True,
    columns=(SCORE,),
    wording=TFCE_WORDING,
)
def tfce(
    family: Family,
    *,
    null: Joint,
    extent_power: Power = 0.5,
    height_power: Power = 2,
    adjacency: Adjacency = EVERY_DIM_A_LINE,
    connectivity: Count = 1,
    areas: Areas | None = None,
) -> Decision:
    """Test each feature by the support that it has from its neighbours, at all thresholds. Needs the extra ``tfce``.

    The score is the exact integral of e(h)^E h^H from 0 to the feature's height, \\|t\\| or √F, where e(h) is the
    extent of its cluster at the threshold h. The p-value is the share of the draws, the observed one among them, with a
    score as large. Under the assumptions of the permutation test, the FWER is controlled in the weak sense. A rejected
    feature shows signal in the region that supports it, and need not hold any itself.

    Parameters
    ----------
    null, adjacency, connectivity, areas
        As for ``cluster_size``.
    extent_power, height_power : float
        E and H, from 0 to 6. The defaults are those for volumes; on surfaces and skeletons E = 1 is usual.

    References
    ----------
    Smith and Nichols (2009)
    """
    draws = null.draws(family.positions[0])
    enhancement = Enhancement.on(adjacency, None if areas is None else areas[0], extent_power, height_power)
    (heights,) = heights_of(draws, range(1))
    scores = enhancement.scores(heights)
    step = min(draws.batch, max(_VALUES_PER_JOB // draws.width, _FEWEST_DRAWS))
    maxima = null_maxima(partial(_maxima, enhancement), draws, "TFCE", step)
    adjusted = share_reaching(scores, maxima, tolerance_of(draws))
    columns = {SCORE.suffix: np.copysign(scores, heights)[None] + 0.0}
    return Decision(adjusted[None], columns=columns, cautions=check_enough_draws(draws, family))
