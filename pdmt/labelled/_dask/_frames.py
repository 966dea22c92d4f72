"""Dask DataFrames and Series. Each partition gets the result's columns, and its whole record."""

import math
from functools import partial
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd

from pdmt.labelled._adjustment import Adjustment
from pdmt.labelled._containers._base import Entries, Record
from pdmt.labelled._containers._open import open_container
from pdmt.labelled._containers._pooled import parts_of
from pdmt.labelled._dask._job import Job, Outcome, Tally, check_fits_in_memory
from pdmt.labelled._dask._passes import Cutoff, apply_cutoff, stream
from pdmt.labelled._dask._pieces import Pieces

_FROM_THE_ORIGIN = ("assumes", "guarantee", "assumptions", "origins")


def adjust(adjustment: Adjustment, data: Any, calls: list[tuple[Entries, list[Any]]]) -> dd.DataFrame:
    meta = open_container(data._meta)
    if isinstance(data, dd.Series):
        data = data.map_partitions(lambda part: open_container(part).table, meta=meta.table)
    for entries, names in calls:
        data = _Call(adjustment, data, entries, names).result()
    return data


class _Call:
    def __init__(self, adjustment: Adjustment, data: dd.DataFrame, entries: Entries, names: list[Any]) -> None:
        entries.outer_axes(adjustment.dim)
        self.data, self.entries = data, entries
        self.needed = [part.name for part in parts_of(entries)]
        self.borrowed: list[str] = []
        self.has_arguments_in_memory = False
        self.job = Job.of(adjustment, entries, self._keep)
        self.finish = _Finish(self.job, names, adjustment.record_without_counts(entries), self.borrowed)

    def _keep(self, value: Any, argument: str) -> Any:
        if isinstance(value, dd.Series):
            self.borrowed.append(f"<{argument} {len(self.borrowed)}>")
            self.data = self.data.assign(**{self.borrowed[-1]: value})
            value = self.borrowed[-1]
        elif not (self.entries.has(value) or pd.api.types.is_scalar(value)):
            self.has_arguments_in_memory = True
            return value
        else:
            self.entries.align(value, argument)
        if value in self.data.columns:
            self.needed.append(value)
        return value

    def result(self) -> dd.DataFrame:
        empty = {column.suffix: np.empty(0, column.dtype) for column in self.job.adjustment.columns}
        meta = self.finish.attach(self.data._meta, [empty] * len(self.job.sources), None, None)
        # Optimised once, because that may change the partitions.
        data = self.data.optimize()
        pieces = Pieces.of(data)
        if self.job.can_stream and not self.has_arguments_in_memory and data.npartitions > 1:
            pieces, cutoff = stream(self.job, pieces)
            finished = pieces.map("adjust", self.finish.by_cutoff, cutoff)
        else:
            # The very partitions that gave the p-values take the result: made anew, their rows might change order.
            finished = pieces.map("adjust", self.finish.with_share, self._shares(pieces))
        return dd.from_graph(finished.graph, meta, data.divisions, finished.keys, "adjusted")

    def _shares(self, pieces: Pieces) -> Pieces:
        columns = None if self.job.takes_null else list(dict.fromkeys(self.needed))
        ends = pieces.map("length", len).fold(_checked_ends, fan_in=math.inf)
        # Selecting waits for the check, so that nothing is gathered before it is known to fit.
        narrow = pieces.map("select", lambda piece, checked: piece if columns is None else piece[columns], ends)
        outcome = narrow.fold(partial(_run_whole, self.job), fan_in=math.inf)
        return pieces.numbers().map("share", _share, outcome, ends)


class _Finish:
    """Writes the result into a partition."""

    def __init__(self, job: Job, names: list[Any], record: Record, borrowed: list[str]) -> None:
        self.job, self.names, self.record, self.borrowed = job, names, record, borrowed

    def attach(
        self, piece: pd.DataFrame, outputs: list[dict[str, Any]], tally: Tally | None, n_rows: int | None
    ) -> pd.DataFrame:
        piece = piece.drop(columns=self.borrowed)
        entries, adjustment = self.job.entries(piece), self.job.adjustment
        # A partition may know the origin of its p-values, where the table's meta does not.
        known = adjustment.record_without_counts(
            entries, None if tally is None else [each[0] for each in tally.checksums]
        )
        record = {**self.record, **{field: known[field] for field in _FROM_THE_ORIGIN}, "n_entries": n_rows}
        records = [record | ({} if tally is None else tally.for_record(record, at)) for at in range(len(outputs))]
        return adjustment.store(open_container(piece), entries, self.names, outputs, records).table

    def with_share(self, piece: pd.DataFrame, share: tuple[Outcome, int]) -> pd.DataFrame:
        outcome, n_rows = share
        return self.attach(piece, outcome.outputs, outcome.tally, n_rows)

    def by_cutoff(self, piece: pd.DataFrame, cutoff: Cutoff) -> pd.DataFrame:
        return self.with_share(piece, (apply_cutoff(self.job, piece, cutoff), cutoff.n_entries))


def _checked_ends(lengths: list[int]) -> list[int]:
    check_fits_in_memory(sum(lengths))
    return np.cumsum([0, *lengths]).tolist()


def _run_whole(job: Job, pieces: list[pd.DataFrame]) -> Outcome:
    whole = pd.concat(pieces)
    whole.attrs = pieces[0].attrs
    return job.run(whole)


def _share(number: int, outcome: Outcome, ends: list[int]) -> tuple[Outcome, int]:
    rows = slice(ends[number], ends[number + 1])
    outputs = [{suffix: values[rows].copy() for suffix, values in own.items()} for own in outcome.outputs]
    return Outcome(outputs, outcome.tally), ends[-1]
