"""What the user's columns seem to hold, which decides those that a printed table keeps."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from pdmt._types import Floats
from pdmt._words import printable
from pdmt.reports._tables._numbers import numbers_in

_ROOM = 5
_MOST_IDENTIFIERS = 5
_MOST_ESTIMATES = 9

# Each is matched against the name in lower case, with its words joined by spaces.
_IDENTIFIER = re.compile(
    r"(.* )?(id|name|symbol|label)|rsid|snp|marker|gene|probe|variant|chr(om(osome)?)?|(gen)?pos(ition)?|bp"
    r"|base pair location|(.* )?allele ?[012]?|a[012]|ref|alt|n?ea"
)
# They vary little, but a position means nothing without its chromosome, nor an effect without its allele.
_ESSENTIAL = re.compile(r"chr(om(osome)?)?|a1|ea|effect allele")
_ESTIMATE = re.compile(
    r"(.* )?(estimate|effect( size)?|beta|coef(ficient)?|slope|trend|diff(erence)?|ratio)|b|r|rho|or|hr|rr|smd"
    r"|(avg )?(log ?2? ?)?(fc|fold ?change)|log ?(or|hr|odds)|exp coef"
)
_BESIDE_ESTIMATE = re.compile(
    r"n|(.* )?(a1)?freq(uency)?|[em]af|(mean|median) .+|(.* )?se|lfcse|sebeta|(std|standard) ?err(or)?"
)
_STATISTIC = re.compile(r"base ?mean|ave ?expr|log ?cpm|mean|stat(istic)?|[tzf]( (stat(istic)?|value|score))?")
_LOW = re.compile(r"(.* )?(lo|low|lower|lwr|lcl|lci|ll|l9\d|0 025|2 5|ci l)( .*)?")
_HIGH = re.compile(r"(.* )?(hi|high|upper|upr|ucl|uci|ul|u9\d|0 975|97 5|ci [ru])( .*)?")
_PVALUE = re.compile(r"(adj(usted)? )?[pq] ?(val(ue)?)? ?(adj(usted)?|unc)?|fdr")
# The steps from an estimate to its interval and its p-value.
_WORKINGS = ("se", "df", "statistic")


def _words(name: Hashable) -> str:
    return " ".join(re.findall("[a-z0-9]+", printable(name).lower()))


def names_tests(name: Hashable) -> bool:
    return _IDENTIFIER.fullmatch(_words(name)) is not None


def names_measurement(name: Hashable) -> bool:
    return any(pattern.fullmatch(_words(name)) for pattern in (_ESTIMATE, _BESIDE_ESTIMATE, _STATISTIC))


def holds_pvalues(name: Hashable, numbers: Floats | None) -> bool:
    is_named_so = _PVALUE.fullmatch(_words(name)) is not None and _words(name) != "q"
    return is_named_so and numbers is not None and not ((numbers < 0) | (numbers > 1)).any()


def find_intervals(numbers: Mapping[Hashable, Floats]) -> list[tuple[Hashable, Hashable, Hashable]]:
    """Each estimate with its limits: it lies between them, and is named as an estimate or stands just before them."""
    names = list(numbers)
    lows, highs = ([name for name in names if pattern.fullmatch(_words(name))] for pattern in (_LOW, _HIGH))
    found, free = [], [name for name in names if name not in (*lows, *highs)]
    for low, high in zip(lows, highs, strict=False):
        before = [name for name in names[: names.index(low)][-1:] if name in free]
        for name in [*(each for each in free if _ESTIMATE.fullmatch(_words(each))), *before]:
            if not ((numbers[name] < numbers[low]) | (numbers[name] > numbers[high])).any():
                found.append((name, low, high))
                free.remove(name)
                break
    return found


def choose_columns(
    values: Mapping[Hashable, Any], roles: Mapping[Hashable, Hashable], has_intervals: bool
) -> tuple[list[Hashable], list[Hashable]]:
    """Given each column at the listed rows, those to print, identifiers first, and those left out for room.

    ``roles`` has each name without its contrast, as "logFC" is for "logFC_gut".
    """
    names = [name for name in values if not (has_intervals and name in _WORKINGS)]
    if len(names) <= _ROOM:
        return names, []
    numbers = {name: found for name in names if (found := numbers_in(values[name])) is not None}
    variety = {name: _n_distinct(values[name]) for name in names}
    texts = [name for name in names if name not in numbers and variety[name] > (len(values[name]) > 1)]
    # The most telling first, in case there are many.
    identifiers = sorted(
        (name for name in names if name in texts or (variety[name] and names_tests(name))),
        key=lambda name: (
            not _ESSENTIAL.fullmatch(_words(name)),
            not names_tests(name) and variety[name] < len(values[name]),
            -variety[name],
        ),
    )[:_MOST_IDENTIFIERS]
    in_intervals = [name for interval in find_intervals(numbers) for name in interval]
    estimates = [
        name for each in (_ESTIMATE, _BESIDE_ESTIMATE) for name in numbers if each.fullmatch(_words(roles[name]))
    ]
    kept = {*identifiers, *list(dict.fromkeys([*in_intervals, *estimates]))[:_MOST_ESTIMATES]}
    rest = sorted((name for name in names if name not in kept), key=lambda name: variety[name] <= 1)
    kept |= set(rest[: max(0, _ROOM - len(kept))])
    shown = sorted((name for name in names if name in kept), key=lambda name: name not in identifiers)
    is_implied = {"estimate", "se"} <= kept
    return shown, [name for name in names if name not in kept and not (is_implied and name in _WORKINGS)]


def _n_distinct(values: Any) -> int:
    return len({str(value) for value in np.asarray(values, object)} - {"nan", "None", "<NA>", "NaT"})
