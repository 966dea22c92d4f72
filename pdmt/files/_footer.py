"""What stands below or among the data and is not data: footnotes, totals and repeated headers."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pdmt._messages import counted, listing, warn
from pdmt._types import Bools, Floats
from pdmt.files._engines import bytes_by_chunk, find_pyarrow
from pdmt.files._header import Header
from pdmt.files._rows import Row
from pdmt.files._spelling import is_numeric

_NOTE = re.compile(
    r"[*†‡§¶#`¹²³ᵃᵇᶜ\x1a]|[a-z][.)] [A-Z]|(?i:notes?|sources?|abbreviations?|legend)\b[.:]|\(\d+ rows?\)"
)
_WORDS = "totals?|sub-?totals?|sum|summe|gesamt|insgesamt|totaa?le?|suma|somme|итого|всего|合計|合计|总计"
_TOTAL = rf"(?i:(?:grand |overall )?(?:{_WORDS})(?: ?\(.*\))?:?)"
# In the last row only.
_AVERAGE = r"(?i:mean|average|median):?"
# These may be the name of a row of data, so its numbers must be sums too.
_MAYBE_TOTAL = rf"(?i:(?:.* )?(?:{_WORDS}|all|overall)(?:[ :].*)?)"
# This many numbers are copied at a time.
_BLOCK = 1_000_000


def count_footnotes(last: Sequence[Row], header: Header, skipfooter: int | None) -> int:
    """Count the rows of footnotes among ``last``, the last rows that are not empty."""
    if skipfooter is not None:
        return min(skipfooter, len(last))
    count = 0
    while count < len(last) - 1 and _is_footnote(last[-1 - count], last[-2 - count], header):
        count += 1
    if count:
        warn(
            f"Skipped {counted(count, 'row')} of notes below the table, from {last[-count].shown()}. "
            f"To confirm, give skipfooter={count}; if that is data, skipfooter=0."
        )
    return count


def _is_footnote(row: Row, above: Row, header: Header) -> bool:
    cells, text = row.cells, " ".join(row.filled)
    is_whole = len(cells) == len(header.names)
    n_numbers = sum(is_numeric(cells[place]) for place in header.numeric if place < len(cells))
    if is_whole and n_numbers:
        return False
    if _NOTE.match(text):
        return bool(header.numeric) or not is_whole
    if n_numbers or len(header.names) == 1:
        return False
    is_set_apart = row.number > above.number + 1
    if len(row.filled) > 1:
        return not is_whole and (is_set_apart or text.endswith("."))
    is_prose = len(text.split()) > 2 and bool(cells[0])
    return (is_set_apart and (" " in text or not is_whole)) or (
        is_prose and (not is_whole or 0 in header.numeric or bool(re.search(r"[:=<]|\.$", text)))
    )


def without_repeated_headers(cells: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Drop the repeated headers of files that were joined end to end. The first name may have lost a "#"."""
    named = [place for place, name in enumerate(names) if name and (place or len(names) < 3)][:5]
    repeated = np.ones(len(cells), bool)
    for place in named:
        repeated &= (cells[place] == names[place]).to_numpy(bool)
        if not repeated.any():
            return cells
    if not named:
        return cells
    warn(f"Skipped {counted(int(repeated.sum()), 'row')} that repeat the header. Remove them to silence this.")
    return cells[~repeated]


def find_totals(table: pd.DataFrame, totals: str | None) -> Bools:
    """The rows to leave out. A row that only has the name of a total may be a test, so it stays, with a warning."""
    dropped = np.zeros(len(table), bool)
    if totals == "keep" or len(table) < 2:
        return dropped
    labels = _labels_like_totals(table)
    named = [row for row in sorted(labels) if re.fullmatch(f"{_TOTAL}|{_AVERAGE}", labels[row])]
    dropped[_sums_among(table, sorted(labels), set(named))] = True
    if totals == "drop":
        dropped[named] = True
        return dropped
    if dropped.any():
        shown = listing([labels[row] or "the last row" for row in np.flatnonzero(dropped).tolist()])
        warn(
            f"Skipped {counted(int(dropped.sum()), 'row')} of totals: {shown}. "
            "To confirm, give totals='drop'; to test them, totals='keep'."
        )
    if kept := [labels[row] for row in named if not dropped[row]]:
        warn(
            f"The table has {counted(len(kept), 'row')} named like a total, and kept as data: {listing(kept)}. "
            "To confirm, give totals='keep'; to leave them out, totals='drop'."
        )
    return dropped


def _labels_like_totals(table: pd.DataFrame) -> dict[int, str]:
    """The labels that read like a total, by row. A last row with no label at all is among them."""
    texts = [table.iloc[:, place] for place in _places(table, "O")]
    labels: dict[int, str] = {}
    for text in filter(_may_name_a_total, reversed(texts[:3])):
        found = np.flatnonzero(text.fillna("").str.fullmatch(_MAYBE_TOTAL).to_numpy(bool))
        labels |= dict(zip(found.tolist(), text.iloc[found], strict=True))
    last = next((cell for text in texts if isinstance(cell := text.iloc[-1], str) and cell), "")
    if not last or re.fullmatch(_AVERAGE, last):
        labels[len(table) - 1] = last
    return labels


def _may_name_a_total(text: pd.Series) -> bool:
    """Each word for a total has an l, an m or a letter beyond ASCII. Looking for those is far faster than matching."""
    if not hasattr(text.array, "__arrow_array__") or not find_pyarrow():
        return True
    chunks = bytes_by_chunk(text)
    # Setting these two bits turns L, M, l and m into m.
    return any(codes.max(initial=0) > 127 or ((codes | 0b100001) == ord("m")).any() for codes in chunks)


def _places(table: pd.DataFrame, kinds: str) -> list[int]:
    return [place for place, dtype in enumerate(table.dtypes) if dtype.kind in kinds and dtype != "boolean"]


def _sums_among(table: pd.DataFrame, candidates: list[int], named: set[int]) -> list[int]:
    """The rows that hold the sums of the rows since the last total, or of all the rows above."""
    if not candidates:
        return []
    own, running = _running_sums(table, candidates)
    found: list[int] = []
    of_totals, to_last_total = np.zeros((2, own.shape[1]))
    for row, numbers, above in zip(candidates, own, running, strict=True):
        first = found[-1] + 1 if found else 0
        sums = [above - to_last_total] * (row - first > 1) + [above - of_totals] * (row > 1)
        is_given = numbers != 0
        n_equal = max(
            (int((np.isclose(numbers, each, rtol=1e-4, atol=0) & is_given).sum()) for each in sums), default=0
        )
        # A few sums may be chance, unless the row is named a total.
        if n_equal >= (1 if row in named else max(2, is_given.sum())):
            found.append(row)
            of_totals, to_last_total = of_totals + numbers, above + numbers
    return found


def _running_sums(table: pd.DataFrame, rows: list[int]) -> tuple[Floats, Floats]:
    """The numbers of these rows, and the sums of all rows above each."""
    places, step = _places(table, "if"), max(1, _BLOCK // len(table))
    own, above = np.zeros((2, len(rows), len(places)))
    for start in range(0, len(places), step):
        block = slice(start, start + step)
        numbers = table.iloc[:, places[block]].to_numpy(float, na_value=np.nan)
        finite = numbers if (is_finite := np.isfinite(numbers)).all() else np.where(is_finite, numbers, 0.0)
        own[:, block] = finite[rows]
        between = np.add.reduceat(finite, [0, *rows])[:-1]
        between[0] *= rows[0] > 0
        above[:, block] = np.cumsum(between, axis=0)
    return own, above
