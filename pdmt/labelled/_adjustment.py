"""One call of ``adjust``: its checked arguments, and the way from tests to stored columns."""

from dataclasses import dataclass
from typing import Any

from pdmt._checks import check_count, check_flag, check_fraction
from pdmt._types import Array
from pdmt.labelled._containers._base import Container, Entries, Record
from pdmt.labelled._containers._pooled import PooledEntries, parts_of
from pdmt.labelled._inputs._discrete import claim_for_source
from pdmt.labelled._inputs._options import bind_options
from pdmt.labelled._inputs._pvalues import Scale, check_scale
from pdmt.labelled._inputs._tests import Tests, read_tests
from pdmt.labelled._record._record import make_record, result_name, store
from pdmt.procedures._engine._catalogue import PER_TEST_OPTIONS, Claim, Method, Options, holds, lookup
from pdmt.procedures._engine._run import Result, run
from pdmt.procedures._engine._totals import Totals


@dataclass(frozen=True)
class Adjustment:
    entry: Method
    options: Options
    claim: Claim
    alpha: float
    by: Any
    dim: Any
    where: Any
    n_tests: int | None
    scale: Scale
    adjusted: bool

    @classmethod
    def checked(
        cls,
        method: Any,
        options: Options,
        *,
        alpha: Any,
        n_tests: Any,
        scale: Any,
        adjusted: Any,
        **families: Any,
    ) -> "Adjustment":
        """Check all that can be checked without the data. ``families`` are by, dim and where."""
        entry = lookup(method)
        options = entry.checked_options(options)
        if n_tests is not None:
            n_tests = check_count("n_tests", n_tests)
            _check_takes_n_tests(entry, options)
        return cls(
            entry,
            options,
            entry.claim_with(options),
            alpha=check_fraction("alpha", alpha),
            n_tests=n_tests,
            scale=check_scale(scale),
            adjusted=check_flag("adjusted", adjusted),
            **families,
        )

    @property
    def suffixes(self) -> list[str]:
        return self.entry.suffixes(self.options, self.adjusted)

    def read(self, container: Container, entries: Entries) -> Tests:
        return read_tests(container, entries, by=self.by, dim=self.dim, where=self.where, scale=self.scale)

    def run(self, tests: Tests) -> Result:
        problem = tests.problem(self.alpha, self.n_tests, self.adjusted)
        return run(self.entry, problem, bind_options(self.entry, self.options, tests))

    def record(self, entries: Entries, totals: Totals | None) -> Record:
        """Without totals, the record's counts are None: they wait for a lazy result."""
        # The verb's own arguments are recorded where they differ from their defaults.
        arguments = {
            "where": self.where,
            "n_tests": self.n_tests,
            "scale": None if self.scale == "p" else self.scale,
        }
        options = {**self.options, **arguments}
        return make_record(
            entries,
            self.entry.name,
            self.alpha,
            claim_for_source(self.entry, self.claim, entries),
            by=self.by,
            dim=self.dim,
            options=options,
            **(dict.fromkeys(("n_tests", "n_families")) if totals is None else totals.for_record()),
        )

    def apply(self, container: Container, entries: Entries, names: list[str | None]) -> Container:
        """Adjust one column, or one pool with a name for each of its parts."""
        result = self.run(self.read(container, entries))
        outputs = outputs_by_part(entries, result.outputs)
        return store_result(container, entries, names, outputs, self.record(entries, result.totals))


def outputs_by_part(entries: Entries, outputs: dict[str, Array]) -> list[dict[str, Array]]:
    if not isinstance(entries, PooledEntries):
        return [outputs]
    split = [entries.split(flat) for flat in outputs.values()]
    return [dict(zip(outputs, pieces, strict=True)) for pieces in zip(*split, strict=True)]


def store_result(
    container: Container, entries: Entries, names: list[str | None], outputs: list[dict[str, Array]], record: Record
) -> Container:
    parts = parts_of(entries)
    full_names = [result_name(part, record["method"], given) for part, given in zip(parts, names, strict=True)]
    if isinstance(entries, PooledEntries):
        record = {**record, "options": {**record["options"], "pool": full_names}}
    for part, name, pieces in zip(parts, full_names, outputs, strict=True):
        container = store(container, part, name, {f"{name}_{suffix}": flat for suffix, flat in pieces.items()}, record)
    return container


def _check_takes_n_tests(entry: Method, options: Options) -> None:
    # Weights rescaled over the kept tests would depend on which p-values were small.
    per_test = [name for name in PER_TEST_OPTIONS if options.get(name) is not None]
    if holds(entry.estimates_from_large_p, options):
        reason = "it estimates from the large p-values"
    elif per_test:
        reason = f"it needs {per_test[0]}= for the tests that were dropped too"
    elif not holds(entry.takes_n_tests, options):
        reason = "it needs every test of the family"
    else:
        return
    raise ValueError(
        f"Method {entry.name!r} cannot take n_tests: {reason}. Supply all the p-values, or use plain 'bh' or 'holm'."
    )
