"""Coarse-to-fine control of the FWER without resampling (Lahouel, 2018, section 2.4).

In a null cell, a test's score is Z² and the cell's is Z² plus an independent χ²(size - 1).

The thresholds follow the estimate of J, and not all in one direction. The bound holds all the same, because the test's
threshold only rises with it, and a null cell that is suspect has no other part in an estimate from independent cells.
"""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
import scipy

from pdmt._checks import Count, is_number
from pdmt._messages import quote
from pdmt._threads import PIECE, pieces
from pdmt._types import Bools, Floats, Ints
from pdmt.nulls._joint._linear import LinearDraws
from pdmt.nulls._joint._models import Independent
from pdmt.nulls._joint._null import BoundNull, Joint
from pdmt.procedures._coarse_to_fine._active import (
    DEFAULT_T0,
    SPENT_ON_J,
    T0,
    check_uniform,
    fewest_by_chance,
    level_per_term,
    signal_assumption,
)
from pdmt.procedures._coarse_to_fine._rounds import REFERENCE, WHOLE_FAMILIES
from pdmt.procedures._coarse_to_fine._scores import Cells, chi_square_of, edges_of, is_regression, score_cells
from pdmt.procedures._engine._arithmetic import gauss_legendre
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import FWER, INDEPENDENCE, UNIFORM_NULLS, Claim
from pdmt.procedures._engine._family import Decision, Family
from pdmt.procedures._engine._options import GroupLabels, Options
from pdmt.procedures._engine._scales import SMALLEST_P

# The integral stops this far above the test's threshold, where the density of Z² has fallen by exp(-40).
_REACH = 80.0
_N_NODES = 48
_N_HALVINGS = 24


def joint_tail(df: Any, cell: Any, test: Any) -> Floats:
    """P(χ²(df - 1) + Z² > cell and Z² > test), for cell ≥ test > 0."""
    df, cell, test = (each[..., None] for each in np.broadcast_arrays(df, cell, test))
    stop, (nodes, weights) = np.minimum(cell, test + _REACH), gauss_legendre(_N_NODES)
    # With Z² = cell sin²(u), the integrand is smooth at both ends.
    first, last = np.arcsin(np.sqrt(test / cell)), np.arcsin(np.sqrt(stop / cell))
    angles = first + (last - first) * nodes
    squares, rest = cell * np.sin(angles) ** 2, cell * np.cos(angles) ** 2
    density = np.sqrt(2 / np.pi * rest) * np.exp(-squares / 2)
    rest_tail = scipy.special.chdtrc(np.maximum(df - 1, 1), rest) * (df > 1)
    return ((last - first) * weights * density * rest_tail).sum(axis=-1) + scipy.special.chdtrc(1, stop[..., 0])


def _cell_thresholds(df: Any, test: Any, chance: Any) -> Floats:
    """The lowest thresholds at which `joint_tail` is at most ``chance``."""
    low, high = np.broadcast_arrays(test, np.maximum(scipy.special.chdtri(df, chance), test))
    for _ in range(_N_HALVINGS):
        middle = (low + high) / 2
        holds = joint_tail(df, middle, test) <= chance
        low, high = np.where(holds, low, middle), np.where(holds, middle, high)
    return high


def _cell_passes(df: Ints, cell: Floats, test: float, chance: float) -> Bools:
    """Whether each cell score is at least the threshold for its size, which spares solving for that."""
    passes = scipy.special.chdtrc(df, cell) <= chance
    doubtful = np.flatnonzero(~passes)
    for piece in pieces(doubtful.size, PIECE // _N_NODES):
        at = doubtful[piece]
        passes[at] = joint_tail(df[at], np.maximum(cell[at], test), test) <= chance
    return passes


@dataclass(frozen=True)
class _Scores:
    """For each cell its degrees of freedom and p-value; for each test Z², and the rest of its cell's score."""

    df: Ints
    cell_p: Floats
    own: Floats
    rest: Floats


def _from_pvalues(own: Floats, cells: Cells) -> _Scores:
    sums = np.add.reduceat(own, edges_of(cells.sizes)[:-1])
    return _Scores(cells.sizes, scipy.special.chdtrc(cells.sizes, sums), own, sums.repeat(cells.sizes) - own)


def _from_regression(own: Floats, cells: Cells, tests: LinearDraws, smallest: float) -> _Scores:
    """The rest is the χ² quantile of the F test of the cell's other features, given this one.

    That makes both parts exactly χ², and independent, though the variance is estimated. Only the tests whose Z² is
    at least ``smallest`` get one.
    """
    draws = score_cells(replace(tests, alternative="two-sided"), cells, "regression")
    assert draws.ranks is not None
    left_by_cell, left_by_test = (np.clip(1 - explained, 1e-16, 1) for explained in draws.observed_levels())
    residual_df, cell_of = tests.design.df + 1 - draws.ranks, np.arange(draws.width).repeat(cells.sizes)
    rest, wanted = np.zeros(own.size), (own >= smallest) & (draws.ranks[cell_of] > 1)
    at = cell_of[wanted]
    share_left = np.minimum(left_by_cell[at] / left_by_test[wanted], 1)
    p = scipy.special.betainc(residual_df[at] / 2, (draws.ranks[at] - 1) / 2, share_left)
    rest[wanted] = scipy.special.chdtri(draws.ranks[at] - 1, np.maximum(p, SMALLEST_P))
    return _Scores(draws.ranks, scipy.special.betainc(residual_df / 2, draws.ranks / 2, left_by_cell), own, rest)


def _scores(family: Family, cells: Cells, null: BoundNull | None) -> _Scores:
    own = chi_square_of(family.p[0][cells.order])
    tests = None if null is None else null.draws(family.positions[0][cells.order])
    if isinstance(tests, LinearDraws):
        return _from_regression(own, cells, tests, float(chi_square_of(np.array(family.level))))
    return _from_pvalues(own, cells)


def _usual_j(sizes: Ints, t0: float, epsilon: float) -> float:
    """About what the estimate of J comes to where one cell holds signal."""
    squares, m = np.square(sizes, dtype=float).sum(), int(sizes.sum())
    return min(m, t0**2 * m - scipy.special.ndtri(epsilon) * (1 - t0) * math.sqrt(t0 * squares) + squares / m)


def _best_share(sizes: Ints, level: float, j: float, effect_size: float, cluster_size: int) -> float | None:
    """The share of the level for the null cells that maximises the bound (2.24) on the power; None if it is void."""
    shares, size = np.linspace(0.02, 0.98, 49), int(np.median(sizes.repeat(sizes)))
    test = chi_square_of((1 - shares) * level / j)
    cell = _cell_thresholds(size, test, shares * level / sizes.sum())
    missed = scipy.special.chndtr(cell, size, min(cluster_size, size) * effect_size**2)
    missed += scipy.special.chndtr(test, 1, effect_size**2)
    if missed.min() >= 1:
        return None
    # Where the power is 1 whatever the share, the halves are as good as any.
    return float(shares[np.argmin(missed + 1e-9 * np.abs(shares - 0.5))])


def _check_effect_size(argument: str, value: Any) -> float:
    if not (is_number(value) and 0 < value <= 100):
        raise ValueError(
            f"{argument} must be a signal's expected z statistic, above 0 and up to 100, not {quote(value)}."
        )
    return float(value)


def _refine(claim: Claim, options: Options) -> Claim:
    if (options["effect_size"] is None) != (options["cluster_size"] is None):
        raise ValueError("effect_size= and cluster_size= tune the thresholds together. Give both, or neither.")
    null, estimates_j = options["null"], options["j"] is None
    tests: Any = getattr(null, "_every", None)
    if null is None or isinstance(null, Independent):
        model = [INDEPENDENCE, UNIFORM_NULLS] if estimates_j else ["independence inside each cell"]
    elif is_regression(tests) and tests.design.kind != "F" and not tests.design.ignores_blocks:
        cells = ", independent between cells" if estimates_j else ""
        model = [f"a linear model with independent samples and jointly Gaussian features{cells}"]
    else:
        raise ValueError(
            "Method 'ctf_gaussian' takes as null only a permutation test with a pooled t statistic, whose blocks, if "
            "any, are covariates too. Use 'ctf_bonferroni', or give null=None if the tests are independent."
        )
    return replace(claim, assumptions=[*model, signal_assumption(options)])


@method(
    "ctf_gaussian",
    "Gaussian coarse-to-fine procedure",
    Claim(FWER, ["a Gaussian model with independent cells", "the zero assumption on the cells"]),
    REFERENCE,
    adjusted="no",
    refine=_refine,
    estimates_from_large_p=lambda options: options["j"] is None,
    **WHOLE_FAMILIES,
)
def ctf_gaussian(
    family: Family,
    *,
    groups: GroupLabels,
    null: Joint | None = None,
    t0: T0 | None = None,
    j: Count | None = None,
    effect_size: Annotated[float, _check_effect_size] | None = None,
    cluster_size: Count | None = None,
) -> Decision:
    """Coarse-to-fine control of the FWER in a Gaussian model, with no resampling.

    The scores of a test and of its cell must pass χ² thresholds. These spend (α − ε)/2 on the J tests in cells with
    signal, and as much on the others; J and ε are those of ``ctf_bonferroni``. There are no adjusted values.

    Parameters
    ----------
    groups, t0
        As for ``ctf_adapted``. Unless ``j`` is given, the guarantee rests on the zero assumption described there.
    null : PermutationTest, optional
        With a pooled t test, a cell's score is the variance that it explains, which is exact for jointly Gaussian
        features. Without one, it is the sum of the χ² quantiles of the p-values, which must be independent in a cell.
    j : int, optional
        J, if you know such a bound. Estimating it needs independent cells, and exactly uniform null p-values.
    effect_size, cluster_size : float and int, optional
        A signal's expected z statistic, and the number of signals in a cell that has any. Together they replace the two
        halves of the level by the split with the most power.

    References
    ----------
    Lahouel (2018).
    """
    cells, level = Cells.from_groups(groups), 2 * level_per_term(family, j)
    scores, sizes = _scores(family, cells, null), cells.sizes
    cautions = check_uniform(family) if j is None and (null is None or isinstance(null.source, Independent)) else ()
    if j is None:
        t0, epsilon = t0 or DEFAULT_T0, SPENT_ON_J * family.alpha
        suspect, planned_j = scores.cell_p <= t0, _usual_j(sizes, t0, epsilon)
        j = max(1, int(sizes[suspect].sum()) - fewest_by_chance(sizes[~suspect], t0, epsilon))
    else:
        suspect = np.ones(sizes.size, bool)
        planned_j = j = min(j, family.m)
    # The share must not follow the data, so it is tuned for a J that is known beforehand.
    tuned = _best_share(sizes, level, planned_j, effect_size, cluster_size) if effect_size and cluster_size else 0.5
    share = tuned or 0.5
    test = float(chi_square_of(np.array((1 - share) * level / j)))
    reject = (scores.own >= test) & suspect.repeat(sizes)
    df, whole = scores.df.repeat(sizes)[reject], (scores.own + scores.rest)[reject]
    reject[reject] = _cell_passes(df, whole, test, share * level / family.m)
    void = (
        f"effect_size={effect_size} and cluster_size={cluster_size} promise no power at any thresholds, so the default "
        "ones are used. effect_size is a signal's expected z statistic: sqrt(n_samples × share of variance explained)."
    )
    return Decision(reject=cells.in_input_order(reject), estimates={"j": j}, cautions=cautions + (void,) * (not tuned))
