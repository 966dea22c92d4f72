"""Tests, families or weights that were chosen by looking at the p-values, which voids every guarantee."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdmt._types import Array, Floats
from pdmt.labelled._containers._base import Container, Entries, Record
from pdmt.labelled._containers._pooled import parts_of
from pdmt.labelled._inputs._arguments import name_of
from pdmt.labelled._inputs._glance import thinned
from pdmt.labelled._inputs._suspects import RARE
from pdmt.labelled._inputs._tests import Tests
from pdmt.labelled._record._checksum import checksum_of, count_in
from pdmt.labelled._record._keys import source_names
from pdmt.labelled._record._store import records_behind

# If large p-values were dropped, the remaining nulls crowd the upper half of the range. Signals thin out there.
_HIGHEST_CUTOFF, _FEWEST_NEAR_CUTOFF = 0.1, 10
# A mask or a few labels can separate strong signals from nulls by honest prior knowledge. This many levels cannot.
_MANY_LEVELS = 10


@dataclass(frozen=True)
class Choice:
    """An argument with a value per test that must be fixed in advance."""

    argument: str
    # As the user gave it.
    value: Any

    def is_own_result(self, entries: Entries, checksums: list[str] | None) -> bool:
        """Whether pdmt computed it from these very p-values. Lazy ones have no ``checksums``."""
        is_named = entries.has(self.value)
        return any(
            _is_from(record, entries, checksums, is_named) and (is_named or self._is_unchanged(record))
            for record in self._results(entries)
        )

    def _results(self, entries: Entries) -> list[Record]:
        return [record for record in records_behind(entries, self.value) if record["kind"] != "test"]

    def _is_unchanged(self, record: Record) -> bool:
        """Whether the values are still the result's.

        ``adjusted.notna()`` keeps its name and attrs, but is no selection.
        """
        dtype, name = self.value.dtype, str(self.value.name)
        if record["checksum"] is None or getattr(self.value, "chunks", None) or hasattr(self.value, "npartitions"):
            return dtype.kind == "b" and name.endswith("_reject")
        is_plain = isinstance(dtype, np.dtype) and dtype.kind in "bf"
        return is_plain and checksum_of(np.ravel(self.value)) in record["checksum"]["columns"]

    def follows_p(self, tests: Tests, numbers: Array) -> str:
        """Whether its ``numbers`` are a monotone function of p: "surely", "perhaps", or "" for no."""
        entries, results = tests.entries, self._results(tests.entries)
        is_derived = any(_is_from(record, entries, tests.pvalues.checksums, False) for record in results)
        p, levels = self._pairs(tests, numbers)
        if (results and not is_derived) or not _is_monotone(p, levels, only_falling=self.argument == "where"):
            return ""
        is_named_so = name_of(entries, self.value) in ("statistic", *(part.name for part in parts_of(entries)))
        counts = np.unique(levels, return_counts=True)[1]
        is_rare = sum(math.lgamma(count + 1) for count in counts) - math.lgamma(p.size + 1) < math.log(RARE / 10)
        is_graded = counts.size >= _MANY_LEVELS
        if is_rare and (is_derived or (is_named_so and is_graded)):
            return "surely"
        # Sorted p-values go with anything else that is in order.
        is_telling = is_rare and (self.argument == "where" or is_graded) and not _is_sorted(p)
        return "perhaps" if is_derived or is_named_so or is_telling else ""

    def _pairs(self, tests: Tests, numbers: Array) -> tuple[Floats, Array]:
        p, levels, tested = thinned(tests.pvalues.p), thinned(numbers), tests.pvalues.tested
        counts = np.ones(p.size, bool) if tested is None else thinned(tested)
        if self.argument == "where":
            # 0 and 1 are the usual background, and to leave that out is no selection.
            counts = counts | ((p > 0) & (p < 1))
        return p[counts], levels[counts].astype(float)


def _is_from(record: Record, entries: Entries, checksums: list[str] | None, is_in_table: bool) -> bool:
    recorded = (record["checksum"] or {}).get("source")
    if recorded is not None and checksums is not None:
        if recorded in checksums:
            return True
        if any(count_in(each) == count_in(recorded) for each in checksums):
            return False  # The column holds other p-values now.
    return is_in_table and any(part.key in source_names(record) for part in parts_of(entries))


def _is_sorted(p: Floats) -> bool:
    steps = np.diff(p)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _is_monotone(p: Floats, levels: Floats, only_falling: bool) -> bool:
    """Whether the numbers are monotone in p. A mask that keeps the large p-values passes: it is only conservative."""
    order = p.argsort()
    steps = np.diff(levels[order])
    if not steps.any() or (steps[np.diff(p[order]) == 0] != 0).any():
        return False
    return bool((steps <= 0).all() or (not only_falling and (steps >= 0).all()))


def looks_filtered(p: Floats, lost_rows: Iterable[bool]) -> bool:
    """Whether a sample of the p-values looks as if the large ones were dropped. ``lost_rows`` is further evidence."""
    largest = p.max(initial=0)
    if p.size < 2 or not 0 < largest <= 0.5:
        return False
    if largest <= _HIGHEST_CUTOFF and np.unique(p[p > largest / 2]).size >= _FEWEST_NEAR_CUTOFF:
        return True
    return (largest <= 0.05 or largest**p.size < RARE) and any(lost_rows)


def signs_of_lost_rows(tests: Tests) -> Iterable[bool]:
    """Whether the origin, or a record of an earlier result, knew more p-values than there are now."""
    yield from (origin.state == "filtered" for origin in tests.pvalues.origins)
    for part, checksum in zip(parts_of(tests.entries), tests.pvalues.checksums, strict=True):
        for record in _earlier_records(tests.container):
            if record.get("alpha") is not None and part.key in source_names(record):
                recorded = (record.get("checksum") or {}).get("source")
                yield count_in(checksum) < count_in(recorded) if recorded else part.size < (record["n_entries"] or 0)


def _earlier_records(container: Container) -> list[Record]:
    """The records of earlier results. A Series inherits those of its whole table, which its container leaves out."""
    is_series = isinstance(container.original, pd.Series)
    return list((container.original.attrs.get("mt", {}) if is_series else container.records()).values())
