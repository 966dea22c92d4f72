"""P-values that a float would turn into 0: "1e-400" is kept exactly as -log10 p, and ".000" as the bound that it is."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd

from pdmt._types import Bools
from pdmt.labelled._containers._names import ROUNDED_ATTR
from pdmt.labelled._inputs._text import ROUNDED_TO_ZERO, Reading, read_cells

_TINY = r"<? ?[0-9]+[.,]?[0-9]*[eE]-0*(?:30[89]|3[1-9][0-9]|[4-9][0-9]{2}|[1-9][0-9]{3,14})"
# pandas copies attrs at every step, so they must stay small.
_MOST_NOTED = 100
_TURNED = {Reading.BELOW: ">", Reading.ABOVE: "<"}


def are_rounded_to_zero(cells: pd.Series) -> Bools:
    return cells.str.fullmatch(ROUNDED_TO_ZERO).to_numpy(bool)


def with_zeros_as_bounds(cells: pd.Series) -> pd.Series:
    """Read .000 as an upper bound. SPSS and Stata print 0.0004 so, and as 0 it would pass any correction."""
    is_rounded = are_rounded_to_zero(cells)
    return cells.mask(is_rounded, "<0." + cells[is_rounded].str.replace(r"^0?[.,]", "", regex=True) + "5")


def note_rounded_zeros(table: pd.DataFrame, cells: pd.DataFrame) -> None:
    """Note the other columns from 0 to 1 that had a .000. Only a correction will tell that they hold p-values."""
    bounds: dict[str, str] = {}
    for name in [name for name, dtype in table.dtypes.items() if dtype.kind == "f"]:
        values = table[name].to_numpy()
        if np.fmin.reduce(values, initial=1) == 0 and np.fmax.reduce(values) <= 1:
            zeros = pd.Series(cells[name][values == 0].unique()).str.strip()
            if (rounded := zeros[are_rounded_to_zero(zeros)]).size:
                bounds[name] = min(with_zeros_as_bounds(rounded), key=len)
        if len(bounds) == _MOST_NOTED:
            break
    if bounds:
        table.attrs[ROUNDED_ATTR] = bounds


def with_noted_bounds(table: pd.DataFrame, names: list[Any]) -> pd.DataFrame:
    """Give these columns of p-values the bounds that `note_rounded_zeros` found."""
    table = table.copy(deep=False)
    for name, bound in table.attrs.pop(ROUNDED_ATTR, {}).items():
        if name in names:
            table[name] = table[name].map(repr, na_action="ignore").mask(table[name] == 0, bound)
    return table


def exact_name(name: Any) -> str:
    return f"{name}_neglog10"


def with_exact_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Put -log10 p beside each column of p-values that had to stay text for their size."""
    for name in [name for name, dtype in table.dtypes.items() if dtype.kind == "O"]:
        exact = exact_neglog10(table[name]) if exact_name(name) not in table else None
        if exact is not None:
            table.insert(table.columns.get_loc(name) + 1, exact_name(name), exact)
    return table


def exact_neglog10(column: pd.Series) -> Any:
    """The column as -log10 p. None unless it holds p-values as text, of which some are too small for a float."""
    if column.dtype.kind != "O":
        return None
    first = read_cells(column.iloc[:20].to_numpy(object), are_pvalues=True)
    if (first.readings == Reading.UNREADABLE).any() or pd.api.types.infer_dtype(column) != "string":
        return None
    tiny = np.flatnonzero(column.str.fullmatch(_TINY, na=False).to_numpy(bool))
    if not tiny.size:
        return None
    typed = column.to_numpy(object)
    cells = read_cells(typed, are_pvalues=True)
    if ((cells.readings == Reading.UNREADABLE) | (cells.numbers < 0) | (cells.numbers > 1)).any():
        return None
    with np.errstate(divide="ignore"):
        exact = 0.0 - np.log10(cells.numbers)
    readings = cells.readings.copy()
    for place in tiny:
        digits, power = re.split("[eE]-", typed[place].lstrip("< ").replace(",", "."))
        exact[place] = int(power) - math.log10(float(digits)) if float(digits) else math.inf
        readings[place] = Reading.BELOW if typed[place].startswith("<") else Reading.EXACT
    if not readings.any():
        return exact
    # An upper bound on p becomes a lower bound on -log10 p.
    mixed = np.array([repr(number) if not math.isnan(number) else np.nan for number in exact.tolist()], object)
    mixed[np.isinf(exact)] = ">300"
    for place in np.flatnonzero(readings):
        sign = _TURNED.get(Reading(readings[place]))
        mixed[place] = sign + mixed[place] if sign else typed[place]
    return mixed
