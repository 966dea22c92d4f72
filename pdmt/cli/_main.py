"""Running a command, and turning its warnings and errors into lines on standard error."""

import io
import json
import os
import re
import sys
import warnings
import zlib
from collections.abc import Sequence
from typing import Any

import pdmt
from pdmt.cli._parser import UsageError, flags_of, make_parser

# The pattern matches quoted names and cells first, so that nothing inside them is taken for an argument.
_ARGUMENT = re.compile(r"""(?<![\w=])(?:'[^']*'|"[^"]*")|(?<![\w.(-])(\w+)=('[^']*'|"[^"]*"|\w+|)""")


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status: 0, 1 for bad input, or 2 for a bad command line."""
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    flags: set[str] = set()
    try:
        parsed = make_parser().parse_args(arguments)
        flags = flags_of(parsed)
        _run(parsed, flags)
    except BrokenPipeError:
        # The reading program, such as head, has closed the pipe. Python would complain when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        if os.environ.get("PDMT_TRACEBACK"):
            raise
        _say("error", _described(error), flags)
        return 2 if isinstance(error, UsageError) else 1
    return 0


def _run(parsed: Any, flags: set[str]) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("error" if getattr(parsed, "strict", False) else "default", pdmt.PdmtWarning)
        warnings.showwarning = lambda message, *_, **__: _say("warning", str(message), flags)
        getattr(parsed, "run", _show_example)(parsed)
    sys.stdout.flush()


def _described(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename!r}." if error.filename else f"{error.strerror}."
    if isinstance(error, MemoryError):
        return "There is not enough memory for this file."
    if isinstance(error, EOFError | zlib.error) or type(error).__module__.startswith("nibabel."):
        return f"An image cannot be read: {error}. It must be a whole NIfTI file."
    if isinstance(error, ValueError | ImportError | OSError | pdmt.PdmtWarning):
        return str(error)
    return f"{type(error).__name__}: {error} (set PDMT_TRACEBACK=1 to see where)"


def _say(kind: str, message: str, flags: set[str]) -> None:
    def as_flag(match: re.Match[str]) -> str:
        if match[1] not in flags:
            return match[0]
        value = match[2].lower() if match[2] in ("True", "False") else match[2]
        return f"--{match[1].replace('_', '-')} {value}".rstrip()

    line = _ARGUMENT.sub(as_flag, " ".join(message.split()))
    line = re.sub(r"(--[\w-]+ \S+), (?=--)", r"\1 ", line)
    line = re.sub(r"pdmt\.methods\((?:'adjust')?\)", "`pdmt methods`", line)
    line = re.sub(r"needs the option (?!null)(\w+)=", r"needs --option \1=VALUE", line)
    line = line.replace(".astype('category')", "--text COLUMN")
    printable = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in line)
    print(f"pdmt: {kind}: {printable}", file=sys.stderr)


def _show_example(_: Any) -> None:
    trial = pdmt.datasets.benjamini_hochberg_1995()
    result = trial.mt.adjust("p", "bh", alpha=0.05)
    print(f"pdmt {pdmt.__version__}, on the 15 p-values of {trial.attrs['citation']}\n")
    print('>>> result = pdmt.datasets.benjamini_hochberg_1995().mt.adjust("p", "bh", alpha=0.05)')
    print(result.round(4).to_string())
    print('\n>>> result.attrs["mt"]["p_bh"]')
    for field, value in result.attrs["mt"]["p_bh"].items():
        print(f"{field:<11}{json.dumps(value)}")
    print("\nFor your own file, run: pdmt adjust FILE. pdmt --help says more.")
