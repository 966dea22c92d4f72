"""Optimal thresholds from prior effect sizes (Wasserman and Roeder 2006; Roquain and van de Wiel 2009).

Test i's threshold is Phibar(mu_i / 2 + c / mu_i), so it is rejected when its log likelihood ratio
mu_i (z_i - mu_i / 2) reaches c. The mean of all the thresholds at that ratio is the p-value that an unweighted
procedure must be given to make the same decisions.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from pdmt._threads import map_on_threads
from pdmt._types import Bools, Floats
from pdmt.procedures._classical._fdr import bh
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import FDR, INDEPENDENCE, LASTING_SIGNAL, PRIOR_EFFECTS, WEAK_DEPENDENCE, Claim
from pdmt.procedures._engine._family import LEARNT_WEIGHT, Decision, Family
from pdmt.procedures._engine._options import Effects, Options
from pdmt.procedures._engine._steps import apply_rule, divide_by_weights

# Up to this many thresholds are summed outright. Beyond, their smooth mean is interpolated.
_MOST_DIRECT = 1 << 18
_DEGREE = 24
_ACCURACY = 1e-12
_NEAR_UNDERFLOW = 1e-280


@dataclass(frozen=True)
class _Prior:
    """The distinct effects of a family, and the share of its tests that has each."""

    effects: Floats
    shares: Floats

    @classmethod
    def of(cls, effects: Floats) -> "_Prior":
        distinct, counts = np.unique(effects, return_counts=True)
        return cls(distinct, counts / effects.size)

    def log_mean_threshold(self, ratios: Floats) -> Floats:
        n_terms = ratios.size * self.effects.size
        parts = np.array_split(ratios, min(ratios.size, 1 + n_terms // _MOST_DIRECT))
        return np.concatenate(map_on_threads(self._log_mean_threshold, parts, n_terms))

    def _log_mean_threshold(self, ratios: Floats) -> Floats:
        quantiles = _quantiles(self.effects, ratios[:, None])
        means = (scipy.special.ndtr(quantiles) * self.shares).sum(axis=1)
        logs, tiny = np.log(np.maximum(means, _NEAR_UNDERFLOW)), means < _NEAR_UNDERFLOW
        if tiny.any():
            logs[tiny] = scipy.special.logsumexp(scipy.special.log_ndtr(quantiles[tiny]), axis=1, b=self.shares)
        return logs

    def ratio_at(self, mean_threshold: float) -> float:
        """The c at which the thresholds have this mean."""
        lowest = _ratios(self.effects, np.log((1 + mean_threshold) / 2)).min()
        highest = _ratios(self.effects, np.log(mean_threshold / 2)).max()

        def miss(ratio: float) -> float:
            return float(self.log_mean_threshold(np.array([ratio]))[0]) - math.log(mean_threshold)

        return scipy.optimize.brentq(miss, lowest, highest, xtol=max(1e-13 * self.effects[0], 1e-320), maxiter=5000)


def _quantiles(effects: Floats, ratio: Floats | float) -> Floats:
    with np.errstate(over="ignore"):
        return -(effects / 2 + ratio / effects)


def _ratios(effects: Floats, log_p: Floats) -> Floats:
    return effects * (-scipy.special.ndtri_exp(log_p) - effects / 2)


def _interpolated(function: Callable[[Floats], Floats], points: Floats) -> Floats:
    """A smooth monotone function at increasing points, by Chebyshev series on pieces that are halved as needed."""
    nodes = np.polynomial.chebyshev.chebpts2(_DEGREE + 1)
    values, pending = np.empty(points.size), [slice(0, points.size)]
    while pending:
        piece = pending.pop()
        own = points[piece]
        if own.size <= 2 * nodes.size:
            values[piece] = function(own)
            continue
        middle, radius = (own[-1] + own[0]) / 2, (own[-1] - own[0]) / 2
        samples = function(middle + radius * nodes)
        series = np.polynomial.chebyshev.chebfit(nodes, samples, _DEGREE)
        if np.abs(series[-4:]).max() <= _ACCURACY * max(1.0, np.abs(samples).min()):
            values[piece] = np.polynomial.chebyshev.chebval((own - middle) / radius, series)
        else:
            # The function bends most near 0, so far pieces can be long.
            halfway = np.sinh(np.arcsinh(own[[0, -1]]).mean())
            cut = piece.start + int(np.clip(own.searchsorted(halfway), 1, own.size - 1))
            pending += [slice(piece.start, cut), slice(cut, piece.stop)]
    return values


def _is_expected(effects: Floats) -> Bools:
    if not effects.any():
        raise ValueError(
            "effects are 0 for every test of a family, so none could be rejected. "
            "Give some test an effect above 0, or leave the family out with where=."
        )
    return effects > 0


def _equivalent_log_p(log_p: Floats, effects: Floats, ceiling: float) -> Floats:
    """For one family. Values above the ceiling are not worked out, and come back as larger than it."""
    is_expected = _is_expected(effects)
    if not is_expected.all():
        # A test with no effect has the threshold 0, which leaves its part of the level to the others.
        share, logs = is_expected.mean(), np.full(log_p.size, np.inf)
        logs[is_expected] = _equivalent_log_p(log_p[is_expected], effects[is_expected], ceiling / share) + np.log(share)
        return logs
    prior, ratios = _Prior.of(effects), _ratios(effects, log_p)
    wanted = np.isfinite(ratios)
    if ceiling < 0.5 and ratios.size * prior.effects.size > _MOST_DIRECT:
        wanted &= ratios >= prior.ratio_at(2 * ceiling)
    logs = np.where(ratios == np.inf, -np.inf, 0.0)
    points, places = np.unique(ratios[wanted], return_inverse=True)
    if points.size * prior.effects.size > _MOST_DIRECT:
        logs[wanted] = _interpolated(prior.log_mean_threshold, points)[places]
    elif points.size:
        logs[wanted] = prior.log_mean_threshold(points)[places]
    return np.minimum(logs, 0.0)


def equivalent_family(family: Family, effects: Floats, ceiling: float = 1.0) -> Family:
    """The p-values that make an unweighted procedure use the optimal thresholds, as far as ``ceiling``."""
    with np.errstate(divide="ignore"):
        log_p = np.log(family.p) if family.neglog10 is None else -math.log(10) * family.neglog10
    # Equal effects change nothing, and are spared the rounding.
    varies = ((effects != effects[:, :1]) | (effects == 0)).any(axis=1, keepdims=True)
    for row in np.flatnonzero(varies):
        log_p[row] = _equivalent_log_p(log_p[row], effects[row], ceiling)
    neglog10 = None if family.neglog10 is None else np.where(varies, log_p / -math.log(10), family.neglog10)
    return replace(family, p=np.where(varies, np.exp(log_p), family.p), neglog10=neglog10)


def _thresholds(effects: Floats, mean: float) -> Floats:
    """The optimal thresholds of one family that have this mean, or come as near to it as they can."""
    is_expected = _is_expected(effects)
    thresholds, mean = is_expected.astype(float), mean / is_expected.mean()
    if mean < 1:
        expected = effects[is_expected]
        thresholds[is_expected] = scipy.special.ndtr(_quantiles(expected, _Prior.of(expected).ratio_at(mean)))
    return thresholds


def _with_rescale(claim: Claim, options: Options) -> Claim:
    if not options["rescale"]:
        return claim
    proven = replace(claim, assumptions=[INDEPENDENCE, PRIOR_EFFECTS], guarantee="finite-sample")
    return proven.citing("Döhler, Durand and Roquain (2018)")


@method(
    "mwbh",
    "multi-weighted Benjamini–Hochberg procedure",
    Claim(FDR, [WEAK_DEPENDENCE, PRIOR_EFFECTS, LASTING_SIGNAL], "asymptotic"),
    "Roquain and van de Wiel (2009)",
    refine=_with_rescale,
    adjusted=lambda options: "this alpha only" if options["rescale"] else "yes",
    takes_n_tests=False,
    columns=(LEARNT_WEIGHT,),
    one_family_at_a_time=True,
)
def mwbh(family: Family, *, effects: Effects, rescale: bool = False) -> Decision:
    """Step up with the thresholds that give the most power at the expected effects.

    A test with the expected effect μ has the threshold 1 − Φ(μ/2 + c/μ). Find the largest k at which the thresholds,
    with c such that they sum to αk, reject k tests. Their weights come back as ``{name}_weight``. The FDR is controlled
    asymptotically, for weakly dependent tests and a share of detectable signals that does not vanish. Wrong effects
    cost power, not validity.

    Parameters
    ----------
    effects : label or array
        Each test's expected one-sided z statistic if it is a signal, from 0 to 1e4 and chosen without the p-values. A
        test with 0 is never rejected.
    rescale : bool
        Divide each test's thresholds by 1 + its threshold at the last rank. The FDR of independent tests is then
        controlled at any size, and the adjusted values hold at the given α only.

    References
    ----------
    Roquain and van de Wiel (2009). With ``rescale``, Döhler, Durand and Roquain (2018).
    """
    divisors = 1 + _thresholds(effects, family.alpha) if rescale else np.ones(1)
    if rescale:
        family = divide_by_weights(family, 1 / divisors)
        neglog10 = None if family.neglog10 is None else np.maximum(family.neglog10, 0.0)
        family = replace(family, p=np.minimum(family.p, 1.0), neglog10=neglog10)
    equivalent = equivalent_family(family, effects, 1.0 if family.adjusted else family.alpha)
    reject = apply_rule(bh(family), replace(equivalent, adjusted=False, neglog10=None)).reject
    assert reject is not None
    thresholds = _thresholds(effects, family.alpha * max(int(reject.sum()), 1) / family.m)
    weights = thresholds / thresholds.mean() / divisors
    return replace(apply_rule(bh(family), equivalent), columns={LEARNT_WEIGHT.suffix: weights})
