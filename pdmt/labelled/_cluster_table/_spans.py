"""Where each cluster begins and ends along the dims that are measured, such as time or longitude."""

from typing import Any

import numpy as np
import pandas as pd

from pdmt._types import Ints
from pdmt.labelled._cluster_table._members import Members
from pdmt.labelled._cluster_table._subject import Subject
from pdmt.labelled._containers._indexes import labels_along
from pdmt.labelled._images._affine import AXES, space_of
from pdmt.labelled._images._joins import VERTEX
from pdmt.procedures._spatial._sentences import Joins


def spans(subject: Subject, members: Members, joins: Joins) -> dict[str, Any]:
    """A span runs the way that the labels rise. Across the meridian that is from 350 to 10."""
    array = subject.array
    columns: dict[str, Any] = {}
    for dim, places in zip(array.dims, np.unravel_index(members.positions, array.shape), strict=True):
        join = joins.get(str(dim), {}).get("join")
        is_named = dim == VERTEX or (dim in AXES and space_of(array) is not None)
        if join not in ("line", "ring") or is_named or dim not in array.xindexes:
            continue
        if (labels := labels_along(array, dim)).dtype.kind not in "iufmM":
            continue
        if 2 * np.count_nonzero(labels[1:] < labels[:-1]) >= len(labels):
            labels, places = labels[::-1], len(labels) - 1 - places
        first, last = _ends(members.rows, places, len(labels), is_ring=join == "ring")
        columns |= {f"from_{dim}": labels[first].array, f"to_{dim}": labels[last].array}
    return columns


def _ends(rows: Ints, places: Ints, length: int, is_ring: bool) -> tuple[Ints, Ints]:
    """The first and the last place of each row. On a ring they are the two sides of its widest gap."""
    rows, places = np.divmod(np.unique(rows * length + places), length)
    starts = np.flatnonzero(np.diff(rows, prepend=-1))
    previous = np.roll(places, 1)
    previous[starts] = places[np.roll(starts, -1) - 1]
    if is_ring:
        starts = pd.Series((places - previous - 1) % length).groupby(rows).idxmax().to_numpy(int)
    return places[starts], previous[starts]
