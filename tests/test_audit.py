"""The audit covers the catalogue, and can fail. ``python -m benchmarks.audit`` runs it in full."""

import numpy as np
import pytest

import pdmt
from benchmarks.audit.scenarios import by_module

SCENARIOS = [scenario for module in by_module().values() for scenario in module]


@pytest.mark.parametrize("verb", ["adjust", "posthoc"])
def test_every_entry_has_scenarios(verb):
    assert set(pdmt.methods(verb).index) <= {each.method for each in SCENARIOS if each.verb == verb}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda each: f"{each.verb}-{each.method}")
def test_every_scenario_runs(scenario):
    assert scenario.simulate(2, np.random.default_rng(0)).losses.shape == (2,)
