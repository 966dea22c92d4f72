"""A page for each method, from its docstring."""

from collections import defaultdict
from functools import cache

from numpydoc.docscrape_sphinx import SphinxDocString

from docs.site.reference import heading
from docs.write_catalogue import VERBS
from pdmt.procedures._engine._catalogue import Method, methods_of
from pdmt.procedures._engine._help import docstring_of, facts_of

_FACTS = {"error_rate": "Error rate", "assumes": "Assumes", "guarantee": "Guarantee", "adjusted": "Adjusted values"}


@cache
def by_name() -> dict[str, list[Method]]:
    """Several verbs may each have a method of one name. They share a page, as in ``pdmt methods NAME``."""
    found = defaultdict(list)
    for verb in VERBS:
        for method in methods_of(verb):
            found[method.name].append(method)
    return dict(sorted(found.items()))


def _section(method: Method) -> str:
    stated = facts_of(method)
    facts = {
        "Verb": f":doc:`/reference/{method.verb}`",
        "Aliases": ", ".join(f"``{alias}``" for alias in method.aliases),
        **{label: stated.get(field) for field, label in _FACTS.items()},
        "Options": stated["options"] and f"``{stated['options']}``",
    }
    fields = "".join(f":{label}: {value}\n" for label, value in facts.items() if value)
    docstring = SphinxDocString(docstring_of(method))
    title = heading(f"{method.verb}: {method.title}", "-")
    return f"{title}{fields}\n{docstring}\n"


def pages() -> dict[str, str]:
    return {
        f"methods/{name}.rst": heading(name) + "\n".join(map(_section, methods)) for name, methods in by_name().items()
    }
