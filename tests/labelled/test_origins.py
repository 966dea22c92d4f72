"""A claim is that of the whole chain, from the test that made the p-values to the correction."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import pdmt
from pdmt.labelled._record._checksum import add_checksums, checksum_of
from pdmt.labelled._record._origins import Origin, with_origin

NOISE = np.random.default_rng(0).normal(size=(20, 6))
TRIAL = pd.DataFrame(NOISE).add_prefix("y").assign(arm=["control"] * 10 + ["treated"] * 10)
Z = pd.Series([3.0, -2.5, 0.4, 1.0, -0.2, 4.0], name="z")
MID = pd.DataFrame({"k": [9, 4, 10, 7], "n": 10, "gene": list("aabb")}).mt.binom_test("k", "n", variant="mid")
either_container = pytest.mark.parametrize("contain", [lambda data: data, lambda data: data.to_xarray()])


def claim(result):
    return result.mt.summary().iloc[-1]


def paragraph(result):
    return result.mt.report().methods


def arms(contain, **design):
    data = contain(TRIAL)
    first = ("index",) if isinstance(data, xr.Dataset) else ()
    return data.mt.permutation_test(*first, "arm", rng=0, **design)


@either_container
def test_a_classical_correction_of_a_permutation_test_names_the_parametric_model(contain):
    result = arms(contain, alternative="greater").adjust("holm")
    assert claim(result)["assumes"] == "any dependence; independent Gaussian errors of equal variance"
    assert list(result.mt.summary().index) == ["p_holm"]
    text = paragraph(result)
    assert "two-sample t test (level “treated” minus level “control” of “arm”; one-sided, upper tail" in text
    assert "under any dependence between the tests. The p-values themselves assume independent Gaussian" in text
    assert "assumed to be valid" not in text


def test_the_weaker_guarantee_stands():
    welch = arms(pd.DataFrame, equal_var=False)
    assert claim(welch.adjust("holm"))["guarantee"] == "asymptotic"
    assert claim(welch.adjust("tsbh"))["guarantee"] == "heuristic"
    assert welch.posthoc("ari").record["guarantee"] == "asymptotic"
    assert set(welch.results.mt.compare("p")["guarantee"]) == {"asymptotic"}


def test_draws_from_the_data_need_no_model_but_a_model_null_does():
    test = arms(pd.DataFrame)
    assert "Gaussian" not in claim(test.adjust("maxt"))["assumes"]
    assert "Gaussian" not in claim(test.permutation_pvalues().mt.adjust("holm"))["assumes"]
    assert "exchangeable" in claim(test.permutation_pvalues().mt.adjust("holm"))["assumes"]
    assert "Gaussian errors" in claim(test.adjust("maxt", null=pdmt.nulls.Independent(rng=0)))["assumes"]


@either_container
def test_combining_then_adjusting_states_every_step(contain):
    p = contain(Z).mt.pvalues("t", df=12)
    result = p.mt.combine("fisher", by=np.arange(6) // 2).mt.adjust("holm")
    assert claim(result)["assumes"].split("; ") == [
        "any dependence",
        "independence within each combined family",
        "statistics that follow a t distribution under the null",
    ]
    text = paragraph(result)
    assert text.index("t distribution (two-sided; 12 degrees") < text.index("Fisher's combination (Fisher, 1932")


def test_combined_mid_pvalues_promise_nothing():
    with pytest.warns(pdmt.PdmtWarning, match="mid p-values"):
        combined = MID.mt.combine("p", by="gene")
    assert claim(combined.mt.adjust("holm"))["guarantee"] == "none"


def test_a_new_verb_needs_only_to_leave_an_origin():
    origin = Origin("the coin test", ("fair coins",), "heuristic", alternative="less", contrast="heads minus tails")
    result = with_origin(pd.Series([0.01, 0.4], name="p"), origin).mt.adjust("holm")
    assert (claim(result)["assumes"], claim(result)["guarantee"]) == ("any dependence; fair coins", "heuristic")
    assert "with the coin test (heads minus tails; one-sided, lower tail)." in paragraph(result)


@pytest.mark.parametrize(
    "step",
    [
        lambda table: table.rename(columns={"p": "q"}).mt.adjust("q"),
        lambda table: table["p"].rename("q").mt.adjust(),
        lambda table: table.sort_values("k").mt.adjust(),
        lambda table: table.head(3).mt.adjust(),
        lambda table: table.assign(p=table["p"] / 2).mt.adjust(),
        lambda table: table.assign(q=0.5).mt.adjust(["q", "p"], pool=True),
    ],
)
def test_what_weakens_a_claim_stays(step):
    assert claim(step(MID))["guarantee"] == "none"


def test_other_columns_do_not_inherit_an_origin():
    result = MID.assign(q=[0.1, 0.2, 0.3, 0.4]).mt.adjust("q")
    assert claim(result)["guarantee"] == "finite-sample"
    assert "binomial" not in paragraph(result) and "assumed to be valid" in paragraph(result)


@either_container
def test_what_strengthens_a_claim_goes_when_the_values_change(contain):
    one_sided = contain(Z).mt.pvalues("z", alternative="greater")
    doubled = (2 * np.minimum(one_sided, 1 - one_sided)).rename("p")
    doubled.attrs = one_sided.attrs
    assert "one-sided" in paragraph(one_sided.mt.adjust())
    text = paragraph(doubled.mt.adjust())
    assert "one-sided" not in text and "may not apply" in text and "standard normal" in text


@either_container
def test_the_scale_is_checked_against_the_origin(contain):
    weak = contain(Z / 10).mt.pvalues("z", scale="neglog10")
    with pytest.raises(ValueError, match="holds -log10 p.*scale='neglog10'"):
        weak.mt.adjust()
    with pytest.warns(pdmt.PdmtWarning, match="a part of the -log10 p"):
        weak[:4].mt.adjust()
    with pytest.raises(ValueError, match="holds p-values.*scale='p'"):
        contain(Z).mt.pvalues("z").mt.adjust(scale="neglog10")
    assert claim((10**-weak).mt.adjust())["n_tests"] == 6


@pytest.mark.parametrize("column", ["p", "p_bh_adj"])
@pytest.mark.parametrize("lazy", [False, True])
def test_an_edit_that_keeps_every_count_is_noticed(column, lazy):
    data = xr.Dataset({"p": ("i", [0.001, 0.3, 0.6, 0.9])})
    result = (data.chunk(2) if lazy else data).mt.adjust().compute()
    assert "may not apply" not in paragraph(result.isel(i=[3, 1, 0, 2]))
    result[column][2] = 0.7
    assert "may not apply" in paragraph(result)


def test_an_edited_table_of_bounds_is_noticed():
    table = Z.mt.pvalues("z").mt.posthoc().table(np.arange(6) // 3)
    assert "may not apply" not in paragraph(table[::-1])
    assert "may not apply" in paragraph(table.assign(min_true=3))


def test_a_trip_through_csv_or_single_precision_is_no_edit():
    result = Z.mt.pvalues("z").mt.adjust()
    through_csv = pd.read_csv(io.StringIO(result.to_csv(index=False)))
    through_csv.attrs = result.attrs
    for later in (through_csv, result.astype({"p": "float32", "p_bh_adj": "float32"})):
        assert paragraph(later) == paragraph(result)


@given(st.lists(st.floats(0, 1) | st.just(np.nan), max_size=12), st.randoms())
def test_the_checksum_is_blind_to_order_and_adds_up(values, random):
    shuffled = np.array(random.sample(values, len(values)))
    assert checksum_of(np.array(values)) == add_checksums([checksum_of(shuffled[:3]), checksum_of(shuffled[3:])])


def test_the_checksum_notices_doubling_at_a_power_of_two():
    p = np.random.default_rng(0).random(2**20) / 2
    assert checksum_of(p) != checksum_of(2 * p)
    assert checksum_of(p < 0.1) == checksum_of((p < 0.1).astype(float))


def test_a_derived_variable_does_not_speak_for_a_result():
    result = xr.Dataset({"p": ("i", [0.001, 0.07, 0.5, 0.9])}).mt.adjust(alpha=0.05)
    result["logq"] = result["p_bh_adj"].copy()
    assert claim(result.mt.adjust(alpha=0.1))["alpha"] == 0.1


@either_container
def test_editing_the_results_does_not_change_the_test(contain):
    test = arms(contain)
    before, edited = test.adjust("holm"), test.results
    edited["p"] = edited["p"] * 0
    assert test.adjust("holm").equals(before) and test.results["p"].min() > 0


def test_the_classes_that_verbs_return_can_be_imported():
    test = arms(pd.DataFrame)
    returned = [test, test.posthoc("ari"), test.posthoc("ari").bound(), test.adjust().mt.report()]
    assert list(map(type, returned)) == [pdmt.PermutationTest, pdmt.PostHocBound, pdmt.SelectionBound, pdmt.Report]


def test_mid_p_values_that_lost_their_origin_are_known_again(tmp_path):
    counts = pd.DataFrame({"k": [3, 11, 17, 5, 29], "n": [31, 37, 41, 43, 47]})
    mid, names = counts.mt.binom_test("k", "n", variant="mid"), pd.DataFrame({"n": counts["n"], "name": list("abcde")})
    mid.to_csv(tmp_path / "mid.csv")
    for lost in (mid.merge(names), pd.read_csv(tmp_path / "mid.csv"), names.assign(p=mid["p"].to_numpy()[::-1])):
        with pytest.warns(pdmt.PdmtWarning, match="has dropped their record"):
            lost.mt.adjust("p", "holm")
        lost.mt.adjust("p", "holm", scale="p")
    mid.merge(names).mt.adjust("p", "hsu", null=pdmt.nulls.Binomial("k", "n", variant="mid"))
    counts.mt.binom_test("k", "n").merge(names).mt.adjust("p", "holm")


def test_values_that_recur_by_chance_are_not_taken_for_lost_mid_p_values():
    mid = pd.DataFrame({"k": [0, 1, 1, 2], "n": 2}).mt.binom_test("k", "n", variant="mid")
    assert not pd.Series(mid["p"].to_numpy()).mt.adjust()["p_bh_reject"].any()


def test_a_plain_null_meets_a_table_that_was_sorted():
    table = pd.DataFrame({"p": [0.3, 0.01, 0.04, 0.02]}).sort_values("p")
    cov = np.diag([0.5] * 4) + 0.5
    with pytest.warns(pdmt.PdmtWarning, match="null is a plain array"):
        table.mt.adjust("p", "maxt", null=pdmt.nulls.Gaussian(cov, rng=0))
    table.sort_index().mt.adjust("p", "maxt", null=pdmt.nulls.Gaussian(cov, rng=0))
    table.mt.adjust("p", "maxt", null=pdmt.nulls.Gaussian(pd.DataFrame(cov), rng=0))
