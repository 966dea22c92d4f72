"""The object that ``mt.permutation_test`` returns."""

from dataclasses import replace
from functools import cached_property
from typing import Any

from pdmt._messages import counted, listing, quote, warn
from pdmt._types import Array
from pdmt.labelled._raw._cautions import warn_of_skew
from pdmt.labelled._raw._origins import comparison_words, parametric_origin, permutation_origin
from pdmt.labelled._raw._results import ResultLayout
from pdmt.labelled._record._origins import Origin
from pdmt.nulls._joint._custom import CustomDraws
from pdmt.nulls._joint._diagnostics import excess_in_tail, rough_below_of, skewness_of
from pdmt.nulls._joint._marginal import permutation_pvalues
from pdmt.nulls._joint._permutation import PermutationNull
from pdmt.procedures._engine._catalogue import lookup

_CONTRASTS_LOOKED_AT = 10


class PermutationTest:
    """A test of every feature, and the draws that show how those tests depend on each other.

    ``mt.permutation_test`` makes it. It keeps its own copy of the data, and draws only when it is asked something.

    Examples
    --------
    >>> images = pdmt.simulate.voxels((10, 10), n_subjects=20, rng=0)
    >>> images.mt.permutation_test("subject", rng=0)
    <PermutationTest: one-sample t, two-sided; 100 features, 20 samples; 999 resamples, rng=0>
    """

    def __init__(self, layout: ResultLayout, null: PermutationNull, estimates: dict[str, Array]) -> None:
        self._layout, self._joint_null, self._estimates = layout, null, estimates

    def __repr__(self) -> str:
        about, draws = self.null._describe(), self.null._every
        resamples = f"{counted(draws.n_draws - 1, 'resample')}, rng={about['rng']}"
        if draws.exhaustive:
            resamples = f"all {draws.n_draws:,} rearrangements"
        return (
            f"<PermutationTest: {about['statistic']}{' on ranks' * ('ranks' in about)}{_comparison(about)}, "
            f"{about['alternative']}; {counted(draws.width, 'test' if len(self.null._parts) > 1 else 'feature')}, "
            f"{about['n_samples']:,} samples; {resamples}>"
        )

    @property
    def results(self) -> Any:
        """A DataFrame or Dataset with each feature's ``statistic`` and its parametric ``p``, NaN where not tested.

        With ``estimates=True`` it also has the other columns of ``mt.test``. With ``statistic=``, ``p`` is the
        permutation p-value. Each access gives a new table: editing it does not change the test.

        Examples
        --------
        >>> pd.DataFrame({"gain": [1, 2, 3, 4, 5]}).mt.permutation_test().results.round(3)
              statistic      p
        gain      4.243  0.013
        """
        statistics, p = self.null._results()
        origin, columns = self._origin, {**self._estimates, "statistic": statistics, "p": p}
        if self._estimates:
            return self._layout.recorded_table(columns, origin, "permutation_test", self.null._about)
        return self._layout.table(columns, origin)

    @cached_property
    def _origin(self) -> Origin:
        if isinstance(self.null._every, CustomDraws):
            return permutation_origin(self.null)
        rough_below = max(map(rough_below_of, self.null._parts[:_CONTRASTS_LOOKED_AT]))
        return replace(parametric_origin(self.null._describe()), rough_below=rough_below)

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
        return self._layout.pvalues(p, self.null._results()[0], permutation_origin(self.null))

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
        chosen = lookup(method, verb)
        if arguments.get("scale", "p") != "p":
            raise ValueError("The results of a permutation test hold plain p-values. Leave scale= out.")
        if "null" in chosen.parameters:
            return {"null": self.null, **arguments}
        if not isinstance(self.null._every, CustomDraws):
            self._check_parametric(f"Method {chosen.name!r} uses the parametric p-values")
        return arguments

    def _check_parametric(self, uses: str) -> None:
        draws = self.null._parts[0]
        way_out = "use a method that takes the draws, such as 'maxt', or run it on .permutation_pvalues()"
        if draws.design.ignores_blocks:
            warn(f"{uses}, which ignore blocks= where whole blocks are exchanged. To allow for them, {way_out}.")
        elif draws.rearrangements.flips:
            return  # Flips assume symmetry themselves, which was checked when the test was made.
        elif (skewness := skewness_of(draws)) is not None:
            warn_of_skew(skewness, f"this design does not even that out. {uses}", f", or {way_out}")
        elif (excess := excess_in_tail(draws)) is not None:
            warn(
                f"{uses}, but on resampled data those fall below 0.001 about {excess:.0f} times as often as they "
                f"should, so the data are far from Gaussian. Transform the data, or {way_out}."
            )


def _comparison(about: dict[str, Any]) -> str:
    """Which level is compared with which."""
    of_x = f"{about['x']}: " if "x" in about else ""
    if "contrasts" in about:
        return f" ({comparison_words(about)})"
    if "difference" in about:
        return f" ({of_x}{quote(about['difference']['of'])} minus {quote(about['difference']['minus'])})"
    return f" ({of_x}{listing(about['levels'])})" if "levels" in about else ""
