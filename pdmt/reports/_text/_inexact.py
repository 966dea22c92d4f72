"""The sentences on p-values that the correction could take only at a bound."""

from pdmt.labelled._inputs._text import Reading
from pdmt.procedures._engine._scales import SMALLEST_P
from pdmt.reports._result import StoredResult
from pdmt.reports._tables._cells import plain_number

_INEQUALITY = (
    "Where a p-value was reported only as an inequality or as not significant, "
    "we took the largest value that it could have."
)
_TOO_SMALL = f"Where a p-value was too small to compute with, we took {plain_number(SMALLEST_P)}."


def inexact_sentences(result: StoredResult) -> list[str]:
    """Return a sentence for cells such as "<0.001", and one for those such as "1e-400", where there are any."""
    if result.readings is None or result.values is None:
        return []
    are_too_small = result.values[result.readings != Reading.EXACT] == SMALLEST_P
    return [_INEQUALITY] * (not are_too_small.all()) + [_TOO_SMALL] * bool(are_too_small.any())
