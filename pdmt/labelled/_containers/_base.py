"""What pandas and xarray must each provide, so that every verb is written once."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pdmt._messages import N_EXAMPLES, quote
from pdmt._types import Array, Bools, Ints
from pdmt.labelled._containers._matching import in_native_order

Record = dict[str, Any]
ORIGIN_ATTR = "mt_origin"
# The attrs that pdmt gives a result variable. netCDF takes no dict, bool or None, so ``mt`` is JSON.
RECORD_ATTRS = ("method", "alpha", "error_rate", "long_name", "mt", "mt_name")


class Entries(ABC):
    """The layout of one column or variable. Arrays cross this class flat, in C order."""

    # The column or variable, and the DataFrame or Dataset that holds it.
    name: Hashable
    table: Any
    shape: tuple[int, ...]
    # How a message refers to it, such as "column 'p'".
    title: str

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def argument_shape(self) -> tuple[int, ...]:
        """The shape that a plain array must have."""
        return self.shape

    @property
    def key(self) -> Hashable:
        """The name under which its origin and its record are filed."""
        return self.name

    @property
    def attrs(self) -> dict[Hashable, Any]:
        """The attrs that stay with these values."""
        return self.table.attrs

    @property
    def graph_name(self) -> str | None:
        """The name of the dask graph that will compute these values; None for values in memory."""
        return None

    @abstractmethod
    def records(self) -> dict[Any, Record]:
        """The stored records that travel with these values, by `key`."""

    @abstractmethod
    def origins(self) -> dict[Hashable, dict[str, Any]]:
        """The stored origins that travel with these values, by `key`."""

    @abstractmethod
    def keep_origin(self, note: dict[str, Any]) -> None:
        """Store their origin, in place."""

    @abstractmethod
    def label_axes(self) -> list[tuple[pd.Index, Ints]]:
        """The index and each of its levels, or each dim, with the place of every entry along it."""

    @abstractmethod
    def values(self) -> Any:
        """Its own values, as a NumPy or pandas array."""

    @abstractmethod
    def has(self, name: Any) -> bool:
        """Whether a column, index level, variable or coordinate has this name."""

    @abstractmethod
    def align(self, value: Any, argument: str) -> Any:
        """A value per entry, from a name, a labelled object (by label) or a plain array (by position)."""

    @abstractmethod
    def outer_axes(self, dim: Any) -> tuple[int, ...]:
        """The axes that ``dim`` leaves out, along which the families lie."""

    @abstractmethod
    def label(self, position: int) -> str:
        """Where a flat position is, in the user's terms."""

    @abstractmethod
    def wrap(self, flat: Array, name: Hashable) -> Any:
        """A Series or DataArray with this layout."""

    @abstractmethod
    def wrap_families(self, values: Array, outer: tuple[int, ...], keys: pd.Index | None, name: str) -> Any:
        """A Series or DataArray with a value per family, numbered as in `Partition`."""

    def examples(self, chosen: Bools, values: Any) -> str:
        """The first few chosen values, each with its label."""
        positions: Ints = np.flatnonzero(chosen)
        shown = ", ".join(f"{quote(values[at])} at {self.label(at)}" for at in positions[:N_EXAMPLES].tolist())
        return shown + (", ..." if positions.size > N_EXAMPLES else "")

    def plain(self, value: Any, argument: str) -> Any:
        """Flatten an unlabelled array, which must have exactly the expected shape."""
        if not isinstance(value, np.ndarray | pd.Index | pd.api.extensions.ExtensionArray):
            # Through pandas, so that a list of text with None or NaN in it keeps them missing.
            value = pd.Series(list(value)).array if np.ndim(value) == 1 else np.asarray(value)
        if value.shape != self.shape:
            raise ValueError(
                f"{argument} has shape {value.shape}, but {self.title} has shape {self.shape}. "
                "Give a value for each entry, or the name of a column, variable or coordinate."
            )
        if isinstance(value, np.ma.MaskedArray):
            filler = value.dtype.kind in "fiu"
            value = np.where(np.ma.getmaskarray(value), np.nan if filler else None, value.data)  # type: ignore[arg-type]
        return in_native_order(value.reshape(-1) if isinstance(value, np.ndarray) else value)


def computed(value: Any) -> Any:
    """A dask Series as a pandas one, so that its index counts."""
    return value.compute() if hasattr(type(value), "npartitions") and hasattr(type(value), "index") else value


class Container(ABC):
    """A user's object, seen as a DataFrame or Dataset."""

    original: Any
    table: Any
    # The name under which a Series or DataArray stands in ``table``; None for a DataFrame or Dataset.
    only: Hashable | None
    noun: str

    @abstractmethod
    def names(self) -> list[Hashable]:
        """Its columns or data variables."""

    @abstractmethod
    def entries(self, name: Hashable) -> Entries: ...

    @abstractmethod
    def records(self) -> dict[str, Record]:
        """The records as they are stored, by result name."""

    @abstractmethod
    def with_result(
        self,
        entries: Entries,
        name: str,
        columns: Mapping[str, Array],
        meanings: Mapping[str, str],
        record: Record,
        stale: Sequence[str],
    ) -> "Container":
        """A new container with the columns and their record, and without the ``stale`` columns."""

    @abstractmethod
    def owns(self, name: str, column: str) -> bool:
        """Whether pdmt wrote this column, as a part of the result ``name``."""

    def key_of(self, column: str) -> Hashable:
        """The key of a column that pdmt writes."""
        return column

    def taken_names(self) -> list[Hashable]:
        return self.names()


def listed_dims(dim: Any) -> list[Hashable] | None:
    """The dimensions that ``dim=`` names; None where it stands for all."""
    if dim is None or dim is Ellipsis:
        return None
    return list(dim) if isinstance(dim, list | tuple | set) else [dim]
