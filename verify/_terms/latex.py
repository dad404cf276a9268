"""Statements as LaTeX, in ASCII and for amsmath alone. Whatever a name holds stays text."""

import re

from eils._support.tables import latex_text, legible

from .printing import Text

_GREEK = dict(
    zip(
        "αβγδεζηθϑικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ",
        "alpha beta gamma delta epsilon zeta eta theta vartheta iota kappa lambda mu nu xi pi rho sigma tau upsilon "  # noqa: SIM905
        "phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega".split(),
        strict=True,
    )
)
_SIGNS = {"−": "-", "⊗": r"\otimes", "‖": r"\|", "×": r"\times", "≥": r"\geq", "∇": r"\nabla", "𝒥": r"\mathcal{J}"}
_SIGNS |= {letter: f"\\{name}" for letter, name in _GREEK.items()} | {name: f"\\{name}" for name in _GREEK.values()}


class LaTeX(Text):
    def name(self, name: str) -> str:
        base, _, index = name.partition("_")
        if base and index:
            return f"{{{self.name(base)}_{{{self.name(index)}}}}}"
        if name in _SIGNS or re.fullmatch("[A-Za-z]|[0-9]+", name):
            return _SIGNS.get(name, name)
        if name.endswith("′") and len(name) > 1:
            return f"{{{self.name(name[:-1])}'}}"
        if name.startswith("Δ") or (name.startswith("d") and (len(name) == 2 or name[1:] in _SIGNS)):
            return f"{{{self.name(name[0])} {self.name(name[1:])}}}"
        return rf"\textit{{{latex_text(legible(name, 'ascii'))}}}"

    def words(self, name: str) -> str:
        return rf"\text{{ {latex_text(legible(name, 'ascii'))}}}"

    def operator(self, name: str) -> str:
        return _SIGNS.get(name, name)

    def fenced(self, inner: str, left: str = "(", right: str = ")") -> str:
        grow = r"\frac" in inner or r"\begin" in inner
        return "".join([r"\left" * grow, self.operator(left), inner, r"\right" * grow, self.operator(right)])

    def raised(self, base: str, exponent: str) -> str:
        return f"{base}^{{{exponent.replace('−', '-')}}}"

    def lowered(self, base: str, index: str) -> str:
        return f"{{{base}_{{{index}}}}}"

    def root(self, inner: str) -> str:
        return rf"\sqrt{{{inner}}}"

    def fraction(self, above: list[str], below: list[str]) -> str:
        return rf"\frac{{{self.row(above)}}}{{{self.row(below)}}}"

    def grid(self, rows: list[list[str]]) -> str:
        return r"\begin{bmatrix} " + r" \\ {}".join(" & ".join(row) for row in rows) + r" \end{bmatrix}"
