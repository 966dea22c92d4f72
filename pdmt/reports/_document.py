"""From the user's object to the content of its report."""

from collections.abc import Hashable
from typing import Any

from pdmt._messages import unknown_name
from pdmt._words import printable
from pdmt.labelled._containers._base import Container, Record
from pdmt.labelled._inputs._text import Reading, read_cells
from pdmt.labelled._record._keys import source_names
from pdmt.labelled._record._record import origins_of
from pdmt.reports._stored import StoredResult, column_key, in_memory, pool_names, present_records, read_whole_result
from pdmt.reports._tables._bounds import bounds_table, was_edited
from pdmt.reports._tables._cells import Document
from pdmt.reports._tables._results import results_table
from pdmt.reports._tables._summary import family_table, overview_table
from pdmt.reports._text._origins import origin_sentences
from pdmt.reports._text._paragraph import result_sentences, software_sentence

_MAY_NOT_APPLY = "The values were changed after this was recorded, so the record may not apply to them."
NO_RESULT = (
    "This object has no result of pdmt: call .mt.adjust() first, and keep the result's columns under their names. "
    "merge and CSV files drop the record: copy it back with new.attrs = old.attrs."
)


def make_document(
    container: Container, names: list[Any] | None, columns: list[Any] | None, max_rows: int | None
) -> Document:
    records = present_records(container)
    chosen = _choose(records, names)
    of_sets = [name for name in chosen if records[name]["rows"] == "sets"]
    documents = [_document_of_sets(container, name, records[name], columns, max_rows) for name in of_sets]
    if of_tests := [name for name in chosen if name not in of_sets]:
        documents.append(_document_of_tests(container, of_tests, records, columns, max_rows))
    return Document(
        [paragraph for each in documents for paragraph in each.paragraphs],
        [table for each in documents for table in each.summaries],
        [table for each in documents for table in each.results],
        {name: record for each in documents for name, record in each.records.items()},
    )


def _document_of_tests(
    container: Container, chosen: list[str], records: dict[str, Record], columns: list[Any] | None, max_rows: int | None
) -> Document:
    container = in_memory(container, {each: records[each] for name in chosen for each in pool_names(records, name)})
    results = [read_whole_result(container, name, records) for name in chosen]
    corrections = [result for result in results if result.record["kind"] != "test"]
    groups: dict[Hashable, list[StoredResult]] = {}
    for result in results:
        groups.setdefault(_group_of(result), []).append(result)
    written = [column for record in records.values() if record["kind"] != "test" for column in record["columns"]]
    ours = {column_key(container, column) for column in written}
    ours |= {result.source.name for result in results if result.source is not None and not result.parts}
    tables = [
        results_table(group, _title("Results", _source_words(group[0]), len(groups)), ours, columns, max_rows)
        for group in groups.values()
    ]
    families = [family_table(each, _title("Families", each.name, len(results)), max_rows) for each in corrections]
    summaries = [overview_table(results), *filter(None, families)]
    used = {
        name: records[name]
        for first in chosen
        for name in (*_origins(records, records[first]), *pool_names(records, first))
    }
    return Document(_paragraphs(results, len(groups) > 1), summaries, tables, used)


def _choose(records: dict[str, Record], names: list[Any] | None) -> list[str]:
    """The results to report; of a pool, only its first name."""
    if not records:
        raise ValueError(NO_RESULT)
    for name in names or ():
        if not (isinstance(name, str) and name in records):
            raise unknown_name("result", name, records)
    chosen = names or [name for name, record in records.items() if record["kind"] != "test"] or list(records)
    return list(dict.fromkeys(pool_names(records, name)[0] for name in chosen))


def _group_of(result: StoredResult) -> Hashable:
    """Results that agree in this share a table."""
    return (_source_words(result), result.scale.name, result.entries.shape, result.source is None)


def _source_words(result: StoredResult) -> str:
    return printable(result.name if result.record["kind"] == "test" else result.record["source"])


def _title(kind: str, name: str, n_of_kind: int) -> str:
    return kind if n_of_kind == 1 else f"{kind} of {printable(name)}"


def _origins(records: dict[str, Record], record: Record) -> list[str]:
    """The records of the tests that gave a result its p-values."""
    return [name for name in source_names(record) if name in records and records[name]["kind"] == "test"]


def _paragraphs(results: list[StoredResult], names_source: bool) -> list[str]:
    paragraphs = []
    for result in results:
        record = result.record
        if record["kind"] == "test":
            sentences = [*origin_sentences(origins_of(record)), "The p-values are not corrected for multiple testing."]
        else:
            # The lost parts of a pool take their number of entries with them.
            is_whole = not result.parts or len(result.parts) == len(record["source"])
            n_entries = result.n_entries if is_whole else None
            sentences = result_sentences(record, n_entries, _has_inequalities(result), names_source)
        if result.change in ("changed", "added"):
            sentences.append(_MAY_NOT_APPLY)
        paragraphs.append(" ".join(sentences))
    paragraphs[-1] += " " + software_sentence([result.record for result in results])
    return paragraphs


def _has_inequalities(result: StoredResult) -> bool:
    if result.source is None or (raw := result.source.values()).dtype.kind in "fiu":
        return False
    return bool((read_cells(raw[result.tested], not result.scale.is_reversed).readings != Reading.EXACT).any())


def _document_of_sets(
    container: Container, name: str, record: Record, columns: list[Any] | None, max_rows: int | None
) -> Document:
    warning = [_MAY_NOT_APPLY] * was_edited(container, record)
    paragraph = " ".join([*result_sentences(record, n_entries=None), *warning, software_sentence([record])])
    return Document([paragraph], [], [bounds_table(container, record, columns, max_rows)], {name: record})
