"""From the bytes of a text file to UTF-8, or to the reason why they are not text."""

import codecs
import mmap
import re
from typing import TypeAlias

import numpy as np

from pdmt._messages import quote, warn
from pdmt._threads import map_on_threads, pieces

Data: TypeAlias = bytes | bytearray | mmap.mmap

LONGEST_LINE = 16 * 2**20
_SAMPLE = 2**16
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROLS = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1e]")
_PADDING = re.compile(rb'\0+(?=[\t,;| "\r\n]|\Z)')
_BEYOND_ASCII = re.compile(rb"[\x80-\xff]+")
_UNDECODED = re.compile("[\udc80-\udcff]")


def as_utf8(data: Data, encoding: str | None) -> Data:
    """Convert the text to UTF-8. A byte-order mark of UTF-8 is kept, which saves a copy."""
    start = bytes(data[:_SAMPLE])
    encoding = encoding or _wide_encoding(start)
    if encoding is not None and encoding not in ("utf-8", "utf-8-sig"):
        data = _recoded(data, encoding)
    _refuse_binary(bytes(data[:_SAMPLE]))
    _refuse_long_lines(data)
    lowest, highest = _range_of_bytes(data)
    if lowest == 0:
        data = _without_padding(data)
    if highest > 127 and not _is_utf8(data):
        data = _recoded(data, encoding) if encoding else _guessed(bytes(data))
    return data


def check_start(start: bytes) -> None:
    """Refuse a long file from its first bytes, before the rest is read."""
    if _wide_encoding(start[:_SAMPLE]) is None:
        _refuse_binary(start[:_SAMPLE])
    _refuse_long_lines(start)


def line_at(data: Data, offset: int) -> int:
    return len((bytes(data[:offset]) + b".").splitlines())


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # With no mark, every other byte of mostly Latin text is 0.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > 0.4 * len(start) and min(even, odd) < 0.02 * len(start):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _recoded(data: Data, encoding: str) -> bytes:
    try:
        return str(data, encoding).encode()
    except UnicodeError as error:
        line = line_at(data, getattr(error, "start", 0))
        raise ValueError(f"Line {line:,} is not {encoding} text. Give the file's encoding with encoding=.") from None


def _refuse_binary(start: bytes) -> None:
    if len(_CONTROLS.findall(start)) > 0.02 * len(start) or start.count(0) > 0.6 * len(start):
        raise ValueError("The file is binary, and no table that pdmt reads: delimited text, xlsx, xls, ods or parquet.")


def _refuse_long_lines(data: Data) -> None:
    start = 0
    while len(data) - start > LONGEST_LINE:
        stop = start + LONGEST_LINE + 1
        end = data.rfind(b"\n", start, stop)
        end = end if end >= 0 else data.rfind(b"\r", start, stop)
        if end < 0:
            raise ValueError(f"The file has a line of over {LONGEST_LINE >> 20} MiB, which is the limit.")
        start = end + 1


def _range_of_bytes(data: Data) -> tuple[int, int]:
    codes = np.frombuffer(data, np.uint8)

    def of_piece(piece: slice) -> tuple[int, int]:
        return int(codes[piece].min()), int(codes[piece].max())

    ranges = list(map_on_threads(of_piece, pieces(codes.size, 2**20), codes.size)) if codes.size else [(1, 1)]
    return min(low for low, _ in ranges), max(high for _, high in ranges)


def _without_padding(data: Data) -> bytes:
    """Remove the NUL bytes with which fixed-width exports pad a cell. Anywhere else, NUL means a damaged file."""
    cleaned = _PADDING.sub(b"", data) if data.find(bytes(512)) < 0 else bytes(data)
    if b"\0" in cleaned:
        line = line_at(cleaned, cleaned.index(b"\0"))
        raise ValueError(f"Line {line:,} holds NUL bytes: the file is binary or damaged, or it needs encoding=.")
    return cleaned


def _is_utf8(data: Data) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for piece in pieces(len(data), 2**20):
            decoder.decode(data[piece])
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _guessed(data: bytes) -> bytes:
    """Guess the encoding. No code page can be known for sure, so a guess always comes with a warning."""
    escaped = data.decode(errors="surrogateescape")
    n_bad = len(_UNDECODED.findall(escaped))
    # Bytes of a code page seldom form UTF-8 by chance. Where many do, the file is UTF-8 that was edited elsewhere.
    if len(data) - len(escaped) >= n_bad:
        encoding = "UTF-8 with some cp1252"
        text = _UNDECODED.sub(lambda bad: bytes([ord(bad[0]) - 0xDC00]).decode("cp1252", "replace"), escaped)
    else:
        encoding = _code_page(data)
        text = _recoded(data, encoding).decode()
    first = next(line for line in text.splitlines(keepends=True) if not line.isascii())
    warn(
        f"The file is not UTF-8. It was read as {encoding}, which gives {quote(first.strip())}. "
        "To confirm or change that, give encoding=."
    )
    return text.encode()


def _code_page(data: bytes) -> str:
    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_SAMPLE].rpartition(b"\n")
    lines = sample[0] or sample[2]
    # Western text has its accents one or two at a time; on so little, a statistical guess does worse.
    runs = _BEYOND_ASCII.findall(lines)
    if sum(map(len, runs)) < 1.5 * len(runs) and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    try:
        from charset_normalizer import from_bytes
    except ImportError:
        best = None
    else:
        best = from_bytes(lines, cp_exclusion=["utf_16", "utf_16_le", "utf_16_be"]).best()
    if best is None:
        raise ValueError("The file is not UTF-8, and its encoding is unclear. Give it with encoding=, such as cp1251.")
    return best.encoding
