"""The forest plot: each interval on the line of its name, and a title that is true of them."""

import math

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pdmt

EFFECTS = pd.DataFrame(
    {"outcome": ["Pain", "Sleep"] * 2, "dose": ["Low", "Low", "High", "High"], "b": [0.2, -0.1, 0.9, 0.7], "se": 0.2}
).set_index(["outcome", "dose"])


def title(ax):
    return " ".join(ax.get_title().split())


def rows(ax):
    return [tick.get_text().strip() for tick in ax.get_yticklabels()]


@pytest.mark.parametrize("convert", [lambda table: table, lambda table: table.to_xarray().sel(dose=["Low", "High"])])
def test_each_interval_and_its_figures_are_on_the_line_of_its_name(convert):
    ax = convert(EFFECTS).mt.intervals("b", "se").mt.plot.forest()
    margin = 0.2 * stats.norm.isf(0.05 / 8)
    assert rows(ax) == ["Pain", "Low", "High", "Sleep", "Low", "High"]
    expected = [[[b - margin, line], [b + margin, line]] for b, line in ((0.2, 1), (0.9, 2), (-0.1, 4), (0.7, 5))]
    np.testing.assert_allclose(ax.collections[0].get_segments(), expected)
    assert {text.xy[1]: text.get_text() for text in ax.texts}[2] == "0.90 (0.40 to 1.40)"
    ax.figure.canvas.draw()
    for text in (*ax.texts, *ax.get_yticklabels(), ax.title):
        assert all(ax.figure.bbox.contains(*corner) for corner in text.get_window_extent().get_points())


@pytest.mark.parametrize(
    ("method", "options", "expected"),
    [
        ("sidak", {"alpha": 0.1, "df": 20}, "90% simultaneous confidence intervals (Šidák; 4 estimates)"),
        ("sidak", {}, "95% simultaneous confidence intervals.*asymptotic"),
        ("none", {}, "95% confidence intervals, not simultaneous"),
        ("fcr", {}, "not simultaneous (.*over the 2 selected of 4 estimates"),
        ("bonferroni", {"by": "dose"}, "simultaneous within each family only"),
        ("bonferroni", {"alternative": "greater"}, "95% one-sided simultaneous"),
    ],
)
def test_the_title_says_whether_they_are_simultaneous(method, options, expected):
    found = title(EFFECTS.mt.intervals("b", "se", method, **options).mt.plot.forest())
    assert all(part in found for part in expected.split(".*"))


def test_the_title_stays_true_of_a_part_and_of_an_edit():
    result = EFFECTS.mt.intervals("b", "se")
    part = result.query("dose == 'High'").mt.plot.forest()
    assert "4 estimates, 2 shown" in title(part) and rows(part) == ["Pain", "Sleep"] and "High" in part.get_xlabel()
    for edited in (result.assign(b_bonferroni_low=-1.0), result.assign(b=result["b"] * 10).head(3)):
        assert "edited" in title(edited.mt.plot.forest()) and "95" not in title(edited.mt.plot.forest())


@pytest.mark.parametrize(
    ("transform", "scale", "lines"),
    [
        (None, "linear", [0]),
        (np.exp, "log", [1]),
        (lambda b: 2**b, "log", [1]),
        (lambda b: b + 5, "linear", [5]),
        (lambda b: 100 * np.exp(b), "linear", [100]),
        (lambda b: 100 * (1 - np.exp(b)), "linear", [0]),
        (lambda b: b + np.arange(4), "linear", []),
    ],
)
def test_the_line_of_no_effect_follows_the_transform(transform, scale, lines):
    ax = EFFECTS.mt.intervals("b", "se", transform=transform).mt.plot.forest()
    assert (ax.get_xscale(), [line.get_xdata()[0] for line in ax.lines[1:]]) == (scale, lines)


def test_an_open_end_is_an_arrow_and_labels_stay_text():
    result = EFFECTS.assign(text=["$a", "b$", "$_$", None]).mt.intervals(
        "b", "se", alternative="less", transform=np.exp
    )
    ax = result.mt.plot.forest(label="text", reference=False)
    ax.figure.canvas.draw()
    assert [line.get_marker() for line in ax.lines] == ["s", "<"] and rows(ax)[2:] == [r"\$_\$", ""]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda result: EFFECTS.mt.plot.forest(), r"Call \.mt\.intervals"),
        (lambda result: result.mt.plot.forest(name="b"), "Unknown result"),
        (lambda result: result.drop(columns="b").mt.plot.forest(), "needs its estimates"),
        (lambda result: pd.concat([result] * 26).mt.plot.forest(), "from 1 to 100"),
        (lambda result: result.mt.plot.forest(reference="zero"), "reference"),
    ],
)
def test_bad_calls_leave_no_figure(call, message):
    with pytest.raises(ValueError, match=message):
        call(EFFECTS.mt.intervals("b", "se"))
    assert not plt.get_fignums()


def test_the_axis_names_the_difference_while_that_is_true():
    trial = pd.DataFrame({"pain": [5.0, 6, 7, 1, 2, 4], "arm": ["sugar"] * 3 + ["licorice"] * 3})
    result = trial.mt.test("arm").intervals("bonferroni")
    assert result["estimate"].item() > 0 and result.mt.plot.forest().get_xlabel() == "Difference, sugar − licorice"
    assert result.mt.plot.volcano("statistic").get_xlabel() == "t statistic"
    assert result.assign(estimate=-result["estimate"]).mt.plot.volcano("estimate").get_xlabel() == "estimate"


def test_a_transform_with_no_value_at_zero_gets_no_line():
    for transform in (np.log, np.vectorize(math.log)):
        assert len(EFFECTS.assign(b=9.0).mt.intervals("b", "se", transform=transform).mt.plot.forest().lines) == 1


@pytest.mark.parametrize("transform", [None, np.exp])
def test_ratios_in_the_place_of_their_logarithms_are_pointed_out(transform):
    for name in ("OR", "hazard_ratio", "exp(coef)"):
        with pytest.warns(pdmt.PdmtWarning, match="seems to hold ratios.*transform=np.exp"):
            pd.DataFrame({name: [1.1, 2.0], "se": 0.2}).mt.intervals(name, "se", transform=transform)
    for name, first in (("log_odds_ratio", 1.1), ("LogRatio", 1.1), ("estimate", 1.1), ("OR", -0.1)):
        pd.DataFrame({name: [first, 2.0], "se": 0.2}).mt.intervals(name, "se", transform=transform)
