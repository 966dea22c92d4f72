"""What the record of a lazy result cannot know when it is written: its checksum, and how its mask was chosen."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pdmt

GENERATOR = np.random.default_rng(0)
P = xr.DataArray(GENERATOR.random((12, 8)) ** 3, {"map": range(12)}, ["map", "voxel"], "p")
COUNTS = ["n_tests", "n_rejected"]


def reopened(result, path):
    result.to_netcdf(path)
    return xr.load_dataset(path)


def run(n_samples, **arguments):
    data = xr.DataArray(GENERATOR.normal(0.5, size=(n_samples, 60)), dims=["year", "cell"]).chunk(cell=20)
    return data.mt.test("year").adjust("bh", **arguments)


def second_of(*results):
    return xr.concat(results, pd.Index(["a", "b"], name="model")).sel(model="b")


def test_a_saved_result_does_not_pass_for_another_run(tmp_path):
    a, b, c = (reopened(each, tmp_path / f"{at}.nc") for at, each in enumerate([run(40), run(15, alpha=0.2), run(15)]))
    assert "may not apply" not in b.mt.report().methods
    assert "may not apply" in second_of(a, b).mt.report().methods
    with pytest.warns(pdmt.PdmtWarning, match="concat"):
        assert second_of(a, b).mt.summary().loc["p_bh", COUNTS].tolist() == [None, None]
    assert "could not check that those p-values" in second_of(a, c).mt.report().methods


def test_a_lazy_result_does_not_get_the_counts_of_another_run():
    a, b = run(40), run(15)
    assert second_of(a, b).mt.summary().loc["p_bh", "n_rejected"] == b["p_bh_reject"].sum() != a["p_bh_reject"].sum()


@pytest.mark.filterwarnings("ignore:The values of")
@pytest.mark.parametrize("arguments", [{}, {"adjusted": False}, {"dim": "voxel"}])
def test_a_result_that_was_masked_before_saving_has_no_counts(arguments, tmp_path):
    p = xr.DataArray(GENERATOR.normal(2, size=P.shape), P.coords, P.dims).mt.pvalues("z")
    lazy, kept = p.chunk(map=4).mt.adjust(**arguments), P["map"] > 5
    whole = reopened(lazy, tmp_path / "whole.nc").mt.summary()
    pd.testing.assert_frame_equal(whole[COUNTS], p.mt.adjust(**arguments).mt.summary()[COUNTS])
    masked = lazy.map(lambda each: each & kept if each.dtype == bool else each.where(kept), keep_attrs=True)
    assert reopened(masked, tmp_path / "masked.nc").mt.summary().loc["p_bh", COUNTS].tolist() == [None, None]


def test_a_saved_result_that_cannot_be_repeated_keeps_its_counts_and_warns_of_gaps(tmp_path):
    p, weights = P.where(P["map"] > 5), P["map"] + 1
    saved = reopened(p.chunk(map=4).mt.adjust(weights=weights), tmp_path / "r.nc")
    with pytest.warns(pdmt.PdmtWarning, match="too low if it was masked before saving"):
        pd.testing.assert_frame_equal(saved.mt.summary()[COUNTS], p.mt.adjust(weights=weights).mt.summary()[COUNTS])
    whole = reopened(P.chunk(map=4).mt.adjust(weights=weights), tmp_path / "whole.nc")
    assert whole.mt.summary().loc["p_bh", "n_tests"] == P.size


def test_a_record_that_cannot_be_checked_says_so(tmp_path):
    saved = reopened(P.chunk(map=4).mt.adjust(), tmp_path / "r.nc")
    assert "no checksum" not in saved.mt.report().methods
    for part in (saved.drop_vars("p"), saved.isel(map=[0])):
        assert "no checksum" in part.mt.report().methods


MASKS = {
    "a lazy result, computed": lambda p: P.chunk().mt.adjust("holm")["p_holm_reject"].compute(),
    "a plain array": lambda p: (P < 0.2).to_numpy(),
    "a result in memory": lambda p: P.mt.adjust("holm", dim="voxel")["p_holm_reject"],
    "made from one": lambda p: (P.mt.adjust("none")["p_none_adj"] < 0.2).assign_attrs(MASKS["a result"](P).attrs),
    "a result": lambda p: p.mt.adjust("holm", dim="voxel")["p_holm_reject"],
    "a result of other p-values": lambda p: (p.copy(data=P.values[::-1]).chunk()).mt.adjust()["p_bh_reject"],
    "fixed in advance": lambda p: P["map"] > 3,
}


@pytest.mark.parametrize("mask", MASKS)
def test_a_mask_is_judged_as_in_memory(mask):
    def outcome(p):
        where = MASKS[mask](p)
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = p.mt.adjust(dim="voxel", where=where).compute()
        about_where = {str(each.message) for each in caught if str(each.message).startswith("where=")}
        return result.mt.summary().loc["p_bh", "guarantee"], bool(about_where)

    assert outcome(P.chunk(map=1)) == outcome(P)
    assert outcome(P)[1] == (mask not in ("fixed in advance", "a result of other p-values"))
