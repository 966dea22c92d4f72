"""Tying a ``null=`` object to the tests at hand."""

from typing import Any

import numpy as np

from pdmt._messages import listing, quote, warn
from pdmt.labelled._inputs._discrete import bind_discrete
from pdmt.labelled._inputs._positions import seems_sorted
from pdmt.labelled._inputs._tests import Tests
from pdmt.nulls._discrete._base import DiscreteNull
from pdmt.procedures._discrete._family import is_discrete
from pdmt.procedures._engine._catalogue import Method, methods_of


def bind_null(method: Method, null: Any, tests: Tests) -> Any:
    """The null as a method gets it, addressed by flat position (``Family.positions``).

    A joint null offers ``_bind(tests)``, which checks that it fits them. Every null has ``_describe()`` for the
    record. A discrete method that is given no null gets the one in the record of the p-values.
    """
    if is_discrete(method):
        return bind_discrete(method, null, tests)
    if null is None:
        return None
    if isinstance(null, DiscreteNull):
        discrete = [each.name for each in methods_of() if is_discrete(each)]
        raise ValueError(f"Method {method.name!r} cannot use the discrete null {null!r}. Use {listing(discrete, 20)}.")
    if not hasattr(null, "_bind"):
        raise ValueError(f"null must be an object from pdmt.nulls for method {method.name!r}, not {quote(null)}.")
    bound = null._bind(tests)
    if isinstance(getattr(null, "_layout", None), np.ndarray) and seems_sorted(tests):
        warn(
            "The p-values rise from each row to the next, as in a table that was sorted by p, but null is a plain "
            "array and is matched by position. Give it as a DataFrame, which is matched by label."
        )
    return bound
