"""What the methods for discrete tests share: the sorted p-values beside their nulls, and the way back."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from pdmt._messages import quote
from pdmt._types import Bools, Floats
from pdmt.nulls._discrete._base import DiscreteNull
from pdmt.nulls._discrete._cdfs import Cdfs, Term
from pdmt.nulls._discrete._supports import SLACK, DiscreteTests
from pdmt.procedures._engine._catalogue import Function, Method, method
from pdmt.procedures._engine._claims import Claim
from pdmt.procedures._engine._family import Decision, Family
from pdmt.procedures._engine._sorting import sort_rows, unsort
from pdmt.procedures._engine._steps import n_passed, running_extreme


def _check_null(argument: str, value: Any) -> Any:
    if value is None or isinstance(value, DiscreteNull):
        return value
    raise ValueError(
        f"For a discrete method, {argument} must be a pdmt.nulls.Fisher, Binomial or Discrete, not {quote(value)}."
    )


# The user gives a DiscreteNull or nothing; the method always gets DiscreteTests.
Null = Annotated[Any, _check_null]


def is_discrete(entry: Method) -> bool:
    return entry.claim.rests_on == "exact nulls"


def discrete_method(
    name: str, title: str, claim: Claim, *references: str, **traits: Any
) -> Callable[[Function], Function]:
    """Tests that were dropped have no known null, so none of these methods takes n_tests."""
    return method(name, title, replace(claim, rests_on="exact nulls"), *references, takes_n_tests=False, **traits)


class Ranked:
    """A block of families, sorted by p-value.

    A condition on the F_i that is monotone in t holds at p(k) exactly when p(k) is at most the largest pooled
    point that meets it. So the methods evaluate their conditions at the p-values, and need no critical values.
    """

    def __init__(self, family: Family, null: DiscreteTests) -> None:
        self.family, self.null, positions = family, null, family.positions
        self.p, self.order = sort_rows(null.p[positions])
        self.which = null.which[positions].take(self.order)
        self.m, self.ranks = family.m, np.arange(1, family.m + 1)
        self.level = family.alpha * SLACK

    @cached_property
    def cdfs(self) -> Cdfs:
        return Cdfs(self.null.supports, self.which)

    @cached_property
    def t(self) -> Floats:
        return self.cdfs.raised_to_support(self.p) if self.null.leaves_support else self.p

    def sums(self, term: Term | None = None, top: Any = None) -> Floats:
        """At each rank k, the sum of term(F_i(p(k))) over all tests, or over the ``top`` largest."""
        return self.cdfs.sums(self.t, term, top=top)

    @property
    def superuniform(self) -> Any:
        """For each family, whether F_i(t) <= t for all its tests."""
        return self.null.supports.superuniform[self.which].all(axis=1)

    @property
    def n_left(self) -> Any:
        """m - k + 1 at each rank k."""
        return self.ranks[::-1]

    def adjusted(self, levels: Floats, direction: str) -> Decision:
        """From the least alpha at which each rank passes."""
        # Sums of many probabilities carry more rounding than the few ulps that the runner allows.
        np.minimum(levels, self.family.alpha, out=levels, where=levels <= self.level)
        return Decision(unsort(running_extreme(levels, direction), self.order))

    def stepped(self, passes: Bools, direction: str, **estimates: Any) -> Decision:
        return self.rejecting(self.ranks <= n_passed(passes, direction)[:, None], **estimates)

    def rejecting(self, reject: Bools, **estimates: Any) -> Decision:
        return Decision(reject=unsort(reject, self.order), estimates=estimates)


def hazard(cdf: Floats, at_one: float = 1e100) -> Floats:
    """-log(1 - F), whose sums are products of the 1 - F. It stays finite, to be added and taken away again."""
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-cdf), at_one)
