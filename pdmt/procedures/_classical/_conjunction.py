"""Partial conjunctions: every method of ``combine`` can test that at least r of a family's n tests are signals.

If fewer than r are, some n - r + 1 tests are all true nulls. A combination rises with each p-value, so that of the
n - r + 1 largest is at least theirs (Benjamini and Heller, 2008).
"""

import functools
import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pdmt._checks import Count
from pdmt.procedures._engine._catalogue import Function, method
from pdmt.procedures._engine._claims import Claim, ErrorRate
from pdmt.procedures._engine._family import Decision, Family
from pdmt.procedures._engine._options import Options

_AT_LEAST = inspect.Parameter("at_least", inspect.Parameter.KEYWORD_ONLY, default=1, annotation=Count)


def combination(name: str, title: str, assumption: str, source: str, **traits: Any) -> Callable[[Function], Function]:
    """Decorator that enters a global test as a method of ``combine``, with the further option ``at_least``."""
    claim = Claim(ErrorRate("type I error of the global test"), [assumption])

    def enter(test: Function) -> Function:
        method(name, title, claim, source, verb="combine", refine=_with_at_least, **traits)(_of_the_largest(test))
        return test

    return enter


def _with_at_least(claim: Claim, options: Options) -> Claim:
    if options["at_least"] == 1:
        return claim
    if options.get("weights") is not None:
        raise ValueError(
            "at_least= above 1 cannot go with weights=: the largest p-values are then not the weakest evidence. "
            "Leave one of them out."
        )
    return claim.citing("Benjamini and Heller (2008)")


def _of_the_largest(test: Callable[..., Decision]) -> Callable[..., Decision]:
    @functools.wraps(test)
    def partial_conjunction(family: Family, *, at_least: int = 1, **options: Any) -> Decision:
        if at_least == 1:
            return test(family, **options)
        n_kept = family.m - at_least + 1
        if n_kept < 1:
            caution = (
                f"A family with fewer than at_least={at_least} tests cannot hold that many signals, so its result is "
                "NaN. Lower at_least, or leave such families out with where=."
            )
            return Decision(estimates={"value": np.full(len(family.p), np.nan)}, cautions=(caution,))
        neglog10 = None if family.neglog10 is None else np.sort(family.neglog10, axis=1)[:, n_kept - 1 :: -1]
        return test(replace(family, p=np.sort(family.p, axis=1)[:, -n_kept:], neglog10=neglog10, m=n_kept), **options)

    signature = inspect.signature(test)
    parameters = [*signature.parameters.values(), _AT_LEAST]
    partial_conjunction.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return partial_conjunction
