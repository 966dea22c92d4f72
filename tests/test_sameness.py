"""One problem has one answer in every container, order and dtype, and no answer has attrs that are false of it."""

import io
import json

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from scipy import special

import pdmt
from pdmt.accessors._accessor import EVERY
from tests.support.forms import (
    CONTAINERS,
    INDEXES,
    OF_THE_STUDY,
    OF_THE_VALUES,
    Form,
    as_table,
    in_any_dtype,
    pick,
    scrambled,
    shuffled,
)

SEEDS = range(2)


def problem(rng):
    """Its numbers are exact in single precision, so that the dtype does not change them."""
    index = pd.MultiIndex.from_product([INDEXES[pick(rng, INDEXES)](size) for size in (4, 6)], names=["a", "b"])
    z = rng.normal(size=24) + 3 * (rng.random(24) < 0.4)
    numbers = {"z": z, "p": special.erfc(abs(z) / np.sqrt(2)), "w": rng.random(24) + 0.5, "df": 5 + rng.random(24)}
    table = pd.DataFrame(numbers, index).astype("f4").astype(float)
    table.iloc[rng.integers(24), :2] = np.nan
    counts = {name: rng.integers(0, 12, 24) for name in ("k", "l", "m")}
    return table.assign(
        g=rng.choice(list("uvw"), 24), keep=rng.random(24) < 0.85, filled=table["p"].fillna(1), **counts, n=12
    )


def call(form, verb, column, *arguments, **named):
    """Arguments that name a column of the problem arrive in any way that the container allows."""
    named = {
        key: form.argument(each) if key != "method" and each in list(form.table) else each
        for key, each in named.items()
    }
    return getattr(form.data(column).mt, verb)(*[column] * form.is_table, *arguments, **named)


def adjusting(method, **arguments):
    return lambda form: call(form, "adjust", "p", method, name="r", **arguments), CONTAINERS


IN_MEMORY = [each for each in CONTAINERS if each != "dask frame"]
TABLES, VALUES = ["frame", "dataset", "chunked"], ["series", "array"]
# By verb: the call, and the containers that offer it.
OF_PVALUES = {
    "adjust": adjusting("bh", by="g", where="keep", weights="w"),
    "adjust streamed": adjusting("holm", where="keep", adjusted=False),
    "adjust groups": adjusting("treebh", groups="g"),
    "adjust order": (lambda form: call(form, "adjust", "filled", "fixed_sequence", order="w", name="r"), CONTAINERS),
    "adjust costs": adjusting("weighted_fdr", costs="w"),
    "compare": (lambda form: call(form, "compare", "p", by="g", where="keep")["n_rejected"], IN_MEMORY),
    "pi0": (lambda form: call(form, "pi0", "p", by="g", where="keep"), IN_MEMORY),
    "combine": (lambda form: call(form, "combine", "p", "stouffer", by="g", weights="w"), IN_MEMORY),
    "critical_values": (lambda form: call(form, "critical_values", "p", "storey", where="keep"), IN_MEMORY),
    "posthoc": (lambda form: call(form, "posthoc", "p", where="keep").assign(name="r"), IN_MEMORY),
    "posthoc table": (
        lambda form: call(form, "posthoc", "p").table(form.argument("g"))[["size", "max_false", "min_p"]],
        IN_MEMORY,
    ),
    "posthoc largest": (lambda form: call(form, "posthoc", "p", where="keep").largest(0.3), IN_MEMORY),
    "knockoff_filter": (lambda form: call(form, "knockoff_filter", "z", alpha=0.4, where="keep", name="r"), IN_MEMORY),
    "pvalues": (lambda form: call(form, "pvalues", "z", "t", df="df"), VALUES),
    "intervals": (lambda form: call(form, "intervals", "z", form.argument("w"), df="df", by="g", name="r"), TABLES),
    "fisher_exact": (
        lambda form: form.data(None).mt.fisher_exact("k", *map(form.argument, "lmn"), name="r").mt.adjust("r", "hsu"),
        TABLES,
    ),
    "binom_test": (lambda form: form.data(None).mt.binom_test("k", form.argument("n"), name="r"), TABLES),
}


def new_names(answer):
    """The columns that the verb added to a table, or None for an answer that is all new."""
    names = list(answer.columns if hasattr(answer, "columns") else getattr(answer, "data_vars", ()))
    return [name for name in names if name == "r" or (str(name).startswith("r_") and len(name) > 3)] or None


def claims(answer):
    if new_names(answer) is None:
        return None
    fields = ["method", "alpha", "error_rate", "assumes", "guarantee", "n_tests", "n_rejected", "n_families"]
    return answer.mt.summary()[fields].to_numpy().tolist()


def check_attrs(answer, names):
    """Of the new variables. A table's own attrs describe the table, and stay."""
    if isinstance(answer, xr.Dataset):
        arrays = [answer[name] for name in names or answer]
    else:
        arrays = [answer] if isinstance(answer, xr.DataArray | pd.Series) else []
    for array in arrays:
        assert not OF_THE_VALUES.keys() & {*array.attrs, *getattr(array, "encoding", ())}, array.name
        if isinstance(array, xr.DataArray) and "mt" in array.attrs:
            record = json.loads(array.attrs["mt"])
            assert array.name in record["columns"] and array.attrs.get("alpha") == record["alpha"]
            if array.name.endswith("_reject") and record["n_rejected"] is not None:
                assert record["n_rejected"] == array.sum()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("verb", OF_PVALUES)
def test_a_value_per_test(verb, seed):
    rng = np.random.default_rng([seed, *verb.encode()])
    table, (run, containers) = problem(rng), OF_PVALUES[verb]
    answers = {container: run(Form(table, container, rng)) for container in containers}
    first = answers[containers[0]]
    expected = as_table(first, new_names(first))
    assert expected.notna().any(axis=None)
    for container, answer in answers.items():
        pd.testing.assert_frame_equal(as_table(answer, new_names(first)), expected, rtol=1e-9, obj=container)
        assert claims(answer) == claims(first), container
        check_attrs(answer, new_names(first))


def study(rng):
    index = INDEXES[pick(rng, INDEXES)](12).rename("s")
    # Neither the order of the arms nor the codes of the sites mean what they would as text or as numbers.
    design = {
        "arm": pd.Categorical(["pre", "post"] * 6, categories=["pre", "post"]),
        "site": pd.Categorical(np.repeat([1, 2, 3], 4)),
        "age": rng.normal(size=12).astype("f4").astype(float),
        "pair": np.repeat(list("abcdef"), 2),
    }
    values = rng.normal(size=(12, 6)) + 2 * (np.arange(12) % 2)[:, None] + 3 * (np.arange(12) // 4 == 1)[:, None]
    return pd.DataFrame(values.astype("f4"), index, pd.Index(list("uvwxyz"), name="f")).astype(float), pd.DataFrame(
        design, index
    )


def raw_forms(values, design, rng):
    """Each container with the leading arguments of its verbs, and a way to give a column of the design."""

    def apart(name):
        return in_any_dtype(shuffled(design[name], rng), rng)

    dtype = pick(rng, ["float64", "float32", "Float64", "float64[pyarrow]"])
    yield values.join(design), (), str, {"features": list(values)}
    yield shuffled(values, rng).iloc[:, ::-1].astype(dtype), (), apart, {}
    array = xr.DataArray(values.astype(pick(rng, ["f8", "f4"])), attrs=OF_THE_VALUES | OF_THE_STUDY)
    labelled = array.assign_coords(
        {name: ("s", column.to_numpy() if name == "pair" else column.values) for name, column in design.items()}
    )
    yield scrambled(array, rng).astype(">f8"), ("s",), apart, {}
    yield scrambled(labelled, rng), ("s",), str, {}
    lazy = labelled.copy(deep=False, data=array.chunk(f=4).data).to_dataset(name="y")
    yield scrambled(lazy, rng), ("s",), pick(rng, [str, apart]), {}


OF_SAMPLES = {
    "test": lambda run, given: run(
        "test", given("arm"), covariates=[given("site"), given("age")], alternative="greater"
    ).adjust("holm"),
    "test groups": lambda run, given: run("test", given("site"), contrasts="pairwise").intervals("bonferroni"),
    "test ranks": lambda run, given: run("test", given("arm"), ranks=True, alternative="greater").results,
    # There are so few rearrangements that all are used, in whatever order the samples come.
    "permutation_test": lambda run, given: run(
        "permutation_test", given("arm"), blocks=given("pair"), alternative="greater"
    ).adjust(),
    "permutation_test pvalues": lambda run, given: run("permutation_test", given("arm")).permutation_pvalues(),
}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("verb", OF_SAMPLES)
def test_a_value_per_sample(verb, seed):
    rng, tables = np.random.default_rng([seed, *verb.encode()]), []
    for data, leading, given, named in raw_forms(*study(rng), rng):

        def run(name, *arguments, data=data, leading=leading, named=named, **options):
            return getattr(data.mt, name)(*leading, *arguments, **named, **options)

        answer = OF_SAMPLES[verb](run, given)
        check_attrs(answer, None)
        if leading:
            assert (answer if isinstance(answer, xr.DataArray) else answer["p"]).attrs["institution"] == "somewhere"
        names = sorted(answer) if isinstance(answer, pd.DataFrame | xr.Dataset) else None
        table = as_table(answer, names)
        tables.append(table.set_axis(table.index.map(lambda label: " ".join(sorted(label.split())))).sort_index())
    for number, table in enumerate(tables):
        pd.testing.assert_frame_equal(table, tables[0], rtol=1e-5, obj=f"form {number}")


@pytest.mark.parametrize("seed", SEEDS)
def test_correlate(seed):
    rng = np.random.default_rng(seed)
    values = study(rng)[0]
    other = pd.DataFrame({name: in_any_dtype(column, rng) for name, column in shuffled(values, rng).items()})
    found = other.infer_objects().mt.correlate()
    np.testing.assert_allclose(found, values.mt.correlate(), rtol=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_clusters_and_their_table(seed):
    rng = np.random.default_rng(seed)
    z = xr.DataArray(rng.normal(1, 2, (5, 6)).astype("f4").astype(float), {"a": np.arange(5.0), "b": np.arange(6)})
    z.attrs = dict(OF_THE_VALUES)
    table = z.mt.cluster_table(z.mt.clusters(2))
    assert len(table) > 1
    for other in (z.T, z[::-1], z.astype(">f8"), z.astype("f4").T[::-1], z.chunk(2)):
        clusters = other.mt.clusters(2)
        check_attrs(clusters, None)
        found = other.mt.cluster_table(scrambled(clusters, rng))[list(table)]
        np.testing.assert_allclose(*(each.sort_values(list(table)).to_numpy(float) for each in (found, table)), 1e-6)


def answers_in_each_form(seed):
    """A dask DataFrame has no report or plot."""
    rng = np.random.default_rng(seed)
    table = problem(rng)
    for container in IN_MEMORY:
        yield container, call(Form(table, container, rng), "adjust", "p", "holm", where="keep", alpha=0.3, name="r")


@pytest.mark.parametrize("seed", SEEDS)
def test_report(seed):
    found = {}
    for container, answer in answers_in_each_form(seed):
        report, workbook = answer.mt.report(), io.BytesIO()
        report.to_excel(workbook)
        sheet = pd.read_excel(workbook, engine="openpyxl")
        rows = sheet[["a", "b"]].astype(str).join(sheet[["p", "Adjusted p", "Discovery"]]).sort_values(["a", "b"])
        # The sentence about the mask names it where it is a column.
        sentences = [each for each in report.methods.split(". ") if "keep" not in each and "mask" not in each]
        found[container] = sentences, report.references, rows.reset_index(drop=True)
    sentences, references, rows = found["frame"]
    assert len(rows) == 24 and rows["Adjusted p"].notna().any() and "Holm" in " ".join(sentences)
    for container, each in found.items():
        assert each[:2] == (sentences, references), container
        pd.testing.assert_frame_equal(each[2], rows, obj=container)


def drawn(ax):
    """The points of all that is drawn, in no order."""
    parts = [line.get_xydata() for line in ax.lines] + [each.get_offsets() for each in ax.collections]
    parts += [each.get_patch_transform().transform(each.get_path().vertices) for each in ax.patches]
    points = np.concatenate(parts).round(9)
    return points[np.lexsort(points.T)]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", ["histogram", "qq", "thresholds", "volcano"])
def test_plot(kind, seed):
    z, found = problem(np.random.default_rng(seed))["z"], {}
    for container, answer in answers_in_each_form(seed):
        ax = getattr(answer.mt.plot, kind)(*[z] * (kind == "volcano"), ax=Figure().subplots())
        found[container] = drawn(ax)
    assert len(found["frame"]) > 10
    for container, points in found.items():
        np.testing.assert_allclose(points, found["frame"], 1e-6, err_msg=container)


@pytest.mark.parametrize("seed", SEEDS)
def test_to_nifti_and_the_map(seed):
    rng = np.random.default_rng(seed)
    values, affine = rng.normal(size=(3, 4, 5)).astype("f4"), np.diag([-2.0, 3, 4, 1])
    z, pictures = pdmt.from_nifti(nib.Nifti1Image(values, affine)), []
    expected = nib.as_closest_canonical(nib.Nifti1Image(values, affine))
    for other in (z, z.transpose("z", "x", "y"), z.astype(">f8"), z.T[::-1], z[::-1], z.chunk(2)):
        written = nib.as_closest_canonical(other.mt.to_nifti())
        np.testing.assert_array_equal(written.get_fdata(), expected.get_fdata())
        np.testing.assert_allclose(written.affine, expected.affine)
        ax = other.mt.pvalues("z").mt.adjust(alpha=0.9).mt.plot.map(ax=Figure((3, 3), 40).subplots())
        canvas = FigureCanvasAgg(ax.figure)
        canvas.draw()
        pictures.append(np.array(canvas.buffer_rgba()))
    assert pictures[0].std() > 0 and all(np.array_equal(each, pictures[0]) for each in pictures)


@pytest.mark.parametrize("seed", SEEDS)
def test_to_gifti(seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=12).astype("f4")
    z = pdmt.from_surface(nib.GiftiImage(darrays=[nib.gifti.GiftiDataArray(values)]))
    for other in (z, scrambled(z, rng), z.astype(">f8"), z[::-1], z.chunk(5)):
        np.testing.assert_array_equal(other.mt.to_gifti().agg_data(), values)


def test_every_verb_is_here():
    verbs = {name for accessor in EVERY for name in vars(accessor) if not name.startswith("_")}
    covered = {name.split()[0] for name in [*OF_PVALUES, *OF_SAMPLES]} | {"correlate", "clusters", "cluster_table"}
    assert verbs == covered | {"summary", "report", "plot", "to_nifti", "to_gifti"}


def test_the_attrs_of_a_series_of_statistics():
    z = pd.Series([1.0, 2.0])
    z.attrs = OF_THE_VALUES | OF_THE_STUDY
    assert z.mt.pvalues("z").attrs.keys() == {"institution", "mt_origin"}
    assert pdmt.simulate.gaussian(5, rng=0).mt.adjust()["z"].mt.pvalues("z").attrs.keys() == {"rng", "mt_origin"}
