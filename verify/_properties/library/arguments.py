"""Arguments in every form: p, J, W, covariances, intercepts, dropped rows and weights."""

from collections.abc import Callable
from functools import partial

import numpy as np

import eils
from eils._support.arguments import Passed
from eils._support.arrays import dense

from ..._reference.enclosure import enclose
from ..._reference.problem import ExactProblem, as_exact
from ..._reference.propagation import enclose_propagation
from ..forms import FormedCase, Forms, Planted
from ..judging import Judge
from ..registry import SEEDS, prop
from .accuracy import numbers, solution
from .uncertainty import propagation

_SMALL = Forms(max_size=5, max_log_cond=8)  # What an argument means does not depend on its size.


def _hold_to_planted(judge: Judge, reader: str, problem: eils.Problem | ExactProblem, planted: Planted) -> None:
    for part in "AbBd":
        is_same = np.array_equal(dense(getattr(problem, part)), getattr(planted, part))
        judge.holds(f"{reader} has the {part} that was meant", is_same)
    metric = getattr(problem, planted.metric)
    judge.holds(f"{reader} has the {planted.metric} that was meant", np.array_equal(metric, planted.S))
    for name in ("names", "dropped_rows", "dropped_constraints"):
        judge.holds(f"{reader} has the {name} that were meant", getattr(problem, name) == getattr(planted, name))


@prop("the library and the reference both find the data that were put into the arguments", _SMALL, share=3)
def meanings(judge: Judge) -> None:
    case = judge.case
    assert isinstance(case, FormedCase)
    problem = judge.problem
    _hold_to_planted(judge, "Problem", problem, case.planted)
    _hold_to_planted(judge, "the reference", as_exact(problem), case.planted)
    _hold_to_planted(judge, "ExactProblem", ExactProblem(**case.arguments._asdict()), case.planted)

    exact = case.question.problem
    minus_signs = int((exact.J < 0).sum())
    plus_signs = exact.m - minus_signs
    sizes = (problem.family, problem.m, problem.n, problem.s, problem.p, problem.q)
    judge.holds("the sizes agree", sizes == (exact.family, exact.m, exact.n, exact.s, plus_signs, minus_signs))
    shown = [f"{exact.family} problem: m={exact.m}", f"n={exact.n}", f"s={exact.s}"]
    if minus_signs:
        shown += [f"p={plus_signs}", f"q={minus_signs}"]
    for name in ("dropped_rows", "dropped_constraints"):
        if dropped := getattr(exact, name):
            shown.append(f"{name}={len(dropped)}")
    judge.holds("a problem prints its sizes", repr(problem) == f"<{', '.join(shown)}>")


@prop("from raw arguments, x, the numbers, the worst cases and the standard errors match", _SMALL, share=1.5)
def raw_arguments(judge: Judge) -> None:
    for test in (solution, numbers, propagation):
        test(judge)


_A = [[1.0, 1], [1, 2], [1, 4]]
_b = [1.0, 2, 3]
_LINE: dict[str, Passed] = {"A": _A, "b": _b}
_TIED = np.array([[2.0, 1, 0], [1, 2, 1], [0, 1, 2]])

# The arguments that differ from those two, the refusal, and words that both the library and the reference say.
_WRONG_PROBLEMS: list[tuple[dict[str, Passed], type[eils.EILSError], str]] = [
    ({"A": np.zeros((3, 0))}, eils.ShapeError, "A has shape"),
    ({"A": np.zeros((0, 2)), "b": []}, eils.ShapeError, "A has shape"),
    ({"A": np.ones((3, 2, 2))}, eils.ShapeError, "A has shape"),
    ({"b": [1, 2]}, eils.ShapeError, "b has 2 entries"),
    ({"B": [1, 1]}, eils.ShapeError, "d is missing"),
    ({"d": [1]}, eils.ShapeError, "B is missing"),
    ({"B": [1, 1], "d": [1], "intercept": True}, eils.ShapeError, "3 columns, the intercept included"),
    ({"B": np.ones((1, 2, 1)), "d": [1]}, eils.ShapeError, "2 columns. Give"),
    ({"names": ["t"]}, eils.ShapeError, "names must be"),
    ({"names": "tu"}, eils.ShapeError, "names must be"),
    ({"names": 2}, eils.ShapeError, "names must be"),
    ({"p": 4}, eils.InputError, "from 0 to 3"),
    ({"p": 2, "W": _b}, eils.InputError, "p and W were given together"),
    ({"J": [1, 2, 1]}, eils.InputError, "in row 1"),
    ({"J": _TIED}, eils.InputError, "off its diagonal"),
    ({"W": np.eye(2)}, eils.ShapeError, "W has shape"),
    ({"W": [1, -1, 1]}, eils.InputError, "row 1"),
    ({"W": [0, 0, 0]}, eils.InputError, "none is left"),
    ({"W": np.triu(_TIED)}, eils.InputError, "W is not symmetric"),
    ({"W": [[1, 2, 0], [2, 1, 0], [0, 0, 1]]}, eils.InputError, "W is not positive definite"),
    ({"W": [[1e-300, 1e300, 0], [1e300, 1e-300, 0], [0, 0, 1]]}, eils.InputError, "W is not positive definite"),
    ({"W": _TIED, "b": [1, None, 3], "drop_missing": True}, eils.InputError, "Rows such as 1"),
    ({"covariance": [1, 0, 1]}, eils.InputError, "row 1"),
    ({"covariance": np.triu(_TIED)}, eils.InputError, "covariance is not symmetric"),
    ({"covariance": np.ones((3, 3))}, eils.InputError, "covariance is not positive definite"),
    ({"B": [[1, 1], [2, 2]], "d": [1, 3], "drop_redundant": True}, eils.DependentConstraintsError, "contradictory"),
]
_WRONG_OPTIONS: list[tuple[dict[str, Passed], type[eils.EILSError], str]] = [
    ({"L": [1, 0], "columns": [0]}, eils.InputError, "given together"),
    ({"L": [1, 0, 0]}, eils.ShapeError, "L has shape"),
    ({"L": np.zeros((2, 0))}, eils.ShapeError, "L has shape"),
    ({"L": np.ones((2, 1, 1))}, eils.ShapeError, "L has shape"),
    ({"columns": [2]}, eils.InputError, "from -2 to 1"),
    ({"columns": [1, -1]}, eils.InputError, "repeats an entry"),
    ({"columns": []}, eils.InputError, "is empty"),
    ({"columns": ["t"]}, eils.InputError, "Use indices"),
    ({"weights": 2.0}, eils.InputError, "Pass eils.Weights"),
    ({"weights": eils.Weights(A=np.ones(3)), "data_norm": "frobenius"}, eils.ShapeError, "weights.A has shape"),
    ({"weights": eils.Weights(x=np.ones(3))}, eils.ShapeError, "Lᵀx has 2"),
    ({"weights": eils.Weights(b=np.ones(3))}, eils.InputError, "takes scalars only"),
    ({"zeros": "drop"}, eils.InputError, "zeros is"),
    ({"data_norm": "spectral"}, eils.InputError, "data_norm is"),
]
# The arguments of the problem that differ, and the uncertainty.
_WRONG_UNCERTAINTIES: list[tuple[dict[str, Passed], Passed, type[eils.EILSError], str]] = [
    ({}, 0.5, eils.InputError, "Pass eils.Uncertainty"),
    ({}, eils.Uncertainty(A=np.ones((2, 2))), eils.ShapeError, "uncertainty.A has shape"),
    ({}, eils.Uncertainty(A={"t": 1}), eils.InputError, "uncertainty.A has 't'"),
    ({}, eils.Uncertainty(b=[1, 2]), eils.ShapeError, "has 2 entries"),
    ({}, eils.Uncertainty(b="covariance"), eils.InputError, "needs a problem with a covariance"),
    ({"A": [[3, 0], [0, 3], [1, 1]], "p": 2}, eils.Uncertainty(b="residual"), eils.InputError, "minus sign"),
    ({"A": np.eye(3)}, eils.Uncertainty(b="residual"), eils.InputError, "more rows"),
]
_WRONG_VALUES: list[tuple[Callable[[], object], str]] = [
    (partial(eils.Uncertainty, b=[1, -1]), "uncertainty.b[1] is negative"),
    (partial(eils.Uncertainty, b="1"), "Give a number"),
    (partial(eils.Uncertainty, b="-1%"), "Give a number"),
    (partial(eils.Uncertainty, b="some%"), "Give a number"),
    (partial(eils.Uncertainty, d={0: 1}), "is a mapping"),
    (partial(eils.Uncertainty, A={0: "residual"}), "of b alone"),
    (partial(eils.Weights, b=[1, 0]), "weights.b[1] is zero"),
    (partial(eils.Weights, x=-1), "must be positive"),
]


@prop("the library and the reference both refuse arguments that mean nothing", SEEDS, share=0.05, twin=False)
def wrong_arguments(judge: Judge) -> None:
    for changes, refusal, words in _WRONG_PROBLEMS:
        with judge.expecting(f"Problem with {changes}", refusal, words):
            eils.Problem(**_LINE | changes)
        with judge.expecting(f"ExactProblem with {changes}", refusal, words):
            enclose(ExactProblem(**_LINE | changes))
    for options, refusal, words in _WRONG_OPTIONS:
        for function in (eils.cond, enclose):
            with judge.expecting(f"{function.__name__} with {options}", refusal, words):
                function(eils.Problem(_A, _b, W=_b), **options)
    for changes, uncertainty, refusal, words in _WRONG_UNCERTAINTIES:
        for propagate in (eils.propagate, enclose_propagation):
            with judge.expecting(f"{propagate.__name__} with {uncertainty}", refusal, words):
                propagate(eils.Problem(**_LINE | changes), uncertainty)
    for call, words in _WRONG_VALUES:
        with judge.expecting(f"a value that is wrong for {words!r}", eils.InputError, words):
            call()
    with judge.expecting("two statements of the errors", eils.InputError, "not both"):
        eils.report(judge.problem, 1e-6, uncertainty=eils.Uncertainty())
