"""A report as a Word document, with real tables that are ruled as in print."""

import io
from typing import Any
from xml.sax.saxutils import escape

from pdmt._bibliography._works import reference_list
from pdmt._imports import import_extra
from pdmt.reports._formats._docx_layout import CELL_MARGIN, MARGIN, PAGE, Layout, indents, lay_out
from pdmt.reports._formats._runs import runs
from pdmt.reports._tables._cells import Column, Document, Table

# Word takes minutes to open more rows, and has no table with more columns.
_MOST_ROWS, _MOST_COLUMNS = 10_000, 63
# A table of so few rows is kept on one page.
_ROWS_OF_A_PAGE = 25
_NO_BREAK = "\u00a0"
_FONT, _TABLE_SIZE = "Times New Roman", 10
_KEEP_WITH_NEXT, _RIGHT = "<w:keepNext/>", '<w:jc w:val="right"/>'
_NAMESPACE = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"'
_LOOKS = {"plain": "", "raised": '<w:vertAlign w:val="superscript"/>', "italic": "<w:i/>"}


def word_file(document: Document) -> bytes:
    _check_size(document)
    docx = import_extra("docx", "report")
    word = docx.Document()
    layouts = lay_out(document.tables)
    _set_up(word, docx, is_landscape=any(layout.is_landscape for layout in layouts))
    blocks = [_paragraph("Methods", "Heading1")] * bool(document.paragraphs)
    blocks += map(_paragraph, document.paragraphs)
    for table, layout in zip(document.tables, layouts, strict=True):
        blocks += [_paragraph(table.title, "Caption"), _table(table, layout, document.has_italic_p)]
        # Word needs a paragraph after a table, even an empty one.
        blocks.append(_paragraph(" ".join([*table.footnotes, *table.notes]), "TableNote"))
    blocks += [_paragraph("References", "Heading1")] * bool(document.references)
    blocks += (_paragraph(reference, "Reference") for reference in reference_list(document.references))
    # Parsed at once: through python-docx's own cells, the time grows with the square of their number.
    body = word.element.body
    whole = docx.oxml.parse_xml(f"<w:body {_NAMESPACE}>{''.join(blocks)}</w:body>")
    whole.append(body.sectPr)
    word.element.replace(body, whole)
    file = io.BytesIO()
    word.save(file)
    return file.getvalue()


def _check_size(document: Document) -> None:
    for table in document.tables:
        if table.n_rows > _MOST_ROWS:
            raise ValueError(
                f"A table for Word may have {_MOST_ROWS:,} rows, and this has {table.n_rows:,}. Make the report with "
                f"max_rows={_MOST_ROWS} or fewer, and give all the rows with to_excel()."
            )
        if len(table.columns) > _MOST_COLUMNS:
            raise ValueError(
                f"A table in Word may have {_MOST_COLUMNS} columns, and this has {len(table.columns):,}. Make the "
                "report with fewer columns= or results (name=), or use to_excel()."
            )


def _set_up(word: Any, docx: Any, is_landscape: bool) -> None:
    """The page, and styles in which an editor can change the look of everything at once."""
    units, section = docx.shared, word.sections[0]
    width, height = PAGE[::-1] if is_landscape else PAGE
    section.page_width, section.page_height = units.Pt(width), units.Pt(height)
    section.orientation = docx.enum.section.WD_ORIENT(int(is_landscape))
    section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = units.Pt(MARGIN)
    word.core_properties.author, word.core_properties.comments = "pdmt", ""
    # The size, and the space before and after, in points.
    looks: dict[str, tuple[float, float, float]] = {
        "Normal": (11, 0, 8),
        "Heading 1": (12, 14, 6),
        "Caption": (11, 14, 6),
    }
    looks |= {"Table Text": (_TABLE_SIZE, 1.5, 1.5), "Table Note": (9, 4, 8), "Reference": (10, 0, 4)}
    for name, (size, before, after) in looks.items():
        if name not in word.styles:
            word.styles.add_style(name, docx.enum.style.WD_STYLE_TYPE.PARAGRAPH).base_style = word.styles["Normal"]
        style = word.styles[name]
        style.element.get_or_add_rPr().clear()  # The template's theme would overrule the font and the colour.
        style.font.name, style.font.size, style.font.bold = _FONT, units.Pt(size), name in ("Heading 1", "Caption")
        form = style.paragraph_format
        form.space_before, form.space_after, form.line_spacing = units.Pt(before), units.Pt(after), 1
        form.keep_with_next = style.font.bold
    hanging = word.styles["Reference"].paragraph_format
    hanging.left_indent, hanging.first_line_indent = units.Pt(18), units.Pt(-18)


def _paragraph(text: str, style: str = "Normal", form: str = "", font: str = "", has_italic_p: bool = False) -> str:
    """The XML of a paragraph. ``form`` and ``font`` are further properties of the paragraph and of its runs."""
    pieces = "".join(
        f"<w:r><w:rPr>{_LOOKS[look] + font if look == 'italic' else font + _LOOKS[look]}</w:rPr>"
        f'<w:t xml:space="preserve">{escape(piece)}</w:t></w:r>'
        for piece, look in runs(text.replace(" × 10", f"{_NO_BREAK}×{_NO_BREAK}10"), has_italic_p)
        if piece
    )
    return f'<w:p><w:pPr><w:pStyle w:val="{style}"/>{form}</w:pPr>{pieces}</w:p>'


def _rule(side: str, eighths: int) -> str:
    return f'<w:{side} w:val="single" w:sz="{eighths}" w:space="0" w:color="000000"/>'


def _table(table: Table, layout: Layout, has_italic_p: bool) -> str:
    widths = [round(20 * width) for width in layout.widths]
    margins = "".join(f'<w:{side} w:w="{20 * CELL_MARGIN}" w:type="dxa"/>' for side in ("left", "right"))
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    start = (
        f'<w:tbl><w:tblPr><w:tblW w:w="{sum(widths)}" w:type="dxa"/>'
        f'<w:tblBorders>{_rule("top", 8)}{_rule("bottom", 8)}</w:tblBorders><w:tblLayout w:type="fixed"/>'
        f"<w:tblCellMar>{margins}</w:tblCellMar></w:tblPr><w:tblGrid>{grid}</w:tblGrid>"
    )
    font = f'<w:sz w:val="{2 * layout.size}"/>' * (layout.size != _TABLE_SIZE)
    sides = [
        _RIGHT if column.is_numeric else f'<w:ind w:left="{20 * indent}"/>' * bool(indent)
        for column, indent in zip(table.columns, indents(table), strict=True)
    ]
    columns = list(zip(table.columns, widths, sides, strict=True))
    head = "".join(_heading(*column, font, has_italic_p) for column in columns)
    rows = [f"<w:tr><w:trPr><w:cantSplit/><w:tblHeader/></w:trPr>{head}</w:tr>"]
    for number, cells in enumerate(table.rows, 1):
        # The last row stays with the notes.
        form = _KEEP_WITH_NEXT * (table.n_rows <= _ROWS_OF_A_PAGE or number == table.n_rows)
        row = "".join(_cell(cell.text, *column, form, font) for cell, column in zip(cells, columns, strict=True))
        rows.append(f"<w:tr><w:trPr><w:cantSplit/></w:trPr>{row}</w:tr>")
    return f"{start}{''.join(rows)}</w:tbl>"


def _heading(column: Column, width: int, side: str, font: str, has_italic_p: bool) -> str:
    content = _paragraph(column.heading, "TableText", _KEEP_WITH_NEXT + side, font, has_italic_p)
    return _boxed(content, width, f'<w:tcBorders>{_rule("bottom", 4)}</w:tcBorders><w:vAlign w:val="bottom"/>')


def _cell(text: str, column: Column, width: int, side: str, form: str, font: str) -> str:
    if not column.is_numeric:
        return _boxed(_paragraph(text, "TableText", form + side, font), width, "")
    # Not every word processor heeds noWrap.
    return _boxed(_paragraph(text.replace(" ", _NO_BREAK), "TableText", form + side, font), width, "<w:noWrap/>")


def _boxed(content: str, width: int, look: str) -> str:
    return f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{look}</w:tcPr>{content}</w:tc>'
