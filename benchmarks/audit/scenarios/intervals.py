"""The coverage of intervals, and the corrections that integrate the joint t distribution."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

import pdmt  # noqa: F401
from benchmarks.audit.trial import ALPHA, Outcome, Scenario
from pdmt.nulls._joint._contrasts import ContrastNull

_SIZES = np.array([4, 9, 3, 6])
_DF = int(_SIZES.sum()) - _SIZES.size
_PAIRS = np.array([later - earlier for earlier, later in combinations(np.eye(_SIZES.size), 2)])
_CONTRASTS = {"control": _PAIRS[: _SIZES.size - 1], "pairwise": _PAIRS}


def _table(estimates: np.ndarray, se: np.ndarray) -> pd.DataFrame:
    study = np.repeat(np.arange(len(estimates)), estimates.shape[1])
    return pd.DataFrame({"estimate": estimates.ravel(), "se": se.ravel(), "study": study})


def _coverage(result: pd.DataFrame, truth: np.ndarray) -> Outcome:
    low, high = (result[name].to_numpy().reshape(-1, truth.size) for name in ("r_low", "r_high"))
    missed, record = (low > truth) | (high < truth), result.attrs["mt"]["r"]
    shares = missed.sum(axis=1) / np.maximum(1, (~np.isnan(low)).sum(axis=1))
    return Outcome.of(record, shares if record["error_rate"] == "FCR" else missed.any(axis=1))


def _separate(method: str, rho: float, runs: int, rng: np.random.Generator, **options: str) -> Outcome:
    """Effects near the threshold are the worst for selected intervals."""
    truth = np.repeat([0.0, 1.0, 2.5], [10, 5, 5])
    shared = np.sqrt(rho) * rng.standard_normal((runs, 1)) * (-1) ** np.arange(truth.size)
    estimates = truth + shared + np.sqrt(1 - rho) * rng.standard_normal((runs, truth.size))
    table = _table(estimates, np.sqrt(rng.chisquare(12, estimates.shape) / 12))
    arguments = {"df": 12, "alpha": ALPHA, "by": "study", "name": "r"}
    return _coverage(table.mt.intervals("estimate", "se", method, **arguments, **options), truth)


def _groups(verb: str, method: str, kind: str, side: str, runs: int, rng: np.random.Generator) -> Outcome:
    contrasts, means = _CONTRASTS[kind], np.array([0, 0, 0, 3.0 * (method == "maxt")])
    cov = contrasts / _SIZES @ contrasts.T
    scales, truth = np.sqrt(cov.diagonal()), contrasts @ means
    estimates = (means + rng.standard_normal((runs, _SIZES.size)) / np.sqrt(_SIZES)) @ contrasts.T
    table = _table(estimates, np.sqrt(rng.chisquare(_DF, (runs, 1)) / _DF) * scales)
    correlation, df = cov / np.outer(scales, scales), np.full(estimates.shape, float(_DF))
    arguments = {"alpha": ALPHA, "by": "study", "name": "r"}
    arguments["null"] = ContrastNull(correlation[None], np.zeros(runs, int), df, side, kind)
    if verb == "intervals":
        return _coverage(table.mt.intervals("estimate", "se", method, df=_DF, **arguments), truth)
    p = (table["estimate"] / table["se"]).mt.pvalues("t", df=_DF, alternative=side)
    result = p.mt.adjust(method, **{**arguments, "by": table["study"]})
    false = result["r_reject"].to_numpy().reshape(runs, -1) & (truth == 0)
    return Outcome.of(result.attrs["mt"]["r"], false.any(axis=1))


def scenarios() -> Iterator[Scenario]:
    independent, dependent = "20 t estimates, independent", "20 t estimates, ρ = ±0.7"
    for method in ("none", "bonferroni", "sidak", "fcr"):
        yield Scenario("intervals", method, independent, partial(_separate, method, 0.0))
    yield Scenario("intervals", "bonferroni", dependent, partial(_separate, "bonferroni", 0.7), dependent=True)
    for_any = partial(_separate, "fcr", 0.7, dependence="any")
    yield Scenario("intervals", "fcr", dependent, for_any, options="dependence='any'", dependent=True)
    settings = [
        ("dunnett", "control", "greater"),
        ("tukey", "pairwise", "two-sided"),
        ("maxt", "pairwise", "two-sided"),
    ]
    for verb in ("intervals", "adjust"):
        for method, kind, side in settings:
            setting = f"groups of 4, 9, 3 and 6, {kind} contrasts, {side}"
            yield Scenario(verb, method, setting, partial(_groups, verb, method, kind, side), dependent=True)
