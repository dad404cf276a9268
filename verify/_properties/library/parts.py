"""Inner parts whose faults the public results hide: error estimates, single products, and wide exponents.

Each part of the library is called directly here, and held to exact rational arithmetic.

With D = [A; B] and e = [b; d], the derivative of x is dx = K(Δe − ΔD x) + G ΔDᵀw. Here w = [Sr; λ] for the residual r
and the multipliers λ, and S is J or W. The *rows* of the derivative of Lᵀx are stored as the columns of GL and KᵀL. A
*wide* number has a binary exponent of its own, so that it cannot overflow. A *long* one is the exact sum of several
doubles, its *words*.

Each property gets a *judge* with one drawn *case*: a problem, the options of its condition numbers, and the truth about
it. To *hold* something is to hand it to the judge. The property fails if a fact is false, or if a value has a relative
error above 30·u·cond. Here u is the unit roundoff, and cond is by default the condition of the scaled matrices.
"""

import math
import warnings
from fractions import Fraction

import numpy as np
from flint import fmpq_mat
from scipy import sparse

import eils
from eils._derivative.derivative import derivative_of
from eils._derivative.refining import Depth
from eils._linalg.estimates import largest_row_sum
from eils._linalg.extended import LongProducts
from eils._linalg.householder import MOST_ROW_RATIO
from eils._linalg.operators import as_map
from eils._linalg.wide import WIDE, Wide, scaled, shifted
from eils._solver.sparse import SparseFactorization
from eils._support.arrays import UNIT_ROUNDOFF, Array, dense
from eils._support.doubts import Doubts
from eils._support.kinds import KINDS

from ..._checking.cases import Case, Scope
from ..._reference.entries import exact_value
from ..._reference.exact import TrueRows
from ..._reference.matrices import rationals
from ..._reference.uncertainty import read_uncertainty
from ..forms import pick
from ..judging import Judge
from ..registry import SEEDS, prop
from ..uncertainties import generator_for

_fractions = np.frompyfunc(exact_value, 1, 1)
_powers_of_two = np.frompyfunc(lambda exponent: Fraction(2) ** int(exponent), 1, 1)

_MOST_UNDERESTIMATE = 30
_MOST_OVERESTIMATE = 10
"""The library measures the errors of the rows by two random sums. Two samples can miss by these factors."""

_UNSEEN_SHARE = 2.0**-14
"""What that measurement cannot see counts as error: this share of u·cond times the largest entry, for each entry."""


def _exact_rows(judge: Judge) -> tuple[Array, Array]:
    """GL and KᵀL as Fractions, multiplied by the powers of two by which the library scales its own GL and KᵀL."""
    derivative = derivative_of(judge.solution, judge.case.L)
    scaling = derivative.system.scaling
    entry_exponents = derivative.solution.exponent - derivative.projection.exponents
    G_units = _powers_of_two(entry_exponents - scaling.column_exponents[:, None] - 2 * scaling.common_exponent)
    K_units = _powers_of_two(entry_exponents - scaling.row_exponents[:, None])
    rows = judge.case.exact.own_rows(fmpq_mat)
    return _fractions(rows.GL) * G_units, _fractions(rows.KtL) * K_units


def _rows_for_x(case: Case) -> TrueRows:
    """The exact G and Kᵀ, which are the rows of the derivative for L = I."""
    return case.exact.derivative_rows(fmpq_mat, rationals(np.eye(case.problem.n)))


@prop(
    "the measured errors of the derivative's rows are near their true errors, and refinement removes them",
    Scope(styles=("dense", "ill_conditioned", "ill_conditioned", "badly_scaled"), max_size=8, max_log_cond=11),
)
def row_errors(judge: Judge) -> None:
    """The errors that the library measures in GL and KᵀL are the true ones, to within what sampling allows.

    The error of a row is |δ(GL)|ᵀ|D|ᵀ|w| + |δ(KᵀL)|ᵀ(|e| + |D||x|), where δ is the computed minus the true matrix. It
    is taken relative to the same sum over GL and KᵀL themselves, which is the upper bound in the mixed and
    componentwise condition numbers.
    """
    derivative = derivative_of(judge.solution, judge.case.L)
    solution = derivative.solution
    with Doubts():  # This turns off the floating-point warnings of numpy within the block.
        # For errors in proportion to each datum, this has the unrefined rows, their upper bounds and measured errors.
        sums = derivative.sums_with_zeros_kept
        refined = derivative.all_rows(Depth.FULL)
        # These are |e| + |D||x| and |D|ᵀ|w|.
        for_K, for_G = sums.sizes.sources(np.abs(solution.x), np.abs(solution.w), sums.sizes.e)
    if not sums.bounds.all():  # No error can be taken relative to a bound of zero.
        return
    true_G, true_K = _exact_rows(judge)

    def relative_errors(G: Array, K: Array) -> Array:
        """The summed error of each computed row, over its upper bound."""
        G_errors = np.abs(_fractions(G) - true_G).astype(float)
        K_errors = np.abs(_fractions(K) - true_K).astype(float)
        return (G_errors.T @ for_G + K_errors.T @ for_K)[:, 0] / sums.bounds

    true_errors = relative_errors(sums.rows.G, sums.rows.K)
    measured_errors = sums.errors.from_rows / sums.bounds
    unit = UNIT_ROUNDOFF * judge.cond
    is_high_enough = true_errors.max() <= _MOST_UNDERESTIMATE * measured_errors.max() + unit
    judge.holds("no error that matters is measured far too low", is_high_enough)
    # The rest is not required of cases whose bad scaling or exact relations may make terms cancel.
    if judge.case.may_cancel:
        return

    largest_entry = max(np.abs(sums.rows.G).max(), np.abs(sums.rows.K).max())
    # The error that cannot be seen in each entry is summed and made relative, as in `relative_errors`.
    unseen_error = _UNSEEN_SHARE * unit * largest_entry * (for_G.sum() + for_K.sum()) / sums.bounds.min()
    is_low_enough = measured_errors.min() <= _MOST_OVERESTIMATE * (true_errors.max() + unseen_error) + unit / 10
    judge.holds("no error is measured far too high", is_low_enough)
    judge.small("the refined rows", relative_errors(refined.G, refined.K).max(), cond=1)


@prop(
    "constraints that span singular vectors of A magnify the errors of the rows, and each entry is still right",
    SEEDS,
    share=0.25,
    twin=False,
)
def aligned_constraints(judge: Judge) -> None:
    """The conditions of A on null(B) and of B are drawn so that the rows need a short step, a long one, or none."""
    rng = generator_for(judge.case.problem)
    m, n, s = 16, 9, 5
    U, V, left, right = (np.linalg.qr(rng.standard_normal(shape)).Q for shape in ((m, n), (n, n), (s, s), (s, s)))
    A = U * np.append(np.ones(s), np.geomspace(1, 10 ** -rng.uniform(2, 7), n - s)) @ V
    B = left * np.geomspace(1, 10 ** -rng.uniform(0, 6), s) @ right @ V[:s]
    x = rng.standard_normal(n)
    case = Case(eils.Problem(A, A @ x + 10 ** -rng.uniform(0, 10) * rng.standard_normal(m), B, B @ x))

    solution = eils.solve(case.problem)
    uncertainty = eils.Uncertainty(A="1e-12%", b="1e-12%", B="1e-12%", d="1e-12%")
    computed = eils.propagate(solution, uncertainty)
    true = case.effects_of(read_uncertainty(uncertainty, case.question.problem)).first_order
    for i in range(n):
        judge.equal("the worst case", computed.worst[i], true.worst[i], solution.scaled_cond)
        judge.equal("the standard deviation", computed.std[i], true.std[i], solution.scaled_cond)
    for kind in KINDS:
        judge.equal(kind, eils.cond(solution, kind), case.true_number(kind), solution.scaled_cond)


@prop(
    "a tall problem, whose sizes come in chunks, has the bounds of the small one that it repeats",
    SEEDS,
    share=0.02,
    twin=False,
)
def tall_repetitions(judge: Judge) -> None:
    """Repeating all rows of A and b with their errors changes neither x, nor its worst case, nor its guaranteed bound.

    It divides the variances by the number of copies. No row is heavy, since all have like errors.
    """
    rng = generator_for(judge.case.problem)
    copies = 2**12
    A = rng.standard_normal((40, 7))
    b = rng.standard_normal(40)
    sizes = 1e-4 * rng.uniform(1, 1.1, A.shape)
    case = Case(eils.Problem(A, b))
    true = case.effects_of(read_uncertainty(eils.Uncertainty(A=sizes, b=1e-3), case.question.problem))

    solution = eils.solve(eils.Problem(np.tile(A, (copies, 1)), np.tile(b, copies)))
    computed = eils.propagate(solution, eils.Uncertainty(A=np.tile(sizes, (copies, 1)), b=1e-3))
    judge.equal("the worst cases", computed.worst, list(true.first_order.worst), solution.scaled_cond)
    judge.equal("the deviations", computed.std * math.sqrt(copies), list(true.first_order.std), solution.scaled_cond)
    judge.equal("the guaranteed bounds", computed.guaranteed, list(true.guaranteed), solution.scaled_cond)


@prop(
    "a product with the derivative or its adjoint has nearly all digits, whatever the condition",
    Scope(styles=("dense", "ill_conditioned"), max_size=8, max_log_cond=10),
)
def single_products(judge: Judge) -> None:
    """The products K·Δe and Kᵀy are right to a few u. Unlike those for ΔD, they need no rounded x or w."""
    problem = judge.case.problem
    rng = generator_for(problem)
    length_of_e = problem.m + problem.s
    derivative = eils.derivative(judge.solution)
    Kt = _fractions(_rows_for_x(judge.case).KtL)

    # This change moves x by little for its size, so that an unrefined solve would lose digits to the condition.
    de = np.vstack([problem.A, problem.B]) @ rng.uniform(1, 2, problem.n)
    # The derivative acts on a vector with the entries of ΔD first, which are zero here, and those of Δe last.
    change = np.append(np.zeros(derivative.shape[1] - length_of_e), de)
    y = rng.uniform(1, 2, problem.n)
    with warnings.catch_warnings():
        if sparse.issparse(judge.problem.A):  # Refinement of a sparse system can stall at its last bits, and says so.
            warnings.simplefilter("ignore", eils.AccuracyWarning)
        judge.equal("a product", derivative @ change, Kt.T @ _fractions(de), cond=1)
        judge.equal("a product with the adjoint", derivative.rmatvec(y)[-length_of_e:], Kt @ _fractions(y), cond=1)


@prop(
    "the sparse system is balanced by its lightest row",
    Scope(families=("LS", "ILS", "ELS"), styles=("dense", "badly_scaled"), max_size=8),
    share=0.5,
)
def sparse_balance(judge: Judge) -> None:
    """The α of the sparse system [αS, D; Dᵀ, 0] is at most the squared size of the lightest row of the scaled A.

    With a larger α, LU loses the light rows, and the errors of the condition numbers come near their tolerance. Only
    if n − s far heavier rows could fix x by themselves may α suit the lightest of those instead.
    """
    system = derivative_of(judge.solution).system
    sizes = system.row_sizes[: system.m]  # The rows of A come before those of B.
    # Only a sparse system has an α, and no positive α could meet the limit of a row of zeros.
    if isinstance(system.factorization, SparseFactorization) and sizes.all():
        alpha = system.factorization.lu.alpha
        free_count = judge.problem.n - judge.problem.s
        lightest_needed = np.sort(sizes)[-free_count]
        has_heavy_rows = lightest_needed > MOST_ROW_RATIO * sizes.min()
        level = lightest_needed if has_heavy_rows else sizes.min()
        judge.holds("α is at most the square of that row's size", alpha <= level**2)


def _value_of(wide: Wide) -> Array:
    """The entries of a wide number as a flat array of Fractions. If all are zero, it is the single entry 0."""
    if not np.any(wide.values):
        return np.array([0])
    return _fractions(np.ravel(wide.values)) * Fraction(2) ** wide.exponent


def _hold_shifts(judge: Judge, rng: np.random.Generator) -> None:
    """Hold that multiplying by 2^exponent is exact, also where that power is itself no double."""
    for exponent in (999, 1000, 1023, 1024, 1500, -999, -1000, -1074, -1075, -1500):
        value = math.ldexp(rng.uniform(1, 2), -exponent // 2)
        judge.holds("a shift is exact", shifted(np.array([value]), exponent)[0] == math.ldexp(value, exponent))


def _hold_scalings(judge: Judge, rng: np.random.Generator) -> None:
    """Hold that scaling the rows and columns of a dense or sparse matrix by powers of two is exact."""
    m, n = pick(rng, (3, 2), (70, 70))  # A large matrix takes another route.
    # Up to their common sign, the exponents of the rows and columns lie less than `spread` below these tops.
    for top_of_rows, top_of_columns in ((400, 400), (499, 499), (1100, 100), (100, 1100), (600, 600)):
        sign = pick(rng, 1, -1)
        spread = pick(rng, 1, 3, 300)
        row_exponents = sign * (top_of_rows - rng.integers(spread, size=m))
        column_exponents = sign * (top_of_columns - rng.integers(spread, size=n))
        matrix = np.ldexp(rng.uniform(1, 2, (m, n)), -sign * 600)  # So the result is within the range.

        true_matrix = np.ldexp(matrix, row_exponents[:, None] + column_exponents)
        scaled_dense = scaled(matrix, row_exponents, column_exponents)
        scaled_sparse = scaled(sparse.csr_array(matrix), row_exponents, column_exponents)
        judge.holds("a scaling is exact", np.array_equal(scaled_dense, true_matrix))
        judge.holds("so is a sparse one", np.array_equal(dense(scaled_sparse), true_matrix))


def _hold_wide_arithmetic(judge: Judge, rng: np.random.Generator) -> None:
    """Hold the products, norms and sums of a wide column, which may lie far beyond the range of doubles, to a few u."""
    # The exponents of the three rows lie close together or far apart, around an offset that may be out of range.
    row_exponents = pick(rng, 1, 40, 700) * np.array([3, 0, -2]) + pick(rng, -3000, 0, 3000)
    column = np.ldexp(rng.uniform(1, 2, (3, 1)), pick(rng, -600, 0, 600))
    if pick(rng, False, True):  # The largest entry need not be where the exponents are largest.
        column[0] = 0
    wide = Wide.of(column, row_exponents)
    true_column = _fractions(column[:, 0]) * _powers_of_two(row_exponents)

    def hold(name: str, computed: Wide, true: Array | Fraction) -> None:
        judge.equal(name, _value_of(computed), true, cond=1)

    hold("a wide column", wide, true_column)
    hold("its inner product", wide.T @ wide, true_column @ true_column)
    hold("its 1-norm", wide.norm(1), true_column.sum())
    hold("its inf-norm", wide.norm(math.inf), true_column.max())
    hold("its 2-norm", wide.norm(2) ** 2, true_column @ true_column)

    far_below = Wide(1.5, exponent=-5000)  # This is negligible beside each norm above, as those exceed 2^−4000.
    for total in (wide.norm(1) + far_below, far_below + wide.norm(1), wide.norm(1) - far_below):
        hold("a sum of unequal terms", total, true_column.sum())
    hold("a sum with zero", Wide(0.0) + far_below, _value_of(far_below))
    two_columns = WIDE.hstack(wide, Wide(column, exponent=-9000))  # The tiny second column must not spoil the first.
    first_column = _value_of(two_columns).reshape(3, 2)[:, 0]
    judge.equal("a row of unequal blocks", first_column, true_column, cond=1)

    # Here the exponent of the largest entry happens to equal the smallest of the row exponents, which is 0.
    coinciding = Wide.of(np.array([[0.5], [2.0**-210]]), row_exponents=np.array([0, 200]))
    judge.holds("each row gets its own exponent", np.array_equal(coinciding.at(0), [[0.5], [2.0**-10]]))


@prop("scaling by powers of two is exact up to the ends of the range, and wide numbers go past them", SEEDS, twin=False)
def wide_exponents(judge: Judge) -> None:
    """The exponents lie on both sides of each limit at which the code takes another route."""
    rng = generator_for(judge.case.problem)
    _hold_shifts(judge, rng)
    _hold_scalings(judge, rng)
    _hold_wide_arithmetic(judge, rng)


@prop("the estimate of the largest row sum finds a row that stands out, in any units", SEEDS, share=0.25, twin=False)
def row_sums(judge: Judge) -> None:
    """One row has 30 times the sum of the others, and only a search that follows its signs can find it."""
    rng = generator_for(judge.case.problem)
    matrix = rng.uniform(-1, 1, (60, 40))
    matrix[rng.integers(60)] = rng.permutation([30, -30] * 20)  # Its sum with signs is zero.
    for unit in (2.0**-60, 1.0, 2.0**60):
        estimate = largest_row_sum(as_map(unit * matrix), len(matrix), rng)
        judge.equal("the estimate", estimate / unit, np.abs(matrix).sum(axis=1).max(), cond=1)


@prop(
    "long products have the bits that are asked for, on a matrix for the compiled loops", SEEDS, share=0.05, twin=False
)
def long_products(judge: Judge) -> None:
    """A product with a long vector errs by u·2^−extra_bits of the largest entry of its row, for each of its terms.

    The entries of each row span 150 bits. A few rows of the product are compared with their exact values.
    """
    rng = generator_for(judge.case.problem)
    m = 2**12
    n = 2**5
    matrix = np.ldexp(rng.uniform(-1, 1, (m, n)), -rng.integers(150, size=(m, n)))
    # x has two words, of which the second lies below the last bit of a double of size 1.
    words_of_x = [np.ldexp(rng.uniform(-1, 1, (n, 1)), -54 * word) for word in range(2)]
    # The product of the transpose with w is not tested, but the compiled loops run only if w has a word.
    words_of_w = [np.zeros((m, 1))]

    rows = rng.integers(m, size=8)
    x = _fractions(words_of_x[0]) + _fractions(words_of_x[1])
    true_product = _fractions(matrix[rows]) @ x[:, 0]
    row_peaks = _fractions(np.abs(matrix[rows]).max(axis=1))
    for extra_bits in (16, 60, 100, 200):
        # These doubles add up to matrix·x. Their axes are the term, the column of x and the row of the matrix.
        terms = LongProducts.of(matrix).terms(words_of_x, words_of_w, extra_bits).forward
        product = _fractions(terms[:, 0, rows]).sum(axis=0)
        errors = np.abs(product - true_product) / row_peaks
        judge.small(f"{extra_bits} more bits", errors.max() * 2**extra_bits, cond=n)
