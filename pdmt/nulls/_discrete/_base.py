"""What the three discrete nulls share: the bound on the FDR of any critical values."""

from abc import ABC, abstractmethod
from typing import Any, Literal

import numpy as np

from pdmt._checks import check_choice, check_critical_values
from pdmt._messages import counted
from pdmt._types import Floats, Ints
from pdmt.nulls._discrete._cdfs import Cdfs, odds, over_complement
from pdmt.nulls._discrete._supports import Supports


class DiscreteNull(ABC):
    @abstractmethod
    def _distributions(self, m: int) -> tuple[Supports, Ints]:
        """The distinct distributions, and which each test has. One that holds for every test is repeated m times."""

    @abstractmethod
    def _describe(self) -> str: ...

    def __repr__(self) -> str:
        return self._describe()

    def fdr_bound(self, critical_values: Any, step: Literal["up", "down"] = "up") -> float:
        """Bound the FDR of a stepwise procedure on these tests, if they are independent.

        The bound of Döhler, Durand and Roquain (2018). It holds whichever nulls are true, and for mid p-values.

        Parameters
        ----------
        critical_values : array
            One per test, not decreasing, and chosen without looking at the p-values.
        step : {"up", "down"}
            The procedure: ``"step_up"`` or ``"step_down"`` in ``adjust``.

        Returns
        -------
        float
            It may exceed 1, and then says nothing.

        Examples
        --------
        >>> null = pdmt.nulls.Discrete([[0.01, 0.3, 1], [0.04, 1], [0.5, 1]])
        >>> round(null.fdr_bound([0.05 / 3, 0.1 / 3, 0.05], "up"), 4)
        0.0139
        """
        step = check_choice("step", step, ("up", "down"))
        t = check_critical_values("critical_values", critical_values)
        supports, which = self._distributions(t.size)
        if which.size != t.size:
            raise ValueError(
                f"critical_values has {counted(t.size, 'value')}, but the null has {counted(which.size, 'test')}. "
                "Give one per test; those with a missing count or support are not tests."
            )
        return _fdr_bound(Cdfs(supports, which[None]), t, step) if t.size else 0.0


def _fdr_bound(cdfs: Cdfs, t: Floats, step: str) -> float:
    stairs, ranks = cdfs.stairs(t[None]), np.arange(1, t.size + 1)
    worst = np.zeros(cdfs.row.size)
    np.maximum.at(worst, stairs.member, stairs.cdf / ranks[stairs.first])
    terms = odds(stairs.cdf) if step == "down" else over_complement(stairs.cdf, cdfs.at(t[-1:])[stairs.member])
    return float(min(cdfs.total(worst)[0], (stairs.top(terms, ranks[::-1]) / ranks).max()))
