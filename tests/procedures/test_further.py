"""closed_bh, lfdr, weighted_fdr, e-values and the bounds of given critical values."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pdmt
from pdmt.procedures._classical import _closed_bh, _lfdr
from tests.oracles import further as oracle
from tests.support.calls import adjust_values, adjusted, record, rejected
from tests.support.rates import assert_rate_holds, errors_by_row
from tests.support.shared import read_shared
from tests.support.strategies import alphas, families

# Multiples of 1/200, on which thresholds are met exactly.
round_families = st.lists(st.sampled_from([0, 1, 2, 3, 4, 5, 7, 9, 10, 20, 50, 200]), min_size=1, max_size=12)


def by_row(values, method, **arguments):
    runs = np.repeat(np.arange(len(values)), values.shape[1])
    result = adjust_values(values.ravel(), method, by=runs, alpha=0.1, adjusted=False, **arguments)
    return result["r_reject"].to_numpy().reshape(values.shape)


def studies(rho, n_signals, m=20, runs=3000):
    rng = np.random.default_rng(0)
    z = np.sqrt(rho) * rng.standard_normal((runs, 1)) + np.sqrt(1 - rho) * rng.standard_normal((runs, m))
    is_null = np.arange(m) >= n_signals
    return z + 3 * ~is_null, is_null


def hedenfalk():
    return read_shared("data/hedenfalk.csv")["p"].to_numpy()


@given(families(max_size=25), alphas)
def test_closed_bh_follows_its_definition_and_improves_on_bh(p, alpha):
    result = adjust_values(p, "closed_bh", alpha=alpha)
    assert_allclose(result["r_adj"], oracle.closed_bh(p), rtol=1e-13)
    assert rejected(p, "closed_bh", alpha=alpha, adjusted=False) == result["r_reject"].tolist()
    assert (result["r_reject"] >= rejected(p, "bh", alpha=alpha)).all()


def test_closed_bh_gives_the_same_in_pieces(monkeypatch):
    p = np.random.default_rng(0).random(70) ** 3
    monkeypatch.setattr(_closed_bh, "_REACHES_AT_ONCE", 5 * 70)
    assert_allclose(adjusted(p, "closed_bh"), oracle.closed_bh(p), rtol=1e-13)


def test_closed_bh_agrees_with_eclosure():
    cases = dict(list(read_shared("reference/more/closed_bh.csv").groupby("case")))
    for case in cases.values():
        assert_allclose(adjusted(case["p"].to_numpy(), "closed_bh"), case["adjusted"], rtol=1e-12)
    for row in read_shared("reference/more/closed_bh_counts.csv").itertuples():
        p = hedenfalk() if row.case == "hedenfalk" else cases[int(row.case)]["p"].to_numpy()
        assert sum(rejected(p, "closed_bh", alpha=row.alpha, adjusted=False)) == row.n_rejected
    assert (adjusted(hedenfalk(), "closed_bh") <= 0.1).sum() == 226


@pytest.mark.parametrize(("rho", "n_signals"), [(0, 0), (0, 12), (0.6, 12)])
def test_closed_bh_controls_the_fdr(rho, n_signals):
    z, is_null = studies(rho, n_signals)
    assert_rate_holds(errors_by_row(by_row(scipy.stats.norm.sf(z), "closed_bh"), is_null, "FDR"), 0.1)


def test_closed_bh_refuses_too_much_work():
    p = np.random.default_rng(0).random(150_000)
    with pytest.raises(ValueError, match="up to 20,000 tests.*adjusted=False"):
        adjusted(p, "closed_bh")
    assert not any(rejected(p, "closed_bh", adjusted=False))
    with pytest.raises(ValueError, match="up to 100,000 of them; a family has 150,000"):
        rejected(p / 100, "closed_bh", adjusted=False, scale="p")


@given(families(), st.sampled_from([1, 0.5]))
def test_lfdr_follows_its_definition(p, pi0):
    assert_allclose(adjusted(p, "lfdr", pi0=pi0), oracle.lfdr(p, Fraction(pi0)), rtol=1e-9, atol=1e-14)


@given(round_families, st.sampled_from([20, 10, 4]))
def test_lfdr_is_the_support_line_rule(numerators, inverse):
    expected = oracle.support_line([Fraction(n, 200) for n in numerators], Fraction(1, inverse))
    assert rejected(np.array(numerators) / 200, "lfdr", alpha=1 / inverse) == expected


def test_both_searches_of_lfdr_agree_on_many_families(monkeypatch):
    p, by = np.random.default_rng(0).random(600).round(2) ** 3, np.arange(600) % 20
    at_once = adjusted(p, "lfdr", by=by, scale="p")
    monkeypatch.setattr(_lfdr, "_NARROW", 0)
    assert_allclose(adjusted(p, "lfdr", by=by, scale="p"), at_once, rtol=1e-12)
    assert_allclose(at_once[by == 7], oracle.lfdr(p[by == 7]), rtol=1e-12)


def test_lfdr_on_the_hedenfalk_data():
    assert [sum(rejected(hedenfalk(), "lfdr", alpha=alpha)) for alpha in (0.05, 0.1)] == [71, 129]


@pytest.mark.parametrize("n_signals", [0, 5])
def test_the_last_discovery_of_lfdr_is_seldom_false(n_signals):
    z, is_null = studies(0, n_signals)
    reject = by_row(scipy.stats.norm.sf(z), "lfdr")
    errors = is_null[np.where(reject, z, np.inf).argmin(axis=1)] & reject.any(axis=1)
    assert_rate_holds(errors, 0.1)
    assert errors.mean() == pytest.approx(0.1 * is_null.mean(), abs=0.02)


def test_the_claim_of_lfdr_follows_pi0():
    p = np.linspace(0.0001, 0.99, 200) ** 2
    guarantees = [record(p, "lfdr", pi0=pi0)["guarantee"] for pi0 in (1, 0.8, "storey", "smoother")]
    assert guarantees == ["finite-sample", "finite-sample", "asymptotic", "heuristic"]
    assert "at most 0.8" in record(p, "lfdr", pi0=0.8)["assumes"]
    assert_allclose(adjusted(p, "lfdr", pi0="storey"), adjusted(p, "lfdr", pi0=pd.Series(p).mt.pi0()))
    assert "largest p-value is false" in adjust_values(p, "lfdr").mt.report().methods


@given(round_families, st.sampled_from([20, 4]), st.data())
def test_weighted_fdr_follows_its_definition(numerators, inverse, data):
    costs = [1, *(data.draw(st.sampled_from([0, 1, 2, 7])) for _ in numerators[1:])]
    expected = oracle.weighted_fdr([Fraction(n, 200) for n in numerators], costs, Fraction(1, inverse))
    assert rejected(np.array(numerators) / 200, "weighted_fdr", costs=costs, alpha=1 / inverse) == expected


@given(families())
def test_with_equal_costs_it_is_bh(p):
    assert_allclose(adjusted(p, "weighted_fdr", costs=[3] * len(p)), adjusted(p, "bh"), rtol=1e-13)


@pytest.mark.parametrize("rho", [0, 0.6])
def test_the_weighted_fdr_holds(rho):
    (z, is_null), costs = studies(rho, 5), np.arange(1.0, 21) ** 2
    spent = by_row(scipy.stats.norm.sf(z), "weighted_fdr", costs=np.tile(costs, len(z))) * costs
    assert_rate_holds((spent * is_null).sum(axis=1) / np.maximum(spent.sum(axis=1), 1), 0.1)


@pytest.mark.parametrize(("costs", "message"), [([0, 0], "costs are 0"), ([1, -1], "costs must be .* at least 0")])
def test_bad_costs(costs, message):
    with pytest.raises(ValueError, match=message):
        adjusted([0.1, 0.2], "weighted_fdr", costs=costs)


@given(st.lists(st.sampled_from([0, 0.5, 1, 8, 20, 25, 40, 60, 100, 1e6, np.inf]), min_size=1, max_size=10))
def test_bh_on_evalues_is_e_bh(e):
    result = adjust_values(np.array(e, float), "bh", scale="e")
    assert result["r_reject"].tolist() == oracle.e_bh(e, Fraction(1, 20))
    assert_allclose(result["r_adj"], adjusted(1 / np.maximum(e, 1), "bh"))


def test_e_bh_holds_where_bh_on_pvalues_need_not():
    """A random number k of the e-values is m / (alpha k), and the others are 0. Each has expectation 1."""
    rng, m, runs = np.random.default_rng(0), 10, 3000
    k = rng.integers(1, m + 1, (runs, 1))
    is_large = (rng.random((runs, m)).argsort(axis=1) < k) & (rng.random((runs, 1)) < 0.1)
    errors = by_row(is_large * m / (0.1 * k), "bh", scale="e").any(axis=1)
    assert_rate_holds(errors, 0.1)
    assert errors.mean() > 0.08


def test_evalues_change_the_claim_and_the_report():
    result = adjust_values([400.0, 30, 0.2], "bh", scale="e")
    assert result.attrs["mt"]["r"]["assumes"] == "any dependence"
    text = result.mt.report().methods
    assert "e-BH" in text and "Wang and Ramdas" in text and "e-values" in text and "PRDS" not in text
    assert "PRDS" in record([400.0, 30, 0.2], "closed_bh", scale="e")["assumes"]


@pytest.mark.parametrize(
    ("method", "options"),
    [("storey", {}), ("qvalue", {}), ("lfdr", {}), ("hsd", {}), ("maxt", {"null": pdmt.nulls.Independent()})],
)
def test_methods_that_need_true_pvalues_refuse_evalues(method, options):
    with pytest.raises(ValueError, match="1/e is only a bound"):
        adjusted([400.0, 30, 0.2], method, scale="e", **options)


def test_negative_evalues_are_refused():
    with pytest.raises(ValueError, match="below 0.*exponentiate"):
        adjusted([3.0, -1.0], scale="e")


def test_given_critical_values_record_the_bounds_of_the_known_procedures():
    p, k, harmonic = np.linspace(0.001, 0.9, 10), np.arange(1, 11), (1 / np.arange(1, 11)).sum()
    known = {
        "step_up": [0.05 * k / 10, np.minimum(0.95 * 0.05 * k / (11 - k), 0.05)],
        "step_down": [0.05 * k / (11 - 0.95 * k)],
    }
    for method, all_values in known.items():
        for values in all_values:
            assert record(p, method, critical_values=values)["estimates"]["fdr_bound_independent"] == pytest.approx(
                0.05
            )
    result = adjust_values(p, "step_up", critical_values=0.05 * k / 10)
    assert result.attrs["mt"]["r"]["estimates"]["fdr_bound_any"] == pytest.approx(0.05 * harmonic)
    assert "at most 0.05 for independent tests, and at most 0.147 under any" in result.mt.report().methods
    assert set(record(p, "step_down", critical_values=np.ones(10))["estimates"].values()) == {1.0}


@pytest.mark.parametrize("method", ["step_up", "step_down"])
def test_the_recorded_bound_holds(method):
    (z, is_null), values = studies(0, 8), np.sort(np.random.default_rng(1).random(20)) ** 2 / 8
    p, runs = scipy.stats.norm.sf(z).ravel(), np.repeat(np.arange(len(z)), 20)
    result = adjust_values(p, method, by=runs, critical_values=values)
    errors = errors_by_row(result["r_reject"].to_numpy().reshape(z.shape), is_null, "FDR")
    assert_rate_holds(errors, result.attrs["mt"]["r"]["estimates"]["fdr_bound_independent"]["max"])
