"""The verb ``report``."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, get_args

import pandas as pd

from pdmt._checks import check_choice, check_count
from pdmt._messages import quote
from pdmt.accessors._accessor import EVERY, verb
from pdmt.labelled._containers._open import open_container
from pdmt.reports._request import DefaultRows, DefaultSort, Request, Style, StyleName

if TYPE_CHECKING:
    from pdmt.reports._report import Report

_DEFAULT_ROWS = DefaultRows(1000)
_DEFAULT_SORT: Any = DefaultSort("p")
_MOST_DIGITS = 12


@verb(*EVERY)
def report(
    data: Any,
    name: str | Sequence[str] | None = None,
    *,
    columns: Any = None,
    max_rows: int | None = _DEFAULT_ROWS,
    caption: str | None = None,
    labels: Mapping[Any, str] | None = None,
    sort: Literal["p"] | None = _DEFAULT_SORT,
    digits: int | None = None,
    style: StyleName = "default",
) -> "Report":
    """Write up the results: a methods paragraph, a summary, a table of results with footnotes, and references.

    It takes corrections, intervals, tests with no correction, and the tables and selections of a ``PostHocBound``.
    Where rows were filtered or edited since, it says so.

    Parameters
    ----------
    name : str or list of str, optional
        The results to report, as ``summary`` names them. By default, all.
    columns : label or list of labels, optional
        Your own columns, variables or coordinates to show beside the results. By default a workbook has all, and
        a printed table those that look like identifiers, estimates and limits, and others up to five in all.
    max_rows : int or None
        A longer table lists only its discoveries, up to this number, and counts the rest. None lists all, as a
        workbook does unless you give this argument.
    caption : str, optional
        The caption of the table of results.
    labels : dict, optional
        New words for headings, by their present words or by the name of the column. Labels of rows may be
        replaced in the same way.
    sort : {"p", None}
        The discoveries first, by increasing p; or the order of the data. Unless it is given, a method that tests in
        order, such as ``fixed_sequence``, keeps the order of the data.
    digits : int, optional
        Significant digits of estimates and measurements, 3 by default. In the default style, also of p-values.
    style : {"default", "apa", "ama"}
        How p-values and intervals are printed: ``"apa"`` and ``"ama"`` follow those manuals, as in ``< .001``.

    Returns
    -------
    Report
        With ``methods``, ``references``, ``to_docx``, ``to_excel``, ``to_html``, ``to_latex``, ``to_markdown`` and
        ``to_bibtex``.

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
    from pdmt.reports._whole import Whole

    names = _as_list(list(name) if isinstance(name, tuple) else name)
    if names == []:
        raise ValueError("name is empty. List some results of .mt.summary(), or leave it out for all.")
    if not (caption is None or (isinstance(caption, str) and caption.strip())):
        raise ValueError(f"caption must be text, such as 'Table 2. Outcomes', not {quote(caption)}.")
    if not (sort is None or (isinstance(sort, str) and sort == "p")):
        raise ValueError(
            f"sort must be 'p' or None, not {quote(sort)}. For another order, sort the data and give None."
        )
    request = Request(
        names=names,
        columns=_as_list(columns),
        max_rows=max_rows
        if max_rows is None or isinstance(max_rows, DefaultRows)
        else check_count("max_rows", max_rows),
        caption=caption,
        labels=_checked_labels(labels),
        sort=sort,
        style=Style(check_choice("style", style, get_args(StyleName)), _checked_digits(digits)),
    )
    container = open_container(data)
    document = make_document(container, request)
    return Report(document, Whole(container, request, document))


def _checked_labels(labels: object) -> dict[Hashable, str]:
    given = labels.to_dict() if isinstance(labels, pd.Series) else {} if labels is None else labels
    if not (isinstance(given, Mapping) and all(isinstance(new, str) for new in given.values())):
        raise ValueError(f"labels must map headings to text, as in {{'Adjusted p': 'q'}}, not {quote(labels)}.")
    return dict(given)


def _checked_digits(digits: object) -> int | None:
    if digits is not None and check_count("digits", digits) > _MOST_DIGITS:
        raise ValueError(
            f"digits must be at most {_MOST_DIGITS}, not {quote(digits)}. A workbook holds all the digits."
        )
    return None if digits is None else check_count("digits", digits)


def _as_list(value: Any) -> list[Any] | None:
    if value is None:
        return None
    return list(value) if isinstance(value, list | pd.Index) else [value]
