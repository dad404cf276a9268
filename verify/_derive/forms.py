"""What a derivation gives: the forms of the derivative, and Newton's step, as sympy expressions.

A matrix counts as its *vec*, which has its columns above each other. The change of vec(output) is linear in the changes
ΔX of the data X, and is a sum of *pieces* W·vec(U ΔX V). Each form is a way to write those down:

    derivative       Σ W vec(U ΔX V)
    Kronecker form   K, with the block Σ W (Vᵀ⊗U) for each datum
    adjoint          Kᵀ vec(y), for each datum
    Gram form        K Kᵀ

A *pivot* is a matrix that was inverted to solve the differentiated equations.
"""

from dataclasses import dataclass
from typing import NamedTuple

import sympy

from .._terms.constructs import SympyLetter
from .instances import Point


class Piece(NamedTuple):
    """The term W·vec(U ΔX V) of the derivative. Each factor is a matrix expression, and may be an identity.

    For a column y, its gradient is Uᵀ T Vᵀ, where vec(T) = Wᵀy. If the unknowns and the output are columns, then W is
    an identity, and V is a column or U is a row. T is then a vector, and the gradient is an outer product.
    """

    W: sympy.MatrixExpr
    U: sympy.MatrixExpr
    V: sympy.MatrixExpr


class StepFormula(NamedTuple):
    """Newton's change of one unknown, as a vec. Later formulas refer to it by ``letter``."""

    unknown: str
    letter: SympyLetter
    formula: sympy.MatrixExpr


class NewtonStep(NamedTuple):
    """The changes of the unknowns that remove the residuals of the equations, to first order.

    ``residuals`` has a letter for the vec of left − right of each equation. The ``formulas`` stand in the order of
    their evaluation. They hold at any values of the unknowns, and all that they invert is regular only if the Jacobian
    is.
    """

    residuals: list[SympyLetter]
    formulas: list[StepFormula]


@dataclass(frozen=True)
class Forms:
    """The result of one derivation. All but ``newton`` holds only at a solution, and is put to the prover.

    Attributes
    ----------
    derivative, kronecker, gram
        The forms. The derivative is a column. The Gram form holds the weights, if there are any.
    adjoint
        The gradient by each datum: in the datum's shape, or as its vec if some W is no identity.
    blocks, pieces
        For each datum, its block of the Kronecker form, and the pieces whose sum that is.
    changes, y
        The letter dx or ΔA for each unknown and datum, and the argument of the adjoint, which has the output's shape.
    inverted
        The inverses of the pivots.
    names
        The abbreviations, each with the expression that it stands for.
    points
        Exact instances at which the equations and assumptions hold, and the pivots are regular.
    plain
        Whether only identities and the whole remaining Jacobian were pivots, and the equations simplified nothing.
        Such forms hold wherever the Jacobian is regular. The others are called *short*.
    """

    derivative: sympy.MatrixExpr
    adjoint: sympy.Tuple
    kronecker: sympy.MatrixExpr
    gram: sympy.MatrixExpr
    blocks: dict[str, sympy.MatrixExpr]
    pieces: dict[str, list[Piece]]
    changes: dict[str, SympyLetter]
    y: SympyLetter
    newton: NewtonStep
    inverted: list[sympy.MatrixExpr]
    names: dict[str, sympy.MatrixExpr]
    points: tuple[Point, ...]
    plain: bool
