"""Footnotes for those columns of a test of raw data that a reader could take for something else."""

from collections.abc import Collection, Hashable

from pdmt.labelled._containers._open import open_container
from pdmt.labelled._record._store import read_records
from pdmt.reports._stored import StoredResult

_OF_RANKS = {"one-sample t": "the median", "slope t": "Spearman's correlation"}


def column_footnotes(result: StoredResult, shown: Collection[Hashable]) -> list[str]:
    records = [] if result.parts else read_records(open_container(result.entries.table)).values()
    record = next((each for each in records if each["method"] in ("test", "permutation_test")), None)
    if record is None or record["kind"] != "test":
        return []
    about, ours = record["options"], [name for name in record["columns"] if name in shown]
    notes = []
    if "n" in ours and "contrasts" in about and about.get("groups", 0) > 2:
        notes.append(f"n counts the samples of all {about['groups']:,} groups, not only those that a row compares.")
    if "estimate" in ours and "ranks" in about:
        notes.append(f"The estimate is {_OF_RANKS.get(about['statistic'], 'the difference of the medians')}.")
    if "n" in ours and "paired" in about:
        notes.append("n counts the samples of the complete pairs, two for each.")
    is_adjusted = "covariates" in about or ("blocks_in_model" in about and "paired" not in about)
    if is_adjusted and any(name.startswith("mean_") for name in ours):
        notes.append("The means are not adjusted, so the estimate need not be their difference.")
    return notes
