"""The record of a result: making it, storing it beside the columns, and reading it back."""

import copy
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pdmt._messages import listing, quote
from pdmt._types import Array
from pdmt._version import __version__
from pdmt.labelled._containers._base import Container, Entries, Record
from pdmt.labelled._inputs._arguments import name_of, split_levels
from pdmt.procedures._engine._catalogue import PER_TEST_OPTIONS, Claim

FORMAT = 1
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
)
# pandas copies the record at every step, so it must stay small.
_LONGEST_LIST = 20


def make_record(
    entries: Entries,
    method: str,
    alpha: float | None,
    claim: Claim,
    *,
    n_tests: int | None,
    n_rejected: int | None = None,
    n_families: int | None = 1,
    by: Any = None,
    dim: Any = None,
    options: Mapping[str, Any] | None = None,
    estimates: Mapping[str, Any] | None = None,
) -> Record:
    """``options`` are as the user gave them; those that are None are left out. `store` adds the last fields."""
    dims = list(dim) if isinstance(dim, list | tuple | set) else [dim]
    return {
        "format": FORMAT,
        "source": plain(entries.name, longest=math.inf),
        "method": method,
        "alpha": alpha,
        "error_rate": claim.error_rate,
        "assumes": claim.assumes,
        "guarantee": claim.guarantee,
        "n_tests": plain(n_tests),
        "n_rejected": plain(n_rejected),
        "n_families": plain(n_families),
        "by": None if by is None else _describe_levels(entries, by),
        "dim": None if dim is None or dim is Ellipsis else plain(dims),
        "options": {
            name: _describe_option(entries, name, value) for name, value in (options or {}).items() if value is not None
        },
        "estimates": plain(estimates or {}),
        "version": __version__,
    }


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


def _describe_data(entries: Entries, value: Any) -> Any:
    if entries.has(value):
        return plain(value)
    name = name_of(entries, value)
    return "<array>" if name is None else f"<array {name}>"


def _describe_levels(entries: Entries, value: Any) -> list[Any]:
    return [_describe_data(entries, level) for level in split_levels(entries, value)]


def _describe_option(entries: Entries, name: str, value: Any) -> Any:
    if name == "groups":
        return _describe_levels(entries, value)
    return _describe_data(entries, value) if name in (*PER_TEST_OPTIONS, "where") else plain(value)


def result_name(entries: Entries, method: str, name: Any = None) -> str:
    if name is None:
        parts = entries.name if isinstance(entries.name, tuple) else (entries.name,)
        return "_".join([*(str(part) for part in parts if part != ""), method])
    if not (isinstance(name, str) and name):
        raise ValueError(f"name must be text, such as 'q', not {quote(name)}.")
    return name


def store(container: Container, entries: Entries, name: str, columns: Mapping[str, Array], record: Record) -> Container:
    """A new container with the flat columns and their record, in the place of an earlier result of that name."""
    records = read_records(container)
    earlier = records.get(name, {}).get("columns", [])
    taken = set(container.taken_names())
    foreign = [column for column in columns if column in taken and not container.owns(name, column)]
    if foreign:
        raise ValueError(
            f"The result {quote(name)} would overwrite {listing(foreign)}, which pdmt has no record of writing "
            "(merge and CSV files drop the record). Choose another name=, or drop or rename what is there."
        )
    stale = [column for column in earlier if column not in columns and column in taken and container.owns(name, column)]
    sources = record["source"] if isinstance(record["source"], list) else [record["source"]]
    if record["alpha"] is not None and any(source in [*columns, *stale] for source in sources):
        raise ValueError(f"The result {quote(name)} would overwrite its own input. Choose another name=.")
    complete = {**record, "columns": list(columns), "n_entries": record.get("n_entries", entries.size)}
    return container.with_result(entries, name, columns, complete, stale)


def read_records(container: Container) -> dict[str, Record]:
    """The stored records by result name. They belong to the user's object: do not change them."""
    records = container.records()
    for name, record in records.items():
        if record.get("format") != FORMAT:
            raise ValueError(
                f"The record of {quote(name)} has format {quote(record.get('format'))}, and pdmt {__version__} "
                f"reads format {FORMAT}. Upgrade to the pdmt that wrote it ({record.get('version')}) or a later one."
            )
    return records


def records_as_rows(records: Mapping[str, Record]) -> list[list[Any]]:
    return [[copy.deepcopy(record.get(field)) for field in FIELDS] for record in records.values()]
