"""What a method is handed, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pdmt._types import Array, Bools, Floats, Ints
from pdmt.procedures._engine._partition import Block

DEFAULT_ALPHA = 0.05
# A value this many ulps above alpha is alpha: 0.035 * 10 / 7 must be rejected at 0.05.
ULPS = 4
DEFAULT_TOLERANCE = ULPS * float(np.finfo(np.float64).eps)


@dataclass(frozen=True)
class Family:
    """Families of equal size, a row each, in input order. They hold no NaN, and at least one test.

    ``p`` may be a view of the user's data: never write to it.
    """

    p: Floats
    alpha: float
    # The size of each family: the row length, or n_tests, in which case the absent p-values are 1.
    m: int
    # False when only the rejections are wanted.
    adjusted: bool = True
    # Relative slack for comparing with alpha, from the precision of the input.
    tolerance: float = DEFAULT_TOLERANCE
    # The input as -log10 p where it came so; ``p`` then stops at SMALLEST_P.
    neglog10: Floats | None = None
    block: Block | None = None

    @property
    def width(self) -> int:
        return self.p.shape[1]

    @property
    def level(self) -> float:
        """What an adjusted value is compared with: alpha and its slack."""
        return self.alpha * (1 + self.tolerance)

    @property
    def positions(self) -> Ints:
        """Where each test stands among all the entries, to look it up in a null."""
        return np.arange(self.p.size).reshape(self.p.shape) if self.block is None else self.block.positions


@dataclass(frozen=True)
class ResultColumn:
    """A column ``{name}_{suffix}`` of a result."""

    suffix: str
    meaning: str
    # Its value where nothing is tested, which also gives its type.
    untested: Any = np.nan
    # Finishes what needs all the families at once, such as numbering clusters. It gets the flat column and the family
    # of each entry.
    across_families: Callable[[Array, Ints], Array] | None = None

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.asarray(self.untested).dtype


ADJUSTED = ResultColumn("adj", "adjusted p-value")
REJECT = ResultColumn("reject", "rejected", False)
LEARNT_WEIGHT = ResultColumn("weight", "learnt weight")


@dataclass(frozen=True)
class Decision:
    """A method's result, shaped like ``Family.p``. Give ``adjusted`` or ``reject``, not both.

    Adjusted values are capped at 1 and compared with alpha in place by the runner, so they must be fresh.
    """

    adjusted: Floats | None = None
    reject: Bools | None = None
    # The values of the method's own `ResultColumn`s, by suffix.
    columns: dict[str, Array] = field(default_factory=dict)
    # Each a number, or an array with a number per family.
    estimates: dict[str, Any] = field(default_factory=dict)
    # Warnings: each distinct text is shown once, however many families raise it.
    cautions: tuple[str, ...] = ()
    adjusted_is_neglog10: bool = False
    # For a block of one family, where the method has them: the largest p-value that passes at each rank.
    critical_values: Callable[[], Floats] | None = None

    def values_of(self, column: ResultColumn) -> Any:
        return {ADJUSTED.suffix: self.adjusted, REJECT.suffix: self.reject, **self.columns}[column.suffix]


@dataclass(frozen=True)
class Groups:
    """Labels of structure inside families: a code per test and level, coarse to fine.

    Codes index ``labels`` and are shared by all families, so a family need not hold every code.
    """

    codes: tuple[Ints, ...]
    labels: tuple[list[Any], ...]
    # What to call each level in a message.
    names: tuple[str, ...]
