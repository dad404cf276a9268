"""The backward error of an x in high precision, as the size of a change of the data that really makes x exact.

The data are D = [A; B] and e = [b; d]. With W = RᵀR they are *whitened* to RA and Rb, which leaves only the signs J.
Let Σ = diag(J, 0), f = e − Dx and ζ² = 1 + ‖x‖². For a given w ≠ 0 with the direction ŵ, the least change after which x
and w solve the augmented system has the *cost*

    η(w)² = ‖Dᵀŵ‖² + (ŵᵀ(e − Σw))² + ‖(I − ŵŵᵀ)(f − Σw)‖²/ζ²,

and for w = 0 it is ‖f‖²/ζ². The backward error is the least of all these costs. A few good w are tried here, so the
result is never too low. They are only guesses, and are found from the middles of balls.
"""

from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat

from .matrices import Array, as_balls, ball_product, cholesky, frobenius, from_flint, precision, rationals, to_flint
from .problem import ExactProblem

BACKWARD_BITS = 768
"""The working precision. Normal equations square a condition of 1e12 and units 1e24 apart, and that costs 240 bits."""

_MOST_STEPS = 30  # Mostly two suffice. Where x is huge, the first ones only halve what the linearization neglects.
_NEAR_ENOUGH = 1.25  # A cost within this factor of what the linearization has predicted ends the search.
_INVERSE_ITERATIONS = 4  # A direction that they do not single out has a singular value near the least.
_DOMINANT = 2**200  # Multipliers that are so many times the residual are as good as infinite.


def _middles(balls: Array) -> Array:
    """The middles of a matrix of balls, as balls without a radius."""
    return from_flint(to_flint(arb_mat, balls).mid())


def _approximate_solution(matrix: Array, right_sides: Array) -> Array:
    """The solution of a linear system in floating point at the working precision."""
    return _middles(from_flint(to_flint(arb_mat, matrix).solve(to_flint(arb_mat, right_sides), algorithm="approx")))


def _inner(first: Array, second: Array) -> arb:
    """The inner product of two columns, which may be empty."""
    return sum((first * second).flat, arb(0))


class WhitenedFit(NamedTuple):
    """Whitened data and an x, as balls. Vectors are columns, and ``signs`` is the diagonal of J."""

    A: Array
    b: Array
    B: Array
    d: Array
    signs: Array
    x: Array

    @staticmethod
    def of(problem: ExactProblem, x: Array) -> "WhitenedFit":
        """The fit for a flat array x of Fractions or floats, at the working precision."""
        data = as_balls(rationals(np.column_stack([problem.A, problem.b])))
        if problem.W is not None and problem.W.ndim == 1:
            data = data * np.array([[arb(weight).sqrt()] for weight in rationals(problem.W)])
        elif problem.W is not None:
            data = ball_product(cholesky(as_balls(rationals(problem.W))), data)
        constraints = as_balls(rationals(np.column_stack([problem.B, problem.d])))
        signs = problem.J.astype(int).astype(object)[:, None]
        x_column = as_balls(rationals(x[:, None]))
        return WhitenedFit(data[:, :-1], data[:, -1:], constraints[:, :-1], constraints[:, -1:], signs, x_column)

    def balanced(self) -> "WhitenedFit":
        """The same fit in units in which B has the norm of A, and e that of D.

        A relative change of all data together could otherwise be a huge one of a small part. If e is zero, x gets the
        norm 1 instead.
        """
        A_norm = frobenius(self.A.flat)
        B_norm = frobenius(self.B.flat)
        constraint_factor = (A_norm / B_norm).mid() if A_norm > 0 and B_norm > 0 else arb(1)
        B = self.B * constraint_factor
        d = self.d * constraint_factor

        e_norm = frobenius([*self.b.flat, *d.flat])
        x_norm = frobenius(self.x.flat)
        factor = arb(1)
        if e_norm > 0:
            factor = (frobenius([*self.A.flat, *B.flat]) / e_norm).mid()
        elif x_norm > 0:
            factor = (1 / x_norm).mid()
        return self._replace(b=self.b * factor, B=B, d=d * factor, x=self.x * factor)


class _Step(NamedTuple):
    """A new guess, with the cost that it would have if the linearization held."""

    w: Array
    predicted_cost: arb


class ChangeCosts:
    """The costs η(w) for one fit, and the guesses of a w whose cost is low."""

    def __init__(self, fit: WhitenedFit) -> None:
        self._fit = fit
        self._m = len(fit.A)
        self._D = np.vstack([fit.A, fit.B])
        self._e = np.vstack([fit.b, fit.d])
        self._Sigma = np.vstack([fit.signs, np.zeros(fit.d.shape, object)])
        self._f = self._e - ball_product(self._D, fit.x)
        self._zeta = frobenius([arb(1), *fit.x.flat])
        self._gram = ball_product(fit.A.T, fit.A)
        self.data_norm = frobenius([*self._D.flat, *self._e.flat])
        self.exact_fit_cost = frobenius(self._f.flat) / self._zeta

    def terms(self, w: Array) -> Array:
        """The column whose norm is η(w)."""
        direction = w / frobenius(w.flat)
        misfit = self._f - self._Sigma * w
        through_e = _inner(direction, self._e - self._Sigma * w)
        across = misfit - direction * _inner(direction, misfit)
        return np.vstack([ball_product(self._D.T, direction), [[through_e]], across / self._zeta])

    def _improved(self, w: Array) -> _Step:
        """The w that is best if the conditions on the change are linearized at the given one.

        With p = f − Σw, g = Dᵀw and φ = ω/ζ for the norm ω of the given w₀, it minimizes ‖v‖² + ζ²(cᵀv + offset)²,
        where v = [Jp; g/φ] has only the rows of A in p, and c = [Ju₀/ω; x/ζ].
        """
        A, _, B, d, signs, x = self._fit
        n = len(x)
        r, constraint_misfit = np.split(self._f, [self._m])
        u, multipliers = np.split(w, [self._m])
        omega = frobenius(w.flat)
        phi = omega / self._zeta
        coupling = np.vstack([signs * u / omega, x / self._zeta])
        offset = _inner(multipliers, constraint_misfit) / omega

        # Every v has [A; φI]ᵀv − Bᵀλ = AᵀJr. Column 0 gives the shortest, and column 1 the part of c that is fixed.
        damped_gram = self._gram + np.diag(np.full(n, phi * phi))
        kkt = np.block([[damped_gram, B.T], [B, np.zeros((len(d), len(d)), object)]])
        tops = ball_product(A.T, np.hstack([signs * r, coupling[: self._m]]))
        tops[:, 1:] += phi * coupling[self._m :]
        y, minus_multipliers = np.split(
            _approximate_solution(kkt, np.vstack([tops, np.zeros((len(d), 2), object)])), [n]
        )
        shortest, fixed_part = np.split(np.vstack([ball_product(A, y), y * phi]), 2, axis=1)

        free_part = coupling - fixed_part
        step = -(_inner(coupling, shortest) + offset) / (_inner(free_part, free_part) + 1 / self._zeta**2)
        v = shortest + free_part * step
        new_multipliers = minus_multipliers[:, 1:] * step - minus_multipliers[:, :1]
        predicted_cost = frobenius([*v.flat, *constraint_misfit.flat, step / self._zeta]) / self._zeta
        return _Step(_middles(np.vstack([signs * r - v[: self._m], new_multipliers])), predicted_cost)

    def _towards_dependence(self, u: Array) -> Array:
        """A w whose multipliers are huge, along the combination of the rows of [B, d] that comes nearest to zero."""
        rows = np.hstack([self._fit.B, self._fit.d])
        inverse = _approximate_solution(ball_product(rows, rows.T), np.eye(len(rows), dtype=int).astype(object))
        combination = inverse[:, [max(range(len(rows)), key=lambda i: inverse[i, i])]]
        for _ in range(_INVERSE_ITERATIONS):
            combination = _middles(ball_product(inverse, combination))
        factor = _DOMINANT * frobenius(u.flat) / frobenius(combination.flat)
        return _middles(np.vstack([u, combination * factor]))

    def guesses(self) -> list[Array]:
        """Some w ≠ 0 of low cost. There are none if the residual is zero, since w = 0 is then the best."""
        u = self._fit.signs * self._f[: self._m]
        if not frobenius(u.flat) > 0:
            return []
        no_multipliers = np.zeros(self._fit.d.shape, object)
        first_step = self._improved(np.vstack([u, no_multipliers]))
        # The true residual sets the scale of w better than what a step without multipliers leaves of it.
        guesses = [_middles(np.vstack([u, first_step.w[self._m :]]))]
        for _ in range(_MOST_STEPS):
            w, predicted_cost = self._improved(guesses[-1])
            if not frobenius(w.flat) > 0:
                break
            guesses.append(w)
            if min(frobenius(self.terms(w).flat), self.exact_fit_cost) < _NEAR_ENOUGH * predicted_cost:
                break
        if len(no_multipliers):
            guesses.append(self._towards_dependence(u))
        return guesses

    def least(self) -> arb:
        """An upper bound of the least cost, relative to the norm of the data."""
        costs = [self.exact_fit_cost, *(frobenius(self.terms(w).flat) for w in self.guesses())]
        return min((cost / self.data_norm).upper() for cost in costs if cost.is_finite())


def balanced_backward_error(problem: ExactProblem, x: Array) -> arb:
    """An upper bound of the relative backward error of x, once B is scaled to the norm of A, and e to that of D."""
    with precision(BACKWARD_BITS):
        return ChangeCosts(WhitenedFit.of(problem, x).balanced()).least()


def distance_to_dependent_columns(problem: ExactProblem) -> arb:
    """About the least change after which the columns of D are dependent, relative and in the same balanced units.

    It is 1/(‖D⁺‖·‖D‖) in the Frobenius norm, so it is too low by at most √n.
    """
    with precision(BACKWARD_BITS):
        fit = WhitenedFit.of(problem, np.zeros(problem.n)).balanced()
        D = np.vstack([fit.A, fit.B])
        inverse = _approximate_solution(ball_product(D.T, D), np.eye(problem.n, dtype=int).astype(object))
        return 1 / (abs(inverse.trace()).sqrt() * frobenius(D.flat))
