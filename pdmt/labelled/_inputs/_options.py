"""The options that refer to the user's data: turning them into arrays, and naming them for the record."""

from typing import Any

import numpy as np

from pdmt._messages import quote
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._images._adjacency import describe_adjacency, read_neighbours
from pdmt.labelled._inputs._arguments import (
    name_of,
    read_levels,
    read_numbers,
    refuse_entries,
    refuse_the_pvalues,
    split_levels,
)
from pdmt.labelled._inputs._nulls import bind_null
from pdmt.labelled._inputs._pairs import read_pairs
from pdmt.labelled._inputs._plans import describe_by_test, describe_edges, read_order, read_shares
from pdmt.labelled._inputs._positions import vet_positions
from pdmt.labelled._inputs._tests import Tests
from pdmt.labelled._record._record import plain
from pdmt.procedures._engine._catalogue import Method
from pdmt.procedures._engine._family import Groups
from pdmt.procedures._engine._options import (
    LabelsPerTest,
    Neighbours,
    NumberPerPair,
    NumberPerTest,
    Options,
    Order,
    PerTest,
    SharePerPair,
    SharePerTest,
)


def bind_options(method: Method, options: Options, tests: Tests) -> dict[str, Any]:
    """The checked options of a method, ready for the engine."""
    bound = dict(options)
    for name, kind in method.aligned.items():
        value = options[name]
        if value is not None:
            refuse_the_pvalues(tests.entries, value, name)
        if isinstance(kind, Order):
            bound[name] = read_order(name, value, tests)
        elif isinstance(kind, Neighbours):
            bound[name] = read_neighbours(value, options["connectivity"], tests)
        elif value is None:
            continue
        elif isinstance(kind, SharePerTest):
            bound[name] = read_shares(name, value, tests)
        elif isinstance(kind, NumberPerTest):
            bound[name] = _read_per_test(name, kind, value, tests)
        elif isinstance(kind, NumberPerPair):
            bound[name] = read_pairs(name, kind, value, tests)
        else:
            bound[name] = _read_groups(name, value, tests)
    vet_positions(method.aligned, options, bound, tests)
    if "null" in options:
        bound["null"] = bind_null(method, options["null"], tests)
    return bound


def _read_per_test(name: str, kind: NumberPerTest, value: Any, tests: Tests) -> PerTest:
    numbers = read_numbers(tests.entries, value, name)
    bad = ~(np.isfinite(numbers) & kind.is_valid(numbers)) & tests.tested
    refuse_entries(tests.entries, bad, numbers, f"{name} must be {kind.rule} for every tested entry")
    return PerTest(numbers, kind)


def _read_groups(name: str, value: Any, tests: Tests) -> Groups:
    levels = read_levels(tests.entries, value, name)
    for level in levels:
        if level.keys.hasnans:
            missing = level.keys.isna()[level.codes] & tests.tested
            refuse_entries(tests.entries, missing, level.keys[level.codes], f"{name} must label every tested entry")
    return Groups(
        codes=tuple(level.codes for level in levels),
        labels=tuple(level.keys.tolist() for level in levels),
        names=tuple(
            f"level {number}" if level.keys.name is None else quote(level.keys.name)
            for number, level in enumerate(levels, 1)
        ),
    )


def describe_data(entries: Entries, value: Any) -> Any:
    """For the record: the name of a column, or a word for an array."""
    if value is None or entries.has(value):
        return plain(value)
    name = name_of(entries, value)
    return "<array>" if name is None else f"<array {name}>"


def describe_levels(entries: Entries, value: Any) -> list[Any] | None:
    return None if value is None else [describe_data(entries, level) for level in split_levels(entries, value)]


def describe_options(method: Method, options: Options, entries: Entries) -> dict[str, Any]:
    described = dict(options)
    for name, kind in method.aligned.items():
        if isinstance(kind, LabelsPerTest):
            described[name] = describe_levels(entries, options[name])
        elif isinstance(kind, Neighbours):
            described[name] = describe_adjacency(entries, options[name])
        elif isinstance(kind, SharePerPair):
            described[name] = describe_edges(options[name], entries)
        elif isinstance(kind, SharePerTest | Order):
            described[name] = describe_by_test(options[name], entries) or describe_data(entries, options[name])
        elif isinstance(kind, NumberPerTest):
            described[name] = describe_data(entries, options[name])
    return described
