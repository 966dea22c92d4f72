"""What the spatial methods need of every built-in statistic."""

import numpy as np
import pandas as pd
import pytest

import pdmt  # noqa: F401

GENERATOR = np.random.default_rng(0)
DATA = pd.DataFrame(GENERATOR.normal(size=(18, 40)))
TWO, THREE, AGE = np.arange(18) < 7, np.array(list("abc") * 6), GENERATOR.normal(size=18)
DESIGNS = {
    "one sample": {},
    "two groups": {"x": TWO, "alternative": "less"},
    "covariate": {"x": TWO, "covariates": AGE, "alternative": "greater"},
    "F": {"x": THREE},
    "Welch": {"x": TWO, "equal_var": False},
}


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_draw_0_is_the_statistic_and_the_critical_value_gives_its_p(design):
    test = DATA.mt.permutation_test(**design, n_resamples=50, rng=0)
    draws, results = test.null._every, test.results
    statistics = draws.signed_statistics(range(51))
    np.testing.assert_allclose(statistics[0], results["statistic"], rtol=1e-9)
    np.testing.assert_allclose(draws.signed_statistics(np.array([7, 3])), statistics[[7, 3]], rtol=1e-9)
    oriented = draws.oriented(statistics[0].copy())
    for feature in (0, 11, 39):
        assert draws.critical_statistics(results["p"][feature])[feature] == pytest.approx(oriented[feature], rel=1e-6)
