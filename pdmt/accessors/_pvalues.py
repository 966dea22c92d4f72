"""The verb ``pvalues``."""

from typing import Any

from pdmt._messages import warn
from pdmt._types import Alternative
from pdmt.accessors._accessor import VALUES, verb
from pdmt.labelled._containers._attrs import new_attrs
from pdmt.labelled._containers._open import open_values
from pdmt.labelled._dask import convert_chunked, is_chunked
from pdmt.labelled._images._signs import note_signs
from pdmt.labelled._images._statistic_maps import doubts_about_map
from pdmt.labelled._raw._statistics import Conversion
from pdmt.labelled._raw._underflow import note_underflow
from pdmt.labelled._record._origins import with_origin
from pdmt.models._tails import Kind
from pdmt.procedures._engine._scales import ScaleName


@verb(*VALUES)
def pvalues(
    data: Any, kind: Kind, *, df: Any = None, alternative: Alternative | None = None, scale: ScaleName = "p"
) -> Any:
    """Turn test statistics into p-values.

    Warns where over a tenth of the statistics are exactly 0, as in an image that was not masked. Warns too of a brain
    map that seems thresholded, or whose header, file name or values suggest that it is not of this ``kind``.

    Parameters
    ----------
    kind : {"z", "t", "chi2", "f"}
        The null distribution of the statistics.
    df : number or array, optional
        Degrees of freedom for ``"t"`` and ``"chi2"``; the pair (numerator, denominator) for ``"f"``.
    alternative : {"two-sided", "greater", "less"}, optional
        Two-sided by default for ``"z"`` and ``"t"``. The other two are upper-tailed.
    scale : {"p", "neglog10"}
        ``"neglog10"`` gives -log10 p, which never underflows. Pass the same ``scale`` to ``adjust``.

    Returns
    -------
    Series or DataArray
        Named ``p``, in float64, with the labels of the input. NaN stays NaN.

    Examples
    --------
    >>> pd.Series([1.96, 40.0]).mt.pvalues("z", alternative="greater", scale="neglog10").round(2)
    0      1.60
    1    349.44
    Name: p, dtype: float64
    """
    conversion, entries = Conversion.checked(kind, df, alternative, scale), open_values(data)
    for doubt in doubts_about_map(data, conversion.kind):
        warn(doubt.message)
    result = entries.wrap(
        convert_chunked(conversion, entries) if is_chunked(entries) else conversion.apply(entries), "p"
    )
    result.attrs = new_attrs(data)
    if conversion.scale.name == "p":
        note_underflow(result, lambda: conversion.neglog10(entries))
    return with_origin(result, note_signs(result, data, conversion.origin()))
