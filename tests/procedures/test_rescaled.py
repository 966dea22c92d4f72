"""Rescaling that buys a proof: of the thresholds of ``mwbh``, and of a user's critical values for the FDP."""

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pdmt.nulls import Equicorrelated
from tests.oracles import fdp as fdp_oracle
from tests.oracles.weighting import effect_thresholds
from tests.support.calls import adjust_values, adjusted, record, rejected
from tests.support.rates import assert_rate_holds, errors_by_row


def thresholds(effects, total):
    values = np.zeros(effects.size)
    values[effects > 0] = effect_thresholds(effects[effects > 0], total) if total < (effects > 0).sum() else 1
    return values


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(1, 8), st.booleans())
def test_mwbh_follows_its_definition(seed, m, rescale):
    rng, alpha = np.random.default_rng(seed), 0.3
    p, effects = rng.random(m) ** 4 * (rng.random(m) < 0.9), np.append(2.0, rng.choice([0, 0, 1, 2.5], m - 1))
    divisors = 1 + rescale * thresholds(effects, alpha * m)
    at = [thresholds(effects, alpha * k) / divisors for k in range(1, m + 1)]
    count = max([k for k in range(1, m + 1) if ((p <= at[k - 1]) & (effects > 0)).sum() >= k], default=0)
    expected = (p <= at[count - 1]) & (effects > 0) & (count > 0)
    options = {"effects": effects, "rescale": rescale, "alpha": alpha}
    result = adjust_values(p, "mwbh", **options)
    assert result["r_reject"].tolist() == rejected(p, "mwbh", adjusted=False, **options) == expected.tolist()
    assert_allclose(result["r_weight"] * alpha * max(count, 1) / m, at[max(count, 1) - 1], rtol=1e-7)


def test_an_effect_of_zero_leaves_its_level_to_the_others():
    assert_allclose(adjusted([0.01, 0.02, 0.0], "bonferroni", effects=[2, 2, 0]), [0.02, 0.04, 1])
    assert_allclose(adjusted([2.0, 400.0], "mwbh", effects=[2, 0], scale="neglog10"), [2, 0], atol=1e-9)


def test_rescaled_mwbh_holds_in_small_families():
    runs, effects, is_null = 400, np.array([3, 1, 0.5, 3, 0, 2.0]), np.arange(6) > 0
    p = (np.random.default_rng(0).random((runs, 6)) * np.where(is_null, 1, 1e-4)).ravel()
    families = {"by": np.repeat(np.arange(runs), 6), "effects": np.tile(effects, runs)}
    result = adjust_values(p, "mwbh", rescale=True, alpha=0.2, **families)
    assert_rate_holds(errors_by_row(result["r_reject"].to_numpy().reshape(runs, 6), is_null, "FDR"), 0.2)
    claim = result.attrs["mt"]["r"]
    assert claim["guarantee"] == "finite-sample" and claim["assumptions"][0] == "independence"


@pytest.mark.parametrize("step", ["down", "up"])
@pytest.mark.parametrize(("method", "device"), [("fdp_markov", fdp_oracle.markov), ("fdp_exact", fdp_oracle.binomial)])
def test_given_values_are_rescaled_until_their_bound_is_alpha(method, device, step):
    shape, p = np.sqrt(np.arange(1, 13)) / 10, pd.Series(np.linspace(0.001, 0.6, 12))
    values = p.mt.critical_values(method, critical_values=shape, rescale=True, step=step, max_fdp=0.25).to_numpy()
    assert_allclose(values / shape, values[0] / shape[0])
    assert fdp_oracle.exceedance_bound(values, 0.25, step, device, method == "fdp_exact") == pytest.approx(0.05)


@pytest.mark.parametrize("method", ["fdp_markov", "fdp_pairwise", "fdp_exact"])
def test_given_values_hold_the_fdp(method):
    runs, is_null = 2000, np.arange(20) >= 8
    p = scipy.stats.norm.sf(np.random.default_rng(0).normal(4.0 * ~is_null, size=(runs, 20))).ravel()
    options = {"critical_values": np.arange(1, 21) / 20, "rescale": True, "max_fdp": 0.2, "alpha": 0.1}
    result = adjust_values(p, method, by=np.repeat(np.arange(runs), 20), **options)
    reject = result["r_reject"].to_numpy().reshape(runs, 20)
    assert_rate_holds(errors_by_row(reject, is_null, "P(FDP > 0.2)"), 0.1)
    assert reject[:, :8].mean() > 0.8
    text = result.mt.report().methods
    assert "our own critical values" in text and "adaptive" not in text


def test_lehmann_romano_values_gain_as_in_figure_4_of_delattre_and_roquain():
    p, null = np.linspace(0.001, 1, 100), Equicorrelated(0.6, alternative="greater")
    values = pd.Series(p).mt.critical_values("fdp_markov").to_numpy()
    factor = record(p, "fdp_exact", null=null, critical_values=values, rescale=True)["estimates"]["factor"]
    assert factor == pytest.approx(1.36, abs=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rescale": False}, "Pass rescale=True"),
        ({"adaptive": False}, "Leave one of them out"),
        ({"critical_values": [0, 0.1]}, "above 0"),
        ({"critical_values": [0.1]}, "has 1 value, but a family has 2 tests"),
    ],
)
def test_bad_given_values(options, message):
    for method in ("fdp_markov", "fdp_exact"):
        with pytest.raises(ValueError, match=message):
            rejected([0.1, 0.2], method, **{"critical_values": [0.1, 0.2], "rescale": True, **options})
