"""``read_table``."""

import os
from typing import IO, Any

import pandas as pd

from pdmt._messages import quote


def read_table(
    path: str | os.PathLike[str] | IO[Any], *, sheet: str | int | None = None, **overrides: Any
) -> pd.DataFrame:
    """Read a table as people and programs save it: delimited text (compressed too), xlsx, xls, ods or parquet.

    The encoding, separator, decimal mark and header are found from the contents. A warning names whatever is skipped,
    such as a title, units, footnotes or totals. Where a file is ambiguous, an error names the override that settles it.
    Plain text needs no extra; workbooks and parquet need ``files``, which also makes large text files much faster.

    Parameters
    ----------
    path : str, path or open file
    sheet : str or int, optional
        A sheet's name, or its place from 0. It may be left out if only one sheet holds a table.
    **overrides
        Each states what would otherwise be found, and silences the warning about it.

        - ``encoding``, such as ``"cp1252"``; ``sep``, one character or ``"whitespace"``; ``decimal``, the decimal mark
        - ``skiprows``, the lines above the header; ``header_rows``, 0 if there is no header; ``units``, whether a row
          of units follows it; ``skipfooter``, the rows below the data that are not empty
        - ``row_names``, for a header that is one name short: True if the first column has none, False if the last
        - ``comment``, the text that starts a line to ignore; ``totals``, ``"keep"`` or ``"drop"``
        - ``quoting``, False if quotation marks are plain text; ``fill``, True to pad short rows with empty cells
        - ``text``, the columns to keep as typed; ``na_values``, further texts that mean no value, in any column.
          ``na_values=""`` confirms that the empty cells below a label have no value.

    Returns
    -------
    DataFrame
        A column holds numbers only if nothing is lost by that, so "007", "<0.001" and 1e-400 stay text, which
        ``adjust`` reads. Beside p-values too small for a float stands ``{name}_neglog10``. A first column with no name
        is the index. A workbook or parquet file that pdmt wrote gets its record back.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("trial.csv").write_text("id;effect;p\\n007;1,5;0,012\\nNA;-0,25;0,4\\n")
    >>> pdmt.read_table("trial.csv").mt.adjust()
        id  effect      p  p_bh_adj  p_bh_reject
    0  007    1.50  0.012     0.024         True
    1   NA   -0.25  0.400     0.400        False
    """
    from pdmt.files._delimited import read_delimited
    from pdmt.files._overrides import NAMES, Overrides
    from pdmt.files._parquet import read_parquet
    from pdmt.files._small_pvalues import with_exact_columns
    from pdmt.files._source import load
    from pdmt.files._workbook import read_workbook

    stated = Overrides.checked(overrides)
    kind, data = load(path)
    if kind == "workbook":
        return read_workbook(data, sheet, stated)
    if sheet is not None:
        raise ValueError(f"The file is no workbook, so it has no sheet {quote(sheet)}. Leave out sheet=.")
    if kind == "parquet":
        stated.refuse(NAMES, "parquet")
        return read_parquet(data)
    return with_exact_columns(read_delimited(data, stated))
