"""The verb ``correlate``."""

from typing import Any, Literal

import pandas as pd

from pdmt._types import Alternative
from pdmt.accessors._accessor import DataFrameAccessor, verb
from pdmt.labelled._raw._correlate import correlate_columns


@verb(DataFrameAccessor)
def correlate(
    data: pd.DataFrame,
    method: Literal["pearson", "spearman"] = "pearson",
    *,
    features: Any = None,
    against: Any = None,
    alternative: Alternative = "two-sided",
) -> pd.DataFrame:
    """Test the correlation of each pair of columns once, on the rows that both have.

    Parameters
    ----------
    method : {"pearson", "spearman"}
    features : list of labels, optional
        The columns to correlate. By default, all the numeric ones but those of ``against``.
    against : label or list of labels, optional
        Pair each of ``features`` with each of these, and not with each other.
    alternative : {"two-sided", "greater", "less"}
        ``"greater"`` tests for a positive correlation.

    Returns
    -------
    DataFrame
        Indexed by ``first`` and ``second``, with the shared rows ``n``, the correlation ``r`` and ``p``, ready for
        ``adjust``. There may be up to 20 million pairs.

    Examples
    --------
    >>> people = pd.DataFrame({"age": [20, 30, 40, 50, 60], "pulse": [70, 66, 65, 60, 59], "mood": [3, 1, 4, 1, 5]})
    >>> people.mt.correlate().mt.adjust("p", "holm").round(3)
                  n      r      p  p_holm_adj  p_holm_reject
    first second
    age   pulse   5 -0.978  0.004       0.012           True
          mood    5  0.354  0.559       1.000          False
    pulse mood    5 -0.154  0.804       1.000          False
    """
    return correlate_columns(data, method, features, against, alternative)
