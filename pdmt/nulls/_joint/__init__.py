"""Joint null distributions of the p-values, from a model or from permutations.

Each gives numbered draws, which the methods pass over in batches without storing them.
"""

from pdmt.nulls._joint._models import Equicorrelated, Gaussian, Independent
from pdmt.nulls._joint._samples import Samples

__all__ = ["Equicorrelated", "Gaussian", "Independent", "Samples"]
