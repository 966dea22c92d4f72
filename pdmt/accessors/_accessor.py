"""The four accessor classes, and the decorator that makes one function a method of each."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, NoReturn, TypeVar

import pandas as pd
import xarray as xr

Function = TypeVar("Function", bound=Callable[..., Any])


class Accessor:
    """Multiple testing on this object. Start with ``.mt.adjust``; ``pdmt.methods()`` lists the methods."""

    def __init__(self, data: Any) -> None:
        self._data = data

    def __getattr__(self, name: str) -> NoReturn:
        """Raise a helpful error, since a common first try is a verb that only another container has."""
        homes = [each.__name__.removesuffix("Accessor") for each in EVERY if hasattr(each, name)]
        hint = f" It is offered on {' and '.join(f'a {home}' for home in homes)} in pandas or xarray." if homes else ""
        raise AttributeError(f".mt has no {name!r} on this object.{hint}")


@pd.api.extensions.register_dataframe_accessor("mt")
class DataFrameAccessor(Accessor):
    __doc__ = Accessor.__doc__


@pd.api.extensions.register_series_accessor("mt")
class SeriesAccessor(Accessor):
    __doc__ = Accessor.__doc__


@xr.register_dataset_accessor("mt")
class DatasetAccessor(Accessor):
    __doc__ = Accessor.__doc__


@xr.register_dataarray_accessor("mt")
class DataArrayAccessor(Accessor):
    __doc__ = Accessor.__doc__


TABLES = (DataFrameAccessor, DatasetAccessor)
VALUES = (SeriesAccessor, DataArrayAccessor)
EVERY = (*TABLES, *VALUES)


def verb(*accessors: type[Accessor]) -> Callable[[Function], Function]:
    """Offer ``function(data, ...)`` on the accessors. On a Series or DataArray it loses its parameter ``p``."""

    def offer(function: Function) -> Function:
        for accessor in accessors:
            setattr(accessor, function.__name__, _as_method(function, holds_one_array=accessor in VALUES))
        return function

    return offer


def _as_method(function: Callable[..., Any], holds_one_array: bool) -> Callable[..., Any]:
    signature = inspect.signature(function)
    data, *parameters = signature.parameters.values()
    drops_p = holds_one_array and bool(parameters) and parameters[0].name == "p"

    @functools.wraps(function)
    def method(self: Accessor, *args: Any, **kwargs: Any) -> Any:
        if not drops_p:
            return function(self._data, *args, **kwargs)
        if "p" in kwargs or len(args) > 1:
            raise TypeError(
                f"A {type(self._data).__name__} holds the p-values itself, so {function.__name__}() takes no column "
                "name. Give the method first, and all else by keyword."
            )
        return function(self._data, None, *args, **kwargs)

    shown = [inspect.Parameter("self", data.kind), *parameters[drops_p:]]
    method.__signature__ = signature.replace(parameters=shown)  # type: ignore[attr-defined]
    return method
