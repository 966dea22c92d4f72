"""Running a method on every family of flat p-values."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from pdmt._messages import counted, warn
from pdmt._threads import map_on_threads
from pdmt._types import Array, Floats
from pdmt.procedures._engine._catalogue import Method
from pdmt.procedures._engine._family import DEFAULT_ALPHA, DEFAULT_TOLERANCE, Decision, Family, ResultColumn
from pdmt.procedures._engine._options import Options, options_of_block
from pdmt.procedures._engine._partition import Block, Partition
from pdmt.procedures._engine._scales import PLAIN, Scale
from pdmt.procedures._engine._steps import StepRule, apply_rule
from pdmt.procedures._engine._totals import Totals, add_up

Outcome = TypeVar("Outcome")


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
    scale: Scale = PLAIN

    def family(self, block: Block) -> Family:
        p, m = block.take(self.p), self.n_tests or block.width
        neglog10 = None if self.neglog10 is None else block.take(self.neglog10)
        tolerance = self.scale.tolerance(self.tolerance, m, self.alpha)
        return Family(p, self.alpha, m, self.adjusted, tolerance, neglog10, block)


def check_n_tests(n_tests: int | None, largest_family: int) -> None:
    if n_tests is not None and n_tests < largest_family:
        raise ValueError(
            f"n_tests={n_tests} is less than the {counted(largest_family, 'p-value')} that one family holds. "
            "Give the size of a family before any p-value was dropped, or leave n_tests out."
        )


@dataclass(frozen=True)
class Result:
    # Flat arrays, under the suffixes of their columns.
    outputs: dict[str, Array]
    totals: Totals


def decide(method: Method, family: Family, options: Options, scale: Scale) -> Decision:
    """Run a method on one block. The decision has ``reject``, and adjusted values on the input's scale."""
    outcome = method.function(family, **options)
    # The critical values would keep the method's working arrays alive until every block is done.
    decision = apply_rule(outcome, family) if isinstance(outcome, StepRule) else replace(outcome, critical_values=None)
    adjusted = decision.adjusted
    if adjusted is None:
        return decision
    if decision.adjusted_is_neglog10:
        reject = adjusted >= -math.log10(family.level)
    else:
        reject = adjusted <= family.level
    if not family.adjusted:
        return replace(decision, adjusted=None, reject=reject)
    return scale.express(replace(decision, reject=reject), family, method.name)


def map_blocks(method: Method, problem: Problem, work: Callable[[Block], Outcome]) -> list[tuple[Block, Outcome]]:
    blocks = list(problem.partition.blocks(method.one_family_at_a_time))
    check_n_tests(problem.n_tests, max((block.width for block in blocks), default=0))
    # A function of one family is mostly Python, and a user's own may not be safe on threads.
    n_elements = 0 if method.one_family_at_a_time else problem.p.size
    return list(zip(blocks, map_on_threads(work, blocks, n_elements), strict=True))


def run(method: Method, problem: Problem, options: Options) -> Result:
    """Apply a method of ``adjust`` to every family."""
    done = map_blocks(
        method,
        problem,
        lambda block: decide(method, problem.family(block), options_of_block(options, block), problem.scale),
    )
    warn_once_each(decision for _, decision in done)

    def gathered(column: ResultColumn) -> Array:
        if len(done) == 1 and isinstance(done[0][0].index, slice):
            return np.ascontiguousarray(done[0][1].values_of(column), column.dtype).reshape(-1)
        flat = np.full(problem.p.size, column.untested)
        map_on_threads(lambda pair: pair[0].put(flat, pair[1].values_of(column)), done, flat.size)
        return flat

    def finished(column: ResultColumn) -> Array:
        flat, finish = gathered(column), column.across_families
        return flat if finish is None or not done else finish(flat, problem.partition.codes())

    outputs = {column.suffix: finished(column) for column in method.result_columns(options, problem.adjusted)}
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


def run_per_family(method: Method, problem: Problem, options: Options) -> Floats:
    """Apply a method of ``pi0`` or ``combine``: its estimate ``value`` for each family, NaN for empty ones.

    On the -log10 scale, an estimate ``neglog10`` takes its place.
    """
    done = map_blocks(
        method, problem, lambda block: method.function(problem.family(block), **options_of_block(options, block))
    )
    warn_once_each(decision for _, decision in done)
    values = np.full(problem.partition.n_families, np.nan)
    for block, decision in done:
        exact = decision.estimates.get("neglog10") if problem.neglog10 is not None else None
        values[block.families] = decision.estimates["value"] if exact is None else exact
    return values


def critical_values_of(method: Method, problem: Problem, options: Options) -> Floats:
    """The critical value at the rank of each test, for a problem with at most one family."""
    for block, outcome in map_blocks(
        method, problem, lambda block: method.function(problem.family(block), **options_of_block(options, block))
    ):
        warn_once_each([outcome])
        if isinstance(outcome, StepRule):
            return outcome.critical_values(problem.alpha, np.arange(1.0, block.width + 1))
        if outcome.critical_values is None:
            raise ValueError(
                f"Method {method.name!r}, with these options, has no critical value for each rank. Call .mt.adjust() "
                "for its decisions, or choose a stepwise method such as 'bh' or 'holm'."
            )
        return outcome.critical_values()[: block.width]
    return np.zeros(0)


def warn_once_each(decisions: Iterable[Decision]) -> None:
    for caution in dict.fromkeys(caution for decision in decisions for caution in decision.cautions):
        warn(caution)
