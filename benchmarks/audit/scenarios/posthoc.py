"""Post hoc bounds. Each study needs a call of its own, so the looser settings get fewer runs."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy.stats

from benchmarks.audit.samples import samples
from benchmarks.audit.standard import ONE_FACTOR, Fresh, bounding, model
from benchmarks.audit.trial import ALPHA, Scenario
from benchmarks.audit.worlds import FEW, HALF_AT_ZERO, MANY, NO_SIGNAL, worst_dependence, z_tests
from pdmt.nulls import Independent

_RANKS = np.arange(1, 41)
_NESTED = ["half", "group"]


def _own_sets(seed: int, tests: pd.DataFrame) -> dict[str, np.ndarray]:
    """Overlapping sets, proved by a union bound: the p-values under t hold at most a binomial quantile of nulls."""
    place, is_small = np.arange(len(tests)), tests["p"].to_numpy() <= 0.02
    return {"low": is_small & (place < 30), "high": is_small & (place >= 10)}


def _from_pvalues() -> Iterator[Scenario]:
    null, half = z_tests(NO_SIGNAL), z_tests(HALF_AT_ZERO)
    yield from bounding("simes bonferroni", [null])
    yield from bounding("ari closed", [half])
    yield from bounding("simes ari", [z_tests(MANY, 0.5)], 1000)
    yield from bounding("bonferroni", [worst_dependence(np.array([ALPHA / 40]))], 1000)
    worst = worst_dependence(ALPHA * _RANKS / (40 * (1 / _RANKS).sum()))
    # Now and then all of a study's p-values are small, which pdmt rightly finds suspect.
    yield from bounding("simes ari", [worst], dependence="any", clean=False)
    yield from bounding("kr", [z_tests(NO_SIGNAL, m=400)])
    yield from bounding("dkw", [z_tests(NO_SIGNAL, m=400, n_groups=2)], 1000, groups="group")
    yield from bounding("hybrid", [null], groups=_NESTED)
    yield from bounding("regional_holm", [half, z_tests(FEW, -0.7)], groups="group")
    max_false = dict.fromkeys(("low", "high"), int(scipy.stats.binom.isf(ALPHA / 2, 30, 0.02)))
    given = {"sets": Fresh("...", _own_sets), "max_false": Fresh("...", lambda seed, tests: max_false)}
    yield from bounding("family", [null], 500, **given)


def scenarios() -> Iterator[Scenario]:
    yield from _from_pvalues()
    yield from bounding("linear", [samples("one sample", HALF_AT_ZERO)])
    yield from bounding("beta", [samples("two samples", NO_SIGNAL)])
    yield from bounding("shifted", [samples("one sample", NO_SIGNAL)], shift=2)
    yield from bounding("balanced", [samples("two samples", FEW)], 500, k_max=5)
    yield from bounding("balanced", [z_tests(NO_SIGNAL, -0.7)], null=ONE_FACTOR)
    yield from bounding("linear beta", [z_tests(HALF_AT_ZERO)], 1000, null=model(Independent))
