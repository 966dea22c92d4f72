"""Samples that depend on each other: replicates, visits and series in time."""

import numpy as np
import pandas as pd
import pytest
import scipy
import xarray as xr

import pdmt

VERBS = pytest.mark.parametrize("verb", ["test", "permutation_test"])


def warns(match):
    return pytest.warns(pdmt.PdmtWarning, match=match)


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def long_table(values, visits, blocks="patient"):
    """From blocks × samples × features."""
    n, k, m = values.shape
    table = pd.DataFrame(values.reshape(-1, m)).add_prefix("y")
    return table.assign(**{blocks: np.repeat([f"s{at}" for at in range(n)], k), "visit": list(visits) * n})


@VERBS
def test_replicates_of_a_subject(verb):
    with warns("Some samples are replicates"):
        getattr(long_table(noise(8, 4, 3), "aabb").mt, verb)("visit", blocks="patient")
    alike = noise(8, 2, 50).repeat(3, axis=1) + 0.2 * noise(8, 6, 50)
    with warns("varies between the blocks"):
        getattr(long_table(alike, "aaabbb", "dish").mt, verb)("visit", blocks="dish")
    getattr(long_table(noise(8, 6, 50), "aaabbb", "dish").mt, verb)("visit", blocks="dish")
    getattr(long_table(alike, "aaabbb", "site").mt, verb)("visit", blocks="site")


@pytest.mark.parametrize("share_missing", [0, 0.1])
def test_visits_without_sphericity(share_missing):
    values = np.where(np.random.default_rng(1).random((80, 6, 20)) < share_missing, np.nan, 0)
    with warns("sphericity"):
        long_table(values + noise(80, 6, 20).cumsum(axis=1), "abcdef").mt.test(
            "visit", blocks="patient", contrasts="control"
        )
    spherical = long_table(values + noise(80, 6, 20), "abcdef").mt.test("visit", blocks="patient", contrasts="control")
    assert "sphericity" in spherical.adjust().mt.report().methods


@VERBS
@pytest.mark.parametrize(("visits", "contrasts"), [("abc", "pairwise"), ("abc", None), ("abbb", None)])
def test_small_blocks_mix_unequal_variances(verb, visits, contrasts):
    table = long_table(noise(40, len(visits), 2), visits, "set")
    with warns("cannot tell the groups' variances apart"):
        tests = getattr(table.mt, verb)("visit", blocks="set", contrasts=contrasts, equal_var=False)
    assert tests.adjust().mt.summary()["guarantee"].iloc[-1] == "heuristic"


@pytest.mark.parametrize("visits", ["ab", "aabb", "abc" * 12, "abb" * 10])
def test_balanced_or_large_blocks_keep_welchs_test_right(visits):
    sd = np.array([4 if each == "a" else 1 for each in visits])[:, None]
    table = long_table(noise(20, len(visits), 3000) * sd, visits, "set")
    results = table.mt.test("visit", blocks="set", contrasts="b - a", equal_var=False).results
    assert results["se"].mean() == pytest.approx(results["estimate"].std(), rel=0.06)


@VERBS
def test_a_trend_in_autocorrelated_data(verb):
    time = pd.date_range("2000", periods=120, freq="MS")
    white = xr.DataArray(noise(120, 30), {"time": time}, ["time", "cell"])
    red = white.copy(data=scipy.signal.lfilter([1], [1, -0.5], white, axis=0))
    shuffled = red.to_pandas().reset_index().sample(frac=1, random_state=0)
    for call in (
        lambda: getattr(red.mt, verb)("time", "time"),
        lambda: getattr(red.mt, verb)("time", np.sin(np.arange(120) / 9)),
        lambda: getattr(shuffled.mt, verb)("time"),
    ):
        with warns("successive residuals are correlated"):
            call()
    getattr(white.mt, verb)("time", "time")
    # A predictor that changes at random is not harmed.
    getattr(red.mt, verb)("time", np.random.default_rng(1).normal(size=120))


def test_correlations_of_repeated_subjects():
    with warns("by 'patient' they are of 10 subjects"):
        long_table(noise(10, 3, 3), "abc").mt.correlate()


def test_a_numbered_subject_is_no_slope():
    table = long_table(noise(10, 2, 1), "ab").assign(patient=np.arange(20) // 2)
    for design in ({"x": "visit", "covariates": "patient"}, {"design": "~ visit + patient", "contrasts": "visit"}):
        with warns("only their slope"):
            table.mt.test(**design)
    with warns("they are of 10 subjects"):
        table.astype({"patient": float}).mt.test("visit", covariates="patient")


def test_a_paired_test_reports_its_pairs():
    table = long_table(noise(10, 2, 2), "ab").iloc[1:].assign(age=np.arange(1, 20) // 2 * 1.5)
    table.loc[[2, 5], "y1"] = np.nan
    result = table.mt.test("visit", blocks="patient", covariates="age").adjust()
    assert result["n"].tolist() == [18, 14]
    np.testing.assert_allclose(result["mean_b"] - result["mean_a"], result["estimate"])
    paragraph = result.mt.report().methods
    assert "19 samples, of which 18 make complete pairs" in paragraph
    assert "do not vary within a block (“age”)" in paragraph and "adjusting" not in paragraph
