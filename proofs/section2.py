"""Section 2: vec, the Kronecker product and the vec-permutation matrix Π."""

from verify.language import commutation, kron, matrix, vec

from .notation import FREE, Equation, Equations, claim, m, n, p, q

A = matrix("A", m, n)
B = matrix("B", p, q)


@claim("Section 2", "vec(AXB) = (Bᵀ⊗A) vec(X)", FREE, "2.2")
def vec_rule() -> Equation:
    X = matrix("X", n, p)
    return vec(A @ X @ B), kron(B.T, A) @ vec(X)


@claim("Section 2", "Π transposes under vec and swaps Kronecker factors", FREE, "2.3 2.4")
def commutation_rule() -> Equations:
    row = matrix("A", 1, n)
    yield commutation(m, n) @ vec(A), vec(A.T)
    yield commutation(p, m) @ kron(A, B) @ commutation(n, q), kron(B, A)
    yield kron(row, B) @ commutation(n, q), kron(B, row)
