"""A discrete null that is given point by point."""

from typing import Any

import numpy as np

from pdmt._checks import is_number
from pdmt._messages import counted, quote
from pdmt._types import Floats, Ints
from pdmt.nulls._argument import as_argument, check_same_labels
from pdmt.nulls._discrete._base import DiscreteNull
from pdmt.nulls._discrete._segments import expand, search_segments
from pdmt.nulls._discrete._supports import DiscreteTests, Supports

# What rounding may leave between the last value of F and 1.
_NEAR_ONE = 1e-6


class Discrete(DiscreteNull):
    """The null distribution of each p-value, for any discrete test.

    Parameters
    ----------
    supports : list of arrays
        The values that each p-value can take, in any order. A Series, dict or DataArray is matched with the
        data by label, a list by position. One flat list of numbers holds for every test. NaN is padding.
    cdfs : list of arrays, optional
        P(p <= s) under the null at each of those values, laid out like ``supports``. By default it is s itself,
        as for plain exact p-values. A value that only the alternative can give adds nothing to its cdf.

    Examples
    --------
    >>> null = pdmt.nulls.Discrete([[0.04, 0.3, 1], [0.2, 1], [0.5, 1]])
    >>> pd.Series([0.04, 0.2, 1]).mt.adjust("hsd", null=null)["p_hsd_adj"].round(3).tolist()
    [0.042, 0.146, 1.0]
    """

    def __init__(self, supports: Any, cdfs: Any = None) -> None:
        check_same_labels({"supports": supports, "cdfs": cdfs})
        rows, self._shape = _split("supports", supports)
        cdf_rows, cdf_shape = (rows, self._shape) if cdfs is None else _split("cdfs", cdfs)
        if cdf_shape != self._shape:
            raise ValueError(
                f"cdfs is for tests of shape {cdf_shape}, and supports for {self._shape}. Give both alike."
            )
        # Kept for its labels.
        self._source = as_argument(supports).snapshot()
        numbers: dict[tuple[bytes, bytes], int] = {}
        distinct: list[tuple[Floats, Floats]] = []
        self._which = np.empty(len(rows), np.intp)
        for position, (points, cdf) in enumerate(zip(rows, cdf_rows, strict=True)):
            self._which[position] = numbers.setdefault((points.tobytes(), cdf.tobytes()), len(distinct))
            if len(numbers) > len(distinct):
                distinct.append(_checked(points, cdf, position))
        self._possible = _tabulated(distinct)
        self._supports = _with_mass(self._possible)

    def _describe(self) -> str:
        return f"Discrete({counted(self._which.size, 'support')})"

    def _distributions(self, m: int) -> tuple[Supports, Ints]:
        which = self._which if self._shape else np.zeros(m, np.intp)
        return self._supports, which[(self._supports.stops > self._supports.starts)[which]]

    def _nearest(self, positions: Ints, p: Floats) -> DiscreteTests:
        """The tests at these positions, each with the possible value nearest to p; NaN where it has no support."""
        which, possible = self._which[positions], self._possible
        starts, stops = possible.starts[which], possible.stops[which]
        above, points = search_segments(possible.points, starts, stops, p), np.append(possible.points, np.nan)
        lower = np.where(above > starts, points[above - 1], 0.0)
        upper = np.where(above < stops, points[above], np.inf)
        nearest = np.where(stops > starts, np.where(p - lower < upper - p, lower, upper), np.nan)
        return DiscreteTests(self._supports, which, nearest, self._supports.points.size < possible.points.size)


def _split(argument: str, value: Any) -> tuple[list[Floats], tuple[int, ...]]:
    """An array per test, and the shape of the tests: () where one array holds for all."""
    try:
        if isinstance(value, str):
            raise TypeError
        items = as_argument(value).items()
        if isinstance(items, np.ndarray) and items.dtype != object:
            return list(items.astype(float).reshape(-1, items.shape[-1])), items.shape[:-1]
        flat = list(items.ravel() if isinstance(items, np.ndarray) else items)
        if flat and all(map(is_number, flat)):
            return [np.array(flat, float)], ()
        rows = [np.array(row, float, ndmin=1) for row in flat]
        if any(row.ndim > 1 for row in rows):
            return _split(argument, np.array(flat, float))
        return rows, getattr(items, "shape", (len(rows),))
    except (TypeError, ValueError, IndexError) as error:
        raise ValueError(
            f"{argument} must hold a list of numbers for each test, such as [[0.1, 1], [0.02, 0.5, 1]], "
            f"not {quote(value)}."
        ) from error


def _checked(points: Floats, cdf: Floats, position: int) -> tuple[Floats, Floats]:
    def fault(text: str) -> ValueError:
        return ValueError(f"The support at position {position}, {quote(points.tolist())}, {text}.")

    if points.size != cdf.size:
        raise fault(f"has {counted(cdf.size, 'value')} in cdfs. Give one for each point")
    order = np.lexsort([cdf, points])[: np.count_nonzero(~np.isnan(points))]
    ordered, rising = points[order], cdf[order]
    if not order.size:
        return ordered, rising
    if ordered[0] < 0 or ordered[-1] > 1 + _NEAR_ONE:
        raise fault("must lie from 0 to 1")
    if not (np.diff(rising, prepend=0.0) >= 0).all() or rising[ordered == 0].any():
        raise fault(f"needs a cdf that is 0 at 0 and never falls, not {quote(cdf.tolist())}")
    if abs(rising[-1] - 1) > _NEAR_ONE:
        raise fault(f"has a total probability of {rising[-1]:g}. List every value, up to the one where the cdf is 1")
    return np.minimum(ordered, 1), np.minimum(rising, 1)


def _tabulated(distinct: list[tuple[Floats, Floats]]) -> Supports:
    lengths = np.array([points.size for points, _ in distinct], np.intp)
    points, cdf = (np.concatenate([np.empty(0), *(pair[part] for pair in distinct)]) for part in (0, 1))
    return Supports(points, cdf, lengths.cumsum() - lengths, lengths.cumsum())


def _with_mass(possible: Supports) -> Supports:
    """Keep the points that have a null probability above 0, since critical values are taken among those."""
    index, owner = expand(possible.starts, possible.stops)
    has_mass = possible.cdf > possible.cdf_before(owner, index)
    n_before = np.append(0, has_mass.cumsum())
    kept = possible.points[has_mass], possible.cdf[has_mass]
    return Supports(*kept, n_before[possible.starts], n_before[possible.stops])
