"""An install with no extras: the README's command and the core verbs work, and all else names its extra."""

import json
import os
import re
import shlex
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

import pandas as pd
import pytest

from tests.support.shared import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
# What pandas and xarray themselves require.
INDIRECT = ["python-dateutil", "six", "pytz", "tzdata", "packaging", "colorama"]
HIDE = """
import sys
from importlib.machinery import PathFinder
class Bare(PathFinder):
    @classmethod
    def find_spec(cls, name, path=None, target=None):
        return None if name in {hidden} else super().find_spec(name, path, target)
sys.meta_path[sys.meta_path.index(PathFinder)] = Bare
"""
DATA = """
import numpy as np, pandas as pd, pdmt
genes = pdmt.simulate.gaussian(50, rng=0).assign(se=1.0)
result = genes.mt.adjust("p", "bh")
trial = pd.DataFrame({"arm": list("abc") * 4, "y": np.arange(12.0) % 5, "z": np.arange(12.0) % 7})
images = pdmt.simulate.voxels((6, 6, 3), n_subjects=10, rng=0)
test = images.mt.permutation_test("subject", n_resamples=99, rng=0)
cities = pdmt.datasets.liu_1992()
"""
CORE = [
    'genes.mt.compare("p", ["holm", "hommel", "storey", "fdp_exact"])',
    'genes["z"].mt.pvalues("z").mt.combine("fisher")',
    'genes.mt.pi0("p")',
    'genes.mt.critical_values("p", "holm")',
    'genes.mt.knockoff_filter("z")',
    'genes.mt.intervals("z", "se")',
    'genes.mt.posthoc("p", "ari").curve()',
    'cities.mt.fisher_exact(*cities.columns).mt.adjust("p", "ahsd")',
    'trial.mt.test("arm", contrasts="control").intervals("dunnett").mt.report().to_latex()',
    "trial.mt.correlate()",
    'test.adjust("maxt").mt.summary()',
    'test.adjust("cluster_mass", threshold_p=0.05).mt.cluster_table(bound=test.posthoc("linear"))',
    "result.mt.report().to_html() + result.mt.report().to_markdown() + result.mt.report().to_bibtex()",
    'pdmt.read_table("genes.csv.gz")',
]
NEEDS = {
    "result.mt.plot.histogram()": "plot",
    "result.mt.plot.qq()": "plot",
    "result.mt.plot.thresholds()": "plot",
    'result.mt.plot.volcano("z")': "plot",
    'result.assign(chrom=1, pos=range(50)).mt.plot.manhattan("chrom", "pos")': "plot",
    'genes.mt.intervals("z", "se").mt.plot.forest()': "plot",
    'test.adjust("maxt").mt.plot.map()': "plot",
    'genes.mt.posthoc("p", "ari").plot()': "plot",
    'pdmt.from_nifti("map.nii.gz")': "neuro",
    'pdmt.from_surface("map.gii")': "neuro",
    'pdmt.regions.mesh("mesh.gii")': "neuro",
    'test.results["p"].mt.to_nifti()': "neuro",
    'result.mt.report().to_docx("table.docx")': "report",
    'result.mt.report().to_excel("table.xlsx")': "report",
    'test.adjust("tfce")': "tfce",
    'trial.mt.test(design="~ arm", contrasts="arm")': "formula",
    'pdmt.read_table("genes.xlsx")': "files",
    'pdmt.read_table("genes.parquet")': "files",
}
TRY_EACH = """
import json
errors = {}
for call in json.load(sys.stdin):
    try:
        eval(call)
    except Exception as error:
        errors[call] = f"{type(error).__name__}: {error}"
print(json.dumps(errors))
"""


def name_of(requirement):
    return re.match(r"[\w-]+", requirement)[0].lower().replace("_", "-")


def run_bare(folder, code, *arguments, given=""):
    """Run code in a Python that can import only what ``pip install .`` brings."""
    required = {"pdmt", *INDIRECT, *map(name_of, PROJECT["dependencies"])}
    hidden = [
        module
        for module, packages in packages_distributions().items()
        if required.isdisjoint(map(name_of, packages)) and module not in sys.stdlib_module_names
    ]
    command = [sys.executable, "-c", HIDE.format(hidden=hidden) + code, *arguments]
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"}
    return subprocess.run(command, input=given, capture_output=True, encoding="utf-8", cwd=folder, env=environment)


@pytest.fixture(scope="module")
def errors(tmp_path_factory):
    folder, genes = tmp_path_factory.mktemp("bare"), pd.DataFrame({"gene": ["a", "b"], "p": [0.01, 0.5]})
    genes.to_csv(folder / "genes.csv.gz")
    genes.to_excel(folder / "genes.xlsx")
    genes.to_parquet(folder / "genes.parquet")
    done = run_bare(folder, DATA + TRY_EACH, given=json.dumps([*CORE, *NEEDS]))
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("call", CORE)
def test_the_core_needs_no_extra(errors, call):
    assert errors.get(call) is None


@pytest.mark.parametrize("call", NEEDS)
def test_a_feature_names_its_extra(errors, call):
    assert errors[call].startswith("ImportError") and f'pip install ".[{NEEDS[call]}]"' in errors[call]


def test_every_extra_is_tried():
    (everything,) = PROJECT["optional-dependencies"]["all"]
    # Only someone who has dask can hand pdmt a dask object.
    assert {*NEEDS.values(), "dask"} == set(everything.removeprefix("pdmt[").removesuffix("]").split(","))


def test_the_commands_of_the_readme(tmp_path):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    content, file = re.search(r"printf '(.*)' > (\S+)", readme).groups()
    (tmp_path / file).write_text(content.replace(r"\n", "\n"))
    main = "import runpy; runpy.run_module('pdmt', run_name='__main__')"
    printed, in_word = (
        run_bare(tmp_path, main, *shlex.split(line, comments=True))
        for line in re.findall(r"^\.venv/bin/pdmt (.*)", readme, re.MULTILINE)
    )
    assert (printed.returncode, printed.stderr) == (0, "")
    assert re.search(r"EGFR +0\.020 +0\.030 +yes", printed.stdout)
    assert in_word.returncode == 1 and ".[report]" in in_word.stderr and "Traceback" not in in_word.stderr
    assert [path.name for path in tmp_path.iterdir()] == [file]
