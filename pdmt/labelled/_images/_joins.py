"""How the places along one dim are joined: by a matrix that the user gave, or by their order."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from pdmt._messages import counted, listing, quote
from pdmt._types import Floats, Ints
from pdmt.labelled._containers._indexes import with_plain_indexes
from pdmt.spatial._graph import Graph, Join

VERTEX = "vertex"
_LONGITUDES = ("lon", "long", "longitude")
# Words in the name of a dim whose places are numbered in no spatial order.
_UNORDERED = re.compile(
    r"(?<![a-z])(ch|chan|channel|sensor|electrode|optode|roi|region|parcel|station|component|gene|protein|neuron|node"
    r"|subject|participant)(s|id|idx|name)?(?![a-z])"
)
# Steps within this ratio count as even, as months do. A step half as long again means that a place is missing.
_EVEN, _GAP = 1.15, 1.5


def read_join(name: Hashable, labels: pd.Index, value: Any) -> Join:
    if value is None or (isinstance(value, str) and value in ("line", "ring")):
        return value  # type: ignore[return-value]
    argument = f"The adjacency of {quote(name)}"
    cells, names = _read_matrix(argument, value)
    if names is None and cells.shape[0] != len(labels):
        advice = "Give the mesh of these vertices, with both hemispheres if they have both" if name == VERTEX else ""
        raise ValueError(
            f"{argument} has {counted(cells.shape[0], 'row')}, but the data have {len(labels):,} places along it. "
            f"{advice or 'Give a row and a column for each, or a DataFrame with their labels'}. To leave some out, "
            "mask them with .where() and do not drop them."
        )
    place_of_row = np.full(cells.shape[0], -1)
    place_of_row[_rows_of(argument, name, labels, names)] = np.arange(len(labels))
    firsts, seconds = place_of_row[cells.row], place_of_row[cells.col]
    kept = (cells.data != 0) & (firsts != seconds) & (firsts >= 0) & (seconds >= 0)
    pairs = np.unique((np.minimum(firsts, seconds) * len(labels) + np.maximum(firsts, seconds))[kept])
    return Graph.of(len(labels), *np.divmod(pairs, max(len(labels), 1)))


def _read_matrix(argument: str, value: Any) -> tuple[Any, pd.Index | None]:
    """Its cells, and the labels of its rows if it has any."""
    names = None
    if isinstance(value, xr.DataArray) and value.ndim == 2:
        value = (
            with_plain_indexes(value).to_pandas()
            if any(dim in value.xindexes for dim in value.dims)
            else value.to_numpy()
        )
    if isinstance(value, pd.DataFrame):
        names = value.index.to_flat_index()
        if not (names.is_unique and value.columns.is_unique and set(names) == set(value.columns)):
            raise ValueError(f"{argument} must have the same labels on its rows and on its columns, each of them once.")
        value = value.iloc[:, value.columns.to_flat_index().get_indexer(names)]
    elif isinstance(value, tuple) and len(value) == 2 and np.ndim(value[0]) == 2:
        # As MNE returns it: the matrix, and the names of the channels.
        value, names = value[0], pd.Index(value[1])
    try:
        cells = scipy.sparse.coo_matrix(value if scipy.sparse.issparse(value) else np.asarray(value, float))
    except (TypeError, ValueError):
        cells = None
    if cells is None or np.ndim(value) != 2 or cells.shape[0] != cells.shape[1]:
        shown = f"one of shape {cells.shape}" if cells is not None and np.ndim(value) == 2 else quote(value)
        raise ValueError(
            f"{argument} must be a square matrix, 'line', 'ring' or None, not {shown}. pdmt.regions.mesh makes the "
            "matrix from triangles, and pdmt.regions.sensors from positions."
        )
    if names is not None and not (len(names) == cells.shape[0] and names.is_unique):
        raise ValueError(f"{argument} must come with one distinct name for each of its {cells.shape[0]:,} rows.")
    # A matrix that was added up from triangles, or with its transpose, counts an edge twice.
    if others := np.unique(cells.data[~np.isin(cells.data, (0, 1, 2))]).tolist():
        raise ValueError(
            f"{argument} must hold 1 or True for neighbours and 0 elsewhere, not {listing(others)}. Compare "
            "distances or weights with a limit first, as in distances < 0.04."
        )
    return cells, names


def _rows_of(argument: str, name: Hashable, labels: pd.Index, names: pd.Index | None) -> Ints:
    """The row of each place. Labelled rows that the data lack, such as bad channels, are left out."""
    if names is None:
        in_order = np.arange(len(labels))
        are_vertex_numbers = name == VERTEX and labels.dtype.kind in "iu" and (np.sort(labels) == in_order).all()
        return labels.to_numpy() if are_vertex_numbers else in_order
    if not labels.is_unique:
        raise ValueError(f"{argument} cannot be matched by label, because the data's repeat. Give a plain matrix.")
    rows = names.get_indexer(labels.to_flat_index())
    if (rows < 0).any():
        raise ValueError(
            f"{argument} lacks {listing(labels[rows < 0])}: its labels are {listing(names)}. Use the labels of the "
            "data, or give a plain matrix to match by position."
        )
    return rows


def doubt_about_line(name: Hashable, labels: pd.Index, units: Any) -> str:
    """Why the order of these labels may not show which are neighbours, and what to do. Empty if there is no doubt."""
    as_matrix = f"Give adjacency={{{quote(name)}: matrix}}"
    if len(labels) < 2 or (isinstance(labels, pd.CategoricalIndex) and labels.ordered and _is_sorted(labels)):
        return ""
    if name == VERTEX:
        return f"they are the vertices of a surface. {as_matrix}, from pdmt.regions.mesh"
    if pd.api.types.infer_dtype(np.asarray(labels)) in ("string", "bytes", "mixed-integer"):
        return (
            f"their labels are text ({listing(labels)}). {as_matrix}, as from pdmt.regions.sensors, or None in its "
            "place for no neighbours"
        )
    if _UNORDERED.search(re.sub("(?<=[a-z])(?=[A-Z])", "_", str(name)).lower()):
        return f"its name suggests that they are only numbered. {as_matrix}, or None in its place for no neighbours"
    if not _is_sorted(labels):
        return "their labels are out of order. Sort them with .sortby()"
    if labels.dtype.kind not in "iufmM":
        return ""
    numbers = labels.to_numpy(float) if labels.dtype.kind in "iuf" else labels.asi8.astype(float)
    steps = np.abs(np.diff(numbers))
    is_longitude = str(name).lower() in _LONGITUDES or str(units).lower().startswith(("degrees_e", "degree_e"))
    if is_longitude and steps.sum() + _GAP * steps.max() > 360 and len(labels) > 2:
        return f"they are a full circle of longitudes, whose ends meet. Give adjacency={{{quote(name)}: 'ring'}}"
    if (gap := _first_gap(steps)) is not None:
        return (
            f"they are evenly spaced but for a gap between {quote(labels[gap])} and {quote(labels[gap + 1])}. Put the "
            "missing places back as NaN, with .reindex()"
        )
    return ""


def _is_sorted(labels: pd.Index) -> bool:
    return labels.is_monotonic_increasing or labels.is_monotonic_decreasing


def _first_gap(steps: Floats) -> int | None:
    is_even, is_gap = steps <= _EVEN * steps.min(), steps >= _GAP * steps.min()
    has_gaps = steps.min() > 0 and is_gap.any() and (is_even | is_gap).all() and is_even.mean() > 0.5
    return int(is_gap.argmax()) if has_gaps else None
