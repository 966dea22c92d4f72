"""Whether a correction asked for p-values so small that the approximation behind them no longer holds."""

from typing import NamedTuple

from pdmt._messages import warn
from pdmt.labelled._containers._base import Record
from pdmt.labelled._record._origins import Origin
from pdmt.labelled._record._record import origins_of, rate_of

_OF_TESTS = (
    "Use .mt.permutation_test() with 'maxt', or correct its .permutation_pvalues(). To accept the approximation, say "
    "so with scale='p'."
)
_OF_INTERVALS = "Give fewer intervals, or leave equal_var=False out if the variances are alike."


class RoughTail(NamedTuple):
    origin: Origin
    # About the p-value that a test had to reach.
    threshold: float


def find_rough_tail(record: Record, family_size: int | None = None) -> RoughTail | None:
    """``family_size`` stands in for the counts that the record of a lazy result lacks."""
    if not any("rough_below" in note for note in record["origins"]) or record["error_rate"] == "none":
        return None
    n_families = max(record["n_families"] or 1, 1)
    size = record["n_tests"] / n_families if record["n_tests"] else family_size
    # Without a discovery there is no false one, but an interval can still be too short.
    if not size or (record["n_rejected"] == 0 and record["kind"] == "adjustment"):
        return None
    rank = 1 if rate_of(record).covers_subsets else max((record["n_rejected"] or 1) / n_families, 1)
    origin, threshold = max(origins_of(record), key=lambda each: each.rough_below), record["alpha"] * rank / size
    return RoughTail(origin, threshold) if threshold <= origin.rough_below else None


def warn_of_rough_tail(record: Record, family_size: int | None) -> None:
    if (found := find_rough_tail(record, family_size)) is not None:
        way_out = _OF_INTERVALS if record["kind"] == "intervals" else _OF_TESTS
        warn(
            f"With these samples, {found.origin.test} gives p-values that are too small below about "
            f"{found.origin.rough_below:.0e}, and here a test must reach about {found.threshold:.0e}. So the error "
            f"rate is likely to be well above alpha. {way_out}"
        )
