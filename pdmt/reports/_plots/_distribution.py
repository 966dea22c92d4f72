"""Plots of the p-values beside the uniform distribution: the histogram and the quantile plot."""

from typing import Any

import numpy as np
import scipy

from pdmt._checks import check_count
from pdmt._messages import warn
from pdmt._types import Floats
from pdmt.labelled._inputs._text import Reading
from pdmt.reports._plots._canvas import GREY, INK, LIGHT_GREY, NEGLOG10_P, VERMILION, add_legend, open_axes, rank_tests
from pdmt.reports._plots._legends import discoveries_label
from pdmt.reports._plots._scatter import draw_tests
from pdmt.reports._stored import StoredResult

_MOST_BINS = 1000
_BAND_POINTS = 100
# The median of fewer tests is mostly noise.
_FEWEST_FOR_INFLATION = 100


def warn_if_changed(result: StoredResult) -> None:
    if result.change is not None:
        warn(
            f"Rows were {result.change} after the correction, so this plot does not show the p-values that were "
            "corrected, and their ranks and distribution may mislead. Plot before filtering."
        )


def p_label(result: StoredResult) -> str:
    return "min(1, 1/e)" if result.scale.name == "e" else "p-value"


def _n_tests(result: StoredResult) -> int:
    """The number of tests, with those that ``n_tests`` added, whose p-values are taken to be the largest."""
    is_stated = "n_tests" in result.options and result.change is None and result.record["n_tests"] is not None
    return result.record["n_tests"] if is_stated else int(np.count_nonzero(result.tested))


def plot_histogram(result: StoredResult, bins: Any, ax: Any) -> Any:
    n_bins = check_count("bins", bins)
    if n_bins > _MOST_BINS:
        raise ValueError(f"bins must be at most {_MOST_BINS:,}, not {n_bins:,}: narrower bars could not be seen.")
    warn_if_changed(result)
    ax, p = open_axes(ax), result.p
    counts, edges = np.histogram(p[result.tested], n_bins, (0, 1))
    bars = {"width": 1 / n_bins, "align": "edge", "edgecolor": "white", "linewidth": 0.6 if n_bins <= 100 else 0}
    ax.bar(edges[:-1], counts, color=LIGHT_GREY, **bars)
    if result.reject is not None:
        found = np.histogram(p[result.reject], n_bins, (0, 1))[0]
        ax.bar(edges[:-1], found, color=VERMILION, label=discoveries_label(result, int(found.sum())), **bars)
    ax.axhline(_n_tests(result) / n_bins, color=INK, linestyle="--", linewidth=1, label="Uniform distribution")
    ax.set(xlabel=p_label(result), ylabel="Number of tests", xlim=(0, 1), ylim=(0, None))
    if ax.get_yscale() == "linear":
        ax.locator_params(axis="y", integer=True)
        ax.yaxis.set_major_formatter("{x:,.0f}")
    is_crowded = (
        counts[n_bins // 4 :].max() > 0.75 * ax.get_ylim()[1] or _n_tests(result) / n_bins > 0.75 * ax.get_ylim()[1]
    )
    add_legend(ax, "upper right", headroom=0.1 * is_crowded)
    return ax


def plot_qq(result: StoredResult, ax: Any) -> Any:
    warn_if_changed(result)
    ax, m = open_axes(ax, (5.0, 4.4)), _n_tests(result)
    observed, reject = result.neglog10[result.tested], None
    shown = None
    if result.has_inequalities:
        shown = np.flatnonzero(result.tested)[np.argsort(-observed, kind="stable")]
        observed, reject = result.neglog10[shown], None if result.reject is None else result.reject[shown]
    elif result.reject is None:
        observed = np.sort(observed)[::-1]
    else:
        logs, reject = rank_tests(-observed, result.reject[result.tested])
        observed = -logs
    if m:
        # The k-th smallest of m independent uniform values is Beta(k, m + 1 - k), with mean k / (m + 1).
        ranks = np.unique(np.geomspace(1, m, _BAND_POINTS).round())
        middle = -np.log10(ranks / (m + 1))
        band = (-np.log10(scipy.special.betaincinv(ranks, m + 1 - ranks, tail)) for tail in (0.025, 0.975))
        label = "Pointwise 95% band for independent nulls"
        ax.fill_between(middle, *band, color=GREY, alpha=0.2, linewidth=0, label=label)
        ax.plot([0, middle[0]], [0, middle[0]], color=INK, linewidth=0.8)
    draw_tests(ax, result, -np.log10(np.arange(1, observed.size + 1) / (m + 1)), observed, reject, shown=shown)
    of_evalues = f", with p = {p_label(result)}" * (result.scale.name == "e")
    ax.set(xlabel=f"Expected {NEGLOG10_P}", ylabel=f"Observed {NEGLOG10_P}{of_evalues}")
    add_legend(ax, "upper left", headroom=0.08)
    bounds = np.zeros(0) if result.readings is None else result.neglog10[result.readings != Reading.EXACT]
    if (
        (inflation := _inflation(observed, m, bounds)) is not None
        and result.change is None
        and result.scale.name != "e"
    ):
        ax.text(
            0.98,
            0.02,
            f"Inflation factor λ = {inflation:.3f}",
            transform=ax.transAxes,
            ha="right",
            va="bottom",
            fontsize="small",
        )
    return ax


def _inflation(neglog10: Floats, m: int, bounds: Floats) -> float | None:
    """The median of the tests as χ² on 1 df, over that of the null (Devlin and Roeder, 1999).

    None where the median is among the tests that ``n_tests`` added, or has underflowed; and where it depends on
    ``bounds``, the -log10 p of cells such as "NS", whose p-values may be any smaller.
    """
    middle = [(m - 1) // 2, m // 2]
    if m < _FEWEST_FOR_INFLATION or middle[1] >= neglog10.size:
        return None
    logs = np.partition(-neglog10, middle)[middle]
    if (-bounds >= logs[0]).any():
        return None
    p = 10.0**logs
    return float(scipy.special.chdtri(1, p).mean() / scipy.special.chdtri(1, 0.5)) if p.all() else None
