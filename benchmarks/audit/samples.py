"""Simulated raw data, for permutation tests."""

from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.audit.worlds import Signal, Studies, World, dependence_words, layout, noise

# Given the errors, with a row per sample: the errors in this design, and the arguments of the test.
_Design = Callable[[np.ndarray, np.random.Generator], tuple[np.ndarray, dict[str, Any]]]


def _arms(errors: np.ndarray) -> np.ndarray:
    return np.arange(len(errors)) < len(errors) // 3


def _one_sample(errors: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, dict[str, Any]]:
    return errors * np.linspace(0.5, 1.5, len(errors))[:, None], {}


def _two_samples(errors: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, dict[str, Any]]:
    return errors, {"x": _arms(errors)}


def _heavy_tails(errors: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, dict[str, Any]]:
    return errors * np.sqrt(5 / rng.chisquare(5, errors.shape)), {"x": _arms(errors)}


def _blocks(errors: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, dict[str, Any]]:
    """The blocks differ in mean and in spread, and in their shares of the arms."""
    place = np.arange(len(errors))
    block = place * 2 // len(errors)
    return (errors * (1 + block[:, None]) + 3 * block[:, None]), {"x": (place % 4 == 0) ^ (block == 1), "blocks": block}


def _covariate(errors: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, dict[str, Any]]:
    age = _arms(errors) + rng.standard_normal(len(errors))
    return errors + 2 * age[:, None], {"x": _arms(errors), "covariates": age}


def _unequal_variances(errors: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, dict[str, Any]]:
    """The smaller arm varies more, which is the worst case for a pooled statistic."""
    return errors * np.where(_arms(errors), 3, 1)[:, None], {"x": _arms(errors), "equal_var": False}


_DESIGNS: dict[str, _Design] = {
    "one sample": _one_sample,
    "two samples": _two_samples,
    "two samples with heavy tails": _heavy_tails,
    "confounded blocks": _blocks,
    "a confounding covariate": _covariate,
    "unequal variances": _unequal_variances,
}


def samples(design: str, signal: Signal, rho: float = 0.4, *, n_samples: int = 24, m: int = 20, cell: int = 5) -> World:
    def draw(n: int, rng: np.random.Generator) -> Studies:
        tests = layout(m, signal, m // cell, n)
        errors, arguments = _DESIGNS[design](noise(n_samples * n, m, rho, rng).reshape(n_samples, n * m), rng)
        x = arguments.get("x")
        unit = np.ones(n_samples) / np.sqrt(n_samples) if x is None else x / np.sqrt(n_samples * x.var())
        return Studies(tests, errors + signal.mean * np.outer(unit, ~tests["is_null"]), arguments)

    title = f"{n_samples} samples of {m} features, {design}, {dependence_words(rho)}, {signal.title}"
    return World(title, draw, n_samples * m, rho != 0)
