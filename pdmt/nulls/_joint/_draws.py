"""The draws of a joint null for one family of tests: numbered, and made again whenever they are asked for."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from pdmt._types import Array, Floats, Ints
from pdmt.nulls._joint._bins import Bins, High, high_levels

# Which draws are meant.
Numbers: TypeAlias = range | Ints
# Some rows of a batch, some tests in increasing order, and their scores.
Rising: TypeAlias = tuple[Ints, Ints, Floats]

# Values within this relative distance of each other are tied.
TIE_TOLERANCE = 1e-10
# Values per batch, where the draws are made whole.
BATCH = 1 << 19
# The smallest keys are screened for in rows that are this many times as long, if that makes at least so many keys.
_SCREENED_SHARE, _SCREENED_FROM = 16, 8192
_SAMPLE_STEP = 17
# Keeps our streams apart from those that a user spawns from the same seed.
_SPAWN_TAG = 0x70646D74


@dataclass(frozen=True)
class Execution:
    """Where the passes over the draws run. It never changes a result."""

    # A number of threads, a dask.distributed client, or None for every core.
    workers: Any = None
    # None shows a bar on long work, on a terminal or in a notebook.
    progress: bool | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        # A client belongs to its process.
        return Execution, (self.workers if isinstance(self.workers, int) else None, self.progress)


class Draws(ABC):
    """``n_draws`` rows of ``width`` tests. Row 0 is the observed data.

    A score is larger the more extreme the test. Unless a subclass says otherwise, it is minus the p-value.
    Every array that is returned is fresh. Draws can be pickled.
    """

    n_draws: int
    width: int
    execution = Execution()
    tolerance = TIE_TOLERANCE
    # Whether the rows are all the rearrangements that there are, so that no more can be had.
    exhaustive = False
    # Whether each null p-value is known to be exactly uniform.
    uniform = False
    # How many of the rows equal the observed one whatever the data, itself included.
    n_copies = 1
    # How far apart the rounding of the stored data can set two correlations that are tied.
    slack = 0.0

    @abstractmethod
    def scores(self, numbers: Numbers) -> Floats:
        """A row for each of these draws."""

    @abstractmethod
    def subset(self, columns: Ints) -> "Draws":
        """The same draws of some of the tests, in the order given."""

    @property
    def batch(self) -> int:
        """How many draws to ask for at once."""
        return max(1, BATCH // max(1, self.width))

    def batches(self, numbers: Numbers | None = None) -> list[Numbers]:
        """These draws, by default all, cut into the jobs of a pass."""
        numbers, step = range(self.n_draws) if numbers is None else numbers, self.batch
        return [numbers[start : start + step] for start in range(0, len(numbers), step)]

    def tiles(self, numbers: Numbers) -> Iterator[tuple[slice, Floats]]:
        """The scores of a batch from left to right, in pieces that fit the cache where that is possible."""
        yield slice(0, self.width), self.scores(numbers)

    def rising_tiles(self, numbers: Numbers, highest: Floats) -> Iterator[Rising]:
        """As `tiles`, but a score that does not exceed its draw's ``highest`` may be left out, or given as -inf.

        The caller raises ``highest`` in place between the tiles.
        """
        rows = np.arange(len(numbers))
        return ((rows, np.arange(piece.start, piece.stop), scores) for piece, scores in self.tiles(numbers))

    def for_maxima(self, order: Ints) -> "Draws":
        """As `subset`, where only `rising_tiles` will be asked for."""
        return self.subset(order)

    def observed(self) -> Floats:
        return self.scores(range(1))[0]

    def lowest_tie(self, scores: Floats) -> Floats:
        """A score of at least this counts as reaching ``scores``."""
        return scores * np.where(scores > 0, 1 - self.tolerance, 1 + self.tolerance)

    def pvalues(self, numbers: Numbers) -> Floats:
        return -self.scores(numbers)

    def ranked(self, numbers: Numbers, size: int) -> tuple[Floats, Callable[[Floats], Floats]]:
        """Each draw's ``size`` smallest keys in order, and the increasing function that takes a key to its p-value."""
        return smallest(self.pvalues(numbers), size), np.asarray

    def by_test(self, piece: slice) -> Floats:
        """The scores of all the draws, with a row for each of these tests."""
        return np.ascontiguousarray(self.subset(np.arange(piece.start, piece.stop)).scores(range(self.n_draws)).T)

    def with_pvalues(self) -> "Draws":
        """Draws that can give p-values. Call it once before asking for any, since some must be tabulated."""
        return self

    def coarse(self, fine: bool = False) -> "Coarse | None":
        """Return histogram bins that bracket each p-value, and draws that are accurate enough for binning only.

        This avoids computing costly p-values. ``fine`` bins are narrow beside the spread of each ordered p-value.
        """
        return None

    def high_levels(self, numbers: Numbers, cut: float, lower_cut: float | None) -> Iterator[High]:
        """Only of the draws that `coarse` gives."""
        return high_levels(self, numbers, cut, lower_cut)

    def up_to(self, p: float) -> "Draws | None":
        """Draws that may give 1 for the p-values above ``p``. None where that saves nothing."""
        return None

    def marginal(self) -> "Draws":
        """Draws whose scores order the rows of each test as these do, but need not compare between tests."""
        return self

    def further(self, n_draws: int) -> "Draws | None":
        """The observed row and ``n_draws`` new rows, independent of these. None where no more can be made."""
        return None


Coarse: TypeAlias = tuple[Draws, Bins]


def as_array(numbers: Numbers) -> Ints:
    return np.arange(numbers.start, numbers.stop, numbers.step) if isinstance(numbers, range) else numbers


def smallest(keys: Floats, size: int) -> Floats:
    """The ``size`` smallest of each row, in increasing order. It works in place."""
    if _SCREENED_FROM <= _SCREENED_SHARE * size <= keys.shape[1]:
        return np.stack([_smallest_of_long(row, size) for row in keys]) if len(keys) else keys[:, :size]
    if 2 * size < keys.shape[1]:
        keys.partition(size, axis=1)
        keys = keys[:, :size]
    keys.sort(axis=1)
    return keys[:, :size]


def _smallest_of_long(keys: Floats, size: int) -> Floats:
    """A sample gives a cut that most keys miss. On some processors, comparing is ten times as fast as partitioning."""
    expected = size / _SAMPLE_STEP
    place = int(expected + 3 * expected**0.5)
    few = keys[keys <= np.partition(keys[::_SAMPLE_STEP], place)[place]]
    return np.sort(few if few.size >= size else np.partition(keys, size)[:size])[:size]


def seeded_rows(
    numbers: Ints, seed: int, stream: int, block_size: int, make_block: Callable[[np.random.Generator], Array]
) -> Array:
    """Rows of an endless table. Each block of it has its own generator, so a row depends on its number alone."""
    blocks, places = np.divmod(numbers, block_size)
    starts = np.flatnonzero(np.diff(blocks, prepend=-1))
    rows = []
    for block, chosen in zip(blocks[starts].tolist(), np.split(places, starts[1:]), strict=True):
        sequence = np.random.SeedSequence(seed, spawn_key=(_SPAWN_TAG, stream, block))
        made = make_block(np.random.default_rng(sequence))
        rows.append(made if np.array_equal(chosen, np.arange(block_size)) else made[chosen])
    return rows[0] if len(rows) == 1 else np.concatenate(rows)
