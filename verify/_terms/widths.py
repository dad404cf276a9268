"""How wide a sketch is: in columns of plain text, and in ems where LaTeX typesets it.

A *sketch* is a formula as a tree. The widths in ems are estimates that err upwards. They come from the metrics of
Computer Modern at 10 pt; its larger sizes are slightly narrower in ems.
"""

import string
from typing import assert_never

from eils._support.spelling import legible, printable

from .sketch import (
    Blocks,
    Fence,
    Fenced,
    Joined,
    Leaf,
    Lowered,
    Quotient,
    Radical,
    Raised,
    Sketch,
    Spaced,
    is_tall,
    written,
)
from .text import GREEK_NAMES, Text

_CHARACTERS = {
    **dict.fromkeys("ilt.,:;' ", 0.37),
    **dict.fromkeys("abcejoqrsvyz0123456789", 0.53),
    **dict.fromkeys("dfghknpux", 0.61),
    **dict.fromkeys("ABEFIJLPRSTYZw", 0.81),
    **dict.fromkeys("MW", 1.09),
    **dict.fromkeys("+-", 1.23),  # Within a size, these are operators.
    **dict.fromkeys(filter(str.islower, GREEK_NAMES), 0.69),
}
_OTHER_CHARACTER = 0.92

_OPERATORS = {
    ",": 0.73,
    ";": 0.73,
    "/": 0.5,
    "·": 0.73,
    "∇": 0.84,
    ":": 0.84,
    "∞": 1.0,
    "=": 1.34,
    ">": 1.34,
    "≥": 1.34,
}
"""The widths of signs, with the space around them."""
_OTHER_OPERATOR = 1.23

_FENCES = {"(": 0.39, "[": 0.28, "|": 0.37, "‖": 0.5}
_TALL_FENCE = 1.05  # The largest parenthesis, with the thin space beside it.
_LONE_FENCE = 0.6
_SPACE = 0.36
_SEPARATOR = 1.45
_TYPEWRITER_CHARACTER = 0.53
_SCRIPT_SCALE = 0.83  # Scripts have 70% of the size, but a wider cut.
_SCRIPT_SPACE = 0.05
_ROOT_SIGN = 1.06
_FRACTION_MARGINS = 0.58
_COLUMN_GAP = 1.0


def text_width(sketch: Sketch) -> int:
    """The number of characters of a sketch in plain text."""
    return len(printable(written(sketch, Text())))


def _characters_width(text: str) -> float:
    """The width of the characters themselves."""
    return sum(_CHARACTERS.get(character, _OTHER_CHARACTER) for character in text)


def _script_width(width: float) -> float:
    """The width of an exponent or an index that has this width at full size."""
    return _SCRIPT_SCALE * width + _SCRIPT_SPACE


def _name_width(name: str) -> float:
    """The width of a name, in which LaTeX sets a Greek letter as such, and spells any other sign in ASCII."""
    base, _, index = name.partition("_")
    if base and index:
        return _name_width(base) + _script_width(_name_width(index))
    if name in GREEK_NAMES.values():
        return _characters_width("α" if name.islower() else "Δ")
    if len(name) > 1 and name.startswith("Δ"):
        return _name_width("Δ") + _name_width(name[1:])
    if name in (*GREEK_NAMES, "𝒥", *string.ascii_letters) or name.isdigit():
        return _characters_width(name)
    return _SPACE + _characters_width(printable(legible(name, "ascii")))


def _leaf_width(leaf: Leaf) -> float:
    """The width of a leaf."""
    match leaf.kind:
        case "operator":
            return _OPERATORS.get(leaf.text, _OTHER_OPERATOR)
        case "separator":
            return _SEPARATOR
        case "code":
            return _SPACE + _TYPEWRITER_CHARACTER * len(leaf.text.encode("ascii", "backslashreplace"))
        case "words":
            return _SPACE + _characters_width(leaf.text)
    return _name_width(leaf.text)


def page_width(sketch: Sketch) -> float:
    """The estimated width of a sketch in ems, in LaTeX's display style."""
    match sketch:
        case Leaf():
            return _leaf_width(sketch)
        case Fence():
            return _LONE_FENCE
        case Spaced(parts) | Joined(parts):
            return sum(map(page_width, parts))
        case Fenced(inner, left):
            fence_width = _TALL_FENCE if is_tall(inner) else _FENCES[left]
            return page_width(inner) + 2 * fence_width
        case Raised(base, exponent):
            return page_width(base) + _script_width(_characters_width(exponent))
        case Lowered(base, index):
            return page_width(base) + _script_width(page_width(index))
        case Radical(square):
            return _ROOT_SIGN + page_width(square)
        case Quotient(above, below):
            return max(page_width(above), page_width(below)) + _FRACTION_MARGINS
        case Blocks(rows):
            column_widths = [max(map(page_width, column)) for column in zip(*rows, strict=True)]
            return sum(column_widths) + _COLUMN_GAP * (len(column_widths) - 1) + 2 * _TALL_FENCE
    assert_never(sketch)
