"""Null distributions, for the ``null=`` of a method.

Discrete nulls give the distribution of each p-value, and joint nulls the dependence between the tests.
"""

from pdmt.nulls._discrete import Binomial, Discrete, Fisher
from pdmt.nulls._joint import Equicorrelated, Gaussian, Independent, Samples

__all__ = ["Binomial", "Discrete", "Equicorrelated", "Fisher", "Gaussian", "Independent", "Samples"]
