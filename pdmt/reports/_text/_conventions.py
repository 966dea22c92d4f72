"""Thresholds on the p-value itself: Bonferroni's, and the genome-wide convention that is one too."""

import math

from pdmt._bibliography._works import citations
from pdmt.labelled._containers._base import Record
from pdmt.labelled._record._record import origins_of
from pdmt.reports._tables._cells import plain_number

GENOME_WIDE_SOURCE = "Pe'er et al. (2008)"
_GENOME_WIDE, GENOME_WIDE_ALPHA, _N_INDEPENDENT = 5e-8, 0.05, 1_000_000
GENOME_WIDE_WORDS = (
    f"the genome-wide threshold p ≤ {plain_number(_GENOME_WIDE)}, a Bonferroni correction at {GENOME_WIDE_ALPHA} "
    "for one million independent tests"
)


def is_genome_wide(record: Record) -> bool:
    """Whether this is ``adjust("none", alpha=5e-8)``."""
    return (record["kind"], record["method"]) == ("adjustment", "none") and math.isclose(record["alpha"], _GENOME_WIDE)


def genome_wide_action(tests: str) -> str:
    return f"We compared the p-values of {tests} with {GENOME_WIDE_WORDS} ({citations([GENOME_WIDE_SOURCE])[0]})."


def genome_wide_holds(record: Record) -> bool:
    return all(origin.guarantee in ("finite-sample", "asymptotic") for origin in origins_of(record))


def genome_wide_guarantee(record: Record) -> str:
    """The guarantee of the genome-wide threshold. The record's is "none", since other levels promise nothing."""
    guarantees = {origin.guarantee for origin in origins_of(record)}
    if not genome_wide_holds(record):
        return "No error rate is guaranteed."
    verb = "asymptotically controls" if "asymptotic" in guarantees else "controls"
    claim = (
        f"This {verb} the family-wise error rate (FWER) at {GENOME_WIDE_ALPHA} if the p-values are valid, "
        "and all the tests of the study, listed here or not, amount to at most one million independent ones."
    )
    if (record["n_tests"] or 0) > _N_INDEPENDENT:
        claim += " There were more tests than that, so the guarantee rests on their correlation."
    return claim


def bonferroni_sentence(record: Record) -> str:
    """The sentence that gives Bonferroni's threshold, if all tests share one and it can be printed exactly."""
    options = record["options"]
    is_plain = record["method"] == "bonferroni" and options.get("k", 1) == 1 and "weights" not in options
    n_tests = options.get("n_tests") or (record["n_tests"] if record["n_families"] == 1 else None)
    if not (record["kind"] == "adjustment" and is_plain and n_tests and options.get("scale") != "e"):
        return ""
    threshold = record["alpha"] / n_tests
    is_short = math.isclose(float(f"{threshold:.3g}"), threshold)
    return f"This is the threshold p ≤ {plain_number(threshold, 3)}." if is_short and n_tests > 1 else ""
