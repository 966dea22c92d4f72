"""Reading what earlier releases stored. Format 1 had no kind, origin or checksum, and held its claim as text alone."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pdmt._types import Floats
from pdmt.labelled._containers._base import Record
from pdmt.labelled._record._exact_tests import exact_test_origin
from pdmt.labelled._record._keys import source_names
from pdmt.labelled._record._origins import UNKNOWN, Origin
from pdmt.procedures._engine._catalogue import find
from pdmt.procedures._engine._claims import ErrorRate
from pdmt.procedures._engine._released import RELEASED_NAMES

# Such as " (for weak signal, use ihw)", which is no assumption.
_ADVICE = re.compile(r" \([^()]*\buse [^()]*\)")


def from_format_1(record: Record, neighbours: Mapping[str, Record]) -> Record:
    """Upgrade a record of format 1, keeping every old field. ``neighbours`` are the records beside it, by name."""
    kind = _kind(record)
    is_ours = kind == "bound" or (kind == "adjustment" and record["method"] in RELEASED_NAMES)
    method = find(record["method"], "posthoc" if kind == "bound" else "adjust") if is_ours else None
    tests = [record] if kind == "test" else [neighbours.get(name) for name in source_names(record)]
    origins = dict.fromkeys(_origin_of(test) for test in tests)
    return {
        **record,
        "kind": kind,
        "rows": "sets" if "max_false" in record["columns"] else "tests",
        "title": None if method is None else method.phrase,
        "rate": vars(ErrorRate.from_label(record["error_rate"])).copy(),
        "assumptions": _ADVICE.sub("", record["assumes"]).split("; "),
        "references": [] if method is None else list(method.claim.references),
        "origins": [origin.as_note() for origin in origins],
        "checksum": None,
    }


def _kind(record: Record) -> str:
    if record["alpha"] is None:
        return "test"
    return "bound" if any(column.endswith("max_fdp") for column in record["columns"]) else "adjustment"


def _origin_of(test: Record | None) -> Origin:
    if test is None or test.get("format") != 1 or _kind(test) != "test":
        return UNKNOWN
    return exact_test_origin(test["method"], test["options"], test["source"])


def origin_in_old_attrs(attrs: Mapping[Any, Any], values: Floats | None) -> Origin:
    """``pvalues`` left two attrs: whether signs matter, and the largest -log10 p where none was above 1."""
    origin = replace(UNKNOWN, mixes_signs={"matter": True, "do not matter": False}.get(attrs.get("mt_signs", "")))
    largest = attrs.get("mt_largest_neglog10")
    if largest is not None and values is not None and np.fmax.reduce(values, initial=-1.0) == largest:
        return replace(origin, scale="neglog10")
    return origin
