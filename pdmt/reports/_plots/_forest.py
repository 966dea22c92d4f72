"""The forest plot: each estimate with its interval, and both in figures beside it."""

from typing import Any

import numpy as np

from pdmt._checks import check_number
from pdmt._imports import import_extra
from pdmt._types import Floats, Ints
from pdmt.labelled._inputs._arguments import read_numbers
from pdmt.reports._plots._canvas import GREY, INK, literal, open_axes, set_title
from pdmt.reports._plots._forest_rows import Rows, are_edited, coverage, read_rows
from pdmt.reports._plots._quantities import axis_label
from pdmt.reports._request import Request
from pdmt.reports._stored import Interval, StoredResult
from pdmt.reports._tables._decisions import result_columns
from pdmt.reports._tables._intervals import interval_columns

_INCHES_PER_LINE, _INCHES_PER_CHARACTER = 0.26, 0.072
# In typographic points, between the columns of text.
_GAP = 12


def plot_forest(result: StoredResult, label: Any, reference: Any, ax: Any) -> Any:
    assert result.interval is not None
    rows = read_rows(result, label)
    interval = Interval(*(values[rows.positions] for values in result.interval))
    is_ratio = _is_ratio(result) and bool((interval.estimate[~np.isnan(interval.estimate)] > 0).all())
    reference = _settled_reference(result, reference, is_ratio)
    quantity, columns = _text_columns(result, rows.positions)
    n_characters = sum(max(map(len, column)) + 3 for column in (rows.texts, *columns))
    ax = open_axes(ax, (3.2 + _INCHES_PER_CHARACTER * n_characters, 1.35 + _INCHES_PER_LINE * len(rows.texts)))
    _set_scale(ax, interval, reference, is_ratio)
    _draw_intervals(ax, interval, rows.lines)
    if reference is not None:
        ax.axvline(reference, ymax=1 - 1 / (len(rows.texts) + 1.2), color=GREY, linewidth=0.8, zorder=0)
    _write_rows(ax, rows, columns)
    ax.set_xlabel(", ".join(filter(None, [quantity, rows.common])) + " (log scale)" * is_ratio)
    set_title(ax, coverage(result, rows.positions.size))
    return ax


def _is_ratio(result: StoredResult) -> bool:
    """Whether the transform is an exponential, whatever it is called."""
    assert result.interval is not None
    if "transform" not in result.options or result.estimate_key is None:
        return result.options.get("transform") == "<function exp>"
    with np.errstate(all="ignore"):
        rates = np.log(result.interval.estimate) / read_numbers(result.entries, result.estimate_key, "estimate")
    rates = rates[np.isfinite(rates)]
    is_constant = (
        rates.size > 1 and bool(np.allclose(rates, rates[0], rtol=1e-4)) and np.ptp(result.interval.estimate) != 0
    )
    return is_constant or result.options["transform"] == "<function exp>"


def _settled_reference(result: StoredResult, reference: Any, is_ratio: bool) -> float | None:
    """Where to draw the line of no effect. A transform may have no value there."""
    if reference is None:
        return (
            1.0 if is_ratio else result.record["estimates"].get("no_effect") if "transform" in result.options else 0.0
        )
    if reference is False:
        return None
    if check_number("reference", reference) <= 0 and is_ratio:
        raise ValueError(f"The estimates are ratios on a log scale, so reference must be above 0, not {reference:g}.")
    return float(reference)


def _text_columns(result: StoredResult, positions: Ints) -> tuple[str, list[list[str]]]:
    """What is estimated, and the columns of figures, each under its heading. They are those of the report."""
    (figures,) = interval_columns(result, positions, Request())
    quantity = literal(figures.heading.removesuffix(figures.qualifier))
    columns = [[f"{quantity} (CI)", *(literal(cell.text) for cell in figures.cells)]]
    if "transform" not in result.options and result.estimate_key is not None:
        described = axis_label(result.entries, result.estimate_key, quantity)
        quantity = quantity if described == "estimate" else described
    if not are_edited(result):
        for column in result_columns(result, positions, Request()):
            if column.key == f"{result.name}_adj":
                columns.append(["Adjusted p", *(literal(cell.text) for cell in column.cells)])
    return quantity, columns


def _set_scale(ax: Any, interval: Interval, reference: float | None, is_ratio: bool) -> None:
    values = np.concatenate([*interval, [np.nan if reference is None else reference]])
    values = values[np.isfinite(values) & ((values > 0) | (not is_ratio))]
    values = np.log(values) if is_ratio else values
    low, high = (values.min(), values.max()) if values.size else (0.0, 0.0)
    limits = np.array([low, high]) + np.array([-1, 1]) * (0.07 * (high - low) or 1.0)
    if is_ratio:
        ticker, limits = import_extra("matplotlib.ticker", "plot"), np.exp(np.clip(limits, -700, 700))
        ax.set_xscale("log")
        span = np.log10(limits[1]) - np.log10(limits[0])
        narrow = ticker.MaxNLocator(5, steps=[1, 2, 5, 10])
        ax.xaxis.set_major_locator(
            narrow if span < 0.8 else ticker.LogLocator(subs=(1, 2, 5) if span < 2.4 else (1,), numticks=6)
        )
        ax.xaxis.set_minor_locator(ticker.NullLocator())
        ax.xaxis.set_major_formatter("{x:g}")
    ax.set_xlim(*limits)


def _draw_intervals(ax: Any, interval: Interval, lines: Ints) -> None:
    """Draw the intervals. One that is infinite runs to an arrow at the edge."""
    left, right = ax.get_xlim()
    ends: list[Floats] = [np.clip(end, left, right) for end in (interval.low, interval.high)]
    ax.hlines(lines, *ends, color=INK, linewidth=1.2)
    style = {"color": INK, "linestyle": "none", "markersize": 5, "clip_on": False, "scalex": False}
    ax.plot(interval.estimate, lines, marker="s", **style)
    for is_open, edge, marker in ((interval.low < left, left, "<"), (interval.high > right, right, ">")):
        if is_open.any():
            ax.plot(np.full(np.count_nonzero(is_open), edge), lines[is_open], marker=marker, **style)


def _write_rows(ax: Any, rows: Rows, columns: list[list[str]]) -> None:
    """The names on the left and the figures on the right, with the headings on line -1."""
    ax.set_ylim(len(rows.texts) - 0.3, -1.5)
    is_grouped = len(rows.texts) > rows.lines.size
    texts = ["   " * (is_grouped and line in rows.lines) + text for line, text in enumerate(rows.texts)]
    ax.set_yticks(range(len(texts)), texts, fontsize="small", ha="left")
    for line, tick in enumerate(ax.get_yticklabels()):
        tick.set_fontweight("normal" if line in rows.lines else "bold")
    ax.tick_params(axis="y", length=0, pad=_width(ax, ax.get_yticklabels()) + _GAP)
    ax.spines[["left", "top", "right"]].set_visible(False)
    offset = 0.0
    for column in columns:
        place = {"xycoords": ("axes fraction", "data"), "textcoords": "offset points", "ha": "right", "va": "center"}
        cells = [
            ax.annotate(text, (1, line), (0, 0), fontsize="small", fontweight="bold" if line < 0 else "normal", **place)
            for text, line in zip(column, [-1, *rows.lines], strict=True)
        ]
        offset += _GAP + _width(ax, cells)
        for cell in cells:
            cell.set_position((offset, 0))


def _width(ax: Any, texts: list[Any]) -> float:
    return float(max(text.get_window_extent().width for text in texts) * 72 / ax.figure.dpi)
