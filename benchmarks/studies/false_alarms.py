"""How often clean p-values are taken for suspect ones: ``python -m benchmarks.studies.false_alarms``."""

import warnings
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special, stats

import pdmt

Draw = Callable[[np.random.Generator, int], np.ndarray]
SIZES = (3, 12, 20, 100, 900)


def gaussian(share: float, effect: float, rho: float = 0.0, sides: int = 2) -> Draw:
    def draw(rng: np.random.Generator, m: int) -> np.ndarray:
        noise = np.sqrt(rho) * rng.normal() + np.sqrt(1 - rho) * rng.normal(size=m)
        z = noise + effect * (rng.random(m) < share)
        return sides * special.ndtr(-abs(z) if sides == 2 else -z)

    return draw


def sign_test(n: int, chance: float) -> Draw:
    table = np.minimum(1, 2 * stats.binom.cdf(np.minimum(np.arange(n + 1), n - np.arange(n + 1)), n, 0.5))
    return lambda rng, m: table[rng.binomial(n, chance, m)]


def on_grid(draw: Draw, to_grid: Callable[[np.ndarray], np.ndarray]) -> Draw:
    return lambda rng, m: to_grid(draw(rng, m))


WORLDS: dict[str, Draw] = {
    "no signal": gaussian(0, 0),
    "a tenth signals": gaussian(0.1, 3),
    "one-sided": gaussian(0.1, 3, sides=1),
    "correlated, ρ = 0.5": gaussian(0.1, 3, rho=0.5),
    "half strong signals": gaussian(0.5, 8),
    "all signals, mean 3": gaussian(1, 3),
    "all signals, mean 5": gaussian(1, 5),
    "all signals, mean 10": gaussian(1, 10),
    "sign tests of 6, null": sign_test(6, 0.5),
    "sign tests of 30, all signals": sign_test(30, 0.9),
    "999 permutations, all signals": on_grid(gaussian(1, 5), lambda p: np.ceil(1000 * p) / 1000),
    "rounded to 3 decimals, half signals": on_grid(gaussian(0.5, 4), lambda p: p.round(3)),
}


def calls(p: np.ndarray, rng: np.random.Generator) -> Iterator[Callable[[], object]]:
    """The same family in the ways that reach each check."""
    yield pd.Series(p).mt.adjust
    logs = -np.log10(np.maximum(p, 1e-300))
    yield lambda: pd.Series(logs).mt.adjust(scale="neglog10")
    yield lambda: pd.Series(p).mt.adjust(where=rng.random(p.size) < 0.7, weights=rng.random(p.size) + 0.1)
    side = int(np.sqrt(p.size))
    yield xr.DataArray(p[: side * side].reshape(side, side), dims=["x", "y"]).mt.adjust


def count_alarms(draw: Draw, m: int, runs: int, rng: np.random.Generator) -> tuple[int, int]:
    """The calls that warned, and all calls."""
    alarms = []
    for _ in range(runs):
        for call in calls(draw(rng, m), rng):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", pdmt.PdmtWarning)
                call()
            alarms.append(bool(caught))
    return sum(alarms), len(alarms)


def main(runs: int = 100) -> None:
    rng = np.random.default_rng(0)
    counts = {name: [count_alarms(draw, m, runs, rng)[0] for m in SIZES] for name, draw in WORLDS.items()}
    print(f"Calls that warned, of {4 * runs:,} in each cell, by the size of the family")
    print(pd.DataFrame(counts, index=list(SIZES)).T)


if __name__ == "__main__":
    main()
