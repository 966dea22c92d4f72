"""Which way up a map is drawn, and which slices of a volume it shows."""

from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import scipy
import xarray as xr

from pdmt._checks import check_count, is_number
from pdmt._messages import listing, quote, unknown_name
from pdmt._types import Floats, Ints
from pdmt.labelled._containers._indexes import labels_along
from pdmt.labelled._images._affine import AXES, Space, space_of

_N_SLICES = 6
_MOST_SLICES = 64
# A cluster below this share of the largest does not get a slice of its own.
_SPECK = 0.02
_EASTINGS = ("lon", "longitude")


@dataclass(frozen=True)
class View:
    """``data`` runs through the slices, then up, then across. A map of two dimensions has no ``through``."""

    data: xr.Dataset
    across: Hashable
    up: Hashable
    through: Hashable | None
    # Of an image that still has all three of its coordinates.
    space: Space | None

    def tiles(self, name: str) -> Any:
        values = self.data[name].to_numpy()
        return values[None] if self.through is None else values

    def world_axis(self, dim: Hashable) -> int | None:
        return _world_axis(self.space, dim)


def numbers_along(data: xr.Dataset, dim: Hashable) -> Floats | None:
    return data[dim].to_numpy().astype(float) if data[dim].dtype.kind in "fiu" else None


def step_along(data: xr.Dataset, dim: Hashable) -> float:
    """The spacing of even coordinates, and 0 for others."""
    numbers = numbers_along(data, dim)
    steps = np.diff([] if numbers is None else numbers)
    return float(steps.mean()) if steps.size and np.allclose(steps, steps[0], rtol=1e-3, atol=0) else 0.0


def _world_axis(space: Space | None, dim: Hashable) -> int | None:
    """The axis of the world that is nearest in direction to a dimension of an image."""
    return None if space is None or dim not in AXES else int(np.abs(space.affine[:3, AXES.index(str(dim))]).argmax())


def choose_view(data: xr.Dataset, dim: Any, slices: Any) -> View:
    space = space_of(data["shade"]) if all(name in data.coords for name in AXES) else None
    across, up, through = _directions(data, space, dim, slices)
    data = _rising(data.transpose(*([] if through is None else [through]), up, across), space)
    if through is not None:
        data = data.isel({through: _slice_places(data, through, slices)})
    return View(data, across, up, through, space)


def _directions(
    data: xr.Dataset, space: Space | None, dim: Any, slices: Any
) -> tuple[Hashable, Hashable, Hashable | None]:
    """The dimensions that run across and up the picture, and through the slices."""
    dims: list[Hashable] = list(data["shade"].dims)
    through = None
    if len(dims) == 2 and not (dim is None and slices is None):
        raise ValueError(f"dim= and slices= are for 3 dimensions, and the data have only {listing(dims)}.")
    # Space reads in the order of the world's x, y and z; anything else has its rows upwards, as in xarray's plots.
    in_space: list[Hashable] = sorted(
        (each for each in dims if each in AXES), key=lambda each: (_world_axis(space, each), each)
    )
    if len(dims) == 3:
        others = [each for each in dims if each not in ("x", "y", "lat", "latitude", *_EASTINGS)]
        usual: Hashable = in_space[-1] if len(in_space) == 3 else "z" if "z" in dims else (others or dims)[0]
        through = usual if dim is None else dim
        if through not in dims:
            raise unknown_name("dim", dim, dims)
        dims.remove(through)
    if set(dims) <= set(AXES):
        across, up = (each for each in in_space if each in dims)
    else:
        across, up = dims if dims[0] in _EASTINGS else dims[::-1]
    return across, up, through


def _rising(data: xr.Dataset, space: Space | None) -> xr.Dataset:
    """Sort so that coordinates rise to the right and upwards. For a tilted image, those of the world do."""
    orders: dict[Hashable, Any] = {}
    for dim in data.dims:
        numbers, axis = numbers_along(data, dim), _world_axis(space, dim)
        if numbers is None:
            continue
        if space is not None and axis is not None and not space.is_upright:
            numbers = numbers * space.affine[axis, AXES.index(str(dim))]
        if (np.diff(numbers) < 0).all():
            orders[dim] = slice(None, None, -1)
        elif axis is not None and (np.diff(numbers) < 0).any():
            orders[dim] = numbers.argsort()
    return data.isel(orders)


def _slice_places(data: xr.Dataset, through: Hashable, slices: Any) -> Ints:
    if slices is None or isinstance(slices, Integral):
        count = min(_N_SLICES if slices is None else check_count("slices", slices), data.sizes[through])
        places = _telling_slices(data, count) if count <= _MOST_SLICES else np.arange(count)
    elif np.ndim(slices) == 1 and len(slices):
        places = np.array(list(dict.fromkeys(_nearest(data, through, label) for label in slices)))
    else:
        raise ValueError(f"slices must be a number of slices, or a list of coordinates, not {quote(slices)}.")
    if places.size > _MOST_SLICES:
        raise ValueError(f"slices asks for {places.size:,}, and at most {_MOST_SLICES} fit one plot. Choose fewer.")
    return places


def _cluster_areas(data: xr.Dataset, count: int) -> Ints:
    """The area of each of the largest clusters in each slice. With no discoveries, the highest values stand in."""
    if "cluster" in data and data["cluster"].any():
        labels = data["cluster"].to_numpy()
    else:
        found, sizes = data["found"].to_numpy(), np.abs(data["shade"].to_numpy())
        if not found.any() and np.isfinite(sizes).any():
            found = sizes > np.quantile(sizes[np.isfinite(sizes)], 0.98)
        labels = scipy.ndimage.label(found)[0]
    slices = np.nonzero(labels)[0]
    _, codes, sizes = np.unique(labels[labels != 0], return_inverse=True, return_counts=True)
    largest = [code for code in np.argsort(-sizes, kind="stable")[: 4 * count] if sizes[code] >= _SPECK * sizes.max()]
    areas = [np.bincount(slices[codes == code], minlength=len(labels)) for code in largest]
    return np.array(areas, int).reshape(-1, len(labels))


def _telling_slices(data: xr.Dataset, count: int) -> Ints:
    """The widest slice of each cluster that is not yet well shown, from the largest; then others far from those."""
    areas = _cluster_areas(data, count)
    places: list[int] = []
    for area in areas:
        if len(places) < count and area[places].max(initial=0) < area.max() / 2:
            widest = np.flatnonzero(area == area.max())
            places.append(int(widest[len(widest) // 2]))
    tested = data["shade"].notnull().to_numpy().sum(axis=(1, 2))
    interest = sum(weight * np.sqrt(each / max(each.max(), 1)) for weight, each in ((1, areas.sum(0)), (0.3, tested)))
    while len(places) < count:
        distances = np.abs(np.arange(tested.size)[:, None] - places).min(axis=1, initial=tested.size)
        places.append(int((distances * (interest + 1e-6)).argmax()))
    return np.sort(places)


def _nearest(data: xr.Dataset, through: Hashable, label: Any) -> int:
    numbers, index = numbers_along(data, through), labels_along(data, through)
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
