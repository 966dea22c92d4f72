"""From the user's object to the content of its report."""

from collections.abc import Callable, Hashable, Iterator

from pdmt._messages import unknown_name
from pdmt._words import printable
from pdmt.labelled._containers._base import Container, Record
from pdmt.labelled._record._keys import as_name, source_names
from pdmt.labelled._record._origins import Origin
from pdmt.labelled._record._record import origins_of
from pdmt.reports._request import Request
from pdmt.reports._stored import StoredResult, column_key, in_memory, pool_names, present_records, read_whole_result
from pdmt.reports._tables._bounds import document_of_sets
from pdmt.reports._tables._cells import Document, Table
from pdmt.reports._tables._clusters import document_of_clusters
from pdmt.reports._tables._relabel import check_labels, relabelled
from pdmt.reports._tables._results import results_table
from pdmt.reports._tables._selection import document_of_selection
from pdmt.reports._tables._summary import family_table, overview_table
from pdmt.reports._text._changes import MAY_NOT_APPLY
from pdmt.reports._text._conventions import GENOME_WIDE_SOURCE, is_genome_wide
from pdmt.reports._text._footnotes import result_labels
from pdmt.reports._text._inexact import inexact_sentences
from pdmt.reports._text._origins import origin_sentences
from pdmt.reports._text._paragraph import result_sentences, software_sentence

NO_RESULT = (
    "This object has no result of pdmt: call .mt.adjust() first, and keep the result's columns under their names. "
    "merge and CSV files drop the record: copy it back with new.attrs = old.attrs. concat of different results drops "
    "it too: report each by itself, or correct the joined p-values as one family."
)
# The reports of special tables, by what their record says a row is. Results with a row per test share a table instead.
_DOCUMENT_OF_ROWS: dict[str, Callable[[Container, str, Record, Request], Document]] = {
    "sets": document_of_sets,
    "clusters": document_of_clusters,
    "selection": document_of_selection,
}


def make_document(container: Container, request: Request) -> Document:
    records = present_records(container)
    chosen = _choose(records, request.names)
    apart = [name for name in chosen if records[name]["rows"] != "tests"]
    documents = [_DOCUMENT_OF_ROWS[records[name]["rows"]](container, name, records[name], request) for name in apart]
    if of_tests := [name for name in chosen if name not in apart]:
        documents.append(_document_of_tests(container, of_tests, records, request))
    used = {name: record for each in documents for name, record in each.records.items()}
    document = Document(
        paragraphs=[paragraph for each in documents for paragraph in each.paragraphs],
        summaries=[table for each in documents for table in each.summaries],
        families=[table for each in documents for table in each.families],
        results=[table for each in documents for table in each.results],
        records=used,
        references=list(dict.fromkeys(key for record in used.values() for key in _references(record))),
        has_italic_p=request.style.is_journal,
    )
    if not request.is_workbook:
        check_labels(request.labels, document, container.table)
    return relabelled(document, request)


def _references(record: Record) -> Iterator[str]:
    def of_origin(origin: Origin) -> Iterator[str]:
        yield from origin.references
        yield from (key for each in origin.inputs for key in of_origin(each))

    yield from record["references"]
    yield from (key for origin in origins_of(record) for key in of_origin(origin))
    yield from [GENOME_WIDE_SOURCE] * is_genome_wide(record)


def _document_of_tests(
    container: Container, chosen: list[str], records: dict[str, Record], request: Request
) -> Document:
    container = in_memory(container, {each: records[each] for name in chosen for each in pool_names(records, name)})
    results = [read_whole_result(container, name, records) for name in chosen]
    groups: dict[Hashable, list[StoredResult]] = {}
    for result in results:
        groups.setdefault(_group_of(result), []).append(result)
    tables = [
        results_table(
            group,
            _title("Results", _source_words(group[0]), len(groups)),
            _shown_by_results(container, records, results, request),
            request,
        )
        for group in groups.values()
    ]
    used = {
        name: records[name]
        for first in chosen
        for name in (*_origins(records, records[first]), *pool_names(records, first))
    }
    summary = overview_table(results, request)
    return Document(_paragraphs(results, len(groups) > 1), [summary], tables, used, _families(results, request))


def _shown_by_results(
    container: Container, records: dict[str, Record], results: list[StoredResult], request: Request
) -> set[Hashable]:
    """The columns that are not to be shown as the user's own."""
    written = [column for record in records.values() if record["kind"] != "test" for column in record["columns"]]
    ours = {column_key(container, column) for column in written}
    ours |= {result.source.name for result in results if result.source is not None and not result.parts}
    for result in results:
        if result.statistics is not None:
            ours.add(result.estimate_key)
        if result.interval is not None and not (request.is_workbook and "transform" in result.options):
            ours.add(result.estimate_key)
        if result.interval is not None and not request.is_workbook:
            ours.add(as_name(result.options.get("se")))
    return ours


def _families(results: list[StoredResult], request: Request) -> list[Table]:
    tables = (
        family_table(result, _title("Families", label, len(results)), request)
        for result, label in zip(results, result_labels(results), strict=True)
    )
    return [table for table in tables if table is not None]


def _choose(records: dict[str, Record], names: list[str] | None) -> list[str]:
    """The results to report; of a pool, only its first name."""
    if not records:
        raise ValueError(NO_RESULT)
    for name in names or ():
        if not (isinstance(name, str) and name in records):
            raise unknown_name("result", name, records)
    chosen = names or [name for name, record in records.items() if record["kind"] != "test"] or list(records)
    return list(dict.fromkeys(pool_names(records, name)[0] for name in chosen))


def _group_of(result: StoredResult) -> Hashable:
    """The key by which results are grouped. Those with the same key share a table."""
    return (_source_words(result), result.scale.name, result.entries.shape, result.source is None)


def _source_words(result: StoredResult) -> str:
    return printable(
        result.name if result.record["kind"] == "test" else result.options.get("p", result.record["source"])
    )


def _title(kind: str, name: str, n_of_kind: int) -> str:
    return kind if n_of_kind == 1 else f"{kind} of {printable(name)}"


def _origins(records: dict[str, Record], record: Record) -> list[str]:
    """The records of the tests that gave a result its p-values."""
    sources = [record["options"].get("p")] if record["kind"] == "intervals" else source_names(record)
    return [name for name in sources if name in records and records[name]["kind"] == "test"]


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
            sentences = result_sentences(record, n_entries, inexact_sentences(result), names_source)
        # First, so that no level or count is read without it.
        paragraphs.append(" ".join([*[MAY_NOT_APPLY] * result.is_altered, *sentences]))
    paragraphs[-1] += " " + software_sentence([result.record for result in results])
    return paragraphs
