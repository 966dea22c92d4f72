"""``test`` on dask-backed arrays: each chunk gets all its samples, and is tested in memory."""

from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np

from pdmt._messages import warn
from pdmt._types import Alternative, Array, Bools, Floats, Ints
from pdmt.labelled._inputs._glance import thinned
from pdmt.labelled._inputs._vetting import warn_if_only_hits
from pdmt.labelled._raw._cautions import report_untested_of_chunk, warn_of_perfect_fits
from pdmt.labelled._raw._design import Study
from pdmt.labelled._raw._samples import RawData
from pdmt.labelled._raw._shape import Shape
from pdmt.models._accuracy import rough_below
from pdmt.models._columns import Measurements, Status, as_doubles
from pdmt.models._features import FeatureTester
from pdmt.models._spread import are_binary
from pdmt.procedures._engine._family import DEFAULT_ALPHA

# Values per chunk, where the samples were spread over several.
_CHUNK = 1 << 23
_LOOKED_AT = 64


def lazy_arrays(
    raw: RawData, study: Study, tester: FeatureTester, wanted: Bools, may_be_screened: bool
) -> dict[str, Any]:
    """The columns of the results, in their shape."""
    data = raw.values
    if data.numblocks[0] > 1:
        data = data.rechunk(
            {0: -1} | dict.fromkeys(range(1, data.ndim), "auto"), block_size_limit=_CHUNK * data.itemsize
        )
    shape, chunks = data.shape[1:], data.chunks[1:]
    precision = np.broadcast_to(raw.precision, wanted.shape).reshape(shape)
    marks = (wanted.reshape(shape), _middle_of(wanted.reshape(shape)), precision)
    per_feature = [da.from_array(each[None], ((1,), *chunks)) for each in marks]
    n_contrasts, axes = len(study.design.contrasts), tuple(f"axis {number}" for number in range(1, data.ndim))
    stack = da.blockwise(
        partial(_of_chunk, tester=tester, study=study, n_features=int(wanted.sum())),
        ("column", *axes, "contrast"),
        data,
        ("sample", *axes),
        *(item for each in per_feature for item in (each[0], axes)),
        new_axes={"column": len(tester.columns), "contrast": n_contrasts},
        concatenate=True,
        meta=np.empty((0,) * (data.ndim + 1)),
    )
    stack = stack[..., 0] if study.contrasts is None else stack
    arrays = {name: stack[at].astype(tester.blanks[name].dtype) for at, name in enumerate(tester.columns)}
    return {**arrays, "p": _checked_for_screening(arrays["p"])} if may_be_screened else arrays


def _checked_for_screening(p: da.Array) -> da.Array:
    """No chunk can tell alone, so each waits for a look at a sample of them all."""
    samples = [dask.delayed(_sample_of)(chunk) for chunk in p.to_delayed(optimize_graph=False).ravel()]
    checked = dask.delayed(warn_if_only_hits)(dask.delayed(np.concatenate)(samples))
    return p.map_blocks(lambda chunk, _: chunk, checked, meta=p._meta)


def _sample_of(p: Floats) -> Floats:
    return thinned(p[~np.isnan(p)])


def _middle_of(wanted: Bools) -> Bools:
    """Mark the middle feature, whose chunk is checked for all. In an image it is the least likely to be empty."""
    marked = np.zeros(wanted.shape, bool)
    place: tuple[int, ...] = ()
    while len(place) < wanted.ndim and wanted.any():
        rest = wanted[place]
        used = np.flatnonzero(rest.reshape(len(rest), -1).any(axis=1))
        place += (int(used[used.size // 2]),)
    marked[place] = wanted.any()
    return marked


def _of_chunk(
    values: Array,
    wanted: Bools,
    is_middle: Bools,
    precision: Floats,
    *,
    tester: FeatureTester,
    study: Study,
    n_features: int,
) -> Floats:
    data = Measurements(values.reshape(len(values), -1), np.ravel(precision), study.rows)
    arrays = tester.run(data, np.ravel(wanted))
    report_untested_of_chunk(arrays["status"], tester.design)
    warn_of_perfect_fits(arrays["statistic"], tester.design, None)
    tested = np.flatnonzero((arrays["status"] == Status.TESTED).any(axis=1))
    if tested.size:
        _check_chunk(data, tested, study, tester.alternative, n_features if np.any(is_middle) else None)
    return np.stack([arrays[name].reshape(*values.shape[1:], arrays[name].shape[1]) for name in tester.columns])


def _check_chunk(
    data: Measurements, tested: Ints, study: Study, alternative: Alternative, n_features: int | None
) -> None:
    """Warn of what the record cannot know, since it is written first. Only one chunk gets ``n_features``."""
    design = study.design
    load = "The record of a lazy result cannot say so: load the data before the test"
    if n_features is not None:
        shape = Shape.of(data, tested, study, None)
        shape.check(n_features, alternative)
        level, recorded = rough_below(design, alternative, shape.values), rough_below(design, alternative)
        if recorded < DEFAULT_ALPHA / n_features <= level:
            warn(f"On these data the test's p-values are too small below about {level:.0e}. {load}.")
    may_be_binary = not design.ranks and data.values.dtype != bool
    if may_be_binary and are_binary(as_doubles(data.columns(thinned(tested, _LOOKED_AT)))).any():
        warn(f"Some features hold only 0s and 1s, so their test is asymptotic. {load}, or convert them to bool.")
