from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import pdmt
from tests.support.rates import assert_rate_holds

TABLE = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 4)), columns=list("abcd")).assign(arm="x")
CELLS = st.sampled_from([0.0, 1, 1, 2.5, -3, 7, np.nan])


@pytest.mark.filterwarnings("ignore::pdmt.PdmtWarning")
@pytest.mark.parametrize(("method", "theirs"), [("pearson", stats.pearsonr), ("spearman", stats.spearmanr)])
@settings(max_examples=25)
@given(
    rows=st.lists(st.lists(CELLS, min_size=3, max_size=3), min_size=1, max_size=9),
    alternative=st.sampled_from(["two-sided", "greater", "less"]),
)
def test_equals_scipy_on_the_shared_rows(method, theirs, rows, alternative):
    table = pd.DataFrame(rows)
    result = table.mt.correlate(method, features=[0, 1, 2], alternative=alternative)
    assert result.index.tolist() == list(combinations(range(3), 2))
    for pair, found in result.iterrows():
        shared = table[list(pair)].dropna()
        is_testable = len(shared) > 2 and (shared.nunique() > 1).all()
        expected = theirs(*shared.to_numpy().T, alternative=alternative) if is_testable else (np.nan, np.nan)
        assert_allclose(found, [len(shared), *expected], atol=1e-7)


def test_a_large_offset_or_an_unshared_outlier_costs_no_precision():
    hard = TABLE.assign(a=1e9 + TABLE["a"], c=1e-200 * TABLE["c"])
    hard.loc[0, ["b", "d"]] = 1e12, np.nan
    expected = TABLE[1:].mt.correlate()["r"]
    assert_allclose(hard.mt.correlate()["r"].xs("d", level="second"), expected.xs("d", level="second"), rtol=1e-5)


@pytest.mark.parametrize("method", ["pearson", "spearman"])
def test_holm_holds_its_level(method):
    noise = np.random.default_rng(0).normal(size=(40, 2401))
    result = (
        pd.DataFrame(noise).mt.correlate(method, against=0).mt.adjust("p", "holm", alpha=0.1, by=np.arange(2400) // 4)
    )
    assert_rate_holds(result["p_holm_reject"].to_numpy().reshape(-1, 4).any(axis=1), 0.1)


def test_against_pairs_each_once():
    assert TABLE.mt.correlate(against="b").index.tolist() == [("a", "b"), ("c", "b"), ("d", "b")]
    overlapping = TABLE.mt.correlate(features=list("abc"), against=list("cbd")).index
    assert sorted(map(sorted, overlapping)) == [list(pair) for pair in combinations("abcd", 2)]


def test_the_chain_names_the_test():
    result = TABLE.mt.correlate("spearman").mt.adjust("p", "holm")
    assert result.mt.summary().loc["p_holm", "guarantee"] == "asymptotic"
    assert "Spearman's rank correlation" in result.mt.report().methods


def test_weak_pairs_warn_and_bad_input_is_refused():
    with pytest.warns(pdmt.PdmtWarning, match=r"4 pairs, such as \('a', 'e'\), cannot be tested"):
        TABLE.assign(e=[0.1 + 0.2, 0.3] * 10).mt.correlate()
    with pytest.warns(pdmt.PdmtWarning, match="far too small"):
        pd.DataFrame({"x": [1.5, 2, 3, 4], "y": [2.5, 4, 5, 9]}).mt.correlate("spearman")
    for table, message in (
        (TABLE[["a"]], "no pair"),
        (TABLE.assign(a=np.inf), "infinite"),
        (pd.DataFrame(np.zeros((3, 7000))), "limit is 20,000,000"),
    ):
        with pytest.raises(ValueError, match=message):
            table.mt.correlate()


def test_triangle_matches_labels_in_any_order_and_container():
    names = list("abc")
    p = xr.DataArray(np.zeros((2, 3, 3)), {"site": [7, 8], "row": names, "col": names[::-1]})
    for mask in (
        pdmt.regions.triangle(p).to_series(),
        pdmt.regions.triangle(p[0].to_pandas()).stack(),
        pdmt.regions.triangle(p[0].to_series()),
    ):
        assert sorted(mask.index[mask]) == list(combinations(names, 2))
    with pytest.raises(ValueError, match="exactly two dimensions"):
        pdmt.regions.triangle(p.isel(col=[0, 1]))
