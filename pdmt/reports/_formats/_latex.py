"""A report as a LaTeX fragment with booktabs tables."""

import math
import re
from itertools import islice

from pdmt._bibliography._works import reference_list, without_accents
from pdmt.reports._formats._latex_text import latex_text
from pdmt.reports._tables._cells import Column, Document, Table

# A longer table may not fit on a page, so it becomes a longtable.
_MOST_FLOATING_LINES = 30
# How many characters of each size may make a line: small type must fit a plain article, the smallest a page with
# margins of an inch. The table is centred, so what is wider stands out evenly.
_SIZES = (("small", 70), ("footnotesize", 77), ("scriptsize", 112), ("tiny", 135))
# In characters.
_GAP = 1.8
_NARROWEST_TEXT = 22
_EMS_PER_CHARACTER = 0.53
_LONGEST_WORD = 30
# The caption of a longtable would be in the table's small type.
_FULL_SIZE_CAPTION = r"\expandafter\def\expandafter\tablename\expandafter{\expandafter\normalsize\tablename}"
# LaTeX numbers its tables itself.
_NUMBERED = re.compile(r"^Table \d+[.:] +")
_LETTER_P = re.compile(r"(?<![^ ])[pP](?= |$|\\strut)")
_CODE_POINT = re.compile(r"\{\[\}U\+")


def latex(document: Document) -> str:
    tables = [_table(table, _label(document, table), document.has_italic_p) for table in document.tables]
    packages = "booktabs,longtable" if any(r"\begin{longtable}" in table for table in tables) else "booktabs"
    blocks = [f"% Needs \\usepackage{{{packages}}}", *map(latex_text, document.paragraphs), *tables]
    if document.references:
        start = r"\noindent\hangindent=1.5em "
        listed = [start + _breakable(reference, _LONGEST_WORD) for reference in reference_list(document.references)]
        blocks += [r"\subsection*{References}", r"\begingroup\small\raggedright", *listed, r"\endgroup"]
    return "\n\n".join(blocks) + "\n"


def _label(document: Document, table: Table) -> str:
    """The LaTeX label, from the caption or the result's name, so that the tables of several reports differ."""
    words = table.title if table.has_caption else f"{list(document.records)[-1]} {table.title}"
    return "tab:" + "-".join(re.findall("[a-z0-9]+", without_accents(_NUMBERED.sub("", words)).lower()) or ["results"])


def _table(table: Table, label: str, has_italic_p: bool) -> str:
    size, widths = _layout(table.columns)
    columns = [_texts(column, width, has_italic_p) for column, width in zip(table.columns, widths, strict=True)]
    head, *body = (" & ".join(row) + r" \\" for row in zip(*columns, strict=True))
    n_marked = sum(table.marked)
    if 0 < n_marked < len(body) and all(table.marked[:n_marked]):
        body[n_marked - 1] += r" \addlinespace"
    alignment = "@{}" + "".join("r" if column.is_numeric else "l" for column in table.columns) + "@{}"
    caption = rf"\caption{{{latex_text(_NUMBERED.sub('', table.title))}}}\label{{{label}}}"
    setting = rf"\{size}\setlength{{\tabcolsep}}{{0.45em}}"
    top, notes = [r"\toprule", head, r"\midrule"], latex_text(" ".join([*table.footnotes, *table.notes]))
    note_size = r"\footnotesize" if size in ("small", "footnotesize") else r"\scriptsize"
    if _n_lines(table, widths) <= _MOST_FLOATING_LINES:
        start = [r"\begin{table}[htbp]", caption, r"\smallskip", setting, r"\sbox0{%"]
        lines = [rf"\begin{{tabular}}{{{alignment}}}", *top, *body, r"\bottomrule", r"\end{tabular}}"]
        # The notes are as wide as the table, unless that is narrow.
        width = r"\ifdim\wd0>0.6\linewidth\wd0\else0.6\linewidth\fi"
        below = [rf"\smallskip\centerline{{\parbox{{{width}}}{{{note_size}\raggedright {notes}}}}}"] * bool(notes)
        return "\n".join([*start, *lines, r"\centerline{\usebox0}", *below, r"\end{table}"])
    centring = r"\setlength{\LTleft}{0pt plus 1fil minus 1fil}\setlength{\LTright}{\LTleft}"
    start = [r"\begingroup", setting, centring, r"\setlength{\LTcapwidth}{\linewidth}"]
    start.append(_FULL_SIZE_CAPTION)
    start += [r"\setlength{\LTpost}{\smallskipamount}", rf"\begin{{longtable}}{{{alignment}}}"]
    repeated = [caption + r" \\", *top, r"\endfirsthead", *top, r"\endhead", r"\bottomrule", r"\endfoot"]
    below = [rf"\noindent{note_size} {notes}\par\bigskip"] * bool(notes)
    return "\n".join([*start, *repeated, *body, r"\end{longtable}", *below, r"\endgroup"])


def _n_lines(table: Table, widths: list[float]) -> int:
    """The lines of the table, counted only as far as is needed to tell that it is long."""
    return sum(
        max(math.ceil(_length(cell.text) / width) for cell, width in zip(row, widths, strict=True)) or 1
        for row in islice(table.rows, _MOST_FLOATING_LINES + 1)
    )


def _length(text: str) -> float:
    """The printed length in average characters. Capitals are wider, and a code point takes nine."""
    n_code_points = 0 if text.isascii() else len(_CODE_POINT.findall(latex_text(text)))
    return len(text) + 0.45 * sum(map(str.isupper, text)) + 8 * n_code_points


def _layout(columns: list[Column]) -> tuple[str, list[float]]:
    """The largest type at which the table fits, and each column's width. Headings wrap first, then long text."""
    wanted = [
        max(
            1,
            *(_length(word) + 1 for word in column.heading.split(" ")),
            *(_length(cell.text) for cell in column.cells),
        )
        for column in columns
    ]
    for size, line in _SIZES:
        for cap in range(line, _NARROWEST_TEXT - 1, -1):
            widths = [w if column.is_numeric else min(w, cap) for w, column in zip(wanted, columns, strict=True)]
            spare = line - sum(widths) - _GAP * (len(columns) - 1)
            if spare >= 0:
                return size, _unwrap_headings(columns, widths, spare)
    return size, widths


def _unwrap_headings(columns: list[Column], widths: list[float], spare: float) -> list[float]:
    whole = [max(width, _length(column.heading)) for column, width in zip(columns, widths, strict=True)]
    return whole if sum(whole) - sum(widths) <= spare else widths


def _texts(column: Column, width: float, has_italic_p: bool) -> list[str]:
    """The heading and the cells, each boxed if it must wrap."""
    side = r"\raggedleft" if column.is_numeric else r"\raggedright"

    def fitted(text: str, anchor: str) -> str:
        if _length(text) <= width:
            return latex_text(text)
        return (
            rf"\parbox[{anchor}]{{{width * _EMS_PER_CHARACTER:.1f}em}}{{{side}\strut {_breakable(text, width)}\strut}}"
        )

    heading = fitted(column.heading, "b")
    if has_italic_p:
        heading = _LETTER_P.sub(r"\\textit{\g<0>}", heading)
    return [heading, *(fitted(cell.text, "t") for cell in column.cells)]


def _breakable(text: str, width: float) -> str:
    """Let a word that is wider than its column break anywhere."""
    return " ".join(
        latex_text(word) if _length(word) <= width else r"\allowbreak{}".join(map(latex_text, word))
        for word in text.split(" ")
    )
