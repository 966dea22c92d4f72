"""Converting between the names in a record and the keys of columns."""

from typing import Any

from pdmt.labelled._containers._base import Record
from pdmt.labelled._containers._pandas import unpadded


def as_name(value: Any) -> Any:
    """The name of a column from a record. JSON stores as a list the tuple that names a column under a MultiIndex."""
    return tuple(value) if isinstance(value, list) else value


def source_names(record: Record) -> list[Any]:
    """The p-values behind a correction, as the record of their test would name them."""
    sources = record["source"] if record["options"].get("pool") else [record["source"]]
    return [unpadded(as_name(source)) for source in sources]
