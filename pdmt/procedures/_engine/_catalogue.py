"""The catalogue of methods. Checks, messages, records, docs and tests all learn about a method from here."""

import importlib
import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, Literal, TypeAlias, TypeVar

from pdmt._checks import check_choice
from pdmt._messages import listing, unknown_name, warn
from pdmt.procedures._engine._claims import Claim
from pdmt.procedures._engine._family import ADJUSTED, REJECT, ResultColumn
from pdmt.procedures._engine._modules import MODULES_OF_VERB
from pdmt.procedures._engine._options import Aligned, Options, alignment_of, check_option
from pdmt.procedures._engine._released import RELEASED_NAMES
from pdmt.procedures._engine._wording import Wording

Adjusted: TypeAlias = Literal["yes", "this alpha only", "no"]
Function = TypeVar("Function", bound=Callable[..., Any])

REQUIRED = inspect.Parameter.empty


@dataclass(frozen=True, kw_only=True)
class Method:
    """A method in the catalogue. Its options are the function's keyword-only parameters."""

    name: str
    function: Callable[..., Any]
    title: str
    claim: Claim
    # What goes before the title in a sentence: nothing for "Fisher's combination".
    article: str = "the "
    verb: str = "adjust"
    aliases: tuple[str, ...] = ()
    # Whether there are adjusted values, and whether they can be compared with other levels.
    adjusted: Adjusted | Callable[[Options], Adjusted] = "yes"
    # Given the checked options, refuses combinations that make no sense and returns the claim that holds.
    refine: Callable[[Claim, Options], Claim] | None = None
    # Whether the tests left out by n_tests can count as p = 1.
    takes_n_tests: bool | Callable[[Options], bool] = True
    # Whether it estimates from the large p-values. It then refuses n_tests, and text such as ">0.05".
    estimates_from_large_p: bool | Callable[[Options], bool] = False
    # What it adds to the result beside the adjusted values and the rejections, from ``Decision.columns``.
    columns: tuple[ResultColumn, ...] = ()
    # The function is handed blocks of one row.
    one_family_at_a_time: bool = False
    is_users_own: bool = False
    # The title and the claim, where e-values give the method a stronger guarantee than p-values do.
    on_evalues: tuple[str, Claim] | None = None
    # How a report words its options, estimates and columns.
    wording: Wording = field(default_factory=Wording)

    @property
    def phrase(self) -> str:
        return self.article + self.title

    @cached_property
    def parameters(self) -> dict[str, inspect.Parameter]:
        parameters = inspect.signature(self.function).parameters
        return {name: each for name, each in parameters.items() if each.kind is each.KEYWORD_ONLY}

    @cached_property
    def aligned(self) -> dict[str, Aligned]:
        """The options that have a value per test or per pair of tests."""
        found = {name: alignment_of(parameter.annotation) for name, parameter in self.parameters.items()}
        return {name: kind for name, kind in found.items() if kind is not None}

    def aligned_among(self, options: Options) -> list[str]:
        return [name for name in self.aligned if options[name] is not None]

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
            options[name] = check_option(parameter.annotation, name, value)
        return options

    def adjusted_with(self, options: Options) -> Adjusted:
        return self.adjusted(options) if callable(self.adjusted) else self.adjusted

    def result_columns(self, options: Options, adjusted: bool) -> list[ResultColumn]:
        """The columns that the method will write, which a lazy result must know before anything runs."""
        has_adjusted = adjusted and self.adjusted_with(options) != "no"
        return [*[ADJUSTED] * has_adjusted, REJECT, *self.columns]

    def claim_with(self, options: Options) -> Claim:
        return self.claim if self.refine is None else self.refine(self.claim, options)

    def unknown_option(self, name: str) -> ValueError:
        takers = [other.name for other in methods_of(self.verb) if name in other.parameters]
        # The list is cut short, so the relatives of this method go first.
        takers.sort(key=lambda other: other.partition("_")[0] != self.name.partition("_")[0])
        if takers:
            return ValueError(
                f"Method {self.name!r} does not take {name}=. Leave it out, or use {listing(takers, 12)}."
            )
        return unknown_name(f"option of {self.name!r}:", name, [*self.parameters, *_VERB_WORDS[self.verb]])


_HOW_TO_GIVE = {
    "null": " Give a joint null from pdmt.nulls, or call this method on a .mt.permutation_test() of the raw data.",
    "transitions": " Give what each hypothesis passes on, such as {'H1': {'H2': 1}, 'H2': {'H1': 1}}.",
    "groups": " Give a label for each test: a column, an index level, a coordinate or an array.",
}
_VERB_WORDS = {
    "adjust": ("alpha", "by", "dim", "where", "n_tests", "scale", "name", "adjusted", "pool"),
    "combine": ("by", "dim", "where", "scale"),
    "intervals": ("df", "alpha", "by", "dim", "where", "alternative", "transform", "name"),
    "pi0": ("by", "dim", "where", "scale"),
    "posthoc": ("alpha", "where", "scale"),
}


def holds(trait: bool | Callable[[Options], bool], options: Options) -> bool:
    """Evaluate a trait of a method that may depend on the options."""
    return trait(options) if callable(trait) else trait


_BY_SPELLING: dict[tuple[str, str], Method] = {}


def _spelling(name: str) -> str:
    return name.lower().replace("-", "_")


def _keys(method: Method) -> list[tuple[str, str]]:
    return [(method.verb, _spelling(name)) for name in (method.name, *method.aliases)]


def _refuse_taken(names: list[str]) -> None:
    if names:
        raise ValueError(f"The catalogue already has {listing(names)}. Choose another name.")


def add_own(method: Method) -> None:
    """Enter a user's method. It replaces their own of that name, and hides one that pdmt gained after 0.1.0."""
    _load(method.verb)
    reserved = [name for name in method.parameters if name in _VERB_WORDS[method.verb]]
    if reserved:
        raise ValueError(f"The option {listing(reserved)} is an argument of {method.verb} itself. Rename it.")
    keys = _keys(method)
    replaced = [key for key, each in _BY_SPELLING.items() if each.is_users_own and _keys(each)[0] == keys[0]]
    taken = {key[1]: _BY_SPELLING[key] for key in keys if key in _BY_SPELLING and key not in replaced}
    _refuse_taken([name for name, holder in taken.items() if holder.is_users_own or name in RELEASED_NAMES])
    if taken:
        warn(f"Your method hides pdmt's own {listing(list(taken))}. Give it another name to keep both.")
    for key in replaced:
        del _BY_SPELLING[key]
    _BY_SPELLING.update(dict.fromkeys(keys, method))


def method(name: str, title: str, claim: Claim, *references: str, **traits: Any) -> Callable[[Function], Function]:
    """Decorator that enters a function in the catalogue. ``traits`` are the other fields of `Method`."""

    def enter(function: Function) -> Function:
        entered = Method(name=name, function=function, title=title, claim=claim.citing(*references), **traits)
        _refuse_taken([key[1] for key in _keys(entered) if key in _BY_SPELLING])
        _BY_SPELLING.update(dict.fromkeys(_keys(entered), entered))
        return function

    return enter


@cache
def _load(verb: str) -> None:
    for module in MODULES_OF_VERB[verb]:
        importlib.import_module(module)


def methods_of(verb: str = "adjust") -> list[Method]:
    """The methods of a verb, sorted by name."""
    _load(check_choice("verb", verb, MODULES_OF_VERB))
    found = {method.name: method for key, method in _BY_SPELLING.items() if key == (verb, _spelling(method.name))}
    return [found[name] for name in sorted(found)]


def find(name: Any, verb: str = "adjust") -> Method | None:
    _load(verb)
    if not isinstance(name, str):
        return None
    # As a paper prints it, such as "Holm–Šidák". A user's own method may have that very name, and comes first.
    in_print = _spelling(name).translate(str.maketrans("– šá", "__sa"))
    return _BY_SPELLING.get((verb, _spelling(name))) or _BY_SPELLING.get((verb, in_print))


def lookup(name: Any, verb: str = "adjust") -> Method:
    method = find(name, verb)
    if method is None:
        if homes := [f".mt.{other}()" for other in MODULES_OF_VERB if find(name, other)]:
            raise ValueError(f"{name!r} is no method of {verb}, but of {' and '.join(homes)}.")
        known = methods_of(verb)
        names = [each.name for each in known] + [alias for each in known for alias in each.aliases]
        raise ValueError(f"{unknown_name('method', name, names)} pdmt.methods({verb!r}) lists them all.")
    return method
