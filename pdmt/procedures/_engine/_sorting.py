"""Argsort at the speed of sort.

Non-negative floats order like their bits. With the index in the low bits of a key, ``np.sort`` does the
work of the much slower ``np.argsort``; the few values that differ only in the dropped bits are mended after.
"""

from itertools import pairwise

import numpy as np

from pdmt._threads import THREADED_FROM, map_on_threads, pieces, usable_cores
from pdmt._types import Array, Floats, Ints

_KEYS_PAY_FROM = 1 << 10
_MOST_SORTING_THREADS = 4


def sort_rows(values: Floats) -> tuple[Floats, Ints]:
    """Sort each row of non-negative values. Returns them, and where each stood in the flattened input."""
    values = np.ascontiguousarray(values)
    n_rows, width = values.shape
    if n_rows == 1 and width >= _KEYS_PAY_FROM:
        ordered, order = _sort_one_row(values[0])
        return ordered[None], order[None]
    if values.size < _KEYS_PAY_FROM:
        order = values.argsort(axis=1)
    else:
        keys = _keys(values, np.arange(width, dtype=np.uint64), _index_mask(width))
        keys.sort(axis=1)
        keys &= _index_mask(width)
        order = keys.view(np.int64)
    starts = np.arange(n_rows)[:, None] * width
    order += starts
    ordered = values.take(order)
    descents = ordered[:, 1:] < ordered[:, :-1]
    if descents.any():
        rows = descents.any(axis=1)
        order[rows] = values[rows].argsort(axis=1) + starts[rows]
        ordered[rows] = values.take(order[rows])
    return ordered, order


def unsort(ordered: Array, order: Ints) -> Array:
    """Put values that follow the order from `sort_rows` back where the input had them."""
    restored = np.empty(ordered.size, ordered.dtype)
    flat, places = ordered.reshape(-1), order.reshape(-1)

    def scatter(piece: slice) -> None:
        restored[places[piece]] = flat[piece]

    map_on_threads(scatter, pieces(flat.size), flat.size)
    return restored.reshape(ordered.shape)


def order_by_code(codes: Ints) -> Ints:
    """A stable argsort of codes from 0 to their number."""
    if codes.size >= 1 << 31:
        return codes.argsort(kind="stable")
    keys = codes.astype(np.int64)
    keys <<= 32
    keys |= np.arange(codes.size)
    _sort_in_place(keys)
    keys &= (1 << 32) - 1
    return keys


def _index_mask(width: int) -> np.uint64:
    return np.uint64((1 << (width - 1).bit_length()) - 1)


def _keys(values: Floats, index: Array, mask: np.uint64, out: Array | None = None) -> Array:
    # Shifting out the sign gains a bit, and makes -0.0 equal 0.0.
    keys = np.left_shift(values.view(np.uint64), np.uint64(1), out=out)
    keys &= ~mask
    keys |= index
    return keys


def _sort_in_place(keys: Array) -> None:
    n_parts = min(usable_cores(), _MOST_SORTING_THREADS) if keys.size >= THREADED_FROM else 1
    cuts = [keys.size * part // n_parts for part in range(n_parts + 1)]
    for start, stop in pairwise(cuts[:-1]):
        # One cut at a time: NumPy's vectorised selection takes a single index.
        keys[start:].partition(stop - start)
    map_on_threads(lambda part: keys[part[0] : part[1]].sort(), list(pairwise(cuts)), keys.size)


def _sort_one_row(values: Floats) -> tuple[Floats, Ints]:
    size = values.size
    mask, parts = _index_mask(size), pieces(size)
    keys, ordered = np.empty(size, np.uint64), np.empty(size)
    order = keys.view(np.int64)

    def build(piece: slice) -> None:
        _keys(values[piece], np.arange(piece.start, piece.stop, dtype=np.uint64), mask, out=keys[piece])

    def gather(piece: slice) -> None:
        keys[piece] &= mask
        values.take(order[piece], out=ordered[piece], mode="wrap")

    def mend(piece: slice) -> None:
        # A stable sort is close to linear on values that are nearly in order.
        if (ordered[piece][1:] < ordered[piece][:-1]).any():
            moves = ordered[piece].argsort(kind="stable")
            order[piece], ordered[piece] = order[piece][moves], ordered[piece][moves]

    map_on_threads(build, parts, size)
    _sort_in_place(keys)
    # Cut where the kept bits change, so that no run of tied keys spans two pieces.
    starts = np.unique(keys.searchsorted(keys[[piece.start for piece in parts]] & ~mask))
    map_on_threads(gather, parts, size)
    map_on_threads(mend, [slice(*ends) for ends in pairwise([*starts, size])], size)
    return ordered, order
