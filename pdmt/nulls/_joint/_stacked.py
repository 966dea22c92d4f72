"""The draws of several contrasts. Each has its own null model, and all share the rearrangements."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pdmt._threads import pieces
from pdmt._types import Alternative, Floats, Ints
from pdmt.models._design import Design
from pdmt.nulls._joint._built_in import BuiltInDraws
from pdmt.nulls._joint._draws import Coarse, Draws, Execution, Numbers, smallest
from pdmt.nulls._joint._linear import LinearDraws
from pdmt.nulls._joint._resampled import TILE

# Values of all the rearranged designs per job.
_DESIGNS_PER_JOB = 1 << 22


@dataclass(frozen=True)
class StackedDraws(Draws):
    """Where t and F are mixed, the scores are minus the p-values. Otherwise they are those of the parts."""

    design: Design
    alternative: Alternative
    # One for each contrast, whose columns are in the order that they have here.
    parts: tuple[BuiltInDraws, ...]
    # The contrast of each column.
    part_of: Ints

    @property
    def n_draws(self) -> int:  # type: ignore[override]
        return self.parts[0].n_draws

    @property
    def width(self) -> int:  # type: ignore[override]
        return self.part_of.size

    @property
    def execution(self) -> Execution:  # type: ignore[override]
        return self.parts[0].execution

    @property
    def exhaustive(self) -> bool:  # type: ignore[override]
        return self.parts[0].exhaustive

    @property
    def tolerance(self) -> float:  # type: ignore[override]
        return self.parts[0].tolerance

    @property
    def slack(self) -> float:  # type: ignore[override]
        return self.parts[0].slack

    @property
    def batch(self) -> int:
        size = len(self.parts) * len(self.design.basis) * self.design.n_samples
        return max(1, min(_DESIGNS_PER_JOB // size, *(part.batch for part in self.parts)))

    @property
    def _is_mixed(self) -> bool:
        return len({part.n_tested for part in self.parts}) > 1

    def _used(self) -> list[tuple[BuiltInDraws, Ints]]:
        """The parts that have columns, and the places of those."""
        ends = np.cumsum([part.width for part in self.parts])
        places = np.split(self.part_of.argsort(kind="stable"), ends[:-1])
        return [(part, each) for part, each in zip(self.parts, places, strict=True) if part.width]

    def _gathered(self, of_part: Callable[[BuiltInDraws], Any], *shape: int) -> Floats:
        values = np.empty((*shape, self.width))
        for part, places in self._used():
            values[..., places] = of_part(part)
        return values

    def tiles(self, numbers: Numbers) -> Iterator[tuple[slice, Floats]]:
        used, is_mixed = [(part, places, part.rearranged(numbers)) for part, places in self._used()], self._is_mixed
        for piece in pieces(self.width, max(1, TILE // len(numbers))):
            # Whole rows are quicker to put in their places than columns.
            tile = np.empty((piece.stop - piece.start, len(numbers)))
            for part, places, rearranged in used:
                own = slice(*places.searchsorted([piece.start, piece.stop]))
                if (data := part.data[:, own]).size:
                    scores = -part.tile_pvalues(rearranged, data) if is_mixed else part.tile_scores(rearranged, data)
                    tile[places[own] - piece.start] = scores.T
            yield piece, tile.T

    def scores(self, numbers: Numbers) -> Floats:
        if self._is_mixed:
            return -self.pvalues(numbers)
        return self._gathered(lambda part: part.scores(numbers), len(numbers))

    def lowest_tie(self, scores: Floats) -> Floats:
        return scores * (1 + self.parts[0].tied_pvalues) if self._is_mixed else self.parts[0].lowest_tie(scores)

    def pvalues(self, numbers: Numbers) -> Floats:
        return self._gathered(lambda part: part.pvalues(numbers), len(numbers))

    def ranked(self, numbers: Numbers, size: int) -> tuple[Floats, Callable[[Floats], Floats]]:
        first = self.parts[0]
        if self._is_mixed or not isinstance(first, LinearDraws):
            return super().ranked(numbers, size)
        return smallest(-self.scores(numbers), size), first.without_data().pvalues_of_keys

    def coarse(self, fine: bool = False) -> Coarse | None:
        """Pooled statistics of one kind have one law, and so the same bins."""
        if self._is_mixed or not isinstance(self.parts[0], LinearDraws):
            return None
        found = [each for part in self.parts if (each := part.coarse(fine)) is not None]
        parts: Any = tuple(draws for draws, _ in found)
        return (replace(self, parts=parts), found[0][1]) if len(found) == len(self.parts) else None

    def up_to(self, p: float) -> Self | None:
        parts = tuple(each for part in self.parts if (each := part.up_to(p)) is not None)
        return replace(self, parts=parts) if len(parts) == len(self.parts) else None

    def level_tiles(self, numbers: Numbers, size: int) -> Iterator[Floats]:
        for part in self.parts:
            assert isinstance(part, LinearDraws)
            yield from part.level_tiles(numbers, size)

    def signed_statistics(self, numbers: Numbers) -> Floats:
        return self._gathered(lambda part: part.signed_statistics(numbers), len(numbers))

    def critical_statistics(self, p: float) -> Floats:
        return self._gathered(lambda part: part.critical_statistics(p))

    def observed_tests(self) -> tuple[Floats, Floats]:
        statistics, p = self._gathered(lambda part: part.observed_tests(), 2)
        return statistics, p

    def subset(self, columns: Ints) -> Self:
        own = np.empty(self.width, np.intp)
        for part, places in self._used():
            own[places] = np.arange(part.width)
        own, part_of = own[columns], self.part_of[columns]
        parts = tuple(part.subset(own[part_of == number]) for number, part in enumerate(self.parts))
        return replace(self, parts=parts, part_of=part_of)

    def simplest(self) -> "BuiltInDraws | Self":
        """The draws of a contrast itself, if all the columns belong to it."""
        used = self._used()
        return used[0][0] if len(used) == 1 else self

    def tolerating(self, tolerance: float) -> Self:
        return replace(self, parts=tuple(part.tolerating(tolerance) for part in self.parts))

    def further(self, n_draws: int) -> Self:
        return replace(self, parts=tuple(part.further(n_draws) for part in self.parts))
