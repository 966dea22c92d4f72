"""The mask that keeps each pair of a symmetric matrix once."""

from itertools import combinations
from typing import Any

import pandas as pd
import xarray as xr

from pdmt._messages import listing
from pdmt.labelled._containers._indexes import labels_along


def triangle(obj: Any) -> Any:
    """Mark the entries above the diagonal, so that each pair is tested once and no variable with itself.

    Parameters
    ----------
    obj : DataArray, Dataset, Series or DataFrame
        With two dimensions, or two levels of its index, that have the same labels; or a square DataFrame. The labels
        are matched by name, and ordered as in the first of the two.

    Returns
    -------
    DataArray, Series or DataFrame
        Booleans, for ``where=``. For a square DataFrame, use it as in ``p.where(mask).stack()``.

    Examples
    --------
    >>> names = list("abc")
    >>> p = xr.DataArray([[0, 0.01, 0.5], [0.01, 0, 0.04], [0.5, 0.04, 0]], {"row": names, "col": names})
    >>> p.mt.adjust("holm", where=pdmt.regions.triangle(p))["p_holm_adj"].values[0]
    array([ nan, 0.03, 0.5 ])
    """
    if isinstance(obj, xr.DataArray | xr.Dataset):
        first, second = _twins({dim: labels_along(obj, dim) for dim in obj.dims}, "dimensions")
        rows = labels_along(obj, first)
        places = [obj[dim].copy(data=rows.get_indexer(labels_along(obj, dim))).drop_attrs() for dim in (first, second)]
        return (places[0] < places[1]).rename("triangle")
    if not isinstance(obj, pd.Series | pd.DataFrame):
        raise ValueError(f"obj must be a DataArray, Dataset, Series or DataFrame, not a {type(obj).__name__}.")
    if isinstance(obj, pd.DataFrame) and obj.index.nlevels == 1:
        _twins({"index": obj.index, "columns": obj.columns}, "axes")
        above = obj.index.get_indexer(obj.index)[:, None] < obj.index.get_indexer(obj.columns)
        return pd.DataFrame(above, obj.index, obj.columns)
    levels = [obj.index.get_level_values(level) for level in range(obj.index.nlevels)]
    first, second = _twins({number: level.unique() for number, level in enumerate(levels)}, "levels of the index")
    rows = levels[first].unique()
    return pd.Series(rows.get_indexer(levels[first]) < rows.get_indexer(levels[second]), obj.index, name="triangle")


def _twins(axes: dict[Any, pd.Index], noun: str) -> tuple[Any, Any]:
    pairs = [
        (first, second)
        for (first, ours), (second, theirs) in combinations(axes.items(), 2)
        if ours.is_unique and len(ours) == len(theirs) and set(ours) == set(theirs)
    ]
    if len(pairs) != 1:
        found = f"{listing(pairs)} could each be meant" if pairs else f"none of {listing(list(axes), 10)} do"
        raise ValueError(f"obj needs exactly two {noun} with the same labels, each label once, but {found}.")
    return pairs[0]
