import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pdmt.bounds._thresholds import ThresholdBound
from tests.oracles import posthoc as oracle
from tests.support.bounds import assert_equals_brute_force
from tests.support.strategies import alphas, families, pvalue

FAMILIES = {
    ("bonferroni", None): lambda p, alpha: oracle.threshold_family(p, [alpha / len(p)]),
    ("simes", "positive"): oracle.simes_family,
    ("simes", "any"): lambda p, alpha: oracle.simes_family(p, alpha / oracle.harmonic(len(p))),
    ("kr", None): oracle.kr_family,
}


@pytest.mark.parametrize(("method", "dependence"), FAMILIES)
@settings(max_examples=25)
@given(p=families(max_size=7), alpha=alphas, data=st.data())
def test_equals_the_best_bound_of_its_family(method, dependence, p, alpha, data):
    bound = pd.Series(p).mt.posthoc(method, alpha=alpha, **({"dependence": dependence} if dependence else {}))
    possible = oracle.possible_nulls(len(p), FAMILIES[method, dependence](p, alpha))
    assert_equals_brute_force(bound, possible, data.draw(st.permutations(range(len(p)))))


@pytest.mark.parametrize(("dependence", "test"), [("positive", oracle.simes_test), ("any", oracle.robust_simes_test)])
@given(p=families(max_size=7), alpha=alphas, data=st.data())
def test_ari_is_closed_testing(dependence, test, p, alpha, data):
    bound = pd.Series(p).mt.posthoc(alpha=alpha, dependence=dependence)
    assert_equals_brute_force(bound, oracle.unrejected(p, test, alpha), data.draw(st.permutations(range(len(p)))))


@given(p=families(max_size=7), thresholds=st.lists(pvalue, max_size=7), strict=st.booleans())
def test_any_thresholds(p, thresholds, strict):
    bound = ThresholdBound(np.array(p), np.array(thresholds), strict=strict)
    possible = oracle.possible_nulls(len(p), oracle.threshold_family(p, thresholds, strict))
    expected = [oracle.max_false(possible, range(size + 1)) for size in range(len(p))]
    assert bound.curve(np.arange(len(p))).tolist() == expected


def test_a_long_curve_in_any_order_equals_its_single_bounds():
    rng = np.random.default_rng(0)
    bound = pd.Series(rng.random(400) ** 8).mt.posthoc()
    curve = bound.curve(rng.random(400))
    assert curve["max_false"].tolist() == [bound.bound(curve.index[:size]).max_false for size in curve["size"]]
    assert 0 < curve["min_true"].iloc[-1] < 400


def test_kr_refuses_a_level_beyond_its_proof():
    with pytest.raises(ValueError, match="up to 0.31"):
        pd.Series([0.1]).mt.posthoc("kr", alpha=0.32)


def test_kr_counts_a_pvalue_that_makes_its_bound_a_whole_number():
    c = -math.log(0.05) / math.log1p(-math.log(0.05))
    # c (1 + m p) is exactly 4, so the floor is 4 and not 3.
    tied = (4 / c - 1) / 10
    assert pd.Series([tied] * 10).mt.posthoc("kr").bound().max_false == 4
    assert pd.Series([tied * (1 - 1e-9)] * 10).mt.posthoc("kr").bound().max_false == 3
