"""Optimal thresholds from prior effects: mwbh and bonferroni."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import log_ndtr, logsumexp, ndtr, ndtri

from tests.oracles import weighting as oracle
from tests.support.calls import adjust_values, adjusted, rejected
from tests.support.rates import assert_rate_holds
from tests.support.scenarios import grouped_tests, outcome
from tests.support.strategies import alphas, families

each_method = pytest.mark.parametrize(("method", "plain"), [("mwbh", "bh"), ("bonferroni", "bonferroni")])


def effects_for(p, data):
    return data.draw(st.lists(st.sampled_from([0.5, 1.0, 2.5, 6.0]), min_size=len(p), max_size=len(p)))


@given(p=families(max_size=6), alpha=alphas, data=st.data())
def test_mwbh_follows_the_definition(p, alpha, data):
    effects = effects_for(p, data)
    expected = oracle.mwbh(p, alpha, effects)
    result = adjust_values(p, "mwbh", alpha=alpha, effects=effects)
    assert result["r_reject"].tolist() == expected == (result["r_adj"] <= alpha).tolist()
    assert rejected(p, "mwbh", alpha=alpha, effects=effects, adjusted=False) == expected
    total = alpha * max(sum(expected), 1)
    assert_allclose(result["r_weight"] * total / len(p), oracle.effect_thresholds(effects, total), 1e-8, 1e-300)


@given(p=families(min_size=2), alpha=alphas, k=st.integers(1, 2), data=st.data())
def test_bonferroni_follows_the_definition(p, alpha, k, data):
    effects = effects_for(p, data)
    expected = (p <= oracle.effect_thresholds(effects, k * alpha) * (1 + 1e-11)).tolist()
    result = adjust_values(p, "bonferroni", alpha=alpha, effects=effects, k=k)
    assert result["r_reject"].tolist() == expected == (result["r_adj"] <= alpha).tolist()


@each_method
@given(p=families())
def test_equal_effects_change_nothing(method, plain, p):
    assert adjusted(p, method, effects=[2.0] * len(p)).tolist() == adjusted(p, plain).tolist()


@pytest.mark.parametrize("spread", ["narrow", "wide", "tiny"])
def test_interpolation_matches_the_direct_sums(spread):
    generator = np.random.default_rng(0)
    low, high = {"narrow": (0, 0.7), "wide": (-8, 1.3), "tiny": (-40, -39)}[spread]
    effects = 10 ** generator.uniform(low, high, 1200)
    p = np.append(10 ** -generator.exponential(generator.choice([0.43, 4, 30], 1198)), [0.0, 1.0])
    ratios = effects * (-ndtri(p) - effects / 2)
    sums = ndtr(-effects / 2 - ratios[:, None] / effects).sum(axis=1)
    assert_allclose(adjusted(p, "bonferroni", effects=effects), np.minimum(sums, 1), rtol=1e-10)
    expected = adjusted(np.minimum(sums / p.size, 1))
    assert_allclose(adjusted(p, "mwbh", effects=effects), expected, rtol=1e-10)
    assert rejected(p, "mwbh", effects=effects, adjusted=False) == (expected <= 0.05).tolist()


def test_neglog10_is_exact_far_below_underflow():
    z, effects = np.array([100.0, 90.0, 1.0]), np.array([2.0, 3.0, 1.0])
    ratios = effects * (z - effects / 2)
    expected = -logsumexp(log_ndtr(-effects / 2 - ratios[:, None] / effects), axis=1) / np.log(10)
    found = adjusted(-log_ndtr(-z) / np.log(10), "bonferroni", effects=effects, scale="neglog10")
    assert_allclose(found[:2], expected[:2], rtol=1e-10)


@each_method
def test_families_stay_apart(method, plain):
    p, effects = np.random.default_rng(0).random(12) ** 6, np.array([1, 2, 3, 4, 2, 2, 2, 2, 5, 1, 1, 3.0])
    together = adjusted(p, method, effects=effects, by=np.repeat([0, 1, 2], 4))
    alone = [adjusted(p[i : i + 4], method, effects=effects[i : i + 4]) for i in (0, 4, 8)]
    assert_allclose(together, np.concatenate(alone))


@each_method
def test_error_rate_holds_and_true_effects_gain_power(method, plain):
    tests = grouped_tests([150, 50], 0.8, [0.3, 2.3], n_families=300)
    result = outcome(tests, method, alpha=0.2, effects=np.where(tests["group"], 2.3, 0.3))
    assert_rate_holds(result.fdp if method == "mwbh" else result.fdp > 0, 0.2)
    assert result.n_true.mean() > 1.1 * outcome(tests, plain, alpha=0.2).n_true.mean()


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("mwbh", {}, "needs the option effects="),
        ("mwbh", {"effects": [0, 0]}, "effects are 0 for every test"),
        ("mwbh", {"effects": [1, 1e200]}, "up to 1e4"),
        ("bonferroni", {"effects": [-1, 1]}, "at least 0.*row 0"),
        ("bonferroni", {"effects": [1, 2], "weights": [1, 2]}, "not both"),
        ("bonferroni", {"effects": [1, 2], "n_tests": 5}, "needs effects="),
        ("bonferroni", {"weights": [0, 0]}, "weights are 0"),
        ("bonferroni", {"weights": [1, -2]}, "at least 0.*row 1"),
        ("bonferroni", {"weights": [1, 2, 3]}, "weights"),
        ("bonferroni", {"weights": pd.Series([1, 2], index=[0, 7])}, "weights"),
    ],
)
def test_bad_options(method, options, message):
    with pytest.raises(ValueError, match=message):
        adjust_values([0.01, 0.2], method, **options)
