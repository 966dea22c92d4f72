"""The one way in.

P-values, masks, labels, options and nulls are read and aligned here for every verb.
"""

from pdmt.labelled._inputs import _null_labels  # noqa: F401  (registers the labelled types)
