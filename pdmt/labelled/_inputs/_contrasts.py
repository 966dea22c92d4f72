"""The contrasts of one feature share their samples, so a method that assumes independence promises less of them."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from pdmt._messages import warn
from pdmt.labelled._containers._base import Entries, listed_dims
from pdmt.labelled._inputs._arguments import name_of, read_mask, split_levels
from pdmt.labelled._record._origins import Origin
from pdmt.procedures._engine._claims import INDEPENDENCE, Claim

_CONTRAST = "contrast"


def weakened_by_contrasts(
    claim: Claim, origins: Iterable[Origin], entries: Entries, *, by: Any, dim: Any, where: Any
) -> Claim:
    if INDEPENDENCE not in claim.assumptions or not any(origin.has_contrasts for origin in origins):
        return claim
    if not _share_a_family(entries, by, dim, where):
        return claim
    warn(
        "This method assumes independent tests, but the contrasts of a feature share their samples, so its guarantee "
        "is only heuristic. Use one that allows for dependence, such as 'maxt', 'bonferroni' or 'by', or correct each "
        f"contrast apart with by={_CONTRAST!r}."
    )
    return claim.at_most("heuristic")


def _share_a_family(entries: Entries, by: Any, dim: Any, where: Any) -> bool:
    """Whether two contrasts of a feature may be in one family. If their labels are gone, assume so."""
    if not entries.has(_CONTRAST):
        return True
    if by is not None and any(name_of(entries, level) == _CONTRAST for level in split_levels(entries, by)):
        return False
    if (dims := listed_dims(dim)) is not None and _CONTRAST not in dims:
        return False
    if entries.graph_name is not None or not entries.size:
        return True
    labels, mask = entries.align(_CONTRAST, _CONTRAST), read_mask(entries, where)
    return pd.Series(labels if mask is None else labels[mask]).nunique() > 1
