"""The option ``pi0=`` of a method that plugs in the share of true nulls: a number, or the name of an estimator."""

from typing import Annotated, Any

import numpy as np

from pdmt._checks import is_null_share
from pdmt._messages import quote
from pdmt.procedures._engine._catalogue import find, methods_of
from pdmt.procedures._engine._family import Decision, Family


def _check_pi0(argument: str, value: Any) -> float | str:
    if is_null_share(value):
        return float(value)
    estimator = find(value, "pi0")
    if estimator is None:
        names = ", ".join(repr(method.name) for method in methods_of("pi0"))
        raise ValueError(f"{argument} must be a number in (0, 1] or one of {names}, not {quote(value)}.")
    return estimator.name


Pi0 = Annotated[float | str, _check_pi0]


def null_share(family: Family, pi0: float | str) -> Decision:
    """The estimate ``pi0`` for each family, and the estimator's cautions."""
    estimator = find(pi0, "pi0")
    if estimator is None:
        return Decision(estimates={"pi0": np.full(len(family.p), pi0)})
    estimate = estimator.function(family)
    return Decision(estimates={"pi0": estimate.estimates["value"]}, cautions=estimate.cautions)
