"""Levels of labels by halving."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._checks import check_count
from pdmt._types import Ints
from pdmt.labelled._containers._indexes import labelled_array


def dyadic(obj: Any, leaf_size: int) -> list[Any]:
    """Halve the rows, or a grid, again and again.

    Only the shape of ``obj`` is used. Its order must not depend on the p-values: do not sort by them first.

    Parameters
    ----------
    obj : DataFrame, Series, DataArray or Dataset
        Rows are halved in their order, and a box of a grid across its longest side.
    leaf_size : int
        A region is halved while it has more entries than this, tested or not.

    Returns
    -------
    list of Series or DataArray
        Integer labels from 1, a level each, from the whole down to the leaves.

    Examples
    --------
    >>> [level.tolist() for level in pdmt.regions.dyadic(pd.Series(np.zeros(6)), leaf_size=2)]
    [[1, 1, 1, 1, 1, 1], [1, 1, 1, 2, 2, 2], [1, 1, 2, 3, 3, 4]]
    """
    leaf_size = check_count("leaf_size", leaf_size)
    if isinstance(obj, pd.DataFrame | pd.Series):
        levels = enumerate(_halvings((len(obj),), leaf_size))
        return [pd.Series(labels, obj.index, name=f"level_{depth}", copy=False) for depth, labels in levels]
    if not isinstance(obj, xr.DataArray | xr.Dataset):
        raise ValueError(f"obj must be a DataFrame, Series, DataArray or Dataset, not a {type(obj).__name__}.")
    levels = enumerate(_halvings(tuple(obj.sizes.values()), leaf_size))
    return [labelled_array(labels, obj.coords, list(obj.sizes), f"level_{depth}") for depth, labels in levels]


def _halvings(shape: tuple[int, ...], leaf_size: int) -> list[Ints]:
    """The labels of each level. A box is its lowest corner and its sides; the first half gets the odd entry."""
    corners, sides = np.zeros((1, len(shape)), np.intp), np.array([shape], np.intp)
    parents = []
    while (splits := sides.prod(axis=1) > leaf_size).any():
        parents.append(np.repeat(np.arange(len(sides)), 1 + splits))
        seconds = (1 + splits).cumsum()[splits] - 1
        axes = sides[splits].argmax(axis=1)
        corners, sides = corners[parents[-1]], sides[parents[-1]]
        sides[seconds, axes] //= 2
        sides[seconds - 1, axes] -= sides[seconds, axes]
        corners[seconds, axes] += sides[seconds - 1, axes]
    leaves, boxes = _paint(shape, corners, sides), [np.arange(len(sides))]
    for above in reversed(parents):
        boxes.append(above[boxes[-1]])
    return [(box + 1).astype(np.int32)[leaves] for box in reversed(boxes)]


def _paint(shape: tuple[int, ...], corners: Ints, sides: Ints) -> Ints:
    """The number of the box that holds each entry."""
    boxes, positions = np.arange(len(sides)), np.zeros(len(sides), np.intp)
    for axis, length in enumerate(shape):
        lengths = sides[boxes, axis]
        firsts = positions * length + corners[boxes, axis] - (lengths.cumsum() - lengths)
        boxes, positions = np.repeat(boxes, lengths), np.repeat(firsts, lengths) + np.arange(lengths.sum())
    painted = np.empty_like(boxes)
    painted[positions] = boxes
    return painted.reshape(shape)
