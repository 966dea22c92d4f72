"""Small formulas that several methods share."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from pdmt._types import Bools, Floats

_SUMMED = np.concatenate([[0.0], np.cumsum(1 / np.arange(1, 65))])


@cache
def gauss_legendre(n_nodes: int) -> tuple[Floats, Floats]:
    """The nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(n_nodes)
    return (nodes + 1) / 2, weights / 2


def harmonic(n: Any) -> Any:
    """H_n = 1 + 1/2 + ... + 1/n, to rounding, in constant time."""
    n = np.asarray(n, dtype=float)
    large = np.maximum(n, len(_SUMMED))
    inverse_square = 1 / large**2
    tail = inverse_square * (1 / 12 - inverse_square * (1 / 120 - inverse_square / 252))
    expansion = np.log(large) + np.euler_gamma + 1 / (2 * large) - tail
    return np.where(n < len(_SUMMED), _SUMMED[np.minimum(n, len(_SUMMED) - 1).astype(int)], expansion)[()]


def chance_of_any(p: Floats, n: Any) -> Floats:
    """1 - (1 - p)^n, accurate for tiny p."""
    with np.errstate(divide="ignore"):
        return 0.0 - np.expm1(n * np.log1p(-p))


def largest_passing(passes: Callable[[Floats], Bools], shape: tuple[int, ...]) -> Floats:
    """The largest numbers up to 1 that pass, or 0, to the bit: non-negative floats order like their bits."""
    low, high = np.zeros(shape, np.int64), np.ones(shape).view(np.int64) + 1
    while (high - low > 1).any():
        middle = (low + high) // 2
        is_low = passes(middle.view(np.float64))
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    return low.view(np.float64)


def mean_one(weights: Floats, noun: str = "weight") -> Floats:
    """Prior weights, rescaled to mean 1 in each family."""
    largest = weights.max(axis=1, keepdims=True)
    if not largest.all():
        raise ValueError(
            f"{noun}s are 0 for every test of a family, so they cannot be rescaled to mean 1. "
            f"Give some test a positive {noun}, or leave the family out with where=."
        )
    scaled = weights / largest
    return scaled / scaled.mean(axis=1, keepdims=True)
