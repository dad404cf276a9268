"""The style of LaTeX, in ASCII and with no package but amsmath.

A *style* writes the *pieces* of a formula, such as names, exponents and fractions; see `text`. Names are escaped, so
that LaTeX does not read what a user wrote as a command.
"""

import re

from eils._support.spelling import legible
from eils._support.tables import latex_text

from .text import Text

_GREEK_NAMES = {
    "α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "epsilon", "ζ": "zeta",
    "η": "eta", "θ": "theta", "ϑ": "vartheta", "ι": "iota", "κ": "kappa", "λ": "lambda",
    "μ": "mu", "ν": "nu", "ξ": "xi", "π": "pi", "ρ": "rho", "σ": "sigma",
    "τ": "tau", "υ": "upsilon", "φ": "phi", "χ": "chi", "ψ": "psi", "ω": "omega",
    "Γ": "Gamma", "Δ": "Delta", "Θ": "Theta", "Λ": "Lambda", "Ξ": "Xi", "Π": "Pi",
    "Σ": "Sigma", "Υ": "Upsilon", "Φ": "Phi", "Ψ": "Psi", "Ω": "Omega",
}  # fmt: skip

_COMMANDS = {
    "−": "-",
    "⊗": r"\otimes",
    "‖": r"\|",
    "×": r"\times",
    "≥": r"\geq",
    "∇": r"\nabla",
    "𝒥": r"\mathcal{J}",
    **{letter: f"\\{name}" for letter, name in _GREEK_NAMES.items()},
    **{name: f"\\{name}" for name in _GREEK_NAMES.values()},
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
    """The style of LaTeX, for math mode. Numbers, rows and applied functions are as in plain text."""

    def name(self, name: str) -> str:
        """The name of a letter or a function, with its index, its primes and a leading Δ or d.

        A name of several characters is set as an italic word, unless it is a number or spells a Greek letter.
        """
        base, _, index = name.partition("_")
        if base and index:
            return self.lowered(self.name(base), self.name(index))
        if name in _COMMANDS:
            return _COMMANDS[name]
        if re.fullmatch("[A-Za-z]|[0-9]+", name):
            return name
        if name.endswith("′") and len(name) > 1:
            # The braces, here and below, make the name one piece, which can take an exponent or an index.
            return "{" + self.name(name.removesuffix("′")) + "'}"
        if _names_a_change(name):
            return "{" + self.name(name[0]) + " " + self.name(name[1:]) + "}"
        return r"\textit{" + _escaped(name) + "}"

    def operator(self, sign: str) -> str:
        """A sign such as + or ⊗."""
        return _COMMANDS.get(sign, sign)

    def words(self, words: str) -> str:
        """Ordinary words within a formula, after a space."""
        return r"\text{ " + _escaped(words) + "}"

    def fenced(self, inner: str, left: str = "(", right: str = ")") -> str:
        """A piece between two fences, which grow only around a fraction or a grid."""
        opening = self.operator(left)
        closing = self.operator(right)
        is_tall = r"\frac" in inner or r"\begin" in inner
        if is_tall:
            return r"\left" + opening + inner + r"\right" + closing
        return opening + inner + closing

    def raised(self, base: str, exponent: str) -> str:
        """A piece with an exponent."""
        return base + "^{" + exponent.replace("−", "-") + "}"

    def lowered(self, base: str, index: str) -> str:
        """A piece with an index. Braces around the whole let it take a further index."""
        return "{" + base + "_{" + index + "}}"

    def root(self, square: str) -> str:
        """The square root of a piece."""
        return r"\sqrt{" + square + "}"

    def fraction(self, above: list[str], below: list[str]) -> str:
        """The product of the pieces above, divided by that of the pieces below."""
        return r"\frac{" + self.row(above) + "}{" + self.row(below) + "}"

    def grid(self, rows: list[list[str]]) -> str:
        """Rows of pieces in square brackets, as in a block matrix."""
        lines = [" & ".join(row) for row in rows]
        return r"\begin{bmatrix} " + r" \\ {}".join(lines) + r" \end{bmatrix}"
