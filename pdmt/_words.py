"""The user's names and labels, as they stand in a sentence for publication."""

import re
from collections.abc import Sequence
from typing import Any

# Control characters, which no format can hold, and the marks that would reverse the text after them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_BREAKS = re.compile("\r\n|[\t\n\r\u2028\u2029]")
_DESCRIPTION = re.compile(r"<(?:array|function) ?(.*)>", re.DOTALL)


def printable(label: Any) -> str:
    """One line of text, with what cannot be printed spelt out as Python would."""
    if isinstance(label, tuple | list):
        return ", ".join(printable(part) for part in label if not (isinstance(part, str) and part == ""))
    text = label.decode(errors="backslashreplace") if isinstance(label, bytes) else str(label)
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], _BREAKS.sub(" ", text))


def in_words(items: Sequence[Any], limit: int = 20) -> str:
    """Join the items as a sentence would: "a, b and c"."""
    texts = [printable(item) for item in items[:limit]]
    if len(items) > limit:
        texts.append(f"{len(items) - limit:,} more")
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def is_description(recorded: Any) -> bool:
    """Whether the record holds only a word, such as "<array>", for what was passed."""
    return isinstance(recorded, str) and _DESCRIPTION.fullmatch(recorded) is not None


def quoted(name: Any) -> str:
    """The name of a column or function; empty for an array that had none."""
    if is_description(name):
        name = _DESCRIPTION.sub(r"\1", name)
    return f"“{printable(name)}”" if name != "" else ""
