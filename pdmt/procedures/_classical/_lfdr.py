"""The local false discovery rate, from a decreasing estimate of the density of the p-values."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from pdmt._types import Bools, Floats
from pdmt.procedures._classical._plugin import Pi0, null_share
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import INDEPENDENCE, LASTING_SIGNAL, UNIFORM_NULLS, Claim, ErrorRate
from pdmt.procedures._engine._family import Decision, Family
from pdmt.procedures._engine._options import Options
from pdmt.procedures._engine._sorting import sort_rows, unsort
from pdmt.procedures._engine._steps import running_extreme
from pdmt.procedures._engine._wording import Wording

# Up to this size, a quadratic search of all families at once beats a linear one of each.
_NARROW = 200


def _with_pi0(claim: Claim, options: Options) -> Claim:
    pi0 = options["pi0"]
    if isinstance(pi0, str):
        # The spline can settle below the true share, however many tests there are.
        return claim.assuming(LASTING_SIGNAL).at_most("heuristic" if pi0 == "smoother" else "asymptotic")
    return claim if pi0 == 1 else claim.assuming(f"a share of true nulls of at most {pi0:g}")


def _remarks(record: Mapping[str, Any]) -> list[str]:
    return [
        "The adjusted values are estimates of the local false discovery rate, from Grenander's estimate of the density "
        "of the p-values."
    ]


@method(
    "lfdr",
    "support line procedure",
    Claim(ErrorRate("boundary FDR"), [INDEPENDENCE, UNIFORM_NULLS]),
    "Soloff, Xiang and Fithian (2024)",
    refine=_with_pi0,
    estimates_from_large_p=True,
    wording=Wording(remarks=_remarks),
)
def lfdr(family: Family, *, pi0: Pi0 = 1.0) -> Decision:
    """Estimate the chance that each test is a true null, given its p-value, and reject where that is at most alpha.

    The adjusted value is min(1, pi0 / f(p)), where f is the left slope of the least concave majorant of the empirical
    distribution function of the p-values. If the tests are independent and their null p-values exactly uniform, the
    discovery with the largest p-value is false with probability at most alpha. The single values are estimates, and
    are noisy in small families.

    Parameters
    ----------
    pi0 : float or {"storey", "bootstrap", "smoother"}
        An upper bound on the share of true nulls, or the method of ``.mt.pi0`` that estimates it. An estimate makes
        the guarantee asymptotic, and ``"smoother"`` makes it heuristic.

    References
    ----------
    Soloff, Xiang and Fithian (2024).
    """
    estimate = null_share(family, pi0)
    ordered, order = sort_rows(family.p)
    rates = _local_rates(ordered, estimate.estimates["pi0"] * family.m, family)
    return replace(estimate, adjusted=unsort(running_extreme(rates, "up"), order))


def _local_rates(ordered: Floats, n_nulls: Floats, family: Family) -> Floats:
    knots = np.flatnonzero(_knots_at_once(ordered) if family.m <= _NARROW else _knots_by_row(ordered))
    lengths, ends = np.diff(knots, prepend=-1), ordered.take(knots)
    starts = np.where(knots % family.m < lengths, 0.0, np.roll(ends, 1))
    scale = n_nulls[knots // family.m]
    rates = scale * (ends - starts) / lengths
    # A difference of two p-values carries their rounding: 10 * (0.05 - 0.045) must be rejected at 0.05.
    is_rejected = rates - family.tolerance * scale * ends / lengths <= family.alpha
    np.minimum(rates, family.alpha, out=rates, where=is_rejected)
    return np.repeat(rates, lengths).reshape(ordered.shape)


def _knots_by_row(ordered: Floats) -> Bools:
    """Find the knots of the concave majorant. They split the gaps between p-values into runs whose mean gap rises."""
    is_knot = np.zeros(ordered.shape, bool)
    for row, gaps in zip(is_knot, np.diff(ordered, axis=1, prepend=0.0), strict=True):
        row[scipy.optimize.isotonic_regression(gaps).blocks[1:] - 1] = True
    return is_knot


def _knots_at_once(ordered: Floats) -> Bools:
    """In all families together, go from each knot to the last p-value that has the least mean gap from it."""
    width, is_knot = ordered.shape[1], np.zeros(ordered.shape, bool)
    rows, knots, at_knots = np.arange(len(ordered)), np.full(len(ordered), -1), np.zeros(len(ordered))
    while rows.size:
        steps = np.arange(width) - knots[:, None]
        gaps = np.divide(ordered[rows] - at_knots[:, None], steps, out=np.full(steps.shape, np.inf), where=steps > 0)
        knots = width - 1 - gaps[:, ::-1].argmin(axis=1)
        is_knot[rows, knots] = True
        rows, knots = rows[knots < width - 1], knots[knots < width - 1]
        at_knots = ordered[rows, knots]
    return is_knot
