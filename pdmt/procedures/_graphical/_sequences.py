"""The graphs that are a single chain, in linear time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pdmt._types import Array, Bools, Floats, Ints
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._family import Decision, Family
from pdmt.procedures._engine._steps import running_extreme
from pdmt.procedures._graphical._plan import CLAIM, Places, Shares, plan_wording


@dataclass(frozen=True)
class _Chain:
    """The tests of each family in the planned order. ``places`` is None where that is the order of the data."""

    places: Ints | None
    moves: Ints | None

    @classmethod
    def of(cls, places: Ints | None) -> "_Chain":
        if places is None:
            return cls(None, None)
        moves = places.argsort(axis=1, kind="stable")
        return cls(np.take_along_axis(places, moves, axis=1), moves)

    def arranged(self, values: Array) -> Array:
        return values if self.moves is None else np.take_along_axis(values, self.moves, axis=1)

    def follows_untested(self, shape: tuple[int, ...]) -> Bools:
        return np.zeros(shape, bool) if self.places is None else np.diff(self.places, axis=1, prepend=-1) > 1

    def decision(self, adjusted: Floats) -> Decision:
        if self.moves is not None:
            np.put_along_axis(adjusted, self.moves, adjusted.copy(), axis=1)
        return Decision(adjusted)


@method(
    "fixed_sequence",
    "fixed-sequence procedure",
    CLAIM,
    "Maurer, Hothorn and Lehmacher (1995)",
    takes_n_tests=False,
    wording=plan_wording("the order of testing was"),
)
def fixed_sequence(family: Family, *, order: Places = None) -> Decision:
    """Test the hypotheses in a planned order, each at the full alpha, and stop at the first that is not rejected.

    The adjusted values are the running maximum of the p-values. It controls the FWER under any dependence, if the order
    was fixed before the data were seen. A hypothesis that is not tested is not rejected, so it stops the sequence.

    ``step_down`` with constant critical values is not this procedure: it sorts the p-values first, and so corrects
    nothing.

    Parameters
    ----------
    order : list of labels, or a label or array with a number per test, optional
        The labels of the tests from first to last, or the place of each, lowest first. By default, the order of the
        data.

    References
    ----------
    Maurer, Hothorn and Lehmacher (1995).
    """
    chain = _Chain.of(order)
    levels = np.where(chain.follows_untested(family.p.shape), 1.0, chain.arranged(family.p))
    return chain.decision(running_extreme(levels, "down"))


@method(
    "fallback",
    "fallback procedure",
    CLAIM,
    "Wiens (2003)",
    takes_n_tests=False,
    wording=plan_wording("the order of testing and the shares were"),
)
def fallback(family: Family, *, weights: Shares, order: Places = None) -> Decision:
    """Test the hypotheses in a planned order, each at its own share of alpha plus the level of a rejected predecessor.

    Unlike a fixed sequence, testing goes on after a hypothesis that is not rejected. It controls the FWER under any
    dependence, if the order and the weights were fixed before the data were seen. A hypothesis that is not tested is
    not rejected, so it passes nothing on.

    Parameters
    ----------
    weights : label, dict or array
        The share of alpha with which each hypothesis starts. They are at least 0 and sum to at most 1 in each family.
        They are not rescaled. An array follows the rows of the data, and not ``order``.
    order : list of labels, or a label or array with a number per test, optional
        As for ``fixed_sequence``.

    References
    ----------
    Wiens (2003).
    """
    chain = _Chain.of(order)
    inherits = ~chain.follows_untested(family.p.shape)
    inherits[:, 0] = False
    p, shares = chain.arranged(family.p).ravel(), chain.arranged(weights).ravel()
    adjusted = _fall_back(p, shares, inherits.ravel(), 1.0 if family.adjusted else family.level)
    return chain.decision(adjusted.reshape(family.p.shape))


def _fall_back(p: Floats, shares: Floats, inherits: Bools, ceiling: float) -> Floats:
    """Values above the ceiling are not worked out. Only a test after one that is below it can gain."""
    with np.errstate(over="ignore"):
        adjusted = np.divide(p, shares, out=np.full(p.size, np.inf), where=shares > 0)
    # Plain floats are read much faster from a memoryview than from an array.
    views: list[Any] = [np.ascontiguousarray(each).data for each in (p, shares, inherits, adjusted)]
    p_at, share_at, inherits_at, adjusted_at = views
    at = 0
    for first in np.flatnonzero((adjusted[:-1] <= ceiling) & inherits[1:]).tolist():
        if first < at:
            continue
        # Earlier tests with falling adjusted values, each with the share that it passes on once it is rejected.
        waiting, at = [(adjusted_at[first], share_at[first])], first + 1
        while at < p.size and inherits_at[at]:
            level, held = adjusted_at[at], share_at[at]
            while waiting and waiting[-1][0] < level:
                earlier, passed_on = waiting.pop()
                held += passed_on
                level = max(earlier, p_at[at] / held)
            adjusted_at[at] = level
            at += 1
            if level > ceiling:
                break
            waiting.append((level, held))
    return adjusted
