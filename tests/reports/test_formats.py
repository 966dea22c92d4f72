import io
import shutil
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

import pdmt
from pdmt.reports._formats._latex_text import latex_text
from tests.support.reports import Page

LABELS = ["=SUM(A1)", "<script>", "a_b & 5%", "a|b", "#N/A", "[x](y) *z* $1$", "\\input{x}^~", "TNF-α é", "基因"]


@pytest.fixture(scope="module")
def report():
    """The labels stand as rows, families, headings and names."""
    table = pd.DataFrame({"<b>p_$": np.linspace(0.001, 0.5, len(LABELS)), "=A1|<i>": LABELS}, index=LABELS)
    return table.mt.adjust("<b>p_$", by="=A1|<i>", name="=1+1<u>&").mt.report()


def workbook_of(report):
    file = io.BytesIO()
    report.to_excel(file)
    return openpyxl.load_workbook(file)


def test_labels_stay_text_in_html(report):
    page = Page(report)
    assert page.tables["Results"]["Test"] == page.tables["Results"]["=A1|<i>"] == LABELS
    assert page.tables["Summary"]["Result"] == ["=1+1<u>&"]
    assert not page.tags & {"script", "b", "i", "u", "link", "img"}
    assert "<script" not in report._repr_html_()


def test_labels_stay_text_in_excel(report):
    book = workbook_of(report)
    assert book.sheetnames == ["Results", "Summary", "Families", "Methods", "Record", "Notes", "References"]
    assert [cell.value for cell in book["Results"]["A"][1:]] == LABELS
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n"}


def test_labels_stay_text_in_markdown(report):
    text = report.to_markdown()
    rows = [line for line in text.partition("## Results")[2].splitlines() if line.startswith("|")]
    assert {row.replace("\\|", "").count("|") for row in rows} == {6}
    assert "<" not in text and "$" not in text
    for escaped in ("&lt;script&gt;", "a\\_b &amp; 5%", "a\\|b", "\\[x\\](y) \\*z\\*", "\\\\input"):
        assert escaped in text


def test_labels_stay_text_in_latex(report):
    text = report.to_latex()
    assert text.isascii() and "\\input" not in text
    for escaped in ("$<$script$>$", r"a\_b \& 5\%", r"a\textbar{}b", r"TNF-$\alpha$ \'{e}", "U+57FA"):
        assert escaped in text


@pytest.mark.parametrize(
    ("text", "latex"),
    [("a--b", "a-{}-b"), ("[1]", "{[}1{]}"), ("2.0 × 10⁻¹²", r"2.0\,$\times$\,10$^{-12}$"), ("ﬁ e\u0301", r"fi \'{e}")],
)
def test_latex_text(text, latex):
    assert latex_text(text) == latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_whatever_the_characters(report, tmp_path):
    codes = [*range(0x250), *range(0x370, 0x430), *range(0x1E00, 0x1F00), *range(0x2000, 0x2270), 0xD800, 0x1F600]
    labels = ["".join(map(chr, codes[start : start + 12])) for start in range(0, len(codes), 12)]
    long = pd.Series(0.01, index=pd.Index(labels, dtype=object)).mt.adjust().mt.report().to_latex()
    assert long.startswith("% Needs \\usepackage{booktabs,longtable}")
    source = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}%s\end{document}"
    (tmp_path / "paper.tex").write_text(source % f"\n{report.to_latex()}\n{long}")
    command = ["pdflatex", "-draftmode", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1000:]


def test_control_characters_are_spelt_out():
    report = pd.Series({"a\x00b\nc\u202e": 0.01, "_x0041_": 0.02}).mt.adjust().mt.report()
    assert Page(report).tables["Results"]["Test"][0] == "a\\x00b c\\u202e"
    assert workbook_of(report)["Results"]["A2"].value == "a\\x00b c\\u202e"


def test_numbers_stay_numbers_in_excel():
    table = pd.DataFrame({"n": [3, 4], "id": [2**60, 1], "effect": [-1.23456, np.inf], "p": [1.234567e-9, 0.5]})
    book = workbook_of(table.mt.adjust().mt.report())
    assert list(book["Results"].values)[1:] == [
        (0, 3, str(2**60), -1.23456, 1.234567e-9, 2.469134e-9, "yes"),
        (1, 4, 1, "∞", 0.5, 0.5, "no"),
    ]
    record = dict(book["Record"].values)
    assert (record["method"], record["alpha"], record["n_tests"]) == ("bh", 0.05, 2)


def test_excel_keeps_neglog10_and_the_notes():
    book = workbook_of(pd.Series([400.0, 1.0, 0.5]).mt.adjust(scale="neglog10").mt.report(max_rows=1))
    assert [row[1] for row in book["Results"].values] == ["−log10 p", 400]
    assert "Not listed: 2 tests not rejected" in book["Notes"]["A1"].value


@pytest.mark.parametrize("method", ["to_html", "to_markdown", "to_latex"])
def test_a_path_gets_the_text(report, method, tmp_path):
    write = getattr(report, method)
    assert write(tmp_path / "out") is None
    assert (tmp_path / "out").read_text(encoding="utf-8") == write()
    with pytest.raises(ValueError, match="path must be the name of a file"):
        write(3)


def test_excel_needs_its_suffix_and_its_extra(tmp_path, monkeypatch):
    report = pdmt.datasets.liu_1992().iloc[:0].assign(p=[]).mt.adjust("p").mt.report()
    with pytest.raises(ValueError, match=r"must end in \.xlsx"):
        report.to_excel(tmp_path / "table.csv")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match="'report' extra"):
        report.to_excel(tmp_path / "table.xlsx")
    assert not list(tmp_path.iterdir())
