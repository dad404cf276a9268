"""Each warning comes just when its cause is there, at the ends of the range of doubles too."""

import re
import warnings
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from scipy import linalg, sparse

import eils
from eils._support.arrays import UNIT_ROUNDOFF, Array
from eils._support.kinds import KINDS

from ..._checking.cases import Scope
from ..._checking.recipes import metric_of
from ..._reference.entries import exact_value
from ..._reference.propagation import enclose_propagation
from ..forms import pick
from ..judging import ESTIMATE_COND, Judge
from ..registry import SEEDS, prop
from ..uncertainties import generator_for


def _warnings_of(call: Callable[[], object]) -> list[str]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    return [str(record.message) for record in caught]


def _hold_warnings(judge: Judge, what: str, call: Callable[[], object], *due: str) -> None:
    """The call issues a warning with each of these words, and no other."""
    told = _warnings_of(call)
    are_due = len(told) == len(due) and all(any(words in message for message in told) for words in due)
    judge.holds(f"{what} warns of {list(due) or 'nothing'}, not {told}", are_due)


@prop(
    "solve warns from a twentieth of the condition that it refuses, and whenever it has not converged",
    Scope(styles=("ill_conditioned",), max_size=8, min_log_cond=12, max_log_cond=15),
)
def near_refusal(judge: Judge) -> None:
    rows = judge.problem.m + judge.problem.s
    refused = 1 / (UNIT_ROUNDOFF * (8 + np.sqrt(rows) / 4))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", eils.AccuracyWarning)
        solution = eils.solve(judge.problem)
    due = []
    if solution.scaled_cond > refused / 20:
        due.append("close to losing rank")
    if not solution.converged:
        due.append("did not converge")
    _hold_warnings(judge, "solve", lambda: eils.solve(judge.problem), *due)


@prop("each result that leaves the range of doubles is warned of, and none that stays in it", SEEDS, share=0.1)
def overflows(judge: Judge) -> None:
    size = generator_for(judge.case.problem).uniform(1.4, 1.7)

    def problem(*data: object, **options: object) -> eils.Problem:
        return judge.stored(eils.Problem(*data, **options))  # type: ignore[arg-type]

    far_apart = [size * 1e308, size * 1e308, -size * 1e308]
    _hold_warnings(judge, "a residual past the range", lambda: eils.solve(problem(np.ones(3), far_apart)), "overflow")
    _hold_warnings(judge, "a residual within it", lambda: eils.solve(problem(np.ones(2), far_apart[1:])))

    one_is_huge = eils.solve(problem(np.diag([1e-100, 1]), [size, 1]))
    for error, due in ((1e50, ()), (1e60, ("range of doubles",)), (1e210, ("range of doubles",))):
        uncertainty = eils.Uncertainty(b=error)  # The variance leaves the range first, and then the worst case.
        _hold_warnings(judge, f"an error of {error}", lambda: eils.propagate(one_is_huge, uncertainty), *due)  # noqa: B023

    weights = eils.Weights(A=1e-300, x=[1e300, 1])
    diagonal = eils.solve(problem(np.eye(2), [size, 1]))
    one_entry = lambda: eils.cond_entries(diagonal, "normwise", weights=weights)  # noqa: E731
    _hold_warnings(judge, "one entry past the range", one_entry, "range of doubles")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", eils.AccuracyWarning)
        judge.holds("JSON has null for it", eils.report(diagonal, weights=weights).to_dict()["normwise"] is None)


@prop("where huge weights meet terms that cancel, a number is right or is warned of", SEEDS, share=0.1)
def cancellations(judge: Judge) -> None:
    """Each family has a parameter that takes it from harmless to hopeless, and a cause that has to be named."""
    rng = generator_for(judge.case.problem)
    A = rng.choice([-7.0, -5, -3, 3, 5, 7], (4, 3)) + 20 * np.eye(4, 3)
    b = rng.uniform(1, 2, 4)

    def beside_ones(scale: float) -> tuple[eils.Problem, eils.Uncertainty]:
        """A constraint fixes the intercept, in units far from those that its column suggests."""
        problem = eils.Problem(scale * A, scale * b, scale * np.array([5, 6, 3, -4]), [scale], intercept=True)
        return problem, eils.Uncertainty(A="1e-7%")

    def equal_terms(scale: float) -> tuple[eils.Problem, eils.Uncertainty]:
        """For x = a·b/a², the two terms of ∂x/∂a₀ cancel where b₀ = 2a₀x."""
        return eils.Problem([1, 1], [b[0], b[0] / scale]), eils.Uncertainty(A=[[1e-9], [0]])

    def tiny_residual(scale: float) -> tuple[eils.Problem, eils.Uncertainty]:
        """x₁ is far below x₀, and is known only from what cancels."""
        problem = eils.Problem([[3, 0], [0, 7], [3, 7]], [1, 1 / scale, 1])
        return problem, eils.Uncertainty(A=[[0, 1e-9], [0, 1e-9], [0, 1e-9]])

    def nearly_orthogonal(scale: float) -> tuple[eils.Problem, eils.Uncertainty]:
        """A row of zeros moves x₀ only through the tiny entry of (AᵀA)⁻¹ that ties it to x₁."""
        problem = eils.Problem([[3, 1], [1, -3], [scale**-0.5, scale**-0.5], [0, 0]], b)
        return problem, eils.Uncertainty(A={1: [0, 0, 0, 1e-9 * scale]})

    def among_other_terms(scale: float) -> tuple[eils.Problem, eils.Uncertainty]:
        """The same with errors in b too, as far down as a lost entry leaves a trace."""
        problem, uncertainty = nearly_orthogonal(min(scale, 1e30))
        return problem, eils.Uncertainty(A=uncertainty.A, b=[1e-9, 0, 0, 0])

    def beside_a_zero(scale: float) -> tuple[eils.Problem, eils.Uncertainty]:
        """The first family, with one more unknown that is zero and cannot move."""
        given = beside_ones(scale)[0]
        problem = eils.Problem(linalg.block_diag(given.A, 1), np.append(given.b, 0), np.append(given.B, 0), given.d)
        return problem, eils.Uncertainty(A=dict.fromkeys((1, 2, 3), "1e-7%"))

    for family in (beside_ones, equal_terms, tiny_residual, nearly_orthogonal, among_other_terms, beside_a_zero):
        for scale in (3.0, 1e3, 1e8, 1e12, 1e20, 1e30, 1e45, 1e60, 1e169):
            problem, uncertainty = family(scale)
            problem = judge.stored(problem)
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                found = eils.propagate(problem, uncertainty)
            if caught:
                is_named = all(re.search("cancel|range of doubles", str(record.message)) for record in caught)
                judge.holds(f"{family.__name__} warns of cancellation, and not at {scale}", is_named and scale > 3)
                continue
            # x is known to 2⁻⁹⁶ of its largest entry, and the errors are 1e-9 of the data. Less may count as zero.
            floor = Fraction(1e-9 * 2.0**-96 / UNIT_ROUNDOFF)
            for worst, ball in zip(found.worst, enclose_propagation(problem, uncertainty, 20).worst, strict=True):
                judge.equal(f"{family.__name__} at {scale}", Fraction(worst) + floor, exact_value(ball) + floor, 10)


@prop("with sparse data, definiteness is checked in full for up to 500 minus signs", SEEDS, share=0.05, twin=False)
def sampled_definiteness(judge: Judge) -> None:
    for minus_signs, due in ((500, ()), (501, ("only sampled",))):
        A = sparse.csr_array(np.append(100, np.ones(minus_signs))[:, None])
        problem = eils.Problem(A, np.ones(minus_signs + 1), p=1)
        _hold_warnings(judge, f"{minus_signs} minus signs", lambda: eils.solve(problem), *due)  # noqa: B023


@prop("the Kronecker form is refused from its first byte past 1 GiB", SEEDS, share=0.05, twin=False)
def kronecker_limit(judge: Judge) -> None:
    # It has 400·837·401 entries, and would be within the limit without the columns for b.
    problem = eils.Problem(np.eye(837, 400), np.ones(837))
    with judge.expecting("a Kronecker form that is too large", eils.LimitError, "past the limit of 1 GiB"):
        eils.cond(problem, "mixed", method="kronecker")


def _times_power_of_two(values: Array, exponent: int) -> Array:
    return np.array([Fraction(value) * Fraction(2) ** exponent for value in np.ravel(values)])


@prop(
    "units near 2^±1000 change x, the numbers and the worst cases by their powers of two alone",
    Scope(styles=("dense", "zeros"), max_size=10, arrays=False),
    share=0.5,
)
def extreme_units(judge: Judge) -> None:
    """The unit of [A; B] and that of [b; d] are drawn, so that x and the multipliers still are doubles."""
    given = judge.case.problem
    L = judge.case.L
    rng = generator_for(given)
    if not judge.case.exact.projected.all():
        return
    for _ in range(2):
        of_matrix, of_right_side = pick(rng, (990, 990), (-930, -930), (480, -450), (-450, 480), (0, 900), (900, 0))
        A, B = (np.ldexp(part, of_matrix) for part in (given.A, given.B))
        b, d = (np.ldexp(part, of_right_side) for part in (given.b, given.d))
        solution = eils.solve(judge.stored(eils.Problem(A, b, B, d, **metric_of(given))))
        of_x = of_right_side - of_matrix
        judge.equal("x", solution.x, _times_power_of_two(judge.solution.x, of_x), 1)
        for kind in KINDS[1:]:
            for method in ("auto", "bound"):
                pair = (judge.number(kind, of, zeros="keep", method=method) for of in (solution, judge.solution))
                judge.equal(f"{kind} by {method}", *pair)

        units = {"A": -of_matrix, "B": -of_matrix, "b": -of_right_side, "d": -of_right_side, "x": -of_x}
        plain = judge.case.weights or eils.Weights()
        weights = eils.Weights(**{part: np.ldexp(getattr(plain, part), unit) for part, unit in units.items()})
        for norms, method in (("normwise", "auto"), ("normwise", "estimate"), ((1, 2), "auto")):
            number = judge.number(norms, solution, weights=weights, method=method)
            cond = judge.cond + (ESTIMATE_COND if method == "estimate" else 0)
            judge.equal(f"{norms} by {method}", number, judge.number(norms, weights=plain, method=method), cond)

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", eils.AccuracyWarning)  # The covariance may leave the range.
            found = eils.propagate(solution, eils.Uncertainty(A="1e-7%", b=2.0 ** (of_right_side - 30)), L=L)
            usual = eils.propagate(judge.solution, eils.Uncertainty(A="1e-7%", b=2.0**-30), L=L)
        for name in ("worst", "std"):
            judge.equal(name, getattr(found, name), _times_power_of_two(getattr(usual, name), of_x))
        judge.holds("the same entries are reliable", (found.reliable == usual.reliable).all())
