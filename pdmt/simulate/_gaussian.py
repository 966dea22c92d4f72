"""Equicorrelated Gaussian test statistics."""

import numpy as np
import pandas as pd

from pdmt._checks import check_alternative, check_count, check_number, check_seed, check_share
from pdmt._types import Alternative, Seed
from pdmt.models._tails import tail_pvalues


def gaussian(
    n_tests: int = 1000,
    *,
    pi0: float = 0.9,
    effect: float = 3.0,
    rho: float = 0.0,
    n_families: int = 1,
    alternative: Alternative = "two-sided",
    rng: Seed = None,
) -> pd.DataFrame:
    """Draw z statistics of variance 1, with their p-values and their truth.

    Parameters
    ----------
    n_tests : int
        The size of each family.
    pi0 : float
        The share of true nulls, rounded to whole tests. The signals come first in each family.
    effect : float
        The mean of a signal.
    rho : float
        The correlation, from 0 to 1, of any two statistics in a family.
    n_families : int
        Independent repetitions, for use with ``by="family"``.
    alternative : {"two-sided", "greater", "less"}
        The side of the p-values.
    rng : int or Generator, optional
        The seed used is kept in ``attrs["rng"]``.

    Returns
    -------
    DataFrame
        Indexed by ``test``, with ``family``, ``z``, ``p`` and ``is_null``.

    Examples
    --------
    >>> tests = pdmt.simulate.gaussian(1000, pi0=0.8, rng=0)
    >>> int(tests["is_null"].sum())
    800
    >>> bool(tests.mt.adjust().query("p_bh_reject")["is_null"].mean() < 0.1)
    True
    """
    m, n_families = check_count("n_tests", n_tests, 0), check_count("n_families", n_families)
    effect, rho = check_number("effect", effect), check_share("rho", rho)
    n_signals = m - round(check_share("pi0", pi0) * m)
    alternative, seed = check_alternative(alternative), check_seed("rng", rng)
    generator = np.random.default_rng(seed)
    means = np.where(np.arange(m) < n_signals, effect, 0.0)
    common, own = generator.standard_normal((n_families, 1)), generator.standard_normal((n_families, m))
    z = (means + np.sqrt(rho) * common + np.sqrt(1 - rho) * own).reshape(-1)
    columns = {
        "family": np.repeat(np.arange(n_families), m),
        "z": z,
        "p": tail_pvalues(z, "z", (), alternative),
        "is_null": np.tile(means == 0, n_families),
    }
    table = pd.DataFrame(columns).rename_axis("test")
    table.attrs["rng"] = seed
    return table
