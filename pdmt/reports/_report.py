"""The object that ``report`` returns."""

import os
from pathlib import Path
from typing import Any

from pdmt._messages import quote
from pdmt.reports._formats._excel import write_workbook
from pdmt.reports._formats._html import html_fragment, html_page
from pdmt.reports._formats._latex import latex
from pdmt.reports._formats._markdown import markdown, plain_text
from pdmt.reports._tables._cells import Document

Destination = str | os.PathLike[str]


class Report:
    """A methods paragraph, a summary and a table of results, made by ``.mt.report()``. A notebook displays it.

    Examples
    --------
    >>> print(pd.Series({"a": 0.0004, "b": 0.3}).mt.adjust().mt.report())
    We corrected 2 tests for multiple testing ...
    Results
    Test           p  Adjusted p  Discovery
    a     4.0 × 10⁻⁴  8.0 × 10⁻⁴  yes
    b          0.300       0.300  no
    """

    def __init__(self, document: Document) -> None:
        self._document = document

    def __repr__(self) -> str:
        return plain_text(self._document)

    def _repr_html_(self) -> str:
        return html_fragment(self._document)

    @property
    def methods(self) -> str:
        """A paragraph for a paper; with several results, one for each, parted by blank lines.

        Examples
        --------
        >>> print(pdmt.datasets.benjamini_hochberg_1995().mt.adjust(method="holm").mt.report().methods)
        We corrected 15 tests for multiple testing with the Holm step-down procedure (Holm, 1979). The procedure
        controls the family-wise error rate (FWER) at 0.05, under any dependence between the tests. The p-values
        were assumed to be valid. Of the 15 null hypotheses, 3 were rejected. The computations used pdmt ...
        """
        return "\n\n".join(self._document.paragraphs)

    def to_html(self, path: Destination | None = None) -> str | None:
        """Give a whole HTML page, which needs no other file.

        Parameters
        ----------
        path : str or path, optional
            A file to write, in UTF-8.

        Returns
        -------
        str or None
            The text, unless it was written.

        Examples
        --------
        >>> pd.Series([0.01, 0.3]).mt.adjust().mt.report().to_html()
        '<!DOCTYPE html>...</html>\\n'
        """
        return _deliver(html_page(self._document), path)

    def to_markdown(self, path: Destination | None = None) -> str | None:
        """Give Markdown, with tables as GitHub and Pandoc read them.

        Parameters
        ----------
        path : str or path, optional
            A file to write, in UTF-8.

        Returns
        -------
        str or None
            The text, unless it was written.

        Examples
        --------
        >>> print(pd.Series({"a|b": 0.01}).mt.adjust().mt.report().to_markdown())
        ## Methods
        ...
        | Test |     p | Adjusted p | Discovery |
        | :--- | ----: | ---------: | :-------- |
        | a\\|b | 0.010 |      0.010 | yes       |
        """
        return _deliver(markdown(self._document), path)

    def to_latex(self, path: Destination | None = None) -> str | None:
        """Give LaTeX to put in a document that loads booktabs, and longtable if a table is long.

        Parameters
        ----------
        path : str or path, optional
            A file to write.

        Returns
        -------
        str or None
            The text, unless it was written.

        Examples
        --------
        >>> print(pd.Series({"a_b & 5%": 0.01}).mt.adjust().mt.report().to_latex())
        % Needs \\usepackage{booktabs}
        ...
        a\\_b \\& 5\\% & 0.010 & 0.010 & yes \\\\
        ...
        """
        return _deliver(latex(self._document), path)

    def to_excel(self, path: Any) -> None:
        """Write a workbook with the results, the summary, the paragraph and the record, each on its own sheet.

        Numbers are stored unrounded. This needs the ``report`` extra.

        Parameters
        ----------
        path : str, path or binary file
            A name must end in ``.xlsx``.

        Examples
        --------
        >>> pd.Series([0.01, 0.3]).mt.adjust().mt.report().to_excel("table1.xlsx")
        >>> pd.read_excel("table1.xlsx")
           Row     p  Adjusted p Discovery
        0    0  0.01        0.02       yes
        1    1  0.30        0.30        no
        """
        if not hasattr(path, "write"):
            path = _as_path(path)
            if path.suffix.lower() != ".xlsx":
                raise ValueError(f"path must end in .xlsx, or Excel will not open it, not {quote(path.name)}.")
        write_workbook(self._document, path)


def _as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file, not {quote(path)}.")
    return Path(path).expanduser()


def _deliver(text: str, path: Destination | None) -> str | None:
    if path is None:
        return text
    _as_path(path).write_text(text, encoding="utf-8")
    return None
