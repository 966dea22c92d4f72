"""The observed effects beside the p-values. To choose tests or weights by their size is to choose by the p-values."""

import re
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pdmt._types import Floats
from pdmt.labelled._containers._names import is_usual_name
from pdmt.labelled._containers._pooled import PooledEntries
from pdmt.labelled._inputs._arguments import read_numbers
from pdmt.labelled._inputs._glance import thinned
from pdmt.labelled._inputs._tests import Tests
from pdmt.labelled._record._store import records_of_tests

# As pdmt, R's packages and GWAS tools call them, without spaces and punctuation.
_ESTIMATE = re.compile(r"estimate|beta|coef|r|rho|lfc|(avg)?log2?(fc|foldchanges?)")
_NAME = re.compile(rf"{_ESTIMATE.pattern}|[tz]?stat(istic)?|[tz]")
# A wider table is a table of features, and looking through its names would take long.
_MOST_COLUMNS = 200
# Effects that were cut off at a size crowd just above it.
_NEAR_CUTOFF, _FEWEST_NEAR_CUTOFF = 1.25, 10
# The least cutoff, as a share of the median size. Discrete statistics leave a smaller gap around 0.
_LEAST_CUTOFF = 0.4


class Effect(NamedTuple):
    name: Hashable
    # A sample, of the same entries as `thinned` takes from any other column.
    sample: Floats
    # Whether the test that made the p-values wrote it too.
    is_ours: bool


def names_effect(name: Hashable, pattern: re.Pattern[str] = _NAME) -> bool:
    return isinstance(name, str) and pattern.fullmatch(re.sub(r"[\W_]", "", name.lower())) is not None


def observed_effects(tests: Tests, pattern: re.Pattern[str] = _NAME) -> Iterator[Effect]:
    entries, table = tests.entries, tests.entries.table
    # Beside "p_replication", "beta" may well be of another study.
    if isinstance(entries, PooledEntries) or not is_usual_name(entries.key):
        return
    if not 1 < len(names := table.keys()) <= _MOST_COLUMNS:
        return
    for name in (each for each in names if names_effect(each, pattern)):
        column = table[name]
        is_alike = column.ndim == 1 if isinstance(table, pd.DataFrame) else column.size == entries.size
        if is_alike and column.dtype.kind == "f" and getattr(column, "chunks", None) is None and name != entries.key:
            is_ours = name in records_of_tests(entries).get(entries.key, {}).get("columns", ())
            yield Effect(name, thinned(read_numbers(entries, name, str(name))), is_ours)


def find_filtered_effect(tests: Tests) -> Effect | None:
    """An effect of both signs that is never near 0, although some p-values are large."""
    if tests.entries.size < _FEWEST_NEAR_CUTOFF:
        return None
    # A filter on the statistic shows in the p-values themselves, and correlated statistics can all be far from 0.
    for effect in observed_effects(tests, _ESTIMATE):
        present = np.isfinite(effect.sample) & ~np.isnan(p := thinned(tests.pvalues.p))
        values, sizes = effect.sample[present], np.abs(effect.sample[present])
        if values.min(initial=0) < 0 < values.max(initial=0) and p[present].max() > 0.01:
            near = np.unique(sizes[sizes < _NEAR_CUTOFF * sizes.min()].astype(np.float32)).size
            if near >= _FEWEST_NEAR_CUTOFF and sizes.min() > _LEAST_CUTOFF * np.median(sizes):
                return effect
    return None
