"""Tests, families or weights that were chosen by looking at the p-values, which voids every guarantee."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdmt._types import Array, Floats
from pdmt.labelled._containers._base import Container, Entries, Record
from pdmt.labelled._containers._names import is_usual_name
from pdmt.labelled._containers._pooled import parts_of
from pdmt.labelled._inputs._arguments import name_of
from pdmt.labelled._inputs._effects import names_effect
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
_STRONG = 0.3
_FINE_GRADES, _CROWD = 30, 10


@dataclass(frozen=True)
class _Parent:
    """A result of pdmt that an argument is, or was derived from."""

    # Of its p-values. A lazy result has none.
    checksum: str | None
    # Whether it stands in the table, and names the column that is now read as its source.
    is_beside: bool
    is_unchanged: bool

    def is_from(self, checksums: list[str] | None, trusts_name: bool) -> bool:
        if self.checksum is not None and checksums is not None:
            if self.checksum in checksums:
                return True
            if any(count_in(each) == count_in(self.checksum) for each in checksums):
                return False  # The column holds other p-values now.
        return trusts_name and self.is_beside


@dataclass(frozen=True)
class Choice:
    """What the name and the attrs tell of an argument that has a value per test and must be fixed in advance."""

    argument: str
    parents: tuple[_Parent, ...]
    is_given_by_name: bool
    # Whether it is called as the p-values or their statistics are, which arithmetic on them would explain.
    is_named_so: bool
    is_named_as_effect: bool

    @classmethod
    def of(cls, argument: str, value: Any, entries: Entries) -> "Choice":
        name, is_given_by_name, parts = name_of(entries, value), entries.has(value), parts_of(entries)
        namesakes = _results(entries, name) if name is not None and entries.has(name) else []
        beside = [each for each in namesakes if any(part.key in source_names(each) for part in parts)]
        own = _results(entries, value)
        parents = tuple(
            _Parent(
                (record["checksum"] or {}).get("source"),
                record in beside,
                is_given_by_name or (bool(own) and _is_unchanged(value, record)),
            )
            # In older versions of xarray, arithmetic keeps only the name.
            for record in own or beside
        )
        is_named_so = name in ("statistic", *(part.name for part in parts))
        return cls(argument, parents, is_given_by_name, is_named_so, names_effect(name) and is_usual_name(entries.key))

    @property
    def is_doubtful(self) -> bool:
        """Whether its values may yet show that it was surely chosen from the p-values."""
        return self.is_named_so or any(parent.is_beside for parent in self.parents)

    def is_own_result(self, checksums: list[str] | None) -> bool:
        """Whether pdmt computed it from these very p-values. Lazy ones have no ``checksums``."""
        return any(each.is_unchanged and each.is_from(checksums, self.is_given_by_name) for each in self.parents)

    def follows_p(self, p: Floats, levels: Floats, checksums: list[str]) -> str:
        """Whether its ``levels`` are a monotone function of p: "surely", "perhaps", or "" for no."""
        is_derived = any(parent.is_from(checksums, trusts_name=True) for parent in self.parents)
        # A lazy result has no checksum to show that it is of other p-values.
        if any(parent.checksum or parent.is_beside for parent in self.parents) and not is_derived:
            return ""
        if not _is_monotone(p, levels, only_falling=self.argument == "where"):
            return "perhaps" if self.is_named_as_effect and _falls_with_p(p, levels) else ""
        is_rare, is_graded = _is_rare_order(levels), np.unique(levels).size >= _MANY_LEVELS
        if is_rare and (is_derived or (self.is_named_so and is_graded)):
            return "surely"
        # Sorted p-values go with anything else that is in order.
        is_telling = is_rare and (self.argument == "where" or is_graded) and not _is_sorted(p)
        return "perhaps" if is_derived or self.is_named_so or is_telling else ""


def follows_effect(choice: Choice, effect: Floats, levels: Floats) -> bool:
    """Whether the ``levels`` are a monotone function of the effect or of its size. Its sign alone says nothing of p."""
    known = np.isfinite(effect) & np.isfinite(levels)
    effect, levels = effect[known], levels[known]
    if np.unique(levels[effect > 0]).size < 2 > np.unique(levels[effect < 0]).size or _is_sorted(effect):
        return False
    is_monotone = _is_monotone(-np.abs(effect), levels, only_falling=choice.argument == "where")
    key = np.abs(effect) if is_monotone else effect
    if not ((is_monotone or _is_monotone(effect, levels, only_falling=False)) and _is_rare_order(levels)):
        return False
    # Sets that were fixed in advance, such as those in different units, may well have effects that do not overlap.
    is_graded = np.unique(levels).size >= _FINE_GRADES
    return choice.is_named_as_effect or is_graded or _cuts_through_a_crowd(key, levels)


def _cuts_through_a_crowd(key: Floats, levels: Floats) -> bool:
    """Whether the levels change where the keys lie close together, as at a threshold that was typed."""
    order = key.argsort()
    key = key[order]
    cuts = np.flatnonzero(np.diff(levels[order])) + 1
    cuts = cuts[(cuts >= _CROWD) & (cuts + _CROWD <= key.size)]
    gaps, spans = key[cuts] - key[cuts - 1], key[cuts + _CROWD - 1] - key[cuts - _CROWD]
    return bool(((gaps < spans / 4) & (spans < np.abs(key[cuts]) / 2)).any())


def _is_rare_order(levels: Floats) -> bool:
    """Whether chance would seldom put these levels in order."""
    counts = np.unique(levels, return_counts=True)[1]
    return sum(math.lgamma(count + 1) for count in counts) - math.lgamma(levels.size + 1) < math.log(RARE / 10)


def _falls_with_p(p: Floats, levels: Floats) -> bool:
    """Whether the ranks are correlated strongly, and beyond chance."""
    ranks = pd.DataFrame({"p": p, "levels": levels}).dropna().rank()
    return bool(ranks.nunique().min() > 1 and -ranks.corr().iloc[0, 1] > max(_STRONG, 4 / math.sqrt(len(ranks))))


def _results(entries: Entries, value: Any) -> list[Record]:
    return [record for record in records_behind(entries, value) if record["kind"] != "test"]


def _is_unchanged(value: Any, record: Record) -> bool:
    """``adjusted.notna()`` keeps the name and the attrs of a result, and says nothing of the p-values."""
    if record["checksum"] is None or getattr(value, "chunks", None) or hasattr(value, "npartitions"):
        return value.dtype.kind == "b" and str(value.name).endswith("_reject")
    is_plain = isinstance(value.dtype, np.dtype) and value.dtype.kind in "bf"
    return is_plain and checksum_of(np.ravel(value)) in record["checksum"]["columns"]


def paired_with_p(argument: str, numbers: Array, tests: Tests) -> Floats:
    """A sample of the p-values, and in a second row the argument's numbers."""
    p, levels, tested = thinned(tests.pvalues.p), thinned(numbers), tests.pvalues.tested
    counts = np.ones(p.size, bool) if tested is None else thinned(tested)
    if argument == "where":
        # 0 and 1 are the usual background, and to leave that out is no selection.
        counts = counts | ((p > 0) & (p < 1))
    return np.stack([p[counts], levels[counts].astype(float)])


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
