"""The text of docs/audit.md."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from benchmarks.audit.bugs import SLIGHT_EXCESS, Bug
from benchmarks.audit.trial import ALPHA, ASYMPTOTIC_SLACK, ENOUGH_RUNS, PROMISES, Scenario, Trial


@dataclass(frozen=True)
class Row:
    module: str
    scenario: Scenario
    trial: Trial

    @property
    def is_judged(self) -> bool:
        return self.scenario.judged and self.trial.guarantee in PROMISES

    @property
    def false_alarms(self) -> list[str]:
        return list(dict.fromkeys(self.trial.warnings)) if self.scenario.clean else []


@dataclass(frozen=True)
class Hunt:
    bug: Bug
    # Where it was caught. The trial is None if it was missed.
    setting: str
    trial: Trial | None
    seconds: float


_HOW = f"""## How it works

Each scenario simulates studies that meet a method's stated assumptions, calls the public API at α = {ALPHA}, and
measures the error rate that the result's own record names. The settings are the least favourable that we know: no
signal, signals at p ≈ 0, few signals, true nulls inside cells with signal, the dependence at which a rule reaches its
bound, two-sided tests, covariates, blocks, unequal variances, and chains of verbs. "ρ = ±0.7" means that half of the
pairs are negatively correlated.

- A **finite-sample** claim is broken where the rate is more than three standard errors above its level. A close call
  is decided on fresh data, with four times the runs. With {ENOUGH_RUNS:,} runs, a true rate of 1.25 α is found 49
  times in 50.
- An **asymptotic** claim is judged at the size that its setting states, where the rate must also be above
  {ASYMPTOTIC_SLACK} α to break it.
- Heuristics, and settings outside a claim, are measured and not judged. A method that promises nothing is shown with
  its FDR.

The tables give the highest rate among a method's settings, which by chance tends to lie a little above the truth. A
rate in bold is more than three standard errors above its level. A conservative method stays far below α in every
setting, so the audit cannot see a small mistake in it: the tests against each method's definition do that.

| `python -m benchmarks.audit` with | Runs |
|---|---|
| no argument | everything, and writes this page. It fails if a claim is broken or a planted bug is missed. |
| `holm bh` | these methods, and prints each scenario |
| `--module chains --scale 0.1` | one module of `benchmarks/audit/scenarios/`, with a tenth of the runs |
| `--bugs` | the planted bugs of `benchmarks/audit/bugs.py` |"""


def rate_words(trial: Trial) -> str:
    return f"{trial.rate:.3f} ± {trial.standard_error:.3f}"


def verdict(rows: list[Row], hunts: list[Hunt]) -> list[str]:
    sentences = []
    if rows:
        n_broken, clean = sum(row.trial.breaks_claim for row in rows), [row for row in rows if row.scenario.clean]
        n_methods = len({(row.scenario.verb, row.scenario.method) for row in rows})
        sentences += [
            (f"A claim is broken in {n_broken} of the" if n_broken else "No claim is broken in the")
            + f" {sum(row.is_judged for row in rows):,} scenarios that are judged, of {len(rows):,} for {n_methods} "
            "methods.",
            f"pdmt warned in {sum(bool(row.false_alarms) for row in clean)} of the {len(clean):,} scenarios with clean "
            f"data, which hold {sum(row.trial.runs for row in clean):,} studies.",
        ]
    if hunts:
        sentences.append(f"The audit caught {sum(bool(hunt.trial) for hunt in hunts)} of {len(hunts)} planted bugs.")
    return sentences


def _table(headings: str, lines: Iterable[Iterable[str]]) -> str:
    names = headings.split(", ")
    cells = [names, ["---"] * len(names), *([cell.replace("|", r"\|") for cell in line] for line in lines)]
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def _highest(rows: Iterable[Row]) -> str:
    """A line for each method with its options and guarantee, from the setting with the highest rate."""
    groups = defaultdict(list)
    for row in rows:
        groups[row.scenario.method, row.scenario.options, row.trial.error_rate, row.trial.guarantee].append(row)
    lines = []
    for (method, options, *claim), own in sorted(groups.items()):
        top = max(own, key=lambda row: (row.trial.breaks_claim, row.trial.rate / row.scenario.level))
        rate = f"**{rate_words(top.trial)}**" if top.trial.exceeds else rate_words(top.trial)
        rate += f" (level {top.scenario.level:g})" * (top.scenario.level != ALPHA)
        where = [top.scenario.setting, f"{top.trial.runs:,}", str(len(own))]
        lines.append([f"`{method}`", options and f"`{options}`", *claim, rate, *where])
    return _table("Method, Options, Error rate, Guarantee, Highest rate, In the setting, Runs, Settings", lines)


def _bugs(hunts: list[Hunt]) -> list[str]:
    slight = defaultdict(list)
    lines = []
    for hunt in hunts:
        if hunt.trial and hunt.bug.fault == SLIGHT_EXCESS:
            slight[hunt.bug.verb].append(f"`{hunt.bug.method}`")
        else:
            outcome = rate_words(hunt.trial) if hunt.trial else "**missed**"
            lines.append([f"`{hunt.bug.method}`", hunt.bug.fault, outcome, hunt.setting])
    return [
        "## Planted bugs",
        "Each is patched into pdmt at run time, and must break a claim in one of the method's ordinary scenarios.",
        _table("Method, Bug, Rate, Caught in", lines),
        "These methods are also caught when they run at 1.25 times their level:",
        "\n".join(f"- `{verb}`: {', '.join(methods)}" for verb, methods in slight.items()),
    ]


def page(rows: list[Row], hunts: list[Hunt]) -> str:
    first, *others = verdict(rows, hunts)
    beyond = [row for row in rows if row.trial.exceeds and not row.is_judged]
    parts = [
        "# Audit of the guarantees",
        "Every guarantee that pdmt states is put to simulations, in the settings where it is most likely to fail.",
        "\n".join(f"- {sentence}" for sentence in (f"**{first}**", *others)),
        "Heuristics, and methods used outside their assumptions, [can exceed their level](#outside-the-guarantees).",
        _HOW,
    ]
    if broken := [row for row in rows if row.trial.breaks_claim]:
        parts += ["## Broken claims", _highest(broken)]
    if alarms := [
        (f"`{row.scenario.method}`", row.scenario.setting, text) for row in rows for text in row.false_alarms
    ]:
        parts += ["## Warnings on clean data", _table("Method, Setting, Warning", alarms)]
    parts += [
        "## Outside the guarantees",
        "These exceed their level. Each record says that its guarantee is heuristic or none, or names an assumption "
        "or a limit that the setting does not meet.",
        _highest(beyond),
        *_bugs(hunts),
    ]
    listed = {id(row) for row in beyond}
    for verb in sorted({row.scenario.verb for row in rows}):
        own = [row for row in rows if row.scenario.verb == verb and id(row) not in listed]
        parts += [f"## `{verb}`", _highest(own)]
    return "\n\n".join(parts) + "\n"
