"""Word documents and workbooks."""

import io
import pickle
import warnings

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import pdmt
from pdmt.reports import _whole
from pdmt.reports._formats import _excel

LABELS = ["<w:br/>", "a & b", "]]>", "{ DATE }", "=SUM(A1)", "TNF-α 基因 😀", " padded "]


def word_of(report, **options):
    file = io.BytesIO()
    report.to_docx(file, **options)
    return docx.Document(file)


def workbook_of(report, **options):
    file = io.BytesIO()
    report.to_excel(file, **options)
    return openpyxl.load_workbook(file)


@pytest.fixture(scope="module")
def wide():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(1500, 8))).add_prefix("x")
    return table.assign(p=np.r_[np.linspace(1e-9, 1e-4, 1100), rng.uniform(0.5, 1, 400)]).mt.adjust("p", scale="p")


def test_labels_stay_text_in_word():
    result = pd.Series(np.linspace(0.01, 0.5, len(LABELS)), LABELS).mt.adjust()
    word = word_of(result.mt.report(caption="</w:t> & \x00", labels={"Test": "<w:p>"}), parts="results")
    assert [cell.text for cell in word.tables[0].columns[0].cells] == ["<w:p>", *LABELS]
    assert (word.paragraphs[0].text, word.paragraphs[0].style.name) == ("</w:t> & \\x00", "Caption")
    assert len(word.tables) == 1 and not word.element.xpath("//w:br | //w:fldSimple")


def test_a_word_table_is_ruled_as_in_print():
    word = word_of(pd.DataFrame({"b": [1e-7, 2.0], "se": [1e-8, 1.0]}).mt.intervals("b", "se").mt.report())
    table = word.tables[-1]._tbl
    assert [len(row.xpath("w:trPr/w:tblHeader")) for row in table.tr_lst] == [1, 0, 0]
    assert [rule.tag.rpartition("}")[2] for rule in table.xpath("w:tblPr/w:tblBorders/*")] == ["top", "bottom"]
    numbers = word.tables[-1].cell(1, 1)
    assert numbers._tc.xpath("w:tcPr/w:noWrap") and " " not in numbers.text
    assert [run.text for run in numbers.paragraphs[0].runs if run.font.superscript] == ["−7", "−8", "−7"]
    assert word.paragraphs[-1].text.startswith("Dunn, O. J. (1961)")


def test_a_wide_table_turns_the_page(wide):
    for columns, is_turned in ((["x0"], False), ([f"x{number}" for number in range(8)] * 2, True)):
        word = word_of(wide.mt.report(columns=columns, max_rows=5))
        page = word.sections[0]
        assert (page.page_width > page.page_height) == is_turned
        room = page.page_width - page.left_margin - page.right_margin
        assert sum(column.width for column in word.tables[-1].columns) <= room * 1.001


def test_the_limits_of_word(tmp_path):
    result = pd.Series(np.linspace(0, 1, 10_001)).mt.adjust()
    with pytest.raises(ValueError, match="10,000 rows.*max_rows=10000.*to_excel"):
        result.mt.report(max_rows=None).to_docx(tmp_path / "long.docx")
    with pytest.raises(ValueError, match=r"must end in \.docx"):
        result.mt.report().to_docx(tmp_path / "table.doc")
    assert not list(tmp_path.iterdir())


def test_a_workbook_holds_every_row_and_column(wide, tmp_path):
    wide.mt.report().to_excel(tmp_path / "all.xlsx")
    sheet = pd.read_excel(tmp_path / "all.xlsx", engine="calamine", index_col="Row").sort_index()
    assert list(sheet) == [*wide.columns[:9], "Adjusted p", "Discovery"]
    np.testing.assert_array_equal(sheet.iloc[:, :10], wide.iloc[:, :10])


def test_a_workbook_heeds_what_was_asked_for(wide):
    sheet = workbook_of(wide.mt.report(max_rows=1000, columns="x3"))["Results"]
    assert (sheet.max_row, sheet.max_column) == (1001, 5)


def test_a_workbook_keeps_the_names_that_programs_read():
    result = pd.DataFrame({"statistic": [2.5], "p": [0.01]}).mt.adjust().mt.adjust("p", "holm")
    book = workbook_of(result.mt.report())
    assert next(book["Results"].values)[:4] == ("Row", "statistic", "p", "Adjusted p (p_bh)")
    assert [row[:2] for row in book["Summary"].values] == [("Result", "Method"), ("p_bh", "bh"), ("p_holm", "holm")]


def test_later_edits_do_not_reach_the_workbook():
    result = xr.Dataset({"p": ("gene", [0.01, 0.4])}).mt.adjust()
    report = pickle.loads(pickle.dumps(original := result.mt.report()))
    result["p"].values[:] = 0.9
    for each in (original, report):
        assert workbook_of(each)["Results"]["B2"].value == 0.01


def test_above_the_rows_of_a_sheet(wide, monkeypatch):
    def with_limit(limit, **options):
        for module in (_excel, _whole):
            monkeypatch.setattr(module, "MOST_ROWS", limit)
        return workbook_of(wide.mt.report(columns=[], **options))

    with pytest.warns(pdmt.PdmtWarning, match="discoveries alone.*max_rows="):
        assert with_limit(1200)["Results"].max_row == 1101
    for limit, options in ((1050, {}), (1200, {"max_rows": None}), (1200, {"max_rows": 1500})):
        with pytest.raises(ValueError, match="the table has 1,500.*to_parquet"):
            with_limit(limit, **options)


@pytest.mark.parametrize("letter", ["A", "😀"])
def test_a_label_longer_than_a_cell_is_marked_as_cut(letter):
    held = workbook_of(pd.Series({letter * 40_000: 0.01}).mt.adjust().mt.report())["Results"]["A2"].value
    assert held.endswith("… [cut: 40,000 characters in all]") and 32_700 < len(held.encode("utf-16-le")) / 2 <= 32_767


def test_parts_of_a_workbook():
    book = workbook_of(pd.Series([0.01]).mt.adjust().mt.report(caption="Table S1"), parts="results")
    assert [sheet.title for sheet in book if sheet.sheet_state == "visible"] == ["Results", "Notes"]
    assert book["Notes"]["A1"].value == "Results: Table S1."


def results():
    index = pd.MultiIndex.from_product([["a_x0041_", "b c"], [1, 2]], names=["gene", "dose"])
    table = pd.DataFrame({"b": [0.1, -2.0, 3.0, 1.0], "se": 0.5, "p": [0.9, 0.001, np.nan, 0.02]}, index=index)
    yield table.assign(keep=[True, True, True, False]).mt.adjust("p", "holm", where="keep").mt.adjust("p", by="dose")
    yield table.assign(p=[0.1, 400, np.inf, 2]).mt.adjust("p", scale="neglog10")
    yield table.mt.intervals("b", "se", alternative="greater", transform=np.exp)
    yield table.mt.posthoc("p").table("dose")


@pytest.mark.parametrize("result", list(results()))
def test_a_workbook_is_read_back_as_the_result(result, tmp_path):
    labels = {result.columns[0]: "Renamed"}
    result.mt.report(style="ama", labels=labels, sort=None).to_excel(tmp_path / "s1.xlsx")
    with warnings.catch_warnings(action="error"):
        back = pdmt.read_table(tmp_path / "s1.xlsx")
    numbers = result.select_dtypes(["number", "bool"])
    pd.testing.assert_frame_equal(back[numbers.columns], numbers, check_dtype=False, check_index_type=False)
    assert back.attrs["mt"] == result.attrs["mt"] and back.mt.report().methods == result.mt.report().methods
