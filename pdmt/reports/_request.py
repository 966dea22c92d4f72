"""What the user asked of a report."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

StyleName: TypeAlias = Literal["default", "apa", "ama"]


@dataclass(frozen=True)
class Style:
    """How numbers are printed and columns are headed."""

    name: StyleName = "default"
    # Significant digits, if the user chose them.
    digits: int | None = None

    @property
    def is_journal(self) -> bool:
        return self.name != "default"

    @property
    def p(self) -> str:
        return "P value" if self.name == "ama" else "p"

    @property
    def decision(self) -> str:
        return "Significant" if self.is_journal else "Discovery"

    def inequality(self, sign: str, number: str) -> str:
        return f"{sign}{number}" if self.name == "ama" else f"{sign} {number}"

    def interval(self, low: str, high: str) -> str:
        return f"[{low}, {high}]" if self.name == "apa" else f"({low} to {high})"


DEFAULT_STYLE = Style()


class DefaultRows(int):
    """The default of ``max_rows``, which shortens printed tables and not a workbook."""


class DefaultSort(str):
    """The default of ``sort``, which leaves the rows of a method that tests in order as they are."""


@dataclass(frozen=True, kw_only=True)
class Request:
    names: list[str] | None = None
    columns: list[Hashable] | None = None
    max_rows: int | None = None
    caption: str | None = None
    labels: Mapping[Hashable, str] = field(default_factory=dict)
    sort: Literal["p"] | None = "p"
    style: Style = DEFAULT_STYLE
    # A workbook is also read by programs: it holds every column, and no two numbers share a cell.
    is_workbook: bool = False
