"""Every closed formula of the library, each written once.

The functions use only ``@``, ``.T``, ``+``, scalars and a small namespace. The library calls them with
arrays and the claims in ``proofs`` call them with symbolic terms, so what is proved is what runs. That is why
the operands are typed as `Any`. Vectors are columns. This package is there to be read and edited; it is not part of
the public interface.

x minimizes rᵀSr subject to Bx = d, where r = b − Ax, A is m×n and B is s×n. S is a diagonal J of signs, a matrix W of
weights, or I. λ, written ``lam``, has the multipliers. The n×k matrix L picks the outputs Lᵀx whose condition is
wanted. With Z a basis of null(B), the letters are

    G = Z (ZᵀAᵀSAZ)⁻¹ Zᵀ     the paper's −M⁻¹P
    C = G AᵀS                the paper's −PᵀM⁻¹AᵀJ
    H = (I − CA) B⁺          the paper's M⁻¹BᵀN⁻¹
    u = S r

and, stacked, D = [A; B], e = [b; d], K = [C, H] and w = [u; λ].
"""

from typing import Any, NamedTuple, Protocol


class BlockOps(Protocol):
    """What the derivative needs besides arithmetic."""

    def hstack(self, *blocks: Any) -> Any: ...

    def kron(self, left: Any, right: Any) -> Any: ...


class NormOps(Protocol):
    """What the formulas of `normwise` need besides arithmetic."""

    def hstack(self, *blocks: Any) -> Any: ...

    def sqrt(self, scalar: Any) -> Any: ...

    def squared_norm(self, column: Any) -> Any: ...

    def direction(self, column: Any) -> Any:
        """The column divided by its norm, and zero for zero."""


class Point(NamedTuple):
    """What the derivative depends on. G, C and H have Lᵀ applied, so they have k rows."""

    G: Any
    C: Any
    H: Any
    x: Any
    u: Any
    lam: Any


class Scalars(NamedTuple):
    """The scalar weights: a change of the data is measured as (ΦΔA, ΨΔB, βΔb, ϑΔd), and its effect as ξLᵀΔx."""

    Phi: Any
    Psi: Any
    beta: Any
    theta: Any
    xi: Any


class Factors(NamedTuple):
    """The GQR-Cholesky factorization Bᵀ = YR, AZ = UT, with [Y, Z] orthogonal and orthonormal columns in U.

    Each field needs only ``@`` and ``.T``, so it may be a map that is never formed as a matrix.
    """

    AY: Any
    J: Any
    Y: Any
    Z: Any
    R_inv: Any
    U: Any
    U_perp: Any  # I − UUᵀ
    T_inv: Any
    core_inv: Any  # (UᵀJU)⁻¹
    coupling: Any  # YᵀAᵀJU
