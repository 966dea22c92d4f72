"""Null distributions of discrete tests. They come from counts, or from the values that each p-value can take."""

from pdmt.nulls._discrete._counted import Binomial, Fisher
from pdmt.nulls._discrete._given import Discrete

__all__ = ["Binomial", "Discrete", "Fisher"]
