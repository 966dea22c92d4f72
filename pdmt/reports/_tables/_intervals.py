"""The column that holds each estimate with its confidence interval."""

from collections.abc import Collection
from functools import partial

from pdmt._types import Ints
from pdmt._words import printable, quoted
from pdmt.labelled._containers._base import Record
from pdmt.reports._request import Request, Style
from pdmt.reports._stored import StoredResult
from pdmt.reports._tables._cells import BLANK, Cell, Column, LazyCells
from pdmt.reports._tables._numbers import DEFAULT_DIGITS, interval_cell, interval_cells
from pdmt.reports._text._intervals import interval_words

# Where a transform may take a null value of 0: exp, expit, and exp as a percentage.
_TRANSFORMED_NULLS = (0.0, 1.0, 0.5, 100.0)


def interval_columns(result: StoredResult, positions: Ints, request: Request) -> list[Column]:
    """One column in print; in a workbook three, so that each cell holds a number."""
    if result.interval is None:
        return []
    record, style, name = result.record, request.style, result.name
    numbers, is_transformed = [values[positions] for values in result.interval], "transform" in record["options"]
    nulls = (*_TRANSFORMED_NULLS, record["estimates"].get("no_effect", 0.0)) if is_transformed else (0.0,)
    kind, heading = "interval" if result.is_altered else interval_words(record), _estimate_heading(record)
    keys = [f"{name}_estimate" if is_transformed else result.estimate_key, f"{name}_low", f"{name}_high"]
    if not request.is_workbook:
        without = "not selected" if record["rate"]["name"] == "FCR" else "no interval"
        cells = LazyCells(partial(_joint_cell, style, nulls, without), *numbers, result.tested[positions])
        qualifier = f" [{kind}]" if style.name == "apa" else f" ({kind})"
        return [Column(heading + qualifier, cells, True, key=keys[0], qualifier=qualifier)]
    headings = [heading, f"Lower limit ({kind})", f"Upper limit ({kind})"]
    return [
        Column(text, LazyCells(partial(interval_cell, place, _digits(style), nulls), *numbers), True, key=key)
        for place, (text, key) in enumerate(zip(headings, keys, strict=True))
    ]


def _digits(style: Style) -> int:
    return style.digits or DEFAULT_DIGITS


def _estimate_heading(record: Record) -> str:
    source, transform = printable(record["source"]), record["options"].get("transform")
    if transform is None:
        return "Estimate" if source == "estimate" else source
    function = quoted(transform).strip("“”")
    return f"{function}({source})" if function.isidentifier() else f"Transformed {source}"


def _joint_cell(
    style: Style, nulls: Collection[float], without: str, estimate: float, low: float, high: float, is_tested: bool
) -> Cell:
    middle, lower, upper = (cell.text for cell in interval_cells((estimate, low, high), _digits(style), nulls))
    if lower and upper:
        return Cell(f"{middle} {style.interval(lower, upper)}".strip())
    return Cell(f"{middle} ({without if is_tested else 'not tested'})") if middle else BLANK
