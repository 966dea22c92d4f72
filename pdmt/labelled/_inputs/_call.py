"""The way in for every verb that runs a method on p-values.

A `Call` holds the checked arguments. Reading the data with it gives a `Task`, whose options are aligned and whose claim
is that of the whole chain. So no verb has a rule of its own to apply.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from pdmt._messages import quote
from pdmt.labelled._containers._base import Container, Entries, Record
from pdmt.labelled._containers._pooled import parts_of
from pdmt.labelled._inputs._contrasts import weakened_by_contrasts
from pdmt.labelled._inputs._options import bind_options, describe_data, describe_levels, describe_options
from pdmt.labelled._inputs._pvalues import read_origin
from pdmt.labelled._inputs._scale_default import vouches_for_p
from pdmt.labelled._inputs._selection import Choice
from pdmt.labelled._inputs._tests import Tests, read_tests
from pdmt.labelled._inputs._vetting import Verdict, Vetting, voided_by, warn_of_choices, warn_of_lost_origin
from pdmt.labelled._record._origins import Origin, compose
from pdmt.labelled._record._record import Kind, make_record
from pdmt.labelled._record._rough_tail import warn_of_rough_tail
from pdmt.procedures._engine._catalogue import Method, holds, lookup
from pdmt.procedures._engine._claims import Claim
from pdmt.procedures._engine._options import LabelsPerTest, NumberPerTest, Options
from pdmt.procedures._engine._scales import PLAIN, Scale, find_scale


@dataclass(frozen=True)
class Task:
    tests: Tests
    # Ready for the engine.
    options: dict[str, Any]
    claim: Claim
    verdict: Verdict


@dataclass(frozen=True, kw_only=True)
class Call:
    method: Method
    options: Options
    # The method's own, before the origin of the p-values is known.
    own_claim: Claim
    by: Any = None
    dim: Any = None
    where: Any = None
    n_tests: int | None = None
    scale: Scale = PLAIN
    # Whether the user has vouched for the values, so that what is merely suspect passes.
    is_vouched: bool = True
    # For a piece of lazy data: what is known of the arguments from the whole.
    carried: Mapping[str, list[Choice]] = field(default_factory=dict)

    @classmethod
    def of(cls, verb: str, method: Any, options: Options, *, scale: Any = "p", **arguments: Any) -> Self:
        """Check all that can be checked without the data."""
        chosen = lookup(method, verb)
        options = chosen.checked_options(options)
        found = find_scale(scale)
        chosen = found.adapt(chosen, options)
        claim = chosen.claim_with(options)
        is_vouched = vouches_for_p(scale)
        return cls(method=chosen, options=options, own_claim=claim, scale=found, is_vouched=is_vouched, **arguments)

    @cached_property
    def vetting(self) -> Vetting:
        per_test = [
            name for name, kind in self.method.aligned.items() if isinstance(kind, NumberPerTest | LabelsPerTest)
        ]
        given = {"where": self.where, "by": self.by, **{name: self.options[name] for name in per_test}}
        return Vetting(self.scale, given, self.is_vouched, counts_all=self.n_tests is not None, carried=self.carried)

    def read(self, container: Container, entries: Entries) -> Task:
        task = self.task_on(self.read_tests(container, entries))
        if not self.is_vouched and task.claim.rests_on == "valid p-values":
            warn_of_lost_origin(task.tests)
        if not self.vetting.of_names(entries, task.tests.pvalues.origins):
            self.vetting.of_values(task.tests, bool(task.verdict))
        return task

    def read_tests(self, container: Container, entries: Entries, is_piece: bool = False) -> Tests:
        """Read the tests. ``is_piece`` marks a chunk of lazy data, to which the origin's checksum does not apply."""
        families = {"by": self.by, "dim": self.dim, "where": self.where}
        return read_tests(container, entries, **families, scale=self.scale, is_piece=is_piece)

    def vet_lazy(self, entries: Entries) -> bool:
        """Give the warnings that need no values. Returns whether there were any."""
        warn_of_choices(chosen := self.vetting.own_results(entries, None))
        origins = tuple(read_origin(part, self.scale) for part in parts_of(entries))
        return self.vetting.of_names(entries, origins) or bool(chosen)

    def task_on(self, tests: Tests, vets_choices: bool = True, is_quiet: bool = False) -> Task:
        """Make the task for tests that another call with the same arguments has read."""
        if tests.pvalues.censored and holds(self.method.estimates_from_large_p, self.options):
            raise ValueError(
                f"Method {quote(self.method.name)} estimates from the large p-values, but the {tests.entries.title} "
                f"gives only bounds for some: {tests.pvalues.censored}. Supply the values, or use a method such as "
                "'bh'."
            )
        options = bind_options(self.method, self.options, tests)
        verdict = self.vetting.chosen_from_p(tests, options) if vets_choices else Verdict()
        if not is_quiet:
            verdict.warn()
        return Task(tests, options, voided_by(verdict.sure, self._chain(tests.entries, tests.pvalues.origins)), verdict)

    def _chain(self, entries: Entries, origins: tuple[Origin, ...]) -> Claim:
        claim = compose(self.own_claim, origins, self.options.get("null"))
        return weakened_by_contrasts(claim, origins, entries, by=self.by, dim=self.dim, where=self.where)

    def record(self, kind: Kind, task: Task, further_options: Options | None = None, **fields: Any) -> Record:
        """Make the record. ``fields`` are the level, the counts and the estimates, as `make_record` takes them."""
        read = task.tests.pvalues
        entries, checksum = task.tests.entries, read.checksums[0]
        return self._record(
            kind, entries, task.claim, read.origins, further_options, source_checksum=checksum, **fields
        )

    def lazy_record(
        self, kind: Kind, entries: Entries, checksums: list[str] | None, further_options: Options, **fields: Any
    ) -> Record:
        """Make a record whose counts are None until the data are computed. ``checksums`` are of the whole columns."""
        parts = enumerate(parts_of(entries))
        origins = tuple(read_origin(part, self.scale, None, checksums[at] if checksums else None) for at, part in parts)
        claim = voided_by(self.vetting.own_results(entries, checksums), self._chain(entries, origins))
        return self._record(kind, entries, claim, origins, further_options, n_tests=None, n_families=None, **fields)

    def _record(
        self,
        kind: Kind,
        entries: Entries,
        claim: Claim,
        origins: tuple[Origin, ...],
        further_options: Options | None,
        **fields: Any,
    ) -> Record:
        # The verb's own arguments are recorded where they differ from their defaults.
        options = {
            **describe_options(self.method, self.options, entries),
            "where": describe_data(entries, self.where),
            **(further_options or {}),
            "scale": None if self.scale.name == PLAIN.name else self.scale.name,
        }
        if claim.rests_on != "valid p-values":
            origins = tuple(replace(each, rough_below=0.0) for each in origins)
        record = make_record(
            kind,
            entries,
            self.method.name,
            claim,
            origins,
            title=self.method.phrase,
            by=describe_levels(entries, self.by),
            dim=self.dim,
            options=options,
            **fields,
        )
        # Intervals take no scale=, with which to accept the approximation.
        if not self.is_vouched or kind == "intervals":
            warn_of_rough_tail(record, self._family_size(entries) if record["n_tests"] is None else None)
        return record

    def _family_size(self, entries: Entries) -> int:
        """The most tests in a family of lazy data, as far as their shape tells."""
        n_families = math.prod(entries.shape[axis] for axis in entries.outer_axes(self.dim))
        return self.n_tests or entries.size // max(n_families, 1)
