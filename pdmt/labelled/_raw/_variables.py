"""The variables of a design: a number or a label per sample."""

import datetime
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._messages import counted, listing, quote, warn
from pdmt._types import Bools, Floats, Ints
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._containers._indexes import labels_along
from pdmt.labelled._inputs._arguments import Labels, factorize, name_of
from pdmt.labelled._raw._samples import split_design

# Each level is a column of the design, whose decomposition is cubic.
MOST_LEVELS = 1000
_NAME_OF_TIME = re.compile(r"(time|date|year|month|week|day)s?$", re.IGNORECASE)
_DAYS_PER_YEAR = {"360_day": 360, "365_day": 365, "noleap": 365, "366_day": 366, "all_leap": 366}


@dataclass(frozen=True)
class Variable:
    # The argument that gave it, and its own name if it has one.
    argument: str
    name: str | None
    # A NumPy or pandas array. Dates have become years.
    values: Any
    was_dates: bool = False

    @property
    def title(self) -> str:
        return self.argument if self.argument == "x" or self.name is None else f"{self.argument} {quote(self.name)}"

    @property
    def is_numeric(self) -> bool:
        return self.values.dtype.kind in "fiub"

    def missing(self) -> Bools:
        return ~np.isfinite(self.numbers()) if self.values.dtype.kind == "f" else np.array(pd.isna(self.values))

    def numbers(self) -> Floats:
        return pd.Series(self.values).to_numpy(dtype=float, na_value=np.nan)

    def labels(self) -> Labels:
        labels = factorize(self.values, None)
        if len(labels.keys) > MOST_LEVELS:
            raise ValueError(
                f"{self.title} has {len(labels.keys):,} different labels, and may have at most {MOST_LEVELS:,}. "
                "If they are numbers, convert them with pd.to_numeric."
            )
        return labels

    def regressors(self) -> Floats:
        """Rows: the variable itself, or an indicator of each of its levels but the first."""
        return self.numbers()[None] if self.is_numeric else indicators(self.labels())

    def take(self, rows: Ints | None) -> "Variable":
        """Keep these samples. Whole numbers that were floats only for their gaps become integers, and may be codes."""
        if rows is None:
            return self
        if self.values.dtype.kind == "f" and not self.was_dates and self.missing().any():
            numbers = self.numbers()[rows]
            if (np.abs(numbers) < 2**53).all() and (np.rint(numbers) == numbers).all():
                return replace(self, values=numbers.astype(np.int64))
        return replace(self, values=self.values[rows])


def indicators(labels: Labels) -> Floats:
    return (labels.codes == np.arange(1, len(labels.keys))[:, None]).astype(float)


def read_variable(samples: Entries, value: Any, argument: str, as_labels: bool) -> Variable:
    values, name = samples.align(value, argument), name_of(samples, value)
    if values.dtype.kind == "O" and not isinstance(values.dtype, pd.CategoricalDtype):
        values = pd.Series(values).infer_objects().array
    years = None if as_labels else _elapsed_years(values)
    if values.dtype.kind == "c" and not as_labels:
        raise ValueError(f"{argument} must hold real numbers or labels, not {values.dtype}. Convert it to either.")
    return Variable(
        argument, None if name is None else str(name), values if years is None else years, years is not None
    )


def _elapsed_years(values: Any) -> Floats | None:
    """The years since the earliest date. None for what is neither dates nor durations."""
    if values.dtype.kind not in "mMO" or isinstance(values.dtype, pd.CategoricalDtype):
        return None
    series = pd.Series(values)
    series = series.dt.to_timestamp() if isinstance(series.dtype, pd.PeriodDtype) else series
    if series.dtype.kind in "mM":
        elapsed = series if series.dtype.kind == "m" else series - series.min()
        return elapsed.dt.total_seconds().to_numpy(dtype=float, na_value=np.nan) / (365.25 * 86400)
    dates = series.dropna()
    # The dates of climate models have calendars of their own.
    if dates.empty or not all(isinstance(each, datetime.date) or hasattr(each, "calendar") for each in dates):
        return None
    first = dates.min()
    seconds = series.map(lambda date: (date - first).total_seconds(), na_action="ignore").to_numpy(float)
    return seconds / (_DAYS_PER_YEAR.get(getattr(first, "calendar", ""), 365.25) * 86400)


def order_in_time(samples: Entries, rows: Ints | None, variables: list[Variable]) -> Ints | None:
    """The order of samples that each have a time of their own, by a variable or by the name "time". Else None."""
    times = [each for each in variables if each.was_dates or (each.is_numeric and _NAME_OF_TIME.match(each.name or ""))]
    for each in times:
        if np.unique(numbers := each.numbers()).size == numbers.size:
            return numbers.argsort()
    index = samples.table.index if isinstance(samples.table, pd.DataFrame) else None
    is_series = isinstance(index, pd.DatetimeIndex) or "time" in getattr(getattr(samples, "array", None), "dims", ())
    return np.arange(samples.size if rows is None else rows.size) if is_series and not times else None


def split_columns(samples: Entries, columns: Any) -> list[Any]:
    """The single variables in a name, an array, a table or a list of them."""
    if isinstance(columns, list) and not columns:
        return []
    if isinstance(columns, pd.DataFrame | xr.Dataset):
        return [column for _, column in columns.items()]
    if isinstance(columns, xr.DataArray) and columns.ndim == 2:
        ours = getattr(getattr(samples, "array", None), "dims", columns.dims)[0]
        columns = columns.transpose(..., ours, missing_dims="ignore")
        across = columns.dims[0]
        names = labels_along(columns, across) if across in columns.xindexes else [columns.name] * len(columns)
        return [column.rename(name) for column, name in zip(columns, names, strict=True)]
    if isinstance(columns, np.ndarray) and columns.ndim == 2:
        return list(columns.T)
    return split_design(samples, columns)


def complete_rows(samples: Entries, variables: list[Variable], may_drop: bool) -> Ints | None:
    """The samples that have every variable; None if all do."""
    lacking = [(each, missing) for each in variables if (missing := each.missing()).any()]
    if not lacking:
        return None
    if not may_drop:
        variable, missing = lacking[0]
        raise ValueError(
            f"{variable.title} is missing or infinite for {counted(int(missing.sum()), 'sample')}: "
            f"{samples.examples(missing, variable.values)}. Drop those samples, or give nan_policy='omit'."
        )
    dropped = np.any([missing for _, missing in lacking], axis=0)
    names = listing([each.name or each.argument for each, _ in lacking], 5)
    if np.count_nonzero(~dropped) < 2:
        raise ValueError(f"Fewer than 2 samples have all of {names}. Leave out a variable that is mostly missing.")
    warn(
        f"{counted(int(dropped.sum()), 'sample is', 'samples are')} left out of every test, for lack of a finite "
        f"value of {names} (the first at {samples.label(int(dropped.argmax()))}). Drop such samples to silence this."
    )
    return np.flatnonzero(~dropped)
