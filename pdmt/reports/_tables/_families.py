"""The families of a stored result, rebuilt from the ``by`` and ``dim`` of its record."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pdmt._types import Ints
from pdmt.labelled._containers._indexes import labels_along
from pdmt.labelled._inputs._arguments import cross, factorize
from pdmt.labelled._record._keys import as_name
from pdmt.procedures._engine._partition import Partition
from pdmt.reports._stored import StoredResult


@dataclass(frozen=True)
class Families:
    codes: Ints
    # Each dimension outside ``dim``, then the labels of ``by``: a family is one of each.
    factors: list[pd.Index]

    @property
    def count(self) -> int:
        return int(np.prod([len(factor) for factor in self.factors], dtype=int))

    def labels(self, numbers: Ints) -> dict[Hashable, pd.Index]:
        """The labels of these families, by level."""
        places = np.unravel_index(numbers, [len(factor) for factor in self.factors]) if self.factors else ()
        return {
            factor.names[level]: factor[place].get_level_values(level)
            for factor, place in zip(self.factors, places, strict=True)
            for level in range(factor.nlevels)
        }


def find_families(result: StoredResult) -> Families | None:
    """None if the table does not hold the labels that made the families."""
    entries, record = result.entries, result.record
    by = [as_name(level) for level in record["by"] or ()]
    if not all(entries.has(level) for level in by):
        return None
    try:
        outer = entries.outer_axes(record["dim"] and [as_name(dim) for dim in record["dim"]])
        labels = cross([factorize(entries.align(level, "by"), level) for level in by]) if by else None
    except ValueError:  # A dimension was selected away.
        return None
    factors = []
    if outer:
        array = entries.table[(result.parts or [result])[0].entries.name]
        # A pool has one more axis, in front.
        dims = [array.dims[axis - bool(result.parts)] for axis in outer]
        factors = [labels_along(array, dim) for dim in dims]
    if labels is None:
        families = Families(Partition(entries.shape, outer).codes(), factors)
    else:
        codes = Partition(entries.shape, outer, labels.codes, len(labels.keys)).codes()
        families = Families(codes, [*factors, labels.keys])
    if factors or by:
        n_found = np.count_nonzero(np.bincount(families.codes[result.tested]))
        if result.change is None and result.knows_tested and record["n_families"] not in (None, n_found):
            return None
    return families
