"""Slips in labels and rows, and p-values that are only bounds, along the whole chain."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import pdmt

GENES = pd.DataFrame({"gene": [f"g{each}" for each in range(30)], "p": np.random.default_rng(0).random(30)})
TERMS = pd.DataFrame({"gene": [*GENES["gene"], "g1", "g5", "g7"], "term": ["a"] * 30 + ["b"] * 3})


def trial(*groups):
    return pd.DataFrame({"arm": list(groups) * 4, "y": np.random.default_rng(0).normal(size=4 * len(groups))})


@pytest.mark.parametrize("verb", ["adjust", "combine"])
@pytest.mark.parametrize("other", ["GUT", "gut "])
def test_families_that_differ_only_in_spelling(verb, other):
    table = pd.DataFrame({"tissue": ["gut", other, "NA"], "day": 1, "p": [0.1, 0.5, 0.9]})
    for by in ("tissue", ["day", "tissue"]):
        with pytest.warns(pdmt.PdmtWarning, match="by 'tissue' has .* as different groups"):
            getattr(table.mt, verb)("p", "bonferroni", by=by)
        getattr(table.astype({"tissue": "category"}).mt, verb)("p", "bonferroni", by=by)


@pytest.mark.parametrize("verb", ["test", "permutation_test"])
@pytest.mark.parametrize(("other", "words"), [("NA", "'NA' as one of its groups"), ("Drug", "as different groups")])
def test_groups_that_are_slips(verb, other, words):
    table = trial("drug", "placebo", other)
    with pytest.warns(pdmt.PdmtWarning, match=words):
        getattr(table.mt, verb)("arm")
    getattr(table.astype({"arm": "category"}).mt, verb)("arm")


def test_genotypes_are_no_slip():
    assert trial("AA", "Aa", "aa").mt.test("arm").adjust("holm").mt.summary().loc["p_holm", "n_tests"] == 1


def test_rows_that_a_merge_repeated():
    merged = GENES.merge(TERMS)
    for table in (merged, merged.set_index("gene")):
        with pytest.warns(pdmt.PdmtWarning, match="as a merge does: 'g1', 'g5', 'g7'"):
            table.mt.adjust()
    merged.mt.adjust(scale="p")
    merged.mt.adjust(by="term")
    # Variants in perfect linkage share a p-value, and have names of their own.
    merged.assign(gene=[f"rs{each}" for each in range(33)]).mt.adjust()


def test_text_that_was_rounded_to_zero():
    with pytest.warns(pdmt.PdmtWarning, match="rounded to 0 \\('.000' at row 0\\)"):
        pd.Series([".000", ".5", "0"]).mt.adjust()
    pd.Series(["0.000", "3.5"]).mt.adjust(scale="neglog10")
    pd.Series([".000", ".5"]).mt.adjust(where=[False, True])


@pytest.mark.parametrize(("first", "is_bound"), [("1e-400", True), ("1e-40", False)])
def test_a_combination_of_bounds_is_called_a_bound(first, is_bound):
    table = pd.DataFrame({"gene": list("aabb"), "p": [first, "0.5", "0.2", "0.9"]})
    methods = table.mt.combine("p", "fisher", by="gene").mt.adjust().mt.report().methods
    assert ("only an upper bound" in methods) == is_bound


@pytest.mark.parametrize(("plot", "arguments"), [("qq", ()), ("volcano", ("x",)), ("manhattan", ("chrom", "x"))])
def test_a_plot_marks_what_is_only_a_bound(plot, arguments):
    table = pd.DataFrame({"chrom": 1, "x": [1, 2, 3, 4], "p": ["0.1", "<0.001", None, "0.0001"]})
    with pytest.warns(pdmt.PdmtWarning, match="a data file does not"):
        result = table.mt.adjust()
    ax = getattr(result.mt.plot, plot)(*arguments, ax=Figure().subplots())
    heights = {line.get_label(): list(line.get_ydata()) for line in ax.lines}
    assert heights["p is at most this"] == [3] and heights["2 discoveries (Benjamini–Hochberg, FDR ≤ 0.05)"] == [4]


def test_a_filtered_table_claims_no_rate_across_families():
    result = pd.DataFrame({"study": list("aabb"), "p": [0.001, 0.5, 0.002, 0.6]}).mt.adjust(by="study")
    assert "refers to all the discoveries of a family," in result.query("study == 'a'").mt.report().to_markdown()


def test_a_tiny_pvalue_is_not_called_an_inequality():
    methods = pd.Series(["1e-400", "0.5"]).mt.adjust().mt.report().methods
    assert "we took 1 × 10⁻³⁰⁰." in methods and "inequality" not in methods
