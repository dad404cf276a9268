"""The *axioms*: the equations that a step of a proof may cite for any matrices, without a premise.

An axiom is a function that takes the `Letters` of the proof, which form traces, determinants and the like, and the
matrices that it is cited for. It returns the two sides of its equation. It needs no test of shapes, because building a
side, or the difference of the two, is refused unless they fit. So an axiom has to be true for *all* real matrices for
which that succeeds: singular ones, and those of size 0, too.

A⁺ is the pseudoinverse of A, and vec A is its columns above each other. The *commutation matrix* Πₘₙ is the permutation
with Πₘₙ vec X = vec Xᵀ for every m×n matrix X.

The name of the function is the one that certificates cite, so it can never change. docs/editing.md says how to add one.
"""

from collections.abc import Callable
from typing import TypeAlias

from .letters import Letters
from .normal_form import Matrix, add, identity, kron, parts_of, require_scalar
from .sizes import Size

Sides: TypeAlias = tuple[Matrix, Matrix]
"""The left and the right side of an equation."""

Axiom: TypeAlias = Callable[..., Sides]
"""A function of the letters and of some matrices."""

AXIOMS: dict[str, Axiom] = {}
"""Each axiom under its name."""


def axiom(law: Axiom) -> Axiom:
    """Enter the function into `AXIOMS`."""
    AXIOMS[law.__name__] = law
    return law


# The pseudoinverse


@axiom
def penrose_1(letters: Letters, A: Matrix) -> Sides:
    """A A⁺ A = A."""
    return A @ letters.pinv(A) @ A, A


@axiom
def penrose_2(letters: Letters, A: Matrix) -> Sides:
    """A⁺ A A⁺ = A⁺."""
    pseudoinverse = letters.pinv(A)
    return pseudoinverse @ A @ pseudoinverse, pseudoinverse


@axiom
def penrose_3(letters: Letters, A: Matrix) -> Sides:
    """A A⁺ is symmetric."""
    projector = A @ letters.pinv(A)
    return projector.T, projector


@axiom
def penrose_4(letters: Letters, A: Matrix) -> Sides:
    """A⁺ A is symmetric."""
    projector = letters.pinv(A) @ A
    return projector.T, projector


# The trace


@axiom
def trace_cyclic(letters: Letters, A: Matrix, B: Matrix) -> Sides:
    """tr AB = tr BA."""
    return letters.trace(A @ B), letters.trace(B @ A)


@axiom
def trace_transpose(letters: Letters, A: Matrix) -> Sides:
    """tr A = tr Aᵀ."""
    return letters.trace(A), letters.trace(A.T)


@axiom
def trace_kron(letters: Letters, A: Matrix, B: Matrix) -> Sides:
    """tr(A⊗B) = tr A tr B, for square A and B."""
    return letters.trace(kron(A, B)), letters.trace(A) @ letters.trace(B)


# The determinant


def _times_identity(a: Matrix, size: Size) -> Matrix:
    """a I, for a scalar a."""
    require_scalar(a)
    return kron(a, identity(size))


def _power(letters: Letters, a: Matrix, n: Size) -> Matrix:
    """aⁿ for a scalar a and a size n, written as det(a Iₙ)."""
    return letters.det(_times_identity(a, n))


@axiom
def det_product(letters: Letters, A: Matrix, B: Matrix) -> Sides:
    """det AB = det A det B, for square A and B."""
    return letters.det(A @ B), letters.det(A) @ letters.det(B)


@axiom
def det_transpose(letters: Letters, A: Matrix) -> Sides:
    """det Aᵀ = det A."""
    return letters.det(A.T), letters.det(A)


@axiom
def det_kron(letters: Letters, A: Matrix, B: Matrix) -> Sides:
    """det(A⊗B) = (det A)ᵐ (det B)ⁿ, for A n×n and B m×m."""
    n = A.rows
    m = B.rows
    return letters.det(kron(A, B)), _power(letters, letters.det(A), m) @ _power(letters, letters.det(B), n)


@axiom
def det_exchange(letters: Letters, a: Matrix, U: Matrix, V: Matrix) -> Sides:
    """aᵐ det(aI + VU) = aⁿ det(aI + UV), for a scalar a, U m×n and V n×m. If m = n, it holds without the powers."""
    m = U.rows
    n = V.rows
    VU = V @ U
    UV = U @ V
    left = letters.det(_times_identity(a, n) + VU)
    right = letters.det(_times_identity(a, m) + UV)
    if m == n:
        return left, right
    return left @ _power(letters, a, m), right @ _power(letters, a, n)


# vec, and the commutation matrix Πₘₙ of m×n matrices


@axiom
def vec_product(letters: Letters, A: Matrix, X: Matrix, B: Matrix) -> Sides:
    """vec(AXB) = (Bᵀ⊗A) vec X."""
    return letters.vec(A @ X @ B), kron(B.T, A) @ letters.vec(X)


@axiom
def vec_inner(letters: Letters, A: Matrix, B: Matrix) -> Sides:
    """(vec A)ᵀ vec B = tr AᵀB."""
    return letters.vec(A).T @ letters.vec(B), letters.trace(A.T @ B)


@axiom
def vec_transpose(letters: Letters, A: Matrix) -> Sides:
    """Πₘₙ vec A = vec Aᵀ, for A m×n."""
    m, n = A.shape
    return letters.commutation(m, n) @ letters.vec(A), letters.vec(A.T)


@axiom
def vec_blocks(letters: Letters, *blocks: Matrix) -> Sides:
    """vec [A, B, …] = [vec A; vec B; …]."""
    vecs = [letters.vec(X) for X in blocks]
    # A block matrix is written with the column blocks Fⱼ or Eᵢ of an identity: as Σ Xⱼ Fⱼᵀ, or as Σ Eᵢ xᵢ.
    column_parts = parts_of(X.columns for X in blocks)
    row_parts = parts_of(x.rows for x in vecs)
    side_by_side = add(*(X @ F.T for X, F in zip(blocks, column_parts, strict=True)))
    above_each_other = add(*(E @ x for x, E in zip(vecs, row_parts, strict=True)))
    return letters.vec(side_by_side), above_each_other


@axiom
def commutation_transpose(letters: Letters, A: Matrix) -> Sides:
    """Πₘₙᵀ = Πₙₘ. The matrix A only gives the shape m×n."""
    m, n = A.shape
    return letters.commutation(m, n).T, letters.commutation(n, m)


@axiom
def commutation_inverse(letters: Letters, A: Matrix) -> Sides:
    """Πₙₘ Πₘₙ = I. The matrix A only gives the shape m×n."""
    m, n = A.shape
    return letters.commutation(n, m) @ letters.commutation(m, n), identity(letters.vec(A).rows)


@axiom
def commutation_swap(letters: Letters, A: Matrix, B: Matrix) -> Sides:
    """Πₖₘ (A⊗B) = (B⊗A) Πₗₙ, for A m×n and B k×l."""
    left = letters.commutation(B.rows, A.rows) @ kron(A, B)
    right = kron(B, A) @ letters.commutation(B.columns, A.columns)
    return left, right
