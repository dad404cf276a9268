"""What a proof may cite besides the statement. Each entry holds for real matrices of every size, 0 included.

An entry takes the `Letters`, as ``t``, and matrices. Building it fails unless their shapes fit.
"""

from collections.abc import Callable

from .normal_form import ONE, Letters, Matrix, add, identity, kron, parts_of, require, size_of, square

UNKNOWN, SEMIDEFINITE, DEFINITE = range(3)
"""What is known of a sign: nothing, or that the matrix is symmetric and positive (semi)definite."""

Pair = tuple[Matrix, Matrix]


def _scalar(a: Matrix) -> Matrix:
    require(a.shape == (ONE, ONE), "a coefficient that is not 1×1")
    return a


def _power(t: Letters, a: Matrix, like: Matrix) -> Matrix:
    """a to the number of rows of ``like``."""
    return t.det(kron(_scalar(a), identity(like.rows)))


def _det_exchange(t: Letters, a: Matrix, U: Matrix, V: Matrix) -> Pair:
    left, right = (t.det(kron(_scalar(a), identity(X.rows)) + X) for X in (V @ U, U @ V))
    return (left, right) if U.rows == V.rows else (left @ _power(t, a, U), right @ _power(t, a, V))


def _vec_blocks(t: Letters, *blocks: Matrix) -> Pair:
    beside = zip(blocks, parts_of(X.columns for X in blocks), strict=True)
    above = zip(blocks, parts_of(t.vec(X).rows for X in blocks), strict=True)
    return t.vec(add(*(X @ F.T for X, F in beside))), add(*(E @ t.vec(X) for X, E in above))


def _commutation_swap(t: Letters, A: Matrix, B: Matrix) -> Pair:
    return t.commutation(B.rows, A.rows) @ kron(A, B), kron(B, A) @ t.commutation(B.columns, A.columns)


AXIOMS: dict[str, Callable[..., Pair]] = {
    "penrose_1": lambda t, A: (A @ t.pinv(A) @ A, A),
    "penrose_2": lambda t, A: (t.pinv(A) @ A @ t.pinv(A), t.pinv(A)),
    "penrose_3": lambda t, A: ((A @ t.pinv(A)).T, A @ t.pinv(A)),
    "penrose_4": lambda t, A: ((t.pinv(A) @ A).T, t.pinv(A) @ A),
    "trace_cyclic": lambda t, A, B: (t.trace(A @ B), t.trace(B @ A)),
    "trace_transpose": lambda t, A: (t.trace(A), t.trace(A.T)),
    "trace_kron": lambda t, A, B: (t.trace(kron(A, B)), t.trace(A) @ t.trace(B)),
    "det_product": lambda t, A, B: (t.det(A @ B), t.det(A) @ t.det(B)),
    "det_transpose": lambda t, A: (t.det(A.T), t.det(A)),
    "det_kron": lambda t, A, B: (t.det(kron(A, B)), _power(t, t.det(A), B) @ _power(t, t.det(B), A)),
    "det_exchange": _det_exchange,
    "vec_product": lambda t, A, X, B: (t.vec(A @ X @ B), kron(B.T, A) @ t.vec(X)),
    "vec_inner": lambda t, A, B: (t.vec(A).T @ t.vec(B), t.trace(A.T @ B)),
    "vec_transpose": lambda t, A: (t.commutation(*A.shape) @ t.vec(A), t.vec(A.T)),
    "vec_blocks": _vec_blocks,
    "commutation_transpose": lambda t, A: (t.commutation(*A.shape).T, t.commutation(*A.T.shape)),
    "commutation_inverse": lambda t, A: (t.commutation(*A.T.shape) @ t.commutation(*A.shape), identity(t.vec(A).rows)),
    "commutation_swap": _commutation_swap,
}
"""Each gives two equal matrices."""


def _det_blocks(t: Letters, E: Matrix, F: Matrix, A: Matrix, X: Matrix, B: Matrix) -> Pair:
    """[E, F] is orthogonal, and in that basis the matrix is [A, AX; BE, BF]."""
    require(size_of(E.columns + F.columns) == E.rows, "blocks that do not make up a square")
    whole = E @ A @ (E.T + X @ F.T) + F @ B
    return E @ E.T + F @ F.T - identity(E.rows), t.det(whole) - t.det(A) @ t.det(B @ (F - E @ X))


RULES: dict[str, tuple[tuple[int, ...], Callable[..., Pair]]] = {
    "det_equal": ((), lambda t, A, B: (A - B, t.det(A) - t.det(B))),
    "det_blocks": ((), _det_blocks),
    "two_sided": ((), lambda t, A, B: (A @ B - identity(square(A)), B @ A - identity(square(B)))),
    "equal_squares": ((SEMIDEFINITE, SEMIDEFINITE), lambda t, p, q: (_scalar(p) @ p - q @ q, p - q)),
    "zero_sum": ((SEMIDEFINITE, SEMIDEFINITE), lambda t, P, Q: (P + Q, P)),
    "zero_trace": ((SEMIDEFINITE,), lambda t, P: (t.trace(P), P)),
    "zero_gram": ((DEFINITE,), lambda t, W, X: (X.T @ W @ X, X)),
}
"""The signs that the first arguments need, and two matrices of which the second is zero if the first is."""
