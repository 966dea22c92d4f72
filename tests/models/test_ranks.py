"""The rank tests, against SciPy feature by feature."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pdmt  # noqa: F401
from tests.oracles.designs import dunn

SIDES = ["two-sided", "greater", "less"]
# Before then, SciPy chose its method for tied signed ranks otherwise.
HAS_TODAYS_WILCOXON = hasattr(stats, "Normal")


def mixed(n, seed=0):
    """Features with and without ties, zeros and gaps."""
    generator = np.random.default_rng(seed)
    y = generator.normal(0.4, 1, (n, 8))
    y[:, 4:] = y[:, 4:].round()
    y[:, 1::2][generator.random((n, 4)) < 0.12] = np.nan
    return y


def seen(values):
    return values[~np.isnan(values)]


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize(("first", "second"), [(4, 5), (8, 60), (9, 10), (30, 25)])
def test_mann_whitney(first, second, side):
    y, x = mixed(first + second), np.arange(first + second) >= first
    results = pd.DataFrame(y).mt.test(x, ranks=True, alternative=side).results
    theirs = [stats.mannwhitneyu(seen(each[x]), seen(each[~x]), alternative=side).pvalue for each in y.T]
    assert_allclose(results["p"], theirs, rtol=1e-9)
    assert list(results) == ["n", "median_False", "median_True", "estimate", "statistic", "p"]
    assert_allclose(results["estimate"], np.nanmedian(y[x], axis=0) - np.nanmedian(y[~x], axis=0))


def test_the_exact_law_keeps_its_far_tail():
    y = pd.DataFrame({"y": np.arange(5008) / 7})
    p = y.mt.test(np.arange(5008) >= 5000, ranks=True, alternative="greater").results["p"].item()
    assert p == pytest.approx(np.prod(np.arange(1, 9) / np.arange(5001, 5009)), rel=1e-9)


@pytest.mark.skipif(not HAS_TODAYS_WILCOXON, reason="SciPy before 1.15 has other defaults")
@pytest.mark.parametrize(("n", "side"), [(7, "two-sided"), (8, "less"), (20, "greater"), (54, "two-sided")])
def test_signed_ranks(n, side):
    y = mixed(n)
    results = pd.DataFrame(y).mt.test(ranks=True, alternative=side).results
    assert_allclose(results["p"], [stats.wilcoxon(seen(each), alternative=side).pvalue for each in y.T], rtol=1e-9)
    assert_allclose(results["estimate"], np.nanmedian(y, axis=0))


def test_kruskal_wallis_and_dunn():
    y, x = mixed(30), np.array(list("abcab") * 6)
    theirs = [stats.kruskal(*(seen(each[x == level]) for level in "abc")) for each in y.T]
    assert_allclose(pd.DataFrame(y).mt.test(x, ranks=True).results[["statistic", "p"]], theirs)
    z = [dunn(each, x, "b", other) for each in y.T for other in "ac"]
    results = pd.DataFrame(y).mt.test(x, ranks=True, contrasts="control", control="b", alternative="less").results
    assert_allclose(results[["statistic", "p"]].T, [z, stats.norm.cdf(z)])


@pytest.mark.parametrize("side", SIDES)
def test_spearman(side):
    y, x = mixed(25), np.random.default_rng(1).normal(size=25).round(1)
    theirs = [stats.spearmanr(x[~np.isnan(each)], seen(each), alternative=side) for each in y.T]
    assert_allclose(pd.DataFrame(y).mt.test(x, ranks=True, alternative=side).results[["estimate", "p"]], theirs)


def test_the_guarantee_says_whether_every_pvalue_is_exact():
    table, x = pd.DataFrame(mixed(12)), np.arange(12) < 6
    for features, guarantee in (([0, 2], "finite-sample"), ([0, 4], "asymptotic")):
        summary = table.mt.test(x, features=features, ranks=True).adjust("holm").mt.summary()
        assert summary.loc["p_holm", "guarantee"] == guarantee


@pytest.mark.parametrize("x", [None, np.arange(10) < 4])
def test_permuting_all_the_ranks_is_the_exact_rank_test(x):
    table = pd.DataFrame(mixed(10)[:, :4])
    permuted = table.mt.permutation_test(x, ranks=True, nan_policy="omit", n_resamples=2000, where=table.notna().all())
    exact = table.mt.test(x, ranks=True, where=table.notna().all()).results["p"]
    assert exact.notna().any()
    assert_allclose(permuted.permutation_pvalues(), exact)
    assert "t statistic on ranks" in permuted.adjust().mt.report().methods


def test_a_permuted_slope_of_ranks_is_spearmans():
    table, x = pd.DataFrame(mixed(15)[:, ::2]), np.random.default_rng(0).lognormal(size=15)
    permuted = table.mt.permutation_test(x, ranks=True, estimates=True)
    pd.testing.assert_frame_equal(permuted.results, table.mt.test(x, ranks=True).results)


def test_discrete_pvalues_say_so():
    table = pd.DataFrame(mixed(10)[:, [0, 2]])
    for p in (table.mt.test(ranks=True).results, table.mt.permutation_test().permutation_pvalues()):
        assert p.attrs["mt_origin"]["p"]["is_discrete"]
