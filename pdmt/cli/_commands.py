"""The commands that take a file. Each reads it, calls the verbs, and delivers the result."""

import argparse
import sys
from typing import Any

import pandas as pd

import pdmt
from pdmt._messages import listing, warn
from pdmt.cli._output import Output, given
from pdmt.cli._values import as_columns, as_level, as_mask, as_options, column_of, one_or_list
from pdmt.cli._zmaps import check_holds_z
from pdmt.files._overrides import NAMES
from pdmt.files._small_pvalues import exact_name, exact_neglog10, with_noted_bounds
from pdmt.labelled._containers._open import find_sources, open_container


def _read(parsed: argparse.Namespace) -> pd.DataFrame:
    overrides = given(**{name: getattr(parsed, name) for name in NAMES})
    table = pdmt.read_table(sys.stdin.buffer if parsed.file == "-" else parsed.file, sheet=parsed.sheet, **overrides)
    if not len(table):
        raise ValueError(f"The file has no rows of data below its header, {listing(list(table.columns), 10)}.")
    return table


def adjust(parsed: argparse.Namespace) -> None:
    output = Output.checked(parsed, parsed.file)
    table = _read(parsed)
    p = as_columns(parsed.p, table) or (list(table.columns) if table.shape[1] == 1 else None)
    names = [source.name for source in find_sources(open_container(table), p)]
    arguments = {"method": parsed.method, "alpha": parsed.alpha, **as_options(parsed, "adjust", table)}
    arguments |= given(
        by=one_or_list(as_columns(parsed.by, table)), where=as_mask(parsed.where, table, names), n_tests=parsed.n_tests
    )
    table = _with_groups_as_typed(table, as_columns(parsed.by, table) or [], parsed)
    scale = parsed.scale
    table = with_noted_bounds(table, names if scale in (None, "p") else [])
    exact = {exact_name(name): exact_neglog10(table[name]) for name in names if scale is None}
    if exact and all(values is not None for values in exact.values()):
        warn(
            f"Some p-values are too small for a float, so {listing(list(exact))} is "
            "corrected, on the scale of -log10 p. To keep the scale of p, where they become bounds, give scale='p'."
        )
        table, names, scale = table.assign(**exact), list(exact), "neglog10"
    output.deliver(table.mt.adjust(names, **arguments, **given(scale=scale)))


def test(parsed: argparse.Namespace) -> None:
    output = Output.checked(parsed, parsed.file)
    table = _read(parsed)
    x = column_of(table, parsed.x, "--x")
    features, covariates, blocks = (
        as_columns(each, table) for each in (parsed.features, parsed.covariates, parsed.blocks)
    )
    table = _with_groups_as_typed(table, [parsed.x, *(covariates or []), *(blocks or [])], parsed)
    design = given(
        features=features,
        covariates=covariates,
        blocks=one_or_list(blocks),
        contrasts=parsed.contrasts,
        control=None if parsed.control is None else as_level(parsed.control, x, "--control"),
        alternative=parsed.alternative,
        equal_var=parsed.equal_var,
        ranks=parsed.ranks,
    )
    tests = table.mt.test(parsed.x, **design)
    output.deliver(tests.adjust(parsed.method, alpha=parsed.alpha, **as_options(parsed, "adjust")))


def _with_groups_as_typed(table: pd.DataFrame, groups: list[str], parsed: argparse.Namespace) -> pd.DataFrame:
    """--text says that the labels are meant as they are, which in Python a categorical says."""
    return table.astype({name: "category" for name in groups if name in (parsed.text or ()) and name in table})


def clusters(parsed: argparse.Namespace) -> None:
    output = Output.checked(parsed, parsed.file, parsed.mask, parsed.atlas, parsed.names)
    z = pdmt.from_nifti(parsed.file, mask=parsed.mask or "nonzero")
    if z.ndim != 3:
        raise ValueError(f"ZMAP must be one volume of z statistics, but it has the shape {z.shape}.")
    if not z.count():
        raise ValueError("The map has no voxel to test: all are 0, NaN or outside the mask.")
    check_holds_z(parsed.file, z)
    p = z.mt.pvalues("z", alternative=parsed.alternative)
    bound = p.mt.posthoc(parsed.method, alpha=parsed.alpha, **as_options(parsed, "posthoc"))
    labels = z.mt.clusters(
        parsed.threshold, connectivity=parsed.connectivity, two_sided=parsed.alternative != "greater"
    )
    regions = given(atlas=parsed.atlas, names=_region_names(parsed.names))
    output.deliver(z.mt.cluster_table(labels, bound=bound, min_size=parsed.min_size, **regions))


def _region_names(path: str | None) -> dict[Any, str] | None:
    if path is None:
        return None
    table = pdmt.read_table(path)
    numbers, names = table.select_dtypes("integer"), table.select_dtypes(exclude="number")
    if numbers.empty or names.empty:
        raise ValueError("--names must be a table with a column of the regions' numbers and one of their names.")
    return dict(zip(numbers.iloc[:, 0], names.iloc[:, 0], strict=True))
