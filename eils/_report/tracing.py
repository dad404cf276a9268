"""Tracing the errors of a solution back to the data: the columns, rows and single data that matter most.

The *worst case* of an entry y of Lᵀx is Σ|∂y/∂a|·error(a) over all data a, with the errors that the report assumes. The
*share* of a datum, a column or a row is its part of that sum. The *factor* of a datum a is |∂y/∂a|·|a|/|y|: the
relative change of y for each relative change of a.

To *trace* an entry is to work out its shares or factors. That visits all data, so only the least certain entries are
traced, and only when a result is asked for.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._cond import influence
from .._cond.accuracy import accurate_norm
from .._derivative.request import Request
from .._derivative.weighted import WeightedDerivative
from .._problem.problem import Problem, origin_of, row_name
from .._problem.uncertainty import PARTS
from .._support.arrays import Array
from .._support.doubts import Doubts
from .._support.once import once
from .describing import column_names
from .findings import Findings
from .model import hidden_factors

_MOST_TRACED = 64  # So many entries of Lᵀx cost about as much as the rest of the report.
_MOST_VISITS = 2**21  # The data that are visited for the shares, over all traced entries. At least one is traced.
_MOST_SPARSE_ENTRIES = 2**22  # Tracing takes dense arrays of the size of the data, here 32 MiB each.
_MOST_LISTED = 5
_LEAST_SHARE_BESIDE_ROUNDING = 1e-4  # The rounding of computed columns always has a share, but seldom one to list.


class ErrorSource(NamedTuple):
    """A column or a row of the data, the entry of Lᵀx in whose worst case it has its largest share, and that share."""

    name: str
    entry: str
    share: float


class Influence(NamedTuple):
    """A single datum, the entry of Lᵀx for which it has its largest factor, and that factor."""

    datum: str
    entry: str
    factor: float


class Tracing:
    """The data that cause the worst cases of a report.

    ``is_possible`` is false for an estimate, which has no worst case for each entry, and for a large sparse problem.
    All lists are then empty.
    """

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._problem = findings.solution.problem
        self._data_count = (self._problem.m + self._problem.s) * self._problem.n
        is_too_large = not isinstance(self._problem.A, np.ndarray) and self._data_count > _MOST_SPARSE_ENTRIES
        self.is_possible = findings.worst is not None and not is_too_large

    @once
    def sources(self) -> dict[str, list[ErrorSource]]:
        """The few "columns" and "rows" with the largest shares, in falling order."""
        if not self.is_possible:
            return {"columns": [], "rows": []}
        with Doubts() as doubts:
            shares = influence.shares(self._weighted_by_model(doubts), self._least_certain_entries())
        # The names are in the order of the shares: the columns of A, then b, those of B, d, and the hidden factors.
        names = [name for part in PARTS for name in column_names(self._problem, part)]
        names += [factor.name for factor in hidden_factors(self._problem)]
        return {
            "columns": self._leading_sources(shares.columns, names.__getitem__),
            "rows": self._leading_sources(shares.rows, partial(row_name, self._problem)),
        }

    def share_map(self) -> Array:
        """The largest share of each single datum, in the shape of [A, b; B, d]."""
        with Doubts() as doubts:
            return influence.share_map(self._weighted_by_model(doubts), self._least_certain_entries())

    @once
    def influences(self) -> list[Influence]:
        """The few uncertain data with the largest factors, in falling order."""
        findings = self._findings
        if not self.is_possible or findings.entry_conds is None:
            return []
        with Doubts() as doubts:
            # With each datum moving by its own absolute value, the entries of this weighted derivative are the factors.
            X = _weighted_derivative(findings.request("componentwise", doubts, each=True))
            # The errors that the report assumes serve only to tell which data are uncertain.
            model_request, _ = findings.model_request(findings.model, doubts, stated_only=True)
            is_uncertain = model_request.dense_sizes() > 0
            for tie in model_request.sizes.ties:
                is_uncertain[tie.tie.moves.rows, tie.tie.moves.columns] = True
            # The entries with the largest componentwise condition numbers are traced.
            traced = self._worst_entries(findings.entry_conds, _MOST_TRACED)
            leaders = influence.largest_factors(X, traced, _MOST_LISTED, is_uncertain)
        return [
            Influence(_datum_name(self._problem, row, column), findings.labels[entry], factor)
            for factor, row, column, entry in leaders
        ]

    def _weighted_by_model(self, doubts: Doubts) -> WeightedDerivative:
        """The derivative, weighted by the errors that the report assumes."""
        request, _ = self._findings.model_request(self._findings.model, doubts)
        return _weighted_derivative(request)

    def _least_certain_entries(self) -> Array:
        """The indices of the entries with the fewest digits, as many as can be traced quickly."""
        assert self._findings.worst is not None
        count = min(max(_MOST_VISITS // self._data_count, 1), _MOST_TRACED)
        return self._worst_entries(self._findings.worst / np.abs(self._findings.values), count)

    def _worst_entries(self, badness: Array, count: int) -> Array:
        """The indices of the at most ``count`` entries with the largest ``badness``, in falling order.

        Entries of Lᵀx that are zero to working precision are left out, since a relative error means little for them,
        unless all entries are.
        """
        is_negligible = self._findings.is_negligible
        candidates = np.arange(len(badness)) if is_negligible.all() else np.flatnonzero(~is_negligible)
        return candidates[np.argsort(-badness[candidates], kind="stable")[:count]]

    def _leading_sources(self, largest: influence.LargestShares, name_of: Callable[[int], str]) -> list[ErrorSource]:
        """The few columns or rows with the largest shares, of those that have any."""
        least_share = _LEAST_SHARE_BESIDE_ROUNDING if origin_of(self._problem).rounded_columns else 0.0
        sources = []
        for index in np.argsort(-largest.shares, kind="stable")[:_MOST_LISTED].tolist():
            share = float(largest.shares[index])
            if share > least_share:
                sources.append(ErrorSource(name_of(index), self._findings.labels[largest.entries[index]], share))
        return sources


def _weighted_derivative(request: Request) -> WeightedDerivative:
    """The weighted derivative of the request, with accurate rows. Its warnings are dropped: the report gave them."""
    # Only X is wanted. Taking a norm refines its rows where needed, and the method "bound" costs least.
    return accurate_norm(request, "bound", Doubts()).X


def _datum_name(problem: Problem, row: int, column: int) -> str:
    """The name of the datum in that row and column of [A, b; B, d], as in "A[3, price]" or "d[0]"."""
    is_constraint = row >= problem.m
    if is_constraint:
        row -= problem.m
    if column == problem.n:
        return f"{'d' if is_constraint else 'b'}[{row}]"
    column_name = problem.names[column] if problem.names else column
    return f"{'B' if is_constraint else 'A'}[{row}, {column_name}]"
