import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pdmt
from pdmt.procedures._engine._catalogue import lookup
from tests.support.reports import Page


@pytest.fixture(scope="module")
def tests():
    table = pdmt.simulate.gaussian(60, pi0=0.5, rng=0)
    return table.assign(site=np.arange(60) % 3, w=np.arange(60) % 2 + 1.0, keep=np.arange(60) < 50, q=table["p"])


def paragraph(result):
    return result.mt.report().methods


def test_the_whole_paragraph():
    table = pd.DataFrame({"tissue": list("aabbb"), "p": [0.01, 0.02, 0.03, 0.5, np.nan]})
    assert paragraph(table.mt.adjust(by="tissue")) == (
        "We corrected 4 tests for multiple testing with the Benjamini–Hochberg procedure (Benjamini and Hochberg, "
        "1995), separately in each of 2 families (defined by “tissue”). One more entry had no p-value and was not "
        "counted. The procedure controls the false discovery rate (FDR) at 0.05 within each family, not across "
        "families, assuming that the p-values are independent or positively dependent (PRDS). The p-values were "
        f"assumed to be valid. Of the 4 null hypotheses, 2 were "
        f"rejected. The computations used pdmt {pdmt.__version__}."
    )


@pytest.mark.parametrize(
    ("arguments", "said", "unsaid"),
    [
        ({"method": "holm", "k": 2}, "probability of 2 or more false rejections", "family-wise"),
        ({"method": "by", "alpha": 5e-8}, "at 5 × 10⁻⁸, under any dependence", "family"),
        ({"weights": "w"}, "prior weights (“w”)", "<"),
        ({"weights": np.ones(60)}, "the weights were not chosen from the p-values", "array"),
        ({"where": "keep"}, "inside the mask “keep”, which left out 10 of 60", "had no p-value"),
        ({"n_tests": 1000}, "The family counted 1,000 tests", "had no p-value"),
        ({"p": ["p", "q"], "pool": True}, "120 tests, pooled from “p” and “q”", "\n"),
        ({"method": "storey", "by": "site"}, "across families (median", "{"),
        ({"method": "qvalue"}, "This is a heuristic", "holds only in the limit"),
        ({"method": "qvalue", "pi0": "bootstrap"}, "holds only in the limit", "heuristic"),
        ({"method": "qvalue", "pi0": 0.8}, "a share of true nulls of at most 0.8", "estimated"),
        ({"method": "tsbh"}, "no proven guarantee", "procedure controls"),
        ({"method": "none"}, "no correction for multiple testing. No error rate is guaranteed", "We corrected"),
        (
            {"method": "addow", "groups": "site", "pi0": 1, "pretest": False},
            "3 groups of tests (“site”) and π₀ = 1",
            "use ihw",
        ),
    ],
)
def test_what_matters_is_said(tests, arguments, said, unsaid):
    text = paragraph(tests.mt.adjust(**{"p": "p", **arguments}))
    assert said in text and unsaid not in text


@pytest.mark.parametrize("verb", ["adjust", "posthoc"])
def test_every_entry_of_the_catalogue_reads_as_prose(tests, verb):
    for name, entry in pdmt.methods(verb).iterrows():
        result = tests.mt.adjust("p", name="r") if verb == "adjust" else tests.mt.posthoc("p").assign(name="r")
        method, claim = lookup(name, verb), lookup(name, verb).claim
        result.attrs["mt"]["r"].update(method=name, title=method.phrase, rate=vars(claim.rate), **claim.stated())
        result.attrs["mt"]["r"].update(assumptions=claim.assumptions, references=claim.references)
        if not claim.rate.is_about_each_test:  # Their sentences need the options of a real run.
            maps = xr.DataArray(np.random.default_rng(0).normal(1, size=(8, 5)), dims=["subject", "time"])
            result = maps.mt.permutation_test("subject", rng=0).adjust(name, name="r")
        text = paragraph(result)
        assert name == "none" or entry["title"].rstrip(")") in text
        assert all(year in text for year in re.findall(r"\d{4}", entry["reference"]))
        assert ("in the limit" in text) == (entry["guarantee"] == "asymptotic")
        assert not re.search(r"the the|None\b(?! of)|  |\.\.|\) \(|\w_\w", text), text


def test_a_method_that_is_not_in_the_catalogue(tests):
    result = tests.mt.adjust("p")
    stored = {"format": 1, "method": "ours", "error_rate": "PFER", "assumes": "luck", "options": {"depth": 3}}
    result.attrs["mt"]["p_bh"].update(stored)
    text = paragraph(result)
    assert "with the method “ours”. We used depth = 3." in text and "the PFER at 0.05, assuming luck." in text
    assert "Critical values" not in result.mt.plot.thresholds().get_legend_handles_labels()[1]


def test_a_post_hoc_bound(tests):
    text = paragraph(tests.mt.posthoc("p", "dkw", alpha=0.001, groups="site").table("site"))
    assert "With 99.9% confidence, the bounds hold simultaneously" in text
    assert "the groups were not chosen from the p-values" in text and "rejected" not in text


@pytest.mark.parametrize(
    ("n_resamples", "said"), [(999, "all 256 sign flips of the 8 samples."), (99, "99 random sign flips")]
)
def test_a_permutation_test(n_resamples, said):
    samples = pd.DataFrame(np.random.default_rng(0).normal(size=(8, 5)))
    assert said in paragraph(samples.mt.permutation_test(n_resamples=n_resamples, rng=0).adjust("maxt"))


def test_a_method_that_resamples_nothing_claims_no_permutations():
    samples = pd.DataFrame(np.random.default_rng(0).normal(size=(8, 5)))
    result = samples.mt.permutation_test(rng=0).adjust("maxt")
    result.attrs["mt"]["p_maxt"]["method"] = "ctf_gaussian"
    assert "on 8 samples" in paragraph(result) and "sign flips" not in paragraph(result)


def test_a_lazy_result_reads_as_one_in_memory(tests):
    data = tests[["p", "site"]].to_xarray()
    lazy = data.chunk(25).mt.adjust(by="site")
    assert lazy.mt.report().to_html() == data.mt.adjust(by="site").mt.report().to_html()
    assert lazy["p_bh_adj"].chunks is not None


def test_a_record_without_counts_vouches_for_no_family(tests):
    result = tests.mt.adjust("p", by="site")
    result.attrs["mt"]["p_bh"].update(dict.fromkeys(["n_tests", "n_rejected", "n_families", "n_entries"]))
    page = Page(result.mt.report())
    assert "separately in each family" in paragraph(result) and "None" not in paragraph(result)
    assert "Tests" not in page.tables["Families"] and "no counts" in page.notes["Results"]


def test_exact_tests_are_named():
    counts = pd.DataFrame({"a": [9, 1], "b": [1, 4], "c": [2, 3], "d": [8, 5]})
    tested = counts.mt.fisher_exact(*"abcd", alternative="greater")
    assert paragraph(tested).startswith("We computed the p-values with Fisher's exact test (one-sided, upper tail).")
    assert "not corrected" in paragraph(tested) and "not corrected" not in paragraph(tested.mt.adjust())
    text = paragraph(tested.mt.adjust("p", "hlr", null=pdmt.nulls.Fisher(*"abcd", alternative="greater")))
    assert "controls at 0.05 the probability that the false discovery proportion exceeds 0.1," in text
    assert "was that of Fisher's exact test" in text
    assert list(Page(tested.mt.adjust().mt.report()).tables["Results"])[1:6] == list("abcdp")
    assert "null probability 0.3" in paragraph(counts.assign(n=10).mt.binom_test("a", "n", 0.3))


def test_mid_p_values_void_a_classical_guarantee():
    mid = pd.DataFrame({"k": [9, 4], "n": 10}).mt.binom_test("k", "n", variant="mid")
    assert "No error rate is guaranteed" in paragraph(mid.mt.adjust("p", "bh"))
    assert "No error rate is guaranteed" in paragraph(mid.mt.posthoc("p").assign())
    assert "The procedure controls" in paragraph(mid.mt.adjust("p", "hsu"))
