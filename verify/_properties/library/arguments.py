"""Arguments in every form: p, J, W, covariances, sigma, intercepts, dropped rows and weights.

The library and the reference each read the arguments of a problem with code of their own. If both misread one in the
same way, comparing them shows nothing. So `forms` makes the arguments from known *intended data*, and both readers are
held to those. Both also have to refuse arguments that mean nothing, in words that tell the user what is wrong.

The *reference* computes the true values, and its reader is `ExactProblem`. Each property gets a *judge* with one drawn
*case*. To *hold* a fact is to hand it to the judge, which fails the property if the fact is false.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

import eils
from eils._support.arguments import Passed
from eils._support.arrays import dense

from ..._reference.enclosure import enclose
from ..._reference.problem import ExactProblem, as_exact
from ..._reference.propagation import enclose_propagation
from ..forms import FormedCase, FormedScope, IntendedData
from ..judging import Judge
from ..registry import SEEDS, prop
from .accuracy import numbers, solution
from .uncertainty import propagation

_SMALL_FORMED_CASES = FormedScope(max_size=5, max_log_cond=8)
"""The problems are small, since what an argument means does not depend on its size."""


def _hold_to_intended(judge: Judge, reader: str, problem: eils.Problem | ExactProblem, intended: IntendedData) -> None:
    """Require that the problem, as the named reader made it from the arguments, holds exactly the intended data."""
    for part in ("A", "b", "B", "d"):
        is_same = np.array_equal(dense(getattr(problem, part)), getattr(intended, part))
        judge.holds(f"{reader} has the {part} that was meant", is_same)
    metric = getattr(problem, intended.metric)  # J, W or the covariance, whose intended value is intended.S.
    judge.holds(f"{reader} has the {intended.metric} that was meant", np.array_equal(metric, intended.S))
    for name in ("names", "dropped_rows", "dropped_constraints"):
        judge.holds(f"{reader} has the {name} that were meant", getattr(problem, name) == getattr(intended, name))


def _hold_sizes(judge: Judge, exact: ExactProblem) -> None:
    """Require that the judge's problem has the family and the sizes that the reference finds, and prints them."""
    problem = judge.problem
    minus_signs = int((exact.J < 0).sum())
    plus_signs = exact.m - minus_signs
    sizes = (problem.family, problem.m, problem.n, problem.s, problem.p, problem.q)
    true_sizes = (exact.family, exact.m, exact.n, exact.s, plus_signs, minus_signs)
    judge.holds("the sizes agree", sizes == true_sizes)

    summary = f"{exact.family} problem: m={exact.m}, n={exact.n}, s={exact.s}"
    if minus_signs:
        summary += f", p={plus_signs}, q={minus_signs}"
    if exact.dropped_rows:
        summary += f", dropped_rows={len(exact.dropped_rows)}"
    if exact.dropped_constraints:
        summary += f", dropped_constraints={len(exact.dropped_constraints)}"
    judge.holds("a problem prints its sizes", repr(problem) == f"<{summary}>")


@prop("the library and the reference both find the data that were put into the arguments", _SMALL_FORMED_CASES, share=3)
def meanings(judge: Judge) -> None:
    """Every reader finds the intended data, bit for bit.

    The reference reads twice: from the arguments that a `Problem` has kept, and from the arguments themselves.
    """
    case = judge.case
    assert isinstance(case, FormedCase)
    _hold_to_intended(judge, "Problem", judge.problem, case.intended)
    _hold_to_intended(judge, "the reference", as_exact(judge.problem), case.intended)
    _hold_to_intended(judge, "ExactProblem", ExactProblem(**case.arguments._asdict()), case.intended)
    _hold_sizes(judge, case.question.problem)


@prop(
    "from raw arguments, x, the numbers, the worst cases and the standard errors match", _SMALL_FORMED_CASES, share=1.5
)
def raw_arguments(judge: Judge) -> None:
    """x, the condition numbers and the propagated errors meet their usual tolerances, whatever the arguments' form."""
    solution(judge)
    numbers(judge)
    propagation(judge)


class _WrongKeywords(NamedTuple):
    """Keywords that spoil a valid call, the refusal that is due, and words that its message has to hold."""

    keywords: dict[str, Passed]
    refusal: type[eils.EILSError]
    words: str


class _WrongUncertainty(NamedTuple):
    """An uncertainty that does not fit its problem, the refusal that is due, and words that its message has to hold."""

    problem_keywords: dict[str, Passed]  # Those that differ from `_LINE`.
    uncertainty: Passed
    refusal: type[eils.EILSError]
    words: str


class _WrongValue(NamedTuple):
    """A call that makes an uncertainty or weights from a wrong value, and words that its `InputError` has to hold."""

    call: Callable[[], object]
    words: str


_A = [[1.0, 1], [1, 2], [1, 4]]
_b = [1.0, 2, 3]
_LINE: dict[str, Passed] = {"A": _A, "b": _b}
"""The arguments of a valid problem, which fits a line through three points."""

_TIED = np.array([[2.0, 1, 0], [1, 2, 1], [0, 1, 2]])
"""A valid W or covariance for that problem, which ties each row to its neighbours."""

_WRONG_PROBLEMS = [
    _WrongKeywords({"A": np.zeros((3, 0))}, eils.ShapeError, "A has shape"),
    _WrongKeywords({"A": np.zeros((0, 2)), "b": []}, eils.ShapeError, "A has shape"),
    _WrongKeywords({"A": np.ones((3, 2, 2))}, eils.ShapeError, "A has shape"),
    _WrongKeywords({"b": [1, 2]}, eils.ShapeError, "b has 2 entries"),
    _WrongKeywords({"B": [1, 1]}, eils.ShapeError, "d is missing"),
    _WrongKeywords({"d": [1]}, eils.ShapeError, "B is missing"),
    _WrongKeywords({"B": [1, 1], "d": [1], "intercept": True}, eils.ShapeError, "3 columns, the intercept included"),
    _WrongKeywords({"B": np.ones((1, 2, 1)), "d": [1]}, eils.ShapeError, "2 columns. Give"),
    _WrongKeywords({"names": ["t"]}, eils.ShapeError, "names must be"),
    _WrongKeywords({"names": "tu"}, eils.ShapeError, "names must be"),
    _WrongKeywords({"names": 2}, eils.ShapeError, "names must be"),
    _WrongKeywords({"p": 4}, eils.InputError, "from 0 to 3"),
    _WrongKeywords({"p": 2, "W": _b}, eils.InputError, "p and W were given together"),
    _WrongKeywords({"J": [1, 2, 1]}, eils.InputError, "in row 1"),
    _WrongKeywords({"J": _TIED}, eils.InputError, "off its diagonal"),
    _WrongKeywords({"W": np.eye(2)}, eils.ShapeError, "W has shape"),
    _WrongKeywords({"W": [1, -1, 1]}, eils.InputError, "row 1"),
    _WrongKeywords({"W": [0, 0, 0]}, eils.InputError, "none is left"),
    _WrongKeywords({"W": np.triu(_TIED)}, eils.InputError, "W is not symmetric"),
    _WrongKeywords({"W": [[1, 2, 0], [2, 1, 0], [0, 0, 1]]}, eils.InputError, "W is not positive definite"),
    _WrongKeywords(
        {"W": [[1e-300, 1e300, 0], [1e300, 1e-300, 0], [0, 0, 1]]}, eils.InputError, "W is not positive definite"
    ),
    _WrongKeywords({"W": _TIED, "b": [1, None, 3], "drop_missing": True}, eils.InputError, "Rows such as 1"),
    _WrongKeywords({"sigma": [1, 0, 1]}, eils.InputError, "row 1, but must be positive"),
    _WrongKeywords({"sigma": -1}, eils.InputError, "must be positive"),
    _WrongKeywords({"sigma": [1, 2]}, eils.ShapeError, "sigma has 2 entries"),
    _WrongKeywords({"sigma": np.eye(3)}, eils.ShapeError, "as covariance"),
    _WrongKeywords({"sigma": np.nan, "drop_missing": True}, eils.InputError, "sigma"),
    _WrongKeywords({"sigma": 1, "W": _b}, eils.InputError, "W and sigma were given together"),
    _WrongKeywords({"covariance": [1, 0, 1]}, eils.InputError, "row 1"),
    _WrongKeywords({"covariance": np.triu(_TIED)}, eils.InputError, "covariance is not symmetric"),
    _WrongKeywords({"covariance": np.ones((3, 3))}, eils.InputError, "covariance is not positive definite"),
    _WrongKeywords(
        {"B": [[1, 1], [2, 2]], "d": [1, 3], "drop_redundant": True}, eils.DependentConstraintsError, "contradictory"
    ),
]
"""Arguments of a problem that replace those of `_LINE`, or are added to them."""

_WRONG_OPTIONS = [
    _WrongKeywords({"L": [1, 0], "columns": [0]}, eils.InputError, "given together"),
    _WrongKeywords({"L": [1, 0, 0]}, eils.ShapeError, "L has shape"),
    _WrongKeywords({"L": np.zeros((2, 0))}, eils.ShapeError, "L has shape"),
    _WrongKeywords({"L": np.ones((2, 1, 1))}, eils.ShapeError, "L has shape"),
    _WrongKeywords({"columns": [2]}, eils.InputError, "from -2 to 1"),
    _WrongKeywords({"columns": [1, -1]}, eils.InputError, "repeats an entry"),
    _WrongKeywords({"columns": []}, eils.InputError, "is empty"),
    _WrongKeywords({"columns": ["t"]}, eils.InputError, "Use indices"),
    _WrongKeywords({"weights": 2.0}, eils.InputError, "Pass eils.Weights"),
    _WrongKeywords(
        {"weights": eils.Weights(A=np.ones(3)), "data_norm": "frobenius"}, eils.ShapeError, "weights.A has shape"
    ),
    _WrongKeywords({"weights": eils.Weights(x=np.ones(3))}, eils.ShapeError, "Lᵀx has 2"),
    _WrongKeywords({"weights": eils.Weights(b=np.ones(3))}, eils.InputError, "takes scalars only"),
    _WrongKeywords({"zeros": "drop"}, eils.InputError, "zeros is"),
    _WrongKeywords({"data_norm": "spectral"}, eils.InputError, "data_norm is"),
]
"""Options of a condition number, for `_LINE` with a diagonal W."""

_WRONG_UNCERTAINTIES = [
    _WrongUncertainty({}, 0.5, eils.InputError, "Pass eils.Uncertainty"),
    _WrongUncertainty({}, eils.Uncertainty(A=np.ones((2, 2))), eils.ShapeError, "uncertainty.A has shape"),
    _WrongUncertainty({}, eils.Uncertainty(A={"t": 1}), eils.InputError, "uncertainty.A has 't'"),
    _WrongUncertainty({}, eils.Uncertainty(b=[1, 2]), eils.ShapeError, "has 2 entries"),
    _WrongUncertainty({}, eils.Uncertainty(b="covariance"), eils.InputError, "needs a problem with a covariance"),
    _WrongUncertainty(
        {"A": [[3, 0], [0, 3], [1, 1]], "p": 2}, eils.Uncertainty(b="residual"), eils.InputError, "minus sign"
    ),
    _WrongUncertainty({"A": np.eye(3)}, eils.Uncertainty(b="residual"), eils.InputError, "more rows"),
]

_WRONG_VALUES = [
    _WrongValue(partial(eils.Uncertainty, b=[1, -1]), "uncertainty.b[1] is negative"),
    _WrongValue(partial(eils.Uncertainty, b="1"), "Give a number"),
    _WrongValue(partial(eils.Uncertainty, b="-1%"), "Give a number"),
    _WrongValue(partial(eils.Uncertainty, b="some%"), "Give a number"),
    _WrongValue(partial(eils.Uncertainty, d={0: 1}), "is a mapping"),  # type: ignore[arg-type]
    _WrongValue(partial(eils.Uncertainty, A={0: "residual"}), "of b alone"),
    _WrongValue(partial(eils.Weights, b=[1, 0]), "weights.b[1] is zero"),
    _WrongValue(partial(eils.Weights, x=-1), "must be positive"),
]


@prop("the library and the reference both refuse arguments that mean nothing", SEEDS, share=0.05, twin=False)
def wrong_arguments(judge: Judge) -> None:
    """Each wrong argument of the lists above gets the same refusal from both sides, with the same telling words.

    A wrong value is refused by the class that holds it, which both sides share.
    """
    for keywords, refusal, words in _WRONG_PROBLEMS:
        arguments = _LINE | keywords
        with judge.expecting(f"Problem with {keywords}", refusal, words):
            eils.Problem(**arguments)
        with judge.expecting(f"ExactProblem with {keywords}", refusal, words):
            enclose(ExactProblem(**arguments))  # The reference finds some faults only when it solves.

    for keywords, refusal, words in _WRONG_OPTIONS:
        for function in (eils.cond, enclose):
            with judge.expecting(f"{function.__name__} with {keywords}", refusal, words):
                # _b only serves as three positive weights here, which make a diagonal W.
                function(eils.Problem(_A, _b, W=_b), **keywords)

    for keywords, uncertainty, refusal, words in _WRONG_UNCERTAINTIES:
        arguments = _LINE | keywords
        for propagate in (eils.propagate, enclose_propagation):
            with judge.expecting(f"{propagate.__name__} with {uncertainty}", refusal, words):
                propagate(eils.Problem(**arguments), uncertainty)

    for call, words in _WRONG_VALUES:
        with judge.expecting(f"a value that is wrong for {words!r}", eils.InputError, words):
            call()

    with judge.expecting("two statements of the errors", eils.InputError, "not both"):
        # The second argument is a relative error of all data, which excludes an uncertainty.
        eils.report(judge.problem, 1e-6, uncertainty=eils.Uncertainty())
