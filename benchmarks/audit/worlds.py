"""Simulated p-values with their truth. They share no code with the methods, or with ``pdmt.simulate``."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import scipy.stats
from scipy.special import ndtr


@dataclass(frozen=True)
class Signal:
    title: str
    # Given each test's place and the number of tests, whether it has signal.
    placed: Callable[[np.ndarray, int], np.ndarray]
    # The mean of its z statistic.
    mean: float = 3.0


# A p-value near 1e-89, which every method takes for 0. A block of exact zeros would rightly draw a warning.
CERTAIN = 20.0
NO_SIGNAL = Signal("no signal", lambda place, m: place < 0)
ONE_AT_ZERO = Signal("one signal at p ≈ 0", lambda place, m: place == 0, CERTAIN)
HALF_AT_ZERO = Signal("half at p ≈ 0", lambda place, m: place < m / 2, CERTAIN)
FEW = Signal("2 signals of mean 3", lambda place, m: place < 2)
MANY = Signal("half with mean 3", lambda place, m: place < m / 2)
GRADED = Signal("10% to 40% by group with mean 3", lambda place, m: place % 10 <= 4 * place // m)


def first_at_zero(count: int) -> Signal:
    return Signal(f"{count} signals at p ≈ 0", lambda place, m: place < count, CERTAIN)


@dataclass(frozen=True)
class Studies:
    # A row per test, study after study: its truth, its labels and, unless there are samples, its p-value.
    tests: pd.DataFrame
    # For a permutation test: a column per test, and the arguments that describe the design.
    samples: np.ndarray | None = None
    design: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class World:
    title: str
    # Given a number of studies and a generator.
    draw: Callable[[int, np.random.Generator], Studies]
    # The values of one study.
    size: int
    dependent: bool = False


def layout(m: int, signal: Signal, n_groups: int, n_studies: int) -> pd.DataFrame:
    place = np.arange(m)
    columns = {
        "is_null": ~signal.placed(place, m),
        "group": place * n_groups // m,
        "half": place * 2 // m,
        "weight": 1.0 + place % 3,
        "effect": 2.0 + place % 3,
        "covariate": place / m,
    }
    repeated = {name: np.tile(values, n_studies) for name, values in columns.items()}
    return pd.DataFrame(repeated | {"study": np.arange(n_studies).repeat(m)})


def factor_loadings(m: int, rho: float) -> np.ndarray:
    """For rho < 0, every other test is turned round: half of the pairs then have a negative correlation."""
    return np.sqrt(abs(rho)) * np.where((np.arange(m) % 2 == 1) & (rho < 0), -1.0, 1.0)


def noise(n: int, m: int, rho: float, rng: np.random.Generator) -> np.ndarray:
    return rng.standard_normal((n, 1)) * factor_loadings(m, rho) + np.sqrt(1 - abs(rho)) * rng.standard_normal((n, m))


def dependence_words(rho: float) -> str:
    return "independent" if rho == 0 else f"ρ = {rho:g}" if rho > 0 else f"ρ = ±{-rho:g}"


def z_tests(
    signal: Signal, rho: float = 0.0, *, m: int = 40, n_groups: int = 4, sides: int = 1, block: int | None = None
) -> World:
    """The correlation holds between all the tests, or inside each run of ``block``."""

    def draw(n: int, rng: np.random.Generator) -> Studies:
        tests, width = layout(m, signal, n_groups, n), block or m
        z = noise(n * m // width, width, rho, rng).ravel() + signal.mean * ~tests["is_null"].to_numpy()
        return Studies(tests.assign(z=z, p=ndtr(-z) if sides == 1 else 2 * ndtr(-abs(z))))

    dependence = dependence_words(rho) + (f" in blocks of {block}" if block else "")
    return World(f"{m:,} {'two-sided ' * (sides == 2)}z tests, {dependence}, {signal.title}", draw, m, rho != 0)


def worst_dependence(critical_values: np.ndarray, m: int = 40, factor: float = 1.0) -> World:
    """Uniform p-values on which a step-up rule errs as often as any can make it (Guo and Rao, 2008).

    With some chance k of them lie between critical values k - 1 and k, and all the others lie above the last. A rule
    that is too bold errs no more often here, so ``factor`` aims at one whose values are that many times too large.
    """
    edges, ranks = np.append(0, factor * critical_values), np.arange(1, critical_values.size + 1)
    chances = m * np.diff(edges) / ranks

    def draw(n: int, rng: np.random.Generator) -> Studies:
        k = rng.choice(np.append(0, ranks), (n, 1), p=np.append(1 - chances.sum(), chances))
        is_small, uniform = rng.random((n, m)).argsort(axis=1) < k, rng.random((n, m))
        low, high = np.where(is_small, edges[k - 1], edges[-1]), np.where(is_small, edges[k], 1)
        return Studies(layout(m, NO_SIGNAL, 4, n).assign(p=(low + (high - low) * uniform).ravel()))

    aim = f" for {factor:g} α" * (factor != 1)
    return World(f"{m} uniform p-values with the worst dependence{aim}, no signal", draw, m, dependent=True)


def tables(signal: Signal, variant: str = "standard", m: int = 20) -> World:
    def draw(n: int, rng: np.random.Generator) -> Studies:
        tests = layout(m, signal, 4, n)
        size, base = rng.choice([8, 20, 50], len(tests)), rng.uniform(0.02, 0.4, len(tests))
        a, c = rng.binomial(size, base + 0.5 * ~tests["is_null"]), rng.binomial(size, base)
        counts = tests.assign(a=a, b=size - a, c=c, d=size - c)
        seed = {"rng": rng} if variant == "randomized" else {}
        return Studies(counts.mt.fisher_exact("a", "b", "c", "d", variant=variant, **seed))

    kind = "" if variant == "standard" else f", {variant} p"
    return World(f"{m} Fisher tests{kind}, independent, {_count_words(signal, m)}", draw, m)


def binomials(signal: Signal, rho: float = 0.0, m: int = 20) -> World:
    def draw(n: int, rng: np.random.Generator) -> Studies:
        tests = layout(m, signal, 4, n)
        size = np.where(tests["is_null"], rng.integers(3, 60, len(tests)), 60)
        quantile = ndtr(noise(n, m, rho, rng).ravel())
        successes = np.where(tests["is_null"], scipy.stats.binom.ppf(quantile, size, 0.5), size)
        return Studies(tests.assign(k=successes, n=size).mt.binom_test("k", "n", alternative="greater"))

    return World(f"{m} binomial tests, {dependence_words(rho)}, {_count_words(signal, m)}", draw, m, rho != 0)


def _count_words(signal: Signal, m: int) -> str:
    count = signal.placed(np.arange(m), m).sum()
    return f"{count} with a large effect" if count else signal.title
