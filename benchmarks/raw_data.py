"""Tests of raw data, and the designs of permutation tests. Each of our calls goes from the table to its results."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import stats

import pdmt  # noqa: F401
from benchmarks.harness import Case

TITLE = "From raw data"
N_SAMPLES, N_FEATURES, N_DRAWS = 100, 20_000, 1000
SIZE = "100 × 20,000"
# The peers that loop over the features get only this many, and SciPy's permutation test this many draws.
_PEER_FEATURES, _PEER_DRAWS = 500, 100


def _table(n_samples: int, n_features: int, share_missing: float = 0.0) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    values = rng.standard_normal((n_samples, n_features))
    values[rng.random(values.shape) < share_missing] = np.nan
    return pd.DataFrame(values)


def _arms(table: pd.DataFrame) -> np.ndarray:
    return np.arange(len(table)) % 2


def _covariates(table: pd.DataFrame, count: int) -> np.ndarray:
    return np.random.default_rng(1).standard_normal((len(table), count))


def _tested(table: pd.DataFrame, **design: Any) -> pd.DataFrame:
    return table.mt.test(_arms(table), **design).results


def _permuted(table: pd.DataFrame, x: Any, method: str = "maxt", **design: Any) -> Any:
    test = table.mt.permutation_test(x, n_resamples=N_DRAWS - 1, rng=0, **design)
    return test.adjust() if method == "maxt" else test.posthoc(method)


def _two_groups(test: Any, values: np.ndarray, **options: Any) -> Any:
    return test(values[1::2], values[::2], **options)


def _loop(values: np.ndarray, matrix: np.ndarray) -> list[float]:
    return [sm.OLS(each, matrix, missing="drop").fit().pvalues[1] for each in values.T]


def _scipy_maxt(values: np.ndarray) -> Any:
    def t(first: np.ndarray, second: np.ndarray, axis: int) -> np.ndarray:
        variance = first.var(axis) / first.shape[axis] + second.var(axis) / second.shape[axis]
        return np.abs(first.mean(axis) - second.mean(axis)) / np.sqrt(variance)

    groups = (values[1::2], values[::2])
    null = stats.permutation_test(groups, t, n_resamples=_PEER_DRAWS, batch=10, vectorized=True).null_distribution
    return null.max(axis=1)


def _products(values: np.ndarray, n_rows: int = 1) -> None:
    """``n_rows`` rows of a design per draw times the data, on every core and into one buffer."""
    buffer = np.empty((50, values.shape[1]))
    for rows in np.random.default_rng(0).choice([-1.0, 1.0], (n_rows * N_DRAWS // 50, 50, len(values))):
        np.matmul(rows, values, out=buffer)


def _parametric_cases() -> Iterator[Case]:
    whole, gaps, large = _table(N_SAMPLES, N_FEATURES), *(_table(N_SAMPLES, k * N_FEATURES, 0.05) for k in (1, 10))
    few, covariates = gaps.to_numpy()[:, :_PEER_FEATURES], _covariates(whole, 2)
    matrix = np.column_stack([np.ones(N_SAMPLES), _arms(whole), covariates])
    peer = partial(_two_groups, stats.ttest_ind, whole.to_numpy())
    yield Case(f"t tests, {SIZE}", partial(_tested, whole), "SciPy", peer, within_times=2)
    for work, design, peer_name, peer, target in (
        ("t tests", {}, "SciPy", partial(_two_groups, stats.ttest_ind, few, nan_policy="omit"), 50),
        ("Two covariates", {"covariates": covariates}, "a loop over statsmodels", partial(_loop, few, matrix), 40),
        ("Rank tests", {"ranks": True}, "SciPy", partial(_two_groups, stats.mannwhitneyu, few, nan_policy="omit"), 15),
    ):
        yield Case(
            f"{work}, {SIZE}, 5% missing",
            partial(_tested, gaps, **design),
            peer_name,
            peer,
            peer_scale=N_FEATURES / _PEER_FEATURES,
            times_as_fast=target,
            tenfold=partial(_tested, large, **design),
            most_growth=12,
        )


def _permutation_cases() -> Iterator[Case]:
    tall = _table(90_000, 3)
    ours, peer = partial(_permuted, tall, _arms(tall)), partial(_scipy_maxt, tall.to_numpy())
    scale = N_DRAWS / _PEER_DRAWS
    yield Case("maxT, 90,000 × 3 × 1,000 draws", ours, "SciPy's `permutation_test`", peer, scale, times_as_fast=4)
    pairs = _table(60, N_FEATURES)
    yield Case(
        "maxT, 30 pairs through `blocks=` × 20,000",
        partial(_permuted, pairs, _arms(pairs), blocks=np.arange(60) // 2),
        "pdmt on the differences",
        partial(_permuted, pd.DataFrame(pairs.to_numpy()[1::2] - pairs.to_numpy()[::2]), None),
        within_times=2,
    )
    wide, size = _table(30, 50_000), "30 × 50,000 × 1,000 draws"
    values, x = np.ascontiguousarray(wide), _arms(wide)
    one_row = ("the bare products of one row per draw", partial(_products, values))
    adjusted = partial(_permuted, wide, x, covariates=_covariates(wide, 3))
    yield Case(f"maxT, three covariates, {size}", adjusted, *one_row, within_times=4)
    gaps = _table(30, 5000, 0.05)
    for title, method in (("maxT", "maxt"), ("Linear calibration", "linear")):
        ours, peer = (
            partial(_permuted, gaps, x, method, nan_policy="omit"),
            partial(_permuted, _table(30, 5000), x, method),
        )
        yield Case(f"{title}, 5% missing, 30 × 5,000", ours, "complete data", peer)


def cases() -> Iterator[Case]:
    yield from _parametric_cases()
    yield from _permutation_cases()
