"""The columns of ``design=``: from a formula, or from a table of regressors."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdmt._imports import import_extra
from pdmt._messages import listing, quote
from pdmt._types import Floats
from pdmt.labelled._raw._variables import Variable

INTERCEPT = "Intercept"
# Passes over text in quotes, and finds names in backticks, and words that are no function, module or keyword.
_WORD = re.compile(r"""'[^']*'|"[^"]*"|`([^`]*)`|(?<![\w.])([^\W\d]\w*)\b(?!\s*(?:[(.]|=[^=]))""")


@dataclass(frozen=True)
class Regressors:
    # A row for each of the names.
    rows: Floats
    names: list[str]
    # The rows of each term, by the set of its factors.
    terms: dict[tuple[str, ...], list[int]]


def parse_formula(text: str) -> Any:
    formulaic = import_extra("formulaic", "formula")
    try:
        formula = formulaic.Formula(text)
    except (formulaic.errors.FormulaicError, SyntaxError) as error:
        raise ValueError(f"design is no formula: {quote(text)}. {first_line(error)}") from None
    if not isinstance(formula, formulaic.SimpleFormula):
        raise ValueError(
            f"design must be the right side of a formula alone, such as '~ group + age', not {quote(text)}. "
            "Name the outcomes with features=."
        )
    return formula


def formula_names(text: str, is_known: Callable[[str], bool]) -> list[str]:
    """The variables of a formula. formulaic overlooks those inside some of its own functions, such as ``center``."""
    factors = [each for term in parse_formula(text) for each in term.factors]
    names = {each.expr for each in factors if each.eval_method.value == "lookup"}
    for call in (each.expr for each in factors if each.eval_method.value == "python"):
        words = _WORD.findall(call)
        names |= {quoted for quoted, _ in words if quoted} | {word for _, word in words if word and is_known(word)}
        names |= _required_by(call)
    return sorted(names)


def _required_by(call: str) -> set[str]:
    """Without the names in backticks, on which older versions of formulaic fail."""
    formulaic = import_extra("formulaic", "formula")
    factor = formulaic.parser.types.Factor(re.sub("`[^`]*`", "(None)", call), eval_method="python")
    return set(map(str, formulaic.SimpleFormula([formulaic.parser.types.Term([factor])]).required_variables))


def first_line(error: Exception) -> str:
    return str(error).partition("\n")[0]


def from_formula(text: str, variables: list[Variable], n_samples: int) -> Regressors:
    """The regressors of a formula. The levels of labels get the same order as everywhere else in pdmt."""
    columns: dict[Any, Any] = {}
    for each in variables:
        labels = None if each.is_numeric else each.labels()
        if labels is not None:
            columns[each.name] = pd.Categorical.from_codes(labels.codes, labels.keys.tolist())
        else:
            columns[each.name] = each.numbers() if each.values.dtype.kind == "f" else np.asarray(each.values, np.int64)
    formulaic, table = import_extra("formulaic", "formula"), pd.DataFrame(columns, index=range(n_samples))
    try:
        with np.errstate(all="ignore"):
            matrix = parse_formula(text).get_model_matrix(table, context={}, output="numpy", na_action="ignore")
    except formulaic.errors.FormulaicError as error:
        raise ValueError(f"design cannot be computed: {first_line(error)}") from None
    rows, names = np.array(matrix, float).T, list(matrix.model_spec.column_names)
    if undefined := [name for name, row in zip(names, rows, strict=True) if not np.isfinite(row).all()]:
        raise ValueError(f"The column {listing(undefined)} of design is not finite for every sample. Drop the others.")
    places = matrix.model_spec.term_indices.items()
    terms = {tuple(str(factor) for factor in term.factors): list(own) for term, own in places}
    return Regressors(rows, names, {(INTERCEPT,) if key == ("1",) else key: own for key, own in terms.items()})


def from_table(variables: list[Variable]) -> Regressors:
    names = [each.name for each in variables]
    if wrong := [each.name for each in variables if not each.is_numeric]:
        raise ValueError(
            f"A table given as design must hold numbers, which {listing(wrong)} do not. For labels, give a formula, "
            "such as design='~ group + age'."
        )
    is_named = None not in names and len(set(names)) == len(names)
    titles = [str(name) if is_named else f"x{number}" for number, name in enumerate(names)]
    rows = np.array([each.numbers() for each in variables])
    return Regressors(rows, titles, {(title,): [number] for number, title in enumerate(titles)})
