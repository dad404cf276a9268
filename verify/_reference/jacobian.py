"""The derivative of x in mpmath, straight from the defining equations.

The solution is the zero of F(x, λ) = [AᵀS(b − Ax) + Bᵀλ; d − Bx]. Each entry θ of the data therefore moves it
by −(∂F/∂(x, λ))⁻¹ ∂F/∂θ. Every norm is then taken of that explicit Jacobian.
"""

from collections.abc import Callable, Iterator
from math import inf
from typing import Any

import mpmath
import numpy as np

from .exact import ExactSolution
from .matrices import Array
from .question import Question, weight_table


class Jacobian:
    """All arithmetic runs in a private mpmath context with the given number of bits."""

    def __init__(self, asked: Question, facts: ExactSolution, bits: int) -> None:
        self.mp = mpmath.MPContext()
        self.mp.prec, self._asked = bits, asked
        problem = asked.problem
        m, n, s = problem.m, problem.n, problem.s
        A, B, b, d, L = map(self._numbers, (problem.A, problem.B, problem.b[:, None], problem.d[:, None], asked.L))
        self._S = self._numbers(problem.J if problem.W is None else problem.W)
        self._data = np.block([[A, b], [B, d]])
        SA = self._times(self._S, A)
        slope = np.block([[self._times(A.T, SA), -B.T], [B, self._numbers(np.zeros((s, s)))]])  # −∂F/∂(x, λ)
        inverse = self._inverse(slope)
        unknowns = self._times(inverse, np.vstack([self._times(SA.T, b), d]))

        def settled(values: Array, exact: Array) -> Array:
            if ((values == 0) & (exact != 0)).any():
                raise ZeroDivisionError("cancellation took every digit")
            return np.where(exact == 0, self.mp.zero, values)

        self.x, self.multipliers = settled(unknowns[:n], facts.x), settled(unknowns[n:], facts.multipliers)
        self.residual = settled(b - self._times(A, self.x), facts.residual)
        self.projected = settled(self._times(L.T, self.x), facts.projected)[:, 0]
        self._response, self._m = self._times(L.T, inverse[:n]), m

    def _numbers(self, values: Any) -> Array:
        def convert(value: Any) -> Any:
            numerator, denominator = value.as_integer_ratio()
            return self.mp.mpf(numerator) / denominator

        return np.asarray(np.frompyfunc(convert, 1, 1)(np.asarray(values, object)), object)

    def _times(self, left: Array, right: Array) -> Array:
        """The matrix product; a flat left side is a diagonal."""
        if left.ndim == 1:
            return left[:, None] * right
        result, columns = np.empty((len(left), right.shape[1]), object), right.T.tolist()
        for i, row in enumerate(left.tolist()):
            result[i] = [self.mp.fdot(row, column) for column in columns]
        return result

    def _inverse(self, square: Array) -> Array:
        """Gauss-Jordan with row pivoting; mpmath's own solver calls badly scaled matrices singular."""
        size = len(square)
        work = np.hstack([square, self._numbers(np.eye(size))])
        for column in range(size):
            pivot = column + np.abs(work[column:, column]).argmax()
            work[[column, pivot]] = work[[pivot, column]]
            row = work[column, column:] / work[column, column]
            work[:, column:] -= np.outer(work[:, column], row)
            work[column, column:] = row
        return work[:, size:]

    def _root_of_W(self) -> Array:
        if self._S.ndim == 1:
            return np.array([self.mp.sqrt(weight) for weight in self._S])
        R = self._S.copy()
        for i in range(len(R)):
            if R[i, i] <= 0:
                raise ZeroDivisionError("too few digits to factor W")
            R[i, i:] /= self.mp.sqrt(R[i, i])
            R[i + 1 :, i + 1 :] -= np.outer(R[i, i + 1 :], R[i, i + 1 :])
            R[i + 1 :, i] = self.mp.zero
        return R

    def _terms(self, S: Array) -> Iterator[tuple[Array, Array]]:
        """For each column of [A, b; B, d], the two terms of the k×(m+s) derivative with respect to it.

        With the root R of W in place of S, the derivative is with respect to the entries of RA and Rb.
        """
        n, m = len(self.x), self._m
        through_fit = self._times(self._response[:, :n], self._times(S, self._data[:m, :n]).T)
        through_right_side = np.hstack([through_fit, self._response[:, n:]])
        forces = np.append(self._times(S, self.residual), self.multipliers)
        for j in range(n):
            yield through_right_side * -self.x[j, 0], np.outer(self._response[:, j], forces)
        yield through_right_side, np.full(through_right_side.shape, self.mp.zero)

    def entrywise(self) -> tuple[Array, Array]:
        """For each entry of Lᵀx, its largest change under relative errors of the data, and the bound of it."""
        sizes = np.abs(self._data)
        if self._asked.zeros == "perturb":
            sizes = np.where(sizes == 0, self.mp.one, sizes)
        exact = bound = np.full((len(self.projected), 1), self.mp.zero)
        for (first, second), size in zip(self._terms(self._S), sizes.T, strict=True):
            exact = exact + self._times(np.abs(first + second), size[:, None])
            bound = bound + self._times(np.abs(first) + np.abs(second), size[:, None])
        return exact[:, 0], bound[:, 0]

    def _norm(self, values: Any, order: float) -> Any:
        values = np.abs(values).ravel().tolist()
        return (
            max(values)
            if order == inf
            else self.mp.fsum(values)
            if order == 1
            else self.mp.sqrt(self.mp.fdot(values, values))
        )

    def induced_norm(self, norms: tuple[float, float], weighted: bool) -> Any:
        """The number of Definition 3.1 for the norms (η, ν), where η ≤ ν."""
        weights, m = self._asked.weights, self._m
        S = self._root_of_W() if weighted else self._S
        all_weights = np.empty(self._data.shape, object)
        if weights is None:
            data = np.vstack([self._times(S, self._data[:m]), self._data[m:]]) if weighted else self._data
            all_weights[:] = 1 / self._norm(data, norms[0])
            xi = np.full(len(self.projected), 1 / (self._norm(self.projected, norms[1]) or self.mp.one))
        else:
            all_weights[:] = self._numbers(weight_table(weights, self._asked.problem))
            xi = self._numbers(np.broadcast_to(weights.x, len(self.projected)))
        blocks = (
            xi[:, None] * (first + second) / weight
            for (first, second), weight in zip(self._terms(S), all_weights.T, strict=True)
        )
        if norms[0] == 1:
            return max(self._norm(column, norms[1]) for block in blocks for column in block.T)
        if norms[1] == inf:
            return max(self._norm(row, 2 if norms[0] == 2 else 1) for row in np.hstack(list(blocks)))
        gram = self.mp.matrix(np.sum([self._times(block, block.T) for block in blocks], axis=0).tolist())
        return self.mp.sqrt(max(self.mp.eigsy(gram, eigvals_only=True)))


def _spread(facts: ExactSolution) -> int:
    """How many bits apart the entries lie. Without them, two precisions could drop the same small term."""
    sizes = [
        value.p.bit_length() - value.q.bit_length()
        for part in (facts.D, facts.e, facts.S, facts.L)
        for value in part.flat
        if value
    ]
    return int(max(sizes) - min(sizes))


def agreed(asked: Question, facts: ExactSolution, compute: Callable[[Jacobian], list[Any]]) -> list[Any]:
    """The computed values, once two working precisions in a row agree on all digits that were asked for."""
    previous = None
    for bits in asked.precisions(asked.bits + 48 + 2 * _spread(facts)):
        try:
            values = compute(Jacobian(asked, facts, bits))
        except ZeroDivisionError:
            previous = None
            continue
        if previous and all(
            abs(new - old) * 2**asked.bits <= abs(new) for new, old in zip(values, previous, strict=True)
        ):
            return [mpmath.mp.make_mpf(value._mpf_) for value in values]
        previous = values
    raise asked.uncertain()
