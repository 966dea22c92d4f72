"""Any text as ASCII that pdflatex prints as that text, with no package and in any font encoding."""

import re
import unicodedata
from functools import cache

from pdmt.reports._tables._cells import LOWER, RAISED


def _commands(signs: str, names: str, template: str) -> dict[str, str]:
    return {sign: template % name for sign, name in zip(signs, names.split(), strict=True)}


_SIGNS = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    # After the \\ that ends a row, these would be read as its arguments.
    **{sign: f"{{{sign}}}" for sign in "[]*"},
    **_commands("\\~^|`", "backslash asciitilde asciicircum bar asciigrave", r"\text%s{}"),
    **_commands(
        "°µ€£¥©®™§¶", "degree mu euro sterling yen copyright registered trademark section paragraph", r"\text%s{}"
    ),
    **_commands("†‡•…‰¡¿", "dagger daggerdbl bullet ellipsis perthousand exclamdown questiondown", r"\text%s{}"),
    **_commands("–—‘’“”", "endash emdash quoteleft quoteright quotedblleft quotedblright", r"\text%s{}"),
    **_commands("ßæÆœŒøØłŁı", "ss ae AE oe OE o O l L i", r"\%s{}"),
    **_commands("<>−′", "< > - '", "$%s$"),
    **_commands("×±≤≥≠≈∞·→←↑↓", "times pm leq geq neq approx infty cdot to gets uparrow downarrow", r"$\%s$"),
    **_commands("αβγδεζηθικλμ", "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu", r"$\%s$"),
    **_commands("νξπρςστυφχψω", "nu xi pi rho varsigma sigma tau upsilon varphi chi psi omega", r"$\%s$"),
    **_commands("ΓΔΘΛΞΠΣΥΦΨΩ", "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega", r"$\%s$"),
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο‐‑⁄", "ABEZHIKMNOPTXo--/", strict=True)),
    **dict.fromkeys("\u00ad\u200b\u200c\u200d\u200e\u200f\ufeff", ""),
    '"': r"\texttt{\char34}",
    "\u00a0": "~",
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327", "`'^~=u.\"rHvdc", strict=True)
)
_PIECES = re.compile(
    f"(?P<raised>[{RAISED}]+)|(?P<lowered>[₀-₉]+)|(?P<ligature>([-',])(?=\\4))|[^A-Za-z0-9 .,:;()/=+'-]"
)


def latex_text(text: str) -> str:
    escaped = _PIECES.sub(_piece, unicodedata.normalize("NFC", text))
    return escaped.replace(r" $\times$ 10$^", r"\,$\times$\,10$^")


def _piece(match: re.Match[str]) -> str:
    if match["raised"]:
        return f"$^{{{match[0].translate(LOWER)}}}$"
    if match["lowered"]:
        return f"$_{{{unicodedata.normalize('NFKC', match[0])}}}$"
    return match[0] + "{}" if match["ligature"] else _character(match[0])


@cache
def _character(character: str) -> str:
    if character in _SIGNS:
        return _SIGNS[character]
    if character.isascii():
        return character
    base, *marks = list(unicodedata.normalize("NFD", character))
    if marks and base.isascii() and base.isalpha() and all(mark in _ACCENTS for mark in marks):
        for mark in marks:
            base = f"\\{_ACCENTS[mark]}{{{base}}}"
        return base
    plainer = unicodedata.normalize("NFKC", character)
    # pdflatex has no glyph for the rest, and would stop; the code point at least keeps labels apart.
    return latex_text(plainer) if plainer != character else f"{{[}}U+{ord(character):04X}{{]}}"
