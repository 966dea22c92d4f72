"""Exact tests of counts that stand in a container: reading the counts, and storing the p-values with their record."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._checks import check_choice, check_seed, is_number
from pdmt._messages import unknown_name
from pdmt._types import Bools, Floats
from pdmt.labelled._containers._base import Container, Entries
from pdmt.labelled._containers._open import open_container
from pdmt.labelled._inputs._arguments import read_numbers, refuse_entries
from pdmt.labelled._record._exact_tests import QUANTITIES, exact_test_origin
from pdmt.labelled._record._keys import as_name
from pdmt.labelled._record._origins import leave_origin
from pdmt.labelled._record._outdated import drop_outdated
from pdmt.labelled._record._record import make_test_record, plain
from pdmt.labelled._record._store import NewColumn, read_records, result_name, store
from pdmt.nulls._discrete._counted import CountedNull, Counts, are_present, check_two_sided, select
from pdmt.nulls._discrete._exact import ExactTests

# The name under which a Dataset holds the layout of the tests until their p-values are stored.
_LAYOUT = "<counts>"


def is_name(entries: Entries, value: Any) -> bool:
    """Whether a count names a column. A whole number does if a column has that label; a float never does."""
    return not isinstance(value, float | np.floating | bool) and entries.has(value)


def read_counts(null: CountedNull, entries: Entries, wanted: Bools | None = None) -> Counts:
    """The checked arguments of a test, flat, with NaN where they are missing or not wanted."""
    counts = {name: _read(entries, value, name) for name, value in null._arguments.items()}
    if wanted is not None:
        counts = {name: np.where(wanted, values, np.nan) for name, values in counts.items()}
    null._check(counts, lambda bad, values, rule: refuse_entries(entries, bad, values, rule))
    return counts


def _read(entries: Entries, value: Any, argument: str) -> Floats:
    if _is_constant(entries, value):
        return np.full(entries.size, float(value))
    return read_numbers(entries, value, argument)


def _is_constant(entries: Entries, value: Any) -> bool:
    return is_number(value) and not is_name(entries, value)


def run_test(
    data: Any, kind: Any, arguments: dict[str, Any], alternative: Any, two_sided: Any, variant: Any, rng: Any, name: Any
) -> Any:
    """The container with the p-values of a `CountedNull` of this kind, and a record from which to rebuild it."""
    variant = check_choice("variant", variant, QUANTITIES)
    if rng is not None and variant != "randomized":
        raise ValueError("rng is only for variant='randomized'. Leave it out, or choose that variant.")
    seed = check_seed("rng", rng) if variant == "randomized" else None
    name = "p" if name is None else name
    null = kind(**arguments, alternative=alternative, two_sided=two_sided)
    check_two_sided(two_sided, alternative, variant)
    container, entries = _layout(data, arguments)
    name = result_name(entries, null._verb, name)
    counts = read_counts(null, entries)
    present = are_present(counts)
    p = np.full(entries.size, np.nan)
    p[present] = _pvalues(null._tests(select(counts, present)), variant, seed)

    # A record holds no data per test. Counts that it cannot name become columns, and so follow their rows.
    replaced = read_records(container).get(name, {}).get("columns", [])
    kept = {key: f"{name}_{key}" for key, value in arguments.items() if not _can_record(entries, value, replaced)}
    recorded = {**arguments, **kept}
    options = {**recorded, "alternative": null._alternative, "variant": variant, "rng": seed}
    options |= {"two_sided": two_sided} if two_sided == "doubled" else {}
    source = [plain(value) for value in recorded.values() if not _is_constant(entries, value)]
    origin = exact_test_origin(null._verb, plain(options), source)
    record = make_test_record(entries, null._verb, origin, n_tests=present.sum(), options=options) | {"source": source}
    columns = {name: NewColumn(p, "p-value")}
    columns |= {column: NewColumn(counts[key].copy(), f"argument {key}") for key, column in kept.items()}
    stored = store(container, entries, name, columns, record)
    table = stored.table
    leave_origin(stored.entries(stored.key_of(name)), origin)
    if name in replaced and name in container.taken_names():
        table = drop_outdated(table, name, container.table[name])
    return table.drop_vars(_LAYOUT) if isinstance(table, xr.Dataset) else table


def _pvalues(tests: ExactTests, variant: str, seed: int | None) -> Floats:
    beyond, p = tests.tails()
    if variant == "standard":
        return p
    if variant == "mid":
        return (beyond + p) / 2
    # The draws must not repeat those that made the data, which users often seed with the same number.
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=tuple(b"randomized")))
    return p - rng.random(p.size) * (p - beyond)


def _can_record(entries: Entries, value: Any, replaced: list[str]) -> bool:
    if _is_constant(entries, value):
        return bool(np.isfinite(float(value))) and plain(value) == value
    return is_name(entries, value) and value not in replaced and as_name(plain(value)) == value


def _layout(data: Any, arguments: dict[str, Any]) -> tuple[Container, Entries]:
    """A test per row of a DataFrame. In a Dataset, one per combination of the dimensions that the counts have."""
    if isinstance(data, xr.Dataset):
        for key, value in arguments.items():
            if isinstance(value, str) and value not in data.variables and value not in data.dims:
                raise unknown_name(f"variable for {key}:", value, data.variables)
        dims = _dimensions(data, list(arguments.values()))
        data = data.assign({_LAYOUT: (dims, np.broadcast_to(False, [data.sizes[dim] for dim in dims]))})
    container = open_container(data)
    entries = container.entries(_LAYOUT)
    entries.title = "the data" if isinstance(data, pd.DataFrame) else "the grid of tests"
    return container, entries


def _dimensions(data: xr.Dataset, values: list[Any]) -> list[Hashable]:
    arrays = [data[value] if pd.api.types.is_hashable(value) and value in data.variables else value for value in values]
    labelled = sorted((array for array in arrays if isinstance(array, xr.DataArray)), key=lambda array: -array.ndim)
    dims = [dim for dim in dict.fromkeys(dim for array in labelled for dim in array.dims) if dim in data.dims]
    return (
        dims if dims or all(isinstance(array, xr.DataArray) or is_number(array) for array in arrays) else [*data.dims]
    )
