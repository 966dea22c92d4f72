import tracemalloc
import warnings
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pdmt
from pdmt.bounds._calibration import _bracket, calibrate, pivots, safe_thresholds
from pdmt.bounds._templates import Beta, Learned, Linear
from pdmt.nulls import Equicorrelated, Independent, Samples
from tests.oracles import resampling as oracle
from tests.support.rates import assert_rate_holds
from tests.support.shared import read_shared
from tests.support.strategies import alphas, pvalue

rounded = pvalue.map(lambda p: round(p, 4))
matrices = st.integers(2, 6).flatmap(lambda m: st.lists(st.lists(rounded, min_size=m, max_size=m), min_size=9))
TRAINING = np.random.default_rng(0).random((7, 6)).round(1) / 2 + 0.01


def level_of(bound):
    return bound.record["estimates"]["lambda"]


def templates(m, training):
    """The options and the oracle of each method."""
    return {
        "linear": ({}, oracle.linear(m)),
        "shifted": ({"shift": 1}, oracle.linear(m, 1)),
        "beta": ({}, oracle.beta(m)),
        "balanced": ({"train": Samples(training)}, oracle.balanced(training)),
    }


@pytest.mark.filterwarnings("ignore:Nothing can be found", "ignore:The calibration gave")
@pytest.mark.parametrize("method", ["linear", "shifted", "beta", "balanced"])
@given(matrices, alphas, st.integers(2, 6), st.booleans())
def test_against_the_definition(method, matrix, alpha, k_max, step_down):
    p = np.array(matrix)
    options, template = templates(p.shape[1], TRAINING)[method]
    bound = pd.Series(p[0]).mt.posthoc(
        method, null=Samples(p[1:]), alpha=alpha, k_max=k_max, step_down=step_down, **options
    )
    level = oracle.calibrate(p, template, alpha, k_max, step_down)
    assert level_of(bound) == pytest.approx(level, rel=1e-9)
    if level < 1 or method != "beta":
        ranks = np.arange(1, min(k_max, p.shape[1]) + 1)
        missed = (p[0][:, None] >= template[0](ranks, level) * (1 - 1e-9)).sum(axis=0)
        assert bound.bound().max_false == min(p.shape[1], *(ranks - 1 + missed))


GROUPS = np.arange(12) % 3
DESIGNS = [
    *({"alternative": side} for side in ("two-sided", "greater", "less")),
    *({"x": GROUPS > 0, "equal_var": False, "alternative": side} for side in ("two-sided", "less")),
    {"x": GROUPS.astype(str)},
    {"x": GROUPS.astype(float), "covariates": np.arange(12) ** 2},
]


@pytest.mark.parametrize("design", DESIGNS)
def test_the_fast_path_equals_sorting_every_draw(design):
    generator = np.random.default_rng(0)
    y = generator.standard_normal((12, 400)) + generator.standard_normal((12, 1)) / 2
    y[:, :80] += np.outer(4 + 6 * GROUPS.clip(0, 1), [1, -1] * 40)
    y[:, -3:] = GROUPS[:, None] == np.arange(3)  # Some draws fit these perfectly.
    test = pd.DataFrame(y).mt.permutation_test(n_resamples=99, rng=0, **design)
    draws = test.null._every
    p, (rough, bins) = draws.pvalues(range(100)), draws.coarse()
    for method, (options, template) in templates(400, generator.random((20, 400)) ** 2).items():
        for k_max, step_down in ((400, True), (15, False)):
            bound = test.posthoc(method, alpha=0.1, k_max=k_max, step_down=step_down, **options)
            assert level_of(bound) == pytest.approx(oracle.calibrate(p, template, 0.1, k_max, step_down), rel=1e-8)
    exact = oracle.pivots(p, oracle.linear(400), 400)
    sizes = (1, bins.lowest.searchsorted(0.01), bins.lowest.searchsorted(0.2), bins.lowest.size)
    for n_apart, n_bins in combinations_with_replacement(sizes, 2):
        lower, upper, depths = _bracket(
            rough, range(100), bins=bins, n_apart=n_apart, n_bins=n_bins, template=Linear(400, 400)
        ).T
        assert (lower <= exact).all() and (exact <= upper).all()
        assert ((np.sort(p) / np.arange(1, 401)).argmin(axis=1) < depths).all()
    # Welch's degrees of freedom are only bounded, here by as few as 3.
    assert np.median(lower / upper) > (0.3 if "equal_var" in design else 0.9)


def test_wallace_bounds_hold():
    t, df = np.geomspace(1e-3, 1e4, 200)[:, None], np.array([1, 1.5, 2, 5, 30])
    u, z = np.sqrt(df * np.log1p(t**2 / df)), stats.norm.isf(stats.t.sf(t, df))
    assert (u * np.sqrt(1 - 0.5 / df) <= z).all() and (z <= u).all()


def test_an_own_statistic_is_calibrated_on_its_ranks():
    y = np.random.default_rng(0).standard_normal((8, 5)) + np.array([3, 3, 0, 0, 0])
    test = pd.DataFrame(y).mt.permutation_test(statistic=np.median)
    p = oracle.permutation_pvalues(np.abs([np.median(y * signs[:, None], axis=0) for signs in oracle.all_signs(8)]))
    assert level_of(test.posthoc(alpha=0.25)) == pytest.approx(oracle.calibrate(p, oracle.linear(5), 0.25, 5, True))


@pytest.mark.parametrize(("equal_var", "count", "alpha"), [(True, 20, 0.05), (False, 64, 0.025)])
@pytest.mark.parametrize("noise", [1e-6, 1e-3, 1])
def test_a_tie_with_lambda_does_not_pass(noise, equal_var, count, alpha):
    """Of all the rearrangements, the observed one and its mirror image are the two lowest, so they are λ."""
    y = np.repeat([0, 10], 3) + noise * np.random.default_rng(0).standard_normal(6)
    test = pd.DataFrame(y).mt.permutation_test(list("aaabbb"), equal_var=equal_var)
    for method in ("linear", "beta"):
        assert test.posthoc(method, alpha=2 * alpha).bound().min_true == 1
        with pytest.warns(UserWarning, match=f"only {count} distinct rearrangements, and {2 / alpha:g} are needed"):
            assert test.posthoc(method, alpha=alpha).bound().min_true == 0


def test_against_sanssouci():
    table = read_shared("reference/posthoc/perm_golub.csv.gz")
    p, null = table["p"], Samples(table.iloc[:, 2:].T)
    draws = null._draws(np.arange(120), p.to_numpy())
    kinds = {"Linear": Linear, "Beta": Beta}
    for (family, size), rows in read_shared("reference/posthoc/pivotal.csv").groupby(["family", "K"]):
        np.testing.assert_allclose(pivots(draws, range(200), kinds[family](size, 120)), rows["pivotal"], rtol=1e-9)
    for row in read_shared("reference/posthoc/calibration.csv").rename(columns={"lambda": "level"}).itertuples():
        # Where alpha * 200 is whole, sanssouci takes the pivot before ours, as we do at a slightly lower alpha.
        options = {"alpha": row.alpha - 1e-9, "k_max": row.K, "step_down": row.max_steps_down > 0}
        bound = p.mt.posthoc(row.family, null=null, **options)
        assert level_of(bound) == pytest.approx(row.level, rel=1e-9), row
        if not row.near_tie:
            assert bound.curve()["max_false"].tolist() == list(map(int, row.max_fp_curve.split()))


@pytest.mark.parametrize("name", ["linear", "shifted", "beta", "balanced"])
def test_the_joint_error_rate_holds_with_sign_flips(name):
    generator, errors = np.random.default_rng(0), []
    learned = Learned.of(np.sort(np.sort(generator.random((50, 20)), axis=1), axis=0), np.asarray, 0.1)
    template = {"linear": Linear(20, 20), "shifted": Linear(20, 20, 2), "beta": Beta(20, 20), "balanced": learned}[name]
    y = generator.standard_normal((10, 300, 20)) + generator.standard_normal((10, 300, 1)) + 3 * (np.arange(20) < 6)
    test = pd.DataFrame(y.reshape(10, -1)).mt.permutation_test(n_resamples=19, rng=0)
    for columns, p in zip(np.arange(6000).reshape(300, 20), test.results["p"].to_numpy().reshape(300, 20), strict=True):
        draws = test.null._every.subset(columns)
        level = calibrate(draws, p, template, rank=5, step_down=True)
        errors.append((np.sort(p[6:]) < safe_thresholds(draws, template, level, 14)).any())
    assert_rate_holds(errors, 0.25)
    assert np.mean(errors) > 0.05


def test_calibration_uses_the_level_that_simes_wastes():
    """As in section 6.1 of Blanchard, Neuvial and Roquain (2017)."""
    null = Equicorrelated(0.4, alternative="greater", n_draws=1999, rng=0)
    level = level_of(pd.Series(np.linspace(0.1, 1, 1000)).mt.posthoc("linear", null=null, alpha=0.2))
    p = pdmt.simulate.gaussian(1000, pi0=1, rho=0.4, n_families=2000, alternative="greater", rng=0)["p"]
    found = oracle.pivots(p.to_numpy().reshape(2000, 1000), oracle.linear(1000), 1000)
    assert_rate_holds(found < level, 0.2)
    assert (found < level).mean() > 0.16 and (found <= 0.2).mean() < 0.1


def test_balanced_states_what_it_learnt_from():
    first, second = (pdmt.simulate.voxels((30,), n_subjects=12, rng=seed) for seed in (0, 1))
    test = first.mt.permutation_test("subject", n_resamples=99, rng=0)
    samples = Samples(np.random.default_rng(0).random((60, 30)))
    for options, guarantee in [
        ({}, "heuristic"),
        ({"train": test}, "heuristic"),
        ({"train": (2 * first[::-1, :20]).mt.permutation_test("subject", rng=5).null}, "heuristic"),
        ({"train": first.isel(subject=slice(1, None)).mt.permutation_test("subject", rng=0)}, "heuristic"),
        ({"train": second.mt.permutation_test("subject", rng=0)}, "finite-sample"),
        ({"train": Independent(rng=0)}, "finite-sample"),
        ({"null": Independent(rng=0)}, "finite-sample"),
        ({"null": samples}, "heuristic"),
        ({"null": samples, "train": samples}, "heuristic"),
    ]:
        assert test.posthoc("learned", **options).record["guarantee"] == guarantee, options


def test_balanced_never_calibrates_on_its_training_draws():
    """On them no pivot is below one over their number, whereas many fresh ones are."""
    null, p = Independent(n_draws=39, rng=0), pd.Series(np.linspace(0.01, 1, 500))
    for train in (None, null):
        assert 0 < level_of(p.mt.posthoc("balanced", null=null, train=train)) < 1 / 39


def test_balanced_records_a_k_max_of_its_own_choosing(monkeypatch):
    monkeypatch.setattr("pdmt.bounds._calibrated._USUAL_TRAINING", 990)
    bound = pd.Series(np.linspace(0, 1, 50)).mt.posthoc("balanced", null=Independent(n_draws=99, rng=0))
    assert bound.record["estimates"]["k_max"] == 10


def test_beta_thresholds_far_in_the_tail():
    template, ranks = Beta(3000, 3000), np.arange(1, 3001)
    for level in (1e-199, 1e-100):
        np.testing.assert_allclose(template.levels(ranks, template.thresholds(ranks, level)), level, rtol=1e-5)
    with pytest.warns(UserWarning, match="lambda = 0"):
        pd.Series(np.zeros(3000)).mt.posthoc("beta", scale="p", null=Equicorrelated(1, n_draws=99, rng=0))


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("linear", {"null": None}, "needs the option null="),
        ("linear", {"k_max": 0}, "k_max must be"),
        ("linear", {"null": Independent(n_draws=2e7)}, "at most 10,000,000 draws"),
        ("shifted", {}, "needs the option shift="),
        ("shifted", {"shift": 2, "k_max": 2}, "less than k_max"),
        ("balanced", {"train": np.ones((5, 3))}, "train must be a joint null"),
        ("balanced", {"train": Samples(np.ones((5, 2))), "k_max": 3}, "train has 2 tests"),
        ("balanced", {"train": Independent(n_draws=1e8)}, "Lower k_max"),
        ("balanced", {"null": Samples(np.ones((1, 3)))}, "nothing to learn from"),
    ],
)
def test_refusals(method, options, message):
    with pytest.raises(ValueError, match=message):
        pd.Series([0.1, 0.2, 0.3]).mt.posthoc(method, **{"null": Independent(), **options})


def test_golub_from_a_dataframe_to_a_gene_list():
    expression = read_shared("data/golub_expression.csv.gz", index_col="probe").T
    classes = read_shared("data/golub_classes.csv", index_col="sample")["label"]
    bound = expression.mt.permutation_test(classes, rng=0).posthoc("linear")
    genes = bound.largest(0.1).loc[lambda kept: kept].index
    assert "M27891_at" in genes and 200 < len(genes) < 320 and bound.bound(list(genes)).max_fdp <= 0.1


def test_ten_times_the_draws_take_no_more_memory_than_a_few_numbers_each():
    images, peaks = pdmt.simulate.voxels((50, 40, 25), n_subjects=30, rng=0), []
    images[:, :1].mt.permutation_test("subject", rng=0).posthoc()  # Late imports are not to count.
    for n_resamples in (499, 4999):
        tracemalloc.start()
        try:
            images.mt.permutation_test("subject", n_resamples=n_resamples, rng=0, workers=1).posthoc()
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
    assert peaks[1] - peaks[0] < 100 * 4500


@pytest.mark.parametrize("statistic", [None, np.mean])
def test_results_that_were_rounded_down_still_tie_with_their_own_draw(statistic):
    # Five samples have 32 sign flips, and the observed one ties with its mirror image: 2/32 is above alpha.
    test = pd.DataFrame({"gain": [1, 2, 3, 4, 5]}).mt.permutation_test(statistic=statistic)
    rounded_down = test.results["p"] * (1 - 5e-8)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        bound = rounded_down.mt.posthoc("linear", null=test.null)
    assert bound.bound().min_true == 0
