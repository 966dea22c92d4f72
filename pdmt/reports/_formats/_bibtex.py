"""References as BibTeX entries."""

import re

from pdmt._bibliography._works import Work, find_work, without_accents
from pdmt._words import printable
from pdmt.reports._formats._latex_text import latex_text

_VENUE_FIELDS = {
    "article": "journal",
    "book": "publisher",
    "incollection": "booktitle",
    "phdthesis": "school",
    "misc": "howpublished",
}


def bibtex(references: list[str]) -> str:
    """The references as BibTeX. A key depends on its work alone, so the files of several reports can be joined."""
    entries: dict[str, tuple[Work | None, dict[str, str]]] = {}
    for reference in references:
        work = find_work(reference)
        key = _key(reference if work is None else f"{' '.join(work.surnames[:2])} {work.year}{work.letter}")
        fields = {"note": latex_text(printable(reference))} if work is None else _fields(work)
        while entries.get(key, (work, fields)) != (work, fields):  # Two free texts with the same first words.
            key += "x"
        entries[key] = (work, fields)
    return "\n".join(
        _entry("misc" if work is None else work.kind, key, fields) for key, (work, fields) in sorted(entries.items())
    )


def _key(text: str) -> str:
    return "".join(re.findall("[a-z0-9]+", without_accents(text).lower())[:8]) or "reference"


def _fields(work: Work) -> dict[str, str]:
    # BibTeX sorts and abbreviates an accented letter rightly only inside braces.
    names = ["".join(each if each.isascii() else f"{{{latex_text(each)}}}" for each in name) for name in work.authors]
    return {
        "author": " and ".join(names),
        # The inner braces keep the capitals of proper names.
        "title": f"{{{latex_text(work.title)}}}",
        _VENUE_FIELDS[work.kind]: latex_text(work.venue),
        "year": str(work.year),
        "volume": work.volume,
        "pages": work.pages.replace("-", "--"),
        "doi": work.doi,
    }


def _entry(kind: str, key: str, fields: dict[str, str]) -> str:
    lines = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items() if value)
    return f"@{kind}{{{key},\n{lines}}}\n"
