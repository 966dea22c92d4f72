"""Chains of verbs, each judged by the claim that its last record makes of the whole."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.audit.samples import samples
from benchmarks.audit.standard import judged_rejections
from benchmarks.audit.trial import ALPHA, Outcome, Scenario
from benchmarks.audit.worlds import (
    HALF_AT_ZERO,
    MANY,
    NO_SIGNAL,
    ONE_AT_ZERO,
    Studies,
    World,
    binomials,
    tables,
    z_tests,
)

# Given the studies, a table whose record "r" holds the claim.
_Chain = Callable[[Studies], pd.DataFrame]
_ADJUST = {"alpha": ALPHA, "name": "r", "adjusted": False}


def _simulate(world: World, chain: _Chain, runs: int, rng: np.random.Generator) -> Outcome:
    studies = world.draw(runs, rng)
    result = chain(studies)
    # Rows that the chain dropped are not rejected.
    reject = result["r_reject"].reindex(studies.tests.index, fill_value=False)
    return judged_rejections(result.attrs["mt"]["r"], reject, studies.tests["is_null"], runs)


def _each(
    first: str, chain: Callable[[str, Studies], pd.DataFrame], methods: str, worlds: list[World], clean: bool = True
) -> Iterator[Scenario]:
    for method in methods.split():
        for world in worlds:
            simulate, setting = partial(_simulate, world, partial(chain, method)), f"{first}; {world.title}"
            yield Scenario("adjust", method, setting, simulate, dependent=world.dependent, clean=clean)


def _by_study(studies: Studies) -> dict[str, Any]:
    return {"by": studies.tests["study"].to_numpy(), **_ADJUST}


def _from_z(method: str, studies: Studies, scale: str = "p") -> pd.DataFrame:
    return studies.tests["z"].mt.pvalues("z", scale=scale).mt.adjust(method, scale=scale, **_by_study(studies))


def _published_only(method: str, studies: Studies) -> pd.DataFrame:
    return studies.tests.query("p < 0.05").mt.adjust("p", method, by="study", n_tests=40, **_ADJUST)


def _among_the_significant(method: str, studies: Studies) -> pd.DataFrame:
    screened = studies.tests.mt.adjust("p", "none", name="first")
    return screened.mt.adjust("p", method, where="first_reject", **_by_study(studies))


def _as_it_is(method: str, studies: Studies) -> pd.DataFrame:
    return studies.tests.mt.adjust("p", method, **_by_study(studies))


def _permuted(studies: Studies) -> Any:
    return pd.DataFrame(studies.samples).mt.permutation_test(**studies.design, n_resamples=499, rng=0)


def _parametric(method: str, studies: Studies) -> pd.DataFrame:
    return _permuted(studies).adjust(method, **_by_study(studies))


def _from_permutations(method: str, studies: Studies) -> pd.DataFrame:
    return _permuted(studies).permutation_pvalues().mt.adjust(method, **_by_study(studies))


def _combined(method: str, world: World, runs: int, rng: np.random.Generator) -> Outcome:
    """Each group is combined, and Holm's procedure runs on the four of a study. It reaches its level if they do."""
    tests = world.draw(runs, rng).tests
    combined = tests.mt.combine("p", method, by=["study", "group"])
    result = combined.mt.adjust("holm", by="study", **_ADJUST)
    is_null = tests.groupby(["study", "group"])["is_null"].all().reindex(result.index)
    return judged_rejections(result.attrs["mt"]["r"], result["r_reject"], is_null, runs)


def _combinations() -> Iterator[Scenario]:
    independent = [z_tests(NO_SIGNAL), z_tests(HALF_AT_ZERO), binomials(NO_SIGNAL)]
    for methods, worlds in (
        ("simes bonferroni fisher cauchy higher_criticism", independent),
        ("simes", [z_tests(NO_SIGNAL, 0.5)]),
        ("bonferroni", [z_tests(NO_SIGNAL, -0.7)]),
    ):
        for method in methods.split():
            for world in worlds:
                simulate, setting = partial(_combined, method, world), f"then holm on 4 groups; {world.title}"
                yield Scenario("combine", method, setting, simulate, dependent=world.dependent)


def scenarios() -> Iterator[Scenario]:
    null, half = z_tests(NO_SIGNAL), z_tests(HALF_AT_ZERO)
    yield from _each("two-sided pvalues", _from_z, "holm bh storey", [null, half])
    yield from _each("pvalues as −log10", partial(_from_z, scale="neglog10"), "holm bh", [null, half])
    yield from _each("only p < 0.05, with n_tests", _published_only, "holm bh", [z_tests(ONE_AT_ZERO), half])
    yield from _each("where p < 0.05", _among_the_significant, "bh", [null], clean=False)
    counts = [tables(MANY), tables(NO_SIGNAL, "randomized"), tables(NO_SIGNAL, "mid")]
    yield from _each("fisher_exact", _as_it_is, "bh storey", counts[:2])
    yield from _each("fisher_exact", _as_it_is, "bh", counts[2:], clean=False)
    designs = [samples("two samples", HALF_AT_ZERO, 0, m=10), samples("a confounding covariate", NO_SIGNAL, 0, m=10)]
    yield from _each("permutation_test", _parametric, "holm bh", designs)
    heavy = [samples("two samples with heavy tails", NO_SIGNAL, m=10)]
    yield from _each("permutation_pvalues", _from_permutations, "holm", heavy)
    yield from _combinations()
