"""The reference: every verb, class, function and command, found by asking pdmt what it has."""

import argparse
import inspect
import textwrap
from collections import defaultdict
from collections.abc import Callable
from functools import cache

from numpydoc.docscrape_sphinx import SphinxDocString
from sphinx.util.inspect import stringify_signature

import pdmt
from pdmt.accessors._accessor import EVERY
from pdmt.accessors._plot import Plots
from pdmt.cli._parser import make_parser

_LIBRARY = {"DataFrame": "pandas", "Series": "pandas", "Dataset": "xarray", "DataArray": "xarray"}
_INTRODUCTION = """\
A verb is what follows ``.mt.`` on a pandas or xarray object. The methods that the verbs run are in the
:doc:`catalogue </docs/catalogue>`. Whatever is not listed here is private, and may change.

"""


def heading(text: str, rule: str = "=") -> str:
    return f"{text}\n{rule * len(text)}\n\n"


def _summary(documented: object) -> str:
    return " ".join((inspect.getdoc(documented) or "").partition("\n\n")[0].split())


@cache
def verbs() -> dict[str, dict[Callable, list[str]]]:
    """The functions behind each verb, and the containers on which each is offered."""
    found = defaultdict(lambda: defaultdict(list))
    for accessor in EVERY:
        for name, member in vars(accessor).items():
            if inspect.isfunction(member) and not name.startswith("_"):
                found[name][member.__wrapped__].append(accessor.__name__.removesuffix("Accessor"))
    return dict(sorted(found.items()))


def _verb_page(name: str, functions: dict[Callable, list[str]]) -> str:
    text = heading(f"mt.{name}")
    for function, containers in functions.items():
        offered = f"On {', '.join(containers)}"
        text += heading(offered, "-") if len(functions) > 1 else f"{offered}. "
        if "p" in list(inspect.signature(function).parameters)[:2] and "Series" in containers:
            text += "A Series or DataArray holds the p-values itself, so leave out ``p``."
        text += f"\n\n.. currentmodule:: {_LIBRARY[containers[0]]}\n\n"
        text += f".. autoaccessormethod:: {containers[0]}.mt.{name}\n\n"
    return text


def _plot_page() -> str:
    """autodoc cannot look through the property ``plot``."""
    text = f"{heading('mt.plot')}{SphinxDocString(inspect.getdoc(Plots))}\n\n"
    for name, plot in vars(Plots).items():
        if not name.startswith("_"):
            signature = stringify_signature(inspect.signature(getattr(Plots(None), name)), show_annotation=False)
            docstring = textwrap.indent(str(SphinxDocString(inspect.getdoc(plot))), "   ")
            text += f".. py:method:: mt.plot.{name}{signature}\n\n{docstring}\n\n"
    return text


def _entry(path: str, member: object) -> str:
    if inspect.ismodule(member):
        entries = (_entry(f"{path}.{name}", getattr(member, name)) for name in member.__all__)
        return f"{inspect.getdoc(member)}\n\n{''.join(entries)}"
    if inspect.isclass(member):
        inherited = "BaseException, tuple" if issubclass(member, Warning | tuple) else "object"
        # The classes at the top level are made by verbs, so their constructors are private.
        signature = "()" if path.count(".") == 1 else ""
        return f".. autoclass:: {path}{signature}\n   :members:\n   :inherited-members: {inherited}\n\n"
    return f".. autofunction:: {path}\n\n"


def _commands_page() -> str:
    parser = make_parser()
    (commands,) = (action.choices for action in parser._actions if isinstance(action, argparse._SubParsersAction))
    text = (
        heading("Commands") + "The :doc:`guide </docs/command-line>` has examples. This is what ``--help`` prints.\n\n"
    )
    for each in commands.values():
        text += f"{heading(each.prog, '-')}.. code-block:: text\n\n{textwrap.indent(each.format_help(), '   ')}\n"
    return text


def _listing(caption: str, summaries: dict[str, str]) -> str:
    rows = "".join(f"   * - :doc:`{page}`\n     - {summary}\n" for page, summary in summaries.items())
    tree = "".join(f"   {page}\n" for page in summaries)
    table = f".. list-table::\n   :widths: 25 75\n\n{rows}\n"
    return f"{heading(caption, '-')}{table}.. toctree::\n   :hidden:\n   :caption: {caption}\n\n{tree}\n"


def pages() -> dict[str, str]:
    public = {name: getattr(pdmt, name) for name in pdmt.__all__ if not name.startswith("_")}
    texts = {name: _verb_page(name, functions) for name, functions in verbs().items()}
    texts |= {f"pdmt.{name}": heading(name) + _entry(f"pdmt.{name}", member) for name, member in public.items()}
    texts |= {"plot": _plot_page(), "commands": _commands_page()}

    summaries = {name: _summary(next(iter(functions))) for name, functions in verbs().items()}
    sections = {"Verbs": summaries | {"plot": _summary(Plots)}}
    kinds = {"Functions": inspect.isfunction, "Classes": inspect.isclass, "Modules": inspect.ismodule}
    for caption, is_kind in kinds.items():
        sections[caption] = {f"pdmt.{name}": _summary(member) for name, member in public.items() if is_kind(member)}
    sections["Command line"] = {"commands": "Every flag of the command ``pdmt``."}
    texts["index"] = heading("Reference") + _INTRODUCTION + "".join(_listing(*each) for each in sections.items())
    return {f"reference/{name}.rst": text for name, text in texts.items()}
