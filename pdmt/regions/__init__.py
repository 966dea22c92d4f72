"""Regions fixed in advance, as levels of labels for ``groups=``."""

from pdmt.regions._dyadic import dyadic
from pdmt.regions._triangle import triangle

__all__ = ["dyadic", "triangle"]
