"""What a reader takes from a table, a figure or a message is true of the analysis."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

import pdmt

RNG = np.random.default_rng(0)
ARMS = pd.DataFrame(RNG.normal(size=(12, 3))).assign(arm=list("ab") * 6)
PATIENT, VISIT = np.divmod(np.arange(24), 2)
# Patients differ far more than visits do, and 20 of the 60 features change.
PAIRS = pd.DataFrame(
    RNG.normal(0, 9, (12, 60))[PATIENT] + RNG.normal(size=(24, 60)) + 4 * np.outer(VISIT, np.arange(60) < 20)
)


def test_holm_after_a_permutation_test_names_the_model_of_its_pvalues():
    test = ARMS.mt.permutation_test("arm")
    holm, maxt = (test.adjust(name).mt.summary().loc[f"p_{name}", "assumes"] for name in ("holm", "maxt"))
    assert "Gaussian" in holm and "Gaussian" not in maxt


def test_blocks_reach_the_pvalues_and_the_post_hoc_bound():
    test = PAIRS.mt.permutation_test(VISIT, blocks=PATIENT, rng=0)
    result = test.adjust("maxt")
    assert (result["p"] <= result["p_maxt_adj"]).all() and (result["p"][:20] < 0.001).all()
    assert 18 <= test.posthoc("linear").bound().min_true <= 20


def test_the_pairwise_method_cites_the_published_paper():
    assert "Roquain, 2015" in pd.Series(np.linspace(0.01, 1, 30)).mt.adjust("fdp_pairwise").mt.report().methods


def test_a_statistic_without_a_name_is_not_given_half_of_one():
    test = ARMS.mt.permutation_test("arm", statistic=lambda a, b, axis: a.max(axis) - b.max(axis))
    methods = test.adjust().mt.report().methods
    assert "statistic" in methods and methods.count("<") == methods.count(">")


@pytest.mark.parametrize("verb", ["test", "permutation_test"])
def test_an_error_offers_only_the_users_own_names(verb):
    data = xr.DataArray(RNG.normal(size=(6, 2)), {"year": np.arange(6)}, ["year", "place"])
    with pytest.raises(ValueError, match="'year'") as error:
        getattr(data.mt, verb)("year", "season")
    assert "<" not in str(error.value)


def test_a_long_label_does_not_push_its_row_out_of_line():
    p = pd.Series({"Respiratory, thoracic and mediastinal disorders, all grades": 0.001, "Eye": 0.002})
    places = [line.rindex("yes") for line in str(p.mt.adjust().mt.report()).splitlines() if line.endswith("yes")]
    assert len(places) == 2 and places[0] == places[1]


def test_doubling_one_sided_pvalues_does_not_merge_the_signs_in_silence():
    p = xr.DataArray([0.3, 6, 6, -6, -6, 0.1], dims="i").mt.pvalues("z", alternative="less")
    assert p.mt.posthoc().clusters(1).to_numpy().tolist() == [0, 0, 0, 1, 1, 0]
    with pytest.warns(pdmt.PdmtWarning, match="sign="):
        p.copy(data=2 * np.minimum(p, 1 - p)).mt.posthoc().clusters(1)


def test_cluster_labels_are_not_drawn_as_pvalues():
    z = xr.DataArray(np.pad(np.full((2, 2), 5.0), 2), dims=["x", "y"])

    def words(data):
        figure = data.mt.plot.map(ax=Figure().subplots()).figure
        return " ".join(text.get_text() for text in figure.findobj(Text))

    assert "log" in words(z.where(z > 0, 0.5).mt.pvalues("z")) and "log" not in words(z.mt.clusters(3))


def test_a_region_and_its_complement_look_different():
    inside, trend = np.pad(np.ones((4, 4), bool), 3), np.arange(100.0).reshape(10, 10)
    centres = []
    for found in (inside, ~inside):
        field = xr.Dataset({"p": (("y", "x"), np.where(found, 1e-6, 0.7)), "trend": (("y", "x"), trend)})
        ax = field.mt.adjust("p").mt.plot.map("trend", ax=Figure().subplots())
        canvas = FigureCanvasAgg(ax.figure)
        canvas.draw()
        x, y = ax.transAxes.transform((0.5, 0.5)).astype(int)
        centres.append(np.array(canvas.buffer_rgba(), int)[::-1][y - 20 : y + 20, x - 20 : x + 20])
    assert abs(centres[0] - centres[1]).mean() > 2
