"""Tables as SPSS and spreadsheets write them, in several languages and at any length."""

import pytest

import pdmt

USUAL = ["p-Wert", "Sig. (2-seitig)", "Two-Sided p", "Asymptotic Significance (2-sided)", "Valeur de p", "P值"]


@pytest.mark.parametrize("name", USUAL)
def test_the_pvalues_are_found_under_their_name(read, name):
    assert read(f"g;{name}\na;,010\nb;,400\n").mt.adjust()[f"{name}_bh_adj"].tolist() == [0.02, 0.4]


@pytest.mark.parametrize("name", [*USUAL, "Men p", "Sig. F Change", "p_2", "p-value (men)", "Significance"])
def test_a_rounded_zero_is_a_bound_in_any_column_of_pvalues(read, name):
    assert read(f"g;{name}\na;,000\nb;,400\n")[name][0] == "<0.0005"


@pytest.mark.parametrize(("name", "other"), [("p_hat", 0.4), ("Total P", 1.4), ("signal", 0.4)])
def test_other_zeros_stay_numbers(read, name, other):
    assert read(f"g,{name}\na,0.000\nb,{other}\n")[name].tolist() == [0, other]


@pytest.mark.parametrize("label", ["Total", "chr1 total"])
def test_a_total_is_found_anywhere_in_a_long_table(read, label):
    text = f"g,n,k,p\na,1,2,0.1\nb,3,4,0.2\n{label},4,6,0.3\n" + "c,1,1,0.5\n" * 100_001
    with pytest.warns(pdmt.PdmtWarning, match=f"Skipped 1 row of totals: '{label}'"):
        assert len(read(text)) == 100_003
