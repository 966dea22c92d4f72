"""The tests that a verb works on: their p-values, which of them count, and their families."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdmt._types import Bools, Floats
from pdmt.labelled._containers._base import Container, Entries
from pdmt.labelled._containers._pooled import PooledEntries
from pdmt.labelled._inputs._arguments import cross, read_levels, read_mask, refuse_the_pvalues
from pdmt.labelled._inputs._pvalues import PValues, read_pvalues
from pdmt.labelled._record._origins import Origin
from pdmt.procedures._engine._family import DEFAULT_ALPHA, DEFAULT_TOLERANCE
from pdmt.procedures._engine._partition import Partition
from pdmt.procedures._engine._run import Problem
from pdmt.procedures._engine._scales import PLAIN, Scale


@dataclass(frozen=True)
class Tests:
    container: Container
    entries: Entries
    pvalues: PValues
    partition: Partition
    # The labels that ``by`` gave, in the order of their codes.
    keys: pd.Index | None

    @property
    def tested(self) -> Bools:
        return np.ones(self.entries.size, bool) if self.pvalues.tested is None else self.pvalues.tested

    def problem(self, alpha: float = DEFAULT_ALPHA, n_tests: int | None = None, adjusted: bool = True) -> Problem:
        read = self.pvalues
        return Problem(read.p, self.partition, alpha, n_tests, adjusted, read.tolerance, read.neglog10, read.scale)


def read_tests(
    container: Container,
    entries: Entries,
    *,
    by: Any = None,
    dim: Any = None,
    where: Any = None,
    scale: Scale = PLAIN,
    is_piece: bool = False,
) -> Tests:
    outer = entries.outer_axes(dim)
    mask = read_mask(entries, where)
    if isinstance(entries, PooledEntries):
        pvalues = _read_pool(entries, mask, scale, is_piece)
    else:
        pvalues = read_pvalues(entries, mask, scale, is_piece=is_piece)
    return _in_families(container, entries, pvalues, by, outer)


def computed_tests(
    container: Container,
    entries: Entries,
    p: Floats,
    origin: Origin,
    *,
    by: Any = None,
    dim: Any = None,
    where: Any = None,
) -> Tests:
    """The tests of flat p-values that the verb has just computed, laid out like ``entries``. NaN is not tested."""
    outer, mask = entries.outer_axes(dim), read_mask(entries, where)
    tested = ~np.isnan(p) if mask is None else ~np.isnan(p) & mask
    pvalues = PValues(p, None if tested.all() else tested, DEFAULT_TOLERANCE, None, p, PLAIN, "", (p,), (origin,))
    return _in_families(container, entries, pvalues, by, outer)


def _in_families(container: Container, entries: Entries, pvalues: PValues, by: Any, outer: tuple[int, ...]) -> Tests:
    if by is None:
        return Tests(container, entries, pvalues, Partition(entries.shape, outer, tested=pvalues.tested), None)
    refuse_the_pvalues(entries, by, "by")
    labels = cross(read_levels(entries, by, "by"))
    partition = Partition(entries.shape, outer, labels.codes, len(labels.keys), pvalues.tested)
    return Tests(container, entries, pvalues, partition, labels.keys)


def _read_pool(pool: PooledEntries, mask: Bools | None, scale: Scale, is_piece: bool) -> PValues:
    """Each part is read alone, since one may be text and the next float32."""
    masks = [None] * len(pool.parts) if mask is None else pool.split(mask)
    parts = [
        read_pvalues(part, its_mask, scale, is_piece=is_piece) for part, its_mask in zip(pool.parts, masks, strict=True)
    ]
    tested = np.concatenate([np.ones(part.p.size, bool) if part.tested is None else part.tested for part in parts])
    values = np.concatenate([part.values for part in parts])
    p, neglog10 = scale.for_methods(values)
    return PValues(
        p=p,
        tested=None if tested.all() else tested,
        tolerance=max(part.tolerance for part in parts),
        neglog10=neglog10,
        values=values,
        scale=scale,
        censored=next((part.censored for part in parts if part.censored), ""),
        origins=tuple(part.origins[0] for part in parts),
        columns=tuple(part.columns[0] for part in parts),
        has_bounds=any(part.has_bounds for part in parts),
    )
