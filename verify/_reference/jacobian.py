"""The derivative of Lᵀx in mpmath, straight from the defining equations.

With S for J or W, the solution is the zero of F(x, λ) = [AᵀS(b − Ax) + Bᵀλ; d − Bx]. Each *datum* θ, which is an entry
of [A, b; B, d], therefore moves it by −(∂F/∂(x, λ))⁻¹ ∂F/∂θ. The *Jacobian* has those derivatives of the k entries of
Lᵀx by all data, and every norm is taken of that explicit matrix. It is made in *blocks*: one k×(m+s) matrix for each
column of [A, b; B, d]. Here A is m×n, B is s×n, L is n×k, and λ holds the multipliers.

A `Question` holds the problem, L, the options and the digits that are asked for. Its *weights* say how changes are
measured: each change of a datum is multiplied by that datum's weight, and each change of an entry of Lᵀx by a weight ξ.
Without weights, the condition number is the *relative* one.

Nothing here bounds the rounding errors. A value is accepted once two working precisions agree on it.
"""

from collections.abc import Callable, Iterable, Iterator
from math import inf
from typing import NamedTuple

import mpmath
import numpy as np

from .exact import ExactSolution
from .matrices import Array
from .mpmath_algebra import MpmathAlgebra
from .question import Question, weight_table

_GUARD_BITS = 48
"""The first run has so many more bits than are asked for, since an ill-conditioned problem loses some."""


class _BlockTerms(NamedTuple):
    """The two terms whose sum is a block of the Jacobian. The paper's upper bounds add their absolute values.

    A datum in row a and column j of [A; B] enters F in two places, and each gives a term.
    """

    through_misfit: Array  # It changes entry a of [b − Ax; d − Bx] by −x[j].
    through_transpose: Array  # It changes entry j of AᵀSr + Bᵀλ by entry a of [Sr; λ], where r = b − Ax.


class EntryChanges(NamedTuple):
    """For each entry of Lᵀx, its largest change under relative errors of the data, and the upper bound of that."""

    largest: Array
    bounds: Array


class Jacobian:
    """The solution of a question's problem and the Jacobian of Lᵀx, in mpmath with so many bits.

    It holds ``x``, ``multipliers`` and ``residual`` as matrices with one column, and Lᵀx as the vector ``projected``.
    The exact solution only tells which of their entries are zero. Too few bits may raise ZeroDivisionError.
    """

    def __init__(self, question: Question, solution: ExactSolution, bits: int) -> None:
        problem = question.problem
        n = problem.n
        algebra = MpmathAlgebra(bits)
        self._question = question
        self._algebra = algebra

        A = algebra.numbers(problem.A)
        B = algebra.numbers(problem.B)
        b = algebra.numbers(problem.b[:, None])
        d = algebra.numbers(problem.d[:, None])
        L = algebra.numbers(question.L)
        self._S = algebra.numbers(problem.J if problem.W is None else problem.W)
        self._data = np.block([[A, b], [B, d]])

        # F is linear in x and λ: it is [AᵀSb; d] − system·[x; λ]. So the system is also −∂F/∂(x, λ).
        SA = algebra.product(self._S, A)
        zeros = algebra.numbers(np.zeros((problem.s, problem.s)))
        system = np.block([[algebra.product(A.T, SA), -B.T], [B, zeros]])
        inverse = algebra.inverse(system)
        unknowns = algebra.product(inverse, np.vstack([algebra.product(SA.T, b), d]))

        self.x = self._with_exact_zeros(unknowns[:n], solution.x)
        self.multipliers = self._with_exact_zeros(unknowns[n:], solution.multipliers)
        self.residual = self._with_exact_zeros(b - algebra.product(A, self.x), solution.residual)
        self.projected = self._with_exact_zeros(algebra.product(L.T, self.x), solution.projected)[:, 0]
        self._response = algebra.product(L.T, inverse[:n])  # How Lᵀx moves if a vector is added to F.

    def _with_exact_zeros(self, computed: Array, exact: Array) -> Array:
        """The computed values, with zeros in place of the rounding noise where the exact values are zero.

        A computed zero where the exact value is not zero raises ZeroDivisionError, which asks for more bits.
        """
        if ((computed == 0) & (exact != 0)).any():
            raise ZeroDivisionError("cancellation took every digit")
        return np.where(exact == 0, self._algebra.context.zero, computed)

    def _block_terms(self, S: Array) -> Iterator[_BlockTerms]:
        """The terms of each block, in the order of the columns of [A, b; B, d].

        If the argument S is the problem's own, the derivatives are by the entries of A and b. If it is the Cholesky
        factor R of W = RᵀR, they are by those of RA and Rb. The last block, for [b; d], has no second term.
        """
        algebra = self._algebra
        m = self._question.problem.m
        n = self._question.problem.n
        SA = algebra.product(S, self._data[:m, :n])
        # The response says how Lᵀx moves if a vector is added to F. b enters the first n rows of F, and d the rest.
        slopes_by_b = algebra.product(self._response[:, :n], SA.T)
        slopes_by_d = self._response[:, n:]
        last_block = np.hstack([slopes_by_b, slopes_by_d])
        w = np.append(algebra.product(S, self.residual), self.multipliers)
        # The datum in row a and column j of [A; B] enters F twice. It changes entry a of the misfit [b − Ax; d − Bx] by
        # −x[j], and through the transposes it changes entry j of F by w[a].
        for j in range(n):
            yield _BlockTerms(
                through_misfit=last_block * -self.x[j, 0], through_transpose=np.outer(self._response[:, j], w)
            )
        yield _BlockTerms(through_misfit=last_block, through_transpose=np.full(last_block.shape, algebra.context.zero))

    def entry_changes(self) -> EntryChanges:
        """How far each entry of Lᵀx moves to first order, if each datum moves by its own absolute value.

        If the question perturbs zeros, a datum that is zero moves by 1. The upper bounds come from adding, in absolute
        value, the two terms whose sum is a block.
        """
        algebra = self._algebra
        sizes = np.abs(self._data)
        if self._question.zeros == "perturb":
            sizes = np.where(sizes == 0, algebra.context.one, sizes)

        largest = np.full((len(self.projected), 1), algebra.context.zero)
        bounds = largest.copy()
        for terms, column_sizes in zip(self._block_terms(self._S), sizes.T, strict=True):
            absolute_block = np.abs(terms.through_misfit + terms.through_transpose)
            block_bound = np.abs(terms.through_misfit) + np.abs(terms.through_transpose)
            largest = largest + algebra.product(absolute_block, column_sizes[:, None])
            bounds = bounds + algebra.product(block_bound, column_sizes[:, None])
        return EntryChanges(largest[:, 0], bounds[:, 0])

    def _data_weights(self, data: Array, order: float) -> Array:
        """The weight of each datum. For the relative number it is 1/‖data‖, in the vector norm of this order."""
        weights = self._question.weights
        if weights is None:
            return np.full(data.shape, 1 / self._algebra.vector_norm(data, order), object)
        return self._algebra.numbers(weight_table(weights, self._question.problem))

    def _result_weights(self, order: float) -> Array:
        """The weight ξ of each entry of Lᵀx. For the relative number it is 1/‖Lᵀx‖ in that norm, or 1 at zero."""
        k = len(self.projected)
        weights = self._question.weights
        if weights is not None:
            return self._algebra.numbers(np.broadcast_to(weights.x, k))
        norm = self._algebra.vector_norm(self.projected, order)
        if norm == 0:
            return np.full(k, self._algebra.context.one)
        return np.full(k, 1 / norm)

    def _blocks(self, S: Array) -> Iterator[Array]:
        """The blocks of the Jacobian, for an S as in `_block_terms`."""
        return (terms.through_misfit + terms.through_transpose for terms in self._block_terms(S))

    def _weighted_blocks(
        self, blocks: Iterable[Array], data: Array, data_order: float, result_order: float
    ) -> Iterator[Array]:
        """The blocks, with each row multiplied by its weight ξ and each column divided by the weight of its datum.

        The orders are those of the vector norms on the data and on Lᵀx, which give the weights of the relative number.
        """
        data_weights = self._data_weights(data, data_order)
        xi = self._result_weights(result_order)
        for block, column_weights in zip(blocks, data_weights.T, strict=True):
            yield xi[:, None] * block / column_weights

    def _norm_of_blocks(self, blocks: Iterable[Array], data_order: float, result_order: float) -> mpmath.mpf:
        """The norm that two vector norms induce, of the matrix that has these blocks side by side."""
        algebra = self._algebra
        if data_order == 1:  # The largest norm of a column.
            return max(algebra.vector_norm(column, result_order) for block in blocks for column in block.T)
        if result_order == inf:  # The largest dual norm of a row.
            dual_order = 2 if data_order == 2 else 1
            return max(algebra.vector_norm(row, dual_order) for row in np.hstack(list(blocks)))
        # Both orders are 2. The spectral norm is the root of the largest eigenvalue of Jacobian·Jacobianᵀ.
        gram = np.sum([algebra.product(block, block.T) for block in blocks], axis=0)
        return algebra.context.sqrt(algebra.largest_eigenvalue(gram))

    def normwise(self) -> mpmath.mpf:
        """The normwise number. Its Jacobian may be large, so only one block is held at a time."""
        if self._question.weighted_norm:
            # The weighted norm of A and b is the plain norm of RA and Rb, where W = RᵀR. So R takes the place of S.
            m = self._question.problem.m
            metric = self._algebra.cholesky(self._S)
            data = np.vstack([self._algebra.product(metric, self._data[:m]), self._data[m:]])
        else:
            metric = self._S
            data = self._data
        return self._norm_of_blocks(self._weighted_blocks(self._blocks(metric), data, 2, 2), 2, 2)

    def induced_norms(self, pairs: Iterable[tuple[float, float]]) -> list[mpmath.mpf]:
        """The condition numbers of Definition 3.1: the norms of the weighted Jacobian that two vector norms induce.

        A pair has the order of the norm on the data, and then that on Lᵀx. The orders are 1, 2 or ∞, and the first is
        no larger than the second. Changes of A and b are measured as they stand, even if the problem has a W.
        """
        blocks = list(self._blocks(self._S))
        if self._question.weights is not None:  # Stated weights are the same for all orders.
            weighted = list(self._weighted_blocks(blocks, self._data, 2, 2))
            return [self._norm_of_blocks(weighted, *orders) for orders in pairs]
        # The relative number has one weight for all data and one for all of Lᵀx, and so they factor out of the norm.
        numbers = []
        for data_order, result_order in pairs:
            factor = self._result_weights(result_order)[0] * self._algebra.vector_norm(self._data, data_order)
            numbers.append(factor * self._norm_of_blocks(blocks, data_order, result_order))
        return numbers


def _spread_in_bits(solution: ExactSolution) -> int:
    """About how many bits lie between the largest and the smallest nonzero entry of the data, S and L."""
    exponents = []
    for entries in (solution.D, solution.e, solution.S, solution.L):
        # An entry is the fraction p/q, so the difference of their lengths is about its binary exponent.
        exponents += [entry.p.bit_length() - entry.q.bit_length() for entry in entries.flat if entry]
    return int(max(exponents) - min(exponents))


def _agree(values: list[mpmath.mpf], earlier_values: list[mpmath.mpf], bits: int) -> bool:
    """Whether each value has so many leading bits in common with its earlier one."""
    pairs = zip(values, earlier_values, strict=True)
    return all(abs(value - earlier) * 2**bits <= abs(value) for value, earlier in pairs)


def agreed_values(
    question: Question, solution: ExactSolution, compute: Callable[[Jacobian], list[mpmath.mpf]]
) -> list[mpmath.mpf]:
    """What ``compute`` takes from the Jacobian, once two working precisions in a row agree on the question's digits.

    The values are numbers of mpmath's global context, but keep all their bits.
    """
    last_values: list[mpmath.mpf] | None = None

    def attempt(bits: int) -> list[mpmath.mpf] | None:
        """The values at this precision, or None unless the run just before gave the same."""
        nonlocal last_values
        earlier_values = last_values
        last_values = None  # If this run fails, the next one has nothing to agree with.
        last_values = compute(Jacobian(question, solution, bits))
        if earlier_values is not None and _agree(last_values, earlier_values, question.bits):
            return last_values
        return None

    # Without bits for the spread of the entries, two precisions could drop the same small term, and agree. The
    # spread is the bits between the largest and the smallest entry. Products of two entries have up to twice as many.
    start = question.bits + _GUARD_BITS + 2 * _spread_in_bits(solution)
    values = question.certain_result(attempt, start)
    return [mpmath.mp.make_mpf(value._mpf_) for value in values]
