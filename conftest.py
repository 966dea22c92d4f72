"""Set-up shared by the tests and by the examples in docstrings and docs."""

import os
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

import pdmt
from pdmt.labelled._record import _origins
from pdmt.procedures._engine import _catalogue

os.environ.setdefault("MPLBACKEND", "agg")
settings.register_profile(
    "seeded",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# Hypothesis also draws constants from whichever of our modules are loaded, so examples would depend on the test order.
if hasattr(providers, "_get_local_constants"):
    providers._get_local_constants = lambda: providers._local_constants


@pytest.fixture(autouse=True)
def _example_setting(request, doctest_namespace, monkeypatch):
    """Examples get the usual imports, and a scratch folder for what they write. No figure outlives its test."""
    if isinstance(request.node, pytest.DoctestItem):
        doctest_namespace.update(np=np, pd=pd, xr=xr, pdmt=pdmt)
        monkeypatch.chdir(request.getfixturevalue("tmp_path"))
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(autouse=True)
def _own_catalogue(monkeypatch):
    """A method that one test registers must not reach the next."""
    for verb in _catalogue.MODULES_OF_VERB:
        _catalogue._load(verb)
    monkeypatch.setattr(_catalogue, "_BY_SPELLING", dict(_catalogue._BY_SPELLING))


@pytest.fixture(autouse=True)
def no_mid_pvalues_were_made():
    """No test may depend on which ran before it."""
    _origins._UNGUARANTEED.clear()
