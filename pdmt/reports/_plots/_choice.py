"""Which result a plot shows."""

from typing import Any

import numpy as np

from pdmt._messages import listing, quote, unknown_name
from pdmt.labelled._containers._base import Container, Entries, Record
from pdmt.labelled._containers._open import find_source, open_container
from pdmt.labelled._inputs._pvalues import read_pvalues
from pdmt.labelled._inputs._scale_default import DEFAULT_SCALE, vouches_for_p
from pdmt.labelled._inputs._suspects import warn_of_suspects
from pdmt.procedures._engine._scales import find_scale
from pdmt.reports._stored import (
    StoredResult,
    in_memory,
    pool_names,
    present_records,
    read_result,
    read_whole_result,
    source_name,
)


def records_to_plot(container: Container) -> dict[str, Record]:
    records = present_records(container).items()
    return {name: record for name, record in records if record["rows"] == "tests" and _is_of_pvalues(record)}


def _is_of_pvalues(record: Record) -> bool:
    return record["kind"] in ("adjustment", "bound") or (record["kind"] == "intervals" and "p" in record["options"])


def result_to_plot(data: Any, p: Any, name: Any, scale: Any, whole_pool: bool) -> StoredResult:
    """A result that has its p-values, or p-values that have no result."""
    container = open_container(data)
    if p is not None and container.only is not None:
        raise TypeError(f"A {type(data).__name__} holds the p-values itself, so its plots take no p.")
    records = records_to_plot(container)
    names = _candidates(container, records, p, name)
    if not names:
        return _uncorrected(find_source(container, p), scale)
    # A correction has discoveries to show, and a bound has none.
    latest = max(reversed(names), key=lambda each: records[each]["kind"] != "bound")
    sources = {each: source_name(container, each, records[each]) for each in names}
    together = {sources.get(each) for each in (pool_names(records, latest) if whole_pool else [latest])}
    if set(sources.values()) - together:
        raise ValueError(f"There are results for several {container.noun}s: choose name= from {listing(names, 10)}.")
    container = in_memory(container, {each: records[each] for each in pool_names(records, latest)})
    if whole_pool:
        result = read_whole_result(container, latest, records)
    else:
        result = read_result(container, latest, records[latest])
    if not result.record["origins"] and result.values is None:
        raise ValueError(
            f"The result {quote(latest)} was made from the statistics {quote(result.record['source'])}, and has no "
            "p-values to plot. Draw the statistics with the plots of pandas or xarray."
        )
    if result.values is None:
        raise ValueError(
            f"A plot of {quote(latest)} needs its p-values, {quote(result.record['source'])}, which are gone or "
            "no longer p-values. Keep them beside the result."
        )
    if scale is not DEFAULT_SCALE and find_scale(scale).name != result.scale.name:
        raise ValueError(
            f"scale={quote(scale)}, but the result {quote(latest)} was made from {result.scale.noun}. Leave scale= "
            "out, or correct them again on the right scale."
        )
    return result


def _uncorrected(source: Entries, scale: Any) -> StoredResult:
    """P-values with no record, for the plots that come before a correction."""
    read = read_pvalues(source, None, find_scale(scale))
    if not vouches_for_p(scale):
        warn_of_suspects(source, read)
    values = read.values if read.tested is None else np.where(read.tested, read.values, np.nan)
    record: Record = dict.fromkeys(("alpha", "n_tests", "n_rejected", "by", "dim"))
    record["options"] = {"scale": read.scale.name}
    return StoredResult(str(source.name), record, source, source, values, ~np.isnan(values))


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
