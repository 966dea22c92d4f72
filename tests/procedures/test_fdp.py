import numpy as np
import pandas as pd
import pytest
import scipy.special
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pdmt
from pdmt.nulls import Equicorrelated, Gaussian, Independent, Samples
from pdmt.procedures._fdp._exceedance import CommonFactor, GaussianPairs, binomial_tail
from tests.oracles import classical
from tests.oracles import fdp as oracle
from tests.support.calls import adjust_values, adjusted, record, rejected
from tests.support.rates import assert_rate_holds, errors_by_row
from tests.support.shared import read_shared
from tests.support.strategies import alphas, families

DEVICES = {"fdp_markov": oracle.markov, "fdp_pairwise": oracle.pairwise(lambda t: t * t), "fdp_exact": oracle.binomial}
settings = st.fixed_dictionaries(
    {
        "max_fdp": st.sampled_from([0, 0.1, 0.25, 0.5]),
        "adaptive": st.booleans(),
        "step": st.sampled_from(["up", "down"]),
    }
)
SIGNAL = pdmt.simulate.gaussian(30, pi0=0.4, effect=2.5, rng=0)["p"].tolist()


@pytest.mark.parametrize("method", DEVICES)
@given(p=families(), alpha=alphas, options=settings)
def test_follows_the_definition(method, p, alpha, options):
    is_capped = method == "fdp_exact" and options["adaptive"] and options["step"] == "up"
    expected = np.array(oracle.adjusted(p, DEVICES[method], **options, kappa=0.5 if is_capped else 1))
    assert_allclose(adjusted(p, method, **options), expected, rtol=1e-11)
    assert rejected(p, method, alpha=alpha, adjusted=False, **options) == (expected <= alpha * (1 + 1e-14)).tolist()
    padded = adjusted([*p, 1, 1], method, **options)[:-2]
    assert_allclose(adjusted(p, method, n_tests=len(p) + 2, **options), padded, rtol=1e-12)


def test_the_floor_is_exact():
    p = [0.0] * 99 + [0.1] + [1.0] * 100
    assert record(p, "fdp_markov", max_fdp=1 / 3)["error_rate"] == f"P(FDP > {1 / 3})"
    assert adjusted(p, "fdp_markov", max_fdp=0.29, adaptive=False)[99] == pytest.approx(200 * 0.1 / 30)


@pytest.mark.parametrize("name", ["toy", "coarse_a", "coarse_b", "coarse_c", "amnesia", "lister"])
@pytest.mark.parametrize(("method", "column"), [("lehmann_romano", "LR"), ("guo_romano", "GR")])
def test_equal_to_r(name, method, column):
    table = read_shared(f"reference/discrete/{name}_results.csv{'.gz' * (name == 'lister')}")
    counts = read_shared("reference/discrete/counts.csv").set_index(["dataset", "method"]).loc[name, column]
    result = adjust_values(table["p"], method, max_fdp=counts["alpha"], alpha=counts["zeta"])
    assert_allclose(result["r_adj"], table[f"adj_{column}"], rtol=1e-10)
    assert result["r_reject"].tolist() == table[f"rej_{column}"].astype(bool).tolist()


def test_the_shortcuts_of_the_binomial_tail_change_nothing():
    t, k = np.r_[0, np.geomspace(1e-12, 1, 400)][:, None], np.array([1, 2, 30, 900, 20_000, 100_000])
    assert_allclose(binomial_tail(t, k, 100_000), scipy.special.betainc(k, 100_001 - k, t), rtol=1e-15, atol=1e-320)


@pytest.mark.parametrize("two_sided", [True, False])
@pytest.mark.parametrize("rho", [1e-4, 0.1, 0.6, 0.99])
def test_the_equicorrelated_device_equals_adaptive_quadrature(rho, two_sided):
    for t, k, u in [(1e-20, 1, 50), (1e-6, 1, 10_000), (1e-3, 3, 100), (0.02, 250, 10_000), (0.3, 9, 9), (0.9, 2, 5)]:
        expected = oracle.equicorrelated(rho, two_sided)(t, k, u)
        assert CommonFactor(rho, two_sided)(t, k, u) == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("alternative", ["greater", "two-sided"])
@pytest.mark.parametrize(("m", "n_draws"), [(100, 20_000), (10_000, 500)])
def test_the_equicorrelated_device_agrees_with_simulation(m, n_draws, alternative):
    tests = pdmt.simulate.gaussian(m, pi0=1, rho=0.3, n_families=n_draws, alternative=alternative, rng=0)
    ordered = np.sort(tests["p"].to_numpy().reshape(n_draws, m))
    for k in (1, m // 20, m // 2):
        # The device is the distribution function of the k-th smallest p-value.
        transformed = CommonFactor(0.3, alternative == "two-sided")(ordered[:2000, k - 1], k, m)
        assert scipy.stats.kstest(transformed, "uniform").pvalue > 0.002


@pytest.mark.parametrize("two_sided", [True, False])
def test_pairs_are_the_case_of_two(two_sided):
    t = np.array([0, 1e-5, 0.03, 0.5, 0.9, 1])
    for rho in (0, 0.3, 1):
        assert_allclose(GaussianPairs((rho,), (1.0,), two_sided)(t), CommonFactor(rho, two_sided)(t, 2, 2), rtol=1e-6)
    assert_allclose(GaussianPairs((-1.0,), (1.0,), two_sided)(t), t if two_sided else np.maximum(2 * t - 1, 0))


def test_pairwise_under_a_general_covariance():
    loadings = np.random.default_rng(0).uniform(-0.6, 0.6, (6, 2))
    cov, p = loadings @ loadings.T + np.diag(1 - (loadings**2).sum(axis=1)), np.geomspace(1e-3, 0.2, 6).tolist()

    def both_below(t):
        pairs = [scipy.stats.multivariate_normal(cov=[[1, rho], [rho, 1]]) for rho in cov[np.triu_indices(6, 1)]]
        return np.mean([pair.cdf([scipy.special.ndtri(t)] * 2) for pair in pairs])

    expected = oracle.adjusted(p, oracle.pairwise(both_below), 0.5)
    for null in (Gaussian(cov, alternative="less"), Gaussian(loadings=loadings, alternative="greater")):
        assert_allclose(adjusted(p, "fdp_pairwise", max_fdp=0.5, null=null), expected, rtol=1e-3)


@given(p=families(max_size=6), options=settings, seed=st.integers(0, 9))
def test_drawn_devices_follow_the_definition(p, options, seed):
    # Rounded, because the oracle knows no tolerance for ties.
    p, m, options = np.round(p, 4).tolist(), len(p), {**options, "adaptive": False}
    draws = np.random.default_rng(seed).choice([*p, 0.3, 0.7], (39, m))

    def share(t, k, u):
        return (1 + ((draws <= t).sum(axis=1) >= k).sum()) / 40

    def both_below(t):
        return np.mean([count * (count - 1) for count in (draws <= t).sum(axis=1)]) / max(1, m * (m - 1))

    null = Samples(draws)
    for method, device in (("fdp_exact", share), ("fdp_pairwise", oracle.pairwise(both_below))):
        assert_allclose(adjusted(p, method, null=null, **options), oracle.adjusted(p, device, **options), rtol=1e-12)


@pytest.mark.parametrize("method", ["fdp_pairwise", "fdp_exact"])
@pytest.mark.parametrize("step", ["up", "down"])
def test_draws_agree_with_the_formula(method, step):
    draws = pdmt.simulate.gaussian(30, pi0=1, rho=0.3, n_families=20_000, rng=1)["p"].to_numpy().reshape(-1, 30)
    results = [
        adjusted(SIGNAL, method, null=null, max_fdp=0.2, step=step) for null in (Samples(draws), Equicorrelated(0.3))
    ]
    assert_allclose(*results, atol=0.012, rtol=0.02)
    factors = [
        record(SIGNAL, method, null=null, max_fdp=0.2, step=step, alpha=0.2, rescale=True)["estimates"]["factor"]
        for null in (Samples(draws), Equicorrelated(0.3))
    ]
    assert factors[0] == pytest.approx(factors[1], rel=0.06)


@pytest.mark.parametrize("method", DEVICES)
@given(p=families(max_size=9), alpha=alphas, options=settings)
def test_rescaling_takes_the_largest_factor_that_keeps_the_bound(method, p, alpha, options):
    result = adjust_values(p, method, alpha=alpha, rescale=True, **options)
    values = oracle.critical_values(len(p), alpha, DEVICES[method], options["max_fdp"], options["adaptive"])
    values = result.attrs["mt"]["r"]["estimates"]["factor"] * np.array(values)
    bound = oracle.exceedance_bound(values, options["max_fdp"], options["step"], DEVICES[method], method == "fdp_exact")
    assert bound == pytest.approx(alpha, rel=1e-7)
    assert result["r_reject"].tolist() == classical.step(p, lambda rank: values[rank - 1], options["step"])


def simulate(method, *, n_families=4000, pi0=0.5, rho=0.0, effect=3, m=40, **options):
    tests = pdmt.simulate.gaussian(
        m, pi0=pi0, rho=rho, effect=effect, n_families=n_families, alternative="greater", rng=2
    )
    result = tests.mt.adjust("p", method, by="family", name="r", adjusted=False, **options)
    reject, is_null = (result[column].to_numpy().reshape(-1, m) for column in ("r_reject", "is_null"))
    return errors_by_row(reject, is_null, result.attrs["mt"]["r"]["error_rate"])


@pytest.mark.parametrize("pi0", [1, 0.5])
@pytest.mark.parametrize(
    ("method", "rho", "options"),
    [
        ("fdp_markov", 0.5, {}),
        ("fdp_markov", 0.5, {"step": "up"}),
        ("fdp_markov", 0.9, {"step": "up", "rescale": True}),
        ("fdp_pairwise", 0, {}),
        ("fdp_pairwise", 0.5, {"rescale": True, "null": Equicorrelated(0.5, alternative="greater")}),
        ("fdp_exact", 0, {}),
        ("fdp_exact", 0, {"rescale": True, "step": "up"}),
        ("fdp_exact", 0.5, {"rescale": True, "null": Equicorrelated(0.5, alternative="greater")}),
    ],
)
def test_error_rate_holds(method, rho, options, pi0):
    assert_rate_holds(simulate(method, rho=rho, pi0=pi0, **options), 0.05)


def test_section_5_of_delattre_and_roquain():
    setting = {
        "m": 100,
        "pi0": 0.9,
        "rho": 0.1,
        "null": Equicorrelated(0.1, alternative="greater"),
        "n_families": 60_000,
    }
    noise = 3 * np.sqrt(0.05 * 0.95 / 60_000)
    assert simulate("fdp_exact", **setting).mean() < 0.05
    assert simulate("fdp_exact", step="up", **setting).mean() > 0.05 + noise
    assert simulate("fdp_exact", step="up", rescale=True, **setting).mean() < 0.05


@pytest.mark.parametrize("method", ["fdp_pairwise", "fdp_exact"])
def test_many_families_equal_each_alone(method):
    tests = pdmt.simulate.gaussian(10, pi0=0.5, n_families=70, rng=3)
    for null in (None, Equicorrelated(0.2), Gaussian(loadings=np.full((700, 1), 0.5), n_draws=99, rng=0)):
        full, quick = (
            tests.mt.adjust("p", method, by="family", null=null, name="r", adjusted=flag) for flag in (True, False)
        )
        last = tests.mt.adjust("p", method, where=tests["family"] == 69, null=null, name="r")
        assert full["r_reject"].equals(quick["r_reject"])
        assert_allclose(full["r_adj"][-10:], last["r_adj"][-10:], rtol=1e-12)


def test_on_a_permutation_test():
    data = pd.DataFrame(np.random.default_rng(0).standard_normal((12, 30)) + np.repeat([2.0, 0], 15))
    test = data.mt.permutation_test(rng=0)
    single_step = test.adjust("maxt", step_down=False)["p_maxt_adj"]
    assert single_step.equals(test.adjust("fdp_exact", max_fdp=0, adaptive=False)["p_fdp_exact_adj"])
    assert (test.adjust("fdp_exact", max_fdp=0)["p_fdp_exact_adj"] <= single_step).all()


@pytest.mark.parametrize(
    ("method", "options", "guarantee", "assumes"),
    [
        ("fdp_markov", {"step": "up"}, "finite-sample", "Simes"),
        ("fdp_markov", {"rescale": True}, "finite-sample", "any dependence"),
        ("fdp_exact", {"null": Independent()}, "finite-sample", "independence"),
        ("fdp_exact", {"step": "up"}, "asymptotic", "independence"),
        ("fdp_exact", {"null": Equicorrelated(0.2)}, "heuristic", "correlation 0.2"),
        ("fdp_exact", {"null": Equicorrelated(0.2), "step": "up"}, "asymptotic", "fades"),
        ("fdp_exact", {"null": Equicorrelated(0.2), "rescale": True}, "finite-sample", "correlation 0.2"),
        ("fdp_exact", {"null": Gaussian(np.eye(2))}, "heuristic", "random subset"),
        ("fdp_exact", {"null": Gaussian(np.eye(2)), "rescale": True}, "asymptotic", "many draws"),
        ("fdp_pairwise", {"null": Gaussian(np.eye(2)), "rescale": True}, "finite-sample", "random subset"),
    ],
)
def test_the_claim_follows_the_options_and_the_null(method, options, guarantee, assumes):
    found = record([0.01, 0.5], method, max_fdp=0.2, **options)
    assert (found["error_rate"], found["guarantee"]) == ("P(FDP > 0.2)", guarantee) and assumes in found["assumes"]
    assert ("r_adj" in found["columns"]) == (method == "fdp_markov" or "rescale" not in options)


@pytest.mark.parametrize(
    ("size", "method", "options", "message"),
    [
        (2, "fdp_markov", {"max_fdp": 10}, "max_fdp must be"),
        (2, "fdp_markov", {"null": Independent()}, "does not take null=.*fdp_exact"),
        (2, "fdp_exact", {"null": 0.3}, "joint null"),
        (2, "fdp_exact", {"null": Gaussian(np.eye(2)), "n_tests": 5}, "cannot take n_tests"),
        (20_001, "fdp_markov", {"rescale": True}, "up to 20,000"),
        (2001, "fdp_exact", {"rescale": True}, "up to 2,000"),
        (251, "fdp_exact", {"rescale": True, "null": Equicorrelated(0.1)}, "up to 250"),
        (20_001, "fdp_pairwise", {"null": Gaussian(loadings=np.zeros((20_001, 1)))}, "all pairs"),
    ],
)
def test_refusals(size, method, options, message):
    with pytest.raises(ValueError, match=message):
        adjust_values(np.full(size, 0.1), method, **options)


@pytest.mark.parametrize("rescale", [True, False])
def test_too_few_draws(rescale):
    with pytest.warns(UserWarning, match="19 are needed"):
        assert rejected([0.0, 0.0], "fdp_exact", null=Gaussian(np.eye(2), n_draws=9), rescale=rescale) == [False] * 2
