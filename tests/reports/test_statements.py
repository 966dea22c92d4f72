"""What a report shows beside a p-value, and says of it, belongs to that p-value."""

import numpy as np
import pandas as pd
import pytest

import pdmt
from pdmt._bibliography._works import citations

P = [0.001, 0.7, 0.2]


def headings(result, **options):
    line = next(line for line in result.mt.report(**options).to_markdown(parts="results").splitlines() if "|" in line)
    return [cell.strip().replace("\\", "") for cell in line.strip("|").split("|")]


@pytest.mark.parametrize(
    ("effect", "p"), [("logFC_{}", "p_{}"), ("{} beta", "{} P value"), ("log2FoldChange.{}", "pvalue.{}")]
)
@pytest.mark.parametrize("own", ["gut", "gut_male", "A_vs_B"])
def test_a_wide_table_shows_the_contrast_that_was_corrected(effect, p, own):
    table = pd.DataFrame({"gene": list("abc"), **{f"x{number}": [1.5, 2, 3] for number in range(6)}})
    for each in ("B_vs_A", "gut", "gut_male", "A_vs_B"):
        table[effect.format(each)], table[p.format(each)] = [2.5, -1, 0], P
    shown = headings(table.mt.adjust(p.format(own)))
    assert shown == ["gene", "x0", "x1", "x2", effect.format(own), f"p ({p.format(own)})", "Adjusted p", "Discovery"]


def test_a_column_is_named_only_among_other_raw_pvalues():
    table = pd.DataFrame({"gene": list("abc"), "P.Value": P, "adj.P.Val": P, "Total P": [3.0, 4, 5]})
    assert headings(table.mt.adjust()) == ["gene", "adj.P.Val", "Total P", "p", "Adjusted p", "Discovery"]
    assert "p (P.Value)" in headings(table.assign(p_lrt=P).mt.adjust(), columns=[])


def test_a_position_comes_with_its_chromosome_and_an_effect_with_its_allele():
    alleles = {name: list("ACG") for name in ("REF", "ALT", "OMITTED", "A1")}
    table = pd.DataFrame({"CHROM": 1, "POS": [5, 6, 7], "ID": ["rs1", "rs2", "rs3"], **alleles, "BETA": 0.5, "P": P})
    assert {"CHROM", "POS", "ID", "A1", "BETA"} <= set(headings(table.mt.adjust()))


@pytest.mark.parametrize("by", [None, list("aabb")])
def test_no_proportion_is_above_one(by):
    methods = pd.Series([0.008, 0.04, 1, 1]).mt.adjust("storey", by=by).mt.report().methods
    assert "not capped at 1" in methods and "estimated proportion" not in methods


@pytest.mark.parametrize(("bound", "is_shown"), [("NS", False), ("<0.9", False), ("<0.001", True)])
def test_the_inflation_factor_rests_on_exact_pvalues(bound, is_shown):
    cells = [bound if row % 10 == 0 else str(p) for row, p in enumerate(np.linspace(0.002, 1, 300))]
    with pytest.warns(pdmt.PdmtWarning, match="only as bounds"):
        result = pd.Series(cells).mt.adjust()
    assert bool(result.mt.plot.qq().texts) == is_shown


def test_the_footnote_of_combined_pvalues():
    combined = pd.DataFrame({"g": list("aab"), "p": P}).mt.combine("p", "fisher", by="g")
    assert "for each family is from Fisher" in combined.mt.adjust().mt.report().to_markdown(parts="results")


def test_a_plan_is_listed_in_its_order_unless_sort_is_given():
    result = pd.Series([0.2, 0.001], ["first", "second"]).mt.adjust("fixed_sequence")
    for options, top in (({}, "first"), ({"sort": "p"}, "second")):
        assert str(result.mt.report(**options)).splitlines()[-2].startswith(top)


def test_a_reference_of_the_user_has_no_brackets_within_brackets():
    assert citations(["Me (2020)", "my notes"]) == ["Me, 2020", "my notes"]
