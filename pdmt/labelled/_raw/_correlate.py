"""One call of ``correlate``: a row for each pair of columns."""

from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from pdmt._checks import check_alternative, check_choice
from pdmt._messages import counted, listing, warn
from pdmt._types import Floats, Ints
from pdmt.labelled._containers._attrs import new_attrs
from pdmt.labelled._containers._open import open_container
from pdmt.labelled._containers._pandas import FrameEntries
from pdmt.labelled._raw._samples import open_frame
from pdmt.labelled._raw._subjects import repeated_subjects
from pdmt.labelled._record._origins import Origin, leave_origin
from pdmt.labelled._record._record import make_test_record
from pdmt.labelled._record._store import NewColumn, store
from pdmt.models._accuracy import spearman_rough_below
from pdmt.models._correlation import correlation_t, correlations
from pdmt.models._tails import tail_pvalues

MOST_PAIRS = 20_000_000
# With fewer rows, the t approximation of Spearman's test is far too small in the tail.
_FEWEST_RANKED = 10
_TESTS = {
    "pearson": Origin(
        "the t test of Pearson's correlation",
        ("independent rows, and in each uncorrelated pair a Gaussian variable that is independent of the other",),
    ),
    "spearman": Origin(
        "the t approximation for Spearman's rank correlation",
        ("many independent rows, and that the variables of a true null pair are independent",),
        "asymptotic",
        references=("Spearman (1904)",),
    ),
}


def correlate_columns(frame: pd.DataFrame, method: Any, features: Any, against: Any, alternative: Any) -> pd.DataFrame:
    method, alternative = check_choice("method", method, _TESTS), check_alternative(alternative)
    names, values, first, second = _read_pairs(frame, features, against)
    if np.isinf(values).any():
        raise ValueError(f"{listing(list(names[np.isinf(values).any(axis=0)]))} hold infinite values. Set them to NaN.")
    for each in islice(repeated_subjects(FrameEntries(frame, None), None), 1):
        warn(f"{each.fault} Average each subject first. {each.denial}")
    n, r = correlations(values, first, second, ranks=method == "spearman")
    r[n < 3] = np.nan
    p = tail_pvalues(correlation_t(n, r), "t", (np.maximum(n - 2, 1),), alternative)
    index = pd.MultiIndex([names, names], [first, second], names=["first", "second"], verify_integrity=False)
    _warn_of_weak_pairs(index, n, p, method)
    empty = pd.DataFrame(index=index)
    empty.attrs = new_attrs(frame)
    rows = (
        f"{len(frame):,} rows"
        if (n == len(frame)).all()
        else f"each pair on the rows that both have, of {len(frame):,}"
    )
    origin = replace(_TESTS[method], alternative=alternative, details=(rows,))
    if method == "spearman" and (n > 2).any():
        origin = replace(origin, rough_below=spearman_rough_below(np.quantile(n[n > 2], 0.25)))
    container = open_container(empty)
    entries, options = container.entries("p"), {"method": method, "alternative": alternative}
    record = make_test_record(entries, "correlate", origin, n_tests=np.count_nonzero(~np.isnan(p)), options=options)
    columns = {"n": NewColumn(n, "rows"), "r": NewColumn(r, "correlation"), "p": NewColumn(p, "p-value")}
    stored = store(container, entries, "p", columns, record)
    leave_origin(stored.entries("p"), origin)
    return stored.table


def _read_pairs(frame: pd.DataFrame, features: Any, against: Any) -> tuple[pd.Index, Floats, Ints, Ints]:
    """The columns that are used, their values, and the two columns of each pair."""
    others = None if against is None else open_frame(frame, against, [])
    own = open_frame(frame, features, [] if others is None else [[name] for name in others.features.table.index])
    labels = [raw.features.table.index.to_flat_index() for raw in (own, others) if raw is not None]
    if not all(each.is_unique for each in labels):
        raise ValueError("Several columns have the same name, so their pairs could not be told apart. Rename them.")
    size = len(labels[0])
    n_pairs = size * (size - 1) // 2 if others is None else size * len(labels[1])
    if n_pairs > MOST_PAIRS:
        raise ValueError(f"That is {n_pairs:,} pairs, and the limit is {MOST_PAIRS:,}. Choose features= or against=.")
    names, values = labels[0], np.asarray(own.values, float)
    if others is None:
        first, second = np.triu_indices(size, 1)
    else:
        is_new = ~labels[1].isin(names)
        names, values = (
            names.append(labels[1][is_new]),
            np.hstack([values, np.asarray(others.values, float)[:, is_new]]),
        )
        first, second = (
            each.ravel() for each in np.meshgrid(np.arange(size), names.get_indexer(labels[1]), indexing="ij")
        )
        # Columns that are in both lists would meet themselves, and each other twice.
        kept = ~(names.isin(labels[1])[first] & (second <= first))
        first, second = first[kept], second[kept]
    if not first.size:
        raise ValueError(f"There is no pair to correlate among {listing(list(names))}. Give two numeric columns.")
    return names, values, first, second


def _warn_of_weak_pairs(index: pd.MultiIndex, n: Ints, p: Floats, method: str) -> None:
    def some(chosen: Any) -> str:
        return f"{counted(int(chosen.sum()), 'pair')}, such as {listing(list(index[np.flatnonzero(chosen)[:1]]))},"

    if (untested := np.isnan(p)).any():
        warn(
            f"{some(untested)} cannot be tested: a column is constant, or the two share fewer than 3 rows. Leave "
            "such columns out with features= to silence this."
        )
    if method == "spearman" and (rough := (n < _FEWEST_RANKED) & (p < 0.01)).any():
        warn(
            f"For {some(rough)} the p-value may be far too small: Spearman's is an approximation, and they have fewer "
            f"than {_FEWEST_RANKED} rows. Use .mt.permutation_test(x, ranks=True), which is exact."
        )
