"""Identities of the standard collections, model-stated in the language: name → (lhs, rhs, perhaps assumptions).

Each false one is a near miss of a true one.
"""

from sympy import Derivative, HadamardProduct

from verify.language import (
    block,
    block_diagonal,
    commutation,
    det,
    differential,
    hstack,
    identity,
    kron,
    matrix,
    norm,
    pinv,
    scalar,
    sizes,
    sqrt,
    trace,
    vec,
    vstack,
)

m, n, k = sizes("m n k")
a = scalar("a")
c = scalar("c")
t = scalar("t", "positive")
A, B, C, D, E = (matrix(name, n, n) for name in "ABCDE")
F, G, dF = (matrix(name, m, n) for name in ("F", "G", "dF"))
U = matrix("U", n, k)
V = matrix("V", k, n)
T = matrix("T", k, k)
X = matrix("X", n, m)
x, y, z, dx = (matrix(name, n) for name in ("x", "y", "z", "dx"))
b, db, r, dr = (matrix(name, m) for name in ("b", "db", "r", "dr"))
Q = matrix("Q", n, n, "orthogonal")
Q_m = matrix("O", m, m, "orthogonal")
Q_1 = matrix("Y", m, n, "orthonormal columns")
S = matrix("S", n, n, "symmetric")
dS = matrix("dS", n, n, "symmetric")
skew = matrix("Ω", n, n, "skew")
P = matrix("P", n, n, "positive definite")
R = matrix("R", m, m, "positive definite")
In = identity(n)
Im = identity(m)
Ik = identity(k)

blocks = block([A, U], [V, T])
hat = F @ (F.T @ F).I @ F.T
fit = (F.T @ F).I @ F.T @ b
ridge = (F.T @ F + t * In).I
centered = In - x @ x.T / norm(x) ** 2
innovation = F @ P @ F.T + R
gain = P @ F.T @ innovation.I
updated = P - gain @ F @ P
eigenpair = [(S @ x, a * x), (x.T @ x, 1)]
eigenchange = {S: dS, x: dx, a: c}


def d(term):
    """The differential of the term, where A changes by E."""
    return differential(term, {A: E})


def differentiated(equations, changes):
    """The equations, followed by their differentials."""
    return equations + [(differential(left, changes), differential(right, changes)) for left, right in equations]


def joseph(K):
    """The covariance after a Kalman update with any gain K, in Joseph's form."""
    return (In - K @ F) @ P @ (In - K @ F).T + K @ R @ K.T


TRACES_AND_NORMS = {
    "trace of a combination": (trace(a * A + c * B), a * trace(A) + c * trace(B)),
    "cyclic trace": (trace(F @ A @ X), trace(X @ F @ A)),
    "trace of a transpose": (trace(A @ B @ C), trace(A.T @ C.T @ B.T)),
    "trace of a similar matrix": (trace(B.I @ A @ B), trace(A)),
    "trace of an outer product": (trace(A @ x @ y.T), y.T @ A @ x),
    "trace of an identity": (trace(identity(m * n + 2)), m * n + 2),
    "trace of blocks": (trace(blocks), trace(A) + trace(T)),
    "trace of a Kronecker product": (trace(kron(A, T)), trace(A) * trace(T)),
    "trace of a Kronecker sum": (trace(kron(A, Ik) + kron(In, T)), k * trace(A) + n * trace(T)),
    "symmetric times skew": (trace(S @ skew), 0),
    "a commutator has no trace": (trace(A), 0, [(A, B @ C - C @ B)]),
    "trace of a diagonalized square": (trace(A @ A), trace(D @ D), [(A, B @ D @ B.I)]),
    "adjoint of a two-sided product": (trace((F @ A @ X).T @ R), trace(A.T @ (F.T @ R @ X.T))),
    "parallelogram": (norm(F + G) ** 2 + norm(F - G) ** 2, 2 * norm(F) ** 2 + 2 * norm(G) ** 2),
    "orthogonal invariance": (norm(Q_m @ F @ Q), norm(F)),
    "norm from an SVD": (norm(F), norm(D), [(F, Q_1 @ D @ Q.T)]),
    "norm of an outer product": (norm(b @ x.T), norm(b) * norm(x)),
    "norm of a Kronecker product": (norm(kron(F, U)), norm(F) * norm(U)),
    "norm of blocks": (norm(blocks) ** 2, norm(A) ** 2 + norm(U) ** 2 + norm(V) ** 2 + norm(T) ** 2),
    "symmetric and skew parts": (norm(A) ** 2, norm((A + A.T) / 2) ** 2 + norm((A - A.T) / 2) ** 2),
    "Procrustes": (norm(F @ Q - G) ** 2, norm(F) ** 2 + norm(G) ** 2 - 2 * trace(Q.T @ F.T @ G)),
}
DETERMINANTS = {
    "det of a product": (det(A @ B @ C), det(C) * det(A) * det(B)),
    "det of a transpose": (det(A.T + B), det(A + B.T)),
    "det of an inverse": (det(A.I), 1 / det(A)),
    "det of a multiple": (det(a * A), a**n * det(A)),
    "det of a negative": (det(A - B), (-1) ** n * det(B - A)),
    "det of an orthogonal matrix": (det(Q) ** 2, 1),
    "block triangle": (det(block([A, U], [0, T])), det(A) * det(T)),
    "three diagonal blocks": (det(block_diagonal(A, T, R)), det(A) * det(T) * det(R)),
    "Schur complement": (det(blocks), det(A) * det(T - V @ A.I @ U)),
    "other Schur complement": (det(blocks), det(T) * det(A - U @ T.I @ V)),
    "bordered matrix": (det(block([A, x], [y.T, a])), det(A) * (a - y.T @ A.I @ x)),
    "commuting blocks": (det(block([A, B], [C, D])), det(A @ D - C @ B), [(A @ C, C @ A), (A.I, A.I)]),
    "Sylvester": (det(In + U @ V), det(Ik + V @ U)),
    "rank-one lemma": (det(A + x @ y.T), (1 + y.T @ A.I @ x) * det(A)),
    "determinant lemma": (det(A + U @ T @ V), det(T.I + V @ A.I @ U) * det(T) * det(A)),
    "similar matrices": (det(B.I @ A @ B - a * In), det(A - a * In)),
    "AB and BA": (det(a * In - A @ B), det(a * In - B @ A)),
    "UV and VU": (a**k * det(a * In - U @ V), a**n * det(a * Ik - V @ U)),
    "det of a Kronecker product": (det(kron(A, T)), det(A) ** k * det(T) ** n),
    "det of a reflector": (det(In - 2 * x @ x.T / norm(x) ** 2), -1),
    "det of a Cayley transform": (det((In - skew) @ (In + skew).I), 1),
}
CALCULUS = {
    "differential of an inverse": (d(A.I), -A.I @ E @ A.I),
    "second differential of an inverse": (d(d(A.I)), 2 * A.I @ E @ A.I @ E @ A.I),
    "differential of a cube's trace": (d(trace(A**3)), 3 * trace(A @ A @ E)),
    "differential of tr(BA⁻¹C)": (d(trace(B @ A.I @ C)), -trace(A.I @ C @ B @ A.I @ E)),
    "Jacobi": (d(det(A)), det(A) * trace(A.I @ E)),
    "second differential of det": (d(d(det(A))), det(A) * (trace(A.I @ E) ** 2 - trace((A.I @ E) ** 2))),
    "differential of a Gram determinant": (
        differential(det(F.T @ F), {F: dF}),
        2 * det(F.T @ F) * trace((F.T @ F).I @ F.T @ dF),
    ),
    "differential of a norm": (d(norm(A)), trace(A.T @ E) / norm(A)),
    "differential of a direction": (differential(x / norm(x), {x: dx}), centered @ dx / norm(x)),
    "Rayleigh quotient": (
        differential(x.T @ S @ x / (x.T @ x), {x: dx}),
        2 * dx.T @ (S @ x - (x.T @ S @ x) / (x.T @ x) * x) / (x.T @ x),
    ),
    "differential of a Kronecker product": (d(kron(A, A)), kron(E, A) + kron(A, E)),
    "differential of blocks": (d(block([A, U], [V, V @ A @ U])), block_diagonal(E, V @ E @ U)),
    "Jacobian of an inverse": (d(vec(A.I)), -kron(A.I.T, A.I) @ vec(E)),
    "Jacobian of a Gram matrix": (
        differential(vec(F.T @ F), {F: dF}),
        (identity(n * n) + commutation(n, n)) @ kron(In, F.T) @ vec(dF),
    ),
    "Derivative of a resolvent": (Derivative((A + a * B).I, a), -(A + a * B).I @ B @ (A + a * B).I),
    "Derivative of a determinant": (Derivative(det(A + a * B), a), det(A + a * B) * trace((A + a * B).I @ B)),
    "second Derivative of a trace": (Derivative(trace((A + a * B) ** 3), a, 2), 6 * trace((A + a * B) @ B @ B)),
}
VECS = {
    "vec of a product": (vec(F @ A @ U), kron(U.T, F) @ vec(A)),
    "vec in two ways": (kron(Ik, F) @ vec(U), kron(U.T, Im) @ vec(F)),
    "vec of an outer product": (vec(b @ x.T), kron(x, b)),
    "vec of blocks": (vec(hstack(A, U)), vstack(vec(A), vec(U))),
    "trace by vec": (trace(A), vec(In).T @ vec(A)),
    "trace of four by vec": (trace(A @ B @ C @ D), vec(D.T).T @ kron(C.T, A) @ vec(B)),
    "norm of a vec": (norm(vec(F)), norm(F)),
    "commutation transposes": (commutation(m, n) @ vec(F), vec(F.T)),
    "commutation is orthogonal": (commutation(m, n).I, commutation(m, n).T),
    "commutation swaps": (commutation(k, m) @ kron(F, V) @ commutation(n, n), kron(V, F)),
    "commutation swaps columns": (commutation(m, n) @ kron(x, b), kron(b, x)),
    "symmetrizer": ((identity(n * n) + commutation(n, n)) ** 2, 2 * (identity(n * n) + commutation(n, n))),
    "Sylvester equation": (vec(U), (kron(Ik, A) + kron(T.T, In)).I @ vec(V.T), [(A @ U + U @ T, V.T)]),
}
REAL_AND_SQUARE = {
    "a zero Gram matrix": (F, 0, [(F.T @ F, 0)]),
    "a zero norm": (F, G, [(norm(F - G), 0)]),
    "a zero sum of Gram matrices": (V, 0, [(F.T @ F + V.T @ V, 0)]),
    "cancelling a transpose": (F @ A, F @ B, [(F.T @ F @ A, F.T @ F @ B)]),
    "a zero weighted form": (b, 0, [(b.T @ R @ b, 0)]),
    "symmetric and nilpotent": (S, 0, [(S**3, 0)]),
    "left inverse": (B @ A, In, [(A @ B, In)]),
    "left inverse of a sum": ((C + D) @ (A + B), In, [((A + B) @ (C + D), In)]),
    "inverses commute": ((A + B).I @ C, C @ (A + B).I, [(A @ C, C @ A), (B @ C, C @ B)]),
    "resolvents commute": ((A - a * In).I @ (B - c * In).I, (B - c * In).I @ (A - a * In).I, [(A @ B, B @ A)]),
    "a positive scalar cancels": (A, B, [(t * A, t * B)]),
    "a ridge matrix cancels": (x, y, [((F.T @ F + t * In) @ x, (F.T @ F + t * In) @ y)]),
    "a positive scalar leaves a norm": (norm(t * F), t * norm(F)),
    "any scalar leaves a norm": (norm(a * x), norm(a) * norm(x)),
    "root of a positive square": (sqrt(t**2 + 2 * t + 1) * A, (t + 1) * A),
    "pseudoinverse of a transpose": (pinv(F.T), pinv(F).T),
    "pseudoinverse by the Gram matrix": (pinv(F), pinv(F.T @ F) @ F.T),
    "pseudoinverse after a rotation": (pinv(Q_m @ F), pinv(F) @ Q_m.T),
}
STATISTICS_AND_FILTERING = {
    "residual degrees of freedom": (trace(Im - hat), m - n),
    "sums of squares": (norm(b) ** 2, norm(hat @ b) ** 2 + norm(b - hat @ b) ** 2),
    "ridge degrees of freedom": (trace(F @ ridge @ F.T), n - t * trace(ridge)),
    "ridge path": (differential(ridge @ F.T @ b, {t: 1}), -ridge @ ridge @ F.T @ b),
    "centering": (trace(centered), n - 1),
    "Mahalanobis invariance": ((A @ x).T @ (A @ P @ A.T).I @ (A @ x), x.T @ P.I @ x, [(A.I, A.I)]),
    "Gaussian score": (
        differential(det(P), {P: dS}) / det(P) + differential(x.T @ P.I @ x, {P: dS}),
        trace((P.I - P.I @ x @ x.T @ P.I) @ dS),
    ),
    "joint covariance": (det(block([P, P @ F.T], [F @ P, innovation])), det(P) * det(R)),
    "Joseph form": (joseph(gain), updated),
    "information form": (updated.I, P.I + F.T @ R.I @ F),
    "gain from the update": (gain, updated @ F.T @ R.I),
    "the optimal gain is stationary": (differential(trace(joseph(X)), {X: G.T}), 0, [(X, gain)]),
    "volume of an update": (det(updated) * det(innovation), det(P) * det(R)),
    "mutual information": (det(innovation) / det(R), det(In + P @ F.T @ R.I @ F)),
}
PERTURBATION = {
    "linear system": (dx, A.I @ (z - E @ x), differentiated([(A @ x, y)], {A: E, x: dx, y: z})),
    "least squares": (
        differential(fit, {F: dF, b: db}),
        (F.T @ F).I @ (F.T @ (db - dF @ fit) + dF.T @ (b - F @ fit)),
    ),
    "eigenvalue": (c, x.T @ dS @ x, differentiated(eigenpair, eigenchange)),
    "projector": (differential(hat, {F: dF}), (Im - hat) @ dF @ pinv(F) + ((Im - hat) @ dF @ pinv(F)).T),
    "projector at any rank": (
        differential(F @ pinv(F), {F: dF}),
        (Im - F @ pinv(F)) @ dF @ pinv(F) + ((Im - F @ pinv(F)) @ dF @ pinv(F)).T,
    ),
    "backward error": (norm(r @ x.T / norm(x) ** 2), norm(r) / norm(x)),
    "Gram form of a Kronecker form": (
        (kron(A, r.T) - kron(x.T, X)) @ (kron(A, r.T) - kron(x.T, X)).T,
        norm(r) ** 2 * A @ A.T + norm(x) ** 2 * X @ X.T - A @ x @ r.T @ X.T - X @ r @ x.T @ A.T,
    ),
    "Kronecker form through Π": (A @ dF.T @ r, kron(r.T, A) @ commutation(m, n) @ vec(dF)),
    "total least squares, a scalar unknown": (
        c * (1 + norm(x) ** 2),
        2 * r.T @ (db - dF @ x),
        differentiated([(r + F @ x, b), (F.T @ r, -a * x), (b.T @ r, a)], {F: dF, b: db, x: dx, r: dr, a: c}),
    ),
}
TRUE = TRACES_AND_NORMS | DETERMINANTS | CALCULUS | VECS | REAL_AND_SQUARE | STATISTICS_AND_FILTERING | PERTURBATION

FALSE = {
    "trace in the wrong order": (trace(A @ B @ C), trace(A @ C @ B)),
    "trace with one transpose": (trace(A @ B), trace(A.T @ B)),
    "trace of a product": (trace(A @ B), trace(A) * trace(B)),
    "trace of the wrong identity": (trace(hat), m),
    "trace of a Kronecker sum, sizes swapped": (trace(kron(A, Ik) + kron(In, T)), n * trace(A) + k * trace(T)),
    "trace of all blocks": (trace(block([A, B], [C, D])), trace(A + B + C + D)),
    "norm of a product": (norm(F @ A), norm(F) * norm(A)),
    "norm under orthonormal columns, wrong side": (norm(Q_1.T @ b), norm(b)),
    "det of a sum": (det(A + B), det(A) + det(B)),
    "det of a multiple without the power": (det(a * A), a * det(A)),
    "det of a negative without the sign": (det(-A), det(A)),
    "det of a product that is not square": (det(U @ V), det(V @ U)),
    "det with one transpose": (det(A + B), det(A.T + B)),
    "every orthogonal matrix rotates": (det(Q), 1),
    "blocks as numbers": (det(block([A, B], [C, D])), det(A @ D - B @ C)),
    "Schur complement with a plus": (det(blocks), det(A) * det(T + V @ A.I @ U)),
    "rank-one lemma transposed": (det(A + x @ y.T), (1 + x.T @ A.I @ y) * det(A)),
    "UV and VU without the powers": (det(a * In - U @ V), det(a * Ik - V @ U)),
    "Kronecker det, powers swapped": (det(kron(A, T)), det(A) ** n * det(T) ** k),
    "differential of an inverse as for numbers": (d(A.I), -(A**-2) @ E),
    "Jacobi transposed": (d(det(A)), det(A) * trace(A.I.T @ E)),
    "Jacobi at a singular matrix": (d(det(A)), 0, [(det(A), 0)]),
    "gradient of a form without symmetry": (differential(x.T @ A @ x, {x: dx}), 2 * x.T @ A @ dx),
    "differential of a norm, doubled": (d(norm(A)), 2 * trace(A.T @ E) / norm(A)),
    "a change stays orthogonal": (differential(Q.T @ Q, {Q: E}), 0),
    "differential of a pseudoinverse as an inverse": (differential(pinv(F), {F: dF}), -pinv(F) @ dF @ pinv(F)),
    "Derivative of a square as for numbers": (Derivative((A + a * B) ** 2, a), 2 * (A + a * B) @ B),
    "vec without the transpose": (vec(A @ B @ C), kron(C, A) @ vec(B)),
    "vec of an outer product, swapped": (vec(x @ y.T), kron(x, y)),
    "vec of blocks above each other": (vec(vstack(A, V)), vstack(vec(A), vec(V))),
    "trace by vec without the transpose": (trace(A @ B), vec(A).T @ vec(B)),
    "commutation with its sizes swapped": (commutation(n, m) @ vec(F), vec(F.T)),
    "commutation is symmetric": (commutation(m, n).T, commutation(m, n)),
    "commutation on one side": (commutation(n, n) @ kron(A, B), kron(B, A)),
    "a zero square": (A, 0, [(trace(A @ A), 0)]),
    "a zero difference of Gram matrices": (A, 0, [(A.T @ A - B.T @ B, 0)]),
    "a zero indefinite form": (x, 0, [(x.T @ S @ x, 0), (S.I, S.I)]),
    "left inverse of a tall matrix": (F @ X, Im, [(X @ F, In)]),
    "an inverse commutes with a summand": ((A + B).I @ A, A @ (A + B).I),
    "any scalar cancels": (A, B, [(a * A, a * B)]),
    "any scalar leaves a norm as it is": (norm(a * x), a * norm(x)),
    "reverse order for pseudoinverses": (pinv(F @ U), pinv(U) @ pinv(F)),
    "the short update for any gain": (joseph(X), (In - X @ F) @ P),
    "least squares without the residual": (differential(fit, {F: dF}), -(F.T @ F).I @ F.T @ dF @ fit),
    "Hadamard product distributes over products": (HadamardProduct(A @ B, C), A @ HadamardProduct(B, C)),
}
