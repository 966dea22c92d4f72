"""Seeded simulations of the coarse-to-fine methods."""

import numpy as np
import pytest

from pdmt.procedures._engine import _totals
from tests.support.cells import METHODS, SETTINGS, Setting
from tests.support.rates import assert_rate_holds

ALPHA = 0.3
pytestmark = pytest.mark.filterwarnings("ignore:Nothing was found")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", SETTINGS)
def test_error_rate_holds(name, method):
    setting = SETTINGS[name]
    n_resamples = int(sum(setting.sizes) / (0.45 * ALPHA))
    n_resamples = n_resamples if method == "ctf_bonferroni" else min(n_resamples, 499)
    errors, power = setting.run(method, 90, n_resamples, alpha=ALPHA, **setting.options(method))
    assert_rate_holds(errors, ALPHA)
    assert power > 0.9


@pytest.mark.parametrize(
    ("method", "common", "options"), [("ctf_bh", 0.0, {}), ("ctf_bh", 0.5, {}), ("ctf_gaussian", 0.0, {"null": None})]
)
def test_the_estimate_of_j_is_rarely_too_small(method, common, options, monkeypatch):
    """J is 12, and alpha = 0.9 makes epsilon large enough to measure."""
    estimates = []
    monkeypatch.setattr(_totals, "_shrunk", estimates.extend)
    Setting([6, 6] + [1, 2, 3] * 10, n_active=2, common=common).run(method, 400, 99, alpha=0.9, t0=0.25, **options)
    too_small = np.array(estimates) < 12
    assert_rate_holds(too_small, 0.09)
    assert np.median(estimates) < 24 and (common or too_small.any())
