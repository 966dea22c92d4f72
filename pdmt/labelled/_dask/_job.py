"""One adjustment, in a form that a worker can apply to a piece of the data."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

from pdmt._messages import listing
from pdmt._types import Array
from pdmt.labelled._adjustment import Adjustment, outputs_by_part
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._containers._open import open_container
from pdmt.labelled._containers._pooled import PooledEntries, parts_of
from pdmt.labelled._inputs._arguments import split_levels
from pdmt.labelled._inputs._tests import Tests
from pdmt.procedures._classical._streaming import STREAMED_METHODS
from pdmt.procedures._engine._catalogue import PER_TEST_OPTIONS
from pdmt.procedures._engine._totals import Totals

# The most entries that one task gathers. Sorting them takes about 2 GB.
LARGEST_IN_MEMORY = 50_000_000


@dataclass(frozen=True)
class Outcome:
    # For each source, its result arrays by suffix, shaped like it.
    outputs: list[dict[str, Array]]
    totals: Totals


@dataclass(frozen=True)
class Job:
    """A piece is an in-memory DataFrame or Dataset that holds the sources, and the arguments under their names."""

    adjustment: Adjustment
    sources: tuple[Hashable, ...]
    pooled: bool

    @classmethod
    def of(cls, adjustment: Adjustment, entries: Entries, keep: Callable[[Any, str], Any]) -> "Job":
        """``keep(value, argument)`` puts an argument among the data, and returns what now stands for it."""

        def kept(argument: str, value: Any) -> Any:
            if value is None or argument not in ("by", "where", *PER_TEST_OPTIONS):
                return value
            if argument in ("by", "groups"):
                return [keep(level, argument) for level in split_levels(entries, value)]
            return keep(value, argument)

        named = replace(
            adjustment,
            by=kept("by", adjustment.by),
            where=kept("where", adjustment.where),
            options={name: kept(name, value) for name, value in adjustment.options.items()},
        )
        return cls(named, tuple(part.name for part in parts_of(entries)), isinstance(entries, PooledEntries))

    @property
    def takes_null(self) -> bool:
        """A null may name any column, and addresses tests by position, so the data must stay in one piece."""
        return "null" in self.adjustment.options

    @property
    def can_stream(self) -> bool:
        adjustment = self.adjustment
        per_test = any(adjustment.options.get(name) is not None for name in PER_TEST_OPTIONS)
        plain = not adjustment.adjusted and adjustment.by is None and not per_test
        return plain and adjustment.entry.name in STREAMED_METHODS

    def entries(self, piece: Any) -> Entries:
        parts = [open_container(piece).entries(name) for name in self.sources]
        return PooledEntries(parts) if self.pooled else parts[0]

    def read(self, piece: Any) -> Tests:
        return self.adjustment.read(open_container(piece), self.entries(piece))

    def run(self, piece: Any) -> Outcome:
        tests = self.read(piece)
        result = self.adjustment.run(tests)
        return shaped_outcome(tests.entries, result.outputs, result.totals)


def shaped_outcome(entries: Entries, outputs: dict[str, Array], totals: Totals) -> Outcome:
    parts = zip(parts_of(entries), outputs_by_part(entries, outputs), strict=True)
    return Outcome([{suffix: flat.reshape(part.shape) for suffix, flat in own.items()} for part, own in parts], totals)


def check_fits_in_memory(n_entries: int) -> None:
    if n_entries > LARGEST_IN_MEMORY:
        raise ValueError(
            f"This would gather {n_entries:,} entries on one worker, and the limit is {LARGEST_IN_MEMORY:,}. With "
            f"adjusted=False, the methods {listing(STREAMED_METHODS, 10)} find the exact rejections of one family "
            "of any size, given no by= or weights=. Or adjust each family in turn, or load the data with compute()."
        )
