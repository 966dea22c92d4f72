"""One call of ``permutation_test``: from raw data to the null, and the object that the user holds."""

import inspect
import sys
from dataclasses import replace
from typing import Any

import numpy as np

from pdmt._checks import check_alternative, check_count, check_flag, check_seed
from pdmt._messages import N_EXAMPLES, counted, listing, quote, warn
from pdmt._types import Floats
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._images._signs import note_signs
from pdmt.labelled._inputs._arguments import read_mask
from pdmt.labelled._raw._design import name_design, read_design
from pdmt.labelled._raw._origins import parametric_origin, permutation_origin
from pdmt.labelled._raw._samples import RawData
from pdmt.labelled._record._origins import Origin, with_origin
from pdmt.nulls._joint._custom import CustomDraws
from pdmt.nulls._joint._design import Design, Screening, prepare
from pdmt.nulls._joint._draws import Execution
from pdmt.nulls._joint._marginal import permutation_pvalues
from pdmt.nulls._joint._null import check_n_draws
from pdmt.nulls._joint._permutation import PermutationNull, make_draws
from pdmt.procedures._engine._catalogue import lookup


class PermutationTest:
    """A test of every feature, and the draws that show how those tests depend on each other.

    ``mt.permutation_test`` makes it. It keeps its own copy of the data, and draws only when it is asked something.

    Examples
    --------
    >>> images = pdmt.simulate.voxels((10, 10), n_subjects=20, rng=0)
    >>> images.mt.permutation_test("subject", rng=0)
    <PermutationTest: one-sample t, two-sided; 100 features, 20 samples; 999 resamples, rng=0>
    """

    def __init__(self, raw: RawData, null: PermutationNull) -> None:
        self._raw, self._joint_null = replace(raw, values=np.zeros(0), samples=raw.features), null

    def __repr__(self) -> str:
        about, draws = self.null._describe(), self.null._every
        resamples = f"{counted(draws.n_draws - 1, 'resample')}, rng={draws.seed}"
        if draws.exhaustive:
            resamples = f"all {draws.n_draws:,} rearrangements"
        return (
            f"<PermutationTest: {about['statistic']}{_comparison(about)}, {about['alternative']}; "
            f"{counted(draws.width, 'feature')}, {about['n_samples']:,} samples; {resamples}>"
        )

    @property
    def results(self) -> Any:
        """A DataFrame or Dataset with each feature's ``statistic`` and its parametric ``p``, NaN where not tested.

        With ``statistic=``, ``p`` is the permutation p-value. Each access gives a new table: editing it does not
        change the test.

        Examples
        --------
        >>> pd.DataFrame({"gain": [1, 2, 3, 4, 5]}).mt.permutation_test().results.round(3)
              statistic      p
        gain      4.243  0.013
        """
        statistics, p = self.null._results()
        origin = permutation_origin if isinstance(self.null._every, CustomDraws) else parametric_origin
        labelled = self._labelled(p, origin(self.null))
        return self._raw.table({"statistic": self._raw.wrap(statistics, "statistic"), "p": labelled})

    def _labelled(self, p: Floats, origin: Origin) -> Any:
        labelled, statistics = self._raw.wrap(p, "p"), self._raw.wrap(self.null._results()[0], "statistic")
        return with_origin(labelled, note_signs(labelled, statistics, origin))

    @property
    def null(self) -> PermutationNull:
        """The joint null of ``results``, for the ``null=`` of a method.

        Examples
        --------
        >>> test = pdmt.simulate.voxels((10, 10), rng=0).mt.permutation_test("subject", rng=0)
        >>> int(test.results.mt.adjust("p", "maxt", null=test.null)["p_maxt_reject"].sum())
        5
        """
        return self._joint_null

    def permutation_pvalues(self) -> Any:
        """Compute each feature's own permutation p-value, with no correction.

        Returns
        -------
        Series or DataArray
            Named ``p``: the share of the draws, the observed data among them, that are at least as extreme.

        Examples
        --------
        >>> gains = pd.DataFrame({"gain": [1, 2, 3, 4, 5]})
        >>> gains.mt.permutation_test(alternative="greater").permutation_pvalues().tolist()
        [0.03125]
        """
        draws = self.null._every
        p = self.null._results()[1] if isinstance(draws, CustomDraws) else self.null._spread(permutation_pvalues(draws))
        return self._labelled(p, permutation_origin(self.null))

    def adjust(self, method: str = "maxt", **arguments: Any) -> Any:
        """Run ``mt.adjust`` on ``results``, with ``null`` if the method takes one.

        Parameters
        ----------
        method : str
            A name from ``pdmt.methods()``. One that takes no null, such as ``"bh"``, uses the parametric p-values.
        **arguments
            Those of ``mt.adjust``, and the method's options.

        Returns
        -------
        DataFrame or Dataset

        Examples
        --------
        >>> test = pdmt.simulate.voxels((10, 10), rng=0).mt.permutation_test("subject", rng=0)
        >>> list(test.adjust("maxt", alpha=0.1))
        ['statistic', 'p', 'p_maxt_adj', 'p_maxt_reject']
        """
        return self.results.mt.adjust("p", method, **self._with_null("adjust", method, arguments))

    def posthoc(self, method: str = "linear", **arguments: Any) -> Any:
        """Run ``mt.posthoc`` on ``results``, with ``null`` if the method takes one.

        Parameters
        ----------
        method : str
            A name from ``pdmt.methods("posthoc")``.
        **arguments
            Those of ``mt.posthoc``, and the method's options.

        Returns
        -------
        PostHocBound

        Examples
        --------
        >>> test = pdmt.simulate.voxels((10, 10), rng=0).mt.permutation_test("subject", rng=0)
        >>> test.posthoc("ari").bound().min_true
        5
        """
        return self.results.mt.posthoc("p", method, **self._with_null("posthoc", method, arguments))

    def _with_null(self, verb: str, method: str, arguments: dict[str, Any]) -> dict[str, Any]:
        entry, draws = lookup(method, verb), self.null._every
        if arguments.get("scale", "p") != "p":
            raise ValueError("The results of a permutation test hold plain p-values. Leave scale= out.")
        if "null" in entry.parameters:
            return {"null": self.null, **arguments}
        if draws.design.ignores_blocks and not isinstance(draws, CustomDraws):
            warn(
                f"Method {entry.name!r} uses the parametric p-values, which ignore blocks=. Give the blocks' labels "
                "as covariates= too, or run it on .permutation_pvalues()."
            )
        return arguments


def run_permutation_test(
    raw: RawData,
    x: Any,
    *,
    alternative: Any,
    n_resamples: Any,
    rng: Any,
    equal_var: Any,
    covariates: Any,
    blocks: Any,
    where: Any,
    statistic: Any,
    workers: Any,
    progress: Any,
) -> PermutationTest:
    alternative, n_resamples = check_alternative(alternative), check_n_draws("n_resamples", n_resamples)
    execution = Execution(
        _check_workers(workers, statistic), None if progress is None else check_flag("progress", progress)
    )
    design = read_design(raw.samples, x, covariates, blocks, check_flag("equal_var", equal_var))
    if statistic is not None:
        _check_statistic(statistic, design)
    elif design.kind == "F" and alternative == "less":
        raise ValueError("x has more than two levels, and F is upper-tailed: leave out alternative='less'.")
    wanted = read_mask(raw.features, where)
    wanted = np.ones(raw.features.size, bool) if wanted is None else wanted
    data, screening = prepare(raw.values, wanted, design if statistic is None else None)
    draws = make_draws(data, design, alternative, n_resamples, check_seed("rng", rng), execution, statistic)
    if isinstance(draws, CustomDraws):
        _try_statistic(draws)
    _warn_of_untested(raw.features, screening, design)
    names = name_design(raw.samples, x, covariates, blocks, is_built_in=statistic is None)
    layout = raw.features.wrap(np.arange(raw.features.size), "position")
    return PermutationTest(raw, PermutationNull(draws, screening.tested, layout, names))


def _comparison(about: dict[str, Any]) -> str:
    """Which level is compared with which."""
    of_x = f"{about['x']}: " if "x" in about else ""
    if "difference" in about:
        return f" ({of_x}{quote(about['difference']['of'])} minus {quote(about['difference']['minus'])})"
    return f" ({of_x}{listing(about['levels'])})" if "levels" in about else ""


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


def _check_statistic(statistic: Any, design: Design) -> None:
    if len(design.nuisance) or design.kind == "Welch's t":
        raise ValueError("covariates= and equal_var= belong to the built-in statistics. Leave them or statistic= out.")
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
    """A faulty statistic should fail at the call, not at the first question."""
    draws.statistics()
    if draws.alternative == "two-sided" and draws.design.kind != "F" and draws.looks_one_sided():
        warn(
            "A two-sided test uses the absolute value of statistic, but this one keeps its sign under rearrangement. "
            "Centre it on 0, or give alternative='greater' or 'less' if only one tail counts."
        )


def _warn_of_untested(features: Entries, screening: Screening, design: Design) -> None:
    constant = "constant, or explained by the covariates" if len(design.nuisance) else "constant"
    notes = []
    for reason, chosen in ((constant, screening.constant), ("with a missing or infinite value", screening.incomplete)):
        if (positions := np.flatnonzero(chosen)).size:
            labels = ", ".join(features.label(at).removeprefix("row ") for at in positions[:N_EXAMPLES].tolist())
            notes.append(f"{positions.size:,} {reason} ({labels}{', ...' * (positions.size > N_EXAMPLES)})")
    if notes:
        total = counted(int((screening.constant | screening.incomplete).sum()), "feature is", "features are")
        warn(f"{total} not tested: {' and '.join(notes)}. Leave such features out with where= to silence this.")
