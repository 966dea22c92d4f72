"""Weights and groups. The asymptotic claims are judged at 100,000 tests, and shown at 1,000."""

from collections.abc import Iterator
from typing import Any

from benchmarks.audit.standard import SEED, adjusting
from benchmarks.audit.trial import Scenario
from benchmarks.audit.worlds import FEW, GRADED, HALF_AT_ZERO, NO_SIGNAL, World, z_tests

_LARGE = [z_tests(GRADED, m=100_000), z_tests(GRADED, 0.5, m=100_000, block=10)]
_SMALL = [z_tests(GRADED, m=1000)]
_NOISE = [z_tests(NO_SIGNAL, m=1000)]


def _asymptotic(methods: str, large: list[World], overfits: bool = False, **options: Any) -> Iterator[Scenario]:
    """A method that ``overfits`` is meant to warn where the signal is sparse."""
    yield from adjusting(methods, large, 20, **options)
    yield from adjusting(methods, _SMALL, 200, judged=False, clean=not overfits, **options)
    yield from adjusting(methods, _NOISE, 400, judged=False, clean=not overfits, **options)


def scenarios() -> Iterator[Scenario]:
    yield from _asymptotic("hzz", _LARGE, groups="group")
    yield from _asymptotic("addow pro1 pro2", _LARGE, overfits=True, groups="group")
    yield from _asymptotic("saddow", _LARGE[:1], overfits=True, groups="group", beta=0.01, rng=SEED)
    yield from _asymptotic("ihw", _LARGE[:1], covariate="covariate", rng=SEED)
    yield from _asymptotic("mwbh", _LARGE, effects="effect")
    small = [z_tests(NO_SIGNAL), z_tests(HALF_AT_ZERO), z_tests(FEW)]
    yield from adjusting("ihw", small, groups="group", censor=0.5, rng=SEED)
    yield from adjusting("bonferroni", [small[0], z_tests(FEW, -0.7)], effects="effect")
    yield from adjusting("regional_holm", [*small[:2], z_tests(FEW, -0.7)], groups="group")
    yield from adjusting("treebh", small, groups=["half", "group"])
