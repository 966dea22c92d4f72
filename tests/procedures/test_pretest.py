"""The test for signal inside saddow."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import kstest

import pdmt
from pdmt.procedures._weighting import _pretest
from pdmt.procedures._weighting._pretest import finds_signal, null_ceiling, smallest_uniforms, surplus
from tests.oracles import weighting as oracle
from tests.support.calls import record
from tests.support.scenarios import ALLOWS_FEW_DISCOVERIES, grouped_tests
from tests.support.strategies import alphas, families

SIZES, BUDGET = np.array([600, 50, 350]), 50.0


@pytest.fixture(scope="module")
def null_surpluses():
    generator = np.random.default_rng(0)
    draws = (np.concatenate([np.sort(generator.random(size)) for size in SIZES]) for _ in range(2000))
    return np.array([surplus(draw, SIZES, BUDGET) for draw in draws])


@given(p=families(), alpha=alphas, data=st.data())
@ALLOWS_FEW_DISCOVERIES
def test_statistic_is_the_maximum_on_the_hull(p, alpha, data):
    groups = data.draw(st.lists(st.integers(0, 3), min_size=len(p), max_size=len(p)))
    left = budget = alpha * len(p)
    costs = oracle.costs(p, groups, pi0=1)
    expected = 0.0
    reachable = {label: [cost for cost in own if cost <= budget] for label, own in costs.items()}
    for slope, _, first, last in oracle.hull_segments(reachable):
        taken = min(last - first, left / slope) if slope else last - first
        expected, left = expected + taken * max(1 - slope, 0), left - taken * slope
    found = record(p, "saddow", alpha=alpha, groups=groups, beta=0.5)["estimates"]["statistic"] * np.sqrt(len(p))
    assert found == pytest.approx(expected, abs=1e-9)
    assert found >= max(k - cost for k, cost in enumerate(oracle.least_costs(costs)) if cost <= budget) - 1e-9


def test_draws_are_the_smallest_of_uniform_samples():
    draws = smallest_uniforms(np.random.default_rng(0), 3000, np.array([3, 2, 4]), np.array([3, 50, 9]))
    for column, (rank, size) in {0: (1, 3), 2: (3, 3), 3: (1, 50), 4: (2, 50), 5: (1, 9), 8: (4, 9)}.items():
        assert kstest(draws[:, column], "beta", (rank, size + 1 - rank)).pvalue > 0.001


def test_the_screen_hides_no_draw_that_reaches_the_statistic():
    draws = smallest_uniforms(np.random.default_rng(0), 200, SIZES, SIZES)
    exact = np.array([surplus(draw, SIZES, BUDGET) for draw in draws])
    for observed in (1.0, 15.0, 40.0):
        assert (_pretest._surplus_bounds(draws, SIZES, SIZES, BUDGET, observed) >= exact - 1e-9).all()


@pytest.mark.parametrize("beta", [0.5, 0.1, 0.01])
def test_ceiling_is_above_the_null_quantile_but_not_far(null_surpluses, beta):
    assert 1 < null_ceiling(3, BUDGET, beta) / np.quantile(null_surpluses, 1 - beta) < 2


def test_simulation_decides_near_the_null_quantile(null_surpluses):
    def decisions(tail):
        return [finds_signal(np.quantile(null_surpluses, 1 - tail), SIZES, BUDGET, 0.05, seed) for seed in range(10)]

    assert all(found and n_draws >= 190 for found, n_draws in decisions(0.012))
    assert not any(found for found, _ in decisions(0.15))
    assert max(n_draws for _, n_draws in decisions(0.9)) == 20


def test_saddow_is_addow_with_signal_and_bh_without():
    for effect, twin, options in ((3, "addow", {"groups": "group"}), (0, "bh", {})):
        tests = grouped_tests([500] * 4, 0.8, effect)
        tests.loc[0, "p"] = 1e-9
        result = tests.mt.adjust("p", "saddow", groups="group", rng=0, name="r")
        assert result["r_reject"].equals(tests.mt.adjust("p", twin, name="r", **options)["r_reject"])
        estimates = result.attrs["mt"]["r"]["estimates"]
        assert estimates["signal_found"] is (effect > 0) and estimates["n_draws"] < 200
        assert (result["r_weight"] == 1).all() == (effect == 0)


def test_too_many_draws_are_refused(monkeypatch):
    monkeypatch.setattr(_pretest, "_PILOT_NUMBERS", 1e5)
    with pytest.raises(ValueError, match="Raise beta"):
        finds_signal(0.95 * null_ceiling(3, BUDGET, 1e-9), SIZES, BUDGET, 1e-9, 0)


@pytest.mark.parametrize("method", ["addow", "saddow", "pro1", "pro2"])
def test_few_discoveries_for_each_group_warn_although_the_signal_is_plain(method):
    p = np.random.default_rng(0).random(4000)
    p[:60] = 1e-9
    table = pd.DataFrame({"p": p, "ten": np.arange(4000) // 400, "two": np.arange(4000) // 2000})
    with pytest.warns(pdmt.PdmtWarning, match="fewer than 1/alpha discoveries"):
        table.mt.adjust("p", method, groups="ten")
    table.mt.adjust("p", method, groups="two")
    if method != "saddow":
        table.mt.adjust("p", method, groups="ten", pretest=False)
