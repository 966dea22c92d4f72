"""Clean data raise no warning. The notebooks, the examples and the audit are held to that by their own tests."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pdmt
from benchmarks.studies.false_alarms import WORLDS, count_alarms
from tests.support.shared import read_shared

pytestmark = pytest.mark.filterwarnings("error::pdmt.PdmtWarning")


def amnesia():
    counts = read_shared("data/amnesia.csv").set_axis(["drug", "a", "b"], axis=1)
    counts = counts.assign(c=counts["a"].sum() - counts["a"], d=counts["b"].sum() - counts["b"])
    return counts.mt.fisher_exact("a", "b", "c", "d", alternative="greater")["p"]


def methylation(name):
    counts = read_shared(f"data/{name}").set_axis(["id", "k", "l"], axis=1).eval("n = k + l")
    return counts.query("0 < n <= 1000").mt.binom_test("k", "n")["p"]


def golub():
    levels = read_shared("data/golub_expression.csv.gz").select_dtypes("number").T
    return levels.mt.test(read_shared("data/golub_classes.csv")["label"].to_numpy()[-len(levels) :]).results["p"]


def licorice():
    trial = read_shared("data/licorice_gargle.csv")
    return trial.dropna().mt.test("treat", features=list(trial)[-10:], ranks=True).results["p"]


def dystonia():
    visits = read_shared("data/cdystonia.csv").pivot(index=["site", "id", "treat"], columns="week", values="twstrs")
    return visits.dropna().mt.test(visits.dropna().index.get_level_values("treat").astype(str)).results["p"]


CLEAN = {
    "amnesia": amnesia,
    "lister": lambda: methylation("listerdata.csv"),
    "arabidopsis": lambda: methylation("arabidopsis_full.csv.gz"),
    "hedenfalk": lambda: read_shared("data/hedenfalk.csv")["p"],
    "regenie": lambda: 10 ** -read_shared("data/example.regenie", sep=" ")["LOG10P"].rename("p"),
    "golub": golub,
    "licorice": licorice,
    "dystonia": dystonia,
    "1995": lambda: pdmt.datasets.benjamini_hochberg_1995()["p"],
    "gaussian": lambda: pdmt.simulate.gaussian(2500, pi0=0.1, rng=0)["p"],
    "voxels": lambda: pdmt.simulate.voxels((12, 12), rng=0).mt.test("subject").results["p"],
}


@pytest.mark.parametrize("name", CLEAN)
def test_clean_data(name):
    p = CLEAN[name]()
    # Also as they come from a file, with no origin to speak for them.
    bare = xr.DataArray(p.values, dims=p.dims) if isinstance(p, xr.DataArray) else pd.Series(p.to_numpy())
    for data, scale in ((p, {}), (bare, {}), (-np.log10(np.maximum(bare, 1e-300)), {"scale": "neglog10"})):
        assert data.mt.adjust(**scale).mt.summary()["guarantee"].iloc[-1] != "none"
        assert data.mt.posthoc(**scale).bound().size == p.count()
        assert 0 < data.mt.pi0(**scale) <= 1
        assert data.mt.combine(**scale) >= 0


def test_clean_simulations():
    rng = np.random.default_rng(0)
    alarms, calls = np.sum([count_alarms(draw, m, 3, rng) for draw in WORLDS.values() for m in (3, 20, 900)], axis=0)
    assert alarms <= 0.005 * calls
    assert count_alarms(lambda rng, m: rng.random(m) / 20, 100, 1, rng) == (4, 4)
