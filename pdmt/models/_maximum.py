"""The largest of several correlated t or z statistics, by numerical integration.

Write the statistics as ρ·Lu, where LL′ is their correlation of rank r, u is uniform on the sphere, and ρ²/r is
F(r, df). The largest is ρ·sin θ, for an angle θ that depends on u alone. Its density is that of one statistic's angle,
times the expected number of statistics that are the largest when they are at that angle. Only that number is estimated,
from fixed directions. It reaches the number of statistics in the far tail, so tiny p-values keep their precision.
In five or more dimensions a plain histogram is more precise for the common angles, and is used for those.
"""

from functools import lru_cache
from typing import Any

import numpy as np
import scipy

from pdmt._threads import pieces
from pdmt._types import Floats

# Cells of the angle from 0 to π/2, narrower near 0, where small statistics need them.
_EDGES = np.pi / 2 * np.linspace(0, 1, 513) ** 1.5
_MIDDLES = (_EDGES[1:] + _EDGES[:-1]) / 2
_SINES = np.sin(_MIDDLES)
# Where a table holds its values: the inverse hyperbolic sine of a normal quantile, up to p = 1e-300.
_KNOTS = np.linspace(0, np.arcsinh(37.0), 160)
_N_DIRECTIONS = 1 << 16
# The share of the angles, the largest, that are too rare for the histogram.
_RARE = 0.02
_ROUNDING = 1e-9


def n_directions(n_statistics: int, rank: int) -> int:
    """How many directions to use for each statistic.

    With a rank of 2 there are two, and a circle or sphere needs few.
    """
    return {2: 2, 3: 1 << 10, 4: 1 << 13}.get(rank, max(1 << 9, 2 * _N_DIRECTIONS >> (n_statistics - 1).bit_length()))


def t_quantile(upper_tail: Any, df: Any) -> Floats:
    """The statistic with this chance above it. An infinite ``df`` stands for z."""
    is_z = np.isinf(df)
    t = np.where(is_z, -scipy.special.ndtri(upper_tail), -scipy.special.stdtrit(np.where(is_z, 1, df), upper_tail))
    return np.where(upper_tail == 0, np.inf, t)


def t_tail(statistic: Any, df: Any) -> Floats:
    is_z = np.isinf(df)
    return np.where(is_z, scipy.special.ndtr(-statistic), scipy.special.stdtr(np.where(is_z, 1, df), -statistic))


class Maximum:
    """The distribution of the largest statistic. ``tabulate`` makes a table per df, which pays for many families."""

    def __init__(self, correlation: Floats, two_sided: bool, tabulate: bool = False) -> None:
        self.two_sided, self.tabulate = two_sided, tabulate
        loadings = _distinct_loadings(correlation, two_sided)
        self.size, self.rank = loadings.shape
        if self.rank > 1:
            self._below, self._above = _expected_leaders(loadings, two_sided)
        self._tables: dict[tuple[float, bool], Any] = {}

    def chance(self, p: Floats, df: Any) -> Floats:
        """The chance that some statistic has a p-value of at most ``p``."""
        if self.rank == 1:
            return np.minimum(self.size * p, 1.0)
        upper, df = np.broadcast_arrays(p / 2 if self.two_sided else p, df)
        is_negative = upper > 0.5
        ratios = np.empty(p.shape)
        for negative in {*is_negative.tolist()}:
            chosen = is_negative == negative
            tails = 1 - upper[chosen] if negative else upper[chosen]
            ratios[chosen] = (self._from_tables if self.tabulate else self._integrated)(tails, df[chosen], negative)
        chances = np.where(is_negative, 1 - (1 - p) * ratios, p * ratios)
        return np.clip(chances, p, np.minimum(self.size * p, 1.0))

    def _integrated(self, tails: Floats, df: Floats, negative: bool) -> Floats:
        """The tail of the largest over that of one statistic. For a negative statistic, both are lower tails."""
        return self._ratios(_cell_shares(tails, df, self.rank), negative)

    def _ratios(self, shares: Floats, negative: bool) -> Floats:
        return shares @ (self._below if negative else self._above)

    def _from_tables(self, tails: Floats, df: Floats, negative: bool) -> Floats:
        """Tables are made for a df of two significant digits. Between those, the ratio is linear in 1 / df."""
        places = np.minimum(np.arcsinh(-scipy.special.ndtri(tails)), _KNOTS[-1])
        capped = np.minimum(df, 1e9)
        step = 10.0 ** (np.floor(np.log10(capped)) - 1)
        low = np.floor(capped / step + _ROUNDING) * step
        share_of_high = np.maximum(0, (1 / low - 1 / capped) / (1 / low - 1 / (low + step)))
        ratios = np.zeros(tails.size)
        for neighbours, shares in ((low, 1 - share_of_high), (low + step, share_of_high)):
            for each in np.unique(neighbours[shares > _ROUNDING]).tolist():
                chosen = neighbours == each
                ratios[chosen] += shares[chosen] * self._table(each, negative)(places[chosen])
        return ratios

    def _table(self, df: float, negative: bool) -> Any:
        if (df, negative) not in self._tables:
            ratios = self._ratios(_shares_at_knots(np.inf if df >= 1e9 else df, self.rank), negative)
            self._tables[df, negative] = scipy.interpolate.CubicSpline(_KNOTS, ratios)
        return self._tables[df, negative]


def _distinct_loadings(correlation: Floats, two_sided: bool) -> Floats:
    """L, with rows of length 1. A statistic that repeats another cannot change the maximum."""
    repeats = np.triu((np.abs(correlation) if two_sided else correlation) > 1 - _ROUNDING, 1).any(axis=0)
    values, vectors = np.linalg.eigh(correlation[np.ix_(~repeats, ~repeats)])
    kept = values > _ROUNDING / 10
    loadings = (vectors[:, kept] * np.sqrt(values[kept]))[:, ::-1]
    return loadings / np.linalg.norm(loadings, axis=1, keepdims=True)


@lru_cache(maxsize=16)
def _directions(n_dims: int, count: int) -> Floats:
    """Evenly spread unit vectors, as columns."""
    if n_dims <= 2:
        angles = 2 * np.pi * np.arange(count) / count
        return np.array([np.cos(angles), np.sin(angles)])[:n_dims]
    if n_dims == 3:
        # A Fibonacci spiral covers the sphere most evenly.
        heights, angles = (2 * np.arange(count) + 1) / count - 1, np.pi * (1 + np.sqrt(5)) * np.arange(count)
        return np.array([heights, *(np.sqrt(1 - heights**2) * wave(angles) for wave in (np.cos, np.sin))])
    uniform = scipy.stats.qmc.Sobol(n_dims, seed=0).random(count)
    normal = scipy.special.ndtri(np.clip(uniform, 1e-12, 1 - 1e-12)).T
    return normal / np.linalg.norm(normal, axis=0)


def _expected_leaders(loadings: Floats, two_sided: bool) -> tuple[Floats, Floats]:
    """For the cells below and above 0, how many statistics are the largest when they are at that angle."""
    size, rank = loadings.shape
    directions = _directions(rank - 1, n_directions(size, rank))
    angles = np.concatenate([_leading_angles(loadings, own, directions, two_sided) for own in range(size)])
    edges = np.concatenate([-_EDGES[:0:-1], _EDGES])
    cells = np.clip(edges.searchsorted(angles, side="right") - 1, 0, edges.size - 2)
    # A statistic leads in a part of the cell in which it takes the lead, and in all the cells above.
    parts = np.bincount(cells, (edges[cells + 1] - angles) / np.diff(edges)[cells], edges.size - 1)
    counts = np.bincount(cells, minlength=edges.size - 1)
    leaders = (counts.cumsum() - counts + parts) / directions.shape[1]
    if rank > 4:
        leaders = _with_histogram(leaders, loadings, two_sided)
    return leaders[_SINES.size - 1 :: -1], leaders[_SINES.size :]


def _with_histogram(leaders: Floats, loadings: Floats, two_sided: bool) -> Floats:
    directions = _directions(loadings.shape[1], _N_DIRECTIONS)
    extremes = []
    for piece in pieces(_N_DIRECTIONS, 4096):
        statistics = loadings @ directions[:, piece]
        # The opposite direction is as likely.
        highest, lowest = statistics.max(axis=0), -statistics.min(axis=0)
        extremes += [np.maximum(highest, lowest)] if two_sided else [highest, lowest]
    middles = np.concatenate([-_MIDDLES[::-1], _MIDDLES])
    places = np.interp(np.arcsin(np.clip(np.concatenate(extremes), -1, 1)), middles, np.arange(middles.size))
    cells = np.minimum(places.astype(int), middles.size - 2)
    counts = np.bincount(cells, 1 - (places - cells), middles.size) + np.bincount(
        cells + 1, places - cells, middles.size
    )
    of_one = _cell_chances(loadings.shape[1])
    of_one = np.concatenate([of_one[::-1], of_one]) / (1 if two_sided else 2)
    masses = leaders * of_one
    common = (masses[::-1].cumsum()[::-1] > _RARE) & (of_one > 0)
    histogram = counts * (1 - masses[~common].sum()) / counts[common].sum()
    return np.divide(histogram, of_one, out=leaders, where=common)


def _leading_angles(loadings: Floats, own: int, directions: Floats, two_sided: bool) -> Floats:
    """In each direction at right angles to one statistic, the angle from which it is the largest."""
    row, others = loadings[own], np.delete(loadings, own, axis=0)
    correlations = (others @ row)[:, None]
    # This reflection takes the statistic to the first axis.
    mirror = row + np.copysign(1.0, row[0]) * np.eye(1, row.size)[0]
    reflected = others - np.outer(others @ mirror, 2 * mirror / (mirror @ mirror))
    across = reflected[:, 1:] @ directions
    slopes = (across / np.maximum(1 - correlations, 1e-15)).max(axis=0)
    if two_sided:
        slopes = np.maximum(slopes, (across / -np.maximum(1 + correlations, 1e-15)).max(axis=0))
    return np.arctan(slopes)


@lru_cache(maxsize=256)
def _cell_chances(rank: int) -> Floats:
    return -np.diff(scipy.special.betainc((rank - 1) / 2, 0.5, np.cos(_EDGES) ** 2))


def _cell_shares(tails: Floats, df: Floats, rank: int) -> Floats:
    """For each tail of one statistic, the share of it that comes from each cell."""
    with np.errstate(over="ignore", invalid="ignore"):
        squares = (t_quantile(tails, df)[:, None] / _SINES) ** 2
    is_z = np.isinf(df)
    shares = np.empty(squares.shape)
    shares[is_z] = scipy.special.chdtrc(rank, squares[is_z])
    shares[~is_z] = scipy.special.fdtrc(rank, df[~is_z, None], squares[~is_z] / rank)
    shares *= _cell_chances(rank)
    # Where all underflows, the last cell gives Bonferroni's bound.
    shares[~(shares.sum(axis=1) > 0)] = np.eye(1, _SINES.size, _SINES.size - 1)
    return shares / shares.sum(axis=1, keepdims=True)


@lru_cache(maxsize=128)
def _shares_at_knots(df: float, rank: int) -> Floats:
    # With few degrees of freedom the ratio has settled long before the statistic overflows.
    tails = np.maximum(scipy.special.ndtr(-np.sinh(_KNOTS)), 10.0 ** -min(300, 30 * df))
    return _cell_shares(tails, np.full(tails.size, df), rank)
