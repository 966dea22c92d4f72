"""The chance that k or more of u null p-values are at most t, for independent and equicorrelated tests."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from pdmt._threads import map_on_threads, pieces
from pdmt._types import Bools, Floats
from pdmt.procedures._engine._arithmetic import gauss_legendre

# exp(-x) from here on is lost beside 1, and from the next on is no float at all.
_NEGLIGIBLE = 38.0
_UNDERFLOW = 746.0
_ZOOMS, _ZOOM_POINTS, _N_NODES = 4, 13, 64


def _chernoff(t: Floats, k: Any, u: Any) -> Floats:
    """The exponent x of the bound exp(-x) on Binomial(u, t) reaching k, from whichever side k is not."""
    t = np.clip(t, 5e-324, 1 - 1e-16)
    at_k = scipy.special.xlogy(k, k / u) + scipy.special.xlogy(u - k, 1 - k / u)
    return at_k - k * np.log(t) - (u - k) * np.log1p(-t)


def _is_certain(t: Floats, k: Any, u: Any) -> Bools:
    return (u * t > k - 1) & (_chernoff(t, k - 1, u) > _NEGLIGIBLE)


def binomial_tail(t: Any, k: Any, u: Any) -> Floats:
    """P(Binomial(u, t) >= k). It is costly, and in a large family nearly always 0 or 1, so cheap bounds go first."""
    t, k, u = np.broadcast_arrays(t, k, u)
    tail = _is_certain(t, k, u).astype(float)
    needed = tail == 0
    t, k, u = t[needed], k[needed], u[needed]
    values, positive = np.zeros(t.size), (u * t >= k) | (_chernoff(t, k, u) < _UNDERFLOW)
    values[positive] = scipy.special.betainc(k[positive], (u - k + 1)[positive], t[positive])
    tail[needed] = values
    return tail


@dataclass(frozen=True)
class CommonFactor:
    """Statistics sqrt(rho) W + sqrt(1 - rho) noise. Given W, the tests are independent."""

    rho: float
    two_sided: bool

    def __call__(self, t: Any, k: Any, u: Any) -> Floats:
        """Equation (13) of Delattre and Roquain (2013)."""
        if self.rho == 0:
            return binomial_tail(t, k, u)
        t, k, u = np.broadcast_arrays(t, k, u)
        if self.rho == 1 or t.size == 0:
            return t.astype(float)
        columns = [each.reshape(-1, 1).astype(float) for each in (t, k, u)]
        parts = map_on_threads(
            lambda rows: self._integral(*(each[rows] for each in columns)), pieces(t.size, 512), t.size * _N_NODES
        )
        return np.where((t > 0) & (t < 1), np.minimum(np.concatenate(parts), 1.0).reshape(t.shape), t)

    def _given_factor(self, z: Floats, factor: Floats) -> Floats:
        shift, noise = np.sqrt(self.rho) * factor, np.sqrt(1 - self.rho)
        chance = scipy.special.ndtr((shift - z) / noise)
        return np.minimum(chance + scipy.special.ndtr((-shift - z) / noise), 1.0) if self.two_sided else chance

    def _integral(self, t: Floats, k: Floats, u: Floats) -> Floats:
        sides = 2 if self.two_sided else 1
        z = -scipy.special.ndtri(t / sides)
        start, stop = self._window(z, k, u)
        nodes, weights = gauss_legendre(_N_NODES)
        factor = start + (stop - start) * np.append(nodes, 1.0)
        tails = scipy.special.betainc(k, u - k + 1, self._given_factor(z, factor))
        inside = (tails * np.exp(-(factor**2) / 2))[:, :-1] @ weights * (stop - start)[:, 0] / np.sqrt(2 * np.pi)
        # Beyond the window the binomial tail is 1, or the integrand is nothing.
        return sides * (inside + tails[:, -1] * scipy.special.ndtr(-stop[:, 0]))

    def _window(self, z: Floats, k: Floats, u: Floats) -> tuple[Floats, Floats]:
        """Where the integrand turns. For large u it is nearly a step, so zoom in on a cheap bound of its log."""
        start, stop = np.full(z.shape, 0.0 if self.two_sided else -9.0), np.full(z.shape, 39.0)
        last, steps = _ZOOM_POINTS - 1, np.linspace(0, 1, _ZOOM_POINTS)
        for _ in range(_ZOOMS):
            factor = start + (stop - start) * steps
            chance = self._given_factor(z, factor)
            height = -(factor**2) / 2 - np.where(u * chance < k, _chernoff(chance, k, u), 0)
            matters = height >= height.max(axis=1, keepdims=True) - _NEGLIGIBLE
            certain = _is_certain(chance, k, u) | (chance == 1)
            certain[:, -1] = True
            high = np.minimum(certain.argmax(axis=1), last + 1 - matters[:, ::-1].argmax(axis=1))
            low = np.clip(matters.argmax(axis=1) - 1, 0, high)
            start, stop = (np.take_along_axis(factor, at[:, None], axis=1) for at in (low, high))
        return start, stop


@dataclass(frozen=True)
class GaussianPairs:
    """F2(t), the chance that both p-values of a random pair are at most t."""

    correlations: tuple[float, ...]
    shares: tuple[float, ...]
    two_sided: bool

    def __call__(self, t: Floats) -> Floats:
        both = np.zeros(np.shape(t))
        for rho, share in zip(self.correlations, self.shares, strict=True):
            if rho == 0:
                both += share * t**2
            elif self.two_sided:
                both += share * 2 * (_orthant(t / 2, rho) + _orthant(t / 2, -rho))
            else:
                both += share * _orthant(t, rho)
        return both


def _orthant(t: Floats, rho: float) -> Floats:
    """The chance that two standard Gaussians both lie in their upper tail of mass t (Owen, 1956)."""
    if rho == -1:
        return np.maximum(2 * t - 1, 0)
    return np.maximum(t - 2 * scipy.special.owens_t(scipy.special.ndtri(t), np.sqrt((1 - rho) / (1 + rho))), 0)
