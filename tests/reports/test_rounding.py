"""No printed number or inequality contradicts the value behind it, or the decision beside it."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pdmt.reports._request import Style
from pdmt.reports._tables._cells import LOWER
from pdmt.reports._tables._numbers import interval_cells
from pdmt.reports._tables._pvalues import p_cell
from tests.support.reports import results_of

STYLES = st.sampled_from(["default", "apa", "ama"])
DIGITS = st.sampled_from([None, 1, 2, 5])
ALPHAS = st.sampled_from([0.05, 0.01, 0.1, 0.0125, 0.05 / 3, 0.001, 0.0005, 5e-8, 0.995])
NEAR_ONE = st.builds(lambda sign, power: 1 + sign * 10**power, st.sampled_from([-1, 0, 1]), st.floats(-13, -0.01))
SIZES = st.floats(-9, 13).map(lambda power: 10**power)


def read(text):
    """The sign of inequality, if any, and the number."""
    plain = text.translate(LOWER).replace("−", "-").replace("∞", "inf").replace(" × 10", "e").replace("^", "")
    sign, number = re.fullmatch(r"([<>≤]?) ?(.+)", plain).groups()
    return sign, float(number)


def assert_true_of(text, p, alpha, passes):
    sign, number = read(text)
    if sign == "<":
        assert p < number and (number <= alpha or not passes)
    elif sign == ">":
        assert p > number and (number < alpha or not passes)
    elif sign == "≤":
        assert p <= number * (1 + 1e-6) and (number <= alpha * (1 + 1e-12)) == passes
    else:
        assert number == pytest.approx(p, rel=0.5) and (number <= alpha) == passes
    assert passes or sign != "<" or number > alpha


@given(ALPHAS, NEAR_ONE | st.floats(0, 30), STYLES, DIGITS, st.booleans())
@settings(max_examples=600)
def test_a_printed_p_is_true_and_on_its_own_side_of_the_level(alpha, ratio, style, digits, is_bound):
    p = min(1.0, alpha * ratio)
    text = p_cell(p, alpha, p <= alpha, Style(style, digits), is_bound).text
    assert_true_of(text, p, alpha, p <= alpha)
    assert not (is_bound and p) or text[0] in "<≤"


@given(SIZES, st.sampled_from([-1, 1]), NEAR_ONE | SIZES, NEAR_ONE | SIZES, st.integers(1, 6))
@settings(max_examples=400)
def test_a_printed_estimate_lies_within_its_printed_limits(size, sign, below, above, digits):
    numbers = (sign * size, sign * size - below * size, sign * size + above * size)
    estimate, low, high = (read(cell.text)[1] for cell in interval_cells(numbers, digits, (0.0, 1.0)))
    assert low <= estimate <= high
    for null in (0, 1):
        assert (low <= null <= high) == (numbers[1] <= null <= numbers[2])


@given(st.lists(st.tuples(NEAR_ONE, st.floats(-5, 1)), min_size=1, max_size=5), STYLES, DIGITS, st.booleans())
@settings(max_examples=40, deadline=None)
def test_a_printed_interval_agrees_with_its_test(rows, style, digits, is_ratio):
    """The estimates lie about where an interval touches the null value."""
    ratios, powers = np.array(rows).T
    critical = pd.DataFrame({"b": 0.0, "se": np.ones(len(rows))}).mt.intervals("b", "se")["b_bonferroni_high"]
    table = pd.DataFrame({"b": critical * ratios * 10**powers, "se": 10**powers})
    result = table.mt.intervals("b", "se", transform=np.exp if is_ratio else None)
    null = float(is_ratio)
    *_, cells = results_of(result, style=style, digits=digits, sort=None).values()
    for text, exact_low in zip(cells, result["b_bonferroni_low"], strict=True):
        estimate, low, high = (read(part)[1] for part in re.split(r" [(\[]| to |, ", text[:-1]))
        assert low <= estimate <= high and (low > null) == (exact_low > null)


@given(st.lists(NEAR_ONE | st.floats(0.001, 9), min_size=1, max_size=6), ALPHAS, STYLES, st.sampled_from(["f4", "f8"]))
@settings(max_examples=40, deadline=None)
def test_a_table_agrees_with_its_decisions(ratios, alpha, style, dtype):
    p = pd.Series(np.minimum(1, alpha * np.array(ratios)), dtype=dtype)
    for method, scaled in (("none", p), ("bonferroni", p / len(p))):
        *_, judged, decisions = results_of(scaled.mt.adjust(method, alpha=alpha, scale="p"), style=style).values()
        for text, decision in zip(judged, decisions, strict=True):
            sign, number = read(text)
            passes = decision == "yes"
            assert {"": (number <= alpha) == passes, "<": passes, "≤": passes, ">": number < alpha or not passes}[sign]


@pytest.mark.parametrize(
    ("p", "apa", "ama"),
    [
        (0.0004, "< .001", "<.001"),
        (0.00099999, "< .001", "<.001"),
        (0.001, ".001", ".001"),
        (0.0042, ".004", ".004"),
        (0.0312, ".031", ".03"),
        (0.046, ".046", ".046"),
        (0.0496, ".0496", ".0496"),
        (0.054, ".054", ".054"),
        (0.057, ".057", ".06"),
        (0.994, ".994", ">.99"),
        (1.0, "> .999", ">.99"),
    ],
)
def test_the_manuals_rules(p, apa, ama):
    assert [p_cell(p, 0.05, style=Style(style)).text for style in ("apa", "ama")] == [apa, ama]


def test_a_small_level_needs_the_digits():
    assert p_cell(3.2e-7, 5e-8, style=Style("ama")).text == "3.2 × 10⁻⁷"


def test_a_bound_stays_a_bound():
    with warnings.catch_warnings(action="ignore"):
        result = pd.Series(["<0.000131", "0.0123", "<0.01", "ns"]).mt.adjust("holm")
    assert results_of(result, sort=None)["Adjusted p"] == ["≤ 5.3 × 10^−4", "0.030", "≤ 0.030", "≤ 1.000"]
    table = results_of(result, sort=None, style="apa")
    assert (table["p"], table["Adjusted p"][:3]) == (["< .001", ".012", "<.01", "ns"], ["< .001", ".030", "≤ .030"])


def test_an_edited_value_is_printed_as_it_is():
    result = pd.Series([0.001, 0.5]).mt.adjust().assign(p_bh_adj=[0.9, 0.5])
    assert results_of(result)["Adjusted p"] == ["0.900", "0.500"]


def test_the_users_estimate_shares_its_decimals_with_its_limits():
    columns = {"OR": [157.8, 1.0021], "lo": [21.9, 1.0009], "hi": [1136, 1.0033], "p": [5e-7, 0.3]}
    table = results_of(pd.DataFrame(columns).mt.adjust("p"))
    rows = list(zip(table["OR"], table["lo"], table["hi"], strict=True))
    assert rows == [("158", "22", "1136"), ("1.002", "1.001", "1.003")]


def test_a_count_between_two_limits_is_no_estimate():
    table = pd.DataFrame({"low": [1.5, 2], "high": [90.0, 80], "n": [5, 60], "p": [0.1, 0.2]})
    assert results_of(table.mt.adjust())["n"] == ["5", "60"]


def test_numbers_in_any_storage():
    columns = {"sparse": pd.arrays.SparseArray([0.0, 1.5]), "huge": pd.Series([10**400, 1], dtype=object)}
    table = results_of(pd.DataFrame({**columns, "single": pd.array([0.1, None], "Float32"), "p": 0.5}).mt.adjust())
    assert (table["sparse"], table["huge"][0], table["single"]) == (["0.0", "1.5"], str(10**400), ["0.1", ""])
