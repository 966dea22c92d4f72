"""Writing a table as data, and writing any file whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from pdmt._imports import import_extra
from pdmt._messages import counted, listing, warn

# A spreadsheet does not run a lone sign, as for a DNA strand, or a signed number as a formula.
_FORMULA = r"(?s:[\t\r].*|\s*[=+\-@＝＋－＠].*)"
_HARMLESS = r"[+-]|[+-](?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?"


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a path of the same name to write to, which takes the place of ``path`` only if all goes well."""
    target = path.resolve()
    with tempfile.TemporaryDirectory(prefix=".pdmt-", dir=target.parent) as folder:
        draft = Path(folder) / path.name
        yield draft
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)


def write_parquet(table: pd.DataFrame, path: Path) -> None:
    import_extra("pyarrow", "files")
    table.to_parquet(path)


def write_delimited(table: pd.DataFrame, target: Path | IO[bytes], sep: str, *, verbatim: bool) -> None:
    if not table.index.equals(pd.RangeIndex(len(table))) or any(table.index.names):
        table = table.reset_index(names=[name or "" for name in table.index.names], allow_duplicates=True)
    table = _with_whole_numbers(table)
    if not verbatim:
        table = _without_formulas(table)
    # Python quotes a cell for the characters of the line end only, and a bare return would start a row.
    has_return = any(text.str.contains("\r", regex=False).any() for _, text in _text_columns(table))
    table.to_csv(target, sep=sep, index=False, encoding="utf-8", lineterminator="\r\n" if has_return else "\n")


def _with_whole_numbers(table: pd.DataFrame) -> pd.DataFrame:
    """A gap makes floats of whole numbers, and the identifier 7157 must not be written as 7157.0."""
    whole = table.copy(deep=False)
    for place, dtype in enumerate(table.dtypes):
        if dtype == np.float64 and (column := table.iloc[:, place]).hasnans:
            given = column.dropna()
            if ((given == given.round()) & (given.abs() < 2**53)).all():
                whole.isetitem(place, column.astype("Int64").array)
    return whole


def _text_columns(table: pd.DataFrame) -> Iterator[tuple[int, pd.Series]]:
    for place, dtype in enumerate(table.dtypes):
        if dtype.kind in "OUS":
            yield place, table.iloc[:, place].astype("string").fillna("")


def _without_formulas(table: pd.DataFrame) -> pd.DataFrame:
    formulas: list[str] = []

    def marked(text: pd.Series) -> Any:
        is_formula = (text.str.fullmatch(_FORMULA) & ~text.str.fullmatch(f"(?:{_HARMLESS})")).to_numpy(bool)
        formulas.extend(text[is_formula])
        return text.mask(is_formula, "'" + text).array

    safe = table.copy(deep=False)
    for place, text in _text_columns(table):
        safe.isetitem(place, marked(text))
    safe.columns = marked(pd.Series(map(str, table.columns), dtype="string"))
    if formulas:
        warn(
            f"A spreadsheet would run {counted(len(formulas), 'cell')} as a formula, so each got a leading apostrophe: "
            f"{listing(formulas)}. To write them as they are, give --verbatim."
        )
    return safe
