"""Groups of one-sided Gaussian tests, as in the simulations of Durand (2018), 2.6."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

# For tests that learn weights from small families on purpose.
ALLOWS_FEW_DISCOVERIES = pytest.mark.filterwarnings("ignore:There are fewer than 1/alpha discoveries")


@dataclass
class Outcome:
    """A value per repetition."""

    fdp: np.ndarray
    n_true: np.ndarray


def grouped_tests(sizes, pi0, effects, n_families=1, rng=0):
    groups = np.repeat(np.arange(len(sizes)), sizes)
    shares = np.broadcast_to(pi0, len(sizes))
    is_null = np.concatenate([np.arange(size) < round(size * share) for size, share in zip(sizes, shares, strict=True)])
    means = np.where(is_null, 0.0, np.broadcast_to(effects, len(sizes))[groups])
    z = means + np.random.default_rng(rng).standard_normal((n_families, groups.size))
    return pd.DataFrame(
        {
            "family": np.repeat(np.arange(n_families), groups.size),
            "group": np.tile(groups, n_families),
            "is_null": np.tile(is_null, n_families),
            "p": ndtr(-z).reshape(-1),
        }
    )


def outcome(tests, method, **options):
    if method not in ("bh", "holm", "mwbh", "bonferroni"):
        options = {"groups": "group", **options}
    result = tests.mt.adjust("p", method, by="family", name="r", adjusted=False, **options)
    shape = (tests["family"].iloc[-1] + 1, -1)
    reject, is_null = (result[column].to_numpy().reshape(shape) for column in ("r_reject", "is_null"))
    return Outcome((reject & is_null).sum(axis=1) / np.maximum(reject.sum(axis=1), 1), (reject & ~is_null).sum(axis=1))
