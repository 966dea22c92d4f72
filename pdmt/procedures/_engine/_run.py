"""Running a method on every family of flat p-values."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from pdmt._messages import counted, warn
from pdmt._threads import map_on_threads
from pdmt._types import Array, Floats
from pdmt.procedures._engine._catalogue import Method, Options
from pdmt.procedures._engine._family import DEFAULT_ALPHA, DEFAULT_TOLERANCE, Decision, Family, Groups
from pdmt.procedures._engine._partition import Block, Partition
from pdmt.procedures._engine._steps import StepRule, apply_rule
from pdmt.procedures._engine._totals import Totals, add_up

Outcome = TypeVar("Outcome")

# Input on the -log10 scale is raised to this, for the methods that work on p itself.
SMALLEST_P = 1e-300
# For each result column, its field of a Decision and its value where nothing is tested.
_OUTPUTS = {"adj": ("adjusted", np.nan), "reject": ("reject", False), "weight": ("weight", np.nan)}


@dataclass(frozen=True)
class PerTest:
    """An option with a value for each flat entry. A method gets it shaped like ``Family.p``."""

    values: Array


@dataclass(frozen=True)
class Problem:
    """Flat p-values, split into families. The values of untested entries mean nothing."""

    p: Floats
    partition: Partition
    alpha: float = DEFAULT_ALPHA
    n_tests: int | None = None
    adjusted: bool = True
    tolerance: float = DEFAULT_TOLERANCE
    neglog10: Floats | None = None

    def family(self, block: Block) -> Family:
        p, m = block.take(self.p), self.n_tests or block.width
        neglog10 = None if self.neglog10 is None else block.take(self.neglog10)
        tolerance = self.tolerance if neglog10 is None else neglog10_tolerance(self.tolerance, m, self.alpha)
        return Family(p, self.alpha, m, self.adjusted, tolerance, neglog10, block)


def neglog10_tolerance(tolerance: float, m: int, alpha: float) -> float:
    """An ulp of -log10 p near the threshold is many ulps of p."""
    return tolerance * max(1.0, math.log(m / alpha))


def check_n_tests(n_tests: int | None, largest_family: int) -> None:
    if n_tests is not None and n_tests < largest_family:
        raise ValueError(
            f"n_tests={n_tests} is less than the {counted(largest_family, 'p-value')} that one family holds. "
            "Give the size of a family before any p-value was dropped, or leave n_tests out."
        )


@dataclass(frozen=True)
class Result:
    # Flat arrays under the suffixes of their columns: "reject", and "adj" and "weight" where there are any.
    outputs: dict[str, Array]
    totals: Totals


def options_of_block(options: Options, block: Block) -> dict[str, Any]:
    """The options as a method gets them: those with a value per test cut to the block."""
    cut = dict(options)
    for name, value in options.items():
        if isinstance(value, PerTest):
            cut[name] = block.take(value.values)
        elif isinstance(value, Groups):
            cut[name] = replace(value, codes=tuple(block.take(codes) for codes in value.codes))
    return cut


def decide(entry: Method, family: Family, options: Options) -> Decision:
    """Run a method on one block. The decision has ``reject``, and adjusted values on the input's scale."""
    outcome = entry.function(family, **options)
    decision: Decision = apply_rule(outcome, family) if isinstance(outcome, StepRule) else outcome
    adjusted = decision.adjusted
    if adjusted is None:
        return decision
    if decision.adjusted_is_neglog10:
        reject = adjusted >= -math.log10(family.level)
    else:
        reject = adjusted <= family.level
    if not family.adjusted:
        return replace(decision, adjusted=None, reject=reject)
    if family.neglog10 is None:
        np.minimum(adjusted, 1.0, out=adjusted)
        np.minimum(adjusted, family.alpha, out=adjusted, where=reject)
        return replace(decision, reject=reject)
    return _on_neglog10_scale(entry, family, replace(decision, reject=reject))


def _on_neglog10_scale(entry: Method, family: Family, decision: Decision) -> Decision:
    adjusted, cautions = decision.adjusted, decision.cautions
    assert adjusted is not None and decision.reject is not None
    if not decision.adjusted_is_neglog10:
        adjusted = -np.log10(np.maximum(adjusted, SMALLEST_P))
        if (family.p <= SMALLEST_P).any():
            cautions += (
                f"Method {entry.name!r} reads p-values below {SMALLEST_P:g} as {SMALLEST_P:g}, so their adjusted "
                "values understate the evidence. bonferroni, holm, hochberg, bh and by are exact at any size.",
            )
    # Rounding must not part _reject from _adj.
    threshold = -math.log10(family.alpha)
    adjusted = np.where(
        decision.reject,
        np.maximum(adjusted, threshold),
        np.clip(adjusted, 0.0, np.nextafter(threshold, 0)) + 0.0,
    )
    return replace(decision, adjusted=adjusted, cautions=cautions)


def map_blocks(entry: Method, problem: Problem, work: Callable[[Block], Outcome]) -> list[tuple[Block, Outcome]]:
    blocks = list(problem.partition.blocks(entry.one_family_at_a_time))
    check_n_tests(problem.n_tests, max((block.width for block in blocks), default=0))
    # A function of one family is mostly Python, and a user's own may not be safe on threads.
    n_elements = 0 if entry.one_family_at_a_time else problem.p.size
    return list(zip(blocks, map_on_threads(work, blocks, n_elements), strict=True))


def run(entry: Method, problem: Problem, options: Options) -> Result:
    """Apply a method of ``adjust`` to every family."""
    done = map_blocks(
        entry, problem, lambda block: decide(entry, problem.family(block), options_of_block(options, block))
    )
    warn_once_each(decision for _, decision in done)

    def gathered(part: str, untested: Any) -> Array:
        if len(done) == 1 and isinstance(done[0][0].index, slice):
            return np.ascontiguousarray(getattr(done[0][1], part)).reshape(-1)
        flat = np.full(problem.p.size, untested)
        map_on_threads(lambda pair: pair[0].put(flat, getattr(pair[1], part)), done, flat.size)
        return flat

    outputs = {suffix: gathered(*_OUTPUTS[suffix]) for suffix in entry.suffixes(options, problem.adjusted)}
    return Result(outputs, add_up(_totals(problem, block, decision) for block, decision in done))


def _totals(problem: Problem, block: Block, decision: Decision) -> Totals:
    assert decision.reject is not None
    n_families = len(block.families)
    return Totals(
        n_tests=n_families * (problem.n_tests or block.width),
        n_rejected=int(np.count_nonzero(decision.reject)),
        n_families=n_families,
        estimates={name: np.broadcast_to(np.ravel(value), n_families) for name, value in decision.estimates.items()},
    )


def run_per_family(entry: Method, problem: Problem, options: Options) -> Floats:
    """Apply a method of ``pi0`` or ``combine``: its estimate ``value`` for each family, NaN for empty ones."""
    done = map_blocks(entry, problem, lambda block: entry.function(problem.family(block), **options))
    warn_once_each(decision for _, decision in done)
    values = np.full(problem.partition.n_families, np.nan)
    for block, decision in done:
        values[block.families] = decision.estimates["value"]
    return values


def warn_once_each(decisions: Iterable[Decision]) -> None:
    for caution in dict.fromkeys(caution for decision in decisions for caution in decision.cautions):
        warn(caution)
