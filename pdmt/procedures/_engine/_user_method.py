"""Wrapping a user's function of one family as a method of the catalogue."""

import functools
import inspect
import typing
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np

from pdmt.procedures._engine._family import Decision, Family, Groups
from pdmt.procedures._engine._options import Covariate, Effects, GroupLabels, Weights, alignment_of, check_option

# A user's option is aligned with the p-values if it has one of these names.
_ALIGNED_BY_NAME = {"weights": Weights, "effects": Effects, "covariate": Covariate, "groups": GroupLabels}


def as_procedure(function: Callable[..., Any], name: str, has_adjusted: bool) -> Callable[..., Decision]:
    """Wrap ``function(p, alpha, *, options)``, and check what it returns."""
    signature = inspect.signature(function)
    positional = [each for each in signature.parameters.values() if each.kind is not each.KEYWORD_ONLY]
    if len(positional) != 2 or any(each.kind > each.POSITIONAL_OR_KEYWORD for each in positional):
        raise ValueError(f"function must take (p, alpha), and any options by keyword after a *; it takes {signature}.")

    def procedure(family: Family, **options: Any) -> Decision:
        for option in options.keys() & _ALIGNED_BY_NAME.keys():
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

    parameters = [each.replace(annotation=_annotation(function, each)) for each in signature.parameters.values()]
    procedure.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    procedure.__doc__ = function.__doc__ if inspect.isroutine(function) else None
    return procedure


def _annotation(function: Callable[..., Any], parameter: inspect.Parameter) -> Any:
    annotation = parameter.annotation
    if isinstance(annotation, str):
        annotation = _evaluated(annotation, function)
    if parameter.name not in _ALIGNED_BY_NAME:
        return annotation
    return Annotated[Any, functools.partial(check_option, annotation), alignment_of(_ALIGNED_BY_NAME[parameter.name])]


def _evaluated(annotation: str, function: Any) -> Any:
    """Under ``from __future__ import annotations`` an annotation is text, to be read in the function's module."""
    while isinstance(function := inspect.unwrap(function), functools.partial):
        function = function.func
    names = getattr(function, "__globals__", None) or getattr(type(function).__call__, "__globals__", {})

    def holder() -> None: ...

    holder.__annotations__ = {"option": annotation}
    try:
        return typing.get_type_hints(holder, {**vars(typing), **names}, include_extras=True)["option"]
    except (NameError, AttributeError, SyntaxError, TypeError):
        # A note, or a name that only type checkers see, checks nothing.
        return Any
