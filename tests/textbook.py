"""Identities to try the prover on: name → (lhs, rhs, assumptions)."""

from itertools import permutations

from sympy import (
    BlockDiagMatrix,
    BlockMatrix,
    Identity,
    Inverse,
    KroneckerProduct,
    MatAdd,
    MatMul,
    Matrix,
    MatrixSymbol,
    Rational,
    Symbol,
    Trace,
    Transpose,
    ZeroMatrix,
    sqrt,
    symbols,
)
from sympy.combinatorics import Permutation

m, n, k = symbols("m n k", integer=True, positive=True)
a, c = symbols("a c")
t = Symbol("t", positive=True)
A, B, C, D, P, Q = (MatrixSymbol(name, n, n) for name in "ABCDPQ")
F = MatrixSymbol("F", m, n)
U = MatrixSymbol("U", n, k)
V = MatrixSymbol("V", k, n)
S = MatrixSymbol("S", k, k)
X = MatrixSymbol("X", n, m)
Y = MatrixSymbol("Y", n, m)
x, y, z = (MatrixSymbol(name, n, 1) for name in "xyz")
In = Identity(n)
Im = Identity(m)
Ik = Identity(k)
kron = KroneckerProduct
hat = F * Inverse(F.T * F) * F.T
schur = Inverse(S - V * A.I * U)
reflector = In - 2 / Trace(x.T * x) * x * x.T
blocks = BlockMatrix([[A, U], [V, S]])
block_inverse = BlockMatrix([[A.I + A.I * U * schur * V * A.I, -A.I * U * schur], [-schur * V * A.I, schur]])


def penrose(matrix, inverse):
    """The four equations which say that ``inverse`` is the pseudoinverse of the matrix."""
    return [
        (matrix * inverse * matrix, matrix),
        (inverse * matrix * inverse, inverse),
        ((matrix * inverse).T, matrix * inverse),
        ((inverse * matrix).T, inverse * matrix),
    ]


def standard_polynomial(degree):
    """The signed sum of the products of so many letters in every order. It is zero up to the size degree / 2."""
    letters = [MatrixSymbol(f"A{i}", n, n) for i in range(degree)]
    orders = permutations(range(degree))
    return MatAdd(*(MatMul(Permutation(order).signature(), *(letters[i] for i in order)) for order in orders))


def commutator(left, right):
    """The matrix XY − YX."""
    return left * right - right * left


TRUE = {
    "square of a sum": ((A + B) ** 2, A**2 + A * B + B * A + B**2, []),
    "inverse of a product": (Inverse(A * B), B.I * A.I, []),
    "inverse of a transpose": (Inverse(Transpose(A)), Transpose(Inverse(A)), []),
    "inverse of an inverse": (Inverse(Inverse(A)), A, []),
    "inverse of a multiple": (Inverse(a * A), A.I / a, []),
    "inverse of a symmetric matrix": (Transpose(A.I), A.I, [(A.T, A)]),
    "one-sided inverse": (B, A.I, [(B * A, In)]),
    "difference of inverses": (A.I - B.I, A.I * (B - A) * B.I, []),
    "resolvent": ((A - a * In).I - (A - c * In).I, (a - c) * (A - a * In).I * (A - c * In).I, []),
    "push through": ((Im + F * X).I * F, F * (In + X * F).I, []),
    "ridge": ((F.T * F + t * In).I * F.T, F.T * (F * F.T + t * Im).I, []),
    "Woodbury": ((A + U * S * V).I, A.I - A.I * U * (S.I + V * A.I * U).I * V * A.I, []),
    "Kalman gain": (A * V.T * (V * A * V.T + S).I, (A.I + V.T * S.I * V).I * V.T * S.I, []),
    "Sherman-Morrison": ((A + x * y.T).I, A.I - A.I * x * y.T * A.I / (1 + Trace(y.T * A.I * x)), []),
    "Sherman-Morrison, 1×1": ((A + x * y.T).I, A.I - A.I * x * (Identity(1) + y.T * A.I * x).I * y.T * A.I, []),
    "Sherman-Morrison, inside": (z.T * (A + x * y.T).I * x, z.T * A.I * x / (1 + (y.T * A.I * x)[0, 0]), []),
    "Hua": (A - (A.I + (B.I - A).I).I, A * B * A, []),
    "parallel sum": ((A.I + B.I).I, A * (A + B).I * B, []),
    "Searle": (A * (A + B).I * B, B * (A + B).I * A, []),
    "Cayley": (((In - A) * (In + A).I).T * (In - A) * (In + A).I, In, [(A.T, -A)]),
    "commuting inverse": (A.I * B, B * A.I, [(A * B, B * A)]),
    "nilpotent series": ((In - A).I, In + A + A**2, [(A**3, 0)]),
    "hat matrix": (MatMul(hat, hat), Transpose(hat), []),
    "complementary projector": ((In - P) ** 2, In - P, [(P**2, P)]),
    "commuting projectors": ((P + Q - P * Q) ** 2, P + Q - P * Q, [(P**2, P), (Q**2, Q), (P * Q, Q * P)]),
    "sum of projectors": (P * Q, 0, [(P**2, P), (Q**2, Q), ((P + Q) ** 2, P + Q)]),
    "orthogonal product": ((P * Q).T * P * Q, In, [(P.T * P, In), (Q.T * Q, In)]),
    "reflector": (MatMul(reflector, Transpose(reflector)), In, []),
    "assumed projector": (P**2, P, [(P, In - x * x.T / Trace(x.T * x))]),
    "unit vector": ((In - x * x.T) ** 2, In - x * x.T, [(x.T * x, Identity(1))]),
    "eigenvector": (A**3 * x, a**3 * x, [(A * x, a * x)]),
    "eigenvector of the inverse": (A.I * x, x / a, [(A * x, a * x)]),
    "orthogonal eigenvectors": ((a - c) * x.T * y, 0, [(A.T, A), (A * x, a * x), (A * y, c * y)]),
    "Penrose uniqueness": (X, Y, penrose(F, X) + penrose(F, Y)),
    "Penrose normal equations": (F.T * F * X, F.T, penrose(F, X)),
    "Penrose at full rank": (X, (F.T * F).I * F.T, penrose(F, X)),
    "Penrose of the Gram matrix": (X, A * F.T, penrose(F, X) + penrose(F.T * F, A)),
    "Penrose of the transpose": (X.T, MatrixSymbol("G", m, n), penrose(F, X) + penrose(F.T, MatrixSymbol("G", m, n))),
    "1×1 transposes": (x.T * A * y, y.T * A.T * x, []),
    "1×1 commutes": (x * y.T * z * x.T, Trace(z.T * y) * x * x.T, []),
    "1×1 as an entry": ((x.T * (A + 2 * B) * y)[0, 0] * C, Trace(y.T * (A + 2 * B).T * x) * C, []),
    "squared norm as an entry": ((x.T * x)[0, 0] * x, x * x.T * x, []),
    "skew form": (x.T * A * x, 0, [(A.T, -A)]),
    "two symmetric factors": (x.T * A * B * x, x.T * B * A * x, [(A.T, A), (B.T, B)]),
    "root of a scalar": (MatMul(sqrt(t + 1) * A + B, sqrt(t + 1) * A - B), (t + 1) * A**2 - B**2, [(A * B, B * A)]),
    "numeric roots": (MatMul(sqrt(2) * A, sqrt(3) * B), sqrt(6) * A * B, []),
    "half": (0.5 * (A + A.T) + Rational(1, 2) * (A - A.T), A, []),
    "block inverse, multiplied": (blocks * block_inverse, Identity(n + k), []),
    "block inverse": (Inverse(blocks), block_inverse, []),
    "corner of a block inverse": (
        Inverse(blocks) * BlockMatrix([[ZeroMatrix(n, k)], [Ik]]),
        BlockMatrix([[-A.I * U * schur], [schur]]),
        [],
    ),
    "block identity": (BlockDiagMatrix(In, Ik) - Identity(n + k), 0, []),
    "block diagonal inverse": (Inverse(BlockDiagMatrix(A, S)), BlockDiagMatrix(A.I, S.I), []),
    "blocks of an assumption": (U, 0, [(blocks, BlockDiagMatrix(A, S))]),
    "explicit entries": (
        MatMul(Matrix([[0, a], [0, 0]]).as_immutable(), Matrix([[0, c], [0, 0]]).as_immutable()),
        0,
        [],
    ),
    "mixed product": (kron(A, F) * kron(B, X), kron(A * B, F * X), []),
    "Kronecker transpose": (Transpose(kron(F, U)), kron(F.T, U.T), []),
    "Kronecker sum": (kron(A + B, C + D), kron(A, C) + kron(A, D) + kron(B, C) + kron(B, D), []),
    "Kronecker inverse": (Inverse(kron(A, S)), kron(A.I, S.I), []),
    "Kronecker outer product": (kron(x.T, y), y * x.T, []),
    "Kronecker with an assumption": (kron(P, Ik) * kron(P, S), kron(P, S), [(P**2, P)]),
    "Kronecker with vectors": (kron(x.T, F) * kron(A, y.T).T, F * y * x.T * A.T, []),
}

FALSE = {
    "commuting": (A * B, B * A, []),
    "binomial": ((A + B) ** 2, A**2 + 2 * A * B + B**2, []),
    "inverse of a sum": ((A + B).I, A.I + B.I, []),
    "inverse in the wrong order": (Inverse(A * B), A.I * B.I, []),
    "sympy's Kronecker rule": (kron(A, B) + kron(C, D), kron(A + C, B + D), []),
    "Kronecker commuting": (kron(A, B), kron(B, A), []),
    "Kronecker of columns": (kron(x, y), kron(y, x), []),
    "product of symmetric matrices": ((A * B).T, A * B, [(A.T, A), (B.T, B)]),
    "hat matrix is the identity": (hat, Im, []),
    "orthonormal columns": (U * U.T, In, [(U.T * U, Ik)]),
    "oblique projector": (P.T, P, [(P**2, P)]),
    "product of projectors": ((P * Q) ** 2, P * Q, [(P**2, P), (Q**2, Q), (P.T, P), (Q.T, Q)]),
    "cancelling": (B, C, [(A * B, A * C)]),
    "nilpotent": (A, 0, [(A**2, 0)]),
    "nilpotent of index three": (A**2, 0, [(A**3, 0)]),
    "involution": (A, In, [(A**2, In)]),
    "Penrose is a left inverse": (X * F, In, penrose(F, X)),
    "reverse order law": (D, Q * P, penrose(A, P) + penrose(B, Q) + penrose(A * B, D)),
    "outer products": (x * y.T, y * x.T, []),
    "1×1 without the transpose": (x.T * A * y, y.T * A * x, []),
    "norm for its square": (sqrt(Trace(x.T * x)) * A, Trace(x.T * x) * A, []),
    "root of a square": (sqrt(a**2) * A, a * A, []),
    "size as a scalar": (n * A, A, []),
    "Woodbury with a wrong sign": ((A + U * S * V).I, A.I + A.I * U * (S.I + V * A.I * U).I * V * A.I, []),
    "block transpose": (Transpose(BlockMatrix([[A, B], [C, D]])), BlockMatrix([[A.T, B.T], [C.T, D.T]]), []),
    "Hall, true up to size 2": (commutator(commutator(A, B) ** 2, C), 0, []),
    "Amitsur-Levitzki, true up to size 2": (standard_polynomial(4), 0, []),
    "Amitsur-Levitzki, true up to size 3": (standard_polynomial(6), 0, []),
}
