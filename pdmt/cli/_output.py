"""Where a result goes, and in which format."""

import argparse
import shutil
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from pdmt._messages import quote
from pdmt.cli._values import as_columns
from pdmt.files._write import whole_file, write_delimited, write_parquet

_SEPARATORS = {"csv": ",", "tsv": "\t"}
_WRITERS = {"xlsx": "to_excel", "docx": "to_docx", "html": "to_html", "md": "to_markdown", "tex": "to_latex"}
_BINARY = ("parquet", "xlsx", "docx")
FORMATS = (*_SEPARATORS, "parquet", *_WRITERS, "txt")


@dataclass(frozen=True)
class Output:
    # None for standard output.
    path: Path | None
    format: str
    parsed: argparse.Namespace

    @classmethod
    def checked(cls, parsed: argparse.Namespace, *inputs: str | None) -> "Output":
        """Refuse what cannot be written before any work is done."""
        path = None if parsed.out in (None, "-") else Path(parsed.out).expanduser()
        output = cls(path, _format_of(path, parsed), parsed)
        if path is not None:
            _check_path(path, [name for name in inputs if name is not None])
        elif output.format in _BINARY and sys.stdout.isatty():
            raise ValueError(f"A terminal cannot show {output.format}. Name a file with -o.")
        if parsed.verbatim and output.format not in _SEPARATORS:
            raise ValueError("--verbatim is for csv and tsv. In every other format, text stays text.")
        if not output.is_report and (parsed.columns or parsed.max_rows is not None):
            raise ValueError(f"--columns and --max-rows are for reports. {output.format} holds every row and column.")
        return output

    @property
    def is_report(self) -> bool:
        return self.format in (*_WRITERS, "txt")

    def deliver(self, result: pd.DataFrame) -> None:
        if self.path is not None:
            with whole_file(self.path) as draft:
                self._write(result, draft.with_suffix(f".{self.format}")).replace(draft)
            return
        with tempfile.TemporaryDirectory() as folder:
            draft = self._write(result, Path(folder) / f"result.{self.format}")
            with draft.open("rb") as written:
                shutil.copyfileobj(written, sys.stdout.buffer)

    def _write(self, result: pd.DataFrame, path: Path) -> Path:
        if self.format in _SEPARATORS:
            write_delimited(result, path, _SEPARATORS[self.format], verbatim=self.parsed.verbatim)
        elif self.format == "parquet":
            write_parquet(result, path)
        else:
            report = result.mt.report(
                **given(columns=as_columns(self.parsed.columns, result), max_rows=self.parsed.max_rows)
            )
            if self.format == "txt":
                path.write_text(f"{report}\n", encoding="utf-8")
            else:
                getattr(report, _WRITERS[self.format])(path)
        return path


def given(**arguments: Any) -> dict[str, Any]:
    """The arguments that the user gave. The others are left out, so that the library's defaults apply."""
    return {name: value for name, value in arguments.items() if value is not None}


def _format_of(path: Path | None, parsed: argparse.Namespace) -> str:
    if path is None:
        return parsed.format or ("txt" if parsed.out is None else "csv")
    ending = path.suffix.lower().removeprefix(".")
    if ending in FORMATS and parsed.format not in (None, ending):
        raise ValueError(f"{quote(path.name)} does not go with --format {parsed.format}. Leave that out.")
    if ending not in FORMATS and parsed.format is None:
        raise ValueError(f"The ending of {quote(path.name)} must be one of .{', .'.join(FORMATS)}; or give --format.")
    return parsed.format or ending


def _check_path(path: Path, inputs: list[str]) -> None:
    if not path.resolve().parent.is_dir():
        raise ValueError(f"There is no folder {quote(str(path.parent))} to write {quote(path.name)} into.")
    if not path.exists():
        return
    if not path.is_file():
        raise ValueError(f"{quote(str(path))} is not a plain file. For standard output, give -o -.")
    for name in inputs:
        # The shell may have opened the same file as standard input.
        source = Path("/dev/stdin" if name == "-" else name).expanduser()
        if source.exists() and path.samefile(source):
            raise ValueError(
                f"{quote(str(path))} is the input, which is never overwritten. Choose another name for -o."
            )
