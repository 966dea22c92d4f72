"""t and F statistics under rearrangement, on the scale of a correlation: there each draw is one matrix product."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pdmt._threads import pieces
from pdmt._types import Floats, Ints
from pdmt.models._columns import squares
from pdmt.models._linear import contrast_pvalues
from pdmt.nulls._joint._built_in import BINNED_FROM, ROUNDING, TIED, BuiltInDraws
from pdmt.nulls._joint._draws import BATCH, Coarse, Draws, Numbers, smallest
from pdmt.nulls._joint._resampled import TILE
from pdmt.nulls._joint._screened import screened

_RANKED_AT_ONCE = 16


@dataclass(frozen=True)
class LinearDraws(BuiltInDraws):
    """The score is the partial correlation of a test with the design; for F, the multiple correlation.

    Rearranging the design against the residuals of the null model is the scheme of Freedman and Lane (1983). No
    rearrangement moves the absorbed means, so they stay out of the draws.
    """

    def rearranged(self, numbers: Numbers) -> Floats:
        """The orthonormal design, as rows × draws × samples: first ``design.tested``, then ``design.nuisance``."""
        rows = np.vstack([self.design.tested, self.design.nuisance])
        return self.rearrangements.apply(rows, self.arrangements(numbers)).astype(self.data.dtype, copy=False)

    def signed(self, rearranged: Floats, data: Floats) -> Floats:
        n_rows, n_draws, n_samples = rearranged.shape
        products, n_tested = (rearranged.reshape(-1, n_samples) @ data).reshape(n_rows, n_draws, -1), self.n_tested
        scores = products[0] if n_tested == 1 else np.sqrt(squares(products[:n_tested]))
        if n_rows > n_tested:
            left = squares(products[n_tested:])
            np.subtract(1, left, out=left)
            np.maximum(left, 1e-12, out=left)
            scores /= np.sqrt(left, out=left)
            np.clip(scores, -1, 1, out=scores)
        return scores

    def for_maxima(self, order: Ints) -> Draws:
        return screened(self, order)

    def single_error(self, n_rows: int) -> float:
        """The most by which the length of the products of unit vectors with so many rows is off in single precision."""
        return (self.design.n_samples + 8) * n_rows * float(np.finfo(np.float32).eps)

    def statistics(self, rearranged: Floats, data: Floats) -> tuple[Floats, Any]:
        return self._unbounded(self.signed(rearranged, data)), self.design.df

    def _unbounded(self, signed: Floats) -> Floats:
        """From correlations to t or F, in place."""
        left = np.square(signed)
        np.subtract(1, left, out=left)
        np.maximum(left, ROUNDING, out=left)
        left *= 1 / self.design.df
        signed /= np.sqrt(left, out=left)
        return np.square(signed, out=signed) / self.n_tested if self.design.kind == "F" else signed

    def observed_df(self) -> Any:
        return self.design.df

    def lowest_tie(self, scores: Floats) -> Floats:
        return scores - (TIED + self.slack)

    def pvalues_of(self, scores: Floats) -> Floats:
        """Of oriented scores, raised a little so that rounding errs on the safe side."""
        is_f, df = self.design.kind == "F", self.design.df
        scores = np.clip(scores + (ROUNDING + self.slack), 0 if is_f else -1, 1)
        with np.errstate(divide="ignore"):
            t = scores * np.sqrt(df / ((1 - scores) * (1 + scores)))
        p = contrast_pvalues(t**2 / self.n_tested if is_f else t, self.n_tested, df, "greater")
        return np.minimum(2 * p, 1) if self.alternative == "two-sided" else p

    def tile_pvalues(self, rearranged: Floats, data: Floats) -> Floats:
        return self.pvalues_of(self.oriented(self.signed(rearranged, data)))

    def ranked(self, numbers: Numbers, size: int) -> tuple[Floats, Callable[[Floats], Floats]]:
        keys = np.empty((len(numbers), min(size, self.width)))
        # A few whole draws at a time stay in the cache until their largest scores are found.
        for few in pieces(len(numbers), max(_RANKED_AT_ONCE, TILE // max(1, self.width))):
            if self.values_per_score == 1:
                scores = self.tile_scores(self.rearranged(numbers[few]), self.data)
            else:
                scores = self.scores(numbers[few])
            keys[few] = smallest(np.negative(scores, out=scores), size)
        return keys, self.without_data().pvalues_of_keys

    def by_test(self, piece: slice) -> Floats:
        if self.values_per_score > 1 or self.n_draws * self.design.n_samples > BATCH:
            return super().by_test(piece)
        # Turning the product round spares a transposed copy.
        return self.oriented(self.data[:, piece].T @ self._all_rows.T)

    @cached_property
    def _all_rows(self) -> Floats:
        return self.rearranged(range(self.n_draws))[0]

    def pvalues_of_keys(self, keys: Floats) -> Floats:
        return self.pvalues_of(-keys)

    def without_data(self) -> "LinearDraws":
        return self.subset(np.arange(0))

    def up_to(self, p: float) -> None:
        """`ranked` computes only the p-values that are asked for."""

    def coarse(self, fine: bool = False) -> Coarse | None:
        if self.width < BINNED_FROM:
            return None
        draws, error = self, 1e-9
        if not len(self.design.nuisance):
            error = self.single_error(self.n_tested)
            draws = replace(self, data=self.data.astype(np.float32))
        return draws, self.binned(
            1 / math.sqrt(self.design.df),
            1 + error,
            lambda edges: self.pvalues_of(edges + error),
            lambda edges: self.pvalues_of(edges - error),
            fine,
        )

    def level_tiles(self, numbers: Numbers, size: int) -> Iterator[Floats]:
        """What is binned: signed values from which the p-values can be bounded."""
        rearranged = self.rearranged(numbers)
        for piece in self.pieces(len(numbers), size):
            yield self.oriented(self.signed(rearranged, self.data[:, piece]))
