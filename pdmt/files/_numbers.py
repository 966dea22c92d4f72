"""Turning a column of text into numbers, where nothing is lost by that."""

import re
from typing import Any

import numpy as np
import pandas as pd

from pdmt._threads import pieces
from pdmt._types import Array, Bools
from pdmt.files._engines import bytes_of, find_pyarrow
from pdmt.files._spelling import GROUPING, MISSING, NUMBER, TO_ASCII, find_decimals

# Below this a float loses digits, and then becomes 0.
SMALLEST = float(np.finfo(float).tiny)
_USUAL_MISSING = ["", "NA", "NaN", "nan", "."]
_CODE = r"[+-]?0[0-9]"
_WHOLE = r"[+-]?[0-9]+"
_BEYOND_PLAIN, _CODE_IN_LINES = re.compile(r"[^0-9.eE+\-\n]"), re.compile(r"\n0[0-9]")
_N_TRIED = 50
_SWAPPED_MARKS = bytes.maketrans(b".,", b",.")


def plain_numbers(cells: pd.Series, decimal: str | None) -> Array | None:
    """Convert a column of bare numbers quickly. None leaves the column to `spelt_numbers`."""
    pyarrow = find_pyarrow()
    if cells.empty:
        return None
    numbers = _by_pyarrow(pyarrow, cells, decimal) if pyarrow else _by_numpy(cells, decimal)
    return None if numbers is None or _loses_something(cells, numbers) else numbers


def _by_numpy(cells: pd.Series, decimal: str | None) -> Array | None:
    typed = cells.to_numpy(object)
    is_missing = cells.isin(_USUAL_MISSING).to_numpy(bool)
    text = "\n" + "\n".join(typed[~is_missing])
    text = text.translate(_SWAPPED_MARKS) if decimal == "," else text
    # float() alone would also take "1_0" and "007".
    if _BEYOND_PLAIN.search(text) or _CODE_IN_LINES.search(text):
        return None
    is_whole = not (is_missing.any() or any(mark in text for mark in ".eE"))
    numbers = np.zeros(len(cells), np.int64) if is_whole else np.full(len(cells), np.nan)
    try:
        numbers[~is_missing] = np.array(text.split("\n")[1:], object).astype(numbers.dtype)
    except (ValueError, OverflowError):
        return None
    return numbers


def _by_pyarrow(pyarrow: Any, cells: pd.Series, decimal: str | None) -> Array | None:
    text = cells.array.__arrow_array__()
    if decimal == ",":
        text = pyarrow.chunked_array([_with_points(pyarrow, chunk) for chunk in text.chunks], text.type)
    first = text[:_N_TRIED].to_pylist()
    kinds = [pyarrow.int64()] * all(re.fullmatch(_WHOLE, cell) for cell in first) + [pyarrow.float64()]
    for kind in kinds:
        numbers = _cast(pyarrow, text, kind)
        if numbers is not None:
            return numbers
    return None


def _with_points(pyarrow: Any, chunk: Any) -> Any:
    """Swap commas and points, so that decimal commas are read and a point between thousands is refused."""
    validity, offsets, _ = chunk.buffers()
    swapped = pyarrow.py_buffer(bytes_of(chunk).tobytes().translate(_SWAPPED_MARKS))
    return pyarrow.Array.from_buffers(chunk.type, len(chunk), [validity, offsets, swapped], offset=chunk.offset)


def _cast(pyarrow: Any, text: Any, kind: Any) -> Array | None:
    numbers, start = np.empty(len(text), kind.to_pandas_dtype()), 0
    for chunk in text.chunks:
        if _has_code(chunk) or (kind == pyarrow.int64() and bytes_of(chunk).max(initial=0) > ord("9")):
            return None
        try:
            cast = _cast_chunk(pyarrow, chunk, kind)
        except pyarrow.ArrowInvalid:
            return None
        numbers[start : start + len(chunk)] = cast.to_numpy(zero_copy_only=False)
        start += len(chunk)
    return numbers


def _cast_chunk(pyarrow: Any, chunk: Any, kind: Any) -> Any:
    if kind == pyarrow.float64() and np.diff(_offsets(chunk)).min(initial=3) < 3:
        is_missing = pyarrow.compute.is_in(chunk, pyarrow.array(_USUAL_MISSING, chunk.type))
        chunk = pyarrow.compute.if_else(is_missing, None, chunk) if is_missing.true_count else chunk
    # A cast that fails is slow, since it builds an error for each bad cell. So a few cells are tried first.
    chunk[:_N_TRIED].cast(kind)
    return chunk.cast(kind)


def _offsets(chunk: Any) -> Array:
    return np.frombuffer(chunk.buffers()[1], np.int64)[chunk.offset : chunk.offset + len(chunk) + 1]


def _has_code(chunk: Any) -> bool:
    """Whether a cell starts with 0 and another digit, as "007" does."""
    codes, offsets = bytes_of(chunk), _offsets(chunk)
    if codes.size < 2:
        return False
    # Read as one number, the first two bytes of such a cell lie between "00" and "09".
    pairs = np.ndarray(codes.size - 1, ">u2", codes, strides=1)
    suspects = np.flatnonzero(pairs[np.minimum(offsets[:-1], codes.size - 2)] - np.uint16(0x3030) < 10)
    return bool((offsets[suspects + 1] - offsets[suspects] > 1).any())


def _loses_something(cells: pd.Series, numbers: Array) -> bool:
    """Whether a number is beyond a float, or is a whole one with more digits than a float holds."""
    if numbers.dtype.kind == "i":
        return False
    suspect = np.empty(numbers.size, bool)
    for piece in pieces(numbers.size):
        size = np.abs(numbers[piece])
        suspect[piece] = (size < SMALLEST) | (size >= 2.0**53)
    if not suspect.any():
        return False
    typed, size = cells[suspect], np.abs(numbers[suspect])
    has_digits = typed.str.contains(r"^[^eE]*[1-9]").to_numpy(bool)
    is_whole = typed.str.fullmatch(_WHOLE).to_numpy(bool)
    return bool((has_digits & ((size < SMALLEST) | np.isinf(size) | is_whole)).any())


def spelt_numbers(cells: pd.Series, decimal: str | None) -> tuple[Array | None, Bools]:
    """The numbers in tidied cells, or None if they must stay text; and the cells that are not numbers."""
    is_missing = cells.str.lower().isin(MISSING).to_numpy(bool)
    given = cells[~is_missing]
    if given.str.contains("[^ -~]").any():
        given = given.str.translate(TO_ASCII)
    mark = decimal or find_decimals([given[given.str.contains("[.,]")].iloc[:1000]], is_point_usual=True)[0] or "."
    in_the_way = np.zeros(len(cells), bool)
    in_the_way[~is_missing] = ~given.str.fullmatch(f"(?:{NUMBER[mark]})").to_numpy(bool)
    if in_the_way.any() or given.empty or given.str.match(_CODE).any():
        return None, in_the_way
    given = given.str.replace(GROUPING[mark], "", regex=True).str.replace(",", ".", regex=False)
    if not is_missing.any() and given.str.fullmatch(r"[+-]?[0-9]{1,18}").all():
        return given.to_numpy(object).astype(np.int64), in_the_way
    parsed = given.to_numpy(object).astype(float)
    if _loses_something(given, parsed):
        return None, in_the_way
    numbers = np.full(len(cells), np.nan)
    numbers[~is_missing] = parsed
    return numbers, in_the_way
