"""Threshold families that are calibrated on a joint null."""

import math
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np

from pdmt._checks import Count, check_count
from pdmt._types import Floats
from pdmt.bounds._bound import JOINT_ERROR_RATE, Fit
from pdmt.bounds._calibration import calibrate, safe_thresholds
from pdmt.bounds._templates import Beta, Learned, Linear, Template
from pdmt.bounds._thresholds import ThresholdBound
from pdmt.nulls._joint._draws import Draws, Numbers
from pdmt.nulls._joint._null import Joint, JointNull, check_joint
from pdmt.nulls._joint._passes import join
from pdmt.nulls._joint._samples import StoredDraws
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import Claim
from pdmt.procedures._engine._family import Family
from pdmt.procedures._engine._options import Options
from pdmt.procedures._resampling._maxima import JOINT_NULL, check_enough_draws, with_null

CLAIM = Claim(JOINT_ERROR_RATE, [JOINT_NULL])
PAPER = "Blanchard, Neuvial and Roquain (2020)"
# The training p-values are all held in memory. The default k_max keeps their number to the first limit, and the second
# is the most that a user may ask for.
_USUAL_TRAINING = 2 * 10**6
_MOST_TRAINING = 5 * 10**7


def calibrated_fit(family: Family, draws: Draws, template: Template, step_down: bool) -> Fit:
    p, rank = family.p[0], min(math.floor(family.level * draws.n_draws), draws.n_draws - 1)
    level = calibrate(draws, p, template, rank, step_down)
    thresholds, cautions = safe_thresholds(draws, template, level, template.size), check_enough_draws(draws, family)
    if not cautions and thresholds[-1] == 0:
        cautions = (
            "The calibration gave lambda = 0, so the bound finds nothing. Either more than a share alpha of the "
            "draws hold a p-value of 0, or the shape of the thresholds does not suit the dependence between the "
            "tests: lower k_max, or use 'linear'.",
        )
    return Fit(ThresholdBound(p, thresholds, strict=True), {"lambda": level}, cautions)


def family_draws(family: Family, null: Joint) -> Draws:
    return null.draws(family.positions[0]).with_pvalues()


def template_size(family: Family, k_max: int | None) -> int:
    return min(k_max or family.m, family.m)


@method("linear", "calibrated linear bound", CLAIM, PAPER, verb="posthoc", refine=with_null)
def linear(family: Family, *, null: Joint, k_max: Count | None = None, step_down: bool = True) -> Fit:
    """Simes' thresholds λk/m, with λ calibrated on a joint null.

    λ is the largest value at which at most a share α of the draws have some k-th smallest p-value below the k-th
    threshold. The record holds it. The bounds then follow as for ``simes``, and hold for all selections at once under
    the assumptions of the null. Under positive dependence λ is usually above α, so it finds more than ``simes``. It
    warns if the draws are too few for any discovery, and takes at most 1e7.

    Parameters
    ----------
    null : joint null
        ``test.posthoc`` gives that of a permutation test. For p-values alone, take one from ``pdmt.nulls``.
    k_max : int, optional
        Keep the first thresholds only, which favours small selections. By default there is one per test.
    step_down : bool
        Calibrate again without the tests that pass the first threshold, until no more pass.

    References
    ----------
    Blanchard, Neuvial and Roquain (2020).
    """
    return calibrated_fit(family, family_draws(family, null), Linear(template_size(family, k_max), family.m), step_down)


@method(
    "shifted",
    "calibrated shifted linear bound",
    CLAIM,
    "Andreella, Hemerik, Finos, Weeda and Goeman (2023)",
    verb="posthoc",
    refine=with_null,
)
def shifted(
    family: Family,
    *,
    null: Joint,
    shift: Annotated[int, partial(check_count, minimum=0)],
    k_max: Count | None = None,
    step_down: bool = True,
) -> Fit:
    """Calibrated thresholds λ(k − δ)/(m − δ), which give up small selections to gain on large ones.

    λ is the largest value at which at most a share α of the draws have some k-th smallest p-value below the k-th
    threshold. The record holds it. The bounds then follow as for ``simes``, and hold for all selections at once under
    the assumptions of the null.

    Parameters
    ----------
    null : joint null
        ``test.posthoc`` gives that of a permutation test. For p-values alone, take one from ``pdmt.nulls``.
    shift : int
        δ, fixed in advance. A selection of up to δ tests gets no true discovery. With 0 this is ``linear``.
    k_max : int, optional
        Keep the first thresholds only, which favours small selections. By default there is one per test.
    step_down : bool
        As for ``linear``. It has an effect only with ``shift=0``, since otherwise no test passes the first threshold.

    References
    ----------
    Andreella, Hemerik, Finos, Weeda and Goeman (2023).
    """
    size = template_size(family, k_max)
    if shift >= size:
        limit = "the number of tests" if size == family.m else "k_max"
        raise ValueError(f"shift={shift} leaves no threshold. It must be less than {limit}, {size:,}.")
    return calibrated_fit(family, family_draws(family, null), Linear(size, family.m, shift), step_down)


@method("beta", "calibrated beta bound", CLAIM, PAPER, verb="posthoc", refine=with_null)
def beta(family: Family, *, null: Joint, k_max: Count | None = None, step_down: bool = True) -> Fit:
    """Calibrated thresholds that follow the order statistics of independent p-values.

    The k-th threshold among m tests is the λ quantile of Beta(k, m + 1 − k). λ is the largest value at which at most a
    share α of the draws have some k-th smallest p-value below the k-th threshold. The record holds it. The bounds then
    follow as for ``simes``, and hold for all selections at once under the assumptions of the null. Under dependence it
    needs a small ``k_max`` to find anything.

    Parameters
    ----------
    null : joint null
        ``test.posthoc`` gives that of a permutation test. For p-values alone, take one from ``pdmt.nulls``.
    k_max : int, optional
        Keep the first thresholds only, which favours small selections. By default there is one per test.
    step_down : bool
        Calibrate again without the tests that pass the first threshold, until no more pass.

    References
    ----------
    Blanchard, Neuvial and Roquain (2020).
    """
    return calibrated_fit(family, family_draws(family, null), Beta(template_size(family, k_max), family.m), step_down)


def _balanced_claim(claim: Claim, options: Options) -> Claim:
    claim, null, train = with_null(claim, options), options["null"], options["train"]
    claim = claim if train is None else claim.citing("Blain, Thirion and Neuvial (2022)")
    if (train or null)._is_model:
        return claim
    if train is None or train._shares_data_with(null):
        return claim.assuming("thresholds learnt from the same data").at_most("heuristic")
    return claim.assuming("training data that are independent of these")


@method(
    "balanced",
    "calibrated balanced bound",
    Claim(JOINT_ERROR_RATE, [JOINT_NULL, "finite-sample with a model or train="], "heuristic"),
    PAPER,
    verb="posthoc",
    aliases=("learned",),
    refine=_balanced_claim,
)
def balanced(
    family: Family,
    *,
    null: Joint,
    train: Annotated[Any, check_joint] | None = None,
    k_max: Count | None = None,
    step_down: bool = True,
) -> Fit:
    """Calibrated thresholds whose shape is learnt from training draws.

    The k-th threshold is the λ quantile of the k-th smallest p-value in the training draws, and λ is calibrated on
    other draws as for ``linear``. The guarantee is finite-sample if it trains on a model or on independent data.
    Otherwise it trains on fresh permutations of the same data, or on the first half of ``Samples``, and is heuristic.

    Parameters
    ----------
    null : joint null
        ``test.posthoc`` gives that of a permutation test. For p-values alone, take one from ``pdmt.nulls``.
    train : PermutationTest or joint null, optional
        Independent data to learn from, of any features. Data that overlap the tested ones only in part are not noticed.
    k_max : int, optional
        The number of thresholds. That many p-values of each training draw are held, at most 5e7 in all. The default is
        the number of tests, lowered to hold 2e6.
    step_down : bool
        Calibrate again without the tests that pass the first threshold, until no more pass.

    References
    ----------
    Blanchard, Neuvial and Roquain (2020). With ``train``, Blain, Thirion and Neuvial (2022).
    """
    draws, training = _split(null.draws(family.positions[0]), train)
    template = _learn(training, family, k_max)
    fit = calibrated_fit(family, draws.with_pvalues(), template, step_down)
    was_cut = k_max is None and template.size < family.m
    return replace(fit, estimates={**fit.estimates, "k_max": template.size}) if was_cut else fit


def _split(draws: Draws, train: JointNull | None) -> tuple[Draws, Draws]:
    """The draws that calibrate, and other draws that train."""
    if train is not None:
        own = train._all_draws(draws.width)
        # A model may share its seed with the null, so take new draws from it.
        return draws, own.further(own.n_draws - 1) or own
    if isinstance(draws, StoredDraws):
        half = len(draws.table) // 2
        return replace(draws, table=draws.table[half:]), replace(draws, table=draws.table[:half])
    further = draws.further(draws.n_draws - 1)
    assert further is not None
    return draws, further


def _smallest_keys(draws: Draws, numbers: Numbers, size: int) -> Floats:
    return draws.ranked(numbers, size)[0].copy()


def _learn(training: Draws, family: Family, k_max: int | None) -> Learned:
    n = training.n_draws - 1
    if n < 1 or training.width < 1:
        raise ValueError("Method 'balanced' has nothing to learn from. Give more draws, or a train= with tests.")
    size = template_size(family, k_max or min(training.width, max(1, _USUAL_TRAINING // n)))
    if size > training.width:
        raise ValueError(f"train has {training.width:,} tests, so k_max must be at most that, not {k_max:,}.")
    if n * size > _MOST_TRAINING:
        raise ValueError(
            f"Method 'balanced' holds k_max p-values of each training draw, and at most {_MOST_TRAINING:,} in all, "
            f"not {size:,} × {n:,}. Lower k_max or the number of draws."
        )
    training = training.with_pvalues()
    jobs = training.batches(range(1, n + 1))
    keys = join(partial(_smallest_keys, size=size), training, jobs, title="Learning the template")
    keys.sort(axis=0)
    to_pvalues = training.ranked(range(1), 1)[1]
    # Among many tests few draws are calibrated exactly, and λ is seldom above alpha.
    is_sparing = to_pvalues is not np.asarray and training.width >= 10 * size
    return Learned.of(keys, to_pvalues, 2 * family.alpha if is_sparing else 1)
