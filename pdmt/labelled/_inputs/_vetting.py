"""Looking over the input of one call, for the warnings and for what voids its claim."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._messages import warn
from pdmt._types import Array, Floats
from pdmt.labelled._containers._base import ORIGIN_ATTR, Entries
from pdmt.labelled._containers._pooled import parts_of
from pdmt.labelled._inputs._arguments import split_levels
from pdmt.labelled._inputs._glance import Glance, thinned
from pdmt.labelled._inputs._mirrors import warn_of_mirror
from pdmt.labelled._inputs._selection import Choice, looks_filtered, signs_of_lost_rows
from pdmt.labelled._inputs._slips import warn_of_family_spellings, warn_of_repeats
from pdmt.labelled._inputs._suspects import VOUCH, warn_of_name, warn_of_values
from pdmt.labelled._inputs._tests import Tests
from pdmt.labelled._record._origins import Origin
from pdmt.procedures._engine._claims import Claim
from pdmt.procedures._engine._family import Groups
from pdmt.procedures._engine._options import PerTest
from pdmt.procedures._engine._scales import Scale

# A longer list holds a value for each test.
_MOST_LEVELS = 20
_COUNT_ALL = "Use all the tests, or give adjust their number as n_tests=."


@dataclass(frozen=True)
class Vetting:
    scale: Scale
    # By argument: where, by, and the options with a value per test.
    given: dict[str, Any]
    is_vouched: bool
    # Whether n_tests counts the tests that were left out.
    counts_all: bool

    def of_names(self, entries: Entries, origins: tuple[Origin, ...]) -> bool:
        """Give the warnings that need only names, and no values. Returns whether it warned."""
        pairs = zip(parts_of(entries), origins, strict=True)
        return not self.is_vouched and sum(warn_of_name(part, self.scale, origin) for part, origin in pairs) > 0

    def of_values(self, tests: Tests, is_selected: bool) -> None:
        """Give the warnings that need the values. ``is_selected`` marks a call that was warned of selection already."""
        warn_of_family_spellings(tests.keys)
        if not (self.is_vouched or warn_of_mirror(tests)):
            warn_of_repeats(tests)
            glance = Glance.at(tests.entries, tests.pvalues, len(tests.partition.outer))
            self.of_glance(glance, signs_of_lost_rows(tests), is_selected)

    def of_glance(self, glance: Glance, lost_rows: Iterable[bool] = (), is_selected: bool = False) -> None:
        if self.is_vouched:
            return
        warn_of_values(glance, self.scale)
        if self.counts_all or is_selected or self.scale.name not in ("p", "neglog10"):
            return
        if looks_filtered(p := self.scale.to_p(glance.sample), lost_rows):
            warn(
                f"The {glance.title} has only small p-values, up to about {p.max():.2g}, as if the others were "
                f"dropped. A correction of the hits alone guarantees nothing. {_COUNT_ALL} {VOUCH}"
            )

    def _choices(self, entries: Entries) -> Iterator[Choice]:
        for argument, value in self.given.items():
            if value is not None and not (argument == "where" and self.counts_all):
                has_levels = isinstance(value, list | tuple) and len(value) <= _MOST_LEVELS
                levels = split_levels(entries, value) if has_levels else [value]
                yield from (Choice(argument, level) for level in levels)

    def own_results(self, entries: Entries, checksums: list[str] | None) -> list[str]:
        """The arguments that are results of pdmt for these p-values."""
        return [choice.argument for choice in self._choices(entries) if choice.is_own_result(entries, checksums)]

    def chosen_from_p(self, tests: Tests, options: dict[str, Any]) -> tuple[list[str], bool]:
        """The arguments that were surely chosen from the p-values, and whether any is suspected. It warns of both."""
        choices = list(self._choices(tests.entries))
        sure = self.own_results(tests.entries, tests.pvalues.checksums) if choices else []
        suspected = []
        for choice in choices:
            for numbers in [] if choice.argument in sure else _numbers(choice.argument, tests, options):
                verdict = choice.follows_p(tests, numbers)
                sure += [choice.argument] * (verdict == "surely")
                suspected += [choice.argument] * (verdict == "perhaps" and not self.is_vouched)
        warn_of_choices(sure)
        for argument in [] if sure else suspected[:1]:
            warn(
                f"{argument}= follows the order of the p-values. If it was chosen from them, no error rate is "
                f"guaranteed. {_way_out(argument)} If it was fixed in advance, say so with scale='p'."
            )
        return sure, bool(sure or suspected)


def _numbers(argument: str, tests: Tests, options: dict[str, Any]) -> list[Array]:
    """The argument as it was read."""
    read = {"where": tests.pvalues.tested, "by": tests.partition.labels}.get(argument, options.get(argument))
    if isinstance(read, Groups):
        return list(read.codes)
    return [] if read is None else [read.values if isinstance(read, PerTest) else read]


def _way_out(argument: str) -> str:
    return _COUNT_ALL if argument == "where" else "Choose it without seeing them."


def warn_of_choices(arguments: list[str]) -> None:
    for argument in dict.fromkeys(arguments):
        warn(f"{argument}= was computed from these p-values, so no error rate is guaranteed. {_way_out(argument)}")


def voided_by(arguments: list[str], claim: Claim) -> Claim:
    broken = [f"that {argument}= was not chosen from the p-values, which it was" for argument in arguments]
    return claim.assuming(*broken).at_most("none") if arguments else claim


def warn_of_screening(where: Any, p: Callable[[], Floats]) -> None:
    """Warn if ``where`` of a test of raw data is an earlier result, which keeps only features with small p-values."""
    if not (isinstance(where, pd.Series | xr.DataArray) and {"mt", ORIGIN_ATTR} & where.attrs.keys()) or where.all():
        return
    computed = p().ravel()
    if looks_filtered(thinned(computed[~np.isnan(computed)]), [True]):
        warn(
            "where= comes from a result of pdmt, and keeps only features with small p-values. If that result is of "
            "these samples, no correction will guarantee anything: test all the features. If it is of other "
            "samples, say so by passing the mask as a plain array."
        )
