"""Captions, labels, order, footnotes and references; and the reports of intervals, plain tests and selections."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pdmt
from tests.support.reports import Page, results_of


@pytest.fixture(scope="module")
def trial():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 3)), columns=["cough", "pain", "sleep"])
    data.loc[20:, "pain"] += 2
    return data.assign(arm=["placebo"] * 20 + ["treated"] * 20).mt.test("arm")


@pytest.fixture(scope="module")
def fits():
    return pd.DataFrame({"beta": [0.02, -0.9, 0.1], "se": [0.005, 0.2, 0.3]}, index=["age", "drug", "sex"])


def test_a_trial_table(trial):
    result = trial.intervals("bonferroni")
    table = results_of(result, sort=None, style="ama", labels={"Test": "Outcome", "estimate": "Gain", "pain": "Pain"})
    text = result.mt.report(style="ama").to_markdown(parts="results")
    assert list(table)[:4] == ["Outcome", "n", "Mean (placebo)", "Mean (treated)"]
    assert list(table)[4:] == ["Gain (95% simultaneous CI)", "P value", "Adjusted P value", "Significant"]
    assert table["Outcome"] == ["cough", "Pain", "sleep"] and table["Significant"] == ["no", "yes", "no"]
    numbers = result.loc["pain", ["estimate", "estimate_bonferroni_low", "estimate_bonferroni_high"]]
    assert table["Gain (95% simultaneous CI)"][1] == "{:.2f} ({:.2f} to {:.2f})".format(*numbers)
    assert "Adjusted P value" in text and "t test" in text and "Bonferroni correction (Dunn, 1961)" in text
    assert "_" not in text


@pytest.mark.parametrize(
    ("arguments", "heading", "said"),
    [
        ({"method": "sidak", "alpha": 0.1}, "beta (90% simultaneous CI)", "at 0.1 the probability that any interval"),
        ({"method": "none"}, "beta (95% CI, not simultaneous)", "No error rate is guaranteed"),
        ({"method": "fcr"}, "beta (95% FCR-adjusted CI, not simultaneous)", "selected 2 of 3 estimates"),
        ({"alternative": "less"}, "beta (95% one-sided simultaneous CI)", "one-sided, lower tail"),
        ({"transform": np.exp}, "exp(beta) (95% simultaneous CI)", "then transformed (“exp”)"),
    ],
)
def test_the_heading_says_what_kind_of_interval_it_is(fits, arguments, heading, said):
    result = fits.mt.intervals("beta", "se", **arguments)
    assert list(results_of(result)) == ["Test", heading]
    assert said in result.mt.report().methods and "p-value" not in result.mt.report().methods


def test_estimates_without_an_interval(fits):
    *_, cells = results_of(fits.mt.intervals("beta", "se", "fcr")).values()
    assert cells[2] == "0.100 (not selected)"
    *_, cells = results_of(fits.mt.intervals("beta", "se", where=[True, True, False], alternative="less")).values()
    assert cells[2] == "0.100 (not tested)" and "(−∞ to " in cells[1]


def test_edited_intervals_claim_no_level(fits, trial):
    for result in (fits.mt.intervals("beta", "se").assign(beta=1.0), trial.intervals("sidak").assign(p=0.5)):
        text = result.mt.report().to_markdown(parts="results")
        assert "(interval)" in text and "may not apply" in text and not re.search("95%|at or below", text)


def test_a_part_of_the_selected_intervals_loses_the_fcr(fits):
    for method, is_lost in (("fcr", True), ("bonferroni", False)):
        notes = Page(fits.mt.intervals("beta", "se", method).head(1).mt.report()).notes["Results"]
        assert ("need not hold" in notes) == is_lost


def test_tests_with_no_correction(trial):
    report = trial.results.mt.report()
    assert list(Page(report).tables["Results"])[-3:] == ["Estimate", "SE", "p"]
    assert "not corrected for multiple testing" in report.to_markdown(parts="results")
    assert "Adjusted p" not in results_of(trial.adjust("none"))


@pytest.mark.parametrize("wrap", [pd.Series, xr.DataArray])
def test_a_post_hoc_selection(wrap):
    bound = wrap([0.9, 0.001, 0.002, 0.5]).mt.posthoc()
    selected = bound.largest(0.4)
    tables, found = Page(selected.mt.report()).tables, bound.bound(selected)
    assert (found.size, found.max_false) == (3, 1)
    assert [column[0] for column in tables["Summary"].values()] == ["4", "3", "2", "1", "0.334", "0.500"]
    assert list(tables["Selected tests"].values()) == [["1", "2", "3"]]
    assert "at most 0.4. It holds 3 tests" in selected.mt.report().methods
    assert "may not apply" in selected[:2].mt.report().methods
    assert "There was no set" in wrap([0.9, 0.5]).mt.posthoc().largest(0.1).mt.report().methods


def test_a_selection_beside_its_pvalues():
    data = xr.Dataset({"p": ("gene", [0.9, 0.002, 0.001, 0.5])}, {"gene": list("abcd")})
    page = Page(data.assign(selected=data.mt.posthoc().largest(0)).mt.report())
    assert page.tables["Selected tests"] == {"gene": ["c", "b"], "p": ["0.0010", "0.0020"]}


def test_the_genome_wide_threshold_is_a_bonferroni_correction():
    p = pd.Series([1e-9, 6e-8, 0.3, 0.7])
    report = p.mt.adjust("none", alpha=5e-8).mt.report()
    assert "a Bonferroni correction at 0.05 for one million independent tests (Pe'er et al., 2008)" in report.methods
    assert "no correction" not in report.to_html().lower() and report.references[0].startswith("Pe'er")
    assert "threshold p ≤ 5 × 10⁻⁸." in p.mt.adjust("bonferroni", n_tests=10**6).mt.report().methods
    assert "Bonferroni" not in p.mt.adjust("none", alpha=1e-5).mt.report().to_html()


def test_adjusted_values_that_hold_at_one_level_say_so():
    tests = pdmt.simulate.gaussian(200, rng=0)
    for method, holds_once in (("bky", True), ("bh", False)):
        assert (pdmt.methods().loc[method, "adjusted"] == "this alpha only") == holds_once
        report = tests.mt.adjust("p", method, alpha=0.1).mt.report()
        for text in (report.methods, report.to_markdown(parts="results")):
            assert ("hold only at the level 0.1" in text) == holds_once
    assert "hold only" not in tests.mt.adjust("p", "bky", adjusted=False).mt.report().methods


def test_every_part_says_that_the_record_may_not_apply():
    report = pd.Series([0.001, 0.5]).mt.adjust().assign(p_bh_reject=True).mt.report()
    for part in ("methods", "summary", "results"):
        assert "may not apply" in report.to_markdown(parts=part)
    assert "0.05" not in report.to_markdown(parts="results")


def test_nothing_to_correct():
    assert pd.Series([np.nan]).mt.adjust().mt.report().methods.startswith("No entry could be tested")


def test_e_values_are_not_headed_p():
    result = pd.Series([400.0, 0.5]).mt.adjust(scale="e")
    table = results_of(result)
    assert (table["e-value"], table["Adjusted p"]) == (["400", "0.5"], ["0.0050", "1.000"])
    assert "e-values were assumed to be valid" in result.mt.report().methods


def test_the_order_of_the_data_keeps_the_discoveries():
    p = pd.Series(np.r_[np.linspace(1, 0.5, 30), 1e-4, 1e-6])
    rows = results_of(p.mt.adjust(), sort=None, max_rows=12)["Test"]
    assert rows == [str(row) for row in range(22, 32)]


def test_digits():
    result = pd.DataFrame({"effect": [123.456, 0.00123456], "p": [0.0123456, 0.456789]}).mt.adjust()
    table = results_of(result, digits=4)
    assert (table["effect"], table["p"]) == (["123.5", "0.001235"], ["0.01235", "0.4568"])


def test_default_columns_keep_identifiers_and_estimates():
    rng = np.random.default_rng(0)
    names = ["A1FREQ", "INFO", "CHISQ", "x1", "x2", "x3", "BETA", "SE", "p"]
    table = pd.DataFrame(rng.random((4, 9)), columns=names).assign(TEST="ADD", ID=[7, 8, 9, 5], note=list("abcd"))
    assert list(results_of(table.mt.adjust("p")))[:-3] == ["ID", "note", "A1FREQ", "BETA", "SE"]


def test_captions_and_latex_labels():
    result = pd.DataFrame({"p": [0.01, 0.4], "q": [0.2, 0.3]}).mt.adjust("p")
    report = result.mt.report(caption="Table 2. Pain & <b>sleep</b>")
    assert "<caption>Table 2. Pain &amp; &lt;b&gt;sleep&lt;/b&gt;</caption>" in report.to_html()
    assert r"\caption{Pain \& $<$b$>$sleep$<$/b$>$}\label{tab:pain-b-sleep-b}" in report.to_latex()
    labels = re.findall(r"\\label\{(.*?)\}", result.mt.adjust("q").mt.report(caption="Pain").to_latex())
    assert len(labels) == len(set(labels)) == 3


@pytest.mark.parametrize("method", ["to_html", "to_markdown", "to_latex"])
def test_parts(method):
    write = getattr(pd.DataFrame({"p": [0.01, 0.4], "g": ["a", "b"]}).mt.adjust(by="g").mt.report(), method)
    marks = {"methods": "We corrected", "summary": "Guarantee", "families": "Largest", "results": "Adjusted"}
    marks["references"] = "Royal"
    for part in marks:
        assert [each for each, mark in marks.items() if mark in write(parts=part)] == [part]
    assert write(parts=list(marks)) == write()


def test_references_cover_the_whole_chain():
    data = pd.DataFrame({"y": [1.0, 2, 4, 3, 8, 9, 7, 12], "arm": list("aaaabbbb")})
    report = data.mt.test("arm", equal_var=False).adjust("sidak").mt.report()
    assert [reference[:5] for reference in report.references] == ["Šidák", "Welch"]
    bibtex = report.to_bibtex()
    assert bibtex.isascii() and "@article{sidak1967,\n  author = {{\\v{S}}id{\\'{a}}k, Z.}," in bibtex


def test_a_users_reference_is_free_text():
    result = pd.Series([0.01]).mt.adjust()
    result.attrs["mt"]["p_bh"]["references"] = ["Our protocol {v2}, 5%"]
    report = result.mt.report()
    assert report.references == ["Our protocol {v2}, 5%"] and "(Our protocol {v2}, 5%)" in report.methods
    assert report.to_bibtex() == "@misc{ourprotocolv25,\n  note = {Our protocol \\{v2\\}, 5\\%},\n}\n"


@pytest.mark.parametrize(
    ("arguments", "parts", "message"),
    [
        ({"labels": {"Adjusted P": "q"}}, None, "Did you mean 'Adjusted p'"),
        ({"labels": ["q"]}, None, "labels must map"),
        ({"caption": 2}, None, "caption must be text"),
        ({"sort": "effect"}, None, "sort the data"),
        ({"digits": 0}, None, "digits must be"),
        ({"digits": 40}, None, "at most 12"),
        ({"style": "APA"}, None, "Did you mean 'apa'"),
        ({}, "result", "Did you mean 'results'"),
        ({}, "families", "nothing to write"),
        ({}, [], "nothing to write"),
    ],
)
def test_bad_arguments(arguments, parts, message):
    with pytest.raises(ValueError, match=message):
        pd.Series([0.01, 0.4]).mt.adjust().mt.report(**arguments).to_html(parts=parts)
