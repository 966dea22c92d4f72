"""maxT and minP, on models and on permutations. Designs that are exact only in the limit have 120 samples."""

from collections.abc import Iterator

from benchmarks.audit.samples import samples
from benchmarks.audit.standard import ONE_FACTOR, adjusting, model
from benchmarks.audit.trial import Scenario
from benchmarks.audit.worlds import FEW, HALF_AT_ZERO, NO_SIGNAL, z_tests
from pdmt.nulls import Equicorrelated, Independent


def scenarios() -> Iterator[Scenario]:
    exact = ("one sample", "two samples with heavy tails", "confounded blocks")
    yield from adjusting("maxt", [samples(each, signal) for each in exact for signal in (HALF_AT_ZERO, NO_SIGNAL)])
    large = [samples(each, NO_SIGNAL, n_samples=120) for each in ("a confounding covariate", "unequal variances")]
    yield from adjusting("maxt", large)
    yield from adjusting("maxt", [samples("two samples", FEW, -0.7)], step_down=False)
    yield from adjusting("minp", [samples(each, HALF_AT_ZERO, m=10) for each in exact[:2]], n_resamples=499)
    yield from adjusting("maxt minp", [z_tests(HALF_AT_ZERO)], null=model(Independent))
    yield from adjusting("maxt", [z_tests(HALF_AT_ZERO, 0.5, sides=2)], null=model(Equicorrelated, 0.5))
    yield from adjusting("maxt", [z_tests(NO_SIGNAL, -0.7)], null=ONE_FACTOR)
