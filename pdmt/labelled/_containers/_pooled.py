"""Several columns or variables, laid end to end as one."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from pdmt._messages import listing
from pdmt._types import Array
from pdmt.labelled._containers._base import Entries


class PooledEntries(Entries):
    """Arguments are aligned with each part in turn. Parts of one layout form a new first axis."""

    def __init__(self, parts: list[Entries]) -> None:
        self.parts, self.table, self.name = parts, parts[0].table, tuple(part.name for part in parts)
        self.title = f"pool of {listing([part.name for part in parts])}"
        self.ends = np.cumsum([part.size for part in parts])
        self.same_layout = len({getattr(self.table[part.name], "dims", None) for part in parts}) == 1
        self.shape = (len(parts), *parts[0].shape) if self.same_layout else (int(self.ends[-1]),)

    def split(self, flat: Array) -> list[Array]:
        return np.split(flat, self.ends[:-1])

    def values(self) -> Any:
        return _joined([part.values() for part in self.parts])

    def has(self, name: Any) -> bool:
        return self.parts[0].has(name)

    def align(self, value: Any, argument: str) -> Any:
        return _joined([part.align(value, argument) for part in self.parts])

    @property
    def argument_shape(self) -> tuple[int, ...]:
        return self.parts[0].shape

    def outer_axes(self, dim: Any) -> tuple[int, ...]:
        if dim is not None and not self.same_layout:
            raise ValueError(
                f"With dim=, the {self.title} needs the same dimensions in the same order. Broadcast them first."
            )
        return tuple(axis + 1 for axis in self.parts[0].outer_axes(dim))

    def label(self, position: int) -> str:
        number = int(self.ends.searchsorted(position, side="right"))
        part = self.parts[number]
        return f"{part.label(position - self.ends[number] + part.size)} of {part.title}"

    def wrap(self, flat: Array, name: Hashable) -> Any:
        raise TypeError("A pool has no single layout: split() the values and wrap each part.")

    def wrap_families(self, values: Array, outer: tuple[int, ...], keys: pd.Index | None, name: str) -> Any:
        return self.parts[0].wrap_families(values, tuple(axis - 1 for axis in outer), keys, name)


def parts_of(entries: Entries) -> list[Entries]:
    return entries.parts if isinstance(entries, PooledEntries) else [entries]


def _joined(arrays: list[Any]) -> Any:
    if all(isinstance(array, np.ndarray) for array in arrays):
        return np.concatenate(arrays)
    return pd.concat([pd.Series(array) for array in arrays]).array
