"""The rows of a forest plot: which intervals it shows, what they are called, and what may be said of them."""

from typing import Any, NamedTuple

import numpy as np

from pdmt._messages import counted, quote, unknown_name
from pdmt._types import Ints
from pdmt.labelled._containers._open import open_container
from pdmt.reports._plots._canvas import literal
from pdmt.reports._plots._legends import caveat, is_edited, short_name
from pdmt.reports._plots._naming import Names
from pdmt.reports._stored import StoredResult, in_memory, present_records, read_result
from pdmt.reports._tables._cells import Column
from pdmt.reports._tables._labels import place_columns
from pdmt.reports._text._intervals import interval_words
from pdmt.reports._text._paragraph import has_families

_MOST_ROWS = 100


class Rows(NamedTuple):
    # The entries, from the top down, and the line of each.
    positions: Ints
    lines: Ints
    # The text of each line. Those that have no entry head a group.
    texts: list[str]
    # What all the rows have in common, such as their one contrast.
    common: str


def intervals_to_plot(data: Any, name: Any) -> StoredResult:
    container = open_container(data)
    records = {each: record for each, record in present_records(container).items() if record["kind"] == "intervals"}
    if not records:
        raise ValueError("forest() draws confidence intervals, and there are none. Call .mt.intervals() first.")
    if name is not None and not (isinstance(name, str) and name in records):
        raise unknown_name("result", name, records)
    name = name or list(records)[-1]
    result = read_result(in_memory(container, {name: records[name]}), name, records[name])
    assert result.interval is not None
    if result.entries.size and np.isnan(result.interval.estimate).all() and not np.isnan(result.interval.low).all():
        raise ValueError(f"A forest plot of {quote(name)} needs its estimates, which are gone. Keep them beside it.")
    return result


def read_rows(result: StoredResult, label: Any) -> Rows:
    assert result.interval is not None
    is_selective = result.record["rate"]["name"] == "FCR"
    positions = np.flatnonzero(~np.isnan(result.interval.low) | (not is_selective))
    if not 0 < positions.size <= _MOST_ROWS:
        raise ValueError(
            f"A forest plot shows from 1 to {_MOST_ROWS} intervals, and there are {positions.size:,}."
            + " Select rows first, as with .head(20)." * bool(positions.size)
        )
    if label is None:
        levels = [_texts(column) for column in place_columns(result.entries, positions)]
    else:
        levels = [Names(result.entries, each).texts(positions) for each in _as_levels(result, label)]
    varying = [level for level in levels if len(set(level)) > 1] or levels[:1] or [[""]]
    common = ", ".join(level[0] for level in levels if not any(level is each for each in varying))
    names = [", ".join(parts) for parts in zip(*varying[len(varying) > 1 :], strict=True)]
    if len(varying) == 1:
        return Rows(positions, np.arange(positions.size), names, common)
    texts, order, lines = list[str](), list[int](), list[int]()
    for group in dict.fromkeys(varying[0]):
        members = [at for at, each in enumerate(varying[0]) if each == group]
        lines += range(len(texts) + 1, len(texts) + 1 + len(members))
        texts += [group, *(names[at] for at in members)]
        order += members
    return Rows(positions[order], np.array(lines), texts, common)


def _texts(column: Column) -> list[str]:
    texts = [literal(cell.text) for cell in column.cells]
    return [text.replace(" - ", " − ") for text in texts] if column.key == "contrast" else texts


def _as_levels(result: StoredResult, label: Any) -> list[Any]:
    return label if isinstance(label, list) and all(map(result.entries.has, label)) else [label]


def are_edited(result: StoredResult) -> bool:
    """Whether the intervals were edited. Filtered rows have no checksum, but an estimate must lie within its limits."""
    assert result.interval is not None
    estimate, low, high = result.interval
    return is_edited(result) or bool(((estimate < low) | (estimate > high)).any())


def coverage(result: StoredResult, n_shown: int) -> str:
    """Whether the intervals are simultaneous, and over what."""
    record, rate = result.record, result.record["rate"]["name"]
    if are_edited(result):
        return "Intervals edited after they were computed (level and coverage unknown)"
    kind = interval_words(record).replace("CI", "confidence intervals")
    if rate == "none":
        return kind
    over = counted(record["n_tests"], "estimate")
    if rate == "FCR":
        over = f"the rate is over the {record['n_rejected']:,} selected of {over}"
    elif has_families(record):
        kind = kind.replace("simultaneous ", "") + ", simultaneous within each family only"
        over = f"{over} in {record['n_families']:,} families"
    shown = f", {n_shown:,} shown" * (result.change == "removed")
    return f"{kind} ({short_name(record)}{caveat(record)}; {over}{shown})"
