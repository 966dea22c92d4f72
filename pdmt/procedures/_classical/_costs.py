"""The false discovery rate in which each discovery counts by its cost."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np

from pdmt._types import Floats
from pdmt.procedures._engine._arithmetic import mean_one
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import POSITIVE_DEPENDENCE, Claim, ErrorRate
from pdmt.procedures._engine._family import Decision, Family
from pdmt.procedures._engine._options import WEIGHTS
from pdmt.procedures._engine._sorting import sort_rows, unsort
from pdmt.procedures._engine._steps import running_extreme
from pdmt.procedures._engine._wording import Wording

Costs = Annotated[Floats, replace(WEIGHTS, prepare=partial(mean_one, noun="cost"))]


def _remarks(record: Mapping[str, Any]) -> list[str]:
    return ["This requires that the costs were not chosen from the p-values. The unweighted FDR is not controlled."]


@method(
    "weighted_fdr",
    "Benjamini–Hochberg procedure for the weighted false discovery rate",
    Claim(ErrorRate("weighted FDR"), [POSITIVE_DEPENDENCE]),
    "Benjamini and Hochberg (1997)",
    "Blanchard and Roquain (2008)",
    wording=Wording(options={"costs": "a cost for each discovery{}"}, remarks=_remarks),
)
def weighted_fdr(family: Family, *, costs: Costs) -> Decision:
    """Control the expected share of the discoveries' total cost that falls on false ones.

    Find the last rank k whose sorted p-value is at most α times the share of all the cost that the k smallest p-values
    carry, and reject up to it. It holds under independence or positive dependence (PRDS). Costs change the error rate;
    to favour some tests and keep the plain FDR, use ``bh`` with ``weights=``.

    Parameters
    ----------
    costs : label or array
        How much each discovery counts, such as the size of a cluster. They are at least 0, and fixed before the
        p-values are seen. Only their ratios matter.

    References
    ----------
    Benjamini and Hochberg (1997); Blanchard and Roquain (2008).
    """
    ordered, order = sort_rows(family.p)
    spent = np.ascontiguousarray(costs).take(order).cumsum(axis=1)
    with np.errstate(divide="ignore", over="ignore"):
        np.multiply(ordered, spent[:, -1:] / spent, out=ordered, where=ordered > 0)
    return Decision(unsort(running_extreme(ordered, "up"), order))
