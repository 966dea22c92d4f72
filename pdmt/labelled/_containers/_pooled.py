"""Several columns or variables, laid end to end as one."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from pdmt._messages import listing
from pdmt._types import Array, Ints
from pdmt.labelled._containers._base import Entries, Record

_ONE_BY_ONE = "A pool has no single layout or origin: take its parts one by one."


class PooledEntries(Entries):
    """Several columns as one. Arguments are aligned with each in turn; parts of one layout form a new first axis."""

    def __init__(self, parts: list[Entries]) -> None:
        self.parts, self.table, self.name = parts, parts[0].table, tuple(part.name for part in parts)
        self.title = f"pool of {listing([part.name for part in parts])}"
        self.ends = np.cumsum([part.size for part in parts])
        self.same_layout = len({getattr(self.table[part.name], "dims", None) for part in parts}) == 1
        self.shape = (len(parts), *parts[0].shape) if self.same_layout else (int(self.ends[-1]),)

    def split(self, flat: Array) -> list[Array]:
        return np.split(flat, self.ends[:-1])

    def records(self) -> dict[Any, Record]:
        raise TypeError(_ONE_BY_ONE)

    def origins(self) -> dict[Hashable, dict[str, Any]]:
        raise TypeError(_ONE_BY_ONE)

    def keep_origin(self, note: dict[str, Any]) -> None:
        raise TypeError(_ONE_BY_ONE)

    def label_axes(self) -> list[tuple[pd.Index, Ints]]:
        """The tests of a pool have no labels of their own, so only their positions tell them apart."""
        return []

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
        raise TypeError(_ONE_BY_ONE)

    def wrap_families(self, values: Array, outer: tuple[int, ...], keys: pd.Index | None, name: str) -> Any:
        return self.parts[0].wrap_families(values, tuple(axis - 1 for axis in outer), keys, name)


def parts_of(entries: Entries) -> list[Entries]:
    return entries.parts if isinstance(entries, PooledEntries) else [entries]


def _joined(arrays: list[Any]) -> Any:
    if all(isinstance(array, np.ndarray) for array in arrays):
        return np.concatenate(arrays)
    return pd.concat([pd.Series(array) for array in arrays]).array
