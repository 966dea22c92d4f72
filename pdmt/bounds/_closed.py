"""Closed testing with a symmetric, monotone local test (Goeman and Solari 2011; Durand 2018, A.1.4).

A set may hold s true nulls exactly when the test fails to reject its s largest p-values together with the j largest
of all the others, for some j >= 0.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, TypeAlias

import numpy as np
import scipy

from pdmt._checks import check_choice, is_number
from pdmt._messages import quote
from pdmt._types import Bools, Floats, Ints
from pdmt.bounds._bound import JOINT_ERROR_RATE, Bound, Fit, curve_by_halving
from pdmt.bounds._simes import ari
from pdmt.bounds._thresholds import ThresholdBound
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import ANY_DEPENDENCE, INDEPENDENCE, POSITIVE_DEPENDENCE, Claim
from pdmt.procedures._engine._family import Family
from pdmt.procedures._engine._options import Options

# A curve takes up to m² steps of arithmetic, or m² calls of the user's function.
LARGEST_WITH_FISHER = 20_000
LARGEST_WITH_FUNCTION = 500
_ASSUMES = {"fisher": INDEPENDENCE, "simes": POSITIVE_DEPENDENCE, "bonferroni": ANY_DEPENDENCE}

# Given a mask over the p-values from largest to smallest: can those all be true nulls?
Possible: TypeAlias = Callable[[Bools], bool]
LocalTest: TypeAlias = Callable[[Floats], Any]


class _ClosedBound(Bound):
    def __init__(self, ranks: Ints, possible: Possible) -> None:
        self.ranks, self.possible = ranks, possible

    def _search(self, members: Ints, low: int, high: int) -> int:
        ranks = np.sort(self.ranks[members])
        while low < high:
            middle = (low + high + 1) // 2
            chosen = np.zeros(self.ranks.size, bool)
            chosen[ranks[:middle]] = True
            low, high = (middle, high) if self.possible(chosen) else (low, middle - 1)
        return low

    def max_false(self, members: Ints) -> int:
        return self._search(members, 0, members.size)

    def curve(self, members: Ints) -> Ints:
        return curve_by_halving(members.size, lambda n, low, high: self._search(members[:n], low, high))


def _possible_by_fisher(scores: Floats, critical: Floats, chosen: Bools) -> bool:
    totals = np.append(scores[chosen].sum(), scores[~chosen]).cumsum()
    return bool((totals < critical[-totals.size :]).any())


def _by_fisher(descending: Floats, level: float) -> Possible:
    with np.errstate(divide="ignore"):
        scores = -np.log(descending)
    return partial(_possible_by_fisher, scores, scipy.special.gammainccinv(np.arange(1, scores.size + 1), level))


def _local_pvalue(local_test: LocalTest, p: Floats) -> float:
    value = local_test(np.sort(p))
    if not (is_number(value) and value >= 0):
        raise ValueError(f"local_test must return one p-value for the p-values that it gets, not {quote(value)}.")
    return float(value)


def _possible_by_function(local_test: LocalTest, descending: Floats, level: float, chosen: Bools) -> bool:
    joined = np.append(descending[chosen], descending[~chosen])
    sizes = range(np.count_nonzero(chosen), joined.size + 1)
    return any(_local_pvalue(local_test, joined[:size]) > level for size in sizes)


def _holm(family: Family) -> ThresholdBound:
    """With Bonferroni tests, closed testing finds what Holm's procedure rejects and no more."""
    passes = np.sort(family.p[0]) <= family.level / np.arange(family.m, 0, -1)
    n_left = 1 if passes.all() else family.m - int(passes.argmin())
    return ThresholdBound(family.p[0], np.array([family.level / n_left]), strict=False)


def _check_local_test(argument: str, value: Any) -> Any:
    return value if callable(value) else check_choice(argument, value, _ASSUMES)


def _claim(claim: Claim, options: Options) -> Claim:
    test = options["local_test"]
    return replace(
        claim, assumptions=["a valid, symmetric and monotone local test" if callable(test) else _ASSUMES[test]]
    )


@method(
    "closed",
    "closed testing bound",
    Claim(JOINT_ERROR_RATE, [INDEPENDENCE]),
    "Goeman and Solari (2011)",
    verb="posthoc",
    refine=_claim,
)
def closed(family: Family, *, local_test: Annotated[Any, _check_local_test] = "fisher") -> Fit:
    """Closed testing with a local test of your choice.

    The bound on the true nulls of a selection is the size of its largest part that lies in some set which the local
    test does not reject. The bounds of all selections hold at once, wherever the local test is valid.

    Parameters
    ----------
    local_test : {"fisher", "simes", "bonferroni"} or callable
        ``"fisher"`` needs independence, suits many weak signals, and takes up to 20,000 tests. ``"simes"`` is ``ari``.
        ``"bonferroni"`` holds under any dependence, and finds what ``holm`` rejects. A function gets sorted p-values
        and returns one p-value, which must not fall when one of them rises. It takes up to 500 tests, and pdmt cannot
        check that it is valid.

    References
    ----------
    Goeman and Solari (2011).
    """
    if local_test == "simes":
        return ari(family)
    if local_test == "bonferroni":
        return Fit(_holm(family))
    name, limit = ("a function", LARGEST_WITH_FUNCTION) if callable(local_test) else ("'fisher'", LARGEST_WITH_FISHER)
    if family.m > limit:
        raise ValueError(
            f"Closed testing with {name} as local_test is quadratic and takes up to {limit:,} tests, not "
            f"{family.m:,}. Use 'ari', or local_test='bonferroni', which have no limit."
        )
    order = (-family.p[0]).argsort()
    descending = family.p[0][order]
    if callable(local_test):
        # A faulty function should fail now, and not when the first bound is asked for.
        _local_pvalue(local_test, descending)
        return Fit(_ClosedBound(order.argsort(), partial(_possible_by_function, local_test, descending, family.level)))
    return Fit(_ClosedBound(order.argsort(), _by_fisher(descending, family.level)))
