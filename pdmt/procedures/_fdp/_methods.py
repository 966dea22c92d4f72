"""Control of the false discovery proportion: P(FDP > max_fdp) <= alpha (Delattre and Roquain, 2013)."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np

from pdmt._checks import is_number
from pdmt._messages import quote
from pdmt._threads import pieces
from pdmt._types import Floats, Ints
from pdmt.nulls._joint._draws import Draws
from pdmt.nulls._joint._models import Gaussian
from pdmt.nulls._joint._null import BoundNull, Joint
from pdmt.nulls._joint._passes import check_size
from pdmt.procedures._classical._unproven import CriticalValues, step_through
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import INDEPENDENCE, SIMES_INEQUALITY, Claim
from pdmt.procedures._engine._family import DEFAULT_TOLERANCE, Decision, Family
from pdmt.procedures._engine._options import Options
from pdmt.procedures._engine._sorting import sort_rows, unsort
from pdmt.procedures._engine._steps import StepRule, row_by_row, running_extreme
from pdmt.procedures._engine._wording import Wording
from pdmt.procedures._fdp._claims import REFERENCE, common_factor, exact_claim, joint_claim, markov_claim
from pdmt.procedures._fdp._devices import Device, ExactDevice, MomentDevice, rescaling_factor, second_moment_bound
from pdmt.procedures._fdp._drawn_devices import exceedance_shares, pair_shares, tabulated_exact, tabulated_pairwise
from pdmt.procedures._fdp._exceedance import GaussianPairs
from pdmt.procedures._fdp._ranks import MaxFdp, Ranks, exceedance_rate
from pdmt.procedures._resampling._maxima import check_enough_draws

Step: TypeAlias = Literal["down", "up"]

# Rescaling takes quadratic time. These are the largest families, which are smaller for costlier devices.
MOST_RESCALED_MOMENT = 20_000
MOST_RESCALED_BINOMIAL = 2_000
MOST_RESCALED_DEPENDENT = 250
MOST_TABULATED = 2_500_000
# Averaging over the pairs of a general Gaussian model is quadratic too.
MOST_PAIRED = 20_000
# Each of its correlations is shared between the two nearest points of a grid with this many steps.
_GRID_STEPS = 256
# From this many families on, inverting the device once is cheaper than evaluating it at every p-value.
_INVERT_FROM = 64

_RATE = exceedance_rate(0.1)
_DEFAULT_KAPPA = 0.5


def _check_kappa(argument: str, value: Any) -> float:
    if not (is_number(value) and 0 < value <= 1):
        raise ValueError(f"{argument} must be above 0 and at most 1, such as {_DEFAULT_KAPPA}, not {quote(value)}.")
    return float(value)


def _adjusted(options: Options) -> str:
    """Whether there are adjusted values. Rescaling leaves none: its factor depends on alpha, with no cheap inverse."""
    return "no" if options["rescale"] else "yes"


def _takes_n_tests(options: Options) -> bool:
    return common_factor(options["null"]) is not None


@method(
    "fdp_markov",
    "Lehmann–Romano procedure",
    Claim(_RATE, [SIMES_INEQUALITY]),
    "Lehmann and Romano (2005)",
    aliases=("lehmann_romano",),
    refine=markov_claim,
    adjusted=lambda options: "yes" if options["critical_values"] is None else "no",
)
def fdp_markov(
    family: Family,
    *,
    max_fdp: MaxFdp = 0.1,
    adaptive: bool = True,
    step: Step = "down",
    rescale: bool = False,
    critical_values: CriticalValues | None = None,
) -> StepRule | Decision:
    """Keep the chance that the false discovery proportion exceeds ``max_fdp`` at most α, by Markov's inequality.

    At rank l, k = ⌊max_fdp × l⌋ + 1 false rejections would be too many. With at most u true nulls, the critical value
    is αk/u. The guarantee holds for either step where Simes' inequality does, as for independent or PRDS tests.

    Parameters
    ----------
    max_fdp : float
        The largest share of false discoveries that you accept.
    adaptive : bool
        Take u = m − l + k among m tests. If False, u = m.
    step : {"down", "up"}
        Stop at the first rank that fails, or reject up to the last that passes.
    rescale : bool
        Multiply the critical values by a factor that makes the guarantee hold under any dependence. The record holds
        it. A family may then have up to 20,000 tests.
    critical_values : array, optional
        With ``rescale=True``, your own to rescale: one per test, above 0, and fixed in advance.

    References
    ----------
    Lehmann and Romano (2005). Stepping up, Delattre and Roquain (2015). Rescaled, Romano and Shaikh (2006) for stepping
    up and Romano and Shaikh (2006b) for stepping down.
    """
    ranks, factor = Ranks(family.m, max_fdp, adaptive, step), 1.0
    if critical_values is not None:
        return _by_formula(family, MomentDevice(), ranks.starting_from(critical_values), MOST_RESCALED_MOMENT)
    if rescale:
        _check_rescalable(family.m, MOST_RESCALED_MOMENT)
        factor = _markov_factor(ranks)
    estimates = {"factor": factor} if rescale else {}
    return StepRule(step, lambda rank: MomentDevice().bound(1 / factor, *ranks.counts(rank)), estimates=estimates)


@lru_cache(64)
def _markov_factor(ranks: Ranks) -> float:
    """Bound (21) is linear, so one factor serves every alpha. A tiny alpha keeps the critical values below 1."""
    k, u = ranks.every_count()
    return rescaling_factor(MomentDevice(), 1e-3 * k / u, ranks, 1e-3)


@method(
    "fdp_pairwise",
    "FDP procedure with pairwise dependence",
    Claim(_RATE, [INDEPENDENCE]),
    REFERENCE,
    refine=partial(joint_claim, has_formula=(Gaussian,)),
    adjusted=_adjusted,
    takes_n_tests=_takes_n_tests,
)
def fdp_pairwise(
    family: Family,
    *,
    max_fdp: MaxFdp = 0.1,
    null: Joint | None = None,
    adaptive: bool = True,
    step: Step = "down",
    rescale: bool = False,
    critical_values: CriticalValues | None = None,
) -> StepRule | Decision:
    """Control the false discovery proportion with the joint distribution of pairs of p-values.

    With the k and u of ``fdp_markov``, a p-value t passes where (ut + u(u − 1)F(t))/k² ≤ α. Here F(t) is the chance
    that both null p-values of a random pair are at most t. Stepping down is finite-sample for independent tests, and
    heuristic for others. Stepping up is asymptotic, and can exceed α. The record states which guarantee applies.

    Parameters
    ----------
    max_fdp, adaptive, step, critical_values
        As for ``fdp_markov``.
    null : joint null, optional
        From ``pdmt.nulls``, or that of a permutation test. By default, independent tests. A ``Gaussian`` null takes up
        to 20,000 tests.
    rescale : bool
        Multiply the critical values by a factor that makes the guarantee finite-sample under the null, for up to 20,000
        tests. There are then no adjusted values. On permutations or ``Samples`` it is heuristic, and takes 250 tests.

    References
    ----------
    Delattre and Roquain (2015).
    """
    ranks = Ranks(family.m, max_fdp, adaptive, step).starting_from(critical_values)

    def by_formula(family: Family, pairs: GaussianPairs) -> StepRule | Decision:
        return _by_formula(family, MomentDevice(pairs), ranks, MOST_RESCALED_MOMENT if rescale else None)

    model = common_factor(null and null.source)
    if model is not None:
        return by_formula(family, GaussianPairs((model.rho,), (1.0,), model.two_sided))
    assert null is not None
    if isinstance(null.source, Gaussian):
        return row_by_row(family, lambda row: by_formula(row, _pairs_of(null, row.positions[0])))

    def levels(draws: Draws, ordered: Floats, k: Ints, u: Ints) -> Floats:
        return second_moment_bound(ordered, pair_shares(draws, ordered), k, u)

    return row_by_row(family, partial(_by_draws, null, ranks, levels, tabulated_pairwise if rescale else None))


@method(
    "fdp_exact",
    "FDP procedure with the exact null distribution",
    Claim(_RATE, [INDEPENDENCE]),
    "Guo and Romano (2007)",
    REFERENCE,
    aliases=("guo_romano",),
    refine=exact_claim,
    wording=Wording(
        options={"kappa": lambda kappa: f"{'no cap' if kappa == 1 else f'a cap of {kappa:g}'} on the critical values"},
        estimates={"kappa": "The cap on the critical values"},
    ),
    adjusted=_adjusted,
    takes_n_tests=_takes_n_tests,
)
def fdp_exact(
    family: Family,
    *,
    max_fdp: MaxFdp = 0.1,
    null: Joint | None = None,
    adaptive: bool = True,
    step: Step = "down",
    rescale: bool = False,
    kappa: Annotated[float, _check_kappa] | None = None,
    critical_values: CriticalValues | None = None,
) -> StepRule | Decision:
    """Control the false discovery proportion with the exact chance that too many true nulls have small p-values.

    With the k and u of ``fdp_markov``, a p-value t passes where k or more of u null p-values are at most t with a
    probability of at most α. Stepping down is finite-sample for independent tests, and heuristic for others. Stepping
    up is asymptotic, and can exceed α where signals are few. The record states which guarantee applies.

    Parameters
    ----------
    max_fdp, adaptive, step, critical_values
        As for ``fdp_markov``.
    null : joint null, optional
        By default, independent tests. ``Independent`` and ``Equicorrelated`` have a formula; other nulls use draws.
    rescale : bool
        Multiply the critical values by a factor that makes the guarantee finite-sample under a null with a formula. It
        is asymptotic on the draws of ``Gaussian``, and heuristic on permutations or ``Samples``. It takes up to 2,000
        independent tests or 250 others, and gives no adjusted values.
    kappa : float, optional
        With ``step="up"`` and no rescaling, no p-value above it is rejected. The default is 0.5 for the adaptive
        critical values, which would otherwise tend to 1. ``kappa=1`` lifts that cap, as a heuristic.

    References
    ----------
    Guo and Romano (2007); Delattre and Roquain (2015).
    """
    if kappa is None and adaptive and step == "up" and not rescale:
        kappa = _DEFAULT_KAPPA
    ranks = Ranks(family.m, max_fdp, adaptive, step, kappa or 1.0).starting_from(critical_values)
    model = common_factor(null and null.source)
    if model is not None:
        limit = MOST_RESCALED_DEPENDENT if model.rho else MOST_RESCALED_BINOMIAL
        return _by_formula(family, ExactDevice(model), ranks, limit if rescale else None)
    assert null is not None
    return row_by_row(family, partial(_by_draws, null, ranks, exceedance_shares, tabulated_exact if rescale else None))


def _check_rescalable(m: int, limit: int) -> None:
    if m > limit:
        raise ValueError(
            f"rescale=True is quadratic, and with this method and null takes families of up to {limit:,} tests; one "
            f"has {m:,}. Without it, 'fdp_markov' keeps its guarantee at any size under positive dependence."
        )


def _by_formula(family: Family, device: Device, ranks: Ranks, rescale_up_to: int | None) -> StepRule | Decision:
    if rescale_up_to is not None:
        _check_rescalable(family.m, rescale_up_to)
    elif family.adjusted or len(family.p) < _INVERT_FROM or family.m > family.width:
        return StepRule(
            ranks.step,
            level=lambda p, rank: device.bound(p, *ranks.counts(rank)),
            cap=ranks.cap if ranks.cap < 1 else np.inf,
            estimates=ranks.noted,
        )
    return _stepped(family, ranks, *_remembered(device, ranks, family.alpha, rescale_up_to is not None))


def _critical_values(device: Device, ranks: Ranks, alpha: float, rescale: bool) -> tuple[Floats, dict[str, float]]:
    values = device.critical_values(alpha * (1 + DEFAULT_TOLERANCE), *ranks.every_count())
    if not rescale:
        return np.minimum(values, ranks.cap), ranks.noted
    if values[0] == 0:  # Too many draws are 0 for any multiple to keep the bound.
        return np.full(values.size, -1.0), {}
    values = values if ranks.given is None else np.array(ranks.given)
    factor = rescaling_factor(device, values, ranks, alpha)
    return factor * values, {"factor": factor}


# Families of one size share their critical values.
_remembered = lru_cache(16)(_critical_values)


def _stepped(family: Family, ranks: Ranks, values: Floats, estimates: dict[str, float]) -> Decision:
    return replace(step_through(family, values, ranks.step), estimates=estimates)


def _by_draws(
    null: BoundNull,
    ranks: Ranks,
    levels: Callable[[Draws, Floats, Ints, Ints], Floats],
    tabulate: Callable[[Draws], Device] | None,
    family: Family,
) -> Decision:
    draws = null.draws(family.positions[0])
    check_size(draws)
    cautions = check_enough_draws(draws, family)
    if tabulate is None:
        ordered, order = sort_rows(family.p)
        at_rank = levels(draws.with_pvalues(), ordered[0], *ranks.every_count())
        adjusted = running_extreme(np.where(ordered <= ranks.cap, at_rank, 1.0), ranks.step)
        cautions = cautions if levels is exceedance_shares else ()
        return Decision(unsort(adjusted, order), estimates=ranks.noted, cautions=cautions)
    _check_rescalable(family.m, min(MOST_RESCALED_DEPENDENT, MOST_TABULATED // draws.n_draws))
    if cautions:
        return Decision(reject=np.zeros(family.p.shape, bool), cautions=cautions)
    return _stepped(family, ranks, *_critical_values(tabulate(draws.with_pvalues()), ranks, family.alpha, True))


def _pairs_of(null: BoundNull, positions: Ints) -> GaussianPairs:
    """The correlations of all pairs on a grid. F2 is convex in the correlation, so this errs on the safe side."""
    m = positions.size
    if m > MOST_PAIRED:
        raise ValueError(
            f"'fdp_pairwise' averages over all pairs of a Gaussian null, for up to {MOST_PAIRED:,} tests; a family has "
            f"{m:,}. Use Equicorrelated, or 'fdp_exact', which works from draws."
        )
    counts = np.zeros(_GRID_STEPS + 2)
    for rows in pieces(m, max(1, (1 << 18) // m)):
        places = (null.correlations(positions[rows], positions).reshape(-1) + 1) * (_GRID_STEPS / 2)
        below = places.astype(np.intp)
        upward = np.bincount(below, places - below, counts.size)
        counts += np.bincount(below, minlength=counts.size) - upward + np.roll(upward, 1)
    counts[_GRID_STEPS] -= m  # Each test with itself.
    used = np.flatnonzero(counts > 0)
    correlations, shares = used / (_GRID_STEPS / 2) - 1, counts[used] / max(1, m * (m - 1))
    two_sided = null.source._alternative == "two-sided"  # type: ignore[attr-defined]
    return GaussianPairs(tuple(correlations.tolist()), tuple(shares.tolist()), two_sided)
