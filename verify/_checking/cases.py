"""Cases, the truth about them, and how they are drawn.

A *case* is a problem with the options of its condition numbers: L, the weights, and the rules for zeros and for the
norm of the data. The truth about it comes from `verify._reference`, and each part of it is computed when it is first
needed. A *scope* says which cases are drawn: it turns the choices of a hunt into a `Recipe`, from which the problem is
built, and into options. A *hunt* is the search for a case on which a check fails. It then *shrinks* that case by making
the choices smaller, from the first one on.

The *styles* of problems, such as "dense" or "ill_conditioned", are those of `sampling`. The *weights* say how changes
of the data and of Lᵀx are measured; that of Lᵀx is called ξ, and is the field ``x`` of `Weights`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias, TypedDict

import mpmath
import numpy as np
from flint import arb
from scipy import sparse

from eils import Perturbation, Problem, Weights
from eils._support.arrays import Array
from eils._support.errors import DependentConstraintsError, NoUniqueMinimumError
from eils._support.kinds import ZERO_RULES, Kind

from .._reference.enclosure import NUMBERS, Enclosure, enclosure_of, vector_of
from .._reference.exact import ExactSolution
from .._reference.problem import ExactProblem
from .._reference.propagation import ErrorEffects
from .._reference.question import Question, read_question
from .._reference.sensitivities import Sensitivities
from .._reference.uncertainty import DataErrors
from .._reference.values import Reference, induced_norms, reference_of
from .._reference.yardsticks import Yardsticks
from . import recipes, sampling
from .hunting import Choices, Drawn

MODERATE_STYLES = ("zeros", "dense", "edge")
"""The styles whose problems are neither ill conditioned nor badly scaled on purpose."""

NormPairs: TypeAlias = tuple[tuple[float, float], ...]
"""Pairs of the order of a norm on the data and that of a norm on Lᵀx."""

_TRUE_DIGITS = 22  # Of true numbers: well beyond the 16 of a double.
_TRUE_BITS = 128  # Of true vectors, which are known exactly and only have to be rounded.
_ILL_CONDITIONED_SHARE = 3  # Unstable methods show on ill-conditioned problems alone, so those are drawn more often.


def data_table(parts: Problem | ExactProblem | Perturbation) -> Array:
    """The matrix [A, b; B, d] of a dense problem, or of a change of one."""
    return np.block([[parts.A, parts.b[:, None]], [parts.B, parts.d[:, None]]])


def described(problem: Problem) -> str:
    """The family and the sizes of a problem, for use in a sentence: "an LS problem: m=3, n=2, s=0"."""
    article = "a" if problem.family == "WLS" else "an"
    summary = repr(problem).removeprefix("<").removesuffix(">")
    return f"{article} {summary}"


def as_sparse(problem: Problem) -> Problem:
    """The problem that the same arguments give with a sparse A. With a full W, it stays dense."""
    arguments = problem._arguments  # As they were passed.
    assert arguments is not None  # A problem that is too large to keep them is sparse already.
    # A missing value may have been passed as masked or as None, but a sparse matrix can hold it only as NaN.
    masked_A: Array = np.ma.array(arguments.A)
    if masked_A.dtype.kind != "f":
        masked_A = masked_A.astype(float)  # None becomes NaN.
    A = np.ma.filled(masked_A, np.nan)
    sparse_A = sparse.csr_array(A.reshape(len(A), -1))  # A vector is a single column.
    return Problem(**arguments._replace(A=sparse_A)._asdict())


class CaseOptions(TypedDict):
    """The keywords of `eils.cond` that a case fixes."""

    L: Array | None
    weights: Weights | None
    zeros: str
    data_norm: str


@dataclass(frozen=True)
class Case:
    """A problem with the options of its condition numbers, and the truth about it."""

    problem: Problem
    L: Array | None = None
    weights: Weights | None = None
    zeros: str = "perturb"
    data_norm: str = "weighted"
    style: str = ""  # How the case was made, in words. They start with the name of its style.

    @property
    def matrix_L(self) -> Array:
        """L as a matrix. It is the identity if the case has none."""
        return np.eye(self.problem.n) if self.L is None else self.L

    @property
    def matrix_W(self) -> Array:
        """W as a full matrix. It is the identity if the problem has none."""
        W = self.problem.W
        if W is None:
            return np.eye(self.problem.m)
        return np.diag(W) if W.ndim == 1 else W

    def options(self, kind: Kind = "normwise") -> CaseOptions:
        """The keywords of `eils.cond` for that kind of number. The mixed and componentwise ones take no weights."""
        weights = None if kind in ("mixed", "componentwise") else self.weights
        return {"L": self.L, "weights": weights, "zeros": self.zeros, "data_norm": self.data_norm}

    def inputs(self) -> dict[str, object]:
        """The values that have to be printed for a failure to be repeated, by name."""
        return {"problem": self.problem, **self.options()}

    @cached_property
    def question(self) -> Question:
        """The case as the reference reads it."""
        return read_question(self.problem, _TRUE_DIGITS, **self.options())

    @cached_property
    def exact(self) -> ExactSolution:
        """The solution in rational numbers. It raises unless the case is `valid`."""
        return ExactSolution(self.question)

    @cached_property
    def valid(self) -> bool:
        """Whether assumption (1.2) holds. Near a condition of 1/u, rounding the data can spoil it."""
        try:
            _ = self.exact  # Solving exactly proves the assumption.
        except (DependentConstraintsError, NoUniqueMinimumError):
            return False
        return True

    @cached_property
    def reference(self) -> Reference:
        """The true values as mpmath numbers, from the explicit Jacobian."""
        return reference_of(self.question, self.exact)

    @cached_property
    def enclosure(self) -> Enclosure:
        """Balls that provably hold the true values."""
        return enclosure_of(self.question, self.exact)

    def true_number(self, quantity: str) -> arb:
        """The certified value of a condition number or bound, which is named as in `Enclosure`."""
        return getattr(self.enclosure, quantity)

    def true_vector(self, quantity: str) -> tuple[arb, ...]:
        """The certified value of "x", "residual" or "multipliers". It costs far less than the whole enclosure."""
        return vector_of(self.exact, quantity, _TRUE_BITS)

    def true(self, quantity: str) -> arb | tuple[arb, ...]:
        """The certified value of any attribute of `Enclosure`: a ball, or for a vector a tuple of them."""
        return self.true_number(quantity) if quantity in NUMBERS else self.true_vector(quantity)

    @cached_property
    def _known_norms(self) -> dict[NormPairs, list[mpmath.mpf]]:
        """All that `true_norms` has returned."""
        return {}

    def true_norms(self, pairs: NormPairs) -> list[mpmath.mpf]:
        """The general condition number for each pair of norms, from the explicit Jacobian in mpmath."""
        if pairs not in self._known_norms:
            self._known_norms[pairs] = induced_norms(self.question, self.exact, pairs)
        return self._known_norms[pairs]

    def true_zeros(self) -> Array:
        """For each entry of Lᵀx, whether it is exactly zero."""
        return self.exact.projected[:, 0] == 0

    @cached_property
    def sensitivities(self) -> Sensitivities:
        """How each entry of Lᵀx depends on each datum."""
        return Sensitivities(self.question, self.exact)

    @cached_property
    def _known_effects(self) -> list[ErrorEffects]:
        """All that `effects_of` has returned."""
        return []

    def effects_of(self, errors: DataErrors) -> ErrorEffects:
        """What these errors do to Lᵀx. Equal errors, such as those of a sparse twin, share one result."""
        for effects in self._known_effects:
            if effects.errors.equals(errors):
                return effects
        effects = ErrorEffects(self.question, self.exact, errors)
        self._known_effects.append(effects)
        return effects

    @cached_property
    def yardsticks(self) -> Yardsticks:
        """The conditions against which the error of each quantity is judged."""
        return Yardsticks(self.question, self.exact)

    @cached_property
    def scaled_cond(self) -> float:
        """The true condition of [A; B] once the units of columns and constraints, and W's diagonal, are scaled away."""
        return float(self.yardsticks.scaled())

    @property
    def may_cancel(self) -> bool:
        """Whether the terms of a derivative may cancel so far that the library is right to warn of it.

        That takes a bad scaling or exact relations in the data, which the styles "dense" and "ill_conditioned" lack.
        """
        return not self.style.startswith(("dense", "ill_conditioned"))


@dataclass(frozen=True)
class Scope:
    """The cases to draw from. Calling a scope draws one."""

    families: tuple[str, ...] = recipes.FAMILIES
    styles: tuple[str, ...] = sampling.STYLES
    max_size: int = sampling.MAX_SIZE  # The most unknowns.
    min_log_cond: int = 1  # The singular values of an ill-conditioned problem span at least 10^min_log_cond,
    max_log_cond: int = 12  # and at most 10^max_log_cond.
    array_weights: bool = True  # Whether weights may differ from entry to entry.
    single: bool = False  # Whether the data are single-precision numbers.

    def __call__(self, choices: Choices) -> Drawn[Case]:
        """The case that the choices select. All choices are made at once, and the problem is built on demand.

        The result also says whether the problem has the most unknowns and rows that the scope allows.
        """
        # `part` sets choices aside: four for `sampling.sizes`, and three for `sampling.details`. The sizes come first,
        # so they shrink first, though they can be decoded only once the family and the style are known.
        size_choices = choices.part(4)
        family = choices.pick(self.families)
        style = choices.pick(self._styles_by_share())
        log_conds = range(self.min_log_cond, self.max_log_cond + 1)
        details = sampling.details(choices.part(3).pick, style, log_conds)
        projection = choices.pick(("identity", *recipes.PROJECTIONS))  # The identity gets a double share.
        weighting = choices.pick(recipes.weightings(self.array_weights))
        zeros = choices.pick(ZERO_RULES)
        prefers_frobenius = choices.pick((False, True))
        seed = choices.seed()
        counts = sampling.sizes(size_choices.pick, family, style, self.max_size)
        recipe = recipes.Recipe(family, *counts, seed, **details, single=self.single)

        def build() -> Case:
            """The case itself: the recipe's problem, with options of the chosen kinds."""
            problem = recipe.build()
            dice = recipes.Dice(f"options {seed}")
            L = recipes.random_projection(projection, problem.n, dice)
            k = problem.n if L is None else L.shape[1]
            weights = recipes.weighting(weighting, problem, k, dice)
            if weights is not None and self.array_weights:
                weights = _with_signs(weights, k, dice)
            # The two norms differ only with W, and the weighted one takes no arrays.
            is_frobenius = problem.W is not None and (prefers_frobenius or weighting == "arrays")
            data_norm = "frobenius" if is_frobenius else "weighted"
            return Case(problem, L, weights, zeros, data_norm, _description(style, recipe))

        p, q, n, _ = recipe.sizes  # p rows have a plus sign, and q a minus sign.
        return Drawn(build, largest=n == self.max_size and p + q == sampling.ROWS_PER_UNKNOWN * n)

    def _styles_by_share(self) -> list[str]:
        """The styles of the scope, each repeated in proportion to how often it is drawn."""
        repeated: list[str] = []
        for style in self.styles:
            share = _ILL_CONDITIONED_SHARE if style == "ill_conditioned" else 1
            repeated += [style] * share
        return repeated


def _with_signs(weights: Weights, k: int, dice: recipes.Dice) -> Weights:
    """The weights with random signs in their arrays, for an L with k columns.

    Half of the time ξ first becomes an array, so that an array ξ is also tested with scalar weights of the data.
    """
    parts = dict(vars(weights))  # The weights of A, B, b, d and x, by those names.
    if dice.pick((True, False)):
        parts["x"] = dice.picks((0.25, 1.5, 7), k)
    for name, weight in parts.items():
        if np.ndim(weight):  # A scalar weight has to be positive.
            parts[name] = weight * dice.picks((-1, 1), *weight.shape)
    return Weights(**parts)


def _description(style: str, recipe: recipes.Recipe) -> str:
    """How a problem was made, in words, such as "edge, tiny residual, x = 0"."""
    phrases = [style, f"{recipe.residual} residual"]
    if recipe.log_cond:
        phrases.append(f"singular values span 1e{recipe.log_cond}")
    if recipe.scaling != "none":
        phrases.append(f"scaling: {recipe.scaling}")
    if recipe.zero_solution:
        phrases.append("x = 0")
    return ", ".join(phrases)
