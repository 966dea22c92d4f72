"""Run the notebooks and store their output. Run ``python -m docs.run_notebooks`` in the repository's root."""

import os
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).parents[1]


def run(path: Path) -> None:
    notebook = nbformat.read(path, 4)
    with tempfile.TemporaryDirectory() as scratch:
        settings = {"record_timing": False, "coalesce_streams": True, "resources": {"metadata": {"path": scratch}}}
        NotebookClient(notebook, timeout=300, **settings).execute(env=os.environ | {"PYTHONPATH": str(ROOT)})
    notebook.metadata["language_info"] = {"name": "python"}
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for each in sorted(ROOT.glob("notebooks/*.ipynb")):
        run(each)
