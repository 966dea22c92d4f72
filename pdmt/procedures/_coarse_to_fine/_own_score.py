"""A cell's score as a function that the user gives, of the scores of its tests."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np

from pdmt._checks import check_choice
from pdmt._types import Floats, Ints

ScoreFunction: TypeAlias = Callable[[Floats], Any]
_N_SIMULATED = 2000
_HOW_TO_WRITE = (
    "It gets a row of χ² statistics per draw, and returns a score of at least 0 for each row, as "
    "lambda x: x.max(axis=1) does."
)


def _check_cell_score(argument: str, value: Any) -> Any:
    return value if callable(value) else check_choice(argument, value, ("sum", "regression"))


CellScore: TypeAlias = Annotated[Literal["sum", "regression"] | ScoreFunction, _check_cell_score]


def _checked_scores(function: ScoreFunction, statistics: Floats) -> Floats:
    scores = np.asarray(function(statistics), float)
    if scores.shape != statistics.shape[:1]:
        raise ValueError(f"cell_score returned shape {scores.shape} for shape {statistics.shape}. {_HOW_TO_WRITE}")
    is_valid = (scores >= 0) & (scores < np.inf)
    if not is_valid.all():
        raise ValueError(f"cell_score returned {scores[is_valid.argmin()]:g}. {_HOW_TO_WRITE}")
    return scores


@dataclass(frozen=True)
class OwnScore:
    """A user's score of a cell, with a scaled χ² for each cell size that approximates it on independent null tests.

    That puts cells and tests on one scale. It affects the power, and not the guarantee.
    """

    function: ScoreFunction
    # By the size of the cell.
    factors: dict[int, float]
    df: dict[int, float]

    @classmethod
    def fitted(cls, function: ScoreFunction, sizes: Ints, test_df: float) -> "OwnScore":
        own = cls(function, {}, {})
        for size in np.unique(sizes).tolist():
            statistics = np.random.default_rng(size).chisquare(test_df, (_N_SIMULATED, size))
            first, scores = (_checked_scores(function, rows.copy()) for rows in (statistics[:2], statistics))
            if not np.allclose(first, scores[:2], rtol=1e-9, atol=0):
                raise ValueError(f"cell_score must score each row by itself, and draw nothing. {_HOW_TO_WRITE}")
            mean, variance = scores.mean(), scores.var()
            # A χ² has twice its mean as its variance. A score that is constant here is left as it is.
            own.factors[size], own.df[size] = (2 * mean / variance, 2 * mean**2 / variance) if variance else (1.0, 1.0)
        return own

    def of_cells(self, statistics: Floats, sizes: Ints) -> Floats:
        """From a column per test, cell by cell, to a column per cell."""
        cells = np.split(statistics, sizes.cumsum()[:-1], axis=1)
        return np.column_stack([_checked_scores(self.function, cell) * self.factors[cell.shape[1]] for cell in cells])
