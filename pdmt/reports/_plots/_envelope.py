"""The confidence envelope of a post hoc bound."""

from typing import Any

import pandas as pd

from pdmt.labelled._containers._base import Record
from pdmt.reports._plots._canvas import COLOURS, add_legend, label_ranks, open_axes, outline_of_curve
from pdmt.reports._plots._legends import caveat, short_name


def plot_envelope(curve: pd.DataFrame, record: Record, ax: Any = None) -> Any:
    """Draw the bound on the false discovery proportion of the top 1, 2, ... m tests of ``PostHocBound.curve()``."""
    ax = open_axes(ax)
    bounds = curve["max_fdp"].to_numpy(float)
    shown = outline_of_curve(bounds)
    sizes, bounds = curve["size"].to_numpy()[shown], bounds[shown]
    # Several bounds may share the axes.
    colour = COLOURS[len(ax.lines) % len(COLOURS)]
    label = f"{short_name(record)}, {100 * (1 - record['alpha']):.10g}% confidence{caveat(record)}"
    ax.plot(sizes, bounds, color=colour, label=label, marker="o" if len(curve) <= 50 else None, markersize=4)
    ax.fill_between(sizes, bounds, color=colour, alpha=0.12, linewidth=0)
    label_ranks(ax, len(curve), "Number of top tests selected")
    ax.set(ylabel="Upper bound on the false discovery proportion", ylim=(-0.02, 1.02))
    add_legend(ax, "upper left")
    return ax
