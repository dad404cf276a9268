"""A problem with the options of a condition number, the truth about it, and how such cases are drawn."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from eils import Perturbation, Problem, Weights
from eils._support.arrays import Array
from eils._support.errors import DependentConstraintsError, NoUniqueMinimumError
from eils._support.kinds import ZERO_RULES

from .._reference.enclosure import NUMBERS, Enclosure, enclosure_of, vector_of
from .._reference.exact import ExactSolution
from .._reference.problem import ExactProblem
from .._reference.question import Question, question
from .._reference.values import Reference, reference_of
from .._reference.yardsticks import Yardsticks
from . import recipes, sampling
from .hunting import Choices, Drawn

MODERATE = ("zeros", "dense", "edge")

_DIGITS = 22


def data_table(parts: Problem | ExactProblem | Perturbation) -> Array:
    """The matrix [A, b; B, d] of a dense problem, or of a change of one."""
    return np.block([[parts.A, parts.b[:, None]], [parts.B, parts.d[:, None]]])


def as_sparse(problem: Problem) -> Problem:
    """The problem that the same arguments give with a sparse A. With a full W, it stays dense."""
    arguments = problem._arguments
    assert arguments is not None  # A problem that is too large to keep them is sparse already.
    passed = np.ma.array(arguments.A)
    A = np.ma.filled(passed if passed.dtype.kind == "f" else passed.astype(float), np.nan)  # None becomes NaN too.
    matrix = sparse.csr_array(A.reshape(len(A), -1))
    return Problem(**arguments._replace(A=matrix)._asdict())


@dataclass(frozen=True)
class Case:
    """``style`` says in words how it was made."""

    problem: Problem
    L: Array | None = None
    weights: Weights | None = None
    zeros: str = "perturb"
    data_norm: str = "weighted"
    style: str = ""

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

    def inputs(self) -> dict[str, object]:
        """What has to be printed for a failure to be repeated."""
        return {"problem": self.problem} | self.options()

    @cached_property
    def question(self) -> Question:
        return question(self.problem, _DIGITS, columns=None, **self.options())

    @cached_property
    def exact(self) -> ExactSolution:
        return ExactSolution(self.question)

    @cached_property
    def valid(self) -> bool:
        """Whether (1.2) holds. Near a condition of 1/u, rounding the data can spoil it."""
        try:
            return bool(self.exact)
        except (DependentConstraintsError, NoUniqueMinimumError):
            return False

    @cached_property
    def reference(self) -> Reference:
        return reference_of(self.question, self.exact)

    @cached_property
    def enclosure(self) -> Enclosure:
        return enclosure_of(self.question, self.exact)

    def true(self, quantity: str) -> Any:
        """The certified value: a ball, or a tuple of them."""
        return getattr(self.enclosure, quantity) if quantity in NUMBERS else vector_of(self.exact, quantity, 128)

    @cached_property
    def conds(self) -> Yardsticks:
        return Yardsticks(self.question, self.exact)

    @cached_property
    def scaled_cond(self) -> float:
        return float(self.conds.scaled())

    @property
    def may_cancel(self) -> bool:
        """Whether huge weights can meet terms that cancel. It takes a bad scaling, or exact relations in the data."""
        return not self.style.startswith(("dense", "ill_conditioned"))


@dataclass(frozen=True)
class Scope:
    """The cases to draw from. With ``arrays``, weights may differ from entry to entry."""

    families: tuple[str, ...] = recipes.FAMILIES
    styles: tuple[str, ...] = sampling.STYLES
    max_size: int = sampling.MAX_SIZE
    min_log_cond: int = 1
    max_log_cond: int = 12
    arrays: bool = True
    single: bool = False

    def __call__(self, choices: Choices) -> Drawn[Case]:
        pick, of_sizes = choices.pick, choices.part(4).pick  # Sizes come first, so they shrink first.
        family = pick(self.families)
        # Unstable methods show on ill-conditioned problems alone, so those get a triple share.
        style = pick([name for name in self.styles for _ in range(3 if name == "ill_conditioned" else 1)])
        details = sampling.details(choices.part(3).pick, style, range(self.min_log_cond, self.max_log_cond + 1))
        projection, weighting = pick(("identity", *recipes.PROJECTIONS)), pick(recipes.WEIGHTINGS[: 2 + self.arrays])
        zeros, plainly, seed = pick(ZERO_RULES), pick((False, True)), choices.seed()
        sizes = sampling.sizes(of_sizes, family, style, self.max_size)
        recipe = recipes.Recipe(family, *sizes, seed, **details, single=self.single)

        def build() -> Case:
            problem, dice = recipe.build(), recipes.Dice(f"options {seed}")
            L = recipes.projection(projection, problem.n, dice)
            weights = recipes.weighting(weighting, problem, problem.n if L is None else L.shape[1], dice)
            if weights is not None and self.arrays:
                weights = _with_signs(weights, problem.n if L is None else L.shape[1], dice)
            plain = problem.W is not None and (plainly or weighting == "arrays")
            return Case(problem, L, weights, zeros, "frobenius" if plain else "weighted", _described(style, recipe))

        p, q, n, _ = recipe.sizes
        return Drawn(build, largest=(p + q, n) == (sampling.ROWS_PER_UNKNOWN * self.max_size, self.max_size))


def _with_signs(weights: Weights, k: int, dice: recipes.Dice) -> Weights:
    """Entries of arrays may be negative, and ξ may be an array beside scalar weights of the data."""
    parts = vars(weights) | {"x": dice.picks((0.25, 1.5, 7), k) if dice.pick((True, False)) else weights.x}
    return Weights(
        **{name: part * dice.picks((-1, 1), *part.shape) if np.ndim(part) else part for name, part in parts.items()}
    )


def _described(style: str, recipe: recipes.Recipe) -> str:
    words = [style, f"{recipe.residual} residual"]
    words += [f"singular values span 1e{recipe.log_cond}"] * bool(recipe.log_cond)
    words += [f"scaling: {recipe.scaling}"] * (recipe.scaling != "none")
    return ", ".join(words + ["x = 0"] * recipe.zero_solution)
