"""``pdmt methods``: the catalogue, or one method of it."""

import argparse
import inspect
import textwrap

import pdmt
from pdmt.procedures._engine._catalogue import Method, find, lookup
from pdmt.procedures._engine._modules import MODULES_OF_VERB

_WIDTH = 100


def show_methods(parsed: argparse.Namespace) -> None:
    if parsed.name is None:
        print("\n\n".join(map(_listed, MODULES_OF_VERB)))
        print("\npdmt methods NAME describes one.")
        return
    found = [method for verb in MODULES_OF_VERB if (method := find(parsed.name, verb))]
    print("\n\n".join(map(_described, found or [lookup(parsed.name)])))


def _listed(verb: str) -> str:
    table = pdmt.methods(verb)[["error_rate", "guarantee", "title"]].reset_index()
    rows = [[name.replace("_", " ") for name in table.columns], *table.astype(str).to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([f"Methods of {verb}", *(f"  {line}" for line in lines)])


def _described(method: Method) -> str:
    facts = {"verb": method.verb, **pdmt.methods(method.verb).loc[method.name].drop("title").to_dict()}
    lines = [f"{method.name}: {method.title}", ""]
    for name, fact in facts.items():
        label = f"  {name.replace('_', ' '):<12}"
        lines += textwrap.wrap(str(fact or ""), _WIDTH, initial_indent=label, subsequent_indent=" " * len(label))
    if docstring := inspect.getdoc(method.function):
        lines += ["", docstring]
    return "\n".join(lines)
