"""Multiple testing for labelled data.

Importing pdmt registers the ``.mt`` accessor on DataFrame, Series, DataArray and Dataset.
The public API is that accessor and the names in ``__all__``; all else is private.
"""

from pdmt import accessors as _accessors  # noqa: F401  (registers .mt)
from pdmt import datasets, nulls, regions, simulate
from pdmt._messages import PdmtWarning
from pdmt._version import __version__
from pdmt.accessors._catalogue import methods, register_method
from pdmt.accessors._image_files import from_nifti, from_surface
from pdmt.accessors._posthoc_bound import PostHocBound, SelectionBound
from pdmt.files._read import read_table
from pdmt.labelled._raw._feature_tests import FeatureTests
from pdmt.labelled._raw._permutation import PermutationTest
from pdmt.reports._report import Report

__all__ = [
    "FeatureTests",
    "PdmtWarning",
    "PermutationTest",
    "PostHocBound",
    "Report",
    "SelectionBound",
    "__version__",
    "datasets",
    "from_nifti",
    "from_surface",
    "methods",
    "nulls",
    "read_table",
    "regions",
    "register_method",
    "simulate",
]
