"""A quick part of the audit, and proof that it can fail. ``python -m benchmarks.audit`` runs it in full."""

from dataclasses import replace

import numpy as np
import pytest

import pdmt
from benchmarks.audit.bugs import BUGS, SLIGHT_EXCESS, catch
from benchmarks.audit.page import Hunt, Row, page
from benchmarks.audit.scenarios import by_module
from benchmarks.audit.standard import adjusting
from benchmarks.audit.trial import ALPHA, Outcome, Scenario, measure
from benchmarks.audit.worlds import NO_SIGNAL, worst_dependence, z_tests
from tests.support.shared import ROOT

SCENARIOS = [scenario for module in by_module().values() for scenario in module]
CLAIMS_DEPENDENCE = ("any dependence", "positive dependence", "Simes", "joint null")
VERBS = ["adjust", "posthoc", "combine", "intervals"]


def first_of_each(scenarios):
    return list({(each.verb, each.method, each.options): each for each in reversed(scenarios)}.values())


def named(each):
    return f"{each.verb}-{each.method}"


def uncovered(verb):
    return set(pdmt.methods(verb).index) - {each.method for each in SCENARIOS if each.verb == verb}


@pytest.mark.parametrize("verb", VERBS)
def test_every_method_has_scenarios_as_hard_as_its_claim(verb):
    assert not uncovered(verb)
    dependent = {each.method for each in SCENARIOS if each.verb == verb and each.dependent}
    assumes = pdmt.methods(verb)["assumes"]
    assert {name for name, text in assumes.items() if any(words in text for words in CLAIMS_DEPENDENCE)} <= dependent


def test_the_page_is_current_and_the_audit_passed():
    text = (ROOT / "docs" / "audit.md").read_text(encoding="utf-8")
    missing = {each.method for each in SCENARIOS if f"\n| `{each.method}` |" not in text}
    assert not missing, "Run python -m benchmarks.audit."
    assert "No claim is broken" in text and f"caught {len(BUGS)} of {len(BUGS)} planted bugs" in text


@pytest.mark.filterwarnings("ignore::pdmt.PdmtWarning")
@pytest.mark.parametrize("scenario", first_of_each(SCENARIOS), ids=named)
def test_scenarios_run(scenario):
    losses = scenario.simulate(2, np.random.default_rng(0)).losses
    assert losses.shape == (2,) and ((losses >= 0) & (losses <= 1)).all()


QUICK = [each for name in ("classical", "chains") for each in by_module()[name] if each.method != "qvalue"]


@pytest.mark.parametrize("scenario", first_of_each(QUICK), ids=named)
def test_quick_scenarios_hold_without_false_alarms(scenario):
    trial = measure(scenario)
    assert not trial.breaks_claim and not (scenario.clean and trial.warnings)


QUICK_BUGS = [bug for bug in BUGS if bug.module == "classical" and bug.method != "qvalue"]


@pytest.mark.parametrize("bug", QUICK_BUGS + [bug for bug in BUGS if bug.method == "ctf_adapted"], ids=named)
def test_quick_bugs_are_caught_and_leave_no_trace(bug):
    scenario, _ = catch(bug)
    assert not measure(scenario, bug.scale).breaks_claim


def test_a_new_method_is_missed_and_its_false_claim_is_caught():
    pdmt.register_method("too_bold", lambda p, alpha: p * len(p) / 2, error_rate="FWER", guarantee="finite-sample")
    assert "too_bold" in uncovered("adjust")
    assert measure(*adjusting("too_bold", [z_tests(NO_SIGNAL)], 1000)).breaks_claim


def at_rate(rate, guarantee, **traits):
    def simulate(runs, rng):
        return Outcome(rate + 0.01 * rng.standard_normal(runs), "FDR", guarantee)

    return Scenario("adjust", "made_up", "a known rate", simulate, **traits)


@pytest.mark.parametrize(
    ("scenario", "is_broken"),
    [
        (at_rate(ALPHA, "finite-sample"), False),
        (at_rate(1.05 * ALPHA, "finite-sample"), True),
        (at_rate(1.05 * ALPHA, "asymptotic"), False),
        (at_rate(1.25 * ALPHA, "asymptotic", runs=20), True),
        (at_rate(2 * ALPHA, "asymptotic", judged=False), False),
        (at_rate(2 * ALPHA, "heuristic"), False),
    ],
)
def test_a_rate_is_judged_by_its_claim(scenario, is_broken):
    assert measure(scenario).breaks_claim == is_broken


def test_the_worst_dependence_keeps_each_pvalue_uniform():
    p = worst_dependence(np.array([0.005, 0.02, 0.05]), m=5).draw(100_000, np.random.default_rng(0)).tests["p"]
    for point in (0.002, 0.01, 0.03, 0.05, 0.5):
        shares = (p.to_numpy().reshape(-1, 5) <= point).mean(axis=0)
        assert np.abs(shares - point).max() < 4 * np.sqrt(point * (1 - point) / 100_000)


def test_the_page_leads_with_what_went_wrong():
    (noisy,) = adjusting("addow", [z_tests(NO_SIGNAL)], 200, groups="group")
    row = Row("weighting", noisy, measure(noisy))
    slight = next(bug for bug in BUGS if bug.fault == SLIGHT_EXCESS)
    text = page([row], [Hunt(slight, "", None, 0.0), Hunt(BUGS[0], "somewhere", row.trial, 0.0)])
    summary = text.partition("\n## ")[0]
    assert "A claim is broken in 1 " in summary and "warned in 1 of the 1 " in summary and "caught 1 of 2" in summary
    assert "no sign of signal" in text and "**missed**" in text
    assert not replace(row, scenario=replace(noisy, clean=False)).false_alarms
