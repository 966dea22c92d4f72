"""A sheet is sorted by p, and for some methods the order of the rows is the plan. So the data's order is stored."""

import zlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pdmt.reports._tables._cells import Table

# About this many rows show whether a sheet is still in the order in which it was written.
_SAMPLE = 1000


def stored_order(table: Table, headings: list[str]) -> dict[str, Any] | None:
    """The place of each row in the data, with checksums of some columns. None if the table has the data's order."""
    if table.positions is None or (np.diff(table.positions) > 0).all():
        return None
    sampled = {
        heading.strip(): [
            cell.text if cell.number is None else cell.number for cell in column.cells[_sampled_rows(table.n_rows)]
        ]
        for place, (column, heading) in enumerate(zip(table.columns, headings, strict=True))
        if place == 0 or column.holds in ("index", "p-values")
    }
    # A column without ties tells the order alone, so the others may be edited.
    alone = [[heading] for heading, cells in sampled.items() if len(set(map(_plain, cells))) == len(cells)]
    checks = [[group, _checksum(sampled[heading] for heading in group)] for group in (*alone, list(sampled))]
    return {"positions": table.positions.tolist(), "checks": checks}


def in_order_of_data(frame: pd.DataFrame, order: Mapping[str, Any]) -> pd.DataFrame | None:
    """The rows of a sheet, in the order of the data. None if rows were moved, added or removed since it was written."""
    sampled = {str(heading).strip(): column for heading, column in frame.iloc[_sampled_rows(len(frame))].items()}
    is_unmoved = len(frame) == len(order["positions"]) and any(
        set(group) <= set(sampled) and _checksum(sampled[heading] for heading in group) == checksum
        for group, checksum in order["checks"]
    )
    if not is_unmoved:
        return None
    ordered = frame.iloc[np.argsort(order["positions"])]
    return ordered.reset_index(drop=True) if isinstance(frame.index, pd.RangeIndex) else ordered


def _sampled_rows(n_rows: int) -> slice:
    return slice(None, None, n_rows // _SAMPLE + 1)


def _checksum(columns: Iterable[Iterable[Any]]) -> int:
    return zlib.crc32(ascii([list(map(_plain, cells)) for cells in columns]).encode())


def _plain(cell: Any) -> str:
    """The same for a cell as it is written and as it is read, also after a spreadsheet has saved it again."""
    try:
        number = float(cell)
    except (TypeError, ValueError):
        return "" if cell == "∞" else str(cell).strip()
    return f"{number:.10g}" if np.isfinite(number) else ""
