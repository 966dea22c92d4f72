"""What the methods for discrete tests share: sorting the p-values with their nulls, and unsorting the decisions."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Annotated, Any, TypeAlias

import numpy as np

from pdmt._messages import quote
from pdmt._types import Bools, Floats, Ints
from pdmt.nulls._discrete._base import DiscreteNull
from pdmt.nulls._discrete._cdfs import Cdfs, Term
from pdmt.nulls._discrete._supports import SLACK, DiscreteTests
from pdmt.procedures._engine._catalogue import Function, Method, method
from pdmt.procedures._engine._claims import Claim
from pdmt.procedures._engine._family import Decision, Family
from pdmt.procedures._engine._sorting import sort_rows, unsort
from pdmt.procedures._engine._steps import n_passed, running_extreme

# The F_i of all the tests enter each decision, and they are known only given the margins.
GIVEN_MARGINS = "p-values that are each valid given the margins of all the tables"
# From a threshold t for each rank, rising along each row, to the least alpha at which it passes there.
Levels: TypeAlias = Callable[[Floats], Floats]


def _check_null(argument: str, value: Any) -> Any:
    if value is None or isinstance(value, DiscreteNull):
        return value
    raise ValueError(
        f"For a discrete method, {argument} must be a pdmt.nulls.Fisher, Binomial or Discrete, not {quote(value)}."
    )


# The user gives a DiscreteNull or nothing; the method always gets DiscreteTests.
Null = Annotated[Any, _check_null]


def is_discrete(method: Method) -> bool:
    return method.claim.rests_on == "exact nulls"


def discrete_method(
    name: str, title: str, claim: Claim, *references: str, **traits: Any
) -> Callable[[Function], Function]:
    """Decorator that enters a discrete method. These refuse n_tests, since the nulls of dropped tests are unknown."""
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

    def sums_of_those_left(self, t: Floats, term: Term = lambda cdf: cdf) -> Floats:
        """At each rank k, the sum of term(F_i(t_k)) over the tests of rank k and above."""
        stairs, cdfs, stride = self.cdfs.stairs(t), self.cdfs, self.m + 1
        by_member = np.sort(cdfs.member_of_test * stride + self.ranks - 1, axis=None)
        n_through = cdfs.multiplicity.cumsum()[stairs.member]

        def change_at(rank: Ints) -> Floats:
            n_left = n_through - by_member.searchsorted(stairs.member.astype(np.int64) * stride + rank % stride)
            return stairs.changes(rank, term(stairs.cdf) * n_left)

        changes = change_at(stairs.first) - change_at(stairs.stop)
        changes[:, 1:] -= term(cdfs.supports.cdf_at(self.which, t))
        return changes.cumsum(axis=1)[:, :-1]

    @property
    def superuniform(self) -> Any:
        """For each family, whether F_i(t) <= t for all its tests."""
        return self.null.supports.superuniform[self.which].all(axis=1)

    @property
    def n_left(self) -> Any:
        """m - k + 1 at each rank k."""
        return self.ranks[::-1]

    def critical_values(self, levels_at: Levels) -> Floats:
        """For one family: at each rank, the largest point of the pooled support that passes, or 0."""
        points = np.append(0.0, self.cdfs.pooled_points())
        # A binary search at all the ranks at once. Its trials rise with the rank, because its answers do.
        found = np.zeros(self.p.shape, np.intp)
        for power in reversed(range(points.size.bit_length())):
            trial = np.minimum(found + (1 << power), points.size - 1)
            found = np.where(levels_at(points[trial]) <= self.level, trial, found)
        return points[found[0]]

    def adjusted_by(self, levels_at: Levels, direction: str) -> Decision:
        return self.with_critical_values(self.adjusted(levels_at(self.t), direction), levels_at)

    def with_critical_values(self, decision: Decision, levels_at: Levels) -> Decision:
        return replace(decision, critical_values=partial(self.critical_values, levels_at))

    def adjusted(self, levels: Floats, direction: str) -> Decision:
        """The adjusted values, from the least alpha at which each rank passes."""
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
