"""The reading of every verb's input. P-values, masks, labels, options and nulls are checked and aligned here."""

from pdmt.labelled._inputs import _null_labels  # noqa: F401  (registers the labelled types)
