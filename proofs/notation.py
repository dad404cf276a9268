"""What all sections share: the sizes, the setting with nothing assumed, and the decorators of claims."""

from typing import Any

import verify
from verify import Term
from verify.language import Setting, hstack, kron, norm, sizes, sqrt, zero

from . import SECTIONS

m, n, s, k, p, q, f = sizes("m n s k p q f")


def at(rows: int, unknowns: int, constraints: int, outputs: int) -> dict[Any, int]:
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


def _section(source: str) -> str:
    return SECTIONS[next(filter(str.isdigit, source), "")]


def claim(source: str, title: str, setting: Setting, equations: str = "", *uses: Any, **options: Any) -> Any:
    """An identity in the setting. It covers the numbered equations, with the help of the lemmas that it uses."""
    return verify.claim(
        source, title, setting=setting, equations=equations, uses=uses, section=_section(source), **options
    )


def computed(source: str, title: str, evidence: str, equations: str = "") -> Any:
    """A claim that the prover does not decide: it yields pairs of a label and whether that case holds."""
    return verify.claim(source, title, computed=evidence, equations=equations, section=_section(source))


def gram(factor: Term) -> Term:
    return factor @ factor.T


class Ops:
    """The namespace that ``eils.formulas`` needs, for terms."""

    hstack, kron, sqrt = staticmethod(hstack), staticmethod(kron), staticmethod(sqrt)

    def squared_norm(self, column: Term) -> Term:
        return norm(column) ** 2

    def direction(self, column: Term) -> Term:
        return column if column == zero(*column.shape) else column / norm(column)


OPS = Ops()
