"""The discrete methods against their definitions, in simulation, and where their error rate can be enumerated."""

from fractions import Fraction
from functools import cache
from itertools import product
from math import prod

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pdmt
from pdmt.nulls import Discrete
from pdmt.procedures._discrete import _fdp as _discrete_fdp
from tests.oracles import discrete as oracle
from tests.support.calls import adjust_values, adjusted, record, rejected
from tests.support.rates import assert_rate_holds, errors_by_row

TARONE = ["tarone", "tarone_bh", "tarone_by"]
FDP = ["hlr", "hgr", "hpb"]
METHODS = ["hsd", "hsu", "ahsd", "ahsu", "hbr", "rbh", "dbl", "dby", "heyse", "hsu_plugin", *TARONE, *FDP]
VARIANTS = [(name, {}) for name in METHODS] + [
    ("hbr", {"lambda_": Fraction(1, 2)}),
    ("hsu_plugin", {"pi0": Fraction(3, 10)}),
    *((name, {"max_fdp": Fraction(1, 2)}) for name in FDP),
]
# Round numbers, so that points of different tests tie, and sums meet their limits exactly.
POINTS = [Fraction(n, 200) for n in (1, 2, 4, 5, 8, 10, 15, 20, 25, 40, 50, 100, 150)]


@st.composite
def discrete_tests(draw, mid, max_size=6):
    """Pairs of a p-value and its null."""
    nulls = []
    for _ in range(draw(st.integers(1, max_size))):
        cdf = [*sorted(draw(st.sets(st.sampled_from(POINTS), max_size=4))), Fraction(1)]
        points = [(low + high) / 2 for low, high in zip([0, *cdf], cdf, strict=False)] if mid else cdf
        nulls.append(list(zip(points, cdf, strict=True)))
    chosen = draw(st.lists(st.sampled_from(nulls), min_size=len(nulls), max_size=max_size))
    return [(draw(st.sampled_from([*(point for point, _ in null), null[0][0], 0])), null) for null in chosen]


def as_null(nulls):
    return Discrete(*([[float(pair[part]) for pair in null] for null in nulls] for part in (0, 1)))


def in_floats(options):
    return {name: float(value) for name, value in options.items()}


@pytest.mark.parametrize(("method", "options"), VARIANTS, ids=str)
@given(data=st.data(), alpha=st.sampled_from([Fraction(1, 20), Fraction(1, 4), Fraction(3, 5)]))
def test_rejections_follow_the_definition(method, options, data, alpha):
    p, nulls = zip(*data.draw(discrete_tests(mid=method not in TARONE and data.draw(st.booleans()))), strict=True)
    expected = getattr(oracle, method)(p, nulls, alpha, **options)
    arguments = {"alpha": float(alpha), "null": as_null(nulls), **in_floats(options)}
    result = adjust_values(np.array(p, float), method, **arguments)
    assert result["r_reject"].tolist() == expected
    if "r_adj" in result:
        assert (result["r_adj"] <= float(alpha)).tolist() == expected
        assert rejected(np.array(p, float), method, adjusted=False, **arguments) == expected


@cache
def binomial_example():
    rng = np.random.default_rng(3)
    n = rng.integers(1, 12, 9).tolist()
    laws = [oracle.binomial(size, Fraction(1, 2)) for size in n]
    k = rng.binomial(n, 0.85).tolist()
    p = [oracle.pvalue(law, x, "greater") for law, x in zip(laws, k, strict=True)]
    return p, [oracle.null_of(law, "greater") for law in laws]


@pytest.mark.parametrize(
    ("method", "options"),
    [(name, {}) for name in ("hsd", "ahsd", "dby", "heyse")]
    + [("hbr", {"lambda_": Fraction(1, 4)}), *((name, {"max_fdp": Fraction(1, 3)}) for name in FDP)],
    ids=str,
)
def test_adjusted_value_is_the_smallest_level_that_rejects(method, options):
    p, nulls = binomial_example()
    values = adjusted(np.array(p, float), method, null=as_null(nulls), **in_floats(options))
    assert len(set(values)) > 3
    for value in set(values):
        below, above = (getattr(oracle, method)(p, nulls, value * side, **options) for side in (1 - 1e-9, 1 + 1e-9))
        assert below == (values < value).tolist() and (value == 1 or above == (values <= value).tolist())


def random_counts(size, seed=0):
    rng = np.random.default_rng(seed)
    n = rng.integers(0, 40, size)
    return pd.DataFrame({"k": rng.binomial(n, rng.choice([0.5, 0.9], size)), "n": n})


@pytest.mark.parametrize("variant", ["standard", "mid"])
@pytest.mark.parametrize("method", METHODS)
def test_families_in_one_block_are_adjusted_as_if_alone(method, variant):
    table = random_counts(140).mt.binom_test("k", "n", variant=variant).assign(family=np.arange(140) % 6)
    if variant == "mid" and method in TARONE:
        with pytest.raises(ValueError, match="mid p-values.*'hsu'"):
            table.mt.adjust("p", method, by="family")
        return
    together = table.mt.adjust("p", method, by="family", name="r")
    apart = pd.concat([part.mt.adjust("p", method, name="r") for _, part in table.groupby("family")]).sort_index()
    assert 0 < together["r_reject"].sum() < 100
    pd.testing.assert_frame_equal(together, apart, rtol=1e-11, atol=0)


@pytest.mark.parametrize("method", METHODS)
def test_with_fine_equal_supports_the_classical_method_returns(method):
    grid = np.arange(1, 20001) / 20000
    p = grid[(np.random.default_rng(5).random(30) ** 5 * 19999).astype(int)]
    ours = np.array(rejected(p, method, null=Discrete(grid), alpha=0.2))
    twins = {"ahsd": "gbs", "hbr": "br", "dbl": "bl", "dby": "by", "tarone": "bonferroni", "tarone_by": "by"}
    twins |= dict.fromkeys(["heyse", "rbh", "tarone_bh"], "bh")
    if method in twins:
        assert ours.tolist() == rejected(p, twins[method], alpha=0.2)
    else:
        assert (ours >= rejected(p, "bonferroni", alpha=0.2 / 1.2)).all() and not ours.all()


@cache
def repetitions(variant):
    """Few trials, where the methods come close to their level. The first three of eight tests have an effect."""
    rng, shape = np.random.default_rng(11), (3000, 8)
    n = rng.integers(2, 14, shape)
    k = rng.binomial(n, np.where(np.arange(8) < 3, 0.95, 0.4))
    table = pd.DataFrame({"k": k.ravel(), "n": n.ravel(), "run": np.repeat(np.arange(shape[0]), 8)})
    return table.mt.binom_test("k", "n", 0.4, alternative="greater", variant=variant)


@pytest.mark.parametrize(
    ("method", "variant"),
    [(name, "standard") for name in METHODS] + [(name, "mid") for name in METHODS if name not in TARONE],
)
def test_the_error_rate_holds(method, variant):
    options = {"max_fdp": 0.3} if method in FDP else {}
    result = repetitions(variant).mt.adjust("p", method, by="run", alpha=0.1, name="r", **options)
    reject, is_null = result["r_reject"].to_numpy().reshape(-1, 8), np.arange(8) >= 3
    errors = errors_by_row(reject, is_null, "FWER" if method == "tarone" else "FDR")
    assert_rate_holds(errors > 0.3 if method in FDP else errors, 0.1)
    assert reject[:, :3].mean() > 0.4


def enumerated_fdr(method, null, laws, is_null, alpha):
    """``laws`` map each value of a p-value to its probability."""
    outcomes = list(product(*laws))
    p = pd.DataFrame({"p": np.ravel(outcomes), "outcome": np.repeat(np.arange(len(outcomes)), len(laws))})
    null = Discrete(*(part * len(outcomes) for part in null))
    reject = p.mt.adjust("p", method, by="outcome", alpha=alpha, null=null, name="r")["r_reject"].to_numpy()
    chances = [prod(law[value] for law, value in zip(laws, outcome, strict=True)) for outcome in outcomes]
    return errors_by_row(reject.reshape(len(outcomes), -1), np.array(is_null), "FDR") @ chances


def test_heyse_exceeds_its_level_where_the_proven_methods_do_not():
    null = [[0.05, 0.21, 1], [0.2, 0.29, 1], [0.3, 1]], [[0.05, 0.21, 1], [0.2, 0.29, 1], [0, 1]]
    laws = [{0.05: 0.05, 0.21: 0.16, 1: 0.79}, {0.2: 0.2, 0.29: 0.09, 1: 0.71}, {0: 0.1, 0.3: 0.9}]
    fdr = {method: enumerated_fdr(method, null, laws, [True, True, False], 0.25) for method in METHODS[:9]}
    assert fdr.pop("heyse") == pytest.approx(0.25193, abs=1e-14)
    assert max(fdr.values()) <= 0.25
    assert pdmt.methods().loc[["heyse", "hsu_plugin"], "guarantee"].tolist() == ["none", "heuristic"]


def test_rbh_does_not_fall_back_on_bh_for_mid_pvalues():
    null = Discrete([[0.04, 0.54]], [[0.08, 1]])
    assert rejected([0.04], "bh") == [True] and rejected([0.04], "rbh", null=null) == [False]


def test_tarone_bh_ranks_only_the_tests_that_it_counts():
    null = Discrete([[0.001, 0.045, 1], [0.001, 0.04, 1], [0.03, 1]])
    assert rejected([0.001, 0.04, 0.03], "tarone_bh", null=null) == [True, True, False]
    assert record([0.001, 0.04, 0.03], "tarone_bh", null=null)["estimates"] == {"K": 2}


def test_a_row_of_the_published_power_study():
    """Döhler, Durand and Roquain (2018): m = 800, m3 = 80, m1 = 144, q = 0.4."""
    rng, n_runs = np.random.default_rng(0), 400
    first, second = (np.repeat([0.01, 0.1, q], [144, 576, 80]) for q in (0.1, 0.4))
    a, c = (rng.binomial(25, rates, (n_runs, 800)).ravel() for rates in (first, second))
    table = pd.DataFrame({"run": np.repeat(np.arange(n_runs), 800)}).mt.fisher_exact(a, 25 - a, c, 25 - c)
    for method, published in (("bh", 0.0803), ("hsu", 0.4268)):
        reject = table.mt.adjust("p", method, by="run", name="r")["r_reject"].to_numpy().reshape(n_runs, 800)
        power = reject[:, -80:].mean(axis=1)
        assert abs(power.mean() - published) < 3 * power.std() / np.sqrt(n_runs) < 0.015


@pytest.mark.parametrize("first_ranks", [3, _discrete_fdp.FIRST_RANKS])
def test_hpb_skips_only_the_ranks_that_cannot_matter(first_ranks, monkeypatch):
    monkeypatch.setattr(_discrete_fdp, "FIRST_RANKS", first_ranks)
    table = random_counts(150, seed=2).query("n < 14").mt.binom_test("k", "n").sort_values("p")
    laws = {n: oracle.null_of(oracle.binomial(n, Fraction(1, 2)), "two-sided") for n in set(table["n"])}
    nulls = [[(float(point), float(value)) for point, value in laws[n]] for n in table["n"]]
    tails = [oracle.exceedance_bound("hpb", nulls, t * (1 + 1e-12), k, 0.25) for k, t in enumerate(table["p"], 1)]
    assert_allclose(table.mt.adjust("p", "hpb", max_fdp=0.25)["p_hpb_adj"], np.maximum.accumulate(tails), rtol=1e-12)
    quick = table.mt.adjust("p", "hpb", max_fdp=0.25, adjusted=False)
    assert quick["p_hpb_reject"].tolist() == (np.maximum.accumulate(tails) <= 0.05).tolist()


def test_hpb_refuses_too_much_work(monkeypatch):
    n_bounded, tail = [], _discrete_fdp._geometric_tail
    monkeypatch.setattr(_discrete_fdp, "_geometric_tail", lambda s, k, u: n_bounded.append(k.size) or tail(s, k, u))
    monkeypatch.setattr(_discrete_fdp, "MOST_UPDATES", 10**5)
    monkeypatch.setattr(_discrete_fdp, "FIRST_RANKS", 8)
    with pytest.raises(ValueError, match="family of 300 tests.*Use 'hgr'"):
        random_counts(300).mt.binom_test("k", "n").mt.adjust("p", "hpb")
    assert n_bounded == [8]


def test_options_reach_the_record():
    table = random_counts(50).mt.binom_test("k", "n")
    assert table.mt.adjust("p", "hgr", max_fdp=0.25).attrs["mt"]["p_hgr"]["error_rate"] == "P(FDP > 0.25)"
    for estimator in ("storey", "bootstrap"):
        estimates = table.mt.adjust("p", "hsu_plugin", pi0=estimator).attrs["mt"]["p_hsu_plugin"]["estimates"]
        assert estimates == {"pi0": table.mt.pi0("p", estimator)}
    with pytest.raises(ValueError, match="pi0 must be a number in .* 'storey'"):
        table.mt.adjust("p", "hsu_plugin", pi0=0)
    aliases = table.mt.compare("p", ["dbh_su", "dbh_sd", "adbh_su", "adbh_sd", "DBR"])
    assert aliases.index.tolist() == ["hsu", "hsd", "ahsu", "ahsd", "hbr"]
