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


@pytest.mark.parametrize("index", [range(8), list("abcdefgh"), pd.MultiIndex.from_product([list("ab"), range(4)])])
def test_the_peak_is_found_on_pandas(index, tmp_path):
    z = pd.Series([45.0, 52, -60, 48, 0.1, 41, 40, 2], index)
    p = z.mt.pvalues("z")
    p.to_frame().to_parquet(tmp_path / "p.parquet")
    for data in (p, p[::-1], p.iloc[1:], p.rename("pval"), p.mt.adjust(), pd.read_parquet(tmp_path / "p.parquet")):
        assert data.mt.posthoc().table({"all": None})["peak"].item() == z.index[2]


@pytest.mark.parametrize("change", [lambda p: p[1:], lambda p: p.iloc[[6, 5, 4, 3, 2, 1, 7, 0]]])
def test_rows_that_were_numbered_anew_do_not_take_the_strength_of_others(change):
    p = change(Z.where(Z > 1, 0.1).to_series().mt.pvalues("z")).reset_index(drop=True)
    with pytest.warns(pdmt.PdmtWarning, match="scale='neglog10'"):
        p.mt.posthoc().table({"all": None})


def test_a_peak_that_cannot_be_known_warns():
    p = Z.to_series()[::-1].mt.pvalues("z").rename(lambda label: label + 10)
    with pytest.warns(pdmt.PdmtWarning, match="scale='neglog10'"):
        p.mt.posthoc().table({"all": None})
    assert p.to_frame().assign(statistic=Z.to_numpy()[::-1]).mt.posthoc().table({"all": None})["peak"].item() == 10


COMBINATIONS = ["simes", "bonferroni", "fisher", "stouffer", "cauchy", "higher_criticism"]


@pytest.mark.parametrize("method", COMBINATIONS)
@pytest.mark.parametrize("at_least", [1, 2])
def test_combine_agrees_on_both_scales(method, at_least):
    # Of which one family is combined on logarithms, though floats can still hold it.
    logs = pd.Series(np.r_[-np.log10(P[:10]), 270, 270.2, 3, 1, 0.5, 0.1])
    arguments = {"by": np.arange(16) // 5 - (np.arange(16) == 15), "at_least": at_least}
    with np.errstate(divide="ignore"):
        expected = -np.log10((10**-logs).mt.combine(method, **arguments))
    found = logs.mt.combine(method, scale="neglog10", **arguments)
    np.testing.assert_allclose(found[expected < np.inf], expected[expected < np.inf], rtol=1e-9, atol=1e-12)
    assert (found[expected == np.inf] > 300).all() and np.isfinite(found).all()
    with pytest.raises(ValueError, match="neglog10"):
        found.mt.adjust()


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("simes", 1000),
        ("bonferroni", 1000 - np.log10(2)),
        ("cauchy", 1000),
        # With two p-values of product q, the tail is q (1 - ln q).
        ("fisher", 2000 - np.log10(1 + 2000 * np.log(10))),
        ("higher_criticism", 1000 - np.log10(2)),
    ],
)
def test_combine_is_exact_beyond_floats(method, expected):
    assert pd.Series([1000.0, 1000]).mt.combine(method, scale="neglog10") == pytest.approx(expected, rel=1e-12)
