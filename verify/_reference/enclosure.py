"""`enclose`: the solution and its condition numbers in ball arithmetic.

A *ball* is a middle with a radius, and provably holds the true value. The working precision rises until all balls are
as narrow as was asked for.

The problem is to minimize (b − Ax)ᵀS(b − Ax) subject to Bx = d, where A is m×n and S is J or W. A `Question` holds it
with the options and the digits that are asked for. The condition numbers are those of Lᵀx, for an n×k matrix L.

The *data* are the entries of [D, e] = [A, b; B, d], and a *table* has a number for each of them. The solution x and
w = [Sr; λ] are known exactly, where r is the residual and λ the multipliers. The derivative is
dx = K(Δe − ΔD x) + G ΔDᵀw, where x = Ke and G is the leading n×n block of [AᵀSA, Bᵀ; B, 0]⁻¹. So entry i of Lᵀx has
the *slope* w[a]·GL[j, i] − KᵀL[a, i]·x[j] by the datum D[a, j], and KᵀL[a, i] by e[a].

The normwise number is the spectral norm of the matrix of all slopes, each divided by the *weight* of its datum and
multiplied by the weight ξ of its entry of Lᵀx. Without weights it is the *relative* number, for which they are 1/‖data‖
and 1/‖Lᵀx‖₂. The *weighted norm* measures RA and Rb in place of A and b, where W = RᵀR.

The two *entrywise* numbers let each datum move by its *size*, which is its absolute value. The *change* of an entry of
Lᵀx is the sum of |slope|·size over all data. The mixed number divides the largest change by ‖Lᵀx‖∞, and the
componentwise number each change by its own entry. Their upper bounds add the absolute values of the two terms of each
slope. Under the rule for zeros "perturb", a datum that is zero has the size 1; under "keep" it does not move.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import arb, arb_mat, fmpq

from eils import Problem, Weights

from .entries import ExactMatrixLike
from .exact import ExactSolution
from .matrices import (
    Array,
    as_balls,
    ball_product,
    frobenius,
    from_flint,
    has_certain_bits,
    largest_ball,
    precision,
    rationals,
    spectral_norm,
    to_flint,
)
from .problem import ExactProblem
from .question import ColumnSelection, Question, read_question, weight_table

VECTORS = ("x", "residual", "multipliers")
"""The vectors that the reference gives, in the order of their fields."""

NUMBERS = ("normwise", "mixed", "componentwise", "mixed_bound", "componentwise_bound")
"""The condition numbers and bounds that the reference gives, in the order of their fields."""

BALL_GUARD_BITS = 96
"""The first attempt in balls has so many more bits than are asked for, since an ill-conditioned problem loses some."""

_PackedBall: TypeAlias = tuple[tuple[int, int], tuple[int, int]]
"""The middle and the radius of a ball, each as a mantissa and a binary exponent."""


@dataclass(frozen=True)
class Enclosure:
    """What `enclose` returns: ``flint.arb`` balls that contain the true values; vectors are tuples of them."""

    x: tuple[arb, ...]
    residual: tuple[arb, ...]
    multipliers: tuple[arb, ...]
    normwise: arb
    mixed: arb
    componentwise: arb
    mixed_bound: arb
    componentwise_bound: arb

    def __reduce__(self) -> tuple[Callable[..., "Enclosure"], tuple[object, ...]]:
        """Balls cannot be pickled, so their middles and radii travel as integers."""
        vectors = {name: [_packed(ball) for ball in getattr(self, name)] for name in VECTORS}
        numbers = {name: _packed(getattr(self, name)) for name in NUMBERS}
        return _unpacked_enclosure, (vectors, numbers)


def _packed(ball: arb) -> _PackedBall:
    """A ball as integers that can be pickled."""
    middle_mantissa, middle_exponent = ball.mid().man_exp()
    radius_mantissa, radius_exponent = ball.rad().man_exp()
    return (int(middle_mantissa), int(middle_exponent)), (int(radius_mantissa), int(radius_exponent))


def _unpacked_enclosure(vectors: dict[str, list[_PackedBall]], numbers: dict[str, _PackedBall]) -> Enclosure:
    """The enclosure that was pickled as these integers. FLINT may round a radius up in its last bit."""
    fields = {name: arb(*ball) for name, ball in numbers.items()}
    for name, vector in vectors.items():
        fields[name] = tuple(arb(*ball) for ball in vector)
    return Enclosure(**fields)


class EntrywiseBalls(NamedTuple):
    """The two entrywise numbers, or their upper bounds."""

    mixed: arb
    componentwise: arb


class _NormPartners(NamedTuple):
    """The *partners* of KᵀL, w and the data: the normwise number has vᵀ·partner(v) in place of each square vᵀv.

    In the Frobenius norm, partner(v) = v. In the weighted norm, the first m rows of v are multiplied by W⁻¹ for KᵀL and
    w, and by W for the data. That way the factor R of W is never formed.
    """

    KtL: Array
    w: Array
    data: Array


class BallDerivative:
    """The derivative of Lᵀx as balls at the working precision, and the condition numbers that follow from it.

    It holds ``GL``, ``KtL`` for KᵀL, ``x`` and ``w``. Making one raises ZeroDivisionError if the balls are too wide to
    show that the equations for x are regular.
    """

    def __init__(self, question: Question, solution: ExactSolution) -> None:
        self._question = question
        self._solution = solution
        self._data = np.hstack([solution.D, solution.e])
        self.GL, self.KtL = solution.own_rows(arb_mat)
        self.x = as_balls(solution.x)
        self.w = as_balls(solution.w)

    def slopes(self, column: int) -> Array:
        """The slopes by the data in one column of [D, e]: a row for each datum, a column for each entry of Lᵀx."""
        if column == len(self.x):  # The last column is e.
            return self.KtL
        through_G = to_flint(arb_mat, self.w) * to_flint(arb_mat, self.GL[column, None])
        through_K = to_flint(arb_mat, self.KtL) * self.x[column, 0]
        return from_flint(through_G - through_K)

    def _norm_partners(self) -> _NormPartners:
        """The partners of KᵀL, w and the data: the squared norm of each such v is vᵀ·partner(v).

        In the Frobenius norm, each is its own partner. In the weighted norm, the first m rows are multiplied by W⁻¹
        for KᵀL and w, and by W for the data.
        """
        if not self._question.weighted_norm:
            return _NormPartners(self.KtL, self.w, self._data)
        solution = self._solution
        m = self._question.problem.m
        # The first m rows of KᵀL are WAGL, and those of w are Wr. So W⁻¹ need not be formed.
        return _NormPartners(
            KtL=np.vstack([ball_product(solution.D[:m], self.GL), self.KtL[m:]]),
            w=as_balls(np.vstack([solution.residual, solution.multipliers])),
            data=np.vstack([solution.times_S(self._data[:m]), self._data[m:]]),
        )

    def _squared_scales(self, partners: _NormPartners) -> Array:
        """The table of 1/weight². For the relative number, each entry is the squared norm of all data."""
        weights = self._question.weights
        if weights is None:
            # The partner is the data themselves or, in the weighted norm, [WA, Wb; B, d].
            squared_data_norm = arb((self._data * partners.data).sum())
            return np.full(self._data.shape, squared_data_norm, object)
        return 1 / rationals(weight_table(weights, self._question.problem)) ** 2

    def _result_weights(self) -> Array:
        """The weight ξ of Lᵀx, as a column or as a 1×1 matrix. For the relative number it is 1/‖Lᵀx‖₂, or 1 at zero."""
        weights = self._question.weights
        if weights is not None:
            return rationals(np.reshape(weights.x, (-1, 1)))
        projected = self._solution.projected  # Lᵀx
        if (projected == 0).all():
            return np.full((1, 1), arb(1))
        return np.full((1, 1), 1 / frobenius(projected.flat))

    def normwise(self) -> arb:
        """The normwise number, as the root of the norm of the k×k Gram matrix of the weighted slopes.

        That matrix sums slopes·slopesᵀ/weight² over all data. A slope is the difference of a term with G and one with
        K, so the sum falls into a part with G twice, a part with K twice, and a cross part with its transpose.
        """
        # Each square vᵀv is taken as vᵀ·partner(v). The partner is v, with W or W⁻¹ applied in the weighted norm.
        partners = self._norm_partners()
        squared_scales = self._squared_scales(partners)  # The table of 1/weight².
        D_scales = squared_scales[:, :-1]
        e_scales = squared_scales[:, -1:]

        # With c = 1/weight², column j of D has the factor Σₐ c[a, j]·w[a]². Row a has Σⱼ c[a, j]·x[j]², plus the c of
        # e[a].
        column_factors = ball_product(D_scales.T, self.w * partners.w)
        G_part = ball_product(self.GL.T, column_factors * self.GL)
        row_factors = ball_product(D_scales, self.x * self.x) + e_scales
        K_part = ball_product(partners.KtL.T, row_factors * self.KtL)
        cross_part = ball_product(self.GL.T, self.x * ball_product(D_scales.T, partners.w * self.KtL))
        gram = G_part + K_part - cross_part - cross_part.T

        xi = self._result_weights()
        squared_number = spectral_norm(to_flint(arb_mat, xi * gram * xi.T), self._question.bits)
        return squared_number.nonnegative_part().sqrt()

    def _sizes(self, zeros: str) -> Array:
        """The table of sizes: the absolute values of the data, with 1 for a zero if ``zeros`` is "perturb"."""
        sizes = np.abs(self._data)
        if zeros == "perturb":
            return np.where(sizes == 0, fmpq(1), sizes)
        return sizes

    def _componentwise_divisors(self) -> Array:
        """What the change of each entry of Lᵀx is divided by in the componentwise number: |entry|, or 1 for a zero."""
        magnitudes = np.abs(self._solution.projected[:, 0])
        return np.where(magnitudes == 0, 1, magnitudes)

    def _mixed_divisors(self) -> Array:
        """What the change of each entry of Lᵀx is divided by in the mixed number: ‖Lᵀx‖∞, or 1 if that is zero."""
        magnitudes = np.abs(self._solution.projected[:, 0])
        largest = magnitudes.max()
        return np.full(len(magnitudes), 1 if largest == 0 else largest, object)

    def _change_bounds(self, sizes: Array) -> Array:
        """For each entry of Lᵀx, the upper bound of its change if the data move by a table of sizes."""
        D_sizes = sizes[:, :-1]
        e_sizes = sizes[:, -1:]
        # These two bound |Δe − ΔD x| and |ΔDᵀw|, which K and G multiply in dx.
        source_for_K = ball_product(D_sizes, np.abs(self.x)) + e_sizes
        source_for_G = ball_product(D_sizes.T, np.abs(self.w))
        bounds = ball_product(np.abs(self.KtL).T, source_for_K) + ball_product(np.abs(self.GL).T, source_for_G)
        return bounds[:, 0]

    def _largest_change(self, entry: int, flat_sizes: arb_mat) -> arb:
        """The sum of |slope|·size over all data for one entry of Lᵀx. ``flat_sizes`` has the table in a single row."""
        # The table of slopes is [w, k]·[gᵀ, 0; −xᵀ, 1], where g and k are the entry's columns of GL and KᵀL.
        row_factors = np.hstack([self.w, self.KtL[:, entry, None]])
        column_factors = np.array([[*self.GL[:, entry], 0], [*-self.x[:, 0], 1]], object)
        slopes = (to_flint(arb_mat, row_factors) * to_flint(arb_mat, column_factors)).entries()
        absolute_slopes = arb_mat(len(slopes), 1, [abs(slope) for slope in slopes])
        return (flat_sizes * absolute_slopes)[0, 0]

    def entrywise_bounds(self, zeros: str) -> EntrywiseBalls:
        """The upper bounds of the mixed and the componentwise number, under this rule for zeros."""
        change_bounds = self._change_bounds(self._sizes(zeros))
        return EntrywiseBalls(
            mixed=largest_ball(change_bounds / self._mixed_divisors()),
            componentwise=largest_ball(change_bounds / self._componentwise_divisors()),
        )

    def entrywise_numbers(self) -> EntrywiseBalls:
        """The mixed and the componentwise number.

        The entries of Lᵀx are visited in falling order of their upper bounds. An entry is skipped if the upper bound
        of its change/divisor is certainly no larger than the largest such quotient so far.
        """
        sizes = self._sizes(self._question.zeros)
        change_bounds = self._change_bounds(sizes)
        flat_sizes = to_flint(arb_mat, sizes.reshape(1, -1))
        changes: dict[int, arb] = {}  # By entry of Lᵀx, so that the two numbers compute each change only once.

        def largest_quotient(divisors: Array) -> arb:
            """The maximum of change/divisor over the entries of Lᵀx."""
            quotient_bounds = (change_bounds / divisors).tolist()
            falling_order = sorted(range(len(divisors)), key=lambda entry: -quotient_bounds[entry].mid())
            largest = arb(0)
            for entry in falling_order:
                if quotient_bounds[entry] <= largest:
                    continue
                if entry not in changes:
                    changes[entry] = self._largest_change(entry, flat_sizes)
                largest = largest.max(changes[entry] / divisors[entry])
            return largest

        return EntrywiseBalls(
            mixed=largest_quotient(self._mixed_divisors()),
            componentwise=largest_quotient(self._componentwise_divisors()),
        )


def vector_of(solution: ExactSolution, name: str, bits: int) -> tuple[arb, ...]:
    """One of the `VECTORS` of an exact solution, as balls with so many bits."""
    with precision(bits):
        return tuple(as_balls(getattr(solution, name)).flat)


def enclosure_of(question: Question, solution: ExactSolution) -> Enclosure:
    """The enclosure that answers a question, from the exact solution of its problem."""
    # A ball around zero never gets a relative accuracy. So entrywise numbers and bounds are not computed if
    # ``solution.vanishing`` says that they are exactly zero.
    exact_zeros = EntrywiseBalls(arb(0), arb(0))

    def are_certain(*balls: arb) -> bool:
        return all(has_certain_bits(ball, question.bits) for ball in balls)

    def attempt(bits: int) -> Enclosure | None:
        """The enclosure at this working precision, or None if a ball is too wide."""
        with precision(bits):
            derivative = BallDerivative(question, solution)
            # The bounds cost least, so they are the first to show whether the precision suffices.
            bounds = exact_zeros if solution.vanishing.bounds else derivative.entrywise_bounds(question.zeros)
            if not are_certain(*bounds):
                return None
            normwise = derivative.normwise()
            numbers = exact_zeros if solution.vanishing.numbers else derivative.entrywise_numbers()
            if not are_certain(normwise, *numbers):
                return None
        return Enclosure(
            x=vector_of(solution, "x", bits),
            residual=vector_of(solution, "residual", bits),
            multipliers=vector_of(solution, "multipliers", bits),
            normwise=normwise,
            mixed=numbers.mixed,
            componentwise=numbers.componentwise,
            mixed_bound=bounds.mixed,
            componentwise_bound=bounds.componentwise,
        )

    return question.certain_result(attempt, start=question.bits + BALL_GUARD_BITS)


def enclose(
    problem: Problem | ExactProblem,
    digits: int = 50,
    *,
    L: ExactMatrixLike | None = None,
    columns: ColumnSelection | None = None,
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
    question = read_question(problem, digits, L, columns, weights, zeros, data_norm)
    return enclosure_of(question, ExactSolution(question))
