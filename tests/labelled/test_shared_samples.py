"""A method that assumes independence must not call its guarantee proven on contrasts that share a group."""

import numpy as np
import pandas as pd
import pytest

import pdmt

TRIAL = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 4)), columns=list("wxyz")).assign(arm=list("abc") * 10)
TEST = TRIAL.mt.test("arm", contrasts="control", control="a")
ON_GRID = TRIAL.to_xarray().mt.test("index", "arm", contrasts="control", control="a")


def guarantee(result):
    return result.mt.summary()["guarantee"].iloc[-1]


@pytest.mark.parametrize(
    "call",
    [
        lambda: TEST.adjust("sidak"),
        lambda: TEST.intervals("fcr"),
        lambda: TEST.results.mt.intervals("estimate", "se", "sidak", df="df"),
        lambda: TEST.posthoc("kr").assign(),
        lambda: ON_GRID.results.mt.adjust("p", "bky", dim="contrast"),
        lambda: TEST.results.mt.combine("p", "fisher", by="feature").mt.adjust("holm"),
    ],
)
def test_contrasts_in_one_family_weaken_the_claim(call):
    with pytest.warns(pdmt.PdmtWarning, match="share their samples"):
        assert guarantee(call()) == "heuristic"


def test_contrasts_that_are_kept_apart_do_not():
    labels = TEST.results.index.get_level_values("contrast")
    for result in (
        TEST.adjust("sidak", by="contrast"),
        TEST.adjust("sidak", where=labels == labels[0]),
        TEST.intervals("fcr", dependence="any"),
        ON_GRID.adjust("sidak", dim="feature"),
        TRIAL.query("arm != 'c'").mt.test("arm", contrasts="pairwise").adjust("sidak"),
    ):
        assert guarantee(result) == "finite-sample"
