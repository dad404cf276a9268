"""The benchmarks of speed, which give times as multiples of the time of a *rival*, such as LAPACK.

Most start from *raw data*, the arrays A, b, B and d, so they include checking the arguments and factoring. The *three
numbers* are the normwise, the mixed and the componentwise condition number. Each benchmark yields its measurements,
and takes ``small``, which asks for toy sizes. Its method is printed with its figures, and has to agree with the code.
"""

import timeit
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.linalg import lapack
from threadpoolctl import threadpool_limits

import eils
from eils._support.arrays import Array
from eils._support.kinds import KINDS

from .timing import Benchmark, Dimensions, Measurement, Task, given_solution, median_seconds, paper_problem, seconds

_CONDITIONS = (10, 1e4, 1e8, 1e11)
_RESIDUALS = {"tiny": 1e-9, "large": 10}
"""‖r‖ ÷ ‖Ax‖, by the word that is printed for it."""

_LAST_DIGITS = eils.Uncertainty(A="1e-12%", b="1e-12%", B="1e-12%", d="1e-12%")
"""Errors in all data, so small that most of the problems get a guaranteed bound, which costs more than to get none."""

_RUNS_IN_A_ROW = 20
"""A tiny task is timed in so many runs at once, so that it is not timed with its rival's code in the cache."""

_FORMS_ROUNDS = 61
"""The rounds of the benchmark of forms, as its method states."""


class RawData(NamedTuple):
    """The arrays of a problem, before the library has seen them."""

    A: Array
    b: Array
    B: Array
    d: Array


def normal_data(m: int, n: int, s: int) -> RawData:
    """Data of that size whose entries are standard normal deviates, the same in every run."""
    rng = np.random.default_rng(0)
    A = rng.standard_normal((m, n))
    b = rng.standard_normal(m)
    B = rng.standard_normal((s, n))
    d = rng.standard_normal(s)
    return RawData(A, b, B, d)


class _Family(NamedTuple):
    """The problems of one size that are timed: for each condition, one with a tiny and one with a large residual."""

    name: str
    dimensions: Dimensions
    conditions: tuple[float, ...] = _CONDITIONS
    mixes_constraints: bool = False


_FAMILIES = (
    _Family("grid", (600, 300, 200)),
    _Family("grid", (2000, 500, 50)),
    _Family("grid", (20_000, 200, 10)),
    _Family("grid", (100_000, 20, 0)),
    _Family("aligned", (600, 300, 200), conditions=(100, *_CONDITIONS[1:]), mixes_constraints=True),
    _Family("tall", (2_000_000, 20, 2), conditions=(10,)),
)
_TOY_FAMILIES = (
    _Family("grid", (60, 30, 20)),
    _Family("aligned", (60, 30, 20), conditions=(1e8,), mixes_constraints=True),
    _Family("tall", (1000, 5, 2), conditions=(10,)),
)


class GradedProblems:
    """Problems of one size that share their singular vectors and x, and differ in their condition and residual.

    The rows of B are singular vectors of A. With ``mixes_constraints`` they are random combinations of those, whose
    condition then magnifies the rounding errors in the derivative, so that its rows have to be refined.
    """

    def __init__(self, m: int, n: int, s: int, mixes_constraints: bool = False) -> None:
        rng = np.random.default_rng(0)
        orthonormal_columns = np.linalg.qr(rng.standard_normal((m, n + 1))).Q
        self._U = orthonormal_columns[:, :n]  # Each A is U·diag(σ)·V, for singular values σ of its own.
        self._residual_direction = orthonormal_columns[:, n]  # It is orthogonal to the range of A.
        self._V = np.linalg.qr(rng.standard_normal((n, n))).Q
        self._x = rng.standard_normal(n)
        self._B = self._V[n - s :].copy()  # So the first n − s rows of V span null(B).
        if mixes_constraints:
            self._B = rng.standard_normal((s, s)) @ self._B

    def data(self, cond: float, residual: float) -> RawData:
        """The problem in which A has that condition on null(B), and ‖r‖ ÷ ‖Ax‖ is ``residual``."""
        s, n = self._B.shape
        singular_values = np.append(np.geomspace(1, 1 / cond, n - s), np.ones(s))
        A = (self._U * singular_values) @ self._V
        Ax = A @ self._x
        r = residual * np.linalg.norm(Ax) * self._residual_direction
        return RawData(A, Ax + r, self._B, self._B @ self._x)


def three_numbers(data: RawData, p: int | None = None) -> list[float]:
    """The three exact condition numbers, all the way from raw data. ``p`` is the number of rows with a plus sign."""
    solution = eils.solve(eils.Problem(*data, p=p))
    return [eils.cond(solution, kind) for kind in KINDS]


def whole_report(data: RawData) -> eils.Report:
    """The report, all the way from raw data."""
    return eils.report(eils.Problem(*data))


def propagation(data: RawData) -> eils.Propagation:
    """What errors in the last digits of all data do, all the way from raw data."""
    return eils.propagate(eils.Problem(*data), _LAST_DIGITS)


def _lapack_task(data: RawData) -> Task:
    """The task of finding x alone with LAPACK: by dgglse, or by dgels without constraints, with its best workspace."""
    A, b, B, d = data
    m, n = A.shape
    s = len(d)
    if s == 0:
        workspace, _ = lapack.dgels_lwork(m, n, nrhs=1)
        return partial(lapack.dgels, A, b, lwork=int(workspace))
    workspace, _ = lapack.dgglse_lwork(m, n, s)
    return partial(lapack.dgglse, A, B, b, d, lwork=int(workspace))


def _ratio(what: str, time: float, rival_time: float) -> Measurement:
    """The measurement that divides one time by another, and shows both. They are given in seconds."""
    return Measurement(what, f"{time / rival_time:.3g} ({1e3 * time:.2f} ms ÷ {1e3 * rival_time:.2f} ms)")


def _against_lapack(family: _Family, rounds: int) -> Iterator[Measurement]:
    """The times of the three numbers, the report and `propagate` over LAPACK's, for each problem of a family."""
    problems = GradedProblems(*family.dimensions, family.mixes_constraints)
    for cond in family.conditions:
        for residual_name, residual in _RESIDUALS.items():
            data = problems.data(cond, residual)
            own_tasks = [partial(function, data) for function in (three_numbers, whole_report, propagation)]
            with threadpool_limits(1):
                whole_report(data)  # to warm up
                # A task sits out the further rounds once it has used its budget, which is in seconds.
                lapack_time, *times = median_seconds([_lapack_task(data), *own_tasks], rounds=rounds, budget=1.5)
            numbers, report, propagate = (time / lapack_time for time in times)
            yield Measurement(
                f"{family.name} {family.dimensions}, cond {cond:.0e}, {residual_name} residual",
                f"{numbers:.1f}, report {report:.1f}, propagate {propagate:.1f} (LAPACK {1e3 * lapack_time:.0f} ms)",
            )


def _growth_with_rows(dimensions: Dimensions) -> Measurement:
    """The time of `propagate` on normal deviates of that size over its time on a tenth of the rows."""
    m, n, s = dimensions
    tasks = [partial(propagation, normal_data(row_count, n, s)) for row_count in (m, m // 10)]
    with threadpool_limits(1):
        time, time_of_tenth = median_seconds(tasks, rounds=3, budget=60)
    return _ratio(f"propagate at {dimensions} ÷ a tenth of the rows", time, time_of_tenth)


def _tiny_against_lstsq() -> Measurement:
    """The time of the three numbers over that of scipy's lstsq, on a problem so small that overhead is all."""
    dimensions = (20, 5, 2)
    data = GradedProblems(*dimensions).data(cond=10, residual=1)
    tasks = [partial(three_numbers, data), partial(linalg.lstsq, data.A, data.b)]
    batches = [partial(timeit.timeit, task, number=_RUNS_IN_A_ROW) for task in tasks]
    with threadpool_limits(1):
        eils_time, lstsq_time = median_seconds(batches, rounds=15, budget=3)
    return _ratio(f"{dimensions} ÷ scipy.linalg.lstsq", eils_time / _RUNS_IN_A_ROW, lstsq_time / _RUNS_IN_A_ROW)


def _speed(small: bool) -> Iterator[Measurement]:
    """The times of the library against LAPACK at several sizes, and against scipy on a tiny problem."""
    families = _TOY_FAMILIES if small else _FAMILIES
    for family in families:
        yield from _against_lapack(family, rounds=1 if small else 9)
    yield _growth_with_rows(families[-1].dimensions)
    yield _tiny_against_lstsq()


SPEED = Benchmark(
    "Raw data to x and all three exact numbers, to the report, and to propagate with relative errors of 1e-14 in all "
    "data; each divided by LAPACK's dgglse or dgels for x alone. The singular values of A on null(B) fall "
    "geometrically. The rows of B are singular vectors of A, and in the aligned family random combinations of those. A "
    "tiny residual is 1e-9 times ‖Ax‖, and a large one 10 times. Medians of up to 9 rounds in which the rivals take "
    "turns, after one to warm up; one BLAS thread. EILS_FAST=never measures the route without numba.",
    _speed,
)


def _large(small: bool) -> Iterator[Measurement]:
    """The times of the three numbers and of the report over LAPACK's, on one large problem."""
    dimensions = (60, 30, 20) if small else (6000, 3000, 2000)
    data = normal_data(*dimensions)
    lapack_time = seconds(_lapack_task(data))
    yield _ratio("three numbers ÷ dgglse", seconds(partial(three_numbers, data)), lapack_time)
    yield _ratio("the report ÷ dgglse", seconds(partial(whole_report, data)), lapack_time)


LARGE = Benchmark(
    "Raw data to x and all three numbers at (6000, 3000, 2000), with all cores; one run each. The data are normal "
    "deviates, so the residual is large.",
    _large,
)


def _with_and_without_signs(data: RawData, p: int) -> Iterator[Measurement]:
    """The time of the three numbers over LAPACK's: once without minus signs, and once with p plus signs."""
    tasks: list[Task] = [_lapack_task(data), partial(three_numbers, data), partial(three_numbers, data, p)]
    with threadpool_limits(1):
        lapack_time, definite_time, indefinite_time = median_seconds(tasks, rounds=_FORMS_ROUNDS, budget=60)
    yield _ratio("raw data to x and three numbers, J = I ÷ dgglse", definite_time, lapack_time)
    yield _ratio("raw data to x and three numbers, q = m/3 ÷ dgglse", indefinite_time, lapack_time)


def _threads_against_one(task: Task) -> Measurement:
    """The time of the task with the default threads of BLAS over that with one. The two settings take turns."""
    one_thread_times = []
    default_times = []
    # Each of seven turns adds one median of up to nine runs to each list. The budget is in seconds.
    for _ in range(7):
        with threadpool_limits(1):
            one_thread_times += median_seconds([task], rounds=9, budget=60)
        default_times += median_seconds([task], rounds=9, budget=60)
    what = "the same with default threads ÷ one thread"
    return _ratio(what, float(np.median(default_times)), float(np.median(one_thread_times)))


def _task_against_rival(what: str, task: Task, rival: Task) -> Measurement:
    """The time of one form of a condition number over that of another, with one thread."""
    with threadpool_limits(1):
        time, rival_time = median_seconds([task, rival], rounds=_FORMS_ROUNDS, budget=3)
    return _ratio(what, time, rival_time)


def _forms_against_each_other(solution: eils.Solution) -> Iterator[Measurement]:
    """The times of the paper's Kronecker forms and of the upper bound against the default forms, given the solution."""
    yield _task_against_rival(
        "normwise, Kronecker form ÷ default",
        given_solution(eils.cond, solution, "normwise", method="kronecker"),
        given_solution(eils.cond, solution, "normwise", method="auto"),
    )
    yield _task_against_rival(
        "exact mixed ÷ its upper bound",
        given_solution(eils.cond, solution, "mixed", method="auto"),
        given_solution(eils.cond, solution, "mixed", method="bound"),
    )
    yield _task_against_rival(
        "mixed, Kronecker form ÷ exact for every entry",
        given_solution(eils.cond, solution, "mixed", method="kronecker"),
        given_solution(eils.cond_entries, solution, "mixed", method="auto"),
    )


def _forms(small: bool) -> Iterator[Measurement]:
    """The times on one problem of the paper's generator: against LAPACK, with threads, and form against form."""
    dimensions = (60, 30, 20) if small else (600, 300, 200)
    problem = paper_problem(*dimensions)
    data = RawData(*(np.ascontiguousarray(part) for part in (problem.A, problem.b, problem.B, problem.d)))
    yield from _with_and_without_signs(data, problem.p)
    yield _threads_against_one(partial(three_numbers, data, problem.p))
    yield from _forms_against_each_other(eils.solve(problem))


FORMS = Benchmark(
    "The paper's generator at (600, 300, 200). Medians of 61 rounds in which the rivals take turns; the Kronecker "
    "forms run as often as fits into 3 s. One BLAS thread unless stated.",
    _forms,
)
