"""Private. What ``.mt`` offers: a documented function per verb, with no arithmetic.

Importing a module puts its verbs on the accessors.
"""

from pdmt.accessors import (  # noqa: F401
    _adjust,
    _correlate,
    _critical_values,
    _dask,
    _exact_tests,
    _image_files,
    _images,
    _intervals,
    _knockoffs,
    _per_family,
    _permutation_frame,
    _permutation_xarray,
    _plot,
    _posthoc,
    _pvalues,
    _report,
    _summary,
    _test_frame,
    _test_xarray,
)
