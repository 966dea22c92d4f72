"""What a report says where the values are no longer those that the record describes."""

from pdmt._messages import counted
from pdmt.labelled._record._record import rate_of
from pdmt.reports._stored import StoredResult

MAY_NOT_APPLY = "The values were changed after this was recorded, so the record may not apply to them."


def change_note(result: StoredResult) -> str:
    """The note on changes, for the table of results. Empty where nothing has changed."""
    if result.change is None:
        return "" if result.is_known_whole else "The record has no counts to tell whether rows were filtered since."
    size, before, record = result.entries.size, result.n_entries, result.record
    counts = "" if before in (None, size) else f": there were {before:,}, and there are now {size:,}"
    what = {"removed": "filtered", "added": "added"}.get(result.change, "masked, replaced or edited")
    note = f"Rows were {what} after the {'analysis' if result.reject is None else 'correction'}{counts}."
    # A subset of the discoveries keeps the FWER, but not a proportion such as the FDR.
    if rate_of(record).covers_subsets or record["guarantee"] == "none":
        return note
    if record["kind"] == "intervals":
        return f"{note} The error rate refers to all the intervals, and need not hold for a part of them."
    n_rejected = record["n_rejected"]
    if result.reject is not None and n_rejected is not None and 0 < result.reject.sum() < n_rejected:
        covered = "the discoveries of a family" if (record["n_families"] or 1) > 1 else f"{n_rejected:,} discoveries"
        note += f" The error rate refers to all {covered}, and need not hold for a part of them."
    return note


def summary_note(result: StoredResult, label: str) -> str:
    """The note on changes, for the summary, which may be printed without the paragraph."""
    if result.change is None:
        return ""
    now = [counted(result.entries.size, "row")]
    if result.reject is not None:
        now.append(counted(int(result.reject.sum()), "rejection"))
    doubt = ", and may not apply to the values" if result.is_altered else ""
    return f"{label}: the level and the counts are as recorded{doubt}. The data now hold {' and '.join(now)}."
