"""What the site adds to the Markdown pages: links from the names of methods and verbs, and tidy examples."""

import re

from docutils import nodes
from sphinx.application import Sphinx

import pdmt
from docs.site.methods import by_name
from docs.site.reference import verbs

# These more often name an argument, a column or a variable, so they are linked only in the catalogue or in a call.
_COMMON_WORDS = {"by", "family", "none", "nu", "beta", "test", "clusters", "pi0", "methods", "regions", "report"}


def _page_for(code: str, page: str) -> str | None:
    """The page of the method that this code names, or else of its verb or function."""
    if "(" in code:
        named = (
            re.findall(r'(?<!=)"(\w+)"', code)
            if re.search(r"\b(adjust|posthoc|combine|intervals|methods)\(", code)
            else []
        )
    else:
        named = [code.strip('"')] if code.strip('"') not in _COMMON_WORDS or page == "docs/catalogue" else []
    if methods := [name for name in named if name in by_name()]:
        return f"methods/{methods[-1]}"
    call = re.fullmatch(r"(?:\.?mt\.|pdmt\.)?(\w+)(\(.*\))?", code)
    if not call or code in _COMMON_WORDS:
        return None
    if call[1] in verbs():
        return f"reference/{call[1]}"
    return f"reference/pdmt.{call[1]}" if call[1] in pdmt.__all__ else None


def link_names(app: Sphinx, doctree: nodes.document, page: str) -> None:
    for literal in list(doctree.findall(nodes.literal)):
        target = _page_for(literal.astext(), page)
        if target not in (None, page) and not isinstance(literal.parent, nodes.reference | nodes.title):
            address = app.builder.get_relative_uri(page, target)
            literal.replace_self(nodes.reference("", "", literal.deepcopy(), internal=True, refuri=address))


def trim_examples(app: Sphinx, doctree: nodes.document) -> None:
    """Drop the blank line that doctest needs before a closing fence."""
    for block in doctree.findall(nodes.literal_block):
        if block.rawsource.startswith(">>>"):
            block.rawsource = block.rawsource.rstrip()
            block[:] = [nodes.Text(block.rawsource)]
