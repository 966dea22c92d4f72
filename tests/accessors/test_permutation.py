import json
import pickle
from unittest.mock import ANY

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import mannwhitneyu

import pdmt

GENERATOR = np.random.default_rng(0)
GENES = pd.DataFrame(GENERATOR.standard_normal((12, 4)), [f"s{i}" for i in range(12)], list("abcd"))
GENES["a"] += np.arange(12) % 2 * 5
DESIGN = pd.DataFrame(
    {"arm": ["ctl", "drug"] * 6, "age": GENERATOR.random(12), "site": list("uuvvww") * 2}, GENES.index
)
TABLE = GENES.join(DESIGN[["arm", "site"]])
IMAGES = pdmt.simulate.voxels((4, 4), n_subjects=12, pi0=0.75, effect=2, rng=0)


def maxt(test):
    return np.ravel(test.adjust("maxt")["p_maxt_adj"])


def test_all_containers_and_ways_to_give_x_agree():
    expected, arm = maxt(TABLE.mt.permutation_test("arm")), DESIGN["arm"]
    array = xr.DataArray(GENES, dims=("sample", "gene")).assign_coords(arm=("sample", arm))
    dataset = xr.Dataset({"level": array, "age": ("sample", DESIGN["age"])})
    for test in (
        GENES.mt.permutation_test(arm[::-1]),
        GENES.mt.permutation_test(arm.tolist()),
        GENES.mt.permutation_test(arm == "drug"),
        GENES.convert_dtypes().mt.permutation_test(arm.astype("category")),
        GENES.astype("float32").set_axis([0] * 12).mt.permutation_test(arm.to_numpy()),
        GENES.set_index(arm).mt.permutation_test("arm"),
        GENES.assign(dose=np.arange(12) % 2).mt.permutation_test("dose"),
        GENES.join(DESIGN).mt.permutation_test("arm", features=list("abcd")),
        array.T.mt.permutation_test("sample", "arm"),
        array.mt.permutation_test("sample", arm[::-1].rename_axis("sample")),
        dataset.mt.permutation_test("sample", "arm"),
        dataset.assign(other=array).mt.permutation_test("sample", "arm", features="level"),
        TABLE.to_xarray().mt.permutation_test("index", "arm"),
        pickle.loads(pickle.dumps(TABLE.mt.permutation_test("arm"))),
    ):
        np.testing.assert_array_equal(maxt(test), expected)
    assert expected[0] == 2 / 924


def test_a_list_of_values_is_not_read_as_columns():
    frame = pd.DataFrame(GENES.to_numpy())
    assert len(frame.mt.permutation_test([0, 1] * 6, blocks=[2, 2, 3, 3] * 3, covariates=[0, 1, 2] * 4).results) == 4


def test_ways_to_give_covariates_agree():
    expected = GENES.join(DESIGN).mt.permutation_test("arm", covariates=["age", "site"]).results
    numbers = pd.get_dummies(DESIGN[["age", "site"]], dtype=float)
    for covariates in (DESIGN[["age", "site"]][::-1], numbers.to_numpy(), [DESIGN["age"], DESIGN["site"].to_numpy()]):
        pd.testing.assert_frame_equal(GENES.mt.permutation_test(DESIGN["arm"], covariates=covariates).results, expected)
    array, columns = xr.DataArray(GENES, dims=("sample", "gene")), xr.DataArray(numbers, dims=("sample", "term"))
    test = array.mt.permutation_test("sample", DESIGN["arm"].to_numpy(), covariates=columns)
    np.testing.assert_allclose(test.results["p"], expected["p"])


def test_labels_are_kept_and_the_data_is_copied():
    images = IMAGES.transpose("y", "subject", "x").copy().assign_attrs(units="%", study="demo")
    test, before = images.mt.permutation_test("subject", rng=0), images.copy()
    assert images.identical(before)
    images[:] = 0
    assert test.results["p"].dims == ("y", "x") and set(test.results.coords) == {"x", "y", "is_null"}
    assert test.permutation_pvalues().attrs == {"rng": 0, "study": "demo", "mt_origin": ANY}
    assert (test.adjust()["p_maxt_reject"] == ~images["is_null"]).all()


def test_one_feature_without_dimensions():
    test = xr.DataArray([1, 2, 3, 4, 5], dims="pair").mt.permutation_test("pair", alternative="greater")
    assert test.permutation_pvalues() == test.adjust()["p_maxt_adj"] == 1 / 32
    assert test.posthoc().bound().min_true == 1


def test_untestable_features_are_left_out_with_one_warning():
    awkward = TABLE.assign(flat=3, gap=[np.nan, *range(11)], log=[-np.inf, *range(11)], outside=np.nan)
    with pytest.warns(UserWarning, match=r"3 features are not tested: 1 constant \('flat'\) and 2 with") as caught:
        test = awkward.mt.permutation_test("arm")
    assert len(caught) == 1 and test.results["p"][4:].isna().all()
    np.testing.assert_array_equal(maxt(test), [*maxt(TABLE.mt.permutation_test("arm")), *[np.nan] * 4])
    with pytest.warns(UserWarning, match="explained by the covariates"):
        GENES.assign(e=2 * DESIGN["age"] + 1).mt.permutation_test(DESIGN["arm"], covariates=DESIGN["age"])


@pytest.mark.parametrize("statistic", [None, np.mean])
def test_nothing_to_test(statistic):
    test = (IMAGES * np.nan).mt.permutation_test("subject", statistic=statistic)
    assert test.permutation_pvalues().isnull().all() and not test.adjust()["p_maxt_reject"].any()
    assert test.posthoc().bound().size == 0


def test_where_by_and_dim_choose_the_same_draws():
    def run(images, where=None, **arguments):
        return images.mt.permutation_test("subject", rng=0, where=where).adjust(**arguments)["p_maxt_adj"]

    alone = run(IMAGES.isel(x=[1]))
    for result in (run(IMAGES, IMAGES["x"] == 1), run(IMAGES, dim="y"), run(IMAGES, by="x")):
        np.testing.assert_array_equal(result.isel(x=[1]), alone)
    assert run(IMAGES, "is_null").notnull().sum() == 12
    mask = pd.Series([True, True, False, False], list("dcba"))
    assert TABLE.mt.permutation_test("arm", where=mask).results["p"].dropna().index.tolist() == ["c", "d"]


def test_a_null_follows_its_results_by_label():
    test = IMAGES.mt.permutation_test("subject", rng=0)
    for moved in (test.results.transpose("y", "x"), test.results.isel(x=[2, 0, 3, 1]), test.results.astype("f4")):
        again = moved.mt.adjust("p", "maxt", null=test.null)["p_maxt_adj"]
        assert (again == test.adjust()["p_maxt_adj"]).all()
        assert moved.mt.posthoc("p", "linear", null=test).bound() == test.posthoc().bound()
    table = TABLE.mt.permutation_test("arm")
    assert table.results[::-1].mt.adjust("p", "maxt", null=table.null)[::-1].equals(table.adjust())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda results: results.isel(x=[0, 1]), "describes 16 tests"),
        (lambda results: results.expand_dims(run=2), "describes 16 tests"),
        (lambda results: results.where(results["p"] < 0.05), "lacks 1\\d p-values"),
        (lambda results: results / 2, "other p-values"),
        (lambda results: results.rename(x="y", y="x"), "other p-values"),
        (lambda results: results.drop_vars("x").isel(x=[1, 0, 2, 3]), "other p-values"),
        (lambda results: results.assign_coords(x=[1, 2, 3, 4]), "does not match"),
        (lambda results: results.stack(voxel=["x", "y"]), "has the dimension"),
    ],
)
def test_a_null_refuses_results_that_it_no_longer_matches(change, message):
    test = IMAGES.mt.permutation_test("subject", rng=0)
    with pytest.raises(ValueError, match=message):
        change(test.results).mt.adjust("p", "maxt", null=test.null)


@pytest.mark.parametrize(
    ("arguments", "guarantee", "words"),
    [
        ({"x": None}, "finite-sample", "jointly symmetric"),
        ({}, "finite-sample", "jointly exchangeable on the true nulls"),
        ({"blocks": "site"}, "finite-sample", "within blocks"),
        ({"blocks": "site", "covariates": "site"}, "finite-sample", "within blocks"),
        ({"blocks": "site", "equal_var": False}, "asymptotic", "of any variances"),
        ({"covariates": "site"}, "asymptotic", "Freedman–Lane"),
        ({"x": None, "covariates": "site"}, "asymptotic", "Freedman–Lane"),
        ({"equal_var": False}, "asymptotic", "jointly symmetric, of any variances"),
        ({"x": "site", "contrasts": "control"}, "asymptotic", "Freedman–Lane"),
        ({"x": None, "statistic": np.mean}, "finite-sample", "its own feature"),
    ],
)
def test_the_record_is_honest(arguments, guarantee, words):
    test = TABLE.mt.permutation_test(**{"x": "arm", "n_resamples": 99, **arguments})
    for record in (test.adjust("maxt").attrs["mt"]["p_maxt"], test.posthoc("linear").record):
        assert record["guarantee"] == guarantee and words in record["assumes"]
        assert json.loads(json.dumps(record)) == record


def test_the_recorded_seed_repeats_the_run():
    first = IMAGES.mt.permutation_test("subject").adjust()
    seed = first.mt.summary().loc["p_maxt", "options"]["null"]["rng"]
    assert first.identical(IMAGES.mt.permutation_test("subject", rng=seed).adjust())


def test_a_statistic_that_is_not_centred_is_flagged():
    with pytest.warns(UserWarning, match="Centre it on 0"):
        TABLE.mt.permutation_test("arm", statistic=mannwhitneyu, rng=0)
    test = TABLE.mt.permutation_test("arm", statistic=mannwhitneyu, alternative="less", n_resamples=39, rng=0)
    assert test.results.loc["a"].tolist() == [0, 1 / 40]


def test_blocks_enter_the_model_as_labels_whatever_their_dtype():
    expected, codes = TABLE.mt.permutation_test("arm", covariates="site").results, DESIGN["site"].map(ord) ** 2
    for arguments in ({"blocks": "site"}, {"blocks": codes}, {"blocks": codes, "covariates": codes}):
        pd.testing.assert_frame_equal(TABLE.mt.permutation_test("arm", **arguments).results, expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": "arn"}, "Did you mean 'arm'"),
        ({"x": [1] * 12}, "for every sample"),
        ({"x": [None] + ["a"] * 11}, "missing or infinite for 1 sample: .* at row 's0'"),
        ({"x": list("abcdefghijkl")}, "at least 13 samples"),
        ({"x": [0, 1]}, r"has shape \(2,\)"),
        ({"x": np.arange(12) * 1j}, "real numbers or labels"),
        ({"x": DESIGN["arm"][1:]}, "lacks 's0'"),
        ({"x": "site", "alternative": "less"}, "upper-tailed"),
        ({"x": DESIGN["age"], "equal_var": False}, "is for groups"),
        ({"x": [0] + [1] * 11, "equal_var": False}, "2 samples in each group"),
        ({"x": "arm", "covariates": "arm"}, "covariates explain x"),
        ({"x": "arm", "blocks": "arm"}, "changes nothing"),
        ({"blocks": "site"}, "flips signs"),
        ({"features": ["a", "e"]}, "Unknown column for features"),
        ({"features": ["a", "arm"]}, "must hold numbers"),
        ({"features": ["a", "a"]}, "only once"),
        ({"features": []}, "no numeric column"),
        ({"where": np.ones(12, bool)}, "list of features has shape"),
        ({"n_resamples": 0}, "n_resamples must be"),
        ({"workers": -1}, "number of threads"),
        ({"progress": "yes"}, "True or False"),
        ({"statistic": "mean"}, "function of 1 array and axis="),
        ({"x": "arm", "statistic": lambda y, axis: y}, "function of 2 arrays"),
        ({"statistic": lambda y, axis: y}, "must reduce"),
        ({"statistic": lambda y, axis: y.mean(axis) * np.nan}, "NaN for 4 features"),
        ({"statistic": np.mean, "covariates": "site"}, "built-in statistics"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        TABLE.mt.permutation_test(**arguments)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GENES[:1].mt.permutation_test(), "at least 2 samples"),
        (lambda: pd.DataFrame(np.arange(1001) / 2).mt.permutation_test(np.arange(1001).astype(str)), "at most 1,000"),
        (lambda: GENES[:0].mt.permutation_test(), "at least 2 samples"),
        (lambda: GENES.astype({"b": str}).mt.permutation_test(), "'b' holds numbers as text"),
        (lambda: IMAGES.mt.permutation_test("subjects"), "Did you mean 'subject'"),
        (lambda: IMAGES.mt.permutation_test("subject", "x"), "x has the dimension 'x'"),
        (lambda: IMAGES.mt.permutation_test("subject", features="a"), "variables of a Dataset"),
        (lambda: IMAGES.astype(complex).mt.permutation_test("subject"), "real numbers"),
        (lambda: IMAGES.rename(x="p").mt.permutation_test("subject"), "Rename it"),
        (lambda: xr.Dataset({"a": IMAGES, "b": IMAGES}).mt.permutation_test("subject"), "'a', 'b' could each"),
        (lambda: GENES.mt.permutation_test().adjust("bh", scale="neglog10"), "plain p-values"),
    ],
)
def test_bad_data(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("x", "of", "minus"),
    [
        (DESIGN["arm"], "drug", "ctl"),
        (DESIGN["arm"].astype(pd.CategoricalDtype(["unused", "drug", "ctl"])), "ctl", "drug"),
        (DESIGN["arm"] == "ctl", True, False),
        (DESIGN["arm"].map({"ctl": 7, "drug": 2}), 7, 2),
    ],
)
@pytest.mark.parametrize("equal_var", [True, False])
def test_a_two_sample_test_says_which_level_it_subtracts(x, of, minus, equal_var):
    test = GENES.mt.permutation_test(x, equal_var=equal_var)
    difference = GENES[x == of].mean() - GENES[x == minus].mean()
    assert np.sign(test.results["statistic"]).equals(np.sign(difference))
    assert f"(arm: {of!r} minus {minus!r}), two-sided" in repr(test)
    null = json.loads(json.dumps(test.posthoc().record))["options"]["null"]
    assert (null["x"], null["difference"]) == ("arm", {"of": of, "minus": minus})
    assert f"(level “{of}” minus level “{minus}” of “arm”; two-sided)" in test.adjust().mt.report().methods


def test_only_two_levels_are_named_and_a_users_statistic_subtracts_as_it_likes():
    own = GENES.mt.permutation_test(DESIGN["arm"].to_numpy(), statistic=mannwhitneyu, alternative="less")
    assert "mannwhitneyu ('ctl', 'drug'), less" in repr(own)
    assert "(levels “ctl” and “drug”, in that order; one-sided" in own.adjust().mt.report().methods
    assert "minus" not in repr(TABLE.mt.permutation_test("site").null)


@pytest.mark.parametrize(
    "ask", [lambda test: test.results, lambda test: test.results["p"], lambda test: test.permutation_pvalues()]
)
def test_the_clusters_of_a_two_sided_test_keep_their_signs(ask):
    noise = np.random.default_rng(0).standard_normal((12, 5))
    for means, expected in (([-9, -9, 9, 9, 9], [-1, -1, 1, 1, 1]), ([-9, -9, -9, 0.01, -9], [-1, -1, -1, 0, -2])):
        test = xr.DataArray(noise - noise.mean(axis=0) + means, dims=("s", "a")).mt.permutation_test("s", rng=0)
        assert ask(test).mt.posthoc().clusters(0.8).to_numpy().tolist() == expected
