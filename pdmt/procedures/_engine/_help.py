"""The description of a method, as ``pdmt.methods(name)``, the command line and the site show it."""

import inspect
import textwrap

from pdmt._messages import unknown_name
from pdmt.procedures._engine._catalogue import REQUIRED, Method, find, methods_of
from pdmt.procedures._engine._modules import MODULES_OF_VERB

_WIDTH = 120


class Description(str):
    """Text that displays as it prints, with no quotes or escapes."""

    def __repr__(self) -> str:
        return str(self)


def facts_of(method: Method) -> dict[str, str]:
    """What the method promises with its default options: its row of ``pdmt.methods(verb)``."""
    defaults = {name: parameter.default for name, parameter in method.parameters.items()}
    return {
        **method.claim.stated(),
        **({"adjusted": method.adjusted_with(defaults)} if method.verb == "adjust" else {}),
        "options": ", ".join(name if value is REQUIRED else f"{name}={value!r}" for name, value in defaults.items()),
        "aliases": ", ".join(method.aliases),
        "title": method.title,
        "reference": "; ".join(method.claim.references),
    }


def docstring_of(method: Method) -> str:
    """The method's rule, assumptions, options and references, in numpydoc. A user's method may have none."""
    return inspect.getdoc(method.function) or ""


def describe(method: Method) -> str:
    """The method's title, facts and docstring, as plain text."""
    facts = {"verb": method.verb, **facts_of(method)}
    lines = [f"{method.name}: {facts.pop('title')}", ""]
    for name, fact in facts.items():
        label = f"  {name.replace('_', ' '):<12}"
        lines += textwrap.wrap(fact, _WIDTH, initial_indent=label, subsequent_indent=" " * len(label))
    plain = docstring_of(method).replace("``", "`").replace("\\|", "|")
    return "\n".join([*lines, "", plain]).rstrip()


def describe_named(name: str) -> Description:
    """Describe the method of that name or alias, once for each verb that has one."""
    found = [method for verb in MODULES_OF_VERB if (method := find(name, verb))]
    if not found:
        known = [
            each for verb in MODULES_OF_VERB for method in methods_of(verb) for each in (method.name, *method.aliases)
        ]
        raise unknown_name("verb or method", name, dict.fromkeys([*MODULES_OF_VERB, *known]))
    return Description("\n\n\n".join(map(describe, found)))
