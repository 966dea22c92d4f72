"""The record of a result: its fields, and making one."""

import copy
import math
from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeAlias

import numpy as np

from pdmt._version import __version__
from pdmt.labelled._containers._base import Entries, Record, listed_dims
from pdmt.labelled._record._origins import Origin
from pdmt.procedures._engine._claims import Claim, ErrorRate

FORMAT = 2
# The fields that a summary shows. The others hold the same claim as values, and what ties it to the data.
FIELDS = (
    "format",
    "source",
    "method",
    "alpha",
    "error_rate",
    "assumes",
    "guarantee",
    "n_tests",
    "n_rejected",
    "n_families",
    "by",
    "dim",
    "options",
    "estimates",
    "version",
    "columns",
    "n_entries",
    "kind",
)
Kind: TypeAlias = Literal["test", "adjustment", "bound", "intervals"]
# pandas copies the record at every step, so it must stay small.
_LONGEST_LIST = 20


def make_record(
    kind: Kind,
    entries: Entries,
    method: str,
    claim: Claim,
    origins: Iterable[Origin],
    *,
    n_tests: int | None,
    title: str | None = None,
    alpha: float | None = None,
    n_rejected: int | None = None,
    n_families: int | None = 1,
    by: list[Any] | None = None,
    dim: Any = None,
    options: Mapping[str, Any] | None = None,
    estimates: Mapping[str, Any] | None = None,
    source_checksum: str | None = None,
) -> Record:
    """Make a record. ``claim`` covers the whole chain, and options that are None are left out. `store` completes it."""
    return {
        "format": FORMAT,
        "source": plain(entries.name, longest=math.inf),
        "method": method,
        "alpha": alpha,
        **claim.stated(),
        "n_tests": plain(n_tests),
        "n_rejected": plain(n_rejected),
        "n_families": plain(n_families),
        "by": by,
        "dim": plain(listed_dims(dim)),
        "options": {name: plain(value) for name, value in (options or {}).items() if value is not None},
        "estimates": plain(estimates or {}),
        "version": __version__,
        "kind": kind,
        "rows": "tests",
        "title": title,
        "rate": vars(claim.rate).copy(),
        "assumptions": list(claim.assumptions),
        "references": list(claim.references),
        "origins": [origin.as_note() for origin in dict.fromkeys(origins)],
        # Without counts the result is lazy, and its values are not known either.
        "checksum": None if n_tests is None else {"source": source_checksum},
    }


def make_test_record(entries: Entries, verb: str, origin: Origin, **fields: Any) -> Record:
    """The record of a verb that writes p-values into a table."""
    claim = Claim(ErrorRate("type I error of each test"), list(origin.assumptions), origin.guarantee)
    return make_record("test", entries, verb, claim.citing(*origin.references), [origin], title=origin.test, **fields)


def rate_of(record: Record) -> ErrorRate:
    return ErrorRate(**record["rate"])


def origins_of(record: Record) -> list[Origin]:
    return [Origin.from_note(note) for note in record["origins"]]


def plain(value: Any, longest: float = _LONGEST_LIST) -> Any:
    """The value in JSON's types. What is large or foreign becomes a short description."""
    if isinstance(value, np.number | np.bool_ | np.str_):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if value is None or isinstance(value, str | int):
        return value
    if hasattr(value, "_describe"):
        return plain(value._describe())
    if isinstance(value, Mapping) and len(value) <= longest:
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple) and len(value) <= longest:
        return [plain(item) for item in value]
    if callable(value):
        return f"<function {getattr(value, '__name__', type(value).__name__)}>"
    return "<array>" if hasattr(value, "__len__") else str(value)


def records_as_rows(records: Mapping[str, Record]) -> list[list[Any]]:
    return [[copy.deepcopy(record.get(field)) for field in FIELDS] for record in records.values()]
