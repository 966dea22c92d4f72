"""The knockoff filter, which works on signed statistics in the place of p-values."""

import numpy as np

from pdmt._types import Floats
from pdmt.procedures._engine._catalogue import Method
from pdmt.procedures._engine._claims import FDR, Claim
from pdmt.procedures._engine._family import Decision, Family

_COIN_FLIPS = (
    "that the knockoffs are valid, so that the signs of the null statistics are independent fair coin flips, given "
    "the sizes of all statistics and the signs of the others"
)


def _filter(family: Family) -> Decision:
    """Apply the knockoff filter. Here ``family.p`` holds the statistics W."""
    w = family.p
    ordered = np.take_along_axis(w, (-np.abs(w)).argsort(axis=1), axis=1)
    sizes = np.abs(ordered)
    passes = 1 + (ordered < 0).cumsum(axis=1) <= family.level * (ordered > 0).cumsum(axis=1)
    # A threshold is above 0, and counts all the statistics of its size.
    passes &= sizes > np.pad(sizes[:, 1:], ((0, 0), (0, 1)))
    least = np.where(passes, sizes, np.inf).min(axis=1, keepdims=True)
    return Decision(reject=(w >= least) & passes.any(axis=1, keepdims=True), cautions=_cautions(w, family))


def _cautions(w: Floats, family: Family) -> tuple[str, ...]:
    if family.m * family.level < 1:
        return (
            f"At alpha={family.alpha:g} the knockoff filter rejects at least {np.ceil(1 / family.level):.0f} tests or "
            "none, and a family has fewer. Raise alpha, or join the families.",
        )
    if (w > 0).all():
        return (
            "Every statistic is above 0, so all are rejected, though half of the null ones should be below 0. Give "
            "each feature's importance less that of its knockoff, for all features: not p-values or absolute values.",
        )
    return ()


KNOCKOFF = Method(
    name="knockoff",
    function=_filter,
    title="knockoff+ filter",
    claim=Claim(FDR, [_COIN_FLIPS]).citing("Barber and Candès (2015)"),
    verb="knockoff_filter",
    adjusted="no",
)
