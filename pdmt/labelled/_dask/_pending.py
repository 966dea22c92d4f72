"""The tally of a lazy xarray result, kept as the result is computed, so that it needs its input no longer."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
import xarray as xr

from pdmt.labelled._containers._base import Entries, Record
from pdmt.labelled._containers._pooled import parts_of
from pdmt.labelled._dask._job import Job, Outcome, Tally, add_tallies
from pdmt.labelled._dask._pieces import Pieces, fresh_name
from pdmt.labelled._inputs._selection import Choice
from pdmt.labelled._record._checksum import add_checksums, checksum_of
from pdmt.labelled._record._origins import Origin

# Tasks find their tally here by a token, since they may have been pickled. In another process they find none.
_WAITING: "WeakValueDictionary[str, Pending]" = WeakValueDictionary()


class Pending:
    """The counts of a lazy result. They are kept in the encoding, which survives indexing and compute() but no file."""

    def __init__(
        self, job: Job, choices: list[Choice], entries: Entries, needed: list[Hashable], names: list[str]
    ) -> None:
        self.job, self.needed, self.names = replace(job, has_warned=True), needed, names
        self.choices, self.has_warned = choices, job.has_warned
        self.doubtful = [
            each.argument for each in choices if (each.is_doubtful or each.parents) and not each.is_own_result(None)
        ]
        # The names of the graphs of the result's columns.
        self.graphs: set[str | None] = set()
        # For each source, its origin as it was filed, and the name of its graph.
        self.filed = [(part.origins().get(part.key), part.graph_name) for part in parts_of(entries)]
        self.token = fresh_name("tally")
        self.lazy: Any = None
        self.n_pieces = 1
        self.tallies: dict[int, Tally] = {}
        # False once a piece has come out differently, because its input changed between two computations.
        self.is_consistent = True
        _WAITING[self.token] = self

    def __deepcopy__(self, memo: Any) -> "Pending":
        return self

    def __getstate__(self) -> dict[str, Any]:
        """A pickled result takes neither its input along, nor the user's functions."""
        whole = self._noted()
        noted = {} if whole is None else {"tallies": {0: whole}, "n_pieces": 1}
        return {**vars(self), **noted, "lazy": None, "job": None}

    def watch(self, outcomes: Pieces, whole: Any = None) -> Pieces:
        """Make the outcomes leave their counts here. ``whole`` is the lazy tally, where each has the counts of all."""
        self.n_pieces = len(outcomes.keys) if whole is None else 1
        # The passes that give ``whole`` have judged the arguments already.
        self.choices = self.choices if whole is None else []
        watched = outcomes.map("note", partial(_note, self.token, self.n_pieces), outcomes.numbers())
        self.lazy = watched.map("tally", attrgetter("tally")).fold(add_tallies) if whole is None else whole
        return watched

    def counts(self, table: xr.Dataset, name: str, record: Record) -> dict[str, Any] | None:
        """The fields that the record lacks, or None where they can no longer be known."""
        tally = self._noted()
        if tally is None:
            columns = [table[column] for column in record["columns"] if column in table]
            is_loaded = all(column.chunks is None for column in columns)
            is_whole = columns[0].size == record["n_entries"]
            tally = self._from_values(table, name, record) if is_loaded and is_whole else self._from_input(is_loaded)
        if tally is None:
            return None
        known = tally.for_record(record, self.names.index(name)) | self._origins(tally)
        return None if self._is_of_another_run(table, record, known["checksum"]["columns"]) else known

    def _is_of_another_run(self, table: xr.Dataset, record: Record, checksums: list[str]) -> bool:
        """xr.concat gives all its parts the attrs and the encoding of the first. Loaded values are checked later."""
        pairs = zip(record["columns"], checksums, strict=True)
        lazy = [(table[column], own) for column, own in pairs if column in table and table[column].chunks is not None]
        return any(
            array.size >= record["n_entries"] and array.data.name not in self.graphs and _lazy_checksum(array) != own
            for array, own in lazy
        )

    def judged(self, tally: Tally) -> Tally:
        """Judge the arguments on the whole, and warn of what no piece could see."""
        if self.job is None or not self.choices:
            return tally
        tally, news = self.job.judged_whole(tally, self.choices)
        if news and not self.has_warned:
            self.has_warned = True
            news.warn()
        return tally

    def _origins(self, tally: Tally) -> dict[str, Any]:
        """The checksums may show that p-values which were chunked anew are still those of their origin."""
        origins = []
        for (note, graph), checksums in zip(self.filed, tally.checksums, strict=True):
            if note is None:
                return {}
            origins.append(Origin.from_note(note).seen_on(checksums[0], graph))
        return {"origins": [origin.as_note() for origin in dict.fromkeys(origins)]}

    def _noted(self) -> Tally | None:
        is_complete = self.is_consistent and len(self.tallies) == self.n_pieces
        return self.judged(add_tallies([self.tallies[at] for at in range(self.n_pieces)])) if is_complete else None

    def _from_values(self, table: xr.Dataset, name: str, record: Record) -> Tally | None:
        """For a result that other processes computed: correct the loaded p-values again, and see that they agree."""
        if self.job is not None and all(each in table and table[each].chunks is None for each in self.needed):
            try:
                tally: Tally | None = self.job.run(table).tally
            except ValueError:
                return None
        else:
            # Only the input can tell whether such an argument voids the guarantee.
            tally = self._from_input(is_loaded=True) if self.doubtful else None
        if tally is None:
            return None
        pairs = zip(record["columns"], tally.checksums[self.names.index(name)][1:], strict=True)
        agrees = all(checksum_of(table[each].to_numpy().ravel()) == own for each, own in pairs if each in table)
        return tally if agrees else None

    def _from_input(self, is_loaded: bool) -> Tally | None:
        """For a result that is still lazy, or of which only a part was ever computed."""
        if self.lazy is None:
            return None
        try:
            tally = self.judged(self.lazy.compute())
        except OSError:
            if is_loaded:
                return None
            raise
        if self.is_consistent:
            self.tallies, self.n_pieces, self.lazy = {0: tally}, 1, None
            _WAITING.pop(self.token, None)
        return tally if self.is_consistent or not is_loaded else None


def _lazy_checksum(array: xr.DataArray) -> str:
    chunks = array.data.map_blocks(_checksum_of_chunk, chunks=(1,) * array.ndim, meta=np.empty((), object))
    return add_checksums(np.ravel(chunks.compute()))


def _checksum_of_chunk(chunk: np.ndarray) -> np.ndarray:
    return np.full((1,) * chunk.ndim, checksum_of(chunk.ravel()), object)


def _note(token: str, n_pieces: int, outcome: Outcome, number: int) -> Outcome:
    if (pending := _WAITING.get(token)) is not None:
        first = pending.tallies.setdefault(number % n_pieces, outcome.tally)
        pending.is_consistent &= first.checksums == outcome.tally.checksums
        if pending.choices and first is outcome.tally:
            pending._noted()  # The last piece to arrive gives the warnings.
    return outcome
