"""The object that ``posthoc`` returns."""

import copy
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pdmt._messages import counted, quote
from pdmt.labelled._containers._base import Record
from pdmt.labelled._images._clusters import clusters_of_bound
from pdmt.labelled._posthoc._fitting import Fitted
from pdmt.labelled._posthoc._queries import curve_of, largest_top_set, table_of, with_curve


@dataclass(frozen=True)
class SelectionBound:
    """What a post hoc bound says of one selection. Both proportions are 0 for an empty one.

    Attributes
    ----------
    size : int
        The tested entries in the selection.
    max_false, min_true : int
        The most true nulls, and the fewest true discoveries, that they can hold.
    max_fdp, min_tdp : float
        The same, as shares of ``size``.

    Examples
    --------
    >>> pd.Series([0.001, 0.002, 0.9]).mt.posthoc().bound().min_true
    2
    """

    size: int
    max_false: int
    min_true: int
    max_fdp: float
    min_tdp: float


class PostHocBound:
    """Bounds on the false discoveries in any selection, made by ``.mt.posthoc()``.

    With probability at least 1 - alpha all its answers hold at once, so the selections may be chosen after
    seeing the data, and there may be any number of them.

    Examples
    --------
    >>> pdmt.datasets.benjamini_hochberg_1995().mt.posthoc()
    <PostHocBound: ari on 'p', 15 tests>
    With probability at least 0.95 (alpha = 0.05), its bounds hold for all selections at once.
    Assumes: positive dependence (PRDS). Guarantee: finite-sample.
    """

    def __init__(self, fitted: Fitted) -> None:
        self._fitted = fitted

    def __repr__(self) -> str:
        record = self._fitted.record
        chance = {"finite-sample": "at least", "asymptotic": "asymptotically at least"}.get(
            record["guarantee"], "meant, but not proved, to be"
        )
        promise = (
            f"With probability {chance} {1 - record['alpha']:.15g} (alpha = {record['alpha']:g}), its bounds hold for "
            "all selections at once."
        )
        return (
            f"<PostHocBound: {record['method']} on {quote(record['source'])}, {counted(record['n_tests'], 'test')}>\n"
            f"{'Its bounds are not guaranteed on these p-values.' if record['guarantee'] == 'none' else promise}\n"
            f"Assumes: {record['assumes']}. Guarantee: {record['guarantee']}."
        )

    @property
    def record(self) -> Record:
        """What was fitted, and what it promises: a dict of plain JSON types.

        Examples
        --------
        >>> pd.Series([0.001, 0.002, 0.9]).mt.posthoc("simes").record["assumes"]
        'positive dependence (PRDS)'
        """
        return copy.deepcopy(self._fitted.record)

    def bound(self, selection: Any = None) -> SelectionBound:
        """Bound the false discoveries in one selection.

        Parameters
        ----------
        selection : mask, list of labels, str or None
            A string names a mask, or is a query such as ``"p < 0.01 and effect > 1"``. A label selects every
            entry that has it; with several dims it is a tuple. None is all. Untested entries are left out.

        Returns
        -------
        SelectionBound
            A frozen dataclass: ``size``, ``max_false``, ``min_true``, ``max_fdp`` and ``min_tdp``.

        Examples
        --------
        >>> p = pd.Series({"a": 0.001, "b": 0.02, "c": 0.03, "d": 0.6, "e": 0.9})
        >>> p.mt.posthoc().bound(["a", "b", "c", "d"])
        SelectionBound(size=4, max_false=3, min_true=1, max_fdp=0.75, min_tdp=0.25)
        """
        fitted = self._fitted
        members = fitted.members(fitted.places.select(selection, "selection"))[0]
        size, max_false = members.size, fitted.bound.max_false(members)
        min_true, divisor = size - max_false, max(size, 1)
        return SelectionBound(size, max_false, min_true, max_false / divisor, min_true / divisor)

    def table(self, sets: Any) -> pd.DataFrame:
        """Bound the false discoveries in each of many sets.

        Parameters
        ----------
        sets : labels or dict
            A label for each entry, or its name; a missing label is in no set, and nor is 0 in a DataArray.
            Or a dict of selections, as for `bound`, which may overlap.

        Returns
        -------
        DataFrame
            A row per set: the fields of `bound`, ``min_p``, and where that is: ``peak`` for rows, and
            ``peak_{dim}`` for arrays, in millimetres for those from ``pdmt.from_nifti``. Of entries that tie, the
            peak is the one nearest their centre in an image or an array with several dims, and otherwise the first.
            The labels of clusters come as 1, 2, ..., then -1, -2, ...

        Examples
        --------
        >>> genes = pd.DataFrame({"p": [0.001, 0.002, 0.3, 0.9], "path": list("AABB")}, index=list("wxyz"))
        >>> genes.mt.posthoc().table("path")
              size  max_false  min_true  max_fdp  min_tdp  min_p peak
        path
        A        2          0         2      0.0      1.0  0.001    w
        B        2          2         0      1.0      0.0  0.300    y
        """
        return table_of(self._fitted, sets)

    def curve(self, order: Any = None) -> pd.DataFrame:
        """Bound the false discoveries in the top 1, 2, ... m tests.

        Parameters
        ----------
        order : label or array, optional
            A number for each tested entry; the smallest come first. By default, the p-values.
            Ties stay in the order of the data.

        Returns
        -------
        DataFrame
            The fields of `bound`. A row is indexed by the label of the entry that it adds.

        Examples
        --------
        >>> pd.Series({"a": 0.9, "b": 0.001, "c": 0.002}).mt.posthoc().curve()
           size  max_false  min_true   max_fdp   min_tdp
        b     1          0         1  0.000000  1.000000
        c     2          0         2  0.000000  1.000000
        a     3          1         2  0.333333  0.666667
        """
        return curve_of(self._fitted, order)

    def largest(self, max_fdp: float) -> Any:
        """Select the largest top set, by increasing p, whose bound on the FDP is at most ``max_fdp``.

        As in `curve`, equal p-values stay in the order of the data, so the set may end among them.

        Parameters
        ----------
        max_fdp : float
            From 0 to 1.

        Returns
        -------
        Series or DataArray
            A mask with the labels of the data, all False if no top set qualifies.

        Examples
        --------
        >>> pd.Series([0.9, 0.001, 0.002, 0.5]).mt.posthoc().largest(max_fdp=0.4).tolist()
        [False, True, True, True]
        """
        return largest_top_set(self._fitted, max_fdp)

    def clusters(
        self, min_tdp: float, *, connectivity: int = 1, sign: Any = None, adjacency: Any = None, areas: Any = None
    ) -> Any:
        """Label the largest clusters whose share of true discoveries is at least ``min_tdp``.

        A cluster is a connected part of {p <= t}, and each may have its own t.

        Parameters
        ----------
        min_tdp : float
            From 0 to 1.
        connectivity : int
            As for ``.mt.clusters``.
        sign : label, array or False, optional
            The statistics behind two-sided p-values. Opposite signs then never share a cluster, and negative
            ones get negative labels. By default, the signs that ``.mt.pvalues`` or a permutation test noted,
            or a variable called ``statistic``. False lets all neighbours merge.
        adjacency, areas : optional
            As for ``.mt.clusters``. Areas decide which cluster is the largest; the share is always one of tests.

        Returns
        -------
        DataArray or Series
            Integers: 1 for the largest cluster, 2 for the next, and 0 outside. Ready for `table`.

        Examples
        --------
        >>> z = xr.DataArray([0.1, 5, 5, -5, -5, 0.2])
        >>> z.mt.pvalues("z").mt.posthoc().clusters(0.9, sign=z).values.tolist()
        [0, 1, 1, -1, -1, 0]
        """
        return clusters_of_bound(self._fitted, min_tdp, sign, adjacency, connectivity, areas)

    def plot(self, ax: Any = None) -> Any:
        """Draw the confidence envelope: the bound on the FDP of each top set. Needs the extra ``plot``.

        Parameters
        ----------
        ax : matplotlib Axes, optional

        Returns
        -------
        matplotlib Axes

        Examples
        --------
        >>> pdmt.simulate.gaussian(200, rng=0).mt.posthoc().plot()
        <Axes: ...>
        """
        from pdmt.reports._plots._envelope import plot_envelope

        return plot_envelope(self.curve(), self.record, ax)

    def assign(self, *, name: str | None = None) -> Any:
        """Add the confidence curve to the data, as a column or variable.

        Parameters
        ----------
        name : str, optional
            The name of the result, by default ``{p}_{method}``.

        Returns
        -------
        DataFrame or Dataset
            The data with the record and ``{name}_max_fdp``: the bound of the top set that ends at each entry.
            It is NaN where not tested.

        Warnings
        --------
        Do not filter on that column: select with `largest`. The curve can fall as well as rise, so
        ``query("p_ari_max_fdp <= 0.1")`` may skip entries, and the FDP of what it keeps is not bounded by 0.1.

        Examples
        --------
        >>> pd.Series([0.9, 0.001, 0.002, 0.5]).mt.posthoc().assign()
               p  p_ari_max_fdp
        0  0.900       0.500000
        1  0.001       0.000000
        2  0.002       0.000000
        3  0.500       0.333333
        """
        return with_curve(self._fitted, name)
