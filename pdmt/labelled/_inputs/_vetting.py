"""Looking over the input of one call, for the warnings and for what voids its claim."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._messages import quote, warn
from pdmt._types import Array, Floats
from pdmt.labelled._containers._base import ORIGIN_ATTR, Entries, Record
from pdmt.labelled._containers._pooled import parts_of
from pdmt.labelled._inputs._arguments import split_levels
from pdmt.labelled._inputs._effects import find_filtered_effect, observed_effects
from pdmt.labelled._inputs._glance import Glance, thinned
from pdmt.labelled._inputs._mirrors import warn_of_mirror
from pdmt.labelled._inputs._selection import Choice, follows_effect, looks_filtered, paired_with_p, signs_of_lost_rows
from pdmt.labelled._inputs._slips import warn_of_family_spellings, warn_of_repeats
from pdmt.labelled._inputs._suspects import VOUCH, warn_of_name, warn_of_values
from pdmt.labelled._inputs._tests import Tests
from pdmt.labelled._record._origins import Origin, lost_origin
from pdmt.labelled._record._record import rate_of
from pdmt.procedures._engine._claims import Claim
from pdmt.procedures._engine._family import Groups
from pdmt.procedures._engine._options import PerTest
from pdmt.procedures._engine._scales import Scale

# A longer list holds a value for each test.
_MOST_LEVELS = 20
_NOT_CHOSEN = "was not chosen from the p-values"
_COUNT_ALL = "Use all the tests, or give adjust their number as n_tests=."


@dataclass(frozen=True)
class Vetting:
    scale: Scale
    # By argument: where, by, and the options with a value per test.
    given: dict[str, Any]
    is_vouched: bool
    # Whether n_tests counts the tests that were left out.
    counts_all: bool
    # For a piece of lazy data: what `to_carry` gave for the whole.
    carried: Mapping[str, list[Choice]]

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
            self.of_glance(glance, signs_of_lost_rows(tests), is_selected, tests)

    def of_glance(
        self, glance: Glance, lost_rows: Iterable[bool] = (), is_selected: bool = False, tests: Tests | None = None
    ) -> None:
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
        elif tests is not None and (effect := find_filtered_effect(tests)) is not None:
            warn(
                f"No {quote(effect.name)} is nearer to 0 than about {np.nanmin(np.abs(effect.sample)):.2g}, as if the "
                f"small effects were dropped. That favours small p-values, and voids the guarantee. {_COUNT_ALL} "
                f"{VOUCH}"
            )

    def choices(self, entries: Entries) -> Iterator[Choice]:
        for argument, value in self.given.items():
            if argument in self.carried:
                yield from self.carried[argument]
            elif value is not None and not (argument == "where" and self.counts_all):
                has_levels = isinstance(value, list | tuple) and len(value) <= _MOST_LEVELS
                levels = split_levels(entries, value) if has_levels else [value]
                yield from (Choice.of(argument, level, entries) for level in levels)

    def to_carry(self, entries: Entries) -> dict[str, list[Choice]]:
        """The pieces of lazy data get an argument that is no column without its name, so this goes with them."""
        choices = list(self.choices(entries))
        apart = {choice.argument for choice in choices if not choice.is_given_by_name}
        return {argument: [choice for choice in choices if choice.argument == argument] for argument in apart}

    def own_results(self, entries: Entries, checksums: list[str] | None) -> list[str]:
        """The arguments that are results of pdmt for these p-values."""
        return [choice.argument for choice in self.choices(entries) if choice.is_own_result(checksums)]

    def chosen_from_p(self, tests: Tests, options: dict[str, Any]) -> "Verdict":
        def pairs(argument: str) -> list[Floats]:
            return [paired_with_p(argument, numbers, tests) for numbers in _numbers(argument, tests, options)]

        choices = list(self.choices(tests.entries))
        if not choices:
            return Verdict()
        verdict = self.judge(choices, tests.pvalues.checksums, pairs)
        return verdict if verdict.sure else self._chosen_from_effects(choices, tests, options) or verdict

    def _chosen_from_effects(self, choices: list[Choice], tests: Tests, options: dict[str, Any]) -> "Verdict":
        counts = ~np.isnan(thinned(tests.pvalues.p))
        for effect in observed_effects(tests):
            for choice in choices:
                if choice.argument == "by" and not choice.is_named_as_effect:
                    continue  # Families such as doses often have effects that do not overlap.
                argument = choice.argument
                used = counts if argument == "where" else thinned(tests.tested)
                samples = (thinned(each)[used].astype(float) for each in _numbers(argument, tests, options))
                if any(follows_effect(choice, effect.sample[used], levels) for levels in samples):
                    return Verdict((argument,)) if effect.is_ours else Verdict((), (argument,) * (not self.is_vouched))
        return Verdict()

    def judge(self, choices: list[Choice], checksums: list[str], pairs: Callable[[str], list[Floats]]) -> "Verdict":
        """``pairs`` gives, for an argument, each of its levels `paired_with_p`."""
        sure, suspected = [choice.argument for choice in choices if choice.is_own_result(checksums)], []
        for choice in choices:
            for p, levels in [] if choice.argument in sure else pairs(choice.argument):
                follows = choice.follows_p(p, levels, checksums)
                sure += [choice.argument] * (follows == "surely")
                suspected += [choice.argument] * (follows == "perhaps" and not self.is_vouched)
        return Verdict(tuple(sure), tuple(suspected))


@dataclass(frozen=True)
class Verdict:
    """The arguments that were chosen from the p-values, and those that may have been."""

    sure: tuple[str, ...] = ()
    suspected: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.sure or self.suspected)

    def warn(self) -> None:
        warn_of_choices(self.sure)
        for argument in () if self.sure else self.suspected[:1]:
            warn(
                f"{argument}= follows the order of the p-values, or of their effects. If it was chosen from them, no "
                f"error rate is guaranteed. {_way_out(argument)} If it was fixed in advance, say so with scale='p'."
            )


def warn_of_lost_origin(tests: Tests) -> None:
    for origin, checksum in zip(tests.pvalues.origins, tests.pvalues.checksums, strict=True):
        if not origin.test and (lost := lost_origin(checksum)) is not None:
            warn(
                f"The {tests.entries.title} holds {lost.quantity} of {lost.test} that pdmt computed earlier, but a "
                "merge, an assignment or a file has dropped their record. They are now taken for valid p-values, "
                f"which they are not: no error rate is guaranteed. Correct them before merging. {VOUCH}"
            )
            return


def _numbers(argument: str, tests: Tests, options: dict[str, Any]) -> list[Array]:
    """The argument as it was read."""
    read = {"where": tests.pvalues.tested, "by": tests.partition.labels}.get(argument, options.get(argument))
    if isinstance(read, Groups):
        return list(read.codes)
    return [] if read is None else [read.values if isinstance(read, PerTest) else read]


def _way_out(argument: str) -> str:
    return _COUNT_ALL if argument == "where" else "Choose it without seeing them."


def warn_of_choices(arguments: Sequence[str]) -> None:
    for argument in dict.fromkeys(arguments):
        warn(
            f"{argument}= was computed from these p-values, or from their effects, so no error rate is guaranteed. "
            f"{_way_out(argument)}"
        )


def voided_by(arguments: Sequence[str], claim: Claim) -> Claim:
    broken = [f"that {argument}= {_NOT_CHOSEN}, which it was" for argument in arguments]
    return claim.assuming(*broken).at_most("none") if arguments else claim


def restated(record: Record, chosen: Sequence[str] = (), doubtful: Sequence[str] = ()) -> dict[str, Any]:
    """The claim of a lazy result. Until its values are seen, it assumes that the doubtful were fixed in advance."""
    settled = [each for each in record["assumptions"] if not each.endswith(_NOT_CHOSEN)]
    claim = voided_by(chosen, Claim(rate_of(record), settled, record["guarantee"]))
    claim = claim.assuming(*(f"that {argument}= {_NOT_CHOSEN}" for argument in doubtful))
    return {**claim.stated(), "assumptions": claim.assumptions}


def may_be_screened(where: Any) -> bool:
    """Whether the mask comes from a result of pdmt. In older versions of xarray, a comparison keeps only the name."""
    if not isinstance(where, pd.Series | xr.DataArray):
        return False
    is_ours = {"mt", ORIGIN_ATTR} & where.attrs.keys() or str(where.name).endswith(("_adj", "_reject"))
    return bool(is_ours) and not where.all()


def warn_of_screening(where: Any, p: Callable[[], Floats]) -> None:
    """Warn if ``where`` of a test of raw data is an earlier result, which keeps only features with small p-values."""
    if may_be_screened(where):
        warn_if_only_hits(p().ravel())


def warn_if_only_hits(computed: Floats) -> None:
    if looks_filtered(thinned(computed[~np.isnan(computed)]), [True]):
        warn(
            "where= comes from a result of pdmt, and keeps only features with small p-values. If that result is of "
            "these samples, no correction will guarantee anything: test all the features. If it is of other "
            "samples, say so by passing the mask as a plain array."
        )
