"""Checks of arguments that need no data. Each takes the argument's name and returns the value as a plain type."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Annotated, Any, TypeAlias, get_args

import numpy as np

from pdmt._messages import quote, unknown_name
from pdmt._types import Alternative, Floats


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def is_null_share(value: Any) -> bool:
    """Whether the value is a valid pi0. It must be above 0, or every test would be rejected."""
    return is_number(value) and 0 < value <= 1


def check_number(argument: str, value: Any) -> float:
    if not (is_number(value) and math.isfinite(value)):
        raise ValueError(f"{argument} must be a finite number, not {quote(value)}.")
    return float(value)


def check_fraction(argument: str, value: Any) -> float:
    if not (is_number(value) and 0 < value < 1):
        raise ValueError(f"{argument} must be a number strictly between 0 and 1, such as 0.05, not {quote(value)}.")
    return float(value)


def check_share(argument: str, value: Any) -> float:
    if not (is_number(value) and 0 <= value <= 1):
        raise ValueError(f"{argument} must be a number from 0 to 1, not {quote(value)}.")
    return float(value)


def check_count(argument: str, value: Any, minimum: int = 1) -> int:
    """Whole floats pass, because people write 1e6."""
    if not (is_number(value) and math.isfinite(value) and value == int(value) and value >= minimum):
        raise ValueError(f"{argument} must be a whole number, at least {minimum}, not {quote(value)}.")
    return int(value)


def check_flag(argument: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{argument} must be True or False, not {quote(value)}.")
    return bool(value)


def check_choice(argument: str, value: Any, choices: Iterable[str]) -> Any:
    valid = list(choices)
    if not (isinstance(value, str) and value in valid):
        raise unknown_name(argument, value, valid)
    return str(value)


def check_alternative(value: Any) -> Alternative:
    return check_choice("alternative", value, get_args(Alternative))


def check_critical_values(argument: str, value: Any) -> Floats:
    values = np.asarray(value)
    if values.ndim != 1 or values.dtype.kind not in "iuf" or not ((values >= 0) & (values <= 1)).all():
        raise ValueError(f"{argument} must be numbers from 0 to 1, one per rank, not {quote(value)}.")
    falls = np.flatnonzero(values[1:] < values[:-1])
    if falls.size:
        rank = falls[0] + 1
        raise ValueError(
            f"{argument} must not decrease, but rank {rank} has {values[rank - 1]:g} and the next "
            f"{values[rank]:g}. Give them from the smallest p-value to the largest."
        )
    return values.astype(float)


def check_seed(argument: str, value: Any) -> int:
    """A seed that can be recorded and that repeats the run: drawn from a Generator, or fresh for None."""
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 0:
        return int(value)
    if value is None or isinstance(value, np.random.Generator | np.random.SeedSequence):
        # Below 2**53, so that every JSON reader keeps it whole.
        return int(np.random.default_rng(value).integers(2**53))
    raise ValueError(f"{argument} must be a seed (a whole number ≥ 0) or a Generator, not {quote(value)}.")


# Types for a method's options: the catalogue runs the attached check on what the user passes.
Fraction: TypeAlias = Annotated[float, check_fraction]
Share: TypeAlias = Annotated[float, check_share]
Count: TypeAlias = Annotated[int, check_count]
RecordedSeed: TypeAlias = Annotated[Any, check_seed]
