"""The three scenarios of Durand (2018), 2.6. benchmarks/studies/weighting.py repeats them at length."""

import pytest

from tests.support.rates import assert_rate_holds
from tests.support.scenarios import ALLOWS_FEW_DISCOVERIES, grouped_tests, outcome


def first_scenario(effect, n_families):
    return grouped_tests([2000, 2000], [0.7, 0.8], [effect, 2 * effect], n_families)


@pytest.mark.parametrize("effect", [1, 2])
def test_addow_is_the_most_powerful(effect):
    tests = first_scenario(effect, 40)
    power = outcome(tests, "addow").n_true.mean()
    for rival in (outcome(tests, "pro2"), outcome(tests, "hzz"), outcome(tests, "addow", groups="family")):
        assert power >= rival.n_true.mean()


@ALLOWS_FEW_DISCOVERIES
def test_fdr_of_addow_nears_alpha_as_the_signal_grows():
    weak, strong = (outcome(first_scenario(effect, 100), "addow").fdp.mean() for effect in (0.5, 3))
    assert abs(strong - 0.05) < 0.003 < abs(weak - 0.05)


@pytest.mark.parametrize(
    ("method", "options"),
    [("hzz", {}), ("pro1", {}), ("pro2", {}), ("addow", {}), ("addow", {"smooth": True}), ("saddow", {"rng": 0})],
    ids=str,
)
def test_fdr_holds_with_large_groups_and_strong_signal(method, options):
    result = outcome(grouped_tests([1000, 1000], [0.7, 0.8], [2, 4], 150), method, alpha=0.2, **options)
    assert_rate_holds(result.fdp, 0.2)
    assert result.fdp.mean() == pytest.approx(0.2, abs=0.015)


def test_more_rejections_are_not_more_power_without_pi0():
    tests = grouped_tests([1000, 9000], [0.05, 0.85], 2, 20)
    unaware, aware = (outcome(tests, "addow", alpha=0.7, pi0=pi0).n_true.mean() for pi0 in (1, {0: 0.05, 1: 0.85}))
    assert unaware < outcome(tests, "bh", alpha=0.7).n_true.mean() < aware


@ALLOWS_FEW_DISCOVERIES
def test_with_almost_no_signal_saddow_keeps_the_fdr_and_addow_does_not():
    tests = grouped_tests([250, 250], 0.8, [0.01, 0.02], 400)
    assert outcome(tests, "addow", alpha=0.2, pi0=1, pretest=False).fdp.mean() > 0.26
    assert_rate_holds(outcome(tests, "saddow", alpha=0.2, pi0=1, beta=0.05, rng=0).fdp, 0.2)
