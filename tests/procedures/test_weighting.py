"""hzz, pro1, pro2 and addow against their definitions, and what all methods that weight by group share."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.oracles import weighting as oracle
from tests.support.calls import adjust_values, record, rejected
from tests.support.scenarios import ALLOWS_FEW_DISCOVERIES, grouped_tests
from tests.support.strategies import alphas, families

BY_GROUP = ["hzz", "pro1", "pro2", "addow", "saddow", "ihw"]
SEEDED = {"saddow": {"rng": 0}, "ihw": {"rng": 0}}
# Tiny families show no signal.
UNTESTED = {method: {"pretest": False} for method in ("pro1", "pro2", "addow")}


@st.composite
def problems(draw):
    p = draw(families(max_size=9))
    groups = draw(st.lists(st.integers(0, draw(st.integers(0, 8))), min_size=len(p), max_size=len(p)))
    share = st.sampled_from([0.1, 0.5, 0.9, 1.0])
    pi0 = draw(st.one_of(st.just("storey"), share, st.fixed_dictionaries(dict.fromkeys(groups, share))))
    return p, groups, draw(alphas), pi0


def random_problem(seed):
    """Groups with strong, weak or no signal, and for some seeds many ties and zeros."""
    generator = np.random.default_rng(seed)
    sizes = generator.integers(1, generator.choice([4, 40, 300]), generator.integers(1, 12))
    effects = generator.choice([0, 0.5, 1.5, 3], sizes.size)
    tests = grouped_tests(sizes, generator.random(sizes.size), effects, rng=seed).sample(frac=1, random_state=seed)
    p = tests["p"].round(generator.choice([2, 3, 30, 30])).tolist()
    return p, tests["group"].tolist(), generator.choice([0.05, 0.2, 0.7]), ["storey", 1.0][seed % 2]


def assert_is_optimal(method, problem, convolve):
    """Splits may tie, so compare the count and the cost."""
    p, groups, alpha, pi0 = problem
    costs = oracle.costs(p, groups, pi0=pi0)
    least = convolve(costs)
    first_stage = oracle.first_stage_count(p, alpha, groups, pi0=pi0) if method == "pro1" else None
    count = oracle.most_within(least, lambda k: alpha * (k if first_stage is None else first_stage))
    result = adjust_values(p, method, alpha=alpha, groups=groups, pi0=pi0, pretest=False)
    reject, weights = result["r_reject"].to_numpy(), result["r_weight"].to_numpy()
    assert reject.sum() == count
    spent = sum(own[reject[np.equal(groups, label)].sum()] for label, own in costs.items())
    assert spent == pytest.approx(least[count], rel=1e-12, abs=1e-15)
    share = oracle.shares(p, groups, pi0)
    assert np.dot([share[label] for label in groups], weights) == pytest.approx(len(p))
    stepped_up = oracle.weighted_bh(p, alpha, weights)
    if method == "addow":
        assert stepped_up == reject.tolist()
    else:
        assert rejected(p, "pro2", alpha=alpha, groups=groups, pi0=pi0, pretest=False) == stepped_up
        assert (np.array(stepped_up) >= reject).all()


@pytest.mark.parametrize("method", ["addow", "pro1"])
@settings(max_examples=120)
@given(problem=problems())
def test_optimum_equals_brute_force(method, problem):
    assert_is_optimal(method, problem, oracle.least_costs_by_brute_force)


@pytest.mark.parametrize("method", ["addow", "pro1"])
def test_optimum_equals_the_full_convolution(method):
    for seed in range(120):
        assert_is_optimal(method, random_problem(seed), oracle.least_costs)


def test_the_optimum_is_often_off_the_hull():
    """Otherwise the comparisons above would not reach the convolution."""
    gains = [
        sum(rejected(p, "addow", alpha=alpha, groups=groups, pretest=False, pi0=pi0))
        - sum(rejected(p, "addow", alpha=alpha, groups=groups, pretest=False, pi0=pi0, smooth=True))
        for p, groups, alpha, pi0 in map(random_problem, range(60))
    ]
    assert min(gains) == 0 and np.count_nonzero(gains) >= 10


@pytest.mark.parametrize("smooth", [False, True])
@given(p=families(), alpha=alphas)
def test_addow_with_one_group_and_no_estimate_is_bh(smooth, p, alpha):
    result = adjust_values(p, "addow", alpha=alpha, groups=[0] * len(p), pi0=1, smooth=smooth)
    assert result["r_reject"].tolist() == rejected(p, alpha=alpha)
    assert_allclose(result["r_weight"], 1)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("method", ["addow", "pro1", "pro2"])
@ALLOWS_FEW_DISCOVERIES
def test_a_value_on_the_boundary_is_rejected(method, dtype):
    p = np.array([0.035] * 7 + [1] * 3, dtype)
    assert sum(rejected(p, method, groups=[0] * 10, pi0=1)) == 7
    assert sum(rejected(np.tile(p, 3), method, groups=np.repeat([0, 1, 2], 10), pi0=1)) == 21


@ALLOWS_FEW_DISCOVERIES
def test_smooth_follows_the_concave_majorants():
    for seed in range(30):
        generator = np.random.default_rng(seed)
        p, groups = (generator.random(25) ** 4).tolist(), generator.integers(0, 4, 25).tolist()
        expected, thresholds = oracle.smooth_addow(p, 0.1, groups)
        result = adjust_values(p, "addow", alpha=0.1, groups=groups, smooth=True)
        assert result["r_reject"].tolist() == expected
        if 0 < sum(expected) < 25:
            assert_allclose(result["r_weight"] * 0.1 * sum(expected) / 25, [thresholds[g] for g in groups], atol=1e-14)
        fixed = oracle.smooth_thresholds(p, groups, 0.1 * oracle.first_stage_count(p, 0.1, groups))
        expected = [value <= fixed[g] * oracle.SLACK for value, g in zip(p, groups, strict=True)]
        assert rejected(p, "pro1", alpha=0.1, groups=groups, smooth=True) == expected


def test_a_hopeless_search_is_refused_and_smooth_works():
    p = np.tile(np.append(np.arange(1, 301) * 1e-9, np.arange(1, 99_701) / 99_700), 4)
    groups = np.repeat(np.arange(4), 100_000)
    with pytest.raises(ValueError, match="Use smooth=True"):
        rejected(p, "addow", groups=groups, pi0=1, alpha=0.99)
    assert sum(rejected(p, "addow", groups=groups, pi0=1, alpha=0.99, smooth=True, pretest=False)) > 1200


@given(problem=problems())
def test_hzz_follows_the_definition(problem):
    p, groups, alpha, pi0 = problem
    weights = oracle.hzz_weights(p, groups, pi0=pi0)
    result = adjust_values(p, "gbh", alpha=alpha, groups=groups, pi0=pi0)
    assert_allclose(result["r_weight"], weights)
    assert result["r_reject"].tolist() == oracle.weighted_bh(p, alpha, weights) == (result["r_adj"] <= alpha).tolist()


def test_lambda_reaches_the_estimate():
    p, groups = [0.001, 0.002, 0.003, 0.3, 0.01, 0.7, 0.02, 0.25], list("aaaabbbb")
    result = adjust_values(p, "hzz", groups=groups, lambda_=0.2)
    assert_allclose(result["r_weight"], oracle.hzz_weights(p, groups, lambda_=0.2))
    assert result.attrs["mt"]["r"]["estimates"] == {"pi0": pytest.approx(0.625), "n_groups": 2}


@pytest.mark.parametrize("method", BY_GROUP)
@ALLOWS_FEW_DISCOVERIES
def test_families_and_untested_entries_stay_apart(method):
    tests = grouped_tests([60, 40, 30], [0.3, 0.9, 0.6], 3, n_families=3).sample(frac=1, random_state=0)
    tests = tests.query("family != 1 or group != 0").assign(group=lambda t: t["group"].map(dict(enumerate("abc"))))
    tests.loc[tests.index[:9], ["p", "group"]] = np.nan
    options = {"groups": "group", "name": "r", "pi0": {"a": 0.4, "b": 0.9, "c": 0.7}, **SEEDED.get(method, {})}
    together = tests.mt.adjust("p", method, by="family", **options)
    assert together["r_weight"].isna().equals(tests["p"].isna())
    for _, own in tests.dropna().groupby("family"):
        shares = {label: options["pi0"][label] for label in own["group"].unique()}
        alone = own.mt.adjust("p", method, **{**options, "pi0": shares})
        pd.testing.assert_frame_equal(alone, together.loc[own.index])
        assert alone["r_reject"].any()
    if "r_adj" in together:
        assert together["r_reject"].equals(together["r_adj"] <= 0.05)
    quick = tests.mt.adjust("p", method, by="family", adjusted=False, **options)
    logged = tests.assign(p=-np.log10(tests["p"])).mt.adjust("p", method, by="family", scale="neglog10", **options)
    assert quick["r_reject"].equals(together["r_reject"]) and logged["r_reject"].equals(together["r_reject"])


@pytest.mark.parametrize("method", [*BY_GROUP, "regional_holm", "treebh"])
@ALLOWS_FEW_DISCOVERIES
def test_groups_may_be_a_level_a_coordinate_or_an_atlas(method):
    tests, options = grouped_tests([50] * 4, [0.2, 1, 0.8, 1], 3.5), {"name": "r", **SEEDED.get(method, {})}
    expected = tests.mt.adjust("p", method, groups="group", **options)["r_reject"].tolist()
    image = xr.DataArray(tests["p"].to_numpy().reshape(4, 50), dims=("x", "y"), coords={"lobe": ("x", list("abcd"))})
    atlas = image.copy(data=tests["group"].to_numpy().reshape(4, 50))
    results = [
        tests.set_index("group")["p"].mt.adjust(method, groups="group", **options),
        image.mt.adjust(method, groups="lobe", **options),
        image.mt.adjust(method, groups=atlas.T, **options),
        xr.Dataset({"p": image, "atlas": atlas}).mt.adjust("p", method, groups="atlas", **options),
    ]
    assert any(expected) and all(result["r_reject"].to_numpy().ravel().tolist() == expected for result in results)


@pytest.mark.parametrize("method", [*BY_GROUP, "regional_holm", "treebh"])
@pytest.mark.parametrize("p", [[], [np.nan], [0.0], [1.0], [0.0, 0.0, 0.0], [1.0, 1.0], [5e-324, 1.0, 5e-324]], ids=str)
@ALLOWS_FEW_DISCOVERIES
def test_degenerate_families(method, p):
    options = ({"pi0": 0.9} if method in BY_GROUP else {}) | UNTESTED.get(method, {})
    result = adjust_values(p, method, groups=np.arange(len(p)) % 2, **options)
    assert not result["r_reject"][result["p"] == 1].any() and result["r_reject"][result["p"] == 0].all()
    assert "r_weight" not in result or np.isfinite(result["r_weight"][result["p"].notna()]).all()


@pytest.mark.parametrize("method", BY_GROUP)
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": None}, "needs .*groups="),
        ({"groups": ["a", None, "b"]}, "must label every tested entry.*row 1"),
        ({"groups": np.zeros(2)}, "groups"),
        ({"groups": pd.Series(list("aab"), index=[0, 1, 5])}, "groups"),
        ({"groups": [np.zeros(3), np.arange(3)]}, "one level of groups"),
        ({"pi0": 0}, "pi0 must be"),
        ({"pi0": "smoother"}, "pi0 must be 'storey'"),
        ({"pi0": {"a": 0.5, "b": 1.5}}, "1.5 for 'b'"),
        ({"pi0": {"a": 0.5}}, "no share for 1 group: 'b'"),
        ({"pi0": {"a": 0.5, "bb": 0.5}}, "Did you mean 'b'"),
        ({"pi0": pd.Series([0.5, 0.6], index=["a", "a"])}, "more than once"),
        ({"pi0": 1, "lambda_": 0.3}, "does nothing"),
        ({"n_tests": 9}, "cannot take n_tests"),
        ({"weights": [1, 1, 1]}, "does not take weights="),
    ],
)
def test_bad_options(method, options, message):
    with pytest.raises(ValueError, match=message):
        adjust_values([0.01, 0.2, 0.7], method, **{"groups": list("aab"), **options})


@pytest.mark.parametrize("method", ["hzz", "pro1", "pro2", "addow", "saddow"])
def test_many_tiny_groups_get_a_warning(method):
    tests = grouped_tests([4] * 50, 0.5, 4)
    with pytest.warns(UserWarning, match="overfit.*'ihw'"):
        tests.mt.adjust("p", method, groups="group", **SEEDED.get(method, {}))


def test_the_claim_follows_the_options():
    def claim(method, **options):
        return record([0.01, 0.7], method, groups=["a", "b"], **UNTESTED.get(method, {}), **options)

    assert [claim(method)["guarantee"] for method in BY_GROUP] == [*["asymptotic"] * 4, "heuristic", "asymptotic"]
    assert "strong signal" in claim("addow", smooth=True)["assumes"]
    assert "at most 0.4 in each group" in claim("addow", pi0=0.4)["assumes"]
    assert "at most" not in claim("addow", pi0=1)["assumes"] + claim("ihw", pi0=0.4)["assumes"]
    mapped = claim("hzz", pi0=pd.Series({"b": 1, "a": 0.5}))
    assert "at most the given value" in mapped["assumes"] and mapped["options"]["pi0"] == {"a": 0.5, "b": 1.0}
    assert claim("ihw", censor=0.3)["guarantee"] == "finite-sample"
