"""Scenarios that are one call of ``adjust`` or ``posthoc``, judged by the error rate in its own record."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.audit.trial import ALPHA, ENOUGH_RUNS, Outcome, Scenario
from benchmarks.audit.worlds import Studies, World, factor_loadings
from pdmt.nulls import Gaussian
from tests.support.rates import errors_by_row

_VALUES_PER_BATCH = 500_000
# A guarantee averages over the draws of the null, so few studies may share them. Permutations hardly matter to it,
# because each study rearranges data of its own.
_STUDIES_PER_MODEL = 5
_STUDIES_PER_PERMUTATIONS = 200
_COLUMN_OPTIONS = ("groups", "weights", "effects", "covariate")


@dataclass(frozen=True)
class Fresh:
    """An option that is made anew for each call, from a seed and the tests."""

    words: str
    make: Callable[[int, pd.DataFrame], Any]


SEED = Fresh("", lambda seed, tests: seed)


def model(null: type, *arguments: Any, n_draws: int = 99, **options: Any) -> Fresh:
    return Fresh(null.__name__, lambda seed, tests: null(*arguments, n_draws=n_draws, rng=seed, **options))


def _one_factor(seed: int, tests: pd.DataFrame) -> Gaussian:
    return Gaussian(loadings=factor_loadings(len(tests), -0.7), alternative="greater", n_draws=99, rng=seed)


# The null of z tests with rho = -0.7.
ONE_FACTOR = Fresh("Gaussian", _one_factor)


@dataclass(frozen=True)
class _Setup:
    method: str
    world: World
    options: dict[str, Any] = field(default_factory=dict)
    n_resamples: int = 99

    def call(self, verb: str, studies: Studies, rng: np.random.Generator, **arguments: Any) -> Any:
        seed, tests = int(rng.integers(2**31)), studies.tests
        options = {name: _value(name, value, seed, tests) for name, value in self.options.items()} | arguments
        if studies.samples is None:
            return getattr(tests.mt, verb)("p", self.method, alpha=ALPHA, **options)
        data = pd.DataFrame(studies.samples)
        test = data.mt.permutation_test(**studies.design, n_resamples=self.n_resamples, rng=seed)
        return getattr(test, verb)(self.method, alpha=ALPHA, **options)

    def parts(self, runs: int, rng: np.random.Generator, most: int) -> Iterator[Studies]:
        """Drawn in large batches, and handed out ``most`` studies at a time."""
        per_batch = max(1, _VALUES_PER_BATCH // self.world.size)
        for done in range(0, runs, per_batch):
            n = min(per_batch, runs - done)
            batch = self.world.draw(n, rng)
            m = len(batch.tests) // n
            step = min(most, n if batch.samples is None else _STUDIES_PER_PERMUTATIONS)
            for start in range(0, n, step):
                own = slice(start * m, (start + step) * m)
                samples = None if batch.samples is None else batch.samples[:, own]
                yield replace(batch, tests=batch.tests.iloc[own], samples=samples)


def _value(name: str, value: Any, seed: int, tests: pd.DataFrame) -> Any:
    if isinstance(value, Fresh):
        return value.make(seed, tests)
    if name not in _COLUMN_OPTIONS:
        return value
    return [tests[level].to_numpy() for level in value] if isinstance(value, list) else tests[value].to_numpy()


def judged_rejections(record: dict[str, Any], reject: Any, is_null: Any, runs: int) -> Outcome:
    """A method that promises nothing is shown with its FDR."""
    reject, is_null = (np.asarray(each).reshape(runs, -1) for each in (reject, is_null))
    rate = record["error_rate"]
    if rate == "selective FDR":
        losses = _selective_fdp(reject, is_null)
    else:
        losses = errors_by_row(reject, is_null, "FDR" if rate == "none" else rate)
    powers = None if is_null.all() else (reject & ~is_null).sum(axis=1) / (~is_null).sum(axis=1)
    return Outcome.of(record, losses, powers)


def _selective_fdp(reject: np.ndarray, is_null: np.ndarray) -> np.ndarray:
    """For two halves of two groups: each selected group's FDP, averaged within the selected halves, then over them."""
    shape = (len(reject), 2, 2, -1)
    fdp, selected = (reject & is_null).reshape(shape), reject.reshape(shape)
    while fdp.ndim > 1:
        fdp, selected = fdp.sum(axis=-1) / np.maximum(1, selected.sum(axis=-1)), selected.any(axis=-1)
    return fdp


def _adjust(setup: _Setup, runs: int, rng: np.random.Generator) -> Outcome:
    reject, is_null = [], []
    for part in setup.parts(runs, rng, _STUDIES_PER_MODEL if isinstance(setup.options.get("null"), Fresh) else runs):
        result = setup.call("adjust", part, rng, by=part.tests["study"].to_numpy(), name="r", adjusted=False)
        reject.append(result["r_reject"].to_numpy())
        is_null.append(part.tests["is_null"].to_numpy())
    return judged_rejections(result.attrs["mt"]["r"], np.concatenate(reject), np.concatenate(is_null), runs)


def _bound(setup: _Setup, runs: int, rng: np.random.Generator) -> Outcome:
    losses = []
    for study in setup.parts(runs, rng, 1):
        bound = setup.call("posthoc", study, rng)
        # A bound fails for some selection exactly when it claims a discovery among all the true nulls.
        losses.append(bound.bound(study.tests["is_null"].to_numpy()).min_true > 0)
    return Outcome.of(bound.record, losses)


def _option_words(options: dict[str, Any]) -> str:
    def words(name: str, value: Any) -> str:
        if isinstance(value, Fresh):
            return value.words and f"{name}={value.words}"
        if name in _COLUMN_OPTIONS or isinstance(value, np.ndarray):
            return f"{name}=..."
        return f"{name}={value!r}" if isinstance(value, str | int | float) else f"{name}={type(value).__name__}"

    return ", ".join(filter(None, (words(name, value) for name, value in options.items())))


def _scenarios(
    verb: str,
    simulate: Callable[[_Setup, int, np.random.Generator], Outcome],
    methods: str,
    worlds: Iterable[World],
    runs: int = ENOUGH_RUNS,
    *,
    n_resamples: int = 99,
    judged: bool = True,
    clean: bool = True,
    **options: Any,
) -> Iterator[Scenario]:
    """Each of the methods, which are separated by spaces, in each of the worlds."""
    for world in worlds:
        for method in methods.split():
            own = partial(simulate, _Setup(method, world, options, n_resamples))
            traits = {"dependent": world.dependent, "judged": judged, "clean": clean}
            yield Scenario(verb, method, world.title, own, runs, _option_words(options), **traits)


adjusting = partial(_scenarios, "adjust", _adjust)
bounding = partial(_scenarios, "posthoc", _bound)
