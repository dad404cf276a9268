"""The numbers that a report tells of."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._cond.influence import largest_shares, share_map
from .._cond.numbers import METHODS, evaluate
from .._cond.request import request
from .._doubts import Doubts
from .._inputs import choice
from .._linalg import Array
from .._options import KINDS, column_indices
from .._problem import Problem
from .._solution import Solution

_MOST_TRACED = 64
_MOST_SPARSE_ENTRIES = 2**22
_INFLUENCES = 5
_INFLATED = 100


class Influence(NamedTuple):
    datum: str
    entry: str
    factor: float


class Traced(NamedTuple):
    """The entries whose sensitivity is followed back to the data, and the options that it depends on."""

    entries: Array
    chosen: Array  # L, or the indices of columns
    zeros: str

    def request(self, solution: Solution, doubts: Doubts) -> Any:
        L, columns = (None, self.chosen) if self.chosen.ndim == 1 else (self.chosen, None)
        return request(solution, "componentwise", L, columns, None, self.zeros, "weighted", doubts, each=True)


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
    traced: Traced | None
    influences: list[Influence]
    remarks: list[str]

    def sensitivity(self) -> Array:
        """For each entry of [A, b; B, d], its largest factor. Only the plot needs all of them."""
        assert self.traced is not None
        with Doubts() as doubts:
            return share_map(self.traced.request(self.solution, doubts), self.traced.entries)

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


def _remarks(
    solution: Solution, negligible: Array, numbers: dict[str, float], relative: bool, kept_mixed: float | None
) -> list[str]:
    remarks = []
    normwise, mixed = numbers["normwise"], numbers["mixed"]
    if relative and normwise > _INFLATED * max(mixed, _INFLATED) and not negligible.all():
        remarks.append(
            "The normwise number is so much larger than the mixed one only because of scaling: it lets small "
            "entries err as much as the largest. If each entry has its own relative error, go by the other numbers."
        )
    if kept_mixed is not None and mixed > 2 * kept_mixed:
        remarks.append(
            f"Zeros in the data count as uncertain entries of size 1. If they are exact, keep them "
            f"(--zeros keep): the mixed number is then {kept_mixed:.3g}."
        )
    if negligible.any():
        remarks.append("A value marked * is zero to working precision, so its relative condition means little.")
    if solution.converged is False:
        remarks.append("Refinement did not converge, so x itself may be inaccurate.")
    return remarks


def _has_zeros(problem: Problem) -> bool:
    parts: list[Any] = [problem.A, problem.B, problem.b, problem.d]
    return any(
        (part.nnz if sparse.issparse(part) else np.count_nonzero(part)) < math.prod(part.shape) for part in parts
    )


def find(
    solution: Solution,
    data_error: float,
    L: Any,
    columns: Any,
    weights: Any,
    zeros: str,
    method: str,
    data_norm: str,
    doubts: Doubts,
) -> Findings:
    """A method that does not apply to a kind of number leaves that exact."""
    choice("method", method, METHODS)
    problem, entrywise = solution.problem, "auto" if method in ("gram", "factor") else method
    methods = dict(zip(KINDS, ("auto" if method == "bound" else method, entrywise, entrywise), strict=True))

    def number(kind: str, how: str, zeros: str, doubts: Doubts) -> float:
        own = weights if kind == "normwise" else None
        return float(evaluate(request(solution, kind, L, columns, own, zeros, data_norm, doubts), how, doubts))

    each = request(solution, "componentwise", L, columns, None, zeros, data_norm, doubts, each=True)
    negligible, labels = (
        each.derivative.projection.negligible,
        _labels(problem, L, columns, each.derivative.projection.k),
    )
    conds = None if method == "estimate" else evaluate(each, entrywise, doubts)
    numbers = {kind: number(kind, how, zeros, doubts) for kind, how in methods.items()}
    traced, influences = None, []
    too_wide = sparse.issparse(problem.A) and (problem.m + problem.s) * problem.n > _MOST_SPARSE_ENTRIES
    if conds is not None and not too_wide:
        candidates = np.flatnonzero(~negligible | negligible.all())
        worst = candidates[np.argsort(-conds[candidates], kind="stable")[:_MOST_TRACED]]
        traced = Traced(worst, each.derivative.chosen, zeros)
        shares = largest_shares(each, worst, _INFLUENCES)
        influences = [Influence(_datum(problem, row, column), labels[i], factor) for factor, row, column, i in shares]
    kept = number("mixed", entrywise, "keep", Doubts()) if zeros != "keep" and _has_zeros(problem) else None
    kinds = {kind: {"bound": "upper bound", "estimate": "estimate"}.get(how, "exact") for kind, how in methods.items()}
    remarks = _remarks(solution, negligible, numbers, weights is None, kept)
    return Findings(
        solution,
        data_error,
        weights is None,
        kinds,
        numbers,
        labels,
        each.derivative.values,
        conds,
        negligible,
        traced,
        influences,
        remarks,
    )
