"""The sentences with which a report qualifies its numbers.

*Cautions* concern the worst cases and digits of the entries of Lᵀx. *Remarks* concern the three condition numbers.
The *worst case* of an entry is its largest change to first order under the errors that the report assumes for the data,
and its *digits* are those that its guaranteed bound leaves, or for scatter its standard error.
"""

import math

import numpy as np

from .._cond.numbers import condition_number
from .._problem.problem import Problem, origin_of
from .._problem.stated_sizes import Rule
from .._problem.uncertainty import Uncertainty
from .._support.arrays import dense
from .._support.doubts import Doubts
from .._support.spelling import printable
from .._support.wording import listed
from .describing import column_names, error_flag
from .findings import Findings
from .fit import degrees_of_freedom
from .model import ErrorModel, has_zeros

_TWO_DIGITS = 0.99  # What makes up this share of a worst case has made it a hundred times larger.
# A normwise number is put down to scaling if it exceeds 100 times the mixed one, and 100² too. The dimensions of the
# problem can explain a smaller gap.
_INFLATED = 100
_HUGE_BIAS = 99.5  # From here on, two digits of a ratio are printed with an exponent. It may also be infinite.
_WORTH_TELLING = 2  # Keeping the zeros has to change the mixed number by this factor.
_SHORT_DIGITS = 8  # A value with no more significant digits looks rounded. Computed doubles have more than 14.
_INSPECTED_ROWS = 20
_INSPECTED_COLUMNS = 50


def cautions_on(findings: Findings) -> list[str]:
    """What a reader has to know to take the worst cases, standard deviations and digits rightly."""
    problem = findings.solution.problem
    cautions = [str(warning) for warning in findings.untied]
    if findings.lacks_errors:
        cautions.append(_request_for_errors(problem))
    if findings.ignores_errors_of_b:
        cautions.append(caution_on_ignored_errors(problem))
    if findings.guarantee.is_in_doubt:
        cautions.append(findings.guarantee.caution())
    if len(findings.biased_entries):
        cautions.append(caution_on_bias(findings))
    # ``has_standard_errors`` says that the errors of b follow from the residual or from the problem's covariance.
    # Without that, a full W or covariance suggests correlated errors, which the standard deviation ignores.
    if findings.std is not None and findings.has_full_metric and not findings.has_standard_errors:
        cautions.append(
            "The standard deviation takes the errors as independent. For correlated ones, state b=covariance."
        )
    if findings.has_standard_errors:
        caution = "The worst case takes the scatter of each row as a bound, and lets all rows err together."
        if findings.std is not None:  # An estimate has none.
            caution = f"The digits follow the standard error. {caution}"
        cautions.append(caution)
    if findings.counts_scatter_twice:
        cautions.append(
            "The residual already holds the scatter that the other errors of the rows cause, so the standard error "
            "counts it twice and may be too large. State the response's own error instead, or the residual alone."
        )
    if _rounding_of_W_dominates(findings):
        cautions.append(
            "The errors that a computed inverse W can have cost two digits or more. If W is the inverse of a "
            "covariance matrix, give that matrix instead (--covariance, or covariance= in Python)."
        )
    fewer_digits = _fewer_digits_if_rounded(findings)
    if fewer_digits is not None:
        cautions.append(
            f"The data have few decimals. If they were rounded to those, some entry keeps only {fewer_digits} digits: "
            "see uncertainty=eils.Uncertainty(A='printed', b='printed')."
        )
    if findings.is_negligible.any():
        cautions.append("A value marked * is zero to working precision, so its digits and its condition mean little.")
    if findings.solution.converged is False:  # None would mean that refinement was switched off.
        cautions.append("Refinement did not converge, so x itself may be inaccurate.")
    return cautions


def caution_on_ignored_errors(problem: Problem) -> str:
    """The sentences for a fit that is unweighted although the stated errors of b are unequal."""
    response = printable(column_names(problem, "b")[0])
    return (
        f"The errors of {response} are unequal, but the fit ignores them and gives all rows the same weight. "
        "To weight the rows by them, write --sigma COLUMN, or sigma= in Python."
    )


def caution_on_bias(findings: Findings) -> str:
    """The sentences for entries whose bias rivals their standard deviation."""
    assert findings.bias is not None and findings.std is not None
    biased = findings.biased_entries
    names = listed([printable(findings.labels[i]) for i in biased])
    ratio = (np.abs(findings.bias[biased]) / findings.std[biased]).max()
    size = f"up to {ratio:.2g} times" if ratio < _HUGE_BIAS else "far more than"
    return (
        f"The errors of the predictors bias {names} by {size} the standard deviation, which does not include that. "
        "More rows do not reduce a bias. Total least squares, or another fit with errors in the variables, avoids it."
    )


def advice_on_scatter(problem: Problem) -> list[str]:
    """The sentence that says how to get standard errors, or none if the residual estimates no variance."""
    if problem.q or degrees_of_freedom(problem) == 0:  # q counts the rows with a minus sign.
        return []
    return [f"For standard errors, use {error_flag(problem, 'residual')}."]


def _request_for_errors(problem: Problem) -> str:
    """The sentences that stand in place of the digits if no error was stated and no datum is rounded."""
    sentences = [
        "Nothing is uncertain, so no digits are counted. Say how far the data may be off.",
        f"For a response that was rounded to whole numbers, use {error_flag(problem, 'printed')}.",
        *advice_on_scatter(problem),
    ]
    return " ".join(sentences)


def remarks_on(findings: Findings) -> list[str]:
    """Why a condition number is larger than a reader may expect."""
    normwise = findings.numbers["normwise"]
    mixed = findings.numbers["mixed"]
    remarks = []
    # The two numbers are comparable only if both are relative: without a user's weights, and with Lᵀx not zero.
    is_relative = findings.options.weights is None and not findings.is_negligible.all()
    if is_relative and normwise > _INFLATED * max(mixed, _INFLATED):
        remarks.append(
            "The normwise number is so much larger than the mixed one only because of scaling: it lets small "
            "entries err as much as the largest. If each entry has its own relative error, go by the other numbers."
        )
    # Unless zeros are kept, the mixed number lets a zero of the data move as if it were 1. It is computed again
    # with exact zeros, to see whether they are what makes it large.
    if findings.options.zeros != "keep" and has_zeros(findings.solution.problem):
        ignored_doubts = Doubts()
        request = findings.request("mixed", ignored_doubts, zeros="keep")
        with_zeros_kept = float(condition_number(request, findings.entrywise_method, ignored_doubts))
        if mixed > _WORTH_TELLING * with_zeros_kept:
            remarks.append(
                "In the condition numbers, zeros in the data count as uncertain entries of size 1. If they are exact, "
                f"keep them (--zeros keep): the mixed number is then {with_zeros_kept:.3g}."
            )
    return remarks


def _rounding_of_W_dominates(findings: Findings) -> bool:
    """Whether nearly all of some worst case comes from the rounding errors of a full W."""
    if findings.worst is None or findings.solution.problem.W is None:
        return False
    return bool((findings.metric_rounding > _TWO_DIGITS * findings.worst).any())


def _fewer_digits_if_rounded(findings: Findings) -> int | None:
    """The digits that the worst entry would keep if A and b had been rounded to the few decimals that they show.

    This concerns only data that came as arrays with no stated error, which the report takes as exact to their last bit.
    The result is None for other data, if A and b do not look rounded, and if the report shows no more digits anyway.
    """
    problem = findings.solution.problem
    was_read_from_text = bool(origin_of(problem).places)
    if not findings.model.is_default or findings.digits is None or was_read_from_text:
        return None
    if not _looks_rounded(problem):
        return None
    as_printed = ErrorModel(Uncertainty(A=Rule.AS_READ, b=Rule.AS_READ), relative_error=None)
    least_digits = math.floor(findings.digits_under(as_printed).min())
    return least_digits if least_digits < math.floor(findings.digits.min()) else None


def _looks_rounded(problem: Problem) -> bool:
    """Whether some column of A or b starts with short decimal numbers that are not all whole."""
    corner_of_A = dense(problem.A[:_INSPECTED_ROWS, :_INSPECTED_COLUMNS])
    for column in np.column_stack([corner_of_A, problem.b[:_INSPECTED_ROWS]]).T:
        has_fractions = (column != np.rint(column)).any()
        if has_fractions and all(float(f"{value:.{_SHORT_DIGITS}g}") == value for value in column):
            return True
    return False
