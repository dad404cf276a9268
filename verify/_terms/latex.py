"""The style of LaTeX, in ASCII and with no package but amsmath.

A *style* writes the *pieces* of a formula, such as names, exponents and fractions; see `style`. Names are escaped, so
that LaTeX does not read what a user wrote as a command.
"""

import re

from eils._support.spelling import legible
from eils._support.tables import latex_text

from .text import GREEK_NAMES, Text

_COMMANDS = {
    "−": "-",
    "⊗": r"\otimes",
    "‖": r"\|",
    "×": r"\times",
    "≥": r"\geq",
    "·": r"\cdot",
    "∞": r"\infty",
    "∇": r"\nabla",
    "𝒥": r"\mathcal{J}",
    "ϵ": r"\epsilon",
    "ϕ": r"\phi",
    "ϱ": r"\varrho",
    **{letter: f"\\{name}" for letter, name in GREEK_NAMES.items()},
    **{name: f"\\{name}" for name in GREEK_NAMES.values()},
}
"""What LaTeX writes for a sign, for a Greek letter, and for a Greek letter that is spelled out."""


def _escaped(text: str) -> str:
    """Any text as ASCII in which LaTeX finds no command."""
    return latex_text(legible(text, "ascii"))


def _names_a_change(name: str) -> bool:
    """Whether the name is that of a letter with Δ or d in front, such as ΔA, dx or dlambda."""
    if name.startswith("Δ"):
        return True
    return name.startswith("d") and (len(name) == 2 or name[1:] in _COMMANDS)


class LaTeX(Text):
    """The style of LaTeX, for math mode. Numbers and applied functions are as in plain text."""

    def name(self, name: str) -> str:
        """The name of a letter, with its index, its primes and a leading Δ or d.

        A name of several characters is set as an italic word, unless it is a number or spells a Greek letter.
        """
        base, _, index = name.partition("_")
        if base and index:
            return self.lowered(self.name(base), self.name(index))
        if name in _COMMANDS:
            return _COMMANDS[name]
        if re.fullmatch("[A-Za-z]|[0-9]+", name):
            return name
        if name.endswith(("′", "'")) and len(name) > 1:
            # The braces, here and below, make the name one piece, which can take an exponent or an index.
            return "{" + self.name(name[:-1]) + "'}"
        if _names_a_change(name) or (name[:1] in GREEK_NAMES and name[1:].isdecimal()):
            return "{" + self.name(name[0]) + " " + self.name(name[1:]) + "}"
        # As an inner formula, a word gets thin spaces that part it from other factors.
        return r"\mathinner{\textit{" + _escaped(name) + "}}"

    def function(self, name: str) -> str:
        """The name of a function, such as vec, in upright letters."""
        return r"\operatorname{" + _escaped(name) + "}"

    def size(self, size: str) -> str:
        """A size such as m+n, or several with commas between them."""
        # The split leaves the signs at the odd positions. A product of sizes needs no sign.
        parts = re.split("([-+,])", size)
        for position in range(0, len(parts), 2):
            parts[position] = self.row([self.name(factor) for factor in parts[position].split("·") if factor])
        return "".join(parts)

    def operator(self, sign: str) -> str:
        """A sign such as + or ⊗."""
        if sign in (",", ";"):  # They part blocks, which may be long.
            return sign + r"\;"
        return _COMMANDS.get(sign, sign)

    def words(self, words: str) -> str:
        """Ordinary words within a formula, after a space."""
        return r"\text{ " + _escaped(words) + "}"

    def code(self, code: str) -> str:
        """Python code within a formula, after a space. What ASCII lacks is escaped as in a string of Python."""
        in_ascii = code.encode("ascii", "backslashreplace").decode()
        # The typewriter font has these signs, but LaTeX's commands would take them from another font.
        pieces = re.split(r"([{}\\_])", in_ascii)
        for position, piece in enumerate(pieces):
            pieces[position] = rf"\symbol{{{ord(piece)}}}" if position % 2 else _escaped(piece)
        return r"\ \texttt{" + "".join(pieces) + "}"

    def separator(self) -> str:
        """What follows a formula in a list."""
        return r", \quad"

    def fence(self, sign: str, is_tall: bool) -> str:
        """A fence whose partner may stand on another line. It is tall if a fraction or a grid is between the two."""
        size = r"\Big" if is_tall else r"\big"
        if sign in "([":
            size += "l"
        elif sign in ")]":
            size += "r"
        return size + self.operator(sign)

    def row(self, pieces: list[str]) -> str:
        """The pieces side by side. A thin space keeps the bars of |a| |b| from looking like those of a norm."""
        return " ".join(pieces).replace("| |", r"| \, |")

    def joined(self, pieces: list[str]) -> str:
        """The pieces with no space between them. LaTeX ignores the spaces that end its commands."""
        return self.row(pieces)

    def fenced(self, inner: str, left: str = "(", right: str = ")") -> str:
        """A piece between two fences, which grow only around a fraction or a grid."""
        opening = self.operator(left)
        closing = self.operator(right)
        is_tall = r"\frac" in inner or r"\begin" in inner
        if is_tall:
            return r"\left" + opening + inner + r"\right" + closing
        if left == right and inner.startswith(r"\operatorname"):  # LaTeX would put a space after the bar.
            return opening + "{" + inner + "}" + closing
        return opening + inner + closing

    def raised(self, base: str, exponent: str) -> str:
        """A piece with an exponent."""
        return base + "^{" + exponent.replace("−", "-") + "}"

    def lowered(self, base: str, index: str) -> str:
        """A piece with an index."""
        return base + "_{" + index + "}"

    def root(self, square: str) -> str:
        """The square root of a piece."""
        return r"\sqrt{" + square + "}"

    def fraction(self, above: list[str], below: list[str]) -> str:
        """The product of the pieces above, divided by that of the pieces below."""
        return r"\frac{" + self.row(above) + "}{" + self.row(below) + "}"

    def grid(self, rows: list[list[str]]) -> str:
        """Rows of pieces in square brackets, as in a block matrix."""
        lines = [" & ".join(row) for row in rows]
        # A bracket after the end of a line could be taken for the start of an argument.
        lines = ["{}" + line if line.startswith("[") else line for line in lines]
        return r"\begin{bmatrix} " + r" \\ ".join(lines) + r" \end{bmatrix}"
