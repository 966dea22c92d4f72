"""Intervals, and the integrated corrections that match them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.formula.api import ols

import pdmt
from pdmt.models._maximum import Maximum
from pdmt.nulls._joint._contrasts import ContrastNull
from tests.support.rates import assert_rate_holds
from tests.support.shared import read_shared
from tests.support.strategies import pvalue

FIT = pd.DataFrame({"b": [0.9, -0.2, np.nan, 1.5], "se": [0.3, 0.25, 0.1, 0.4]}, index=list("wxyz"))
HALF = np.full((3, 3), 0.5) + 0.5 * np.eye(3)


def naive_levels(p, method, alpha):
    m = len(p)
    if method != "fcr":
        return [{"none": alpha, "bonferroni": alpha / m, "sidak": 1 - (1 - alpha) ** (1 / m)}[method]] * m
    n_selected = max((k for k in range(1, m + 1) if sorted(p)[k - 1] <= k * alpha / m), default=0)
    return [n_selected * alpha / m if value <= n_selected * alpha / m and n_selected else np.nan for value in p]


@pytest.mark.parametrize("method", ["none", "bonferroni", "sidak", "fcr"])
@settings(max_examples=15)
@given(
    estimates=st.lists(st.sampled_from([0.0, 0.5, -2.5, 2.5, 3.1, 60]), min_size=1, max_size=6),
    df=st.sampled_from([3, 40.5, np.inf]),
    alternative=st.sampled_from(["two-sided", "greater", "less"]),
)
def test_limits_follow_their_definition(method, estimates, df, alternative):
    b, law, sides = np.array(estimates), stats.t(df) if df < np.inf else stats.norm, 1 + (alternative == "two-sided")
    p = sides * law.sf({"two-sided": abs(b), "greater": b, "less": -b}[alternative] / 0.9)
    margins = 0.9 * law.isf(np.array(naive_levels(list(p), method, 0.1)) / sides)
    table = pd.DataFrame({"b": b, "se": 0.9})
    result = table.mt.intervals("b", "se", method, df=df, alpha=0.1, alternative=alternative, name="r")
    assert_allclose(result["r_low"], b - margins * (np.inf if alternative == "less" else 1), rtol=1e-7)
    assert_allclose(result["r_high"], b + margins * (np.inf if alternative == "greater" else 1), rtol=1e-7)


def naive_maxt(p, correlations, step_down):
    """Each feature adds the tail of its remaining contrasts."""
    left, adjusted, highest = np.ones(p.shape, bool), np.empty(p.shape), 0
    for place in zip(*np.unravel_index(p.argsort(axis=None, kind="stable"), p.shape), strict=True):
        sets = [correlation[np.ix_(kept, kept)] for correlation, kept in zip(correlations, left, strict=True)]
        total = sum(Maximum(each, True).chance(np.array([p[place]]), 9)[0] for each in sets if each.size)
        adjusted[place] = highest = min(1, max(highest, total))
        left[place] = not step_down
    return adjusted


@pytest.mark.parametrize("step_down", [True, False])
@settings(max_examples=15)
@given(p=st.lists(st.lists(pvalue, min_size=3, max_size=3), min_size=1, max_size=3))
def test_the_tails_of_features_add_up(step_down, p):
    p, matrices = np.array(p), np.array([HALF, np.eye(3)])
    designs = np.arange(len(p)) % 2
    null = ContrastNull(matrices, designs, np.full(p.shape, 9.0), "two-sided")
    result = pd.Series(p.ravel()).mt.adjust("maxt", null=null, step_down=step_down)
    assert_allclose(result["p_maxt_adj"], naive_maxt(p, matrices[designs], step_down).ravel(), atol=2e-5)


@pytest.mark.parametrize("case", [1, 2, 3, 4])
def test_a_fitted_model_gives_the_values_of_multcomp(case):
    data = read_shared("reference/raw_data/contrasts_data.csv").query("case == @case")
    reference = read_shared("reference/raw_data/contrasts.csv").query("case == @case")
    for (kind, side, has_covariate), rows in reference.groupby(["type", "alternative", "with_covariate"]):
        fit = ols("y ~ 0 + C(group)" + " + covariate" * has_covariate, data).fit()
        means = np.eye(len(fit.params))
        contrasts = means[rows["of"] - 1] - means[rows["minus"] - 1]
        cov = contrasts @ fit.cov_params().to_numpy() @ contrasts.T
        null = pdmt.nulls.Gaussian(cov=cov, df=fit.df_resid, alternative=side)
        result = rows.mt.intervals("estimate", "se", kind, null=null, name="r")
        result = result.mt.adjust("p", kind, null=null, name="one").mt.adjust("p", "maxt", null=null, name="down")
        ours, theirs = ["r_low", "r_high", "one_adj", "down_adj"], ["low", "high", "adj_single_step", "adj_step_down"]
        assert_allclose(result[ours], rows[theirs], atol=1e-4, rtol=0)


@pytest.mark.parametrize("method", ["bonferroni", "sidak", "fcr", "dunnett"])
def test_coverage(method):
    rng, n = np.random.default_rng(0), 700
    truth = np.array([0, 1.0, 3])
    # Three groups against a shared control, or for the others three independent estimates.
    noise = rng.multivariate_normal(np.zeros(3), HALF if method == "dunnett" else np.eye(3), n)
    se = np.sqrt(rng.chisquare(8, (n, 1 if method == "dunnett" else 3)) / 8) * np.ones(3)
    table = pd.DataFrame({"b": (truth + noise).ravel(), "se": se.ravel(), "study": np.arange(3 * n) // 3})
    null = ContrastNull(HALF[None], np.zeros(n, int), np.full((n, 3), 8.0), "two-sided", "control")
    options = {"null": null} if method == "dunnett" else {}
    result = table.mt.intervals("b", "se", method, df=8, alpha=0.1, by="study", name="r", **options)
    low, high = (result[name].to_numpy().reshape(n, 3) for name in ("r_low", "r_high"))
    missed = (low > truth) | (high < truth)
    shares = missed.sum(axis=1) / np.maximum(1, (~np.isnan(low)).sum(axis=1))
    assert_rate_holds(shares if method == "fcr" else missed.any(axis=1), 0.1)


def test_an_interval_excludes_zero_exactly_where_its_test_rejects():
    quantile = stats.norm.isf(0.05 / 2 / 41)
    table = pd.DataFrame({"b": quantile * (1 + np.arange(-20, 21) * 2.0**-52), "se": 1.0})
    result = table.mt.intervals("b", "se", name="r")
    assert 0 < (result["r_low"] > 0).sum() == result.attrs["mt"]["r"]["n_rejected"] < 41


def test_families_masks_and_containers():
    expected = FIT.mt.intervals("b", "se", where=[True, True, True, False], name="r")
    assert expected["r_low"].notna().tolist() == [True, True, False, False]
    assert expected.loc["w", "r_low"] == pytest.approx(0.9 - 0.3 * stats.norm.isf(0.05 / 4))
    grid = xr.concat([FIT.to_xarray()] * 2, "site")
    result = grid.mt.intervals("b", "se", dim="index", where=grid["index"] != "z", name="r")
    assert_allclose(result["r_high"], [expected["r_high"]] * 2)
    assert result.mt.summary().loc["r", ["kind", "n_families", "n_tests"]].tolist() == ["intervals", 2, 4]


def test_transforms():
    plain = FIT.mt.intervals("b", "se", name="r")
    falling = FIT.mt.intervals("b", "se", transform=lambda x: np.exp(-x), name="r")
    assert_allclose(falling[["r_estimate", "r_low", "r_high"]], np.exp(-plain[["b", "r_high", "r_low"]]))
    assert FIT.mt.intervals("b", "se", alternative="less", transform=np.exp, name="r").loc["w", "r_low"] == 0
    for turning in (np.square, np.reciprocal, np.log):
        with pytest.raises(ValueError, match="only rise.*row 'x'"):
            FIT.mt.intervals("b", "se", transform=turning)


def test_a_column_of_df_is_not_passed_over():
    with pytest.warns(pdmt.PdmtWarning, match="df='df'"):
        FIT.assign(df=5).mt.intervals("b", "se")
    assert "b_bonferroni_low" in FIT.assign(df=5).mt.intervals("b", "se", df=np.inf)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"estimate": "bb"}, "Did you mean 'b'"),
        ({"se": "b"}, "names the estimates"),
        ({"se": [1, 0, 1, 1]}, "se must be finite and above 0.*row 'x'"),
        ({"df": -1}, "df must be above 0"),
        ({"method": "holm"}, "no method of intervals"),
        ({"method": "maxt"}, "needs the option null"),
        ({"null": pdmt.nulls.Independent()}, "does not take null"),
        ({"dependence": "any"}, "does not take dependence"),
        ({"transform": "exp"}, "must be a function"),
        ({"method": "maxt", "null": pdmt.nulls.Gaussian(np.eye(4), df=9), "df": 8}, "df differs"),
        ({"method": "maxt", "null": pdmt.nulls.Gaussian(np.eye(4)), "alternative": "less"}, "same alternative"),
        ({"method": "maxt", "null": pdmt.nulls.Samples(np.full((9, 4), 0.5))}, "integrates"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        FIT.mt.intervals(**{"estimate": "b", "se": "se", **arguments})


def test_work_that_would_explode_is_refused():
    with pytest.raises(ValueError, match="At most 200 tests"):
        pd.Series(np.full(201, 0.5)).mt.adjust("dunnett", null=pdmt.nulls.Independent())
    null = ContrastNull(np.broadcast_to(np.eye(50), (99, 50, 50)), np.arange(99), np.ones((99, 50)), "two-sided")
    with pytest.raises(ValueError, match="99 different designs"):
        pd.Series(np.full(99 * 50, 0.5)).mt.adjust("maxt", null=null)


def test_a_t_model_draws_what_it_integrates():
    p, null = pd.Series([0.01, 0.03, 0.2]), pdmt.nulls.Gaussian(HALF, df=3, n_draws=40_000, rng=0)
    assert_allclose(
        p.mt.adjust("minp", null=null)["p_minp_adj"], p.mt.adjust("maxt", null=null)["p_maxt_adj"], rtol=0.1
    )
    assert "draws" not in p.mt.adjust("maxt", null=null).mt.report().methods
    with pytest.raises(ValueError, match="z statistics only"):
        p.mt.adjust("fdp_pairwise", null=null)


def test_a_model_states_its_side_and_is_checked_against_the_origin():
    p = pd.Series([2.0, 1, 3]).mt.pvalues("z", alternative="greater")
    with pytest.raises(ValueError, match="describes two-sided.*alternative='greater'"):
        p.mt.adjust("maxt", null=pdmt.nulls.Gaussian(HALF))
    result = p.mt.adjust("maxt", null=pdmt.nulls.Equicorrelated(0.5, alternative="greater"))
    assert "tested one-sided" in result.attrs["mt"]["p_maxt"]["assumes"]


def test_a_seed_repeats_the_draws_of_a_singular_covariance():
    cov = pd.DataFrame(np.corrcoef(np.random.default_rng(0).integers(0, 3, (60, 12))))
    p = pd.Series(np.geomspace(1e-4, 1, 60))
    first, second = (p.mt.adjust("maxt", null=pdmt.nulls.Gaussian(each, rng=0)) for each in (cov, cov.round(13)))
    assert_allclose(first["p_maxt_adj"], second["p_maxt_adj"])
