"""What ``adjust`` does with values, families and labels, in each container."""

import inspect

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import pdmt
from tests.support.calls import adjust_values, adjusted, record, rejected

GAPPED = [0.01, 0.02, None, 0.04]
GRID = xr.DataArray([[0.01, 0.02], [0.03, 0.2]], coords={"row": ["a", "b"], "col": [10, 20]}, attrs={"k": 1})
TWO_FAMILIES = pd.DataFrame({"p": [0.01, 0.02, 0.03, 0.5], "g": list("aabb")})


@pytest.mark.parametrize(
    "data",
    [
        *(pd.Series(GAPPED, dtype=dtype) for dtype in (float, object, "Float64", "float64[pyarrow]", "category")),
        pd.Series([0.01, 0.02, pd.NA, 0.04]),
        pd.Series(np.ma.masked_greater([0.01, 0.02, 7, 0.04], 1)),
        xr.DataArray(np.ma.masked_greater([0.01, 0.02, 7, 0.04], 1)),
    ],
)
def test_missing_values_are_not_tested(data):
    result = data.mt.adjust()
    assert_allclose(result["p_bh_adj"], [0.03, 0.03, np.nan, 0.04])
    assert result["p_bh_reject"].dtype == bool
    assert result["p_bh_reject"].to_numpy().tolist() == [True, True, False, True]
    assert result.mt.summary().loc["p_bh", "n_tests"] == 3


@pytest.mark.parametrize("method", ["bh", "holm", "hommel", "storey", "qvalue", "bky", "sidak"])
@pytest.mark.parametrize("p", [[], [np.nan, np.nan]])
def test_nothing_to_test(method, p):
    for by in (None, np.zeros(len(p))):
        for data in (pd.Series(p, dtype=float), xr.DataArray(np.array(p))):
            result = data.mt.adjust(method, name="r", by=by)
            assert result["r_adj"].isnull().all() and result["r_reject"].dtype == bool and not result["r_reject"].any()
            assert result.mt.summary().loc["r", ["n_tests", "n_rejected", "n_families"]].tolist() == [0, 0, 0]


def test_one_test():
    assert adjusted([0.03]).tolist() == [0.03]
    assert xr.DataArray(0.03).mt.adjust()["p_bh_adj"].item() == 0.03


@pytest.mark.parametrize("dtype", [np.float64, np.float32, "Float32", "float32[pyarrow]"])
@pytest.mark.parametrize("with_values", [True, False])
def test_values_on_the_line_are_rejected(dtype, with_values):
    for p, count in (([0.025, 0.05], 2), ([0.035] * 7 + [1] * 3, 7), ([0.025, 0.0501], 1)):
        result = adjust_values(pd.Series(p, dtype=dtype), adjusted=with_values)
        assert result["r_reject"].sum() == count
        assert not with_values or result["r_reject"].equals(result["r_adj"] <= 0.05)


def test_tiny_sidak():
    assert_allclose(adjusted([5.5e-20, 3.3e-40], "sidak"), [1.1e-19, 6.6e-40], rtol=1e-14)


def test_n_tests():
    assert_allclose(adjusted([0.001, 0.002], n_tests=5), [0.005, 0.005])
    assert record([0.001, 0.002], n_tests=5)["n_tests"] == 5
    with pytest.raises(ValueError, match="n_tests=1 is less than the 2 p-values"):
        adjusted([0.001, 0.002], n_tests=1)


@pytest.mark.parametrize(
    "by",
    ["g", ["g"], ["g", "one"], list("xxyy"), [1, 1, None, None], ["a", "a", 3, 3], np.array([9, 9, -4, -4])],
    ids=str,
)
def test_by(by):
    for data in (TWO_FAMILIES.assign(one=1), TWO_FAMILIES.assign(one=1).to_xarray()):
        result = data.mt.adjust(by=by)
        assert_allclose(result["p_bh_adj"], [0.02, 0.02, 0.06, 0.5])
        assert result.mt.summary().loc["p_bh", "n_families"] == 2


def test_by_index_level_or_category_and_without():
    assert_allclose(TWO_FAMILIES.set_index("g")["p"].mt.adjust(by="g")["p_bh_adj"], [0.02, 0.02, 0.06, 0.5])
    unused = pd.Categorical(["b", "b", None, None], categories=list("abc"))
    assert_allclose(TWO_FAMILIES.mt.adjust(by=unused)["p_bh_adj"], [0.02, 0.02, 0.06, 0.5])
    assert_allclose(TWO_FAMILIES.mt.adjust()["p_bh_adj"], [0.04, 0.04, 0.04, 0.5])


def test_series_labels_and_weights():
    p = pd.Series({"c": 0.01, "a": 0.02, "b": 0.04})
    assert p.mt.adjust()["p_bh_adj"].round(12).to_dict() == {"c": 0.03, "a": 0.03, "b": 0.04}
    weights = pd.Series({"a": 1.0, "b": 4.0, "c": 1.0})
    for data in (p, p.to_xarray()):
        for given in (weights, weights.to_dict(), weights.to_xarray(), [1, 1, 4]):
            assert_allclose(data.mt.adjust("bonferroni", weights=given, name="r")["r_adj"], [0.06, 0.12, 0.06])
        with pytest.raises(ValueError, match="weights does not match.*lacks 'c', and also has 'z'"):
            data.mt.adjust(weights=weights.rename({"c": "z"}))
        with pytest.raises(ValueError, match=r"weights has shape \(2,\)"):
            data.mt.adjust(weights=[1, 2])
    with pytest.raises(ValueError, match="duplicates"):
        p.set_axis(list("aab")).mt.adjust(weights=weights)


def test_weights_are_rescaled_over_the_tested_entries_of_each_family():
    result = adjusted([0.01, 0.01, np.nan, 0.01], "bonferroni", weights=[1, 3, np.nan, 50], by=list("aaab"))
    assert_allclose(result, [0.04, 0.04 / 3, np.nan, 0.01])


@pytest.mark.parametrize(
    "where",
    [
        "keep",
        [1, 1, 0, 1],
        pd.array([True, True, None, True]),
        pd.Series([True, False, True, True], [3, 2, 1, 0]),
    ],
    ids=str,
)
def test_where_hides_even_bad_values(where):
    for hidden in (7.0, "junk"):
        table = pd.DataFrame({"p": [0.01, 0.02, hidden, 0.04], "keep": [True, True, False, True]})
        assert_allclose(table.mt.adjust(where=where)["p_bh_adj"], [0.03, 0.03, np.nan, 0.04])


def test_dims():
    assert_allclose(GRID.mt.adjust("bonferroni")["p_bonferroni_adj"], GRID * 4)
    assert_allclose(GRID.mt.adjust("bonferroni", dim="row")["p_bonferroni_adj"], GRID * 2)
    assert_allclose(GRID.mt.adjust("holm", dim="row")["p_holm_adj"], [[0.02, 0.04], [0.03, 0.2]])
    assert_allclose(GRID.mt.adjust("holm", dim="col")["p_holm_adj"], [[0.02, 0.02], [0.06, 0.2]])
    assert_allclose(GRID.mt.adjust("holm", by="row")["p_holm_adj"], [[0.02, 0.02], [0.06, 0.2]])
    mask = xr.DataArray([False, True], coords={"col": [20, 10]})
    assert_allclose(GRID.mt.adjust("holm", where=mask)["p_holm_adj"], [[0.02, np.nan], [0.03, np.nan]])


def test_dim_by_and_gaps_together():
    generator = np.random.default_rng(0)
    cube = xr.DataArray(generator.random((4, 3, 6)) ** 4, dims=("x", "t", "y"), coords={"side": ("y", list("lllrrr"))})
    cube = cube.where(generator.random(cube.shape) > 0.2)
    result = cube.mt.adjust(dim=["y", "x"], by="side")["p_bh_adj"]
    assert result.dims == cube.dims
    for t in range(3):
        for side in (slice(0, 3), slice(3, 6)):
            assert_allclose(result[:, t, side].to_numpy().ravel(), adjusted(cube[:, t, side].to_numpy().ravel()))


def test_columns_one_by_one_or_pooled():
    table = pd.DataFrame({"u": [0.01, 0.02], "v": ["0.03", ".5"], "g": ["a", "b"]})
    for data in (table, table.to_xarray()):
        apart, pooled = data.mt.adjust(["u", "v"]), data.mt.adjust(["u", "v"], pool=True, name=["x", "y"])
        assert_allclose([apart["u_bh_adj"], apart["v_bh_adj"]], [[0.02, 0.02], [0.06, 0.5]])
        assert_allclose([pooled["x_adj"], pooled["y_adj"]], [[0.04, 0.04], [0.04, 0.5]])
        assert pooled.mt.summary().loc["y", ["source", "n_tests", "n_rejected"]].tolist() == [
            ["u", "v"],
            4,
            3,
        ]
        by_row = data.mt.adjust(["u", "v"], "holm", pool=True, by="g", weights=[1, 5])
        assert_allclose([by_row["u_holm_adj"], by_row["v_holm_adj"]], [[0.02, 0.04], [0.03, 0.5]])


def test_pooled_variables_and_dims():
    maps = xr.Dataset({"u": GRID, "v": GRID / 2, "line": GRID[0].drop_vars("row")})
    assert_allclose(maps.mt.adjust(["u", "v"], "bonferroni", pool=True, dim="col")["u_bonferroni_adj"], GRID * 4)
    assert_allclose(maps.mt.adjust(["u", "line"], "bonferroni", pool=True)["line_bonferroni_adj"], [0.06, 0.12])
    with pytest.raises(ValueError, match="same dimensions"):
        maps.mt.adjust(["u", "line"], pool=True, dim="col")


def test_input_and_labels_are_kept():
    table = pd.DataFrame({"P.Value": [0.5, 0.01, 0.2]}, index=[2, 2, 1])
    table.attrs["study"] = "s"
    before, grid = table.copy(deep=True), GRID.T.copy(deep=True)
    result = table.mt.adjust()
    assert result.index.tolist() == [2, 2, 1] and result.attrs["study"] == "s"
    assert list(result) == ["P.Value", "P.Value_bh_adj", "P.Value_bh_reject"]
    result.iloc[0, 0] = 0.9
    pd.testing.assert_frame_equal(table, before)
    assert table.attrs == {"study": "s"}
    xr.testing.assert_identical(grid.mt.adjust("none")["p"], GRID.T.rename("p"))
    xr.testing.assert_identical(grid, GRID.T)


def test_unusual_column_labels():
    assert list(pd.DataFrame([[0.01]]).mt.adjust(0)) == [0, "0_bh_adj", "0_bh_reject"]
    nested = pd.DataFrame({("a", "p"): [0.01, 0.04]}).mt.adjust(("a", "p"))
    assert nested.mt.adjust(("a", "p"), alpha=0.03)["a_p_bh_reject"].tolist() == [True, False]


@pytest.mark.parametrize("spelling", ["BH", "fdr", "FDR_bh"])
def test_results_take_the_canonical_name(spelling):
    assert "p_bh_reject" in TWO_FAMILIES.mt.adjust("p", spelling)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "bonferoni"}, "Did you mean 'bonferroni'"),
        ({"p": "pp"}, "Did you mean 'p'"),
        ({"p": "holm"}, "method='holm'"),
        ({"by": "gg"}, "for by: 'gg'. Did you mean 'g'"),
        ({"by": ["g", "gg"]}, "for by: 'gg'"),
        ({"alpah": 0.1}, "Did you mean 'alpha'"),
        ({"method": "ari"}, r"but of .mt.posthoc\(\)"),
        ({"method": "maxt"}, "needs the option null=.*permutation_test"),
        ({"weights": "p"}, "weights names the p-values themselves"),
        ({"by": "p"}, "by names the p-values themselves"),
        ({"alpha": 5}, "alpha must be"),
        ({"alpha": "0.05"}, "alpha must be"),
        ({"scale": "log"}, "neglog10"),
        ({"adjusted": "no"}, "True or False"),
        ({"where": "p"}, "where must be True or False"),
        ({"pool": True}, "give p as a list"),
        ({"name": ["a", "b"]}, "a different name for each"),
        ({"name": 3}, "name must be text"),
        ({"p": []}, "at least one"),
        ({"dim": "indx"}, "use by=|Did you mean 'index'"),
    ],
)
def test_bad_arguments(arguments, message):
    for data in (TWO_FAMILIES, TWO_FAMILIES.to_xarray()):
        with pytest.raises(ValueError, match=message):
            data.mt.adjust(**arguments)


def test_p_must_be_clear():
    with pytest.raises(ValueError, match="'p', 'PVAL' could each"):
        TWO_FAMILIES.assign(PVAL=0.1).mt.adjust()
    with pytest.raises(ValueError, match="has a usual name"):
        TWO_FAMILIES[["g"]].mt.adjust()
    with pytest.raises(ValueError, match="several columns"):
        TWO_FAMILIES[["p", "p"]].mt.adjust("p")
    with pytest.raises(ValueError, match="not bool"):
        rejected([True, False])
    with pytest.raises(TypeError, match="takes no column name"):
        TWO_FAMILIES["p"].mt.adjust("p", "bh")
    with pytest.raises(AttributeError, match="a Series and a DataArray"):
        TWO_FAMILIES.mt.pvalues("z")
    assert list(inspect.signature(GRID.mt.adjust).parameters)[:2] == ["method", "alpha"]


def test_values_out_of_range():
    p = pd.Series([-0.5, 0.01, 1.7], index=list("abc"), name="q")
    with pytest.raises(ValueError, match=r"column 'q' has 2 values.*-0.5 at row 'a', 1.7 at row 'c'.*scale.*pvalues"):
        p.mt.adjust()
    with pytest.raises(ValueError, match=r"variable 'q'.*-0.5 at \(index='a'\)"):
        p.to_xarray().mt.adjust(scale="neglog10")
    assert adjusted([1 + 2e-16, -0.0]).tolist() == [1, 0]


def test_compare():
    trial = pdmt.datasets.benjamini_hochberg_1995()
    for data in (trial, trial["p"], trial.to_xarray()):
        table = data.mt.compare(methods=["none", "Holm", "fdr_bh"])
        assert table["n_rejected"].to_dict() == {"none": 9, "holm": 3, "bh": 4}
        assert list(table) == ["n_rejected", "error_rate", "assumes", "guarantee"]
    routed = trial.mt.compare("p", ["holm", "bh"], k=2)
    assert routed[["error_rate", "options"]].to_numpy().tolist() == [["2-FWER", "k"], ["FDR", ""]]
    with pytest.raises(ValueError, match="does not take lambda_"):
        trial.mt.compare("p", ["holm", "bh"], lambda_=0.3)


def test_one_number_per_family_keeps_the_labels():
    table = TWO_FAMILIES.assign(g=["b", "b", None, "a"], h=[1, 1, 2, 2])
    simes = table.mt.combine(by="g")
    assert simes.tolist() == [0.5, 0.02, 0.03] and simes.index[:2].tolist() == ["a", "b"]
    assert table.mt.combine(by=["h", "g"])[1, "b"] == 0.02
    assert table.to_xarray().mt.combine(by=["h", "g"]).sel(h=1, g="b") == 0.02
    assert table.to_xarray().mt.pi0(by="h").dims == ("h",)
    expected = xr.DataArray([0.02, 0.04], coords={"col": [10, 20]}, name="p")
    combined = GRID.mt.combine("bonferroni", dim="row")
    xr.testing.assert_identical(combined, expected.assign_attrs(mt_origin=combined.attrs["mt_origin"]))
