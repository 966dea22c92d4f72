"""The closed Benjamini–Hochberg procedure.

For each d, take the m - d largest p-values as the true nulls. A rank j above d whose p-value is below its threshold
then *covers* the ranks from j up to r(j, d), its *reach*. Rank k passes if it is covered at every d below k.

Up to j = 2d - 2 the reach is j itself, and the threshold rises with d. So no d above k // 2 + 1 can stop rank k.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pdmt._threads import pieces
from pdmt._types import Array, Bools, Floats, Ints
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import FDR, POSITIVE_DEPENDENCE, Claim
from pdmt.procedures._engine._family import Decision, Family
from pdmt.procedures._engine._sorting import sort_rows, unsort
from pdmt.procedures._engine._steps import n_passed, running_extreme
from pdmt.procedures._engine._wording import Wording

# The work is quadratic: in the family's size for the adjusted values, and else in the ranks that could pass.
MOST_ADJUSTED = 20_000
MOST_CANDIDATES = 100_000
_REACHES_AT_ONCE = 1 << 24


def _remarks(record: Mapping[str, Any]) -> list[str]:
    return ["With this procedure an adjusted p-value can be below the unadjusted one."]


@method(
    "closed_bh",
    "closed Benjamini–Hochberg procedure",
    Claim(FDR, [POSITIVE_DEPENDENCE]),
    "Goeman (2026)",
    takes_n_tests=False,
    wording=Wording(remarks=_remarks),
)
def closed_bh(family: Family) -> Decision:
    """Improve on ``bh`` by closed testing. It controls the FDR under the same positive dependence (PRDS).

    It never rejects fewer than ``bh``, and gains most where much of the family is signal. An adjusted value can be
    below its p-value, so a p-value above α can be rejected. The work is quadratic: adjusted values take families of up
    to 20,000 tests, and ``adjusted=False`` takes any family in which at most 100,000 tests could be rejected. It takes
    no ``n_tests``.

    The rule: for m tests, a rank j and a count d < j, let s = m − d and c = j − d. Define r(j, d) as m for d = 0, and
    as j for c = 1. Otherwise it is the least of m, js/(m − j) and d(c − 1)r'/(cd − r'), rounded down, where
    r' = r(j − 1, d) and a term without a positive denominator is left out. Rank k passes if for every d < k some j in
    (d, k] has r = r(j, d) ≥ k and a sorted p-value p(j) ≤ αcr/((r − d)s). The ranks up to the last that passes and does
    not split a tie are rejected.

    References
    ----------
    Goeman (2026).
    """
    if not family.adjusted:
        return Decision(reject=_rejections(family))
    if family.m > MOST_ADJUSTED:
        raise ValueError(
            "The adjusted values of 'closed_bh' take quadratic time, and are limited to families of up to "
            f"{MOST_ADJUSTED:,} tests; one has {family.m:,}. Pass adjusted=False for the rejections alone, or use "
            "'bh'."
        )
    ordered, order = sort_rows(family.p)
    levels = np.where(_ends_a_tie(ordered), _levels(ordered), np.inf)
    return Decision(unsort(running_extreme(levels, "up"), order))


def _last_d(ranks: Any) -> Any:
    return np.minimum(ranks - 1, ranks // 2 + 1)


def _first_rank(d: int) -> int:
    """The inverse of `_last_d`."""
    return max(d + 1, 2 * d - 2)


def _ends_a_tie(ordered: Floats) -> Bools:
    return np.diff(ordered, axis=1, append=np.inf) > 0


def _reaches(m: int, ds: slice, last_rank: int) -> Iterator[tuple[int, Floats, Floats]]:
    """Each rank j, with those of the ``ds`` that matter there and their reaches. Floats hold them exactly."""
    every_d, reach = np.arange(float(ds.start), ds.stop), np.zeros(0)
    for j in range(_first_rank(ds.start), last_rank + 1):
        old = every_d[: reach.size]
        room = (j - old) * old - reach
        grown = np.divide(old * (j - 1 - old) * reach, room, out=np.full(old.size, float(m)), where=room > 0)
        if j < m:
            np.minimum(grown, j * (m - old) / (m - j), out=grown)
        d = every_d[: min(j - 1, j // 2 + 1) + 1 - ds.start]
        reach = np.full(d.size, float(j))
        np.floor(np.minimum(grown, m), out=reach[: old.size])
        if ds.start == 0:
            reach[0] = m
        yield j, d, reach


def _factor(m: int, j: Any, d: Any, reach: Floats) -> Floats:
    """The factor that turns p_(j) into the least alpha at which rank j covers its reach."""
    return (reach - d) * (m - d) / ((j - d) * reach)


def _rejections(family: Family) -> Bools:
    m, ordered, ranks = family.m, np.sort(family.p, axis=1), np.arange(1, family.m + 1)
    # At the largest d that matters for a rank, only that rank can cover itself.
    passes = (ordered * ((m - _last_d(ranks)) / ranks) <= family.level) & _ends_a_tie(ordered)
    n_candidates = int(n_passed(passes, "up").max())
    if n_candidates > MOST_CANDIDATES:
        raise ValueError(
            f"Method 'closed_bh' is quadratic in the number of tests that could be rejected, and takes up to "
            f"{MOST_CANDIDATES:,} of them; a family has {n_candidates:,}. Use 'bh'."
        )
    covered_to = np.zeros((len(ordered), n_candidates // 2 + 2))
    for j, d, reach in _reaches(m, slice(0, covered_to.shape[1]), n_candidates):
        so_far = covered_to[:, : d.size]
        np.copyto(so_far, reach, where=ordered[:, j - 1, None] * _factor(m, j, d, reach) <= family.level)
        passes[:, j - 1] &= so_far.min(axis=1) >= j
    return family.p <= np.where(passes, ordered, -1.0).max(axis=1, keepdims=True)


def _levels(ordered: Floats) -> Floats:
    """The least alpha at which each rank passes."""
    m, levels = ordered.shape[1], np.zeros(ordered.shape)
    for ds in pieces(int(_last_d(m)) + 1, max(1, _REACHES_AT_ONCE // m)):
        table = np.empty((m, ds.stop - ds.start), np.int32)
        for j, _, reach in _reaches(m, ds, m):
            table[j - 1, : reach.size] = reach
        for d in range(ds.start, ds.stop):
            later = slice(_first_rank(d) - 1, m)
            ranks, reach = np.arange(later.start + 1.0, m + 1), table[later, d - ds.start].astype(float)
            least = _least_in_windows(ordered[:, later] * _factor(m, ranks, d, reach), reach.searchsorted(ranks))
            np.maximum(levels[:, later], least, out=levels[:, later])
    return levels


def _least_in_windows(values: Floats, starts: Ints) -> Array:
    """The minimum of each row from column starts[k] to k, as that of two spans whose length is a power of 2."""
    least, lengths, span = values.copy(), np.arange(1, starts.size + 1) - starts, 1
    ends = np.flatnonzero(lengths > 1)
    while ends.size:
        values, span = np.minimum(values[:, :-span], values[:, span:]), 2 * span
        fits = lengths[ends] < 2 * span
        done, ends = ends[fits], ends[~fits]
        least[:, done] = np.minimum(values[:, starts[done]], values[:, done - span + 1])
    return least
