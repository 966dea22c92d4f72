"""A result that was saved while it was lazy. Its record has no checksum, so only its values can vouch for it."""

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from pdmt._messages import quote, warn, without_warnings
from pdmt.labelled._adjustment import Adjustment
from pdmt.labelled._containers._base import Record
from pdmt.labelled._containers._open import open_container
from pdmt.labelled._dask._job import LARGEST_IN_MEMORY
from pdmt.labelled._record._keys import as_name
from pdmt.labelled._record._origins import Origin
from pdmt.labelled._record._record import origins_of, rate_of
from pdmt.procedures._engine._claims import Claim

_STILL_THOSE = "that the values are still those of this record, which has no checksum to show it"
# The values may have been stored in single precision.
_ROUNDING = 1e-5


def fields_from_values(table: xr.Dataset, name: str, record: Record) -> dict[str, Any]:
    """The fields that the record lacks or overstates, as far as the values tell."""
    first = next(table[column] for column in record["columns"] if column in table)
    needed = f"{name}_reject"
    is_whole = first.size == record["n_entries"] and not record["options"].get("pool")
    if not (is_whole and _is_as_read(table, needed) and table[needed].dtype == bool):
        return unchecked(record)
    again = _corrected_again(table, name, record)
    if again is None:
        return unchecked(record) | _counts_as_found(table, name, record)
    expected = open_container(again).records()[name]
    if not all(_agree(table[column], again[column]) for column in record["columns"] if column in table):
        # With the checksum that the values should have, summaries and reports see that they are others.
        return unchecked(record) | {"checksum": expected["checksum"]}
    counts = {field: expected[field] for field in ("n_tests", "n_rejected", "n_families", "estimates")}
    # That vouches for the correction, but not for the test that gave the p-values.
    (origin,), (recorded,) = origins_of(expected), origins_of(record)
    if origin.test and origin.state == "intact":
        return counts | {"origins": expected["origins"]}
    if origin.state == "filtered" != recorded.state:
        return unchecked(record)
    p = again[as_name(record["source"])]
    if not _may_hide_masking(p, name, record):
        return counts | {"origins": unchecked(record)["origins"]}
    return unchecked(record) | ({} if _lacks_some_of_statistic(table, p) else counts)


def _may_hide_masking(p: xr.DataArray, name: str, record: Record) -> bool:
    """Whether some p-values could have been masked with no change to the others, as those of a whole family can."""
    shows_size = f"{name}_adj" in record["columns"] or "n_tests" in record["options"]
    if not shows_size or record["method"] == "none" or record["by"] is not None:
        return bool(p.isnull().any())
    return bool(p.isnull().all(record["dim"] or ...).any())


def _lacks_some_of_statistic(table: xr.Dataset, p: xr.DataArray) -> bool:
    return "statistic" in table and bool((table["statistic"].notnull() & p.isnull()).any())


def unchecked(record: Record) -> dict[str, Any]:
    """The claim and the origins of a record that nothing ties to the values."""
    claim = Claim(rate_of(record), record["assumptions"], record["guarantee"])
    claim = claim if record["guarantee"] == "none" else claim.assuming(_STILL_THOSE)
    origins = [_as_unchecked(origin).as_note() for origin in origins_of(record)]
    return {**claim.stated(), "assumptions": claim.assumptions, "origins": origins}


def _as_unchecked(origin: Origin) -> Origin:
    return replace(origin, state="unchecked") if origin.test and origin.state == "intact" else origin


def _is_as_read(table: xr.Dataset, name: Any) -> bool:
    """Whether a variable is as it was read from its file. Masking keeps its size and attrs, but drops its encoding."""
    return name in table and bool(table[name].encoding)


def _corrected_again(table: xr.Dataset, name: str, record: Record) -> xr.Dataset | None:
    """The recorded correction of the p-values that are there. None if the record does not hold all that it needs."""
    options, source, adjusted = dict(record["options"]), as_name(record["source"]), f"{name}_adj"
    # Of a null or a plan, the record has only a description.
    is_described = "null" in options or any(isinstance(each, dict) for each in options.values())
    if is_described or source not in table or table[source].size > LARGEST_IN_MEMORY:
        return None
    where = as_name(options.pop("where", None))
    if where is not None and where not in table and adjusted in table:
        where = table[adjusted].notnull().to_numpy()
    own = {"by": record["by"], "dim": record["dim"], "where": where, "scale": options.pop("scale", "p")}
    own |= {"alpha": record["alpha"], "n_tests": options.pop("n_tests", None)}
    # An argument that was an array, or a method that is not registered here, is refused.
    # Any warning was given when the result was computed.
    with contextlib.suppress(ValueError, TypeError), without_warnings():
        adjustment = Adjustment.checked(record["method"], options, adjusted=adjusted in record["columns"], **own)
        loaded = table.drop_vars(record["columns"], errors="ignore").assign({source: table[source].compute()})
        container = open_container(loaded)
        entries = container.entries(source)
        task = adjustment.task_on(adjustment.read_tests(container, entries), vets_choices=False)
        result = adjustment.run(task)
        counted = adjustment.record("adjustment", task, alpha=adjustment.alpha, **result.totals.for_record())
        return adjustment.store(container, entries, [name], [result.outputs], [counted]).table
    return None


def _agree(stored: xr.DataArray, expected: xr.DataArray) -> bool:
    if set(stored.dims) != set(expected.dims):
        return False
    return np.allclose(stored.transpose(*expected.dims), expected, rtol=_ROUNDING, atol=1e-37, equal_nan=True)


def _counts_as_found(table: xr.Dataset, name: str, record: Record) -> dict[str, Any]:
    """Count what is there. An entry that seems untested may have been masked before saving."""
    counts = {"n_rejected": table[f"{name}_reject"].sum()}
    tested = _tested(table, name, record)
    if tested is not None:
        counts |= _family_counts(tested, record)
    if tested is None or not tested.all():
        warn(
            f"The result {quote(name)} was saved while lazy, so its counts are taken from the file. They are too low "
            "if it was masked before saving. A correction of loaded data stores its own counts."
        )
    return {field: int(count) for field, count in xr.Dataset(counts).compute().items()}  # type: ignore[misc]


def _tested(table: xr.Dataset, name: str, record: Record) -> xr.DataArray | None:
    if _is_as_read(table, f"{name}_adj"):
        return table[f"{name}_adj"].notnull()
    source, where = record["source"], record["options"].get("where")
    needed = [source] if where is None else [source, where]
    if not all(_is_as_read(table, each) for each in needed) or table[source].dtype.kind not in "fiu":
        return None
    return table[source].notnull() if where is None else table[source].notnull() & (table[where] == np.True_)


def _family_counts(tested: xr.DataArray, record: Record) -> dict[str, Any]:
    declared = record["options"].get("n_tests")
    if record["by"] is not None or not set(record["dim"] or ()) <= set(tested.dims):
        return {} if declared else {"n_tests": tested.sum()}
    n_families = tested.any(record["dim"]).sum()
    return {"n_families": n_families, "n_tests": declared * n_families if declared else tested.sum()}
