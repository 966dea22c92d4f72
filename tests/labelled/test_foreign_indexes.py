"""An index that pandas cannot hold changes no answer."""

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import pdmt

pytestmark = pytest.mark.skipif(
    not hasattr(getattr(xr, "indexes", None), "NDPointIndex"), reason="older versions of xarray have no such index"
)
RNG = np.random.default_rng(0)
PLACES = {name: (("a", "b"), RNG.random((5, 6))) for name in ("lat", "lon")}
Z = xr.DataArray(RNG.normal(1, 2, (5, 6)), {"a": np.arange(5.0), "b": np.arange(6.0), **PLACES}, ["a", "b"], "z")


class Opaque(xr.Index):
    """Stands for the index of a raster, which computes its coordinate."""

    def __init__(self, name, variable):
        self.name, self.variable = name, variable

    @classmethod
    def from_variables(cls, variables, *, options):
        ((name, variable),) = variables.items()
        return cls(name, variable.to_base_variable())

    def create_variables(self, variables=None):
        return {self.name: self.variable}

    def equals(self, other, **_):
        return isinstance(other, Opaque) and self.variable.equals(other.variable)

    def isel(self, indexers):
        part = self.variable.isel(indexers)
        return Opaque(self.name, part) if part.ndim == 1 else None


INDEXED = {
    "tree": lambda z: z.set_xindex(["lat", "lon"], xr.indexes.NDPointIndex),
    "opaque": lambda z: z.drop_indexes("a").set_xindex("a", Opaque),
    "range": lambda z: z.assign_coords(xr.Coordinates.from_xindex(xr.indexes.RangeIndex.arange(5.0, dim="a"))),
}


def bound(z):
    return z.mt.pvalues("z").mt.posthoc()


def samples(z):
    return z + xr.DataArray(np.random.default_rng(1).normal(size=(8, 5, 6)), dims=["s", "a", "b"])


def on_a_map(result):
    ax = result.mt.plot.map(ax=Figure().subplots())
    return [*ax.get_xlim(), *ax.get_ylim()]


CALLS = {
    "adjust": lambda z: z.mt.pvalues("z").mt.adjust(dim="b", where=z > -1)["p_bh_adj"],
    "by labels": lambda z: z.mt.pvalues("z").mt.adjust(weights=Z["a"].to_series()[::-1] + 1)["p_bh_adj"],
    "lazy": lambda z: z.chunk(b=2).mt.pvalues("z").mt.adjust(dim="a")["p_bh_adj"],
    "combine": lambda z: z.mt.pvalues("z").mt.combine(dim="b"),
    "report": lambda z: str(z.mt.pvalues("z").mt.adjust(dim="b").mt.report()),
    "map": lambda z: on_a_map(z.mt.pvalues("z").mt.adjust()),
    "clusters": lambda z: z.mt.clusters(2),
    "cluster table": lambda z: z.mt.cluster_table(z.mt.clusters(2), bound=bound(z)),
    "table of a part": lambda z: z[1:].mt.cluster_table(z[1:].mt.clusters(2), bound=bound(z)),
    "post hoc table": lambda z: bound(z).table(z.mt.clusters(2)),
    "post hoc clusters": lambda z: bound(z).clusters(0.5),
    "underflow": lambda z: bound(30 * z).table({"all": None}),
    "curve": lambda z: bound(z).curve(),
    "test": lambda z: samples(z).mt.test("s").adjust()["p_bh_adj"],
    "permutations": lambda z: samples(z).mt.permutation_test("s").adjust("cluster_mass")["p_cluster_mass_adj"],
    "on a table": lambda z: Z.to_series().mt.pvalues("z").mt.adjust(where=z > -1)["p_bh_adj"],
    "dyadic": lambda z: pdmt.regions.dyadic(z, 4)[0],
}


@pytest.mark.parametrize("index", INDEXED)
@pytest.mark.parametrize("call", CALLS)
def test_the_answer_is_that_with_plain_labels(call, index):
    found, expected = CALLS[call](INDEXED[index](Z)), CALLS[call](Z)
    if isinstance(expected, pd.DataFrame):
        pd.testing.assert_frame_equal(found, expected)
    else:
        np.testing.assert_array_equal(found, expected)


def test_images_with_a_further_index():
    volumes = pd.Series([nib.Nifti1Image(each, np.eye(4)) for each in RNG.normal(size=(6, 2, 3, 4))], list("abcdef"))
    stack, group = pdmt.from_nifti(volumes), pd.Series([0, 1] * 3, volumes.index)[::-1]
    places = {name: (("x", "y"), RNG.random((2, 3))) for name in ("lat", "lon")}
    indexed = INDEXED["tree"](stack.assign_coords(places))
    found, expected = (each.mt.test("subject", group).results["statistic"] for each in (indexed, stack))
    np.testing.assert_array_equal(found.mt.to_nifti().get_fdata(), expected.mt.to_nifti().get_fdata())
