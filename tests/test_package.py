"""The package as a whole: installing it, what importing it loads, its layers and its public names."""

import ast
import os
import re
import subprocess
import sys

import pandas as pd
import pytest
import xarray as xr

import pdmt
from pdmt.procedures._engine._modules import MODULES_OF_VERB
from tests.support.shared import ROOT

# A layer may import those after it, and the small modules at the top of the package.
LAYERS = ("cli", "files", "accessors", "reports", "labelled", "bounds", "procedures", "spatial", "nulls", "models")
KNOW_NO_LABELS = LAYERS[LAYERS.index("bounds") :]
LOADED_LATE = "scipy.special scipy.stats scipy.optimize scipy.ndimage matplotlib nibabel numba openpyxl dask tqdm"


def python(*arguments, **options):
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_runs_installed_outside_the_checkout(source, tmp_path):
    offline = ("--no-deps", "--no-build-isolation", "--no-index", "--quiet")
    if source == "wheel":
        python("-m", "pip", "wheel", *offline, "--wheel-dir", tmp_path, ROOT)
        requirement = next(tmp_path.glob("pdmt-*.whl"))
    elif (ROOT / ".git").exists():
        requirement = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this is not a git checkout")
    site = tmp_path / "site"
    python("-m", "pip", "install", *offline, "--target", site, requirement)
    elsewhere = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}}
    script = "import pdmt, runpy; print(pdmt.__file__); runpy.run_module('pdmt', run_name='__main__')"
    shown = python("-c", script, **elsewhere)
    assert shown.startswith(str(site)) and "n_rejected 4" in shown and "0.0356" in shown
    assert (site / "pdmt" / "py.typed").exists()


def test_heavy_modules_load_late():
    script = (
        "import sys, pandas, xarray; before = set(sys.modules); import pdmt; pdmt.methods(); "
        "print(*set(sys.modules) - before)"
    )
    assert not set(python("-c", script, cwd=ROOT).split()) & set(LOADED_LATE.split())


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    barred = [f"pdmt.{other}." for other in LAYERS[: LAYERS.index(layer)]]
    barred += ["pandas.", "xarray."] if layer in KNOW_NO_LABELS else []
    paths = (ROOT / "pdmt" / layer).rglob("*.py")
    assert not [
        (path.name, name) for path in paths for name in imports_of(path) if f"{name}.".startswith(tuple(barred))
    ]


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


def test_the_public_names():
    """A released name can never be taken back, so a new one must be added here on purpose."""
    table = pd.DataFrame(pdmt.simulate.gaussian(12, rng=0)["z"].to_numpy().reshape(6, 2))
    p, verbs = pd.Series([0.1]), "adjust compare posthoc pi0 combine summary report plot"
    verbs += " critical_values knockoff_filter"
    expected = [
        (pdmt.datasets, "benjamini_hochberg_1995 garcia_arenzana_2014 liu_1992"),
        (pdmt.nulls, "Binomial Discrete Equicorrelated Fisher Gaussian Independent Samples"),
        (pdmt.regions, "dyadic mesh sensors triangle"),
        (pdmt.simulate, "gaussian genotypes voxels"),
        (p.mt, f"{verbs} pvalues clusters"),
        (table.mt, f"{verbs} correlate fisher_exact binom_test intervals permutation_test test"),
        (
            xr.Dataset().mt,
            f"{verbs} fisher_exact binom_test intervals permutation_test test cluster_table to_nifti to_gifti",
        ),
        (xr.DataArray().mt, f"{verbs} pvalues permutation_test test clusters cluster_table to_nifti to_gifti"),
        (p.mt.plot, "histogram qq thresholds volcano manhattan forest map"),
        (p.mt.adjust().mt.report(), "methods references to_html to_markdown to_latex to_excel to_docx to_bibtex"),
        (p.mt.posthoc(), "bound table curve largest clusters assign plot record"),
        (p.mt.posthoc().bound(), "size max_false min_true max_fdp min_tdp"),
        (table.mt.permutation_test(), "results null permutation_pvalues adjust posthoc"),
        (table.mt.test(), "results adjust posthoc intervals"),
        (table.mt.permutation_test().null, ""),
        *((getattr(pdmt.nulls, name), "fdr_bound") for name in ("Binomial", "Discrete", "Fisher")),
        *((getattr(pdmt.nulls, name), "") for name in ("Equicorrelated", "Gaussian", "Independent", "Samples")),
    ]
    for thing, names in expected:
        assert public(thing) == set(names.split())
    top = {"methods", "register_method", "from_nifti", "from_surface", "nulls", "regions", "simulate", "datasets"}
    top |= {"FeatureTests", "PdmtWarning", "PermutationTest", "PostHocBound", "Report", "SelectionBound"}
    top |= {"read_table"}
    assert public(pdmt) - set(LAYERS) | {"nulls"} == top == set(pdmt.__all__) - {"__version__"}


def test_the_layers_offer_nothing_but_private_modules():
    modules = [path for path in (ROOT / "pdmt").rglob("*.py") if not path.name.startswith("_")]
    assert [path.name for path in modules] == ["datasets.py"]


def test_the_catalogue_names_every_module_that_holds_a_method():
    enters_a_method = re.compile(r"^@\w*method\(", re.MULTILINE)
    paths = [path for path in (ROOT / "pdmt").rglob("*.py") if enters_a_method.search(path.read_text(encoding="utf-8"))]
    holders = {".".join(path.relative_to(ROOT).with_suffix("").parts) for path in paths}
    assert holders and holders <= {module for modules in MODULES_OF_VERB.values() for module in modules}


@pytest.mark.parametrize("layer", KNOW_NO_LABELS)
def test_the_lower_layers_do_not_probe_for_labels(layer):
    probe = re.compile(r'(?:has|get)attr\([^()]*"(?:iloc|loc|dims|coords|index|columns|to_numpy|equals)"')
    paths = (ROOT / "pdmt" / layer).rglob("*.py")
    assert not [path.name for path in paths if probe.search(path.read_text(encoding="utf-8"))]
