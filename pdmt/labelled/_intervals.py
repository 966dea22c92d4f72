"""One call of ``intervals``: from estimates and standard errors to stored limits."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdmt._checks import check_alternative, check_fraction, is_number
from pdmt._messages import quote, unknown_name, warn
from pdmt._types import Alternative, Array, Bools, Floats
from pdmt.labelled._containers._base import Container, Entries
from pdmt.labelled._containers._open import open_container
from pdmt.labelled._inputs._arguments import read_mask, read_numbers, refuse_entries
from pdmt.labelled._inputs._call import Call, Task
from pdmt.labelled._inputs._options import describe_data
from pdmt.labelled._inputs._tests import computed_tests
from pdmt.labelled._record._checksum import checksum_of
from pdmt.labelled._record._origins import Origin
from pdmt.labelled._record._record import origins_of
from pdmt.labelled._record._store import NewColumn, fails_checksum, read_records, result_name, store
from pdmt.labelled._transforms import no_effect_of, transformed, warn_of_ratios
from pdmt.models._maximum import t_quantile, t_tail
from pdmt.nulls._joint._models import Gaussian
from pdmt.procedures._engine._family import ADJUSTED, REJECT
from pdmt.procedures._engine._run import run


@dataclass(frozen=True)
class _Estimates:
    """Flat, and NaN where not tested."""

    values: Floats
    se: Floats
    df: Floats
    alternative: Alternative

    def pvalues(self) -> Floats:
        t = self.values / self.se
        if self.alternative == "two-sided":
            return 2 * t_tail(np.abs(t), self.df)
        return t_tail(t if self.alternative == "greater" else -t, self.df)

    def limits(self, levels: Floats, reject: Bools) -> tuple[Floats, Floats]:
        """The limits of each interval, which misses its parameter with the probability of its level."""
        two_sided = self.alternative == "two-sided"
        margins = t_quantile(levels / 2 if two_sided else levels, self.df) * self.se
        # Rounding must not make an interval contradict its test.
        distances = np.abs(self.values) if two_sided else self.values * (1 if self.alternative == "greater" else -1)
        margins = np.where(
            reject, np.minimum(margins, np.nextafter(distances, -np.inf)), np.maximum(margins, distances)
        )
        open_end = np.where(np.isnan(margins), np.nan, np.inf)
        low = -open_end if self.alternative == "less" else self.values - margins
        return low, open_end if self.alternative == "greater" else self.values + margins


def add_intervals(
    data: Any,
    estimate: Any,
    se: Any,
    method: Any,
    *,
    df: Any = None,
    alpha: Any = 0.05,
    by: Any = None,
    dim: Any = None,
    where: Any = None,
    alternative: Any = None,
    null: Any = None,
    transform: Any = None,
    name: Any = None,
    p: Any = None,
    **options: Any,
) -> Any:
    """With ``p``, the column of the matching p-values, the result also has their adjusted values and rejections."""
    container = open_container(data)
    entries = _estimate_entries(container, estimate)
    # The df of a Gaussian model may be given to either.
    if isinstance(null, Gaussian) and null._df is None and (df is None or is_number(df)):
        null = null._with_df(np.inf if df is None else df)
    call = Call.of(
        "intervals", method, options if null is None else {**options, "null": null}, by=by, dim=dim, where=where
    )
    alpha, name = check_fraction("alpha", alpha), result_name(entries, call.method.name, name)
    if transform is not None and not callable(transform):
        raise ValueError(f"transform must be a function, such as np.exp, not {quote(transform)}.")
    known = _origin_of_estimates(container, entries)
    df = _settled_df(container, entries, df, null)
    estimates = _read_estimates(entries, se, df, _settled_side(alternative, null, known), where)
    warn_of_ratios(entries, estimates.values[~np.isnan(estimates.se)], transform)
    task = _read_task(call, container, entries, estimates, known, p)
    result = run(call.method, task.tests.problem(alpha), task.options)
    columns = _limit_columns(entries, estimates, result.outputs, transform)
    if p is not None:
        columns |= {each.suffix: NewColumn(result.outputs[each.suffix], each.meaning) for each in (ADJUSTED, REJECT)}
    own = {
        "se": describe_data(entries, se),
        "df": df if is_number(df) else describe_data(entries, df),
        "alternative": estimates.alternative,
        "transform": transform,
        "p": p,
    }
    totals = result.totals.for_record()
    if transform is not None and (no_effect := no_effect_of(transform, entries.size)) is not None:
        totals["estimates"]["no_effect"] = no_effect
    record = call.record("intervals", task, own, alpha=alpha, **totals)
    record |= {"source": describe_data(entries, estimate), "checksum": {"source": checksum_of(estimates.values)}}
    return store(container, entries, name, {f"{name}_{suffix}": new for suffix, new in columns.items()}, record).table


def _estimate_entries(container: Container, estimate: Any) -> Entries:
    if not isinstance(estimate, str | int | tuple) or estimate not in container.names():
        raise unknown_name(f"{container.noun} for estimate:", estimate, container.names())
    return container.entries(estimate)


def _origin_of_estimates(container: Container, entries: Entries) -> Origin | None:
    """The origin of the test that wrote these estimates, if one did."""
    for record in read_records(container).values():
        if record["kind"] == "test" and entries.key in record["columns"]:
            origin, values = origins_of(record)[0], read_numbers(entries, entries.name, "estimate")
            if not fails_checksum(record, {str(entries.key): values}):
                return origin
            return replace(origin, alternative=None, state="edited")
    return None


def _settled_side(alternative: Any, null: Any, known: Origin | None) -> Alternative:
    """The side of the intervals: by default that of the null or of the test, and otherwise two-sided."""
    of_null = getattr(null, "_alternative", None) if getattr(null, "_has_side", True) else None
    if alternative is None:
        return of_null or (known.alternative if known else None) or "two-sided"
    if of_null is not None and (check_alternative(alternative) == "two-sided") != (of_null == "two-sided"):
        raise ValueError(f"alternative={alternative!r}, but null has {of_null!r}. Give both the same alternative.")
    return check_alternative(alternative)


def _settled_df(container: Container, entries: Entries, df: Any, null: Any) -> Any:
    if isinstance(null, Gaussian) and null._df is not None:
        given = df if df is None or is_number(df) else read_numbers(entries, df, "df")
        if given is not None and not np.all(np.isnan(given) | np.isclose(given, null._df)):
            raise ValueError(f"df differs from that of null, {null._df:g}. Give the one df of the model to either.")
        return null._df
    if df is None and "df" in container.names():
        warn(
            f"The intervals use the normal distribution, and are too short if the {container.noun} 'df' holds the "
            "degrees of freedom. Give df='df', or df=np.inf to say that the normal distribution is meant."
        )
    return df


def _read_estimates(entries: Entries, se: Any, df: Any, alternative: Alternative, where: Any) -> _Estimates:
    values, errors = read_numbers(entries, entries.name, "estimate"), read_numbers(entries, se, "se")
    if entries.has(se) and se == entries.name:
        raise ValueError(f"se names the estimates themselves, the {entries.title}. Give their standard errors.")
    mask = read_mask(entries, where)
    tested = ~np.isnan(values) & ~np.isnan(errors) & (True if mask is None else mask)
    refuse_entries(entries, tested & np.isinf(values), values, "estimate must be finite")
    refuse_entries(entries, tested & ~((errors > 0) & (errors < np.inf)), errors, "se must be finite and above 0")
    if df is None or is_number(df):
        degrees = np.full(entries.size, np.inf if df is None else float(df))
    else:
        degrees = read_numbers(entries, df, "df")
    refuse_entries(entries, tested & ~(degrees > 0), degrees, "df must be above 0")
    return _Estimates(values, np.where(tested, errors, np.nan), np.where(tested, degrees, np.nan), alternative)


def _read_task(
    call: Call, container: Container, entries: Entries, estimates: _Estimates, known: Origin | None, p: Any
) -> Task:
    if p is not None:
        return call.read(container, container.entries(p))
    is_z = not np.isfinite(estimates.df).any()
    law = "the standard normal distribution" if is_z else "a t distribution"
    assumption = f"that each estimate's error, over its standard error, follows {law}"
    origin = Origin(f"the given standard errors and {law}", quantity="the intervals", is_gaussian=is_z)
    origin = known or origin
    assumptions = (*origin.assumptions, *[assumption] * (known is None or is_z))
    if is_z:
        # Standard errors are estimated, as in a logistic model, so the normal distribution is a limit.
        origin = replace(origin, guarantee="asymptotic") if origin.guarantee == "finite-sample" else origin
    origin = replace(origin, assumptions=assumptions, alternative=estimates.alternative)
    families = {"by": call.by, "dim": call.dim, "where": call.where}
    return call.task_on(computed_tests(container, entries, estimates.pvalues(), origin, **families))


def _limit_columns(
    entries: Entries, estimates: _Estimates, outputs: dict[str, Array], transform: Callable[[Floats], Any] | None
) -> dict[str, NewColumn]:
    low, high = estimates.limits(outputs["level"], outputs["reject"])
    columns = {}
    if transform is not None:
        centre, low, high = transformed(entries, transform, estimates.values, low, high)
        columns["estimate"] = NewColumn(centre, "transformed estimate")
    return columns | {"low": NewColumn(low, "lower limit"), "high": NewColumn(high, "upper limit")}
