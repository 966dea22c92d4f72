"""Run the audit. With no argument, run all the scenarios and planted bugs, and write docs/audit.md."""

import argparse
import sys
import time
from collections.abc import Iterator
from functools import partial
from multiprocessing import Pool
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.audit.bugs import BUGS, catch
from benchmarks.audit.page import Hunt, Row, page, rate_words, verdict
from benchmarks.audit.scenarios import by_module
from benchmarks.audit.trial import Trial, measure

_PAGE = Path(__file__).parents[2] / "docs" / "audit.md"


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.audit", description=__doc__)
    parser.add_argument("methods", nargs="*", help="run these methods only")
    parser.add_argument("--module", action="append", choices=list(by_module()), help="run these modules only")
    parser.add_argument("--scale", type=float, default=1.0, help="multiply the runs by this")
    parser.add_argument("--bugs", action="store_true", help="run the planted bugs, and not the scenarios")
    given = parser.parse_args()
    if unknown := set(given.methods) - {each.method for module in by_module().values() for each in module}:
        parser.error(f"no scenario for {', '.join(sorted(unknown))}")
    if not given.scale > 0:
        parser.error("--scale must be above 0")
    return given


def _is_wanted(given: argparse.Namespace, module: str, method: str) -> bool:
    return (not given.module or module in given.module) and (not given.methods or method in given.methods)


# Scenarios and bugs hold closures, so the workers are told their places.
def _measure(scale: float, place: tuple[str, int]) -> Trial:
    with threadpool_limits(1):
        return measure(by_module()[place[0]][place[1]], scale)


def _hunt(scale: float, number: int) -> tuple[str, Trial | None, float]:
    start = time.process_time()
    with threadpool_limits(1):
        caught = catch(BUGS[number], scale)
    setting, trial = (caught[0].setting, caught[1]) if caught else ("", None)
    return setting, trial, time.process_time() - start


def _rows(given: argparse.Namespace) -> Iterator[Row]:
    places = [
        (module, number)
        for module, scenarios in by_module().items()
        for number, scenario in enumerate(scenarios)
        if _is_wanted(given, module, scenario.method)
    ]
    with Pool() as pool:
        for (module, number), trial in zip(places, pool.imap(partial(_measure, given.scale), places), strict=True):
            row = Row(module, by_module()[module][number], trial)
            notes = [rate_words(trial), trial.guarantee, *["BROKEN"] * trial.breaks_claim, f"{trial.seconds:.1f} s"]
            notes[2:2] = [] if trial.power is None else [f"power {trial.power:.2f}"]
            print(f"{row.scenario.title}: {', '.join(notes)}", flush=True)
            for text in row.false_alarms:
                print(f"    FALSE ALARM: {text}")
            yield row


def _hunts(given: argparse.Namespace) -> Iterator[Hunt]:
    numbers = [number for number, bug in enumerate(BUGS) if _is_wanted(given, bug.module, bug.method)]
    # A process for each, so that no bug lives on in a cache.
    with Pool(maxtasksperchild=1) as pool:
        for number, found in zip(numbers, pool.imap(partial(_hunt, given.scale), numbers), strict=True):
            hunt = Hunt(BUGS[number], *found)
            outcome = f"caught at {rate_words(hunt.trial)} in {hunt.setting}" if hunt.trial else "MISSED"
            print(f"{hunt.bug.verb} {hunt.bug.method} {hunt.bug.fault}: {outcome}, {hunt.seconds:.1f} s", flush=True)
            yield hunt


def main() -> None:
    given, start = _arguments(), time.perf_counter()
    is_whole = not (given.methods or given.module or given.bugs) and given.scale == 1
    rows = [] if given.bugs else list(_rows(given))
    hunts = list(_hunts(given)) if given.bugs or is_whole else []
    if not rows and not hunts:
        sys.exit("Nothing matches those methods and modules.")
    print()
    for module in dict.fromkeys(row.module for row in rows):
        print(f"{module}: {sum(row.trial.seconds for row in rows if row.module == module):.0f} CPU seconds")
    if hunts:
        print(f"planted bugs: {sum(hunt.seconds for hunt in hunts):.0f} CPU seconds")
    print(f"In all, {time.perf_counter() - start:.0f} seconds.", *verdict(rows, hunts), sep="\n")
    if is_whole:
        _PAGE.write_text(page(rows, hunts), encoding="utf-8")
    sys.exit(any(row.trial.breaks_claim for row in rows) or any(hunt.trial is None for hunt in hunts))


if __name__ == "__main__":
    main()
