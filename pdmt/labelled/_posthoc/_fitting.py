"""One call of ``posthoc``: from the user's data to a fitted bound and its record."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._checks import check_fraction
from pdmt._messages import warn
from pdmt._types import Array, Bools, Floats, Ints
from pdmt.bounds._bound import Bound, Fit, NoTests
from pdmt.bounds._given import Memberships
from pdmt.labelled._containers._base import Container, Record
from pdmt.labelled._containers._open import find_source, open_container, open_values
from pdmt.labelled._inputs._call import Call
from pdmt.labelled._inputs._pvalues import PValues
from pdmt.labelled._posthoc._selections import Places
from pdmt.labelled._posthoc._sets import read_reference_family
from pdmt.labelled._raw._underflow import strength_of_zeros
from pdmt.labelled._record._origins import with_origin
from pdmt.labelled._record._store import find_origin
from pdmt.procedures._engine._options import Options, options_of_block
from pdmt.procedures._engine._sorting import sort_rows

# From this size on, `sort_rows` keeps ties in their order.
_STABLE_FROM = 1 << 10


@dataclass(frozen=True)
class Fitted:
    """A bound and the data behind it. Positions count all entries, and members only the tested ones."""

    container: Container
    places: Places
    p: Floats
    # The position of each member; None when every entry is tested.
    positions: Ints | None
    bound: Bound
    record: Record
    # The p-values as they were read, for every entry.
    read: PValues

    @cached_property
    def weakness(self) -> Floats:
        """A sort key that orders the members as p does, and also tells apart those whose p is too small for a float."""
        if self.read.neglog10 is not None:
            return -self.of_members(self.read.neglog10)
        exact = None if self.p.all() else strength_of_zeros(self.places.entries, self.read.values)
        return self.p if exact is None else np.where(self.p == 0, -np.nan_to_num(self.of_members(exact)), self.p)

    @cached_property
    def _sorted(self) -> tuple[Ints, Floats]:
        if self.p.size < _STABLE_FROM or self.weakness is not self.p:
            members = self.weakness.argsort(kind="stable")
            return members, self.p[members]
        ordered, order = sort_rows(self.p[None])
        return order[0], ordered[0]

    @property
    def by_p(self) -> Ints:
        """The members by increasing p, ties in the order of the data."""
        return self._sorted[0]

    @cached_property
    def curve_by_p(self) -> Ints:
        return self.bound.curve_by_p(*self._sorted)

    @cached_property
    def _member_at(self) -> Ints:
        return self.spread(np.arange(self.p.size), -1)

    def members(self, positions: Ints) -> tuple[Ints, Any]:
        """The members at those of the positions that are tested, and an index that picks these."""
        if self.positions is None:
            return positions, slice(None)
        members = self._member_at[positions]
        tested = members >= 0
        return members[tested], tested

    def positions_of(self, members: Ints) -> Ints:
        return members if self.positions is None else self.positions[members]

    def of_members(self, flat: Array) -> Array:
        return flat if self.positions is None else flat[self.positions]

    def spread(self, values: Array, untested: Any) -> Array:
        """A value per entry from a value per member."""
        if self.positions is None:
            return values
        flat = np.full(self.places.entries.size, untested, values.dtype)
        flat[self.positions] = values
        return flat


def fit_bound(data: Any, p: Any, method: Any, alpha: Any, where: Any, given: Options, scale: str) -> Fitted:
    _refuse_families(given)
    call, alpha = Call.of("posthoc", method, given, where=where, scale=scale), check_fraction("alpha", alpha)
    container = open_container(_snapshot(data, p))
    task = call.read(container, find_source(container, p, "posthoc"))
    tests, options = task.tests, call.options
    places, bound_options = Places(tests.entries), dict(task.options)
    positions = None if tests.pvalues.tested is None else np.flatnonzero(tests.pvalues.tested)
    if "sets" in options:
        bound_options |= _bind_reference_family(places, tests.tested, options)
    row, fit = np.zeros(0), Fit(NoTests())
    for block in tests.partition.blocks():
        family = tests.problem(alpha).family(block)
        row = family.p[0].copy()
        fit = call.method.function(replace(family, p=row[None]), **options_of_block(bound_options, block))
    for caution in dict.fromkeys(fit.cautions):
        warn(caution)
    record = call.record(
        "bound", task, alpha=alpha, n_tests=row.size, n_families=min(row.size, 1), estimates=fit.estimates
    )
    return Fitted(container, places, row, positions, fit.bound, record, tests.pvalues)


def _bind_reference_family(places: Places, tested: Bools, options: Options) -> dict[str, Any]:
    sets, max_false = read_reference_family(places, options["sets"], options["max_false"])
    kept = tested[sets.positions]
    members = (tested.cumsum() - 1)[sets.positions[kept]]
    return {"sets": Memberships(members, sets.codes[kept]), "max_false": max_false}


def _snapshot(data: Any, p: Any) -> Any:
    """Take a snapshot of the data, so that the bound does not follow the user's later changes."""
    if isinstance(data, pd.Series | pd.DataFrame):
        # From version 3, pandas copies on write.
        return data.copy(deep=int(pd.__version__.partition(".")[0]) < 3)
    if isinstance(data, xr.DataArray):
        loaded = data.copy(deep=False, data=data.to_numpy().copy())
        if data.chunks is None:
            return loaded
        # Only the lazy values can show that they are still those of their origin.
        origin = find_origin(open_values(data), None, None)
        return with_origin(loaded, origin) if origin.test and origin.state == "intact" else loaded
    name = find_source(open_container(data), p, "posthoc").name
    return data.assign({name: _snapshot(data[name], None).variable})


def _refuse_families(given: Options) -> None:
    for name in ("by", "dim"):
        if name in given:
            raise ValueError(
                f"posthoc covers one family, so it takes no {name}=. Fit it on all the tests and ask for "
                ".table(labels), or choose one family with where=."
            )
