"""The classical corrections, and the fixed costs of the accessor."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy.stats import false_discovery_control
from statsmodels.stats.multitest import multipletests

from benchmarks.harness import Case
from benchmarks.inputs import own_bh, pvalue_table
from pdmt.labelled._record._checksum import checksum_of

TITLE = "Classical corrections"


def cases() -> Iterator[Case]:
    yield from _one_family()
    yield from _many_families()
    yield from _fixed_costs()


def _one_family() -> Iterator[Case]:
    large, medium, small = pvalue_table(1e7), pvalue_table(1e6), pvalue_table(3e4)
    for title, method in (("BH", "fdr_bh"), ("Holm", "holm")):
        for adjusted, target in ((True, 2.5), (False, 15)):
            yield Case(
                f"{title}, 1e7 p-values{'' if adjusted else ', `adjusted=False`'}",
                partial(large.mt.adjust, "p", method, adjusted=adjusted),
                "statsmodels",
                partial(multipletests, large["p"].to_numpy(), method=method),
                times_as_fast=target,
                no_more_memory_than_peer=adjusted,
                tenth=partial(medium.mt.adjust, "p", method, adjusted=adjusted),
            )
    result = large.mt.adjust("p")
    columns = [result[name].to_numpy() for name in ("p", "p_bh_adj", "p_bh_reject")]
    yield Case(
        "The checksums of BH's record, 1e7", lambda: list(map(checksum_of, columns)), **own_bh(large), times_as_fast=20
    )
    theirs = partial(multipletests, small["p"].to_numpy(), method="hommel")
    yield Case("Hommel, 3e4", partial(small.mt.adjust, "p", "hommel"), "statsmodels", theirs, times_as_fast=100)
    yield Case(
        "Hommel, 1e6",
        partial(medium.mt.adjust, "p", "hommel"),
        **own_bh(medium),
        within_times=4,
        tenfold=partial(large.mt.adjust, "p", "hommel"),
    )


def _families(sizes: np.ndarray) -> pd.DataFrame:
    labels = np.random.default_rng(1).permutation(np.repeat(np.arange(sizes.size), sizes))
    return pvalue_table(labels.size).assign(family=labels)


def _transform(table: pd.DataFrame) -> pd.Series:
    return table.groupby("family")["p"].transform(lambda p: multipletests(p, method="fdr_bh")[1])


def _many_families() -> Iterator[Case]:
    mixed = np.random.default_rng(2).geometric(1 / 20, 100_000)
    for title, sizes in (("of 20", np.full(100_000, 20)), ("of mixed sizes, 20 on average", mixed)):
        table = _families(sizes)
        yield Case(
            f"BH, 1e5 shuffled families {title}",
            partial(table.mt.adjust, by="family"),
            "`groupby.transform` with statsmodels",
            partial(_transform, table),
            times_as_fast=25,
            tenth=partial(_families(sizes[:10_000]).mt.adjust, by="family"),
        )
    grid = xr.DataArray(pvalue_table(1e7)["p"].to_numpy().reshape(10_000, 1000), dims=("first", "last"))
    for axis, dim in enumerate(grid.dims):
        yield Case(
            f"BH along the {dim} dim of 1e4 × 1e3",
            partial(grid.mt.adjust, dim=dim),
            "SciPy's `false_discovery_control`",
            partial(false_discovery_control, grid.to_numpy(), axis=axis),
            times_as_fast=1.3,
            tenth=partial(grid[:1000].mt.adjust, dim=dim),
        )


def _fixed_costs() -> Iterator[Case]:
    table = pvalue_table(20)
    columns = {"adj": np.zeros(20), "reject": np.zeros(20, bool)}
    yield Case(
        "BH, one family of 20",
        table.mt.adjust,
        "assigning two columns",
        partial(table.assign, **columns),
        most_seconds=0.001,
    )
    with tempfile.TemporaryDirectory() as cache:
        work = "`import pdmt` after pandas and xarray, with bytecode cached as after an install"
        yield Case(work, partial(_import_seconds, cache), self_timed=True, most_seconds=0.15)


def _import_seconds(cache: str) -> float:
    script = "import pandas, xarray, time; t = time.perf_counter(); import pdmt; print(time.perf_counter() - t)"
    environment = {**os.environ, "PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
    return float(subprocess.check_output([sys.executable, "-c", script], env=environment))
