"""The origin of the p-values of ``fisher_exact`` and ``binom_test``, for new results and for stored ones."""

from collections.abc import Mapping
from typing import Any

from pdmt._checks import is_number
from pdmt.labelled._record._origins import Origin

_TESTS = {"fisher_exact": "Fisher's exact test", "binom_test": "the exact binomial test"}
QUANTITIES = {"standard": "the p-values", "randomized": "randomised p-values", "mid": "mid p-values"}


def exact_test_origin(verb: str, options: Mapping[str, Any], columns: list[Any]) -> Origin:
    """The origin of an exact test. ``options`` are its recorded arguments, and ``columns`` those that name data."""
    details = ["twice the smaller tail"] * (options.get("two_sided") == "doubled")
    if "p" in options:
        is_common = is_number(options["p"]) and options["p"] not in columns
        details.append(f"null probability {format(options['p'], '.10g') if is_common else 'given for each test'}")
    if options.get("rng") is not None:
        details.append(f"random seed {options['rng']}")
    return Origin(
        _TESTS[verb],
        ("independent observations",),
        # A mid p-value can be at most t with a chance above t.
        "none" if options["variant"] == "mid" else "finite-sample",
        quantity=QUANTITIES[options["variant"]],
        alternative=options["alternative"],
        details=tuple(details),
        is_discrete=options["variant"] != "randomized",
    )
