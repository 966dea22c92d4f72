"""Reading the design of a permutation test: ``x``, ``covariates`` and ``blocks``."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._messages import counted, quote
from pdmt._types import Array, Floats, Ints
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._inputs._arguments import Labels, cross, factorize, name_of
from pdmt.labelled._raw._samples import split_design
from pdmt.labelled._record._record import plain
from pdmt.nulls._joint._design import Design, Kind, make_design

# Each level is a column of the design, whose decomposition is cubic.
MOST_LEVELS = 1000


def read_design(samples: Entries, x: Any, covariates: Any, blocks: Any, equal_var: bool) -> Design:
    if samples.size < 2:
        raise ValueError(f"A permutation test needs at least 2 samples, but the {samples.title} has {samples.size}.")
    kind, values = ("one-sample t", np.zeros(samples.size, np.intp)) if x is None else _read_x(samples, x)
    if not equal_var:
        if kind != "two-sample t" or covariates is not None:
            raise ValueError("equal_var=False is for an x with two levels, without covariates. Leave it out.")
        kind = "Welch's t"
    if blocks is not None and x is None:
        raise ValueError(
            "blocks= restricts the permutations of x, but a one-sample test flips signs. Give x, "
            "or average each block first."
        )
    rows = [_covariate_rows(samples, each) for each in _split_covariates(samples, covariates)]
    nuisance = np.vstack([np.zeros((0, samples.size)), *rows])
    return make_design(kind, values, nuisance, None if blocks is None else _read_blocks(samples, blocks))  # type: ignore[arg-type]


def name_design(samples: Entries, x: Any, covariates: Any, blocks: Any, is_built_in: bool) -> dict[str, Any]:
    """For the record. A built-in statistic subtracts the first of two levels; a user's own gets them in order."""
    names: dict[str, Any] = {}
    if x is not None:
        if (name := name_of(samples, x)) is not None:
            names["x"] = str(name)
        levels = factorize(_complete(samples, x, "x"), None).keys
        if len(levels) == 2:
            first, second = map(plain, levels)
            names |= {"difference": {"of": second, "minus": first}} if is_built_in else {"levels": [first, second]}
    parts = {"covariates": _split_covariates(samples, covariates), "blocks": split_design(samples, blocks)}
    return names | {key: [_name(samples, each) for each in given] for key, given in parts.items() if given}


def _name(samples: Entries, value: Any) -> str:
    return "<array>" if (name := name_of(samples, value)) is None else str(name)


def _complete(samples: Entries, value: Any, argument: str) -> Any:
    values = samples.align(value, argument)
    if values.dtype.kind == "O" and not isinstance(values.dtype, pd.CategoricalDtype):
        values = pd.Series(values).infer_objects().array
    kind = values.dtype.kind
    if kind in "cmM" and argument != "blocks":
        raise ValueError(f"{argument} must hold real numbers or labels, not {values.dtype}. Convert it to either.")
    missing = np.array(pd.isna(values))
    if kind == "f":
        missing |= np.isinf(pd.Series(values).to_numpy(dtype=float, na_value=np.nan))
    if missing.any():
        raise ValueError(
            f"{argument} is missing or infinite for {counted(int(missing.sum()), 'sample')}: "
            f"{samples.examples(missing, values)}. Drop those samples."
        )
    return values


def _read_x(samples: Entries, x: Any) -> tuple[Kind, Array]:
    values = _complete(samples, x, "x")
    labels = factorize(values, None)
    if len(labels.keys) == 1:
        raise ValueError(f"x is {quote(labels.keys[0])} for every sample. For a one-sample test, leave x out.")
    if len(labels.keys) == 2:
        return "two-sample t", labels.codes
    if values.dtype.kind in "fiu":
        return "slope t", np.asarray(values, float)
    _check_levels("x", labels)
    return "F", labels.codes


def _check_levels(argument: str, labels: Labels) -> None:
    if len(labels.keys) > MOST_LEVELS:
        raise ValueError(
            f"{argument} has {len(labels.keys):,} different labels, and may have at most {MOST_LEVELS:,}. "
            "If they are numbers, convert them with pd.to_numeric."
        )


def _split_covariates(samples: Entries, covariates: Any) -> list[Any]:
    """One by one, from a name, an array, a table or a list of them."""
    if isinstance(covariates, list) and not covariates:
        return []
    if isinstance(covariates, pd.DataFrame | xr.Dataset):
        return [column for _, column in covariates.items()]
    if isinstance(covariates, xr.DataArray) and covariates.ndim == 2:
        ours = getattr(getattr(samples, "array", None), "dims", covariates.dims)[0]
        return list(covariates.transpose(..., ours, missing_dims="ignore"))
    if isinstance(covariates, np.ndarray) and covariates.ndim == 2:
        return list(covariates.T)
    return split_design(samples, covariates)


def _covariate_rows(samples: Entries, covariate: Any) -> Floats:
    """The covariate itself, or an indicator of each of its levels but the first."""
    values = _complete(samples, covariate, "covariates")
    if values.dtype.kind in "fiub":
        return np.asarray(values, float)[None]
    labels = factorize(values, None)
    _check_levels("covariates", labels)
    return (labels.codes == np.arange(1, len(labels.keys))[:, None]).astype(float)


def _read_blocks(samples: Entries, blocks: Any) -> Ints:
    return cross([factorize(_complete(samples, each, "blocks"), None) for each in split_design(samples, blocks)]).codes
