"""How files spell numbers and missing values, and which decimal mark a file uses."""

import re
from collections.abc import Iterable, Sequence

from pdmt._messages import quote, warn
from pdmt.labelled._inputs._text import Reading, read_cells

# In a column of numbers only. "None" is not here: beside 10 and 20, it is a dose.
MISSING = ("", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "-nan", "null", "#null!", "-", "--", ".", "—")
_SPACES = " '’\u00a0\u202f\u2009"
# What stands between thousands, by decimal mark.
GROUPING = {".": f"[,{_SPACES}]", ",": f"[.{_SPACES}]"}
# pyarrow runs these patterns too, so they use only the syntax of RE2.
NUMBER = {
    mark: rf"[+-]?(?:(?:[1-9][0-9]{{0,2}}(?:{between}[0-9]{{3}})+|[0-9]+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
    r"(?:[eE][+-]?[0-9]+)?|[+-]?(?:[Ii]nf(?:inity)?|INF)"
    for mark, between in GROUPING.items()
}
TO_ASCII = str.maketrans("−–０１２３４５６７８９．，－＋", "--0123456789.,-+")
_WITH_POINT, _WITH_COMMA = re.compile(NUMBER["."]), re.compile(NUMBER[","])
# A quick screen, so that most words never reach the full reader of numbers.
_MAY_BE_NUMERIC = re.compile(r"n\.?s\.?$|(?:p[-_ ]?(?:val(?:ue)?)?)?\W*\d", re.IGNORECASE)
_LONGEST = 400


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_numeric(cell: str) -> bool:
    """Whether a cell is a number, or says something of one, as "<0.001" and "n.s." do."""
    if len(cell) > _LONGEST:
        return False
    if _WITH_POINT.fullmatch(cell) or _WITH_COMMA.fullmatch(cell):
        return True
    if not _MAY_BE_NUMERIC.match(cell):
        return False
    return bool(read_cells([cell], are_pvalues=True).readings[0] != Reading.UNREADABLE)


def is_word(cell: str) -> bool:
    return not (is_missing(cell) or is_numeric(cell))


def needed_mark(cells: Iterable[str]) -> tuple[str | None, dict[str, str]]:
    """The decimal mark that most cells need, if any; and by mark, a cell such as "1,234" that could have either."""
    needs = {".": 0, ",": 0}
    either = {}
    for cell in cells:
        cell = cell.translate(TO_ASCII).lstrip("<> ")
        with_point, with_comma = bool(_WITH_POINT.fullmatch(cell)), bool(_WITH_COMMA.fullmatch(cell))
        if with_point != with_comma:
            needs["." if with_point else ","] += 1
        elif with_point and ("," in cell or "." in cell):
            either["," if "," in cell else "."] = cell
    return max(needs, key=needs.__getitem__) if any(needs.values()) else None, either


def find_decimals(columns: Sequence[Iterable[str]], *, is_point_usual: bool) -> list[str | None]:
    """The mark of each column: the one that it needs, or else the one on which the others agree."""
    found = [needed_mark(cells) for cells in columns]
    needed = {mark for mark, _ in found if mark}
    shared = next(iter(needed)) if len(needed) == 1 else None
    for mark, either in found:
        if either and not (mark or shared or (is_point_usual and not needed and "," not in either)):
            raise ValueError(
                f"The number {quote(next(iter(either.values())))} may have a decimal mark or a mark between thousands, "
                "and the other numbers do not tell which. Give the decimal mark: decimal='.' or decimal=','."
            )
    if len(needed) > 1:
        warn(
            "Some columns have decimal points and others decimal commas, and each was read with its own. "
            "To allow only one, give decimal=; to keep a column as typed, text=."
        )
    return [mark or shared for mark, _ in found]
