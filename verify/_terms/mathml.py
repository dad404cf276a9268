"""The style of MathML.

A *style* writes the *pieces* of a formula, such as names, exponents and fractions; see `style`. Raw text is escaped, so
that a browser does not read what a user wrote as markup.
"""

from html import escape

from .text import GREEK_NAMES, Text

_GREEK_LETTERS = {name: letter for letter, name in GREEK_NAMES.items()}


def _fence(sign: str, grows: bool) -> str:
    """A fence, which may grow to the height of its row."""
    stretchy = "true" if grows else "false"
    space = "0.1em" if sign == "|" else "0"  # The bars of |a| |b| would look like those of a norm.
    return f'<mo stretchy="{stretchy}" lspace="{space}" rspace="{space}">{sign}</mo>'


class MathML(Text):
    """The style of MathML, for the inside of a ``<math>`` element."""

    def name(self, name: str) -> str:
        """The name of a letter, with its index. A Greek letter that is spelled out is set as that letter."""
        base, _, index = name.partition("_")
        if base and index:
            return self.lowered(self.name(base), self.name(index))
        if name in _GREEK_LETTERS:
            return f"<mi>{_GREEK_LETTERS[name]}</mi>"
        if len(name) > 1 and name.startswith("Δ"):
            return self.row([self.name("Δ"), self.name(name[1:])])
        if name == "Δ":
            return '<mi mathvariant="normal">Δ</mi>'
        if len(name) > 1:  # Without some space, a word would run into the next factor.
            return f'<mi style="padding:0 .12em">{escape(name)}</mi>'
        return f"<mi>{escape(name)}</mi>"

    def number(self, digits: str) -> str:
        """A number."""
        return f"<mn>{escape(digits)}</mn>"

    def operator(self, sign: str) -> str:
        """A sign such as + or ⊗."""
        if sign in (",", ";"):  # They part blocks, which may be long.
            return f'<mo rspace="0.45em">{sign}</mo>'
        if sign in ("/", "∇", "∞"):  # A browser would put space around these.
            return f'<mo lspace="0" rspace="0">{sign}</mo>'
        return f"<mo>{escape(sign)}</mo>"

    def words(self, words: str) -> str:
        """Ordinary words within a formula, after a space."""
        return f"<mtext>&#160;{escape(words)}</mtext>"

    def code(self, code: str) -> str:
        """Python code within a formula, after a space."""
        return f'<mtext style="font-family:monospace">&#160;{escape(code)}</mtext>'

    def separator(self) -> str:
        """What follows a formula in a list."""
        return '<mo rspace="1em">,</mo>'

    def fence(self, sign: str, is_tall: bool) -> str:
        """A fence whose partner may stand on another line. It is tall if a fraction or a grid is between the two."""
        if is_tall:
            return f'<mo stretchy="true" minsize="2em" maxsize="2em" lspace="0" rspace="0">{sign}</mo>'
        return _fence(sign, grows=False)

    def joined(self, pieces: list[str]) -> str:
        """The pieces with no space between them."""
        return self.row(pieces)

    def row(self, pieces: list[str]) -> str:
        """The pieces side by side."""
        content = "".join(pieces).replace("<mo>=</mo><mo>−", '<mo>=</mo><mo form="prefix">−')
        return f"<mrow>{content}</mrow>"

    def fenced(self, inner: str, left: str = "(", right: str = ")") -> str:
        """A piece between two fences, which grow only around a fraction or a grid."""
        is_tall = "<mfrac>" in inner or "<mtable>" in inner
        return self.row([_fence(left, is_tall), inner, _fence(right, is_tall)])

    def raised(self, base: str, exponent: str) -> str:
        """A piece with an exponent, which stands above its index if it has one."""
        if base.startswith("<msub>"):
            base_and_index = base.removeprefix("<msub>").removesuffix("</msub>")
            return f"<msubsup>{base_and_index}{self.number(exponent)}</msubsup>"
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
