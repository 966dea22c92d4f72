"""A bound fails for some set exactly when it fails for the set of all true nulls."""

import numpy as np
import pytest

import pdmt
from pdmt.procedures._engine._catalogue import lookup
from pdmt.procedures._engine._family import Family, Groups
from tests.support.rates import assert_rate_holds

ALPHA = 0.2
TREE = Groups((np.zeros(40, int), np.arange(40) // 20), ([0], [0, 1]), ("all", "half"))


def failures(method, m, n_draws, pi0, rho, **given):
    draws = pdmt.simulate.gaussian(m, pi0=pi0, rho=rho, n_families=n_draws, alternative="greater", rng=0)
    chosen, nulls = lookup(method, "posthoc"), np.flatnonzero(draws["is_null"][:m])
    options = chosen.checked_options(given)
    fits = (chosen.function(Family(p[None], ALPHA, m), **options) for p in draws["p"].to_numpy().reshape(-1, m))
    return np.array([fit.bound.max_false(nulls) < nulls.size for fit in fits])


@pytest.mark.parametrize("pi0", [1.0, 0.6])
@pytest.mark.parametrize(
    ("method", "rho", "options"),
    [
        ("bonferroni", 0.3, {}),
        ("simes", 0.0, {}),
        ("ari", 0.0, {}),
        ("ari", 0.5, {}),
        ("ari", 0.5, {"dependence": "any"}),
        ("kr", 0.0, {}),
        ("closed", 0.0, {}),
        ("closed", 0.3, {"local_test": "bonferroni"}),
        ("dkw", 0.0, {"groups": TREE}),
        ("regional_holm", 0.3, {"groups": TREE}),
        ("hybrid", 0.0, {"groups": TREE}),
    ],
)
def test_the_joint_error_rate_holds(method, rho, options, pi0):
    errors = failures(method, 40, 400, pi0, rho, **options)
    assert_rate_holds(errors, ALPHA)
    assert errors.any()


@pytest.mark.parametrize(("rho", "ratio"), [(0, 1.00), (0.1, 0.89), (0.2, 0.73), (0.4, 0.46), (0.8, 0.39)])
def test_table_1_of_blanchard_neuvial_and_roquain(rho, ratio):
    rate = ratio * ALPHA
    # Their figures come from 1,000 draws, and ours from 3,000.
    standard_error = np.sqrt(rate * (1 - rate) * (1 / 1000 + 1 / 3000))
    assert abs(failures("simes", 1000, 3000, 1.0, rho).mean() - rate) < 3 * standard_error
