import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pdmt.nulls import Equicorrelated, Independent, Samples
from pdmt.nulls._joint import _marginal, _resampled
from tests.oracles import resampling as oracle
from tests.support.calls import adjusted, record
from tests.support.rates import assert_rate_holds
from tests.support.shared import read_shared
from tests.support.strategies import pvalue

pytestmark = pytest.mark.filterwarnings("ignore:Nothing can be found")
rounded = pvalue.map(lambda p: round(p, 4))
matrices = st.integers(1, 6).flatmap(lambda m: st.lists(st.lists(rounded, min_size=m, max_size=m), min_size=2))


@pytest.mark.parametrize("method", ["maxt", "minp"])
@given(matrices, st.booleans())
def test_against_the_definition(method, matrix, step_down):
    matrix = np.array(matrix)
    ours = adjusted(matrix[0], method, null=Samples(matrix[1:]), step_down=step_down)
    np.testing.assert_allclose(ours, getattr(oracle, method)(-matrix, step_down))


@pytest.mark.parametrize("method", ["maxt", "minp"])
@pytest.mark.parametrize("step_down", [True, False])
def test_across_tiles_and_jobs(method, step_down, monkeypatch):
    y = np.random.default_rng(0).integers(-2, 4, (7, 40)) + np.arange(40) // 14
    monkeypatch.setattr(_marginal, "BATCH", 1000)
    monkeypatch.setattr(_resampled, "JOB", 1)
    monkeypatch.setattr(_resampled, "TILE", 100)
    t = stats.ttest_1samp(np.array(oracle.all_signs(7))[:, :, None] * y, 0, axis=1).statistic
    result = pd.DataFrame(y).mt.permutation_test(workers=2).adjust(method, step_down=step_down, name="r")
    np.testing.assert_allclose(result["r_adj"], getattr(oracle, method)(np.abs(t), step_down))


def welch(first, second, axis):
    """multtest permutes the labels under Welch's t, where equal_var=False flips residuals."""
    variance = sum(each.var(axis, ddof=1) / each.shape[axis] for each in (first, second))
    return (second.mean(axis) - first.mean(axis)) / np.sqrt(variance)


def rank_sum(first, second, axis):
    """Centred, it is half the balance of wins over losses among the pairs."""
    return np.sign(second[..., None] - first[..., None, :]).sum(axis).sum(axis) / 2 / np.sqrt(25 * 11 / 12)


@pytest.mark.parametrize(("side", "alternative"), [("abs", "two-sided"), ("upper", "greater"), ("lower", "less")])
@pytest.mark.parametrize(
    ("name", "options"), [("t", {"statistic": welch}), ("t.equalvar", {}), ("wilcoxon", {"statistic": rank_sum})]
)
def test_against_multtest(name, options, side, alternative):
    theirs = read_shared("reference/permutation/maxT_minP.csv").query("test == @name and side == @side")
    labels = read_shared("reference/permutation/labels.csv").set_index("sample")["label"]
    data = read_shared("reference/permutation/x_golub5v5.csv").T
    test = data.mt.permutation_test(labels, alternative=alternative, **options)
    np.testing.assert_allclose(test.results["statistic"], theirs["teststat"], atol=1e-9)
    np.testing.assert_allclose(test.permutation_pvalues(), theirs["maxT_rawp"])
    np.testing.assert_allclose(test.adjust("maxt")["p_maxt_adj"], theirs["maxT_adjp"])
    np.testing.assert_allclose(test.adjust("minp")["p_minp_adj"], theirs["minP_adjp"])


@pytest.mark.parametrize("method", ["maxt", "minp"])
def test_the_independent_null_gives_holm_sidak(method):
    p = [0.001, 0.02, 0.03, np.nan, 0.4]
    ours = adjusted(p, method, null=Independent(n_draws=40_000, rng=0))
    np.testing.assert_allclose(ours, adjusted(p, "holm_sidak"), atol=0.005)


@pytest.mark.parametrize("method", ["maxt", "minp"])
@pytest.mark.parametrize("x", [None, np.arange(10) % 2])
def test_fwer_holds(method, x):
    """Each repetition is a family of six correlated features, two of them signals."""
    generator, n = np.random.default_rng(0), 400
    y = generator.standard_normal((10, n, 6)) + generator.standard_normal((10, n, 1))
    y[..., :2] += 5 if x is None else 5 * x[:, None, None]
    test = pd.DataFrame(y.reshape(10, -1)).mt.permutation_test(x, n_resamples=99, rng=0)
    result = test.adjust(method, alpha=0.2, by=np.repeat(np.arange(n), 6), name="r")
    reject = result["r_reject"].to_numpy().reshape(n, 6)
    assert_rate_holds(reject[:, 2:].any(axis=1), 0.2)
    assert reject[:, :2].mean() > 0.9 and reject[:, 2:].any(axis=1).mean() > 0.1


def test_the_record_names_the_null():
    made = record([0.01], "romano_wolf", null=Equicorrelated(0.3, rng=4))
    assert made["method"] == "maxt"
    assert made["assumes"] == "Gaussian statistics with equal correlation 0.3, tested two-sided"
    assert made["options"]["null"]["rng"] == 4


@pytest.mark.parametrize(
    ("shape", "method", "options", "message"),
    [
        ((12, 2), "maxt", {"n_resamples": 18}, "with 18 draws: 19 are needed"),
        ((5, 2), "maxt", {}, "only 32 distinct rearrangements, and 40 are needed"),
        ((20, 50), "minp", {"n_resamples": 99}, "with 99 draws: 999 are needed"),
        ((12, 2), "maxt", {"n_resamples": 19}, None),
        ((5, 2), "maxt", {"alternative": "greater"}, None),
    ],
)
def test_too_few_draws_say_how_many_are_needed(shape, method, options, message):
    y = np.random.default_rng(0).standard_normal(shape) + 20 * (np.arange(shape[1]) == 0)
    test = pd.DataFrame(y).mt.permutation_test(rng=0, **options)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = test.adjust(method, name="r")
    assert [message in str(each.message) for each in caught] == [True] * (message is not None)
    assert result["r_reject"].any() == (message is None)


def test_refusals():
    with pytest.raises(ValueError, match="needs the option null="):
        adjusted([0.1], "maxt")
    with pytest.raises(ValueError, match="cannot take n_tests"):
        adjusted([0.1], "maxt", null=Independent(), n_tests=5)
    with pytest.raises(ValueError, match="fewer than 500,000,000 draws"):
        adjusted(np.full(2000, 0.5), "maxt", null=Independent(n_draws=1e9))
    with pytest.raises(ValueError, match="at most 10,000,000 draws"):
        pd.DataFrame(np.arange(40)).mt.permutation_test(n_resamples=1e8).adjust("minp")
