"""From a path or a stream to the bytes of a table: unpacked, within the limits, and known by their first bytes."""

import bz2
import gzip
import io
import lzma
import mmap
import os
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, TypeAlias

from pdmt._imports import import_extra
from pdmt._messages import listing, quote
from pdmt.files._encoding import LONGEST_LINE, Data, check_start

Kind: TypeAlias = Literal["text", "workbook", "parquet"]

# Tables compress by a factor of 3 to 30. An archive that is beyond both of these limits is refused.
MOST_PACKING = 200
FREELY_UNPACKED = 32 * 2**20
_STEP = 2**20
# Enough to show that a first line is too long.
_START = LONGEST_LINE + 1

_ZIP, _ZSTD, _OLD_OFFICE = b"PK\x03\x04", b"\x28\xb5\x2f\xfd", b"\xd0\xcf\x11\xe0"
_OPENERS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\0": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
    _ZSTD: lambda stream: import_extra("pyarrow", "files").CompressedInputStream(stream, "zstd"),
}
_OTHER_FORMATS = {
    (b"%PDF",): "a PDF",
    (b"$FL2", b"$FL3"): "an SPSS data file",
    (b"<stata_dta>",): "a Stata data file",
    (b"RDX", b"X\n\0\0"): "an R data file",
    (b"\x89HDF", b"CDF\x01", b"CDF\x02"): "an HDF5 or netCDF file",
    (b"<!DOCTYPE", b"<!doctype", b"<html", b"<table", b"<?xml"): "HTML or XML",
    (b'{"', b'[{"', b"{\n", b"[\n"): "JSON",
}


def load(source: Any) -> tuple[Kind, Data]:
    data = _unpacked(_contents(source))
    kind = _kind(data)
    return ("text" if kind == "parquet" and data[-4:] != b"PAR1" else kind), data


def _kind(data: Data) -> Kind:
    start = bytes(data[:16])
    for marks, name in _OTHER_FORMATS.items():
        if start.startswith(marks):
            raise ValueError(f"The file is {name}, which pdmt does not read. Save the table as CSV or xlsx.")
    if start.startswith((_ZIP, _OLD_OFFICE)):
        return "workbook"
    return "parquet" if start.startswith(b"PAR1") else "text"


def _checked_start(stream: Any) -> bytes:
    start = stream.read(_START)
    start = start.encode() if isinstance(start, str) else start
    if len(start) >= _START and _kind(start) == "text" and not start.startswith(tuple(_OPENERS)):
        check_start(start)
    return start


def _read_all(stream: Any, check: Callable[[int], None] = lambda size: None) -> bytearray:
    data = bytearray(_checked_start(stream))
    while piece := stream.read(_STEP):
        data += piece.encode() if isinstance(piece, str) else piece
        check(len(data))
    return data


def _contents(source: Any) -> Data:
    if hasattr(source, "read"):
        return _read_all(source)
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"path must be the name of a file, or an open file, not a {type(source).__name__}.")
    with Path(source).expanduser().open("rb") as file:
        if os.fstat(file.fileno()).st_size <= _START:
            return _read_all(file)
        _checked_start(file)
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


def _unpacked(data: Data) -> Data:
    start = bytes(data[:10])
    try:
        if start.startswith(_ZIP):
            return _only_member(data)
        opener = next((opener for mark, opener in _OPENERS.items() if start.startswith(mark)), None)
        if opener is not None:
            packed = io.BytesIO(data)
            return _read_all(opener(packed), lambda size: check_packing(size, packed.tell()))
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError) as error:
        raise ValueError(f"The archive is damaged, cut short or locked ({error}). Copy or save it again.") from None
    return data


def check_packing(unpacked: int, packed: int) -> None:
    if unpacked > max(FREELY_UNPACKED, MOST_PACKING * packed):
        raise ValueError(
            f"The archive unpacks to over {FREELY_UNPACKED >> 20} MiB and over {MOST_PACKING} times its size, which "
            "is the limit. If it does hold a table, unpack it first, or save it as CSV."
        )


def _only_member(data: Data) -> Data:
    """The one file in a zip archive. A workbook is a zip archive too, and stays packed."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [each for each in archive.infolist() if not (each.is_dir() or each.filename.startswith("__MACOSX"))]
        # Reading stops at the size that a member declares, so that size can be trusted.
        check_packing(sum(member.file_size for member in members), len(data))
        names = [member.filename for member in members]
        if {"[Content_Types].xml", "mimetype"} & set(names):
            return data
        if len(members) != 1:
            raise ValueError(f"The archive must hold one table, but it holds {listing(names) or 'nothing'}. Unpack it.")
        with archive.open(members[0]) as member:
            contents = _read_all(member)
    if contents.startswith(_ZIP):
        raise ValueError(f"The archive holds another archive or a workbook, {quote(names[0])}. Unpack it.")
    return contents
