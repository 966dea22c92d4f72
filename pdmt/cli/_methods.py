"""``pdmt methods``: the catalogue, or one method of it."""

import argparse

import pdmt
from pdmt.procedures._engine._help import describe_named
from pdmt.procedures._engine._modules import MODULES_OF_VERB


def show_methods(parsed: argparse.Namespace) -> None:
    if parsed.name is None:
        print("\n\n".join(map(_listed, MODULES_OF_VERB)))
        print("\npdmt methods NAME describes one.")
    elif parsed.name in MODULES_OF_VERB:
        print(_listed(parsed.name))
    else:
        print(describe_named(parsed.name))


def _listed(verb: str) -> str:
    table = pdmt.methods(verb)[["error_rate", "guarantee", "title"]].reset_index()
    rows = [[name.replace("_", " ") for name in table.columns], *table.astype(str).to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([f"Methods of {verb}", *(f"  {line}" for line in lines)])
