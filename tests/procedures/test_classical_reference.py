"""The classical methods against R, statsmodels and SciPy."""

import numpy as np
import pytest
import scipy.stats
import xarray as xr
from numpy.testing import assert_allclose
from statsmodels.stats.multitest import multipletests

from tests.support.calls import adjust_values, adjusted
from tests.support.shared import read_shared

P_ADJUST = ["bonferroni", "holm", "hochberg", "hommel", "BH", "BY"]
R_COLUMNS = {name: (name, {}) for name in [*P_ADJUST, "SidakSS", "SidakSD"]} | {
    "hommel_simes": ("hommel", {}),
    "hommel_robust": ("hommel", {"dependence": "any"}),
}
HEDENFALK_ONLY = {"q_bootstrap": ("qvalue", {"pi0": "bootstrap"})}


@pytest.mark.parametrize("column", R_COLUMNS | HEDENFALK_ONLY)
def test_hedenfalk_equals_r(column):
    method, options = (R_COLUMNS | HEDENFALK_ONLY)[column]
    result = read_shared("data/hedenfalk.csv").mt.adjust("p", method, name="r", **options)
    assert_allclose(result["r_adj"], read_shared("reference/classical/adjusted.csv.gz")[column], rtol=0, atol=1e-12)


@pytest.mark.parametrize("column", R_COLUMNS)
def test_edge_cases_equal_r(column):
    method, options = R_COLUMNS[column]
    cases = read_shared("reference/classical/edge.csv").groupby("case")
    compared = [case for _, case in cases if column in P_ADJUST or case[column].notna().any()]
    assert len(compared) >= 9
    for case in compared:
        n_tests = None if case["n"].isna().all() else case["n"].iloc[0]
        # multtest's Šidák values lose tiny p-values to rounding.
        tolerance = {"atol": 1e-12} if "Sidak" in column else {"rtol": 1e-12}
        assert_allclose(adjusted(case["p"], method, n_tests=n_tests, **options), case[column], **tolerance)


def test_pi0_and_q_values_equal_r():
    genes, expected = read_shared("data/hedenfalk.csv"), read_shared("reference/classical/pi0.csv").iloc[0]
    q = read_shared("reference/classical/adjusted.csv.gz")
    assert genes.mt.pi0(method="smoother") == pytest.approx(expected["pi0_smoother"], abs=1e-3)
    assert genes.mt.pi0(method="bootstrap") == pytest.approx(expected["pi0_bootstrap"], abs=1e-12)
    assert_allclose(adjusted(genes["p"], "qvalue"), q["q_smoother"], atol=1e-3)
    assert_allclose(adjusted(genes["p"], "qvalue", pi0=expected["pi0_lambda0.5"]), q["q_lambda0.5"], atol=1e-12)
    for lambda_ in (0.5, 0.8):
        # qvalue counts p >= lambda; the finite-sample form counts p > lambda, and adds 1.
        extra = (1 - (genes["p"] == lambda_).sum()) / (len(genes) * (1 - lambda_))
        assert genes.mt.pi0(lambda_=lambda_) == pytest.approx(expected[f"pi0_lambda{lambda_}"] + extra, abs=1e-12)
    two_stage = genes.mt.adjust(method="bky")
    # multtest's TSBH is bky, but leaves it to the reader to compare with alpha / (1 + alpha).
    assert_allclose(two_stage["p_bky_adj"], (q["TSBH_0.05"] * 1.05).clip(upper=1), atol=1e-12)
    assert two_stage.attrs["mt"]["p_bky"]["estimates"]["pi0"] * len(genes) == pytest.approx(expected["h0_TSBH"])


def test_hedenfalk_in_a_chain():
    hits = read_shared("data/hedenfalk.csv").mt.adjust().mt.adjust(method="qvalue").query("p_qvalue_reject")
    assert hits.mt.summary()[["n_tests", "n_rejected"]].to_numpy().tolist() == [[3170, 94], [3170, 162]]
    assert len(hits) == 162


STATSMODELS = "b s hs h sh ho holm-sidak simes-hochberg fdr_bh fdr_by fdr_tsbh fdr_tsbky fdr_gbs"


@pytest.mark.parametrize("method", STATSMODELS.split())
@pytest.mark.parametrize(("size", "power"), [(1, 1), (7, 1), (7, 30), (400, 4), (1500, 2)])
def test_equal_to_statsmodels(method, size, power):
    p = np.random.default_rng(size).random(size).round(3).clip(0.001, 0.999) ** power
    reject, expected = multipletests(p, method=method)[:2]
    result = adjust_values(p, method)
    assert_allclose(result["r_adj"], expected, rtol=1e-12)
    assert result["r_reject"].tolist() == reject.tolist()


@pytest.mark.parametrize("method", ["bh", "by"])
@pytest.mark.parametrize(("shape", "axis"), [((300, 500), 0), ((300, 500), 1), ((600_000, 1), 0)])
def test_equal_to_scipy(method, shape, axis):
    p = xr.DataArray(np.random.default_rng(0).random(shape) ** 3)
    expected = scipy.stats.false_discovery_control(p, axis=axis, method=method)
    assert_allclose(p.mt.adjust(method, dim=p.dims[axis], name="r")["r_adj"], expected, rtol=1e-12)
    assert (p.mt.adjust(method, dim=p.dims[axis], name="r", adjusted=False)["r_reject"] == (expected <= 0.05)).all()


def test_holm_carries_its_maximum_through_a_long_family():
    p = np.repeat([1e-9, 1e-6, 0.5], 100_000)
    assert_allclose(adjusted(p, "holm"), multipletests(p, method="holm")[1], rtol=1e-12)


@pytest.mark.parametrize(
    "p", [10 ** -np.linspace(0, 290, 600), np.r_[np.zeros(50), np.arange(500) / 5e3], np.ones(400)]
)
def test_hommel_on_awkward_hulls(p):
    assert_allclose(adjusted(p, "hommel", scale="p"), multipletests(p, method="hommel")[1], rtol=1e-12)
