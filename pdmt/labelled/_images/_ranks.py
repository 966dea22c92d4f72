"""Telling images apart by how they rank at some voxels, which cropping, masking and scaling leave as it was.

Ranks are probes × images. ``then`` has those of the stack as it was read, and ``now`` those of the images at hand.
"""

import math

import numpy as np
import scipy

from pdmt._types import Array, Floats, Ints

# With fewer images, probes or distinct rankings than these, ranks agree by chance.
_FEWEST_IMAGES, _FEWEST_PROBES, _FEWEST_RANKINGS = 4, 8, 4
# By how many standard errors, over all images, each must be more like its old self than like any other.
_LEAD = 8.0


def ranks_of(values: Array) -> Ints:
    return np.array([np.sort(probe).searchsorted(probe) for probe in np.nan_to_num(values)])


def positions_by_ranks(now: Ints, then: Ints) -> Ints | None:
    """Where each image stood, or None unless that can be told of all."""
    telling = now.any(axis=1) & then.any(axis=1)
    now, then = now[telling], then[telling]
    if not now.size or now.shape[1] > then.shape[1] or np.unique(now, axis=1).shape != now.shape:
        return None
    # A few images that always rank alike would rank so too if they were reversed and negated.
    if np.array_equal(now, then) and (now.shape[1] > _FEWEST_IMAGES or _are_varied(now)):
        return np.arange(now.shape[1])
    if len(now) < _FEWEST_PROBES:
        return None
    # The images may have been negated.
    fits = [found for each in (now, ranks_of(-now)) if (found := _exact_fit(each, then)) is not None]
    if len(fits) == 1:
        return fits[0]
    return np.arange(now.shape[1]) if not fits and _seems_in_order(now, then) else None


def _exact_fit(now: Ints, then: Ints) -> Ints | None:
    """The one choice of the old images that ranks as the new ones do, at every probe."""
    n_now, n_then = now.shape[1], then.shape[1]
    is_telling = len(now) * math.lgamma(n_now + 1) > 2 * n_now * math.log(n_then) + 10
    if not is_telling or not _are_varied(now):
        return None
    distances = scipy.spatial.distance.cdist(_shares(now).T, _shares(then).T, "sqeuclidean")
    found = scipy.optimize.linear_sum_assignment(distances)[1]
    order = then[:, found].argsort(axis=1)
    if (np.diff(np.take_along_axis(now, order, axis=1)) < 0).any():
        return None
    # Of a part of the stack, an image that was left out may fit as well.
    others = np.delete(then, found, axis=1).astype(int)
    limits = np.pad(np.sort(then[:, found]).astype(int), ((0, 0), (1, 1)), constant_values=(-1, n_then))
    for places in order.argsort(axis=1).T if others.size else ():
        below, above = (np.take_along_axis(limits, places[:, None] + step, axis=1) for step in (0, 2))
        if ((below <= others) & (others <= above)).all(axis=0).any():
            return None
    return found


def _are_varied(ranks: Ints) -> bool:
    return len(np.unique(ranks, axis=0)) >= _FEWEST_RANKINGS


def _shares(ranks: Ints) -> Floats:
    return (ranks + 1.0) / (ranks.shape[1] + 1)


def _seems_in_order(now: Ints, then: Ints) -> bool:
    """Smoothing leaves only a likeness, but chance would not make each image most like the one that stood there."""
    if now.shape != then.shape or now.shape[1] < _FEWEST_IMAGES:
        return False
    likeness = np.arctanh(0.999999 * _standardised(now).T @ _standardised(then))
    own = likeness.diagonal().copy()
    np.fill_diagonal(likeness, -np.inf)
    lead = (own - likeness.max(axis=1)) / np.sqrt(2 / (len(now) - 3))
    return bool(lead.min() > 0 and lead.sum() > _LEAD)


def seem_moved(now: Ints, then: Ints) -> bool:
    """Whether the images are like the old ones in another order, as after smoothing."""
    telling = now.any(axis=1) & then.any(axis=1)
    now, then = now[telling], then[telling]
    if now.shape != then.shape or len(now) < _FEWEST_PROBES:
        return False
    nearest = (_standardised(now).T @ _standardised(then)).argmax(axis=1)
    return bool((nearest != np.arange(nearest.size)).any()) and _seems_in_order(now, then[:, nearest])


def _standardised(ranks: Ints) -> Floats:
    centred = ranks - ranks.mean(axis=0)
    return centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-9)
