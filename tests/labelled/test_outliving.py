"""A record does not outlive the values that it describes, and a computed result stands alone."""

import pickle

import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pdmt

TABLE = pd.DataFrame({"g": list("aaabbb"), "p": [0.001, 0.06, 0.9, 0.002, 0.07, 0.45]})
MAPS = xr.Dataset({"p": (("family", "i"), TABLE["p"].to_numpy().reshape(2, 3))})
RESULT, FIELD = TABLE.mt.adjust(), MAPS.mt.adjust()


def by_group():
    result = pd.concat([part.mt.adjust(alpha=0.2) for _, part in RESULT.groupby("g")])
    # As groupby.apply does, from pandas 3.
    result.attrs = RESULT.attrs
    return result


CHANGES = {
    "groupby": by_group,
    "groupby, then filter": lambda: by_group()[:3],
    "edited p": lambda: RESULT.assign(p=RESULT["p"] / 2),
    "edited rejections": lambda: RESULT.assign(p_bh_reject=True),
    "twice": lambda: pd.concat([RESULT, RESULT]),
    "two runs": lambda: xr.concat([FIELD, MAPS.mt.adjust(alpha=0.2)], "run"),
    "halves of two runs": lambda: xr.concat(
        [FIELD.isel(family=[0]), MAPS.mt.adjust(alpha=0.2).isel(family=[1])], "family"
    ),
    "derived": lambda: -np.log10(FIELD["p_bh_adj"]),
    "groupby.map": lambda: FIELD.groupby("family").map(lambda part: part.mt.adjust(alpha=0.2)),
}


@pytest.mark.parametrize("change", CHANGES)
def test_summary_and_report_notice(change):
    changed = CHANGES[change]()
    with pytest.warns(pdmt.PdmtWarning, match="changed or added"):
        changed.mt.summary()
    assert "may not apply" in " ".join(str(changed.mt.report()).split())


def test_what_is_no_change():
    kept = [RESULT[::-1], RESULT[:2], RESULT.convert_dtypes(), RESULT.astype({"p_bh_adj": "f4"}), RESULT["p_bh_adj"]]
    kept += [FIELD.transpose(), FIELD.assign(p_bh_adj=FIELD["p_bh_adj"].T), FIELD.where(FIELD["p"] < 0.5)]
    assert [each.mt.summary()["n_rejected"].item() for each in kept] == [2] * len(kept)


def test_a_derived_variable_does_not_shadow_a_later_result():
    later = FIELD.assign(logq=-np.log10(FIELD["p_bh_adj"])).mt.adjust(alpha=0.2)
    assert later.mt.summary().loc["p_bh", ["alpha", "n_rejected"]].tolist() == [0.2, 4]


class Source:
    """Stands for a file."""

    def __init__(self):
        self.values, self.n_reads = MAPS["p"].to_numpy(), 0

    def row(self, number):
        self.n_reads += 1
        if self.values is None:
            raise FileNotFoundError
        return self.values[number : number + 1]

    def open(self):
        rows = [dask.array.from_delayed(dask.delayed(self.row, pure=False)(at), (1, 3), float) for at in range(2)]
        return MAPS.copy(data={"p": dask.array.concatenate(rows)})


@pytest.mark.parametrize("arguments", [{}, {"dim": "i"}, {"adjusted": False}])
@pytest.mark.parametrize("is_elsewhere", [False, True])
def test_a_computed_result_stands_alone(arguments, is_elsewhere, monkeypatch):
    source, expected = Source(), MAPS.mt.adjust("p", "storey", **arguments).mt.summary()
    lazy = source.open().mt.adjust("p", "storey", **arguments)
    if is_elsewhere:
        # As for workers in other processes, which cannot reach the tally.
        monkeypatch.setattr("pdmt.labelled._dask._pending._WAITING", {})
    result = lazy.compute()
    source.values, source.n_reads = None, 0
    pd.testing.assert_frame_equal(result.mt.summary(), expected)
    assert pickle.loads(pickle.dumps(result)).mt.summary()["n_rejected"].equals(expected["n_rejected"])
    assert source.n_reads == 0


def test_each_computation_keeps_its_own_counts():
    source = Source()
    lazy = source.open().mt.adjust()
    first, source.values = lazy.compute(), np.full((2, 3), 0.9)
    assert [each.mt.summary()["n_rejected"].item() for each in (lazy.compute(), first, lazy)] == [0, 2, 0]


@pytest.mark.parametrize("later", [None, np.full((2, 3), 0.9)])
def test_a_computed_part_does_not_count_another_input(later):
    source = Source()
    part, source.values = source.open().mt.adjust(dim="i").isel(family=[0]).compute(), later
    assert part.mt.summary()["n_rejected"].item() is None


def doubled(p):
    """Older versions of xarray drop the origin in arithmetic, unless they are asked to keep it."""
    with xr.set_options(keep_attrs=True):
        return 2 * np.minimum(p, 1 - p)


def one_sided(verb):
    if verb == "pvalues":
        return xr.DataArray([0.1, 3, -4, 1], dims="i").chunk(2).mt.pvalues("z", alternative="greater")
    samples = xr.DataArray(np.random.default_rng(0).normal(size=(9, 4)), dims=["s", "i"]).chunk(i=2)
    return samples.mt.test("s", alternative="greater").results["p"]


LATER = {
    "untouched": (lambda p: p, True),
    "computed": (lambda p: p.compute(), True),
    "chunked anew": (lambda p: p.chunk(3), True),
    "computed and chunked": (lambda p: p.compute().chunk(3), True),
    "doubled": (doubled, False),
    "doubled and computed": (lambda p: doubled(p).compute(), False),
    "computed and doubled": (lambda p: doubled(p.compute()), False),
}


@pytest.mark.parametrize("verb", ["pvalues", "test"])
@pytest.mark.parametrize("later", LATER)
def test_a_lazy_chain_names_its_side_only_where_it_could_check(later, verb):
    change, is_intact = LATER[later]
    result = change(one_sided(verb)).mt.adjust()
    for methods in (result.mt.report().methods, result.compute().mt.report().methods):
        assert "We computed the p-values" in methods
        assert ("one-sided" in methods) == ("could not check" not in methods) == is_intact


def test_what_another_process_computed_cannot_be_checked(monkeypatch):
    p = one_sided("pvalues")
    monkeypatch.setattr("pdmt.labelled._record._witness._SEEN", {})
    methods = p.compute().mt.adjust().mt.report().methods
    assert "could not check" in methods and "one-sided" not in methods
    with pytest.raises(ValueError, match="alternative='greater'"):
        p.compute().mt.adjust("maxt", null=pdmt.nulls.Gaussian(cov=np.eye(4), rng=0))
