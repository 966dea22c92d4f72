"""Which result a plot shows, and how its legend names it."""

from typing import Any

from pdmt._messages import listing, quote, unknown_name
from pdmt.labelled._containers._base import Container, Record
from pdmt.labelled._containers._open import find_source, open_container
from pdmt.labelled._inputs._arguments import name_of
from pdmt.reports._plots._canvas import literal
from pdmt.reports._stored import (
    StoredResult,
    in_memory,
    pool_names,
    present_records,
    read_result,
    read_uncorrected,
    read_whole_result,
    source_name,
)
from pdmt.reports._text._paragraph import has_families


def result_to_plot(data: Any, p: Any, name: Any, whole_pool: bool) -> StoredResult:
    """A result that has its p-values, or p-values that have no result."""
    container = open_container(data)
    if p is not None and container.only is not None:
        raise TypeError(f"A {type(data).__name__} holds the p-values itself, so its plots take no p.")
    records = {
        each: record
        for each, record in present_records(container).items()
        if record["kind"] != "test" and record["rows"] == "tests"
    }
    names = _candidates(container, records, p, name)
    if not names:
        return read_uncorrected(find_source(container, p))
    # A correction has discoveries to show, and a bound has none.
    latest = max(reversed(names), key=lambda each: records[each]["kind"] == "adjustment")
    sources = {each: source_name(container, each, records[each]) for each in names}
    together = {sources.get(each) for each in (pool_names(records, latest) if whole_pool else [latest])}
    if set(sources.values()) - together:
        raise ValueError(f"There are results for several {container.noun}s: choose name= from {listing(names, 10)}.")
    container = in_memory(container, {each: records[each] for each in pool_names(records, latest)})
    if whole_pool:
        result = read_whole_result(container, latest, records)
    else:
        result = read_result(container, latest, records[latest])
    if result.values is None:
        raise ValueError(
            f"A plot of {quote(latest)} needs its p-values, {quote(result.record['source'])}, which are gone or "
            "no longer p-values. Keep them beside the result."
        )
    return result


def _candidates(container: Container, records: dict[str, Record], p: Any, name: Any) -> list[str]:
    if name is not None and not (isinstance(name, str) and name in records):
        raise unknown_name("result", name, records)
    names = list(records) if name is None else [name]
    if p is None:
        return names
    column = find_source(container, p).name
    names = [each for each in names if source_name(container, each, records[each]) == column]
    if name is not None and not names:
        raise ValueError(f"The result {quote(name)} is not one of p={quote(p)}. Give only one of the two.")
    return names


def axis_label(result: StoredResult, argument: Any, unnamed: str) -> str:
    name = name_of(result.entries, argument)
    return unnamed if name is None else literal(name)


def promise(result: StoredResult) -> str:
    """Such as "bh, FDR ≤ 0.05"."""
    record, alpha = result.record, f"{result.record['alpha']:g}"
    if record["method"] == "none":
        return f"uncorrected p ≤ {alpha}"
    if record["guarantee"] == "none" or record["error_rate"] == "none":
        return f"{literal(record['method'])}, no guarantee"
    scope = " per family" if has_families(record) else ""
    caveat = "" if record["guarantee"] == "finite-sample" else f", {record['guarantee']}"
    return literal(f"{record['method']}, {record['error_rate']} ≤ {alpha}{scope}{caveat}")


def discoveries_label(result: StoredResult, n_shown: int) -> str:
    total = result.record["n_rejected"]
    count = f"{n_shown:,}" if total in (None, n_shown) else f"{n_shown:,} of {total:,}"
    return f"{count} {'discovery' if count == '1' else 'discoveries'} ({promise(result)})"
