"""What all sections share: the sizes, the setting with nothing assumed, and the decorators of claims.

A *claim* is a function that returns an equation, or yields several, for the prover to decide. Its title says what it
states. A *setting* holds the assumptions that claims share, and the sizes of the exact *instances* that confirm them.
"""

from collections.abc import Callable, Iterator
from typing import Literal

import sympy

import verify
from verify import Term
from verify.language import Setting, hstack, kron, norm, sizes, sqrt, zero

from . import SECTIONS

Equation = tuple[Term, Term | int]
"""The two sides of an identity or of an assumption. A plain 0 is a zero matrix."""

Equations = Iterator[Equation]
"""What a claim of several identities yields."""

Cases = Iterator[tuple[str, bool]]
"""What a computed claim yields: for each case a label, and whether it holds."""

RunnableClaim = Callable[[], None]
"""A decorated claim. Calling it runs the claim, and raises AssertionError unless it passes."""

ClaimDecorator = Callable[[Callable[[], Equation | Equations]], RunnableClaim]
"""What marks a function as a claim for the prover."""

m, n, s, k, p, q, f = sizes("m n s k p q f")


def at(rows: int, unknowns: int, constraints: int, outputs: int) -> dict[sympy.Symbol, int]:
    """The sizes of an instance. A third of the signs in J are negative, and null(B) has the dimension f."""
    return {
        m: rows,
        n: unknowns,
        s: constraints,
        k: outputs,
        p: rows - rows // 3,
        q: rows // 3,
        f: unknowns - constraints,
    }


# With s = 1 or k = 1 some matrices are scalars and hide errors of order, so the later sizes all differ. The time is
# far more than any claim needs, so that a busy machine fails none.
FREE = Setting(sizes=[at(3, 2, 1, 1), at(7, 5, 2, 4), at(6, 4, 3, 2)], seconds=60)


def _heading(source: str) -> str:
    """The heading in summaries for a source such as "Theorem 3.3", by its first digit."""
    first_digit = next(filter(str.isdigit, source), "")
    return SECTIONS[first_digit]


def claim(
    source: str,
    title: str,
    setting: Setting,
    equations: str = "",
    *uses: RunnableClaim,
    false: bool | Literal["shapes"] = False,
    symbolic: bool = False,
) -> ClaimDecorator:
    """Mark an identity in the setting, as `verify.claim` does, under the heading of its source.

    It covers the numbered equations, with the help of the lemmas that it uses.
    """
    return verify.claim(
        source,
        title,
        setting=setting,
        equations=equations,
        uses=uses,
        section=_heading(source),
        false=false,
        symbolic=symbolic,
    )


def computed(
    source: str, title: str, evidence: str, equations: str = ""
) -> Callable[[Callable[[], Cases]], RunnableClaim]:
    """Mark a claim that the prover does not decide. It works through cases, and ``evidence`` says what they show."""
    return verify.claim(source, title, computed=evidence, equations=equations, section=_heading(source))


def gram(factor: Term) -> Term:
    """The Gram matrix XXᵀ of the factor X."""
    return factor @ factor.T


class TermOps:
    """The namespace that ``eils.formulas`` needs, for terms."""

    hstack = staticmethod(hstack)
    kron = staticmethod(kron)
    sqrt = staticmethod(sqrt)

    def squared_norm(self, column: Term) -> Term:
        """The square of the column's 2-norm."""
        return norm(column) ** 2

    def direction(self, column: Term) -> Term:
        """The column divided by its norm, and zero for zero."""
        return column if column == zero(*column.shape) else column / norm(column)


OPS = TermOps()
