"""Turning the options that refer to the user's data into arrays. An option's name says how it is read."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pdmt._messages import quote
from pdmt.labelled._inputs._arguments import read_levels, read_numbers, refuse_entries, refuse_the_pvalues
from pdmt.labelled._inputs._nulls import bind_null
from pdmt.labelled._inputs._tests import Tests
from pdmt.procedures._engine._catalogue import PER_TEST_OPTIONS, Method, Options
from pdmt.procedures._engine._family import Groups
from pdmt.procedures._engine._run import PerTest

_NUMBER_RULES: dict[str, tuple[str, Callable[[Any], Any]]] = {
    "weights": ("finite and at least 0", lambda numbers: numbers >= 0),
    "effects": (
        "finite and above 0 (expected z statistics, up to 1e4)",
        lambda numbers: (numbers > 0) & (numbers <= 1e4),
    ),
    "covariate": ("finite", np.isfinite),
}


def bind_options(entry: Method, options: Options, tests: Tests) -> dict[str, Any]:
    """The checked options of a method, ready for `run`."""
    tests.check_suits(entry, options)
    bound = dict(options)
    for name, value in options.items():
        if name in PER_TEST_OPTIONS:
            refuse_the_pvalues(tests.entries, value, name)
        if name == "null":
            bound[name] = bind_null(entry, value, tests)
        elif name == "groups" and value is not None:
            bound[name] = _read_groups(value, tests)
        elif name in _NUMBER_RULES and value is not None:
            bound[name] = _read_per_test(name, value, tests)
    return bound


def _read_per_test(name: str, value: Any, tests: Tests) -> PerTest:
    numbers = read_numbers(tests.entries, value, name)
    wording, is_valid = _NUMBER_RULES[name]
    bad = ~(np.isfinite(numbers) & is_valid(numbers)) & tests.tested
    refuse_entries(tests.entries, bad, numbers, f"{name} must be {wording} for every tested entry")
    return PerTest(numbers)


def _read_groups(value: Any, tests: Tests) -> Groups:
    levels = read_levels(tests.entries, value, "groups")
    for level in levels:
        if level.keys.hasnans:
            missing = level.keys.isna()[level.codes] & tests.tested
            refuse_entries(tests.entries, missing, level.keys[level.codes], "groups must label every tested entry")
    return Groups(
        codes=tuple(level.codes for level in levels),
        labels=tuple(level.keys.tolist() for level in levels),
        names=tuple(
            f"level {number}" if level.keys.name is None else quote(level.keys.name)
            for number, level in enumerate(levels, 1)
        ),
    )
