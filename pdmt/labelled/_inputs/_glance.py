"""A sample of a column's values, from which their faults are judged in a time that does not grow with their number."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pdmt._types import Array, Floats
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._inputs._pvalues import PValues

# Enough to see a share of a few percent.
_SAMPLE_SIZE = 2048


def thinned(flat: Array, size: int = _SAMPLE_SIZE) -> Array:
    """An evenly spread sample. Its step shares no factor with the length, so it does not follow an image's edge."""
    step = -(-flat.size // size) or 1
    while math.gcd(step, flat.size) > 1:
        step += 1
    return flat[::step]


@dataclass(frozen=True)
class Glance:
    title: str
    name: Hashable
    # Whether the table has other columns, which tells that the user named this one.
    is_among_others: bool
    # Whether a family is an image, a grid or a surface.
    is_map: bool
    # Whether the values are still as pdmt computed them, as far as is known.
    is_ours: bool
    # Of the tested values, on their own scale, and how many those are.
    sample: Floats
    n_tested: int

    @classmethod
    def at(cls, entries: Entries, read: PValues, n_outer_dims: int = 0) -> "Glance":
        sample, n_tested = thinned(read.values), read.values.size
        if read.tested is not None:
            sample, n_tested = sample[thinned(read.tested)], int(np.count_nonzero(read.tested))
            if sample.size < min(n_tested, _SAMPLE_SIZE / 4):
                sample = thinned(read.values[read.tested])
        dims = getattr(getattr(entries, "array", None), "dims", ())
        is_map = len(dims) - n_outer_dims > 1 or "vertex" in dims
        is_ours = all(
            each.test and each.scale == read.scale.name and each.state in ("intact", "unchecked")
            for each in read.origins
        )
        return cls(entries.title, entries.key, len(entries.table.keys()) > 1, is_map, is_ours, sample.copy(), n_tested)

    @classmethod
    def joined(cls, parts: Sequence["Glance"]) -> "Glance":
        """Join the samples of a column's pieces, each in proportion to its size."""
        total = sum(part.n_tested for part in parts)
        shares = [thinned(part.sample, 1 + _SAMPLE_SIZE * part.n_tested // max(1, total)) for part in parts]
        return replace(parts[0], sample=np.concatenate(shares), n_tested=total)
