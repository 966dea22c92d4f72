"""Warnings for a plan of testing that is matched by position, where the rows seem not to be in the planned order."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pdmt._messages import warn
from pdmt._types import Array
from pdmt.labelled._inputs._pairs import rows_by_label
from pdmt.labelled._inputs._plans import is_by_label, is_by_position
from pdmt.labelled._inputs._tests import Tests
from pdmt.procedures._engine._options import Aligned, Options, Order, SharePerPair, SharePerTest

# P-values in a planned order often rise, but so many in a row seldom do.
_SUSPECT_FROM = 8


def vet_positions(kinds: Mapping[str, Aligned], given: Options, bound: Options, tests: Tests) -> None:
    parts = {name: kind for name, kind in kinds.items() if isinstance(kind, Order | SharePerTest | SharePerPair)}
    plain = [name for name in parts if is_by_position(given[name], tests.entries)]
    positional = [name for name in plain if not isinstance(parts[name], Order) and _tells_apart(given[name])]
    unordered = [name for name, kind in parts.items() if isinstance(kind, Order) and given[name] is None]
    for name in [each for each in parts if each not in plain + unordered] * bool(positional):
        is_order = isinstance(parts[name], Order)
        # Beside a column of places, an array is surely another column. A typed list may follow those places.
        if is_order and not is_by_label(given[name], tests.entries) and isinstance(given[positional[0]], np.ndarray):
            continue
        places = bound[name].values if is_order else _listed_places(name, given[name], tests)
        if places is not None and (_steps(places, tests, tests.tested & (places >= 0)) < 0).any():
            warn(
                f"{positional[0]} is matched by position with the rows of the data, which {name}= takes in another "
                f"order. To say which test each number is for, give {positional[0]} by label, as a dict."
            )
            return
    if (suspects := unordered + positional) and seems_sorted(tests):
        warn(
            "The p-values rise from each row to the next, as in a table that was sorted by p. The plan follows the "
            "rows, and must be fixed before the data are seen, or no error rate is controlled. "
            f"Give {suspects[0]}= by label."
        )


def _tells_apart(numbers: Any) -> bool:
    """Whether the order matters to this option. Equal shares, or equal edges between all pairs, suit any order."""
    values = np.asarray(numbers)
    values = values[~np.eye(len(values), dtype=bool)] if values.shape == (len(values),) * 2 else values
    return bool((values != values.flat[:1]).any())


def _listed_places(name: str, value: Any, tests: Tests) -> Array | None:
    """The place of each entry among the keys of a dict or the rows of a table; -1 where it is not listed."""
    if not isinstance(value, Mapping | pd.DataFrame) or not len(value):
        return None
    listed = list(value if isinstance(value, Mapping) else value.index)
    labels, rows = rows_by_label(name, listed, tests)
    return pd.Index(listed, tupleize_cols=False).get_indexer(labels.to_flat_index())[rows]


def _steps(values: Array, tests: Tests, counts: Array) -> Array:
    """From each entry that counts to the next of its family."""
    values, families = values[counts], tests.partition.codes()[counts]
    moves = families.argsort(kind="stable")
    return np.diff(values[moves])[np.diff(families[moves]) == 0]


def seems_sorted(tests: Tests) -> bool:
    """A few rising p-values are suspect only where row numbers show that the rows were moved."""
    first = tests.pvalues.p[:_SUSPECT_FROM]
    if tests.partition.n_families == 1 and tests.pvalues.tested is None and (np.diff(first) < 0).any():
        return False
    steps = _steps(tests.pvalues.p, tests, tests.tested)
    if (steps < 0).any() or not steps.any():
        return False
    index: Any = getattr(tests.entries.table, "index", None)
    is_of_tests = isinstance(index, pd.Index) and index.size == tests.entries.size
    is_numbered = is_of_tests and index.name is None and index.dtype.kind in "iu"
    were_moved = is_numbered and (_steps(np.asarray(index, float), tests, tests.tested) < 0).any()
    return bool(were_moved or np.bincount(tests.partition.codes()[tests.tested]).max() >= _SUSPECT_FROM)
