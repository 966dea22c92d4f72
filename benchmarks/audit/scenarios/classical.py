"""Step rules. The fixed ones reach their level with no signal, and the adaptive ones with signals at p = 0."""

from collections.abc import Iterator

import numpy as np

from benchmarks.audit.standard import adjusting
from benchmarks.audit.trial import ALPHA, Scenario
from benchmarks.audit.worlds import FEW, GRADED, HALF_AT_ZERO, MANY, NO_SIGNAL, ONE_AT_ZERO, worst_dependence, z_tests

_M = 40
_RANKS = np.arange(1, _M + 1)
_INDEPENDENT = [z_tests(signal) for signal in (NO_SIGNAL, HALF_AT_ZERO, ONE_AT_ZERO, FEW, MANY)]
_POSITIVE = [z_tests(NO_SIGNAL, 0.5), z_tests(HALF_AT_ZERO, 0.5), z_tests(FEW, 0.9)]
_OTHER = [z_tests(NO_SIGNAL, -0.7), z_tests(HALF_AT_ZERO, -0.7), z_tests(FEW, 0.5, sides=2)]
_ANY = [*_INDEPENDENT[:2], *_POSITIVE[:1], *_OTHER]


def _at_worst(method: str, critical_values: np.ndarray, **options: str) -> Iterator[Scenario]:
    worlds = [worst_dependence(critical_values, factor=factor) for factor in (1, 1.15)]
    return adjusting(method, worlds, 20_000, **options)


def _any_dependence() -> Iterator[Scenario]:
    yield from adjusting("bonferroni holm", [worst_dependence(np.array([ALPHA / _M])), *_ANY])
    yield from adjusting("bonferroni holm", [worst_dependence(np.array([0, 0, 3 * ALPHA / _M])), *_OTHER], k=3)
    yield from adjusting("holm", [worst_dependence(ALPHA / _RANKS[::-1])])
    harmonic = ALPHA * _RANKS / (_M * (1 / _RANKS).sum())
    yield from _at_worst("by", harmonic)
    yield from _at_worst("hommel", harmonic, dependence="any")
    yield from _at_worst("nu", ALPHA * _RANKS.cumsum() / _M**2)
    yield from adjusting("by nu", _ANY)
    yield from adjusting("hommel", _OTHER, dependence="any")
    yield from adjusting("bonferroni holm by", [*_INDEPENDENT[:2], *_OTHER[:2]], weights="weight")


def scenarios() -> Iterator[Scenario]:
    yield from _any_dependence()
    yield from adjusting("sidak holm_sidak storey bky tsbh br gbs bl", _INDEPENDENT)
    yield from adjusting("hochberg hommel bh", [*_INDEPENDENT, *_POSITIVE])
    # No theorem gives PRDS for correlated two-sided tests.
    yield from adjusting("hochberg hommel bh", _OTHER[-1:], judged=False)
    yield from adjusting("bh", [*_INDEPENDENT[:2], *_POSITIVE], weights="weight")
    yield from adjusting("none", _INDEPENDENT[:1])
    # These two warn that they do not use alpha.
    yield from adjusting("step_up step_down", _INDEPENDENT[:1], critical_values=ALPHA * _RANKS / _M, clean=False)
    large = [z_tests(GRADED, m=100_000), z_tests(GRADED, 0.5, m=100_000, block=10)]
    for pi0 in ("smoother", "bootstrap", 0.75):
        yield from adjusting("qvalue", large, 20, pi0=pi0)
