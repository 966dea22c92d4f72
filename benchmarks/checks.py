"""What the checks for suspect input cost."""

from collections.abc import Iterator
from functools import partial

from benchmarks.harness import Case
from benchmarks.inputs import pvalue_table

TITLE = "Checks of the input"


def cases() -> Iterator[Case]:
    few, many = pvalue_table(20), pvalue_table(1e7)
    calls = {
        "BH, 20 p-values": (partial(few.mt.adjust, "p", "bh"), 1.2),
        "BH, 1e7": (partial(many.mt.adjust, "p", "bh"), 1.1),
        "BH, 1e7, `adjusted=False`": (partial(many.mt.adjust, "p", "bh", adjusted=False), 1.1),
    }
    for work, (call, within) in calls.items():
        yield Case(work, call, 'with `scale="p"`, which skips them', partial(call, scale="p"), within_times=within)
