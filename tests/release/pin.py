"""Write what the installed release offers, answers and stores: ``python -m tests.release.pin FOLDER``."""

import json
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import pdmt
from tests.release import calls

VERBS = ("adjust", "posthoc", "combine", "pi0")


def _write(path, content):
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
    path.write_text(f"{{\n{lines}\n}}\n")


def pin(folder):
    folder.mkdir()
    _write(folder / "signatures.json", {name: calls.parameters_of(f) for name, f in calls.public_callables().items()})
    listed = {f"{verb}/{name}": row for verb in VERBS for name, row in pdmt.methods(verb).iterrows()}
    _write(folder / "methods.json", {name: row[["options", "aliases"]].to_dict() for name, row in listed.items()})
    names = [*listed, *(f"other/{name}" for name in calls.OTHER_CALLS)]
    _write(folder / "answers.json", {name: calls.call(*name.split("/")).tolist() for name in names})
    calls.stored_table().to_parquet(folder / "table.parquet")
    calls.stored_bounds().to_parquet(folder / "bounds.parquet")
    calls.stored_dataset().to_netcdf(folder / "dataset.nc")
    calls.stored_lazy().to_netcdf(folder / "lazy.nc")
    with tempfile.TemporaryDirectory() as store:
        calls.stored_dataset().to_zarr(store, zarr_format=2)
        shutil.make_archive(str(folder / "dataset.zarr"), "zip", store)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    pin(Path(sys.argv[1]))
