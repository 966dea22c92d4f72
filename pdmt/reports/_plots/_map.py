"""An image, or slices of a volume side by side, with the discoveries outlined."""

import math
from collections.abc import Hashable
from numbers import Integral
from typing import Any

import numpy as np
import xarray as xr

from pdmt._checks import check_count, is_number
from pdmt._imports import import_extra
from pdmt._messages import listing, quote, unknown_name
from pdmt._types import Array, Bools, Floats, Ints
from pdmt.labelled._inputs._arguments import read_numbers
from pdmt.reports._plots._canvas import NEGLOG10_P, literal, open_axes
from pdmt.reports._plots._choice import axis_label, discoveries_label
from pdmt.reports._stored import StoredResult
from pdmt.reports._tables._cells import plain_number

_N_SLICES = 6
_MOST_SLICES = 64


def plot_map(result: StoredResult, values: Any, dim: Any, slices: Any, ax: Any) -> Any:
    layers = _layers(result, values)
    across, up, through = _directions(layers, dim, slices)
    layers = _rising(layers.transpose(*([] if through is None else [through]), up, across))
    if through is None:
        ax = open_axes(ax, (6.0, 4.6))
        image, found = layers["shade"].to_numpy(), layers["found"].to_numpy()
        _label_axis(ax.xaxis, layers, across)
        _label_axis(ax.yaxis, layers, up)
    else:
        layers = _cropped(layers.isel({through: _slice_places(layers, through, slices)}), up, across)
        ax, image, found = _lay_out_slices(ax, layers, through, up, across)
    label = NEGLOG10_P if values is None else axis_label(result, values, "Value")
    _paint(ax, image, label, _aspect(layers, up, across))
    if result.reject is not None:
        _outline(ax, found, discoveries_label(result, int(found.sum())))
    return ax


def _layers(result: StoredResult, values: Any) -> xr.Dataset:
    entries = result.entries
    if not isinstance(entries.table, xr.Dataset):
        raise ValueError(
            "map() needs an xarray object of 2 or 3 dimensions. Index by the coordinates, and use to_xarray()."
        )
    shade = (
        result.neglog10 if values is None else np.where(result.tested, read_numbers(entries, values, "values"), np.nan)
    )
    found = np.zeros(entries.size, bool) if result.reject is None else result.reject
    array = entries.table[entries.name]
    # Every dimension gets labels, so that a slice keeps its number once it is selected.
    coords = {
        dim: xr.Variable(dim, array.get_index(dim).to_flat_index().to_numpy(), array[dim].attrs) for dim in array.dims
    }
    flat = {"shade": shade, "found": found}
    layers = xr.Dataset({name: (array.dims, each.reshape(array.shape)) for name, each in flat.items()}, coords)
    if array.ndim > 3:
        layers = layers.squeeze([dim for dim in array.dims if array.sizes[dim] == 1][: array.ndim - 3])
    if layers["shade"].ndim not in (2, 3) or not array.size:
        raise ValueError(
            f"map() draws 2 or 3 dimensions, none of them empty, but the data have {dict(array.sizes)}. "
            "Of more, select with .sel() or .isel()."
        )
    return layers


def _directions(layers: xr.Dataset, dim: Any, slices: Any) -> tuple[Hashable, Hashable, Hashable | None]:
    """The dimensions that run across and up the picture, and through the slices."""
    dims, through = list(layers["shade"].dims), None
    if len(dims) == 2 and not (dim is None and slices is None):
        raise ValueError(f"dim= and slices= are for 3 dimensions, and the data have only {listing(dims)}.")
    if len(dims) == 3:
        through = dim if dim is not None else "z" if "z" in dims else next(d for d in dims if d not in ("x", "y"))
        if through not in dims:
            raise unknown_name("dim", dim, dims)
        dims.remove(through)
    # Space reads in the order x, y, z; anything else has its rows upwards, as in xarray's plots.
    across, up = sorted(dims, key=str) if set(dims) <= {"x", "y", "z"} else dims[::-1]
    return across, up, through


def _numbers(layers: xr.Dataset, dim: Hashable) -> Floats | None:
    return layers[dim].to_numpy().astype(float) if layers[dim].dtype.kind in "fiu" else None


def _rising(layers: xr.Dataset) -> xr.Dataset:
    numbers = {dim: _numbers(layers, dim) for dim in layers.dims}
    falling = [dim for dim, each in numbers.items() if each is not None and (np.diff(each) < 0).all()]
    return layers.isel(dict.fromkeys(falling, slice(None, None, -1)))


def _slice_places(layers: xr.Dataset, through: Hashable, slices: Any) -> Ints:
    if slices is None or isinstance(slices, Integral):
        count = _N_SLICES if slices is None else check_count("slices", slices)
        places = _spread(layers, min(count, layers.sizes[through]))
    elif np.ndim(slices) == 1 and len(slices):
        places = np.array(list(dict.fromkeys(_nearest(layers, through, label) for label in slices)))
    else:
        raise ValueError(f"slices must be a number of slices, or a list of coordinates, not {quote(slices)}.")
    if places.size > _MOST_SLICES:
        raise ValueError(f"slices asks for {places.size:,}, and at most {_MOST_SLICES} fit one plot. Choose fewer.")
    return places


def _spread(layers: xr.Dataset, count: int) -> Ints:
    """Slices at even quantiles of the discoveries, or else of the tested entries."""
    found, tested = layers["found"].to_numpy().sum(axis=(1, 2)), layers["shade"].notnull().to_numpy().sum(axis=(1, 2))
    mass = next(each for each in (found, tested, np.ones(found.size)) if each.any())
    places = set(np.cumsum(mass).searchsorted(mass.sum() * (np.arange(count) + 0.5) / count).tolist())
    # Where quantiles share a slice, the fullest of the others make up the number.
    others = [place for place in np.lexsort((-tested, -found)).tolist() if place not in places]
    return np.array(sorted([*places, *others[: count - len(places)]]))


def _nearest(layers: xr.Dataset, through: Hashable, label: Any) -> int:
    numbers, index = _numbers(layers, through), layers.get_index(through)
    if numbers is None or not is_number(label):
        place = int(index.get_indexer_for([label])[0])
        if place < 0:
            raise unknown_name(f"slice of {quote(through)}:", label, index)
        return place
    distances = np.abs(numbers - label)
    if not distances.min() <= np.abs(np.diff(numbers)).max(initial=0) / 2:
        raise ValueError(
            f"slices has {quote(label)}, but {quote(through)} runs from {numbers.min():g} to {numbers.max():g}."
        )
    return int(distances.argmin())


def _cropped(layers: xr.Dataset, up: Hashable, across: Hashable) -> xr.Dataset:
    filled = layers["shade"].notnull().to_numpy()
    if not filled.any():
        return layers
    rows, columns = np.flatnonzero(filled.any(axis=(0, 2))), np.flatnonzero(filled.any(axis=(0, 1)))
    return layers.isel({up: slice(rows[0], rows[-1] + 1), across: slice(columns[0], columns[-1] + 1)})


def _lay_out_slices(
    ax: Any, layers: xr.Dataset, through: Hashable, up: Hashable, across: Hashable
) -> tuple[Any, Floats, Bools]:
    n_slices, height, width = layers["shade"].shape
    n_columns = n_slices if n_slices <= 3 else math.ceil(math.sqrt(1.5 * n_slices))
    n_rows = math.ceil(n_slices / n_columns)
    tall, wide = height + max(1, round(0.16 * height)), width + max(1, round(0.06 * width))
    aspect = _aspect(layers, up, across)
    ratio = n_rows * tall * aspect / (n_columns * wide) if isinstance(aspect, float) else 0.6
    ax = open_axes(ax, (7.0, min(8.0, 1.0 + 5.6 * ratio)))
    image = np.full((n_rows * tall, n_columns * wide - (wide - width)), np.nan)
    found = np.zeros(image.shape, bool)
    for number in range(n_slices):
        bottom, left = (n_rows - 1 - number // n_columns) * tall, number % n_columns * wide
        tile = np.s_[bottom : bottom + height, left : left + width]
        image[tile], found[tile] = layers["shade"].to_numpy()[number], layers["found"].to_numpy()[number]
        title = f"{literal(through)} = {_tick(layers.get_index(through)[number])}{_unit(layers, through, ' {}')}"
        ax.text(left + width / 2 - 0.5, bottom + 1.02 * height - 0.3, title, ha="center", va="bottom", fontsize="small")
    ax.set(xticks=[], yticks=[], xlabel=_span(layers, across), ylabel=_span(layers, up))
    ax.spines[:].set_visible(False)
    return ax, image, found


def _tick(label: Any) -> str:
    return plain_number(label, 6) if is_number(label) else literal(label).removesuffix(" 00:00:00")


def _unit(layers: xr.Dataset, dim: Hashable, template: str) -> str:
    unit = layers[dim].attrs.get("units")
    return template.format(literal(unit)) if unit else ""


def _span(layers: xr.Dataset, dim: Hashable) -> str:
    first, last = (_tick(label) for label in layers.get_index(dim)[[0, -1]])
    return f"{literal(dim)} ({first} to {last}{_unit(layers, dim, ' {}')})"


def _label_axis(axis: Any, layers: xr.Dataset, dim: Hashable) -> None:
    """The image is drawn by position, so that text and uneven coordinates need no case of their own."""
    index, numbers = layers.get_index(dim), _numbers(layers, dim)
    ticker = import_extra("matplotlib.ticker", "plot")
    if numbers is not None and len(index) > 8 and _step(numbers):
        ticks = ticker.MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(numbers[0], numbers[-1])
        ticks = ticks[(ticks >= numbers[0]) & (ticks <= numbers[-1])]
        axis.set_ticks((ticks - numbers[0]) / _step(numbers), [_tick(round(tick, 12) + 0.0) for tick in ticks])
    else:
        places = np.arange(0, len(index), math.ceil(len(index) / (8 if axis.axis_name == "x" else 20)))
        labels = [_tick(label) for label in index[places]]
        is_long = axis.axis_name == "x" and max(map(len, labels)) > 6
        axis.set_ticks(places, labels, **({"rotation": 30, "ha": "right"} if is_long else {}))
    axis.set_label_text(f"{literal(dim)}{_unit(layers, dim, ' ({})')}")


def _step(numbers: Floats) -> float:
    """The spacing of even coordinates, and 0 for others."""
    steps = np.diff(numbers)
    return float(steps[0]) if steps.size and np.allclose(steps, steps[0], rtol=1e-4, atol=0) else 0.0


def _aspect(layers: xr.Dataset, up: Hashable, across: Hashable) -> float | str:
    """Space keeps its proportions; time by frequency, say, fills the axes."""
    steps = [0.0 if (numbers := _numbers(layers, dim)) is None else _step(numbers) for dim in (up, across)]
    return steps[0] / steps[1] if {up, across} <= {"x", "y", "z"} and all(steps) else "auto"


def _paint(ax: Any, image: Floats, label: str, aspect: float | str) -> None:
    finite = image[np.isfinite(image)]
    limit = float(np.abs(finite).max(initial=0)) or 1.0
    is_signed = finite.min(initial=0) < 0
    matplotlib = import_extra("matplotlib", "plot")
    # Neither scale reaches white, which is for what was not tested, nor the black of the outline.
    colours = ["#1B6CA8", "#8FC1E3", "#E6E6E6", "#F2B279", "#C8500A"][0 if is_signed else 2 :]
    scale = matplotlib.colors.LinearSegmentedColormap.from_list("pdmt", colours)
    limits = {"vmin": -limit if is_signed else 0, "vmax": limit}
    shown = ax.imshow(
        np.clip(image, -limit, limit), scale, origin="lower", aspect=aspect, interpolation="nearest", **limits
    )
    extend = "max" if np.isposinf(image).any() else "neither"
    ax.figure.colorbar(shown, ax=ax, label=label, shrink=0.7, aspect=25, extend=extend).outline.set_visible(False)


def _outline(ax: Any, found: Bools, label: str) -> None:
    """Along the very edges of the cells, where a contour would cut their corners."""
    padded = np.pad(found, 1)
    rows, columns = np.nonzero(padded[1:-1, 1:] != padded[1:-1, :-1])
    upright = _segments(columns, rows, 0, 1)
    rows, columns = np.nonzero(padded[1:, 1:-1] != padded[:-1, 1:-1])
    points = np.concatenate([upright, _segments(columns, rows, 1, 0)])
    width = 0.9 if max(found.shape) <= 300 else 0.4
    style = {"color": "black", "linewidth": width, "solid_capstyle": "projecting", "rasterized": len(points) > 60_000}
    ax.plot(*points.T, scalex=False, scaley=False, label=label, **style)
    ax.set_title(f"Outlined: {label}", fontsize="medium")


def _segments(columns: Ints, rows: Ints, across: int, up: int) -> Array:
    """From the lower left corner of each cell, with a NaN after each segment to lift the pen."""
    starts = np.column_stack([columns, rows]) - 0.5
    return np.stack([starts, starts + np.array([across, up]), np.full(starts.shape, np.nan)], axis=1).reshape(-1, 2)
