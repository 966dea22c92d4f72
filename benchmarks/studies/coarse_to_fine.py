"""The simulations behind docs/coarse-to-fine.md: ``python -m benchmarks.studies.coarse_to_fine [STUDY]``.

``settings`` (seconds) and ``methods`` (a quarter of an hour) follow Table 2.1 of Lahouel (2018): 10,000 Gaussian
features in cells of 25, 300 samples, and a trait that is the sum of 20 features and noise. ``rates`` takes minutes.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import special, stats

import pdmt  # noqa: F401
from pdmt.procedures._coarse_to_fine._gaussian import joint_tail
from tests.support.cells import METHODS, SETTINGS

N_CELLS, CELL_SIZE, N_SAMPLES, N_SIGNALS, ALPHA = 400, 25, 300, 20, 0.1
M = N_CELLS * CELL_SIZE
CELLS = np.arange(M) // CELL_SIZE


def signals(per_cell: int) -> np.ndarray:
    return (N_SIGNALS // per_cell > CELLS) & (np.arange(M) % CELL_SIZE < per_cell)


def repetition(per_cell: int, seed: int) -> dict[str, int]:
    """The true discoveries of each method on one data set."""
    generator, is_signal = np.random.default_rng(seed), signals(per_cell)
    # The signals and the trait are the same however they are clustered.
    values = np.empty((N_SAMPLES, M))
    values[:, is_signal] = generator.standard_normal((N_SAMPLES, N_SIGNALS))
    values[:, ~is_signal] = generator.standard_normal((N_SAMPLES, M - N_SIGNALS))
    trait = values[:, is_signal].sum(axis=1) + generator.standard_normal(N_SAMPLES)
    few, many = (pd.DataFrame(values).mt.permutation_test(trait, n_resamples=n, rng=0) for n in (999, 10**6))
    tuning = {"effect_size": np.sqrt(N_SAMPLES / (N_SIGNALS + 1)), "cluster_size": 5}
    common = {"alpha": ALPHA, "name": "r"}
    results = {
        "holm": few.adjust("holm", **common),
        "ctf_bonferroni": many.adjust("ctf_bonferroni", groups=CELLS, **common),
        "ctf_gaussian": few.adjust("ctf_gaussian", groups=CELLS, **common),
        "ctf_gaussian, tuned": few.adjust("ctf_gaussian", groups=CELLS, **tuning, **common),
        "maxt": few.adjust("maxt", **common),
        "ctf_adapted": few.adjust("ctf_adapted", groups=CELLS, **common),
    }
    return {name: int(result["r_reject"][is_signal].sum()) for name, result in results.items()}


def summary(found: pd.DataFrame) -> pd.Series:
    """Mean discoveries, and their ratio to those of the method's plain counterpart with its standard error."""
    cells = {}
    for name, counts in found.items():
        base = found["maxt" if name in ("maxt", "ctf_adapted") else "holm"]
        ratio = counts.mean() / base.mean()
        cells[name] = f"{counts.mean():.1f} ({ratio:.2f} ± {(counts - ratio * base).sem() / base.mean():.2f})"
    return pd.Series(cells)


def methods(n_repetitions: int = 30) -> pd.DataFrame:
    """The methods themselves, with their defaults. A repetition takes a million permutations."""
    runs = {k: pd.DataFrame([repetition(k, seed) for seed in range(n_repetitions)]) for k in (1, 5)}
    return pd.DataFrame({per_cell: summary(found) for per_cell, found in runs.items()})


def _nominal_scores(per_cell: int, n_repetitions: int) -> np.ndarray:
    """Repetitions × tests: the χ² quantile of each test's p-value."""
    generator = np.random.default_rng(0)
    features = generator.standard_normal((n_repetitions, N_SIGNALS, N_SAMPLES))
    trait = features.sum(axis=1, keepdims=True) + generator.standard_normal((n_repetitions, 1, N_SAMPLES))
    r = (stats.zscore(features, axis=2) * stats.zscore(trait, axis=2)).mean(axis=2)
    scores = generator.standard_normal((n_repetitions, M)) ** 2
    scores[:, signals(per_cell)] = special.chdtri(1, special.betainc(N_SAMPLES / 2 - 1, 0.5, 1 - r**2))
    return scores


def settings(n_repetitions: int = 1000) -> pd.DataFrame:
    """The rule of ctf_bonferroni with χ² tails for permutation p-values, which makes many settings affordable."""
    level, rows = 0.45 * ALPHA, {}
    for per_cell in (1, 2, 4, 5, 20):
        scores, is_signal = _nominal_scores(per_cell, n_repetitions), signals(per_cell)
        cell_p = special.chdtrc(CELL_SIZE, scores.reshape(-1, N_CELLS, CELL_SIZE).sum(axis=2))
        # Stepping down from 10,000 tests gains next to nothing.
        holm = (scores[:, is_signal] >= special.chdtri(1, ALPHA / M)).sum()
        for t0, share in ((0.25, 1), (0.25, 0.25), (0.1, 1), (0.1, 0.25), (0.1, 0.1), (0.05, 0.25), (0.05, 0.1)):
            n_clear, threshold = (cell_p > t0).sum(axis=1), share * np.sqrt(level / M)
            j = np.maximum(1, M - CELL_SIZE * (n_clear + stats.binom.ppf(ALPHA / 10, n_clear, t0)))
            reject = (scores >= special.chdtri(1, level / j)[:, None]) & (cell_p <= threshold)[:, CELLS]
            cell = np.maximum(special.chdtri(CELL_SIZE, threshold), scores[reject])
            reject[reject] = joint_tail(CELL_SIZE, cell, scores[reject]) <= level / M
            rows[t0, share, per_cell] = {
                "ratio to Holm": reject[:, is_signal].sum() / holm,
                "FWER": reject[:, ~is_signal].any(axis=1).mean(),
                "zero assumption holds": (cell_p[:, : N_SIGNALS // per_cell] <= t0).all(axis=1).mean(),
                "j": j.mean(),
            }
    return pd.DataFrame(rows).T.rename_axis(["t0", "share of theta", "signals per cell"]).unstack().round(3)


def rate(name: str, method: str, n_repetitions: int = 500) -> float:
    setting = SETTINGS[name]
    n_resamples = max(1999, int(sum(setting.sizes) / (0.45 * ALPHA)) * (method == "ctf_bonferroni"))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Nothing was found")
        return setting.run(method, n_repetitions, n_resamples, alpha=ALPHA, **setting.options(method))[0].mean()


def rates() -> pd.DataFrame:
    """The error rate that each method controls, in small settings."""
    return pd.DataFrame({name: {method: rate(name, method) for method in METHODS} for name in SETTINGS}).round(3)


if __name__ == "__main__":
    for study in sys.argv[1:] or ["settings", "methods", "rates"]:
        print({"settings": settings, "methods": methods, "rates": rates}[study]().to_string())
