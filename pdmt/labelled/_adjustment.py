"""One call of ``adjust``: its checked arguments, and the way from tests to stored columns."""

from dataclasses import dataclass
from typing import Any

from pdmt._checks import check_count, check_flag, check_fraction
from pdmt._types import Array
from pdmt.labelled._containers._base import Container, Entries, Record
from pdmt.labelled._containers._pooled import PooledEntries, parts_of
from pdmt.labelled._inputs._call import Call, Task
from pdmt.labelled._record._store import NewColumn, result_name, store
from pdmt.procedures._engine._catalogue import holds
from pdmt.procedures._engine._family import ADJUSTED, ResultColumn
from pdmt.procedures._engine._options import Options
from pdmt.procedures._engine._run import Result, run


@dataclass(frozen=True, kw_only=True)
class Adjustment(Call):
    alpha: float
    adjusted: bool

    @classmethod
    def checked(
        cls, method: Any, options: Options, *, alpha: Any, n_tests: Any, adjusted: Any, **arguments: Any
    ) -> "Adjustment":
        """Check the arguments of a call. ``arguments`` holds by, dim, where and scale."""
        adjustment = cls.of(
            "adjust",
            method,
            options,
            alpha=check_fraction("alpha", alpha),
            n_tests=None if n_tests is None else check_count("n_tests", n_tests),
            adjusted=check_flag("adjusted", adjusted),
            **arguments,
        )
        if n_tests is not None:
            adjustment._check_takes_n_tests()
        return adjustment

    def _check_takes_n_tests(self) -> None:
        method, options = self.method, self.options
        if holds(method.estimates_from_large_p, options):
            reason = "it estimates from the large p-values"
        elif aligned := method.aligned_among(options):
            # Weights rescaled over the kept tests would depend on which p-values were small.
            reason = f"it needs {aligned[0]}= for the tests that were dropped too"
        elif not holds(method.takes_n_tests, options):
            reason = "it needs every test of the family"
        else:
            return
        raise ValueError(
            f"Method {method.name!r} cannot take n_tests: {reason}. Supply all the p-values, or use plain 'bh' or "
            "'holm'."
        )

    @property
    def columns(self) -> list[ResultColumn]:
        return self.method.result_columns(self.options, self.adjusted)

    def run(self, task: Task) -> Result:
        return run(self.method, task.tests.problem(self.alpha, self.n_tests, self.adjusted), task.options)

    def record_without_counts(self, entries: Entries, checksums: list[str] | None = None) -> Record:
        return self.lazy_record("adjustment", entries, checksums, {"n_tests": self.n_tests}, alpha=self.alpha)

    def apply(self, container: Container, entries: Entries, names: list[str | None]) -> Container:
        """Adjust one column, or one pool with a name for each of its parts."""
        task = self.read(container, entries)
        result = self.run(task)
        counts = result.totals.for_record()
        record = self.record("adjustment", task, {"n_tests": self.n_tests}, alpha=self.alpha, **counts)
        records = [{**record, "checksum": {"source": checksum}} for checksum in task.tests.pvalues.checksums]
        return self.store(container, entries, names, outputs_by_part(entries, result.outputs), records)

    def store(
        self,
        container: Container,
        entries: Entries,
        names: list[str | None],
        outputs: list[dict[str, Array]],
        records: list[Record],
    ) -> Container:
        """Store the result and its record. Each list has an item for each part of a pool."""
        parts = parts_of(entries)
        full_names = [result_name(part, self.method.name, given) for part, given in zip(parts, names, strict=True)]
        for part, name, arrays, record in zip(parts, full_names, outputs, records, strict=True):
            if isinstance(entries, PooledEntries):
                record = {**record, "options": {**record["options"], "pool": full_names}}
            columns = {
                f"{name}_{column.suffix}": NewColumn(arrays[column.suffix], self._meaning(column))
                for column in self.columns
            }
            container = store(container, part, name, columns, record)
        return container

    def _meaning(self, column: ResultColumn) -> str:
        return self.scale.prefix + column.meaning if column is ADJUSTED else column.meaning


def outputs_by_part(entries: Entries, outputs: dict[str, Array]) -> list[dict[str, Array]]:
    if not isinstance(entries, PooledEntries):
        return [outputs]
    split = [entries.split(flat) for flat in outputs.values()]
    return [dict(zip(outputs, pieces, strict=True)) for pieces in zip(*split, strict=True)]
