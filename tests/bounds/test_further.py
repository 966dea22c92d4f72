"""Simes' bound in regions, and a template of the user's own."""

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st

import pdmt
from pdmt.nulls import Equicorrelated, Independent, Samples
from tests.oracles import posthoc as oracle
from tests.support.bounds import assert_equals_brute_force
from tests.support.rates import assert_rate_holds
from tests.support.strategies import alphas, families


@settings(max_examples=30)
@given(families(max_size=6), alphas, st.data())
def test_regional_simes_equals_brute_force(p, alpha, data):
    groups, family = [data.draw(st.integers(0, 2)) for _ in p], []
    for region in set(groups):
        members = [at for at, group in enumerate(groups) if group == region]
        step = alpha * (1 + 1e-15) / len(set(groups)) / len(members)
        family += [(frozenset(at for at in members if p[at] <= step * (k + 1)), k) for k in range(len(members))]
    bound = pd.Series(p).mt.posthoc("regional_simes", groups=groups, alpha=alpha, scale="p")
    assert_equals_brute_force(bound, oracle.possible_nulls(len(p), family), data.draw(st.permutations(range(len(p)))))


def test_regional_simes_refuses_nested_levels():
    table = pd.DataFrame({"p": [0.1, 0.2], "a": [0, 0], "b": [0, 1]})
    with pytest.raises(ValueError, match="one level of groups.*'a', 'b'"):
        table.mt.posthoc("p", "regional_simes", groups=["a", "b"])


def square_root(lambda_, k, m):
    return lambda_**2 * np.sqrt(k / m)


def test_the_joint_error_rate_holds():
    rng, errors = np.random.default_rng(0), []
    for seed in range(150):
        p = pd.Series(rng.random(12))
        by_regions = p.mt.posthoc("regional_simes", groups=np.arange(12) // 5, alpha=0.25)
        null = Independent(n_draws=19, rng=seed + 1000)
        by_template = p.mt.posthoc("template", thresholds=square_root, null=null, alpha=0.25, k_max=3, step_down=False)
        errors.append([bound.bound().min_true > 0 for bound in (by_regions, by_template)])
    for each in np.transpose(errors):
        assert_rate_holds(each, 0.25)
        assert each.mean() > 0.12


@pytest.mark.parametrize(
    ("method", "thresholds"),
    [
        ("linear", lambda lambda_, k, m: lambda_ * k / m),
        ("beta", lambda lambda_, k, m: scipy.special.betaincinv(k, m + 1 - k, lambda_)),
    ],
)
def test_a_template_gives_the_built_in_bound(method, thresholds):
    p = pdmt.simulate.gaussian(100, pi0=0.7, rng=0)["p"]
    options = {"null": Equicorrelated(0.3, n_draws=99, rng=0), "k_max": 30}
    own, built_in = p.mt.posthoc("template", thresholds=thresholds, **options), p.mt.posthoc(method, **options)
    assert own.record["estimates"]["lambda"] == pytest.approx(built_in.record["estimates"]["lambda"], rel=1e-8)
    assert own.curve()["max_false"].tolist() == built_in.curve()["max_false"].tolist()
    assert own.bound().min_true > 5


def test_lambda_is_a_quantile_of_the_pivots():
    rng = np.random.default_rng(0)
    draws, p = rng.random((39, 8)), rng.random(8)
    pivots = np.sqrt(np.sort([p, *draws], axis=1) / np.sqrt(np.arange(1, 9) / 8)).min(axis=1)
    bound = pd.Series(p).mt.posthoc("template", thresholds=square_root, null=Samples(draws), alpha=0.1, step_down=False)
    assert bound.record["estimates"]["lambda"] == pytest.approx(np.sort(pivots)[4])
    assert "square_root" in bound.table({"all": list(range(8))}).mt.report().methods


@pytest.mark.parametrize(
    ("thresholds", "message"),
    [
        ([0.1, 0.2], "must be a function"),
        (lambda lambda_, k, m: min(lambda_ * k, 1), "np.vectorize"),
        (lambda lambda_, k: lambda_, r"thresholds\(lambda_, k, m\)"),
        (lambda lambda_, k, m: k / m, "must be 0 at lambda_=0"),
        (lambda lambda_, k, m: lambda_ / k, "must not fall as k rises"),
        (lambda lambda_, k, m: lambda_ * (1 - lambda_), "must not fall as lambda_ rises"),
        (lambda lambda_, k, m: lambda_ * (k - 2), "at least 0"),
    ],
)
def test_a_bad_template_is_refused(thresholds, message):
    with pytest.raises(ValueError, match=message):
        pd.Series([0.1, 0.2, 0.3]).mt.posthoc("template", thresholds=thresholds, null=Independent(n_draws=99, rng=0))
