"""The checksum of lazy p-values, taken as they are computed, so that the loaded values can be known again."""

from collections import OrderedDict
from typing import Any

import numpy as np

from pdmt._types import Floats
from pdmt.labelled._record._checksum import add_checksums, checksum_of

# By the name of a dask graph: its number of chunks, and their checksums. Tasks in another process find nothing here.
_SEEN: OrderedDict[str, tuple[int, dict[tuple[int, ...], str]]] = OrderedDict()
_MOST_GRAPHS = 1024


def witnessed(p: Any) -> Any:
    """The same dask array, whose chunks now leave their checksums."""
    watched = p.map_blocks(_note, graph=p.name, meta=p._meta)
    _SEEN[watched.name] = _SEEN.setdefault(p.name, (p.npartitions, {}))
    while len(_SEEN) > _MOST_GRAPHS:
        _SEEN.popitem(last=False)
    return watched


def _note(chunk: Floats, *, graph: str, block_id: tuple[int, ...] = ()) -> Floats:
    if (seen := _SEEN.get(graph)) is not None:
        seen[1][block_id] = checksum_of(np.ravel(chunk))
    return chunk


def witnessed_checksum(graph: str | None) -> str | None:
    """None unless this process has computed every chunk."""
    n_chunks, checksums = _SEEN.get(graph or "", (1, {}))
    return add_checksums(list(checksums.values())) if len(checksums) == n_chunks else None
