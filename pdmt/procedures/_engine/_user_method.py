"""Fitting a user's function of one family to the catalogue."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from pdmt.procedures._engine._catalogue import PER_TEST_OPTIONS
from pdmt.procedures._engine._family import Decision, Family, Groups


def as_procedure(function: Callable[..., Any], name: str, has_adjusted: bool) -> Callable[..., Decision]:
    """Wrap ``function(p, alpha, *, options)``, and check what it returns."""
    signature = inspect.signature(function)
    positional = [each for each in signature.parameters.values() if each.kind is not each.KEYWORD_ONLY]
    if len(positional) != 2 or any(each.kind > each.POSITIONAL_OR_KEYWORD for each in positional):
        raise ValueError(f"function must take (p, alpha), and any options by keyword after a *; it takes {signature}.")

    def procedure(family: Family, **options: Any) -> Decision:
        for option in options.keys() & set(PER_TEST_OPTIONS):
            value = options[option]
            if isinstance(value, Groups):
                levels = [codes[0].copy() for codes in value.codes]
                options[option] = levels[0] if len(levels) == 1 else np.array(levels)
            elif value is not None:
                options[option] = value[0].copy()
        returned = np.asarray(function(family.p[0].copy(), family.alpha, **options))
        wanted = "adjusted values, none of them NaN or negative" if has_adjusted else "booleans"
        valid = returned.dtype.kind in "fiu" and (returned >= 0).all() if has_adjusted else returned.dtype == bool
        if returned.shape != (family.width,) or not valid:
            raise ValueError(
                f"Method {name!r} must return {family.width} {wanted}, but returned {returned.dtype} of shape "
                f"{returned.shape}. Register a function that returns rejections with adjusted=False."
            )
        return Decision(returned.astype(float)[None]) if has_adjusted else Decision(reject=returned.copy()[None])

    procedure.__signature__ = signature  # type: ignore[attr-defined]
    return procedure
