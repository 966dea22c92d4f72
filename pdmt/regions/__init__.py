"""Structure that is fixed before the data are seen.

These functions make regions for ``groups=``, neighbours for ``adjacency=``, and a mask of pairs for ``where=``.
"""

from pdmt.regions._dyadic import dyadic
from pdmt.regions._neighbours import mesh, sensors
from pdmt.regions._triangle import triangle

__all__ = ["dyadic", "mesh", "sensors", "triangle"]
