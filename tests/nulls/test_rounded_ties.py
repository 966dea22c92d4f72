"""Ties do not depend on how the data are stored, and continuous data are given none."""

from itertools import combinations

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import pdmt  # noqa: F401

ARMS = np.arange(10) % 2
COUNTS = np.random.default_rng(0).integers(0, 9, (10, 24)) + 3 * np.outer(ARMS, np.arange(24) < 9)
GRIDS = {
    "tenths": COUNTS / 10,
    "tenths with an offset": 20 + COUNTS / 10,
    "sevenths": COUNTS / 7,
    "scaled integers": 0.0371829 * COUNTS + np.pi,
    "standardised": (COUNTS - COUNTS.mean(axis=0)) / COUNTS.std(axis=0),
    "logarithms": np.log(2.0 ** (COUNTS // 3) * 3 ** (COUNTS % 2)),
}


def in_both_precisions(values, x=ARMS, **design):
    for dtype in (float, np.float32):
        yield xr.DataArray(values.astype(dtype), dims=["sample", "place"]).mt.permutation_test("sample", x, **design)


@pytest.mark.parametrize("grid", GRIDS)
def test_ties_on_a_grid_survive_single_precision(grid):
    double, single = in_both_precisions(GRIDS[grid], alternative="greater")
    assert_array_equal(single.permutation_pvalues(), double.permutation_pvalues())
    for method in ("maxt", "minp"):
        first, second = (test.adjust(method, alpha=0.5)[f"p_{method}_adj"] for test in (double, single))
        assert_array_equal(first, second)


def test_ties_survive_an_offset_that_leaves_few_digits():
    double, single = in_both_precisions(1000 + COUNTS / 100, alternative="greater")
    assert_array_equal(single.permutation_pvalues(), double.permutation_pvalues())
    assert (single.adjust()["p_maxt_adj"] >= double.adjust()["p_maxt_adj"]).all()


def test_one_feature_on_a_grid_keeps_its_ties_among_continuous_ones():
    values = np.column_stack([COUNTS[:, 9] / 10, np.random.default_rng(0).standard_normal((10, 300))])
    sums = np.array([sum(chosen) for chosen in combinations(COUNTS[:, 9], 5)])
    _, single = in_both_precisions(values, alternative="greater")
    assert single.permutation_pvalues()[0] == np.mean(sums >= COUNTS[ARMS == 1, 9].sum())


@pytest.mark.parametrize("kind", ["plain", "offset", "half zeros", "whole numbers"])
def test_data_that_hide_no_ties_give_what_their_stored_values_give(kind):
    noise = np.random.default_rng(0).standard_normal((30, 3000))
    values = {
        "plain": noise,
        "offset": 1000 + 10 * noise,
        "half zeros": np.maximum(noise, 0),
        "whole numbers": np.round(1000 + 10 * noise),
    }[kind].astype(np.float32)
    double, single = in_both_precisions(values, np.arange(30) % 2, n_resamples=199, rng=0)
    assert_array_equal(single.permutation_pvalues(), double.permutation_pvalues())
    assert_allclose(*(test.posthoc().record["estimates"]["lambda"] for test in (double, single)), rtol=1e-9)


@pytest.mark.parametrize(
    ("design", "cell_score"),
    [({}, "sum"), ({}, "regression"), ({}, lambda x: x.max(axis=1)), ({"equal_var": False}, "sum")],
)
def test_coarse_to_fine_ties_survive_single_precision(design, cell_score):
    counts = COUNTS.copy()
    counts[:, 2] = counts[:, 0] + counts[:, 1]  # Rounding must not add a direction to the cell.
    options = {"groups": np.arange(24) // 3, "cell_score": cell_score, "alpha": 0.9, "name": "r"}
    for values in (counts / 10 + 2, counts // 3 / 10 + 2):
        double, single = in_both_precisions(values, n_resamples=1023, **design)
        assert_array_equal(*(test.adjust("ctf_adapted", **options)["r_adj"] for test in (double, single)))


@pytest.mark.parametrize("method", ["cluster_size", "cluster_mass"])
@pytest.mark.parametrize("threshold", [1, np.sqrt(2)])
def test_a_statistic_on_the_threshold_passes_in_neither_precision(method, threshold):
    values = np.random.default_rng(1).integers(0, 3, (10, 60)) / 10 + 20
    double, single = in_both_precisions(values)
    assert np.isclose(np.abs(double.null._every.signed_statistics(range(252))), threshold).any()
    assert_array_equal(*(test.adjust(method, threshold=threshold, name="r")["r_adj"] for test in (double, single)))


@pytest.mark.parametrize("method", ["cluster_mass", "tfce"])
def test_the_ties_of_an_own_statistic_survive_single_precision(method):
    def difference(first, second, axis):
        return second.sum(axis) - first.sum(axis)

    options = {"threshold": 1.2} if method == "cluster_mass" else {}
    double, single = in_both_precisions(COUNTS[:, 6:14] / 10, statistic=difference)
    assert_array_equal(*(test.adjust(method, name="r", **options)["r_adj"] for test in (double, single)))
