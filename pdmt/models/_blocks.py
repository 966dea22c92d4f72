"""Blocks of samples that each have a mean of their own. Subtracting those means stands in for a column per block."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from pdmt._types import Array, Floats, Ints


@dataclass(frozen=True)
class Blocks:
    # From 0, with none unused. A model's intercept is one block of all the samples.
    codes: Ints

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.codes)

    @property
    def count(self) -> int:
        return self.sizes.size

    @cached_property
    def members(self) -> list[Ints]:
        return np.split(self.codes.argsort(kind="stable"), self.sizes.cumsum()[:-1])

    @cached_property
    def _indicators(self) -> Any:
        n = self.codes.size
        return scipy.sparse.csr_array((np.ones(n), (self.codes, np.arange(n))))

    def sums(self, values: Floats) -> Floats:
        """Sum each block: from samples × features to blocks × features."""
        return values.sum(axis=0, keepdims=True) if self.count == 1 else self._indicators @ values

    def centre(self, values: Floats, present: Floats | None = None) -> None:
        """Subtract each block's mean, in place. ``present`` is 1 where a value was observed; elsewhere both are 0."""
        means = self.sums(values) / (self.sizes[:, None] if present is None else np.maximum(self.sums(present), 1))
        values -= means if self.count == 1 else means[self.codes]
        if present is not None:
            values *= present

    def hold_constant(self, values: Array) -> bool:
        """Whether a value per sample is the same throughout each block."""
        example = np.empty(self.count, values.dtype)
        example[self.codes] = values
        return bool((values == example[self.codes]).all())
