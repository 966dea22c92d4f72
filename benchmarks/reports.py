"""Reports of a million rows, and plots of a million points, drawn to pixels."""

import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from benchmarks.harness import Case
from benchmarks.inputs import own_bh, pvalue_table

TITLE = "Reports and plots"
_N = 1_000_000


def cases() -> Iterator[Case]:
    rng = np.random.default_rng(0)
    table = pvalue_table(_N).assign(effect=rng.normal(size=_N), chrom=rng.integers(1, 23, _N), pos=rng.random(_N))
    yield from _reports(table)
    yield _workbook()
    yield from _plots(table)


def _reports(table: pd.DataFrame) -> Iterator[Case]:
    result, by_family = table.mt.adjust("p"), table.mt.adjust("p", by="chrom")
    calls = {
        "HTML": lambda: result.mt.report().to_html(),
        "HTML, 22 families": lambda: by_family.mt.report().to_html(),
        "Markdown": lambda: result.mt.report().to_markdown(),
        "LaTeX": lambda: result.mt.report().to_latex(),
        "Excel, its top": lambda: result.mt.report(max_rows=1000).to_excel(io.BytesIO()),
        "Word": lambda: result.mt.report().to_docx(io.BytesIO()),
    }
    for kind, call in calls.items():
        yield Case(
            f"Report of 1e6 rows, {kind}",
            call,
            **own_bh(table),
            within_times=25 if kind.startswith(("Excel", "Word")) else 10,
        )


def _workbook() -> Case:
    def table(n_rows: int) -> pd.DataFrame:
        rng = np.random.default_rng(0)
        numbers = pd.DataFrame(rng.normal(size=(n_rows, 6))).add_prefix("x")
        return numbers.assign(gene=[f"gene {row}" for row in range(n_rows)], p=rng.random(n_rows)).mt.adjust("p")

    result, tenth = table(25_000), table(2500)
    return Case(
        "Workbook of 25,000 rows × 10 columns",
        lambda: result.mt.report().to_excel(io.BytesIO()),
        "pandas' to_excel",
        lambda: tenth.to_excel(io.BytesIO(), index=False, engine="openpyxl"),
        peer_scale=10,
        most_seconds=3,
        most_megabytes=25,
        tenth=lambda: tenth.mt.report().to_excel(io.BytesIO()),
        most_growth=13,
    )


def _drawn(plot: Callable[..., Any], *arguments: Any) -> None:
    canvas = FigureCanvasAgg(Figure(figsize=(6, 4)))
    plot(*arguments, ax=canvas.figure.subplots())
    canvas.draw()


def _plots(table: pd.DataFrame) -> Iterator[Case]:
    result = table.mt.adjust("p")
    plot, x, y = result.mt.plot, table["effect"].to_numpy(), -np.log10(table["p"].to_numpy())
    volume = xr.DataArray(table["p"].to_numpy().reshape(100, 100, 100), dims=["x", "y", "z"]).mt.adjust()
    calls = {
        "plot.histogram": partial(_drawn, plot.histogram),
        "plot.qq": partial(_drawn, plot.qq),
        "plot.thresholds": partial(_drawn, plot.thresholds),
        "plot.volcano": partial(_drawn, plot.volcano, "effect"),
        "plot.manhattan": partial(_drawn, plot.manhattan, "chrom", "pos"),
        "plot.map": partial(_drawn, volume.mt.plot.map),
        "PostHocBound.plot": partial(_drawn, table.mt.posthoc("p").plot),
    }
    scatter = partial(_drawn, lambda ax: ax.scatter(x, y, s=6))
    for name, call in calls.items():
        yield Case(f"`{name}`, 1e6 points", call, "matplotlib's scatter of them", scatter, times_as_fast=1.5)
