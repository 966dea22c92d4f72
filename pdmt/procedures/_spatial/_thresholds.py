"""The cluster-forming threshold, and the features of each draw that pass it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from pdmt._types import Floats, Ints
from pdmt.models._linear import contrast_pvalues
from pdmt.nulls._joint._custom import CustomDraws
from pdmt.nulls._joint._draws import Numbers
from pdmt.nulls._joint._linear import LinearDraws
from pdmt.nulls._joint._resampled import TILE
from pdmt.procedures._spatial._maps import Maps, limits_of, parts_of

DEFAULT_THRESHOLD_P = 0.001
# A statistic that equals the threshold does not pass it, however it was rounded.
_ABOVE = 1 + 1e-9
# A threshold on t or F that is no larger was probably meant as a p-value.
_LIKE_A_P_VALUE = 0.1


@dataclass(frozen=True)
class Threshold:
    """On the statistic if that is given, and otherwise on each test's own p-value."""

    statistic: float | None
    p: float

    def checked_for_record(self, draws: Maps) -> dict[str, Any]:
        """What a threshold on p comes to in the observed map."""
        if self.statistic is not None:
            return {}
        if isinstance(draws, CustomDraws):
            raise ValueError(
                "Your own statistic has no parametric p-value to form clusters by. Give threshold= on its scale."
            )
        critical = draws.critical_statistics(self.p)
        if not (critical > 0).all():
            raise ValueError(f"threshold_p={self.p:g} lets statistics of the wrong sign pass. Give one below 0.5.")
        return {"threshold_p": self.p, "lowest_threshold": critical.min(), "highest_threshold": critical.max()}

    def cautions(self, draws: Maps) -> tuple[str, ...]:
        if self.statistic is None or self.statistic > _LIKE_A_P_VALUE or isinstance(draws, CustomDraws):
            return ()
        return (f"threshold={self.statistic:g} is on t or F, and looks like a p-value. For one, give threshold_p=.",)

    def passing(self, draws: Maps, numbers: Numbers) -> tuple[Ints, Ints, Floats]:
        """The row, the test and the signed statistic of all that pass on a tested side."""
        found = []
        for part, places in parts_of(draws):
            rearranged, lowest = part.rearranged(numbers), self._lowest(part) * _ABOVE
            in_tile = _linear_above if isinstance(part, LinearDraws) else self._above
            for piece in part.pieces(len(numbers), 2 * TILE):
                at, statistics = in_tile(part, rearranged, part.data[:, piece], lowest)
                rows, columns = np.divmod(at, piece.stop - piece.start)
                found.append((rows, places[piece][columns], statistics))
        rows, tests, statistics = map(np.concatenate, zip(*found, strict=True))
        statistics = np.clip(statistics, *limits_of(draws))
        counts = statistics != 0
        return rows[counts], tests[counts], statistics[counts]

    def _lowest(self, draws: Maps) -> float:
        """No smaller statistic passes, whatever its degrees of freedom."""
        if self.statistic is not None:
            return self.statistic * (1 + _rounding(draws, self.statistic))
        if isinstance(draws, LinearDraws):
            return float(draws.critical_statistics(self.p)[0])
        if draws.design.kind != "F":
            return float(-scipy.special.ndtri(self.p / (2 if draws.alternative == "two-sided" else 1)))
        # Only in its upper tail does the quantile of F fall with the degrees of freedom.
        return float(scipy.special.chdtri(draws.n_tested, self.p) / draws.n_tested) if self.p <= 0.2 else 0.0

    def _above(self, draws: Maps, rearranged: Any, data: Floats, lowest: float) -> tuple[Ints, Floats]:
        """The flat places in one tile that pass, and the statistics there.

        A draw's p-value has that draw's degrees of freedom. With the observed ones, Welch's test would be liberal.
        """
        is_own = isinstance(draws, CustomDraws)
        tile, df = (draws.signed(rearranged, data), np.nan) if is_own else draws.statistics(rearranged, data)
        at = np.flatnonzero(np.abs(tile) > lowest)
        statistics = tile.flat[at]
        if self.statistic is not None:
            return at, statistics
        p = contrast_pvalues(statistics, draws.n_tested, np.broadcast_to(df, tile.shape).flat[at], draws.alternative)
        return at[p < self.p], statistics[p < self.p]


def _rounding(draws: Maps, statistic: float) -> float:
    """By what share the rounding of the stored data can raise a statistic of this size."""
    if isinstance(draws, CustomDraws):
        return draws.tolerance
    is_f = draws.design.kind == "F"
    odds = (statistic * draws.n_tested if is_f else statistic**2) / draws.design.df
    # The slack over r (1 - r²), where r is the correlation.
    return (1 + is_f) * draws.slack * (1 + odds) * math.sqrt(1 + 1 / odds)


def _linear_above(draws: Maps, rearranged: Floats, data: Floats, lowest: float) -> tuple[Ints, Floats]:
    """The same, on the scale of a correlation: to make a t of each would cost more than all the rest."""
    explained = lowest * draws.n_tested if draws.design.kind == "F" else lowest**2
    least = math.sqrt(explained / (explained + draws.design.df)) / _ABOVE
    correlations = draws.signed(rearranged, data).reshape(-1)
    at = np.flatnonzero((correlations > least) | (correlations < -least))
    statistics = draws._unbounded(correlations[at])
    passes = np.abs(statistics) > lowest
    return at[passes], statistics[passes]
