"""A report as HTML that needs no other file and runs no script."""

from html import escape
from itertools import zip_longest

from pdmt._bibliography._works import reference_list
from pdmt.reports._formats._runs import runs
from pdmt.reports._tables._cells import Document, Table

# Colours are mixed from the page's own, so that a dark notebook stays readable.
_STYLE = """
.pdmt-report { font: 15px/1.5 system-ui, sans-serif; }
.pdmt-report h2 { font-size: 1.1em; margin: 1.6em 0 0.4em; }
.pdmt-report p, .pdmt-report li { max-width: 46em; margin: 0.5em 0; }
.pdmt-report .pdmt-note { font-size: 0.88em; opacity: 0.8; }
.pdmt-report.pdmt-cell .pdmt-table { overflow: auto; width: fit-content; max-width: 100%; max-height: 30em; }
.pdmt-report table { border-collapse: collapse; table-layout: auto; margin: 0; font-size: 0.93em;
  font-variant-numeric: tabular-nums; border: solid currentColor; border-width: 2px 0; }
.pdmt-report th, .pdmt-report td { padding: 0.22em 0.75em; text-align: left; vertical-align: baseline; }
.pdmt-report th { border-bottom: 1px solid currentColor; vertical-align: bottom; }
.pdmt-report .pdmt-number { text-align: right; }
.pdmt-report td.pdmt-number { white-space: nowrap; }
.pdmt-report tbody tr { background: none; }
.pdmt-report tbody tr.pdmt-discovery { background: rgba(0, 114, 178, 0.1); }
.pdmt-report caption { caption-side: top; text-align: left; font-weight: bold; font-size: 1.1em;
  padding: 1.4em 0 0.4em; }
.pdmt-report .pdmt-footnote { font-size: 0.88em; max-width: 52em; margin: 0.5em 0; }
.pdmt-report sup { line-height: 0; }
"""
_SHORT_HEADING = 10
_TAGS = {"plain": "{}", "raised": "<sup>{}</sup>", "italic": "<i>{}</i>"}


def html_fragment(document: Document, in_notebook: bool = True) -> str:
    # The last two classes keep a notebook from reading dollar signs as formulas.
    classes = f"pdmt-report{' pdmt-cell' * in_notebook} tex2jax_ignore mathjax_ignore"
    lines = [f"<style>{_STYLE}</style>", f'<div class="{classes}">', *["<h2>Methods</h2>"] * bool(document.paragraphs)]
    lines += [f"<p>{_text(paragraph)}</p>" for paragraph in document.paragraphs]
    for table in document.tables:
        lines += _table(table, document.has_italic_p)
    if document.references:
        items = [f"<li>{_text(reference)}</li>" for reference in reference_list(document.references)]
        lines += ["<h2>References</h2>", "<ul>", *items, "</ul>"]
    return "\n".join([*lines, "</div>"])


def html_page(document: Document) -> str:
    title = next((table.title for table in document.results if table.has_caption), "Multiple testing report")
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n"
        "<style>body { max-width: 80em; margin: 2em auto; padding: 0 1em; color: #222; background: #fff; }</style>\n"
        f"</head>\n<body>\n{html_fragment(document, in_notebook=False)}\n</body>\n</html>\n"
    )


def _text(text: str, has_italic_p: bool = False) -> str:
    return "".join(_TAGS[look].format(escape(piece)) for piece, look in runs(text, has_italic_p))


def _wrapping(heading: str) -> str:
    return ' style="white-space: nowrap"' * (" " in heading and len(heading) <= _SHORT_HEADING)


def _table(table: Table, has_italic_p: bool) -> list[str]:
    kinds = [' class="pdmt-number"' * column.is_numeric for column in table.columns]
    headings = "".join(
        f'<th scope="col"{kind}{_wrapping(column.heading)}>{_text(column.heading, has_italic_p)}</th>'
        for kind, column in zip(kinds, table.columns, strict=True)
    )
    if table.has_caption:
        lines = ['<div class="pdmt-table"><table>', f"<caption>{_text(table.title)}</caption>"]
        below = [*table.footnotes, *table.notes]
    else:
        # Above the table, where a reader of a long one still sees them.
        notes = [f'<p class="pdmt-note">{_text(note)}</p>' for note in table.notes]
        lines, below = [f"<h2>{_text(table.title)}</h2>", *notes, '<div class="pdmt-table"><table>'], table.footnotes
    lines += [f"<thead><tr>{headings}</tr></thead>", "<tbody>"]
    for row, is_marked in zip_longest(table.rows, table.marked):
        cells = "".join(f"<td{kind}>{_text(cell.text)}</td>" for kind, cell in zip(kinds, row, strict=True))
        start = '<tr class="pdmt-discovery">' if is_marked else "<tr>"
        lines.append(f"{start}{cells}</tr>")
    footnote = [f'<div class="pdmt-footnote">{_text(" ".join(below))}</div>'] * bool(below)
    return [*lines, "</tbody>", "</table></div>", *footnote]
