"""Each claim stays within its theorem, and cites the source of the options that were used."""

import numpy as np
import pandas as pd
import pytest

import pdmt
from pdmt.nulls import Equicorrelated, Independent, Samples
from tests.support.calls import adjusted, record, rejected

NOISE = np.random.default_rng(0).random(400)
SIGNAL = np.where(np.arange(400) < 60, NOISE * 1e-4, NOISE)
GROUPS, CELLS, WEIGHTS = np.arange(400) // 100, np.arange(400) // 10, 1.0 + np.arange(400) % 3
SAMPLES = pd.DataFrame(np.random.default_rng(0).standard_normal((12, 8)))


@pytest.mark.parametrize(
    ("method", "options", "work"),
    [
        ("holm", {"k": 3}, "Lehmann and Romano (2005)"),
        ("bonferroni", {"k": 3}, "Lehmann and Romano (2005)"),
        ("bonferroni", {"effects": WEIGHTS}, "Wasserman and Roeder (2006)"),
        ("bh", {"weights": WEIGHTS}, "Genovese, Roeder and Wasserman (2006)"),
        ("by", {"weights": WEIGHTS}, "Blanchard and Roquain (2008)"),
        ("qvalue", {"pi0": "bootstrap"}, "Storey, Taylor and Siegmund (2004)"),
        ("fdp_markov", {"rescale": True}, "Romano and Shaikh (2006b)"),
        ("fdp_markov", {"rescale": True, "step": "up"}, "Romano and Shaikh (2006)"),
        ("fdp_markov", {"step": "up"}, "Delattre and Roquain (2015)"),
    ],
)
def test_citations_follow_the_options(method, options, work):
    assert work in record(SIGNAL, method, **options)["references"]
    assert work not in record(SIGNAL, method)["references"]


def test_bounds_cite_their_published_sources():
    def cited(method, **options):
        return " ".join(pd.Series(SIGNAL).mt.posthoc(method, **options).record["references"])

    null = Independent(n_draws=99, rng=0)
    assert "Rosenblatt" in cited("ari") and "Roquain (2020)" in cited("simes")
    assert cited("dkw", groups=GROUPS) == "Durand, Blanchard, Neuvial and Roquain (2020)"
    assert "Blain" in cited("balanced", null=null, train=null) and "Blain" not in cited("balanced", null=null)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("fdp_exact", {"step": "up"}),
        ("fdp_pairwise", {"step": "up"}),
        ("qvalue", {"pi0": "bootstrap"}),
        ("hzz", {"groups": GROUPS}),
        ("ihw", {"groups": GROUPS}),
        ("mwbh", {"effects": WEIGHTS}),
    ],
)
def test_asymptotic_claims_need_signal_that_lasts(method, options):
    found = record(SIGNAL, method, **options)
    assert found["guarantee"] == "asymptotic" and "signals that does not vanish" in found["assumes"]


MOSTLY_SIGNAL = [*[1e-9] * 97, 0.3, 0.6, 0.7]


@pytest.mark.parametrize(
    "null", [None, Equicorrelated(0.01), Samples(pd.DataFrame(np.random.default_rng(0).random((199, 100))))]
)
def test_step_up_rejects_nothing_above_kappa(null):
    def count(**options):
        return sum(rejected(MOSTLY_SIGNAL, "fdp_exact", step="up", null=null, **options))

    assert (count(kappa=0.2), count(), count(kappa=0.6), count(kappa=1)) == (97, 98, 99, 100)


def test_the_cap_holds_where_many_families_share_their_critical_values():
    tests = pd.DataFrame({"p": MOSTLY_SIGNAL * 70, "family": np.arange(7000) // 100})
    found = tests.mt.adjust("p", "fdp_exact", step="up", by="family", adjusted=False).attrs["mt"]["p_fdp_exact"]
    assert found["n_rejected"] == 70 * 98 and found["estimates"]["kappa"]["max"] == 0.5


def test_only_the_capped_step_up_has_a_theorem():
    assert record(MOSTLY_SIGNAL, "fdp_exact", step="up", kappa=1)["guarantee"] == "heuristic"
    assert record(MOSTLY_SIGNAL, "fdp_exact", step="up")["estimates"] == {"kappa": 0.5}
    assert all(rejected(MOSTLY_SIGNAL, "fdp_exact")) and adjusted(MOSTLY_SIGNAL, "fdp_exact", step="up")[-1] == 1


@pytest.mark.parametrize("options", [{"kappa": 0.4}, {"kappa": 0.4, "step": "up", "rescale": True}, {"kappa": 0}])
def test_an_idle_or_impossible_kappa_is_refused(options):
    with pytest.raises(ValueError, match="kappa"):
        record(MOSTLY_SIGNAL, "fdp_exact", **options)


@pytest.mark.parametrize("method", ["fdp_exact", "fdp_pairwise"])
@pytest.mark.parametrize("options", [{"rescale": True}, {"step": "up"}])
def test_subsets_of_permutations_are_a_heuristic(method, options):
    result = SAMPLES.mt.permutation_test(n_resamples=99, rng=0).adjust(method, name="r", **options)
    assert result.attrs["mt"]["r"]["guarantee"] == "heuristic"


def test_the_smoother_is_a_heuristic_and_says_when_it_collapses():
    assert record(SIGNAL, "qvalue")["guarantee"] == "heuristic"
    p = [*np.linspace(1e-6, 1e-3, 980), *np.linspace(0.05, 0.99, 20)]
    for pi0 in ("smoother", "bootstrap"):
        with pytest.warns(pdmt.PdmtWarning, match="every test of a family is rejected.*pi0="):
            assert all(rejected(p, "qvalue", pi0=pi0))
    assert all(rejected(p, "qvalue", pi0=0.02))


@pytest.mark.parametrize("method", ["addow", "pro1", "pro2"])
def test_weights_learnt_from_noise_warn(method):
    with pytest.warns(pdmt.PdmtWarning, match="no sign of signal.*saddow.*pretest=False"):
        warned = rejected(NOISE, method, groups=GROUPS)
    assert rejected(NOISE, method, groups=GROUPS, pretest=False) == warned
    assert sum(rejected(SIGNAL, method, groups=GROUPS)) >= 60


def test_a_family_too_large_for_draws_is_pretested_all_the_same():
    p, groups = np.random.default_rng(0).random(400_000), np.arange(400_000) % 8
    with pytest.warns(pdmt.PdmtWarning, match="no sign of signal"):
        record(p, "addow", groups=groups, smooth=True)
    p[:4000] = 1e-9
    assert record(p, "addow", groups=groups, smooth=True)["n_rejected"] >= 4000


def test_the_zero_assumption_is_stated_as_a_chance_and_the_modification_is_owned():
    found = record(SIGNAL, "ctf_adapted", groups=CELLS, null=Independent(n_draws=99, rng=0))
    assert "alpha plus the chance" in found["assumes"] and "own modification" in found["title"]


@pytest.mark.parametrize("method", ["ctf_gaussian", "ctf_bonferroni", "ctf_bh"])
def test_the_estimate_of_j_needs_uniform_nulls(method):
    options = {"groups": np.arange(400) // 4, "alpha": 0.2, "null": Independent(n_draws=4999, rng=0)}
    assert "exactly uniform" in record(SIGNAL, method, **options)["assumes"]
    conservative = np.where(np.arange(400) < 60, SIGNAL, NOISE**0.25)
    with pytest.warns(pdmt.PdmtWarning, match="uniform null p-values.*j="):
        assert record(conservative, method, **options)["estimates"]["j"] < 60
    assert "uniform" not in record(conservative, method, j=60, **options)["assumes"]


@pytest.mark.parametrize(("kappa", "words"), [(None, "values was 0.5"), (0.3, "a cap of 0.3"), (1, "no cap")])
def test_the_paragraph_states_the_cap(kappa, words):
    assert words in pd.Series(MOSTLY_SIGNAL).mt.adjust("fdp_exact", step="up", kappa=kappa).mt.report().methods


@pytest.mark.filterwarnings("ignore:Far more than half")
@pytest.mark.parametrize("method", ["lfdr", "ctf_gaussian"])
def test_a_method_for_uniform_nulls_has_no_theorem_for_discrete_tests(method):
    def guarantee(p):
        options = {"groups": np.arange(len(p)) // 4} if method == "ctf_gaussian" else {}
        return p.mt.adjust(method=method, name="r", **options).attrs["mt"]["r"]["guarantee"]

    counts = pd.DataFrame({"k": np.random.default_rng(0).binomial(30, 0.5, 400), "cell": CELLS})
    discrete = counts.mt.binom_test("k", 30)
    assert guarantee(discrete) == guarantee(discrete.mt.combine("p", "fisher", by="cell")) == "heuristic"
    assert guarantee(counts.mt.binom_test("k", 30, variant="randomized", rng=0)) == "finite-sample"
    assert discrete.mt.adjust("p", "storey").attrs["mt"]["p_storey"]["guarantee"] == "finite-sample"
