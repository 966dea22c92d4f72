"""The shortcuts of maxT, minP and the calibrations give what the definitions give."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pdmt.bounds._calibration import _bracket
from pdmt.bounds._templates import Beta, Linear
from pdmt.nulls._joint import _bins, _marginal, _resampled
from pdmt.nulls._joint._draws import smallest
from tests.oracles import resampling as oracle

pytestmark = pytest.mark.filterwarnings("ignore::pdmt.PdmtWarning")

ARMS = np.arange(14) % 2
DESIGNS = {
    "signs": {},
    "one side": {"x": ARMS, "alternative": "less"},
    "covariate": {"x": ARMS, "covariates": np.arange(14) ** 2},
    "F": {"x": (np.arange(14) % 3).astype(str)},
    "Welch": {"x": ARMS, "equal_var": False},
}


def permuted(design, kind="plain", width=300):
    generator = np.random.default_rng(0)
    y = generator.standard_normal((14, width)) + generator.standard_normal((14, 1)) / 2
    y[:, :20] -= 2 * ARMS[:, None]
    y = np.round(y) if kind == "tied" else y
    y[generator.random(y.shape) < {"few gaps": 0.01, "many gaps": 0.2}.get(kind, 0)] = np.nan
    return pd.DataFrame(y).mt.permutation_test(**DESIGNS[design], nan_policy="omit", n_resamples=59, rng=0)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("kind", ["plain", "tied", "few gaps", "many gaps"])
def test_maxt_and_minp(design, kind, monkeypatch):
    monkeypatch.setattr(_resampled.ResampledDraws, "batch", 8)
    monkeypatch.setattr(_marginal, "BATCH", 600)
    test = permuted(design, kind, 120)
    scores = test.null._every.scores(range(60))
    assert_allclose(test.permutation_pvalues(), oracle.permutation_pvalues(scores)[0])
    for step_down in (True, False):
        assert_allclose(test.adjust("maxt", step_down=step_down)["p_maxt_adj"], oracle.maxt(scores, step_down))
        assert_allclose(test.adjust("minp", step_down=step_down)["p_minp_adj"], oracle.minp(scores, step_down))


def test_searching_for_ranks_follows_a_chain_of_ties():
    draws = permuted("signs", width=30).null._every
    draws = type(draws)(**vars(draws) | {"slack": 0.03})
    numbers, bounds = np.arange(0, 60, 6), np.array([61, *range(2, 11)])
    expected = np.minimum(_marginal.ranks(draws, slice(0, 30))[:, numbers], bounds)
    assert_array_equal(_marginal.ranks_below(draws, slice(0, 30), numbers, bounds), expected)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("kind", ["few gaps", "many gaps"])
def test_calibration_with_gaps(design, kind):
    test = permuted(design, kind)
    p = test.null._every.pvalues(range(60))
    for method, template in (("linear", oracle.linear(300)), ("beta", oracle.beta(300))):
        found = test.posthoc(method, alpha=0.1, k_max=40).record["estimates"]["lambda"]
        assert found == pytest.approx(oracle.calibrate(p, template, 0.1, 40, True), rel=1e-8)


@pytest.mark.parametrize("design", DESIGNS)
def test_fine_bins_bracket_the_pivots_of_the_beta_template(design):
    draws = permuted(design, width=1000).null._every
    rough, bins = draws.coarse(fine=True)
    n_bins, exact = bins.lowest.size, oracle.pivots(draws.pvalues(range(60)), oracle.beta(1000), 1000)
    lower, upper, _ = _bracket(rough, range(60), bins=bins, n_apart=n_bins, n_bins=n_bins, template=Beta(1000, 1000)).T
    assert (lower <= exact).all() and (exact <= upper).all()
    assert np.median(lower / upper) > 0.01


def test_the_smallest_keys_of_long_rows_whatever_their_order():
    keys = np.random.default_rng(0).random((4, 20_000))
    keys[1] = keys[1].round(1)
    keys[2].sort()
    keys[3, ::17] -= 1  # The sample holds only the smallest, so its cut is far too low.
    assert_array_equal(smallest(keys.copy(), 600), np.sort(keys)[:, :600])


def test_totals_outlast_a_byte(monkeypatch):
    monkeypatch.setattr(_bins, "_SCREENED_TILE", 1)
    draws = permuted("signs", width=600).null._every
    (rough, bins), p = draws.coarse(), draws.pvalues(range(3))
    n_bins = bins.lowest.searchsorted(0.7)
    totals = bins.count(rough, range(3), 5, n_bins)[1]
    assert ((p < bins.lowest[n_bins]).sum(axis=1) <= totals).all() and totals.min() > 255
    assert (totals <= (p <= bins.highest[n_bins]).sum(axis=1)).all()


def test_welchs_levels_in_single_precision_bracket_a_nearly_perfect_fit():
    """Some flips leave each group nearly constant, with the same mean."""
    generator = np.random.default_rng(0)
    signs = permuted("Welch").null._every.arrangements(range(60))
    y = signs[generator.integers(60, size=300)].T + generator.standard_normal((14, 300)) * np.geomspace(1e-4, 1, 300)
    draws = pd.DataFrame(y).mt.permutation_test(**DESIGNS["Welch"], n_resamples=59, rng=0).null._every
    (rough, bins), exact = draws.coarse(), oracle.pivots(draws.pvalues(range(60)), oracle.linear(300), 300)
    n_bins = bins.lowest.size
    lower, upper, _ = _bracket(rough, range(60), bins=bins, n_apart=n_bins, n_bins=n_bins, template=Linear(300, 300)).T
    assert (lower <= exact).all() and (exact <= upper).all()


@pytest.mark.parametrize("m", [50, 1000, 10**7])
def test_the_quick_bound_on_beta_levels_is_close_and_never_above(m):
    ranks = np.unique(np.geomspace(1, m, 60).round().astype(int)).repeat(41)
    share = ranks / (m + 1)
    p = np.clip(share + np.tile(np.linspace(-8, 2, 41), ranks.size // 41) * np.sqrt(share * (1 - share) / m), 0, 1)
    least, exact = Beta(m, m).least_levels(ranks, p), Beta(m, m).levels(ranks, p)
    assert (least <= exact).all() and (least >= exact / 5)[ranks < m / 2].all()
