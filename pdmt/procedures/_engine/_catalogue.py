"""The catalogue: one entry per method, which checks, messages, records, docs and tests all read."""

import importlib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from types import UnionType
from typing import Annotated, Any, Literal, TypeAlias, TypeVar, Union, get_args, get_origin

from pdmt._checks import check_choice, check_flag
from pdmt._messages import listing, unknown_name
from pdmt.procedures._engine._modules import MODULES_OF_VERB

Guarantee: TypeAlias = Literal["finite-sample", "asymptotic", "heuristic", "none"]
Adjusted: TypeAlias = Literal["yes", "this alpha only", "no"]
Options: TypeAlias = Mapping[str, Any]
Function = TypeVar("Function", bound=Callable[..., Any])

ANY_DEPENDENCE = "any dependence"
INDEPENDENCE = "independence"
POSITIVE_DEPENDENCE = "positive dependence (PRDS)"
SIMES_INEQUALITY = "Simes' inequality"
WEAK_DEPENDENCE = "weak dependence"

# Options with these names have a value per test, and are aligned with the p-values.
PER_TEST_OPTIONS = ("weights", "effects", "covariate", "groups")
REQUIRED = inspect.Parameter.empty


@dataclass(frozen=True)
class Claim:
    """What a result promises."""

    error_rate: str
    assumes: str
    guarantee: Guarantee = "finite-sample"


@dataclass(frozen=True, kw_only=True)
class Method:
    """A catalogue entry. The options are the function's keyword-only parameters."""

    name: str
    function: Callable[..., Any]
    title: str
    claim: Claim
    reference: str
    verb: str = "adjust"
    aliases: tuple[str, ...] = ()
    # Whether there are adjusted values, and whether they can be compared with other levels.
    adjusted: Adjusted | Callable[[Options], Adjusted] = "yes"
    # Given the checked options, refuses combinations that make no sense and returns the claim that holds.
    refine: Callable[[Claim, Options], Claim] | None = None
    # Whether the tests left out by n_tests can count as p = 1.
    takes_n_tests: bool | Callable[[Options], bool] = True
    # Such a method refuses n_tests, and text such as ">0.05".
    estimates_from_large_p: bool | Callable[[Options], bool] = False
    learns_weights: bool = False
    # The function is handed blocks of one row.
    one_family_at_a_time: bool = False

    @cached_property
    def parameters(self) -> dict[str, inspect.Parameter]:
        parameters = inspect.signature(self.function).parameters
        return {name: each for name, each in parameters.items() if each.kind is each.KEYWORD_ONLY}

    def checked_options(self, given: Options) -> dict[str, Any]:
        """Every option of the method: the given ones checked, the others at their defaults."""
        for name in given:
            if name not in self.parameters:
                raise self.unknown_option(name)
        options = {}
        for name, parameter in self.parameters.items():
            value = given.get(name, parameter.default)
            if value is REQUIRED or (value is None and parameter.default is REQUIRED):
                raise ValueError(f"Method {self.name!r} needs the option {name}=.{_HOW_TO_GIVE.get(name, '')}")
            options[name] = _check_against(parameter.annotation, name, value)
        return options

    def adjusted_with(self, options: Options) -> Adjusted:
        return self.adjusted(options) if callable(self.adjusted) else self.adjusted

    def suffixes(self, options: Options, adjusted: bool) -> list[str]:
        """Those of the result's columns. A lazy result must know them before anything runs."""
        has_adjusted = adjusted and self.adjusted_with(options) != "no"
        present = {"adj": has_adjusted, "reject": True, "weight": self.learns_weights}
        return [suffix for suffix, is_there in present.items() if is_there]

    def claim_with(self, options: Options) -> Claim:
        return self.claim if self.refine is None else self.refine(self.claim, options)

    def unknown_option(self, name: str) -> ValueError:
        takers = [other.name for other in entries(self.verb) if name in other.parameters]
        if takers:
            return ValueError(
                f"Method {self.name!r} does not take {name}=. Leave it out, or use {listing(takers, 12)}."
            )
        return unknown_name(f"option of {self.name!r}:", name, [*self.parameters, *_VERB_WORDS[self.verb]])


_HOW_TO_GIVE = {
    "null": " Give a joint null from pdmt.nulls, or call this method on a .mt.permutation_test() of the raw data.",
    "groups": " Give a label for each test: a column, an index level, a coordinate or an array.",
}
_VERB_WORDS = {
    "adjust": ("alpha", "by", "dim", "where", "n_tests", "scale", "name", "adjusted", "pool"),
    "combine": ("by", "dim", "where"),
    "pi0": ("by", "dim", "where"),
    "posthoc": ("alpha", "where"),
}


def holds(trait: bool | Callable[[Options], bool], options: Options) -> bool:
    """Evaluate a trait of an entry that may depend on the options."""
    return trait(options) if callable(trait) else trait


def _check_against(annotation: Any, name: str, value: Any) -> Any:
    """Understands bool, Literal[...], Annotated[..., check], and each of them ``| None``."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType) and len(arguments) == 2 and arguments[1] is type(None):
        return None if value is None else _check_against(arguments[0], name, value)
    if annotation is bool:
        return check_flag(name, value)
    if origin is Literal and all(isinstance(choice, str) for choice in arguments):
        return check_choice(name, value, arguments)
    if origin is Annotated and callable(arguments[1]):
        return arguments[1](name, value)
    return value


_BY_SPELLING: dict[tuple[str, str], Method] = {}


def _spelling(name: str) -> str:
    return name.lower().replace("-", "_")


def _add(entry: Method) -> None:
    keys = [(entry.verb, _spelling(name)) for name in (entry.name, *entry.aliases)]
    taken = [key[1] for key in keys if key in _BY_SPELLING]
    if taken:
        raise ValueError(f"The catalogue already has {listing(taken)}. Choose another name.")
    _BY_SPELLING.update(dict.fromkeys(keys, entry))


def add_own(entry: Method) -> None:
    """Enter a user's method, after pdmt's own, so that it cannot take one of their names."""
    _load(entry.verb)
    reserved = [name for name in entry.parameters if name in _VERB_WORDS[entry.verb]]
    if reserved:
        raise ValueError(f"The option {listing(reserved)} is an argument of {entry.verb} itself. Rename it.")
    _add(entry)


def method(name: str, title: str, claim: Claim, reference: str, **traits: Any) -> Callable[[Function], Function]:
    """Decorator that enters a function in the catalogue. ``traits`` are the other fields of `Method`."""

    def enter(function: Function) -> Function:
        _add(Method(name=name, function=function, title=title, claim=claim, reference=reference, **traits))
        return function

    return enter


@cache
def _load(verb: str) -> None:
    for module in MODULES_OF_VERB[verb]:
        importlib.import_module(module)


def entries(verb: str = "adjust") -> list[Method]:
    """The methods of a verb, by name."""
    _load(check_choice("verb", verb, MODULES_OF_VERB))
    found = {entry.name: entry for (its_verb, _), entry in _BY_SPELLING.items() if its_verb == verb}
    return [found[name] for name in sorted(found)]


def find(name: Any, verb: str = "adjust") -> Method | None:
    _load(verb)
    return _BY_SPELLING.get((verb, _spelling(name))) if isinstance(name, str) else None


def lookup(name: Any, verb: str = "adjust") -> Method:
    entry = find(name, verb)
    if entry is None:
        if homes := [f".mt.{other}()" for other in MODULES_OF_VERB if find(name, other)]:
            raise ValueError(f"{name!r} is no method of {verb}, but of {' and '.join(homes)}.")
        known = entries(verb)
        names = [each.name for each in known] + [alias for each in known for alias in each.aliases]
        raise ValueError(f"{unknown_name('method', name, names)} pdmt.methods({verb!r}) lists them all.")
    return entry
