"""``fisher_exact`` and ``binom_test``, and the way from their record to the discrete methods."""

import io
import json
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pdmt
from pdmt.procedures._discrete._family import is_discrete
from pdmt.procedures._engine._catalogue import methods_of
from tests.oracles import discrete as oracle

CELLS = ["a", "b", "c", "d"]
DISCRETE = [method.name for method in methods_of() if is_discrete(method)]
each_alternative = pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])


def tables(size=24):
    rng = np.random.default_rng(0)
    a, c = rng.binomial(20, rng.choice([0.1, 0.6], size)), rng.binomial(15, 0.1, size)
    return pd.DataFrame({"a": a, "b": 20 - a, "c": c, "d": 15 - c}, index=[f"t{i}" for i in range(size)])


def hsd(data, **arguments):
    return np.asarray(data.mt.adjust("p", "hsd", **arguments)["p_hsd_adj"])


def assert_follows(run, laws, observed, alternative):
    def exact(share):
        return np.array([oracle.pvalue(*pair, alternative, share) for pair in zip(laws, observed, strict=True)], float)

    assert_allclose(run(alternative=alternative)["p"], exact(1), rtol=1e-13)
    assert_allclose(run(alternative=alternative, variant="mid")["p"], exact(Fraction(1, 2)), rtol=1e-13)
    drawn = run(alternative=alternative, variant="randomized", rng=0)["p"]
    assert (exact(0) * (1 - 1e-13) <= drawn).all() and (drawn <= exact(1) * (1 + 1e-13)).all()


@each_alternative
@given(cells=st.lists(st.tuples(*[st.integers(0, 4) | st.integers(0, 40)] * 4), min_size=1, max_size=5))
def test_fisher_follows_the_definition(alternative, cells):
    table, laws = pd.DataFrame(cells, columns=CELLS), [oracle.hypergeometric(*row) for row in cells]
    assert_follows(lambda **options: table.mt.fisher_exact(*CELLS, **options), laws, table["a"], alternative)


@each_alternative
@given(rows=st.lists(st.tuples(st.integers(0, 15), st.integers(0, 15), st.integers(0, 6)), min_size=1, max_size=5))
def test_binomial_follows_the_definition(alternative, rows):
    table = pd.DataFrame(rows, columns=["k", "rest", "sixths"]).eval("n = k + rest").eval("chance = sixths / 6")
    laws = [oracle.binomial(k + rest, Fraction(sixths, 6)) for k, rest, sixths in rows]
    assert_follows(lambda **options: table.mt.binom_test("k", "n", "chance", **options), laws, table["k"], alternative)


@each_alternative
def test_counts_in_the_millions(alternative):
    cells = [
        (2_003_000, 3_000_000, 4_000_000, 6_000_000),
        (2_030_000, 3_000_000, 4_000_000, 6_000_000),
        (3, 5_000_000, 40, 9_000_000),
        (9_000_000, 10, 10, 9_000_000),
    ]
    result = pd.DataFrame(cells, columns=CELLS).mt.fisher_exact(*CELLS, alternative=alternative)
    expected = [stats.fisher_exact(np.reshape(row, (2, 2)), alternative).pvalue for row in cells]
    assert_allclose(result["p"], expected, rtol=1e-7)
    for method in ("hsu", "ahsd", "tarone"):
        assert result.mt.adjust("p", method, name="r")["r_reject"].tolist() == [p < 0.015 for p in expected]
    coins = pd.DataFrame({"k": [3_001_000, 2_970_000, 0]}).mt.binom_test("k", 10**7, 0.3, alternative=alternative)
    assert_allclose(coins["p"], [stats.binomtest(k, 10**7, 0.3, alternative).pvalue for k in coins["k"]], rtol=1e-9)


def test_work_that_would_explode_is_refused():
    with pytest.raises(ValueError, match="outcomes to enumerate.*pvalues"):
        pd.DataFrame({"k": [1e14]}).mt.binom_test("k", 2e14)
    many = pd.DataFrame({"n": 10**7 + np.arange(2000), "p": 1.0})
    with pytest.raises(ValueError, match=r"at most 1e\+08.*'bh'"):
        many.mt.adjust("p", "hsu", null=pdmt.nulls.Binomial(5e6, "n"))


def test_a_pvalue_does_not_depend_on_the_other_rows():
    table = pd.concat([tables(), pdmt.datasets.liu_1992().set_axis(CELLS, axis=1)])
    alone = [table[row : row + 1].mt.fisher_exact(*CELLS)["p"].item() for row in range(len(table))]
    assert table.mt.fisher_exact(*CELLS)["p"].tolist() == alone


def test_round_pvalues_are_exact():
    assert pd.DataFrame(index=[0]).mt.fisher_exact(3, 0, 0, 3, alternative="greater")["p"].item() == 0.05
    half = np.arange(200)
    assert (pd.DataFrame(index=half).mt.binom_test(half, 2 * half + 1, alternative="less")["p"] == 0.5).all()


def test_randomized_pvalues_are_uniform_and_repeatable():
    coins = pd.DataFrame({"k": np.random.default_rng(0).binomial(4, 0.5, 20000)})
    assert stats.kstest(coins.mt.binom_test("k", 4, variant="randomized", rng=0)["p"], "uniform").pvalue > 0.01
    drawn = coins.mt.binom_test("k", 4, variant="randomized")
    seed = drawn.attrs["mt"]["p"]["options"]["rng"]
    assert drawn.equals(coins.mt.binom_test("k", 4, variant="randomized", rng=seed))
    with pytest.raises(ValueError, match="uniform and need no null"):
        drawn.mt.adjust("p", "hsu")


def test_the_record_and_the_input():
    table = tables()
    result = table.mt.fisher_exact(*CELLS, alternative="less", name="q")
    record = result.attrs["mt"]["q"]
    assert json.loads(json.dumps(record)) == record and list(result) == [*CELLS, "q"]
    assert record["options"] == {**{cell: cell for cell in CELLS}, "alternative": "less", "variant": "standard"}
    assert (record["source"], record["n_tests"], record["guarantee"]) == (CELLS, 24, "finite-sample")
    assert table.equals(tables()) and not table.attrs


def test_mid_pvalues_keep_a_guarantee_only_with_discrete_methods():
    for variant, promised in (("mid", "none"), ("standard", "finite-sample")):
        result = tables().mt.fisher_exact(*CELLS, variant=variant)
        assert result.mt.compare("p", ["bh", "hsu"])["guarantee"].tolist() == [promised, "finite-sample"]
        assert result.mt.adjust("p", "holm").attrs["mt"]["p_holm"]["guarantee"] == promised
        assert result.mt.posthoc("p").record["guarantee"] == promised
        assert ("not guaranteed" in repr(result.mt.posthoc("p"))) == (promised == "none")
        assert result.attrs["mt"]["p"]["guarantee"] == promised


@pytest.mark.parametrize(
    ("k", "arguments", "message"),
    [
        ([1, -1, -2], {}, "count k must be a whole.*2 entries: -1.0 at row 'y', -2.0 at row 'z'"),
        ([1, 2.5, 3], {}, "2.5 at row 'y'"),
        ([1, np.inf, 3], {}, "inf at row 'y'"),
        ([1, 2, 9], {}, "at most n.*9.0 at row 'z'"),
        (["1", "<5", "1,000"], {}, "'<5' at row 'y', '1,000' at row 'z'"),
        ([1, 2, 3], {"p": 1.5}, "from 0 to 1"),
        ([1, 2, 3], {"n": "kk"}, "Did you mean 'k'"),
        ([1, 2, 3], {"n": [5, 5]}, r"n has shape \(2,\)"),
        ([1, 2, 3], {"n": pd.Series([5, 5, 5])}, "n does not match"),
        ([1, 2, 3], {"alternative": "two.sided"}, "Did you mean 'two-sided'"),
        ([1, 2, 3], {"variant": "midp"}, "Did you mean 'mid'"),
        ([1, 2, 3], {"rng": 0}, "only for variant='randomized'"),
        ([1, 2, 3], {"name": "k"}, "would overwrite 'k'"),
    ],
)
def test_bad_input(k, arguments, message):
    with pytest.raises(ValueError, match=message):
        pd.DataFrame({"k": k}, index=list("xyz")).mt.binom_test(**{"k": "k", "n": 5, **arguments})


@pytest.mark.parametrize("dtype", ["Int64", "int64[pyarrow]", "float32", "string", "category"])
def test_missing_counts_of_any_type(dtype):
    table = tables()
    expected = hsd(table[1:].mt.fisher_exact(*CELLS))
    gappy = table.assign(a=table["a"].astype("Int64").mask(table.index == "t0").astype(dtype))
    assert_array_equal(hsd(gappy.mt.fisher_exact(*CELLS)), [np.nan, *expected])


def test_small_integer_types_do_not_overflow():
    table = tables() * 6
    assert_array_equal(table.astype("int8").mt.fisher_exact(*CELLS)["p"], table.mt.fisher_exact(*CELLS)["p"])


@pytest.mark.parametrize("method", DISCRETE)
def test_empty_missing_and_single(method):
    for k, expected in (([], []), ([np.nan], [False]), ([8], [True]), ([4, np.nan], [False, False])):
        result = pd.DataFrame({"k": k}, dtype=float).mt.binom_test("k", 8).mt.adjust("p", method, name="r")
        assert result["r_reject"].tolist() == expected


def test_the_chain_survives_sorting_filtering_and_parquet(tmp_path):
    table = tables()
    result = table[["a"]].mt.fisher_exact("a", table["b"][::-1], table["c"].to_numpy(), 12)
    assert list(result) == ["a", "p", "p_b", "p_c"]
    result.sort_values("p").query("a > 1").reset_index().to_parquet(tmp_path / "p.parquet")
    back = pd.read_parquet(tmp_path / "p.parquet")
    assert_array_equal(hsd(back), hsd(table.loc[back["index"]].assign(d=12).mt.fisher_exact(*CELLS)))
    again = result.mt.fisher_exact("a", "p_b", 3, 12)
    assert list(again) == ["a", "p", "p_b"] and hsd(again).min() < 0.05


def test_a_number_that_json_cannot_hold_is_kept_as_a_column():
    assert_array_equal(
        hsd(tables().mt.binom_test("a", 20, Fraction(1, 3))), hsd(tables().mt.binom_test("a", 20, 1 / 3))
    )


def test_unusual_column_labels():
    table = tables().set_axis(["x"] * 24)
    expected = hsd(table.mt.fisher_exact(*CELLS))
    assert_array_equal(hsd(table.set_axis(range(4), axis=1).mt.fisher_exact(0, 1, 2, 3)), expected)
    assert_array_equal(hsd(table.set_index(["a", "b"]).mt.fisher_exact(*CELLS)), expected)
    nested = pd.concat({"n": table}, axis=1)
    result = nested.mt.fisher_exact(*nested.columns).mt.adjust(("p", ""), "hsd")
    assert_array_equal(result["p_hsd_adj"], expected)


def test_a_lost_record_or_count_has_a_way_out():
    result = tables().mt.fisher_exact(*CELLS, alternative="greater", variant="mid")
    null = pdmt.nulls.Fisher(*CELLS, "greater", variant="mid")
    merged = result.merge(pd.DataFrame({"a": range(21)}), how="left")
    for lost in (merged, pd.read_csv(io.StringIO(result.to_csv(float_format="%.9g")))):
        with pytest.raises(ValueError, match=r"merge and CSV.*null=pdmt.nulls.Fisher"):
            hsd(lost)
        assert_array_equal(hsd(lost, null=null), hsd(result))
    with pytest.raises(ValueError, match="there is no 'a', 'b', 'c', 'd'"):
        result["p"].mt.adjust("hsd")
    by_label = pdmt.nulls.Fisher(*(result[cell][::-1] for cell in CELLS), "greater", variant="mid")
    assert_array_equal(result["p"].mt.adjust("hsd", null=by_label)["p_hsd_adj"], hsd(result))
    assert result.mt.adjust("p", "hsd", null=null).attrs["mt"]["p_hsd"]["options"] == {"null": repr(null)}


def test_pvalues_that_no_longer_match():
    result = tables().mt.fisher_exact(*CELLS)
    edited = result.assign(a=result["a"].mask(result.index == "t3"))
    for changed in (result.round(3), result.assign(a=result["a"] + 1), edited):
        with pytest.raises(ValueError, match="do not match their counts .* of 24.: .* at row 't"):
            hsd(changed)
    with pytest.raises(ValueError, match="check the order of the counts, alternative"):
        hsd(result, null=pdmt.nulls.Fisher(*CELLS, "less"))
    assert_array_equal(np.delete(hsd(edited.fillna(-1), where=result.index != "t3"), 3), hsd(result.drop("t3")))
    assert_array_equal(hsd(result.astype({"p": "float32"})), hsd(result))


def test_arguments_of_adjust():
    result = tables().mt.fisher_exact(*CELLS)
    assert_allclose(10 ** -hsd(result.assign(p=-np.log10(result["p"])), scale="neglog10"), hsd(result))
    with pytest.raises(ValueError, match="cannot take n_tests"):
        hsd(result, n_tests=100)
    with pytest.raises(ValueError, match="must be a pdmt.nulls.Fisher"):
        hsd(result, null=pdmt.nulls.Independent())
    compared = result.mt.compare("p", ["bh", "hsu"], null=pdmt.nulls.Fisher(*CELLS))
    assert compared["n_rejected"].equals(result.mt.compare("p", ["bh", "hsu"])["n_rejected"])


def test_a_pool_joins_the_nulls_of_its_columns():
    table = tables()
    both = table.mt.fisher_exact(*CELLS, variant="mid", name="one").mt.binom_test("a", 20, 0.2, name="two")
    pooled = both.mt.adjust(["one", "two"], "hsd", pool=True)
    laws = [
        oracle.null_of(oracle.hypergeometric(*row), "two-sided", Fraction(1, 2)) for row in table.to_numpy().tolist()
    ]
    laws += [oracle.null_of(oracle.binomial(20, Fraction(1, 5)), "two-sided")] * 24
    null = pdmt.nulls.Discrete(*([[float(pair[part]) for pair in law] for law in laws] for part in (0, 1)))
    expected = hsd(pd.DataFrame({"p": [*both["one"], *both["two"]]}), null=null)
    assert_allclose([*pooled["one_hsd_adj"], *pooled["two_hsd_adj"]], expected, rtol=1e-11)


def test_datasets_broadcast_and_survive_netcdf(tmp_path):
    k = np.random.default_rng(1).binomial([9, 14, 20], 0.75, (8, 3)).astype(float)
    k[2, 1] = np.nan
    data = xr.Dataset({"k": (("gene", "site"), k), "other": ("time", [1, 2])}, {"site": list("xyz")}, {"by": "us"})
    n = xr.DataArray([20, 14, 9], {"site": list("zyx")})
    result = data.mt.binom_test("k", n)
    assert list(result) == ["k", "other", "p", "p_n"] and result["p"].dims == ("gene", "site")
    assert result.attrs == {"by": "us"} and list(data) == ["k", "other"]
    result.rename(p="q").to_netcdf(tmp_path / "p.nc")
    back = xr.load_dataset(tmp_path / "p.nc").isel(gene=slice(None, 0, -1)).transpose("site", ...)
    adjusted = back.mt.adjust("q", "hsd", dim="gene")["q_hsd_adj"]
    for column, site in enumerate("xyz"):
        alone = pd.DataFrame({"k": k[:0:-1, column]}).mt.binom_test("k", n.sel(site=site).item())
        assert_allclose(adjusted.sel(site=site), hsd(alone), rtol=1e-12)
    with pytest.raises(ValueError, match=r"at \(gene=0, site='x'\)"):
        data.mt.binom_test("k", 1)


@pytest.mark.parametrize("layout", ["DataFrame", "MultiIndex", "Dataset"])
def test_testing_again_drops_the_corrections_of_pvalues_that_changed(layout):
    table, k = pd.DataFrame({"k": [9, 1, 10], "other": [0.5, 0.01, 0.2]}), "k"
    p, other = "p", "other"
    if layout == "MultiIndex":
        table, k, p, other = pd.concat({"x": table}, axis=1), ("x", "k"), ("p", ""), ("x", "other")
    table = table.to_xarray() if layout == "Dataset" else table
    result = table.mt.binom_test(k, 10).mt.adjust(p, "bh").mt.adjust(other, name="kept")
    result = result.mt.adjust([p, other], pool=True, name=["u", "v"])
    assert result.mt.report("p_bh").methods.startswith("We computed the p-values with the exact binomial test")
    assert set(result.mt.binom_test(k, 10).mt.summary().index) == {"p", "p_bh", "kept", "u", "v"}
    with pytest.warns(UserWarning, match="'p' have changed, so their corrections were dropped: 'p_bh', 'u'"):
        again = result.mt.binom_test(k, 10, alternative="less")
    assert set(again.mt.summary().index) == {"p", "kept"}
    assert "p_bh_adj" not in again and "v_reject" not in again and "kept_adj" in again
    assert "p_bh" in result.mt.summary().index and "p_bh_adj" in result
