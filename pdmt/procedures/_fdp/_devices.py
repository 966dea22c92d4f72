"""Bounding devices B(t, k, u), and the rescaling of their critical values (Delattre and Roquain, 2013)."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdmt._types import Floats, Ints
from pdmt.procedures._engine._arithmetic import largest_passing
from pdmt.procedures._fdp._ranks import Ranks

_FACTOR_PRECISION = 1e-9


class Device(ABC):
    """A bound on the chance that k or more of u true nulls have p <= t."""

    @abstractmethod
    def bound(self, t: Any, k: Any, u: Any) -> Floats: ...

    @abstractmethod
    def crossing_bound(self, critical_values: Floats) -> Callable[[Ints, int], float]:
        """Given counts d and u, a bound on the chance that, for some l, d[l] of u nulls reach critical value l."""

    def critical_values(self, alpha: float, k: Ints, u: Ints) -> Floats:
        """The largest t with B <= alpha."""
        return np.maximum.accumulate(largest_passing(lambda t: self.bound(t, k, u) <= alpha, k.shape))


@dataclass(frozen=True)
class MomentDevice(Device):
    """Markov's inequality on the number of small null p-values or, given F2, on its square. Bounds (21) and (22)."""

    both_below: Callable[[Floats], Floats] | None = None

    def bound(self, t: Any, k: Any, u: Any) -> Floats:
        return u * t / k if self.both_below is None else second_moment_bound(t, self.both_below(t), k, u)

    def crossing_bound(self, critical_values: Floats) -> Callable[[Ints, int], float]:
        steps = np.diff(critical_values, prepend=0.0)
        if self.both_below is None:
            return lambda d, u: u * float((steps[: d.size] / d).sum())
        pair_steps = np.diff(self.both_below(critical_values), prepend=0.0)
        return lambda d, u: float(second_moment_bound(steps[: d.size], pair_steps[: d.size], d, u).sum())


def second_moment_bound(t: Floats, both_below: Floats, k: Any, u: Any) -> Floats:
    return u * (t + (u - 1) * both_below) / k**2


@dataclass(frozen=True)
class ExactDevice(Device):
    """The exact probability as a device. Bound (23)."""

    tail: Callable[[Any, Any, Any], Floats]

    def bound(self, t: Any, k: Any, u: Any) -> Floats:
        return self.tail(t, k, u)

    def crossing_bound(self, critical_values: Floats) -> Callable[[Ints, int], float]:
        def bound(d: Ints, u: int) -> float:
            # Where d stays the same the terms of (23) telescope, so only its rises need computing.
            after = np.flatnonzero(np.diff(d)) + 1
            before = after - 1
            ranks = np.concatenate([[d.size - 1], after, after, before, before])
            counts = np.concatenate([d[-1:], d[before], d[after], d[before], d[after]])
            chances = self.tail(critical_values[ranks], counts, u)
            exactly = -np.diff(chances[1:].reshape(2, 2, -1), axis=1)
            return float(chances[0] + exactly.min(axis=0).sum())

        return bound


def rescaling_factor(device: Device, critical_values: Floats, ranks: Ranks, alpha: float) -> float:
    """The largest multiple of the critical values whose bound is at most alpha, for every number of true nulls."""
    m, every_rank, k = ranks.m, np.arange(1, ranks.m + 1), ranks.every_count()[0]
    # A step-down procedure that first fails at rank l has found this many false nulls before it.
    found_before = every_rank - np.append(1, k[:-1])

    def errors(u: int) -> Ints:
        """d(l, m, u) for l up to b(u), in their Proposition 3.1."""
        end = k.searchsorted(u, side="right")
        if ranks.step == "down":
            return k[: min(end, found_before.searchsorted(m - u, side="right"))]
        return np.maximum(k[:end], every_rank[:end] - m + u)

    def scaled(factor: float) -> Callable[[Ints, int], float]:
        return device.crossing_bound(np.minimum(factor * critical_values, 1.0))

    # Trying every u is quadratic, so solve for the worst one alone, until no other is worse.
    factor, solved = 1.0, False
    while True:
        bound = scaled(factor)
        bounds = np.array([bound(errors(u), u) for u in range(1, m + 1)])
        if solved and bounds.max() <= alpha:
            return factor
        worst = int(bounds.argmax()) + 1
        passes = lambda factor, u=worst: scaled(factor)(errors(u), u) <= alpha  # noqa: E731
        factor, solved = _largest_factor(passes, factor), True


def _largest_factor(passes: Callable[[float], bool], start: float) -> float:
    low, high = 0.0, start
    while passes(high):
        low, high = high, 2 * high
    while high - low > _FACTOR_PRECISION * high:
        middle = (low + high) / 2
        low, high = (middle, high) if passes(middle) else (low, middle)
    return low
