"""Graphs and sequences, closed BH, the local and weighted FDR, e-values, knockoffs, and further discrete methods."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy.stats

from benchmarks.audit.samples import samples
from benchmarks.audit.standard import adjusting, bounding, model
from benchmarks.audit.trial import ALPHA, Outcome, Scenario
from benchmarks.audit.worlds import (
    HALF_AT_ZERO,
    MANY,
    NO_SIGNAL,
    ONE_AT_ZERO,
    World,
    binomials,
    tables,
    worst_dependence,
    z_tests,
)
from pdmt.nulls import Equicorrelated
from tests.support.rates import errors_by_row

# The columns of a result, each with a row per study.
Rows = dict[str, np.ndarray]


def _scenario(
    method: str,
    world: World,
    loss: Callable[[Rows], np.ndarray],
    call: Callable[..., pd.DataFrame],
    verb: str = "adjust",
    **fields: Any,
) -> Scenario:
    """``call(tests, **arguments)`` gives the result."""

    def simulate(runs: int, rng: np.random.Generator) -> Outcome:
        result = call(world.draw(runs, rng).tests, alpha=ALPHA, by="study", name="r")
        rows = {name: column.to_numpy().reshape(runs, -1) for name, column in result.items()}
        is_signal = ~rows["is_null"]
        powers = rows["r_reject"].mean(axis=1, where=is_signal) if is_signal.any() else None
        return Outcome.of(result.attrs["mt"]["r"], loss(rows), powers)

    return Scenario(verb, method, world.title, simulate, dependent=world.dependent, **fields)


def _adjust(method: str, **options: Any) -> Callable[..., pd.DataFrame]:
    return lambda tests, **arguments: tests.mt.adjust("p", method, **options, **arguments)


def _any_false(rows: Rows) -> np.ndarray:
    return errors_by_row(rows["r_reject"], rows["is_null"], "FWER")


def _fdp(rows: Rows) -> np.ndarray:
    return errors_by_row(rows["r_reject"], rows["is_null"], "FDR")


def _last_is_false(rows: Rows) -> np.ndarray:
    last = np.where(rows["r_reject"], rows["p"], -1).argmax(axis=1)
    return (rows["r_reject"] & rows["is_null"])[np.arange(last.size), last]


def _false_share_of_cost(rows: Rows) -> np.ndarray:
    spent = rows["r_reject"] * rows["weight"]
    return (spent * rows["is_null"]).sum(axis=1) / np.maximum(spent.sum(axis=1), 1e-300)


def _planned(method: str, tests: pd.DataFrame, **arguments: Any) -> pd.DataFrame:
    """Of six hypotheses. The signals come first, and so pass all their level on to the true nulls."""
    edges = 0.7 * np.roll(np.eye(6), 1, axis=1) + 0.3 * np.roll(np.eye(6), 3, axis=1)
    plan = {"fixed_sequence": {}, "fallback": {"weights": "w"}, "graph": {"weights": "w", "transitions": edges}}
    return (
        tests.assign(w=1 / 6).set_index(np.arange(len(tests)) % 6).mt.adjust("p", method, **plan[method], **arguments)
    )


def _e_bh(tests: pd.DataFrame, **arguments: Any) -> pd.DataFrame:
    """Each e-value bets all on p being at most alpha / 2, so that it is just enough where half of them win."""
    evalues = (tests["p"] <= ALPHA / 2) * 2 / ALPHA
    return tests.assign(e=evalues).mt.adjust("e", "bh", scale="e", **arguments)


def _knockoffs(tests: pd.DataFrame, **arguments: Any) -> pd.DataFrame:
    return tests.assign(w=scipy.stats.norm.isf(tests["p"])).mt.knockoff_filter("w", **arguments)


def _doubled(tests: pd.DataFrame, **arguments: Any) -> pd.DataFrame:
    tested = tests.mt.fisher_exact("a", "b", "c", "d", two_sided="doubled", name="doubled")
    return tested.mt.adjust("doubled", "dholm", **arguments)


def _on_pvalues() -> Iterator[Scenario]:
    for method in ("fixed_sequence", "fallback", "graph"):
        for world in (z_tests(NO_SIGNAL, m=6), z_tests(HALF_AT_ZERO, -0.7, m=6)):
            yield _scenario(method, world, _any_false, partial(_planned, method))
    yield from adjusting("closed_bh", [z_tests(NO_SIGNAL), z_tests(HALF_AT_ZERO), z_tests(HALF_AT_ZERO, 0.5)])
    for world in (z_tests(NO_SIGNAL), z_tests(ONE_AT_ZERO, 0.5)):
        call = _adjust("weighted_fdr", costs="weight")
        yield _scenario("weighted_fdr", world, _false_share_of_cost, call, options="costs=...")
    for world in (z_tests(NO_SIGNAL), z_tests(MANY)):
        yield _scenario("lfdr", world, _last_is_false, _adjust("lfdr"))
    estimating = _adjust("lfdr", pi0="storey")
    yield _scenario("lfdr", z_tests(MANY, m=2000), _last_is_false, estimating, options="pi0='storey'", runs=2000)
    halves = worst_dependence(np.where(np.arange(1, 41) >= 20, ALPHA / 2, 0))
    for world in (halves, z_tests(HALF_AT_ZERO, -0.7)):
        yield _scenario("bh", world, _fdp, _e_bh, options="scale='e'")
    yield _scenario("knockoff", z_tests(MANY, m=100), _fdp, _knockoffs, "knockoff_filter")


def _rescaled() -> Iterator[Scenario]:
    yield from adjusting("mwbh", [z_tests(NO_SIGNAL, m=8), z_tests(ONE_AT_ZERO, m=8)], effects="effect", rescale=True)
    given = {"critical_values": np.sqrt(np.arange(1, 41)) / 10, "rescale": True}
    yield from adjusting("fdp_markov", [z_tests(HALF_AT_ZERO, -0.7)], **given)
    yield from adjusting("fdp_pairwise fdp_exact", [z_tests(NO_SIGNAL), z_tests(HALF_AT_ZERO)], **given)


def _discrete() -> Iterator[Scenario]:
    worlds = [tables(NO_SIGNAL, "mid"), binomials(NO_SIGNAL), binomials(HALF_AT_ZERO, -0.7)]
    yield from adjusting("dbonferroni dholm fuzzy_bonferroni", worlds)
    yield from adjusting("hsd_plugin", [tables(NO_SIGNAL), binomials(HALF_AT_ZERO)])
    yield _scenario("dholm", tables(NO_SIGNAL), _any_false, _doubled, options="on two_sided='doubled'")


def _square_root(lambda_: np.ndarray, k: np.ndarray, m: int) -> np.ndarray:
    return lambda_ * np.sqrt(k / m)


def _largest(statistics: np.ndarray) -> np.ndarray:
    return statistics.max(axis=1)


def _with_structure() -> Iterator[Scenario]:
    yield from bounding("regional_simes", [z_tests(NO_SIGNAL), z_tests(HALF_AT_ZERO, 0.5)], groups="group")
    null = model(Equicorrelated, 0.5, alternative="greater", n_draws=19)
    yield from bounding("template", [z_tests(NO_SIGNAL, 0.5)], 2000, null=null, thresholds=_square_root, k_max=4)
    permuted = [samples("two samples", NO_SIGNAL)]
    yield from adjusting("ctf_adapted", permuted, 2000, groups="group", cell_score=_largest)
    yield from adjusting("ctf_nu", permuted, 500, n_resamples=999, groups="group", nu_joint=0.1)


def _combined(method: str, world: World, at_least: int, runs: int, rng: np.random.Generator) -> Outcome:
    combined = world.draw(runs, rng).tests.mt.combine("p", method, by="study", at_least=at_least)
    guarantee = combined.mt.adjust().attrs["mt"]["p_bh"]["guarantee"]
    return Outcome((combined <= ALPHA).to_numpy(float), "type I error of the global test", guarantee)


def _combinations() -> Iterator[Scenario]:
    world = z_tests(NO_SIGNAL, m=8)
    yield Scenario("combine", "stouffer", world.title, partial(_combined, "stouffer", world, 1))
    for method, rho in (("stouffer", 0), ("fisher", 0), ("cauchy", 0), ("simes", 0.5), ("bonferroni", -0.7)):
        world = z_tests(ONE_AT_ZERO, rho, m=8)
        simulate = partial(_combined, method, world, 2)
        yield Scenario("combine", method, world.title, simulate, options="at_least=2", dependent=world.dependent)


def scenarios() -> list[Scenario]:
    parts = (_on_pvalues, _rescaled, _discrete, _with_structure, _combinations)
    return [scenario for part in parts for scenario in part()]
