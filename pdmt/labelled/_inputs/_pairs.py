"""Reading an option that has a number for each pair of tests."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from pdmt._messages import listing, quote
from pdmt._types import Ints
from pdmt.labelled._inputs._tests import Tests
from pdmt.procedures._engine._options import NumberPerPair, PerPair, SharePerPair

# Shares in single precision, or typed with seven digits, can sum to this much above 1.
SUM_SLACK = 1e-6


def read_pairs(name: str, kind: NumberPerPair, value: Any, tests: Tests) -> PerPair:
    """A DataFrame, DataArray or dict of dicts is matched by label, and a plain or sparse matrix by position.

    It is over the entries, or over one level or dim of them, in which case every family uses the same matrix.
    """
    if isinstance(value, Mapping):
        matrix, labels, rows = _from_mapping(name, value, tests)
    elif isinstance(value, pd.DataFrame | xr.DataArray) and value.ndim == 2:
        matrix, labels, rows = _from_table(name, value.to_pandas() if isinstance(value, xr.DataArray) else value, tests)
    else:
        matrix = _as_matrix(name, value)
        labels, rows = pd.RangeIndex(matrix.shape[0]), _rows_by_position(name, matrix.shape[0], tests)
    cells = matrix.tocoo()
    bad = np.flatnonzero(~(np.isfinite(cells.data) & kind.is_valid(cells.data)))
    if bad.size:
        first, second = labels[cells.row[bad[0]]], labels[cells.col[bad[0]]]
        raise ValueError(
            f"{name} must be {kind.rule}, but has {quote(cells.data[bad[0]])} from {quote(first)} to {quote(second)}."
        )
    if isinstance(kind, SharePerPair):
        _check_shares(name, matrix, labels)
        _check_within_families(name, cells, labels, rows, tests)
    return PerPair(matrix, rows)


def _check_shares(name: str, matrix: Any, labels: pd.Index) -> None:
    if loops := list(labels[matrix.diagonal() != 0]):
        raise ValueError(f"{name} leads from {listing(loops)} to itself. The diagonal must be 0.")
    sums = np.ravel(matrix.sum(axis=1))
    if (is_over := sums > 1 + SUM_SLACK).any():
        raise ValueError(
            f"Each row of {name} must sum to at most 1, but the sums from {listing(list(labels[is_over]))} are "
            f"{listing(sums[is_over].round(7).tolist())}. A row holds what one hypothesis passes on: lower its "
            "numbers, or transpose the matrix."
        )


def _check_within_families(name: str, cells: Any, labels: pd.Index, rows: Ints, tests: Tests) -> None:
    """Raise for an edge between two families, which testing them apart would cut."""
    if rows.size != len(labels) or tests.partition.n_families == 1:
        return
    families = tests.partition.codes()[rows.argsort()]
    crossing = np.flatnonzero((families[cells.row] != families[cells.col]) & (cells.data != 0))
    if crossing.size:
        first, second = labels[cells.row[crossing[0]]], labels[cells.col[crossing[0]]]
        raise ValueError(
            f"{name} leads from {quote(first)} to {quote(second)}, which are in different families. Leave out by= or "
            "dim= to test one graph, or remove that edge."
        )


def _as_matrix(name: str, value: Any) -> Any:
    try:
        matrix = scipy.sparse.csr_array(
            value if scipy.sparse.issparse(value) else np.asarray(value, float), dtype=float
        )
    except (TypeError, ValueError):
        matrix = None
    if matrix is None or matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(
            f"{name} must be a square matrix of numbers, a DataFrame or a dict of dicts, not {quote(value)}."
        )
    return matrix


def _from_mapping(name: str, value: Mapping[Any, Any], tests: Tests) -> tuple[Any, pd.Index, Ints]:
    """Read a dict of dicts. A pair that it does not name has the number 0."""
    if not all(isinstance(row, Mapping) for row in value.values()):
        raise ValueError(f"{name} must map each label to a dict of labels and numbers, not {quote(value)}.")
    cells = [(first, second, number) for first, row in value.items() for second, number in row.items()]
    named = list(dict.fromkeys([*value, *(cell[1] for cell in cells)]))
    labels, rows = rows_by_label(name, named, tests)
    number_of = {label: labels.get_loc(label) for label in named}
    places = tuple(np.array([number_of[cell[side]] for cell in cells], int) for side in (0, 1))
    numbers = pd.to_numeric(pd.Series([cell[2] for cell in cells], dtype=object), errors="coerce").to_numpy(float)
    return scipy.sparse.csr_array((numbers, places), shape=(len(labels), len(labels))), labels, rows


def _from_table(name: str, table: pd.DataFrame, tests: Tests) -> tuple[Any, pd.Index, Ints]:
    if not (table.index.is_unique and table.columns.is_unique and set(table.index) == set(table.columns)):
        raise ValueError(f"{name} must have the same labels on its rows and on its columns, each of them once.")
    labels, rows = rows_by_label(name, list(table.index), tests)
    if lacking := [label for label in labels[np.unique(rows[tests.tested])] if label not in table.index]:
        raise ValueError(f"{name} lacks {listing(lacking)}. Give a row and a column for every test.")
    return _as_matrix(name, table.reindex(index=labels, columns=labels, fill_value=0)), labels, rows


def rows_by_label(name: str, named: list[Any], tests: Tests) -> tuple[pd.Index, Ints]:
    """The distinct labels of the index, level or dim that has all the named ones, and the place of each entry."""
    candidates = [(labels, codes, [each for each in named if each not in labels]) for labels, codes in _axes(tests)]
    fitting = [(labels, codes) for labels, codes, unknown in candidates if not unknown]
    if not fitting:
        unknown = min((unknown for _, _, unknown in candidates), key=len, default=named)
        raise ValueError(
            f"{name} names {listing(unknown)}, which the labels of the {tests.entries.title} lack. "
            + _way_to_labels(named, tests.entries.table)
        )
    return _telling_tests_apart(name, fitting, tests)


def _way_to_labels(named: list[Any], table: Any) -> str:
    for key, column in table.items() if isinstance(table, pd.DataFrame) else ():
        if isinstance(named[0], str) and column.dtype.kind not in "biuf" and column.isin(named).any():
            return f"They are in the column {quote(key)}: call .set_index({quote(key)}) first."
    return "Correct them, or make the names of the tests the index."


def _rows_by_position(name: str, size: int, tests: Tests) -> Ints:
    if size == tests.entries.size:
        return np.arange(size)
    fitting = [(labels, codes) for labels, codes in _axes(tests) if len(labels) == size]
    if not fitting:
        raise ValueError(
            f"{name} has {size:,} rows, but the {tests.entries.title} has shape {tests.entries.shape}. Give a row "
            "and a column for each entry, tested or not."
        )
    return _telling_tests_apart(name, fitting, tests)[1]


def _axes(tests: Tests) -> list[tuple[pd.Index, Ints]]:
    """Each way to label the entries: its distinct labels in order of appearance, and a code per entry."""
    factorized = [(*index.factorize(use_na_sentinel=False), places) for index, places in tests.entries.label_axes()]
    return [(labels, codes[places]) for codes, labels, places in factorized]


def _telling_tests_apart(name: str, axes: list[tuple[pd.Index, Ints]], tests: Tests) -> tuple[pd.Index, Ints]:
    families, tested = tests.partition.codes().astype(np.int64), tests.tested
    for labels, codes in axes:
        if np.unique((families * len(labels) + codes)[tested]).size == np.count_nonzero(tested):
            return labels, codes
    raise ValueError(
        f"{name} has one row for several tests of a family, because their labels repeat. Give each test its own "
        "label, or separate the families with by= or dim=."
    )
