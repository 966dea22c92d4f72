"""The scores of coarse-to-fine testing: in every draw, one for each test and one for each cell."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import scipy

from pdmt._messages import counted, quote
from pdmt._threads import THREADED_FROM, one_blas_thread, usable_cores
from pdmt._types import Array, Bools, Floats, Ints
from pdmt.nulls._joint._built_in import BuiltInDraws
from pdmt.nulls._joint._draws import Draws, Execution, Numbers
from pdmt.nulls._joint._linear import LinearDraws
from pdmt.nulls._joint._resampled import TILE
from pdmt.nulls._joint._stacked import StackedDraws
from pdmt.procedures._coarse_to_fine._own_score import CellScore, OwnScore
from pdmt.procedures._engine._family import Groups
from pdmt.procedures._engine._scales import SMALLEST_P

# The cells of a tile, its tests, and their scores with a row per draw.
Tile: TypeAlias = tuple[slice, slice, Floats, Floats]

# Scores within this relative distance of each other are tied.
_TIED = 1e-9
# A direction of a cell that is shorter than this is rounding. Its features have length 1.
_NO_DIRECTION = 1e-8
# One cell of nearly equal features must not blur the ties of all the others.
_MOST_GAIN = 30


@dataclass(frozen=True)
class Cells:
    """The cells of one family. Everything else in these methods has the tests cell by cell, as in ``order``."""

    order: Ints
    sizes: Ints
    codes: Ints
    labels: list[Any]

    @classmethod
    def from_groups(cls, groups: Groups) -> "Cells":
        if len(groups.codes) > 1:
            raise ValueError(
                f"Coarse-to-fine testing takes one level of groups as its cells, not {', '.join(groups.names)}. "
                "Give one of them, or for nested levels use 'regional_holm' or 'treebh'."
            )
        codes, sizes = np.unique(groups.codes[0][0], return_counts=True)
        return cls(groups.codes[0][0].argsort(kind="stable"), sizes, codes, groups.labels[0])

    def in_input_order(self, values: Array) -> Array:
        """A value per test, as the one row of a decision."""
        row = np.empty_like(values)
        row[self.order] = values
        return row[None]


def edges_of(sizes: Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(sizes)])


def cell_pieces(sizes: Ints, n_tests: int) -> list[slice]:
    """Runs of whole cells with about ``n_tests`` tests each."""
    firsts = np.flatnonzero(np.diff(edges_of(sizes)[:-1] // max(1, n_tests), prepend=-1))
    return [slice(*ends) for ends in pairwise([*firsts.tolist(), sizes.size])]


def chi_square_of(p: Floats) -> Floats:
    """The value of χ²(1) that has this upper tail."""
    return scipy.special.ndtri(np.maximum(p, SMALLEST_P) / 2) ** 2


@dataclass(frozen=True)
class Nominal:
    """A score times ``scale`` is roughly χ²(df). That makes scores comparable, and no guarantee rests on it."""

    df: Any
    scale: float

    def tail(self, scores: Floats, chosen: Any = ...) -> Floats:
        tails = scipy.special.chdtrc(np.asarray(self.df)[chosen], self.scale * np.maximum(scores, 0))
        return np.maximum(tails, SMALLEST_P)

    def score(self, tails: Floats, chosen: Any = ...) -> Floats:
        return scipy.special.chdtri(np.asarray(self.df)[chosen], tails) / self.scale


@dataclass(frozen=True)
class CellDraws(Draws):
    """Draws with a column per cell. `both_levels` gives the scores of their tests too.

    A test's score is its squared correlation with the design, or without one the χ² quantile of its p-value.
    """

    tests: Draws
    sizes: Ints
    # For the regression score: orthonormal columns that span each cell, and how many each has.
    basis: Floats | None = None
    ranks: Ints | None = None
    own_score: OwnScore | None = None
    # How many times as far rounding moves the root of a score as it moves a correlation.
    gain: float = 1.0

    @property
    def n_draws(self) -> int:  # type: ignore[override]
        return self.tests.n_draws

    @property
    def width(self) -> int:  # type: ignore[override]
        return self.sizes.size

    @property
    def batch(self) -> int:
        return self.tests.batch

    @property
    def execution(self) -> Execution:  # type: ignore[override]
        """Whether threads pay depends on the number of tests, not of cells."""
        given = self.tests.execution
        is_large = self.n_draws * self.tests.width >= THREADED_FROM
        return replace(given, workers=usable_cores()) if given.workers is None and is_large else given

    @property
    def test_scale(self) -> Nominal:
        tests = self.tests
        if not isinstance(tests, LinearDraws):
            return Nominal(1.0, 1.0)
        if _is_one_sided(tests):
            # The χ² with the mean and variance of max(Z, 0)², which are 1/2 and 5/4.
            return Nominal(0.4, _dimension(tests) / 1.25)
        return Nominal(len(tests.design.tested), _dimension(tests))

    @property
    def cell_scale(self) -> Nominal:
        if self.own_score is not None:
            return Nominal(np.array([self.own_score.df[size] for size in self.sizes.tolist()]), 1.0)
        if self.ranks is not None and isinstance(self.tests, LinearDraws):
            return Nominal(self.ranks * len(self.tests.design.tested), _dimension(self.tests))
        return replace(self.test_scale, df=self.sizes * self.test_scale.df)

    def lowest_tie(self, scores: Floats) -> Floats:
        tests, size = self.tests, self.sizes.max()
        # A relative error in p moves its χ² quantile by at most three times as much.
        least = 1e-18 if isinstance(tests, LinearDraws) else 3 * tests.tolerance * size
        # The slack is that of each correlation, and a cell sums their squares.
        return scores * (1 - _TIED) - least - 2 * self.gain * tests.slack * np.sqrt(size * np.maximum(scores, 0))

    def both_levels(self, numbers: Numbers) -> Iterator[Tile]:
        """The scores of a batch from left to right, in tiles of whole cells."""
        for cells, tests, of_cells, of_tests in self._summed_levels(numbers):
            if self.own_score is not None:
                of_cells = self.own_score.of_cells(of_tests * self.test_scale.scale, self.sizes[cells])
            yield cells, tests, of_cells, of_tests

    def _summed_levels(self, numbers: Numbers) -> Iterator[Tile]:
        tests, edges = self.tests, edges_of(self.sizes)
        if not isinstance(tests, LinearDraws):
            scores = chi_square_of(tests.pvalues(numbers))
            yield slice(0, self.width), slice(0, tests.width), np.add.reduceat(scores, edges[:-1], axis=1), scores
            return
        rearranged = tests.rearranged(numbers)
        spans = edges if self.ranks is None else edges_of(self.ranks)
        for cells in cell_pieces(self.sizes, TILE // (len(numbers) * tests.values_per_score)):
            columns = slice(edges[cells.start], edges[cells.stop])
            scores = tests.signed(rearranged, tests.data[:, columns])
            if _is_one_sided(tests):
                np.maximum(tests.oriented(scores), 0, out=scores)
            terms = np.square(scores, out=scores)
            if self.basis is not None:
                terms = tests.signed(rearranged, self.basis[:, spans[cells.start] : spans[cells.stop]]) ** 2
            yield cells, columns, np.add.reduceat(terms, spans[cells] - spans[cells.start], axis=1), scores

    def scores(self, numbers: Numbers) -> Floats:
        return np.vstack([np.hstack([tile[2] for tile in self.both_levels(each)]) for each in self.batches(numbers)])

    def observed_levels(self) -> tuple[Floats, Floats]:
        """The observed scores of the cells, and of the tests."""
        tiles = list(self.both_levels(range(1)))
        return np.hstack([tile[2][0] for tile in tiles]), np.hstack([tile[3][0] for tile in tiles])

    def to_reach(self) -> tuple[Floats, Floats]:
        """The scores with which a draw reaches each observed cell, and each observed test."""
        cells, tests = self.observed_levels()
        return self.lowest_tie(cells), self.lowest_tie(tests)

    def nominal_pvalues(self) -> tuple[Floats, Floats]:
        """For each observed test: P_v, and max(P_v, P_g)."""
        cells, tests = self.to_reach()
        own = self.test_scale.tail(tests)
        return own, np.maximum(own, self.cell_scale.tail(cells).repeat(self.sizes))

    def subset(self, columns: Ints) -> "CellDraws":
        part = replace(self, tests=self.tests.subset(members(self.sizes, columns)), sizes=self.sizes[columns])
        if self.basis is None or self.ranks is None:
            return part
        return replace(part, basis=self.basis.take(members(self.ranks, columns), axis=1), ranks=self.ranks[columns])

    def further(self, n_draws: int) -> "CellDraws | None":
        tests = self.tests.further(n_draws)
        return None if tests is None else replace(self, tests=tests)

    def any_in_cell(self, flags: Bools) -> Bools:
        return np.logical_or.reduceat(flags, edges_of(self.sizes)[:-1])


def members(sizes: Ints, cells: Ints) -> Ints:
    """The places of the tests of these cells."""
    shifts = edges_of(sizes)[cells] - edges_of(sizes[cells])[:-1]
    return np.arange(sizes[cells].sum()) + shifts.repeat(sizes[cells])


def _is_one_sided(tests: LinearDraws) -> bool:
    return tests.alternative != "two-sided" and tests.design.kind != "F"


def _dimension(tests: LinearDraws) -> int:
    """Of the space that the mean and the covariates leave to the data."""
    return tests.design.df + len(tests.design.tested)


def is_regression(tests: Any) -> bool:
    """Whether the scores of these draws are plain correlations."""
    return isinstance(tests, LinearDraws) and tests.design.kind != "Welch's t"


def score_cells(tests: Draws, cells: Cells, cell_score: CellScore) -> CellDraws:
    """``tests`` are in the order of the cells."""
    if cell_score != "regression":
        summed = CellDraws(tests.with_pvalues(), cells.sizes)
        # The root of a χ² is about √n times the correlation.
        gain = math.sqrt(tests.design.n_samples) if isinstance(tests, BuiltInDraws | StackedDraws) else 1
        if callable(cell_score):
            own = OwnScore.fitted(cell_score, cells.sizes, summed.test_scale.df)
            return replace(summed, own_score=own, gain=2 * gain)
        return summed if isinstance(tests, LinearDraws) else replace(summed, gain=gain)
    assert isinstance(tests, LinearDraws)
    bases, shortest = [], 1.0
    with one_blas_thread():
        for code, features in zip(cells.codes, np.split(tests.data, edges_of(cells.sizes)[1:-1], axis=1), strict=True):
            directions, lengths, _ = np.linalg.svd(features, full_matrices=False)
            is_real = lengths > max(_NO_DIRECTION, tests.slack * math.sqrt(features.size))
            bases.append(directions[:, is_real])
            shortest = lengths[is_real].min(initial=shortest)
            if bases[-1].shape[1] >= _dimension(tests):
                raise ValueError(
                    f"The {counted(features.shape[1], 'test')} of cell {quote(cells.labels[code])} fit any values of "
                    f"{tests.design.n_samples:,} samples, so its regression score says nothing. Use cells of fewer "
                    f"than {_dimension(tests):,} tests, or a method with cell_score='sum'."
                )
    ranks = np.array([basis.shape[1] for basis in bases])
    return CellDraws(tests, cells.sizes, np.hstack(bases), ranks, gain=min(1 / shortest, _MOST_GAIN))
