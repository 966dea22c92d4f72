"""Cells that are merged down rows: a label holds for each of its rows, and a measurement counts once."""

import re
from bisect import bisect_left
from collections.abc import Sequence

from pdmt._messages import listing, warn
from pdmt.files._header import Header
from pdmt.files._overrides import Overrides
from pdmt.files._sheets import Merge
from pdmt.files._spelling import is_numeric, is_word
from pdmt.labelled._containers._names import mentions_pvalues, names_adjusted_values, names_logarithm


def unmerge(
    texts: list[list[str]], numbers: Sequence[int], merges: Sequence[Merge], header: Header, overrides: Overrides
) -> None:
    """Settle the merged cells of ``texts``, in place. ``numbers`` are the places of its rows in the sheet."""
    spans: dict[int, list[range]] = {}
    for rows, column in merges:
        span = range(bisect_left(numbers, rows.start), bisect_left(numbers, rows.stop))
        if len(span) > 1 and numbers[span.start] == rows.start and 0 <= column < len(header.names):
            spans.setdefault(column, []).append(span)
    doubtful = []
    for column, own in spans.items():
        name = header.names[column]
        is_of_tests = mentions_pvalues(name) or names_adjusted_values(name) or names_logarithm(name)
        is_label = _are_labels({cells[column] for cells in texts}, is_of_tests) or (
            name in (overrides.text or ()) and not is_of_tests
        )
        for span in own:
            # A merged cell may hide values, which nobody who opens the sheet sees.
            for row in span[1:]:
                texts[row][column] = texts[span.start][column] if is_label else ""
        if not (is_label or is_of_tests):
            doubtful.append(name)
    if doubtful and not overrides.confirms_gaps:
        warn(
            f"Some numbers in {listing(doubtful)} are merged down several rows. Each counts once, in its first row. "
            "To confirm, give na_values=''; if they are labels, which hold for each row, name the column in text=."
        )


def _are_labels(cells: set[str], is_of_tests: bool) -> bool:
    """Words are labels, and so are whole numbers such as years and visits, unless they are named as p-values."""
    numbers = list(filter(is_numeric, cells))
    if len(numbers) < sum(map(is_word, cells)):
        return True
    return not is_of_tests and all(re.fullmatch("[+-]?[0-9]+", cell) for cell in numbers)
