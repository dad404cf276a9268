"""`enclose`: rigorous enclosures in ball arithmetic."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from flint import arb, arb_mat, fmpq

from eils import Problem, Weights

from .exact import ExactSolution
from .matrices import Array, array, frobenius, matrix, precision, product, rationals, spectral_norm
from .problem import ExactProblem
from .question import Question, question, weight_table

VECTORS = ("x", "residual", "multipliers")
NUMBERS = ("normwise", "mixed", "componentwise", "mixed_bound", "componentwise_bound")


@dataclass(frozen=True)
class Enclosure:
    """What `enclose` returns: ``flint.arb`` balls that contain the true values; vectors are tuples of them."""

    x: tuple[Any, ...]
    residual: tuple[Any, ...]
    multipliers: tuple[Any, ...]
    normwise: Any
    mixed: Any
    componentwise: Any
    mixed_bound: Any
    componentwise_bound: Any

    def __reduce__(self) -> Any:
        """Balls cannot be pickled, so their middles and radii travel as integers."""
        return _rebuilt, (
            _each_ball(lambda ball: [list(map(int, part.man_exp())) for part in (ball.mid(), ball.rad())], vars(self)),
        )


def _each_ball(convert: Any, fields: dict[str, Any]) -> dict[str, Any]:
    return {name: tuple(map(convert, value)) if name in VECTORS else convert(value) for name, value in fields.items()}


def _rebuilt(fields: dict[str, Any]) -> Enclosure:
    """FLINT may round a radius up in its last bit."""
    return Enclosure(**_each_ball(lambda parts: arb(*map(tuple, parts)), fields))


def balls(exact: Array) -> Array:
    return array(matrix(arb_mat, exact))


def largest(values: Any) -> Any:
    return reduce(arb.max, values)


def times(left: Array, right: Array) -> Array:
    return product(arb_mat, left, right)


class Rows:
    """GL and KᵀL as balls at the current precision, and the numbers that follow from them."""

    def __init__(self, asked: Question, facts: ExactSolution) -> None:
        self._asked, self._facts = asked, facts
        self.G, self.K = facts.rows(arb_mat, facts.L)
        self.x, self.w = balls(facts.x), balls(facts.w)

    def slopes(self, column: int) -> Array:
        """The derivative of Lᵀx by each datum in a column of [A, b; B, d], with a row for each datum."""
        if column == len(self.x):
            return self.K
        through_G = matrix(arb_mat, self.w) * matrix(arb_mat, self.G[column, None])
        return array(through_G - matrix(arb_mat, self.K) * self.x[column, 0])

    def normwise(self) -> Any:
        facts, weights, m = self._facts, self._asked.weights, self._asked.problem.m
        G, K, x, w = self.G, self.K, self.x, self.w
        data = np.hstack([facts.D, facts.e])
        # In the weighted norm, W⁻¹ stands between each pair of factors that belong to the rows of A.
        other_K, other_w, other_data = K, w, data
        if self._asked.weighted_norm:
            other_K = np.vstack([times(facts.D[:m], G), K[m:]])
            other_w = balls(np.vstack([facts.residual, facts.multipliers]))
            other_data = np.vstack([facts.times_S(data[:m]), data[m:]])
        variances = np.empty(data.shape, object)
        if weights is None:
            variances[:] = arb((data * other_data).sum())
            xi = np.full((1, 1), 1 / frobenius(facts.projected.flat) if (facts.projected != 0).any() else arb(1))
        else:
            variances[:] = 1 / rationals(weight_table(weights, self._asked.problem)) ** 2
            xi = rationals(np.reshape(weights.x, (-1, 1)))
        of_D, of_e = variances[:, :-1], variances[:, -1:]
        cross = times(G.T, x * times(of_D.T, other_w * K))
        gram = (
            times(G.T, times(of_D.T, w * other_w) * G)
            + times(other_K.T, (times(of_D, x * x) + of_e) * K)
            - cross
            - cross.T
        )
        return spectral_norm(matrix(arb_mat, xi * gram * xi.T), self._asked.bits).nonnegative_part().sqrt()

    def _sizes(self, zeros: str) -> Array:
        sizes = np.abs(np.hstack([self._facts.D, self._facts.e]))
        return np.where(sizes == 0, fmpq(1), sizes) if zeros == "perturb" else sizes

    def _divisors(self) -> tuple[Array, Array]:
        """What the change of each entry is divided by in the mixed, and in the componentwise number."""
        sizes = np.abs(self._facts.projected[:, 0])
        return np.full(len(sizes), sizes.max() or 1, object), np.where(sizes == 0, 1, sizes)

    def _row_bounds(self, sizes: Array) -> Array:
        for_K, for_G = (times(sizes[:, :-1], np.abs(self.x)) + sizes[:, -1:], times(sizes[:, :-1].T, np.abs(self.w)))
        return (times(np.abs(self.K).T, for_K) + times(np.abs(self.G).T, for_G))[:, 0]

    def bounds(self, zeros: str) -> list[Any]:
        upper = self._row_bounds(self._sizes(zeros))
        return [largest(upper / divisors) for divisors in self._divisors()]

    def exact_numbers(self) -> list[Any]:
        """The mixed and the componentwise number. A row is skipped only if its bound certainly loses."""
        sizes = self._sizes(self._asked.zeros)
        upper, flat_sizes = self._row_bounds(sizes), matrix(arb_mat, sizes.reshape(1, -1))
        sums: dict[int, Any] = {}
        numbers = []
        for divisors in self._divisors():
            best, limits = arb(0), (upper / divisors).tolist()
            for i in sorted(range(len(limits)), key=lambda i: -limits[i].mid()):
                if limits[i] <= best:
                    continue
                if i not in sums:
                    left = np.hstack([self.w, self.K[:, i, None]])
                    right = np.array([[*self.G[:, i], 0], [*-self.x[:, 0], 1]], object)
                    slopes = (matrix(arb_mat, left) * matrix(arb_mat, right)).entries()
                    sums[i] = (flat_sizes * arb_mat(len(slopes), 1, list(map(abs, slopes))))[0, 0]
                best = best.max(sums[i] / divisors[i])
            numbers.append(best)
        return numbers


def certain(ball: Any, bits: int) -> bool:
    return bool(ball.is_finite() and (ball.is_exact() or ball.rel_accuracy_bits() >= bits))


def vector_of(facts: ExactSolution, name: str, bits: int) -> tuple[Any, ...]:
    with precision(bits):
        return tuple(balls(getattr(facts, name)).flat)


def enclosure_of(asked: Question, facts: ExactSolution) -> Enclosure:
    for bits in asked.precisions(asked.bits + 96):
        with precision(bits):
            try:
                rows = Rows(asked, facts)
            except ZeroDivisionError:  # The balls are too wide to show that the system is regular.
                continue
            no_numbers, no_bounds = facts.vanishing
            bounds = [arb(0)] * 2 if no_bounds else rows.bounds(asked.zeros)
            if not all(certain(bound, asked.bits) for bound in bounds):
                continue
            numbers = [rows.normwise(), *([arb(0)] * 2 if no_numbers else rows.exact_numbers()), *bounds]
            if all(certain(number, asked.bits) for number in numbers):
                x, residual, multipliers = (vector_of(facts, name, bits) for name in VECTORS)
                return Enclosure(x, residual, multipliers, *numbers)
    raise asked.uncertain()


def enclose(
    problem: Problem | ExactProblem,
    digits: int = 50,
    *,
    L: Any = None,
    columns: Any = None,
    weights: Weights | None = None,
    zeros: str = "perturb",
    data_norm: str = "weighted",
) -> Enclosure:
    """Balls that provably contain x, r, λ and each condition number and bound, with ``digits`` certain digits.

    Each radius is below 10^−digits times the value, and a zero is exact. A result also proves assumption
    (1.2), so x is the minimum and not merely stationary. The arguments are those of `reference`.

    Raises
    ------
    DependentConstraintsError, NoUniqueMinimumError
        If (1.2) provably fails.
    LimitError
        Past 10,000 digits, 2,000,000 entries or n + s = 1,000, or if the digits cannot be made certain.

    Examples
    --------
    >>> enclose(ExactProblem([[1, 1], [1, 2], [1, 3]], [1, 2, 4]), digits=30).normwise.str(30, radius=False)
    '12.7503546678576104626881444317'
    """
    asked = question(problem, digits, L, columns, weights, zeros, data_norm)
    return enclosure_of(asked, ExactSolution(asked))
