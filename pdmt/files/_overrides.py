"""What the user says about a file, in place of what would be found."""

import codecs
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from pdmt._checks import check_choice, check_flag
from pdmt._messages import listing, quote, unknown_name

WHITESPACE = "whitespace"
_NAMED_SEPARATORS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " ", "\\s+": WHITESPACE}


@dataclass(frozen=True)
class Overrides:
    """The layout that the user gave. A field that is None is detected. ``read_table`` describes the fields."""

    encoding: str | None = None
    sep: str | None = None
    quoting: bool | None = None
    comment: str | None = None
    fill: bool | None = None
    decimal: str | None = None
    skiprows: int | None = None
    header_rows: int | None = None
    row_names: bool | None = None
    units: bool | None = None
    skipfooter: int | None = None
    totals: str | None = None
    text: Sequence[str] | None = None
    na_values: Sequence[str] | None = None

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> "Overrides":
        for name in given:
            if name not in NAMES:
                raise unknown_name("argument of read_table:", name, ["sheet", *NAMES])
        return cls(**{name: _CHECKS[name](name, value) for name, value in given.items() if value is not None})

    @property
    def confirms_gaps(self) -> bool:
        """Whether the user said that an empty cell means no value."""
        return "" in (self.na_values or ())

    def refuse(self, names: Sequence[str], kind: str) -> None:
        """Raise for overrides that do not apply to this kind of file, so that none is silently ignored."""
        given = [f"{name}=" for name in names if getattr(self, name) is not None]
        if given:
            raise ValueError(f"The file is {kind}, to which {' and '.join(given)} cannot apply. Leave that out.")


NAMES = tuple(field.name for field in fields(Overrides))
OF_TEXT_FILES = ("encoding", "sep", "quoting", "comment", "fill")


def _check_encoding(name: str, value: Any) -> str:
    try:
        "a".encode(value)
    except (LookupError, TypeError):
        raise ValueError(f"{name}= must be the name of a text encoding, such as cp1252, not {quote(value)}.") from None
    return codecs.lookup(value).name


def _check_separator(name: str, value: Any) -> str:
    sep = _NAMED_SEPARATORS.get(value, value) if isinstance(value, str) else ""
    if sep != WHITESPACE and (len(sep) != 1 or not sep.isascii() or sep in '"\r\n\0'):
        raise ValueError(f"{name}= must be one ASCII character, {listing(['tab', WHITESPACE])}, not {quote(value)}.")
    return sep


def _check_prefix(name: str, value: Any) -> str:
    if not (isinstance(value, str) and value.strip()):
        raise ValueError(f"{name}= must be the text that starts a comment, such as '#', not {quote(value)}.")
    return value


def _check_rows(name: str, value: Any) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or value < 0:
        raise ValueError(f"{name}= must be a number of rows, 0 or more, not {quote(value)}.")
    return int(value)


def _check_texts(name: str, value: Any) -> tuple[str, ...]:
    texts = tuple(value) if isinstance(value, list | tuple | set) else (value,)
    if not all(isinstance(text, str) for text in texts):
        raise ValueError(f"{name}= must be text or a list of texts, not {quote(value)}.")
    return texts


_CHECKS: dict[str, Any] = {
    "encoding": _check_encoding,
    "sep": _check_separator,
    "comment": _check_prefix,
    "decimal": lambda name, value: check_choice(name, value, (".", ",")),
    "totals": lambda name, value: check_choice(name, value, ("keep", "drop")),
    **dict.fromkeys(("quoting", "fill", "row_names", "units"), check_flag),
    **dict.fromkeys(("skiprows", "header_rows", "skipfooter"), _check_rows),
    **dict.fromkeys(("text", "na_values"), _check_texts),
}
