"""The joint null of a permutation test."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pdmt._messages import counted
from pdmt._types import Alternative, Bools, Floats, Ints
from pdmt.nulls._joint._custom import CustomDraws
from pdmt.nulls._joint._design import Design
from pdmt.nulls._joint._draws import Execution
from pdmt.nulls._joint._linear import LinearDraws
from pdmt.nulls._joint._null import JointNull
from pdmt.nulls._joint._resampled import ResampledDraws
from pdmt.nulls._joint._welch import WelchDraws

# The relative error that results may have, as after being saved in single precision.
_ROUNDED = 1e-6


def make_draws(
    data: Floats,
    design: Design,
    alternative: Alternative,
    n_resamples: int,
    seed: int,
    execution: Execution,
    statistic: Callable[..., Any] | None,
) -> ResampledDraws:
    n_draws = int(min(design.rearrangements.count, n_resamples + 1))
    exhaustive = n_draws == design.rearrangements.count
    # F is large whichever way the groups differ.
    alternative = "greater" if design.kind == "F" and statistic is None else alternative
    if statistic is not None:
        return CustomDraws(data, design, alternative, n_draws, seed, exhaustive, execution, statistic=statistic)
    kind = WelchDraws if design.kind == "Welch's t" else LinearDraws
    return kind(data, design, alternative, n_draws, seed, exhaustive, execution)


class PermutationNull(JointNull):
    """The null of a permutation test, for ``null=``. It fits the p-values of that test's ``results`` alone."""

    def __init__(self, draws: ResampledDraws, tested: Bools, layout: Any, names: dict[str, Any]) -> None:
        self._every, self._tested, self._layout = draws, tested, layout
        self._columns = np.cumsum(tested) - 1
        # For the record: what the user calls the parts of the design.
        self._names = names
        assumption, is_exact = _assumption(draws)
        own = ("each statistic depends on its own feature alone",) if isinstance(draws, CustomDraws) else ()
        self._assumptions = (assumption, *own)
        self._guarantee = "finite-sample" if is_exact else "asymptotic"
        self._observed: tuple[Floats, Floats] | None = None

    def _spread(self, values: Floats) -> Floats:
        flat = np.full(self._tested.size, np.nan)
        flat[self._tested] = values
        return flat

    def _results(self) -> tuple[Floats, Floats]:
        """The statistic and p-value of every feature, NaN where it is not tested."""
        if self._observed is None:
            statistics, p = self._every.observed_tests()
            self._observed = self._spread(statistics), self._spread(p)
        return self._observed

    def _describe(self) -> dict[str, Any]:
        draws = self._every
        own = getattr(draws, "statistic", None)
        return {
            "name": "Permutation",
            "statistic": draws.design.kind if own is None else getattr(own, "__name__", type(own).__name__),
            "alternative": draws.alternative,
            "n_samples": draws.design.n_samples,
            **self._names,
            "n_resamples": draws.n_draws - 1,
            "exhaustive": draws.exhaustive,
            "rng": draws.seed,
        }

    def _check(self, tests: Any, own: Ints) -> None:
        ours, theirs = self._results()[1][own], tests.pvalues.p
        differs = tests.tested & ~(np.abs(theirs - ours) <= _ROUNDED * ours + 1e-37)
        if differs.any():
            raise ValueError(
                f"null comes from a permutation test with other p-values: the {tests.entries.title} differs in "
                f"{counted(int(differs.sum()), 'entry', 'entries')} ({tests.entries.examples(differs, theirs)}). "
                "Use that test's .results, with their labels and their values unchanged."
            )
        if n_blanked := int((np.isnan(theirs) & ~np.isnan(ours)).sum()):
            raise ValueError(
                f"The {tests.entries.title} lacks {counted(n_blanked, 'p-value')} of the permutation test that null "
                "comes from. Give them all. To keep to a part of them that was chosen in advance, use where=."
            )

    def _draws(self, own: Ints, observed: Floats) -> ResampledDraws:
        draws = self._every.subset(self._columns[own])
        # A p-value that was rounded down must still tie with its own draw.
        return replace(draws, tolerance=2 * _ROUNDED) if (observed < self._results()[1][own]).any() else draws

    def _all_draws(self, n_tests: int) -> ResampledDraws:
        return self._every

    def _fingerprints(self) -> Floats:
        """Of each feature, whatever its unit, its mean and the order of the samples."""
        data = self._every.data
        return ((data.max(axis=0) - data.mean(axis=0)) / np.ptp(data, axis=0)).round(10)


def _assumption(draws: ResampledDraws) -> tuple[str, bool]:
    """What the true nulls must satisfy together, and whether the test is then exact.

    Step-down methods need no more, because each statistic is computed from its own feature alone.
    """
    design = draws.design
    within = " within blocks" if design.has_blocks else ""
    if design.kind == "one-sample t":
        assumes = "independent samples, jointly symmetric about 0 on the true nulls"
        if not design.nuisance_stays:
            return "a linear model with independent, jointly symmetric errors (Freedman–Lane)", False
    elif not design.nuisance_stays:
        return f"a linear model with errors that are jointly exchangeable{within} (Freedman–Lane)", False
    elif design.kind == "Welch's t" and not design.has_blocks:
        # Permuting mixes the groups' covariances in the opposite proportions to those in the statistic.
        balanced = 2 * design.x.sum() == design.n_samples
        covariances = "" if balanced else ", the groups' covariance matrices proportional on the true nulls"
        return f"independent samples{covariances} (exact only if the groups are exchangeable)", False
    else:
        assumes = f"samples that are jointly exchangeable{within} on the true nulls"
        assumes += ", so equal variances there" if design.kind == "Welch's t" else ""
    return assumes, True
