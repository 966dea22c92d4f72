"""The joint null of a permutation test."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from pdmt._messages import counted
from pdmt._threads import THREADED_FROM, usable_cores
from pdmt._types import Alternative, Bools, Floats, Ints
from pdmt.models._columns import Status
from pdmt.models._design import Design
from pdmt.nulls._joint._custom import CustomDraws
from pdmt.nulls._joint._draws import Execution
from pdmt.nulls._joint._gaps import GapDraws
from pdmt.nulls._joint._linear import LinearDraws
from pdmt.nulls._joint._null import JointNull
from pdmt.nulls._joint._prepared import Prepared
from pdmt.nulls._joint._rearrangements import Rearrangements
from pdmt.nulls._joint._resampled import ResampledDraws
from pdmt.nulls._joint._stacked import StackedDraws
from pdmt.nulls._joint._welch import WelchDraws

PermutationDraws: TypeAlias = ResampledDraws | StackedDraws

IGNORABLE_GAPS = "missingness that is unrelated to the values, given the design"
# The relative error that results may have, as after being saved in single precision.
_ROUNDED = 1e-6


def make_draws(
    prepared: Prepared,
    design: Design,
    rearrangements: Rearrangements,
    alternative: Alternative,
    n_resamples: int,
    seed: int,
    execution: Execution,
    statistic: Callable[..., Any] | None,
) -> PermutationDraws:
    n_draws = int(min(rearrangements.count, n_resamples + 1))
    if execution.workers is None and n_draws * design.n_samples >= 16 * THREADED_FROM:
        # With this many samples, even a few tests are long work.
        execution = replace(execution, workers=usable_cores())
    shared = (n_draws, seed, n_draws == rearrangements.count, execution)
    if statistic is not None:
        draws = CustomDraws(prepared.data[0], design, rearrangements, alternative, *shared, statistic=statistic)
        return draws.tolerating(min(16 * prepared.slack, 1e-2))
    kind = WelchDraws if not design.equal_var else GapDraws if prepared.has_gaps else LinearDraws
    parts = []
    for number, data in enumerate(prepared.data):
        own = design.only(number)
        # F is large whichever way the groups differ.
        side = "greater" if own.kind == "F" else alternative
        parts.append(kind(data, own, rearrangements, side, *shared, slack=prepared.slack, has_gaps=prepared.has_gaps))
    if len(parts) == 1:
        return parts[0]
    side = "greater" if design.kind == "F" else alternative
    return StackedDraws(design, side, tuple(parts), np.nonzero(prepared.status == Status.TESTED)[1])


class PermutationNull(JointNull):
    """The null of a permutation test, for ``null=``. It fits the p-values of that test's ``results`` alone."""

    def __init__(self, draws: PermutationDraws, tested: Bools, layout: Any, about: dict[str, Any]) -> None:
        self._every, self._tested, self._layout = draws, tested, layout
        self._columns = np.cumsum(tested) - 1
        # For the record: the design, in the user's terms.
        self._about = about
        assumption, is_exact = _assumption(self._parts, "nan_policy" in about)
        own = ("each statistic depends on its own feature alone",) if isinstance(draws, CustomDraws) else ()
        self._assumptions = (assumption, *own)
        self._guarantee = "finite-sample" if is_exact else "heuristic" if "mixes_variances" in about else "asymptotic"
        self._observed: tuple[Floats, Floats] | None = None

    @property
    def _parts(self) -> tuple[ResampledDraws, ...]:
        """The draws of each contrast."""
        return self._every.parts if isinstance(self._every, StackedDraws) else (self._every,)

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
        draws = self._parts[0]
        described = {"name": "Permutation", "statistic": None, "alternative": self._every.alternative, **self._about}
        if isinstance(draws, CustomDraws):
            described["statistic"] = getattr(draws.statistic, "__name__", type(draws.statistic).__name__)
        if draws.rearrangements.flips and draws.design.kind != "one-sample t":
            described["flips"] = True
        return described | {"n_resamples": draws.n_draws - 1, "exhaustive": draws.exhaustive, "rng": draws.seed}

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

    def _draws(self, own: Ints, observed: Floats) -> PermutationDraws:
        draws = self._every.subset(self._columns[own])
        draws = draws.simplest() if isinstance(draws, StackedDraws) else draws
        # A p-value that was rounded down must still tie with its own draw.
        return draws.tolerating(2 * _ROUNDED) if (observed < self._results()[1][own]).any() else draws

    def _all_draws(self, n_tests: int) -> PermutationDraws:
        return self._every

    def _fingerprints(self) -> Floats:
        """A number for each feature that does not depend on its unit, its mean or the order of the samples."""
        data = self._parts[0].data
        lowest, highest, mean = np.fmin.reduce(data, axis=0), np.fmax.reduce(data, axis=0), data.mean(axis=0)
        gaps = np.isnan(mean)
        mean[gaps] = np.nanmean(data[:, gaps], axis=0)
        return ((highest - mean) / (highest - lowest)).round(10)


def _assumption(parts: tuple[ResampledDraws, ...], omits_gaps: bool) -> tuple[str, bool]:
    """What the true nulls must satisfy together, and whether the test is then exact.

    Step-down methods need no more, because each statistic is computed from its own feature alone.
    """
    design, flips = parts[0].design, parts[0].rearrangements.flips
    units = "blocks" if design.ignores_blocks else "samples"
    within = " within blocks" if design.blocks is not None and not design.ignores_blocks else ""
    is_exact = design.equal_var and not any(len(part.design.nuisance) for part in parts)
    if is_exact:
        assumes = f"{units} that are jointly exchangeable{within} on the true nulls"
        assumes = f"independent {units}, jointly symmetric about 0 on the true nulls" if flips else assumes
        if omits_gaps:
            assumes += ", given their missing values" if flips else ", together with their missing values"
        return assumes, True
    between = " between blocks" * design.ignores_blocks
    if not design.equal_var:
        assumes = f"a linear model with errors that are independent{between} and jointly symmetric, of any variances"
    elif flips:
        assumes = f"a linear model with independent, jointly symmetric errors{between} (Freedman–Lane)"
    else:
        assumes = f"a linear model with errors that are jointly exchangeable{within}{between} (Freedman–Lane)"
    if design.ranks:
        assumes = assumes.replace("a linear model", "a linear model of the ranks,")
    return assumes + f", and {IGNORABLE_GAPS}" * omits_gaps, False
