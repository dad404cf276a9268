"""What a `Printer` asks of a style.

A *style* writes the *pieces* of a formula: names, rows of pieces, parentheses, exponents and so on. It knows nothing of
statements; `printing` decides which pieces there are. Each method gives a piece, and takes pieces that the same style
has written. Whatever has the type ``str`` here comes as raw text.
"""

from typing import Protocol, TypeVar

Written = TypeVar("Written")
"""The type of a style's pieces: a string, or a sketch that can still be broken into lines."""


class Style(Protocol[Written]):
    """A way to write the pieces of formulas."""

    def name(self, name: str) -> Written:
        """The name of a letter. What follows an underscore is its index."""

    def function(self, name: str) -> Written:
        """The name of a function, such as vec."""

    def size(self, size: str) -> Written:
        """A size such as m+n, or several with commas between them."""

    def number(self, digits: str) -> Written:
        """A number."""

    def operator(self, sign: str) -> Written:
        """A sign such as + or ⊗."""

    def words(self, words: str) -> Written:
        """Ordinary words within a formula, after a space."""

    def row(self, pieces: list[Written]) -> Written:
        """The pieces side by side."""

    def joined(self, pieces: list[Written]) -> Written:
        """The pieces with no space between them."""

    def fenced(self, inner: Written, left: str = "(", right: str = ")") -> Written:
        """A piece between two fences, by default parentheses."""

    def raised(self, base: Written, exponent: str) -> Written:
        """A piece with an exponent."""

    def lowered(self, base: Written, index: Written) -> Written:
        """A piece with an index."""

    def applied(self, function: Written, argument: Written) -> Written:
        """A function with its argument in parentheses."""

    def root(self, square: Written) -> Written:
        """The square root of a piece."""

    def fraction(self, above: list[Written], below: list[Written]) -> Written:
        """The product of the pieces above, divided by that of the pieces below."""

    def grid(self, rows: list[list[Written]]) -> Written:
        """Rows of pieces in square brackets, as in a block matrix."""
