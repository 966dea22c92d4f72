"""How a legend or a title names a result. It says nothing that is false of the values as they are now."""

import re

import numpy as np

from pdmt.labelled._containers._base import Record
from pdmt.labelled._record._record import rate_of
from pdmt.reports._plots._canvas import literal
from pdmt.reports._stored import StoredResult
from pdmt.reports._text._footnotes import method_name
from pdmt.reports._text._paragraph import has_families

EDITED = "edited after the correction"
# What the tests that match some intervals control.
_RATES_OF_TESTS = {"simultaneous coverage": "FWER", "FCR": "FDR"}


def short_name(record: Record) -> str:
    """The method's name for a legend, such as "Benjamini–Hochberg" or "TFCE"."""
    name = method_name(record).partition(", which")[0]
    acronym = re.search(r"\(([A-Z]{3,})\)", name)
    return literal(acronym[1] if acronym else name)


def caveat(record: Record) -> str:
    return {"finite-sample": "", "none": ", no guarantee"}.get(record["guarantee"], f", {record['guarantee']}")


def is_edited(result: StoredResult) -> bool:
    """Whether the decisions differ from those that the record describes.

    Removing rows, or part of a pool, is no edit.
    """
    is_part = bool(result.options.get("pool")) and not result.parts
    if result.is_altered and (result.fails_checksum or not is_part):
        return True
    if result.reject is None:
        return False
    if result.adjusted is not None:
        # The checksum is blind to order. Single precision may move a tie.
        ratios = result.scale.of_adjusted.to_p(result.adjusted) / result.record["alpha"]
        if np.where(result.reject, ratios > 1.0001, ratios < 0.9999).any():
            return True
    total = result.record["n_rejected"]
    return total is not None and np.count_nonzero(result.reject) > total


def promise(result: StoredResult) -> str:
    """The method and its guarantee, such as "Benjamini–Hochberg, FDR ≤ 0.05"."""
    record, alpha = result.record, f"{result.record['alpha']:g}"
    if is_edited(result):
        return EDITED
    if record["method"] == "none":
        return f"uncorrected p ≤ {alpha}"
    if record["guarantee"] == "none" or record["error_rate"] == "none":
        return f"{short_name(record)}, no guarantee"
    scope = " per family" if has_families(record) else ""
    rate = _RATES_OF_TESTS.get(record["error_rate"], literal(record["error_rate"]))
    return f"{short_name(record)}, {rate} ≤ {alpha}{scope}{caveat(record)}"


def discoveries_label(result: StoredResult, n_shown: int) -> str:
    if is_edited(result):
        return f"{n_shown:,} marked as rejected ({EDITED})"
    total, nouns = result.record["n_rejected"], ("discovery", "discoveries")
    if not rate_of(result.record).is_about_each_test:
        nouns = ("test in a significant region", "tests in significant regions")
    count = f"{n_shown:,}" if total in (None, n_shown) else f"{n_shown:,} of {total:,}"
    return f"{count} {nouns[count != '1']} ({promise(result)})"
