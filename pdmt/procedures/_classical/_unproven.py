"""Rules that promise nothing: no correction, and the user's own critical values."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import ROUND_CEILING, Context
from typing import Annotated, Any

import numpy as np

from pdmt._checks import check_critical_values
from pdmt._messages import counted
from pdmt._types import Floats
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import NO_RATE, NOTHING, Claim
from pdmt.procedures._engine._family import DEFAULT_ALPHA, Decision, Family
from pdmt.procedures._engine._steps import StepRule, n_passed
from pdmt.procedures._engine._wording import Wording

_NO_CLAIM = Claim(NO_RATE, [NOTHING], "none")


@method("none", "comparison of each p-value with the level, uncorrected", _NO_CLAIM)
def uncorrected(family: Family) -> StepRule:
    """Reject where p ≤ α, with no correction.

    The adjusted values are the p-values. Each true null is rejected with a probability of up to α, so among m of them
    expect up to αm false discoveries. No error rate of the family is controlled.

    Use it in ``compare`` to see what a correction costs, or to report a single test that was planned in advance.

    Like every method, it leaves a record, so a report says that no correction was made.
    """
    return StepRule("single", lambda rank: 1.0)


CriticalValues = Annotated[Any, check_critical_values]


def check_one_per_test(critical_values: Floats, m: int) -> None:
    if critical_values.size != m:
        raise ValueError(
            f"critical_values has {counted(critical_values.size, 'value')}, but a family has "
            f"{counted(m, 'test')}. Give one per test; missing p-values do not count."
        )


def step_through(family: Family, critical_values: Floats, direction: str) -> Decision:
    check_one_per_test(critical_values, family.m)
    limits = critical_values * (1 + family.tolerance)
    ordered = np.ones((len(family.p), family.m))
    ordered[:, : family.width] = np.sort(family.p, axis=1)
    count = n_passed(ordered <= limits, direction)
    reject = family.p <= np.where(count > 0, limits[count - 1], -1.0)[:, None]
    return Decision(reject=reject, critical_values=lambda: critical_values)


def _fdr_bounds(values: Floats, direction: str) -> dict[str, float]:
    """Under independence, (3.4.3) to (3.4.5) of Durand (2018); under any dependence, Blanchard and Roquain (2008)."""
    m, ranks = values.size, np.arange(1, values.size + 1)
    room = 1 - (values if direction == "down" else values[-1])
    adaptive = (ranks[::-1] * values / (ranks * room)).max() if values[-1] < 1 else 1.0
    any_dependence = min(1.0, m * (np.diff(values, prepend=0.0) / ranks).sum())
    independent = min(any_dependence, m * (values / ranks).max(), adaptive)
    return {"fdr_bound_independent": float(independent), "fdr_bound_any": float(any_dependence)}


def _bound_remarks(record: Mapping[str, Any]) -> list[str]:
    estimates = record["estimates"]
    if estimates.get("fdr_bound_any") is None:
        return []
    independent, any_dependence = (_rounded_up(estimates[f"fdr_bound_{kind}"]) for kind in ("independent", "any"))
    scope = "the FDR within each family" if isinstance(estimates["fdr_bound_any"], dict) else "the FDR"
    return [
        f"If the p-values are valid and the critical values were fixed in advance, {scope} is at most {independent} "
        f"for independent tests, and at most {any_dependence} under any dependence."
    ]


def _rounded_up(bound: float | dict[str, float]) -> str:
    largest = bound["max"] if isinstance(bound, dict) else bound
    return f"{Context(prec=3, rounding=ROUND_CEILING).create_decimal(f'{largest:.12g}'):f}"


def _without_alpha(family: Family, critical_values: Floats, direction: str) -> Decision:
    caution = f"alpha={family.alpha:g} is only recorded: critical_values alone decide what step_{direction} rejects."
    cautions = () if family.alpha == DEFAULT_ALPHA else (caution,)
    decision = step_through(family, critical_values, direction)
    return replace(decision, estimates=_fdr_bounds(critical_values, direction), cautions=cautions)


_GIVEN = {"adjusted": "no", "wording": Wording(remarks=_bound_remarks)}


@method("step_up", "step-up procedure with given critical values", _NO_CLAIM, **_GIVEN)
def step_up(family: Family, *, critical_values: CriticalValues) -> Decision:
    """Reject the smallest p-values, up to the last that is at most the critical value of its rank.

    α is recorded but not used, no error rate is promised at it, and there are no adjusted values. If the critical
    values were fixed in advance, the record's estimates bound the FDR that they give: ``fdr_bound_independent`` for
    independent tests, and ``fdr_bound_any`` under any dependence.

    Parameters
    ----------
    critical_values : array
        One per test, from 0 to 1 and not decreasing.
    """
    return _without_alpha(family, critical_values, "up")


@method("step_down", "step-down procedure with given critical values", _NO_CLAIM, **_GIVEN)
def step_down(family: Family, *, critical_values: CriticalValues) -> Decision:
    """Reject the smallest p-values, and stop at the first that is above the critical value of its rank.

    The p-values are sorted first, so constant critical values correct nothing. For hypotheses in a planned order, use
    ``fixed_sequence``. As with ``step_up``, α is not used, and the record's estimates bound the FDR.

    Parameters
    ----------
    critical_values : array
        One per test, from 0 to 1 and not decreasing.
    """
    return _without_alpha(family, critical_values, "down")
