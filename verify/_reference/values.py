"""`reference`: mpmath values from the definition alone."""

from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np

from eils import Problem, Weights
from eils._support.errors import LimitError

from .exact import ExactSolution
from .jacobian import Jacobian, agreed
from .problem import ExactProblem
from .question import Question, question

MOST_JACOBIAN_ENTRIES = 5_000_000


@dataclass(frozen=True)
class Reference:
    """What `reference` returns: ``x``, ``residual`` and ``multipliers`` are mpmath columns, the rest ``mpf``.

    The values hold all their digits whatever ``mpmath.mp.dps`` is; raise that to compute with them or print them.
    """

    x: Any
    residual: Any
    multipliers: Any
    normwise: Any
    mixed: Any
    componentwise: Any
    mixed_bound: Any
    componentwise_bound: Any

    def __reduce__(self) -> Any:
        """mpmath's matrices cannot be pickled, and its numbers only by some versions."""
        vectors = [[entry._mpf_ for entry in vector] for vector in (self.x, self.residual, self.multipliers)]
        return _rebuilt, (vectors, [number._mpf_ for number in list(vars(self).values())[3:]])


def _rebuilt(vectors: list[list[Any]], numbers: list[Any]) -> Reference:
    make = mpmath.mp.make_mpf
    return Reference(*(_column(list(map(make, vector))) for vector in vectors), *map(make, numbers))


def _column(values: list[Any]) -> Any:
    return mpmath.matrix(values) if values else mpmath.matrix(0, 1)


def reference(
    problem: Problem | ExactProblem,
    digits: int = 50,
    *,
    L: Any = None,
    columns: Any = None,
    weights: Weights | None = None,
    zeros: str = "perturb",
    data_norm: str = "weighted",
) -> Reference:
    """x, r, λ and the condition numbers and bounds, from the Jacobian of the defining equations.

    Doubles count as the exact numbers that they are. The precision rises until two runs agree on ``digits``
    digits of every value; that is strong evidence, and `enclose` gives a proof. Assumption (1.2), and which
    values are exactly zero, are decided in rational arithmetic. mpmath's global precision is not touched.
    The options are those of `eils.cond`, and ``weights`` concerns the normwise number alone.

    Raises
    ------
    DependentConstraintsError, NoUniqueMinimumError
        If (1.2) fails exactly.
    LimitError
        Past 10,000 digits or 5,000,000 entries of the Jacobian, or if the digits do not settle.

    Examples
    --------
    >>> values = reference(ExactProblem([[1, 1], [1, 2], [1, 3]], [1, 2, 4]), digits=30)
    >>> mpmath.nstr(values.componentwise, 30)
    '17.3333333333333333333333333333'
    """
    asked = question(problem, digits, L, columns, weights, zeros, data_norm)
    m, n, s = problem.m, problem.n, problem.s
    if asked.L.shape[1] * (m + s) * (n + 1) > MOST_JACOBIAN_ENTRIES:
        raise LimitError(
            f"The Jacobian has more than {MOST_JACOBIAN_ENTRIES:,} entries, which is the limit for mpmath. "
            "Use verify.enclose, which is much faster, or an L with fewer columns."
        )
    return reference_of(asked, ExactSolution(asked))


def reference_of(asked: Question, facts: ExactSolution) -> Reference:
    m, n = asked.problem.m, asked.problem.n

    def compute(jacobian: Jacobian) -> list[Any]:
        sizes, numbers = np.abs(jacobian.projected), [jacobian.induced_norm((2, 2), asked.weighted_norm)]
        for changes, vanishes in zip(jacobian.entrywise(), facts.vanishing, strict=True):
            changes = changes * (not vanishes)
            numbers += [changes.max() / (sizes.max() or 1), (changes / np.where(sizes == 0, 1, sizes)).max()]
        return [*jacobian.x.flat, *jacobian.residual.flat, *jacobian.multipliers.flat, *numbers]

    values = agreed(asked, facts, compute)
    return Reference(*map(_column, (values[:n], values[n : n + m], values[n + m : -5])), *values[-5:])


def induced_norms(problem: Problem, pairs: list[tuple[float, float]], L: Any, weights: Weights | None) -> list[Any]:
    """The general numbers of Theorem 3.2 to 20 digits, one for each pair of norms."""
    asked = question(problem, 20, L, None, weights, "perturb", "frobenius")
    return agreed(asked, ExactSolution(asked), lambda jacobian: [jacobian.induced_norm(pair, False) for pair in pairs])
