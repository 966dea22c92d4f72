"""The options of a method. The annotation of each says how it is checked, and whether it is aligned with the tests."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from types import UnionType
from typing import Annotated, Any, Literal, TypeAlias, Union, get_args, get_origin

import numpy as np

from pdmt._checks import check_choice, check_flag
from pdmt._types import Array, Bools, Floats, Ints
from pdmt.procedures._engine._arithmetic import mean_one
from pdmt.procedures._engine._family import Groups
from pdmt.procedures._engine._partition import Block
from pdmt.spatial._graph import Graph

Options: TypeAlias = Mapping[str, Any]


class Aligned:
    """In ``Annotated[..., marker]``, marks an option that refers to the user's tests."""


@dataclass(frozen=True)
class NumberPerTest(Aligned):
    """The method gets an array shaped like ``Family.p``."""

    # Completes "weights must be ...". The numbers are finite in any case.
    rule: str
    is_valid: Callable[[Floats], Bools] = np.isfinite
    # Applied to the rows of each block.
    prepare: Callable[[Floats], Floats] | None = None


@dataclass(frozen=True)
class LabelsPerTest(Aligned):
    """The method gets `Groups`, of one or several levels."""


@dataclass(frozen=True)
class NumberPerPair(Aligned):
    """The method takes one family at a time, and gets a sparse square matrix over its tests."""

    rule: str
    is_valid: Callable[[Floats], Bools] = np.isfinite


@dataclass(frozen=True)
class SharePerTest(NumberPerTest):
    """Parts of a whole, never rescaled: in each family, those of all the entries, tested or not, sum to at most 1."""

    rule: str = "from 0 to 1"
    is_valid: Callable[[Floats], Bools] = lambda shares: shares >= 0


@dataclass(frozen=True)
class SharePerPair(NumberPerPair):
    """What each test passes on to the others: its row, over all the entries, sums to at most 1."""

    rule: str = "from 0 to 1"
    is_valid: Callable[[Floats], Bools] = lambda shares: shares >= 0


@dataclass(frozen=True)
class Order(NumberPerTest):
    """The method gets the place of each test in its family, from 0. An untested entry leaves a gap.

    It gets None where the places are those of the data, without a gap.
    """

    rule: str = "finite"


@dataclass(frozen=True)
class Neighbours(Aligned):
    """The method takes one family at a time, and the option ``connectivity``. It gets the `Graph` of its tests."""


WEIGHTS = NumberPerTest("finite and at least 0", lambda numbers: numbers >= 0, mean_one)
EFFECTS = NumberPerTest(
    "finite and at least 0 (expected z statistics, up to 1e4)", lambda numbers: (numbers >= 0) & (numbers <= 1e4)
)
Weights: TypeAlias = Annotated[Floats, WEIGHTS]
Effects: TypeAlias = Annotated[Floats, EFFECTS]
Covariate: TypeAlias = Annotated[Floats, NumberPerTest("finite")]
GroupLabels: TypeAlias = Annotated[Groups, LabelsPerTest()]


@dataclass(frozen=True)
class PerTest:
    """The value of a `NumberPerTest` or `Order` option, for every flat entry."""

    values: Array
    kind: NumberPerTest | None = None

    def of_block(self, block: Block) -> Array:
        rows = block.take(self.values)
        return rows if self.kind is None or self.kind.prepare is None else self.kind.prepare(rows)


@dataclass(frozen=True)
class PerPair:
    """The value of a `NumberPerPair` option: a sparse matrix, and the row of each flat entry in it."""

    matrix: Any
    rows: Ints

    def of_block(self, block: Block) -> Any:
        (rows,) = block.take(self.rows)
        return self.matrix[rows][:, rows]


@dataclass(frozen=True)
class PerNode:
    """The value of a `Neighbours` option: the graph of all the tests, and the flat position of each."""

    graph: Graph
    positions: Ints

    def of_block(self, block: Block) -> Graph:
        return self.graph.among(self.positions.searchsorted(block.positions[0]))


def options_of_block(options: Options, block: Block) -> dict[str, Any]:
    """The options as a method gets them: the aligned ones are cut to the block."""
    cut = dict(options)
    for name, value in options.items():
        if isinstance(value, PerTest | PerPair | PerNode):
            cut[name] = value.of_block(block)
        elif isinstance(value, Groups):
            cut[name] = replace(value, codes=tuple(block.take(codes) for codes in value.codes))
    return cut


def _without_none(annotation: Any) -> Any:
    arguments = get_args(annotation)
    if get_origin(annotation) in (Union, UnionType) and len(arguments) == 2 and type(None) in arguments:
        return next(each for each in arguments if each is not type(None))
    return annotation


def alignment_of(annotation: Any) -> Aligned | None:
    marks = getattr(_without_none(annotation), "__metadata__", ())
    return next((mark for mark in marks if isinstance(mark, Aligned)), None)


def check_option(annotation: Any, name: str, value: Any) -> Any:
    """Understands bool, Literal[...], Annotated[..., check], and each of them ``| None``."""
    required = _without_none(annotation)
    if value is None and required is not annotation:
        return None
    origin, arguments = get_origin(required), get_args(required)
    if required is bool:
        return check_flag(name, value)
    if origin is Literal and all(isinstance(choice, str) for choice in arguments):
        return check_choice(name, value, arguments)
    if origin is Annotated and callable(arguments[1]):
        return arguments[1](name, value)
    return value
