"""The shape of a table's data, against which a row is judged to be a header, a title or data."""

from collections.abc import Sequence

from pdmt.files._rows import Row, has_number, usual_width
from pdmt.files._spelling import is_missing, is_numeric, is_word


class Shape:
    """What the rows of data look like, judged from the later rows of the sample."""

    def __init__(self, rows: Sequence[Row]) -> None:
        plain = [row.cells for row in rows if not row.is_comment] or [row.cells for row in rows]
        self.width = usual_width(plain)
        alike = [cells for cells in plain if len(cells) == self.width]
        data = [cells for cells in alike if has_number(cells)] or alike
        columns = list(zip(*data[len(data) // 4 :], strict=True))
        self.used = [place for place, cells in enumerate(columns) if any(cells)]
        self.numeric = [place for place in self.used if _is_mostly_numeric(columns[place])]

    def numbers_and_words(self, row: Row) -> tuple[int, int]:
        """How many numbers, and how many words, a row has in the columns that hold numbers."""
        cells = [row.cells[place] for place in self.numeric if place < len(row.cells)]
        return sum(map(is_numeric, cells)), sum(map(is_word, cells))

    def coverage(self, row: Row) -> int:
        """How many columns a row would name. The first often has no name."""
        cells = self.aligned(row).cells
        return sum(bool(cells[place]) for place in self.used if place < len(cells) and (place or len(self.used) == 1))

    def is_well_covered(self, row: Row) -> bool:
        return 2 * self.coverage(row) >= max(len(self.used) - 1, 1)

    def is_whole(self, row: Row) -> bool:
        return len(row.cells) == self.width and self.is_well_covered(row)

    def has_only_words(self, row: Row) -> bool:
        return len(row.cells) == self.width > 1 and all(map(is_word, row.cells))

    def aligned(self, row: Row) -> Row:
        """The row as a header would most often be: with the first name that R leaves out."""
        cells = self.as_names(row)
        is_short = len(cells) == self.width - 1 and self.width - 1 in self.used
        return row._replace(cells=["", *cells] if is_short else cells)

    def as_names(self, row: Row) -> list[str]:
        """The cells, without the "#" of a comment."""
        cells = list(row.cells)
        if row.is_comment and cells[0] != "#":
            cells[0] = cells[0].lstrip("# ")
        elif row.is_comment and len(cells) > self.width:
            del cells[0]
        return cells


def _is_mostly_numeric(cells: Sequence[str]) -> bool:
    n_numbers = sum(map(is_numeric, cells))
    return n_numbers > 0 and 2 * n_numbers >= sum(not is_missing(cell) for cell in cells)
