"""Write docs/catalogue.md from ``pdmt.methods``. Run ``python -m docs.write_catalogue`` in the repository's root."""

from pathlib import Path

import pandas as pd

import pdmt

PAGE = Path(__file__).with_name("catalogue.md")
VERBS = ("adjust", "posthoc", "intervals", "combine", "pi0")
HEADINGS = {"assumes": "Assumes", "guarantee": "Guarantee", "adjusted": "`_adj`"}
INTRODUCTION = """\
# Catalogue of methods

For a method's rule, assumptions, options and references, call `pdmt.methods("holm")` or run `pdmt methods holm`.
On the site, each name is a link to that text. `pdmt.methods(verb)` gives the tables below as a DataFrame, and
`python -m docs.write_catalogue` writes this page from it.

A row states what the method promises **with its default options**. Other options can change that, and the
[record](record.md) of a result states what holds for its call. An option shown without a value is required.
Aliases are in brackets. [Terms](terms.md) defines the words, and [choosing](choosing.md) says which method to take.
"""


def _row(cells: list[str]) -> str:
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def _code(listed: str) -> str:
    return ", ".join(f"`{item}`" for item in listed.split(", ") if item)


def _table(methods: pd.DataFrame) -> str:
    facts = [column for column in HEADINGS if column in methods]
    headings = ["Method", "Name and source", *(HEADINGS[fact] for fact in facts), "Options"]
    lines = [_row(headings), "|---" * len(headings) + "|"]
    for name, method in methods.iterrows():
        aliases = f" ({_code(method['aliases'])})" if method["aliases"] else ""
        source = "; ".join(filter(None, [method["title"], method["reference"]]))
        lines.append(_row([f"`{name}`{aliases}", source, *method[facts], _code(method["options"])]))
    return "\n".join(lines) + "\n"


def render() -> str:
    """The page: a section for each verb, and in it a table for each error rate."""
    parts = [INTRODUCTION]
    for verb in VERBS:
        parts.append(f"## `{verb}`\n")
        by_rate = pdmt.methods(verb).groupby("error_rate")
        for rate, methods in sorted(by_rate, key=lambda group: group[0] == "none"):
            parts += [f"Error rate: **{rate}**\n", _table(methods)]
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8", newline="\n")
