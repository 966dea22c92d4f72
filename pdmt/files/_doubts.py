"""Warnings of columns that may not have been read as they were meant."""

import re

import numpy as np
import pandas as pd

from pdmt._messages import counted, listing, quote, warn
from pdmt._types import Array, Bools
from pdmt.files._spelling import NUMBER, TO_ASCII, is_numeric, is_word
from pdmt.labelled._containers._names import mentions_pvalues
from pdmt.labelled._inputs._text import may_be_pvalues

_N_TRIED = 200
# Labels that head groups of rows stand on the left.
_N_LEFTMOST = 5
_NAME_OF_NOTES = re.compile("note|flag|comment|remark|warning|outlier", re.IGNORECASE)
_EITHER_MARK = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"
# Beside 35, or 1,234.5, or 1,234,567, the comma of 1,234 stands between thousands.
_SHOWS_THOUSANDS = r"[+-]?(?:[1-9][0-9]{1,2}|[0-9]+[.,][0-9]{3}[.,][0-9.,]+)"


def doubt_of_text(name: str, cells: pd.Series, in_the_way: Bools) -> str:
    """The warning for measurements that stay text because of a few cells: ``mt.test`` would skip such a column."""
    if not in_the_way.any():
        return ""
    others = cells[~in_the_way].iloc[:_N_TRIED]
    has_fractions = any(
        re.search("[.,]", cell) and re.fullmatch(f"{NUMBER['.']}|{NUMBER[',']}", cell) for cell in others
    )
    highest = np.inf if "log10" in name.lower() else 1
    if not has_fractions or may_be_pvalues([*cells[in_the_way].unique()[:_N_TRIED], *others], highest):
        return ""
    return (
        f"The column {quote(name)} stays text, because of {counted(int(in_the_way.sum()), 'cell')} among its numbers: "
        f"{listing(list(cells[in_the_way].unique()))}. If they mean no value, give na_values=; to confirm, text=."
    )


def doubt_of_thousands(name: str, cells: pd.Series, numbers: Array) -> str:
    """The warning for "1,234" that is read as 1234, where nothing in its own column shows that to be meant."""
    large = cells[np.abs(numbers) >= 1000].iloc[:_N_TRIED]
    either = [cell for cell in large if re.fullmatch(_EITHER_MARK, cell.translate(TO_ASCII))]
    if not either or cells.str.fullmatch(_SHOWS_THOUSANDS).any():
        return ""
    own, other = ",." if "," in either[0].translate(TO_ASCII) else ".,"
    return (
        f"In the column {quote(name)}, {quote(either[0])} is read as {re.sub('[.,]', '', either[0])}, because other "
        f"numbers have {other!r} as their decimal mark. To confirm, give decimal={other!r}. If {own!r} is a decimal "
        "mark too, use one mark throughout the file."
    )


def warn_of_labels_written_once(cells: pd.DataFrame) -> None:
    """Warn of labels that head their rows, as in a pivot table. The rows below would make a family of their own."""
    found: list[str] = []
    for place, name in enumerate(cells.columns[:-1][:_N_LEFTMOST]):
        is_label = not (mentions_pvalues(name) or _NAME_OF_NOTES.search(name))
        if is_label and _is_written_once(cells[name], is_leading=len(found) == place):
            found.append(name)
    if found:
        warn(
            f"The labels in {listing(found)} seem to be written once, for the empty cells below them too. Those cells "
            "are read as having no label, so groups and families would be wrong. Fill them in the file, or with "
            "pandas' ffill(). To confirm that they have no value, give na_values=''."
        )


def _is_written_once(cells: pd.Series, is_leading: bool) -> bool:
    if len(cells) < 3 or not cells.iloc[0].strip() or not (cells.iloc[:_N_TRIED] == "").any():
        return False
    is_empty = (cells == "").to_numpy(bool)
    if 3 * is_empty.sum() < is_empty.size:
        return False
    labels = cells[~is_empty].iloc[:_N_TRIED].str.strip()
    are_words = all(is_word(label) and re.search(r"\w", label) for label in labels)
    if is_leading and are_words:
        return True
    # Elsewhere, notes and measurements have gaps too, but not below every one of them.
    is_regular = bool(is_empty[-1] and (is_empty[:-1] | is_empty[1:]).all()) and labels.is_unique and len(labels) > 1
    return is_regular and (are_words or (is_leading and all(map(is_numeric, labels))))
