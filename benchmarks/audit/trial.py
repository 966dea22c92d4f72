"""What a scenario is, and how its error rate is measured and judged.

A module of ``scenarios/`` draws its own studies and says what a loss is::

    def _pure_noise(runs, rng):
        p = pd.DataFrame({"p": rng.random(runs * 20), "study": np.arange(runs * 20) // 20})
        result = p.mt.adjust("p", "holm", alpha=ALPHA, by="study", name="r")
        return Outcome.of(result.attrs["mt"]["r"], result.groupby("study")["r_reject"].any())

    def scenarios():
        yield Scenario("adjust", "holm", "20 independent tests, no signal", _pure_noise)
"""

import time
import warnings
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import pdmt

ALPHA = 0.1
# The guarantees that the audit holds a method to.
PROMISES = ("finite-sample", "asymptotic")
# A true rate of 1.25 * ALPHA is then found 49 times in 50, even where each loss is 0 or 1.
ENOUGH_RUNS = 4000
# An asymptotic claim allows some excess at any size. At the stated size it may be this many times the level.
ASYMPTOTIC_SLACK = 1.1


@dataclass(frozen=True)
class Outcome:
    # A value from 0 to 1 per independent study. Their mean is the error rate.
    losses: np.ndarray
    error_rate: str
    guarantee: str
    # Per study, the share of the signals that was found.
    powers: np.ndarray | None = None

    @classmethod
    def of(cls, record: Mapping[str, Any], losses: ArrayLike, powers: ArrayLike | None = None) -> "Outcome":
        """Judged by the claim in the result's own record."""
        found = None if powers is None else np.asarray(powers, dtype=float)
        return cls(np.asarray(losses, dtype=float), record["error_rate"], record["guarantee"], found)


@dataclass(frozen=True)
class Scenario:
    verb: str
    method: str
    # In a few words. For an asymptotic claim, it states the size at which the claim is judged.
    setting: str
    # Given a number of studies, which may be as few as 2, and a generator.
    simulate: Callable[[int, np.random.Generator], Outcome]
    runs: int = ENOUGH_RUNS
    # As they would be typed: "k=3, weights='w'".
    options: str = ""
    # What the mean loss must not exceed.
    level: float = ALPHA
    # Whether the tests depend on each other. A method that allows for dependence needs such a scenario.
    dependent: bool = False
    # False where the setting is outside the claim, such as an asymptotic method at a small size. It is only shown.
    judged: bool = True
    # False where the data deserve a warning. The warnings of the other scenarios are counted as false alarms.
    clean: bool = True

    @property
    def title(self) -> str:
        return f"{self.verb} {self.method}({self.options}): {self.setting}"


@dataclass(frozen=True)
class Trial:
    error_rate: str
    guarantee: str
    runs: int
    rate: float
    standard_error: float
    power: float | None
    exceeds: bool
    # It exceeds its level, where the record promises that it will not.
    breaks_claim: bool
    warnings: tuple[str, ...]
    seconds: float


def _standard_error(losses: np.ndarray, level: float) -> float:
    # A handful of losses says little of their spread, so take the largest that a true claim allows.
    spread = losses.std(ddof=1) if losses.size >= 10 else np.sqrt(level * (1 - level))
    return float(spread / np.sqrt(losses.size))


def _exceeds(losses: np.ndarray, level: float, n_errors: float) -> bool:
    return bool(losses.mean() > level + n_errors * _standard_error(losses, level))


def measure(scenario: Scenario, scale: float = 1.0) -> Trial:
    """Run ``scale`` times the scenario's runs. A close call is decided on fresh data, with four times as many."""
    start, rng = time.process_time(), np.random.default_rng(zlib.crc32(scenario.title.encode()))
    runs, level = max(2, round(scale * scenario.runs)), scenario.level
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", pdmt.PdmtWarning)
        outcome = scenario.simulate(runs, rng)
        is_promised = scenario.judged and outcome.guarantee in PROMISES
        if is_promised and _exceeds(outcome.losses, level, 2.5) and not _exceeds(outcome.losses, level, 6):
            outcome = scenario.simulate(4 * runs, rng)
    exceeds = _exceeds(outcome.losses, level, 3)
    is_excused = outcome.guarantee == "asymptotic" and outcome.losses.mean() <= ASYMPTOTIC_SLACK * level
    return Trial(
        outcome.error_rate,
        outcome.guarantee,
        outcome.losses.size,
        float(outcome.losses.mean()),
        _standard_error(outcome.losses, level),
        None if outcome.powers is None else float(outcome.powers.mean()),
        exceeds,
        exceeds and is_promised and not is_excused,
        tuple(str(each.message) for each in caught if issubclass(each.category, pdmt.PdmtWarning)),
        time.process_time() - start,
    )
