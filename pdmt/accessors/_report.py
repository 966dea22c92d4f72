"""The verb ``report``."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from pdmt._checks import check_count
from pdmt.accessors._accessor import EVERY, verb
from pdmt.labelled._containers._open import open_container

if TYPE_CHECKING:
    from pdmt.reports._report import Report


@verb(*EVERY)
def report(
    data: Any, name: str | Sequence[str] | None = None, *, columns: Any = None, max_rows: int | None = 1000
) -> "Report":
    """Write up the results: a methods paragraph, a summary per family, and a table with the discoveries first.

    It also takes the table of a ``PostHocBound``. Where rows were filtered after the correction, it says so.

    Parameters
    ----------
    name : str or list of str, optional
        The results to report, as ``summary`` names them. By default, all.
    columns : label or list of labels, optional
        Your own columns, variables or coordinates to show beside the results. By default, the first five.
    max_rows : int or None
        A longer table lists only its discoveries, up to this number, and counts the rest. None lists all.

    Returns
    -------
    Report
        With ``methods``, ``to_html``, ``to_markdown``, ``to_latex`` and ``to_excel``.

    Examples
    --------
    >>> genes = pd.DataFrame({"p": [0.3, np.nan, 0.00002]}, index=pd.Index(["TP53", "MYC", "EGFR"], name="gene"))
    >>> genes.mt.adjust("p", "bh").mt.report()
    We corrected 2 tests for multiple testing with the Benjamini–Hochberg procedure ...
    Results
    gene           p  Adjusted p  Discovery
    EGFR  2.0 × 10⁻⁵  4.0 × 10⁻⁵  yes
    TP53       0.300       0.300  no
    MYC                           not tested
    """
    from pdmt.reports._document import make_document
    from pdmt.reports._report import Report

    names = _as_list(list(name) if isinstance(name, tuple) else name)
    if names == []:
        raise ValueError("name is empty. List some results of .mt.summary(), or leave it out for all.")
    limit = None if max_rows is None else check_count("max_rows", max_rows)
    return Report(make_document(open_container(data), names, _as_list(columns), limit))


def _as_list(value: Any) -> list[Any] | None:
    if value is None:
        return None
    return list(value) if isinstance(value, list | pd.Index) else [value]
