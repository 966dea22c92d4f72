"""The cells of an xls file that hold errors, which calamine gives as empty.

The layouts are those of Microsoft's specifications [MS-CFB], for the container, and [MS-XLS], for the records in it.
"""

import struct
from collections.abc import Iterator

from pdmt.files._encoding import Data

SIGNATURE = b"\xd0\xcf\x11\xe0"
# Larger numbers mark the end of a chain, or a sector that is free.
_LAST_SECTOR = 0xFFFFFFFA
_ENTRY, _SMALL_SECTOR, _SMALL_STREAM = 128, 64, 4096
_FORMULA, _END, _SHEET, _FLAG_OR_ERROR, _START = 0x06, 0x0A, 0x85, 0x205, 0x809


def error_cells(data: Data) -> list[list[tuple[int, int]]]:
    """For each sheet in order, rows and columns from 1."""
    stream = _workbook_stream(data)
    starts = [struct.unpack_from("<I", stream, at)[0] for kind, at in _records(stream, 0) if kind == _SHEET]
    found = {start: list(_errors(stream, start)) for start in set(starts)}
    return [found[start] for start in starts]


def _errors(stream: bytes, start: int) -> Iterator[tuple[int, int]]:
    for kind, at in _records(stream, start):
        # A formula's result is no number if it ends in FFFF, and its first byte then says what it is.
        if (kind == _FLAG_OR_ERROR and stream[at + 7]) or (
            kind == _FORMULA and stream[at + 6] == 2 and stream[at + 12 : at + 14] == b"\xff\xff"
        ):
            row, column = struct.unpack_from("<HH", stream, at)
            yield row + 1, column + 1


def _records(stream: bytes, at: int) -> Iterator[tuple[int, int]]:
    """The kind of each record of a part, and where its contents begin. A chart is a part within its sheet."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        depth += (kind == _START) - (kind == _END)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, at + 4
        at += 4 + size


def _workbook_stream(data: Data) -> bytes:
    size = 1 << struct.unpack_from("<H", data, 30)[0]
    first_entry, _, _, first_small_link = struct.unpack_from("<4I", data, 48)
    body = bytes(data[size:])
    links = _numbers(b"".join(body[size * at : size * (at + 1)] for at in _sectors_of_links(data, size)))
    directory = _chain(body, size, links, first_entry)
    places = {
        directory[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0].lower(): at
        # An embedded workbook has the same name, and comes later.
        for at in reversed(range(0, len(directory), _ENTRY))
    }
    first, length = struct.unpack_from("<2I", directory, places["workbook" if "workbook" in places else "book"] + 116)
    if length >= _SMALL_STREAM:
        return _chain(body, size, links, first)[:length]
    small = _chain(body, size, links, struct.unpack_from("<I", directory, 116)[0])
    return _chain(small, _SMALL_SECTOR, _numbers(_chain(body, size, links, first_small_link)), first)[:length]


def _sectors_of_links(data: Data, size: int) -> list[int]:
    """The header lists the first 109, and a chain of sectors the rest."""
    listed, (following,) = list(_numbers(data[76:512])), struct.unpack_from("<I", data, 68)
    n_sectors = len(data) // size
    while following <= _LAST_SECTOR and len(listed) < n_sectors:
        *more, following = _numbers(data[size * (following + 1) : size * (following + 2)])
        listed += more
    return [at for at in listed if at <= _LAST_SECTOR]


def _chain(body: bytes, size: int, links: tuple[int, ...], at: int) -> bytes:
    sectors: dict[int, bytes] = {}
    while at <= _LAST_SECTOR:
        if at in sectors:
            raise ValueError("its sectors form a loop")
        sectors[at], at = body[size * at : size * (at + 1)], links[at]
    return b"".join(sectors.values())


def _numbers(data: Data) -> tuple[int, ...]:
    return struct.unpack_from(f"<{len(data) // 4}I", data)
