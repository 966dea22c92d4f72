"""The rearrangements of the samples: signs or permutations, at random or all in turn. Number 0 changes nothing."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import scipy

from pdmt._types import Array, Floats, Ints
from pdmt.nulls._joint._draws import seeded_rows
from pdmt.nulls._joint._null import MOST_DRAWS

# Samples times draws per seed block. Changing it changes the draws of every seed.
_BLOCK = 1 << 14


class Rearrangements(ABC):
    n_samples: int
    # How many distinct ones there are; infinite where that is far more than can be drawn.
    count: float
    # Whether the rows are signs, and not sample indices.
    flips = False

    @abstractmethod
    def listed(self, numbers: Ints) -> Array:
        """These rows of the list of all distinct rearrangements."""

    @abstractmethod
    def _random_block(self, generator: np.random.Generator, size: int) -> Array: ...

    @abstractmethod
    def _identity(self) -> Array: ...

    @abstractmethod
    def apply(self, columns: Floats, rows: Array) -> Floats:
        """Rearrange each of ``columns`` (columns × samples) by each of the rows: columns × draws × samples."""

    @abstractmethod
    def n_renamings(self, groups: Ints) -> int:
        """How many of the distinct rearrangements only swap the names of the groups, or of the signs."""

    @property
    def block_size(self) -> int:
        return max(16, _BLOCK // self.n_samples)

    def random(self, numbers: Ints, seed: int, stream: int) -> Array:
        size = self.block_size
        rows = seeded_rows(numbers, seed, stream, size, lambda generator: self._random_block(generator, size))
        rows[numbers == 0] = self._identity()
        return rows


class Signs(Rearrangements):
    flips = True

    def __init__(self, n_samples: int) -> None:
        self.n_samples, self.count = n_samples, 2**n_samples if n_samples < 62 else math.inf

    def listed(self, numbers: Ints) -> Array:
        return 1 - 2 * (numbers[:, None] >> np.arange(self.n_samples) & 1).astype(np.int8)

    def _random_block(self, generator: np.random.Generator, size: int) -> Array:
        return 1 - 2 * generator.integers(2, size=(size, self.n_samples), dtype=bool).view(np.int8)

    def _identity(self) -> Array:
        return np.ones(self.n_samples, np.int8)

    def apply(self, columns: Floats, rows: Array) -> Floats:
        return columns[:, None, :] * rows

    def n_renamings(self, groups: Ints) -> int:
        return 2


@dataclass(frozen=True)
class _Stratum:
    """The samples of one block, in the order of their kinds, with a sample and the number of each kind."""

    members: Ints
    examples: Ints
    sizes: Ints

    @property
    def count(self) -> int:
        sizes = self.sizes.tolist()
        return math.prod(math.comb(end, size) for end, size in zip(self.sizes.cumsum().tolist(), sizes, strict=True))

    def listed(self, ranks: Ints) -> Ints:
        """The orders of a multiset, by their lexicographic rank."""
        draws = np.arange(ranks.size)
        left, orders = np.tile(self.sizes.astype(np.int64), (ranks.size, 1)), np.full(ranks.size, self.count)
        rows = np.empty((ranks.size, self.members.size), np.intp)
        for place in range(self.members.size):
            starting_with = orders[:, None] * left // (self.members.size - place)
            ends = starting_with.cumsum(axis=1)
            kind = (ends <= ranks[:, None]).sum(axis=1)
            orders = starting_with[draws, kind]
            ranks = ranks - (ends[draws, kind] - orders)
            left[draws, kind] -= 1
            rows[:, place] = self.examples[kind]
        return rows


class Permutations(Rearrangements):
    """A row says, for each sample, whose part of the design it gets. Samples of one kind have the same part."""

    def __init__(self, kinds: Ints, blocks: Ints) -> None:
        self.n_samples, self._blocks = kinds.size, blocks
        order = np.lexsort((kinds, blocks))
        self._strata = []
        by_size: dict[int, list[Ints]] = {}
        for members in np.split(order, np.flatnonzero(np.diff(blocks[order])) + 1):
            _, firsts, sizes = np.unique(kinds[members], return_index=True, return_counts=True)
            if sizes.size > 1:
                self._strata.append(_Stratum(members, members[firsts], sizes))
                by_size.setdefault(members.size, []).append(np.sort(members))
        # Blocks of one size are shuffled in one call.
        self._stacks = [np.array(by_size[size]) for size in sorted(by_size)]
        log_count = sum(
            math.lgamma(each.members.size + 1) - scipy.special.gammaln(each.sizes + 1).sum() for each in self._strata
        )
        is_small = log_count < math.log(2 * MOST_DRAWS)
        self.count = math.prod(each.count for each in self._strata) if is_small else math.inf

    def listed(self, numbers: Ints) -> Array:
        rows = np.tile(self._identity(), (numbers.size, 1))
        for stratum in self._strata:
            numbers, ranks = np.divmod(numbers, stratum.count)
            rows[:, stratum.members] = stratum.listed(ranks)
        return rows

    def _random_block(self, generator: np.random.Generator, size: int) -> Array:
        rows = np.tile(self._identity(), (size, 1))
        if self._stacks[0].shape == (1, self.n_samples):
            return generator.permuted(rows, axis=1, out=rows)
        for stack in self._stacks:
            rows[:, stack] = generator.permuted(np.tile(stack, (size, 1, 1)), axis=2)
        return rows

    def _identity(self) -> Array:
        return np.arange(self.n_samples)

    def apply(self, columns: Floats, rows: Array) -> Floats:
        return columns.take(rows, axis=1)

    def n_renamings(self, groups: Ints) -> int:
        sizes = np.zeros((groups.max() + 1, self._blocks.max() + 1), np.intp)
        np.add.at(sizes, (groups, self._blocks), 1)
        return math.prod(map(math.factorial, np.unique(sizes, axis=0, return_counts=True)[1].tolist()))
