import io
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from pdmt.cli._main import main


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder that holds genes.csv."""
    monkeypatch.chdir(tmp_path)
    Path("genes.csv").write_text(
        "gene,tissue,w,keep,p\n007,gut,2,true,0.001\nB,gut,1,true,0.02\nC,skin,1,false,0.03\nD,skin,1,true,0.5\n"
    )

    def run(*arguments, stdin=""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        words = arguments[0].split() + list(arguments[1:])
        try:
            status = main(words)
        except SystemExit as stop:
            status = stop.code
        return Run(status, *capsys.readouterr())

    return run
