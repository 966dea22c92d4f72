"""What a map shows: a result, plain p-values, a statistic or labels."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from pdmt._messages import warn
from pdmt._types import Bools, Floats
from pdmt.labelled._containers._base import Container, Entries
from pdmt.labelled._containers._indexes import labels_along
from pdmt.labelled._containers._names import is_usual_name, names_adjusted_values
from pdmt.labelled._containers._open import find_source, open_container
from pdmt.labelled._containers._xarray import record_in
from pdmt.labelled._images._surface import VERTEX
from pdmt.labelled._inputs._arguments import name_of, read_numbers
from pdmt.labelled._inputs._scale_default import DEFAULT_SCALE
from pdmt.procedures._engine._scales import find_scale
from pdmt.reports._plots._canvas import NEGLOG10_P, literal
from pdmt.reports._plots._choice import records_to_plot, result_to_plot
from pdmt.reports._plots._quantities import axis_label
from pdmt.reports._stored import StoredResult

_MOST_CATEGORIES = 12
_MANY = 200
_P_WORD = re.compile(r"p(map|val\w*|\d+)", re.IGNORECASE)


@dataclass(frozen=True)
class Layers:
    # The variables are ``shade``, NaN where not tested, ``found``, and ``cluster`` if the clusters are known.
    data: xr.Dataset
    entries: Entries
    # What the colours stand for.
    label: str
    are_labels: bool = False
    # The correction whose discoveries are marked.
    result: StoredResult | None = None


def read_layers(data: Any, values: Any, p: Any, name: Any, scale: Any) -> Layers:
    if not isinstance(data, xr.Dataset | xr.DataArray):
        raise ValueError(
            "map() needs an xarray object of 2 or 3 dimensions. Index by the coordinates, and use to_xarray()."
        )
    container = open_container(data)
    entries = _plain_entries(container, values) if p is None and name is None and scale is DEFAULT_SCALE else None
    if entries is not None:
        return _layers(entries, *_own_shade(entries)) if values is None else _coloured(entries, values, None)
    result = result_to_plot(data, p, name, scale, whole_pool=False)
    if values is None:
        if container.only is not None and data.name is None and scale is DEFAULT_SCALE and not result.entries.origins():
            _warn_if_unlike_pvalues(result)
        return _layers(result.entries, result.neglog10, NEGLOG10_P, False, result)
    return _coloured(result.entries, values, result)


def _plain_entries(container: Container, values: Any) -> Entries | None:
    """The array to draw as it is, where there are no p-values."""
    if container.only is not None:
        entries = container.entries(container.only)
        return None if _holds_pvalues(entries) and values is not container.original else entries
    if values is None or records_to_plot(container):
        return None
    try:
        find_source(container, None)
    except ValueError:
        return container.entries(values) if isinstance(values, str) and values in container.names() else None
    return None


def _holds_pvalues(entries: Entries) -> bool:
    array, record = entries.table[entries.name], record_in(entries.attrs)
    if array.dtype.kind in "biu" or _names_clusters(entries.name):
        return False
    if record is not None and entries.name in record["columns"]:
        return record["kind"] == "test" and bool(entries.origins())
    if entries.origins() or array.dtype.kind != "f":
        return True
    if ((array < 0) | (array > 1.001)).any():
        return False
    # An array with no name stands in its container as "p".
    titles = [each for each in (array.attrs.get("long_name"), None if entries.name == "p" else entries.name) if each]
    if titles:
        return any(map(_names_pvalues, titles))
    return str(array.attrs.get("units", "1")) in ("", "1")


def _names_pvalues(title: Hashable) -> bool:
    words = [str(title), *re.split(r"[\W_]+", str(title))]
    return any(is_usual_name(word) or names_adjusted_values(word) or _P_WORD.fullmatch(word) for word in words)


def _warn_if_unlike_pvalues(result: StoredResult) -> None:
    """Warn if the values do not span 0 to 1, as p-values do: null ones fill that range, and effects add small ones."""
    p = result.p[result.tested]
    if p.size >= _MANY and (p.min() > 0.1 or (p.max() < 0.9 and np.median(p) > 0.1)):
        warn(
            f"The array has no name, and is drawn as p-values, but it runs only from {p.min():.2g} to {p.max():.2g}. "
            "To draw it as it is, name it with .rename(). If it holds p-values, give scale='p'."
        )


def _names_clusters(name: Hashable) -> bool:
    return str(name).lower().rpartition("_")[2] in ("cluster", "clusters")


def _own_shade(entries: Entries) -> tuple[Floats, str, bool]:
    numbers, record = read_numbers(entries, entries.name, "values"), record_in(entries.attrs)
    if record is not None and entries.name == f"{entries.attrs['mt_name']}_adj":
        scale = find_scale(record["options"].get("scale", "p")).of_adjusted
        return scale.to_neglog10(numbers), NEGLOG10_P.replace(" p", " adjusted p"), False
    # An array with no name stands in its container as "p".
    label = axis_label(
        entries, entries.table[entries.name].rename(None) if entries.name == "p" else entries.name, "Value"
    )
    return _as_shade(entries, entries.name, numbers, label)


def _coloured(entries: Entries, values: Any, result: StoredResult | None) -> Layers:
    numbers = read_numbers(entries, values, "values")
    shade, label, are_labels = _as_shade(entries, values, numbers, axis_label(entries, values, "Value"))
    tested = ~np.isnan(read_numbers(entries, entries.name, "map")) if result is None else result.tested
    return _layers(entries, np.where(tested, shade, np.nan), label, are_labels, result)


def _as_shade(entries: Entries, values: Any, numbers: Floats, label: str) -> tuple[Floats, str, bool]:
    """The values to colour by, and whether they are labels, whose order and size mean nothing."""
    name, dtype = name_of(entries, values), (entries.table[values] if entries.has(values) else values)
    if _names_clusters(name) and np.array_equal(numbers, np.round(numbers), equal_nan=True):
        return numbers, "Cluster", True
    kind = getattr(getattr(dtype, "dtype", None), "kind", "f")
    is_few = kind == "b" or (kind in "iu" and np.unique(numbers).size <= _MOST_CATEGORIES)
    return numbers, literal(name) if kind == "b" and name else label, is_few and values is entries.name


def _layers(
    entries: Entries, shade: Floats, label: str, are_labels: bool, result: StoredResult | None = None
) -> Layers:
    array = entries.table[entries.name]
    result = None if result is None or result.reject is None else result
    flat: dict[str, Any] = {"shade": shade, "found": np.zeros(entries.size, bool) if result is None else result.reject}
    if result is not None and "cluster" in result.extras:
        flat["cluster"] = _where(flat["found"], result.extras["cluster"])
    elif are_labels:
        flat["cluster"] = np.nan_to_num(shade)
    # Every dimension gets labels, so that a slice keeps its number once it is selected.
    coords = {name: each.variable for name, each in array.coords.items() if not each.ndim and name not in flat}
    for dim in array.dims:
        coords[dim] = xr.Variable(dim, labels_along(array, dim).to_flat_index().to_numpy(), array[dim].attrs)
    data = xr.Dataset({name: (array.dims, each.reshape(array.shape)) for name, each in flat.items()}, coords)
    return Layers(_drawable(data), entries, label, are_labels, result)


def _where(chosen: Bools, labels: Floats) -> Floats:
    return np.where(chosen, np.nan_to_num(labels), 0)


def _drawable(data: xr.Dataset) -> xr.Dataset:
    """Check that the data can be drawn, and drop their spare dimensions of length 1."""
    sizes = dict(data["shade"].sizes)
    if VERTEX in sizes:
        raise ValueError("map() draws grids. Draw a surface with nilearn's plot_surf_stat_map, from .mt.to_gifti().")
    spare = [dim for dim, size in sizes.items() if size == 1]
    data = data.squeeze(sorted(spare, key=lambda dim: dim in ("x", "y", "z"))[: max(len(sizes) - 3, 0)])
    if data["shade"].ndim not in (2, 3) or not data["shade"].size:
        raise ValueError(
            f"map() draws 2 or 3 dimensions, none of them empty, but the data have {sizes}. "
            "Of more, select with .sel() or .isel()."
        )
    return data
