"""Closed BH, the local FDR, the weighted FDR and the knockoff filter, from their definitions in exact fractions."""

from fractions import Fraction


def _closed_bh_constants(m):
    """r and a / alpha, by rank and size."""
    r, a = {}, {}
    for s in range(1, m + 1):
        d = m - s
        for k in range(d + 1, m + 1):
            c = k - d
            if s == m or c == 1:
                r[k, s] = m if s == m else k
            else:
                terms = [(k * s, m - k), (d * (c - 1) * r[k - 1, s], c * d - r[k - 1, s])]
                r[k, s] = min([m, *(above // below for above, below in terms if below > 0)])
            a[k, s] = Fraction(k, s) if c == 1 else Fraction(c * r[k, s], (r[k, s] - d) * s)
    return r, a


def closed_bh(p):
    """The adjusted values."""
    m, ordered = len(p), [None, *sorted(map(Fraction, p))]
    r, a = _closed_bh_constants(m)

    def level(k):
        return max(
            min(ordered[j] / a[j, s] for j in range(m - s + 1, k + 1) if r[j, s] >= k) for s in range(m - k + 1, m + 1)
        )

    levels = {ordered[k]: level(k) for k in range(1, m + 1) if k == m or ordered[k] < ordered[k + 1]}
    return [float(min(1, *(each for last, each in levels.items() if last >= value))) for value in p]


def lfdr(p, pi0=1):
    """The majorant's left slope at x is the least, over points before x, of the steepest chord to x or beyond."""
    p = [Fraction(value) for value in p]
    cdf = {0: 0} | {x: Fraction(sum(value <= x for value in p), len(p)) for x in p}

    def density(x):
        return min(max((cdf[b] - cdf[a]) / (b - a) for b in cdf if b >= x) for a in cdf if a < x)

    return [float(min(1, pi0 / density(x))) if x else 0.0 for x in p]


def support_line(p, alpha):
    ordered = [0, *sorted(p)]
    count = max(range(len(ordered)), key=lambda k: (alpha * k / len(p) - ordered[k], k))
    return [count > 0 and value <= ordered[count] for value in p]


def weighted_fdr(p, costs, alpha):
    def cost_up_to(t):
        return sum(cost for value, cost in zip(p, costs, strict=True) if value <= t)

    last = max([t for t in p if t <= alpha * cost_up_to(t) / sum(costs)], default=-1)
    return [value <= last for value in p]


def e_bh(e, alpha):
    ordered = sorted(e, reverse=True)
    count = max([k for k, value in enumerate(ordered, 1) if value >= len(e) / (alpha * k)], default=0)
    return [count > 0 and value >= ordered[count - 1] for value in e]


def knockoff_filter(w, alpha):
    def passes(t):
        return 1 + sum(value <= -t for value in w) <= alpha * sum(value >= t for value in w)

    threshold = min([abs(value) for value in w if value and passes(abs(value))], default=None)
    return [threshold is not None and value >= threshold for value in w]
