import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pdmt
from tests.support.reports import Page, results_of


@pytest.fixture
def genes():
    table = {"tissue": ["gut", "gut", "gut", "skin", "skin", None], "p": [0.02, np.nan, 0.01, 0.5, 0.03, 0.04]}
    return pd.DataFrame(table, index=pd.Index(list("abcdef"), name="gene"))


@pytest.mark.parametrize("dtype", ["float64", "float32", "Float64", "double[pyarrow]", "string"])
@pytest.mark.parametrize("adjusted", [True, False])
def test_sorted_with_the_missing_one_not_tested(dtype, adjusted):
    p = pd.Series([0.04, np.nan, 0.01, 0.02]).astype(dtype)
    table = results_of(p.mt.adjust(adjusted=adjusted))
    assert table["Test"] == ["2", "3", "0", "1"]
    assert table["Discovery"] == ["yes", "yes", "yes", "not tested"]
    assert table.get("Adjusted p") == (["0.030", "0.030", "0.040", ""] if adjusted else None)


@pytest.mark.parametrize("p", [[], [np.nan, np.nan], [0.03]])
def test_few_or_no_tests(p):
    report = pd.DataFrame({"p": np.array(p), "g": ["a"] * len(p)}).mt.adjust(by="g").mt.report()
    assert len(Page(report).tables["Results"]["p"]) == len(p)
    assert all("Discovery" in text for text in (report.to_latex(), report.to_markdown(), repr(report)))


def test_summary_per_family(genes):
    assert Page(genes.mt.adjust(by="tissue").mt.report()).tables["Families"] == {
        "tissue": ["gut", "skin", "(missing)"],
        "Tests": ["2", "2", "1"],
        "Not tested": ["1", "0", "0"],
        "Discoveries": ["2", "0", "1"],
        "Largest rejected p": ["0.020", "", "0.040"],
    }


def test_n_tests_is_the_size_of_each_family(genes):
    families = Page(genes.mt.adjust(by="tissue", n_tests=9).mt.report()).tables["Families"]
    assert (families["Tests"], families["With a p-value"]) == (["9"] * 3, ["2", "2", "1"])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            lambda result: result.query("p_bh_reject"),
            "filtered after the correction: there were 6, and there are now 3",
        ),
        (lambda result: result.reindex([*result.index, "g"]), "added after the correction"),
        (lambda result: result.iloc[[0, 0, 0, 0, 0, 0]], "replaced or edited"),
    ],
)
def test_changed_rows_are_not_passed_off_as_the_families(genes, change, words):
    result = genes.mt.adjust(by="tissue")
    page = Page(change(result).mt.report())
    assert words in page.notes["Results"]
    assert "Tests" not in page.tables["Families"]
    assert page.tables["Summary"]["Tests"] == ["5"]
    caveat = "The values were changed after this was recorded, so the record may not apply to them. "
    paragraph = change(result).mt.report().methods
    assert paragraph.replace(caveat, "") == result.mt.report().methods
    assert (caveat in paragraph) == ("filtered" not in words)
    assert Page(result.sort_values("p").mt.report()).notes["Results"] == ""


def test_a_part_of_the_discoveries_loses_the_fdr_but_not_the_fwer():
    p = pd.Series([0.001, 0.002, 0.003])
    assert "need not hold" in Page(p.mt.adjust("bh").head(2).mt.report()).notes["Results"]
    assert "need not hold" not in Page(p.mt.adjust("holm").head(2).mt.report()).notes["Results"]


def test_families_whose_labels_are_gone_or_changed(genes):
    result = genes.mt.adjust(by="tissue")
    for data in (genes.mt.adjust(by=[1, 1, 1, 2, 2, 2]), result.drop(columns="tissue"), result.assign(tissue="x")):
        page = Page(data.mt.report())
        assert "Families" not in page.tables and "cannot be listed" in page.notes["Summary"]


def test_entries_outside_a_mask():
    table = pd.DataFrame({"p": [0.01, 0.001, 0.9], "keep": [True, False, True]})
    assert results_of(table.mt.adjust(where="keep", adjusted=False))["Discovery"] == ["yes", "no", "not tested"]
    assert results_of(table.mt.adjust(where=[True, False, True]))["Discovery"] == ["yes", "no", "not tested"]
    page = Page(table.mt.adjust(where=[True, False, True], adjusted=False).mt.report())
    assert "does not tell which entries were left untested" in page.notes["Results"]


def test_a_long_table_lists_discoveries_and_counts_the_rest():
    p = np.random.default_rng(0).permutation(np.r_[np.arange(1, 1501) * 1e-12, np.full(98_000, 0.5), [np.nan] * 500])
    result = pd.Series(p).mt.adjust()
    page = Page(result.mt.report())
    assert page.tables["Results"]["Test"] == list(map(str, p.argsort()[:1000]))
    assert "500 more discoveries, 98,000 tests not rejected and 500 entries not tested" in page.notes["Results"]
    assert results_of(result, max_rows=2000)["Discovery"] == ["yes"] * 1500
    assert len(results_of(result.head(1200), max_rows=None)["p"]) == 1200


def test_many_families_are_cut_to_those_with_most_discoveries():
    p = xr.DataArray(np.full((300, 2), 0.5), dims=["site", "test"])
    p[250], p[7, 0] = 0.001, 0.001
    page = Page(p.mt.adjust(dim="test").mt.report())
    assert page.tables["Families"]["site"][:3] == ["250", "7", "0"]
    assert "100 of 300 families" in page.notes["Families"]


def test_results_on_the_same_p_values_share_a_table(genes):
    result = genes.assign(q=0.001).mt.adjust("p").mt.adjust("p", "holm").mt.adjust("q")
    tables = Page(result.mt.report()).tables
    assert tables["Results of p"]["Discovery (Benjamini–Hochberg)"] == ["yes"] * 4 + ["no", "not tested"]
    assert tables["Results of p"]["Discovery (Holm step-down)"] == ["yes"] + ["no"] * 4 + ["not tested"]
    assert list(tables["Results of q"]) == ["gene", "tissue", "p", "Adjusted p", "Discovery"]
    assert results_of(result, "p_holm")["Discovery"] == tables["Results of p"]["Discovery (Holm step-down)"]
    assert len(result.mt.report().methods.split("\n\n")) == 3


def test_a_pool_is_one_family_in_one_table():
    table = pd.DataFrame({"a": [0.01, 0.9], "b": [0.5, 0.001]}, index=["x", "y"])
    result = table.mt.adjust(["a", "b"], pool=True)
    rows = results_of(result)
    assert (rows["Test"], rows["From"]) == (["y", "x", "x", "y"], ["b", "a", "b", "a"])
    assert rows["Adjusted p"] == ["0.0040", "0.020", "0.667", "0.900"]
    assert "filtered" in Page(result[["a", "a_bh_reject"]].mt.report()).notes["Results"]
    assert results_of(table.mt.adjust(["a", "b"], pool=True, name=["u", "v"]))["From"] == ["b", "a", "b", "a"]


def test_text_keeps_what_it_said():
    with pytest.warns(UserWarning, match="bounds"):
        result = pd.Series(["p = .02", "<0.001", "ns", "1e-2134", "NA"]).mt.adjust()
    assert results_of(result)["p"] == ["1e-2134", "<0.001", "0.020", "ns", ""]
    assert "only as an inequality" in result.mt.report().methods


def test_neglog10_is_sorted_and_printed_as_p():
    table = results_of(pd.Series([0.1, 400, 900.0]).mt.adjust("bonferroni", scale="neglog10"))
    assert table["Adjusted p"] == ["3.0 × 10^−900", "3.0 × 10^−400", "1.000"]


def test_xarray_lists_coordinates_and_variables():
    p = xr.DataArray([[0.5, 0.001], [0.01, np.nan]], {"roi": ["a", "b"], "time": [0.1, 0.25]}, name="p")
    data = p.assign_coords(side=("roi", ["L", "R"])).to_dataset().assign(effect=(("time", "roi"), [[1, 2], [3, 4]]))
    page = Page(data.mt.adjust(dim="roi").mt.report())
    rows = page.tables["Results"]
    assert [rows[name][0] for name in ("roi", "time", "side", "effect")] == ["a", "0.25", "L", "3"]
    assert page.tables["Families"]["Tests"] == ["2", "1"]
    result = data.mt.adjust()
    assert "masked" in Page(result.where(result["p_bh_reject"]).mt.report()).notes["Results"]
    assert results_of(result["p_bh_adj"])["Discovery"] == ["yes", "yes", "no", "not tested"]


def test_columns_of_a_multiindex_and_a_duplicate_index():
    table = pd.DataFrame([[0.5, 1], [0.01, 2]], ["a", "a"], pd.MultiIndex.from_tuples([("x", "p"), ("x", "n")]))
    rows = results_of(table.mt.adjust(("x", "p")))
    assert rows == {"Test": ["a", "a"], "x, n": ["2", "1"], "p": ["0.010", "0.500"]} | {
        "Adjusted p": ["0.020", "0.500"],
        "Discovery": ["yes", "no"],
    }


def test_choice_of_columns():
    result = pd.DataFrame(np.full((2, 8), 0.5), columns=list("abcdefgp")).mt.adjust()
    assert "2 more columns (f and g)" in Page(result.mt.report()).notes["Results"]
    assert list(results_of(result, columns=["g", "a"])) == ["Test", "g", "a", "p", "Adjusted p", "Discovery"]


def test_a_table_of_post_hoc_bounds():
    genes = pd.DataFrame({"p": [0.3, 0.9, 0.001, 0.002, 0.8], "path": list("AABBB")}, index=list("vwxyz"))
    bound = genes.mt.posthoc()
    table = Page(bound.table("path").mt.report()).tables["Post hoc bounds"]
    assert [column[0] for column in table.values()] == ["B", "3", "2", "1", "0.666", "0.334", "0.0010", "x"]
    assert "filtered" in Page(bound.table("path").head(1).mt.report()).notes["Post hoc bounds"]
    assert Page(bound.curve().mt.report()).tables["Post hoc bounds"]["Tests"] == list("12345")
    assert results_of(bound.assign())["FDP of the top set, at most"][:3] == ["0.000", "0.000", "0.334"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "p_hb"}, "Did you mean 'p_bh'"),
        ({"name": []}, "name is empty"),
        ({"columns": "tisue"}, "Did you mean 'tissue'"),
        ({"max_rows": 0}, "max_rows must be"),
    ],
)
def test_bad_arguments(genes, arguments, message):
    with pytest.raises(ValueError, match=message):
        genes.mt.adjust().mt.report(**arguments)


def test_no_result(genes):
    for data in (genes, genes.mt.adjust()[["p"]], pdmt.simulate.gaussian(3)["p"].to_xarray()):
        with pytest.raises(ValueError, match="no result of pdmt"):
            data.mt.report()


def test_a_column_of_the_user_is_not_taken_for_the_corrected_one():
    table = pd.DataFrame({"p": [0.9, 0.8], "robust": [0.01, 0.2], "Discovery": ["old", "new"]})
    shown = results_of(table.mt.adjust("robust"))
    assert list(shown) == ["Test", "p", "Discovery", "p (robust)", "Adjusted p", "Discovery (Benjamini–Hochberg)"]
    assert shown["p (robust)"] == ["0.010", "0.200"]


def test_given_critical_values_have_no_level():
    result = pd.Series([0.2, 0.3]).mt.adjust("step_up", critical_values=[0.25, 0.5])
    assert Page(result.mt.report()).tables["Summary"]["Level"] == [""]


def test_a_pool_with_names_of_its_own_shows_its_pvalues():
    result = pd.DataFrame({"a": [0.3], "b": [0.02]}).mt.adjust(["a", "b"], pool=True, name=["u", "v"])
    shown = results_of(result)
    assert (shown["From"], shown["p"]) == (["b", "a"], ["0.020", "0.300"])
