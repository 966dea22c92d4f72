"""Reading a plan of testing: shares of the level, and an order. It covers all entries, whether tested or not."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._checks import is_number
from pdmt._messages import listing, quote, warn
from pdmt._types import Floats, Ints
from pdmt._words import printable
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._inputs._arguments import read_numbers, refuse_entries
from pdmt.labelled._inputs._pairs import SUM_SLACK, rows_by_label
from pdmt.labelled._inputs._tests import Tests
from pdmt.procedures._engine._options import PerTest

# A larger plan is not written into the record.
_MOST_RECORDED = 20


def is_by_label(value: Any, entries: Entries) -> bool:
    """Whether it names the tests of one level or dim, as a dict or a list, so that every family can use it."""
    return isinstance(value, Mapping) or _lists_labels(value, entries)


def is_by_position(value: Any, entries: Entries) -> bool:
    return _is_plain_list(value, entries) and not _lists_labels(value, entries)


def _read_numbers(name: str, value: Any, tests: Tests) -> Floats:
    """A number for each entry, and NaN for those that a dict leaves out."""
    if not isinstance(value, Mapping):
        return read_numbers(tests.entries, value, name)
    labels, rows = rows_by_label(name, list(value), tests)
    numbers = np.full(len(labels), np.nan)
    for label, number in value.items():
        if not is_number(number):
            raise ValueError(f"{name} must hold plain numbers, but has {quote(number)} for {quote(label)}.")
        numbers[labels.get_loc(label)] = number
    return numbers[rows]


def read_shares(name: str, value: Any, tests: Tests) -> PerTest:
    """Read the share of alpha of each entry. An untested entry may lack one."""
    shares = _read_numbers(name, value, tests)
    if tests.pvalues.tested is not None:
        shares = np.where(np.isnan(shares) & ~tests.tested, 0.0, shares)
    refuse_entries(tests.entries, ~(shares >= 0), shares, f"{name} must give each test a share from 0 to 1")
    return PerTest(_within_one(name, shares, tests))


def _within_one(name: str, shares: Floats, tests: Tests) -> Floats:
    """A sum that is above 1 by rounding alone is brought down to 1."""
    entries, partition = tests.entries, tests.partition
    families = None if partition.n_families == 1 else partition.codes()
    sums = shares.sum(keepdims=True) if families is None else np.bincount(families, shares, 1)
    worst = int(sums.argmax())
    if sums[worst] > 1 + SUM_SLACK:
        held = shares > 0 if families is None else (shares > 0) & (families == worst)
        raise ValueError(
            f"{name} must sum to at most 1 in each family, tested or not, but sum to {sums[worst]:.7g}: "
            f"{entries.examples(held, shares)}. They are shares of alpha, never rescaled: divide them by their sum."
        )
    return shares if sums[worst] <= 1 else shares / np.maximum(sums, 1.0)[0 if families is None else families]


def read_order(name: str, value: Any, tests: Tests) -> PerTest | None:
    """The place of each entry in its family's plan. None where the order is that of the data, with no gap."""
    if value is None and tests.pvalues.tested is None:
        return None
    if _lists_labels(value, tests.entries):
        places = _places_of_labels(name, list(value), tests)
    else:
        keys = np.arange(float(tests.entries.size)) if value is None else _read_keys(name, value, tests)
        places = _places_of_keys(name, keys, tests)
        if value is not None and tests.partition.n_families > 1:
            _warn_of_lost_places(name, keys, tests)
    has_gap = _warn_of_gaps(places, tests)
    return PerTest(places) if value is not None or has_gap else None


def _is_plain_list(value: Any, entries: Entries) -> bool:
    return isinstance(value, list | tuple | range | np.ndarray | pd.Index) and not entries.has(value)


def _lists_labels(value: Any, entries: Entries) -> bool:
    return _is_plain_list(value, entries) and len(value) > 0 and all(isinstance(each, str | tuple) for each in value)


def _places_of_labels(name: str, named: list[Any], tests: Tests) -> Ints:
    listed = pd.Index(named, tupleize_cols=False)
    if not listed.is_unique:
        raise ValueError(f"{name} lists {listing(list(listed[listed.duplicated()]))} twice. List each test once.")
    labels, rows = rows_by_label(name, named, tests)
    places = listed.get_indexer(labels.to_flat_index())[rows]
    if lacking := list(labels[np.unique(rows[(places < 0) & tests.tested])]):
        raise ValueError(f"{name} lacks {listing(lacking)}. List every test, or leave the others out with where=.")
    return places


def _read_keys(name: str, value: Any, tests: Tests) -> Floats:
    given = None if isinstance(value, Mapping) else tests.entries.align(value, name)
    if isinstance(given, pd.Categorical) and given.ordered:
        keys = np.where(given.codes < 0, np.nan, given.codes)
        if lost := list(given.categories[np.setdiff1d(np.arange(given.codes.max(initial=0)), given.codes)]):
            warn(
                f"{name} has the categories {listing(lost)}, but no row has them, so the tests after them do not wait "
                "for them. If they are part of the plan, add their rows with p = 1. If not, remove the categories."
            )
    else:
        keys = _read_numbers(name, value, tests)
    refuse_entries(tests.entries, ~np.isfinite(keys) & tests.tested, keys, f"{name} must give each test a place")
    if _is_plain_list(value, tests.entries) and keys.size == len(value):
        # Such numbers may be labels, or the positions that argsort gives, from the first test to the last.
        labels = [np.asarray(index)[at] for index, at in tests.entries.label_axes() if index.dtype.kind in "iuf"]
        for own in (np.arange(keys.size), *labels):
            if np.array_equal(np.sort(own), np.sort(keys)) and not np.array_equal(own[keys.argsort()], keys):
                raise ValueError(
                    f"{name}={quote(value)} could be the place of each test, or the tests from first to last, and the "
                    "two differ. Give the place of each test as a column, a Series or a dict."
                )
    return keys


def _places_of_keys(name: str, keys: Floats, tests: Tests) -> Ints:
    """An untested entry with no key is no part of the plan, and gets -1."""
    families = tests.partition.codes()
    moves = np.lexsort([keys, families])
    sizes = np.bincount(families)
    places, is_tied = np.empty(keys.size, np.intp), np.zeros(keys.size, bool)
    places[moves] = np.arange(keys.size) - np.repeat(sizes.cumsum() - sizes, sizes)
    ties = np.flatnonzero((np.diff(keys[moves]) == 0) & (np.diff(families[moves]) == 0))
    is_tied[moves[ties]] = is_tied[moves[ties + 1]] = True
    refuse_entries(tests.entries, is_tied, keys, f"{name} must give each entry of a family a place of its own")
    return np.where(np.isnan(keys), -1, places)


def _warn_of_lost_places(name: str, keys: Floats, tests: Tests) -> None:
    """Where one family has all the places that are used, another that skips one has likely lost a row."""
    has_key = ~np.isnan(keys)
    used, ranks = np.unique(keys[has_key], return_inverse=True)
    families = tests.partition.codes()[has_key]
    sizes = np.bincount(families, minlength=1)
    late = np.flatnonzero(ranks >= sizes[families])
    if late.size and sizes.max() == used.size:
        lost = np.setdiff1d(used, keys[has_key][families == families[late[0]]])[0]
        warn(
            f"The family of {tests.entries.label(int(np.flatnonzero(has_key)[late[0]]))} lacks the place {lost:g} of "
            f"{name}, which another family has, so its later tests do not wait for that hypothesis. If it is part of "
            "the plan, add its row with p = 1. If not, number that family's places without a gap."
        )


def _warn_of_gaps(places: Ints, tests: Tests) -> bool:
    """Whether some test comes after a hypothesis that is not tested."""
    families, tested = tests.partition.codes(), tests.tested
    last = np.full(tests.partition.n_families, -1)
    np.maximum.at(last, families[tested], places[tested])
    is_broken = last >= np.bincount(families[tested], minlength=last.size)
    if not is_broken.any():
        return False
    gates = np.flatnonzero(~tested & (places >= 0) & (places < last[families]))
    which = tests.entries.label(int(gates[0])) if gates.size else "a listed hypothesis that some family lacks"
    warn(
        f"In the order of testing, {which} is not tested. So it is not rejected, and passes no part of alpha on to "
        "the tests after it. If that is meant, give it p = 1. If it is no part of the plan, drop it from the data, or "
        "give an order= that leaves it out."
    )
    return True


def _spelt_out(value: Any) -> Any:
    """For the record: the numbers themselves where they are few, and otherwise None."""
    if isinstance(value, xr.DataArray) and value.ndim in (1, 2) and value.chunks is None:
        value = value.to_pandas()
    if isinstance(value, np.ndarray | pd.Index | range) and np.ndim(value) and len(value) <= _MOST_RECORDED:
        value = np.asarray(value).tolist()
    if not isinstance(value, list | tuple | Mapping | pd.Series | pd.DataFrame) or len(value) > _MOST_RECORDED:
        return None
    if isinstance(value, pd.Series):
        return value.to_dict() if value.index.is_unique else value.tolist()
    return value.to_dict("index") if isinstance(value, pd.DataFrame) else value


def _names_of_tests(entries: Entries) -> list[Any] | None:
    """Their labels, where they are few and tell them apart in words."""
    if len(entries.shape) > 1 or not 0 < entries.size <= _MOST_RECORDED or entries.graph_name is not None:
        return None
    labels, places = next(iter(entries.label_axes()), (None, None))
    if labels is None or labels.dtype.kind in "iuf" or not labels[places].is_unique:
        return None
    return list(labels[places])


def _worded(plan: Any) -> Any:
    """JSON's keys are text, and those of a MultiIndex would keep their brackets."""
    if not isinstance(plan, Mapping):
        return plan
    return {printable(key) if isinstance(key, tuple) else key: _worded(value) for key, value in plan.items()}


def describe_by_test(value: Any, entries: Entries) -> Any:
    """As `_spelt_out`, but a column, an array, or for None the order of the data, goes by the names of the tests."""
    names = _names_of_tests(entries)
    if value is None:
        return names
    if not (entries.has(value) or (names and is_by_position(value, entries) and len(value) == len(names))):
        return _worded(_spelt_out(value))
    if names is None:
        return None
    values = np.asarray(entries.align(value, "the plan"))
    return _worded(dict(zip(names, values.tolist(), strict=True))) if values.dtype.kind in "iuf" else None


def describe_edges(value: Any, entries: Entries) -> Any:
    """For the record: the pairs whose number is not 0. Tests that have no names are numbered from 1."""
    rows = _spelt_out(value)
    if rows is None:
        return "<array>"
    if not isinstance(rows, Mapping):
        names = _names_of_tests(entries) if len(rows) == entries.size else None
        names = names or [f"test {at + 1}" for at in range(len(rows))]
        rows = {name: dict(zip(names, row, strict=False)) for name, row in zip(names, rows, strict=True)}
    edges = {first: {second: number for second, number in row.items() if number} for first, row in rows.items()}
    return _worded({first: row for first, row in edges.items() if row})
