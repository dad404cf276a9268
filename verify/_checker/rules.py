"""The *rules*: the laws that a step of a proof may cite only with a premise that it has proved.

A rule is a function that takes the `Letters` of the proof, which form traces and determinants, and the matrices that it
is cited for. It returns two matrices, of which the second is zero wherever the first is. That has to be true for all
real matrices for which the two can be built, those of size 0 too, provided that they have the signs which the rule asks
for. Definite and semidefinite mean symmetric and positive (semi)definite.

A rule is added like an axiom (see docs/editing.md), under ``@rule``. Its test is an entry in ``USES`` of
tests/test_verify/checker/test_axioms.py.
"""

from collections.abc import Callable
from typing import NamedTuple

from .letters import Letters
from .normal_form import Matrix, identity, require_scalar, square_size
from .refusal import require
from .signs import DEFINITE, SEMIDEFINITE, Definiteness
from .sizes import size_sum


class Implication(NamedTuple):
    """Two matrices: if the premise is zero, so is the conclusion."""

    premise: Matrix
    conclusion: Matrix


class InferenceRule(NamedTuple):
    """The function of a rule, and the signs that its first matrices need."""

    law: Callable[..., Implication]
    signs: tuple[Definiteness, ...]


RULES: dict[str, InferenceRule] = {}
"""Each rule under its name."""


def rule(*signs: Definiteness) -> Callable[[Callable[..., Implication]], InferenceRule]:
    """The decorator that enters a function into `RULES`, with the signs that its first matrices need."""

    def enter(law: Callable[..., Implication]) -> InferenceRule:
        RULES[law.__name__] = InferenceRule(law, signs)
        return RULES[law.__name__]

    return enter


@rule()
def det_equal(letters: Letters, A: Matrix, B: Matrix) -> Implication:
    """If A = B, then det A = det B."""
    return Implication(premise=A - B, conclusion=letters.det(A) - letters.det(B))


@rule()
def det_blocks(letters: Letters, E: Matrix, F: Matrix, A: Matrix, X: Matrix, B: Matrix) -> Implication:
    """If [E, F] is square and EEᵀ + FFᵀ = I, then det(EA(Eᵀ + XFᵀ) + FB) = det A det(B(F − EX)).

    The premise makes [E, F] orthogonal. In that basis the matrix on the left is [A, AX; BE, BF], and B(F − EX) is the
    Schur complement of A. Subtracting the first block column times X from the second shows it for a singular A too.
    """
    require(size_sum([E.columns, F.columns]) == E.rows, "blocks that do not make up a square")
    whole = E @ A @ (E.T + X @ F.T) + F @ B
    return Implication(
        premise=E @ E.T + F @ F.T - identity(E.rows),
        conclusion=letters.det(whole) - letters.det(A) @ letters.det(B @ (F - E @ X)),
    )


@rule()
def two_sided(letters: Letters, A: Matrix, B: Matrix) -> Implication:
    """If AB = I for square A and B, then BA = I."""
    return Implication(premise=A @ B - identity(square_size(A)), conclusion=B @ A - identity(square_size(B)))


@rule(SEMIDEFINITE, SEMIDEFINITE)
def equal_squares(letters: Letters, p: Matrix, q: Matrix) -> Implication:
    """If p² = q² for scalars p, q ≥ 0, then p = q."""
    require_scalar(p)
    return Implication(premise=p @ p - q @ q, conclusion=p - q)


@rule(SEMIDEFINITE, SEMIDEFINITE)
def zero_sum(letters: Letters, P: Matrix, Q: Matrix) -> Implication:
    """If P + Q = 0 for semidefinite P and Q, then P = 0."""
    return Implication(premise=P + Q, conclusion=P)


@rule(SEMIDEFINITE)
def zero_trace(letters: Letters, P: Matrix) -> Implication:
    """If tr P = 0 for a semidefinite P, then P = 0."""
    return Implication(premise=letters.trace(P), conclusion=P)


@rule(DEFINITE)
def zero_gram(letters: Letters, W: Matrix, X: Matrix) -> Implication:
    """If XᵀWX = 0 for a definite W, then X = 0."""
    return Implication(premise=X.T @ W @ X, conclusion=X)
