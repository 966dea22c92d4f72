"""Run the benchmarks. With no argument, run them all and write docs/performance.md."""

import argparse
import importlib
import pkgutil
import platform
import re
from importlib.metadata import version
from pathlib import Path
from types import ModuleType

from benchmarks.harness import Measurement, measure
from pdmt._threads import usable_cores

_FOLDER = Path(__file__).parent
_PAGE = _FOLDER.parent / "docs" / "performance.md"
_PACKAGES = ("numpy", "scipy", "pandas", "xarray", "dask", "statsmodels", "nilearn", "mne", "sanssouci", "tfce")
_HEADER = "| Work | pdmt | Memory | 10× size | Beside | Its time | Ratio | Target |\n|---|--:|--:|--:|---|--:|--:|---|"
_INTRODUCTION = """# Performance

pdmt is timed beside the tools that people use today, on two cores.

{summary}

## Method

`pip install ".[bench]" && python -m benchmarks` writes this page. `python -m benchmarks TOPIC` prints one part, and
with `--write` replaces it here.

pdmt is called through the accessor, beside its peer in the same process. A time is the fastest of the runs that fit
in two seconds, and of at least two if one takes under five. Memory is the peak above the input, by `tracemalloc`.
"10× size" is how many times longer pdmt takes on ten times the data. A target in bold is missed.
Timings on this machine vary by a fifth or more from run to run, so a row near its target can fall on either side.

Each part names its machine. The packages were {packages}.
"""
# The summary quotes the first row whose work starts with each of these.
_HEADLINES = ("BH, 1e7 p-values", "t tests, 100 × 20,000, 5%", "Linear calibration, step-down", "TFCE, 235,375 voxels")


def _topics() -> dict[str, ModuleType]:
    names = [module.name for module in pkgutil.iter_modules([str(_FOLDER)]) if module.name != "__main__"]
    modules = {name: importlib.import_module(f"benchmarks.{name}") for name in names}
    return {name: module for name, module in modules.items() if hasattr(module, "cases")}


def _rounded(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}" if number >= 10 else f"{number:.2g}"


def _duration(seconds: float) -> str:
    return f"{_rounded(seconds)} s" if seconds >= 1 else f"{_rounded(seconds * 1e3)} ms"


def _row(found: Measurement) -> str:
    peer_time = ratio = ""
    if found.peer_seconds:
        peer_time = _duration(found.peer_seconds)
        speed = found.peer_seconds / found.seconds
        ratio = f"{_rounded(speed)}× as fast" if speed >= 1 else f"{_rounded(1 / speed)}× as long"
    if found.peer_megabytes:
        peer_time += f", {_rounded(found.peer_megabytes)} MB"
    cells = [
        found.case.work,
        _duration(found.seconds),
        f"{_rounded(found.megabytes)} MB",
        f"{_rounded(found.growth)}×" if found.growth else "",
        found.case.peer_name,
        peer_time,
        ratio,
        ", ".join(words if met else f"**{words}**" for words, met in found.targets()),
    ]
    return f"| {' | '.join(cells)} |"


def _machine() -> str:
    details = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    processor = model[1] if model else platform.machine()
    return f"{usable_cores()} cores of {processor}, {platform.system()}, Python {platform.python_version()}"


def _summary(sections: list[str]) -> str:
    lines = [line for section in sections for line in section.splitlines()]
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines if line.startswith("| ")]
    judged = [row for row in rows if row[-1] and row[0] != "Work"]
    missed = [row for row in judged if "**" in row[-1]]
    leading = filter(None, (next((row for row in rows if row[0].startswith(work)), None) for work in _HEADLINES))
    parts = [f"- {row[0]}: {row[1]}, {row[6]} as {row[4]}." for row in leading]
    verdict = f"Of the {len(judged)} rows that have a target, {len(judged) - len(missed)} meet it."
    parts += ["", verdict + " These do not:\n" * bool(missed)]
    for work, time, _, growth, peer, _, ratio, targets in missed:
        found = [time, f"{ratio} as {peer}" * bool(ratio), f"growth {growth}" * bool(growth)]
        parts.append(f"- {work}: {', '.join(filter(None, found))}. Target: {targets}.")
    return "\n".join(parts)


def _section(topic: ModuleType, text: str) -> str:
    lines = [f"## {topic.TITLE}", "", f"Measured on {_machine()}.", "", _HEADER]
    for case in topic.cases():
        if text in case.work:
            lines.append(_row(measure(case)))
            print(lines[-1], flush=True)
    return "\n".join(lines + (["", topic.NOTE] if hasattr(topic, "NOTE") else []))


def _write(topics: dict[str, ModuleType], fresh: list[str]) -> None:
    """The topics that were not run keep their figures."""
    old = [f"## {part.strip()}" for part in _PAGE.read_text(encoding="utf-8").split("\n## ")[1:]]
    by_heading = {section.partition("\n")[0]: section for section in (*old, *fresh)}
    sections = list(filter(None, (by_heading.get(f"## {topic.TITLE}") for topic in topics.values())))
    packages = ", ".join(f"{name} {version(name)}" for name in _PACKAGES)
    introduction = _INTRODUCTION.format(summary=_summary(sections), packages=packages)
    _PAGE.write_text(introduction + "\n" + "\n\n".join(sections) + "\n", encoding="utf-8")


def main() -> None:
    topics = _topics()
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("topic", nargs="?", choices=topics, help="print this topic only")
    part = parser.add_mutually_exclusive_group()
    part.add_argument("-k", default="", metavar="TEXT", help="print only the rows whose work holds this text")
    part.add_argument("--write", action="store_true", help="replace this topic on the page")
    arguments = parser.parse_args()
    fresh = [_section(topics[name], arguments.k) for name in ([arguments.topic] if arguments.topic else topics)]
    if arguments.write or not (arguments.topic or arguments.k):
        _write(topics, fresh)


if __name__ == "__main__":
    main()
