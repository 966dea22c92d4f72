"""Lazy results, for data that are backed by dask. The other modules import dask, and load only when it is in use."""

import sys
from typing import Any

from pdmt.labelled._adjustment import Adjustment
from pdmt.labelled._containers._base import Container, Entries
from pdmt.labelled._containers._pooled import parts_of
from pdmt.labelled._raw._statistics import Conversion


def is_chunked(entries: Entries) -> bool:
    return any(part.graph_name is not None for part in parts_of(entries))


def is_dask_table(data: Any) -> bool:
    """Whether this is a dask DataFrame or Series."""
    return isinstance(
        data, tuple(getattr(sys.modules.get("dask.dataframe"), name, ()) for name in ("DataFrame", "Series"))
    )


def convert_chunked(conversion: Conversion, entries: Any) -> Any:
    from pdmt.labelled._dask._arrays import convert

    return convert(conversion, entries)


def adjust_chunked(adjustment: Adjustment, container: Container, entries: Entries, names: list[Any]) -> Container:
    from pdmt.labelled._dask._arrays import adjust

    return adjust(adjustment, container, entries, names)


def adjust_dask_table(adjustment: Adjustment, data: Any, calls: list[tuple[Entries, list[Any]]]) -> Any:
    from pdmt.labelled._dask._frames import adjust

    return adjust(adjustment, data, calls)
