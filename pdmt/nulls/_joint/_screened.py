"""Following the maximum of each draw along the tests, mostly in single precision."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pdmt._threads import map_on_threads, pieces
from pdmt._types import Array, Floats, Ints
from pdmt.models._columns import mix
from pdmt.nulls._joint._draws import Draws, Execution, Numbers, Rising
from pdmt.nulls._joint._resampled import TILE

if TYPE_CHECKING:
    from pdmt.nulls._joint._linear import LinearDraws

# Values per tile in single precision.
_SCREENED_TILE = 1 << 18
# Screening starts after this many tests for each draw of a batch. Before that, most tests raise some draw's maximum.
_SCREENED_FROM = 4
_MOST_ERROR = 1e-3


def screened(source: "LinearDraws", order: Ints) -> Draws:
    """Those tests in that order, screened where that pays."""
    if order.size <= _SCREENED_FROM * source.batch or source.single_error(len(source.design.basis)) > _MOST_ERROR:
        return source.subset(order)
    single = np.empty((len(source.data), order.size), np.float32)

    def fill(sample: int) -> None:
        single[sample] = source.data[sample].take(order)

    map_on_threads(fill, range(len(single)), single.size)
    return _ScreenedDraws(source, order, single)


@dataclass(frozen=True)
class _ScreenedDraws(Draws):
    source: "LinearDraws"
    order: Ints
    # The data in that order. They are never copied whole in double precision.
    single: Array

    @property
    def n_draws(self) -> int:  # type: ignore[override]
        return self.source.n_draws

    @property
    def width(self) -> int:  # type: ignore[override]
        return self.order.size

    @property
    def execution(self) -> Execution:  # type: ignore[override]
        return self.source.execution

    @property
    def batch(self) -> int:
        return self.source.batch

    def scores(self, numbers: Numbers) -> Floats:
        return self.source.scores(numbers).take(self.order, axis=1)

    def subset(self, columns: Ints) -> Draws:
        return self.source.subset(self.order[columns])

    def rising_tiles(self, numbers: Numbers, highest: Floats) -> Iterator[Rising]:
        """Single precision finds the few tests that may raise a draw, and only those are computed in full.

        A draw's maximum rises about once while the tests double, so they are screened in stretches that double.
        """
        rearranged, start = self.source.rearranged(numbers), 0
        while start < self.width and (rows := np.flatnonzero(highest < np.inf)).size:
            stop, live = min(self.width, max(2 * start, _SCREENED_FROM * len(numbers))), rearranged[:, rows]
            if highest.min() > 2 * _MOST_ERROR:
                columns = start + self._may_exceed(live, self.single[:, start:stop], highest[rows])
            else:
                columns = np.arange(start, stop)
            for piece in pieces(columns.size, max(1, TILE // (len(live) * rows.size))):
                data = self.source.data.take(self.order[columns[piece]], axis=1)
                yield rows, columns[piece], self.source.tile_scores(live, data)
            start = stop

    def _may_exceed(self, rearranged: Floats, data: Floats, bars: Floats) -> Ints:
        """The columns in which some draw's score may exceed its bar.

        A score exceeds c only if the squared products with the tested rows over c², plus those with the nuisance,
        exceed 1. That takes neither a root nor a division.
        """
        (n_rows, n_draws, n_samples), source = rearranged.shape, self.source
        scaled, reached = rearranged.copy(), np.empty(data.shape[1], np.float32)
        scaled[: source.n_tested] /= bars[:, None]
        rows = scaled.reshape(-1, n_samples).astype(np.float32)
        for piece in pieces(data.shape[1], max(1, _SCREENED_TILE // len(rows))):
            products: Any = rows @ data[:, piece]
            if n_rows == 1:
                sizes = source.oriented(products)
            else:
                squares = np.square(products, out=products).reshape(n_rows, n_draws, -1)
                (sizes,) = mix(np.ones((1, n_rows), np.float32), squares)
            sizes.max(axis=0, out=reached[piece])
        least = 1 - source.single_error(n_rows) / min(bars.min(), 1)
        return np.flatnonzero(reached >= (least if n_rows == 1 else least**2))
