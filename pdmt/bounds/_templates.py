"""Templates: thresholds t_k(λ) that rise with the rank k and the level λ (Blanchard, Neuvial and Roquain, 2017)."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from pdmt._threads import PIECE, map_on_threads, pieces, usable_cores
from pdmt._types import Floats, Ints
from pdmt.nulls._joint._draws import TIE_TOLERANCE

# Not far below this, SciPy's beta tail starts to underflow.
_SMALLEST_LEVEL = 1e-200
# Below this rank, a normal tail bounds the beta's only loosely.
_NORMAL_FROM = 50
# A beta quantile costs as much as this many elements of plain arithmetic.
_INVERSE_COST = 64


@dataclass(frozen=True)
class Template(ABC):
    # K: the ranks are 1 to K.
    size: int
    # Whether the thresholds keep within a few standard deviations of the ordered p-values, at every rank.
    is_tight = False

    @abstractmethod
    def thresholds(self, ranks: Ints, level: float) -> Floats: ...

    @abstractmethod
    def levels(self, ranks: Ints, p: Floats) -> Floats:
        """The inverse: p < t_k(λ) implies levels(k, p) < λ. It rises with p, and falls with the rank."""

    def least_levels(self, ranks: Ints, p: Floats) -> Floats:
        """Lower bounds on `levels`, which may be quicker to compute."""
        return self.levels(ranks, p)


@dataclass(frozen=True)
class Linear(Template):
    size: int
    m: int
    shift: int = 0

    def thresholds(self, ranks: Ints, level: float) -> Floats:
        return level * np.maximum(ranks - self.shift, 0) / (self.m - self.shift)

    def levels(self, ranks: Ints, p: Floats) -> Floats:
        steps = ranks - self.shift
        return np.divide(p * (self.m - self.shift), steps, out=np.full(p.shape, np.inf), where=steps > 0)


@dataclass(frozen=True)
class Beta(Template):
    size: int
    m: int
    is_tight = True

    def thresholds(self, ranks: Ints, level: float) -> Floats:
        if level < _SMALLEST_LEVEL:
            return np.zeros(ranks.size)
        jobs = [ranks[piece] for piece in pieces(ranks.size, PIECE // _INVERSE_COST)]
        return np.concatenate(map_on_threads(partial(self._inverse, level=level), jobs, _INVERSE_COST * ranks.size))

    def _inverse(self, ranks: Ints, level: float) -> Floats:
        # A level near 1 may have been rounded up to it.
        thresholds = scipy.special.betaincinv(ranks, self.m + 1 - ranks, level * (1 - TIE_TOLERANCE))
        # SciPy's inverse can fail far in the tail.
        wrong = ~(np.abs(self.levels(ranks, thresholds) - level) <= 1e-6 * level)
        if wrong.any():
            thresholds[wrong] = self._by_bisection(ranks[wrong], level * (1 - TIE_TOLERANCE))
        return thresholds

    def _by_bisection(self, ranks: Ints, level: float) -> Floats:
        low, high = np.full(ranks.size, -750.0), np.zeros(ranks.size)
        for _ in range(50):
            middle = (low + high) / 2
            below = self.levels(ranks, np.exp(middle)) < level
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return np.exp(low)

    def levels(self, ranks: Ints, p: Floats) -> Floats:
        return scipy.special.betainc(ranks, self.m + 1 - ranks, p)

    def least_levels(self, ranks: Ints, p: Floats) -> Floats:
        """A level is the chance of at least k successes in m, which Zubkov and Serov (2013) bound by a normal tail."""
        share = ranks / self.m
        divergence = scipy.special.rel_entr(share, p) + scipy.special.rel_entr(1 - share, 1 - p)
        z = np.copysign(np.sqrt(2 * self.m * np.maximum(divergence, 0)), p - share)
        # The margin covers the rounding of the divergence.
        least, early = scipy.special.ndtr(z - 1e-3), ranks < _NORMAL_FROM
        least[early] = self.levels(ranks[early], p[early])
        return least


@dataclass(frozen=True)
class Learned(Template):
    """t_k(λ) is the λ-quantile of the k-th smallest p-value in B training draws.

    Below λ = 1/B the lowest curve is scaled down, so that few training draws never leave λ at 0.
    """

    size: int
    # B × K, each column in increasing order, and the increasing function that takes a key to its p-value.
    keys: Floats
    to_pvalues: Callable[[Floats], Floats]
    # The p-values of the first rows. They are costly, and λ seldom needs the others.
    quantiles: Floats

    @classmethod
    def of(cls, keys: Floats, to_pvalues: Callable[[Floats], Floats], likely_level: float) -> "Learned":
        first = keys[: 2 + int(likely_level * len(keys))]
        quantiles = map_on_threads(to_pvalues, np.array_split(first, usable_cores()), _INVERSE_COST * first.size)
        return cls(keys.shape[1], keys, to_pvalues, np.concatenate(quantiles))

    def _at(self, rows: Ints, columns: Ints) -> Floats:
        p = self.quantiles[np.minimum(rows, len(self.quantiles) - 1), columns]
        if (later := rows >= len(self.quantiles)).any():
            p[later] = self.to_pvalues(self.keys[rows[later], columns[later]])
        return p

    def thresholds(self, ranks: Ints, level: float) -> Floats:
        step = level * len(self.keys)
        return self._at(np.full(ranks.size, max(round(step) - 1, 0)), ranks - 1) * min(step, 1)

    def levels(self, ranks: Ints, p: Floats) -> Floats:
        return self._levels(ranks, p, len(self.keys))

    def least_levels(self, ranks: Ints, p: Floats) -> Floats:
        return self._levels(ranks, p, len(self.quantiles))

    def _levels(self, ranks: Ints, p: Floats, n_rows: int) -> Floats:
        """A binary search in the first rows of each column at once."""
        columns, count = ranks - 1, np.zeros(p.shape, np.intp)
        for power in reversed(range(n_rows.bit_length())):
            trial = np.minimum(count + (1 << power), n_rows)
            count = np.where(self._at(trial - 1, columns) <= p, trial, count)
        return np.divide(p, self.quantiles[0, columns], out=count.astype(float), where=count == 0) / len(self.keys)
