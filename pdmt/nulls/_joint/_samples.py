"""A joint null that is given by its draws."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdmt._messages import counted, listing
from pdmt._types import Array, Floats, Ints
from pdmt.nulls._argument import as_argument
from pdmt.nulls._joint._draws import TIE_TOLERANCE, Draws, Execution, Numbers, as_array
from pdmt.nulls._joint._null import JointNull, read_matrix


@dataclass(frozen=True)
class StoredDraws(Draws):
    """The observed p-values, then some columns of a table of null p-values times ``denominator``."""

    p: Floats
    table: Array
    columns: Ints
    denominator: int = 1
    tolerance: float = TIE_TOLERANCE
    exhaustive: bool = False
    execution: Execution = Draws.execution

    @property
    def n_draws(self) -> int:  # type: ignore[override]
        return len(self.table) + 1

    @property
    def width(self) -> int:  # type: ignore[override]
        return self.columns.size

    def scores(self, numbers: Numbers) -> Floats:
        numbers = as_array(numbers)
        scores = self.table[np.ix_(numbers - 1, self.columns)].astype(float, copy=False) / -self.denominator
        scores[numbers == 0] = -self.p
        return scores

    def subset(self, columns: Ints) -> "StoredDraws":
        return replace(self, p=self.p[columns], columns=self.columns[columns])


class Samples(JointNull):
    """Null p-values that you drew yourself, by permutation or from a model.

    Parameters
    ----------
    matrix : array, DataFrame or DataArray
        A row of p-values per draw, the observed row not among them. The columns of a DataFrame, or the
        dimensions of a DataArray after its first, are aligned with the tests by label; those of a plain
        array by position. It is not copied.

    Examples
    --------
    >>> pdmt.nulls.Samples(np.random.default_rng(0).random((99, 5)))
    Samples(n_draws=99, n_tests=5)
    """

    _assumptions = ("the true nulls' p-values are jointly exchangeable with the given draws",)

    def __init__(self, matrix: Any) -> None:
        values = read_matrix("matrix", matrix)
        if values.ndim < 2 or values.size == 0:
            raise ValueError(f"matrix must have a row per draw and a column per test, not the shape {values.shape}.")
        self._table = values.reshape(len(values), -1)
        lowest, highest = self._table.min(axis=0), self._table.max(axis=0)
        outside = np.concatenate([lowest[lowest < 0], highest[highest > 1]])
        if outside.size:
            raise ValueError(
                f"matrix must hold p-values from 0 to 1, not {listing(outside.tolist())}. Convert statistics first."
            )
        self._complete = ~np.isnan(lowest)
        self._layout = as_argument(matrix).layout(values.shape[1:], first_axis=1)

    def _describe(self) -> dict[str, Any]:
        return {"name": "Samples", "n_draws": len(self._table), "n_tests": self._table.shape[1]}

    def _check(self, tests: Any, own: Ints) -> None:
        lacking = tests.tested & ~self._complete[own]
        if lacking.any():
            raise ValueError(
                f"null has missing draws for {counted(int(lacking.sum()), 'test')}: "
                f"{tests.entries.examples(lacking, tests.pvalues.p)}. Leave them out with where=."
            )

    def _all_draws(self, n_tests: int) -> StoredDraws:
        own = np.flatnonzero(self._complete)
        return self._draws(own, np.ones(own.size))

    def _fingerprints(self) -> Floats:
        return self._table.mean(axis=0, dtype=float)[self._complete].round(12)

    def _draws(self, own: Ints, observed: Floats) -> StoredDraws:
        # Either side may have been rounded to single precision, which must not break a tie.
        single = self._table.dtype.itemsize < 8 or np.array_equal(observed, observed.astype(np.float32))
        precision = np.finfo(np.float16 if self._table.dtype.itemsize == 2 else np.float32).eps
        return StoredDraws(observed, self._table, own, tolerance=float(precision) if single else TIE_TOLERANCE)
