import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pdmt.reports._tables._cells import LOWER, bound_cell
from pdmt.reports._tables._numbers import label_column
from pdmt.reports._tables._pvalues import neglog10_cell, p_cell


@pytest.mark.parametrize(
    ("p", "text"),
    [
        (0.3217, "0.322"),
        (0.00123, "0.0012"),
        (0.000999, "0.0010"),
        (9.99e-6, "1.0 × 10⁻⁵"),
        (5e-324, "4.9 × 10⁻³²⁴"),
        (0.9999, "> 0.999"),
        (1.0, "1.000"),
        (0.05, "0.050"),
        (0.0504, "0.0504"),
        (0.05 + 1e-12, "> 0.05"),
        (math.nan, ""),
    ],
)
def test_p_values_as_journals_print_them(p, text):
    assert p_cell(p, 0.05).text == text


@given(st.sampled_from([0.05, 0.0125, 0.05 / 3, 5e-8, 0.9]), st.floats(-0.02, 0.02))
def test_rounding_never_crosses_alpha(alpha, offset):
    p = alpha * (1 + offset)
    text = p_cell(p, alpha).text.translate(LOWER).replace(" × 10", "e")
    assert (text[0] == "≤" if text[0] in "≤>" else float(text) <= alpha) == (p <= alpha)


@pytest.mark.parametrize(("value", "text"), [(2, "0.010"), (349.44, "3.6 × 10⁻³⁵⁰"), (400.00001, "1.0 × 10⁻⁴⁰⁰")])
def test_neglog10_is_printed_as_p(value, text):
    assert neglog10_cell(value).text == text


def test_a_rounded_bound_is_still_a_bound():
    assert [bound_cell(share, is_upper=True).text for share in (0.1001, 0.07, 1e-6)] == ["0.101", "0.070", "0.001"]
    assert [bound_cell(share, is_upper=False).text for share in (0.9999, 0.29)] == ["0.999", "0.290"]


def test_measurements_get_significant_digits_and_labels_keep_their_digits():
    values = [-1.23456, 12.0, 1e-7, None]
    assert [cell.text for cell in label_column("x", values).cells] == ["−1.23", "12.0", "1.00 × 10⁻⁷", ""]
    assert label_column("x", values, is_exact=True).cells[0].text == "−1.23456"
