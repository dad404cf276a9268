"""The style of plain text, on which the other styles are modelled, and sizes and shapes as text.

A *style* writes the *pieces* of a formula, such as names, exponents and fractions; see `style`. Those that write
strings also have the pieces that only whole printouts need: code, lone fences, and the separator of a list.
"""

from .statement import Size

GREEK_NAMES = {
    "α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "epsilon", "ζ": "zeta",
    "η": "eta", "θ": "theta", "ϑ": "vartheta", "ι": "iota", "κ": "kappa", "λ": "lambda",
    "μ": "mu", "ν": "nu", "ξ": "xi", "π": "pi", "ρ": "rho", "σ": "sigma",
    "τ": "tau", "υ": "upsilon", "φ": "phi", "χ": "chi", "ψ": "psi", "ω": "omega",
    "Γ": "Gamma", "Δ": "Delta", "Θ": "Theta", "Λ": "Lambda", "Ξ": "Xi", "Π": "Pi",
    "Σ": "Sigma", "Υ": "Upsilon", "Φ": "Phi", "Ψ": "Psi", "Ω": "Omega",
}  # fmt: skip
"""The Greek letters that the typeset styles know by name."""

_SUPERSCRIPTS = str.maketrans("T+−0123456789", "ᵀ⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def size_text(size: Size) -> str:
    """A size as text, such as "1+m·n" or "-m+n"."""
    if not size:
        return "0"
    monomials = []
    for names, coefficient in size:
        # A size has a pair of names and a coefficient for each monomial. A coefficient 1 is shown only if it is alone.
        factors = names if coefficient == 1 and names else (str(coefficient), *names)
        monomials.append("·".join(factors))
    return "+".join(monomials).replace("+-", "-").replace("-1·", "-")


def shape_text(shape: tuple[Size, Size]) -> str:
    """A shape as text, such as "(m+s)×n"."""
    return "×".join(f"({size_text(size)})" if len(size) > 1 else size_text(size) for size in shape)


class Text:
    """The style of plain Unicode text."""

    def name(self, name: str) -> str:
        """The name of a letter. What follows an underscore is its index."""
        return name

    def function(self, name: str) -> str:
        """The name of a function, such as vec."""
        return self.name(name)

    def size(self, size: str) -> str:
        """A size such as m+n, or several with commas between them."""
        return self.name(size)

    def number(self, digits: str) -> str:
        """A number."""
        return digits

    def operator(self, sign: str) -> str:
        """A sign such as + or ⊗."""
        return sign

    def words(self, words: str) -> str:
        """Ordinary words within a formula."""
        return words

    def code(self, code: str) -> str:
        """Python code within a formula, after a space."""
        return code

    def separator(self) -> str:
        """What follows a formula in a list."""
        return ", "

    def fence(self, sign: str, is_tall: bool) -> str:
        """A fence whose partner may stand on another line. It is tall if a fraction or a grid is between the two."""
        return sign

    def joined(self, pieces: list[str]) -> str:
        """The pieces with no space between them."""
        return "".join(pieces)

    def row(self, pieces: list[str]) -> str:
        """The pieces side by side."""
        return " ".join(pieces)

    def fenced(self, inner: str, left: str = "(", right: str = ")") -> str:
        """A piece between two fences, by default parentheses."""
        return left + inner + right

    def raised(self, base: str, exponent: str) -> str:
        """A piece with an exponent, which is set high if Unicode has the characters for that."""
        if all(ord(character) in _SUPERSCRIPTS for character in exponent):
            return base + exponent.translate(_SUPERSCRIPTS)
        if exponent.isalnum():
            return f"{base}^{exponent}"
        return f"{base}^{self.fenced(exponent)}"

    def lowered(self, base: str, index: str) -> str:
        """A piece with an index."""
        return f"{base}_{index}"

    def applied(self, function: str, argument: str) -> str:
        """A function with its argument in parentheses."""
        return function + self.fenced(argument)

    def root(self, square: str) -> str:
        """The square root of a piece."""
        return f"√({square})"

    def fraction(self, above: list[str], below: list[str]) -> str:
        """The product of the pieces above, divided by that of the pieces below."""
        denominator = self.fenced(self.row(below)) if len(below) > 1 else below[0]
        return f"{self.row(above)}/{denominator}"

    def grid(self, rows: list[list[str]]) -> str:
        """Rows of pieces in square brackets, as in a block matrix."""
        return "[" + "; ".join(", ".join(row) for row in rows) + "]"
