import json
import weakref

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pdmt.procedures._classical._streaming import STREAMED_METHODS
from tests.support.lazy import no_computing

GENERATOR = np.random.default_rng(0)
DIMS = ("time", "x", "y")
MAPS = xr.Dataset(
    {
        "p": (DIMS, np.where(GENERATOR.random((4, 6, 9)) < 0.1, np.nan, GENERATOR.random((4, 6, 9)) ** 5), {"k": 1}),
        "q": (DIMS, (GENERATOR.random((4, 6, 9)) ** 3).astype("float32")),
        "mask": (("y", "x"), GENERATOR.random((9, 6)) < 0.8),
    },
    coords={"time": list("abcd"), "x": np.arange(6) * 2, "side": ("y", list("lllmmmrrr"))},
)
CHUNKED = MAPS.chunk(time=1, x=4, y=5)
WEIGHTS = xr.DataArray(np.arange(1.0, 7), coords={"x": np.arange(6)[::-1] * 2})
CALLS = [
    {},
    {"dim": ["x", "y"], "method": "storey"},
    {"dim": "x", "method": "hommel", "where": "mask"},
    {"dim": ["y", "x"], "by": "side", "weights": WEIGHTS},
    {"by": ["time", "side"], "adjusted": False, "where": MAPS["mask"]},
    {"dim": "time", "n_tests": 9, "where": MAPS["q"].to_numpy() < 0.9},
    {"p": ["p", "q"], "dim": "y"},
    {"p": ["p", "q"], "dim": "y", "pool": True},
    {"p": ["p", "q"], "pool": True, "adjusted": False},
    {"method": "holm", "k": 3, "adjusted": False, "n_tests": 500, "where": "mask"},
    {"adjusted": False, "weights": pd.Series(np.arange(4.0), pd.Index(list("dcba"), name="time"))},
    *({"method": method, "adjusted": False} for method in STREAMED_METHODS),
]


def without_records(result):
    result = result.copy()
    for variable in result.variables.values():
        variable.attrs.pop("mt", None)
        if "mt_origin" in variable.attrs:
            # Lazy values are known by their graph, and their signs are not yet known.
            origin = json.loads(variable.attrs["mt_origin"]).items()
            variable.attrs["mt_origin"] = [
                pair for pair in origin if pair[0] not in ("checksum", "graph", "mixes_signs")
            ]
    return result


def assert_same_as_in_memory(call, lazy_input=CHUNKED, in_memory=MAPS):
    with no_computing():
        lazy = call(lazy_input)
    expected = call(in_memory)
    assert all(lazy[name].chunks for name in set(expected) - set(MAPS))
    xr.testing.assert_identical(without_records(lazy.compute()), without_records(expected))
    pd.testing.assert_frame_equal(lazy.mt.summary(), expected.mt.summary())


@pytest.mark.parametrize("arguments", CALLS, ids=lambda arguments: "-".join(arguments))
def test_adjust_is_lazy_and_equal_to_in_memory(arguments):
    assert_same_as_in_memory(lambda maps: maps.mt.adjust(**arguments))


@pytest.mark.parametrize("adjusted", [True, False])
@pytest.mark.parametrize("scale", ["p", "neglog10"])
def test_a_chain_from_statistics(adjusted, scale):
    def chain(maps):
        p = (np.log(maps["p"]) / 2).mt.pvalues("t", df=WEIGHTS + 9, scale=scale)
        return p.mt.adjust(adjusted=adjusted, scale=scale).mt.adjust(method="holm", scale=scale, dim="x")

    assert_same_as_in_memory(chain)


@pytest.mark.parametrize("adjusted", [True, False])
def test_nothing_tested(adjusted):
    assert_same_as_in_memory(lambda maps: (maps["p"] * np.nan).mt.adjust(adjusted=adjusted))


def test_streaming_after_slicing_rechunking_and_a_reduction():
    def chain(maps):
        p = xr.concat([maps["p"][:2], maps["p"][2:, ::-1][:, ::-1]], "time")
        return ((p.chunk(x=3) if p.chunks else p) / p.max()).mt.adjust(adjusted=False)

    assert_same_as_in_memory(chain)


def test_the_guard_catches_an_early_compute():
    with no_computing(), pytest.raises(AssertionError, match="too early"):
        CHUNKED.mt.pi0()


def test_the_counts_wait_for_summary_and_outlive_slicing():
    lazy, expected = CHUNKED.mt.adjust(), MAPS.mt.adjust().mt.summary()
    assert '"n_rejected": null' in lazy["p_bh_adj"].attrs["mt"]
    pd.testing.assert_frame_equal(lazy.isel(x=[0]).compute().copy(deep=True).mt.summary(), expected)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("arguments", [{"dim": "x"}, {"adjusted": False, "where": "mask", "n_tests": 999}])
def test_the_counts_of_a_result_that_was_saved_lazily(arguments, tmp_path):
    CHUNKED.drop_vars(["time", "side"]).mt.adjust(**arguments).to_zarr(tmp_path / "r")
    stored = xr.open_zarr(tmp_path / "r")
    pd.testing.assert_frame_equal(stored.mt.summary(), MAPS.mt.adjust(**arguments).mt.summary())
    assert stored.isel(x=[0]).mt.summary().loc["p_bh", "n_rejected"] is None


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_masked_lazy_result_is_not_counted_as_the_whole(tmp_path):
    lazy = CHUNKED.drop_vars(["time", "side"]).mt.adjust(dim="x")
    lazy.to_zarr(tmp_path / "whole")
    lazy.where(lazy["mask"]).drop_encoding().to_zarr(tmp_path / "masked")
    stored = xr.open_zarr(tmp_path / "whole")
    blanked = stored.assign(p_bh_reject=stored["p_bh_reject"].where(stored["mask"], False))
    for masked in (lazy.where(lazy["mask"]), stored.where(stored["mask"]), blanked, xr.open_zarr(tmp_path / "masked")):
        assert masked.mt.summary().loc["p_bh", ["n_tests", "n_rejected"]].tolist() == [None, None]
    text = " ".join(str(blanked.mt.report()).split())
    assert "We corrected the tests" in text and "no counts to tell whether rows were filtered" in text


def test_bad_arguments_fail_at_once_and_bad_values_name_their_place():
    with no_computing():
        for arguments in ({"dim": "tim"}, {"by": "sid"}, {"weights": WEIGHTS[:2]}, {"p": "pp"}):
            with pytest.raises(ValueError, match="Did you mean|does not match"):
                CHUNKED.mt.adjust(**arguments)
    bad = MAPS["p"].copy()
    bad[3, 5, 8] = 2
    for adjusted in (True, False):
        lazy = bad.chunk(time=1, y=5).mt.adjust(adjusted=adjusted)
        with pytest.raises(ValueError, match=r"2.0 at \(time='d', x=10, y=8\)"):
            lazy.compute()


def test_a_huge_family_is_refused_with_advice_or_streamed():
    huge = xr.DataArray(da.ones(10**9, chunks=10**8))
    with no_computing():
        for arguments in ({}, {"method": "hommel", "adjusted": False}):
            with pytest.raises(ValueError, match="limit is 50,000,000. With adjusted=False"):
                huge.mt.adjust(**arguments)
        assert huge.mt.adjust(adjusted=False)["p_bh_reject"].chunks == huge.chunks


def test_streaming_never_holds_the_family():
    made, n_alive = [], []

    def make(block_id=None):
        block = np.random.default_rng(block_id).random(1000) ** 4
        made.append(weakref.ref(block))
        n_alive.append(sum(reference() is not None for reference in made))
        return block

    p = xr.DataArray(da.map_blocks(make, chunks=((1000,) * 40,), meta=np.empty(0), name="make"), name="p")
    with dask.config.set(scheduler="threads", num_workers=2):
        count = p.mt.adjust(adjusted=False)["p_bh_reject"].sum().compute()
    assert 0 < max(n_alive) <= 10
    assert count == p.compute().mt.adjust()["p_bh_reject"].sum()
