"""Between the names in a record and the keys of columns."""

from typing import Any

from pdmt.labelled._containers._base import Record


def as_name(value: Any) -> Any:
    """JSON has no tuple, which names a column under a MultiIndex."""
    return tuple(value) if isinstance(value, list) else value


def unpadded(key: Any) -> Any:
    """The name of a column that pdmt wrote, whose key is padded under a MultiIndex."""
    return key[0] if isinstance(key, tuple) and not any(key[1:]) else key


def source_names(record: Record) -> list[Any]:
    """The p-values behind a correction, as the record of their test would name them."""
    sources = record["source"] if record["options"].get("pool") else [record["source"]]
    return [unpadded(as_name(source)) for source in sources]
