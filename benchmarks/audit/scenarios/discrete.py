"""Methods that use the null distribution of each discrete test."""

from collections.abc import Iterator

from benchmarks.audit.standard import adjusting
from benchmarks.audit.trial import Scenario
from benchmarks.audit.worlds import FEW, HALF_AT_ZERO, NO_SIGNAL, binomials, tables


def scenarios() -> Iterator[Scenario]:
    counts = [binomials(NO_SIGNAL), binomials(HALF_AT_ZERO), tables(FEW)]
    methods = "hsd hsu ahsd ahsu hbr rbh dbl heyse hsu_plugin hlr hgr hpb"
    yield from adjusting(methods, [*counts, tables(NO_SIGNAL, "mid")])
    yield from adjusting("tarone_bh", [*counts, binomials(NO_SIGNAL, 0.5)])
    yield from adjusting("dby tarone tarone_by", [*counts, binomials(NO_SIGNAL, 0.5), binomials(NO_SIGNAL, -0.7)])
