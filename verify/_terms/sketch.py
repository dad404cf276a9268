"""Formulas as trees, which can be measured and broken into lines before a style writes them.

A *sketch* is such a tree. `Sketching` is the style that makes sketches, and `written` turns one into text, MathML or
LaTeX. A sketch is *stacked* if its fractions and block matrices take several storeys, as on a page. Otherwise it is
*flat*, as in plain text, and has slashes and semicolons in their place.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal, TypeAlias, assert_never

from .text import Text

_MOST_COLUMNS = 10  # amsmath's matrices take no more.


@dataclass(frozen=True)
class Leaf:
    """Raw text, and the method of a style that writes it."""

    kind: Literal["name", "function", "size", "number", "operator", "words", "code", "separator"]
    text: str


@dataclass(frozen=True)
class Fence:
    """A fence whose partner may stand on another line."""

    sign: str
    is_tall: bool


@dataclass(frozen=True)
class Spaced:
    """Sketches side by side, between which a line may break. None of them is `Spaced` itself."""

    parts: tuple["Sketch", ...]


@dataclass(frozen=True)
class Joined:
    """Sketches with neither a space nor a break between them."""

    parts: tuple["Sketch", ...]


@dataclass(frozen=True)
class Fenced:
    """A sketch between two fences."""

    inner: "Sketch"
    left: str = "("
    right: str = ")"


@dataclass(frozen=True)
class Raised:
    """A sketch with an exponent."""

    base: "Sketch"
    exponent: str


@dataclass(frozen=True)
class Lowered:
    """A sketch with an index."""

    base: "Sketch"
    index: "Sketch"


@dataclass(frozen=True)
class Radical:
    """A sketch under the sign of a square root."""

    square: "Sketch"


@dataclass(frozen=True)
class Quotient:
    """One sketch above another, with a bar between them."""

    above: "Sketch"
    below: "Sketch"


@dataclass(frozen=True)
class Blocks:
    """Several rows of sketches in square brackets."""

    rows: tuple[tuple["Sketch", ...], ...]


Sketch: TypeAlias = Leaf | Fence | Spaced | Joined | Fenced | Raised | Lowered | Radical | Quotient | Blocks

Rigid: TypeAlias = Radical | Quotient | Blocks
"""The parts of stacked sketches within which no line can break."""

SEPARATOR = Leaf("separator", ",")
COMMA = Leaf("operator", ",")
SEMICOLON = Leaf("operator", ";")
SLASH = Leaf("operator", "/")


def spaced(parts: Sequence[Sketch]) -> Sketch:
    """The sketches side by side, as one row however they were grouped. A single sketch stays as it is."""
    flattened = [inner for part in parts for inner in (part.parts if isinstance(part, Spaced) else [part])]
    return flattened[0] if len(flattened) == 1 else Spaced(tuple(flattened))


def prose(words: str) -> Sketch:
    """Ordinary words, between which a line may break."""
    return spaced([Leaf("words", word) for word in words.split()])


def listed_sketches(formulas: Sequence[Sketch]) -> Sketch:
    """The formulas as a list, in which a line rather breaks between two than within one."""
    *others, last = formulas
    return Spaced((*(Joined((formula, SEPARATOR)) for formula in others), Joined((last,))))


def subsketches(sketch: Sketch) -> Iterator[Sketch]:
    """The sketch and all that it is made of, the outer ones first."""
    yield sketch
    parts: Sequence[Sketch] = []
    match sketch:
        case Spaced() | Joined():
            parts = sketch.parts
        case Fenced(inner) | Raised(inner) | Radical(inner):
            parts = [inner]
        case Lowered(first, second) | Quotient(first, second):
            parts = [first, second]
        case Blocks(rows):
            parts = [block for row in rows for block in row]
    for part in parts:
        yield from subsketches(part)


def is_tall(sketch: Sketch) -> bool:
    """Whether a sketch has several storeys."""
    return any(isinstance(part, Quotient | Blocks) for part in subsketches(sketch))


def flat(sketch: Rigid) -> Sketch:
    """A root, a fraction or a block matrix in one storey, where it can be broken."""
    match sketch:
        case Radical(square):
            return Raised(Fenced(square), "1/2")
        case Quotient(above, below):
            numerator = above if _is_product(above) else Fenced(above)
            denominator = Fenced(below) if isinstance(below, Spaced) else below
            return Fenced(Joined((numerator, SLASH, denominator)))
        case Blocks(rows):
            return _flat_blocks(rows)


def _flat_blocks(rows: Sequence[Sequence[Sketch]]) -> Sketch:
    """A block matrix as in [A, B; C, D]."""
    entries: list[Sketch] = []
    for row in rows:
        entries += [Joined((block, COMMA)) for block in row[:-1]]
        entries.append(Joined((row[-1], SEMICOLON)))
    entries[-1] = Joined((rows[-1][-1],))
    return Fenced(spaced(entries), "[", "]")


def _is_product(sketch: Sketch) -> bool:
    """Whether a sketch has no sign such as + or ⊗ outside its fences."""
    parts = sketch.parts if isinstance(sketch, Spaced) else [sketch]
    return not any(isinstance(part, Leaf) and part.kind == "operator" for part in parts)


def _without_parentheses(sketch: Sketch) -> Sketch:
    """What stands between the parentheses, if those enclose the whole sketch. Otherwise the sketch."""
    return sketch.inner if isinstance(sketch, Fenced) and sketch.left == "(" else sketch


class Sketching:
    """The style whose pieces are sketches, either stacked or flat.

    It leaves out the parentheses that a `Printer` puts around a whole summand such as (xᵀ y), or around all that is
    above or below a bar.
    """

    def __init__(self, is_stacked: bool) -> None:
        self._is_stacked = is_stacked

    def name(self, name: str) -> Sketch:
        """The name of a letter."""
        return Leaf("name", name)

    def function(self, name: str) -> Sketch:
        """The name of a function."""
        return Leaf("function", name)

    def size(self, size: str) -> Sketch:
        """A size, in parentheses if it is a sum."""
        leaf = Leaf("size", size)
        return Fenced(leaf) if "+" in size or "-" in size else leaf

    def number(self, digits: str) -> Sketch:
        """A number."""
        return Leaf("number", digits)

    def operator(self, sign: str) -> Sketch:
        """A sign such as + or ⊗."""
        return Leaf("operator", sign)

    def words(self, words: str) -> Sketch:
        """Ordinary words, between which a line may break."""
        return prose(words)

    def row(self, pieces: list[Sketch]) -> Sketch:
        """The pieces side by side. A row of one piece is a product of one factor."""
        first, *others = pieces
        if not others:
            inner = _without_parentheses(first)
            return inner if _is_product(inner) else first
        is_slashed = isinstance(first, Joined) and SLASH in first.parts
        if is_slashed and _is_product(others[0]):  # Otherwise the x of 1/a x would seem to be a divisor.
            first = Fenced(first)
        return spaced([first, *others])

    def joined(self, pieces: list[Sketch]) -> Sketch:
        """The pieces with no space between them."""
        return Joined(tuple(pieces))

    def fenced(self, inner: Sketch, left: str = "(", right: str = ")") -> Sketch:
        """A piece between two fences."""
        return Fenced(inner, left, right)

    def raised(self, base: Sketch, exponent: str) -> Sketch:
        """A piece with an exponent."""
        return Raised(base, exponent)

    def lowered(self, base: Sketch, index: Sketch) -> Sketch:
        """A piece with an index."""
        return Lowered(base, index)

    def applied(self, function: Sketch, argument: Sketch) -> Sketch:
        """A function with its argument in parentheses."""
        return Joined((function, Fenced(argument)))

    def root(self, square: Sketch) -> Sketch:
        """The square root of a piece."""
        return Radical(square) if self._is_stacked else self.applied(self.operator("√"), square)

    def fraction(self, above: list[Sketch], below: list[Sketch]) -> Sketch:
        """The product of the pieces above, divided by that of the pieces below."""
        if self._is_stacked:
            return Quotient(_without_parentheses(spaced(above)), _without_parentheses(spaced(below)))
        denominator = Fenced(spaced(below)) if len(below) > 1 else below[0]
        return Joined((spaced(above), SLASH, denominator))

    def grid(self, rows: list[list[Sketch]]) -> Sketch:
        """A block matrix. A single row has commas even on a page, since a space alone would not part its blocks."""
        if self._is_stacked and len(rows) > 1 and len(rows[0]) <= _MOST_COLUMNS:
            return Blocks(tuple(map(tuple, rows)))
        return _flat_blocks(rows)


def _written_leaf(leaf: Leaf, style: Text) -> str:
    """A leaf in that style."""
    if leaf.kind == "separator":
        return style.separator()
    writers = {
        "name": style.name,
        "function": style.function,
        "size": style.size,
        "number": style.number,
        "operator": style.operator,
        "words": style.words,
        "code": style.code,
    }
    return writers[leaf.kind](leaf.text)


def _with_phrases(parts: Sequence[Sketch]) -> list[Sketch]:
    """The parts of a row, with one leaf for words that follow each other."""
    merged: list[Sketch] = []
    for are_words, group in groupby(parts, lambda part: isinstance(part, Leaf) and part.kind == "words"):
        if are_words:
            merged.append(Leaf("words", " ".join(written(word, Text()) for word in group)))
        else:
            merged += group
    return merged


def written(sketch: Sketch, style: Text) -> str:
    """A sketch as text, MathML or LaTeX, on one line."""
    match sketch:
        case Leaf():
            return _written_leaf(sketch, style)
        case Fence():
            return style.fence(sketch.sign, sketch.is_tall)
        case Spaced(parts):
            return style.row([written(part, style) for part in _with_phrases(parts)])
        case Joined(parts):
            return style.joined([written(part, style) for part in parts])
        case Fenced(inner, left, right):
            return style.fenced(written(inner, style), left, right)
        case Raised(base, exponent):
            return style.raised(written(base, style), exponent)
        case Lowered(base, index):
            return style.lowered(written(base, style), written(index, style))
        case Radical(square):
            return style.root(written(square, style))
        case Quotient(above, below):
            return style.fraction([written(above, style)], [written(below, style)])
        case Blocks(rows):
            return style.grid([[written(block, style) for block in row] for row in rows])
    assert_never(sketch)
