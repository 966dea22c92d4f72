"""Tests or weights that were chosen by the size of the observed effects."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pdmt

RNG = np.random.default_rng(0)
VALUES, GROUPS = RNG.normal(size=(8, 1000)) * RNG.lognormal(0, 0.3, 1000), np.arange(8) % 2
TESTS = pd.DataFrame(VALUES).mt.test(GROUPS)
OURS = TESTS.results
THEIRS = pd.DataFrame({"logFC": OURS["estimate"].to_numpy(), "pvalue": OURS["p"].to_numpy()})


def warns(text):
    return pytest.warns(pdmt.PdmtWarning, match=text)


CHOICES = {
    "size": lambda effect: {"where": effect.abs() > 1},
    "plain array": lambda effect: {"where": np.abs(effect.to_numpy()) > 1},
    "one side": lambda effect: {"where": effect > 1},
    "weights": lambda effect: {"weights": effect.abs()},
    "families": lambda effect: {"by": effect.abs() > 1},
    "covariate": lambda effect: {"method": "ihw", "covariate": effect, "rng": 0},
}


@pytest.mark.parametrize("choose", CHOICES.values(), ids=CHOICES)
def test_our_own_estimate_voids_the_guarantee_and_another_is_suspect(choose):
    with warns("from their effects, so no error rate"):
        result = TESTS.adjust(**choose(OURS["estimate"]))
    assert result.mt.summary()["guarantee"].iloc[-1] == "none"
    with warns("or of their effects"):
        THEIRS.mt.adjust(**choose(THEIRS["logFC"]))
    THEIRS.mt.adjust(**choose(THEIRS["logFC"]), scale="p")


def test_the_name_tells_where_the_effects_are_not_at_hand():
    with warns("or of their effects"):
        OURS["p"].mt.adjust(where=OURS["estimate"].abs() > 1)
    tests = xr.DataArray(VALUES, dims=["sample", "gene"]).chunk(gene=500).mt.test("sample", GROUPS)
    with warns("or of their effects"):
        tests.adjust(where=abs(tests.results["estimate"]) > 1).compute()


def test_a_table_that_was_filtered_by_fold_change():
    kept = THEIRS[THEIRS["logFC"].abs() > 0.7]
    with warns("No 'logFC' is nearer to 0 than about 0.7"):
        kept.mt.adjust()
    kept.mt.adjust(n_tests=1000)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"where": OURS["estimate"] > 0},
        {"by": np.sign(OURS["estimate"])},
        {"where": OURS["estimate"].notna()},
        {"where": VALUES.var(axis=0) > 1},
        {"weights": RNG.random(1000)},
        {"where": OURS["estimate"].abs() > 1, "n_tests": 1000},
    ],
)
def test_choices_that_keep_the_guarantee(arguments):
    assert TESTS.adjust(**arguments).mt.summary()["guarantee"].iloc[-1] == "finite-sample"


@pytest.mark.parametrize("n_endpoints", [8, 20, 50])
def test_sets_fixed_in_advance_whose_effects_do_not_overlap(n_endpoints):
    rng, dose = np.random.default_rng(0), np.repeat([0, 1, 2], 200)
    trial = pd.DataFrame(rng.normal(size=(600, n_endpoints)) + np.array([0, 0.1, 1.5])[dose, None])
    tests = trial.mt.test(dose, contrasts="control")
    is_high = tests.results.index.get_level_values("contrast") == "2 - 0"
    units = pd.DataFrame(VALUES[:, : 2 * n_endpoints] * np.repeat([1, 1e6], n_endpoints)).mt.test(GROUPS)
    for result in (
        tests.adjust("holm", by="contrast"),
        tests.intervals(by="contrast"),
        tests.adjust("holm", where=is_high, scale="p"),
        units.adjust(where=np.arange(2 * n_endpoints) >= n_endpoints),
    ):
        assert result.mt.summary()["guarantee"].iloc[-1] == "finite-sample"


def test_the_effects_of_another_study_and_infinite_ones():
    both = THEIRS.rename(columns={"pvalue": "p_discovery"}).assign(p_replication=RNG.random(1000))
    both.mt.adjust("p_replication", weights=both["logFC"].abs())
    both[both["logFC"].abs() > 0.7].mt.adjust("p_replication")
    THEIRS.assign(logFC=THEIRS["logFC"].mask(THEIRS.index < 3, np.inf)).mt.adjust(weights=RNG.random(1000))
