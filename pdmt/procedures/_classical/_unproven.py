"""Rules that promise nothing: no correction, and the user's own critical values."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from pdmt._checks import check_critical_values
from pdmt._messages import counted
from pdmt._types import Floats
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import NO_RATE, NOTHING, Claim
from pdmt.procedures._engine._family import DEFAULT_ALPHA, Decision, Family
from pdmt.procedures._engine._steps import StepRule, n_passed

_NO_CLAIM = Claim(NO_RATE, [NOTHING], "none")


@method("none", "comparison of each p-value with the level, uncorrected", _NO_CLAIM)
def uncorrected(family: Family) -> StepRule:
    return StepRule("single", lambda rank: 1.0)


CriticalValues = Annotated[Any, check_critical_values]


def step_through(family: Family, critical_values: Floats, direction: str) -> Decision:
    if critical_values.size != family.m:
        raise ValueError(
            f"critical_values has {counted(critical_values.size, 'value')}, but a family has "
            f"{counted(family.m, 'test')}. Give one per test; missing p-values do not count."
        )
    limits = critical_values * (1 + family.tolerance)
    ordered = np.ones((len(family.p), family.m))
    ordered[:, : family.width] = np.sort(family.p, axis=1)
    count = n_passed(ordered <= limits, direction)
    return Decision(reject=family.p <= np.where(count > 0, limits[count - 1], -1.0)[:, None])


def _without_alpha(family: Family, critical_values: Floats, direction: str) -> Decision:
    caution = f"alpha={family.alpha:g} is only recorded: critical_values alone decide what step_{direction} rejects."
    cautions = () if family.alpha == DEFAULT_ALPHA else (caution,)
    return replace(step_through(family, critical_values, direction), cautions=cautions)


@method("step_up", "step-up procedure with given critical values", _NO_CLAIM, adjusted="no")
def step_up(family: Family, *, critical_values: CriticalValues) -> Decision:
    return _without_alpha(family, critical_values, "up")


@method("step_down", "step-down procedure with given critical values", _NO_CLAIM, adjusted="no")
def step_down(family: Family, *, critical_values: CriticalValues) -> Decision:
    return _without_alpha(family, critical_values, "down")
