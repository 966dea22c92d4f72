"""Telling ``scale="p"`` that the user typed, which vouches for the values, from the default."""

from typing import cast

from pdmt.procedures._engine._scales import ScaleName


class _Default(str):
    """Equal to "p", and shown as it."""


DEFAULT_SCALE = cast(ScaleName, _Default("p"))


def vouches_for_p(scale: str) -> bool:
    return scale == "p" and not isinstance(scale, _Default)
