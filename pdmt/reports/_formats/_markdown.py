"""A report as Markdown, and as plain text for a terminal."""

import re
import textwrap
from collections.abc import Callable

from pdmt._bibliography._works import reference_list
from pdmt.reports._tables._cells import Document, Table

# Entities where not every dialect honours a backslash.
_ESCAPES = str.maketrans(
    {sign: f"\\{sign}" for sign in "\\`*_[]|#"}
    | {"&": "&amp;", "<": "&lt;", ">": "&gt;", "~": "&#126;", "$": "&#36;", "^": "&#94;", "@": "&#64;"}
)
# GitHub reads ":smile:" as a picture.
_SHORT_CODE = re.compile(r":(?=[\w\\+-]+:)")
_WIDEST_PADDING = 40
_ROWS_IN_TERMINAL = 20
_WIDTH = 100


def markdown(document: Document) -> str:
    blocks = [*["## Methods"] * bool(document.paragraphs), *map(_escape, document.paragraphs)]
    for table in document.tables:
        head, *body = _padded(table, _escape, _WIDEST_PADDING)
        rule = [
            "-" * (len(text) - 1) + ":" if column.is_numeric else ":" + "-" * (len(text) - 1)
            for text, column in zip(head, table.columns, strict=True)
        ]
        grid = "\n".join(f"| {' | '.join(row)} |" for row in (head, rule, *body))
        blocks += [f"## {_escape(table.title)}", *map(_escape, table.notes), grid]
        blocks += [_escape(" ".join(table.footnotes))] * bool(table.footnotes)
    if document.references:
        blocks += ["## References", "\n".join(f"- {_escape(each)}" for each in reference_list(document.references))]
    return "\n\n".join(blocks) + "\n"


def plain_text(document: Document) -> str:
    """The report as plain text. It has no footnotes or references, since the paragraph names the methods."""
    blocks = [textwrap.fill(paragraph, _WIDTH) for paragraph in document.paragraphs]
    for table in document.tables:
        lines = [table.title, *(textwrap.fill(note, _WIDTH) for note in table.notes)]
        lines += ["  ".join(row).rstrip() for row in _padded(table, _shortened, _WIDTH, _ROWS_IN_TERMINAL)]
        n_more = table.n_rows - _ROWS_IN_TERMINAL
        if n_more > 0:
            lines.append(f"... and {n_more:,} more in to_html(), to_docx() and the other formats")
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks)


def _shortened(text: str) -> str:
    return text if len(text) <= _WIDTH else text[: _WIDTH - 1] + "…"


def _escape(text: str) -> str:
    return _SHORT_CODE.sub("&#58;", text.translate(_ESCAPES))


def _padded(
    table: Table, escape: Callable[[str], str], widest: int, n_rows: int | None = None
) -> list[tuple[str, ...]]:
    """The headings and the rows, in columns of even width."""
    columns = []
    for column in table.columns:
        texts = [escape(text) for text in (column.heading, *(cell.text for cell in column.cells[:n_rows]))]
        width = min(widest, max(3, *map(len, texts)))
        columns.append([text.rjust(width) if column.is_numeric else text.ljust(width) for text in texts])
    return list(zip(*columns, strict=True))
