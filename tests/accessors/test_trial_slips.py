"""The slips of a trial's spreadsheet, data that do not suit the test, and what the report says of the design."""

import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.stats
import xarray as xr

import pdmt
from tests.support.shared import read_shared

VERBS = pytest.mark.parametrize("verb", ["test", "permutation_test"])


@pytest.fixture
def trial():
    rng = np.random.default_rng(0)
    arms = np.repeat(["Placebo", "High", "low"], [60, 30, 30])
    table = pd.DataFrame({"arm": arms, "site": np.tile([1, 2, 3], 40), "sex": list("fm") * 60})
    return table.assign(age=rng.normal(60, 9, 120), y=rng.normal(size=120))


def run(table, verb, *x, **design):
    return getattr(table.mt, verb)(*x, features="y", **design)


def warns(match):
    return pytest.warns(pdmt.PdmtWarning, match=match)


@VERBS
@pytest.mark.parametrize("design", [{"x": "sex"}, {"x": "arm", "covariates": "sex"}, {"x": "arm", "blocks": "sex"}])
@pytest.mark.parametrize("stray", ["F", "f "])
def test_stray_spellings(trial, verb, design, stray):
    trial.loc[0, "sex"] = stray
    with warns("differ only in case or spaces"):
        run(trial, verb, **design)
    run(trial.astype({"sex": "category"}), verb, **design)


def test_genotypes_are_no_stray_spellings(trial):
    assert run(trial, "test", np.tile(["AA", "Aa", "aa"], 40)).results["df_num"].item() == 2


@VERBS
def test_sites_as_a_slope(trial, verb):
    for design in ({"x": "arm", "covariates": "site"}, {"design": "~ arm + site", "contrasts": "arm"}):
        with warns("only their slope is adjusted for"):
            run(trial, verb, **design)
    run(trial, verb, design="~ arm + C(site)", contrasts="arm")
    run(trial.rename(columns={"site": "score"}), verb, "arm", covariates="score")
    meant = run(trial.astype({"site": float}), verb, "arm", covariates=["site", "sex"])
    assert "with a slope for “site”)" in meant.adjust("holm").mt.report().methods


def test_codes_that_a_gap_made_floats(trial):
    with warns("left out of every test"), warns("only their slope"):
        run(trial.assign(site=trial["site"].mask(trial.index == 4)), "test", "arm", covariates="site")


def test_dates_as_text(trial):
    dates = pd.date_range("2024-01-01", periods=60).repeat(2)
    with warns("each of the 60 dates is a level"):
        run(trial.assign(day=dates.astype(str)), "test", "sex", covariates="day")
    run(trial.assign(day=dates), "test", "sex", covariates="day")
    run(trial.assign(day=dates[::40].repeat(40).astype(str)), "test", "sex", covariates="day")


def test_a_control_that_the_alphabet_chose(trial):
    with warns("The control is 'High', which sorts first, and not 'Placebo'"):
        run(trial, "test", "arm", contrasts="control")
    run(trial, "test", "arm", contrasts="control", control="High")


@VERBS
def test_repeated_subjects(trial, verb):
    visits = trial.assign(patient=np.arange(120) // 2, site=np.arange(120) // 2 % 3, visit=[1, 2] * 60)
    for table in (visits, visits.set_index(["patient", "visit"])):
        with warns("by 'patient' they are of 60 subjects"):
            run(table, verb, "arm", blocks="site")
    with warns("of 60 subjects"):
        getattr(visits.to_xarray().mt, verb)("index", "arm", features="y")
    run(visits, verb, design="~ visit + C(patient)", contrasts="visit")
    paired = run(visits, verb, "visit", blocks="patient").adjust("holm")
    assert paired["p"].item() == pytest.approx(scipy.stats.ttest_rel(visits["y"][::2], visits["y"][1::2]).pvalue)
    assert "with the paired t test" in paired.mt.report().methods
    assert "the t test in a linear model" in run(trial, verb, "sex", blocks="site").adjust("holm").mt.report().methods


def test_subjects_that_each_site_numbers_are_not_repeated(trial):
    assert run(trial.assign(id=np.arange(120) // 3), "test", "arm").results["n"].item() == 120


def test_whole_blocks_say_that_p_ignores_them(trial):
    visits = trial.assign(patient=np.arange(120) // 2)
    result = run(visits, "permutation_test", "arm", blocks="patient", exchange="blocks").adjust("maxt")
    assert "taking no account of the blocks" in result.mt.report().methods


@VERBS
def test_unequal_variances(trial, verb):
    noisy = trial.assign(y=trial["y"] * np.where(trial["arm"] == "High", 5, 1))
    noisy.loc[[3, 70], "y"] = np.nan
    omit = {"nan_policy": "omit"} if verb == "permutation_test" else {}
    with warns(r"differ in variance in a feature \('y'\)"):
        run(noisy, verb, "arm", contrasts="pairwise", covariates="age", **omit)
    run(noisy, verb, "arm", contrasts="pairwise", equal_var=False, **omit)
    # Two groups of one size do not mind.
    run(noisy[60:], verb, "arm", **omit)


@pytest.mark.parametrize("law", ["normal", "laplace", "logistic"])
def test_equal_variances_raise_no_alarm(law):
    rng = np.random.default_rng(0)
    for sizes in ([3, 40], [8, 8, 30], [20, 100]) * 20:
        x = np.repeat(list("abc")[: len(sizes)], sizes)
        table = pd.DataFrame(getattr(rng, law)(size=(x.size, 5)) + 9 * (x == "a")[:, None])
        assert table.mt.test(x, contrasts="pairwise").results["p"].notna().all()


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
def test_golub_raises_no_alarm_and_needs_none(alternative):
    levels = read_shared("data/golub_expression.csv.gz").select_dtypes("number").T
    labels = read_shared("data/golub_classes.csv")["label"].to_numpy()
    levels.mt.test(labels, alternative=alternative)
    rng = np.random.default_rng(0)
    p = [levels.mt.test(rng.permutation(labels), alternative=alternative).results["p"] for _ in range(40)]
    assert np.mean(np.array(p) < 0.001) < 0.002


@VERBS
def test_binary_features_have_no_finite_sample_guarantee(trial, verb):
    result = run(trial.assign(y=trial["y"] > 0), verb, "arm").adjust("holm")
    assert result.mt.summary().loc["p_holm", "guarantee"] == "asymptotic"
    assert "a binary feature is not Gaussian" in result.mt.report().methods
    assert run(trial, verb, "arm").adjust("holm").mt.summary().loc["p_holm", "guarantee"] == "finite-sample"


def test_rare_events(trial):
    with warns(r"only 0s and 1s in a feature \('y'\)"):
        run(trial.assign(y=np.arange(120) % 25 == 0), "test", "arm")


def test_intervals_from_the_normal_distribution_are_asymptotic():
    fit = pd.DataFrame({"log_or": [0.9, 0.2], "se": [0.3, 0.25]})
    found = [fit.mt.intervals("log_or", "se", df=df).mt.summary()["guarantee"].item() for df in (None, np.inf, 30)]
    assert found == ["asymptotic", "asymptotic", "finite-sample"]


def test_lazy_tests_warn_when_they_are_computed():
    values = np.random.default_rng(0).lognormal(size=(30, 20, 30))
    values[:, 0, 0], values[0, 19, 0], values[:, 5] = 1, np.inf, np.nan
    lazy = xr.DataArray(values, dims=["sample", "row", "column"]).chunk(row=10)
    results = lazy.mt.test("sample", np.arange(30) < 5).results
    with warnings.catch_warnings(record=True, action="always") as caught:
        results.compute()
    texts = [str(each.message) for each in caught]
    assert [sum(part in text for text in texts) for part in ("constant", "infinite", "skewed")] == [1, 1, 1]
    assert len(texts) == 3
    lazy.mt.test("sample", np.arange(30) % 2, where=(lazy["row"] % 19 > 0)).results.compute()


def test_f_has_both_degrees_of_freedom(trial):
    result = run(trial, "test", "arm").adjust("holm")
    assert scipy.stats.f.sf(*result[["statistic", "df_num", "df"]].iloc[0]) == pytest.approx(result["p"].item())
    for columns in (None, ["df"]):
        assert "2, 117" in str(result.mt.report(columns=columns))
    mixed = run(trial, "test", design="~ arm + age", contrasts=["arm", "age"]).adjust("holm")
    lines = str(mixed.mt.report(sort=None)).splitlines()
    assert ["2, 116" in line for line in lines if " 116 " in line] == [True, False]
    assert run(trial, "test", "arm", ranks=True).results["df"].item() == 2


def test_footnotes_say_what_the_columns_hold(trial):
    notes = {
        "n counts the samples of all 3 groups": {"x": "arm", "contrasts": "pairwise"},
        "the difference of the medians": {"x": "sex", "ranks": True},
        "The means are not adjusted": {"x": "sex", "covariates": "age"},
    }
    for note, design in notes.items():
        text = run(trial, "test", **design).adjust("holm").mt.report().to_markdown()
        assert [each for each in notes if each in text] == [note]


@VERBS
def test_one_cell_of_text_among_numbers(trial, verb):
    ages = trial.assign(age=[">89", *trial["age"][1:].round().astype(int).astype(str)])
    with warns("numbers as text, beside '>89'"):
        run(ages, verb, "sex", covariates="age")
    run(ages.astype({"age": "category"}), verb, "sex", covariates="age")


def test_a_term_without_an_intercept(trial):
    with warns("whether the means of all its levels are 0"):
        term = run(trial, "test", design="~ 0 + arm + sex", contrasts="arm").results
    listed = run(trial, "test", design="~ 0 + arm + sex", contrasts="High, Placebo, low").results
    assert term["p"].item() == pytest.approx(listed["p"].item())


@pytest.mark.parametrize(
    ("design", "contrast", "words"),
    [
        ("~ sex * arm", "sex", "at their reference level"),
        ("~ sex * C(arm, contr.sum)", "sex", "the average over their levels"),
        ("~ C(sex, contr.sum) * arm", "C(sex, contr.sum)", "at their reference level"),
        ("~ sex * arm", "`sex[T.m]` + `sex[T.m]:arm[T.low]`", ""),
    ],
)
def test_the_paragraph_says_where_a_term_of_an_interaction_is_tested(trial, design, contrast, words):
    paragraph = run(trial, "test", design=design, contrasts=contrast).adjust().mt.report().methods
    assert words in paragraph and ("interacting terms" in paragraph) == bool(words)


def test_groups_that_are_each_constant():
    table = pd.DataFrame({"y": [1, 1, 1, 2, 2, 2], "z": [1, 3, 2, 5, 4, 4], "arm": list("aaabbb")})
    with warns(r"no residual variance \('y'\)"):
        table.mt.test("arm")
    table.mt.test("arm", where=np.array([False, True])).intervals()
