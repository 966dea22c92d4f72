"""Reading the one design of ``test`` and ``permutation_test`` from the user's arguments."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdmt._messages import listing, quote, warn
from pdmt._types import Ints
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._inputs._arguments import cross, factorize
from pdmt.labelled._raw._models import Model, model_of_design, model_of_x
from pdmt.labelled._raw._regressors import formula_names
from pdmt.labelled._raw._request import Request
from pdmt.labelled._raw._samples import split_design
from pdmt.labelled._raw._slips import warn_of_slips
from pdmt.labelled._raw._subjects import warn_of_repeated_subjects
from pdmt.labelled._raw._variables import (
    MOST_LEVELS,
    Variable,
    complete_rows,
    order_in_time,
    read_variable,
    split_columns,
)
from pdmt.models._blocks import Blocks
from pdmt.models._dependence import mixes_variances
from pdmt.models._design import Design, NotEstimable, make_design

# Each draw of Welch's F inverts a matrix with a row per group.
_MOST_GROUPS_FOR_F = 30


@dataclass(frozen=True)
class Study:
    design: Design
    # The samples that have every variable of the design; None if all do.
    rows: Ints | None
    # The labels of the groups of x, and of the contrasts if the results list them.
    levels: list[Any]
    contrasts: list[Any] | None
    # For the record: the design, in the user's terms.
    about: dict[str, Any]
    # The samples in the order of time, if they are a series.
    in_time: Ints | None


def read_study(samples: Entries, request: Request, *, drops_samples: bool, is_built_in: bool = True) -> Study:
    """Read the design of a call. A user's own statistic has no model: its blocks only restrict the rearrangements."""
    if samples.size < 2:
        raise ValueError(f"A test needs at least 2 samples, but the {samples.title} has {samples.size}.")
    whole = _read_variables(samples, request)
    rows = complete_rows(samples, [each for listed in whole.values() for each in listed], drops_samples)
    kept = {argument: [each.take(rows) for each in listed] for argument, listed in whole.items()}
    warn_of_slips(kept)
    n = samples.size if rows is None else rows.size
    if request.design is None:
        model = model_of_x(request, next(iter(whole["x"]), None), rows, kept["covariates"], n)
    else:
        model = model_of_design(request, kept["design"], n)
    blocks = Blocks(cross([factorize(each.values, None) for each in kept["blocks"]]).codes) if kept["blocks"] else None
    is_whole = request.exchange == "blocks"
    if blocks is not None:
        _check_blocks(model, blocks, is_whole, kept)
    has_blocks = blocks is not None and not is_whole and is_built_in
    design = _estimable(model, blocks if has_blocks else None, request)
    flags = {"equal_var": bool(request.equal_var), "ranks": bool(request.ranks), "ignores_blocks": is_whole}
    design = replace(design, blocks=blocks, **flags)  # type: ignore[arg-type]
    _check_size(design)
    # A user's own statistic, or table of regressors, may allow for the subjects in ways that cannot be seen.
    if is_built_in and (request.design is None or isinstance(request.design, str)):
        warn_of_repeated_subjects(samples, rows, kept["x"] + kept["covariates"] + kept["design"], blocks, is_whole)
    about = {"statistic": _statistic_name(design), "n_samples": n} | _names(model, kept, design, is_built_in)
    marks: dict[str, Any] = {"blocks_in_model": has_blocks, "whole_blocks": is_whole, "ranks": design.ranks}
    marks |= {"paired": has_blocks and _count_pairs(design), "mixes_variances": _check_mixing(design)}
    about |= {key: value for key, value in (marks | {"n_dropped": samples.size - n}).items() if value}
    contrasts = model.contrasts.labels if model.contrasts.are_listed else None
    in_time = order_in_time(samples, rows, kept["x"] + kept["covariates"] + kept["design"])
    return Study(design, rows, model.levels, contrasts, about, in_time)


def _read_variables(samples: Entries, request: Request) -> dict[str, list[Variable]]:
    is_formula = isinstance(request.design, str)
    given = {
        "x": [] if request.x is None else [request.x],
        "covariates": split_columns(samples, request.covariates),
        "design": formula_names(request.design, samples.has) if is_formula else split_columns(samples, request.design),
        "blocks": split_design(samples, request.blocks),
    }
    as_labels = {"blocks"} if request.contrasts is None else {"blocks", "x"}
    return {key: [read_variable(samples, each, key, key in as_labels) for each in given[key]] for key in given}


def _check_blocks(model: Model, blocks: Blocks, is_whole: bool, variables: dict[str, list[Variable]]) -> None:
    is_between = blocks.hold_constant(model.x)
    if variables["x"] and is_between and not is_whole:
        raise ValueError(
            "x is the same throughout each block, so permuting within blocks changes nothing, and the blocks explain "
            "it. To compare whole blocks, average each block first, or use permutation_test with exchange='blocks'."
        )
    if is_whole and not is_between:
        raise ValueError(
            "exchange='blocks' moves whole blocks, but x varies within them. Leave it out to compare within blocks."
        )
    names = {each.name for each in variables["blocks"]} - {None}
    if is_whole and (
        both := [each.name for each in variables["covariates"] + variables["design"] if each.name in names]
    ):
        raise ValueError(
            f"With exchange='blocks' the blocks are not in the model. Name {listing(both)} in blocks= alone."
        )


def _estimable(model: Model, blocks: Blocks | None, request: Request) -> Design:
    """Make a design whose contrasts can be estimated. The intercept is absorbed like a block, unless it is tested."""
    intercept = Blocks(np.zeros(model.x.size, np.intp))
    choices = [blocks] if blocks is not None else [intercept] * model.has_intercept + [None] * model.may_test_mean
    for absorbed in choices:
        try:
            return make_design(model.kind, model.x, model.regressors, model.weights, absorbed)
        except NotEstimable as error:
            failed = model.contrasts.labels[error.contrast]
    if request.design is not None:
        culprits = "the blocks or the other columns" if blocks is not None else "the other columns"
        between = " To compare whole blocks, use permutation_test with exchange='blocks'." * (blocks is not None)
        raise ValueError(
            f"The contrast {quote(failed)} cannot be estimated: {culprits} of the design explain a part of it, as when "
            f"columns are collinear or a combination of levels has no sample. Drop such columns.{between}"
        )
    culprits = "covariates" if blocks is None else "blocks" if request.covariates is None else "blocks and covariates"
    raise ValueError(f"The {culprits} explain x, or a contrast of its levels, so it cannot be tested. Drop some.")


def _check_size(design: Design) -> None:
    if design.df < 1:
        raise ValueError(
            f"The design needs at least {design.n_samples - design.df + 1} samples, and there are {design.n_samples}. "
            "Use fewer levels of x, covariates or blocks."
        )
    if design.equal_var:
        return
    if design.absorbed is not None and design.absorbed.count > MOST_LEVELS:
        raise ValueError(
            f"equal_var=False takes at most {MOST_LEVELS:,} blocks, not {design.absorbed.count:,}. Pairs do not need "
            "it: their test is the same without."
        )
    if design.groups.count > _MOST_GROUPS_FOR_F and any(len(each) > 1 for each in design.contrasts):
        raise ValueError(
            f"Welch's F takes at most {_MOST_GROUPS_FOR_F} groups, not {design.groups.count:,}. Give contrasts=."
        )


def _check_mixing(design: Design) -> bool:
    if mixes := mixes_variances(design):
        warn(
            "equal_var=False cannot tell the groups' variances apart in blocks as small as these, so standard errors "
            "can be too small, however many blocks there are. The guarantee is only heuristic. Compute each "
            "difference within the blocks, as with pivot_table, and test those differences with no x."
        )
    return mixes


def _count_pairs(design: Design) -> int:
    """0 unless each block holds at most one sample of each of two groups, and nothing else is in the model."""
    if design.kind != "two-sample t" or design.blocks is None or len(design.basis) > 1:
        return 0
    are_pairs = np.bincount(2 * design.blocks.codes + design.x).max() == 1
    return int(np.count_nonzero(design.blocks.sizes == 2)) if are_pairs else 0


def _statistic_name(design: Design) -> str:
    if design.kind == "F":
        return "F" if design.equal_var else "Welch's F"
    return design.kind + " and F" * any(len(each) > 1 for each in design.contrasts)


def _names(model: Model, variables: dict[str, list[Variable]], design: Design, is_built_in: bool) -> dict[str, Any]:
    """A built-in statistic subtracts the first of two levels, and a user's own gets them in order."""
    names = dict(model.about)
    if "difference" in names and not is_built_in:
        names["levels"] = [*names.pop("difference").values()][::-1]
    covariates: dict[str, list[Variable]] = {"covariates": [], "idle_covariates": []}
    for each in variables["covariates"]:
        is_idle = design.absorbed is not None and design.absorbed.hold_constant(factorize(each.values, None).codes)
        covariates["idle_covariates" if is_idle else "covariates"].append(each)
    for key, listed in (covariates | {"blocks": variables["blocks"]}).items():
        if listed:
            names[key] = ["<array>" if each.name is None else each.name for each in listed]
    # With two values, a slope and labels are the same model.
    numbers = [each for each in covariates["covariates"] if each.name is not None and each.is_numeric]
    if slopes := [each.name for each in numbers if np.unique(each.numbers()).size > 2]:
        names["slopes"] = slopes
    if any(each.was_dates for listed in variables.values() for each in listed):
        names["dates"] = True
    return names
