"""A report as HTML that needs no other file and runs no script."""

import re
from html import escape

from pdmt.reports._tables._cells import LOWER, RAISED, Document, Table

# Colours are mixed from the page's own, so that a dark notebook stays readable.
_STYLE = """
.pdmt-report { font: 15px/1.5 system-ui, sans-serif; max-width: 64em; }
.pdmt-report h2 { font-size: 1.1em; margin: 1.6em 0 0.4em; }
.pdmt-report p { max-width: 46em; margin: 0.5em 0; }
.pdmt-report .pdmt-note { font-size: 0.88em; opacity: 0.8; }
.pdmt-report .pdmt-table { overflow: auto; width: fit-content; max-width: 100%; }
.pdmt-report.pdmt-cell .pdmt-table { max-height: 30em; }
.pdmt-report table { border-collapse: collapse; table-layout: auto; margin: 0; font-size: 0.93em;
  font-variant-numeric: tabular-nums; border: solid currentColor; border-width: 2px 0; }
.pdmt-report th, .pdmt-report td { padding: 0.22em 0.75em; text-align: left; vertical-align: baseline; }
.pdmt-report th { border-bottom: 1px solid currentColor; vertical-align: bottom; }
.pdmt-report .pdmt-number { text-align: right; }
.pdmt-report td.pdmt-number { white-space: nowrap; }
.pdmt-report tbody tr { background: none; }
.pdmt-report tbody tr.pdmt-discovery { background: rgba(0, 114, 178, 0.1); }
.pdmt-report sup { line-height: 0; }
"""
_EXPONENT = re.compile(f"(?<=× 10)[{RAISED}]+")


def html_fragment(document: Document, in_notebook: bool = True) -> str:
    # The last two classes keep a notebook from reading dollar signs as formulas.
    classes = f"pdmt-report{' pdmt-cell' * in_notebook} tex2jax_ignore mathjax_ignore"
    lines = [f"<style>{_STYLE}</style>", f'<div class="{classes}">', "<h2>Methods</h2>"]
    lines += [f"<p>{_text(paragraph)}</p>" for paragraph in document.paragraphs]
    for table in document.tables:
        lines += _table(table)
    return "\n".join([*lines, "</div>"])


def html_page(document: Document) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        "<title>Multiple testing report</title>\n"
        "<style>body { max-width: 60em; margin: 2em auto; padding: 0 1em; color: #222; background: #fff; }</style>\n"
        f"</head>\n<body>\n{html_fragment(document, in_notebook=False)}\n</body>\n</html>\n"
    )


def _text(text: str) -> str:
    return _EXPONENT.sub(lambda match: f"<sup>{match[0].translate(LOWER).replace('-', '−')}</sup>", escape(text))


def _table(table: Table) -> list[str]:
    kinds = [' class="pdmt-number"' * column.is_numeric for column in table.columns]
    headings = (f'<th scope="col"{kind}>{_text(c.heading)}</th>' for kind, c in zip(kinds, table.columns, strict=True))
    lines = [f"<h2>{_text(table.title)}</h2>"]
    # Above the table, where a reader of a long one still sees them.
    lines += [f'<p class="pdmt-note">{_text(note)}</p>' for note in table.notes]
    lines += ['<div class="pdmt-table"><table>', f"<thead><tr>{''.join(headings)}</tr></thead>", "<tbody>"]
    for number, row in enumerate(table.rows):
        cells = "".join(f"<td{kind}>{_text(cell.text)}</td>" for kind, cell in zip(kinds, row, strict=True))
        start = '<tr class="pdmt-discovery">' if number < table.n_marked else "<tr>"
        lines.append(f"{start}{cells}</tr>")
    return [*lines, "</tbody>", "</table></div>"]
