"""Inner parts whose faults the public results hide: error estimates, second order, and wide exponents.

Each part of the library is called directly here, and held to exact rational arithmetic.
"""

import math
import warnings
from fractions import Fraction

import numpy as np
from flint import fmpq_mat
from scipy import sparse

import eils
from eils._cond.propagate import error_request
from eils._derivative.curvature import Curvature
from eils._derivative.derivative import derivative_of
from eils._linalg.estimates import largest_row_sum
from eils._linalg.extended import LongProducts
from eils._linalg.operators import as_map
from eils._linalg.wide import WIDE, Wide, scaled, shifted
from eils._solver.sparse import SparseFactorization
from eils._support.arrays import UNIT_ROUNDOFF, Array, dense
from eils._support.doubts import Doubts

from ..._checking.cases import Case, Scope, data_table
from ..._checking.recipes import metric_of
from ..._reference.entries import exact_array, exact_value
from ..._reference.exact import ExactSolution
from ..._reference.matrices import rationals
from ..._reference.problem import ExactProblem
from ..._reference.question import read_question
from ..._reference.sensitivities import Sensitivities, decimals
from ..forms import pick
from ..judging import Judge
from ..registry import SEEDS, prop
from ..uncertainties import generator_for

_fractions = np.frompyfunc(exact_value, 1, 1)
_powers_of_two = np.frompyfunc(lambda exponent: Fraction(2) ** int(exponent), 1, 1)


def _exact_rows(judge: Judge) -> tuple[Array, Array]:
    """GL and KᵀL as Fractions, in the units of the scaled system."""
    derivative = derivative_of(judge.solution, judge.case.L)
    scaling = derivative.system.scaling
    entry_exponents = derivative.solution.exponent - derivative.projection.exponents
    G, K = map(_fractions, judge.case.exact.derivative_rows(fmpq_mat, judge.case.exact.L))
    G_units = _powers_of_two(entry_exponents - scaling.column_exponents[:, None] - 2 * scaling.common_exponent)
    return G * G_units, K * _powers_of_two(entry_exponents - scaling.row_exponents[:, None])


@prop(
    "the measured errors of the derivative's rows are near their true errors, and refinement removes them",
    Scope(styles=("dense", "ill_conditioned", "ill_conditioned", "badly_scaled"), max_size=8, max_log_cond=11),
)
def row_errors(judge: Judge) -> None:
    """The errors are summed against the sizes of the data, as a condition number sums the rows themselves.

    Two random sums measure them, so the factors that are allowed are those that two samples can miss by.
    """
    derivative = derivative_of(judge.solution, judge.case.L)
    solution = derivative.solution
    with Doubts():
        sums = derivative.sums_with_zeros_kept
        polished = derivative.all_polished_rows
        for_K, for_G = sums.sizes.sources(np.abs(solution.x), np.abs(solution.w), sums.sizes.e)
    if not sums.bounds.all():
        return
    true_G, true_K = _exact_rows(judge)

    def relative_errors(G: Array, K: Array) -> Array:
        G_errors = np.abs(_fractions(G) - true_G).astype(float)
        K_errors = np.abs(_fractions(K) - true_K).astype(float)
        return (G_errors.T @ for_G + K_errors.T @ for_K)[:, 0] / sums.bounds

    true = relative_errors(sums.rows.G, sums.rows.K)
    measured = sums.errors.from_rows / sums.bounds
    unit = UNIT_ROUNDOFF * judge.cond
    judge.holds("no error that matters is measured far too low", true.max() <= 30 * measured.max() + unit)
    if not judge.case.may_cancel:
        # What the measurement cannot see counts as error: up to 2⁻¹⁴·u·cond of the largest entry, for each entry.
        largest = max(np.abs(sums.rows.G).max(), np.abs(sums.rows.K).max())
        unseen = 2.0**-14 * unit * largest * (for_G.sum() + for_K.sum()) / sums.bounds.min()
        judge.holds("no error is measured far too high", measured.min() <= 10 * (true.max() + unseen) + unit / 10)
        judge.equal("the refined rows", relative_errors(polished.G, polished.K).max(), 0, 1)


@prop(
    "a product with the derivative or its adjoint has nearly all digits, whatever the condition",
    Scope(styles=("dense", "ill_conditioned"), max_size=8, max_log_cond=10),
)
def single_products(judge: Judge) -> None:
    """A change of b and d alone, and a gradient by them, need no rounded product with x or w."""
    case = judge.case
    rng = generator_for(case.problem)
    count = case.problem.m + case.problem.s
    derivative = eils.derivative(judge.solution)
    K = _fractions(case.exact.derivative_rows(fmpq_mat, rationals(np.eye(case.problem.n)))[1])

    # This change moves x by little for its size, so that an unrefined solve would lose digits to the condition.
    change = np.append(case.problem.A, case.problem.B, axis=0) @ rng.uniform(1, 2, case.problem.n)
    vector = np.append(np.zeros(derivative.shape[1] - count), change)
    mix = rng.uniform(1, 2, case.problem.n)
    with warnings.catch_warnings():
        if sparse.issparse(judge.problem.A):  # Refinement of a sparse system can stall at its last bits, and says so.
            warnings.simplefilter("ignore", eils.AccuracyWarning)
        judge.equal("a product", derivative @ vector, K.T @ _fractions(change), 1)
        judge.equal("a product with the adjoint", derivative.rmatvec(mix)[-count:], K @ _fractions(mix), 1)


@prop(
    "the sparse system is balanced by its lightest row", Scope(("LS", "ILS", "ELS"), ("dense", "badly_scaled"), 8), 0.5
)
def sparse_balance(judge: Judge) -> None:
    """With a larger α in [αS, D; Dᵀ, 0], LU loses the light rows, and the numbers come near their tolerance."""
    system = derivative_of(judge.solution).system
    sizes = system.row_sizes[: system.m]
    if isinstance(system.factorization, SparseFactorization) and sizes.all():
        alpha = system.factorization.lu.alpha
        judge.holds("α is at most the square of that row's size", alpha <= sizes.min() ** 2)


def _moved(case: Case, change: Array) -> tuple[ExactSolution, Sensitivities]:
    """The truth about the problem after a change of [A, b; B, d]."""
    problem = case.problem
    table = exact_array("data", data_table(problem))
    top, bottom = np.split(table + exact_array("change", change), [problem.m])
    moved = ExactProblem(top[:, :-1], top[:, -1], bottom[:, :-1], bottom[:, -1], **metric_of(problem))
    request = read_question(moved, 20, case.L)
    facts = ExactSolution(request)
    return facts, Sensitivities(request, facts)


def _second_order_bound(case: Case, sizes: Array) -> Array:
    """For each entry of Lᵀx, the sum of the absolute terms of second order, with errors within a table of sizes.

    The second order is K f + G g, with f = −ΔD δx and g = ΔDᵀδw for the changes δx and δw of first order.
    """
    facts = case.exact
    m = case.problem.m
    n = case.problem.n
    G, K = facts.derivative_rows(fmpq_mat, rationals(np.eye(n)))
    unfitted = (rationals(np.eye(len(K))) - facts.D @ K.T)[:m]
    Q = unfitted.T @ facts.times_S(unfitted)
    G_L, K_L, G, K, Q, x, w = (
        decimals(part).astype(float) for part in (G @ facts.L, K @ facts.L, G, K, Q, facts.x[:, 0], facts.w[:, 0])
    )
    E = sizes[:, :n]
    f = sizes[:, n] + E @ x
    g = E.T @ w
    dx = K.T @ f + G @ g
    dw = Q @ f + K @ g
    return K_L.T @ (E @ dx) + G_L.T @ (E.T @ dw)


@prop(
    "the distance to losing rank, the second order and the slopes after a change are those of exact arithmetic",
    Scope(styles=("dense",), max_size=4),
    share=0.75,
)
def beyond_first_order(judge: Judge) -> None:
    """Every datum may move by one small share of itself, and each thing that `Curvature` gives is held to its truth."""
    case = judge.case
    problem = case.problem
    rng = generator_for(problem)
    data = np.abs(data_table(problem))
    values = _fractions(case.exact.projected[:, 0])
    K = decimals(case.exact.derivative_rows(fmpq_mat, rationals(np.eye(problem.n)))[1]).astype(float)
    radius = np.abs(np.linalg.eigvals(K.T @ data[:, :-1])).max()
    if not values.all():
        return
    share = 1e-4 / judge.cond  # The second order then shows, and the fifth does not.
    with Doubts() as doubts:
        curvature = Curvature(error_request(judge.solution, case.L, None, None, doubts), share)
        computed_radius = curvature.radius(0)[0] / share
        judge.holds("the radius is bounded closely from above", 1 - 1e-9 <= computed_radius / radius <= 1.5)

        ratios = curvature.second_order() * np.abs(values).astype(float) / _second_order_bound(case, share * data)
        # The estimate is generous by design: it bounds the part through Q in norm, and that norm from two steps.
        judge.holds("the second order is estimated from above", ((ratios > 0.9) & (ratios < 1e4)).all())

        corner = rng.choice([-1.0, 1.0], data.shape)
        changes, noise = curvature.solved_again(corner)
        slopes = np.abs(curvature.slopes(corner, 0))
    for sign, change in zip((1, -1), changes.T, strict=True):
        facts, truth = _moved(case, sign * share * corner * data)
        true = ((_fractions(facts.projected[:, 0]) - values) / np.abs(values)).astype(float)
        worst = share * truth.relative(truth.worst_cases(truth.data)).astype(float)
        allowed = noise + 1e-10 * worst
        judge.holds("solving again gives the true change", (np.abs(change - true) <= allowed).all())
        judge.holds("its noise is that of rounding", noise.min() <= 1e-9 * worst.max())
        if sign == 1:
            true_slopes = truth.slopes[0].astype(float) * data
            gap = np.abs(slopes / slopes.max() - true_slopes / true_slopes.max()).max()
            judge.holds("the slopes after a change are the true ones", gap <= 1e-10)


def _value_of(wide: Wide) -> Array:
    """The entries of a wide number as Fractions."""
    if not np.any(wide.values):
        return np.array([0])
    return _fractions(np.ravel(wide.values)) * Fraction(2) ** wide.exponent


@prop("scaling by powers of two is exact up to the ends of the range, and wide numbers go past them", SEEDS, twin=False)
def wide_exponents(judge: Judge) -> None:
    """The exponents lie on both sides of each limit at which the code takes another route."""
    rng = generator_for(judge.case.problem)
    for exponent in (999, 1000, 1023, 1024, 1500, -999, -1000, -1074, -1075, -1500):
        value = math.ldexp(rng.uniform(1, 2), -exponent // 2)
        judge.holds("a shift is exact", shifted(np.array([value]), exponent)[0] == math.ldexp(value, exponent))

    shape = pick(rng, (3, 2), (70, 70))  # A large matrix takes another route.
    for top_of_rows, top_of_columns in ((400, 400), (499, 499), (1100, 100), (100, 1100), (600, 600)):
        sign = pick(rng, 1, -1)
        spread = pick(rng, 1, 3, 300)
        rows = sign * (top_of_rows - rng.integers(spread, size=shape[0]))
        columns = sign * (top_of_columns - rng.integers(spread, size=shape[1]))
        matrix = np.ldexp(rng.uniform(1, 2, shape), -sign * 600)
        true = np.ldexp(matrix, rows[:, None] + columns)
        judge.holds("a scaling is exact", np.array_equal(scaled(matrix, rows, columns), true))
        scaled_sparse = scaled(sparse.csr_array(matrix), rows, columns)
        judge.holds("so is a sparse one", np.array_equal(dense(scaled_sparse), true))

    # The largest entry need not be where the exponents are largest.
    rows = pick(rng, 1, 40, 700) * np.array([3, 0, -2]) + pick(rng, -3000, 0, 3000)
    column = np.ldexp(rng.uniform(1, 2, (3, 1)), pick(rng, -600, 0, 600)) * pick(rng, 1, np.array([[0], [1], [1]]))
    wide = Wide.of(column, rows)
    true = _fractions(column[:, 0]) * _powers_of_two(rows)
    judge.equal("a wide column", _value_of(wide), true, 1)
    judge.equal("its inner product", _value_of(wide.T @ wide), true @ true, 1)
    for order, norm in ((1, true.sum()), (math.inf, true.max())):
        judge.equal(f"its {order}-norm", _value_of(wide.norm(order)), norm, 1)
    judge.equal("its 2-norm", _value_of(wide.norm(2) ** 2), true @ true, 1)
    far_below = Wide(1.5, -5000)
    for total in (wide.norm(1) + far_below, far_below + wide.norm(1), wide.norm(1) - far_below):
        judge.equal("a sum of unequal terms", _value_of(total), true.sum(), 1)
    judge.equal("a sum with zero", _value_of(Wide(0.0) + far_below), _value_of(far_below), 1)
    judge.equal("a row of unequal blocks", _value_of(WIDE.hstack(wide, Wide(column, -9000)))[::2], true, 1)


@prop("the estimate of the largest row sum finds a row that stands out, in any units", SEEDS, share=0.25, twin=False)
def row_sums(judge: Judge) -> None:
    """One row has 30 times the sum of the others, and only a search that follows its signs can find it."""
    rng = generator_for(judge.case.problem)
    matrix = rng.uniform(-1, 1, (60, 40))
    matrix[rng.integers(60)] = rng.permutation([30, -30] * 20)  # Its sum with signs is zero.
    for unit in (2.0**-60, 1.0, 2.0**60):
        estimate = largest_row_sum(as_map(unit * matrix), len(matrix), rng)
        judge.equal("the estimate", estimate / unit, np.abs(matrix).sum(axis=1).max(), 1)


@prop("long products have the bits that are asked for, on a matrix for the compiled loops", SEEDS, 0.05, twin=False)
def long_products(judge: Judge) -> None:
    """The entries of each row span 150 bits. A few rows of the product are compared with their exact values."""
    rng = generator_for(judge.case.problem)
    rows = 2**12
    columns = 2**5
    matrix = np.ldexp(rng.uniform(-1, 1, (rows, columns)), -rng.integers(150, size=(rows, columns)))
    x = [np.ldexp(rng.uniform(-1, 1, (columns, 1)), -54 * word) for word in range(2)]
    w = [np.zeros((rows, 1))]
    sample = rng.integers(rows, size=8)
    true = _fractions(matrix[sample]) @ (_fractions(x[0]) + _fractions(x[1]))[:, 0]
    for extra_bits in (16, 60, 100, 200):
        terms = LongProducts.of(matrix).terms(x, w, extra_bits).forward
        errors = np.abs(_fractions(terms[:, 0, sample]).sum(axis=0) - true) / _fractions(np.abs(matrix[sample]).max(1))
        judge.equal(f"{extra_bits} more bits", errors.max() * 2**extra_bits, 0, columns)
