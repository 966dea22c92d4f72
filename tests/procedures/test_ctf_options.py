"""Two shape functions in ``ctf_nu``, and a function as a cell's score."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pdmt.nulls import Samples
from tests.oracles import coarse_to_fine as oracle
from tests.procedures.test_ctf import CELLS, adjuster, features, rearranged
from tests.support.calls import adjust_values
from tests.support.rates import assert_rate_holds

pytestmark = pytest.mark.filterwarnings("ignore:Nothing was found")
X = np.arange(14) % 2


def largest(statistics):
    return statistics.max(axis=1)


def permuted(seed):
    y = features(seed, X.size, X)
    test = pd.DataFrame(y).mt.permutation_test(X, n_resamples=399, rng=seed)
    return test, oracle.regressed(y, rearranged(X, test.null._every), CELLS).tests


def two_measures(scores, alpha, j, rates):
    m, both = scores.tests.shape[1], scores.both
    t00, t = (both <= both[0] * (1 + 1e-8)).mean(axis=0), oracle.reaches(scores.tests, scores.tests[0]).mean(axis=0)
    for i in range(m, 0, -1):
        alone, joint = (
            sum(k * math.exp(-rate * k) for k in range(1, i + 1)) / sum(math.exp(-rate * k) for k in range(1, m + 1))
            for rate in rates
        )
        passes = (t <= alpha / 2 * alone / j) & (t00 <= alpha / 2 * joint / m)
        if passes.sum() >= i:
            return passes.tolist()
    return [False] * m


def test_two_measures_follow_algorithm_7():
    outcomes = {}
    for seed in range(4):
        test, tests = permuted(seed)
        for rates in ((0.1, 2.0), (2.0, 0.1)):
            result = adjuster(test)("ctf_nu", alpha=0.3, j=8, nu=rates[0], nu_joint=rates[1])
            outcomes[seed, rates[0]] = result["r_reject"].tolist()
            assert outcomes[seed, rates[0]] == two_measures(oracle.summed(tests, CELLS), 0.3, 8, rates)
    assert any(outcomes[seed, 0.1] != outcomes[seed, 2.0] for seed in range(4))
    assert "ν of rate 0.1 for the tests taken with their cells" in result.mt.report().methods


def test_a_function_scores_the_cells():
    n_rejected = 0
    for seed in range(3):
        test, tests = permuted(seed)
        cells = np.column_stack([largest(tests[:, cell == CELLS]) for cell in CELLS])
        scores = oracle.Scores(tests, cells, 1, np.ones(CELLS.size))
        result = adjuster(test)("ctf_bonferroni", alpha=0.4, cell_score=largest)
        assert result["r_reject"].tolist() == oracle.ctf_bonferroni(scores, scores, 0.4)[0].tolist()
        n_rejected += result["r_reject"].sum()
    assert n_rejected and "largest" in result.mt.report().methods


@pytest.mark.parametrize("method", ["ctf_adapted", "ctf_bh"])
def test_the_scale_of_a_function_does_not_matter(method):
    adjust = adjuster(permuted(0)[0])
    built_in, own = (adjust(method, alpha=0.3, cell_score=each) for each in ("sum", lambda x: x.sum(axis=1) / 1000))
    assert own["r_reject"].tolist() == built_in["r_reject"].tolist() and own["r_reject"].any()


def test_the_fwer_holds_with_a_function():
    rng, errors, groups = np.random.default_rng(0), [], np.arange(9) // 3
    for _ in range(150):
        p = stats.norm.sf((rng.standard_normal((40, 9)) + rng.standard_normal((40, 1))) / np.sqrt(2))
        options = {"null": Samples(p[1:]), "groups": groups, "cell_score": largest, "alpha": 0.25}
        errors.append(adjust_values(p[0], "ctf_adapted", **options)["r_reject"].any())
    assert_rate_holds(errors, 0.25)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (np.max, r"returned shape \(\)"),
        (lambda x: -x.sum(axis=1), "at least 0"),
        (lambda x: x.sum(axis=1) / x.mean(), "each row by itself"),
        ("max", "Unknown cell_score"),
    ],
)
def test_a_bad_function_is_refused(function, message):
    with pytest.raises(ValueError, match=message):
        adjuster(permuted(0)[0])("ctf_adapted", cell_score=function)
