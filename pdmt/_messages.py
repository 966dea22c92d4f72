"""Wording shared by errors and warnings."""

import difflib
import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any

import numpy as np

N_EXAMPLES = 3
_N_CHOICES = 20
# Our own frames, and those of the decorators that we use.
_PASSED_OVER = ("pdmt", "contextlib", "functools")
_IS_QUIET = ContextVar("is_quiet", default=False)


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
    nearest = _nearest(name, valid)
    guess = f" Did you mean {' or '.join(map(quote, nearest))}?" if nearest else ""
    return ValueError(f"Unknown {kind} {quote(name)}.{guess} Choose from {listing(valid, _N_CHOICES)}.")


def _nearest(name: Any, choices: list[Any]) -> list[Any]:
    """The choices of which the name could be a typo. A misleading suggestion is worse than none."""
    text, by_text = _letters(name), {_letters(choice): choice for choice in reversed(choices)}
    if text in by_text:
        return [by_text[text]]
    slips = [each for each in difflib.get_close_matches(text, by_text, cutoff=0.65) if _is_slip(text, each)]
    longer = [each for each, choice in by_text.items() if _letters(re.split(r"[\W_]", str(choice))[0]) == text]
    return [by_text[each] for each in list(dict.fromkeys([*slips, *longer]))[:N_EXAMPLES]]


def _is_slip(text: str, choice: str) -> bool:
    """Whether the text is a typo of the choice.

    A longer name, as "holm-bonferroni" is for "bonferroni", is no typo. Nor is another acronym, as "lsd" is for "hsd".
    """
    is_acronym = len(text) <= 3 and text[:1] != choice[:1] and not set(text) <= set(choice)
    return abs(len(text) - len(choice)) < 3 and not is_acronym


def _letters(name: Any) -> str:
    return "".join(filter(str.isalnum, str(name).lower()))


class PdmtWarning(UserWarning):
    """Every warning of pdmt. Each says what looks wrong, and how to say what you mean.

    Examples
    --------
    To stop at the first one:

    >>> import warnings
    >>> warnings.simplefilter("error", pdmt.PdmtWarning)
    """


@contextmanager
def without_warnings() -> Iterator[None]:
    """Silence `warn` in this thread alone. ``warnings.catch_warnings`` would change the filters of all threads."""
    token = _IS_QUIET.set(True)
    try:
        yield
    finally:
        _IS_QUIET.reset(token)


def warn(message: str) -> None:
    """Warn at the user's line, however deep in pdmt the cause lies."""
    if _IS_QUIET.get():
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in _PASSED_OVER:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, PdmtWarning, stacklevel=level)
