"""Single-step, step-down and step-up rules as data, and the one engine that applies them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from pdmt._threads import PIECE, map_on_threads, pieces
from pdmt._types import Bools, Floats
from pdmt.procedures._engine._arithmetic import largest_passing
from pdmt.procedures._engine._family import Decision, Family
from pdmt.procedures._engine._sorting import sort_rows, unsort


@dataclass(frozen=True)
class StepRule:
    """A procedure given by the smallest alpha at which the p-value of each rank passes its critical value.

    Give that as ``level(p, rank)``, or, where it is p times a factor, as ``factor(rank)``: that form is
    faster, and exact on the -log10 scale. Ranks are floats from 1. Neither may rise with the rank.
    """

    direction: Literal["single", "down", "up"]
    factor: Callable[[Floats], Any] | None = None
    level: Callable[[Floats, Floats], Floats] | None = None
    # No p-value above the cap passes.
    cap: float = np.inf
    # The rule runs on p / weights.
    weights: Floats | None = None
    estimates: dict[str, Any] = field(default_factory=dict)
    cautions: tuple[str, ...] = ()

    def levels(self, p: Floats, ranks: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            if self.factor is not None:
                levels = p * self.factor(ranks)
            else:
                assert self.level is not None
                levels = self.level(p, ranks)
        return levels if self.cap == np.inf else np.where(p <= self.cap, levels, np.inf)

    def critical_values(self, alpha: float, ranks: Floats) -> Floats:
        """For one family, the largest p that passes at each rank; where the rule has weights, the largest p / w."""
        if self.direction == "single":
            ranks = np.ones_like(ranks)
        if self.factor is None:
            return largest_passing(lambda p: self.levels(p, ranks) <= alpha, (1, ranks.size))[0]
        with np.errstate(divide="ignore"):
            values = np.minimum(alpha / np.asarray(self.factor(ranks)), self.cap)
        return np.broadcast_to(values, (1, ranks.size))[0]


def apply_rule(rule: StepRule, family: Family) -> Decision:
    if rule.weights is not None:
        family = divide_by_weights(family, rule.weights)
    notes = Decision(estimates=rule.estimates, cautions=rule.cautions)
    if family.neglog10 is not None and rule.factor is not None:
        return replace(notes, adjusted=_adjust_neglog10(rule, family), adjusted_is_neglog10=True)
    if family.adjusted or rule.direction == "single":
        return replace(notes, adjusted=_adjust(rule, family))
    return replace(notes, reject=_reject(rule, family))


def row_by_row(family: Family, procedure: Callable[[Family], StepRule | Decision]) -> Decision:
    """Decide one family at a time, for a method that can stack them under some options only. Not exact below 1e-300."""
    assert family.block is not None
    decisions = []
    for rows in pieces(len(family.p), 1):
        row = replace(family, p=family.p[rows], neglog10=None, block=family.block.rows(rows))
        outcome = procedure(row)
        decisions.append(apply_rule(outcome, row) if isinstance(outcome, StepRule) else outcome)
    part = "reject" if decisions[0].adjusted is None else "adjusted"
    stacked: dict[str, Any] = {part: np.concatenate([getattr(decision, part) for decision in decisions])}
    names = set.intersection(*(set(decision.estimates) for decision in decisions))
    return Decision(
        **stacked,
        columns={
            suffix: np.concatenate([each.columns[suffix] for each in decisions]) for suffix in decisions[0].columns
        },
        estimates={name: np.array([decision.estimates[name] for decision in decisions]) for name in names},
        cautions=tuple(caution for decision in decisions for caution in decision.cautions),
    )


def divide_by_weights(family: Family, weights: Floats) -> Family:
    """The family of p / w. Weight 0 gives infinity, so it is never rejected, even where p = 0."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        p = np.where(weights > 0, family.p / weights, np.inf)
        neglog10 = None if family.neglog10 is None else family.neglog10 + np.log10(weights)
    if neglog10 is not None:
        neglog10[weights == 0] = -np.inf
    return replace(family, p=p, neglog10=neglog10)


def running_extreme(levels: Floats, direction: str) -> Floats:
    """Turn the levels of sorted p-values into adjusted values, in place."""
    if direction == "down":
        np.maximum.accumulate(levels, axis=-1, out=levels)
    elif direction == "up":
        np.minimum.accumulate(levels[..., ::-1], axis=-1, out=levels[..., ::-1])
    return levels


def n_passed(passes: Bools, direction: str) -> Any:
    """How many of the smallest p-values a step-up or step-down procedure rejects, in each row."""
    width = passes.shape[-1]
    if width == 0:
        return np.zeros(passes.shape[:-1], int)
    if direction == "down":
        return np.where(passes.all(axis=-1), width, passes.argmin(axis=-1))
    return np.where(passes.any(axis=-1), width - passes[..., ::-1].argmax(axis=-1), 0)


def _ranks(piece: slice) -> Floats:
    return np.arange(piece.start + 1.0, piece.stop + 1.0)


def _level_of_absent_tests(rule: StepRule, family: Family) -> Floats:
    """Under n_tests, the level of the last p-value, a 1: a step-up rule that passes it rejects all."""
    if rule.direction != "up" or family.m == family.width:
        return np.full((1, 1), np.inf)
    return rule.levels(np.ones((1, 1)), np.array([float(family.m)]))


def _adjust(rule: StepRule, family: Family) -> Floats:
    if rule.direction == "single":
        return rule.levels(family.p, np.ones(1))
    levels, order = sort_rows(family.p)
    parts = pieces(family.width, PIECE)

    def adjust_piece(piece: slice) -> None:
        levels[:, piece] = running_extreme(rule.levels(levels[:, piece], _ranks(piece)), rule.direction)

    map_on_threads(adjust_piece, parts, family.width)
    # Carry the extreme from piece to piece.
    if rule.direction == "down":
        for piece in parts[1:]:
            np.maximum(levels[:, piece], levels[:, piece.start - 1, None], out=levels[:, piece])
    else:
        carried = _level_of_absent_tests(rule, family)
        for piece in reversed(parts):
            np.minimum(levels[:, piece], carried, out=levels[:, piece])
            carried = levels[:, piece.start, None]
    return unsort(levels, order)


def _adjust_neglog10(rule: StepRule, family: Family) -> Floats:
    assert rule.factor is not None and family.neglog10 is not None
    log_p = np.where(family.p <= rule.cap, -family.neglog10, np.inf)
    if rule.direction == "single":
        return -(log_p + np.log10(rule.factor(np.ones(1))))
    order = log_p.argsort(axis=1)
    levels = np.take_along_axis(log_p, order, axis=1) + np.log10(rule.factor(_ranks(slice(0, family.width))))
    levels = np.minimum(running_extreme(levels, rule.direction), np.log10(_level_of_absent_tests(rule, family)))
    np.put_along_axis(log_p, order, levels, axis=1)
    return -log_p


def _reject(rule: StepRule, family: Family) -> Bools:
    """The rejections alone: only the p-values below the largest critical value need sorting."""
    p = family.p
    if len(p) == 1 and rule.factor is not None:
        ceiling = family.level * (1 + 1e-9) / np.min(rule.factor(np.array([float(family.width)])))
        row = p[0]
        kept = map_on_threads(lambda piece: row[piece].compress(row[piece] <= ceiling), pieces(p.size), p.size)
        ordered = np.concatenate(kept)[None]
        ordered.sort()
    else:
        ordered = np.sort(p, axis=1)
    count = n_passed(rule.levels(ordered, _ranks(slice(0, ordered.shape[1]))) <= family.level, rule.direction)
    largest = np.full((len(p), 1), -np.inf)
    rows = np.flatnonzero(count)
    largest[rows, 0] = ordered[rows, count[rows] - 1]
    return p <= np.where(_level_of_absent_tests(rule, family) <= family.level, np.inf, largest)
