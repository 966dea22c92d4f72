"""Dask-backed DataArrays and Datasets: each chunk becomes a small Dataset, and is adjusted in memory."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from pdmt._checks import is_number
from pdmt.labelled._adjustment import Adjustment
from pdmt.labelled._containers._base import Container, Entries
from pdmt.labelled._containers._conforming import as_variable
from pdmt.labelled._containers._indexes import labels_along, pandas_indexes
from pdmt.labelled._containers._pooled import parts_of
from pdmt.labelled._containers._xarray import DatasetEntries
from pdmt.labelled._dask._choices import with_lineage
from pdmt.labelled._dask._counts import leave_tally
from pdmt.labelled._dask._job import Job, check_fits_in_memory
from pdmt.labelled._dask._passes import apply_cutoff, stream
from pdmt.labelled._dask._pending import Pending
from pdmt.labelled._dask._pieces import Pieces, fresh_name
from pdmt.labelled._inputs._vetting import restated
from pdmt.labelled._raw._statistics import Conversion
from pdmt.labelled._record._store import result_name
from pdmt.procedures._engine._family import ResultColumn

# Chunks of several families are cut down to about this many entries.
_ENTRIES_PER_TASK = 1 << 23
# How much of a mask is judged: over all the pieces, and at the least in each.
_SAMPLED, _FEWEST_SAMPLED = 2048, 8


class _Workspace:
    """The variables that a task needs, aligned with the sources but not yet broadcast or loaded."""

    def __init__(self, entries: Any) -> None:
        self.first: DatasetEntries = parts_of(entries)[0]  # type: ignore[assignment]
        self.table: xr.Dataset = entries.table
        self.variables = {part.name: self.table[part.name].variable for part in parts_of(entries)}

    def keep(self, value: Any, argument: str) -> Hashable:
        name = value if self.first.has(value) else f"<{argument} {len(self.variables)}>"
        resolved = self.first.resolve(value, argument)
        if not isinstance(resolved, xr.Variable):
            resolved = as_variable(self.first.array.dims, self.first.shape, resolved)
        self.variables[name] = resolved
        return name

    def keep_all(self) -> None:
        """Keep every variable, since a null may name any of them."""
        for name, variable in self.table.variables.items():
            if set(variable.dims) <= set(self.first.array.dims) and name not in self.table.xindexes:
                self.variables[name] = variable

    def pieces(self, chunks: Mapping[Hashable, tuple[int, ...]]) -> da.Array:
        """An array with one chunk, a Dataset, for each chunk of the dims in ``chunks``. Other dims stay whole."""
        variables = dict(self.variables)
        for dim in dict.fromkeys(dim for variable in self.variables.values() for dim in variable.dims):
            # Labels, for an error to name its place.
            if dim in pandas_indexes(self.table, dim) or len(chunks.get(dim, ())) > 1:
                variables[dim] = self._labels(dim, chunks.get(dim, -1))
        arguments = []
        for variable in variables.values():
            arguments += [
                variable.to_base_variable().chunk({dim: chunks.get(dim, -1) for dim in variable.dims}).data,
                variable.dims,
            ]
        layout = [(name, variable.dims, variable.attrs) for name, variable in variables.items()]
        return da.blockwise(
            _Assemble(layout),
            tuple(chunks),
            *arguments,
            concatenate=True,
            meta=np.empty((0,) * len(chunks), object),
            name=fresh_name("piece"),
        )

    def _labels(self, dim: Hashable, chunks: Any) -> xr.Variable:
        if dim in pandas_indexes(self.table, dim):
            return xr.Variable([dim], labels_along(self.table, dim).to_numpy())
        return xr.Variable([dim], da.map_blocks(_positions, chunks=(chunks,), meta=np.empty(0, int)))


def _positions(block_info: Any = None) -> pd.RangeIndex:
    """The positions along a dim as a range, because an array of them would cost as much as the data."""
    return pd.RangeIndex(*block_info[None]["array-location"][0])


class _Assemble:
    def __init__(self, layout: list[tuple[Hashable, tuple[Hashable, ...], dict[Any, Any]]]) -> None:
        self.layout = layout

    def __call__(self, *blocks: np.ndarray) -> xr.Dataset:
        pairs = zip(self.layout, blocks, strict=True)
        return xr.Dataset({name: (dims, block, attrs) for (name, dims, attrs), block in pairs})


def _chunks(array: xr.DataArray) -> dict[Hashable, tuple[int, ...]]:
    return dict(array.variable.chunk().chunksizes)


def convert(conversion: Conversion, entries: DatasetEntries) -> da.Array:
    workspace = _Workspace(entries)
    named = replace(conversion, df=tuple(df if is_number(df) else workspace.keep(df, "df") for df in conversion.df))

    def convert_piece(piece: xr.Dataset, name: Hashable = entries.name) -> np.ndarray:
        return named.apply(DatasetEntries(piece, name)).reshape(piece[name].shape)

    pieces = workspace.pieces(_chunks(entries.array))
    return pieces.map_blocks(convert_piece, meta=np.empty((0,) * pieces.ndim), name=fresh_name("pvalues"))


def adjust(adjustment: Adjustment, container: Container, entries: Entries, names: list[Any]) -> Container:
    adjustment = with_lineage(adjustment, entries)
    workspace, record = _Workspace(entries), adjustment.record_without_counts(entries)
    job = Job.of(adjustment, entries, workspace.keep)
    array, arrays = workspace.first.array, [entries.table[name] for name in job.sources]
    entries.outer_axes(adjustment.dim)
    outer = [array.dims[axis] for axis in workspace.first.outer_axes(adjustment.dim)]
    same_dims = all(each.dims == array.dims for each in arrays)
    results = [
        result_name(part, adjustment.method.name, name) for part, name in zip(parts_of(entries), names, strict=True)
    ]
    pending = Pending(job, list(adjustment.vetting.choices(entries)), entries, list(workspace.variables), results)
    record |= restated(record, doubtful=pending.doubtful)
    if job.can_stream and same_dims and not outer and math.prod(map(len, _chunks(array).values())) > 1:
        chunks = _chunks(array)
        pieces, cutoff = stream(job, Pieces.of(workspace.pieces(chunks)))
        outcomes = pending.watch(pieces.map("reject", partial(apply_cutoff, job), cutoff), cutoff.tally)
    else:
        if job.takes_null:
            outer = []
            workspace.keep_all()
        per_family = entries.size // max(1, math.prod(array.sizes[dim] for dim in outer))
        check_fits_in_memory(per_family)
        chunks = _chunks_of_whole_families(array, outer, per_family)
        pieces = Pieces.of(workspace.pieces(chunks))
        job = replace(job, n_sampled=max(_FEWEST_SAMPLED, _SAMPLED // len(pieces.keys)))
        outcomes = pending.watch(pieces.map("adjust", job.run))
    outputs = [
        {column.suffix: _output(outcomes, chunks, each, number, column) for column in adjustment.columns}
        for number, each in enumerate(arrays)
    ]
    container = adjustment.store(container, entries, names, outputs, [record] * len(outputs))
    leave_tally(container, results, pending)
    return container


def _chunks_of_whole_families(
    array: xr.DataArray, outer: list[Hashable], per_family: int
) -> dict[Hashable, tuple[int, ...]]:
    chunks, room = {}, max(1, _ENTRIES_PER_TASK // max(1, per_family))
    for dim in reversed(outer):
        lengths = [min(room, length - start) for length in _chunks(array)[dim] for start in range(0, length, room)]
        chunks[dim] = tuple(lengths) or (0,)
        room = max(1, room // max(lengths, default=1))
    return {dim: chunks[dim] for dim in outer}


def _output(
    outcomes: Pieces, chunks: Mapping[Hashable, Any], source: xr.DataArray, number: int, column: ResultColumn
) -> Any:
    """One result array, laid out like its source."""
    grid = da.Array(outcomes.graph, outcomes.name, tuple(chunks.values()), meta=np.empty((0,) * len(chunks), object))
    return da.blockwise(
        lambda outcome: outcome.outputs[number][column.suffix],
        source.dims,
        grid,
        tuple(chunks),
        new_axes={dim: size for dim, size in source.sizes.items() if dim not in chunks},
        meta=np.empty((0,) * source.ndim, column.dtype),
        name=fresh_name(column.suffix),
    )
