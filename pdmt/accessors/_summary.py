"""The verb ``summary``."""

from typing import Any

import pandas as pd

from pdmt._messages import listing, warn
from pdmt.accessors._accessor import EVERY, verb
from pdmt.labelled._containers._open import open_container
from pdmt.labelled._dask import is_dask_table
from pdmt.labelled._dask._counts import complete_records
from pdmt.labelled._record._changes import has_changed
from pdmt.labelled._record._record import FIELDS, records_as_rows
from pdmt.procedures._engine._claims import ErrorRate


@verb(*EVERY)
def summary(data: Any) -> pd.DataFrame:
    """Show what was done to this object: the record of each result.

    The counts are those of the correction itself, whatever was filtered since. For a lazy result, this
    computes them. It warns where values were edited or added since.

    Returns
    -------
    DataFrame
        Indexed by result name, with the main fields of the record as columns. For cluster tests and TFCE,
        ``n_rejected`` counts features, such as voxels, and a column ``rejected_unit`` says so.

    Examples
    --------
    >>> result = pdmt.datasets.benjamini_hochberg_1995().mt.adjust().mt.adjust(method="holm")
    >>> result.mt.summary()[["alpha", "error_rate", "n_tests", "n_rejected"]]
            alpha error_rate  n_tests  n_rejected
    name
    p_bh     0.05        FDR       15           4
    p_holm   0.05       FWER       15           3
    """
    container = open_container(data.head(0) if is_dask_table(data) else data)
    records = complete_records(container)
    if not records:
        raise ValueError(
            "This object has no record of a pdmt result. Call .mt.adjust() first. merge and CSV files drop the "
            "record: copy it back with new.attrs = old.attrs, and save to parquet, netCDF or zarr to keep it."
        )
    if changed := [name for name, record in records.items() if has_changed(container, name, record)]:
        warn(
            f"The values of {listing(changed)} were changed or added to since, so the record may no longer describe "
            "them. groupby.apply and concat can leave the record of another run. Correct again, with by= for groups."
        )
    table = pd.DataFrame(records_as_rows(records), pd.Index(list(records), name="name"), list(FIELDS), dtype=object)
    # A count beside a None must not turn into a float.
    table = table.apply(lambda field: field if field.isna().any() else field.infer_objects())
    return with_units(table)


def with_units(table: pd.DataFrame) -> pd.DataFrame:
    """Where some ``n_rejected`` is no count of discoveries, a column beside it says what each counts."""
    rates = [ErrorRate.from_label(label or "") for label in table["error_rate"]]
    if not all(rate.is_about_each_test for rate in rates):
        units = [None if pd.isna(count) else rate.unit for rate, count in zip(rates, table["n_rejected"], strict=True)]
        table.insert(list(table).index("n_rejected") + 1, "rejected_unit", units)
    return table
