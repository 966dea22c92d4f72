"""Arguments meet the data by label, with their dtype, however either is stored."""

import datetime as dt

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pdmt
from pdmt.labelled._containers._open import open_values

P = np.array([0.001, 0.02, 0.5, 0.9])
KEEP = np.array([True, False, True, True])
DAYS = pd.date_range("2020-01-01", periods=4)


def kept(data, where):
    return np.ravel(data.mt.adjust(where=where)["p_bh_adj"].notnull()).tolist()


@pytest.mark.parametrize(
    "values",
    [
        pd.Categorical(["pre", "post", "pre", None], categories=["pre", "post"], ordered=True),
        pd.Categorical([3, 1, 2, 1]),
        pd.array([1, None, 2**60 + 1, 3], "Int64"),
        pd.array([True, None, False, True]),
        DAYS.tz_localize("CET").array,
    ],
    ids=lambda values: str(values.dtype),
)
@pytest.mark.parametrize("way", ["plain", "unnamed", "named", "other name"])
def test_an_argument_keeps_its_dtype_on_xarray(values, way):
    data = xr.DataArray(P, {"s": list("abcd")})
    name = {"named": "s", "other name": "participant"}.get(way)
    argument = values if way == "plain" else pd.Series(values, pd.Index(list("abcd"), name=name))[::-1]
    pd.testing.assert_extension_array_equal(open_values(data).align(argument, "x"), values)


@pytest.mark.parametrize("name", ["arm", "s"])
def test_a_categorical_coordinate_is_broadcast_with_its_order(name):
    arm = pd.Categorical(["pre", "post"], categories=["pre", "post"])
    # Older versions of xarray keep the categories only if they are given in these ways.
    coordinate = pd.CategoricalIndex(arm) if name == "s" else ("s", arm)
    data = xr.DataArray(P.reshape(2, 2), dims=["v", "s"]).assign_coords({name: coordinate})
    pd.testing.assert_extension_array_equal(open_values(data).align(name, "x"), arm.take([0, 1, 0, 1]))


def test_results_keep_a_categorical_coordinate(tmp_path):
    arm = pd.Categorical(["pre", "post"], categories=["pre", "post"])
    z = xr.DataArray([[4.0, -3], [0.5, 1]], dims=["v", "s"]).assign_coords(arm=("s", arm))
    p = z.mt.pvalues("z")
    assert p["arm"].dtype == p.mt.combine(dim="v")["arm"].dtype == arm.dtype
    assert p.mt.pi0(by="arm")["arm"].to_numpy().tolist() == ["pre", "post"]
    p.mt.adjust(by="arm").mt.report().to_excel(tmp_path / "s1.xlsx")
    assert pd.read_excel(tmp_path / "s1.xlsx", engine="openpyxl")["p"].size == 4


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (40 + np.arange(4) / 10, (40 + np.arange(4) / 10).astype("f4")),
        ((40 + np.arange(4) / 10).astype("f4"), 40 + np.arange(4) / 10),
        (np.arange(4) / 10, np.arange(4) * 0.1),
        (np.arange(4) * 300, (np.arange(4) * 300).astype(">i4")),
        (np.arange(4).astype(">f8"), np.arange(4)),
        (list("abcd"), np.array(list("abcd"), "S")),
        (list("abcd"), pd.array(list("abcd"), "string[pyarrow]")),
        (list("abcd"), pd.Categorical(list("abcd"))),
        (DAYS, DAYS.astype("timestamp[ns][pyarrow]")),
        (DAYS, [dt.date(2020, 1, day) for day in (1, 2, 3, 4)]),
        (np.arange(4) / 10, pd.array(np.arange(4) / 10, "float32[pyarrow]")),
    ],
)
@pytest.mark.parametrize("step", [1, -1])
def test_equal_labels_match_in_any_storage(ours, theirs, step):
    mask = pd.Series(KEEP[::step], pd.Index(theirs[::step], name="i"))
    series = pd.Series(P, pd.Index(ours, name="i"))
    assert kept(series, mask) == kept(xr.DataArray(P, {"i": ours}), mask) == KEEP.tolist()


@pytest.mark.parametrize("theirs", [[0.1, 0.2, 0.3, 0.4001], [2.0**24 + each for each in (0, 100, 200, 302)]])
def test_close_labels_are_not_equal(theirs):
    with pytest.raises(ValueError, match="does not match"):
        kept(pd.Series(P, [*theirs[:3], theirs[3] * (1 - 2e-7)]).rename(lambda x: round(x, 1)), pd.Series(KEEP, theirs))


@pytest.mark.parametrize("names", [["dst", "src"], ["dst", None], [None, "src"]])
def test_levels_match_by_name_even_where_the_tuples_are_equal(names):
    index = pd.MultiIndex.from_product([["A", "B"]] * 2, names=["src", "dst"])
    assert kept(pd.Series(P, index), pd.Series(KEEP, index.set_names(names))) == [True, True, False, True]


def test_an_index_on_another_coordinate_counts():
    data = xr.DataArray(P, {"id": ("i", list("abcd"))}, "i").set_xindex("id")
    mask = data.copy(data=KEEP)[::-1]
    assert kept(data, mask) == kept(pd.Series(P, list("abcd")), mask) == KEEP.tolist()
    by_id = pd.Series(KEEP, pd.Index(list("abcd"), name="id"))[::-1]
    assert kept(data.drop_indexes("id"), by_id) == KEEP.tolist()
    with pytest.warns(pdmt.PdmtWarning, match="set_xindex"):
        kept(data.drop_indexes("id"), mask.drop_indexes("id"))


def test_a_dask_series_matches_by_label():
    mask = dd.from_pandas(pd.Series(KEEP, list("dcba")), npartitions=2)
    assert kept(pd.Series(P, list("dcba")), mask) == kept(xr.DataArray(P, {"i": list("dcba")}), mask) == KEEP.tolist()


@pytest.mark.parametrize("name", [None, "i"])
def test_a_reordered_series_on_an_unlabelled_dim_warns(name):
    data, mask = xr.DataArray(P, dims="i"), pd.Series(KEEP).rename_axis(name)
    assert kept(data, mask) == kept(data, mask[::-1].array[::-1]) == KEEP.tolist()
    with pytest.warns(pdmt.PdmtWarning, match="reordered"):
        kept(data, mask[::-1])


def test_a_mask_may_have_been_packed():
    for dtype in ("f8", "f4"):
        assert kept(pd.Series(P), np.where(KEEP, 1.0000001, -2e-9).astype(dtype)) == KEEP.tolist()
    with pytest.raises(ValueError, match="True or False"):
        kept(pd.Series(P), [1e-9, 1e-8, 1e-7, 1e-6])


def test_big_endian_labels_and_values():
    labels, expected = np.array([1, 300, 1, 300], ">i4"), [0.002, 0.04, 0.5, 0.9]
    for data in (pd.Series(P.astype(">f8")), xr.DataArray(P.astype(">f8"), dims="i")):
        np.testing.assert_allclose(data.mt.adjust(by=labels)["p_bh_adj"], expected)


def test_dates_as_column_levels():
    table = pd.DataFrame([[0.01, 0.2]], columns=pd.MultiIndex.from_product([["p"], DAYS[:2]]))
    again = table.mt.adjust(table.columns[0]).mt.adjust(table.columns[0], alpha=0.001)
    assert again.iloc[0].tolist() == [0.01, 0.2, 0.01, False]
    assert "0.001" in again.mt.report().methods


@pytest.mark.skipif(not hasattr(getattr(xr, "indexes", None), "NDPointIndex"), reason="needs a recent xarray")
def test_an_index_that_pandas_cannot_hold():
    coords = {"lat": ("i", P), "lon": ("i", P)}
    data = xr.DataArray(P, coords, "i", name="p").set_xindex(["lat", "lon"], xr.indexes.NDPointIndex)
    assert kept(data, data.copy(data=KEEP)) == kept(data.chunk(2), KEEP) == KEEP.tolist()
    assert "4 tests" in str(data.mt.adjust().mt.report())


@pytest.mark.parametrize("name", ["p_val", "pvals", "Pr(>|t|)", "PR(>F)", "Sig.", "Sig. (2-tailed)", "P>|z|", "p-unc"])
def test_usual_names(name):
    table = pd.DataFrame({name: P, "padj": P, "sig": KEEP, "prob": P})
    assert f"{name}_bh_adj" in table.mt.adjust()
    assert "pvalue_bh_adj" in table.assign(pvalue=P).mt.adjust()


def test_a_column_of_logarithms_is_named_but_not_taken():
    with pytest.raises(ValueError, match="p='LOG10P', scale='neglog10'"):
        pd.DataFrame({"LOG10P": P}).mt.adjust()


@pytest.mark.parametrize("other", ["0.5", "p = 0.5"])
def test_text_below_the_smallest_float_is_a_bound(other):
    result = pd.Series(["1e-400", "0e-5", other]).mt.adjust("none")
    assert result["p_none_adj"].tolist() == [1e-300, 0, 0.5]
