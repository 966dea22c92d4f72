"""The statistics and the draws of permutation tests."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pdmt.nulls._joint import _resampled
from tests.oracles import resampling as oracle
from tests.oracles.designs import dummies

Y = np.random.default_rng(0).standard_normal((6, 5)) + np.arange(6)[:, None] * [0, 0, 0.3, -0.5, 2]
AGE = np.array([3.0, 1, 4, 1.5, 9, 2])
SIDES = ["two-sided", "greater", "less"]


def scipy_test(y, x, alternative):
    if x is None:
        return stats.ttest_1samp(y, 0, alternative=alternative)[:2]
    groups = [y[np.asarray(x) == level] for level in np.unique(x)]
    if len(groups) == 2:
        return stats.ttest_ind(groups[1], groups[0], alternative=alternative)[:2]
    if isinstance(x[0], str):
        return stats.f_oneway(*groups)[:2]
    fits = [stats.linregress(x, column, alternative=alternative) for column in y.T]
    return np.array([[fit.slope / fit.stderr, fit.pvalue] for fit in fits]).T


def block_test(x, blocks):
    tested = dummies(x)[:, 1:]
    statistic, df = oracle.regression(Y, tested, dummies(blocks))
    return statistic, stats.f.sf(statistic, 2, df) if tested.shape[1] == 2 else 2 * stats.t.sf(abs(statistic), df)


@pytest.mark.parametrize(
    ("x", "options"),
    [
        *((None, {"alternative": side}) for side in SIDES),
        *((list("babaaa"), {"alternative": side}) for side in SIDES),
        (list("cabcab"), {}),
        (list("abcabc"), {"blocks": [0, 0, 0, 1, 1, 1]}),
        ([2, 0, 0, 1, 2, 2], {"alternative": "less"}),
        (list("abbaab"), {"blocks": [7, 7, 3, 3, 5, 5]}),
        (list("abbaaa"), {"blocks": [1, 0, 1, 1, 0, 2]}),
    ],
)
def test_every_design_equals_scipy_under_enumeration(x, options):
    test = pd.DataFrame(Y).mt.permutation_test(x, **options)
    side = options.get("alternative", "two-sided")
    if x is None:
        every = [scipy_test(Y * signs[:, None], None, side) for signs in oracle.all_signs(6)]
    elif "blocks" in options:
        every = [block_test(order, options["blocks"]) for order in oracle.all_orders(x, options["blocks"])]
    else:
        every = [scipy_test(Y, order, side) for order in oracle.all_orders(x)]
    statistics, p = np.moveaxis(every, 1, 0)
    np.testing.assert_allclose(test.results.T, [statistics[0], p[0]], rtol=1e-9)
    draws, scores = test.null._every, oracle.oriented(statistics, side)
    assert draws.exhaustive and draws.n_draws == len(every)
    np.testing.assert_allclose(np.sort(draws.pvalues(range(len(p))), axis=0), np.sort(p, axis=0), rtol=1e-7)
    np.testing.assert_allclose(test.permutation_pvalues(), oracle.permutation_pvalues(scores)[0])
    np.testing.assert_allclose(test.adjust("maxt", alpha=0.9)["p_maxt_adj"], oracle.maxt(scores))


@pytest.mark.parametrize("x", [None, list("babaab"), list("aabbcc"), [1, 5, 2, 2, 8, 3]])
def test_freedman_lane_refits_rearranged_residuals(x):
    test = pd.DataFrame(Y).mt.permutation_test(x, covariates=AGE, n_resamples=20, rng=0, alternative="greater")
    draws, centred = test.null._every, AGE - AGE.mean()
    nuisance = centred[:, None] if x is None else np.column_stack([np.ones(6), AGE])
    tested = np.ones(6) if x is None else pd.get_dummies(pd.DataFrame({"x": x}), drop_first=True).to_numpy(float)
    fitted = nuisance @ np.linalg.lstsq(nuisance, Y, rcond=None)[0]
    for number, row in enumerate(draws.arrangements(range(21))):
        residuals = (Y - fitted) * row[:, None] if x is None else (Y - fitted)[row.argsort()]
        statistic, df = oracle.regression(fitted + residuals, tested, nuisance)
        p = stats.f.sf(statistic, 2, df) if x == list("aabbcc") else stats.t.sf(statistic, df)
        np.testing.assert_allclose(draws.pvalues(np.array([number]))[0], p, rtol=1e-6)
        if number == 0:
            np.testing.assert_allclose(test.results.T, [statistic, p])


@pytest.mark.parametrize("blocks", [None, [0, 1, 1, 0, 1, 2, 2]])
def test_random_permutations_are_uniform_within_blocks(blocks):
    frame = pd.DataFrame(np.random.default_rng(0).random((7, 1)))
    draws = frame.mt.permutation_test(np.arange(7), blocks=blocks, n_resamples=9, rng=0).null._every.further(20_000)
    rows, codes = draws.arrangements(range(1, 20_001)), np.array(blocks or [0] * 7)
    assert (np.sort(rows, axis=1) == np.arange(7)).all() and (codes[rows] == codes).all()
    together = codes[:, None] == codes
    shares = (rows[:, :, None] == np.arange(7)).mean(axis=0)
    np.testing.assert_allclose(shares, together / together.sum(axis=0), atol=0.015)


@pytest.mark.parametrize("x", [None, [0, 1] * 15])
def test_draws_depend_on_the_seed_alone(x, monkeypatch):
    frame = pd.DataFrame(np.random.default_rng(0).standard_normal((30, 300)) + np.arange(30)[:, None] % 2 * 0.5)

    def run(**options):
        test = frame.mt.permutation_test(x, n_resamples=1199, **options)
        return np.r_[test.adjust("maxt")["p_maxt_adj"], test.permutation_pvalues()], test.null._every

    first, draws = run(rng=1, workers=1)
    whole, numbers = draws.scores(range(1200)), np.array([1100, 0, 3, 600])
    np.testing.assert_allclose(draws.subset(np.array([9, 2])).scores(numbers), whole[numbers][:, [9, 2]], atol=1e-14)
    assert np.abs(draws.further(99).scores(range(1, 100)) - whole[1:100]).max(axis=1).min() > 0.1
    monkeypatch.setattr(_resampled, "JOB", 11_000)
    np.testing.assert_array_equal(run(rng=1, workers=3)[0], first)
    assert not np.array_equal(run(rng=2)[0], first)


@pytest.mark.parametrize(("scale", "shift"), [(1e-300, 0), (1e300, 0), (1, 1e9)])
def test_units_and_offsets_change_nothing(scale, shift):
    counts = pd.DataFrame(np.round(Y * 3))
    tests = [frame.mt.permutation_test(list("aabbab")) for frame in (counts, counts * scale + shift)]
    np.testing.assert_allclose(tests[0].results, tests[1].results, atol=1e-12)
    assert tests[0].permutation_pvalues().equals(tests[1].permutation_pvalues())


@pytest.mark.parametrize(("equal_var", "p"), [(True, 2 / 20), (False, 2 / 64)])
def test_perfect_separation(equal_var, p):
    test = pd.DataFrame({"y": [0.1] * 3 + [0.7] * 3}).mt.permutation_test(list("aaabbb"), equal_var=equal_var)
    assert test.results.loc["y"].tolist() == [np.inf, 0] and test.permutation_pvalues().item() == p


@pytest.mark.parametrize(
    ("x", "statistic"),
    [
        (None, lambda y, axis: y.mean(axis) / y.std(axis)),
        (list("babaaa"), lambda a, b, axis: stats.ttest_ind(b, a, axis=axis)),
        (list("cabcab"), stats.f_oneway),
        ([2, 0, 0, 1, 2, 5], lambda x, y, axis: (x * (y - y.mean(axis, keepdims=True))).sum(axis)),
    ],
)
def test_an_own_statistic_that_is_monotone_in_ours_agrees(x, statistic):
    ours, own = (
        pd.DataFrame(Y).mt.permutation_test(x, alternative="greater", n_resamples=49, rng=0, statistic=each)
        for each in (None, statistic)
    )
    assert own.results["p"].equals(ours.permutation_pvalues()) and own.permutation_pvalues().equals(own.results["p"])
    assert own.adjust("minp", alpha=0.5)["p_minp_adj"].equals(ours.adjust("minp", alpha=0.5)["p_minp_adj"])
