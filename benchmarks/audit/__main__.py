"""Run the audit."""

import argparse
import sys

from benchmarks.audit.scenarios import by_module
from benchmarks.audit.trial import measure


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.audit", description=__doc__)
    parser.add_argument("methods", nargs="*", help="run these methods only")
    parser.add_argument("--module", action="append", choices=list(by_module()), help="run these modules only")
    parser.add_argument("--scale", type=float, default=1.0, help="multiply the runs by this")
    given, n_broken = parser.parse_args(), 0
    for module in given.module or by_module():
        for scenario in by_module()[module]:
            if not given.methods or scenario.method in given.methods:
                trial = measure(scenario, given.scale)
                n_broken += trial.breaks_claim
                rate = f"{trial.rate:.3f} ± {trial.standard_error:.3f}{' BROKEN' * trial.breaks_claim}"
                print(f"{scenario.title}: {rate}, {len(trial.warnings)} warnings, {trial.seconds:.1f} s", flush=True)
    sys.exit(n_broken > 0)


if __name__ == "__main__":
    main()
