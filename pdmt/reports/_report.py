"""The object that ``report`` returns."""

import io
import os
import shutil
import tempfile
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeAlias, cast

from pdmt._checks import check_choice
from pdmt._messages import listing, quote

# ``import pdmt`` loads this module for the class, so the formats load when they are used.
if TYPE_CHECKING:
    from pdmt.reports._tables._cells import Document
    from pdmt.reports._whole import Whole

Destination: TypeAlias = str | os.PathLike[str]
Parts: TypeAlias = str | Sequence[str] | None

_IN_MEMORY = 2**23
# The field of a document that holds each part.
_PARTS = {
    "methods": "paragraphs",
    "summary": "summaries",
    "families": "families",
    "results": "results",
    "references": "references",
}


class Report:
    """A methods paragraph, tables and references, made by ``.mt.report()``. A notebook displays it.

    Examples
    --------
    >>> print(pd.Series({"a": 0.0004, "b": 0.3}).mt.adjust().mt.report())
    We corrected 2 tests for multiple testing ...
    Results
    Test           p  Adjusted p  Discovery
    a     4.0 × 10⁻⁴  8.0 × 10⁻⁴  yes
    b          0.300       0.300  no
    """

    def __init__(self, document: "Document", whole: "Whole") -> None:
        self._document, self._whole = document, whole

    def __repr__(self) -> str:
        from pdmt.reports._formats._markdown import plain_text

        return plain_text(self._document)

    def _repr_html_(self) -> str:
        from pdmt.reports._formats._html import html_fragment

        return html_fragment(self._document)

    @property
    def methods(self) -> str:
        """A paragraph for a paper; with several results, one for each, separated by blank lines.

        Examples
        --------
        >>> print(pdmt.datasets.benjamini_hochberg_1995().mt.adjust(method="holm").mt.report().methods)
        We corrected 15 tests for multiple testing with the Holm step-down procedure (Holm, 1979). The procedure
        controls the family-wise error rate (FWER) at 0.05, under any dependence between the tests. The p-values
        were assumed to be valid. Of the 15 null hypotheses, 3 were rejected. The computations used pdmt ...
        """
        return "\n\n".join(self._document.paragraphs)

    @property
    def references(self) -> list[str]:
        """The works that the report cites, in full and in alphabetical order.

        Examples
        --------
        >>> pd.Series([0.01, 0.3]).mt.adjust("holm").mt.report().references
        ['Holm, S. (1979). A simple sequentially rejective multiple test procedure. Scandinavian Journal of ...']
        """
        from pdmt._bibliography._works import reference_list

        return reference_list(self._document.references)

    def to_bibtex(self, path: Destination | None = None, *, parts: Parts = None) -> str | None:
        """Give the references as BibTeX entries.

        Parameters
        ----------
        path : str or path, optional
            A file to write.
        parts : str or list of str, optional
            As for the other formats. It must include "references".

        Returns
        -------
        str or None
            The text, unless it was written.

        Examples
        --------
        >>> print(pd.Series([0.01, 0.3]).mt.adjust("holm").mt.report().to_bibtex())
        @article{holm1979,
          author = {Holm, S.},
        ...
        """
        from pdmt.reports._formats._bibtex import bibtex

        if "references" not in _checked_parts(parts):
            raise ValueError(f"BibTeX holds only the references, which parts={quote(parts)} lacks. Leave parts out.")
        return _deliver(bibtex(self._document.references), path)

    def to_html(self, path: Destination | None = None, *, parts: Parts = None) -> str | None:
        """Give a whole HTML page, which needs no other file.

        Parameters
        ----------
        path : str or path, optional
            A file to write, in UTF-8.
        parts : str or list of str, optional
            Any of "methods", "summary", "families", "results" and "references". By default, all.

        Returns
        -------
        str or None
            The text, unless it was written.

        Examples
        --------
        >>> pd.Series([0.01, 0.3]).mt.adjust().mt.report().to_html()
        '<!DOCTYPE html>...</html>\\n'
        """
        from pdmt.reports._formats._html import html_page

        return _deliver(html_page(_only(self._document, parts)), path)

    def to_markdown(self, path: Destination | None = None, *, parts: Parts = None) -> str | None:
        """Give Markdown, with tables as GitHub and Pandoc read them.

        Parameters
        ----------
        path : str or path, optional
            A file to write, in UTF-8.
        parts : str or list of str, optional
            Any of "methods", "summary", "families", "results" and "references". By default, all.

        Returns
        -------
        str or None
            The text, unless it was written.

        Examples
        --------
        >>> print(pd.Series({"a|b": 0.01}).mt.adjust().mt.report().to_markdown(parts="results"))
        ## Results
        <BLANKLINE>
        | Test |     p | Adjusted p | Discovery |
        | :--- | ----: | ---------: | :-------- |
        | a\\|b | 0.010 |      0.010 | yes       |
        <BLANKLINE>
        Corrected for 1 test with the Benjamini–Hochberg procedure ...
        """
        from pdmt.reports._formats._markdown import markdown

        return _deliver(markdown(_only(self._document, parts)), path)

    def to_latex(self, path: Destination | None = None, *, parts: Parts = None) -> str | None:
        """Give LaTeX to put in a document that loads booktabs, and longtable if a table is long.

        Each table has a caption, and a label made from it, such as ``tab:sore-throat``.

        Parameters
        ----------
        path : str or path, optional
            A file to write.
        parts : str or list of str, optional
            Any of "methods", "summary", "families", "results" and "references". By default, all.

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
        from pdmt.reports._formats._latex import latex

        return _deliver(latex(_only(self._document, parts)), path)

    def to_docx(self, path: Destination | IO[bytes], *, parts: Parts = None) -> None:
        """Write a Word document, with tables that are ruled as in print and repeat their headings on each page.

        A table may have 10,000 rows. This needs the ``report`` extra.

        Parameters
        ----------
        path : str, path or binary file
            A name must end in ``.docx``.
        parts : str or list of str, optional
            Any of "methods", "summary", "families", "results" and "references". By default, all.

        Examples
        --------
        >>> report = pd.Series({"pain": 0.01, "cough": 0.3}).mt.adjust("holm").mt.report(caption="Table 2. Outcomes")
        >>> report.to_docx("table2.docx", parts="results")
        """
        from pdmt.reports._formats._docx import word_file

        target = _binary_target(path, ".docx", "Word")
        _copy(io.BytesIO(word_file(_only(self._document, parts))), target)

    def to_excel(self, path: Destination | IO[bytes], *, parts: Parts = None) -> None:
        """Write a workbook with the results, the summary, the paragraph and the record, each on its own sheet.

        It holds every row and column, unless the report was given ``max_rows`` or ``columns``. Numbers are stored
        unrounded, and ``pdmt.read_table`` reads the result back. This needs the ``report`` extra.

        Parameters
        ----------
        path : str, path or binary file
            A name must end in ``.xlsx``.
        parts : str or list of str, optional
            Any of "methods", "summary", "families", "results" and "references". By default, all.

        Examples
        --------
        >>> pd.Series([0.01, 0.3]).mt.adjust().mt.report().to_excel("table1.xlsx")
        >>> pd.read_excel("table1.xlsx")
           Row     p  Adjusted p Discovery
        0    0  0.01        0.02       yes
        1    1  0.30        0.30        no
        """
        from pdmt.reports._formats._excel import write_workbook

        target = _binary_target(path, ".xlsx", "Excel")
        document = _only(self._whole.document(has_results="results" in _checked_parts(parts)), parts)
        # A failure must not leave half a workbook in the place of an earlier one.
        with tempfile.SpooledTemporaryFile(_IN_MEMORY) as file:
            write_workbook(document, file)
            _copy(file, target)


def _checked_parts(parts: Parts) -> list[str]:
    listed = list(_PARTS) if parts is None else list(parts) if isinstance(parts, list | tuple | set) else [parts]
    return [check_choice("part in parts:", part, _PARTS) for part in listed]


def _only(document: "Document", parts: Parts) -> "Document":
    chosen, present = _checked_parts(parts), [part for part, field in _PARTS.items() if getattr(document, field)]
    if set(chosen).isdisjoint(present):
        raise ValueError(f"parts={quote(parts)} leaves nothing to write. This report has {listing(present, 5)}.")
    emptied: dict[str, Any] = {field: [] for part, field in _PARTS.items() if part not in chosen}
    return replace(document, **emptied)


def _binary_target(path: Destination | IO[bytes], suffix: str, program: str) -> Path | IO[bytes]:
    if hasattr(path, "write"):
        return cast(IO[bytes], path)
    target = _as_path(path)
    if target.suffix.lower() != suffix:
        raise ValueError(f"path must end in {suffix}, or {program} will not open it, not {quote(target.name)}.")
    return target


def _copy(source: IO[bytes], target: Path | IO[bytes]) -> None:
    source.seek(0)
    with target.open("wb") if isinstance(target, Path) else nullcontext(target) as file:
        shutil.copyfileobj(source, file)


def _as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file, not {quote(path)}.")
    return Path(path).expanduser()


def _deliver(text: str, path: Destination | None) -> str | None:
    if path is None:
        return text
    _as_path(path).write_text(text, encoding="utf-8")
    return None
