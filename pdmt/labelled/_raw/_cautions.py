"""What a test of raw data warns of: features that it left out, and data that plainly break its assumptions."""

import numpy as np

from pdmt._messages import N_EXAMPLES, counted, warn
from pdmt._types import Alternative, Array, Bools
from pdmt.labelled._containers._base import Entries
from pdmt.models._columns import Status
from pdmt.models._design import Design

# Below this many samples, chance gives Spearman's correlation of 1 to over one feature in 10,000.
_RANKS_AGREE_BY_CHANCE = 8


def check_alternative_of(design: Design, alternative: Alternative) -> None:
    if alternative == "less" and any(len(each) > 1 for each in design.contrasts):
        raise ValueError(
            "x has more than two levels, or a contrast several rows, and F is upper-tailed: leave out "
            "alternative='less'."
        )


def examples_of(entries: Entries, chosen: Bools) -> str:
    positions = np.flatnonzero(chosen)
    labels = ", ".join(entries.label(at).removeprefix("row ") for at in positions[:N_EXAMPLES].tolist())
    is_bracketed = positions.size == 1 and labels.startswith("(")
    return labels if is_bracketed else f"({labels}{', ...' * (positions.size > N_EXAMPLES)})"


def _reasons(design: Design, omits_gaps: bool) -> dict[Status, str]:
    has_model = len(design.basis) > len(design.contrasts[0]) or (
        design.blocks is not None and not design.ignores_blocks
    )
    return {
        Status.CONSTANT: "constant, or explained by the covariates or blocks" if has_model else "constant",
        Status.INCOMPLETE: "with an infinite value" if omits_gaps else "with a missing or infinite value",
        Status.TOO_FEW: "with too few values for the design, as when a group has none",
    }


def report_untested_of_chunk(status: Array, design: Design) -> None:
    """Warn of a chunk's untested features. The words have no count, so that Python shows them once for all chunks."""
    for reason, words in _reasons(design, omits_gaps=True).items():
        if (status == reason).any():
            warn(
                f"Some features are not tested, and their p is NaN: those {'that are ' * (reason == Status.CONSTANT)}"
                f"{words}. Leave such features out with where= to silence this."
            )


def report_untested(entries: Entries, status: Array, design: Design, *, omits_gaps: bool, needs_one: bool) -> None:
    """Warn of untested features; with ``needs_one``, raise if none is left. All-NaN ones are background, and pass."""
    reasons = _reasons(design, omits_gaps)
    found = {reason: chosen for reason in reasons if (chosen := status == reason).any()}
    notes = " and ".join(
        f"{each.sum():,} {reasons[reason]} {examples_of(entries, each)}" for reason, each in found.items()
    )
    has_gaps = Status.INCOMPLETE in found and not omits_gaps
    omit = " To test each feature on the samples that it has, give nan_policy='omit'." * has_gaps
    if not (status == Status.TESTED).any() and (needs_one or has_gaps):
        raise ValueError(f"No feature can be tested: {notes or 'all are NaN, or outside where='}.{omit}")
    if found:
        noun = "feature" if len(design.contrasts) == 1 else "contrast"
        total = counted(int(sum(each.sum() for each in found.values())), f"{noun} is", f"{noun}s are")
        warn(f"{total} not tested: {notes}.{omit} Leave such features out with where= to silence this.")


def warn_of_perfect_fits(statistics: Array, design: Design, entries: Entries | None) -> None:
    """A chunk of a lazy array has no ``entries``."""
    if design.ranks and design.n_samples >= _RANKS_AGREE_BY_CHANCE:
        return
    if (perfect := np.isinf(statistics).ravel()).any():
        named = "" if entries is None else f" {examples_of(entries, perfect)}"
        warn(
            f"Some features leave no residual variance{named}, as when each group is constant. Their p is 0 and passes "
            "any correction, although small samples can do that by chance, and they have no interval. Use "
            ".mt.permutation_test(), or leave them out with where=."
        )


def warn_of_skew(skewness: float, test: str, way_out: str) -> None:
    warn(
        f"The features are skewed on the whole (mean skewness {skewness:.2g}), and {test}, so small p-values can be "
        f"far too small. Transform the data, as with a logarithm{way_out}."
    )
