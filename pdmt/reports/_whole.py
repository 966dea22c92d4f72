"""The content of a workbook, which holds every row and column. It is made only when one is written."""

from dataclasses import replace
from typing import Any

import xarray as xr

from pdmt._messages import warn
from pdmt.labelled._containers._base import Container
from pdmt.labelled._containers._indexes import in_pandas_dtype
from pdmt.labelled._containers._open import open_container
from pdmt.reports._document import make_document
from pdmt.reports._formats._excel import MOST_ROWS, check_size
from pdmt.reports._request import DefaultRows, Request
from pdmt.reports._tables._cells import Document


def _snapshot(table: Any) -> Any:
    if not isinstance(table, xr.Dataset):
        return table.copy()
    # One by one, since older versions of xarray cannot copy pandas' own dtypes deeply.
    copied = table.copy(deep=False)
    for name, variable in copied.variables.items():
        if name not in table.xindexes and not isinstance(variable, xr.IndexVariable):
            typed = in_pandas_dtype(variable)
            variable.data = (variable.data if typed is None else typed).copy()
    return copied


class Whole:
    def __init__(self, container: Container, request: Request, printed: Document) -> None:
        table, self._request = container.table, replace(request, is_workbook=True)
        if isinstance(table, xr.Dataset):
            written = [name for record in printed.records.values() for name in record["columns"] if name in table]
            dims = {dim for name in written for dim in table[name].dims}
            table = table.drop_dims(set(table.dims) - dims)
        self._n_rows = max(each.n_entries or each.n_rows for each in printed.results)
        # A copy, so that later edits of the data cannot make the workbook differ from the rest of the report.
        self._table = _snapshot(table) if self._n_rows <= MOST_ROWS else table.copy(deep=False)

    def document(self, has_results: bool) -> Document:
        request, container = self._request, open_container(self._table)
        if not has_results and self._n_rows > MOST_ROWS:
            return make_document(container, replace(request, max_rows=min(request.max_rows or MOST_ROWS, MOST_ROWS)))
        if request.max_rows is None:
            check_size(self._n_rows)
        if not isinstance(request.max_rows, DefaultRows):
            return make_document(container, request)
        if self._n_rows <= MOST_ROWS:
            return make_document(container, replace(request, max_rows=None))
        # One row more than fits, so that too many discoveries are an error and not a cut.
        document = make_document(container, replace(request, max_rows=MOST_ROWS + 1))
        if any(table.n_rows > MOST_ROWS for table in document.results):
            check_size(self._n_rows)
        warn(
            f"A sheet of Excel holds {MOST_ROWS:,} rows, and the table has {self._n_rows:,}, so the workbook lists "
            "the discoveries alone. Give the report max_rows= to say that this is meant, and save the whole result "
            "with to_parquet(), to_csv() or to_netcdf()."
        )
        return document
