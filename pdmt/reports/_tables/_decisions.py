"""The columns of p-values, adjusted p-values and decisions."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pdmt._types import Bools, Ints
from pdmt._words import printable
from pdmt.labelled._inputs._text import Reading
from pdmt.reports._request import Request, Style
from pdmt.reports._stored import StoredResult
from pdmt.reports._tables._cells import BLANK, Cell, Column, LazyCells, bound_cell
from pdmt.reports._tables._numbers import label_column
from pdmt.reports._tables._pvalues import p_cell, scaled_cell, sheet_heading
from pdmt.reports._text._method import wording_of

YES, NO, NOT_TESTED = Cell("yes"), Cell("no"), Cell("not tested")
_LEADING_ZERO = re.compile(r"(?<![\d.])0(?=\.\d)")


def p_columns(results: list[StoredResult], positions: Ints, style: Style) -> list[Column]:
    """One column for all the results, or none if the p-values are gone."""
    if results[0].statistics is not None:
        return [label_column(results[0].estimate_key, results[0].statistics[positions], digits=style.digits)]
    known = [result for result in results if result.values is not None]
    if not known or known[0].source is None:
        return []
    values = np.full(positions.size, np.nan)
    for result in known:
        assert result.values is not None
        values = np.where(np.isnan(values), result.values[positions], values)
    if known[0].scale.name == "e":
        given = values if known[0].readings is None else known[0].source.values()[positions]
        return [replace(label_column("e-value", given, digits=style.digits), key=known[0].source.name)]
    # With no correction it is this column that the decision rests on.
    judge = min(known, key=lambda result: (result.record["method"] != "none", result.record["alpha"] or 1))
    rejected = np.zeros(positions.size, bool) if judge.reject is None else judge.reject[positions]
    readings = known[0].readings
    texts = (
        np.full(positions.size, None) if readings is None else np.asarray(known[0].source.values()[positions], object)
    )
    kinds = np.zeros(positions.size, int) if readings is None else readings[positions]
    missing = NOT_TESTED if all(result.reject is None for result in results) else BLANK
    cells = LazyCells(partial(_p_cell, judge, style, missing), values, rejected, texts, kinds)
    return [Column(style.p, cells, True, sheet_heading(judge.scale, "{}p"), known[0].source.name, "p-values")]


def _p_cell(
    result: StoredResult, style: Style, missing: Cell, value: float, is_rejected: bool, given: Any, reading: int
) -> Cell:
    scale, alpha = result.scale, result.record["alpha"]
    cell = scaled_cell(scale, alpha, style, value, is_rejected or None)
    if cell is BLANK:
        return missing
    # "<0.001" is not 0.001, and "1e-2134" is not 0.
    if given is None or (reading == Reading.EXACT and (value != 0 or scale.is_reversed)):
        return cell
    text = printable(given).strip()
    if scale.is_reversed:
        return Cell(text if text[0].isalpha() else f"−log10 p {text}")
    if not style.is_journal:
        return Cell(text)
    smallest = p_cell(0.0, alpha, style=style).text
    is_below_smallest = value < 0.001 or (value == 0.001 and text.startswith("<") and "=" not in text)
    return Cell(smallest if is_below_smallest and smallest.startswith("<") else _LEADING_ZERO.sub("", text))


def result_columns(result: StoredResult, positions: Ints, request: Request) -> list[Column]:
    """The method's own columns, the adjusted p-values and the decisions."""
    style, headings, columns = request.style, wording_of(result.record).headings, []
    for suffix, values in result.extras.items():
        column = label_column(headings.get(suffix, suffix.capitalize()), values[positions], digits=style.digits)
        columns.append(replace(column, is_numeric=True, key=f"{result.name}_{suffix}"))
    if result.max_fdp is not None:
        cells = LazyCells(partial(bound_cell, is_upper=True), result.max_fdp[positions])
        columns.append(Column("FDP of the top set, at most", cells, True, key=f"{result.name}_max_fdp"))
    rejected = np.full(positions.size, None) if result.reject is None else result.reject[positions]
    # With no correction they would only repeat the p-values, under a heading that misleads.
    repeats_p = result.record["method"] == "none" and result.values is not None and result.scale.name != "e"
    if result.adjusted is not None and (request.is_workbook or not repeats_p):
        make = partial(scaled_cell, result.scale.of_adjusted, result.record["alpha"], style)
        cells = LazyCells(make, result.adjusted[positions], rejected, _is_inexact(result, positions))
        in_sheet = sheet_heading(result.scale.of_adjusted, "{}adjusted p")
        columns.append(Column(f"Adjusted {style.p}", cells, True, in_sheet, f"{result.name}_adj", "p-values"))
    if result.reject is not None:
        cells = LazyCells(_decision_cell, rejected, result.tested[positions])
        columns.append(
            Column(
                style.decision if result.rejects_discoveries else f"In a significant {result.unit_of_claim}",
                cells,
                key=f"{result.name}_reject",
                holds="decisions",
            )
        )
    return columns


def _is_inexact(result: StoredResult, positions: Ints) -> Bools:
    """Which p-values were given only as an inequality, or as not significant."""
    return np.zeros(positions.size, bool) if result.readings is None else result.readings[positions] != Reading.EXACT


def _decision_cell(is_rejected: bool, is_tested: bool) -> Cell:
    return YES if is_rejected else NO if is_tested else NOT_TESTED
