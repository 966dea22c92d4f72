"""Cells keep their meaning, in any dialect."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pdmt

# Enough to push a cell beyond the rows from which the layout is judged.
FILLER = "".join(f"g{row},{row + 100}\n" for row in range(300))


@pytest.mark.parametrize("cell", ["007", "0x1F", "1_000", "12345678901234567890123", "1e-400", "1e400", "X", "None"])
@pytest.mark.parametrize("filler", [FILLER[:14], FILLER])
def test_a_column_stays_as_typed_where_a_number_would_lose_something(read, cell, filler):
    column = read(f"g,x\n{filler}z,{cell}\n")["x"]
    assert column.iloc[[0, -1]].tolist() == ["100", cell]


def test_long_identifiers_beside_a_gap_are_not_rounded(read):
    assert read("g,x\na,9007199254740993\nb,\n")["x"][0] == "9007199254740993"
    assert read("g,x\na,9007199254740993\nb,1\n")["x"][0] == 9007199254740993


def test_types(read):
    table = read("item,ok,some,strand,x,none\n1.1,TRUE,true,-,Inf,NA\n1.10,FALSE,NA,-,n/a,\n")
    assert table["item"].tolist() == ["1.1", "1.10"] and table["strand"].tolist() == ["-", "-"]
    assert [str(table[name].dtype) for name in ("ok", "some", "x", "none")] == ["bool", "boolean", "float64", "float64"]
    np.testing.assert_array_equal(table["x"], [np.inf, np.nan])


def test_text_and_na_values(read):
    table = read("arm,site,y\nNA,1,-99\nb,2,1.5\n", text="site", na_values=["NA", "-99"])
    assert table["site"].tolist() == ["1", "2"] and table.iloc[0].isna().tolist() == [True, False, True]


def test_a_measurement_that_stays_text_is_pointed_out(read):
    with pytest.warns(pdmt.PdmtWarning, match="'y' stays text.*'<2.5'"):
        read("g,y\na,3.5\nb,<2.5\nc,4.5\n")


def test_each_column_has_its_own_decimal_mark(read):
    with pytest.warns(pdmt.PdmtWarning, match="each was read with its own"):
        assert read("b;p\n1,5;0.25\n").iloc[0].tolist() == [1.5, 0.25]
    assert read("g,x\n" + FILLER + 'z,"1,5"\n')["x"].iloc[-1] == 1.5


@pytest.mark.parametrize("text", ["n;g\n1.200;a\n", "n\tg\n1,200\ta\n", "n;b;p\n1.200;0,5;0.25\n"])
def test_a_mark_that_could_be_either_is_refused(read, text):
    with pytest.raises(ValueError, match="1.200.*decimal="):
        read(text)
    either = {read(text, decimal=mark, text=[name for name in "bp" if name in text])["n"][0] for mark in ".,"}
    assert either == {1.2, 1200}


def test_tiny_pvalues_are_adjusted_exactly(read):
    table = read("g,p\na,1e-400\nb,2.5E-1000\nc,0.01\nd,NA\ne,1\n")
    assert table["p"][0] == "1e-400"
    adjusted = table.mt.adjust("p_neglog10", "bonferroni", scale="neglog10", name="q")["q_adj"]
    np.testing.assert_allclose(adjusted, [400 - np.log10(4), 999, -np.log10(0.04), np.nan, 0], rtol=1e-14)


def test_a_pvalue_rounded_to_zero_is_a_bound(read):
    table = read("g;b;Sig.\na;,000;,000\nb;1,5;,012\n")
    assert table["b"][0] == 0 and table["Sig."][0] == "<0.0005"
    with pytest.warns(pdmt.PdmtWarning, match="bounds"):
        assert table.mt.adjust(method="bonferroni", n_tests=200, name="q")["q_adj"][0] == 0.1
    assert read("g,p\na,0\nb,0.0\nc,0.5\n")["p"].tolist() == [0, 0, 0.5]


def test_bounds_beside_tiny_pvalues_are_turned_round(read):
    table = read("g,p\na,1e-400\nb,<0.001\nc,>0.1\nd,ns\ne,0.01\nf,<1e-500\n")
    assert table["p_neglog10"].tolist() == ["400.0", ">3.0", "<1.0", "ns", "2.0", ">500.0"]


LABELS = st.text('abXé漢 ,;|"\t\n#-', max_size=6).map(lambda text: f"k{text}z")
COLUMNS = {
    "labels": LABELS,
    "codes": st.integers(0, 99).map("0{}".format),
    "counts": st.integers(-(10**12), 10**12),
    "sizes": st.floats(-1e15, 1e15, allow_subnormal=False) | st.just(np.nan),
}


@st.composite
def tables(draw):
    n_rows = draw(st.integers(1, 8))
    kinds = draw(st.lists(st.sampled_from(list(COLUMNS)), max_size=4))
    columns = {
        f"{kind} {at}": draw(st.lists(COLUMNS[kind], min_size=n_rows, max_size=n_rows)) for at, kind in enumerate(kinds)
    }
    columns["p"] = [*draw(st.lists(st.floats(1e-300, 0.999), min_size=n_rows - 1, max_size=n_rows - 1)), 0.25]
    return pd.DataFrame(columns)[draw(st.permutations(list(columns)))]


@pytest.mark.filterwarnings("ignore:Skipped . rows? (above the header|of notes)")
@given(
    table=tables(),
    sep=st.sampled_from(",;\t| "),
    decimal=st.sampled_from(".,"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    end=st.sampled_from(["\n", "\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    above=st.sampled_from(["", "# made by hand\n", "All results, by gene\n\n"]),
    below=st.sampled_from(["", "\n\n", "\n* two-sided\n"]),
)
def test_a_table_in_a_random_dialect_comes_back(read, table, sep, decimal, quoting, end, encoding, above, below):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=sep, quoting=quoting, lineterminator=end)
    writer.writerow(table.columns)
    for row in table.itertuples(index=False):
        writer.writerow([repr(cell).replace(".", decimal) if isinstance(cell, float) else cell for cell in row])
    pd.testing.assert_frame_equal(read((above + text.getvalue() + below).encode(encoding)), table, check_exact=True)
