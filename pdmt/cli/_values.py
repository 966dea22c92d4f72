"""From the words of a command line to the arguments of the verbs. Nothing is evaluated."""

import argparse
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pdmt._messages import listing, quote, unknown_name
from pdmt.labelled._containers._open import open_container
from pdmt.labelled._inputs._arguments import read_mask
from pdmt.labelled._record._keys import source_names
from pdmt.labelled._record._store import records_behind
from pdmt.procedures._engine._catalogue import find

_CONSTANTS = {"true": True, "false": False, "none": None}
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)


def as_flag(text: str) -> bool:
    if text.lower() not in ("true", "false"):
        raise argparse.ArgumentTypeError(f"must be true or false, not {quote(text)}")
    return text.lower() == "true"


def as_value(text: str) -> Any:
    """Read a number, true, false or none, or a list of values with commas between them. All else stays text."""
    if "," in text:
        return [as_value(part.strip()) for part in text.split(",")]
    if _NUMBER.fullmatch(text):
        return int(text) if text.lstrip("+-").isdigit() else float(text)
    return _CONSTANTS.get(text.lower(), text)


def as_columns(given: Sequence[str] | None, table: pd.DataFrame) -> list[str] | None:
    """Split the names at commas, unless the whole text is the name of a column."""
    if given is None:
        return None
    return [name for text in given for name in ([text] if text in table else map(str.strip, text.split(",")))]


def one_or_list(names: list[str] | None) -> Any:
    return names[0] if names and len(names) == 1 else names


def as_options(parsed: argparse.Namespace, verb: str, table: pd.DataFrame | None = None) -> dict[str, Any]:
    method = find(parsed.method, verb)
    options: dict[str, Any] = {}
    for pair in parsed.option:
        name, equals, text = pair.partition("=")
        if not (equals and name.isidentifier()):
            raise ValueError(f"--option takes NAME=VALUE, such as k=2, not {quote(pair)}.")
        if name in options:
            raise ValueError(f"--option gives {quote(name)} twice.")
        if name in ("p", "method", "alpha", "by", "where", "scale", "n_tests") and name in parsed:
            raise ValueError(f"{quote(name)} is no option of a method. Give it as --{name.replace('_', '-')}.")
        # A column may be called "2024" or "none".
        names_columns = table is not None and method is not None and name in method.aligned
        options[name] = one_or_list(as_columns([text], table)) if names_columns else as_value(text)
    return options


def as_level(text: str, column: pd.Series, flag: str) -> Any:
    """The value in a column that the text spells."""
    levels = column.dropna().unique().tolist()
    for level in levels:
        if level == (text if isinstance(level, str) else as_value(text)):
            return level
    raise ValueError(f"{flag}: the column {quote(column.name)} has no {quote(text)}, but {listing(levels, 10)}.")


def column_of(table: pd.DataFrame, name: str, flag: str) -> pd.Series:
    if name not in table:
        raise unknown_name(f"column for {flag}:", name, table.columns)
    return table[name]


def as_mask(given: Sequence[str] | None, table: pd.DataFrame, p: Sequence[Any]) -> Any:
    """``--where``: the rows that meet every condition. ``p`` names the columns that are corrected."""
    texts = list(dict.fromkeys(given or ()))
    conditions = [_condition(text, table) for text in texts]
    if len(conditions) < 2:
        return conditions[0] if conditions else None
    entries = open_container(table).entries(p[0])
    for text in texts:
        # Joined to another, such a condition would no longer be seen to void the guarantee.
        records = records_behind(entries, text if text in table else text.partition("=")[0].strip())
        if any(record["kind"] != "test" and set(source_names(record)) & set(p) for record in records):
            raise ValueError(
                f"--where {quote(text)} was computed from these p-values, so no error rate would be guaranteed. "
                "Leave it out."
            )
    mask = np.all([read_mask(entries, each, "--where") for each in conditions], axis=0)  # type: ignore[arg-type]
    if not mask.any():
        raise ValueError(f"No row meets all of --where {listing(texts, 10)}. Each that is given must hold.")
    return pd.Series(mask, table.index, name=" and ".join(texts))


def _condition(text: str, table: pd.DataFrame) -> Any:
    """The name of a column, or the rows in which a column has a value."""
    if text in table:
        return text
    name, equals, value = text.partition("=")
    if not equals or name.endswith(("<", ">", "!")) or value.startswith("="):
        raise ValueError(
            f"--where takes a column of true and false, or COLUMN=VALUE, not {quote(text)}. "
            f"The columns are {listing(list(table.columns), 20)}."
        )
    column = column_of(table, name.strip(), "--where")
    return column.isin([as_level(value.strip(), column, "--where")]).rename(text)
