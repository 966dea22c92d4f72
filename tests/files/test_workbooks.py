"""Workbooks and parquet."""

import datetime
import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import pdmt

ROWS = [["id", "n", "p"], ["007", 12, 0.001], ["NA", 35, 1.234e-300], ["b", 7, 0.5]]
# Saved by LibreOffice, from ROWS with errors and formulas among them.
XLS = Path(__file__).with_name("errors.xls")
CLEAN = pd.DataFrame(ROWS[1:], columns=ROWS[0])


@pytest.fixture
def book(tmp_path):
    def write(**sheets):
        workbook = openpyxl.Workbook()
        workbook.remove(workbook.active)
        for name, rows in sheets.items():
            sheet = workbook.create_sheet(name)
            for row in rows:
                sheet.append(row)
        workbook.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write


def ods(path, rows):
    namespaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {namespaces}><office:body><office:spreadsheet><table:table table:name="a">'
            f"{rows}</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return path


def ods_cell(value, more=""):
    if isinstance(value, str):
        return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
    return f'<table:table-cell office:value-type="float" office:value="{value}" {more}/>'


def test_a_plain_sheet(book, tmp_path):
    pd.testing.assert_frame_equal(pdmt.read_table(book(a=ROWS, empty=[])), CLEAN, check_exact=True)
    rows = "".join(f"<table:table-row>{''.join(map(ods_cell, row))}</table:table-row>" for row in ROWS)
    pd.testing.assert_frame_equal(pdmt.read_table(ods(tmp_path / "a.ods", rows)), CLEAN, check_exact=True)


def test_a_sheet_laid_out_for_print(book):
    rows = [["Results"], [], ROWS[0], [None, "(count)"], *ROWS[1:], ["Total", 54], [], ["Source: our trial"]]
    path = book(a=[[], *([None, *row] for row in rows)])
    with pytest.warns(pdmt.PdmtWarning) as caught:
        pd.testing.assert_frame_equal(pdmt.read_table(path), CLEAN)
    assert len(caught) == 4 and "skiprows=3" in str(caught[0].message)
    pd.testing.assert_frame_equal(pdmt.read_table(path, skiprows=3, units=True, skipfooter=2), CLEAN)


def test_numbers_typed_as_text_beside_real_ones(book):
    day = datetime.date(2024, 1, 31)
    table = pdmt.read_table(book(a=[["b", "day", "ok", "p"], ["0,5", day, True, "<0,001"], [1.234, day, False, 0.5]]))
    assert table.to_numpy().tolist() == [[0.5, "2024-01-31", True, "<0,001"], [1.234, "2024-01-31", False, "0,5"]]


def test_the_sheet_is_chosen_only_where_one_holds_a_table(book):
    with pytest.warns(pdmt.PdmtWarning, match="skipped 'notes'"):
        assert len(pdmt.read_table(book(notes=[["Read me"]], a=ROWS))) == 3
    path = book(a=ROWS, b=ROWS[:2])
    with pytest.raises(ValueError, match="'a', 'b'.*sheet="):
        pdmt.read_table(path)
    assert len(pdmt.read_table(path, sheet="b")) == len(pdmt.read_table(path, sheet=1)) == 1
    with pytest.raises(ValueError, match="Unknown sheet 2"):
        pdmt.read_table(path, sheet=2)
    with pytest.raises(ValueError, match="sep= cannot apply"):
        pdmt.read_table(path, sep=";")


@pytest.mark.parametrize("cell", ["#DIV/0!", "=B2/100"])
def test_a_cell_with_no_value_is_not_empty_in_silence(book, cell):
    path = book(a=[*ROWS, ["c", 1, cell]], clean=ROWS)
    with pytest.warns(pdmt.PdmtWarning, match="'C5'"):
        assert np.isnan(pdmt.read_table(path, sheet="a")["p"][3])
    assert len(pdmt.read_table(path, sheet="clean")) == 3


def test_xls_is_read_and_its_errors_are_named():
    with pytest.warns(pdmt.PdmtWarning, match="in 'C3', 'B4', 'C6'\\. "):
        table = pdmt.read_table(XLS, sheet="Data")
    n, p = [12, 35, np.nan, 7, 1], [0.001, np.nan, 0.5, 0.2, np.nan]
    pd.testing.assert_frame_equal(table, pd.DataFrame({"id": ["007", "NA", "b", "c", "d"], "n": n, "p": p}))
    with pytest.warns(pdmt.PdmtWarning, match="in 'B3'\\. "):
        pdmt.read_table(XLS, sheet="Größe & x")
    pd.testing.assert_frame_equal(pdmt.read_table(XLS, sheet="Data", na_values=""), table)
    with pytest.raises(ValueError, match="damaged"):
        pdmt.read_table(io.BytesIO(XLS.read_bytes()[:3000]))


@pytest.mark.parametrize(
    "attributes",
    ['office:value-type="string" office:string-value="" calcext:value-type="error"', 'table:formula="of:=1/0"'],
)
def test_an_error_in_ods_is_named(tmp_path, attributes):
    rows = "".join(f"<table:table-row>{''.join(map(ods_cell, row))}</table:table-row>" for row in ROWS)
    twice = ods_cell(1, 'table:number-columns-repeated="2"')
    rows += f"<table:table-row>{twice}<table:table-cell {attributes}/></table:table-row>"
    with pytest.warns(pdmt.PdmtWarning, match="in 'C5'\\. "):
        assert np.isnan(pdmt.read_table(ods(tmp_path / "a.ods", rows))["p"][3])


def test_a_sheet_beyond_the_limit_is_refused(book, tmp_path):
    path = book(a=ROWS)
    workbook = openpyxl.load_workbook(path)
    workbook["a"]["XFD1048576"] = 1
    workbook.save(path)
    cell = ods_cell(1, 'table:number-columns-repeated="16000"')
    rows = f'<table:table-row table:number-rows-repeated="5000">{cell}</table:table-row>'
    for each in (path, ods(tmp_path / "a.ods", rows)):
        with pytest.raises(ValueError, match="limit is 20,000,000 cells"):
            pdmt.read_table(each)


def test_parquet_keeps_the_record(tmp_path):
    result = CLEAN.mt.adjust()
    result.to_parquet(tmp_path / "a.parquet")
    assert pdmt.read_table(tmp_path / "a.parquet").mt.report().methods == result.mt.report().methods
    pd.DataFrame({"p": np.zeros(2**23)}).to_parquet(tmp_path / "a.parquet")
    with pytest.raises(ValueError, match="200 times its size"):
        pdmt.read_table(tmp_path / "a.parquet")


@pytest.fixture
def result():
    table = pd.DataFrame({"code": ["12", "1e5", "3", "4"], "n": [1, 2, 3, 6], "p": [0.001, 0.02, np.nan, 1 / 3]})
    return table.set_axis(pd.Index(["007", "NA", "x", "Total"], name="gene")).mt.adjust(method="holm")


def test_our_own_workbook_comes_back_with_its_record(result, tmp_path):
    result.mt.report().to_excel(tmp_path / "a.xlsx")
    back = pdmt.read_table(tmp_path / "a.xlsx")
    pd.testing.assert_frame_equal(back, result, check_like=True, rtol=1e-15)
    assert back.attrs["mt"] == result.attrs["mt"] and back.mt.report().methods == result.mt.report().methods
    assert not pdmt.read_table(tmp_path / "a.xlsx", sheet="Summary").attrs


def test_our_own_workbook_after_it_was_edited(result, tmp_path):
    result.rename({"Total": "y"}).mt.report().to_excel(tmp_path / "a.xlsx")
    workbook = openpyxl.load_workbook(tmp_path / "a.xlsx")
    sheet = workbook["Results"]
    sheet.cell(2, [cell.value for cell in sheet[1]].index("p") + 1, 0.9)
    sheet.insert_rows(1)
    sheet["A1"] = "Our results"
    workbook.save(tmp_path / "a.xlsx")
    with pytest.warns(pdmt.PdmtWarning, match="Our results"):
        back = pdmt.read_table(tmp_path / "a.xlsx")
    assert "may not apply" in back.mt.report().methods


POOL = pd.DataFrame({"n": [3, 3, np.nan], "a": [0.5, 0.001, np.nan], "b": [0.002, 0.7, 0.01]}, index=["x", "NA", "z"])


@pytest.mark.parametrize("table", [POOL, POOL.reset_index(drop=True), pd.concat([POOL, POOL / 2], keys=["u", "v"])])
def test_a_pool_comes_back_side_by_side(table, tmp_path):
    result = table.mt.adjust(["a", "b"], pool=True).mt.adjust(["a", "b"], "holm", pool=True)
    result.mt.report(labels={"From": "Study"}).to_excel(tmp_path / "a.xlsx")
    back = pdmt.read_table(tmp_path / "a.xlsx")
    pd.testing.assert_frame_equal(back, result, check_like=True, check_index_type=False, rtol=1e-15)
    assert back.mt.report().methods == result.mt.report().methods


@pytest.mark.parametrize(("table", "max_rows"), [(POOL, 3), (POOL.rename({"NA": "x"}), None)])
def test_the_rows_of_a_pool_are_never_paired_by_guess(table, max_rows, tmp_path):
    table.mt.adjust(["a", "b"], pool=True).mt.report(max_rows=max_rows).to_excel(tmp_path / "a.xlsx")
    with pytest.warns(pdmt.PdmtWarning, match="plain table, with no record"):
        back = pdmt.read_table(tmp_path / "a.xlsx")
    assert len(back) == (max_rows or 6) and "From" in back and not back.attrs


def merged(path, *ranges):
    workbook = openpyxl.load_workbook(path)
    for each in ranges:
        workbook.active.merge_cells(each)
    workbook.save(path)
    return path


def test_a_merged_label_fills_its_rows_and_a_merged_pvalue_is_one_test(book):
    rows = [["tissue", "year", "gene", "p"], ["Liver", 2020, "A", 1], [None, None, "B"], [], ["Lung", 2021, "A", 0.5]]
    path = merged(book(a=[[], *([None, *row] for row in rows)]), "B3:B5", "C3:C5", "E3:E4")
    expected = {"tissue": ["Liver", "Liver", "Lung"], "year": [2020, 2020, 2021], "gene": list("ABA")}
    pd.testing.assert_frame_equal(pdmt.read_table(path), pd.DataFrame(expected).assign(p=[1, np.nan, 0.5]))


def test_a_merged_fraction_may_be_a_measurement_or_a_label(book):
    path = merged(book(a=[["g", "dose", "p"], ["A", 0.5, 0.1], ["B", None, 0.2], ["C", 1.5, 0.3]]), "B2:B3")
    with pytest.warns(pdmt.PdmtWarning, match="'dose' are merged.*text="):
        pdmt.read_table(path)
    assert pdmt.read_table(path, na_values="")["dose"].count() == 2
    assert pdmt.read_table(path, text="dose")["dose"].tolist() == ["0.5", "0.5", "1.5"]


def test_a_merged_label_in_ods(tmp_path):
    label = ods_cell("Liver").replace(">", ' table:number-rows-spanned="2">', 1)
    rows = [ods_cell("tissue") + ods_cell("p"), label + ods_cell(0.1), "<table:covered-table-cell/>" + ods_cell(0.2)]
    path = ods(tmp_path / "a.ods", "".join(f"<table:table-row>{row}</table:table-row>" for row in rows))
    assert pdmt.read_table(path)["tissue"].tolist() == ["Liver", "Liver"]


PLAN = pd.DataFrame({"endpoint": ["primary", "007", "third", "fourth"], "p": [0.2, 0.004, 0.03, 0.01]})


@pytest.mark.parametrize(
    "table",
    [PLAN, PLAN.set_index("endpoint"), PLAN[["p"]], pd.DataFrame({"p": np.linspace(1, 0, 2500).round(2)})],
)
def test_our_own_workbook_comes_back_in_the_order_of_the_data(table, tmp_path):
    table.mt.adjust(scale="p").mt.report().to_excel(tmp_path / "a.xlsx")
    assert pd.read_excel(tmp_path / "a.xlsx", engine="calamine")["p"].is_monotonic_increasing
    pd.testing.assert_frame_equal(pdmt.read_table(tmp_path / "a.xlsx")[table.columns], table, check_index_type=False)


def test_the_order_survives_an_edit_but_is_not_guessed_after_rows_have_moved(tmp_path):
    PLAN.mt.adjust().mt.report().to_excel(path := tmp_path / "a.xlsx")
    workbook = openpyxl.load_workbook(path)
    workbook["Results"]["B2"] = 0.9
    workbook.save(path)
    assert pdmt.read_table(path)["p"].tolist() == [0.2, 0.9, 0.03, 0.01]
    workbook["Results"].move_range("A2:D2", rows=4)
    workbook["Results"].delete_rows(2)
    workbook.save(path)
    with pytest.warns(pdmt.PdmtWarning, match="order of the data cannot be restored"):
        assert pdmt.read_table(path)["p"].tolist() == [0.01, 0.03, 0.2, 0.9]
