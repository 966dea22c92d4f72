"""The columns of one result, and what has happened to them since it was made."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pdmt._types import Array, Bools, Floats
from pdmt.labelled._containers._base import Entries, Record
from pdmt.labelled._inputs._text import Reading, read_cells
from pdmt.labelled._record._changes import is_at_another_level
from pdmt.labelled._record._record import rate_of
from pdmt.procedures._engine._scales import Scale, find_scale


class Interval(NamedTuple):
    """Estimates and their limits, after any transform. NaN where there is no interval."""

    estimate: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class StoredResult:
    """The flat columns of one result. Each is None where the method gives none, or it was dropped."""

    name: str
    record: Record
    entries: Entries
    # The column of p-values, if it is still there.
    source: Entries | None
    # On the record's scale, and NaN where not tested.
    values: Floats | None
    tested: Bools
    reject: Bools | None = None
    adjusted: Floats | None = None
    # The method's own columns, such as learnt weights, by suffix.
    extras: dict[str, Floats] = field(default_factory=dict)
    max_fdp: Floats | None = None
    # False where a mask that is not in the table left out entries that look like tested ones.
    knows_tested: bool = True
    # Whether the values differ from those that the record's checksum describes.
    fails_checksum: bool = False
    # The results that were corrected as one family, laid end to end here.
    parts: tuple["StoredResult", ...] = ()
    interval: Interval | None = None
    # What was corrected, where that was no p-value: the larger, the stronger the evidence.
    statistics: Floats | None = None
    # The column of those statistics, or of the estimates behind the intervals, if it is still there.
    estimate_key: Hashable = None

    @property
    def options(self) -> dict[str, Any]:
        return self.record.get("options") or {}

    @property
    def scale(self) -> Scale:
        return find_scale(self.options.get("scale", "p"))

    @cached_property
    def neglog10(self) -> Floats:
        assert self.values is not None
        return self.scale.to_neglog10(self.values)

    @property
    def p(self) -> Floats:
        assert self.values is not None
        return self.scale.to_p(self.values)

    @cached_property
    def readings(self) -> Array | None:
        """The `Reading` of each p-value, if they came as text."""
        if self.source is None or (raw := self.source.values()).dtype.kind in "fiu":
            return None
        return np.where(self.tested, read_cells(raw, not self.scale.is_reversed).readings, Reading.EXACT)

    @property
    def has_inequalities(self) -> bool:
        return self.readings is not None and bool((self.readings != Reading.EXACT).any())

    @property
    def rejects_discoveries(self) -> bool:
        """False for clusters and TFCE, which claim nothing of any one of the tests that they reject."""
        return rate_of(self.record).is_about_each_test

    @property
    def unit_of_claim(self) -> str:
        """The word for what is significant, such as a cluster, where the single tests are not."""
        return "cluster" if f"{self.name}_cluster" in self.record["columns"] else "region"

    @property
    def is_altered(self) -> bool:
        """Whether the values may not be those of the record. Those that are left after filtering still are."""
        return self.change in ("changed", "added") or self._is_at_another_level

    @cached_property
    def _is_at_another_level(self) -> bool:
        """Whether the decisions contradict the recorded level.

        This shows even in filtered rows, which have no checksum.
        """
        if self.change is None or self.adjusted is None or self.reject is None:
            return False
        return is_at_another_level(self.record, self.adjusted, self.reject.astype(float))

    @property
    def n_entries(self) -> int | None:
        """How many entries there were when the result was made."""
        counts = [part.record.get("n_entries") for part in self.parts or [self]]
        return None if None in counts else sum(count or 0 for count in counts)

    @property
    def is_known_whole(self) -> bool:
        """Whether it is known that no entry was lost.

        The record of a lazy result may have no counts to compare with.
        """
        has_counts = self.record["n_tests"] is not None or self.record["n_rejected"] is not None
        return self.change is None and self.n_entries is not None and has_counts

    @cached_property
    def change(self) -> str | None:
        """What has happened to the entries since: "removed", "added", "changed" or None."""
        if self.n_entries not in (None, self.entries.size):
            return "removed" if self.entries.size < (self.n_entries or 0) else "added"
        if self.parts and len(self.parts) < len(self.record["source"]):
            return "removed"
        if self.fails_checksum:
            return "changed"
        if self.reject is not None and self.record["n_rejected"] not in (None, np.count_nonzero(self.reject)):
            return "changed"
        can_count = self.knows_tested and "n_tests" not in self.options
        return "changed" if can_count and self.record["n_tests"] not in (None, np.count_nonzero(self.tested)) else None
