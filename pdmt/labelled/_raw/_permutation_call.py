"""One call of ``permutation_test``: from raw data to the null."""

import inspect
import sys
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from pdmt._checks import check_alternative, check_choice, check_count, check_flag, check_seed
from pdmt._messages import counted, quote, warn
from pdmt._threads import one_blas_thread
from pdmt._types import Array, Bools
from pdmt.labelled._inputs._vetting import warn_of_screening
from pdmt.labelled._raw._cautions import check_alternative_of, examples_of, report_untested, warn_of_skew
from pdmt.labelled._raw._design import Study, read_study
from pdmt.labelled._raw._permutation import PermutationTest
from pdmt.labelled._raw._request import Request
from pdmt.labelled._raw._results import ResultLayout
from pdmt.labelled._raw._samples import RawData
from pdmt.labelled._raw._shape import Shape
from pdmt.models._columns import Measurements, Status
from pdmt.models._design import Design
from pdmt.models._features import FeatureTester
from pdmt.nulls._joint._custom import CustomDraws
from pdmt.nulls._joint._diagnostics import skewness_of
from pdmt.nulls._joint._draws import Execution
from pdmt.nulls._joint._exchange import rearrangements_for
from pdmt.nulls._joint._null import check_n_draws
from pdmt.nulls._joint._permutation import PermutationNull, make_draws
from pdmt.nulls._joint._prepared import Prepared, prepare

NanPolicy: TypeAlias = Literal["propagate", "omit", "raise"]

# Each of several contrasts keeps its own residuals of the data.
_MOST_VALUES = 5 * 10**8
# Flips of fewer residuals than this say too little about a group's own variance.
_SMALL_GROUP = 5
# The work on each draw of a feature with gaps is cubic in the columns of the design.
_MOST_REFITTED = 100

# The features by which a sample is recognised in another test.
_N_REMEMBERED = 64


@dataclass(frozen=True)
class Resampling:
    """The arguments that ``test`` lacks, or that are no part of the design, as the user gave them."""

    alternative: Any
    n_resamples: Any
    rng: Any
    where: Any
    statistic: Any
    nan_policy: Any
    estimates: Any
    workers: Any
    progress: Any


# Threads that BLAS starts for one small product would spin on, and take a core from the draws.
@one_blas_thread()
def run_permutation_test(raw: RawData, request: Request, given: Resampling) -> PermutationTest:
    alternative, n_resamples = check_alternative(given.alternative), check_n_draws("n_resamples", given.n_resamples)
    progress = None if given.progress is None else check_flag("progress", given.progress)
    execution, seed = Execution(_check_workers(given.workers, given.statistic), progress), check_seed("rng", given.rng)
    omits = check_choice("nan_policy", given.nan_policy, get_args(NanPolicy)) == "omit"
    is_built_in, has_estimates = given.statistic is None, check_flag("estimates", given.estimates)
    study = read_study(raw.samples, request, drops_samples=omits, is_built_in=is_built_in)
    design, wanted, tester = study.design, raw.wanted(given.where), FeatureTester(study.design, alternative)
    if is_built_in:
        check_alternative_of(design, alternative)
    else:
        _check_statistic(given, request, design)
    _check_size(design, wanted)
    layout = ResultLayout.of(raw, study, tester.columns if has_estimates else ["statistic", "p"])
    moves, data = rearrangements_for(design), raw.measurements(study.rows)
    prepared = prepare(data, wanted, design, allows_gaps=omits, labels_move=not moves.flips, is_raw=not is_built_in)
    _check_refits(design, prepared)
    draws = make_draws(prepared, design, moves, alternative, n_resamples, seed, execution, given.statistic)
    if isinstance(draws, CustomDraws):
        _try_statistic(draws)
    about = study.about | ({"nan_policy": "omit"} if prepared.has_gaps else {})
    tested = np.flatnonzero((prepared.status == Status.TESTED).any(axis=1))
    shape = Shape.of(data, tested, study, raw.features) if is_built_in and tested.size else None
    about |= {"binary": True} if shape is not None and shape.has_binary else {}
    null = PermutationNull(draws, prepared.status.ravel() == Status.TESTED, layout.positions(), about)
    if tested.size:
        null._remember_samples(data.columns(tested[:_N_REMEMBERED]))
    _report(null, layout, prepared, given.nan_policy)
    if shape is not None:
        shape.check_errors()
    warn_of_screening(given.where, lambda: null._results()[1])
    return PermutationTest(layout, null, _estimates(tester, data, prepared, study) if has_estimates else {})


def _report(null: PermutationNull, layout: ResultLayout, prepared: Prepared, nan_policy: NanPolicy) -> None:
    status, entries, first = prepared.status.ravel(), layout.entries, null._parts[0]
    if nan_policy == "raise" and (incomplete := status == Status.INCOMPLETE).any():
        raise ValueError(
            f"Some features have a missing or infinite value {examples_of(entries, incomplete)}, and "
            "nan_policy='raise'. Leave them out with where=, or give nan_policy='omit'."
        )
    report_untested(entries, status, null._every.design, omits_gaps=nan_policy == "omit", needs_one=False)
    if prepared.has_gaps and (undefined := np.isnan(null._results()[0]) & null._tested).any():
        warn(
            f"{counted(int(undefined.sum()), 'test has', 'tests have')} too few values for the design, as when a group "
            f"has none {examples_of(entries, undefined)}. Each gets p = 1 and stays in the family, because other "
            "rearrangements can test it. Leave out features with few values through where=, whatever their groups."
        )
    _check_smallest_group(first.design)
    if first.rearrangements.flips and (skewness := skewness_of(first)) is not None:
        warn_of_skew(skewness, "flipping signs assumes symmetry", "")


def _check_smallest_group(design: Design) -> None:
    """Warn of a tiny group. With 3 samples against 20, and three times the SD, the FWER of maxT at 0.05 is 0.18."""
    if design.equal_var or (smallest := design.groups.sizes.min()) >= _SMALL_GROUP:
        return
    if design.groups.sizes.max() > 2 * smallest:
        warn(
            f"A group has only {smallest} samples, and another many more. With equal_var=False, error rates can then "
            "be several times their level if the small group varies more. Leave that group out, or leave equal_var "
            "out if the variances are alike."
        )


def _estimates(tester: FeatureTester, data: Measurements, prepared: Prepared, study: Study) -> dict[str, Array]:
    """The columns of estimates. Blocks that are exchanged whole are not in the model, so there is no standard error."""
    tested = prepared.status == Status.TESTED
    arrays = tester.run(data, (prepared.status != Status.ABSENT).any(axis=1))
    own = ("statistic", "p", *("se", "df_num", "df") * study.design.ignores_blocks)
    fitted = ("estimate", "se", "df_num", "df")
    return {
        name: np.where(tested, arrays[name], np.nan) if name in fitted else arrays[name]
        for name in tester.columns
        if name not in own
    }


def _check_size(design: Design, wanted: Bools) -> None:
    n_contrasts, each = len(design.contrasts), design.n_samples * int(wanted.sum())
    if n_contrasts > 1 and n_contrasts * each > _MOST_VALUES:
        raise ValueError(
            f"Each of the {n_contrasts:,} contrasts needs its own copy of the {each:,} values, and at most "
            f"{_MOST_VALUES:,} are held. Test fewer contrasts, or fewer features with where=."
        )


def _check_refits(design: Design, prepared: Prepared) -> None:
    n_columns = len((design if design.equal_var else design.unabsorbed).basis)
    if prepared.has_gaps and n_columns > _MOST_REFITTED:
        raise ValueError(
            f"With missing values each draw refits each feature, which takes a design of at most {_MOST_REFITTED} "
            f"columns, not {n_columns:,}. Give a variable with many labels as blocks=, and keep equal_var=True."
        )


def _check_statistic(given: Resampling, request: Request, design: Design) -> None:
    has_model = request.design is not None or request.contrasts is not None or len(design.nuisance)
    if has_model or not design.equal_var or given.estimates or given.nan_policy == "omit":
        raise ValueError(
            "covariates=, design=, contrasts=, equal_var=, estimates= and nan_policy='omit' belong to the built-in "
            "statistics. Leave them or statistic= out."
        )
    statistic = given.statistic
    n_arrays = {"one-sample t": 1, "slope t": 2}.get(design.kind) or int(design.x.max()) + 1
    try:
        inspect.signature(statistic).bind(*[None] * n_arrays, axis=-1)
    except ValueError:  # Some compiled functions have no signature.
        pass
    except TypeError:
        raise ValueError(
            f"statistic must be a function of {counted(n_arrays, 'array')} and axis=, as for "
            f"scipy.stats.permutation_test, not {quote(statistic)}."
        ) from None


def _try_statistic(draws: CustomDraws) -> None:
    """Try the user's statistic once, so that a faulty one fails now and not at the first correction."""
    draws.statistics()
    if draws.alternative == "two-sided" and draws.design.kind != "F" and draws.looks_one_sided():
        warn(
            "A two-sided test uses the absolute value of statistic, but this one keeps its sign under rearrangement. "
            "Centre it on 0, or give alternative='greater' or 'less' if only one tail counts."
        )


def _check_workers(workers: Any, statistic: Any) -> Any:
    if workers is None:
        # A user's function may not be safe on threads.
        return None if statistic is None else 1
    if "distributed" in sys.modules and isinstance(workers, sys.modules["distributed"].Client):
        return workers
    try:
        return check_count("workers", workers)
    except ValueError:
        raise ValueError(
            f"workers must be a number of threads, a distributed.Client, or None for every core, not {quote(workers)}."
        ) from None
