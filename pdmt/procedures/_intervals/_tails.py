"""The chance that some test of a family reaches a p-value: integrated within a feature, and added across features."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pdmt._types import Floats, Ints
from pdmt.nulls._joint._contrasts import MOST_CONTRASTS, ContrastNull
from pdmt.nulls._joint._models import Model
from pdmt.nulls._joint._null import BoundNull, JointNull

# For the record: the null was integrated, and its number of draws and its seed played no part.
INTEGRATED = {"integrated": True}
# A step-down value this near to 1 ends the work: the later ones are 1.
_NEAR_ONE = 1 - 1e-5
# Sets of contrasts, times the p-values at which each is evaluated.
_MOST_EVALUATIONS = 300_000_000


class _Set(NamedTuple):
    """Some contrasts of a feature. Where their df differ, the largest is the cautious one."""

    design: int
    contrasts: tuple[int, ...]
    df: float


@dataclass
class _Use:
    """The steps during which a set remains in some feature, and the steps that test a member of it."""

    starts: list[int] = field(default_factory=list)
    stops: list[int] = field(default_factory=list)
    own_steps: list[int] = field(default_factory=list)


class FamilyTails:
    """The tail probabilities of the largest statistic of one family, whose tests stand at ``positions``."""

    def __init__(self, null: BoundNull, positions: Ints) -> None:
        source, own = null.source, null.own[positions]
        if isinstance(source, Model):
            source, own = _as_contrasts(source, own), np.arange(own.size)
        assert isinstance(source, ContrastNull)
        source._check_size()
        self.null, self.df = source, source._df.reshape(-1)[own]
        self.features, self.contrasts = (each.tolist() for each in np.divmod(own, source._n_contrasts))
        members: dict[int, list[int]] = defaultdict(list)
        for feature, contrast in zip(self.features, self.contrasts, strict=True):
            members[feature].append(contrast)
        self.sets = {feature: self._set(feature, sorted(chosen)) for feature, chosen in members.items()}

    def _set(self, feature: int, contrasts: list[int]) -> _Set:
        df = self.null._df[feature, contrasts].tolist()
        # Whole numbers let features whose df were estimated share their work.
        common = df[0] if min(df) == max(df) else float(np.ceil(max(df)))
        return _Set(int(self.null._designs[feature]), tuple(contrasts), common)

    def adjusted(self, p: Floats, step_down: bool = False) -> Floats:
        order = p.argsort(kind="stable")
        uses, n_steps = self._uses(p, order.tolist(), step_down)
        if sum(max(use.stops) - min(use.starts) for use in uses.values()) > _MOST_EVALUATIONS:
            raise ValueError(
                "Too many small p-values, in features of too many different designs, would have to be integrated. "
                "Use 'bonferroni' or 'holm', which lose little among so many features."
            )
        steps, totals = order[:n_steps], np.zeros(n_steps)
        for chosen, use in uses.items():
            # The sets come in the order of their first steps, so the earlier totals are complete.
            if use.starts[0] and totals[: use.starts[0]].max() >= _NEAR_ONE:
                totals[use.starts[0] :] = 1
                break
            self._add(totals, chosen, use, p[steps], self.df[steps])
        adjusted = np.ones(p.size)
        adjusted[steps] = np.maximum.accumulate(totals) if step_down else totals
        return adjusted

    def _uses(self, p: Floats, order: list[int], step_down: bool) -> tuple[dict[_Set, _Use], int]:
        """The steps at which each set of contrasts is used, and how many pass before Bonferroni's bound reaches 1."""
        uses = {chosen: _Use() for chosen in self.sets.values()}
        remaining = {feature: (chosen, 0) for feature, chosen in self.sets.items()}
        n_steps = 0
        for test in order:
            if len(remaining) * p[test] >= 1:
                break
            feature = self.features[test]
            chosen, start = remaining[feature]
            uses[chosen].own_steps.append(n_steps)
            n_steps += 1
            if step_down:
                uses[chosen].starts.append(start)
                uses[chosen].stops.append(n_steps)
                del remaining[feature]
                if left := tuple(each for each in chosen.contrasts if each != self.contrasts[test]):
                    remaining[feature] = (chosen._replace(contrasts=left), n_steps)
                    uses.setdefault(remaining[feature][0], _Use())
        for chosen, start in remaining.values():
            uses[chosen].starts.append(start)
            uses[chosen].stops.append(n_steps)
        for use in uses.values():
            use.starts.sort()
        return uses, n_steps

    def _add(self, totals: Floats, chosen: _Set, use: _Use, p: Floats, df: Floats) -> None:
        first, last = use.starts[0], max(use.stops)
        if first == last:
            return
        changes = [
            np.bincount(np.array(steps) - first, minlength=last - first + 1) for steps in (use.starts, use.stops)
        ]
        counts = (changes[0] - changes[1]).cumsum()[:-1]
        maximum = self.null._maximum(chosen.design, chosen.contrasts)
        distinct, places = np.unique(p[first:last], return_inverse=True)
        chances = maximum.chance(distinct, chosen.df)[places]
        totals[first:last] += counts * chances
        # Within its own feature, a test uses its own df, as Games and Howell do.
        own = np.array(use.own_steps, int)
        if (own := own[df[own] != chosen.df]).size:
            totals[own] += maximum.chance(p[own], df[own]) - chances[own - first]

    def levels(self, alpha: float) -> Floats:
        """For each test, the p-value whose single-step adjusted value is alpha."""
        key = (alpha, tuple(self.sets[feature] for feature in self.features), self.df.tobytes())
        if key not in self.null._known_levels:
            self.null._known_levels[key] = self._solve(alpha)
        return self.null._known_levels[key]

    def _solve(self, alpha: float) -> Floats:
        """An adjusted value is nearly proportional to its p-value, so rescaling converges fast."""
        levels = np.full(self.df.size, alpha / self.df.size)
        for _ in range(200):
            factors = alpha / self.adjusted(levels)
            levels *= factors
            if np.abs(factors - 1).max() < 1e-9:
                break
        return levels


def _as_contrasts(model: Model, own: Ints) -> ContrastNull:
    """Treat all the tests of a model as the contrasts of one feature."""
    if own.size > MOST_CONTRASTS:
        raise ValueError(
            f"At most {MOST_CONTRASTS} tests can be integrated together, and a family has {own.size:,}. Use "
            "'bonferroni', or for p-values alone 'maxt', which then draws."
        )
    df = np.full((1, own.size), np.inf if model._df is None else model._df)
    return ContrastNull(model._matrix_of(own, own)[None], np.zeros(1, int), df, model._alternative)


def is_integrated(source: JointNull, size: int) -> bool:
    """Whether maxT integrates a family of this size, and does not draw."""
    return isinstance(source, ContrastNull) or (
        isinstance(source, Model) and source._df is not None and size <= MOST_CONTRASTS
    )
