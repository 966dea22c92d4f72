"""A user's own statistic under rearrangement."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pdmt._messages import counted, quote
from pdmt._types import Array, Floats
from pdmt.nulls._joint._draws import Draws, Numbers
from pdmt.nulls._joint._marginal import permutation_pvalues, tabulate_pvalues
from pdmt.nulls._joint._resampled import JOB, ResampledDraws

_PROBES = 40


@dataclass(frozen=True)
class CustomDraws(ResampledDraws):
    """The draws of a user's statistic, which is called as SciPy calls a vectorised one. ``data`` is as it was given."""

    statistic: Callable[..., Any] = field(kw_only=True)

    @property
    def values_per_score(self) -> int:
        return self.design.n_samples

    @property
    def batch(self) -> int:
        return max(1, min(super().batch, JOB // max(1, self.data.size)))

    def rearranged(self, numbers: Numbers) -> Array:
        """Signs, values of a numeric x, or the samples in the order of their new groups."""
        rows = self.arrangements(numbers)
        if self.design.kind == "one-sample t":
            return rows
        return self.design.x[rows] if self.design.kind == "slope t" else self.design.x[rows].argsort(kind="stable")

    def _samples(self, rearranged: Array, data: Floats) -> list[Floats]:
        """The arguments of the statistic. Each is a new array of tests × draws × samples."""
        if self.design.kind == "one-sample t":
            return [data.T[:, None] * rearranged]
        if self.design.kind == "slope t":
            return [each.copy() for each in np.broadcast_arrays(rearranged, data.T[:, None])]
        return np.split(data.T.take(rearranged, axis=1), np.bincount(self.design.x).cumsum()[:-1], axis=-1)

    def _call(self, rearranged: Array, data: Floats) -> Floats:
        samples = self._samples(rearranged, data)
        outcome = self.statistic(*samples, axis=-1)
        values = np.asarray(getattr(outcome, "statistic", outcome))
        if values.shape != samples[0].shape[:-1] or values.dtype.kind not in "fiub":
            raise ValueError(
                f"statistic must reduce its samples along axis=-1: from the shape {samples[0].shape} it should give "
                f"numbers of shape {samples[0].shape[:-1]}, not {quote(values.dtype.name)} of shape {values.shape}."
            )
        return values.T.astype(float, order="C")

    def signed(self, rearranged: Array, data: Floats) -> Floats:
        values = self._call(rearranged, data)
        # A draw whose statistic is undefined counts against the test.
        values[np.isnan(values)] = -np.inf if self.alternative == "less" else np.inf
        return values

    def statistics(self) -> Floats:
        identity = self.rearranged(range(1))
        values = np.concatenate([np.zeros(0), *(self._call(identity, self.data[:, at])[0] for at in self.pieces(1))])
        if n_undefined := int(np.isnan(values).sum()):
            raise ValueError(f"statistic is NaN for {counted(n_undefined, 'feature')}. Leave them out with where=.")
        return values

    def looks_one_sided(self) -> bool:
        """Whether a few draws all have one sign, as those of a statistic that is centred on 0 would not."""
        if not self.width:
            return False
        few = self.subset(np.arange(min(self.width, 8))).further(_PROBES)
        values = self._call(few.rearranged(range(1, few.n_draws)), few.data)
        return bool((values > 0).all() or (values < 0).all())

    def observed_tests(self) -> tuple[Floats, Floats]:
        return self.statistics(), permutation_pvalues(self)

    def pvalues(self, numbers: Numbers) -> Floats:
        raise TypeError("A user's statistic has no p-values until they are tabulated: call with_pvalues() first.")

    def with_pvalues(self) -> Draws:
        return tabulate_pvalues(self)
