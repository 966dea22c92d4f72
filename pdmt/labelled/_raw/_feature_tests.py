"""The object that ``mt.test`` returns."""

from html import escape
from typing import Any

from pdmt.labelled._intervals import add_intervals
from pdmt.labelled._raw._parametric import TestedFeatures
from pdmt.procedures._engine._catalogue import lookup


class FeatureTests:
    """A t, F or rank test of every feature, with its estimate. ``mt.test`` makes it.

    Examples
    --------
    >>> trial = pd.DataFrame({"pain": [6, 7, 5, 8, 3, 4, 2, None], "arm": list("aaaabbbb")})
    >>> trial.mt.test("arm").results.round(3)
          n  mean_a  mean_b  estimate     se   df  statistic      p
    pain  7     6.5     3.0      -3.5  0.904  5.0     -3.873  0.012
    """

    def __init__(self, tested: TestedFeatures) -> None:
        self._tested = tested

    def __repr__(self) -> str:
        return f"<FeatureTests: {self._tested.summary()}>\n{self.results!r}"

    def _repr_html_(self) -> str | None:
        shown = self.results._repr_html_()
        return shown and f"<p>FeatureTests: {escape(self._tested.summary())}</p>{shown}"

    @property
    def results(self) -> Any:
        """A DataFrame or Dataset of ``n``, ``estimate``, ``se``, ``df``, ``statistic`` and ``p``, with their record.

        Two groups also have their means. F has no estimate, and its numerator's degrees of freedom are ``df_num``. A
        rank test has no ``se``. What is not tested is NaN. Each access gives a new table: editing it does not change
        the tests.

        Examples
        --------
        >>> pd.DataFrame({"gain": [1, 2, 3, 4, 5]}).mt.test().results.round(3)
              n  estimate     se   df  statistic      p
        gain  5       3.0  0.707  4.0      4.243  0.013
        """
        return self._tested.table()

    def adjust(self, method: str = "bh", **arguments: Any) -> Any:
        """Run ``mt.adjust`` on ``results``.

        Parameters
        ----------
        method : str
            A name from ``pdmt.methods()``. ``"dunnett"``, ``"tukey"`` and ``"maxt"`` get the joint distribution of
            each feature's contrasts.
        **arguments
            Those of ``mt.adjust``, and the method's options.

        Returns
        -------
        DataFrame or Dataset

        Examples
        --------
        >>> doses = pd.DataFrame({"y": [1, 2, 3, 2, 4, 3, 6, 7, 9], "dose": np.repeat([0, 10, 50], 3)})
        >>> doses.mt.test("dose", contrasts="control").adjust("dunnett")["p_dunnett_adj"].round(3).tolist()
        [0.527, 0.003]
        """
        return self.results.mt.adjust("p", method, **self._with_null("adjust", method, arguments))

    def posthoc(self, method: str = "ari", **arguments: Any) -> Any:
        """Run ``mt.posthoc`` on ``results``.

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
        >>> pdmt.simulate.voxels((10, 10), rng=0).mt.test("subject").posthoc().bound().min_true
        5
        """
        return self.results.mt.posthoc("p", method, **self._with_null("posthoc", method, arguments))

    def intervals(self, method: str = "bonferroni", **arguments: Any) -> Any:
        """Add confidence intervals that allow for their number, and the adjusted p-values that match them.

        An interval excludes 0 exactly where its test is rejected.

        Parameters
        ----------
        method : str
            A name from ``pdmt.methods("intervals")``.
        **arguments
            ``alpha``, ``by``, ``dim``, ``where``, ``transform`` and ``name`` as for ``mt.intervals``, and the method's
            options.

        Returns
        -------
        DataFrame or Dataset
            ``results`` with ``estimate_{method}_low``, ``_high``, ``_adj`` and ``_reject``.

        Examples
        --------
        >>> doses = pd.DataFrame({"y": [1, 2, 3, 2, 4, 3, 6, 7, 9], "dose": np.repeat([0, 10, 50], 3)})
        >>> doses.mt.test("dose", contrasts="control").intervals("dunnett", name="ci").filter(like="ci_").round(2)
                          ci_low  ci_high  ci_adj  ci_reject
        feature contrast
        y       10 - 0     -1.81     3.81    0.53      False
                50 - 0      2.52     8.14    0.00       True
        """
        self._tested.require_estimates("Intervals need")
        if fixed := sorted({"estimate", "se", "df", "p", "alternative"} & set(arguments)):
            raise ValueError(f"The intervals take {fixed[0]} from the tests themselves. Leave {fixed[0]}= out.")
        arguments = self._with_null("intervals", method, arguments)
        return add_intervals(self._tested.in_memory().table(), "estimate", "se", method, df="df", p="p", **arguments)

    def _with_null(self, verb: str, method: str, arguments: dict[str, Any]) -> dict[str, Any]:
        chosen = lookup(method, verb)
        if arguments.get("scale", "p") != "p":
            raise ValueError("The results of a test hold plain p-values. Leave scale= out.")
        parameter = chosen.parameters.get("null")
        if parameter is None or parameter.default is not parameter.empty or "null" in arguments:
            return arguments
        if chosen.name not in ("maxt", "dunnett", "tukey"):
            raise ValueError(
                f"Method {chosen.name!r} needs a null distribution that .mt.test() does not give. Call it on "
                ".mt.permutation_test(), or give null=."
            )
        return {"null": self._tested.contrast_null(chosen.name), **arguments}
