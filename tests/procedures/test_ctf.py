"""The resampling coarse-to-fine methods against their definitions, and as a user meets them."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pdmt.nulls import Equicorrelated, Independent, Samples
from pdmt.nulls._joint import _resampled
from pdmt.procedures._coarse_to_fine import _active as _ctf_active
from pdmt.procedures._coarse_to_fine import _rounds as _ctf_rounds
from pdmt.procedures._coarse_to_fine import _scores as _ctf_scores
from tests.oracles import coarse_to_fine as oracle
from tests.support.calls import adjust_values, record
from tests.support.strategies import pvalue

METHODS = ["ctf_bonferroni", "ctf_adapted", "ctf_bh", "ctf_nu"]
VARIANTS = [
    ("ctf_bonferroni", {}),
    ("ctf_bonferroni", {"j": 3, "cell_threshold": 0.3}),
    ("ctf_adapted", {}),
    ("ctf_adapted", {"split": True, "t0": 0.3}),
    ("ctf_bh", {"t0": 0.25}),
    ("ctf_bh", {"j": 4}),
    ("ctf_nu", {}),
    ("ctf_nu", {"nu": 0.4, "j": 100}),
]
CELLS = np.array([0, 1, 2, 1, 3, 2, 2, 4, 1, 2, 4, 5])
pytestmark = pytest.mark.filterwarnings("ignore:Nothing was found")


@pytest.fixture
def small_steps(monkeypatch):
    """Many rounds, jobs and tiles on little data."""
    monkeypatch.setattr(_ctf_rounds, "FIRST_ROUND", 16)
    monkeypatch.setattr(_ctf_scores, "TILE", 200)
    monkeypatch.setattr(_ctf_active, "_PILOT_JOB", 2000)
    monkeypatch.setattr(_resampled, "JOB", 1000)


def assert_agrees(adjust, scores, pilot=None, alpha=0.4, variants=VARIANTS, **common):
    """Returns how many were rejected by each variant."""
    counts = []
    for method, options in variants:
        result = adjust(method, alpha=alpha, **options, **common)
        reject, j = getattr(oracle, method)(scores, pilot or scores, alpha, **options)
        assert result["r_reject"].tolist() == reject.tolist(), (method, options)
        assert result.attrs["mt"]["r"]["estimates"]["j"] == j, (method, options)
        counts.append(reject.sum())
    return np.array(counts)


@given(st.lists(st.tuples(pvalue, st.integers(0, 2)), min_size=1, max_size=7), st.integers(0, 99), st.booleans())
def test_given_draws_against_the_definition(tests, seed, tied):
    p, cells = np.array(tests).T
    matrix = np.vstack([p, np.random.default_rng(seed).random((299, p.size))]).round(1 if tied else 4)
    scores = oracle.summed(stats.chi2.isf(np.maximum(matrix, 1e-300), 1), cells)
    common = {"groups": cells, "null": Samples(matrix[1:])}
    assert_agrees(lambda method, **options: adjust_values(matrix[0], method, **options, **common), scores)


def test_a_test_that_passes_with_its_cell_too_often_is_kept():
    """Each test passes alone, and its cell does. The five draws that reach the first have extreme cells too."""
    matrix = np.random.default_rng(0).uniform(0.2, 1, (200, 8))
    matrix[0, :2], matrix[1:6, 0], matrix[6:11, 1] = 0.01, 1e-9, 0.01
    common = {"groups": np.arange(8) // 4, "null": Samples(matrix[1:]), "j": 4, "alpha": 0.4}
    for threshold, expected in ((0.03, [False, True]), (0.025, [False, False])):
        result = adjust_values(matrix[0], "ctf_bonferroni", cell_threshold=threshold, **common)
        assert result["r_reject"][:2].tolist() == expected


def features(seed, n, x):
    generator = np.random.default_rng(seed)
    y = generator.integers(3, size=(n, CELLS.size)) + generator.integers(2, size=(n, 1))
    return y + np.round(np.outer(stats.zscore(x), generator.uniform(0.6, 2.2, CELLS.size) * np.isin(CELLS, [0, 1, 2])))


def rearranged(x, draws):
    return x[draws.arrangements(range(draws.n_draws))]


def adjuster(test):
    return lambda method, **options: test.adjust(method, groups=CELLS, name="r", **options)


@pytest.mark.parametrize("cell_score", ["sum", "regression"])
@pytest.mark.parametrize("x", [np.arange(10) % 2, np.linspace(0, 1, 14) ** 2], ids=["listed", "random"])
def test_permutations_against_the_definition(x, cell_score, small_steps):
    counts = 0
    for seed in range(3):
        y = features(seed, x.size, x)
        y[:, 6] = -y[:, 5]  # One cell is not of full rank.
        test = pd.DataFrame(y).mt.permutation_test(x, n_resamples=399, rng=seed, workers=1 + seed % 2)
        scores = oracle.regressed(y, rearranged(x, test.null._every), CELLS)
        scores = oracle.summed(scores.tests, CELLS) if cell_score == "sum" else scores
        counts += assert_agrees(adjuster(test), scores, cell_score=cell_score)
    assert counts.min() > 0 and counts.max() < 3 * CELLS.size


def test_many_draws_screen_the_cells_on_further_ones(small_steps, monkeypatch):
    monkeypatch.setattr(_ctf_active, "PILOT_DRAWS", 100)
    x = np.arange(11) % 2
    y = features(0, x.size, x)
    test = pd.DataFrame(y).mt.permutation_test(x, rng=0)
    scores, pilot = (
        oracle.summed(oracle.regressed(y, rearranged(x, draws), CELLS).tests, CELLS)
        for draws in (test.null._every, test.null._every.further(99))
    )
    assert assert_agrees(adjuster(test), scores, pilot).min() > 0


@pytest.mark.parametrize("alternative", ["greater", "less"])
def test_one_sided_scores_count_their_side_alone(alternative):
    y = np.random.default_rng(1).standard_normal((8, CELLS.size)) + np.select([CELLS < 2, CELLS == 2], [2, -2])
    test = pd.DataFrame(y).mt.permutation_test(alternative=alternative)
    z = test.null._every.arrangements(range(256)) @ y / np.linalg.norm(y, axis=0)
    scores = oracle.summed(np.maximum(z if alternative == "greater" else -z, 0) ** 2 / 1.25, CELLS, df=0.4)
    assert assert_agrees(adjuster(test), scores).min() > 0


def test_f_against_the_definition():
    x = np.arange(15) % 3
    y = features(0, x.size, x)
    test = pd.DataFrame(y).mt.permutation_test(x.astype(str), n_resamples=299, rng=0)
    shares = [oracle.explained(np.eye(3)[order][:, 1:], y) for order in rearranged(x, test.null._every)]
    assert assert_agrees(adjuster(test), oracle.summed(14 * np.array(shares), CELLS, df=2)).min() > 0


def clustered(n=40):
    y, x = np.random.default_rng(0).standard_normal((n, CELLS.size)), np.arange(n) % 2
    return pd.DataFrame(y + 3 * np.outer(x, CELLS == 2), columns=list("abcdefghijkl")), x


def mean_difference(first, second, axis):
    return second.mean(axis) - first.mean(axis)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("design", "guarantee"),
    [
        ({"statistic": mean_difference}, "finite-sample"),
        ({"blocks": np.arange(40) // 10}, "finite-sample"),
        ({"equal_var": False}, "asymptotic"),
        ({"covariates": np.arange(40.0)}, "asymptotic"),
    ],
)
def test_every_design_finds_the_cell_and_keeps_its_guarantee(method, design, guarantee):
    data, x = clustered()
    test = data.mt.permutation_test(x, rng=0, **design)
    result = adjuster(test)(method)
    assert result["r_reject"].tolist() == (CELLS == 2).tolist()
    made = result.attrs["mt"]["r"]
    assert made["guarantee"] == guarantee and made["assumes"].startswith(test.null._assumptions[0])


@pytest.mark.parametrize("method", METHODS)
def test_the_record_says_what_is_assumed_of_the_cells(method):
    p, common = [1e-9, 1e-8, 0.6, 0.9], {"groups": list("aabb"), "null": Equicorrelated(0.2, rng=0)}
    made = record(p, method, **common)
    assert made["n_rejected"] == made["estimates"]["j"] == 2 and "equal correlation 0.2" in made["assumes"]
    assert "zero assumption" in made["assumes"] and "t0 = 0.1" in made["assumes"]
    assert ("PRDS" in made["assumes"]) == (method == "ctf_bh")
    assert "t0 = 0.3" in record(p, method, t0=0.3, **common)["assumes"]
    if method != "ctf_adapted":
        made = record(p, method, j=3, **common)
        assert made["estimates"]["j"] == 3 and "j = 3" in made["assumes"] and "zero" not in made["assumes"]


@pytest.mark.parametrize("method", METHODS)
def test_labels_families_and_untested_entries(method):
    data, x = clustered()
    cells, kept = pd.Series(CELLS, data.columns), data.columns != "c"
    alone = data.loc[:, kept].mt.permutation_test(x, rng=0).adjust(method, groups=cells[kept][::-1], name="r")
    assert alone["r_reject"].sum() == 3
    twice = xr.DataArray(np.stack([data, data], axis=2), {"cell": ("gene", CELLS)}, ("sample", "gene", "tissue"))
    test = twice.astype("float32").mt.permutation_test("sample", x, rng=0)
    result = test.adjust(method, groups="cell", dim="gene", where=xr.DataArray(kept, dims="gene"), name="r")
    assert (alone["r_reject"].to_numpy() == result["r_reject"].to_numpy()[kept].T).all()
    assert not result["r_reject"][~kept].any()
    for p in ([], [np.nan]):
        assert not adjust_values(p, method, groups=np.zeros(len(p)), null=Independent())["r_reject"].any()


def test_adapted_values_hold_at_every_level():
    x = np.arange(14) % 2
    adjust = adjuster(pd.DataFrame(features(0, 14, x)).mt.permutation_test(x, rng=0))
    assert adjust("ctf_adapted", alpha=0.01)["r_adj"].equals(adjust("ctf_adapted", alpha=0.3)["r_adj"])


def test_hopeless_cells_are_dropped(monkeypatch):
    work, both_levels = [], _ctf_scores.CellDraws.both_levels

    def counting(draws, numbers):
        work.append(len(numbers) * draws.tests.width)
        return both_levels(pickle.loads(pickle.dumps(draws)), numbers)

    monkeypatch.setattr(_ctf_scores.CellDraws, "both_levels", counting)
    y = np.random.default_rng(0).standard_normal((30, 300)) + 2 * (np.arange(300) < 5)
    test = pd.DataFrame(y).mt.permutation_test(n_resamples=50_000, rng=0)
    for method in ("ctf_bonferroni", "ctf_bh"):
        work.clear()
        assert test.adjust(method, groups=np.arange(300) // 5, name="r")["r_reject"][:5].all()
        assert sum(work) < 0.2 * 300 * 50_000


@pytest.mark.parametrize(
    ("method", "options", "needed"),
    [
        ("ctf_bonferroni", {}, 533),
        ("ctf_bonferroni", {"j": 4}, 479),
        ("ctf_bonferroni", {"cell_threshold": 0.001}, 999),
        ("ctf_adapted", {}, 19),
        ("ctf_adapted", {"split": True}, 39),
        ("ctf_adapted", {"t0": 0.01}, 99),
        ("ctf_bh", {}, 44),
        ("ctf_nu", {}, 82),
    ],
)
def test_the_number_of_draws_that_is_asked_for_suffices(method, options, needed):
    def run(n_draws):
        common = {"groups": CELLS, "null": Independent(n_draws=n_draws, rng=0)}
        return record(np.full(CELLS.size, 1e-12), method, **common, **options)

    with pytest.raises(ValueError, match=f" {needed} are needed for 12 tests"):
        run(needed - 1)
    assert run(needed)["n_rejected"] == 12


def test_too_few_draws_for_the_discoveries_at_hand():
    data, x = clustered()
    with pytest.warns(UserWarning, match="too few to make 4 discoveries among 12 tests: 133 are needed"):
        adjuster(data.mt.permutation_test(x, n_resamples=132, rng=0))("ctf_bh")
    assert adjuster(data.mt.permutation_test(x, n_resamples=133, rng=0))("ctf_bh")["r_reject"].sum() == 4
    with pytest.warns(UserWarning, match="79 are needed with statistic=, because its p-values are ranks"):
        own = data.mt.permutation_test(x, n_resamples=19, statistic=mean_difference, rng=0)
        assert not adjuster(own)("ctf_adapted", t0=0.05)["r_reject"].any()
    with pytest.raises(ValueError, match="only 1,024 distinct rearrangements, and 1,067 are needed"):
        adjuster(data[:10].mt.permutation_test(n_resamples=1e5))("ctf_bonferroni")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": None}, "needs the option groups="),
        ({"groups": [np.zeros(3), np.arange(3)]}, "one level of groups"),
        ({"t0": 0.2, "j": 2}, "Leave one of them out"),
        ({"t0": 1e-5}, "t0 must be at least 0.001"),
        ({"j": 0}, "j must be a whole number"),
        ({"cell_score": "regression"}, "needs the raw data"),
        ({"n_tests": 9}, "cannot take n_tests"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        record([0.1, 0.2, 0.3], "ctf_bonferroni", **{"groups": list("aab"), "null": Independent(), **options})


def test_a_cell_that_explains_anything_is_refused():
    data, x = clustered(12)
    with pytest.raises(ValueError, match="12 tests of cell 'all' fit any values of 12 samples"):
        data.mt.permutation_test(x).adjust("ctf_adapted", groups=["all"] * 12, cell_score="regression")


@pytest.mark.parametrize("method", METHODS)
def test_endless_work_is_refused(method):
    test = pd.DataFrame(np.random.default_rng(0).standard_normal((60, 2000)) + 9).mt.permutation_test(n_resamples=1e9)
    with pytest.raises(ValueError, match="fewer than 500,000,000 draws"):
        test.adjust(method, groups=np.arange(2000) // 10)
