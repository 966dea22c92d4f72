"""Which entries a table of results lists, and in which order."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdmt._messages import counted
from pdmt._types import Bools, Floats, Ints
from pdmt._words import in_words
from pdmt.procedures._engine._options import Order
from pdmt.procedures._engine._scales import PLAIN
from pdmt.reports._request import DefaultSort, Request
from pdmt.reports._stored import StoredResult
from pdmt.reports._text._method import method_of

# A long table with few discoveries still shows its top.
_FEWEST_ROWS = 10


class Rows(NamedTuple):
    positions: Ints
    # Which of them are discoveries.
    found: Bools
    # What is not listed; it may be empty.
    note: str


def choose_rows(results: list[StoredResult], request: Request) -> Rows:
    tested = np.any([result.tested for result in results], axis=0)
    found = np.any([np.zeros_like(tested) if each.reject is None else each.reject for each in results], axis=0)
    has_decisions = any(result.reject is not None for result in results)
    n_rows = tested.size
    if request.max_rows is not None and n_rows > request.max_rows:
        n_rows = min(request.max_rows, max(_FEWEST_ROWS, int(found.sum()))) if has_decisions else request.max_rows
    positions = first_rows(sort_key(results), found, tested, n_rows)
    if isinstance(request.sort, DefaultSort) and any(map(_tests_in_order, results)):
        request = replace(request, sort=None)
    if request.sort is None:
        positions.sort()
    return Rows(positions, found[positions], _rest_note(found, tested, positions, results, request))


def _tests_in_order(result: StoredResult) -> bool:
    method = method_of(result.record)
    return method is not None and any(isinstance(kind, Order) for kind in method.aligned.values())


def sort_key(results: list[StoredResult]) -> Floats:
    keys = [
        -values if scale.is_reversed else values
        for result in results
        for scale, values in (
            (result.scale, result.values),
            (result.scale.of_adjusted, result.adjusted),
            (PLAIN, result.max_fdp),
        )
        if values is not None
    ]
    keys += [-result.statistics for result in results if result.statistics is not None]
    # Without p-values, the estimates that have an interval come first.
    keys += [np.isnan(result.interval.low) * 1.0 for result in results if result.interval is not None]
    key = keys[0] if keys else np.zeros(results[0].entries.size)
    for result in results[1:]:  # It may have tested entries that the first did not.
        if result.values is not None:
            key = np.where(np.isnan(key), -result.values if result.scale.is_reversed else result.values, key)
    return key


def first_rows(key: Floats, found: Bools, tested: Bools, n_rows: int) -> Ints:
    """Discoveries, then the other tests, each by increasing key, then the untested; sorting only what is shown."""
    chosen = []
    for group in (found, tested & ~found, ~tested & ~found):
        places = np.flatnonzero(group) if n_rows else np.zeros(0, int)
        keys = np.nan_to_num(key[places], nan=np.inf, posinf=np.inf, neginf=-np.inf)
        if places.size > n_rows:
            kept = keys <= np.partition(keys, n_rows - 1)[n_rows - 1]
            places, keys = places[kept], keys[kept]
        chosen.append(places[keys.argsort(kind="stable")[:n_rows]])
        n_rows -= chosen[-1].size
    return np.concatenate(chosen)


def _rest_note(found: Bools, tested: Bools, positions: Ints, results: list[StoredResult], request: Request) -> str:
    if positions.size == found.size:
        return ""
    has_decisions = any(result.reject is not None for result in results)
    nouns = ("discovery", "discoveries")
    if not all(result.rejects_discoveries for result in results):
        unit = results[0].unit_of_claim
        nouns = (f"test in a significant {unit}", f"tests in significant {unit}s")
        nouns = nouns if len(results) == 1 else ("rejected test", "rejected tests")
    n_found, n_tested = (int(flags.sum() - flags[positions].sum()) for flags in (found, tested | found))
    n_untested = found.size - positions.size - n_tested
    rest = [
        counted(n_found, *(f"more {noun}" for noun in nouns)) if n_found else "",
        counted(n_tested - n_found, "test") + " not rejected" * has_decisions if n_tested > n_found else "",
        f"{counted(n_untested, 'entry', 'entries')} not tested" if n_untested else "",
    ]
    listed = f"{positions.size:,} of {found.size:,} entries"
    which = f"{listed}, chosen by the strength of their evidence" if request.sort is None else f"the first {listed}"
    if not n_found and positions.size == found.sum():
        which = f"the {counted(positions.size, *nouns)}"
    return f"The table lists {which}. Not listed: {in_words([part for part in rest if part])}."
