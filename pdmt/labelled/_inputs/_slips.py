"""Noticing slips in a table's labels: a group under two spellings, a missing label as a group, and repeated rows."""

import re
import unicodedata
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from pdmt._messages import listing, quote, warn
from pdmt._types import Bools
from pdmt.labelled._inputs._suspects import VOUCH
from pdmt.labelled._inputs._tests import Tests

_MISSING = ("NA", "N/A", "n/a", "NaN", "#N/A", ".")
# More labels than these were not typed by hand.
_MOST_LABELS = 10_000
# "AA", "Aa" and "aa" differ only in case, and are meant to.
_GENOTYPE = re.compile(r"(?:([a-z])/?\1)+", re.IGNORECASE)
# The first rows and columns of text that are searched for repeats.
_N_ROWS, _N_COLUMNS = 20_000, 10
# With fewer, p-values could tie by accident.
_FEWEST_REPEATS, _FEWEST_TESTS = 3, 10


def warn_of_missing_marks(title: str, texts: list[str]) -> None:
    """Warn of R's mark of a missing label, which stays text in a file because it may be a name."""
    if mark := next((text for text in texts if text in _MISSING), None):
        warn(
            f"{title} has {quote(mark)} as one of its groups. If it means no value, read the file with "
            f"na_values={quote(mark)}. If it is a group, say so with .astype('category')."
        )


def warn_of_spellings(title: str, texts: list[str]) -> None:
    """Warn of distinct labels that a reader would take for the same."""
    spellings = defaultdict(list)
    for text in texts:
        bare = " ".join(unicodedata.normalize("NFKC", text).split()).rstrip(".")
        spellings[bare if _GENOTYPE.fullmatch(bare) else bare.casefold()].append(text)
    if alike := next((each for each in spellings.values() if len(each) > 1), None):
        warn(
            f"{title} has {listing(alike)} as different groups, though they differ only in case or spaces, or by a "
            "last dot. Spell them alike. If they do differ, say so with .astype('category')."
        )


def warn_of_family_spellings(keys: pd.Index | None) -> None:
    """Warn of families that may be one. A family called NA passes, since it may be a gene."""
    for level in [] if keys is None else map(keys.unique, range(keys.nlevels)):
        if level.dtype.kind in "OU" and not isinstance(level, pd.CategoricalIndex) and len(level) <= _MOST_LABELS:
            title = "by" if level.name is None else f"by {quote(level.name)}"
            warn_of_spellings(title, [label for label in level.tolist() if isinstance(label, str)])


def warn_of_repeats(tests: Tests) -> None:
    """A merge with annotations repeats a row once for each match, and leaves the copies next to each other."""
    table = tests.entries.table
    if not isinstance(table, pd.DataFrame) or len(table) != tests.entries.size:
        return
    tested = tests.pvalues.tested
    rows = np.arange(min(len(table), _N_ROWS)) if tested is None else np.flatnonzero(tested[:_N_ROWS])
    values, families = tests.pvalues.values[rows], tests.partition.labels
    is_tied = values[1:] == values[:-1]
    is_copy = is_tied if families is None else is_tied & (np.diff(families[rows]) == 0)
    if np.unique(values[1:][is_copy]).size < _FEWEST_REPEATS or np.count_nonzero(~is_tied) < _FEWEST_TESTS:
        return
    texts = [place for place, dtype in enumerate(table.dtypes) if dtype.kind in "OU"][:_N_COLUMNS]
    columns = [table.iloc[:, place] for place in texts if table.columns[place] != tests.entries.name]
    for labels in (table.index, *columns):
        names = _names_of_copies(labels.take(rows), is_tied, is_copy)
        if names:
            warn(
                f"The table repeats rows with their p-values, as a merge does: {listing(names)}. Each copy counts as "
                f"a test, and as a discovery. Correct before merging, or drop the copies. {VOUCH}"
            )
            return


def _names_of_copies(labels: pd.Index | pd.Series, is_tied: Bools, is_copy: Bools) -> list[Any]:
    """Empty unless these labels name the tests: a label comes again only at once, and with the same p-value."""
    try:
        is_repeat = np.asarray(labels.duplicated())[1:]
    except TypeError:  # Cells that hold lists.
        return []
    if (is_repeat & ~is_tied).any():
        return []
    names = list(dict.fromkeys(labels.to_numpy()[1:][is_repeat & is_copy].tolist()))
    return names if len(names) >= _FEWEST_REPEATS else []
