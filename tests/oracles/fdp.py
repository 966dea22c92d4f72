"""FDP control as Delattre and Roquain (2013) write it: devices, critical values, and the bounds (21) to (23)."""

import math
from fractions import Fraction

import scipy.integrate
import scipy.optimize
from scipy.special import bdtrc, ndtr, ndtri


def errors_at(rank, max_fdp):
    return math.floor(Fraction(str(max_fdp)) * rank) + 1


def markov(t, k, u):
    return u * t / k


def binomial(t, k, u):
    return sum(math.comb(u, j) * t**j * (1 - t) ** (u - j) for j in range(k, u + 1))


def equicorrelated(rho, two_sided):
    def device(t, k, u):
        z = -ndtri(t / 2 if two_sided else t)

        def integrand(w):
            chance = sum(ndtr((sign * rho**0.5 * w - z) / (1 - rho) ** 0.5) for sign in (1, -1)[: 1 + two_sided])
            return bdtrc(k - 1, u, min(chance, 1)) * math.exp(-w * w / 2) / math.sqrt(2 * math.pi)

        breaks = [w / 4 for w in range(-60, 61)]
        return scipy.integrate.quad(integrand, -20, 20, points=breaks, limit=2000, epsabs=0, epsrel=1e-9)[0]

    return device


def pairwise(both_below):
    return lambda t, k, u: (u * t + u * (u - 1) * both_below(t)) / k**2


def levels(p, device, max_fdp, adaptive):
    """B at each sorted p-value."""
    m = len(p)
    ks = [errors_at(rank, max_fdp) for rank in range(1, m + 1)]
    return [
        device(t, k, m - rank + k if adaptive else m) for rank, (t, k) in enumerate(zip(sorted(p), ks, strict=True), 1)
    ]


def adjusted(p, device, max_fdp=0.1, adaptive=True, step="down", kappa=1):
    at_rank = [
        level if t <= kappa else 1 for t, level in zip(sorted(p), levels(p, device, max_fdp, adaptive), strict=True)
    ]
    extreme = [max(at_rank[: i + 1]) if step == "down" else min(at_rank[i:]) for i in range(len(p))]
    return [min(1, extreme[sorted(p).index(value)]) for value in p]


def critical_values(m, alpha, device, max_fdp, adaptive):
    def root(k, u):
        return scipy.optimize.brentq(lambda t: device(t, k, u) - alpha, 1e-12, 1, xtol=1e-15)

    ks = [errors_at(rank, max_fdp) for rank in range(1, m + 1)]
    return [root(k, m - rank + k if adaptive else m) for rank, k in enumerate(ks, 1)]


def exceedance_bound(values, max_fdp, step, device, is_exact):
    m, share, tau = len(values), Fraction(str(max_fdp)), [0, *(min(value, 1) for value in values)]

    def for_count(u):
        last = min(m, math.ceil(u / share) - 1 if share else m)
        if step == "down":
            last = min(last, math.floor((m - u) / (1 - share)) + 1)

        def term(rank, at):
            d = errors_at(at, max_fdp) if step == "down" else max(errors_at(at, max_fdp), at - m + u)
            return 1 if at == 0 else device(tau[rank], d, u) - device(tau[rank - 1], d, u)

        ranks = range(1, last + 1)
        return sum(min(term(rank, rank), term(rank, rank - 1)) if is_exact else term(rank, rank) for rank in ranks)

    return max(for_count(u) for u in range(1, m + 1))
