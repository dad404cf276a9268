"""The paper's Examples 5.1 to 5.3, repeated and set beside its printed tables.

- Table 1 (Example 5.1) holds the error of Lᵀx under a random perturbation against its first-order bound.
- Tables 2 and 3 (Examples 5.2 and 5.3) give the times of the methods for the normwise and the mixed number.
- Table 4 (Example 5.3) divides the upper bounds of the mixed and componentwise numbers by the exact numbers.

A *draw* is one random problem. Rows marked "here" are measured, and those marked "printed" are the paper's. Each table
ends with a sentence on whether the paper's figures *reproduce*, which is computed from the measurements.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple, TypeAlias

import numpy as np

import eils
from eils._support.arrays import Array
from eils._support.kinds import KINDS
from eils._support.progress import progress
from eils._support.tables import as_text
from eils._support.wording import listed

from . import printed
from .printed import PrintedTimes, RatioRange, Table1Row
from .timing import Dimensions, given_solution, machine, median_seconds, paper_problem

Table1Draws: TypeAlias = dict[Table1Row, Array]
"""For each row of Table 1, a matrix with a row for each draw and the nine columns of that table."""

MeasuredTimes: TypeAlias = dict[str, dict[Dimensions, float]]
"""Median seconds, by the method of `eils.cond` and the size. A size that the method refuses is missing."""

# Table 1 has three columns for each kind of condition number: the error, the number and the bound.
ERROR_COLUMNS = slice(0, None, 3)
BOUND_COLUMNS = slice(2, None, 3)

_EPSILON = 1e-9
"""The largest relative change of a datum in Example 5.1."""

_SMALL_SIZES = ((60, 30, 20), (120, 60, 40))
"""Sizes below those of the paper. They are timed too, and show only in the plot."""

_SAME_RATIO = 0.01
"""A median of Table 4 reproduces if it is this close to the printed one."""


class Effort(NamedTuple):
    """How much work the experiments get."""

    draws: int  # For Table 1.
    sizes: int  # How many of the paper's sizes are timed, from the smallest.
    rounds: int  # The most runs from which a median time is taken.
    ratio_draws: int  # For each pair of conditions in Table 4.


QUICK = Effort(draws=40, sizes=2, rounds=5, ratio_draws=10)
FULL = Effort(draws=400, sizes=5, rounds=100, ratio_draws=100)


def _table_1_columns(solution: eils.Solution, perturbation: eils.Perturbation, dx: Array, L: Array) -> list[float]:
    """The nine columns of Table 1 for one L, where the perturbation of the data has moved the solution by dx."""
    change = L.T @ dx
    value = L.T @ solution.x
    relative_errors = {
        "normwise": np.linalg.norm(change, 2) / np.linalg.norm(value, 2),
        "mixed": np.linalg.norm(change, inf) / np.linalg.norm(value, inf),
        "componentwise": np.abs(change / value).max(),
    }
    columns = []
    for kind in KINDS:
        columns.append(float(relative_errors[kind]))
        columns.append(eils.cond(solution, kind, L=L))
        columns.append(eils.error_bound(solution, perturbation, kind, L=L))
    return columns


def _draw_table_1(rng: np.random.Generator) -> dict[Table1Row, list[float]]:
    """All of Table 1 for one draw of Example 5.1.

    The three matrices L ask for all of x, for its first three entries, and for a random weighted mean of its entries.
    """
    n = 20
    problem = paper_problem(m=30, n=n, s=5, rng=rng, residual=1e-9)
    mean_weights = rng.random(n)
    matrices_L = (np.eye(n), np.eye(n, 3), mean_weights[:, None] / mean_weights.sum())
    table = {}
    for tau in printed.TAUS:  # The example scales the problem badly, by 10^τ in three columns and three constraints.
        A = problem.A.copy()
        A[:, -3:] *= 10.0**-tau
        B = problem.B.copy()
        B[:3] *= 10.0**tau
        data = (A, problem.b, B, problem.d)
        changes = [_EPSILON * rng.uniform(-1, 1, part.shape) * part for part in data]
        perturbed_data = [part + change for part, change in zip(data, changes, strict=True)]
        solution = eils.solve(eils.Problem(*data, p=problem.p))
        dx = eils.solve(eils.Problem(*perturbed_data, p=problem.p)).x - solution.x
        for number, L in enumerate(matrices_L, start=1):
            table[Table1Row(tau, number)] = _table_1_columns(solution, eils.Perturbation(*changes), dx, L)
    return table


def errors_and_bounds(effort: Effort, rng: np.random.Generator) -> Table1Draws:
    """The measurements of Example 5.1: the columns of Table 1 in each of many draws."""
    tables = [_draw_table_1(rng) for _ in progress(range(effort.draws), "Example 5.1")]
    return {row: np.array([table[row] for table in tables]) for row in printed.TABLE_1}


def _table_1_conclusion(outlier_columns: list[str]) -> str:
    """The sentence on whether Table 1 reproduces, given the column of each printed value outside the draws' range."""
    if not outlier_columns:
        return "Table 1 reproduces: every printed value lies within the range of the draws."
    columns = listed(list(dict.fromkeys(outlier_columns)))
    return (
        f"Table 1 does not reproduce in full: the {len(outlier_columns)} values marked ! ({columns}) "
        "lie outside the range of the draws."
    )


def table_1(measured: Table1Draws) -> str:
    """The text of Table 1: the medians of the draws above the printed values, of which outliers are marked."""
    rows = [["τ", "L", "", *printed.TABLE_1_COLUMNS]]
    outlier_columns = []
    for row, printed_values in printed.TABLE_1.items():
        draws = measured[row]
        median_cells = [f"{median:.2e} " for median in np.median(draws, axis=0)]
        printed_cells = []
        for column, value, drawn_values in zip(printed.TABLE_1_COLUMNS, printed_values, draws.T, strict=True):
            is_outlier = value < drawn_values.min() or value > drawn_values.max()
            printed_cells.append(f"{value:.2e}!" if is_outlier else f"{value:.2e} ")
            if is_outlier:
                outlier_columns.append(column)
        rows.append([str(row.tau), f"L{row.L_number}", "here", *median_cells])
        rows.append(["", "", "printed", *printed_cells])

    all_draws = np.vstack(list(measured.values()))
    draw_count = len(all_draws) // len(measured)
    exceeds_bound = all_draws[:, ERROR_COLUMNS] > all_draws[:, BOUND_COLUMNS]
    lines = [
        f"Table 1. Errors, condition numbers and error bounds: the median of {draw_count} draws. The paper has one.",
        as_text(rows, left_columns=3),
        _table_1_conclusion(outlier_columns),
        "κ₂ is the relative number of Remark 2.3 here; the paper does not state its weights.",
        f"The error exceeds its bound in {exceeds_bound.sum()} of {exceeds_bound.size} comparisons.",
    ]
    return "\n".join(lines)


def timings(effort: Effort, rng: np.random.Generator, kind: str, printed_times: PrintedTimes) -> MeasuredTimes:
    """The times of the methods in a printed table, given the solution.

    That is Example 5.2 for the normwise number, and the first part of Example 5.3 for the mixed one.
    """
    is_normwise = kind == "normwise"
    residual = 1e-6 if is_normwise else 1e-7
    options = {"weights": eils.Weights()} if is_normwise else {}  # All weights are 1, so the number is absolute.
    printed_size_count = max(len(row) for row in printed_times.values())
    sizes = [*_SMALL_SIZES, *printed.SIZES[: min(effort.sizes, printed_size_count)]]
    times: MeasuredTimes = {}
    for size in progress(sizes, f"times, {kind}"):
        m, n, s = size
        solution = eils.solve(paper_problem(m, n, s, rng, residual=residual))
        for method in printed_times:
            task = given_solution(eils.cond, solution, kind, method=method, **options)
            try:
                # The runs end early once they have used the budget, which is in seconds.
                (time,) = median_seconds([task], rounds=effort.rounds, budget=effort.rounds / 10)
            except eils.LimitError:  # The Kronecker form is refused where it would take too much memory.
                continue
            times.setdefault(method, {})[size] = time
    return times


def printed_by_size(row: Sequence[float]) -> dict[Dimensions, float]:
    """The times in one row of Table 2 or 3, by their sizes."""
    return dict(zip(printed.SIZES, row, strict=False))


def _time_cells(times: dict[Dimensions, float], sizes: Sequence[Dimensions], if_missing: str) -> list[str]:
    """The cells of a row of times, with the words ``if_missing`` at each size that has none."""
    return [f"{times[size]:.4f}" if size in times else if_missing for size in sizes]


def _ranking(time_by_method: dict[str, float]) -> str:
    """The methods from the fastest to the slowest, as in "gram < factor < kronecker"."""
    return " < ".join(sorted(time_by_method, key=lambda method: time_by_method[method]))


def _kronecker_slowdown(time_by_method: dict[str, float]) -> float:
    """How many times as long as the fastest method the Kronecker form takes."""
    return time_by_method["kronecker"] / min(time_by_method.values())


def _time_conclusion(times: MeasuredTimes, printed_times: PrintedTimes) -> list[str]:
    """The lines that compare the paper's methods here and in print, at the largest size with a Kronecker time."""
    size = max(times["kronecker"])
    methods = [method for method, row in printed_times.items() if row]  # The paper has no times for the library's own.
    here = {method: times[method][size] for method in methods}
    in_print = {method: printed_by_size(printed_times[method])[size] for method in methods}
    if _ranking(here) == _ranking(in_print):
        finding = f"reproduces ({_ranking(here)})"
    else:
        finding = f"does not reproduce: {_ranking(here)} here, {_ranking(in_print)} in print"
    return [
        f"At {size} the Kronecker form takes {_kronecker_slowdown(here):.0f} times as long as the fastest; "
        f"printed: {_kronecker_slowdown(in_print):.0f}.",
        f"Times depend on the machine. Their order {finding}.",
    ]


def time_table(title: str, times: MeasuredTimes, printed_times: PrintedTimes) -> str:
    """The text of Table 2 or 3: the measured times above the printed ones, at the paper's sizes that were timed."""
    sizes = [size for size in printed.SIZES if any(size in row for row in times.values())]
    rows = [["method", "", *map(str, sizes)]]
    for method, printed_row in printed_times.items():
        rows.append([method, "here", *_time_cells(times[method], sizes, "refused")])
        if printed_row:
            # A printed row ends where the authors' memory ran out.
            rows.append(["", "printed", *_time_cells(printed_by_size(printed_row), sizes, "no memory")])
    lines = [
        f"{title}, given the solution: median seconds on {machine()}.",
        as_text(rows, left_columns=2),
        *_time_conclusion(times, printed_times),
    ]
    return "\n".join(lines)


def _bound_ratios(
    cond_A: float, cond_B: float, draws: int, rng: np.random.Generator, label: str
) -> dict[str, RatioRange]:
    """The range of upper bound ÷ exact number over so many draws, for the mixed and the componentwise number."""
    ratios: dict[str, list[float]] = {"mixed": [], "componentwise": []}
    for _ in progress(range(draws), f"Table 4 at {label}"):
        solution = eils.solve(paper_problem(420, 210, 140, rng, p=300, cond_A=cond_A, cond_B=cond_B, residual=1e-4))
        for kind, values in ratios.items():
            values.append(eils.cond(solution, kind, method="bound") / eils.cond(solution, kind))
    return {kind: RatioRange(max(values), float(np.median(values)), min(values)) for kind, values in ratios.items()}


def _table_4_conclusion(differing_labels: list[str]) -> str:
    """The sentence on whether Table 4 reproduces, given the label of each row whose median differs from print."""
    if not differing_labels:
        return f"Table 4 reproduces: all medians agree within {_SAME_RATIO}."
    places = " and ".join(f"({label})" for label in dict.fromkeys(differing_labels))
    return f"Table 4 does not reproduce at {places}: the medians differ by more than {_SAME_RATIO}."


def table_4(effort: Effort, rng: np.random.Generator) -> str:
    """The text of Table 4, which this measures: each ratio of bound to number beside the printed one."""
    rows = [["cond(A), cond(B)", "ratio", "max", "printed", "median", "printed", "min", "printed"]]
    differing_labels = []
    for (cond_A, cond_B), printed_ranges in printed.TABLE_4.items():
        label = f"{cond_A:g}, {cond_B:g}"
        for kind, here in _bound_ratios(cond_A, cond_B, effort.ratio_draws, rng, label).items():
            in_print = printed_ranges[kind]
            figures = (here.largest, in_print.largest, here.median, in_print.median, here.least, in_print.least)
            # The ratio is called r_m for the mixed number, and r_c for the componentwise one.
            rows.append([label, f"r_{kind[0]}", *(f"{figure:.4f}" for figure in figures)])
            if abs(here.median - in_print.median) > _SAME_RATIO:
                differing_labels.append(label)
    lines = [
        f"Table 4. Upper bound ÷ exact number, over {effort.ratio_draws} draws.",
        as_text(rows, left_columns=2),
        _table_4_conclusion(differing_labels),
    ]
    return "\n".join(lines)
