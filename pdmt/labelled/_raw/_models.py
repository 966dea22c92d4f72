"""The regressors and the contrasts that ``x`` and ``covariates``, or ``design``, stand for."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pdmt._messages import counted, listing, quote, unknown_name, warn
from pdmt._types import Array, Floats, Ints
from pdmt.labelled._inputs._arguments import Labels, factorize
from pdmt.labelled._raw._contrasts import Contrasts, group_contrasts, is_of_groups, model_contrasts
from pdmt.labelled._raw._regressors import from_formula, from_table
from pdmt.labelled._raw._request import Request
from pdmt.labelled._raw._slips import warn_of_coded_labels, warn_of_first_as_control
from pdmt.labelled._raw._variables import Variable, indicators
from pdmt.labelled._record._record import plain
from pdmt.models._design import Kind, spans_constant, unit_rows
from pdmt.models._ranks import midranks

# Whole numbers up to this, each used several times, are as likely to be the codes of groups as amounts.
_LARGEST_CODE = 6
_USES_OF_A_CODE = 3


@dataclass(frozen=True)
class Model:
    kind: Kind
    # The group of each sample, or its value of a numeric x; zeros where there is no x.
    x: Array
    regressors: Floats
    # Their weights are those of the first regressors.
    contrasts: Contrasts
    about: dict[str, Any]
    levels: list[str] = field(default_factory=list)
    has_intercept: bool = True
    may_test_mean: bool = False

    @property
    def weights(self) -> list[Floats]:
        return [np.pad(each, ((0, 0), (0, len(self.regressors) - each.shape[1]))) for each in self.contrasts.weights]


def _of_first(count: int) -> Contrasts:
    return Contrasts([np.eye(count)], ["x"], ["x"], are_listed=False)


def model_of_x(
    request: Request, whole: Variable | None, rows: Ints | None, covariates: list[Variable], n: int
) -> Model:
    """The regressors and contrasts of x and the covariates.

    ``whole`` is x for every sample; ``rows`` are those used.
    """
    others = np.vstack([np.zeros((0, n)), *(each.regressors() for each in covariates)])
    if whole is None:
        # Centred, so that the mean is tested at their average.
        regressors = np.vstack([np.ones(n), unit_rows(others, centred=True)[0]])
        return Model("one-sample t", np.zeros(n, np.intp), regressors, _of_first(1), {}, [], False, True)
    x = whole.take(rows)
    about: dict[str, Any] = {} if x.name is None else {"x": x.name}
    keys = factorize(x.values, None).keys
    if request.contrasts is None and (x.was_dates or (x.is_numeric and _count_levels(whole) > 2)) and len(keys) > 1:
        _check_slope(x, request)
        numbers = midranks(x.numbers()[:, None])[:, 0] if request.ranks else x.numbers()
        return Model("slope t", numbers, np.vstack([numbers, others]), _of_first(1), about)
    labels = x.labels()
    _check_groups(whole, labels, request)
    levels, regressors = [plain(key) for key in labels.keys], np.vstack([indicators(labels), others])
    kind: Kind = "Welch's t" if not request.equal_var else "two-sample t" if len(levels) == 2 else "contrast t"
    if request.contrasts is None:
        about |= {"difference": {"of": levels[1], "minus": levels[0]}} if len(levels) == 2 else {"groups": len(levels)}
        return Model(kind, labels.codes, regressors, _of_first(len(levels) - 1), about, level_names(labels))
    contrasts, named = _compared(request, labels)
    if "control" in named and request.control is None:
        warn_of_first_as_control(x, level_names(labels))
    return Model(kind, labels.codes, regressors, contrasts, about | named, level_names(labels))


def _count_levels(x: Variable) -> int:
    return pd.Series(x.values[~x.missing()]).nunique()


def _check_slope(x: Variable, request: Request) -> None:
    if not request.equal_var:
        raise ValueError(
            "equal_var=False is for groups, but x holds numbers with more than two levels, and so is a slope. Convert "
            "it with .astype('category'), or leave equal_var out."
        )
    _warn_of_codes(x)


def _warn_of_codes(x: Variable) -> None:
    keys = factorize(x.values, None).keys
    are_codes = x.values.dtype.kind in "iu" and keys[0] >= 0 and keys[-1] <= _LARGEST_CODE
    if are_codes and 2 < len(keys) <= len(x.values) / _USES_OF_A_CODE:
        warn(
            f"{x.title} holds the whole numbers {listing(keys.tolist(), 7)}, so its slope is tested. If they stand "
            "for groups, convert it with .astype('category'). If the slope is meant, say so with .astype(float)."
        )


def _check_groups(whole: Variable, labels: Labels, request: Request) -> None:
    """Check the groups of x. A category with no sample is ignored, unless the contrasts would need it."""
    is_declared = request.contrasts is not None and isinstance(whole.values.dtype, pd.CategoricalDtype)
    expected = whole.values.categories if is_declared else pd.Series(whole.values[~whole.missing()]).unique()
    if empty := [level for level in expected if level not in labels.keys]:
        raise ValueError(
            f"The group {listing(empty)} of x is empty: it has no sample, or none with all the variables of the "
            "design. Drop its samples, and its category with .cat.remove_unused_categories()."
        )
    if len(labels.keys) == 1:
        raise ValueError(f"x is {quote(labels.keys[0])} for every sample. For a one-sample test, leave x out.")
    sizes = np.bincount(labels.codes)
    if not request.equal_var and sizes.min() < 2:
        raise ValueError(
            f"equal_var=False needs 2 samples in each group, but {quote(labels.keys[sizes.argmin()])} has "
            f"{counted(int(sizes.min()), 'sample')}."
        )


def _compared(request: Request, labels: Labels) -> tuple[Contrasts, dict[str, Any]]:
    """The contrasts of the groups, as weights on the indicators of all but the first."""
    levels = labels.keys.tolist()
    names = level_names(labels)
    if len(set(names)) < len(names):
        raise ValueError(f"Some levels of x read the same: {listing(levels, 10)}. Convert x with .astype(str).")
    control = 0
    if request.control is not None:
        if not pd.api.types.is_scalar(request.control) or request.control not in levels + names:
            raise unknown_name("level of x for control:", request.control, levels)
        control = (levels + names).index(request.control) % len(levels)
    contrasts = group_contrasts(request.contrasts, control, names)
    if request.ranks and any(sorted(each[each != 0].tolist()) != [-1, 1] for each in contrasts.weights):
        raise ValueError("With ranks=True, each contrast must be one group minus another, as 'pairwise' gives.")
    about = {"contrasts": request.contrasts if is_of_groups(request.contrasts) else _named(contrasts)}
    about |= {"groups": len(levels)} | ({"control": names[control]} if about["contrasts"] == "control" else {})
    weights = [each[:, 1:] for each in contrasts.weights]
    return Contrasts(weights, contrasts.labels, contrasts.texts, contrasts.are_listed), about


def level_names(labels: Labels) -> list[str]:
    """The levels as text: whole numbers without the ".0" that a missing value gives them, dates without a time."""
    keys = pd.Index(np.asarray(labels.keys))
    texts = keys.astype(str) if keys.dtype.kind == "M" else labels.keys
    return [str(int(each) if isinstance(each, float) and each.is_integer() else each) for each in texts]


def _named(contrasts: Contrasts) -> list[str]:
    pairs = zip(contrasts.labels, contrasts.texts, strict=True)
    return [text if str(label) == text else f"{label} = {text}" for label, text in pairs]


def model_of_design(request: Request, variables: list[Variable], n: int) -> Model:
    is_formula = isinstance(request.design, str)
    model = from_formula(request.design, variables, n) if is_formula else from_table(variables)
    if not model.names:
        raise ValueError("design has no column. For a one-sample test, leave it out.")
    contrasts, has_intercept = model_contrasts(request.contrasts, model), spans_constant(model.rows)
    if not (is_formula or has_intercept or (request.blocks is not None and request.exchange == "samples")):
        warn(
            "design has no intercept, so the mean of the data counts as an effect or as error. Add a column of ones. "
            "If none is meant, say so with a formula that starts '~ 0 +'."
        )
    tested = {
        name for term, own in model.terms.items() for name in term if any(c[:, own].any() for c in contrasts.weights)
    }
    for each in variables:
        if is_formula and each.name in tested:
            _warn_of_codes(each)
    adjusted_for = {name for term in model.terms for name in term} - tested if is_formula else set()
    warn_of_coded_labels([each for each in variables if each.name in adjusted_for])
    about = {"design": request.design if is_formula else model.names, "contrasts": _named(contrasts)}
    about |= {"conditional": contrasts.condition} if contrasts.condition else {}
    return Model("contrast t", np.zeros(n, np.intp), model.rows, contrasts, about, [], has_intercept, True)
