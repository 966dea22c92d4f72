"""P-values as journals print them. Rounding never carries one across the level, and a bound stays a bound."""

import math
from decimal import ROUND_CEILING, Decimal

import numpy as np

from pdmt.procedures._engine._scales import Scale
from pdmt.reports._request import DEFAULT_STYLE, Style
from pdmt.reports._tables._cells import BLANK, Cell, decimals_format, plain_number, scientific

_MOST_EXTRA_DIGITS = 4
# Below this, the APA and the AMA print an inequality.
_JOURNALS_SMALLEST = 0.001
# A p-value in single precision that is this near the level counts as equal to it.
_NEAR = 1e-6


def p_cell(
    p: float,
    alpha: float | None = None,
    passes: bool | None = None,
    style: Style = DEFAULT_STYLE,
    is_bound: bool = False,
) -> Cell:
    """The cell of a p-value. ``passes``, the decision, settles a tie with ``alpha``; ``is_bound`` marks a bound."""
    if math.isnan(p):
        return BLANK
    # "< .001" would not tell which side of a smaller level a p-value is on.
    if style.is_journal and 0 <= p < _JOURNALS_SMALLEST <= (alpha or 1):
        text = style.inequality("<", ".001")
        return Cell(text, p, f'"{text}"')
    if not 0 < p <= 1:  # An underflow, or an edit.
        return Cell(plain_number(p), p)
    if alpha is None:
        return _rounded(p, style, 0, is_bound)[1]
    is_tie = abs(p - alpha) <= _NEAR * alpha
    passes = passes if is_tie and passes is not None else p <= alpha
    for extra in range(_MOST_EXTRA_DIGITS + 1):
        rounded, cell = _rounded(p, style, extra, is_bound)
        # The manuals read "p = .05" as not significant.
        if (rounded <= alpha) == passes and not (style.is_journal and rounded == alpha and not is_tie):
            return cell
    if is_bound and not passes:
        return cell if rounded > alpha else Cell(style.inequality("≤", repr(p)), p)
    text = style.inequality("≤" if passes else ">", _without_zero(plain_number(alpha, 15), style))
    return Cell(text, p, f'"{text}"')


def _without_zero(text: str, style: Style) -> str:
    return text.removeprefix("0") if style.is_journal else text


def _n_decimals(p: float, style: Style) -> int:
    if style.is_journal:
        return 2 if style.name == "ama" and p >= 0.01 else 3
    if style.digits is not None:
        return style.digits - 1 - min(-1, math.floor(math.log10(p)))
    return 3 if p >= 0.00995 else 4


def _rounded(p: float, style: Style, extra: int, is_bound: bool) -> tuple[float, Cell]:
    """The number that a reader sees, and its cell."""
    is_fixed = p >= 0.000995
    n_digits = (2 if style.is_journal else style.digits or 2) + extra
    n_decimals = _n_decimals(p, style) + extra if is_fixed else n_digits - 1 - math.floor(math.log10(p))
    shown = _rounded_up(p, n_decimals) if is_bound else p
    if is_fixed:
        exact = f"{shown:.{n_decimals}f}"
        text, number_format = _without_zero(exact, style), _without_zero(decimals_format(n_decimals), style)
    else:
        exact = f"{shown:.{n_digits - 1}e}"
        mantissa, exponent = exact.split("e")
        text, number_format = scientific(mantissa, int(exponent)), f"{decimals_format(n_digits - 1)}E+00"
    if is_bound:
        # A spreadsheet would round it to the nearest, so it shows all the digits.
        return float(exact), Cell(style.inequality("≤", text), p, '"≤ "General')
    nines = "0." + "9" * n_decimals
    if is_fixed and (p > float(nines) if style.is_journal else float(exact) == 1 > p):
        text = style.inequality(">", _without_zero(nines, style))
        return p, Cell(text, p, f'"{text}"')
    return float(exact), Cell(text, p, number_format)


def _rounded_up(p: float, n_decimals: int) -> float:
    # 14 digits, so that the noise in 3 * 0.0001 does not count.
    return float(Decimal(f"{p:.13e}").quantize(Decimal(1).scaleb(-n_decimals), ROUND_CEILING))


def neglog10_cell(
    value: float,
    alpha: float | None = None,
    passes: bool | None = None,
    style: Style = DEFAULT_STYLE,
    is_bound: bool = False,
) -> Cell:
    """The text is the p-value, however small; the number stays -log10 p."""
    if math.isnan(value):
        return BLANK
    text = p_cell(10.0 ** -max(value, -300), alpha, passes, style, is_bound).text
    if 300 < value < math.inf and not text.startswith("<"):
        whole, n_decimals = math.ceil(value), (2 if style.is_journal else style.digits or 2) - 1
        digits = 10 ** (whole - value)
        mantissa, carry = f"{_rounded_up(digits, n_decimals) if is_bound else digits:.{n_decimals}e}".split("e")
        text = scientific(mantissa, int(carry) - whole)
        text = style.inequality("≤", text) if is_bound else text
    if is_bound:
        return Cell(text, value, '"≥ "General')
    n_decimals = 2
    if alpha is not None:
        threshold = -math.log10(alpha)
        while n_decimals < 15 and (round(value, n_decimals) >= threshold) != (value >= threshold):
            n_decimals += 1
    return Cell(text, value, decimals_format(n_decimals))


def scaled_cell(
    scale: Scale, alpha: float | None, style: Style, value: float, passes: bool | None = None, is_bound: bool = False
) -> Cell:
    """A p-value that is given on this scale."""
    if scale.name == "p":
        return p_cell(value, alpha, passes, style, is_bound)
    if scale.name == "neglog10":
        return neglog10_cell(value, alpha, passes, style, is_bound)
    return p_cell(float(scale.to_p(np.array([value]))[0]), alpha, passes, style, is_bound)


def sheet_heading(scale: Scale, heading: str) -> str | None:
    """The heading for a spreadsheet, which holds the values on their own scale where the printed table shows p."""
    return heading.format(scale.prefix.replace("-", "−")) if scale.prefix else None
