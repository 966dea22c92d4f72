"""The false discovery proportion. Nine signals at p = 0 put one false rejection just inside the limit of a tenth."""

from collections.abc import Iterator

import numpy as np

from benchmarks.audit.samples import samples
from benchmarks.audit.standard import ONE_FACTOR, adjusting
from benchmarks.audit.trial import ALPHA, Scenario
from benchmarks.audit.worlds import (
    FEW,
    GRADED,
    HALF_AT_ZERO,
    MANY,
    NO_SIGNAL,
    first_at_zero,
    worst_dependence,
    z_tests,
)
from pdmt.nulls import Equicorrelated

_SIGNALS = (NO_SIGNAL, first_at_zero(8), first_at_zero(9), HALF_AT_ZERO, MANY)
_INDEPENDENT = [z_tests(signal) for signal in _SIGNALS]
_POSITIVE = [z_tests(signal, 0.5) for signal in _SIGNALS]
_BOTH = "fdp_pairwise fdp_exact"


def _by_formula() -> Iterator[Scenario]:
    correlated = Equicorrelated(0.5, alternative="greater", rng=0)
    worst = worst_dependence(np.array([ALPHA / 40]))
    for step in ("down", "up"):
        yield from adjusting("fdp_markov", [*_INDEPENDENT, *_POSITIVE], step=step)
        yield from adjusting("fdp_markov", [worst, z_tests(first_at_zero(8), -0.7)], step=step, rescale=True)
        yield from adjusting(_BOTH, _INDEPENDENT, step=step, rescale=True)
        yield from adjusting(_BOTH, _POSITIVE[:4], step=step, rescale=True, null=correlated)
    yield from adjusting(_BOTH, _INDEPENDENT)
    yield from adjusting(_BOTH, _POSITIVE[:4], null=correlated)
    yield from adjusting(_BOTH, [z_tests(GRADED, m=10_000)], 2000, step="up")
    yield from adjusting(_BOTH, [z_tests(first_at_zero(8), m=1000)], 2000, step="up", judged=False)


def scenarios() -> Iterator[Scenario]:
    yield from _by_formula()
    yield from adjusting("fdp_exact", [z_tests(FEW, -0.7)], 1000, null=ONE_FACTOR)
    yield from adjusting("fdp_exact", [samples("one sample", HALF_AT_ZERO)], 1000)
