"""Files in which a value could end up under another name, label or scale."""

import numpy as np
import pytest

import pdmt

R_ROWS = "".join(f"G{row},0.01,0.6,0.9,{'check' * (row == 250)}\n" for row in range(300))


@pytest.mark.parametrize(
    "text",
    [
        "logFC,P.Value,FDR,note\n" + R_ROWS,
        "s1,s2,P.Value\nG0,3,4,0.6\nG1,5,6,0.2\n",
        "arm,P.Value\n1,a,0.6\n2,b,0.2\n",
    ],
)
def test_row_names_are_told_from_the_evidence(read, text):
    table = read(text)
    assert table["P.Value"].iloc[0] == 0.6 and table.index[0] in ("G0", 1)


@pytest.mark.parametrize(
    ("text", "row_names"),
    [
        ("gene,baseMean,pvalue,padj\nA,10.5,0.01,0.02,*\nB,20.5,0.5,0.5,\n", False),
        ("gene,pvalue\nA,0.01,0.02\nB,0.5,0.5\n", False),
        ("thing,pvalue\nA,0.3,0.01\nB,0.4,0.5\n", True),
        ("logFC,pvalue,\nA,0.3,0.01\nB,0.4,0.5\n", True),
    ],
    ids=["stars", "added column", "no evidence", "saved by a spreadsheet"],
)
def test_a_missing_name_that_is_guessed_is_said(read, text, row_names):
    with pytest.warns(pdmt.PdmtWarning, match="one name short.*row_names=True.*row_names=False"):
        assert read(text)["pvalue"].tolist() == [0.01, 0.5]
    assert read(text, row_names=row_names)["pvalue"].tolist() == [0.01, 0.5]
    assert read(text, row_names=not row_names)["pvalue"].tolist() != [0.01, 0.5]


def test_row_names_where_the_first_adjusted_values_are_empty(read):
    with pytest.warns(pdmt.PdmtWarning, match="The first column is taken"):
        assert read("baseMean,b,pvalue,padj\nA,3.2,0.5,0.01,\nB,3.1,0.4,0.02,\n")["pvalue"].tolist() == [0.01, 0.02]


def test_a_short_header_that_fits_neither_way_is_refused(read):
    with pytest.raises(ValueError, match="2 names for 3 columns.*row_names="):
        read("g,p\na,0,5\nb,0,25\n")
    with pytest.raises(ValueError, match="one name short, and this is not"):
        read("g,p\na,0.5\n", row_names=True)


@pytest.mark.parametrize("upper", [",KO,,,HET,,", ",,KO,,,HET,", ",,,KO,,,HET", "Gene,,KO,,,HET,"])
def test_a_title_may_stand_anywhere_above_its_block(read, upper):
    table = read(f"{upper}\nGene,p,b,SE,p,b,SE\nA,0.1,1,2,0.6,3,4\nB,0.2,1,2,0.7,3,4\n", header_rows=2, skiprows=0)
    assert list(table) == ["Gene", "KO p", "KO b", "KO SE", "HET p", "HET b", "HET SE"]


def test_titles_above_unequal_blocks(read):
    body = "A,0.1,1,0.6,3,0.2\nB,0.2,1,0.7,3,0.3\n"
    assert list(read(",KO,,HET,,\ng,p,b,SE,p,b\n" + body, header_rows=2))[1:] == [
        "KO p",
        "KO b",
        "SE",
        "HET p",
        "HET b",
    ]
    with pytest.warns(pdmt.PdmtWarning, match="which columns belong to 'KO', 'HET'"):
        read(",,KO,,HET,\ng,p,b,p,b,p\n" + body, header_rows=2)


@pytest.mark.parametrize(
    ("text", "mark"),
    [
        ("g;b;p\nA;1,234;0.3\nB;-2,345;1e-5\n", "."),
        ("g\tb\tp\nA\t1.234\t0,3\nB\t-2.345\t0,2\n", ","),
        ("g;b\nA;1,234\nB;0.5\n", "."),
        ("g;b;p\n" + "A;NA;0.3\n" * 300 + "B;1,234;0.5\n", "."),
    ],
    ids=["comma", "point", "one column", "late"],
)
def test_a_mark_is_not_taken_for_thousands_in_silence(read, text, mark):
    with pytest.warns(pdmt.PdmtWarning, match=f"'b', '1.234' is read as 1234.*decimal='{mark}'"):
        read(text)
    assert read(text, decimal=mark)["b"].max() == 1234


@pytest.mark.parametrize("name", ["p_wald", "P_LRT", "T-test", "Wilcoxon"])
def test_a_rounded_zero_is_a_bound_under_the_name_of_a_test(read, name):
    assert read(f"g,{name}\na,0.000\nb,0.012\n")[name].tolist() == ["<0.0005", "0.012"]


@pytest.mark.parametrize("name", ["p_missing", "p.liver"])
def test_a_rounded_zero_that_may_be_a_proportion_stays_0_until_it_is_corrected(read, name):
    table = read(f"g,{name}\na,0.000\nb,0.012\n")
    assert table[name].tolist() == [0, 0.012]
    with pytest.warns(pdmt.PdmtWarning, match="rounded to 0"):
        table.mt.adjust(name)


def test_sparse_notes_are_no_labels(read):
    assert read("note,gene,p\nlow count,A,0.1\n,B,0.2\n,C,0.3\n,D,0.4\n")["note"].count() == 1


@pytest.mark.parametrize(
    "text",
    [
        "tissue,gene,p\nLiver,A,0.1\n,B,0.2\n,C,0.3\nLung,A,0.4\n",
        "dose,gene,p\n10,A,0.1\n,B,0.2\n20,A,0.3\n,B,0.4\n",
        "no,tissue,p\n1,Liver,0.1\n2,,0.2\n3,Lung,0.3\n4,,0.4\n",
    ],
)
def test_labels_that_are_written_once_are_pointed_out(read, text):
    with pytest.warns(pdmt.PdmtWarning, match="written once.*na_values=''"):
        read(text)
    assert read(text, na_values="").iloc[1].isna().sum() == 1


@pytest.mark.parametrize(
    "text",
    [
        "id,symbol,p\ne1,TP53,0.1\ne2,MYC,0.2\ne3,,0.3\ne4,,0.4\n",
        "g,stars,p\na,*,0.01\nb,,0.2\nc,**,0.003\nd,,0.4\n",
        "g,b,p\na,1.5,0.01\nb,,0.2\nc,2.5,0.003\nd,,0.4\n",
        "p,g\n0.01,a\n,b\n0.3,c\n,d\n",
    ],
)
def test_other_gaps_are_not(read, text):
    assert np.any(read(text).isna())


def test_a_rounded_zero_under_another_name_is_pointed_out_when_it_is_corrected(read):
    table = read("g,maf,liver,gut\na,0.000,0.000,0.1\nb,0.1,0.012,0.7\n")
    table.mt.adjust("gut")
    for call in (
        lambda: table.mt.adjust("liver"),
        table["liver"].mt.adjust,
        lambda: table.mt.adjust(["gut", "liver"], pool=True),
    ):
        with pytest.warns(pdmt.PdmtWarning, match="'liver'.*rounded to 0.*<0.0005"):
            call()
