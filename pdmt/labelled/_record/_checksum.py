"""A cheap checksum of a column, which tells whether a record still describes it.

It adds up the bits of the values in single precision. So it is blind to their order, and survives a CSV file, a
spreadsheet or storage as float32. It notices edits and accidents, and is no defence against forgery.
"""

from collections.abc import Iterable

import numpy as np

from pdmt._threads import PIECE, map_on_threads, pieces
from pdmt._types import Array

_BITS_OF_ONE = int(np.float32(1).view(np.uint32))


def checksum_of(values: Array) -> str:
    """The checksum of flat numbers or booleans: how many are not NaN, and the sum of their bits."""
    if values.dtype == bool:
        return checksum_of_flags(values.size, int(np.count_nonzero(values)))
    parts = pieces(values.size, 4 * PIECE)
    return add_checksums(map_on_threads(lambda piece: _of_piece(values[piece]), parts, values.size))


def checksum_of_flags(size: int, n_true: int) -> str:
    return f"{size}:{_BITS_OF_ONE * n_true:x}"


def _of_piece(values: Array) -> str:
    with np.errstate(over="ignore"):
        single = values.astype(np.float32)
    if not single.min() > 0:
        # The bits of NaN vary, and files do not keep the sign of 0.
        single = single[~np.isnan(single)] + np.float32(0)
    return f"{single.size}:{int(single.view(np.uint32).sum(dtype=np.uint64)):x}"


def add_checksums(parts: Iterable[str]) -> str:
    """The checksum of a column, from those of its pieces."""
    pairs = [part.split(":") for part in parts]
    return f"{sum(int(count) for count, _ in pairs)}:{sum(int(bits, 16) for _, bits in pairs):x}"


def count_in(checksum: str) -> int:
    return int(checksum.partition(":")[0])
