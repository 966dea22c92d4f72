"""The namespace ``.mt.plot``. The drawing modules are imported at the first plot."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

from pdmt.accessors._accessor import EVERY
from pdmt.labelled._inputs._scale_default import DEFAULT_SCALE
from pdmt.procedures._engine._scales import ScaleName

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pdmt.reports._stored import StoredResult


class Plots:
    """Plots of p-values and their discoveries. They need the ``plot`` extra.

    Each draws the latest result, or plain p-values where there is none. Where the object holds several columns of
    p-values, ``p=`` names one; ``name=`` names a result. Each draws on ``ax=`` or a new figure, and returns the Axes.

    Examples
    --------
    >>> pdmt.datasets.benjamini_hochberg_1995().mt.adjust().mt.plot.thresholds()
    <Axes: xlabel='Rank', ylabel='p-value'>
    """

    def __init__(self, data: Any) -> None:
        self._data = data

    def __call__(self, *args: Any, **kwargs: Any) -> None:
        plots = ", ".join(f".mt.plot.{name}()" for name in vars(Plots) if not name.startswith("_"))
        raise TypeError(f"Choose a plot: {plots}.")

    def _result(self, p: Any, name: Any, scale: Any, whole_pool: bool = False) -> "StoredResult":
        from pdmt.reports._plots._choice import result_to_plot

        return result_to_plot(self._data, p, name, scale, whole_pool)

    def histogram(
        self,
        p: Any = None,
        *,
        name: str | None = None,
        bins: int = 20,
        scale: ScaleName = DEFAULT_SCALE,
        ax: Any = None,
    ) -> "Axes":
        """Draw the distribution of the p-values, which is flat where every null is true.

        Parameters
        ----------
        p, name : optional
            The column of p-values, or the result, where there are several.
        bins : int
            The number of bars.
        scale : {"p", "neglog10", "e"}
            That of p-values with no result. A result is read on its own scale.
        ax : Axes, optional

        Returns
        -------
        Axes

        Examples
        --------
        >>> pdmt.simulate.gaussian(1000, rng=0).mt.adjust().mt.plot.histogram()
        <Axes: xlabel='p-value', ylabel='Number of tests'>
        """
        from pdmt.reports._plots._distribution import plot_histogram

        return plot_histogram(self._result(p, name, scale, whole_pool=True), bins, ax)

    def qq(self, p: Any = None, *, name: str | None = None, scale: ScaleName = DEFAULT_SCALE, ax: Any = None) -> "Axes":
        """Draw the p-values against uniform quantiles, on the -log10 scale, with a pointwise 95% band.

        From 100 tests on it gives the genomic inflation factor λ: the median χ² over that of the null.

        Parameters
        ----------
        p, name : optional
            The column of p-values, or the result, where there are several.
        scale : {"p", "neglog10", "e"}
            That of p-values with no result. A result is read on its own scale.
        ax : Axes, optional

        Returns
        -------
        Axes

        Examples
        --------
        >>> pdmt.simulate.gaussian(1000, rng=0).mt.plot.qq()
        <Axes: xlabel='Expected −log$_{10}$ p', ylabel='Observed −log$_{10}$ p'>
        """
        from pdmt.reports._plots._distribution import plot_qq

        return plot_qq(self._result(p, name, scale, whole_pool=True), ax)

    def thresholds(
        self,
        p: Any = None,
        *,
        name: str | None = None,
        family: Any = None,
        scale: ScaleName = DEFAULT_SCALE,
        ax: Any = None,
    ) -> "Axes":
        """Draw the sorted p-values against the critical values of the method.

        Where those cannot be rebuilt from the record, it marks the largest rejected p-value instead.

        Parameters
        ----------
        p, name : optional
            The column of p-values, or the result, where there are several.
        family : label or tuple of labels, optional
            The one family to draw. Up to six can be drawn together.
        scale : {"p", "neglog10", "e"}
            That of p-values with no result. A result is read on its own scale.
        ax : Axes, optional

        Returns
        -------
        Axes

        Examples
        --------
        >>> ax = pd.Series([0.01, 0.02, 0.5, 0.9]).mt.adjust("bh").mt.plot.thresholds()
        >>> ax.lines[-1].get_ydata().round(4).tolist()
        [0.0125, 0.025, 0.0375, 0.05]
        """
        from pdmt.reports._plots._thresholds import plot_thresholds

        return plot_thresholds(self._result(p, name, scale, whole_pool=True), family, ax)

    def volcano(
        self,
        effect: Any,
        *,
        label: Any = None,
        p: Any = None,
        name: str | None = None,
        scale: ScaleName = DEFAULT_SCALE,
        ax: Any = None,
    ) -> "Axes":
        """Draw -log10 p against the effect.

        Parameters
        ----------
        effect : label or array
            A number for each test, such as a log fold change.
        label : label, array, dict or True, optional
            The name of each test, or True for the index. The ten strongest discoveries are named. To choose up to
            20 yourself, leave the other names missing, or give a dict by row.
        p, name : optional
            The column of p-values, or the result, where there are several.
        scale : {"p", "neglog10", "e"}
            That of p-values with no result. A result is read on its own scale.
        ax : Axes, optional

        Returns
        -------
        Axes

        Examples
        --------
        >>> pdmt.simulate.gaussian(1000, rng=0).mt.adjust().mt.plot.volcano("z")
        <Axes: xlabel='z', ylabel='−log$_{10}$ p'>
        """
        from pdmt.reports._plots._scatter import plot_volcano

        return plot_volcano(self._result(p, name, scale), effect, label, ax)

    def manhattan(
        self,
        chrom: Any,
        pos: Any,
        *,
        threshold: float | Sequence[float] | None = None,
        label: Any = None,
        p: Any = None,
        name: str | None = None,
        scale: ScaleName = DEFAULT_SCALE,
        ax: Any = None,
    ) -> "Axes":
        """Draw -log10 p along the genome.

        Parameters
        ----------
        chrom, pos : label or array
            The chromosome of each test, and its position there. The order is 1, 2, ..., X, Y, MT, or I, II, ...,
            or that of an ordered categorical. "chr1" is 1.
        threshold : float, list or False, optional
            The p-values at which to draw a line, such as 5e-8. By default the correction's cut-off, if it has one.
        label : label, array, dict or True, optional
            The name of each variant, or True for the index. The top of each significant peak is named, up to 20.
            To choose them yourself, leave the other names missing, or give a dict by row.
        p, name : optional
            The column of p-values, or the result, where there are several.
        scale : {"p", "neglog10", "e"}
            That of p-values with no result. A result is read on its own scale.
        ax : Axes, optional

        Returns
        -------
        Axes

        Examples
        --------
        >>> variants = pd.DataFrame({"chr": ["X", "10", "2"], "bp": [5e6, 2e6, 7e6], "p": [0.2, 1e-9, 0.7]})
        >>> ax = variants.mt.adjust().mt.plot.manhattan("chr", "bp")
        >>> [label.get_text() for label in ax.get_xticklabels()]
        ['2', '10', 'X']
        """
        from pdmt.reports._plots._manhattan import plot_manhattan

        return plot_manhattan(self._result(p, name, scale), chrom, pos, threshold, label, ax)

    def forest(
        self, *, name: str | None = None, label: Any = None, reference: float | None = None, ax: Any = None
    ) -> "Axes":
        """Draw the estimates with the intervals of ``mt.intervals``. The title says whether they are simultaneous.

        Parameters
        ----------
        name : str, optional
            The result, where there are several. By default the latest.
        label : label, list of labels, array or dict, optional
            The name of each row; by default the index. Of several levels, the first groups the rows.
        reference : float or False, optional
            Where to draw the line of no effect: by default at 0, or where ``transform`` takes 0, as ``np.exp`` to 1.
        ax : Axes, optional

        Returns
        -------
        Axes

        Examples
        --------
        >>> effects = pd.DataFrame({"beta": [0.9, 0.1], "se": [0.2, 0.3]}, index=["Pain", "Sleep"])
        >>> print(effects.mt.intervals("beta", "se").mt.plot.forest().get_title())
        95% simultaneous confidence intervals
        (Bonferroni, asymptotic; 2 estimates)
        """
        from pdmt.reports._plots._forest import plot_forest
        from pdmt.reports._plots._forest_rows import intervals_to_plot

        return plot_forest(intervals_to_plot(self._data, name), label, reference, ax)

    def map(
        self,
        values: Any = None,
        *,
        dim: Any = None,
        slices: Any = None,
        background: Any = None,
        mark: Literal["fade", "stipple", "outline"] | None = None,
        p: Any = None,
        name: str | None = None,
        scale: ScaleName = DEFAULT_SCALE,
        ax: Any = None,
    ) -> "Axes":
        """Draw an array of two dimensions, or slices of one of three, and mark the discoveries.

        An array that holds no p-values, such as a statistic or cluster labels, is drawn as it is.

        Parameters
        ----------
        values : label or DataArray, optional
            What to colour by, such as the statistic. By default, -log10 p.
        dim : str, optional
            The dimension to slice along. By default ``z``, or else the one beside ``x`` and ``y``, or the first.
        slices : int or list, optional
            How many slices (6 by default), which are chosen to show the largest clusters, or their coordinates.
        background : image, path, DataArray or label, optional
            What to draw in grey underneath: an anatomical image on any grid, or an array on that of the data.
        mark : {"fade", "stipple", "outline"}, optional
            By default all but the discoveries are faded. The others put dots on them, or only a line around them.
        p, name : optional
            The variable of p-values, or the result, where there are several.
        scale : {"p", "neglog10", "e"}
            That of p-values with no result. A result is read on its own scale.
        ax : Axes, optional

        Returns
        -------
        Axes

        Examples
        --------
        >>> z = xr.DataArray(np.diag([5.0, -6.0, 4.0]) + 0.5, dims=["y", "x"], name="z score")
        >>> print(z.mt.pvalues("z").mt.adjust().mt.plot.map(z, mark="stipple").get_title())
        Stippled: 3 discoveries
        (Benjamini–Hochberg, FDR ≤ 0.05)
        """
        from pdmt.reports._plots._maps._draw import plot_map
        from pdmt.reports._plots._maps._layers import read_layers

        return plot_map(read_layers(self._data, values, p, name, scale), dim, slices, background, mark, ax)


for _accessor in EVERY:
    _accessor.plot = property(lambda self: Plots(self._data), doc=Plots.__doc__)  # type: ignore[union-attr]
