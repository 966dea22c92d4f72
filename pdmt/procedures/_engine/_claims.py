"""What a result promises: an error rate, the assumptions behind it, and how strong the guarantee is."""

import re
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, TypeAlias, get_args

# From the strongest to the weakest.
Guarantee: TypeAlias = Literal["finite-sample", "asymptotic", "heuristic", "none"]

ANY_DEPENDENCE = "any dependence"
INDEPENDENCE = "independence"
POSITIVE_DEPENDENCE = "positive dependence (PRDS)"
SIMES_INEQUALITY = "Simes' inequality"
WEAK_DEPENDENCE = "weak dependence"
# The asymptotic theorems need a threshold that does not tend to 0.
LASTING_SIGNAL = "a share of detectable signals that does not vanish"
UNIFORM_NULLS = "null p-values that are exactly uniform, and so not discrete or conservative"
NEARLY_GAUSSIAN = "samples so large that the statistics are as good as Gaussian"
PRIOR_EFFECTS = "effects chosen without the p-values"
GIVEN_BOUNDS = "that the given sets all obey max_false with probability 1 - alpha"
NOTHING = "nothing"


def weakest(*guarantees: Guarantee) -> Guarantee:
    return max(guarantees, key=get_args(Guarantee).index)


class _Definition(NamedTuple):
    # In both, {} stands for the parameter.
    label: str
    words: str
    # Whether the guarantee still holds for any part of the discoveries.
    covers_subsets: bool = False
    # What is counted as rejected, where a rejected test is no discovery of its own, but only a part of one.
    parts: str = ""


_DEFINITIONS = {
    "FWER": _Definition("FWER", "the family-wise error rate (FWER)", True),
    "k-FWER": _Definition("{}-FWER", "the probability of {0} or more false rejections ({0}-FWER)", True),
    "cluster FWER": _Definition(
        "cluster FWER",
        "the probability of rejecting any cluster that holds no signal at all (cluster-level FWER)",
        parts="features in significant clusters",
    ),
    "weak FWER": _Definition(
        "weak FWER",
        "the probability of any rejection when there is no signal anywhere (the FWER in the weak sense)",
        parts="features with a significant score",
    ),
    "FDR": _Definition("FDR", "the false discovery rate (FDR)"),
    "FDX": _Definition("P(FDP > {})", "the probability that the false discovery proportion exceeds {}"),
    "simultaneous coverage": _Definition(
        "simultaneous coverage", "the probability that any interval misses its parameter", True
    ),
    "FCR": _Definition("FCR", "the false coverage rate (FCR), the expected share of the given intervals that miss,"),
    "weighted FDR": _Definition(
        "weighted FDR", "the weighted false discovery rate (the expected share of the discoveries' cost that is false)"
    ),
    "boundary FDR": _Definition(
        "boundary FDR", "the probability that the discovery with the largest p-value is false (boundary FDR)"
    ),
    "selective FDR": _Definition("selective FDR", "the selective false discovery rate (not the overall FDR)"),
}


@dataclass(frozen=True)
class ErrorRate:
    """A name that has no definition here stands as it is, in the record and in the text."""

    name: str
    # The k of the k-FWER, or the proportion that the FDP must not exceed.
    parameter: float | None = None

    @classmethod
    def from_label(cls, label: str) -> "ErrorRate":
        """For a label that a user typed, or that format 1 of the record holds."""
        if match := re.fullmatch(r"(\d+)-FWER", label):
            return cls("k-FWER", int(match[1]))
        if match := re.fullmatch(r"P\(FDP > (\d+(?:\.\d+)?(?:e-\d+)?)\)", label):
            parsed = cls("FDX", float(match[1]))
            return parsed if parsed.label == label else cls(label)
        return cls(label)

    @property
    def _definition(self) -> _Definition | None:
        definition = _DEFINITIONS.get(self.name)
        lacks_parameter = definition is not None and "{}" in definition.label and self.parameter is None
        return None if lacks_parameter else definition

    def _filled(self, template: str) -> str:
        return template.format(repr(self.parameter).removesuffix(".0"))

    @property
    def label(self) -> str:
        return self.name if self._definition is None else self._filled(self._definition.label)

    @property
    def words(self) -> str:
        if self._definition is None:
            return f"the {self.name.removeprefix('the ')}"
        return self._filled(self._definition.words)

    @property
    def covers_subsets(self) -> bool:
        return self._definition is not None and self._definition.covers_subsets

    @property
    def is_about_each_test(self) -> bool:
        return self._definition is None or not self._definition.parts

    @property
    def unit(self) -> str:
        """What ``n_rejected`` counts."""
        return (self._definition.parts if self._definition else "") or "discoveries"


FWER, FDR, NO_RATE = ErrorRate("FWER"), ErrorRate("FDR"), ErrorRate("none")
CLUSTER_FWER, WEAK_FWER = ErrorRate("cluster FWER"), ErrorRate("weak FWER")


@dataclass(frozen=True)
class Claim:
    rate: ErrorRate
    assumptions: list[str]
    guarantee: Guarantee = "finite-sample"
    # Each as "Holm (1979)".
    references: tuple[str, ...] = field(default=(), kw_only=True)
    # What makes each test valid. A method that is given the exact null distributions allows for mid p-values, and
    # one that is given draws from the data uses the p-values only to rank the tests.
    rests_on: Literal["valid p-values", "exact nulls", "draws"] = field(default="valid p-values", kw_only=True)

    def assuming(self, *further: str) -> "Claim":
        return replace(self, assumptions=list(dict.fromkeys([*self.assumptions, *further])))

    def citing(self, *further: str) -> "Claim":
        return replace(self, references=tuple(dict.fromkeys([*self.references, *further])))

    def at_most(self, guarantee: Guarantee) -> "Claim":
        return replace(self, guarantee=weakest(self.guarantee, guarantee))

    def stated(self) -> dict[str, str]:
        """The claim as records and tables show it."""
        return {"error_rate": self.rate.label, "assumes": "; ".join(self.assumptions), "guarantee": self.guarantee}
