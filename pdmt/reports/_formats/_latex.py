"""A report as a LaTeX fragment with booktabs tables."""

import math
import re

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
_CODE_POINT = re.compile(r"\{\[\}U\+")


def latex(document: Document) -> str:
    tables = [_table(table) for table in document.tables]
    packages = "booktabs,longtable" if any(r"\begin{longtable}" in table for table in tables) else "booktabs"
    blocks = [f"% Needs \\usepackage{{{packages}}}", *map(latex_text, document.paragraphs), *tables]
    return "\n\n".join(blocks) + "\n"


def _table(table: Table) -> str:
    size, widths = _layout(table.columns)
    columns = [_texts(column, width) for column, width in zip(table.columns, widths, strict=True)]
    head, *body = (" & ".join(row) + r" \\" for row in zip(*columns, strict=True))
    if 0 < table.n_marked < len(body):
        body[table.n_marked - 1] += r" \addlinespace"
    alignment = "@{}" + "".join("r" if column.is_numeric else "l" for column in table.columns) + "@{}"
    caption = rf"\caption{{{latex_text(' '.join([f'{table.title}.', *table.notes]))}}}"
    setting = rf"\{size}\setlength{{\tabcolsep}}{{0.45em}}"
    top = [r"\toprule", head, r"\midrule"]
    n_lines = sum(
        max(math.ceil(_length(cell.text) / width) for cell, width in zip(row, widths, strict=True)) or 1
        for row in table.rows[: _MOST_FLOATING_LINES + 1]
    )
    if n_lines <= _MOST_FLOATING_LINES:
        start = [r"\begin{table}[htbp]", caption, r"\smallskip", setting, r"\centerline{%"]
        lines = [rf"\begin{{tabular}}{{{alignment}}}", *top, *body, r"\bottomrule", r"\end{tabular}}"]
        return "\n".join([*start, *lines, r"\end{table}"])
    centring = r"\setlength{\LTleft}{0pt plus 1fil minus 1fil}\setlength{\LTright}{\LTleft}"
    start = [r"\begingroup", setting, centring, r"\setlength{\LTcapwidth}{\linewidth}"]
    repeated = [caption + r" \\", *top, r"\endfirsthead", *top, r"\endhead", r"\bottomrule", r"\endfoot"]
    return "\n".join(
        [*start, rf"\begin{{longtable}}{{{alignment}}}", *repeated, *body, r"\end{longtable}", r"\endgroup"]
    )


def _length(text: str) -> float:
    """In average characters: capitals are wider, and a code point takes nine."""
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


def _texts(column: Column, width: float) -> list[str]:
    """The heading and the cells, each boxed if it must wrap."""
    side = r"\raggedleft" if column.is_numeric else r"\raggedright"

    def fitted(text: str, anchor: str) -> str:
        if _length(text) <= width:
            return latex_text(text)
        return (
            rf"\parbox[{anchor}]{{{width * _EMS_PER_CHARACTER:.1f}em}}{{{side}\strut {_breakable(text, width)}\strut}}"
        )

    return [fitted(column.heading, "b"), *(fitted(cell.text, "t") for cell in column.cells)]


def _breakable(text: str, width: float) -> str:
    """A word that is wider than its column may break anywhere."""
    return " ".join(
        latex_text(word) if _length(word) <= width else r"\allowbreak{}".join(map(latex_text, word))
        for word in text.split(" ")
    )
