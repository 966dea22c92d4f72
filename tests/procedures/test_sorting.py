import numpy as np
import pytest

from pdmt.procedures._engine._sorting import order_by_code, sort_rows, unsort

MAKERS = {
    "uniform": lambda u: u,
    "ulps apart": lambda u: 0.5 + np.floor(u * 5000) * 2.0**-53,
    "clumps": lambda u: u.round(1) * (1 + 1e-12 * u),
    "zeros and infinity": lambda u: np.select([u < 0.2, u < 0.4, u < 0.6], [-0.0, 0.0, np.inf], u * 1e-320),
}


@pytest.mark.parametrize("kind", MAKERS)
@pytest.mark.parametrize("shape", [(1, 1), (3, 5), (400, 20), (1, 3000), (1, 300_000)])
def test_sort_rows_is_a_true_argsort(kind, shape):
    values = MAKERS[kind](np.random.default_rng(0).random(shape))
    ordered, order = sort_rows(values)
    assert (ordered == np.sort(values, axis=1)).all()
    assert (np.sort(order, axis=1).ravel() == np.arange(values.size)).all()
    assert (unsort(ordered, order) == values).all()


@pytest.mark.parametrize("cores", [1, 3, 8])
def test_order_by_code_is_stable_on_any_number_of_cores(cores, monkeypatch):
    monkeypatch.setattr("pdmt.procedures._engine._sorting.usable_cores", lambda: cores)
    codes = np.random.default_rng(0).integers(0, 99, 300_000)
    assert (order_by_code(codes) == codes.argsort(kind="stable")).all()
