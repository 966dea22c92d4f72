"""Where p-values came from, and what that does to the claim of a method that uses them."""

from collections import deque
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import xarray as xr

from pdmt._types import Alternative, Array
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._containers._open import open_values
from pdmt.labelled._record._checksum import checksum_of, count_in
from pdmt.labelled._record._witness import witnessed, witnessed_checksum
from pdmt.procedures._engine._claims import NEARLY_GAUSSIAN, UNIFORM_NULLS, Claim, Guarantee
from pdmt.procedures._engine._scales import ScaleName


@dataclass(frozen=True)
class Origin:
    """What a verb that makes p-values says of them. With no ``test``, nothing is known and they are assumed valid.

    The methods paragraph reads: We computed {quantity} with {test} ({references}; {contrast}; {side}; {details}).
    """

    test: str = ""
    # What the validity of each p-value needs, and how exactly it then holds.
    assumptions: tuple[str, ...] = ()
    guarantee: Guarantee = "finite-sample"
    quantity: str = "the p-values"
    # None for a test that has no side, such as F.
    alternative: Alternative | None = None
    contrast: str = ""
    details: tuple[str, ...] = ()
    references: tuple[str, ...] = ()
    scale: ScaleName = "p"
    # Whether statistics of both signs can have small p-values; None where that is not known.
    mixes_signs: bool | None = None
    # Whether each p-value takes few values, so that it is conservative and not uniform under the null.
    is_discrete: bool = False
    # Whether they are conservative under the null for another reason, as Bonferroni's combination is.
    is_conservative: bool = False
    # Whether the statistics behind them are Gaussian, as z is and t is not.
    is_gaussian: bool = False
    # Where they rest on an approximation: the level from which down they are plainly too small.
    rough_below: float = 0.0
    # Whether a feature has several tests, which then share its samples.
    has_contrasts: bool = False
    # The origins of the p-values from which these were computed.
    inputs: tuple["Origin", ...] = ()
    # Of the values as the verb left them. Lazy values have the name of their dask graph instead.
    checksum: str | None = None
    graph: str | None = None
    # What has happened to the values since. Those that are "filtered" are fewer, and may be edited too.
    state: Literal["intact", "filtered", "edited", "unchecked"] = "intact"

    def as_note(self) -> dict[str, Any]:
        """In JSON's types. Fields at their defaults are left out, because pandas copies attrs at every step."""
        note = {name: value for name, value in vars(self).items() if value != getattr(UNKNOWN, name)}
        if self.state == "unchecked":
            # The side still serves to refuse a null of another side, but no record may state it.
            note.pop("alternative", None)
        note |= {name: list(value) for name, value in note.items() if isinstance(value, tuple)}
        return note | ({"inputs": [each.as_note() for each in self.inputs]} if self.inputs else {})

    @classmethod
    def from_note(cls, note: Mapping[str, Any]) -> "Origin":
        known = {name: value for name, value in note.items() if name in vars(UNKNOWN)}
        known |= {name: tuple(value) for name, value in known.items() if isinstance(value, list)}
        return cls(**{**known, "inputs": tuple(map(cls.from_note, note.get("inputs", ())))})

    @property
    def may_be_uniform(self) -> bool:
        return not (self.is_discrete or self.is_conservative) and all(each.may_be_uniform for each in self.inputs)

    @property
    def may_be_gaussian(self) -> bool:
        if self.inputs:
            return all(each.may_be_gaussian for each in self.inputs)
        return self.is_gaussian or not self.test

    def describes(self, checksum: str | None, graph: str | None) -> bool:
        if graph is not None and graph == self.graph:
            return True
        return checksum is not None and checksum == (self.checksum or witnessed_checksum(self.graph))

    def seen_on(self, checksum: str | None, graph: str | None) -> "Origin":
        """The origin of values that may have changed: what weakens a claim stays, and what strengthens it goes."""
        bare = replace(self, checksum=None, graph=None)
        if self.describes(checksum, graph):
            return bare
        if checksum is None or self.checksum is None:
            return replace(bare, mixes_signs=self.mixes_signs or None, state="unchecked")
        is_fewer = count_in(checksum) < count_in(self.checksum)
        state: Any = "filtered" if is_fewer else "edited"
        return replace(bare, alternative=None, mixes_signs=self.mixes_signs or None, state=state)


UNKNOWN = Origin()
# A merge or a CSV file drops the origin. This list serves only to warn of that, and changes no result.
_UNGUARANTEED: deque[tuple[str, Origin]] = deque(maxlen=64)
_FEWEST_KNOWN_AGAIN = 4


def compose(claim: Claim, origins: Iterable[Origin], null: Any = None) -> Claim:
    """The claim of the whole chain: the assumptions add up, and the weaker guarantee stands."""
    if claim.rests_on == "draws":
        return claim
    for origin in origins:
        claim = claim.assuming(*origin.assumptions)
        if claim.rests_on == "valid p-values":
            claim = claim.at_most(origin.guarantee)
        if UNIFORM_NULLS in claim.assumptions and not origin.may_be_uniform:
            claim = claim.at_most("heuristic")
        if getattr(null, "_is_of_correlated_z", False) and not origin.may_be_gaussian:
            claim = claim.assuming(NEARLY_GAUSSIAN).at_most("asymptotic")
    return claim


def leave_origin(entries: Entries, origin: Origin) -> None:
    """Put the origin on a fresh column or variable, in place."""
    graph = entries.graph_name
    checksum = checksum_of(entries.values()) if graph is None else None
    entries.keep_origin(replace(origin, checksum=checksum, graph=graph).as_note())
    if origin.guarantee == "none" and checksum is not None and _are_distinctive(entries.values()):
        _UNGUARANTEED.append((checksum, origin))


def _are_distinctive(values: Array) -> bool:
    """A few round values, such as 1, 1 and 1, recur by chance."""
    return np.unique(values[values < 1][:1000]).size >= _FEWEST_KNOWN_AGAIN


def lost_origin(checksum: str) -> Origin | None:
    """The origin of the same values, if this process made them and they are not valid p-values."""
    return next((origin for known, origin in tuple(_UNGUARANTEED) if known == checksum), None)


def with_origin(p: Any, origin: Origin) -> Any:
    """A fresh Series or DataArray of p-values, with their origin."""
    if isinstance(p, xr.DataArray) and p.chunks is not None:
        p.data = witnessed(p.data)
    entries = open_values(p)
    leave_origin(entries, origin)
    p.attrs = entries.attrs
    return p


def origin_among(notes: Iterable[tuple[Hashable, Mapping[str, Any]]], entries: Entries, checksum: str | None) -> Origin:
    """Of the origins that are filed by column, that of these values. Their checksum finds it under any name."""
    key, graph = entries.key, entries.graph_name
    filed = [(name == key, Origin.from_note(note)) for name, note in notes]
    ranked = [(origin.describes(checksum, graph), is_named, -at, origin) for at, (is_named, origin) in enumerate(filed)]
    matches, is_named, _, origin = max(ranked, default=(False, False, 0, UNKNOWN))
    return origin.seen_on(checksum, graph) if matches or is_named else UNKNOWN
