"""What a workbook stores so that pdmt can read it back: its records, and the data behind its columns and rows."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pdmt._words import printable
from pdmt.labelled._containers._base import Record
from pdmt.labelled._record._keys import as_name
from pdmt.labelled._record._record import plain
from pdmt.reports._formats._workbook_order import stored_order
from pdmt.reports._formats._workbook_pool import side_by_side
from pdmt.reports._tables._cells import Column, Table

# On the sheet Record, the rows json_1, json_2, ... hold the key in pieces.
_FIELD = "json_"
_PIECE = 30_000
_INFINITIES = {"∞": np.inf, "−∞": -np.inf}


def sheet_headings(table: Table) -> list[str]:
    return [column.sheet_heading or column.heading for column in table.columns]


def key_rows(records: Mapping[str, Record], sheets: Mapping[str, Table]) -> list[tuple[str, str]]:
    columns = {
        name: [
            _described(column, heading) for column, heading in zip(table.columns, sheet_headings(table), strict=True)
        ]
        for name, table in sheets.items()
    }
    orders = {name: stored_order(table, sheet_headings(table)) for name, table in sheets.items()}
    text = json.dumps({"records": records, "sheets": columns, "orders": orders}, separators=(",", ":"))
    # Spreadsheets trim spaces, and read "_x0041_" as a character.
    text = text.replace(" ", r"\u0020").replace("_x", r"\u005fx")
    starts = range(0, len(text), _PIECE)
    return [(f"{_FIELD}{number}", text[start : start + _PIECE]) for number, start in enumerate(starts, 1)]


def _described(column: Column, heading: str) -> dict[str, Any]:
    key = printable(heading) if column.key is None and column.holds != "index" else plain(column.key)
    described = {"heading": heading, "column": key, "holds": column.holds, "is_numeric": column.is_numeric}
    return described | ({"parts": [plain(part) for part in column.parts]} if column.parts else {})


def read_key(record_rows: Iterable[Sequence[Any]]) -> dict[str, Any]:
    """From the cells of the sheet Record. A workbook that is not ours has no "sheets" in its key."""
    text = "".join(str(row[1]) for row in record_rows if len(row) > 1 and str(row[0]).startswith(_FIELD))
    try:
        key = json.loads(text)
        return {"sheets": dict(key["sheets"]), "records": key["records"], "orders": dict(key.get("orders", {}))}
    except (ValueError, KeyError, TypeError):
        return {"sheets": {}, "records": {}, "orders": {}}


def restore(frame: pd.DataFrame, sheet: str, key: Mapping[str, Any]) -> pd.DataFrame | None:
    """A sheet of results as the data that it was written from, with their records; None if that cannot be.

    A column whose heading was changed since keeps that heading.
    """
    described = key["sheets"][sheet]
    by_heading = {each["heading"].strip(): each for each in described}
    if len(by_heading) < len(described):  # Equal headings cannot be told apart.
        return None
    found = {
        heading: by_heading[str(heading).strip()] for heading in frame.columns if str(heading).strip() in by_heading
    }
    table = frame.copy()
    for heading, each in found.items():
        table[heading] = _as_written(table[heading], each)
    if any(each["holds"] == "parts" for each in described):
        if (wide := _unpooled(table, described)) is None:
            return None
        table, found = wide, {heading: each for heading, each in found.items() if "parts" not in each}
    levels = [heading for heading, each in found.items() if each["holds"] == "index"]
    if levels:
        table = table.set_index(levels).rename_axis([as_name(found[heading]["column"]) for heading in levels])
    table.columns = pd.Index(
        [as_name(found[name]["column"]) if name in found else name for name in table.columns], tupleize_cols=False
    )
    table.attrs = {"mt": key["records"]}
    return table


def _unpooled(table: pd.DataFrame, described: list[dict[str, Any]]) -> pd.DataFrame | None:
    origin = next(each for each in described if each["holds"] == "parts")
    pooled = [each for each in described if "parts" in each and each is not origin]
    keys = {each["heading"]: [as_name(part) for part in each["parts"]] for each in pooled}
    return side_by_side(table, origin["heading"], origin["parts"], keys)


def _as_written(values: pd.Series, described: Mapping[str, Any]) -> pd.Series:
    if described["holds"] == "decisions" and values.isin(["yes", "no", "not tested"]).all():
        return values == "yes"
    if not described["is_numeric"] or values.dtype.kind in "fiub":
        return values
    cells = values.astype(object).map(lambda cell: {**_INFINITIES, "not tested": np.nan}.get(cell, cell))
    numbers = pd.to_numeric(cells, errors="coerce")
    # Text stays text: "<0.001", and the digits that a number in Excel cannot hold.
    return values if any(isinstance(cell, str) for cell in cells) else numbers
