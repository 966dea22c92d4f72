"""Regions fixed in advance, as levels of labels for ``groups=``, and neighbours for ``adjacency=``."""

from pdmt.regions._dyadic import dyadic
from pdmt.regions._neighbours import mesh, sensors
from pdmt.regions._triangle import triangle

__all__ = ["dyadic", "mesh", "sensors", "triangle"]
