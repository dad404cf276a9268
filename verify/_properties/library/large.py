"""Large problems, for the loops over blocks, pruning and sparse limits.

Exact arithmetic would take minutes here, so the answer is planted, put together from small problems, or, where the
problem is well conditioned, taken from the explicit Jacobian in doubles. `large_cases` builds the problems.

With D = [A; B] and e = [b; d], the derivative of x is dx = K(Δe − ΔD x) + G ΔDᵀw. Here w = [Sr; λ] for the residual r
and the multipliers λ, and S is J or W. The unit roundoff is u, and cond is the condition of the scaled matrices.

Each property gets a *judge* with one drawn *case*: a problem, the options of its condition numbers, and the truth about
it. To *hold* something is to hand it to the judge. The property fails if a fact is false, or if a value has a relative
error above 30·u·cond. A *number* is a condition number. A *direct sum* is a block diagonal problem, whose blocks are
its *summands*. A *band* is a problem with a sparse, banded A. The weight ξ multiplies the change of each entry of x.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

import eils
from eils._support.arguments import Passed
from eils._support.arrays import Array, dense
from eils._support.errors import Cause
from eils._support.kinds import ZERO_RULES, Kind

from ..._checking.cases import Case, data_table
from ..._reference.entries import exact_value
from ..judging import Judge
from ..large_cases import DirectSumCase, PlantedCase, draw_band, draw_direct_sum, draw_planted, draw_random
from ..registry import prop
from .accuracy import exact_x, hold_x_within_8u


@prop("a planted x comes out within 8u", draw_planted, share=0.15, twin=False)
def planted(judge: Judge) -> None:
    """x is the planted one, and the residual is right to a few u of the largest entry of b.

    There is no sparse twin, since the LU of so dense a matrix would take long.
    """
    case = judge.case
    assert isinstance(case, PlantedCase)
    hold_x_within_8u(judge, [Fraction(int(entry)) for entry in case.x])
    residual_error = np.abs(judge.solution.residual - case.residual).max()
    judge.small("r", residual_error / np.abs(judge.problem.b).max(), cond=1)


def _mixed_of_direct_sum(summands: list[Case], quantity: str) -> Fraction:
    """The mixed number of a direct sum, or its bound if the quantity is "mixed_bound".

    The mixed number of a summand is the largest change of an entry of its x, divided by ‖x‖∞. So the number of the
    whole is max(number·‖x‖∞) / max(‖x‖∞), with both maxima taken over the summands.
    """
    largest_change = Fraction(0)
    largest_norm = Fraction(0)
    for summand in summands:
        norm = max(abs(entry) for entry in exact_x(summand))
        largest_change = max(largest_change, exact_value(summand.true_number(quantity)) * norm)
        largest_norm = max(largest_norm, norm)
    return largest_change / largest_norm


@prop("a direct sum of small problems has their x and their numbers", draw_direct_sum, share=0.1)
def direct_sums(judge: Judge) -> None:
    """x, the numbers and the bounds of a direct sum follow from the certified ones of its summands.

    The case has the option zeros="keep", so no zero of the data is perturbed, and the blocks stay uncoupled.
    """
    case = judge.case
    assert isinstance(case, DirectSumCase)
    true_x = []
    for summand in case.summands:
        true_x += exact_x(summand)
    hold_x_within_8u(judge, true_x)

    for method, suffix in (("auto", ""), ("bound", "_bound")):
        quantity = f"mixed{suffix}"
        judge.equal(quantity, judge.number("mixed", method=method), _mixed_of_direct_sum(case.summands, quantity))
        quantity = f"componentwise{suffix}"
        largest_number = max(exact_value(summand.true_number(quantity)) for summand in case.summands)
        judge.equal(quantity, judge.number("componentwise", method=method), largest_number)


class _DerivativeInDoubles(NamedTuple):
    """The matrices and vectors of dx = K(Δe − ΔD x) + G ΔDᵀw, in plain double precision."""

    x: Array
    w: Array
    G: Array
    K: Array

    def jacobian_blocks(self) -> Iterator[Array]:
        """For each column of [A, b; B, d] in turn, the derivative of x with respect to that column."""
        for j in range(len(self.x)):
            yield np.outer(self.G[:, j], self.w) - self.K * self.x[j]
        yield self.K


def _derivative_in_doubles(problem: eils.Problem) -> _DerivativeInDoubles:
    """The derivative of a dense problem with a diagonal S, from the inverse of the matrix of its defining equations.

    Those are [AᵀSA, Bᵀ; B, 0] [x; −λ] = [AᵀSb; d]. Forming AᵀSA squares the condition.
    """
    n = problem.n
    S = problem.J if problem.W is None else problem.W
    At_S = problem.A.T * S  # S is stored as its diagonal.
    equations = np.block([[At_S @ problem.A, problem.B.T], [problem.B, np.zeros((problem.s, problem.s))]])
    inverse = linalg.inv(equations)

    unknowns = inverse @ np.append(At_S @ problem.b, problem.d)
    x = unknowns[:n]
    multipliers = -unknowns[n:]
    w = np.append(S * (problem.b - problem.A @ x), multipliers)
    G = inverse[:n, :n]
    K = np.hstack([G @ problem.A.T * S, inverse[:n, n:]])
    return _DerivativeInDoubles(x, w, G, K)


class _JacobianNumbers(NamedTuple):
    """The condition numbers of x that the explicit Jacobian gives."""

    by_kind: dict[Kind, float]  # The mixed and the normwise number, and those for three pairs of norms.
    by_entry: Array  # The componentwise number of each entry.


def _numbers_by_jacobian(case: Case, derivative: _DerivativeInDoubles) -> _JacobianNumbers:
    """The numbers of a case without L or weights, from their definitions, a block of the Jacobian at a time."""
    n = case.problem.n
    data = data_table(case.problem)  # [D, e]
    # The size of a datum is how far it may move: by its absolute value, and a zero by 1 or not at all.
    size_of_a_zero = 1.0 if case.zeros == "perturb" else 0.0
    sizes = np.where(data == 0, size_of_a_zero, np.abs(data))

    worst_changes = np.zeros(n)  # Of each entry of x, when each datum moves by its size.
    row_sums = np.zeros(n)
    gram = np.zeros((n, n))
    longest_column = 0.0
    for block, column_sizes in zip(derivative.jacobian_blocks(), sizes.T, strict=True):
        worst_changes += np.abs(block) @ column_sizes
        row_sums += np.abs(block).sum(axis=1)
        gram += block @ block.T
        squared_lengths = np.einsum("ij,ij->j", block, block)
        longest_column = max(longest_column, np.sqrt(squared_lengths.max()))
    two_norm = np.sqrt(linalg.eigvalsh(gram)[-1])
    longest_row = np.sqrt(gram.diagonal().max())

    # Each number is a norm of the Jacobian, times that of the data, over that of x.
    x = derivative.x
    by_kind: dict[Kind, float] = {
        "mixed": worst_changes.max() / np.abs(x).max(),
        "normwise": two_norm * linalg.norm(data) / linalg.norm(x),
        # A pair has the order of the norm on the data, and then that of the norm on x.
        (1, 2): longest_column * np.abs(data).sum() / linalg.norm(x),
        (2, inf): longest_row * linalg.norm(data) / np.abs(x).max(),
        (inf, inf): row_sums.max() * np.abs(data).max() / np.abs(x).max(),
    }
    return _JacobianNumbers(by_kind, by_entry=worst_changes / np.abs(x))


@prop("the numbers of a random problem are those of its explicit Jacobian", draw_random, share=0.1, twin=False)
def explicit_jacobian(judge: Judge) -> None:
    """The numbers agree with those of a Jacobian in doubles, which is itself good only to u·cond².

    There is no sparse twin, since `banded` covers large sparse data.
    """
    derivative = _derivative_in_doubles(judge.case.problem)
    true = _numbers_by_jacobian(judge.case, derivative)
    cond = judge.cond**2
    for kind, true_number in true.by_kind.items():
        judge.equal(f"{kind}", judge.number(kind), true_number, cond)

    # The componentwise numbers divide by each entry of x. In doubles, a small one is off as far as the largest.
    magnitudes = np.abs(derivative.x)
    entry_cond = cond * (magnitudes.max() / magnitudes.min())
    judge.equal("componentwise", judge.number("componentwise"), true.by_entry.max(), entry_cond)
    judge.equal("each entry", judge.number("componentwise", function=eils.cond_entries), true.by_entry, entry_cond)


@prop("a sparse band has the numbers of its dense twin", partial(draw_band, n=400, minus_signs=40), share=0.1)
def banded(judge: Judge) -> None:
    """The sparse path gives the x and the numbers of the dense path, which other properties hold to the reference."""
    problem = judge.problem
    dense_solution = eils.solve(eils.Problem(dense(problem.A), problem.b, problem.B, problem.d, J=problem.J))
    judge.equal("x", judge.solution.x, dense_solution.x, cond=1)

    # Beside two entries with ξ = 1e100, those with ξ = 1e-200 count for nothing.
    xi = np.full(problem.n, 1e-200)
    xi[-2:] = 1e100
    for_last_two = judge.number("normwise", weights=eils.Weights(x=1e100), columns=[-2, -1])
    for_all = judge.number("normwise", weights=eils.Weights(x=xi))
    judge.equal("ξ that spans the range of doubles", for_all, for_last_two)

    for zeros in ZERO_RULES:  # A datum that is zero either stays so, or may move as if it were 1.
        for kind, method in (("normwise", "auto"), ("mixed", "auto"), ("componentwise", "bound")):
            sparse_number = judge.number(kind, method=method, zeros=zeros)
            dense_number = judge.number(kind, dense_solution, method=method, zeros=zeros)
            judge.equal(f"{kind}, zeros {zeros}", sparse_number, dense_number)


def _hold_stationary(judge: Judge, solved: eils.Solution) -> None:
    """Require that AᵀJr + Bᵀλ is zero up to the rounding of its terms, for data of moderate size."""
    problem = judge.problem
    residual = problem.b - problem.A @ solved.x
    gradient = problem.A.T @ (problem.J * residual) + problem.B.T @ solved.multipliers
    judge.small("the gradient", np.abs(gradient).max(), cond=100)


def _hold_saddle_refused(judge: Judge) -> None:
    """Require a refusal once the last row of the band, which has a minus sign, is made to outweigh the others."""
    problem = judge.problem
    row_factors = np.ones(problem.m)
    row_factors[-1] = 20  # The one entry of that row grows from ½ to 10. No other entry of A exceeds 4.
    A = sparse.diags_array(row_factors) @ problem.A
    with judge.expecting("a saddle", eils.NoUniqueMinimumError):
        eils.solve(eils.Problem(A, problem.b, problem.B, problem.d, J=problem.J))


def _hold_dense_arrays_refused(judge: Judge, solved: eils.Solution) -> None:
    """Require that each call which would need a dense array past the limit is refused, with words that say so."""
    problem = judge.problem
    too_costly: list[dict[str, Passed]] = [
        {"kind": "normwise"},
        {"kind": "mixed", "columns": 0},  # By default each zero may move, and the zeros fill the matrix.
        {"columns": 0, "method": "kronecker"},
    ]
    for options in too_costly:
        with judge.expecting(f"cond with {options}", eils.LimitError, "past the limit"):
            eils.cond(solved, **options)
    with judge.expecting("a product with the adjoint", eils.LimitError, "past the limit"):
        eils.derivative(solved, columns=0).rmatvec([1])
    with judge.expecting("the size of a perturbation", eils.LimitError, "past the limit"):
        eils.error_bound(solved, eils.Perturbation(b=problem.b), columns=0)
    with judge.expecting("a sparse L", eils.LimitError, "past the limit"):
        eils.cond(solved, L=sparse.eye_array(problem.n))


def _hold_sparse_results(judge: Judge, solved: eils.Solution) -> None:
    """Require that what needs no dense array still works: a report and worst cases for few entries, and an estimate."""
    # With zeros="keep", no zero of the data may move, so the changes are as sparse as the data.
    with judge.expecting("a report", Cause.FIRST_ORDER_FAILS, "too large to tell"):
        report = eils.report(solved, columns=[10, 11], zeros="keep", weights=eils.Weights()).to_dict()
    # Tracing a worst case back to rows, columns and single data needs dense arrays, so the report leaves that out.
    has_no_sources = report["sources"] == {"columns": [], "rows": []}
    judge.holds("a report traces nothing", has_no_sources and not report["influences"])

    # A guarantee takes a solve for each uncertain column, and needs the definiteness that was only sampled here.
    for errors_of_A in ("1e-6%", {10: "1e-6%"}):
        result = eils.propagate(solved, eils.Uncertainty(A=errors_of_A, b=0.5), columns=[10, 11])
        judge.holds("the problem is too large to tell", np.isinf(result.guaranteed).all() and not result.reliable.any())
    for kind in ("normwise", "mixed"):
        with judge.expecting(f"a {kind} bound", Cause.FIRST_ORDER_FAILS, "too large to tell"):
            eils.error_bound(solved, 1e-12, kind, zeros="keep", method="estimate")

    # The estimate aims at the largest bound on the change of any entry. So it must reach a third of the largest of
    # those bounds among ten entries, which can be computed. The numbers are relative to x, which is multiplied back in.
    magnitudes = np.abs(solved.x)
    estimated_change = eils.estimate(solved, "mixed", zeros="keep").value * magnitudes.max()
    some_entries = range(10, 20)
    relative_bounds = eils.cond_entries(solved, zeros="keep", method="bound", columns=some_entries)
    change_bounds = relative_bounds * magnitudes[some_entries]
    judge.at_most("the estimate is close", change_bounds.max() / 3, estimated_change)


@prop(
    "a huge sparse band is solved with a warning, its saddle is found, and what needs dense arrays is refused",
    partial(draw_band, n=12_000, minus_signs=600),
    share=0.05,
)
def sparse_limits(judge: Judge) -> None:
    """The band has too many minus signs for a full check of definiteness, and too many unknowns for a dense array."""
    with judge.expecting("many minus signs", Cause.DEFINITENESS_SAMPLED):
        solved = judge.solution
    _hold_stationary(judge, solved)
    _hold_saddle_refused(judge)
    _hold_dense_arrays_refused(judge, solved)
    _hold_sparse_results(judge, solved)
