"""The critical values behind a stored result. They are rebuilt, and kept only if they give that very result."""

import inspect
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from pdmt._types import Floats, Ints
from pdmt._words import is_description
from pdmt.labelled._inputs._arguments import read_numbers
from pdmt.labelled._inputs._pvalues import tolerance_of
from pdmt.labelled._record._keys import as_name
from pdmt.procedures._engine._catalogue import Method, find
from pdmt.procedures._engine._family import Family
from pdmt.procedures._engine._options import NumberPerTest, PerTest
from pdmt.procedures._engine._partition import Block, Partition
from pdmt.procedures._engine._run import Problem
from pdmt.procedures._engine._steps import StepRule, apply_rule
from pdmt.reports._stored import StoredResult


@dataclass(frozen=True)
class Rule:
    """The rule of one family."""

    steps: StepRule
    alpha: float

    def critical_values(self, ranks: Floats) -> Floats:
        """The largest p that passes at each rank; where the rule has weights, the largest p / weight."""
        return self.steps.critical_values(self.alpha, ranks)


def rebuild_rule(result: StoredResult, members: Ints) -> Rule | None:
    """The rule of the family with these tested entries, or None if it cannot be known."""
    method = find(result.record["method"])
    if method is None or result.change is not None or not result.knows_tested or not _may_give_a_rule(method):
        return None
    options = _options(method, result, members)
    if options is None:
        return None
    family = _family(result, members)
    try:
        steps = method.function(family, **options)
    except ValueError:  # A column that an option names has been edited.
        return None
    if not (isinstance(steps, StepRule) and _gives_result(steps, family, result, members)):
        return None
    return Rule(steps, family.alpha)


def _may_give_a_rule(method: Method) -> bool:
    """Whether the method can have critical values. This avoids running a costly one only to learn that it has none."""
    returned = inspect.signature(method.function).return_annotation
    return StepRule in (returned, *get_args(returned))


def _options(method: Method, result: StoredResult, members: Ints) -> dict[str, Any] | None:
    given = {name: value for name, value in result.options.items() if name in method.parameters}
    if "null" in given or any(map(is_description, given.values())):
        return None
    try:
        options = method.checked_options(given)
        for name in method.aligned_among(options):
            kind = method.aligned[name]
            if not isinstance(kind, NumberPerTest):
                return None
            numbers = read_numbers(result.entries, as_name(given[name]), name)
            options[name] = PerTest(numbers, kind).of_block(Block(np.zeros(1, int), members.size, members[None]))
    except ValueError:
        return None
    return options


def _family(result: StoredResult, members: Ints) -> Family:
    assert result.values is not None and result.source is not None
    p, neglog10 = result.scale.for_methods(result.values[members])
    partition = Partition((members.size,))
    problem = Problem(
        p,
        partition,
        result.record["alpha"],
        result.options.get("n_tests"),
        adjusted=result.adjusted is not None,
        tolerance=tolerance_of(result.source.values().dtype),
        neglog10=neglog10,
        scale=result.scale,
    )
    return problem.family(next(partition.blocks()))


def _gives_result(steps: StepRule, family: Family, result: StoredResult, members: Ints) -> bool:
    decision = apply_rule(steps, family)
    assert result.reject is not None
    if decision.adjusted is None:
        return decision.reject is not None and np.array_equal(decision.reject[0], result.reject[members])
    adjusted = np.minimum(
        10.0 ** -np.maximum(decision.adjusted[0], 0) if decision.adjusted_is_neglog10 else decision.adjusted[0], 1
    )
    if result.adjusted is None:
        return np.array_equal(adjusted <= family.level, result.reject[members])
    stored = result.scale.of_adjusted.to_p(result.adjusted[members])
    return np.allclose(adjusted, stored, rtol=1e-5, atol=1e-290)
