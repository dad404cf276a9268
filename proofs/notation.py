"""Letters, block and Kronecker products, and the decorators that claims are written with."""

from dataclasses import dataclass
from typing import Any

import sympy

from eils._errors import ShapeError
from verify._claims.claim import Checked, claim_of, decorator
from verify._claims.setting import Setting
from verify._prover.term import Term

from . import SECTIONS

m, n, s, k, f = sympy.symbols("m n s k f", integer=True, nonnegative=True)  # f is n − s
Phi, Psi, beta, theta, xi = sympy.symbols("Φ Ψ β ϑ ξ", positive=True)


def _place(source: str, equations: str) -> dict[str, Any]:
    return {"section": SECTIONS[next(filter(str.isdigit, source), "")], "equations": tuple(equations.split())}


def claim(source: str, title: str, setting: Setting, equations: str = "", *uses: Checked, **options: Any) -> Any:
    """An identity in the setting. It covers the numbered equations, with the help of the lemmas that it uses."""
    lemmas = tuple(map(claim_of, uses))
    return decorator(source, title, setting=setting, uses=lemmas, **_place(source, equations), **options)


def computed(source: str, title: str, evidence: str, equations: str = "") -> Any:
    """A claim that the prover does not decide: it yields pairs of a label and whether that case holds."""
    return decorator(source, title, evidence=evidence, **_place(source, equations))


def letter(name: str, rows: Any, columns: Any = 1) -> Term:
    return Term(sympy.MatrixSymbol(name, rows, columns))


def eye(size: Any) -> Term:
    return Term(sympy.Identity(size))


def zero(rows: Any, columns: Any = 1) -> Term:
    return Term(sympy.ZeroMatrix(rows, columns))


def block(*rows: list[Term]) -> Term:
    try:
        return Term(sympy.BlockMatrix([[entry.expr for entry in row] for row in rows]))
    except ValueError:
        shapes = "; ".join(", ".join("×".join(map(str, entry.expr.shape)) for entry in row) for row in rows)
        raise ShapeError(f"blocks of the shapes [{shapes}] do not line up") from None


def hstack(*blocks: Term) -> Term:
    return block(list(blocks))


def vstack(*blocks: Term) -> Term:
    return block(*([entry] for entry in blocks))


def diagonal(*blocks: Term) -> Term:
    return Term(sympy.BlockDiagMatrix(*(entry.expr for entry in blocks)))


def kron(left: Term, right: Term) -> Term:
    return Term(sympy.KroneckerProduct(left.expr, right.expr))


def gram(factor: Term) -> Term:
    return factor @ factor.T


def squared_norm(column: Term) -> Any:
    return sympy.Trace((column.T @ column).expr)


def norm(column: Term) -> Any:
    return sympy.sqrt(squared_norm(column))


class Ops:
    """The namespace that ``eils.formulas`` needs, for terms."""

    hstack, kron = staticmethod(hstack), staticmethod(kron)
    sqrt, squared_norm = staticmethod(sympy.sqrt), staticmethod(squared_norm)

    def direction(self, column: Term) -> Term:
        return column if isinstance(column.expr, sympy.ZeroMatrix) else column / norm(column)


OPS = Ops()


@dataclass(frozen=True)
class Varied:
    """A value with its first-order change. Its arithmetic is the sum and the product rule."""

    value: Term
    change: Term

    @property
    def T(self) -> "Varied":
        return Varied(self.value.T, self.change.T)

    def __add__(self, other: "Varied") -> "Varied":
        return Varied(self.value + other.value, self.change + other.change)

    def __matmul__(self, other: "Varied | Term") -> "Varied":
        if isinstance(other, Term):
            return Varied(self.value @ other, self.change @ other)
        return Varied(self.value @ other.value, self.change @ other.value + self.value @ other.change)
