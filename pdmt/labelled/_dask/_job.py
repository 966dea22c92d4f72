"""One adjustment, in a form that a worker can apply to a piece of the data."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdmt._messages import listing
from pdmt._types import Array, Floats
from pdmt.labelled._adjustment import Adjustment, outputs_by_part
from pdmt.labelled._containers._base import Entries, Record
from pdmt.labelled._containers._open import open_container
from pdmt.labelled._containers._pooled import PooledEntries, parts_of
from pdmt.labelled._inputs._arguments import split_levels
from pdmt.labelled._inputs._glance import thinned
from pdmt.labelled._inputs._plans import is_by_label
from pdmt.labelled._inputs._selection import Choice, paired_with_p
from pdmt.labelled._inputs._tests import Tests
from pdmt.labelled._inputs._vetting import Verdict, restated
from pdmt.labelled._record._checksum import add_checksums, checksum_of
from pdmt.procedures._classical._streaming import STREAMED_METHODS
from pdmt.procedures._engine._options import LabelsPerTest, NumberPerTest, Order, SharePerTest
from pdmt.procedures._engine._totals import Totals, add_up

# The most entries that one task gathers. Sorting them takes about 2 GB.
LARGEST_IN_MEMORY = 50_000_000


@dataclass(frozen=True)
class Tally:
    """What the record learns from the data."""

    totals: Totals
    # For each source: its own checksum, then those of its result's columns.
    checksums: list[list[str]]
    # The arguments that turned out to be chosen from the p-values.
    chosen: tuple[str, ...] = ()
    suspected: tuple[str, ...] = ()
    # A sample of the mask, `paired_with_p`, by which it is judged once all the pieces are in.
    where: Floats | None = None

    def for_record(self, record: Record, number: int) -> dict[str, Any]:
        source, *columns = self.checksums[number]
        checksum = {"source": source, "columns": columns}
        return {**self.totals.for_record(), **restated(record, self.chosen), "checksum": checksum}


def add_tallies(tallies: list[Tally]) -> Tally:
    by_source = zip(*(tally.checksums for tally in tallies), strict=True)
    checksums = [[add_checksums(pieces) for pieces in zip(*source, strict=True)] for source in by_source]
    chosen = tuple(dict.fromkeys(argument for tally in tallies for argument in tally.chosen))
    suspected = tuple(dict.fromkeys(argument for tally in tallies for argument in tally.suspected))
    samples = [tally.where for tally in tallies if tally.where is not None]
    where = np.concatenate(samples, axis=1) if samples else None
    return Tally(add_up(tally.totals for tally in tallies), checksums, chosen, suspected, where)


@dataclass(frozen=True)
class Outcome:
    # For each source, its result arrays by suffix, shaped like it.
    outputs: list[dict[str, Array]]
    tally: Tally


@dataclass(frozen=True)
class Job:
    """An adjustment to apply to pieces: in-memory DataFrames or Datasets that hold the p-values and the arguments."""

    adjustment: Adjustment
    sources: tuple[Hashable, ...]
    pooled: bool
    # Whether the call has warned already, so that the pieces need not be looked over.
    has_warned: bool
    # How many entries of its mask a piece leaves in its tally.
    n_sampled: int = 0

    @classmethod
    def of(cls, adjustment: Adjustment, entries: Entries, keep: Callable[[Any, str], Any]) -> "Job":
        """``keep(value, argument)`` puts an argument among the data, and returns what now stands for it."""

        def kept(argument: str, value: Any) -> Any:
            kind = adjustment.method.aligned.get(argument)
            if isinstance(kind, SharePerTest | Order) and is_by_label(value, entries):
                return value
            if value is not None and (argument == "by" or isinstance(kind, LabelsPerTest)):
                return [keep(level, argument) for level in split_levels(entries, value)]
            if value is not None and (argument == "where" or isinstance(kind, NumberPerTest)):
                return keep(value, argument)
            return value

        named = replace(
            adjustment,
            carried={**adjustment.vetting.to_carry(entries), **adjustment.carried},
            by=kept("by", adjustment.by),
            where=kept("where", adjustment.where),
            options={name: kept(name, value) for name, value in adjustment.options.items()},
        )
        sources = tuple(part.name for part in parts_of(entries))
        return cls(named, sources, isinstance(entries, PooledEntries), adjustment.vet_lazy(entries))

    @property
    def takes_null(self) -> bool:
        """Whether the method takes a null.

        The data must then stay in one piece, since a null finds tests by position.
        """
        return "null" in self.adjustment.options

    @property
    def can_stream(self) -> bool:
        adjustment = self.adjustment
        aligned = adjustment.method.aligned_among(adjustment.options)
        plain = not adjustment.adjusted and adjustment.by is None and not aligned
        return plain and adjustment.method.name in STREAMED_METHODS

    def entries(self, piece: Any) -> Entries:
        parts = [open_container(piece).entries(name) for name in self.sources]
        return PooledEntries(parts) if self.pooled else parts[0]

    def read(self, piece: Any) -> Tests:
        return self.adjustment.read_tests(open_container(piece), self.entries(piece), is_piece=True)

    def run(self, piece: Any) -> Outcome:
        """Adjust a piece that holds whole families."""
        task = self.adjustment.task_on(self.read(piece), is_quiet=self.has_warned)
        if not self.has_warned:
            self.adjustment.vetting.of_values(task.tests, bool(task.verdict))
        result = self.adjustment.run(task)
        outputs = outputs_by_part(task.tests.entries, result.outputs)
        sources = zip(task.tests.pvalues.checksums, outputs, strict=True)
        checksums = [[source, *map(checksum_of, own.values())] for source, own in sources]
        tally = Tally(result.totals, checksums, task.verdict.sure, task.verdict.suspected, self._sample(task.tests))
        return shaped_outcome(task.tests.entries, outputs, tally)

    def _sample(self, tests: Tests) -> Floats | None:
        if not self.n_sampled or self.adjustment.where is None:
            return None
        pairs = paired_with_p("where", tests.tested, tests)
        return pairs[:, thinned(np.arange(pairs.shape[1]), self.n_sampled)]

    def judged_whole(self, tally: Tally, choices: list[Choice]) -> tuple[Tally, Verdict]:
        """The tally with the verdict on all the pieces together, and what none of them had noticed alone."""
        pairs = {"where": [] if tally.where is None else [tally.where]}
        checksums = [each[0] for each in tally.checksums]
        verdict = self.adjustment.vetting.judge(choices, checksums, lambda argument: pairs.get(argument, []))
        sure = tuple(each for each in verdict.sure if each not in tally.chosen)
        suspected = () if tally.chosen or tally.suspected else verdict.suspected
        return replace(tally, chosen=tally.chosen + sure, where=None), Verdict(sure, suspected)


def shaped_outcome(entries: Entries, outputs: list[dict[str, Array]], tally: Tally) -> Outcome:
    parts = zip(parts_of(entries), outputs, strict=True)
    return Outcome([{suffix: flat.reshape(part.shape) for suffix, flat in own.items()} for part, own in parts], tally)


def check_fits_in_memory(n_entries: int) -> None:
    if n_entries > LARGEST_IN_MEMORY:
        raise ValueError(
            f"This would gather {n_entries:,} entries on one worker, and the limit is {LARGEST_IN_MEMORY:,}. With "
            f"adjusted=False, the methods {listing(STREAMED_METHODS, 10)} find the exact rejections of one family "
            "of any size, given no by= or weights=. Or adjust each family in turn, or load the data with compute()."
        )
