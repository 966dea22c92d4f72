"""P-values of test statistics, on the plain scale or as -log10 p without underflow."""

from collections.abc import Callable
from typing import Any, Literal, TypeAlias

import numpy as np
import scipy

from pdmt._types import Alternative, Floats

Kind: TypeAlias = Literal["z", "t", "chi2", "f"]

# SciPy's tails lose precision from here on.
_DEEP = 1e-280
_MOST_TERMS = 10_000


def tail_pvalues(statistic: Floats, kind: Kind, df: tuple[Any, ...], alternative: Alternative) -> Floats:
    upper = _upper_tail(_oriented(statistic, kind, alternative), kind, df)
    return 2 * upper if _is_doubled(kind, alternative) else upper


def neglog10_pvalues(statistic: Floats, kind: Kind, df: tuple[Any, ...], alternative: Alternative) -> Floats:
    statistic = _oriented(statistic, kind, alternative)
    if kind == "z":
        log_p = scipy.special.log_ndtr(-statistic)
    else:
        upper = _upper_tail(statistic, kind, df)
        with np.errstate(divide="ignore"):
            log_p = np.array(np.log(upper))
        deep = (upper < _DEEP) & np.isfinite(statistic)
        if deep.any():
            deep_df = [np.broadcast_to(each, statistic.shape)[deep] for each in df]
            log_p[deep] = _log_deep_tail(statistic[deep], kind, deep_df)
    if _is_doubled(kind, alternative):
        log_p = log_p + np.log(2)
    return np.maximum(log_p / -np.log(10), 0.0) + 0.0


def _is_doubled(kind: Kind, alternative: Alternative) -> bool:
    return kind in ("z", "t") and alternative == "two-sided"


def _oriented(statistic: Floats, kind: Kind, alternative: Alternative) -> Floats:
    if _is_doubled(kind, alternative):
        return np.abs(statistic)
    return -statistic if alternative == "less" else statistic


def _upper_tail(statistic: Floats, kind: Kind, df: tuple[Any, ...]) -> Floats:
    if kind == "z":
        return scipy.special.ndtr(-statistic)
    if kind == "t":
        return scipy.special.stdtr(df[0], -statistic)
    if kind == "chi2":
        return scipy.special.chdtrc(df[0], statistic)
    return scipy.special.fdtrc(df[0], df[1], statistic)


def _log_deep_tail(statistic: Floats, kind: Kind, df: list[Floats]) -> Floats:
    if kind == "chi2":
        return _log_upper_gamma(df[0] / 2, statistic / 2)
    if kind == "t":
        return _log_lower_beta(df[0] / 2, 0.5, 2 * np.log(statistic) - np.log(df[0])) - np.log(2)
    return _log_lower_beta(df[1] / 2, df[0] / 2, np.log(statistic) + np.log(df[0] / df[1]))


def _log_upper_gamma(a: Floats, x: Floats) -> Floats:
    """log Q(a, x) for x > a, by Legendre's continued fraction."""
    fraction = _continued_fraction(x + 1 - a, lambda n: (n * (a - n), x + 2 * n + 1 - a))
    return a * np.log(x) - x - scipy.special.gammaln(a) - np.log(fraction)


def _log_lower_beta(a: Floats, b: Any, log_odds: Floats) -> Floats:
    """log I_x(a, b) at x = 1 / (1 + exp(log_odds)), below the mean, by DLMF 8.17.22."""
    log_x, log_rest = -np.logaddexp(0, log_odds), -np.logaddexp(0, -log_odds)
    x = np.exp(log_x)

    def term(n: int) -> tuple[Floats, float]:
        half = n // 2
        product = half * (b - half) if n % 2 == 0 else -(a + half) * (a + b + half)
        return product * x / ((a + n - 1) * (a + n)), 1.0

    fraction = _continued_fraction(np.ones_like(x), term)
    return a * log_x + b * log_rest - np.log(a) - scipy.special.betaln(a, b) - np.log(fraction)


def _continued_fraction(start: Floats, term: Callable[[int], tuple[Any, Any]]) -> Floats:
    """start + a_1 / (b_1 + a_2 / (b_2 + ...)) with (a_n, b_n) = term(n), by Lentz's method."""
    value, forward, backward = start, start, np.zeros_like(start)
    for n in range(1, _MOST_TERMS):
        numerator, denominator = term(n)
        forward, backward = denominator + numerator / forward, 1 / (denominator + numerator * backward)
        value = value * (forward * backward)
        if n % 2 and np.abs(forward * backward - 1).max() < 1e-15:
            break
    return value
