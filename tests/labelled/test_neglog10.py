"""Every verb takes -log10 p, and keeps apart what is too small for a float."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pdmt

P = pdmt.simulate.gaussian(200, pi0=0.7, rng=0)["p"]
Z = xr.DataArray([60.0, 52, 48, 45, 43, 41, 40, 1], {"x": np.arange(8)})


def test_pi0_and_posthoc_agree_on_both_scales():
    assert (-np.log10(P)).mt.pi0(scale="neglog10") == P.mt.pi0()
    on_logs, plain = (-np.log10(P)).mt.posthoc(scale="neglog10"), P.mt.posthoc()
    pd.testing.assert_frame_equal(on_logs.curve(), plain.curve())
    pd.testing.assert_frame_equal(on_logs.table(np.arange(200) % 3), plain.table(np.arange(200) % 3))
    assert on_logs.assign().mt.summary()["options"].item()["scale"] == "neglog10"


@pytest.mark.parametrize("scale", ["p", "neglog10"])
@pytest.mark.parametrize("change", [lambda p: p, lambda p: p[::-1], lambda p: p[:-1]])
def test_the_peak_is_the_largest_statistic(scale, change):
    bound = change(Z.mt.pvalues("z", scale=scale)).mt.posthoc(scale=scale)
    assert bound.table({"all": None})["peak_x"].item() == 0
    assert bound.curve().index[:7].tolist() == list(range(7))


def test_a_peak_that_cannot_be_known_warns():
    p = Z.to_series()[::-1].mt.pvalues("z")
    with pytest.warns(pdmt.PdmtWarning, match="scale='neglog10'"):
        p.mt.posthoc().table({"all": None})
    assert p.to_frame().assign(statistic=Z.to_series()).mt.posthoc().table({"all": None})["peak"].item() == 0
