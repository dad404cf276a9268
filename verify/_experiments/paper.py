"""Examples 5.1 to 5.3, beside the printed tables. Each verdict is computed from the measurements."""

from collections.abc import Iterator
from math import inf
from typing import Any, NamedTuple

import numpy as np

import eils
from eils._support.arrays import Array
from eils._support.kinds import KINDS
from eils._support.progress import progress
from eils._support.tables import as_text

from . import printed
from .timing import given_solution, machine, medians, paper_problem

_EPSILON = 1e-9
_SMALL_SIZES = ((60, 30, 20), (120, 60, 40))
_SAME_RATIO = 0.01

Times = dict[str, dict[tuple[int, int, int], float]]


class Mode(NamedTuple):
    draws: int
    sizes: int
    rounds: int
    ratio_draws: int


QUICK, FULL = Mode(40, 2, 5, 10), Mode(400, 5, 100, 100)


def _errors_and_bounds(rng: np.random.Generator) -> Iterator[tuple[tuple[int, int], list[Any]]]:
    base, mix = paper_problem(30, 20, 5, rng, residual=1e-9), rng.random(20)
    for tau in (0, 4):
        A, B = base.A.copy(), base.B.copy()
        A[:, -3:] *= 10.0**-tau
        B[:3] *= 10.0**tau
        data = A, base.b, B, base.d
        change = eils.Perturbation(*(_EPSILON * rng.uniform(-1, 1, part.shape) * part for part in data))
        solution = eils.solve(eils.Problem(*data, p=20))
        moved = eils.solve(eils.Problem(*map(np.add, data, change), p=20)).x - solution.x
        for number, L in enumerate((np.eye(20), np.eye(20, 3), mix[:, None] / mix.sum()), 1):
            error, size, row = L.T @ moved, L.T @ solution.x, []
            errors = [np.linalg.norm(error, order) / np.linalg.norm(size, order) for order in (2, inf)]
            for kind, found in zip(KINDS, [*errors, np.abs(error / size).max()], strict=True):
                row += [found, eils.cond(solution, kind, L=L), eils.error_bound(solution, change, kind, L=L)]
            yield (tau, number), row


def example_1(mode: Mode, rng: np.random.Generator) -> dict[tuple[int, int], Array]:
    """For each row of Table 1, its nine columns in every draw."""
    draws = [dict(_errors_and_bounds(rng)) for _ in progress(range(mode.draws), "Example 5.1")]
    return {key: np.array([draw[key] for draw in draws]) for key in printed.TABLE_1}


def table_1(measured: dict[tuple[int, int], Array]) -> str:
    rows, outside = [["τ", "L", "", *printed.TABLE_1_COLUMNS]], []
    for (tau, number), theirs in printed.TABLE_1.items():
        ours = measured[tau, number]
        marks = (theirs < ours.min(0)) | (theirs > ours.max(0))
        rows.append([str(tau), f"L{number}", "here", *(f"{value:.2e} " for value in np.median(ours, 0))])
        rows.append(
            [
                "",
                "",
                "printed",
                *(f"{value:.2e}{'!' if mark else ' '}" for value, mark in zip(theirs, marks, strict=True)),
            ]
        )
        outside += [name for name, mark in zip(printed.TABLE_1_COLUMNS, marks, strict=True) if mark]
    everything = np.vstack(list(measured.values()))
    exceeded = int((everything[:, ::3] > everything[:, 2::3]).sum())
    verdict = "Table 1 reproduces: every printed value lies within the range of the draws."
    if outside:
        columns = ", ".join(dict.fromkeys(outside))
        verdict = f"Table 1 does not reproduce in full: the {len(outside)} values marked ! ({columns})"
        verdict += " lie outside the range of the draws."
    return "\n".join(
        [
            f"Table 1. Errors, condition numbers and error bounds: the median of {len(ours)} draws. The paper has one.",
            as_text(rows, 3),
            verdict,
            "κ₂ is the relative number of Remark 2.3 here; the paper does not state its weights.",
            f"The error exceeds its bound in {exceeded} of {everything[:, ::3].size} comparisons.",
        ]
    )


def timings(mode: Mode, rng: np.random.Generator, kind: str, table: dict[str, Any]) -> Times:
    """Example 5.2 for the normwise number, and the first part of 5.3 for the mixed one."""
    normwise, times = kind == "normwise", dict[str, Any]()
    options: dict[str, Any] = {"weights": eils.Weights()} if normwise else {}
    for size in progress(
        [*_SMALL_SIZES, *printed.SIZES[: min(mode.sizes, max(map(len, table.values())))]], f"times, {kind}"
    ):
        m, n, s = size
        solution = eils.solve(paper_problem(m, n, s, rng, residual=1e-6 if normwise else 1e-7))
        for method in table:
            try:
                time = medians(
                    {method: given_solution(solution, kind, method, **options)}, mode.rounds, mode.rounds / 10
                )
            except eils.LimitError:
                continue
            times.setdefault(method, {})[size] = time[method]
    return times


def time_table(title: str, times: Times, table: dict[str, Any]) -> str:
    sizes = [size for size in printed.SIZES if any(size in row for row in times.values())]
    rows = [["method", "", *(str(size) for size in sizes)]]
    for method, theirs in table.items():
        rows.append(
            [method, "here", *(f"{times[method][size]:.4f}" if size in times[method] else "refused" for size in sizes)]
        )
        rows += [
            ["", "printed", *(f"{theirs[i]:.4f}" if i < len(theirs) else "no memory" for i in range(len(sizes)))]
        ] * bool(theirs)
    last = max(times["kronecker"])
    ours = {method: times[method][last] for method, theirs in table.items() if theirs}
    theirs = {method: table[method][printed.SIZES.index(last)] for method in ours}
    orders = [" < ".join(sorted(row, key=row.__getitem__)) for row in (ours, theirs)]
    gains = [row["kronecker"] / min(row.values()) for row in (ours, theirs)]
    verdict = (
        f"reproduces ({orders[0]})"
        if orders[0] == orders[1]
        else f"does not reproduce: {orders[0]} here, {orders[1]} in print"
    )
    return "\n".join(
        [
            f"{title}, given the solution: median seconds on {machine()}.",
            as_text(rows, 2),
            f"At {last} the Kronecker form takes {gains[0]:.0f} times as long as the fastest; printed: {gains[1]:.0f}.",
            f"Times depend on the machine. Their order {verdict}.",
        ]
    )


def table_4(mode: Mode, rng: np.random.Generator) -> str:
    rows, missed = ([["cond(A), cond(B)", "ratio", "max", "printed", "median", "printed", "min", "printed"]], [])
    for (cond_A, cond_B), theirs in printed.TABLE_4.items():
        ratios, label = [], f"{cond_A:g}, {cond_B:g}"
        for _ in progress(range(mode.ratio_draws), f"Table 4 at {label}"):
            solution = eils.solve(paper_problem(420, 210, 140, rng, p=300, cond_A=cond_A, cond_B=cond_B, residual=1e-4))
            ratios.append([eils.cond(solution, kind, method="bound") / eils.cond(solution, kind) for kind in theirs])
        for (kind, values), column in zip(theirs.items(), np.transpose(ratios), strict=True):
            ours = column.max(), np.median(column), column.min()
            rows.append(
                [label, f"r_{kind[0]}", *(f"{value:.4f}" for pair in zip(ours, values, strict=True) for value in pair)]
            )
            missed += [f"({label})"] * bool(abs(ours[1] - values[1]) > _SAME_RATIO)
    verdict = (
        f"does not reproduce at {' and '.join(dict.fromkeys(missed))}: the medians differ by more than"
        if missed
        else "reproduces: all medians agree within"
    )
    return "\n".join(
        [
            f"Table 4. Upper bound ÷ exact number, over {mode.ratio_draws} draws.",
            as_text(rows, 2),
            f"Table 4 {verdict} {_SAME_RATIO}.",
        ]
    )
