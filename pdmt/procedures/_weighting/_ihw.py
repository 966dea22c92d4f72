"""Cross-weighting: no test's weight is learnt from its own p-value (Ignatiadis and Huber 2021)."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pdmt._checks import Fraction, RecordedSeed
from pdmt._types import Array, Bools, Floats, Ints
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import FDR, INDEPENDENCE, LASTING_SIGNAL, Claim
from pdmt.procedures._engine._family import LEARNT_WEIGHT, Decision, Family
from pdmt.procedures._engine._options import Covariate, GroupLabels, Options
from pdmt.procedures._nested._regions import runs_of
from pdmt.procedures._weighting._allocation import allocate
from pdmt.procedures._weighting._groups import weighted_bh
from pdmt.procedures._weighting._hull import Budget, Costs, bounds_of
from pdmt.procedures._weighting._strata import (
    DEFAULT_LAMBDA,
    GroupPi0,
    Strata,
    estimates_pi0,
    given_shares,
    hzz_weights,
    refuse_idle_lambda,
    storey_shares,
)

N_FOLDS = 5
_TESTS_PER_BIN = 1500
_MOST_BINS = 40


def _ihw_claim(claim: Claim, options: Options) -> Claim:
    """Check the options and return the claim. The weights have mean 1 whatever pi0 is, so it does not rest on pi0."""
    if (options["groups"] is None) == (options["covariate"] is None):
        raise ValueError("Method 'ihw' needs either groups= (labels) or covariate= (numbers), and not both.")
    if options["groups"] is None and isinstance(options["pi0"], Mapping):
        raise ValueError("pi0 can be a mapping only with groups=. With covariate=, give one number or 'storey'.")
    refuse_idle_lambda(options)
    censor, lambda_ = options["censor"], options["lambda_"]
    if censor is None:
        return claim.assuming(LASTING_SIGNAL)
    if not estimates_pi0(options):
        raise ValueError("With censor=, 'ihw' learns nothing but each group's share of nulls. Leave pi0 out.")
    if lambda_ is not None and lambda_ < censor:
        raise ValueError(
            f"lambda_={lambda_:g} would show the learner p-values that censor={censor:g} hides. "
            "Raise it to censor or more, or leave it out."
        )
    return replace(claim, guarantee="finite-sample")


@method(
    "ihw",
    "independent hypothesis weighting procedure",
    Claim(FDR, [f"{INDEPENDENCE}, and null p-values that are valid given the groups or covariate"], "asymptotic"),
    "Ignatiadis and Huber (2021)",
    adjusted="this alpha only",
    refine=_ihw_claim,
    takes_n_tests=False,
    estimates_from_large_p=estimates_pi0,
    columns=(LEARNT_WEIGHT,),
    one_family_at_a_time=True,
)
def ihw(
    family: Family,
    *,
    groups: GroupLabels | None = None,
    covariate: Covariate | None = None,
    pi0: GroupPi0 = "storey",
    lambda_: Fraction | None = None,
    censor: Fraction | None = None,
    rng: RecordedSeed = None,
) -> Decision:
    """Independent hypothesis weighting: weighted ``bh``, where no weight is learnt from the test's own p-value.

    The tests are dealt at random into five folds. Each fold's weights are learnt from the other four by smooth
    ``addow``, scaled to mean 1, and returned as ``{name}_weight``. The adjusted values hold at the given α only. The
    tests must be independent, and a null p-value valid given its group or covariate. The FDR is then controlled
    asymptotically, if the share of detectable signals does not vanish.

    Parameters
    ----------
    groups, covariate : label or array
        Give one, chosen without the p-values. A covariate of m tests is cut into m/1500 quantile bins, from 2 to 40.
    pi0, lambda_
        As for ``hzz``. They guide the learning only, so the guarantee does not rest on them.
    censor : float, optional
        Learn the weights of ``hzz`` from the p-values above it, and reject none of those. The guarantee is then
        finite-sample. It costs power, most of all where signal is sparse. ``lambda_`` defaults to it.
    rng : int or Generator, optional
        The seed of the folds, which also follow the order of the rows. Fix it in advance. The record holds it.

    References
    ----------
    Ignatiadis and Huber (2021).
    """
    if groups is not None:
        strata = Strata.from_groups(groups)
    else:
        assert covariate is not None
        strata = quantile_bins(covariate[0])
    folds = _Folds(strata, draw_folds(family.m, rng))
    if isinstance(pi0, str):
        shares = folds.storey_shares(family.p[0], lambda_ or censor or DEFAULT_LAMBDA)
    else:
        shares = [given_shares(pi0, strata, groups)] * N_FOLDS
    if family.m == 1:
        weights = np.ones((1, 1))
    elif censor is None:
        weights = folds.per_test(_smooth_addow_weights(family, folds, shares))
    else:
        weights = folds.per_test(map(hzz_weights, shares, folds.training))
    decision = weighted_bh(family, weights if censor is None else np.where(family.p > censor, 0.0, weights))
    return replace(decision, columns={LEARNT_WEIGHT.suffix: weights}, estimates={"n_groups": strata.sizes.size})


@dataclass(frozen=True)
class _Folds:
    """The groups crossed with the folds. Tables have a row per fold and a column per group."""

    strata: Strata
    of_test: Ints

    @cached_property
    def cells(self) -> Ints:
        return self.strata.codes * N_FOLDS + self.of_test

    @cached_property
    def held_out(self) -> Ints:
        return self._count(None)

    @property
    def training(self) -> Ints:
        return self.strata.sizes - self.held_out

    def _count(self, among: Bools | None) -> Array:
        return np.bincount(self.cells, among, self.strata.sizes.size * N_FOLDS).reshape(-1, N_FOLDS).T

    def storey_shares(self, p: Floats, lambda_: float) -> list[Floats]:
        """Storey's estimate in each group: for each fold, from the other folds."""
        above = self._count(p > lambda_)
        return [storey_shares(*each, lambda_) for each in zip(above.sum(axis=0) - above, self.training, strict=True)]

    def per_test(self, learnt: Iterable[Floats]) -> Floats:
        rows = [_mean_one_in_fold(*each) for each in zip(learnt, self.training, self.held_out, strict=True)]
        return np.column_stack(rows).reshape(-1)[self.cells][None]


def draw_folds(n_tests: int, seed: int) -> Ints:
    """Folds of equal size, to within one test."""
    return (np.random.default_rng(seed).permutation(n_tests) % N_FOLDS).astype(np.int8)


def quantile_bins(covariate: Floats) -> Strata:
    """Bins of about equal size. Equal values share a bin."""
    n_bins = min(max(covariate.size // _TESTS_PER_BIN, 2), _MOST_BINS)
    ordered = np.sort(covariate)
    places = np.arange(1, n_bins) * ordered.size // n_bins
    # A quantile inside a tie moves to the nearer end of it, unless that is the end of all the values.
    left, right = ordered.searchsorted(ordered[places]), ordered.searchsorted(ordered[places], "right")
    goes_right = ((right - places < places - left) | (left == 0)) & (right < ordered.size)
    edges = np.unique(ordered[np.where(goes_right, right, left)])
    codes = np.zeros(covariate.size, np.int8)
    for edge in edges:
        codes += covariate >= edge
    return Strata.from_codes(codes.astype(np.intp))


def _smooth_addow_weights(family: Family, folds: _Folds, shares: list[Floats]) -> Iterator[Floats]:
    runs = runs_of(family.p[0], folds.strata.codes)
    ordered_folds = folds.of_test[runs.tests]
    for fold, sizes in enumerate(folds.training):
        costs = Costs(runs.p.compress(ordered_folds != fold), bounds_of(sizes), sizes * shares[fold])
        learnt = allocate(costs, Budget(rate=family.level), smooth=True)
        # As if each group had one more rejection, at equal weights. Else a group in which the other folds
        # reject nothing would get weight 0, and sparse signal would be lost however strong it is.
        yield learnt.split.sum() * learnt.weights + np.count_nonzero(sizes) * np.average(learnt.weights, weights=sizes)


def _mean_one_in_fold(weights: Floats, training: Ints, held_out: Ints) -> Floats:
    """Scale the weights to mean 1 in the fold.

    A group that the other folds lack gets their mean weight. A fold whose weights are all 0 gets equal ones.
    """
    weights = np.where(training > 0, weights, weights @ training / max(training.sum(), 1)) * (held_out > 0)
    if not weights.any():
        return np.ones(weights.size)
    weights = weights / weights.max()
    return weights * (held_out.sum() / (weights @ held_out))
