"""One small table, saved in many ways; and the layouts of other programs."""

import bz2
import gzip
import io
import lzma
import re
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest

import pdmt
from tests.support.shared import SHARED, read_shared

CLEAN = pd.DataFrame(
    {
        "id": ["007", "NA", "Müller", "a b"],
        "n": [1200, 35, 48, 7],
        "beta": [0.5, -1.25, 1234.5, 2],
        "p": [1e-8, 0.012, 0.5, 1],
    }
)
HEAD, BODY = "id,n,beta,p\n", "007,1200,0.5,1e-8\nNA,35,-1.25,0.012\nMüller,48,1234.5,0.5\na b,7,2,1\n"
CSV = HEAD + BODY
GERMAN = CSV.replace(",", ";").replace(".", ",")


def zipped(contents):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table.csv", contents)
    return packed.getvalue()


def padded(sep, width=10):
    return "".join(sep.join(cell.rjust(width) for cell in line.split(",")) + "\n" for line in CSV.splitlines())


SILENT = {
    "plain": CSV,
    "tabs": CSV.replace(",", "\t"),
    "pipes": CSV.replace(",", "|"),
    "spaces": CSV.replace("a b", '"a b"').replace(",", " "),
    "padded": padded("").replace("  a b", '"a b"'),
    "padded, with a space in a label": padded(""),
    "padded between commas": padded(","),
    "decimal comma": GERMAN,
    "thousands points": GERMAN.replace("1200", "1.200").replace("1234", "1.234"),
    "thousands spaces": GERMAN.replace("1200", "1\u00a0200").replace("1234", "1 234"),
    "thousands commas": CSV.replace("1200", '"1,200"').replace("1234.5", '"1,234.5"'),
    "all quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CSV),
    "quoted after a space": re.sub(r"[^,\n]+", r' "\g<0>"', CSV),
    "hint for Excel": "sep=;\n" + CSV.replace(",", ";"),
    "Windows": CSV.replace("\n", "\r\n").encode("utf-8-sig"),
    "old Mac": CSV.replace("\n", "\r"),
    "mixed line ends": CSV.replace("\n", "\r\n", 2),
    "no last line end": CSV.strip(),
    "empty rows": "\n" + CSV.replace("\nNA", "\n\n  \n,,,\nNA") + ",,,\n\n",
    "trailing separator": CSV.replace("\n", ",\n"),
    "trailing separator in the data": HEAD + BODY.replace("\n", ",\n"),
    "trailing separator in the header": HEAD.replace("\n", ",\n") + BODY,
    "header as a comment": "# " + CSV,
    "typographic minus": CSV.replace("-1.25", "−1.25"),
    "full-width digits": CSV.replace("35", "３５"),
    "accent apart": CSV.replace("ü", "u\u0308"),
    "colours and NUL": CSV.replace("Müller", "\x1b[31mMüller\x1b[0m\0"),
    **{name: CSV.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    **{pack.__module__: pack(CSV.encode()) for pack in (gzip.compress, bz2.compress, lzma.compress)},
    "zip": zipped(CSV),
}
# The contents, what the warning says, and the override that silences it.
SPOKEN = {
    "title": ("Table 2. Results, by gene\n\n" + CSV, "Table 2", {"skiprows": 2}),
    "padded title": ("Study 5,,,\nalpha,0.05,,\n,,,\n" + CSV, "2 rows above", {"skiprows": 3}),
    "title with commas": ("One, two, three\n" + GERMAN, "One, two", {"skiprows": 1}),
    "comments": ("# a, b, c, d\n## run 3\n" + CSV, "2 rows above", {"comment": "#"}),
    "many comments": ("##contig=<ID=1,length=5>\n" * 300 + "#" + CSV, "300 rows above", {"skiprows": 300}),
    "comment among the data": (CSV.replace("NA,", "# checked\nNA,"), "line 3", {"comment": "#"}),
    "groups above": ("Details,,Values,\n" + CSV, "two rows", {"header_rows": 2}),
    "units": (HEAD + ",count,mg/dL,\n" + BODY, "units", {"units": True}),
    "dashes for units": (HEAD + ",-,-,\n" + BODY, "units", {"units": True}),
    "footnotes": (CSV + "\n* p < 0.05, ** p < 0.01\nSource: our trial,,,\n", "2 rows of notes", {"skipfooter": 2}),
    "totals": (CSV + "Total,1290,1235.75,1.512\n", "totals", {"totals": "drop"}),
    "totals with no name": (CSV + ",1290,1235.75,1.512\n", "totals", {"totals": "drop"}),
    "subtotals": (
        CSV.replace("Mü", "Gut total,1235,-0.75,\nMü") + "Grand Total,1290,,\n",
        "2 rows",
        {"totals": "drop"},
    ),
    "cp1252": (CSV.encode("cp1252"), "cp1252.*Müller", {"encoding": "cp1252"}),
}


@pytest.mark.parametrize("name", SILENT)
def test_a_variant_gives_the_clean_table(read, name):
    pd.testing.assert_frame_equal(read(SILENT[name]), CLEAN, check_exact=True)


@pytest.mark.parametrize("name", SPOKEN)
def test_what_is_skipped_or_guessed_is_said_until_it_is_confirmed(read, name):
    contents, said, override = SPOKEN[name]
    with pytest.warns(pdmt.PdmtWarning, match=said) as caught:
        pd.testing.assert_frame_equal(read(contents), CLEAN, check_exact=True)
    assert len(caught) == 1
    pd.testing.assert_frame_equal(read(contents, **override), CLEAN, check_exact=True)


def test_joined_files_and_markdown(read):
    with pytest.warns(pdmt.PdmtWarning, match="repeat the header"):
        pd.testing.assert_frame_equal(read(CSV + CSV), pd.concat([CLEAN, CLEAN], ignore_index=True))
    lines = [f"| {line.replace(',', ' | ')} |\n" for line in (HEAD + "---,--:,--:,--:\n" + BODY).splitlines()]
    with pytest.warns(pdmt.PdmtWarning, match="units"):
        pd.testing.assert_frame_equal(read("".join(lines)), CLEAN)


@pytest.mark.parametrize("upper", ["gene,Men,,Women,", "gene,Men,Men,Women,Women"])
def test_a_group_goes_before_a_name_that_is_repeated(read, upper):
    with pytest.warns(pdmt.PdmtWarning, match="two rows"):
        table = read(f"{upper}\n,b,p,b,p\nA,1.5,0.1,2.5,0.2\nB,1.5,0.3,2.5,0.4\n")
    assert list(table) == ["gene", "Men b", "Men p", "Women b", "Women p"] and table["Women p"].tolist() == [0.2, 0.4]


def test_settings_as_wide_as_the_table(read):
    with pytest.warns(pdmt.PdmtWarning, match="2 rows above"):
        assert read("alpha,0.05\nn,20\n\ngene,p\nA,0.1\nB,0.2\nC,0.3\n")["p"].tolist() == [0.1, 0.2, 0.3]


def test_no_repeated_name_passes_for_the_only_one(read):
    with pytest.warns(pdmt.PdmtWarning, match="repeats 'p'"):
        assert list(read("p,p,p_1\n0.1,0.2,0.3\n")) == ["p_2", "p_3", "p_1"]


@pytest.mark.parametrize("text", ["0.5\n0.01\n0.2\n", "0,5\n0,01\n0,2\n", "a,0.5\nb,0.01\nc,0.2\n"])
def test_a_first_row_of_data_is_never_lost_to_the_header(read, text):
    with pytest.warns(pdmt.PdmtWarning, match="header_rows=0"):
        assert read(text).iloc[:, -1].tolist() == [0.5, 0.01, 0.2]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("p value\n0,5\n0,01\n", {"p value": [0.5, 0.01]}),
        ("p\n< 0.001\n0.5\n", {"p": ["< 0.001", "0.5"]}),
        ("p\nfailed\n0.5\n0.1\n", {"p": ["failed", "0.5", "0.1"]}),
        ("a,b\n1,2\n3,4\n", {"a": [1, 3], "b": [2, 4]}),
        ("a b\nx 0,5\ny 0,25\n", {"a": ["x", "y"], "b": [0.5, 0.25]}),
        ("go,p\nA;B,0.5\nC;D,0.25\n", {"go": ["A;B", "C;D"], "p": [0.5, 0.25]}),
        ("gene,0,6\nA,1.5,2.5\nB,0.5,1.5\n", {"gene": ["A", "B"], "0": [1.5, 0.5], "6": [2.5, 1.5]}),
        ("#,p\n1,0.5\n2,0.25\n", {"#": [1, 2], "p": [0.5, 0.25]}),
        ("id,p\n#1,0.5\n#2,0.25\n", {"id": ["#1", "#2"], "p": [0.5, 0.25]}),
        ("a,b\nx,1 2 3\ny,4 5 6\n", {"a": ["x", "y"], "b": ["1 2 3", "4 5 6"]}),
        ("a,b,c\n1,2,5\n1,1,1\n2,3,4\n", {"a": [1, 1, 2], "b": [2, 1, 3], "c": [5, 1, 4]}),
        ("a,b\nx,y\nz,w\n", {"a": ["x", "z"], "b": ["y", "w"]}),
        ("a\tb\n", {"a": [], "b": []}),
        (
            "g,b,p\nA,NA,NA\nB,1.5,0.5\nC,,\n",
            {"g": list("ABC"), "b": [np.nan, 1.5, np.nan], "p": [np.nan, 0.5, np.nan]},
        ),
        (
            "g,p\nTotal cholesterol,0.25\nB,0.25\nAll,0.5\n",
            {"g": ["Total cholesterol", "B", "All"], "p": [0.25, 0.25, 0.5]},
        ),
        ('p,note\n0.5,x\n0.25,"one\nNote: two"\n', {"p": [0.5, 0.25], "note": ["x", "one\nNote: two"]}),
        ('p,size\n0.5,5" disk\n0.25,3"\n', {"p": [0.5, 0.25], "size": ['5" disk', '3"']}),
    ],
)
def test_data_is_not_taken_for_layout(read, text, expected):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The column 'p' stays text")
        pd.testing.assert_frame_equal(read(text), pd.DataFrame(expected), check_dtype=False)


@pytest.mark.parametrize("label", ["Total", "TOTAL (n=40)", "Mean"])
def test_a_total_that_is_no_sum_may_be_a_test(read, label):
    text = f"scale,p\nPain,0.01\nSleep,0.2\n{label},0.03\n"
    with pytest.warns(pdmt.PdmtWarning, match=f"kept as data: '{label[:4]}"):
        assert len(read(text)) == 3
    assert len(read(text, totals="keep")) == 3 and len(read(text, totals="drop")) == 2


def test_a_column_of_numbers_is_one_again_without_its_total(read):
    assert read("dose,n\n1,5\n2,6\nTotal,11\n", totals="drop")["dose"].tolist() == [1, 2]


PROGRAMS = {
    "DESeq2": (
        '"","baseMean","log2FoldChange","lfcSE","stat","pvalue","padj"\n"ENSG01",0,NA,NA,NA,NA,NA\n'
        '"ENSG02",708.6,-0.38,0.1,-3.78,0.01,0.02\n"ENSG03",520.3,0.2,0.11,1.84,0.04,NA\n',
        "ENSG02",
    ),
    "limma": (
        '"logFC"\t"AveExpr"\t"t"\t"P.Value"\t"adj.P.Val"\t"B"\n"1007_s_at"\t1.5\t8.1\t3.2\t0.01\t0.02\t1.1\n'
        '"117_at"\t-0.5\t6.4\t-2.2\t0.04\t0.04\t-2.3\n',
        "1007_s_at",
    ),
    "edgeR": ("logFC logCPM F PValue FDR\n7157 2.1 5.5 9.9 0.01 0.02\n1956 -1.2 3.3 4.4 0.04 0.04\n", 7157),
    "PLINK 1": (" CHR   SNP   BP  A1     P \n   1  rs12  100   A  0.01 \n  23   rs7   50   G  0.04 \n", 0),
    "PLINK 2": (
        "#CHROM\tPOS\tID\tA1\tTEST\tOBS_CT\tBETA\tP\tERRCODE\n1\t100\trs1\tT\tADD\t500\t0.3\t0.01\t.\n"
        "1\t200\t.\tT\tADD\t500\tNA\tNA\tCONST_OMITTED_ALLELE\nX\t300\trs3\tT\tADD\t498\t-0.1\t0.04\t.\n",
        0,
    ),
    "SPSS": (
        "Coefficients(a);;;;\n;Unstandardized Coefficients;;;\nModel;B;Std. Error;t;Sig.\nage;,512;,190;2,695;,010\n"
        "dose;-1,250;,600;-2,083;,040\na. Dependent Variable: pain;;;;\n",
        0,
    ),
    "Perseus": (
        "LFQ A\tSignificant\tp-value\tProtein IDs\n#!{Type}E\tC\tN\tT\n#!{C:Group}control\t\t\t\n"
        "25.5\t+\t0.01\tP1;P2\nNaN\t\t0.04\tQ9\n",
        0,
    ),
}


@pytest.mark.parametrize("program", PROGRAMS)
def test_the_output_of_other_programs(read, program):
    text, first = PROGRAMS[program]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", pdmt.PdmtWarning)
        table = read(text)
    assert len(caught) == {"SPSS": 3, "Perseus": 1}.get(program, 0)
    adjusted = table.mt.adjust(method="bonferroni", name="q")["q_adj"].dropna()
    assert adjusted.tolist() == [0.02, 0.08] and adjusted.index[0] == first
    assert not table.columns[0].startswith("#")


def test_regenie():
    expected = read_shared("data/example.regenie", sep=" ")
    pd.testing.assert_frame_equal(pdmt.read_table(SHARED / "data/example.regenie"), expected, check_exact=True)
