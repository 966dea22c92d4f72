"""The one design of ``test`` and ``permutation_test``: a linear model as orthonormal rows, and its contrasts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from pdmt._types import Array, Floats, Ints
from pdmt.models._blocks import Blocks

Kind: TypeAlias = Literal["one-sample t", "two-sample t", "Welch's t", "F", "slope t", "contrast t"]

# What is left of a unit vector after a projection, below which it is rounding.
NOTHING_LEFT = 1e-9
# The share of a contrast that may lie outside the model through rounding.
_ESTIMABLE = 1e-7


class NotEstimable(ValueError):
    """A contrast cannot be estimated. The labelled layer catches this, and explains the cause to the user."""

    def __init__(self, contrast: int) -> None:
        super().__init__(f"Contrast {contrast} cannot be estimated.")
        self.contrast = contrast


@dataclass(frozen=True)
class Design:
    kind: Kind
    # The group of each sample, or its value of a numeric x; zeros where there is no x.
    x: Array
    # Rows over the samples: as they were given, and orthonormal and free of the absorbed means.
    regressors: Floats
    basis: Floats
    # Each has a column per row of the basis, and one row for t or several for F.
    contrasts: tuple[Floats, ...]
    # The means that the model has besides the basis: those of the blocks, the intercept, or none.
    absorbed: Blocks | None
    blocks: Blocks | None = None
    # Whether the blocks are exchanged whole, and so are not in the model.
    ignores_blocks: bool = False
    # If not, each group of x has a variance of its own.
    equal_var: bool = True
    # Whether each feature is replaced by its ranks.
    ranks: bool = False

    @property
    def n_samples(self) -> int:
        return self.x.size

    @property
    def df(self) -> int:
        """The residual degrees of freedom of a complete feature."""
        return self.n_samples - len(self.basis) - (0 if self.absorbed is None else self.absorbed.count)

    @cached_property
    def groups(self) -> Blocks:
        return Blocks(self.x)

    def only(self, number: int) -> "Design":
        """The same model with one of its contrasts."""
        contrast = self.contrasts[number]
        return replace(self, kind="F" if len(contrast) > 1 else self.kind, contrasts=(contrast,))

    @cached_property
    def _split(self) -> tuple[Floats, Floats]:
        (contrast,) = self.contrasts
        directions = np.linalg.svd(contrast)[2]
        # A basis has no sign of its own.
        tested = directions[: len(contrast)] if len(contrast) > 1 else contrast / np.linalg.norm(contrast)
        return tested @ self.basis, directions[len(contrast) :] @ self.basis

    @property
    def tested(self) -> Floats:
        """For a design with one contrast: orthonormal rows for what the model has and its null model lacks."""
        return self._split[0]

    @property
    def nuisance(self) -> Floats:
        """For a design with one contrast: orthonormal rows for its null model, less the absorbed means."""
        return self._split[1]

    @cached_property
    def unabsorbed(self) -> "Design":
        """The same model, with a row of the basis for each absorbed mean."""
        if self.absorbed is None:
            return self
        means = (self.absorbed.codes == np.arange(self.absorbed.count)[:, None]) / np.sqrt(self.absorbed.sizes)[:, None]
        padded = tuple(np.pad(each, ((0, 0), (0, len(means)))) for each in self.contrasts)
        return replace(self, basis=np.vstack([self.basis, means]), contrasts=padded, absorbed=None)

    def distinct_samples(self) -> Ints:
        """A code per sample, which those with the same regressors share."""
        order = np.lexsort(self.regressors[::-1])
        codes = np.empty(self.n_samples, np.intp)
        codes[order] = np.r_[0, np.diff(self.regressors[:, order], axis=1).any(axis=0).cumsum()]
        return codes


def make_design(
    kind: Kind, x: Array, regressors: Floats, contrasts: Sequence[Floats], absorbed: Blocks | None
) -> Design:
    """Make the design from ``regressors``, which may be collinear. ``contrasts`` have a column for each of its rows."""
    rows, lengths = unit_rows(regressors, centred=absorbed is not None)
    if absorbed is not None and absorbed.count > 1:
        absorbed.centre(rows.T)
    turn, singular, basis = np.linalg.svd(rows, full_matrices=False)
    kept = singular > NOTHING_LEFT
    turn, singular, basis = turn[:, kept], singular[kept], basis[kept]
    on_basis = []
    for number, contrast in enumerate(contrasts):
        scaled = contrast / lengths
        outside = np.linalg.norm(scaled - scaled @ turn @ turn.T, axis=1) > _ESTIMABLE * np.linalg.norm(scaled, axis=1)
        # A regressor that is absorbed whole has no length to compare with.
        if outside.any() or contrast[:, ~rows.any(axis=1)].any():
            raise NotEstimable(number)
        weights = scaled @ turn / singular
        on_basis.append(weights if len(weights) == 1 else _row_space(weights))
    is_f = all(len(each) > 1 for each in on_basis)
    return Design("F" if is_f else kind, x, regressors, basis, tuple(on_basis), absorbed)


def unit_rows(rows: Floats, centred: bool) -> tuple[Floats, Floats]:
    """Rows of length 1, or of zeros, and the lengths that they had."""
    # Subtract one of the values first: a constant then becomes exactly 0, and a large offset costs no precision.
    rows = rows - rows[:, :1] if centred else rows.copy()
    sizes = np.abs(rows).max(axis=1)
    sizes[sizes == 0] = 1
    rows /= sizes[:, None]
    if centred:
        rows -= rows.mean(axis=1, keepdims=True)
    lengths = np.linalg.norm(rows, axis=1)
    lengths[lengths == 0] = 1
    return rows / lengths[:, None], sizes * lengths


def _row_space(rows: Floats) -> Floats:
    """Orthonormal rows with the same span. Redundant rows, such as all pairs of three groups, add nothing to F."""
    units = unit_rows(rows, centred=False)[0]
    _, singular, directions = np.linalg.svd(units, full_matrices=False)
    rank = np.count_nonzero(singular > NOTHING_LEFT)
    return directions[:rank] if rank > 1 else rows[rows.any(axis=1)][:1]


def spans_constant(regressors: Floats) -> bool:
    """Whether a model has an intercept, as a column of its own or as a sum of others."""
    plain, centred = (unit_rows(regressors, centred=each)[0] for each in (False, True))
    has_own = (plain.any(axis=1) & ~centred.any(axis=1)).any()
    return bool(has_own or np.linalg.matrix_rank(centred, NOTHING_LEFT) < np.linalg.matrix_rank(plain, NOTHING_LEFT))
