"""The counts behind the critical value of each rank, in control of the false discovery proportion."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Annotated, Any, Literal

import numpy as np

from pdmt._checks import is_number
from pdmt._messages import quote
from pdmt._types import Floats, Ints
from pdmt.procedures._classical._unproven import check_one_per_test
from pdmt.procedures._engine._claims import ErrorRate


def _check_max_fdp(argument: str, value: Any) -> float:
    if not (is_number(value) and 0 <= value < 1):
        raise ValueError(f"{argument} must be at least 0 and below 1, such as 0.1, not {quote(value)}.")
    return float(value)


MaxFdp = Annotated[float, _check_max_fdp]


def exceedance_rate(max_fdp: float) -> ErrorRate:
    return ErrorRate("FDX", max_fdp)


def too_many_errors(ranks: Any, max_fdp: float) -> Ints:
    """k = floor(max_fdp * rank) + 1, in whole numbers: in floats 0.29 * 100 is 28.99..."""
    share = Fraction(max_fdp).limit_denominator(10**9)
    return np.asarray(ranks).astype(np.int64) * share.numerator // share.denominator + 1


@dataclass(frozen=True)
class Ranks:
    """What each rank of a family of m must allow for."""

    m: int
    max_fdp: float
    adaptive: bool
    step: Literal["down", "up"]
    # No critical value is above it.
    cap: float = 1.0
    # The user's critical values, to be rescaled in the place of the device's own.
    given: tuple[float, ...] | None = None

    def starting_from(self, critical_values: Floats | None) -> "Ranks":
        if critical_values is None:
            return self
        check_one_per_test(critical_values, self.m)
        return replace(self, given=tuple(critical_values.tolist()))

    @property
    def noted(self) -> dict[str, float]:
        """The estimates that go into the record."""
        return {"kappa": self.cap} if self.cap < 1 else {}

    def counts(self, ranks: Any) -> tuple[Ints, Ints]:
        """k, the errors that are too many at each rank, and u, the most true nulls that there can then be."""
        k = too_many_errors(ranks, self.max_fdp)
        return k, self.m - np.asarray(ranks).astype(np.int64) + k if self.adaptive else np.full_like(k, self.m)

    def every_count(self) -> tuple[Ints, Ints]:
        return self.counts(np.arange(1, self.m + 1))
