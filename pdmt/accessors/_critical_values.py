"""The verb ``critical_values``."""

from typing import Any

import pandas as pd

from pdmt.accessors._accessor import EVERY, verb
from pdmt.labelled._critical_values import find_critical_values
from pdmt.labelled._inputs._scale_default import DEFAULT_SCALE
from pdmt.procedures._engine._scales import ScaleName


@verb(*EVERY)
def critical_values(
    data: Any,
    p: Any = None,
    method: str = "bh",
    *,
    alpha: float = 0.05,
    where: Any = None,
    n_tests: int | None = None,
    scale: ScaleName = DEFAULT_SCALE,
    **options: Any,
) -> pd.Series:
    """Give the thresholds with which a method compares the sorted p-values of one family.

    A step-up method rejects up to the last rank whose p-value is at most its critical value, and a step-down method
    stops before the first that is not. A method that decides in another way, such as ``hommel``, raises an error.

    Parameters
    ----------
    p, method, alpha, where, n_tests, scale, **options
        As for ``adjust``.

    Returns
    -------
    Series
        Indexed by rank from 1, with a row for each tested entry. The values are p-values whatever the ``scale``. With
        weights, they are compared with p / weight. Those of a discrete method are points of the tests' supports, or 0.

    Examples
    --------
    >>> pd.Series([0.3, 0.01, 0.02, 0.04]).mt.critical_values("bh")
    rank
    1    0.0125
    2    0.0250
    3    0.0375
    4    0.0500
    Name: critical_value, dtype: float64
    """
    return find_critical_values(data, p, method, options, alpha=alpha, where=where, n_tests=n_tests, scale=scale)
