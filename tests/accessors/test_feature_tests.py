"""``mt.test`` as a user meets it: outside values, containers, records, warnings and errors."""

import datetime
import json
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.anova import AnovaRM
from statsmodels.stats.oneway import anova_oneway

import pdmt
from tests.support.designs import PEOPLE, N, outcomes, table_of
from tests.support.shared import read_shared

TABLE, FEATURES = table_of(outcomes(0.1, 3))
WHOLE = table_of(outcomes(0, 3))[0]
ARRAY = xr.DataArray(outcomes(0.1, 6).reshape(N, 2, 3), {"row": [4, 2]}, ("s", "row", "col")).assign_coords(
    {name: ("s", PEOPLE[name].to_numpy()) for name in ("two", "three", "age")}
)


def run(table=TABLE, **arguments):
    return table.mt.test(**{**FEATURES, **arguments})


def by(labels, table=WHOLE):
    return [group["y0"].to_numpy() for _, group in table.groupby(labels)]


def test_scipy_and_statsmodels_agree():
    def found(**arguments):
        return run(WHOLE, **arguments).results.iloc[0][["statistic", "p"]].astype(float)

    assert_allclose(found(x="two", equal_var=False), stats.ttest_ind(*by("two")[::-1], equal_var=False)[:2])
    assert_allclose(found(x="visit", blocks="pair"), stats.ttest_rel(*by("visit")[::-1])[:2])
    assert_allclose(found(x="three", equal_var=False), tuple(anova_oneway(by("three"), use_var="unequal")))
    thirds = WHOLE.assign(time=np.arange(N) % 3, who=np.arange(N) // 3)
    repeated = AnovaRM(thirds, "y0", "who", ["time"]).fit().anova_table.iloc[0]
    assert_allclose(found(x=thirds["time"].astype(str), blocks=thirds["who"]), repeated[["F Value", "Pr > F"]])
    fit = smf.ols("y0 ~ three * sex + np.log(age)", TABLE).fit()
    ours = run(design="~ three * sex + np.log(age)", contrasts=["three:sex", "np.log(age)"]).results.loc["y0"]
    assert_allclose(ours["p"], fit.wald_test_terms(scalar=True).table.loc[ours.index, "pvalue"].astype(float))
    assert_allclose(ours.loc["np.log(age)", ["estimate", "se"]], [fit.params["np.log(age)"], fit.bse["np.log(age)"]])


@pytest.mark.parametrize("equal_var", [True, False])
def test_tukey_and_games_howell_use_the_studentised_range(equal_var):
    table = WHOLE.assign(three=list("abc") * 8)
    result = run(table, x="three", contrasts="pairwise", equal_var=equal_var).intervals("tukey", by="feature").loc["y0"]
    expected = stats.studentized_range.sf(np.sqrt(2) * result["statistic"].abs(), 3, result["df"])
    assert_allclose(result["estimate_tukey_adj"], expected, atol=1e-4)
    margins = stats.studentized_range.ppf(0.95, 3, result["df"].iloc[0]) / np.sqrt(2) * result["se"].iloc[0]
    assert result["estimate_tukey_high"].iloc[0] - result["estimate"].iloc[0] == pytest.approx(margins, rel=1e-4)


def test_each_feature_has_the_correlations_of_its_own_samples():
    design = {"x": "three", "covariates": "age", "contrasts": "control"}
    together = run(**design).adjust("dunnett", by="feature")["p_dunnett_adj"]
    for name in FEATURES["features"]:
        alone = TABLE.dropna(subset=name).mt.test(**design, features=name).adjust("dunnett")["p_dunnett_adj"]
        assert_allclose(together[name], alone, rtol=1e-8)


def test_welch_against_a_control_has_the_estimated_correlations():
    groups = by("three")
    variances = np.array([each.var(ddof=1) / each.size for each in groups])
    null = run(WHOLE, x="three", contrasts="control", equal_var=False)._tested.contrast_null("dunnett")
    expected = variances[0] / np.sqrt((variances[0] + variances[1:]).prod())
    assert null._matrices[null._designs[0], 0, 1] == pytest.approx(expected)


@pytest.mark.parametrize("case", [1, 2, 3, 4])
def test_against_multcomp(case):
    data = read_shared("reference/raw_data/contrasts_data.csv").query("case == @case")
    reference = read_shared("reference/raw_data/contrasts.csv").query("case == @case")
    for (kind, side, adjusted), theirs in reference.groupby(["type", "alternative", "with_covariate"]):
        design = {"contrasts": {"Dunnett": "control", "Tukey": "pairwise"}[kind], "alternative": side}
        tests = data.mt.test("group", features="y", covariates="covariate" if adjusted else None, **design)
        ours = tests.intervals(kind.lower(), name="r").assign(down=tests.adjust("maxt")["p_maxt_adj"]).loc["y"]
        ours = ours.loc[theirs["of"].astype(str) + " - " + theirs["minus"].astype(str)]
        assert_allclose(
            ours[["estimate", "se", "df", "p"]], theirs[["estimate", "se", "df", "p"]], rtol=1e-9, atol=1e-15
        )
        expected = theirs[["adj_single_step", "adj_step_down", "low", "high"]]
        assert_allclose(ours[["r_adj", "down", "r_low", "r_high"]], expected, atol=1e-4, rtol=0)


def test_the_licorice_trial():
    trial = read_shared("data/licorice_gargle.csv")
    endpoints = list(trial)[-10:]
    result = trial.mt.test("treat", features=endpoints).intervals(name="r")
    theirs = stats.ttest_ind(*(trial.loc[trial["treat"] == arm, endpoints].dropna() for arm in (1, 0)))
    assert_allclose(result[["r_low", "r_high"]].T, theirs.confidence_interval(1 - 0.005))
    assert_allclose(result["r_adj"], np.minimum(10 * theirs.pvalue, 1))
    permuted = trial.mt.permutation_test("treat", features=endpoints, nan_policy="omit", estimates=True, rng=0).adjust()
    assert (permuted["n"] == 233).all() and permuted["p_maxt_reject"].sum() == 6


def test_the_dystonia_trial():
    visits = read_shared("data/cdystonia.csv").pivot(index=["site", "id", "treat"], columns="week", values="twstrs")
    tests = visits.mt.test("treat", covariates=0, contrasts="control")
    result = tests.intervals("dunnett", name="r")
    fit = smf.ols("y ~ C(treat) + base", visits.rename(columns={0: "base", 4: "y"}).reset_index()).fit()
    assert_allclose(result.loc[4, ["estimate", "se"]].T, [fit.params.iloc[1:3], fit.bse.iloc[1:3]])
    assert result.index[result["r_reject"]].tolist() == [(2, "3 - 1"), (4, "3 - 1"), (8, "3 - 1")]
    assert (result["r_reject"] == (result["r_low"] > 0)).all()


@pytest.mark.parametrize("design", [{"x": "two"}, {"x": "three", "contrasts": "pairwise", "covariates": "age"}])
def test_containers_agree_and_dask_is_lazy(design):
    dask = pytest.importorskip("dask")
    frame = PEOPLE.join(pd.DataFrame(ARRAY.to_numpy().reshape(N, 6))).mt.test(**design, features=range(6)).results
    eager = ARRAY.transpose("row", "s", "col").mt.test("s", **design)
    assert list(eager.results) == list(frame)
    assert_allclose(np.column_stack([eager.results[name].to_numpy().ravel() for name in frame]), frame)
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        lazy = ARRAY.copy(data=ARRAY.chunk(s=7, col=2).data).mt.test("s", **design)
        adjusted = lazy.adjust("holm")
    xr.testing.assert_allclose(adjusted.compute(), eager.adjust("holm"))
    xr.testing.assert_allclose(pickle.loads(pickle.dumps(lazy)).intervals("maxt"), eager.intervals("maxt"))
    assert "t test" in adjusted.mt.report().methods


def test_results_are_fresh_and_survive_a_file(tmp_path):
    tests = ARRAY.assign_attrs(units="K", valid_range=[150, 350], study="demo").mt.test("s", "two")
    tests.results["p"][:] = 0
    tests.intervals().to_netcdf(tmp_path / "result.nc")
    stored = xr.load_dataset(tmp_path / "result.nc")
    assert stored["p"].min() > 0 and stored.attrs == {"study": "demo"} and "valid_range" not in stored["p"].attrs
    assert stored.mt.summary()["kind"].tolist() == ["test", "intervals"]
    assert "may not apply" not in str(stored.mt.report())
    assert "mean_drug" in repr(tests) and "mean_drug" in tests._repr_html_() and isinstance(tests, pdmt.FeatureTests)


@pytest.mark.parametrize(
    ("arguments", "phrases"),
    [
        ({"x": "two", "alternative": "less"}, ["“drug” minus level “ctl”", "one-sided", "left out feature by"]),
        ({"x": "two", "covariates": ["age", "sex"], "blocks": "site"}, ["(“age” and “sex”)", "each block (“site”)"]),
        ({"x": "three", "contrasts": "control", "control": "c"}, ["minus level “c”", "pooled over all 3 groups"]),
        ({"x": "three", "equal_var": False}, ["Welch's F test", "3 groups"]),
        ({"x": "three", "contrasts": {"mix": [-1, 0.5, 0.5]}}, ["mix = 0.5*b + 0.5*c - a"]),
        ({"design": "~ two * sex", "contrasts": "two"}, ["model “~ two * sex”", "contrast “two”", "reference level"]),
        ({"design": PEOPLE[["age"]].assign(one=1)}, ["regressors “age” and “one”", "contrast “age”"]),
    ],
)
def test_the_paragraph_can_repeat_the_analysis(arguments, phrases):
    permuted = TABLE.mt.permutation_test(**FEATURES, **arguments, nan_policy="omit", n_resamples=39, rng=0).adjust()
    for result in (run(**arguments).results, run(**arguments).adjust(), permuted):
        text = result.mt.report().methods
        assert all(phrase in text for phrase in phrases), text
        assert json.loads(json.dumps(result.attrs)) == result.attrs
    assert "sign flips" in text if "equal_var" in arguments else "39 random permutations" in text


DAYS = pd.Series(pd.Timestamp("2001-03-01") + pd.to_timedelta(np.arange(N) ** 2, "D"))


@pytest.mark.parametrize(
    "dates",
    [DAYS, DAYS.dt.tz_localize("UTC"), DAYS.dt.date, DAYS.dt.to_period("D"), DAYS - datetime.datetime(2000, 1, 1)],
)
def test_dates_are_elapsed_years(dates):
    pd.testing.assert_frame_equal(run(x=dates).results, run(x=np.arange(N) ** 2 / 365.25).results)
    assert "elapsed years" in run(x=dates).results.mt.report().methods


def test_dates_are_groups_for_contrasts():
    visits = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(N) % 3, "D")
    results = run(x=visits, contrasts="control", control="2020-01-02").results
    assert results.loc["y0"].index.tolist() == ["2020-01-01 - 2020-01-02", "2020-01-03 - 2020-01-02"]


def test_a_formula_finds_the_variables_inside_its_functions():
    table = WHOLE[["y0", "two", "age"]].rename(columns={"age": "the age"}).assign(center=WHOLE["y1"])
    results = table.mt.test(design="~ two * center(`the age`)", contrasts="two").results
    centred = WHOLE.assign(age=WHOLE["age"] - WHOLE["age"].mean())
    assert_allclose(results, run(centred, design="~ two * age", contrasts="two").results[:2])


def test_weights_are_matched_by_name():
    expected = run(x="three", contrasts=[-1, 0, 1]).results
    for contrast in ({"c": 1, "a": -1}, pd.Series({"c": 1, "b": 0, "a": -1}), "c - a", "-a+c"):
        pd.testing.assert_frame_equal(run(x="three", contrasts=contrast).results, expected)


def test_the_estimates_of_a_permutation_test_bring_their_design_to_intervals():
    test = WHOLE.mt.permutation_test("two", **FEATURES, covariates="age", alternative="less", estimates=True)
    result = test.results.mt.intervals("estimate", "se", df="df")
    assert (result["estimate_bonferroni_low"] == -np.inf).all() and "(“age”)" in result.mt.report().methods


def test_a_sample_that_lacks_a_variable_is_left_out_of_all():
    holed = TABLE.assign(age=TABLE["age"].mask(TABLE.index == 3), two=TABLE["two"].mask(TABLE.index == 5))
    for verb, more in (("test", {}), ("permutation_test", {"nan_policy": "omit"})):
        with pytest.warns(pdmt.PdmtWarning, match="2 samples are left out of every test.*'two', 'age'"):
            found = getattr(holed.mt, verb)("two", covariates="age", **FEATURES, **more).results
        assert_allclose(found["p"], run(TABLE.drop([3, 5]), x="two", covariates="age").results["p"])
        assert "22 samples, after leaving out 2" in found.mt.adjust().mt.report().methods


def test_features_that_cannot_be_tested_are_named():
    awkward = WHOLE.assign(
        y0=WHOLE["y0"].where(WHOLE["two"] == "ctl"), y1=[-np.inf, *range(N - 1)], flat=1, gone=np.nan
    )
    features = ["y0", "y1", "y2", "flat", "gone"]
    with pytest.warns(UserWarning, match=r"3 features .* constant \('flat'\) .* infinite value \('y1'\) .* few .*'y0'"):
        results = run(awkward, x="two", features=features).results
    assert results["p"].notna().tolist() == [False, False, True, False, False]
    with pytest.warns(UserWarning, match="Each gets p = 1 and stays in the family"):
        permuted = awkward.mt.permutation_test("two", features=["y0", "y2"], nan_policy="omit")
    assert permuted.adjust().loc["y0", ["p", "p_maxt_adj"]].tolist() == [1, 1]


def test_refitting_a_huge_design_for_each_draw_is_refused():
    y, rows = pd.DataFrame({"y": [np.nan, *np.sqrt(np.arange(299))]}), np.arange(300)
    with pytest.raises(ValueError, match="at most 100 columns, not 150.*blocks="):
        y.mt.permutation_test(rows % 2, covariates=pd.Categorical(rows // 2), nan_policy="omit")
    assert y.mt.permutation_test(rows % 2, blocks=rows // 2, nan_policy="omit").results["p"].item() < 1e-6


def test_ids_and_codes_are_flagged_until_the_meaning_is_said():
    table = WHOLE[["y0", "two"]].assign(PatientID=np.arange(N) * 7, counter=np.arange(N)[::-1], ID2=np.arange(N) % 5)
    with pytest.warns(UserWarning, match="'PatientID', 'counter' looks like an ID"):
        table.mt.test("two")
    with pytest.warns(UserWarning, match="'PatientID', 'counter' looks like an ID"):
        table.to_xarray().mt.permutation_test("index", "two")
    with pytest.warns(UserWarning, match="whole numbers 0, 1, 2, so its slope"):
        slope = table.mt.test(np.arange(N) % 3, features=["counter"])
    assert table.mt.test(np.arange(N) % 3.0, features=["counter"]).results.equals(slope.results)
    with pytest.warns(UserWarning, match="design 'dose' holds the whole numbers"):
        run(TABLE.assign(dose=np.arange(N) % 3), design="~ dose + age", contrasts="dose")
    run(TABLE.assign(dose=np.arange(N) % 3), design="~ C(dose) + age", contrasts="C(dose)")
    codes = WHOLE[["y0"]].assign(kit=[f"{at:03}" for at in range(N)], subject=list(map(str, range(N))))
    assert codes.mt.test().results.index.tolist() == ["y0"]
    with pytest.warns(UserWarning, match="no intercept"):
        run(design=PEOPLE[["age"]])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"design": "~ two + age", "x": "two"}, "takes the place of x"),
        ({"design": "y0 ~ two"}, "right side"),
        ({"design": "~ two +"}, "no formula"),
        ({"design": "~ twoo"}, "Did you mean 'two'"),
        ({"design": "~ np.log(age - 50)"}, "not finite"),
        ({"design": "~ nothing(age)"}, "nothing"),
        ({"design": "~ two + age"}, "Say with contrasts=.*'two', 'age'"),
        ({"design": "~ two + age", "contrasts": "agee"}, "Did you mean 'age'"),
        ({"design": "~ two + age", "contrasts": "two:age"}, "neither a term nor"),
        ({"design": "~ two + age", "contrasts": "age = 1"}, "no constant"),
        ({"design": "~ two + age", "contrasts": [1, 0]}, "each of the 3 names"),
        ({"design": "~ two + age", "contrasts": [0, 0, 0]}, "no weight but 0"),
        ({"design": "~ three", "contrasts": "pairwise"}, "groups of x"),
        ({"design": "~ age + I(2 * age)", "contrasts": "age"}, "'age' cannot be estimated: the other columns"),
        ({"design": "~ family + visit", "contrasts": "family", "blocks": "pair"}, "cannot be estimated: the blocks"),
        ({"design": "~ three", "alternative": "less"}, "upper-tailed"),
        ({"design": PEOPLE[["two"]]}, "must hold numbers"),
        ({"design": "~ two", "equal_var": False}, "Give an x"),
        ({"contrasts": "pairwise"}, "Give either"),
        ({"x": "three", "control": "a"}, "Give both"),
        ({"x": "three", "contrasts": "control", "control": "z"}, "Unknown level of x for control: 'z'"),
        ({"x": "three", "contrasts": "a - z"}, "Unknown level in contrasts: 'z'"),
        ({"x": "three", "contrasts": "pairwse"}, "Did you mean 'pairwise'"),
        ({"x": "three", "contrasts": [1, 1, 0]}, "do not add up to 0"),
        ({"x": "three", "contrasts": {}}, "is empty"),
        ({"x": "three", "contrasts": dict.fromkeys(range(1001), "b - a")}, "at most 1,000 contrasts"),
        ({"x": pd.Categorical(PEOPLE["three"], list("zabc")), "contrasts": "control"}, "group 'z' of x is empty"),
        ({"x": "three", "contrasts": [2, -1, -1], "ranks": True}, "one group minus another"),
        ({"x": "two", "covariates": "age", "ranks": True}, "takes no covariates"),
        ({"x": "two", "equal_var": False, "ranks": True}, "unequal variances"),
        ({"x": "family", "blocks": "pair"}, "exchange='blocks'"),
        ({"x": "two", "where": np.zeros(3, bool)}, "No feature can be tested"),
    ],
)
def test_bad_designs(arguments, message):
    before = TABLE.copy()
    with pytest.raises(ValueError, match=message):
        run(**arguments)
    pd.testing.assert_frame_equal(TABLE, before)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: run(x="three").intervals(), "F test lacks"),
        (lambda: run(x="three").adjust("tukey"), "F test lacks"),
        (lambda: run(x="two", ranks=True).intervals(), "rank test lacks"),
        (lambda: run(x="two").intervals(df=3), "Leave df= out"),
        (lambda: run(x="two").adjust("minp"), "permutation_test"),
        (lambda: run(x="two").posthoc("linear"), "permutation_test"),
        (lambda: run(x="three", contrasts="pairwise").adjust("dunnett"), "is for contrasts='control'"),
        (lambda: ARRAY.rename(row="se").mt.test("s"), "Rename it"),
        (lambda: TABLE.mt.permutation_test("two", features="y0"), "No feature can be tested.*nan_policy='omit'"),
        (lambda: TABLE.mt.permutation_test("two", **FEATURES, nan_policy="raise"), "nan_policy='raise'"),
        (lambda: WHOLE.mt.permutation_test("two", **FEATURES, exchange="blocks"), "Name them with blocks="),
        (lambda: WHOLE.mt.permutation_test("visit", **FEATURES, blocks="pair", exchange="blocks"), "varies within"),
        (
            lambda: WHOLE.mt.permutation_test(design="~ visit", **FEATURES, blocks="pair", exchange="blocks"),
            "same design",
        ),
        (lambda: WHOLE[1:].mt.permutation_test("family", **FEATURES, blocks="pair", exchange="blocks"), "equal size"),
        (lambda: WHOLE.mt.permutation_test(**FEATURES, statistic=np.mean, estimates=True), "built-in statistics"),
    ],
)
def test_bad_questions(call, message):
    with pytest.raises(ValueError, match=message):
        call()
