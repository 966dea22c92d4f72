"""What an axis or a colour bar is called."""

from typing import Any

import xarray as xr

from pdmt.labelled._containers._base import Entries
from pdmt.labelled._containers._open import open_container
from pdmt.labelled._inputs._arguments import name_of, read_numbers
from pdmt.labelled._record._store import fails_checksum, read_records
from pdmt.reports._plots._canvas import literal


def axis_label(entries: Entries, argument: Any, unnamed: str) -> str:
    """The long name or the name of an argument, with its unit."""
    name = name_of(entries, argument)
    is_variable = isinstance(entries.table, xr.Dataset) and entries.has(argument)
    attrs = getattr(entries.table[argument] if is_variable else argument, "attrs", {})
    own = _from_the_test(entries, argument) if entries.has(argument) else ""
    text, unit = literal(own or attrs.get("long_name") or (unnamed if name is None else name)), attrs.get("units")
    return text if unit in (None, "", "1") else f"{text} ({literal(unit)})"


def _from_the_test(entries: Entries, name: Any) -> str:
    """What the estimates or the statistics of one of pdmt's own tests are; empty for other columns."""
    if name not in ("estimate", "statistic"):
        return ""
    for record in read_records(open_container(entries.table)).values():
        is_own = record["kind"] == "test" and name in record["columns"]
        design = record["options"] if is_own else record["options"].get("null") if name == "statistic" else None
        if not isinstance(design, dict) or "statistic" not in design:
            continue
        is_whole = is_own and record["n_entries"] == entries.size
        if is_whole and fails_checksum(record, {name: read_numbers(entries, name, name)}):
            break
        letter = design["statistic"].rpartition(" ")[2]
        if name == "statistic":
            return f"{letter} statistic" if letter in ("t", "F") else "Statistic"
        if "difference" in design:
            return f"Difference, {design['difference']['of']} − {design['difference']['minus']}"
        return f"Slope on {design['x']}" if design["statistic"] == "slope t" and "x" in design else "Estimate"
    return ""
