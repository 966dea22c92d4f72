"""Tying a discrete null to the p-values at hand, and rebuilding it from the record of their test."""

from typing import Any

import numpy as np

from pdmt._messages import listing, quote
from pdmt._types import Bools, Floats, Ints
from pdmt.labelled._containers._base import Entries, Record
from pdmt.labelled._containers._pooled import PooledEntries, parts_of
from pdmt.labelled._inputs._pvalues import PValues
from pdmt.labelled._inputs._tests import Tests
from pdmt.labelled._raw._counts import read_counts
from pdmt.labelled._record._keys import as_name
from pdmt.labelled._record._outdated import AGREEMENT
from pdmt.labelled._record._store import records_of_tests
from pdmt.nulls._discrete import Binomial, Discrete, Fisher
from pdmt.nulls._discrete._counted import CountedNull, are_present, select
from pdmt.nulls._discrete._supports import DiscreteTests, join
from pdmt.procedures._engine._catalogue import Method
from pdmt.procedures._engine._family import DEFAULT_TOLERANCE
from pdmt.procedures._engine._scales import SMALLEST_P

_KINDS = {kind._verb: kind for kind in (Fisher, Binomial)}
_HOW_TO_GIVE = (
    "null=pdmt.nulls.Fisher('a', 'b', 'c', 'd', alternative) or Binomial('k', 'n', p, alternative) with the names "
    "of the counts, or null=pdmt.nulls.Discrete(supports)"
)


def bind_discrete(method: Method, null: Any, tests: Tests) -> DiscreteTests:
    entries, tested = tests.entries, tests.tested
    if isinstance(null, Discrete):
        bound = _from_supports(null, tests)
        rule = "are not in their support"
        way_out = (
            "Give the p-values unrounded, and the supports in the order of the data; a Series of supports is "
            "matched by label."
        )
    else:
        parts = parts_of(entries)
        masks = entries.split(tested) if isinstance(entries, PooledEntries) else [tested]
        each = [
            _from_counts(null or _recorded_null(method, part), part, mask)
            for part, mask in zip(parts, masks, strict=True)
        ]
        bound = each[0] if len(each) == 1 else join(each)
        rule = "do not match their counts"
        way_out = (
            "If the counts or the p-values were changed or rounded, run the test again. With null=, check the order "
            "of the counts, alternative and variant."
        )
    wrong = tested & ~_agree(tests.pvalues, bound.p)
    if wrong.any():
        raise ValueError(
            f"In the {entries.title}, p-values {rule} ({wrong.sum():,} of {tested.sum():,}): "
            f"{entries.examples(wrong, tests.pvalues.p)}. The null gives {listing(bound.p[wrong].tolist())}. {way_out}"
        )
    return bound


def _agree(given: PValues, expected: Floats) -> Bools:
    is_narrow = given.tolerance > DEFAULT_TOLERANCE and given.neglog10 is None
    underflow = float(np.finfo(np.float32).tiny) if is_narrow else 10 * SMALLEST_P
    tolerance = given.scale.tolerance(given.tolerance, 1, SMALLEST_P)
    return np.abs(given.p - expected) <= max(AGREEMENT, tolerance) * expected + underflow


def _test_record(entries: Entries) -> Record | None:
    """The record of the exact test that wrote these p-values, if one did."""
    record = records_of_tests(entries).get(entries.key)
    return record if record is not None and record["method"] in _KINDS else None


def _recorded_null(method: Method, entries: Entries) -> CountedNull:
    record = _test_record(entries)
    if record is None:
        raise ValueError(
            f"Method {method.name!r} needs the null distribution of each test, and the {entries.title} has no record "
            "of one (merge and CSV files drop the record, and it names the column as it was first called). Compute "
            f"the p-values with .mt.fisher_exact() or .mt.binom_test(), or pass {_HOW_TO_GIVE}."
        )
    lost = [name for name in map(as_name, record["source"]) if not entries.has(name)]
    if lost:
        raise ValueError(
            f"Method {method.name!r} needs the counts from which {record['method']} computed the {entries.title}, "
            f"but there is no {listing(lost, 4)}. Keep them beside the p-values, or pass {_HOW_TO_GIVE}."
        )
    options = {key: as_name(value) for key, value in record["options"].items() if key != "rng"}
    return _KINDS[record["method"]](**options)


def _from_counts(null: CountedNull, entries: Entries, tested: Bools) -> DiscreteTests:
    """Rebuild the null from the counts. A tested entry with a missing count gets NaN, which matches no p-value."""
    counts = read_counts(null, entries, None if tested.all() else tested)
    present = are_present(counts)
    return null._tests(select(counts, present)).with_supports(null._variant == "mid").spread(present)


def _from_supports(null: Discrete, tests: Tests) -> DiscreteTests:
    tested = tests.tested
    return null._nearest(_positions(null, tests.entries)[tested], tests.pvalues.p[tested]).spread(tested)


def _positions(null: Discrete, entries: Entries) -> Ints:
    """Which of the supports belongs to each entry."""
    source, positions = null._source, np.arange(null._which.size).reshape(null._shape)
    if not null._shape:
        return np.zeros(entries.size, np.intp)
    if source.labels():
        labelled = source.layout(null._shape)
    elif null._shape in (entries.shape, (entries.size,)):
        return positions.ravel()
    elif null._shape == entries.argument_shape:
        labelled = positions
    else:
        raise ValueError(
            f"null has supports of shape {quote(null._shape)}, but the {entries.title} has shape {entries.shape}. "
            "Give a support for each entry, tested or not. After filtering the data, filter the supports too."
        )
    aligned = np.asarray(entries.align(labelled, "null"))
    if aligned.dtype.kind == "f":
        raise ValueError(f"null lacks a support for some entries of the {entries.title}. Give one for each.")
    return aligned
