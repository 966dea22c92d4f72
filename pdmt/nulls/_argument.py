"""An array that is given to a null. The labelled layer registers the types that carry labels."""

import math
from collections.abc import Mapping
from functools import singledispatch
from typing import Any

import numpy as np

from pdmt._types import Array


class Argument:
    """A plain array or list, which is matched with the tests by position."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def numbers(self) -> Array:
        """The values as numbers, with NaN for what is missing. An array is not copied."""
        if isinstance(self.value, np.ma.MaskedArray):
            return np.ma.filled(self.value.astype(float), np.nan)
        return np.asarray(self.value)

    def items(self) -> Any:
        """Its elements without their labels. They may be lists of different lengths."""
        return self.value

    def labels(self) -> dict[Any, list[Any]]:
        """The labels along each axis that has any."""
        return {}

    def has_same_rows_and_columns(self) -> bool:
        return True

    def layout(self, shape: tuple[int, ...], first_axis: int = 0) -> Any:
        """The flat positions of tests that lie along its axes from ``first_axis``, with the labels of those axes."""
        return np.arange(math.prod(shape)).reshape(shape)

    def snapshot(self) -> "Argument":
        """The same argument, with labels that the user's later edits cannot change."""
        return self


class _MappingArgument(Argument):
    def items(self) -> Any:
        return list(self.value.values())

    def labels(self) -> dict[Any, list[Any]]:
        return {None: list(self.value)}

    def layout(self, shape: tuple[int, ...], first_axis: int = 0) -> Any:
        return {label: position for position, label in enumerate(self.value)}

    def snapshot(self) -> Argument:
        return _MappingArgument(dict(self.value))


@singledispatch
def as_argument(value: Any) -> Argument:
    return Argument(value)


as_argument.register(Mapping, _MappingArgument)


def check_same_labels(arguments: dict[str, Any]) -> None:
    """Check that labelled arguments agree. Without the data, there is nothing to align them with."""
    labelled = [(name, labels) for name, value in arguments.items() if (labels := as_argument(value).labels())]
    for name, labels in labelled[1:]:
        first_name, first = labelled[0]
        if list(labels.items()) != list(first.items()):
            raise ValueError(f"{name} and {first_name} must have the same labels in the same order. Align them first.")
