"""From the user's object to its container, and to the columns that hold the p-values."""

from collections.abc import Callable, Hashable
from typing import Any

import pandas as pd
import xarray as xr

from pdmt._messages import listing, quote, unknown_name
from pdmt.labelled._containers._base import Container, Entries
from pdmt.labelled._containers._names import USUAL_NAMES, is_usual_name, names_logarithm
from pdmt.labelled._containers._pandas import FrameContainer
from pdmt.labelled._containers._xarray import DatasetContainer
from pdmt.procedures._engine._catalogue import find


def open_container(data: Any) -> Container:
    if isinstance(data, xr.DataArray) and data.chunks is not None and data.name == getattr(data.data, "name", None):
        data = data.rename(None)  # xarray names an unnamed array after its dask graph.
    if isinstance(data, xr.Dataset | xr.DataArray):
        return DatasetContainer(data)
    return FrameContainer(data)


def open_values(data: pd.Series | xr.DataArray) -> Entries:
    """The entries of a Series or DataArray."""
    return find_source(open_container(data), None)


def find_sources(container: Container, p: Any, verb: str = "adjust") -> list[Entries]:
    """The columns that ``p`` names: one, a list of them, or for None the one with a usual name."""
    if not isinstance(p, list | pd.Index):
        return [find_source(container, p, verb)]
    sources = [find_source(container, name, verb) for name in p]
    if not sources or len({source.name for source in sources}) < len(sources):
        raise ValueError(f"p must list at least one {container.noun}, and each only once, not {quote(p)}.")
    return sources


def find_source(container: Container, p: Any, verb: str = "adjust") -> Entries:
    if container.only is not None:
        return container.entries(container.only)
    names, noun = container.names(), container.noun
    if p is None:
        return container.entries(_usual_name(names, noun, lambda name: _holds_flags(container.table[name])))
    if not pd.api.types.is_hashable(p):
        raise ValueError(f"p must be the name of one {noun}, not a {type(p).__name__}. Assign the values first.")
    if p not in names:
        hint = (
            f" It is a method: give it second, or as method={quote(p)} (in compare, methods=)." if find(p, verb) else ""
        )
        raise ValueError(f"{unknown_name(f'{noun} for p:', p, names)}{hint}")
    return container.entries(p)


def _usual_name(names: list[Hashable], noun: str, is_flags: Callable[[Hashable], bool]) -> Hashable:
    usual: list[Hashable] = [name for name in names if isinstance(name, str) and name.strip().lower() in USUAL_NAMES]
    # A column "sig" may well hold True and False.
    usual = usual or [name for name in names if is_usual_name(name) and not is_flags(name)]
    if len(usual) == 1:
        return usual[0]
    reason = f"{listing(usual, 10)} could each hold them" if usual else f"none of {listing(names, 20)} has a usual name"
    logs = [] if usual else [name for name in names if names_logarithm(name)]
    hint = f" If {quote(logs[0])} holds -log10 p, give p={quote(logs[0])}, scale='neglog10'." if logs else ""
    raise ValueError(f"Name the {noun} of p-values with p=: {reason if names else f'there is no {noun}'}.{hint}")


def _holds_flags(column: Any) -> bool:
    return hasattr(column, "dtype") and column.dtype.kind in "biu"
