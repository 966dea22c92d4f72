"""Histograms of the draws, which bound their p-values with neither a sort nor a tail probability."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from pdmt._types import Array, Bools, Floats, Ints

# Of one tile: the rows and the levels that reach a cut, and flags that cover all that reach a lower one.
High: TypeAlias = tuple[Ints, Floats, Bools | None]

# Values per tile. Counting everything goes row by row, and a row must be long beside its histogram.
_WHOLE_TILE = 1 << 20
_SCREENED_TILE = 1 << 18
# Gather this many screened values for one count.
_GATHERED = 1 << 16


def high_levels(draws: Any, numbers: Any, cut: float, lower_cut: float | None) -> Iterator[High]:
    """Picked from ``draws.level_tiles``."""
    for levels in draws.level_tiles(numbers, _SCREENED_TILE):
        places = np.flatnonzero(levels >= cut)
        found = places // levels.shape[1], levels.take(places), None if lower_cut is None else levels >= lower_cut
        del levels  # Before the next tile is made.
        yield found


@dataclass(frozen=True)
class Bins:
    """The p-values in bin j lie in [lowest[j], highest[j]], and neither bound falls from a bin to the next.

    Counted from the last, the bin of a level is floor(level * scale + offset). ``draws.level_tiles`` gives the levels.
    """

    scale: float
    offset: int
    lowest: Floats
    highest: Floats

    def count(self, draws: Any, numbers: Any, n_apart: int, n_bins: int) -> tuple[Ints, Ints]:
        """Each draw's histogram over the first ``n_apart`` bins, and no less than its total in the first ``n_bins``.

        A histogram pays for a few of the values, or for all. A total costs next to nothing.
        """
        if n_apart == self.lowest.size:
            return self._count_all(draws, numbers)[:, ::-1], np.full(len(numbers), draws.width)
        counts, totals = np.zeros((len(numbers), n_apart + 1), np.intp), _Totals(len(numbers))
        skipped, gathered = self.lowest.size - n_apart, []
        lower_cut = self._cut(n_bins) if n_apart < n_bins else None
        for rows, levels, flags in draws.high_levels(numbers, self._cut(n_apart), lower_cut):
            if flags is not None:
                totals.add(flags)
            cells = (levels * self.scale + (self.offset - skipped + 1)).astype(np.intp)
            rows *= n_apart + 1
            cells += rows
            gathered.append(cells)
            if sum(map(len, gathered)) >= _GATHERED:
                _empty_into(counts, gathered)
        _empty_into(counts, gathered)
        return counts[:, :0:-1], totals.sums() if n_apart < n_bins else counts[:, 1:].sum(axis=1)

    def _cut(self, n_bins: int) -> float:
        """Half a bin early, so that rounding loses nothing. In a histogram those strays get a column of their own."""
        return (self.lowest.size - n_bins - 0.5 - self.offset) / self.scale

    def _count_all(self, draws: Any, numbers: Any) -> Ints:
        counts = np.zeros((len(numbers), self.lowest.size), np.intp)
        for levels in draws.level_tiles(numbers, _WHOLE_TILE):
            levels = self._on_even_scale(levels)
            levels *= self.scale
            levels += self.offset
            for histogram, row in zip(counts, levels, strict=True):
                histogram += np.bincount(row.astype(np.intp), minlength=histogram.size)
            del levels, row  # Before the next tile is made.
        return counts

    def _on_even_scale(self, levels: Floats) -> Floats:
        return levels


@dataclass(frozen=True)
class FineBins(Bins):
    """Narrow bins, which are always counted whole. If ``is_rooted``, they are even in the square root of the level."""

    is_rooted: bool

    def count(self, draws: Any, numbers: Any, n_apart: int, n_bins: int) -> tuple[Ints, Ints]:
        counts = self._count_all(draws, numbers)[:, ::-1]
        return counts[:, :n_apart], counts[:, :n_bins].sum(axis=1)

    def _on_even_scale(self, levels: Floats) -> Floats:
        return np.sqrt(levels, out=levels) if self.is_rooted else levels


def fine_scale(width: int, sd: float, is_rooted: bool) -> float:
    """Bins per unit, so that each is under half the SD of an ordered p-value of independent tests.

    ``sd`` is that of a signed level. The ordered p-values near 1 spread little, and the root of a size evens that out.
    """
    return max(5 * math.sqrt(width), 400) / math.sqrt(sd) if is_rooted else max(2 * math.sqrt(width), 200) / sd


def _empty_into(counts: Ints, gathered: list[Ints]) -> None:
    if gathered:
        counts += np.bincount(np.concatenate(gathered), minlength=counts.size).reshape(counts.shape)
    gathered.clear()


class _Totals:
    """How many flags each row has over many tiles. Adding the tiles as bytes is far quicker than counting each."""

    def __init__(self, n_rows: int) -> None:
        self._sums: Ints = np.zeros(n_rows, np.intp)
        self._bytes: Array = np.zeros((n_rows, 0), np.uint8)
        self._n_added = 0

    def add(self, flags: Bools) -> None:
        if self._n_added == np.iinfo(np.uint8).max or flags.shape[1] > self._bytes.shape[1]:
            self._sums, self._bytes, self._n_added = self.sums(), np.zeros(flags.shape, np.uint8), 0
        self._bytes[:, : flags.shape[1]] += flags.view(np.uint8)
        self._n_added += 1

    def sums(self) -> Ints:
        return self._sums + self._bytes.sum(axis=1, dtype=np.intp)
