"""Cross-weighting."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pdmt.procedures._weighting._ihw import draw_folds, quantile_bins
from tests.oracles import weighting as oracle
from tests.support.calls import adjust_values, record
from tests.support.rates import assert_rate_holds
from tests.support.scenarios import grouped_tests, outcome


@pytest.mark.parametrize("censor", [None, 0.05, 0.4])
def test_weights_and_rejections_follow_the_definition(censor):
    for seed in range(15):
        generator = np.random.default_rng(seed)
        size = generator.integers(8, 30)
        p = np.append(generator.random(size - 2) ** generator.choice([1, 4]), [1.0, 1.0]).tolist()
        groups = generator.geometric(0.5, size).tolist()
        weights = oracle.cross_weights(p, 0.1, groups, draw_folds(size, seed).tolist(), censor)
        result = adjust_values(p, "ihw", alpha=0.1, groups=groups, censor=censor, rng=seed)
        assert_allclose(result["r_weight"], weights, atol=1e-12)
        expected = oracle.weighted_bh([value if value <= (censor or 1) else np.inf for value in p], 0.1, weights)
        assert result["r_reject"].tolist() == expected == (result["r_adj"] <= 0.1).tolist()


@pytest.mark.parametrize("censor", [None, 0.2])
def test_a_weight_does_not_depend_on_its_own_fold(censor):
    tests, own = grouped_tests([200, 200], [0.5, 0.9], 3), draw_folds(400, 7) == 2
    first, second = (
        adjust_values(p, "ihw", groups=tests["group"], censor=censor, rng=7)["r_weight"]
        for p in (tests["p"], tests["p"].where(~own, 1 - tests["p"]))
    )
    assert first[own].equals(second[own]) and (first != second)[~own].any()
    assert first[own].mean() == pytest.approx(1)


def test_censored_weights_do_not_depend_on_any_small_p():
    tests = grouped_tests([200, 200], [0.5, 0.9], 3)
    first, second = (
        adjust_values(p, "ihw", groups=tests["group"], censor=0.001, lambda_=0.3, rng=0)
        for p in (tests["p"], tests["p"].where(tests["p"] > 0.001, 0.0))
    )
    assert first["r_weight"].equals(second["r_weight"])
    assert first["r_reject"].equals(tests["p"] <= 0.001)


def test_the_recorded_seed_repeats_the_run():
    tests = grouped_tests([100, 100], [0.5, 0.9], 3)
    first = tests.mt.adjust("p", "ihw", groups="group")
    assert first.equals(tests.mt.adjust("p", "ihw", groups="group", rng=first.attrs["mt"]["p_ihw"]["options"]["rng"]))


@pytest.mark.parametrize(
    ("covariate", "sizes"),
    [
        (np.arange(6000.0)[::-1], [1500] * 4),
        (np.arange(200_000.0), [5000] * 40),
        (np.ones(7), [7]),
        (np.array([0.0] * 9 + [1.0]), [9, 1]),
        (np.array([0.0] + [1.0] * 9), [1, 9]),
        (np.repeat([1.0, 2, 3], [1, 6, 3]), [7, 3]),
    ],
)
def test_bins_are_even_and_keep_ties_together(covariate, sizes):
    bins = quantile_bins(covariate)
    assert bins.sizes.tolist() == sizes
    assert (np.diff(bins.codes[covariate.argsort()]) >= 0).all()


def test_a_covariate_acts_as_its_bins_and_gains_power():
    tests = grouped_tests([1500] * 4, [1, 1, 0.9, 0.6], 2.5).assign(x=np.arange(6000) ** 3.0)
    by_bins = tests.mt.adjust("p", "ihw", covariate="x", rng=0)
    assert by_bins.equals(tests.mt.adjust("p", "ihw", groups="group", rng=0))
    assert by_bins["p_ihw_reject"].sum() > 1.3 * tests.mt.adjust()["p_bh_reject"].sum()


def test_sparse_strong_signal_is_not_lost():
    tests = grouped_tests([500] * 20, 0.998, 5.5, n_families=5)
    assert outcome(tests, "ihw", rng=0).n_true.sum() > 0.95 * outcome(tests, "bh").n_true.sum()


def test_under_the_global_null_ihw_keeps_the_fdr_and_addow_does_not():
    tests = grouped_tests([25] * 20, 1, 0, n_families=300)
    for censor in (None, 0.5):
        assert_rate_holds(outcome(tests, "ihw", alpha=0.2, censor=censor, rng=0).fdp, 0.2)
    with pytest.warns(UserWarning, match="no sign of signal"):
        assert outcome(tests, "addow", alpha=0.2, pi0=1).fdp.mean() > 0.9


@pytest.mark.parametrize("censor", [None, 0.3])
def test_fdr_holds_with_signal(censor):
    tests = grouped_tests([30] * 4, [1, 1, 0.9, 0.6], 3, n_families=200)
    result = outcome(tests, "ihw", alpha=0.2, censor=censor, rng=0)
    assert_rate_holds(result.fdp, 0.2)
    assert result.n_true.mean() > 10


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariate": [1, 2], "groups": [1, 2]}, "not both"),
        ({"covariate": [1, np.nan]}, "covariate must be finite.*row 1"),
        ({"covariate": [1, 2], "pi0": {0: 1}}, "only with groups="),
        ({"groups": [1, 2], "censor": 1}, "censor must be"),
        ({"groups": [1, 2], "censor": 0.5, "pi0": 1}, "Leave pi0 out"),
        ({"groups": [1, 2], "censor": 0.5, "lambda_": 0.4}, "hides"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        record([0.01, 0.2], "ihw", **options)
