"""From raw data: unequal variances, missing values, several contrasts, blocks and covariates."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import pdmt  # noqa: F401
from benchmarks.audit.trial import ALPHA, Outcome, Scenario

# So many studies share one design and one set of draws.
_BATCH = 100


@dataclass(frozen=True)
class _Trial:
    """Groups of Gaussian samples. Only the last may differ in mean."""

    title: str
    sizes: tuple[int, ...]
    n_features: int = 10
    sds: tuple[float, ...] | float = 1.0
    effect: float = 0.0
    share_missing: float = 0.0
    # Given the groups and a generator: what is added to every feature, and the arguments that allow for it.
    nuisance: Callable[[np.ndarray, np.random.Generator], tuple[np.ndarray, dict[str, Any]]] | None = None
    arguments: dict[str, Any] = field(default_factory=dict)

    @property
    def groups(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    def draw(self, n_studies: int, rng: np.random.Generator) -> tuple[pd.DataFrame, dict[str, Any]]:
        groups, shape = self.groups, (sum(self.sizes), n_studies * self.n_features)
        y = rng.standard_normal(shape) * np.broadcast_to(self.sds, len(self.sizes))[groups, None]
        y += self.effect * (groups == groups[-1])[:, None]
        arguments = {"x": pd.Categorical(groups), **self.arguments}
        if self.nuisance is not None:
            columns, more = self.nuisance(groups, rng)
            y, arguments = y + columns @ rng.standard_normal((columns.shape[1], shape[1])), arguments | more
        y[rng.random(shape) < self.share_missing] = np.nan
        names = pd.MultiIndex.from_product([range(n_studies), range(self.n_features)], names=["study", "feature"])
        return pd.DataFrame(y, columns=names), arguments

    def truth(self, result: pd.DataFrame) -> np.ndarray:
        if "contrast" not in result.index.names:
            return np.full(len(result), self.effect)
        return self.effect * result.index.get_level_values("contrast").str.startswith(f"{self.groups[-1]} ")


def _age(groups: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, dict[str, Any]]:
    age = groups + rng.standard_normal(groups.size)
    return 3 * age[:, None], {"covariates": age}


def _subjects(groups: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, dict[str, Any]]:
    """Each subject is once in each group."""
    subjects = np.arange(groups.size) % np.count_nonzero(groups == 0)
    return 3 * np.eye(subjects.max() + 1)[subjects], {"blocks": subjects}


def _families(groups: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, dict[str, Any]]:
    families = np.arange(groups.size) // 3
    return 2 * np.eye(families.max() + 1)[families], {"blocks": families, "exchange": "blocks"}


def _interaction(groups: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, dict[str, Any]]:
    """Both main effects are there, and their interaction is tested."""
    table = pd.DataFrame({"one": 1, "group": groups, "age": groups + rng.standard_normal(groups.size)})
    design = table.assign(both=table["group"] * table["age"])
    return 3 * table.to_numpy(), {"x": None, "design": design, "contrasts": "both"}


def _run(trial: _Trial, verb: str, method: str, alpha: float, runs: int, rng: np.random.Generator) -> Outcome:
    losses, corrected = [], {"alpha": alpha, "by": "study", "name": "r"}
    for start in range(0, runs, _BATCH):
        table, arguments = trial.draw(min(_BATCH, runs - start), rng)
        if verb == "permutation_test":
            tests = table.mt.permutation_test(**arguments, nan_policy="omit", n_resamples=99, rng=rng)
        else:
            tests = table.mt.test(**arguments)
        result = (tests.intervals if verb == "intervals" else tests.adjust)(method, **corrected)
        truth = trial.truth(result)
        if verb == "intervals":
            wrong = (result["r_low"] > truth) | (result["r_high"] < truth)
        else:
            wrong = result["r_reject"] & (truth == 0)
        losses.append(wrong.groupby("study").any())
    return Outcome.of(result.attrs["mt"]["r"], np.concatenate(losses))


def _scenario(trial: _Trial, verb: str, method: str, alpha: float = ALPHA, runs: int = 4000, **fields: Any) -> Scenario:
    sizes = " + ".join(map(str, trial.sizes))
    setting = f"`{'test' if verb == 'intervals' else verb}` of {sizes} samples × {trial.n_features}, {trial.title}"
    options = ", ".join(f"{name}={value!r}" for name, value in trial.arguments.items())
    simulate = partial(_run, trial, verb, method, alpha)
    setting += f" ({options})" * bool(options)
    return Scenario(verb if verb == "intervals" else "adjust", method, setting, simulate, runs, level=alpha, **fields)


_WELCH, _PAIRWISE, _CONTROL = {"equal_var": False}, {"contrasts": "pairwise"}, {"contrasts": "control"}


def _permutation_tests() -> Iterator[Scenario]:
    unequal = _Trial("SD ratio 3", (10, 20), 100, (3, 1), arguments=_WELCH)
    yield _scenario(unequal, "permutation_test", "maxt", alpha=0.05)
    for trial in (
        _Trial("SD ratio 3, a confounding covariate", (15, 30), 20, (3, 1), nuisance=_age, arguments=_WELCH),
        _Trial("SDs 3, 1 and 2", (10, 20, 15), sds=(3, 1, 2), arguments=_WELCH),
        _Trial("SDs 3, 1 and 2, the last group differs", (10, 20, 15), 5, (3, 1, 2), 3, arguments=_WELCH | _PAIRWISE),
        _Trial("SD ratio 3, 10% missing", (15, 30), sds=(3, 1), share_missing=0.1, arguments=_WELCH),
        _Trial("20% missing", (10, 14), share_missing=0.2),
        _Trial("10% missing, a confounding covariate", (10, 20), share_missing=0.1, nuisance=_age),
        _Trial("the last group differs", (6, 8, 16), 5, effect=5, arguments=_PAIRWISE),
        _Trial("20% missing, three visits of each subject", (12, 12, 12), share_missing=0.2, nuisance=_subjects),
        _Trial("families of 3, exchanged whole", (12, 24), nuisance=_families),
        _Trial("an interaction beside strong main effects", (15, 25), nuisance=_interaction),
        _Trial("10% missing", (10, 14), share_missing=0.1, arguments={"ranks": True}),
    ):
        yield _scenario(trial, "permutation_test", "maxt")
    tiny = _Trial("SD ratio 3", (3, 20), 100, (3, 1), arguments=_WELCH)
    yield _scenario(tiny, "permutation_test", "maxt", runs=1000, judged=False, clean=False)


def _parametric_tests() -> Iterator[Scenario]:
    for trial in (
        _Trial("20% missing, a confounding covariate", (10, 14), share_missing=0.2, nuisance=_age),
        _Trial("20% missing, three visits of each subject", (12, 12, 12), share_missing=0.2, nuisance=_subjects),
        _Trial("SD ratio 3, a confounding covariate", (15, 30), sds=(3, 1), nuisance=_age, arguments=_WELCH),
        _Trial("SDs 3, 1 and 2", (15, 30, 20), sds=(3, 1, 2), arguments=_WELCH),
        _Trial("10% missing", (8, 20), share_missing=0.1, arguments={"ranks": True}),
        _Trial("the last group differs", (10, 12, 15), 3, effect=1, arguments={"ranks": True} | _PAIRWISE),
    ):
        yield _scenario(trial, "test", "holm")
    doses = _Trial("10% missing, the last group differs", (9, 8, 7, 8), 1, 1, 2, 0.1, arguments=_CONTROL)
    yield _scenario(doses, "intervals", "dunnett", runs=1500, dependent=True)
    spread = _Trial("SDs 3, 1 and 2", (10, 20, 15), 1, (3, 1, 2), arguments=_WELCH | _PAIRWISE)
    yield _scenario(spread, "intervals", "tukey", runs=1500, dependent=True)


def scenarios() -> Iterator[Scenario]:
    yield from _permutation_tests()
    yield from _parametric_tests()
