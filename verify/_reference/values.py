"""`reference`: the solution and its condition numbers in mpmath, from the definition alone.

The numbers are norms of the explicit Jacobian of Lᵀx by the data. The *entrywise* ones start from the largest change of
each entry of Lᵀx under relative errors of the data. The mixed number divides the largest of those changes by ‖Lᵀx‖∞,
and the componentwise number each change by its own entry. A divisor that is zero is replaced by 1.

A `Question` holds the problem, the n×k matrix L, the options and the digits that are asked for. A has m rows and B has
s rows. In the code, ``projected`` is Lᵀx.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TypeAlias

import mpmath
import numpy as np

from eils import Problem, Weights
from eils._support.errors import LimitError

from .enclosure import NUMBERS, VECTORS
from .entries import ExactMatrixLike
from .exact import ExactSolution
from .jacobian import Jacobian, agreed_values
from .matrices import Array
from .problem import ExactProblem
from .question import ColumnSelection, Question, read_question

_MOST_JACOBIAN_ENTRIES = 5_000_000
"""mpmath computes each entry of the Jacobian in Python, so it has a limit of its own."""

_PackedMpf: TypeAlias = tuple[int, int, int, int]
"""How mpmath stores a number: its sign, its mantissa, its binary exponent and the bits of its mantissa."""


@dataclass(frozen=True)
class Reference:
    """What `reference` returns: ``x``, ``residual`` and ``multipliers`` are mpmath columns, the rest ``mpf``.

    The values hold all their digits whatever ``mpmath.mp.dps`` is; raise that to compute with them or print them.
    """

    x: mpmath.matrix
    residual: mpmath.matrix
    multipliers: mpmath.matrix
    normwise: mpmath.mpf
    mixed: mpmath.mpf
    componentwise: mpmath.mpf
    mixed_bound: mpmath.mpf
    componentwise_bound: mpmath.mpf

    def __reduce__(self) -> tuple[Callable[..., "Reference"], tuple[object, ...]]:
        """mpmath's matrices cannot be pickled, and its numbers only by some versions, so they travel as integers."""
        vectors = {name: [entry._mpf_ for entry in getattr(self, name)] for name in VECTORS}
        numbers = {name: getattr(self, name)._mpf_ for name in NUMBERS}
        return _unpacked_reference, (vectors, numbers)


def _column(entries: list[mpmath.mpf]) -> mpmath.matrix:
    """An mpmath matrix with one column, which may be empty."""
    return mpmath.matrix(entries) if entries else mpmath.matrix(0, 1)


def _unpacked_reference(vectors: dict[str, list[_PackedMpf]], numbers: dict[str, _PackedMpf]) -> Reference:
    """The reference that was pickled as these integers."""
    fields = {name: mpmath.mp.make_mpf(number) for name, number in numbers.items()}
    for name, vector in vectors.items():
        fields[name] = _column([mpmath.mp.make_mpf(entry) for entry in vector])
    return Reference(**fields)


def _mixed_number(changes: Array, projected: Array) -> mpmath.mpf:
    """The largest of the changes of the entries of Lᵀx, relative to the largest entry."""
    largest_entry = np.abs(projected).max()
    if largest_entry == 0:
        return changes.max()
    return changes.max() / largest_entry


def _componentwise_number(changes: Array, projected: Array) -> mpmath.mpf:
    """The largest change of an entry of Lᵀx, relative to that entry."""
    magnitudes = np.abs(projected)
    return (changes / np.where(magnitudes == 0, 1, magnitudes)).max()


def reference_of(question: Question, solution: ExactSolution) -> Reference:
    """The mpmath values that answer a question. The exact solution only tells which of them are zero."""

    def all_values(jacobian: Jacobian) -> list[mpmath.mpf]:
        """The entries of the `VECTORS` and then the `NUMBERS`, in one list."""
        normwise = jacobian.normwise()
        changes, change_bounds = jacobian.entry_changes()
        # ``vanishing`` says whether the entrywise numbers, and their bounds, are exactly zero. Two runs would never
        # agree on the rounding noise of a zero.
        if solution.vanishing.numbers:
            changes = 0 * changes
        if solution.vanishing.bounds:
            change_bounds = 0 * change_bounds
        return [
            *jacobian.x.flat,
            *jacobian.residual.flat,
            *jacobian.multipliers.flat,
            normwise,
            _mixed_number(changes, jacobian.projected),
            _componentwise_number(changes, jacobian.projected),
            _mixed_number(change_bounds, jacobian.projected),
            _componentwise_number(change_bounds, jacobian.projected),
        ]

    # The list is computed at rising precisions until two runs agree, and is then split up again.
    values = iter(agreed_values(question, solution, all_values))
    x = _column(list(islice(values, question.problem.n)))
    residual = _column(list(islice(values, question.problem.m)))
    multipliers = _column(list(islice(values, question.problem.s)))
    numbers = dict(zip(NUMBERS, values, strict=True))
    return Reference(x, residual, multipliers, **numbers)


def reference(
    problem: Problem | ExactProblem,
    digits: int = 50,
    *,
    L: ExactMatrixLike | None = None,
    columns: ColumnSelection | None = None,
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
    question = read_question(problem, digits, L, columns, weights, zeros, data_norm)
    k = question.L.shape[1]
    data_count = (problem.m + problem.s) * (problem.n + 1)
    if k * data_count > _MOST_JACOBIAN_ENTRIES:
        raise LimitError(
            f"The Jacobian has more than {_MOST_JACOBIAN_ENTRIES:,} entries, which is the limit for mpmath. "
            "Use verify.enclose, which is much faster, or an L with fewer columns."
        )
    return reference_of(question, ExactSolution(question))


def induced_norms(
    question: Question, solution: ExactSolution, pairs: Sequence[tuple[float, float]]
) -> list[mpmath.mpf]:
    """The general condition numbers of Theorem 3.2, one for each pair of norms.

    A pair has the order of the norm on the data, and then that of the norm on Lᵀx. Changes of A and b are measured as
    they stand, even if the problem has a W.
    """
    return agreed_values(question, solution, lambda jacobian: jacobian.induced_norms(pairs))
