"""Reading text files whose format pdmt has to find, beside pandas when it is told the format."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

import pdmt
from benchmarks.harness import Case

TITLE = "Files"
_BLOCK = 100_000
_PEER = "`read_csv`, pyarrow engine"


def write_study(path: Path, n_rows: int, sep: str = "\t", *, is_untidy: bool = False) -> Path:
    """Ten columns of a genome-wide study. One block of rows is repeated, which spares the time to format them."""
    rng = np.random.default_rng(0)
    p = rng.random(_BLOCK).round(6)
    columns = {
        "chrom": rng.integers(1, 23, _BLOCK),
        "pos": rng.integers(1, 10**8, _BLOCK),
        "snp": [f"rs{number}" for number in rng.integers(1, 10**8, _BLOCK)],
        "allele": rng.choice(list("ACGT"), _BLOCK),
        "n": rng.integers(9000, 11000, _BLOCK),
        **{name: rng.normal(size=_BLOCK).round(5) for name in ("info", "beta", "se", "z")},
        "p": pa.array(p, mask=(rng.random(_BLOCK) < 0.05) & is_untidy),
    }
    block = pa.BufferOutputStream()
    options = pa.csv.WriteOptions(include_header=False, delimiter=sep, quoting_style="none")
    pa.csv.write_csv(pa.table(columns), block, options)
    rows = block.getvalue().to_pybytes()
    with path.open("wb") as file:
        file.write(f"{sep.join(columns)}\n".encode())
        file.writelines([rows.replace(b".", b",") if is_untidy else rows] * (n_rows // _BLOCK))
    return path


def cases() -> Iterator[Case]:
    with tempfile.TemporaryDirectory() as folder:
        large, small = (write_study(Path(folder) / f"{n_rows}.tsv", n_rows) for n_rows in (10**7, 10**6))
        # A first run pays for touching fresh memory, and is too long for the harness to repeat it.
        pdmt.read_table(large)
        yield Case(
            "`read_table`, 1e7 rows × 10 columns",
            partial(pdmt.read_table, large),
            _PEER,
            partial(pd.read_csv, large, sep="\t", engine="pyarrow"),
            within_times=1.3,
            tenth=partial(pdmt.read_table, small),
            most_growth=13,
        )
        untidy = write_study(Path(folder) / "untidy.csv", 10**6, ";", is_untidy=True)
        yield Case(
            "`read_table`, 1e6 rows, decimal commas and gaps",
            partial(pdmt.read_table, untidy),
            _PEER,
            partial(pd.read_csv, untidy, sep=";", decimal=",", engine="pyarrow"),
        )
