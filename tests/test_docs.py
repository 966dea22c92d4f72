"""The manual: its catalogue is current, its links lead somewhere, and its examples are ones that run."""

import re
from urllib.parse import unquote

import nbformat
import pytest

from docs import write_catalogue
from pdmt.procedures._engine._modules import MODULES_OF_VERB
from tests.support.shared import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), ROOT / "notebooks" / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\(([^)\s]+)[^)]*\)")


def prose_of(path):
    if path.suffix == ".ipynb":
        return "\n".join(cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "markdown")
    return FENCED.sub("", path.read_text(encoding="utf-8"))


def anchors_of(path):
    """The headings, as GitHub spells them in a link."""
    headings = re.findall(r"^#+ (.*)", prose_of(path), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(path):
    broken = []
    for link in LINK.findall(re.sub(r"`[^`\n]*`", "", prose_of(path))):
        if re.match(r"\w+:", link):
            continue
        file, _, anchor = unquote(link).partition("#")
        target = path.parent / file if file else path
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors_of(target)):
            broken.append(link)
    return broken


def blocks_that_do_not_run(path):
    """doctest reads code after a prompt only, and takes what follows as output up to the next blank line."""
    blocks = [code for language, code in FENCED.findall(path.read_text(encoding="utf-8")) if language.startswith("py")]
    return [
        code
        for code in blocks
        if not all(part.lstrip().startswith(">>> ") for part in re.split(r"\n\s*\n", code.strip()))
    ]


def test_the_catalogue_is_current():
    assert set(write_catalogue.VERBS) == set(MODULES_OF_VERB)
    page = write_catalogue.PAGE.read_text(encoding="utf-8")
    assert page == write_catalogue.render(), "Run python -m docs.write_catalogue."


@pytest.mark.parametrize("path", PAGES + NOTEBOOKS, ids=lambda path: path.name)
def test_relative_links_resolve(path):
    assert not broken_links(path)


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_python_blocks_are_doctests(path):
    assert not blocks_that_do_not_run(path)


def test_the_checks_find_faults(tmp_path):
    page = tmp_path / "page.md"
    good = "# The `by` word\n[a](page.md#the-by-word) [b](https://example.org) `f[0](x)`\n```python\n>>> 1\n1\n\n```\n"
    bad = "[c](gone.md) ![d](#gone)\n```python\nx = 1\n```\n```python\n>>> 1\n1\n\nx = 2\n```\n"
    page.write_text(good + bad, encoding="utf-8")
    assert broken_links(page) == ["gone.md", "#gone"]
    assert blocks_that_do_not_run(page) == ["x = 1\n", ">>> 1\n1\n\nx = 2\n"]
