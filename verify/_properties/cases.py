"""A problem with the options of a condition number, and the truth about it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from hypothesis import strategies as st

from eils._linalg import Array
from eils._options import ZERO_RULES
from eils._problem import Problem
from eils._weights import Weights

from .. import strategies
from .._reference.enclosure import Enclosure, enclosure_of
from .._reference.exact import ExactSolution, Question, question
from .._reference.values import Reference, reference
from .._reference.yardsticks import yardsticks

_DIGITS = 22


@dataclass(frozen=True)
class Case:
    problem: Problem
    L: Array | None = None
    weights: Weights | None = None
    zeros: str = "perturb"
    data_norm: str = "weighted"

    @property
    def matrix_L(self) -> Array:
        return np.eye(self.problem.n) if self.L is None else self.L

    @property
    def matrix_W(self) -> Array:
        W = np.ones(self.problem.m) if self.problem.W is None else self.problem.W
        return np.diag(W) if W.ndim == 1 else W

    def options(self, kind: Any = "normwise") -> dict[str, Any]:
        """The keywords of `eils.cond` for that kind of number."""
        weights = None if kind in ("mixed", "componentwise") else self.weights
        return {"L": self.L, "weights": weights, "zeros": self.zeros, "data_norm": self.data_norm}

    @cached_property
    def _question(self) -> Question:
        return question(self.problem, _DIGITS, columns=None, **self.options())

    @cached_property
    def exact(self) -> ExactSolution:
        return ExactSolution(self._question)

    @cached_property
    def reference(self) -> Reference:
        return reference(self.problem, _DIGITS, **self.options())

    @cached_property
    def enclosure(self) -> Enclosure:
        return enclosure_of(self._question, self.exact)

    @cached_property
    def conds(self) -> dict[str, Any]:
        return yardsticks(self._question, self.exact)


@st.composite
def cases(draw: st.DrawFn, problems: st.SearchStrategy[Problem], arrays: bool = True) -> Case:
    problem = draw(problems)
    L = draw(strategies.projections(problem.n))
    weights = draw(strategies.weights(problem, problem.n if L is None else L.shape[1], arrays=arrays))
    plainly = problem.W is not None and ((weights is not None and np.ndim(weights.A) > 0) or draw(st.booleans()))
    return Case(problem, L, weights, draw(st.sampled_from(ZERO_RULES)), "frobenius" if plainly else "weighted")
