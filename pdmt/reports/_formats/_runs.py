"""Text cut into the pieces that a format sets apart: exponents, and the italic p of the journals."""

import re
from collections.abc import Iterator
from typing import Literal

from pdmt.reports._tables._cells import LOWER, RAISED

Look = Literal["plain", "raised", "italic"]

_EXPONENT = f"(?P<raised>(?<=×[ \u00a0]10)[{RAISED}]+)"
_PLAIN, _WITH_P = re.compile(_EXPONENT), re.compile(rf"{_EXPONENT}|(?<![^ ])[pP](?![^ ])")


def runs(text: str, has_italic_p: bool = False) -> Iterator[tuple[str, Look]]:
    start = 0
    for match in (_WITH_P if has_italic_p else _PLAIN).finditer(text):
        yield text[start : match.start()], "plain"
        yield (match[0].translate(LOWER).replace("-", "−"), "raised") if match["raised"] else (match[0], "italic")
        start = match.end()
    yield text[start:], "plain"
