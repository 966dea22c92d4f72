"""One name for each column, from a header whose upper rows hold the titles of groups of columns."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from pdmt._messages import listing, warn


def joined_names(rows: Sequence[Sequence[str]], width: int) -> list[str]:
    """The name of each column: its lowest in the header, with the group above it in front where names repeat."""
    if not rows:
        return [f"column{place + 1}" for place in range(width)]
    width = max([width, *(place + 1 for place, cell in enumerate(rows[-1]) if cell)])
    tidy = [[" ".join(unicodedata.normalize("NFC", cell).split()) for cell in cells] for cells in rows]
    names, *above = ([*cells, *[""] * width][:width] for cells in reversed(tidy))
    for titles in above:
        counts = Counter(names)
        repeated = [place for place, name in enumerate(names) if name and counts[name] > 1]
        groups = _groups(names, titles, repeated)
        names = [name or title for name, title in zip(names, titles, strict=True)]
        for place in repeated:
            names[place] = f"{groups[place]} {names[place]}".strip()
    return names


def _groups(names: list[str], titles: list[str], repeated: list[int]) -> list[str]:
    """The title of each column. It may stand anywhere above a block of names; failing that, it starts its group."""
    from_left: list[str] = []
    for title in titles:
        from_left.append(title or "".join(from_left[-1:]))
    blocks = _blocks(names, repeated)
    found = [{titles[place] for place in block if names[place]} - {""} for block in blocks]
    if not any(found) or any(len(each) > 1 for each in found):
        return from_left
    by_block = list(from_left)
    for block, each in zip(blocks, found, strict=True):
        for title in each:
            by_block[block.start : block.stop] = [title] * len(block)
    if all(found):
        return by_block
    doubtful = [place for place in repeated if from_left[place] != by_block[place]]
    # Where a title starts the first block, the others start their groups too.
    if doubtful and doubtful[0] == repeated[0]:
        warn(
            f"The header does not show which columns belong to {listing(list(filter(None, titles)))}. Each title is "
            "taken to start its group, so check the names. To settle it, write the title above each of its columns."
        )
    return from_left


def _blocks(names: list[str], repeated: list[int]) -> list[range]:
    """The runs of columns in which no name comes twice."""
    starts, seen = repeated[:1], set[str]()
    for place in repeated:
        if names[place] in seen:
            starts.append(place)
            seen.clear()
        seen.add(names[place])
    return [range(*ends) for ends in pairwise([*starts, *(place + 1 for place in repeated[-1:])])]
