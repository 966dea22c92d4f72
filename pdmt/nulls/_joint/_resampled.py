"""The draws of a permutation test, whatever its statistic."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pdmt._threads import pieces
from pdmt._types import Alternative, Array, Floats, Ints
from pdmt.models._design import Design
from pdmt.nulls._joint._draws import Draws, Execution, Numbers, as_array
from pdmt.nulls._joint._rearrangements import Rearrangements

# Scores per job, and per tile.
JOB = 1 << 22
TILE = 1 << 17
# Fewer draws at once would spend their time on reading the data.
_FEWEST_DRAWS = 32
# Scores of several products also convert or gather the data anew for each batch.
_AMPLE_DRAWS = 128
# Values of the rearranged design per job.
_DESIGN_PER_JOB = 1 << 19
_MOST_DESIGN = 1 << 23


@dataclass(frozen=True)
class ResampledDraws(Draws):
    # Samples × tests.
    data: Floats
    # With one contrast.
    design: Design
    rearrangements: Rearrangements
    alternative: Alternative
    n_draws: int
    seed: int
    exhaustive: bool = False
    execution: Execution = Draws.execution
    stream: int = 0
    tolerance: float = Draws.tolerance
    slack: float = Draws.slack

    @abstractmethod
    def rearranged(self, numbers: Numbers) -> Any:
        """What `signed` needs of these draws."""

    @abstractmethod
    def signed(self, rearranged: Any, data: Floats) -> Floats:
        """The scores of these columns of the data, before the alternative orients them."""

    @abstractmethod
    def observed_tests(self) -> tuple[Floats, Floats]:
        """The statistics and p-values to report."""

    @property
    def width(self) -> int:  # type: ignore[override]
        return self.data.shape[1]

    @property
    def values_per_score(self) -> int:
        """How many numbers are held while one score is computed."""
        return len(self.design.basis)

    @property
    def batch(self) -> int:
        n_rows, block = len(self.design.basis), self.rearrangements.block_size
        wanted = max(JOB // max(1, self.width * self.values_per_score), _FEWEST_DRAWS)
        if self.values_per_score > 1:
            wanted = max(wanted, min(_AMPLE_DRAWS, 2 * JOB // max(1, self.width), self.n_draws // 8))
        batch = max(1, min(wanted, _DESIGN_PER_JOB // (n_rows * self.design.n_samples)))
        if n_rows * self.design.n_samples * block <= _MOST_DESIGN:
            # A seed block is always made whole, so a smaller batch would make it again and again.
            batch = max(batch, min(block, wanted))
        return batch - batch % block if batch > block else batch

    def arrangements(self, numbers: Numbers) -> Array:
        """A row of signs, or of sample indices, per draw."""
        every = self.rearrangements
        if self.exhaustive:
            return every.listed(as_array(numbers))
        return every.random(as_array(numbers), self.seed, self.stream)

    def oriented(self, signed: Floats) -> Floats:
        """Orient signed scores by the alternative, in place, so that larger is more extreme."""
        if self.alternative == "greater":
            return signed
        return (np.abs if self.alternative == "two-sided" else np.negative)(signed, out=signed)

    def pieces(self, n_rows: int, size: int | None = None) -> list[slice]:
        return pieces(self.width, max(1, (size or TILE) // (n_rows * self.values_per_score)))

    def tile_scores(self, rearranged: Any, data: Floats) -> Floats:
        return self.oriented(self.signed(rearranged, data))

    def tiles(self, numbers: Numbers) -> Iterator[tuple[slice, Floats]]:
        rearranged = self.rearranged(numbers)
        for piece in self.pieces(len(numbers)):
            yield piece, self.tile_scores(rearranged, self.data[:, piece])

    def whole(self, of_tile: Callable[[Any, Floats], Floats], numbers: Numbers) -> Floats:
        """Draws × tests, put together from a function like `signed`."""
        values, start = np.empty((len(numbers), self.width)), 0
        for batch in self.batches(numbers):
            rearranged = self.rearranged(batch)
            for piece in self.pieces(len(batch)):
                values[start : start + len(batch), piece] = of_tile(rearranged, self.data[:, piece])
            start += len(batch)
        return values

    def scores(self, numbers: Numbers) -> Floats:
        return self.whole(self.tile_scores, numbers)

    def tolerating(self, tolerance: float) -> Self:
        return replace(self, tolerance=max(self.tolerance, tolerance))

    def subset(self, columns: Ints) -> Self:
        if columns.size == self.width and np.array_equal(columns, np.arange(self.width)):
            return self
        return replace(self, data=self.data.take(columns, axis=1))

    def further(self, n_draws: int) -> Self:
        return replace(self, n_draws=n_draws + 1, exhaustive=False, stream=self.stream + 1)
