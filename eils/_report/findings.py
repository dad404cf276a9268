"""The numbers that a report tells of."""

import math
import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._cond.numbers import METHODS, cond, evaluate
from .._cond.request import Request, request
from .._cond.sensitivity import sensitivities
from .._errors import AccuracyWarning, warn
from .._inputs import choice
from .._linalg import Array
from .._linalg.wide import shifted
from .._options import KINDS, column_indices
from .._problem import Problem
from .._solver.solution import Solution

_MOST_TRACED = 64
_MOST_SPARSE_ENTRIES = 2**22
_INFLUENCES = 5
_INFLATED = 100


class Influence(NamedTuple):
    datum: str
    entry: str
    factor: float


@dataclass(frozen=True)
class Findings:
    solution: Solution
    data_error: float
    relative: bool  # whether the normwise number is the relative one
    methods: dict[str, str]  # for each kind, "exact", "upper bound" or "estimate"
    numbers: dict[str, float]
    labels: list[str]
    values: Array
    conds: Array | None  # of each entry; None for estimates
    negligible: Array
    sensitivity: Array | None
    influences: list[Influence]
    remarks: list[str]

    def digits(self, condition: float) -> float:
        """The significant digits that survive the data error, to first order."""
        error = condition * self.data_error
        return 16.0 if error <= 1e-16 else max(0.0, -math.log10(error))


def entry_names(problem: Problem) -> list[str]:
    return list(problem.names or (f"x[{j}]" for j in range(problem.n)))


def _labels(problem: Problem, L: Any, columns: Any, k: int) -> list[str]:
    if L is not None:
        return [f"Lᵀx[{i}]" for i in range(k)]
    names = entry_names(problem)
    return names if columns is None else [names[j] for j in column_indices(columns, problem.n, problem.names)]


def _datum(problem: Problem, row: int, column: int) -> str:
    matrix, vector, row = ("A", "b", row) if row < problem.m else ("B", "d", row - problem.m)
    if column == problem.n:
        return f"{vector}[{row}]"
    return f"{matrix}[{row}, {problem.names[column] if problem.names else column}]"


def _traced(asked: Request, conds: Array, labels: list[str]) -> tuple[Array, list[Influence]]:
    problem, negligible = asked.solution.problem, asked.projection.negligible
    candidates = np.flatnonzero(~negligible | negligible.all())
    sensitivity, owner = sensitivities(asked, candidates[np.argsort(-conds[candidates], kind="stable")[:_MOST_TRACED]])
    count = min(_INFLUENCES, int(np.count_nonzero(sensitivity)))
    largest = np.argpartition(-sensitivity, count - 1, axis=None)[:count]
    places = [divmod(int(i), problem.n + 1) for i in sorted(largest, key=lambda i: (-sensitivity.flat[i], i))]
    return sensitivity, [Influence(_datum(problem, *at), labels[owner[at]], float(sensitivity[at])) for at in places]


def _remarks(asked: Request, numbers: dict[str, float], relative: bool, kept_mixed: float | None) -> list[str]:
    remarks = []
    normwise, mixed = numbers["normwise"], numbers["mixed"]
    if relative and normwise > _INFLATED * max(mixed, _INFLATED) and not asked.projection.negligible.all():
        remarks.append(
            "The normwise number is so much larger than the mixed one only because of scaling: it lets small "
            "entries err as much as the largest. If each entry has its own relative error, go by the other numbers."
        )
    if kept_mixed is not None and mixed > 2 * kept_mixed:
        remarks.append(
            f"Zeros in the data count as uncertain entries of size 1. If they are exact, keep them "
            f"(--zeros keep): the mixed number is then {kept_mixed:.3g}."
        )
    if asked.projection.negligible.any():
        remarks.append("A value marked * is zero to working precision, so its relative condition means little.")
    if asked.solution.converged is False:
        remarks.append("Refinement did not converge, so x itself may be inaccurate.")
    return remarks


def _has_zeros(problem: Problem) -> bool:
    parts: list[Any] = [problem.A, problem.B, problem.b, problem.d]
    return any(
        (part.nnz if sparse.issparse(part) else np.count_nonzero(part)) < math.prod(part.shape) for part in parts
    )


def find(
    solution: Solution, data_error: float, L: Any, columns: Any, weights: Any, zeros: str, method: str, data_norm: str
) -> Findings:
    """A method that does not apply to a kind of number leaves that exact."""
    choice("method", method, METHODS)
    problem, entrywise = solution.problem, "auto" if method in ("gram", "factor") else method
    methods = dict(zip(KINDS, ("auto" if method == "bound" else method, entrywise, entrywise), strict=True))
    each = request(solution, "componentwise", L, columns, None, zeros, data_norm, each=True)
    labels, conds, sensitivity, influences = (
        _labels(problem, L, columns, each.projection.k),
        None,
        None,
        list[Influence](),
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        if method != "estimate":
            conds = evaluate(each, entrywise)
        options = {"L": L, "columns": columns, "data_norm": data_norm}
        numbers = {
            kind: cond(
                solution, kind, weights=weights if kind == "normwise" else None, zeros=zeros, method=how, **options
            )
            for kind, how in methods.items()
        }
    for warning in {str(record.message): record.message for record in caught}.values():
        warn(warning)
    too_wide = sparse.issparse(problem.A) and (problem.m + problem.s) * problem.n > _MOST_SPARSE_ENTRIES
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # Each has been issued above.
        if conds is not None and not too_wide:
            sensitivity, influences = _traced(each, conds, labels)
        kept = (
            cond(solution, "mixed", zeros="keep", method=entrywise, **options)
            if zeros != "keep" and _has_zeros(problem)
            else None
        )
    kinds = {kind: {"bound": "upper bound", "estimate": "estimate"}.get(how, "exact") for kind, how in methods.items()}
    values = shifted(each.projection.values, each.projection.exponents) + 0.0
    remarks = _remarks(each, numbers, weights is None, kept)
    return Findings(
        solution,
        data_error,
        weights is None,
        kinds,
        numbers,
        labels,
        values,
        conds,
        each.projection.negligible,
        sensitivity,
        influences,
        remarks,
    )
