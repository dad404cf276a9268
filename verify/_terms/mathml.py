"""The style of MathML.

A *style* writes the *pieces* of a formula, such as names, exponents and fractions; see `text`. Raw text is escaped, so
that a browser does not read what a user wrote as markup.
"""

from html import escape

from .text import Text


class MathML(Text):
    """The style of MathML, for the inside of a ``<math>`` element."""

    def name(self, name: str) -> str:
        """The name of a letter or a function. What follows an underscore is set as its index."""
        base, _, index = name.partition("_")
        letter = f"<mi>{escape(base)}</mi>"
        if not index:
            return letter
        return self.lowered(letter, f"<mi>{escape(index)}</mi>")

    def number(self, digits: str) -> str:
        """A number."""
        return f"<mn>{escape(digits)}</mn>"

    def operator(self, sign: str) -> str:
        """A sign such as + or ⊗."""
        return f"<mo>{escape(sign)}</mo>"

    def words(self, words: str) -> str:
        """Ordinary words within a formula, after a space."""
        return f"<mtext>&nbsp;{escape(words)}</mtext>"

    def row(self, pieces: list[str]) -> str:
        """The pieces side by side."""
        return f"<mrow>{''.join(pieces)}</mrow>"

    def fenced(self, inner: str, left: str = "(", right: str = ")") -> str:
        """A piece between two fences, which grow only around a fraction or a grid."""
        is_tall = "<mfrac>" in inner or "<mtable>" in inner
        stretchy = "true" if is_tall else "false"
        opening, closing = (f'<mo stretchy="{stretchy}" lspace="0" rspace="0">{fence}</mo>' for fence in (left, right))
        return self.row([opening, inner, closing])

    def raised(self, base: str, exponent: str) -> str:
        """A piece with an exponent."""
        return f"<msup>{base}{self.number(exponent)}</msup>"

    def lowered(self, base: str, index: str) -> str:
        """A piece with an index."""
        return f"<msub>{base}{index}</msub>"

    def applied(self, function: str, argument: str) -> str:
        """A function with its argument in parentheses."""
        return self.row([function, self.fenced(argument)])

    def root(self, square: str) -> str:
        """The square root of a piece."""
        return f"<msqrt>{square}</msqrt>"

    def fraction(self, above: list[str], below: list[str]) -> str:
        """The product of the pieces above, divided by that of the pieces below."""
        return f"<mfrac>{self.row(above)}{self.row(below)}</mfrac>"

    def grid(self, rows: list[list[str]]) -> str:
        """Rows of pieces in square brackets, as in a block matrix."""
        lines = []
        for row in rows:
            cells = "".join(f"<mtd>{entry}</mtd>" for entry in row)
            lines.append(f"<mtr>{cells}</mtr>")
        return self.fenced(f"<mtable>{''.join(lines)}</mtable>", "[", "]")
