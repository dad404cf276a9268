"""`assess`, which judges an x from any solver by the three terms of the paper's (1.7), and its `Assessment`.

A *doubt* is a warning that is issued when the public call ends. The *scaled system* holds the true x as the sum of two
doubles, in units of its own.
"""

from dataclasses import dataclass

from .._cond.arguments import checked_request
from .._cond.numbers import condition_number
from .._derivative.request import Request
from .._linalg.wide import Wide, shifted
from .._problem.problem import Problem
from .._problem.rounding import column_roundoffs
from .._solver.scaled import ScaledSolution
from .._solver.solution import Solution, solved
from .._support.arrays import UNIT_ROUNDOFF, Array, MatrixLike
from .._support.doubts import Doubts
from .._support.errors import AccuracyWarning, Cause
from .._support.inputs import real_array, vector
from .._support.labels import Labels, check_labels
from .backward import backward_error
from .balancing import balanced
from .blame import Evidence, blame


@dataclass(frozen=True)
class Assessment:
    """What `assess` returns. To first order, ``error`` is at most ``cond`` times the backward error.

    Attributes
    ----------
    error : float
        ‖x − x_true‖₂ / ‖x_true‖₂, or the absolute error if x_true is zero.
    backward_error : float
        An estimate of the least change of [A, b; B, d] for which x is the solution, in the Frobenius norm and relative
        to that of the data. With W = RᵀR, the data are RA and Rb.
    cond : float
        The normwise condition number, as `cond` gives it. For a large sparse problem it is `estimate`'s value.
    verdict : str
        A sentence that says whether the solver or the problem is to blame for the error. It judges in units in which
        b and B have about the size of A, so its figures can differ from those above.
    """

    error: float
    backward_error: float
    cond: float
    verdict: str

    def __str__(self) -> str:
        return (
            f"The given x has the error {self.error:.2g} and the backward error {self.backward_error:.2g}, at the "
            f"normwise condition number {self.cond:.3g} of all of x.\n{self.verdict}"
        )


def _checked_x(x: MatrixLike, problem: Problem) -> Array:
    """The user's x as a flat array of n finite doubles. Its labels are held to the names of the columns of A."""
    array = real_array("x", x)
    values = vector("x", array, problem.n, reason=f"the problem has {problem.n} unknowns")
    labels = Labels.of(x)
    is_row = array.ndim == 2 and array.shape[1] > 1
    check_labels("x", labels.columns if is_row else labels.rows, "the columns of A", problem.names, refuse=True)
    return values


def _forward_error(solution: ScaledSolution, x: Array) -> float:
    """The error of x relative to the true solution, from both words of that; or the absolute error if it is zero."""
    unit_exponents = solution.system.scaling.column_exponents + solution.exponent
    high_word = shifted(solution.x[:, 0], unit_exponents)
    low_word = shifted(solution.x_low[:, 0], unit_exponents)
    # Halving keeps the difference of two huge numbers in range.
    error = Wide.near_one((x / 2 - high_word / 2) - low_word / 2, exponent=1).norm(2)
    return float(error / Wide.near_one(high_word).norm(2)) if high_word.any() else float(error)


def _doubts_about_truth(solution: ScaledSolution, error: float) -> list[Warning]:
    """A list with one warning if the true x is not known well enough to give that relative error a digit.

    Refinement resolves x relative to its largest scaled entry, and in the units of the problem another may decide.
    """
    unit_exponents = solution.system.scaling.column_exponents
    uncertainty = Wide(solution.x_error, int(unit_exponents.max()))
    if not solution.converged or not solution.x.any():  # The first has its own warning, and a zero is exact.
        return []
    relative_uncertainty = float(uncertainty / Wide.of(solution.x, unit_exponents).norm(2))
    if relative_uncertainty <= max(error, UNIT_ROUNDOFF) / 10:
        return []
    message = (
        f"The units of the columns lie so far apart that the error is known only to about {relative_uncertainty:.0e}. "
        "verify.enclose gives the true x to all digits."
    )
    return [AccuracyWarning(message, cause=Cause.CANCELLATION)]


def _request(problem_or_solution: Problem | Solution, kind: str, doubts: Doubts) -> Request:
    """The request for that kind of condition number of all of x, in which the zeros of the data stay."""
    return checked_request(
        problem_or_solution, kind, L=None, columns=None, weights=None, zeros="keep", data_norm="weighted", doubts=doubts
    )


def _number(request: Request, doubts: Doubts) -> float:
    """The condition number that the request means: exact, or for a large sparse problem an estimate."""
    is_affordable = request.derivative.system.can_solve_for(request.derivative.projection.k)
    return float(condition_number(request, "auto" if is_affordable else "estimate", doubts))


def assess(problem_or_solution: Problem | Solution, x: MatrixLike) -> Assessment:
    """The error and the backward error of an x from any solver, the condition number, and which of them is to blame.

    These are the three terms of the rule (1.7) of Wang, Li and Yang (arXiv:1611.05949). The error is measured against
    the refined solution. For least squares without constraints, the backward error is within a factor √2 of the exact
    one, down to a tenth of the unit roundoff. With constraints or minus signs it is tested to be within a factor 2; it
    can be too high once it rivals the least singular value of B. The verdict judges a float32 x by single precision.

    Raises
    ------
    ShapeError, InputError
        If x has the wrong length, an entry that is not finite, or the labels of the columns of A in another order. And
        what `solve` raises.

    Examples
    --------
    >>> judged = assess(Problem([[1, 1], [1, 2], [1, 3]], [1, 2, 4]), [-0.6666123456789012, 1.5])
    >>> print(f"{judged.error:.1e} {judged.backward_error:.1e} {judged.cond:.1f}")
    3.3e-05 7.9e-06 12.8
    >>> judged.verdict.partition(":")[0]
    'The solver is to blame'
    """
    with Doubts() as doubts:
        if isinstance(problem_or_solution, Solution) and not problem_or_solution.converged:
            problem_or_solution = problem_or_solution.problem  # The truth needs refinement, and any doubt about that.
        solution = solved(problem_or_solution, doubts)
        values = _checked_x(x, solution.problem)

        normwise = _request(solution, "normwise", doubts)
        error = _forward_error(normwise.solution, values)
        doubts += _doubts_about_truth(normwise.solution, error)
        backward = backward_error(normwise, values)
        cond = _number(normwise, doubts)

        # What follows only chooses the sentence, so doubts about it are dropped.
        mixed = _number(_request(solution, "mixed", Doubts()), Doubts())
        evidence = Evidence(error, backward, cond, mixed, roundoff=max(column_roundoffs(x)))
        fit = balanced(solution.problem, values)
        if fit is not None:
            in_balance = _request(fit.problem, "normwise", Doubts())
            evidence = evidence._replace(
                backward_error=backward_error(in_balance, fit.x), cond=_number(in_balance, Doubts()), is_rescaled=True
            )
        return Assessment(error, backward, cond, blame(values, evidence))
