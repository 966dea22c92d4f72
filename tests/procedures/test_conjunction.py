"""Stouffer's combination, and partial conjunctions."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import scipy.stats
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import pdmt
from tests.support.rates import assert_rate_holds
from tests.support.strategies import families

METHODS = pdmt.methods("combine").index


def combined(p, method, **options):
    return pd.Series(p).mt.combine(method, scale="p", **options)


@given(st.lists(st.tuples(st.floats(1e-12, 0.999), st.floats(0.1, 9)), min_size=1, max_size=8))
def test_stouffer_agrees_with_scipy(tests):
    p, weights = np.transpose(tests)
    for given_weights in (None, weights):
        expected = scipy.stats.combine_pvalues(p, "stouffer", weights=given_weights).pvalue
        assert combined(p, "stouffer", weights=given_weights) == pytest.approx(expected, rel=1e-9)


def test_stouffer_at_the_ends():
    assert [combined(p, "stouffer") for p in ([0, 0.5], [1, 0.01], [0, 1])] == [0, 1, 0]
    assert combined([0, 0.2, 1], "stouffer", weights=[0, 3, 0]) == pytest.approx(0.2)
    expected = -scipy.stats.norm.logsf(40 * np.sqrt(2)) / np.log(10)
    strong = pd.Series([40.0, 40.0]).mt.pvalues("z", alternative="greater", scale="neglog10")
    assert strong.mt.combine("stouffer", scale="neglog10") == pytest.approx(expected)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=15)
@given(p=families(max_size=5), data=st.data())
def test_at_least_is_the_weakest_combination_of_any_subset(method, p, data):
    r = data.draw(st.integers(1, len(p)))
    expected = max(combined(subset, method) for subset in combinations(p, len(p) - r + 1))
    assert combined(p, method, at_least=r) == pytest.approx(expected, rel=1e-9, abs=1e-300)


@pytest.mark.parametrize(("method", "options"), [*((m, {"at_least": 3}) for m in METHODS), ("stouffer", {})])
def test_the_level_holds_with_one_signal_too_few(method, options):
    p = np.random.default_rng(0).random((2000, 6))
    p[:, : options.get("at_least", 1) - 1] = 1e-20
    errors = xr.DataArray(p, dims=["run", "test"]).mt.combine(method, dim="test", **options) <= 0.1
    assert_rate_holds(errors, 0.1)
    assert errors.mean() > 0.07


def test_a_conjunction_of_maps():
    maps = xr.DataArray([[0.01, 0.2, 0.01], [0.03, 0.001, np.nan]], dims=["study", "voxel"])
    with pytest.warns(pdmt.PdmtWarning, match="fewer than at_least=2"):
        both = maps.mt.combine("fisher", dim="study", at_least=2)
    np.testing.assert_allclose(both, [0.03, 0.2, np.nan])
    text = both.mt.adjust("bh").mt.report().methods
    assert "at least 2" in text and "Benjamini and Heller" in text


def test_bad_options():
    with pytest.raises(ValueError, match="cannot go with weights"):
        combined([0.1, 0.2], "stouffer", weights=[1, 2], at_least=2)
    with pytest.raises(ValueError, match="at_least must be a whole number"):
        combined([0.1, 0.2], "simes", at_least=0)
