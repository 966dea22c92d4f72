"""The cluster tests and TFCE: against their definitions, against MNE, and in simulations."""

import itertools
import json
import subprocess
import sys
from functools import partial

import mne
import numpy as np
import pandas as pd
import pytest
import scipy
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import pdmt
from pdmt.procedures._spatial._thresholds import Threshold
from tests.oracles import spatial as oracle
from tests.support.rates import assert_rate_holds
from tests.support.shared import ROOT

METHODS = {"cluster_size": {"threshold": 1.5}, "cluster_mass": {"threshold": 1.5}, "tfce": {}}
SIGNS = {"two-sided": (1, -1), "greater": (1,), "less": (-1,)}
every_method = pytest.mark.parametrize("method", METHODS)


def images(n_subjects=10, shape=(6, 7), seed=0):
    """A positive and a negative patch in smooth noise."""
    values = scipy.ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(n_subjects, *shape)), (0, 0.7, 0.7))
    values[:, :2, :3] += 0.7
    values[:, -2:, -2:] -= 0.7
    return xr.DataArray(values, dims=["subject", "a", "b"])


def run(data, method, *design, test=None, **options):
    test = data.mt.permutation_test("subject", *design, **{"rng": 0, "n_resamples": 99, **(test or {})})
    return test.adjust(method, name="r", **{**METHODS[method], **options})


def naive(method, shape, signs=(1, -1), areas=None):
    weights = dict(np.ndenumerate(np.ones(shape) if areas is None else areas))
    common = {"are_neighbours": oracle.on_grid(shape, ["line"] * len(shape)), "areas": weights, "signs": signs}
    if method == "tfce":
        return partial(oracle.tfce, **common)
    return partial(oracle.cluster_values, threshold=1.5, by_mass=method == "cluster_mass", **common)


def one_sample_maps(values):
    flips = np.array(list(itertools.product([1, -1], repeat=len(values))))
    return scipy.stats.ttest_1samp(flips[:, :, None, None] * values, 0, axis=1).statistic


@every_method
@pytest.mark.parametrize("alternative", SIGNS)
@pytest.mark.parametrize("is_discrete", [False, True])
def test_sign_flips_equal_the_definition(method, alternative, is_discrete):
    data = images(6, (3, 4))
    data = np.round(2 * data) if is_discrete else data
    # No sign flip may leave a feature constant.
    data[0] += 1 * (abs(data).std("subject") == 0)
    areas = None if is_discrete else np.random.default_rng(0).random((3, 4))
    result = run(data, method, test={"alternative": alternative}, areas=areas, alpha=0.1)
    maps, score = np.round(one_sample_maps(data.values), 12), naive(method, (3, 4), SIGNS[alternative], areas)
    assert_allclose(result["r_adj"], oracle.adjusted(maps, score))
    assert_array_equal(result["r_reject"], result["r_adj"] <= 0.1)
    if method == "tfce":
        expected = np.sign(maps[0]).ravel() * list(score(dict(np.ndenumerate(maps[0]))).values())
        assert_allclose(result["r_score"].values.ravel(), expected, rtol=1e-9, atol=1e-20)


def _difference(first, second, axis):
    return 4 * (second.mean(axis) - first.mean(axis))


DESIGNS = {
    "two samples": ([0, 0, 0, 1, 1, 1, 1], {}, lambda y, x: scipy.stats.ttest_ind(y[x == 1], y[x == 0]).statistic),
    "F": ([0, 0, 1, 1, 2], {}, lambda y, x: scipy.stats.f_oneway(*(y[x == k] for k in range(3))).statistic),
    "slope": ([0.0, 1.0, 1.0, 3.5, 3.5], {}, lambda y, x: _slope_t(y, x)),
    "own": ([0, 0, 0, 1, 1, 1, 1], {"statistic": _difference}, lambda y, x: _difference(y[x == 0], y[x == 1], 0)),
}


def _slope_t(y, x):
    r = np.corrcoef(x, y.reshape(len(y), -1).T)[0, 1:].reshape(y.shape[1:])
    return r * np.sqrt((len(x) - 2) / (1 - r**2))


@every_method
@pytest.mark.parametrize("design", DESIGNS)
def test_permutations_equal_the_definition(method, design):
    labels, arguments, statistic = DESIGNS[design]
    data, x = images(len(labels), (3, 4)), np.array(labels)
    result = run(
        data, method, x if design == "slope" else pd.Categorical(x), test={**arguments, "n_resamples": 999}, alpha=0.2
    )
    others = set(itertools.permutations(labels)) - {tuple(labels)}
    maps = np.array([statistic(data.values, np.array(each)) for each in (labels, *others)])
    heights = np.sqrt(maps) if (design, method) == ("F", "tfce") else maps
    assert_allclose(result["r_adj"], oracle.adjusted(heights, naive(method, (3, 4))))


@pytest.mark.parametrize("method", ["cluster_size", "cluster_mass"])
@pytest.mark.parametrize("on_sensors", [False, True])
def test_cluster_pvalues_equal_mnes(method, on_sensors):
    data = images(9, (12, 10))
    matrix = pdmt.regions.sensors(np.random.default_rng(0).random((10, 2))) if on_sensors else None
    result = run(
        data, method, test={"n_resamples": 999}, threshold=2.0, adjacency={"b": matrix} if on_sensors else None
    )
    _, clusters, p, maxima = mne.stats.permutation_cluster_1samp_test(
        data.values,
        threshold=2.0,
        n_permutations=256,  # Its "all" leaves one out.
        t_power=int(method == "cluster_mass"),
        adjacency=None if matrix is None else scipy.sparse.coo_matrix(matrix.astype(int)),
        verbose=False,
    )
    assert len(clusters) == np.unique(result["r_cluster"]).size - 1 > 3 and len(maxima) == 256
    for cluster, expected in zip(clusters, p, strict=True):
        (label,) = np.unique(result["r_cluster"].values[cluster])
        assert (result["r_cluster"] == label).sum() == len(cluster[0])
        assert_allclose(result["r_adj"].values[cluster], expected)


GROUPS = np.arange(14) % 2
EVERY_DESIGN = {
    "one-sided": {"alternative": "less"},
    "Welch": {"x": GROUPS, "equal_var": False},
    "F": {"x": list("abc" * 5)[:14]},
    "covariates": {"x": GROUPS, "covariates": np.linspace(0, 1, 14) ** 2},
    "blocks": {"x": GROUPS, "blocks": np.arange(14) // 2},
    "contrasts": {"x": list("abc" * 5)[:14], "contrasts": "pairwise"},
    "Welch's F": {"x": list("abc" * 5)[:14], "equal_var": False},
    "ranks": {"x": GROUPS, "ranks": True},
    "gaps": {"x": GROUPS, "nan_policy": "omit"},
    "formula": {
        "design": pd.DataFrame({"one": 1.0, "u": GROUPS, "v": np.arange(14.0)}),
        "contrasts": {"u": [0, 1, 0], "v": [0, 0, 1]},
    },
}


@pytest.mark.parametrize("design", EVERY_DESIGN)
def test_threshold_p_is_on_the_tests_own_p(design):
    data = images(14, (12, 12))
    data = data.where(np.random.default_rng(0).random(data.shape) > 0.1 * (design == "gaps"))
    test = data.mt.permutation_test("subject", n_resamples=39, rng=0, **EVERY_DESIGN[design])
    result = test.adjust("cluster_mass", threshold_p=0.1)
    assert_array_equal(result["p_cluster_mass_cluster"] != 0, result["p"] < 0.1)
    assert (np.sign(result["p_cluster_mass_cluster"]) * result["statistic"] >= 0).all()
    assert (result["p_cluster_mass_adj"].values[result["p"] >= 0.1] == 1).all()
    enhanced = test.adjust("tfce", extent_power=0, height_power=0)
    is_f = "F" in design
    assert_allclose(
        enhanced["p_tfce_score"],
        np.sqrt(result["statistic"])
        if is_f
        else result["statistic"].clip(max=0 if design == "one-sided" else None, min=-np.inf),
        atol=1e-9,
    )
    assert f"({'F' if is_f else '−t' if design == 'one-sided' else '|t|'} > " in result.mt.report().methods


@pytest.mark.parametrize("design", ["Welch", "Welch's F", "gaps", "contrasts"])
def test_every_draw_passes_by_its_own_p(design):
    data = images(14)
    data = data.where(np.random.default_rng(0).random(data.shape) > 0.1 * (design == "gaps"))
    draws = data.mt.permutation_test("subject", n_resamples=39, rng=0, **EVERY_DESIGN[design]).null._every
    for level in (0.01, 0.2, 0.6):
        rows, tests, _ = Threshold(None, level).passing(draws, range(40))
        assert sorted(zip(rows, tests, strict=True)) == list(
            zip(*np.nonzero(draws.pvalues(range(40)) < level), strict=True)
        )


@every_method
def test_contrasts_share_a_family_but_no_cluster(method):
    groups = list("abc" * 5)[:14]
    options = {"x": groups, "contrasts": "pairwise"}
    together, apart = (run(images(14), method, test=options, by=by) for by in (None, "contrast"))
    own = "r_score" if method == "tfce" else "r_cluster"
    assert_allclose(together[own], apart[own], rtol=1e-9)
    assert (together["r_adj"] >= apart["r_adj"]).all() and (together["r_adj"] > apart["r_adj"]).any()
    mixed = {
        "design": pd.get_dummies(groups, dtype=float),
        "contrasts": {"t": [1, -1, 0], "F": [[1, -1, 0], [0, 1, -1]]},
    }
    with pytest.raises(ValueError, match="a t and others an F"):
        run(images(14), method, test=mixed)
    assert run(images(14), method, test=mixed, by="contrast")["r_adj"].notnull().all()


@every_method
def test_ties_do_not_depend_on_the_dtype(method):
    data = (np.round(4 * images(8, (4, 5))) + 20) / 10
    double, single = (run(data.astype(dtype), method, np.arange(8) % 2) for dtype in (float, np.float32))
    assert_array_equal(single["r_adj"], double["r_adj"])


@every_method
def test_a_perfect_fit_ties_with_its_mirror_image(method):
    data = xr.DataArray([[0.3, 0.7, 1.1]] * 3 + [[0.1, 0.2, 0.3]] * 3, dims=["subject", "a"])
    result = run(data, method, [1, 1, 1, 0, 0, 0], alpha=0.1)
    assert_allclose(result["r_adj"], 2 / 20)


@every_method
def test_untested_entries_part_clusters_and_the_input_is_unchanged(method):
    data = images()
    keep = xr.DataArray(np.arange(7) != 1, dims="b")
    masked, narrowed = run(data.where(keep), method), run(data, method, where=keep)
    assert_array_equal(masked["r_adj"], narrowed["r_adj"])
    assert masked["r_adj"][:, 1].isnull().all() and not masked["r_reject"][:, 1].any()
    apart = run(data.isel(b=[0, 2, 3, 4, 5, 6]), method, adjacency={"b": np.diag([0, 1, 1, 1, 1], 1)})
    assert_array_equal(masked["r_adj"][:, keep], apart["r_adj"])
    assert data.identical(images())
    nothing = run(data, method, where=np.zeros((6, 7), bool))
    assert nothing["r_adj"].isnull().all() and json.loads(nothing["r_adj"].attrs["mt"])["n_tests"] == 0


@every_method
def test_each_family_stands_alone(method):
    parts = [images(seed=seed) for seed in range(3)]
    data = xr.concat(parts, pd.Index(["u", "w", "v"], name="band")).transpose("subject", "a", "band", "b")
    for families in ({"dim": ["a", "b"]}, {"by": "band"}):
        result = run(data, method, **families)
        for number, part in enumerate(parts):
            assert_array_equal(result["r_adj"].isel(band=number), run(part, method)["r_adj"])
        if method != "tfce":
            labels = [set(result["r_cluster"].isel(band=number).values.flat) - {0} for number in range(3)]
            assert sum(map(len, labels)) == len(set.union(*labels))


@every_method
def test_a_table_gives_what_an_array_gives(method):
    data = images().assign_coords(a=range(6), b=list("tuvwxyz"))
    matrix = pdmt.regions.sensors(pd.DataFrame(np.random.default_rng(0).random((7, 2)), list("zyxwvut")))
    wide = data.stack(feature=["a", "b"]).to_pandas()
    on_table = wide.mt.permutation_test(n_resamples=99, rng=0).adjust(
        method, adjacency={"b": matrix}, **METHODS[method]
    )
    assert_array_equal(on_table[f"p_{method}_adj"], run(data, method, adjacency={"b": matrix})["r_adj"].values.ravel())
    row = data.isel(a=0).to_pandas().mt.permutation_test(n_resamples=99, rng=0)
    expected = run(data.isel(a=0), method, adjacency=matrix)["r_adj"]
    assert_array_equal(row.adjust(method, adjacency=matrix, **METHODS[method])[f"p_{method}_adj"], expected)
    with pytest.raises(ValueError, match="a table with adjacency="):
        row.adjust(method)


@pytest.mark.parametrize("method", ["cluster_mass", "tfce"])
def test_threads_a_cluster_and_a_progress_bar_change_nothing(method, monkeypatch, capsys):
    distributed = pytest.importorskip("distributed")
    expected = run(images(), method, test={"workers": 1})
    monkeypatch.setattr("pdmt.procedures._spatial._enhanced._VALUES_PER_JOB", 1)
    monkeypatch.setattr("pdmt.procedures._spatial._cluster_tests._EDGES_PER_JOB", 500)
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        for workers in (3, client):
            assert run(images(), method, test={"workers": workers, "progress": True}).identical(expected)
    assert ("TFCE" if method == "tfce" else "Clusters") in capsys.readouterr().err


@every_method
def test_the_error_rate_holds_beside_signal(method):
    """Each study has a strip of signal, and apart from it a null region whose errors count."""
    noise = np.random.default_rng(1).normal(size=(300, 8, 24))
    values = scipy.ndimage.gaussian_filter1d(noise, 1.5, axis=2) + 0.5 * (np.arange(24) < 6)
    values[..., 6] = np.nan
    data = xr.DataArray(values, dims=["study", "subject", "time"])
    result = run(data, method, test={"n_resamples": 39}, dim="time", alpha=0.1)
    assert_rate_holds(result["r_reject"][:, 7:].any("time"), 0.1)
    assert result["r_reject"][:, :6].any("time").mean() > 0.3


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("cluster_mass", {"threshold": 2, "threshold_p": 0.01}, "not both"),
        ("cluster_mass", {"threshold": -2}, "above 0, for either sign"),
        ("cluster_size", {"threshold_p": 2}, "threshold_p must be"),
        ("tfce", {"threshold": 2}, "does not take threshold="),
        ("tfce", {"height_power": -1}, "height_power must be a number from 0"),
        ("tfce", {"connectivity": 6}, "from 1 to 2, not 6"),
        ("tfce", {"connectivity": 2, "adjacency": {"a": None}}, "from 1 to 1"),
        ("tfce", {"areas": -np.ones((6, 7))}, "areas must be finite and at least 0"),
        ("tfce", {"n_tests": 99}, "cannot take n_tests"),
        ("tfce", {"dim": "a", "adjacency": {"b": "ring"}}, "'b' parts the families"),
        ("tfce", {"null": pdmt.nulls.Independent()}, "signed maps of a permutation test"),
    ],
)
def test_bad_options(method, options, message):
    with pytest.raises(ValueError, match=message):
        images().mt.permutation_test("subject").adjust(method, **options)


def test_thresholds_that_cannot_be_meant():
    with pytest.warns(pdmt.PdmtWarning, match="No statistic passes"):
        result = run(images(), "cluster_mass", threshold=99)
    assert (result["r_adj"] == 1).all() and not result["r_cluster"].any()
    assert "there was no cluster" in result.mt.report().methods
    with pytest.warns(pdmt.PdmtWarning, match="looks like a p-value"):
        run(images(), "cluster_size", threshold=0.01)
    with pytest.warns(pdmt.PdmtWarning, match="Nothing can be found"):
        run(images(4), "tfce")
    with pytest.raises(ValueError, match="Give threshold= on its scale"):
        run(images(), "cluster_mass", test={"statistic": np.mean}, threshold=None)


def test_the_paragraph_says_how_to_repeat_it_and_what_it_shows():
    options = {"adjacency": {"a": np.diag(np.ones(5), 1), "b": "ring"}, "threshold": None, "threshold_p": 0.01}
    result = run(images(), "cluster_mass", **options)
    text, labels = result.mt.report().methods, result["r_cluster"].values
    n_clusters, n_rejected = np.unique(labels).size - 1, np.unique(labels[result["r_reject"]]).size
    for words in (
        "uncorrected p < 0.01 (|t| > 3.25)",
        "matrix over “a” (5 pairs)",
        "ends of “b” joined",
        "any cluster that holds no signal at all",
        "nothing is claimed of any one feature",
        "true discovery proportion",
        f"Of the {n_clusters} clusters, {n_rejected} w",
    ):
        assert words in text
    enhanced = run(images(), "tfce", connectivity=2, extent_power=1).mt.report().methods
    for words in ("E = 1 ", "H = 2", "8-connectivity", "weak sense", "not necessarily at that feature"):
        assert words in enhanced
    assert "null hypotheses" not in text + enhanced


def test_without_numba_only_tfce_is_lacking():
    script = """if True:
        import sys; sys.modules["numba"] = None
        import pdmt
        test = pdmt.simulate.voxels((8, 8), rng=0).mt.permutation_test("subject", n_resamples=39, rng=0)
        print(len(test.adjust("cluster_mass").mt.cluster_table(bound=test.posthoc("ari"))) > 0)
        test.adjust("tfce")
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT)
    assert done.stdout == "True\n" and "pdmt's 'tfce' extra" in done.stderr
