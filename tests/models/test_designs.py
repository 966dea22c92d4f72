"""Every design against its definition, in ``test`` and in each draw of ``permutation_test``."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from pdmt.nulls._joint import _resampled, _screened
from tests.oracles import designs as oracle
from tests.oracles import resampling
from tests.support.designs import DESIGNS, PEOPLE, outcomes, table_of

COLUMNS = ["estimate", "se", "df", "statistic", "p"]
every_design = pytest.mark.parametrize("spelt", DESIGNS.values(), ids=DESIGNS)


def expected(spelt, y):
    side = spelt.arguments.get("alternative", "two-sided")
    tests = [oracle.linear_test(each, spelt.matrix, c, side, spelt.groups) for each in y.T for c in spelt.contrasts]
    return np.array([[np.nan] * 5 if each is None else each for each in tests])


@every_design
@pytest.mark.parametrize("share_missing", [0, 0.15])
def test_both_verbs_follow_the_definition(spelt, share_missing):
    y = outcomes(share_missing)
    table, features = table_of(y)
    results = table.mt.test(**spelt.arguments, **features).results
    assert_allclose(results.reindex(columns=COLUMNS), expected(spelt, y), rtol=1e-8)
    used = pd.DataFrame(y).notna()
    if "blocks" in spelt.arguments:
        used &= used.groupby(table[spelt.arguments["blocks"]].to_numpy()).transform("sum") > 1
    assert results["n"].tolist() == used.sum().repeat(len(spelt.contrasts)).tolist()
    permuted = table.mt.permutation_test(**spelt.arguments, **features, nan_policy="omit", estimates=True)
    pd.testing.assert_frame_equal(permuted.results, results, rtol=1e-9)


@every_design
@pytest.mark.filterwarnings("ignore:.*not tested")
def test_features_that_the_gaps_ruin_are_not_tested(spelt):
    y = outcomes(0.7, 30)
    y[:, 0] = outcomes(0)[:, 0]
    table, features = table_of(y)
    results = table.mt.test(**spelt.arguments, **features).results
    assert_allclose(results.reindex(columns=COLUMNS), expected(spelt, y), rtol=1e-5)


@every_design
@pytest.mark.parametrize("share_missing", [0, 0.1])
def test_each_draw_refits_the_rearranged_residuals(spelt, share_missing):
    y, side = outcomes(share_missing, 2, seed=1), spelt.arguments.get("alternative", "two-sided")
    table, features = table_of(y)
    test = table.mt.permutation_test(**spelt.arguments, **features, nan_policy="omit", n_resamples=7, rng=0)
    draws, first = test.null._every, test.null._parts[0]
    naive = np.array(
        [
            [
                oracle.drawn_test(each, spelt.matrix, contrast, row, first.rearrangements.flips, side, spelt.groups)
                for each in y.T
                for contrast in spelt.contrasts
            ]
            for row in first.arrangements(range(8))
        ]
    )
    statistics, p = naive[..., 3], naive[..., 4]
    assert_allclose(draws.signed_statistics(range(8)), statistics, rtol=1e-7, atol=1e-9)
    assert_allclose(draws.pvalues(range(8)), p, rtol=1e-6)
    is_on_p_scale = share_missing or len({len(each) for each in spelt.contrasts}) > 1
    scores = -p if is_on_p_scale else resampling.oriented(statistics, side)
    assert_allclose(test.adjust("maxt", alpha=0.9)["p_maxt_adj"], resampling.maxt(scores))
    assert_allclose(test.adjust("minp", alpha=0.99)["p_minp_adj"], resampling.minp(scores))


@pytest.mark.parametrize("name", ["Welch", "Welch, covariate", "pairwise", "control", "t and F", "pairs"])
def test_calibration_on_bins_is_the_exact_one(name):
    table, features = table_of(outcomes(0, 300))
    test = table.mt.permutation_test(**DESIGNS[name].arguments, **features, n_resamples=59, rng=0)
    p = test.null._every.pvalues(range(60))
    level = resampling.calibrate(p, resampling.linear(p.shape[1]), 0.2, p.shape[1], step_down=False)
    found = test.posthoc("linear", alpha=0.2, step_down=False).record["estimates"]["lambda"]
    assert found == pytest.approx(level, rel=1e-7)


@pytest.mark.parametrize("x", [None, "family"])
def test_whole_blocks_give_the_test_of_their_means(x):
    table, features = table_of(outcomes(0))
    whole = table.mt.permutation_test(x, blocks="pair", exchange="blocks", n_resamples=5000, **features)
    means = (
        table.groupby("pair")[[*features["features"], "family"]]
        .mean()
        .mt.permutation_test(x, n_resamples=5000, **features)
    )
    assert whole.null._every.exhaustive and whole.null._every.n_draws == (4096 if x is None else 495)
    assert_allclose(whole.permutation_pvalues(), means.permutation_pvalues())
    assert whole.adjust("maxt").mt.summary()["guarantee"].item() == "finite-sample"
    with pytest.warns(UserWarning, match="ignore blocks="):
        assert whole.adjust("holm").mt.summary()["guarantee"].item() == "none"


def test_random_draws_keep_blocks_whole_and_in_order():
    table, features = table_of(outcomes(0))
    test = table.mt.permutation_test("family", blocks="pair", exchange="blocks", covariates="age", rng=0, **features)
    rows = test.null._every.arrangements(range(200))
    assert (rows[:, ::2] % 2 == 0).all() and (rows[:, 1::2] == rows[:, ::2] + 1).all()
    assert (np.sort(rows, axis=1) == np.arange(len(PEOPLE))).all() and len(np.unique(rows, axis=0)) == 200


@pytest.mark.filterwarnings("ignore::pdmt.PdmtWarning")
@settings(max_examples=40)
@given(st.lists(st.sampled_from([0.0, 1.0, 2.0, 2.5, np.nan]), min_size=6, max_size=6))
def test_tied_values_with_gaps_have_an_exact_permutation_test(values):
    y, x = np.array(values), np.array([0, 0, 0, 1, 1, 1])
    table = pd.DataFrame({"y": y, "full": [1, 5, 2, 4, 9, 3.5]})
    found = table.mt.permutation_test(x, nan_policy="omit", alternative="greater").permutation_pvalues()["y"]
    seen = y[~np.isnan(y)]
    if seen.size < 3 or np.ptp(seen) == 0:
        assert np.isnan(found)
        return

    def correlation(labels):
        labels = labels[~np.isnan(y)]
        return np.corrcoef(labels, seen)[0, 1] if np.ptp(labels) else -1.0

    assert found == pytest.approx(
        np.mean([correlation(each) >= correlation(x) - 1e-9 for each in resampling.all_orders(x)])
    )


@pytest.mark.parametrize("name", ["covariates", "F", "one sample, covariate", "Welch, covariate", "slope"])
@pytest.mark.parametrize("share_missing", [0, 0.1])
@pytest.mark.parametrize("step_down", [True, False])
def test_maxt_loses_nothing_by_passing_over_draws_that_cannot_rise(name, share_missing, step_down, monkeypatch):
    monkeypatch.setattr(_screened, "_SCREENED_TILE", 600)
    monkeypatch.setattr(_resampled.ResampledDraws, "batch", 5)
    monkeypatch.setattr(_resampled, "TILE", 3000)
    table, features = table_of(outcomes(share_missing, 120))
    arguments = {"covariates": "sex", **DESIGNS[name].arguments, **features}
    test = table.mt.permutation_test(**arguments, nan_policy="omit", n_resamples=39, rng=0)
    expected = resampling.maxt(test.null._every.scores(range(40)), step_down)
    assert_allclose(test.adjust("maxt", step_down=step_down)["p_maxt_adj"], expected)


def test_the_tail_at_a_level_of_welchs_bins_is_monotone_in_the_df():
    levels, df = np.linspace(0.01, 12, 200)[:, None], np.geomspace(1, 1e4, 200)
    tails = stats.t.logsf(np.sqrt(df * np.expm1(levels**2 / (df - 0.5))), df)
    assert (np.diff(tails, axis=1) > -1e-12).all()
