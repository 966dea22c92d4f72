"""The compiled loops of TFCE. Only this module needs numba.

A feature's *rank* is its place by height, from 1 for the lowest; rank 0 is a feature of height 0. A *basin* is all the
features from which steepest ascent reaches one peak. Clusters merge only at the saddles between basins, so union-find
runs on basins, which are few enough to stay in the cache. Indices are unsigned, which spares numba a test of each.
"""

from typing import Any

import numpy as np

from pdmt._imports import import_extra
from pdmt._types import Array

numba = import_extra("numba", "tfce")

u32, u64 = np.uint32, np.uint64
# A feature's tag holds its side, its rank and its basin, in this order of significance.
_BITS = u64(31)
_FIELD = u64(2**31 - 1)
_SIDE = u64(62)
_HALF = u64(32)
_ONE = u64(1)
# The saddles of the pairs of basins that were met last are kept in 2**13 slots.
_SLOT_BITS = 13
_SCATTER = u64(0x9E3779B97F4A7C15)
_CROSSINGS_AT_ONCE = 1024
LONGEST_RUN = 1024


def _compiled(function: Any) -> Any:
    try:
        return numba.njit(function, nogil=True, cache=True, error_model="numpy")
    except RuntimeError:  # No folder can be written to, so each process compiles afresh.
        return numba.njit(function, nogil=True, error_model="numpy")


@_compiled
def make_keys(bits: Array, feature_mask: Any, keys: Array) -> int:
    """Keys that sort by height: the bits of |height|, with the feature's number and sign in place of the last ones."""
    n_keys = u64(0)
    for feature in range(bits.size):
        height = bits[u64(feature)] & ~feature_mask & ~(_ONE << u64(63))
        keys[n_keys] = height | u64(feature) << _ONE | bits[u64(feature)] >> u64(63)
        n_keys += u64(height != 0)
    return int(n_keys)


@_compiled
def find_basins(keys: Array, feature_mask: Any, runs: Array, work: Array, basins: Array, tags: Array) -> int:
    """Fill ``basins``, by rank, and ``tags``, by feature. Returns the number of basins, with one for rank 0."""
    ranks, highest = work[0], work[1]
    ranks[:] = 0
    for place in range(keys.size):
        key = keys[u64(place)]
        ranks[(key & feature_mask) >> _ONE] = (place + 1) * (1 - 2 * np.int64(key & _ONE))
    for feature in range(ranks.size):
        highest[feature] = abs(ranks[feature])
    for run in range(len(runs)):
        first, second, length = u64(runs[run, 0]), u64(runs[run, 1]), u64(runs[run, 2])
        if length == 1:  # As on a mesh. A vectorised loop would take longer to start than this takes.
            one, other = ranks[first], ranks[second]
            highest[first] = max(highest[first], other if one > 0 else -other)
            highest[second] = max(highest[second], one if other > 0 else -one)
            continue
        for here, there in ((first, second), (second, first)):
            for step in range(length):
                # A neighbour on the other side is negative here, and so never the highest.
                beside = ranks[there + step] if ranks[here + step] > 0 else np.int32(-ranks[there + step])
                highest[here + step] = max(highest[here + step], beside)
    for feature in range(ranks.size):
        basins[u32(abs(ranks[feature]))] = highest[feature]
    basins[0], n_basins = 0, 1
    for rank in range(keys.size, 0, -1):
        uphill = basins[u64(rank)]
        basins[u64(rank)] = n_basins
        basins[u64(rank)] = basins[uphill]
        n_basins += uphill == rank
    for feature in range(ranks.size):
        level = u64(abs(ranks[feature]))
        side = u64(ranks[feature] > 0) | u64(ranks[feature] < 0) << _ONE
        tags[feature] = side << _SIDE | level << _BITS | u64(basins[level])
    return n_basins


@_compiled
def find_saddles(tags: Array, runs: Array, saddles: Array, pairs: Array) -> int:
    """List the highest edge between each two basins of one side, and perhaps a few lower ones.

    A saddle holds the rank of the edge's lower end, and the place in ``pairs`` of the two basins.
    """
    crossings = np.empty((_CROSSINGS_AT_ONCE + LONGEST_RUN, 2), u64)
    place_in = np.zeros(1 << _SLOT_BITS, u32)
    saddles[0] = pairs[0] = 0
    n_saddles, n_crossings = u64(1), u64(0)
    for run in range(len(runs)):
        first, second = u64(runs[run, 0]), u64(runs[run, 1])
        for step in range(u64(runs[run, 2])):
            # Written always and kept sometimes, since a branch here could not be predicted.
            one, other = tags[first + step], tags[second + step]
            crossings[n_crossings, 0], crossings[n_crossings, 1] = one, other
            n_crossings += u64(((one ^ other) & ~(_FIELD << _BITS)) - _ONE < _FIELD)
        if n_crossings < _CROSSINGS_AT_ONCE and run < len(runs) - 1:
            continue
        for crossing in range(n_crossings):
            one, other = crossings[crossing, 0], crossings[crossing, 1]
            pair = min(one & _FIELD, other & _FIELD) << _HALF | max(one & _FIELD, other & _FIELD)
            rank, slot = min(one, other) >> _BITS & _FIELD, pair * _SCATTER >> u64(64 - _SLOT_BITS)
            place = u64(place_in[slot])
            if pairs[place] != pair:
                place_in[slot] = place = n_saddles
                pairs[place], saddles[place] = pair, 0
                n_saddles += _ONE
            saddles[place] = max(saddles[place], rank << _HALF | place)
        n_crossings = u64(0)
    return int(n_saddles)


@_compiled
def grow_tree(basins: Array, n_basins: int, saddles: Array, pairs: Array, parents: Array, extents: Array) -> None:
    """Sweep from the highest rank down. Each rank gets its parent, and its own area becomes that of its cluster."""
    cluster_of, following = np.arange(n_basins).astype(u32), np.arange(n_basins).astype(u32)
    n_members, latest, totals = np.ones(n_basins, u32), np.zeros(n_basins, u32), np.zeros(n_basins)
    waiting = u64(saddles.size - 1)
    for rank in range(basins.size - 1, 0, -1):
        cluster = cluster_of[basins[u64(rank)]]
        parents[latest[cluster]] = latest[cluster] = rank
        parents[u64(rank)] = 0
        totals[cluster] += extents[u64(rank)]
        while saddles[waiting] >> _HALF == u64(rank):
            pair = pairs[u32(saddles[waiting])]
            waiting -= _ONE
            one, other = cluster_of[pair >> _HALF], cluster_of[u32(pair)]
            if one == other:
                continue
            cluster, joining = (one, other) if n_members[one] >= n_members[other] else (other, one)
            parents[latest[one]] = parents[latest[other]] = latest[cluster] = rank
            parents[u64(rank)] = 0
            totals[cluster] += totals[joining]
            n_members[cluster] += n_members[joining]
            # The basins of a cluster form a ring, and the smaller ring is renamed.
            member = joining
            while cluster_of[member] != cluster:
                cluster_of[member], member = cluster, following[member]
            following[one], following[other] = following[other], following[one]
        extents[u64(rank)] = totals[cluster]


@_compiled
def integrate(
    keys: Array, feature_mask: Any, parents: Array, extents: Array, powers: tuple[float, float], scores: Array
) -> float:
    """Each rank's score is its parent's, plus the integral between their heights. Returns the largest."""
    extent_power, height_power = powers
    # Once read, a rank's extent makes room for the integral of h^H up to its height.
    integrals, factor = extents, 1 / (height_power + 1)
    scores[0] = integrals[0] = largest = 0.0
    for place in range(keys.size):
        rank, height = u64(place + 1), u64(keys[u64(place)] & ~feature_mask).view(np.float64)
        extent, parent = extents[rank], parents[rank]
        # The usual powers are far quicker without pow.
        weight = np.sqrt(extent) if extent_power == 0.5 else extent if extent_power == 1 else extent**extent_power
        integrals[rank] = factor * height * (height * height if height_power == 2 else height**height_power)
        scores[rank] = score = scores[parent] + weight * (integrals[rank] - integrals[parent])
        largest = max(largest, score)
    return largest
