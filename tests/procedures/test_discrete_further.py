"""The discrete Bonferroni, Holm and fuzzy procedures, the plug-in step-down, and doubled two-sided p-values."""

from fractions import Fraction
from math import ceil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pdmt
from tests.oracles import discrete as oracle
from tests.procedures.test_discrete import as_null, discrete_tests, random_counts, repetitions
from tests.procedures.test_discrete_reference import arabidopsis, with_pvalues
from tests.support.calls import adjust_values, adjusted
from tests.support.rates import assert_rate_holds, errors_by_row
from tests.support.shared import read_shared

either_variant = st.booleans().flatmap(lambda mid: discrete_tests(mid=mid))


def running_maximum(p, level_at):
    """``level_at(k, i)`` is for the test i, of rank k from 0."""
    order, adjusted, level = sorted(range(len(p)), key=p.__getitem__), {}, 0
    for k, i in enumerate(order):
        adjusted[i] = level = max(level, min(1, level_at(k, i)))
    return [float(adjusted[i]) for i in range(len(p))]


@given(either_variant)
def test_adjusted_values_follow_their_definitions(tests):
    p, nulls = zip(*tests, strict=True)
    n_nulls = ceil(Fraction(3, 5) * len(p))

    def those_left(k, i):
        return sum(oracle.cdf(null, p[i]) for value, null in tests if value >= p[i])

    def largest_odds(k, i):
        return oracle._top(oracle._odds(nulls, p[i], p[i]), n_nulls) / (k + 1)

    for method, options, expected in (
        ("dbonferroni", {}, [float(min(1, sum(oracle.cdf(null, t) for null in nulls))) for t in p]),
        ("dholm", {}, running_maximum(p, those_left)),
        ("hsd_plugin", {"pi0": 0.6}, running_maximum(p, largest_odds)),
    ):
        ours = adjusted(np.array(p, float), method, null=as_null(nulls), **options)
        assert_allclose(ours, expected, rtol=1e-12, err_msg=method)


@given(either_variant, st.sampled_from([Fraction(1, 20), Fraction(3, 10)]))
def test_the_fuzzy_chance_follows_its_definition(tests, alpha):
    expected = []
    for value, null in tests:
        through, beyond = oracle.cdf(null, value), oracle.cdf(null, value - Fraction(1, 10**9))
        expected.append(min(1, max(0, (alpha / len(tests) - beyond) / (through - beyond))) if through else 1)
    p, nulls = zip(*tests, strict=True)
    result = adjust_values(np.array(p, float), "fuzzy_bonferroni", null=as_null(nulls), alpha=float(alpha))
    assert_allclose(result["r_chance"], np.array(expected, float), rtol=1e-12)
    assert result["r_reject"].tolist() == [chance == 1 for chance in expected]


def test_the_fuzzy_chances_spend_the_whole_level():
    rows = repetitions("standard").mt.adjust("p", "fuzzy_bonferroni", by="run", alpha=0.1, name="r")
    assert rows["r_chance"].to_numpy().reshape(-1, 8)[:, 3:].mean() == pytest.approx(0.1 / 8, abs=0.002)
    assert "Chance of rejection" in rows.head(8).mt.adjust("p", "fuzzy_bonferroni", name="r").mt.report().to_markdown()


@pytest.mark.parametrize("variant", ["standard", "mid"])
@pytest.mark.parametrize("method", ["dbonferroni", "dholm", "fuzzy_bonferroni", "hsd_plugin"])
def test_the_error_rate_holds(method, variant):
    result = repetitions(variant).mt.adjust("p", method, by="run", alpha=0.1, name="r")
    reject = result["r_reject"].to_numpy().reshape(-1, 8)
    assert_rate_holds(errors_by_row(reject, np.arange(8) >= 3, result.attrs["mt"]["r"]["error_rate"]), 0.1)
    assert reject[:, :3].mean() > 0.4


def test_they_agree_with_discretefwer():
    for _, case in read_shared("reference/more/discrete_fwer.csv").groupby("case"):
        tested = case.drop(columns="p").mt.fisher_exact(
            *"abcd", alternative=case["alternative"].iloc[0].replace(".", "-")
        )
        for method in ("bonferroni", "holm"):
            ours = tested.mt.adjust("p", f"d{method}", name="r")["r_adj"]
            assert_allclose(ours, case[f"adj_{method}_definition"], rtol=1e-11)


def test_the_counts_on_real_data():
    methods = ["tarone", "dbonferroni", "dholm"]
    assert with_pvalues("amnesia").mt.compare("p", methods)["n_rejected"].tolist() == [16, 21, 21]
    assert arabidopsis().mt.compare("p", methods)["n_rejected"].tolist() == [537, 588, 599]


@pytest.mark.parametrize("method", ["tarone", "tarone_bh", "tarone_by", "dby", "dbonferroni", "dholm"])
def test_a_claim_under_dependence_is_given_the_margins(method):
    result = random_counts(20).mt.binom_test("k", "n").mt.adjust("p", method)
    assert "valid given the margins of all the tables" in result.mt.report().methods


@given(st.lists(st.tuples(*[st.integers(0, 7)] * 4), min_size=1, max_size=4))
def test_doubled_pvalues_and_their_nulls_follow_the_definition(tables):
    p, nulls = [], []
    for table in tables:
        law = oracle.hypergeometric(*table)
        doubled = {x: min(1, *(2 * oracle.pvalue(law, x, side) for side in ("less", "greater"))) for x in law}
        p.append(doubled[table[0]])
        nulls.append([(t, sum(law[x] for x in law if doubled[x] <= t)) for t in doubled.values()])
    tested = pd.DataFrame(tables, columns=list("abcd")).mt.fisher_exact(*"abcd", two_sided="doubled")
    assert_allclose(tested["p"], np.array(p, float), rtol=1e-12)
    expected = [float(min(1, sum(oracle.cdf(null, t) for null in nulls))) for t in p]
    for null in (None, pdmt.nulls.Fisher(*"abcd", two_sided="doubled")):
        assert_allclose(tested.mt.adjust("p", "dbonferroni", null=null, name="r")["r_adj"], expected, rtol=1e-12)


@pytest.mark.parametrize("kind", ["fisher", "binomial"])
def test_doubled_pvalues_agree_with_discretetests(kind):
    rows = read_shared(f"reference/discrete/small_{kind}.csv").query("ts_method == 'central'")
    assert len(rows) == 12
    verb, counts = (rows.mt.fisher_exact, list("abcd")) if kind == "fisher" else (rows.mt.binom_test, ["x", "n", "p0"])
    assert_allclose(verb(*counts, two_sided="doubled", name="ours")["ours"], rows["p"], rtol=1e-12)


def test_doubling_is_reported_and_checked():
    counts = random_counts(10)
    assert (
        "twice the smaller tail" in counts.mt.binom_test("k", "n", two_sided="doubled").mt.adjust().mt.report().methods
    )
    for other in ({"alternative": "less"}, {"variant": "mid"}, {"variant": "randomized"}):
        with pytest.raises(ValueError, match="two_sided='doubled'.*Drop one"):
            counts.mt.binom_test("k", "n", two_sided="doubled", **other)
    with pytest.raises(ValueError, match="Unknown two_sided"):
        counts.mt.binom_test("k", "n", two_sided="central")
