import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pdmt.nulls import Equicorrelated, Independent
from pdmt.procedures._coarse_to_fine import _gaussian as _ctf_gaussian
from pdmt.procedures._coarse_to_fine._active import fewest_by_chance
from tests.oracles import coarse_to_fine as oracle
from tests.support.calls import adjust_values, record, rejected
from tests.support.strategies import alphas, pvalue


@pytest.mark.parametrize(
    ("df", "cell", "test"), [(1, 9, 4), (2, 9, 0.3), (2, 30, 12), (25, 55, 16), (25, 16, 16), (3000, 3300, 20)]
)
def test_the_integral(df, cell, test):
    assert _ctf_gaussian.joint_tail(df, cell, test) == pytest.approx(oracle.joint_tail(df, cell, test), rel=1e-6)


def test_the_integral_is_the_chance_that_it_stands_for():
    z = np.random.default_rng(0).standard_normal((100_000, 4)) ** 2
    assert _ctf_gaussian.joint_tail(4, 8, 3) == pytest.approx(np.mean((z.sum(axis=1) > 8) & (z[:, 0] > 3)), rel=0.05)


@given(st.lists(st.integers(1, 30), max_size=150), st.sampled_from([0.1, 0.25, 0.5]), st.sampled_from([0.005, 0.013]))
def test_the_quantile_of_cells_picked_by_chance(sizes, t0, epsilon):
    assert fewest_by_chance(np.array(sizes, int), t0, epsilon) == oracle.quantile_of_picked(sizes, t0, epsilon)


def test_that_quantile_for_many_cells():
    assert fewest_by_chance(np.full(50_000, 20), 0.1, 0.005) == 20 * stats.binom.ppf(0.005, 50_000, 0.1)


@given(st.lists(st.tuples(pvalue, st.integers(0, 3)), min_size=1, max_size=8), alphas, st.sampled_from([None, 1, 5]))
def test_pvalues_against_the_definition(tests, alpha, j):
    p, cells = np.array(tests).T
    p = 0.999 * p  # Off the thresholds, where quadrature decides.
    scores = oracle.summed(stats.chi2.isf(np.maximum(p, 1e-300), 1), cells)
    cell_p = stats.chi2.sf(scores.cells, scores.cell_df)
    reject, estimate = oracle.ctf_gaussian(scores.tests, scores.cells, scores.cell_df, cell_p, cells, alpha, j=j)
    result = adjust_values(p, "ctf_gaussian", groups=cells, alpha=alpha, j=j)
    assert result["r_reject"].tolist() == reject.tolist()
    assert result.attrs["mt"]["r"]["estimates"]["j"] == estimate


def f_test(x, small, large):
    """Of the columns that ``large`` adds to ``small``."""
    left = [1 - oracle.explained(each, x) for each in (small, large)]
    added, df = large.shape[1] - small.shape[1], len(x) - 1 - large.shape[1]
    return stats.f.sf((left[0] - left[1]) / added / (left[1] / df), added, df) if added else 1.0


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
def test_a_permutation_test_against_the_definition(alternative):
    generator, cells = np.random.default_rng(0), np.random.default_rng(1).integers(25, size=80)
    x, covariate = generator.standard_normal((2, 30))
    y = generator.standard_normal((30, 80)) + 0.6 * np.outer(x, cells < 8) + covariate[:, None]
    test = pd.DataFrame(y).mt.permutation_test(x, covariates=covariate, alternative=alternative)
    members = [np.column_stack([covariate, y[:, cells == cell]]) for cell in cells]
    df, own = np.bincount(cells)[cells], stats.chi2.isf(test.results["p"], 1)
    rest = [f_test(x, np.column_stack([covariate, y[:, v]]), members[v]) for v in range(80)]
    whole = own + stats.chi2.isf(rest, np.maximum(df - 1, 1))
    cell_p = np.array([f_test(x, covariate[:, None], each) for each in members])
    for options in ({"j": 1}, {"t0": 0.3}):
        reject, j = oracle.ctf_gaussian(own, whole, df, cell_p, cells, 0.2, **options)
        result = test.adjust("ctf_gaussian", groups=cells, alpha=0.2, name="r", **options)
        assert result["r_reject"].tolist() == reject.tolist() and reject.any()
        assert j > 1 or reject.sum() < (test.results["p"] <= 0.1).sum()
    made = result.attrs["mt"]["r"]
    assert made["estimates"]["j"] == j and "Gaussian features" in made["assumes"] and "t0 = 0.3" in made["assumes"]


def test_tuning_maximises_the_bound_on_the_power():
    share = _ctf_gaussian._best_share(np.full(400, 25), 0.1, 500, 3.8, 3)
    best, *others = (oracle.power_bound(s, 0.1, 10_000, 500, 25, 3.8, 3) for s in (share, share - 0.04, share + 0.04))
    assert best > max(others)
    # A strong cell needs little of the level, which leaves more for its tests.
    p, common = np.r_[np.full(4, 1e-9), 0.0015, np.full(995, 0.5)], {"groups": np.arange(1000) // 25, "j": 25}
    assert sum(rejected(p, "ctf_gaussian", **common)) == 4
    assert sum(rejected(p, "ctf_gaussian", effect_size=4, cluster_size=5, **common)) == 5
    with pytest.warns(UserWarning, match="expected z statistic"):
        assert sum(rejected(p, "ctf_gaussian", effect_size=0.05, cluster_size=5, **common)) == 4


def test_the_record_and_awkward_families():
    made = record([0.0, 1.0, np.nan, 0.4], "ctf_gaussian", groups=list("aabc"), null=Independent())
    assert made["n_rejected"] == 1 and made["n_tests"] == 3
    assert (
        "independence; null p-values that are exactly uniform" in made["assumes"]
        and "zero assumption" in made["assumes"]
    )
    assert record([0.02], "ctf_gaussian", groups=["a"], j=1)["assumes"].startswith(
        "independence inside each cell; cells"
    )
    assert rejected([], "ctf_gaussian", groups=np.zeros(0)) == []
    assert rejected([400, 0.1], "ctf_gaussian", groups=np.zeros(2), scale="neglog10") == [True, False]


def test_refusals():
    for options, message in (({"effect_size": 3}, "Give both"), ({"null": Equicorrelated(0.2)}, "null=None")):
        with pytest.raises(ValueError, match=message):
            record([0.1], "ctf_gaussian", groups=["a"], **options)
    data = pd.DataFrame(np.random.default_rng(0).standard_normal((12, 2)))
    for design in ({"x": list("abc" * 4)}, {"x": [0, 1] * 6, "equal_var": False}):
        with pytest.raises(ValueError, match="pooled t statistic"):
            data.mt.permutation_test(**design).adjust("ctf_gaussian", groups=np.zeros(2))
