"""Bugs that the audit must catch. Each is planted by patching at run time, and is gone when its context ends."""

import pkgutil
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial, wraps
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

from benchmarks.audit.scenarios import by_module
from benchmarks.audit.trial import Scenario, Trial, measure
from pdmt.procedures._engine import _catalogue
from pdmt.procedures._engine._family import Decision, Family
from pdmt.procedures._engine._steps import StepRule, apply_rule


@dataclass(frozen=True)
class Bug:
    # The module of scenarios that must catch it, with those of this verb and method.
    module: str
    verb: str
    method: str
    fault: str
    planted: Callable[[], AbstractContextManager[Any]]
    # A gross bug shows in a part of the runs.
    scale: float = 1.0


def catch(bug: Bug, scale: float = 1.0) -> tuple[Scenario, Trial] | None:
    """The first of the method's ordinary scenarios that fails with the bug in place."""
    with bug.planted():
        for scenario in by_module()[bug.module]:
            if (scenario.verb, scenario.method) == (bug.verb, bug.method) and scenario.judged:
                trial = measure(scenario, scale * bug.scale)
                if trial.breaks_claim:
                    return scenario, trial
    return None


def _at_a_higher_level(verb: str, method: str, factor: float) -> AbstractContextManager[Any]:
    chosen = _catalogue.lookup(method, verb)

    @wraps(chosen.function)
    def too_bold(family: Family, **options: Any) -> Any:
        family = replace(family, alpha=factor * family.alpha)
        outcome = chosen.function(family, **options)
        outcome = apply_rule(outcome, family) if isinstance(outcome, StepRule) else outcome
        if verb == "combine":
            return replace(outcome, estimates={"value": outcome.estimates["value"] / factor})
        if isinstance(outcome, Decision) and outcome.adjusted is not None:
            return replace(outcome, adjusted=outcome.adjusted / factor)
        return outcome

    return mock.patch.dict(_catalogue._BY_SPELLING, {(verb, method): replace(chosen, function=too_bold)})


def _changing(target: str, change: Callable[..., Any]) -> AbstractContextManager[Any]:
    """``change`` gets the function of pdmt that it replaces, and then the arguments."""
    return mock.patch(f"pdmt.{target}", partial(change, pkgutil.resolve_name(f"pdmt.{target}")))


def _dropping(verb: str, argument: str) -> AbstractContextManager[Any]:
    accessor = type(pd.DataFrame().mt)
    real = getattr(accessor, verb)

    def forgetful(self: Any, *arguments: Any, **options: Any) -> Any:
        return real(self, *arguments, **{name: value for name, value in options.items() if name != argument})

    return mock.patch.object(accessor, verb, forgetful)


def _first_term_only(real: Any, draws: Any, numbers: Any, suspect: np.ndarray) -> Any:
    return real(draws, numbers, np.zeros_like(suspect))


def _stepping_up(real: Any, direction: str, factor: Any = None, **rest: Any) -> StepRule:
    return real("up" if direction == "down" else direction, factor, **rest)


def _slip(method: str, fault: str, target: str, change: Callable[..., Any], scale: float = 1.0) -> Bug:
    """In a method of ``adjust``. The scenarios' module is named as the target's folder is."""
    planted = partial(_changing, f"procedures.{target}", change)
    return Bug(target.partition(".")[0].lstrip("_"), "adjust", method, fault, planted, scale)


def _slips() -> Iterator[Bug]:
    """Mistakes that a paper prints, or that are easy to make."""
    yield _slip(
        "ctf_bh",
        "spends α on each of its two terms, which is twice its level",
        "_coarse_to_fine._fdr.level_per_term",
        lambda real, family, j: 2 * real(family, j),
    )
    yield _slip("ctf_adapted", "lacks its second term", "_coarse_to_fine._adapted._minima", _first_term_only, 0.05)
    yield _slip("ctf_bonferroni", "takes J for 1", "_coarse_to_fine._bonferroni.bound_j", lambda real, *given: 1, 0.1)
    yield _slip(
        "storey",
        "does not add 1 to its count",
        "_classical._adaptive.storey_null_count",
        lambda real, count, lambda_: real(np.maximum(count - 1, 0), lambda_),
    )
    yield _slip("by", "takes log m for the harmonic sum", "_classical._fdr.harmonic", lambda real, m: np.log(m))
    yield _slip("holm", "steps up", "_classical._fwer.StepRule", _stepping_up)
    yield _slip(
        "fdp_exact",
        "allows each further error one rank too early",
        "_fdp._ranks.too_many_errors",
        lambda real, ranks, max_fdp: real(ranks + 1, max_fdp),
    )
    same_draws = partial(_changing, "bounds._calibrated._split", lambda real, draws, train: (draws, draws))
    yield Bug("posthoc", "posthoc", "balanced", "learns and calibrates on the same draws", same_draws)
    yield Bug("chains", "adjust", "bh", "ignores n_tests=", partial(_dropping, "adjust", "n_tests"))
    for argument in ("blocks", "covariates", "equal_var"):
        planted = partial(_dropping, "permutation_test", argument)
        yield Bug("resampling", "adjust", "maxt", f"has a test that ignores {argument}=", planted, 0.1)


def _excesses() -> Iterator[Bug]:
    for module, verb, methods in (
        ("classical", "adjust", "bonferroni holm sidak holm_sidak hochberg hommel bh by nu"),
        ("classical", "adjust", "storey bky br gbs bl qvalue"),
        ("discrete", "adjust", "hsd ahsd dbl hlr hgr hpb"),
        ("weighting", "adjust", "hzz addow pro1 pro2 regional_holm"),
        ("fdp", "adjust", "fdp_markov fdp_exact"),
        ("resampling", "adjust", "maxt minp"),
        ("posthoc", "posthoc", "bonferroni simes ari closed"),
        ("chains", "combine", "simes bonferroni fisher cauchy higher_criticism"),
    ):
        for method in methods.split():
            planted = partial(_at_a_higher_level, verb, method, 1.25)
            yield Bug(module, verb, method, SLIGHT_EXCESS, planted)
    # These keep part of their level in reserve, even at their worst.
    for module, methods in (("discrete", "hsu ahsu hbr"), ("fdp", "fdp_pairwise")):
        for method in methods.split():
            planted = partial(_at_a_higher_level, "adjust", method, 1.5)
            yield Bug(module, "adjust", method, "runs at 1.5 times its level", planted)


SLIGHT_EXCESS = "runs at 1.25 times its level"
BUGS = [*_slips(), *_excesses()]
