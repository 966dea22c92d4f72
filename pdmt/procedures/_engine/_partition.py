"""Splitting flat entries into families, and stacking families of equal size as the rows of blocks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pdmt._threads import PIECE, pieces
from pdmt._types import Array, Bools, Ints
from pdmt.procedures._engine._sorting import order_by_code


@dataclass(frozen=True)
class Block:
    """Families of one size: their numbers, and a row of entries for each."""

    families: Ints
    width: int
    # A slice where the rows follow each other in the flat entries, which spares a copy.
    index: Ints | slice

    @property
    def positions(self) -> Ints:
        if isinstance(self.index, slice):
            return np.arange(self.index.start, self.index.stop).reshape(-1, self.width)
        return self.index

    def take(self, flat: Array) -> Array:
        return flat[self.index].reshape(-1, self.width)

    def put(self, flat: Array, rows: Array) -> None:
        flat[self.index] = rows.reshape(-1) if isinstance(self.index, slice) else rows

    def rows(self, chosen: slice) -> "Block":
        if isinstance(self.index, slice):
            start = self.index.start
            index: Ints | slice = slice(start + chosen.start * self.width, start + chosen.stop * self.width)
        else:
            index = self.index[chosen]
        return replace(self, families=self.families[chosen], index=index)


@dataclass(frozen=True)
class Partition:
    """The family of each entry of an array of ``shape``, flattened in C order.

    Each position along the ``outer`` axes is a family; ``labels``, a code per entry, splits these further.
    Family numbers run over (outer position, label).
    """

    shape: tuple[int, ...]
    outer: tuple[int, ...] = ()
    labels: Ints | None = None
    n_labels: int = 1
    # None when every entry is tested.
    tested: Bools | None = None

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def n_families(self) -> int:
        """Counts the families that hold no tested entry too."""
        return math.prod(self.shape[axis] for axis in self.outer) * self.n_labels

    def codes(self) -> Ints:
        """The family number of every entry."""
        outer_shape = [length if axis in self.outer else 1 for axis, length in enumerate(self.shape)]
        outer = np.arange(math.prod(outer_shape)).reshape(outer_shape)
        codes = np.broadcast_to(outer, self.shape).reshape(-1)
        return codes if self.labels is None else codes * self.n_labels + self.labels

    def blocks(self, one_row: bool = False) -> Iterator[Block]:
        """Every family with a tested entry, in blocks that fit the cache or hold one family."""
        for block in self._blocks_by_size:
            for rows in pieces(len(block.families), 1 if one_row else max(1, PIECE // block.width)):
                yield block.rows(rows)

    @cached_property
    def _blocks_by_size(self) -> list[Block]:
        if self.size == 0:
            return []
        if self.labels is None and self.tested is None:
            return [self._whole_array()]
        if self.n_families == 1 and self.tested is not None:
            places = np.flatnonzero(self.tested)
            return [Block(np.zeros(1, int), places.size, places[None])] if places.size else []
        return self._stack_by_size()

    def _whole_array(self) -> Block:
        families, width = np.arange(self.n_families), self.size // self.n_families
        if self.outer == tuple(range(len(self.outer))):
            return Block(families, width, slice(0, self.size))
        places = np.arange(self.size).reshape(self.shape)
        places = np.moveaxis(places, self.outer, range(len(self.outer)))
        return Block(families, width, places.reshape(-1, width))

    def _stack_by_size(self) -> list[Block]:
        codes = self.codes() if self.tested is None else self.codes()[self.tested]
        sizes = np.bincount(codes, minlength=self.n_families)
        by_size = order_by_code(sizes)
        rank = np.empty_like(by_size)
        rank[by_size] = np.arange(by_size.size)
        places = order_by_code(rank[codes])
        if self.tested is not None:
            places = np.flatnonzero(self.tested)[places]
        # N entries have at most sqrt(2N) distinct family sizes, so this loop is short.
        blocks, start = [], 0
        widths, firsts, counts = np.unique(sizes[by_size], return_index=True, return_counts=True)
        for width, first, count in zip(widths.tolist(), firsts.tolist(), counts.tolist(), strict=True):
            if width:
                index = places[start : start + width * count].reshape(count, width)
                blocks.append(Block(by_size[first : first + count], width, index))
                start += width * count
        return blocks
