"""Noticing a symmetric matrix of p-values, in which each pair is tested twice."""

import math
from itertools import combinations

import numpy as np

from pdmt._messages import warn
from pdmt._types import Floats
from pdmt.labelled._containers._indexes import labels_along
from pdmt.labelled._containers._matching import are_same_labels, matching_order
from pdmt.labelled._containers._xarray import DatasetEntries
from pdmt.labelled._inputs._suspects import VOUCH
from pdmt.labelled._inputs._tests import Tests

# The two halves of a computed matrix differ by rounding.
_CLOSE = 1e-6
# Rows that are looked at in a large matrix, and the most values that are sorted to find their twins.
_CORNER, _MOST_SORTED = 32, 1 << 16
# With fewer distinct pairs, discrete p-values could pair up by accident.
_FEWEST_PAIRS, _FEWEST_PAIRS_IN_MATRIX = 6, 3


def warn_of_mirror(tests: Tests) -> bool:
    """Warn if the p-values look like a symmetric matrix. Returns whether it warned."""
    entries = tests.entries
    if isinstance(entries, DatasetEntries) and entries.array.ndim > 1:
        is_mirrored = _has_mirrored_dims(tests, entries)
    else:
        is_mirrored = tests.partition.n_families == 1 and _comes_in_twins(tests)
    if is_mirrored:
        warn(
            f"The {entries.title} looks like a symmetric matrix, so each pair is tested twice, and the diagonal if it "
            f"has values. Test each pair once, with where=pdmt.regions.triangle(p). {VOUCH}"
        )
    return is_mirrored


def _tested_values(tests: Tests, positions: np.ndarray | slice) -> Floats:
    read = tests.pvalues
    return (
        read.values[positions]
        if read.tested is None
        else np.where(read.tested[positions], read.values[positions], np.nan)
    )


def _has_mirrored_dims(tests: Tests, entries: DatasetEntries) -> bool:
    shape, array = entries.shape, entries.array
    inner = [axis for axis in range(array.ndim) if axis not in tests.partition.outer]
    for first, second in combinations(inner, 2):
        if shape[first] != shape[second] or shape[first] < 3 or not entries.size:
            continue
        rows, columns = labels_along(array, array.dims[first]), labels_along(array, array.dims[second])
        if not are_same_labels(columns, rows):
            continue
        order = matching_order(columns, rows, "", "")
        chosen = np.unique(np.linspace(0, shape[first] - 1, _CORNER).astype(int))
        places = [np.array(length // 2) for length in shape]
        places[first], places[second] = chosen[:, None], chosen if order is None else order[chosen]
        if _is_symmetric(_tested_values(tests, np.ravel_multi_index(places, shape))):
            return True
    return False


def _is_symmetric(matrix: Floats) -> bool:
    if not np.allclose(matrix, matrix.T, rtol=_CLOSE, atol=0, equal_nan=True):
        return False
    pairs = matrix[np.triu_indices(len(matrix), 1)]
    return np.unique(pairs[~np.isnan(pairs)]).size >= _FEWEST_PAIRS_IN_MATRIX


def _comes_in_twins(tests: Tests) -> bool:
    """Whether each p-value occurs twice, as in a symmetric matrix in long form, with or without its diagonal."""
    size = tests.entries.size
    side = math.isqrt(size - 1) + 1 if size else 0
    if size not in (side * side, side * (side - 1)) or size < 2 * _FEWEST_PAIRS:
        return False
    if size > _MOST_SORTED:
        corner = np.arange(_CORNER)
        # Too many to sort at every call: look only for the order in which stack and melt leave them.
        shift = (corner > corner[:, None]) * (size < side * side)
        matrix = _tested_values(tests, corner[:, None] * (size // side) + corner - shift)
        np.fill_diagonal(matrix, np.nan)
        return _is_symmetric(matrix)
    values = _tested_values(tests, slice(None))
    values = np.sort(values[(values > 0) & (values != 1)])
    # A diagonal that is all but 0 has no twins.
    values = values[values.size - min(values.size, side * (side - 1)) :]
    if values.size % 2 or (values[1::2] > values[::2] * (1 + _CLOSE)).any():
        return False
    return np.unique(values[::2]).size >= max(_FEWEST_PAIRS, values.size / 4)
