"""Approximate tests far in the tail: where they fail, and that a correction which goes there says so."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pdmt

ROUGH = "too small below about"


def groups(*sizes):
    return pd.Categorical(np.repeat(range(len(sizes)), sizes))


def noise(n, m, sd=1.0, share_of_zeros=0.0):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(n, m)) * np.reshape(sd, (-1, 1))
    return np.where(rng.random((n, m)) < share_of_zeros, 0, np.abs(values)) if share_of_zeros else values


CASES = {
    "Welch, unequal groups": ({"x": groups(4, 12), "equal_var": False}, {}),
    "Welch, unequal variances": ({"x": groups(5, 5), "equal_var": False}, {"sd": np.repeat([3, 1], 5)}),
    "Welch's F": ({"x": groups(5, 5, 5, 5), "equal_var": False}, {"sd": np.repeat([3, 1, 1, 1], 5)}),
    "Spearman, 8": ({"x": np.arange(8.0), "ranks": True}, {}),
    "Spearman, 15": ({"x": np.arange(15.0), "ranks": True}, {}),
    "Mann–Whitney, mostly zeros": ({"x": groups(6, 54), "ranks": True}, {"share_of_zeros": 0.8}),
}


def null_table(design, data, m):
    table = pd.DataFrame(noise(len(design["x"]), m, **data))
    return table.loc[:, table.any()]


def with_a_hit(design, data, m):
    table = null_table(design, data, m)
    return table.assign(hit=100 * np.sort(pd.Series(design["x"]).astype(float)) + np.linspace(0.1, 0.2, len(table)))


@pytest.mark.parametrize(("design", "data"), CASES.values(), ids=CASES)
def test_the_recorded_level_is_where_true_nulls_are_rejected_too_often(design, data):
    results = null_table(design, data, 150_000).mt.test(**design).results
    level = results.attrs["mt_origin"]["p"]["rough_below"]
    assert (results["p"] <= level / 2).mean() > 1.3 * level / 2
    assert (results["p"] <= 10 * level).mean() < 1.6 * 10 * level


@pytest.mark.parametrize(("design", "data"), CASES.values(), ids=CASES)
def test_a_correction_that_goes_there_warns_and_its_paragraph_says_so(design, data):
    tests = with_a_hit(design, data, 1000).mt.test(**design)
    for call in (lambda: tests.posthoc("simes"), lambda: tests.results["p"].mt.adjust("bh")):
        with pytest.warns(pdmt.PdmtWarning, match=ROUGH):
            call()
    assert ROUGH in tests.adjust("holm", scale="p").mt.report().methods
    assert ROUGH not in tests.adjust("none").mt.report().methods
    assert ROUGH not in with_a_hit(design, data, 1).mt.test(**design).adjust("holm").mt.report().methods


@pytest.mark.parametrize(
    ("design", "data"),
    [
        ({"x": groups(5, 5), "equal_var": False}, {}),
        ({"x": groups(20, 10), "equal_var": False}, {"sd": np.repeat([3, 1], [20, 10])}),
        ({"x": groups(4, 12)}, {}),
        ({"x": groups(6, 54), "ranks": True}, {}),
        ({"x": groups(30, 30), "ranks": True}, {"share_of_zeros": 0.8}),
        ({"x": np.arange(60.0), "ranks": True}, {}),
    ],
)
def test_an_accurate_test_passes(design, data):
    result = with_a_hit(design, data, 1000).mt.test(**design).adjust("holm")
    assert result.loc["hit", "p_holm_reject"] and ROUGH not in result.mt.report().methods


def test_many_discoveries_raise_the_threshold_of_the_fdr_out_of_the_tail():
    x = groups(11, 27)
    table = pd.DataFrame(noise(38, 3000) + 2 * np.outer(x.codes, np.arange(3000) < 500))
    tests = table.mt.test(x, equal_var=False)
    assert ROUGH not in tests.adjust("bh").mt.report().methods
    for call in (lambda: tests.adjust("holm"), tests.intervals):
        with pytest.warns(pdmt.PdmtWarning, match=ROUGH):
            call()


def test_every_way_to_those_p_values_warns_and_the_draws_do_not():
    x = groups(8, 16)
    table = with_a_hit({"x": x}, {"sd": np.repeat([3, 1], [8, 16])}, 1000)
    permuted = table.mt.permutation_test(x, equal_var=False, n_resamples=99, rng=0)
    assert ROUGH not in permuted.adjust("maxt").mt.report().methods
    lazy = xr.DataArray(noise(16, 1000), dims=["sample", "gene"]).chunk(gene=500)
    ranked = pd.DataFrame(noise(12, 40)).assign(twin=lambda frame: frame[0])
    for call in (
        lambda: permuted.adjust("holm"),
        lambda: table.mask(noise(24, 1001) > 2).mt.test(x, equal_var=False).adjust("holm"),
        lambda: lazy.mt.test("sample", groups(4, 12), equal_var=False).adjust("holm"),
        lambda: ranked.mt.correlate("spearman").mt.adjust("p", "holm"),
    ):
        with pytest.warns(pdmt.PdmtWarning, match=ROUGH):
            call()


def test_lazy_data_warn_of_what_their_record_cannot_know():
    def lazily(values, x, **design):
        return xr.DataArray(values, dims=["sample", "gene"]).chunk(gene=500).mt.test("sample", x, **design).results

    with pytest.warns(pdmt.PdmtWarning, match=ROUGH):
        lazily(noise(10, 1000, np.repeat([3, 1], 5)), groups(5, 5), equal_var=False).compute()
    events = noise(80, 1000) > 0
    with pytest.warns(pdmt.PdmtWarning, match="only 0s and 1s"):
        lazily(events.astype(float), groups(40, 40)).compute()
    assert lazily(events, groups(40, 40)).compute().mt.adjust("p").mt.summary()["guarantee"].iloc[-1] == "asymptotic"
