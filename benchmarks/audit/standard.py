"""Running one scenario through the public API, and judging it by the error rate in its own record."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

import pdmt
from benchmarks.audit.trial import ALPHA, Outcome
from benchmarks.audit.worlds import Study, World
from tests.support.rates import errors_by_row


@dataclass(frozen=True)
class Setup:
    verb: str
    method: str
    world: World
    options: dict[str, Any] = field(default_factory=dict)
    # Given a seed, a model null. It is fresh in each repetition, as the guarantee averages over its draws.
    null: Callable[[int], Any] | None = None
    n_resamples: int = 99
    repetitions: int = 1000


def run(scenario: Setup, share: float, repetitions: int, rng: np.random.Generator) -> Outcome:
    data = scenario.world.draw(share, repetitions, rng)
    needs_seed = "rng" in pdmt.methods(scenario.verb).loc[scenario.method, "options"]
    if isinstance(data, pd.DataFrame) and scenario.verb == "adjust" and not (scenario.null or needs_seed):
        result = data.mt.adjust("p", scenario.method, by="family", **_ADJUST, **scenario.options)
        return _judge_rejections(result, result.attrs["mt"]["r"], repetitions)
    outcomes = list(_one_by_one(scenario, data, rng, needs_seed))
    if scenario.verb == "adjust":
        return _judge_rejections(pd.concat([tests for tests, _ in outcomes]), outcomes[0][1], repetitions)
    losses, powers = np.array([scores for scores, _ in outcomes]).T
    return Outcome.of(outcomes[0][1], losses, powers)


_ADJUST = {"alpha": ALPHA, "name": "r", "adjusted": False}


def _one_by_one(scenario: Setup, data: Any, rng: np.random.Generator, needs_seed: bool) -> Iterator[tuple]:
    studies = data if isinstance(data, list) else (tests.reset_index(drop=True) for _, tests in data.groupby("family"))
    for study in studies:
        seed, options = int(rng.integers(2**31)), dict(scenario.options)
        if isinstance(study, Study):
            tests = study.tests
            subject = study.data.mt.permutation_test(study.x, n_resamples=scenario.n_resamples, rng=seed)
            options |= {"groups": tests[options["groups"]].to_numpy()} if "groups" in options else {}
        else:
            tests, subject = study, study.mt
        options |= options.pop("from_tests")(tests) if "from_tests" in options else {}
        options |= {"null": scenario.null(seed)} if scenario.null else {"rng": seed} if needs_seed else {}
        if scenario.verb == "adjust":
            result = subject.adjust(method=scenario.method, **_ADJUST, **options)
            yield tests.assign(r_reject=result["r_reject"].to_numpy()), result.attrs["mt"]["r"]
        else:
            bound = subject.posthoc(method=scenario.method, alpha=ALPHA, **options)
            is_null = tests["is_null"].to_numpy()
            # A bound fails for some selection exactly when it claims a discovery among all the true nulls.
            failed, found = bound.bound(is_null).min_true > 0, bound.bound().min_true
            yield (failed, min(1, found / max(1, (~is_null).sum()))), bound.record


def _judge_rejections(result: pd.DataFrame, record: dict[str, Any], repetitions: int) -> Outcome:
    reject, is_null, group = (
        result[name].to_numpy().reshape(repetitions, -1) for name in ("r_reject", "is_null", "group")
    )
    powers = (reject & ~is_null).sum(axis=1) / np.maximum(1, (~is_null).sum(axis=1))
    rate = record["error_rate"]
    if rate == "selective FDR":
        return Outcome.of(record, _selective_fdp(reject, is_null, group[0]), powers)
    # A method that promises nothing is shown with its FDR.
    return Outcome.of(record, errors_by_row(reject, is_null, "FDR" if rate == "none" else rate).astype(float), powers)


def _selective_fdp(reject: np.ndarray, is_null: np.ndarray, group: np.ndarray) -> np.ndarray:
    """At the finest level: each selected group's FDP, averaged within the selected halves and then over them."""
    shape = (len(reject), 2, (group.max() + 1) // 2, -1)
    fdp, selected = (reject & is_null).reshape(shape), reject.reshape(shape)
    while fdp.ndim > 1:
        fdp, selected = fdp.sum(axis=-1) / np.maximum(1, selected.sum(axis=-1)), selected.any(axis=-1)
    return fdp
