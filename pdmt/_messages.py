"""Wording shared by errors and warnings."""

import difflib
import sys
import warnings
from collections.abc import Iterable, Sequence
from types import FrameType
from typing import Any

import numpy as np

N_EXAMPLES = 3
_N_CHOICES = 20


def quote(value: Any) -> str:
    """A short repr, without NumPy's type prefix."""
    if isinstance(value, tuple):
        return f"({', '.join(map(quote, value))})"
    text = repr(value.item() if isinstance(value, np.number | np.bool_ | np.str_) else value)
    return text if len(text) <= 80 else text[:77] + "..."


def listing(values: Sequence[Any], limit: int = N_EXAMPLES) -> str:
    shown = ", ".join(quote(value) for value in values[:limit])
    return f"{shown} and {len(values) - limit:,} more" if len(values) > limit else shown


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def unknown_name(kind: str, name: Any, choices: Iterable[Any]) -> ValueError:
    """The error for a misspelt name, with the nearest valid ones."""
    valid = list(choices)
    if not valid:
        return ValueError(f"Unknown {kind} {quote(name)}: there are none to choose from.")
    by_text = {str(choice).lower(): choice for choice in valid}
    nearest = [by_text[text] for text in difflib.get_close_matches(str(name).lower(), by_text, cutoff=0.5)]
    guess = f" Did you mean {' or '.join(map(quote, nearest))}?" if nearest else ""
    return ValueError(f"Unknown {kind} {quote(name)}.{guess} Choose from {listing(valid, _N_CHOICES)}.")


class PdmtWarning(UserWarning):
    """Every warning of pdmt. Each says what looks wrong, and how to say what you mean.

    Examples
    --------
    To stop at the first one:

    >>> import warnings
    >>> warnings.simplefilter("error", pdmt.PdmtWarning)
    """


def warn(message: str) -> None:
    """Warn at the user's line, however deep in pdmt the cause lies."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "pdmt":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, PdmtWarning, stacklevel=level)
