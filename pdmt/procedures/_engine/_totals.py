"""The counts and estimates of a run of a method, summed over any number of families."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdmt._types import Array


@dataclass(frozen=True)
class Totals:
    n_tests: int
    n_rejected: int
    n_families: int
    # A value per family.
    estimates: dict[str, Array]

    def for_record(self) -> dict[str, Any]:
        return {**vars(self), "estimates": {name: _shrunk(values) for name, values in self.estimates.items()}}


def add_up(parts: Iterable[Totals]) -> Totals:
    parts = list(parts)
    estimates: dict[str, list[Array]] = {}
    for part in parts:
        for name, values in part.estimates.items():
            estimates.setdefault(name, []).append(values)
    return Totals(
        n_tests=sum(part.n_tests for part in parts),
        n_rejected=sum(part.n_rejected for part in parts),
        n_families=sum(part.n_families for part in parts),
        estimates={name: np.concatenate(values) for name, values in estimates.items()},
    )


def _shrunk(values: Array) -> Any:
    """The record holds no data per family, so several values shrink to their range and median."""
    if values.size == 1:
        return values.item()
    return {"min": values.min().item(), "median": np.median(values.astype(float)).item(), "max": values.max().item()}
