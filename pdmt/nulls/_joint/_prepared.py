"""The copy of the data that a permutation test keeps: only the testable features, as residuals of the null model."""

from dataclasses import dataclass

import numpy as np

from pdmt._types import Array, Bools, Floats, Ints
from pdmt.models._columns import DOUBLE, Columns, Measurements, Status, as_doubles, screen, squares
from pdmt.models._design import Design
from pdmt.models._features import values_per_feature
from pdmt.models._least_squares import LeastSquares
from pdmt.models._linear import test_contrasts
from pdmt.models._ranks import ranked
from pdmt.nulls._joint._built_in import TIED
from pdmt.nulls._joint._grids import may_hide_ties

# Rounding errors mostly cancel: this many of the largest make over six standard deviations of their effect.
_ERRORS_PER_TIE = 6
# One feature that is nearly constant must not blur the ties of all the others.
_MOST_SLACK = 1e-2


@dataclass(frozen=True)
class Prepared:
    # For each contrast: samples × its tested features, with NaN in the gaps.
    data: list[Floats]
    # Features × contrasts.
    status: Array
    # How far apart the rounding of the stored data can set two correlations that are tied. Continuous data have none.
    slack: float
    has_gaps: bool


def prepare(
    data: Measurements, wanted: Bools, design: Design, *, allows_gaps: bool, labels_move: bool, is_raw: bool
) -> Prepared:
    """Unless ``is_raw``, each column has length 1, so that its product with the design is a correlation."""
    status, sizes = _screen(data, wanted, allows_gaps)
    positions, designs = np.flatnonzero(status == Status.TESTED), [*map(design.only, range(len(design.contrasts)))]
    copies = [np.empty((design.n_samples, positions.size)) for _ in designs]
    status = status[:, None].repeat(len(designs), axis=1)
    slacks, gaps = np.zeros(positions.size), np.zeros(positions.size, bool)

    def fill(piece: slice, stored: Array) -> None:
        at, values = positions[piece], as_doubles(stored)
        size, precision = sizes[at], data.precision[at]
        if design.ranks:
            values, size, precision = ranked(values, design), np.full(at.size, len(values)), np.full(at.size, DOUBLE)
        if is_raw:
            copies[0][:, piece], slacks[piece] = values, _ERRORS_PER_TIE * precision
            _drop_needless(slacks[piece], stored, precision * size / 2)
            return
        columns = Columns.centred(values, size, precision, design)
        gaps[piece] = columns.n < len(values)
        for number, each in enumerate(designs):
            residuals, lengths, status[at, number] = _standardise(columns, each, labels_move)
            np.divide(residuals, lengths, out=copies[number][:, piece])
            slack = np.where(status[at, number] == Status.TESTED, _ERRORS_PER_TIE * columns.noise / lengths, 0)
            slacks[piece] = np.maximum(slacks[piece], np.minimum(slack, _MOST_SLACK))
        _drop_needless(slacks[piece], stored, precision * size / 2)

    data.each_piece(fill, positions, values_per_feature(design))
    kept = [_without(copy, status[positions, number] != Status.TESTED) for number, copy in enumerate(copies)]
    has_gaps = gaps[(status[positions] == Status.TESTED).any(axis=1)].any()
    return Prepared(kept, status, float(slacks.max(initial=0)), bool(has_gaps))


def _drop_needless(slacks: Floats, stored: Array, noise: Floats) -> None:
    """In place. On continuous data a slack would only tie draws that differ."""
    if (wide := np.flatnonzero(slacks > TIED)).size:
        slacks[wide] *= may_hide_ties(as_doubles(stored[:, wide]), noise[wide])


def _screen(data: Measurements, wanted: Bools, allows_gaps: bool) -> tuple[Array, Floats]:
    positions = np.flatnonzero(wanted)
    status, sizes = np.full(wanted.size, Status.ABSENT, np.int8), np.zeros(wanted.size)

    def fill(piece: slice, values: Array) -> None:
        at: Ints = positions[piece]
        status[at], sizes[at] = screen(values, data.precision[at], allows_gaps)

    data.each_piece(fill, positions, len(data.values))
    return status, sizes


def _standardise(columns: Columns, design: Design, labels_move: bool) -> tuple[Floats, Floats, Array]:
    """The residuals of the null model, their lengths, and the `Status` of each feature."""
    residuals = columns.values
    if len(design.nuisance):
        residuals = LeastSquares(design.nuisance, design.absorbed, columns.present).solve(residuals)[1]
    left = squares(residuals)
    varies = columns.exceed_rounding(left)
    status = np.where(varies, Status.TESTED, Status.CONSTANT)
    if columns.present is not None and labels_move:
        # Whether a feature is kept must not depend on the labels, or the observed ones would be special.
        n_means = 0 if design.absorbed is None else np.count_nonzero(design.absorbed.sums(columns.present), axis=0)
        status[columns.n - n_means <= len(design.tested)] = Status.TOO_FEW
    elif columns.present is not None or not design.equal_var:
        status = np.where(varies, test_contrasts(columns, design)[0].status, status)
    if columns.present is not None:
        residuals = np.where(columns.present, residuals, np.nan)
    return residuals, np.sqrt(np.where(varies, left, 1.0)), status


def _without(data: Floats, dropped: Bools) -> Floats:
    """Row by row and in place, so that the data are never held twice."""
    if not dropped.any():
        return data
    width, flat = dropped.size - np.count_nonzero(dropped), data.reshape(-1)
    for number, row in enumerate(data):
        flat[number * width : (number + 1) * width] = row[~dropped]
    return flat[: len(data) * width].reshape(len(data), width)
