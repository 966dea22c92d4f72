from unittest.mock import ANY

import nibabel
import numpy as np
import pandas as pd
import pytest
import scipy.integrate
import scipy.stats
import xarray as xr
from numpy.testing import assert_allclose

from tests.support.motor import MOTOR_MAP

DISTRIBUTIONS = [
    ("z", None, scipy.stats.norm()),
    ("t", 7, scipy.stats.t(7)),
    ("t", 900.5, scipy.stats.t(900.5)),
    ("chi2", 3, scipy.stats.chi2(3)),
    ("f", (3, 800), scipy.stats.f(3, 800)),
]


@pytest.mark.parametrize(("kind", "df", "distribution"), DISTRIBUTIONS)
def test_equal_to_scipy(kind, df, distribution):
    x = pd.Series([0.1, 1.0, 2.5, 30.0, np.nan, np.inf], index=list("fedcba"))
    expected = {"greater": distribution.sf(x)}
    if kind in ("z", "t"):
        x = x * [1, -1, 1, -1, 1, -1]
        expected = {
            "greater": distribution.sf(x),
            "less": distribution.cdf(x),
            None: 2 * distribution.sf(abs(x)),
        }
    for alternative, values in expected.items():
        p = x.mt.pvalues(kind, df=df, alternative=alternative)
        assert p.name == "p" and p.index.equals(x.index)
        assert_allclose(p, values, rtol=1e-12)
        assert_allclose(10 ** -x.mt.pvalues(kind, df=df, alternative=alternative, scale="neglog10"), values, 1e-11)


@pytest.mark.parametrize(("kind", "df", "distribution"), DISTRIBUTIONS)
def test_neglog10_never_underflows(kind, df, distribution):
    x = {"z": 60.0, "chi2": 5000.0, "f": 9000.0, "t": 1e60 if df == 7 else 200.0}[kind]
    peak, step = distribution.logpdf(x), 1.0 if kind in ("z", "chi2") else x / 100
    area = scipy.integrate.quad(lambda u: np.exp(distribution.logpdf(x + step * u) - peak), 0, np.inf)[0] * step
    result = pd.Series([x]).mt.pvalues(kind, df=df, alternative="greater", scale="neglog10")
    assert result[0] > 330
    assert result[0] == pytest.approx(-(peak + np.log(area)) / np.log(10), rel=1e-9)


@pytest.mark.parametrize("z", [pd.Series([0.1, np.nan, 0.02]), xr.DataArray([0.1, np.nan, 0.02])])
def test_small_neglog10_values_do_not_pass_for_p_values(z):
    logged = z.mt.pvalues("z", scale="neglog10")
    for verb in (logged.mt.adjust, logged.mt.posthoc, logged.mt.combine):
        with pytest.raises(ValueError, match="holds -log10 p"):
            verb()
    for result in (logged.mt.adjust(scale="neglog10"), (10**-logged).mt.adjust()):
        assert not result["p_bh_reject"].any()


def test_float32_z_of_40():
    p = xr.DataArray(np.float32([40])).mt.pvalues("z", alternative="greater", scale="neglog10")
    assert p.dtype == np.float64 and round(p.item(), 2) == 349.44


def test_df_per_test_follows_labels_and_attrs_are_kept():
    t = xr.DataArray([2.0, 2.0], coords={"gene": ["a", "b"]}, attrs={"study": 1})
    p = t.mt.pvalues("t", df=pd.Series({"b": 3, "a": 30}))
    assert_allclose(p, 2 * scipy.stats.t.sf(2, [30, 3]))
    assert p.attrs == {"study": 1, "mt_origin": ANY}


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        ("zz", {}, "Did you mean 'z'"),
        ("z", {"df": 3}, "no df"),
        ("t", {}, "take df="),
        ("t", {"df": 0}, "above 0"),
        ("t", {"df": [3, -1]}, "-1.0 at row 1"),
        ("f", {"df": 3}, "numerator"),
        ("chi2", {"df": 1, "alternative": "less"}, "upper-tailed"),
        ("chi2", {"df": 1}, "at least 0.*-2.0 at row 1"),
        ("z", {"alternative": "two.sided"}, "Did you mean 'two-sided'"),
    ],
)
def test_bad_arguments(kind, arguments, message):
    with pytest.raises(ValueError, match=message):
        pd.Series([1.0, -2.0]).mt.pvalues(kind, **arguments)


def test_motor_map():
    z = xr.DataArray(nibabel.load(MOTOR_MAP).get_fdata(), dims=("x", "y", "z"))
    masked = z.where(z != 0).mt.pvalues("z").mt.adjust("bh")
    assert masked.mt.summary().loc["p_bh", ["n_rejected", "n_tests"]].tolist() == [4081, 45448]
    assert masked["p_bh_reject"].sum() == 4081
    with pytest.warns(UserWarning, match="exactly 0"):
        assert z.mt.pvalues("z").mt.adjust("bh")["p_bh_reject"].sum() == 3491
