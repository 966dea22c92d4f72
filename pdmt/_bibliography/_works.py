"""Looking up a reference, and writing it in a sentence or in a reference list."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

from pdmt._words import in_words, printable


@dataclass(frozen=True, kw_only=True)
class Work:
    # Each as "Holm, S.".
    authors: list[str]
    year: int
    # Tells apart the keys of two works with the same authors and year.
    letter: str = ""
    title: str
    kind: Literal["article", "book", "incollection", "phdthesis", "misc"] = "article"
    # The journal, book, publisher or university.
    venue: str
    volume: str = ""
    pages: str = ""
    doi: str = ""

    @property
    def surnames(self) -> list[str]:
        return [author.partition(",")[0] for author in self.authors]

    @property
    def names(self) -> str:
        """The authors as a sentence names them."""
        return in_words(self.surnames) if len(self.authors) <= 3 else f"{self.surnames[0]} et al."

    @property
    def keys(self) -> list[str]:
        """The keys that cite this work: with every author's name and, from three authors on, with "et al."."""
        spellings = [in_words(self.surnames), *[f"{self.surnames[0]} et al."] * (len(self.authors) >= 3)]
        return [f"{names} ({self.year}{self.letter})" for names in spellings]

    @property
    def in_full(self) -> str:
        prefix = {"incollection": "In ", "phdthesis": "PhD thesis, "}.get(self.kind, "")
        place = ", ".join(filter(None, [prefix + self.venue, self.volume, self.pages.replace("-", "–")]))
        parts = [f"{in_words(self.authors)} ({self.year})", self.title, place]
        return ". ".join(filter(None, parts)) + "." + (f" https://doi.org/{self.doi}" if self.doi else "")


@cache
def works() -> dict[str, Work]:
    entries = tomllib.loads(Path(__file__).with_name("works.toml").read_text(encoding="utf-8"))
    return {key: Work(**fields) for key, fields in entries.items()}


@cache
def _by_every_key() -> dict[str, Work]:
    return {key: work for work in works().values() for key in work.keys} | works()


def find_work(reference: str) -> Work | None:
    """The work that a key cites. None for the free text that a user registered with a method."""
    return _by_every_key().get(reference)


def citations(references: Iterable[str]) -> list[str]:
    """Each reference as it stands inside brackets: "Holm, 1979"."""
    return list(dict.fromkeys(map(_citation, references)))


def _citation(reference: str) -> str:
    if work := find_work(reference):
        return f"{work.names}, {work.year}"
    return re.sub(r",? \((\d{4}[a-z]?)\)$", r", \1", printable(reference))


def without_accents(text: str) -> str:
    return "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))


def reference_list(references: Iterable[str]) -> list[str]:
    """Each work once and in full, in alphabetical order."""
    written = {work.in_full if (work := find_work(each)) else printable(each) for each in references}
    return sorted(written, key=lambda text: (without_accents(text).casefold(), text))
