import numpy as np
import pandas as pd
import pytest

from pdmt.reports._plots._envelope import plot_envelope

RECORD = {"method": "ari", "title": "all-resolutions inference", "alpha": 0.05, "guarantee": "finite-sample"}


def curve_of(max_fdp):
    return pd.DataFrame({"size": np.arange(1, len(max_fdp) + 1), "max_fdp": max_fdp})


@pytest.mark.parametrize("bounds", [[], [0.0], [0, 0, 1 / 3, 0.5]])
def test_the_envelope_is_the_curve(bounds):
    ax = plot_envelope(curve_of(bounds), RECORD)
    ax.figure.canvas.draw()
    assert ax.lines[0].get_ydata().tolist() == bounds
    assert ax.lines[0].get_label() == "All-resolutions inference, 95% confidence"


def test_a_long_envelope_is_thinned_but_keeps_its_spikes():
    bounds = np.full(200_000, 0.5)
    bounds[[123_456, 150_001]] = 0.9, 0.1
    points = plot_envelope(curve_of(bounds), RECORD).lines[0].get_xydata().tolist()
    assert len(points) < 8000
    assert all(point in points for point in ([1, 0.5], [123_457, 0.9], [150_002, 0.1], [200_000, 0.5]))


def test_two_bounds_share_axes_and_a_weak_guarantee_is_named():
    ax = plot_envelope(curve_of([0, 0.5]), RECORD)
    plot_envelope(curve_of([0, 0]), {**RECORD, "guarantee": "heuristic"}, ax)
    assert ax.lines[0].get_color() != ax.lines[1].get_color()
    assert ax.lines[1].get_label().endswith("heuristic")
