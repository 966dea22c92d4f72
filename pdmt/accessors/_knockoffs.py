"""The verb ``knockoff_filter``."""

from typing import Any

from pdmt.accessors._accessor import EVERY, verb
from pdmt.labelled._knockoffs import filter_knockoffs


@verb(*EVERY)
def knockoff_filter(
    data: Any,
    w: Any = None,
    *,
    alpha: float = 0.05,
    by: Any = None,
    dim: Any = None,
    where: Any = None,
    name: str | None = None,
) -> Any:
    """Select features by their knockoff statistics, with control of the false discovery rate.

    It rejects where W is at least the least t > 0 with (1 + #{W <= -t}) / #{W >= t} <= alpha. So it rejects at least
    1 / alpha tests, or none. The FDR is controlled if the signs of the null statistics are independent fair coin
    flips, given all the sizes and the other signs. Valid knockoffs ensure that; pdmt does not make them.

    Parameters
    ----------
    w : label
        The statistics: each feature's importance less that of its knockoff. A Series or DataArray holds them itself.
    alpha, by, dim, where
        As for ``adjust``.
    name : str, optional
        The name of the result, by default ``{w}_knockoff``.

    Returns
    -------
    DataFrame or Dataset
        The input with ``{name}_reject`` and a record.

    References
    ----------
    Barber and Candès (2015).

    Examples
    --------
    >>> features = pd.DataFrame({"w": [5.1, 4.2, 3.3, 2.8, 2.5, -1.1, 0.9, -0.4]})
    >>> features.mt.knockoff_filter("w", alpha=0.2)["w_knockoff_reject"].tolist()
    [True, True, True, True, True, False, False, False]
    """
    return filter_knockoffs(data, w, alpha, by, dim, where, name)
