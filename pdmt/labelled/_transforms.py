"""Intervals on another scale than that of their estimates, as for ratios."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pdmt._messages import warn
from pdmt._types import Floats
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._containers._names import names_ratio
from pdmt.labelled._inputs._arguments import refuse_entries


def warn_of_ratios(entries: Entries, values: Floats, transform: Any) -> None:
    """An interval is symmetric about its estimate and is compared with 0, which suits only a ratio's logarithm."""
    if values.size and names_ratio(entries.key) and (values > 0).all():
        fault = "are compared with 0 and not with 1" if transform is None else "are transformed once more"
        warn(
            f"The {entries.title} seems to hold ratios, by its name and its values, so its intervals are wrong: they "
            f"{fault}. Give the logarithms, their standard errors and transform=np.exp. If these are logarithms or "
            "differences, say so by the name, such as 'log_ratio' or 'estimate'."
        )


def no_effect_of(transform: Callable[[Floats], Any], size: int) -> float | None:
    """Where the transform takes an estimate of 0. None unless that is one finite number for all the estimates."""
    try:
        with np.errstate(all="ignore"):
            found = np.unique(np.asarray(transform(np.zeros(size)), float))
    except (ArithmeticError, ValueError):
        # It need only be defined within the intervals.
        return None
    return float(found[0]) + 0.0 if found.size == 1 and np.isfinite(found[0]) else None


def transformed(
    entries: Entries, transform: Callable[[Floats], Any], values: Floats, low: Floats, high: Floats
) -> tuple[Floats, Floats, Floats]:
    """Transform the limits. A falling function swaps them; one that turns or is undefined between them is refused."""
    with np.errstate(all="ignore"):
        path = [low, (low + values) / 2, values, (values + high) / 2, high]
        # Functions such as 1 / x and x ** 2 turn at 0.
        crossing = np.clip(0.0, low, high)
        path = list(np.sort([*path, np.nextafter(crossing, low), np.nextafter(crossing, high)], axis=0))
        centre, *mapped = (np.asarray(transform(each.copy()), float) for each in (values, *path))
    if centre.shape != values.shape:
        raise ValueError("transform must map an array to one of the same shape, as np.exp does.")
    before, after = np.array(mapped[:-1]), np.array(mapped[1:])
    is_monotone = (before <= after).all(axis=0) | (before >= after).all(axis=0)
    rule = "transform must only rise, or only fall, within each interval"
    refuse_entries(entries, ~np.isnan(low) & ~is_monotone, values, rule)
    return centre, np.minimum(mapped[0], mapped[-1]), np.maximum(mapped[0], mapped[-1])
