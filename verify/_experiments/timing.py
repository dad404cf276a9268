"""What the experiments and the benchmarks share: timing that is fair on a noisy machine, and what they time.

A *task* is a function without arguments whose run is measured. This is the only module of the measurements that may
import inner parts of the library.
"""

import os
import platform
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
import scipy

import eils
from eils._linalg.fast import compiled
from eils._solver.solution import forgetful

Task: TypeAlias = Callable[[], object]
"""A piece of work to be measured. Its result does not matter."""

Dimensions: TypeAlias = tuple[int, int, int]
"""The size of a problem as (m, n, s): its numbers of rows, unknowns and constraints. It is printed as it is."""

_Result = TypeVar("_Result")

_HUGE_MATRIX = 2**40
"""A number of entries that is beyond any size from which the compiled loops are used."""


class Measurement(NamedTuple):
    """One row in the table of a benchmark."""

    what: str
    measured: str


class Benchmark(NamedTuple):
    """A benchmark, with the sentences that are printed to say how it measures."""

    method: str
    measure: Callable[[bool], Iterator[Measurement]]  # Its argument says whether to use toy sizes, for a quick trial.


def uses_numba() -> bool:
    """Whether the library runs its compiled loops on large matrices: numba is installed, and not switched off."""
    return compiled(_HUGE_MATRIX) is not None


def machine() -> str:
    """The processor and the versions of the software that times depend on, in words."""
    versions = f"Python {platform.python_version()}, numpy {np.__version__}, scipy {scipy.__version__}"
    route = "with numba" if uses_numba() else "without numba"
    return f"{platform.machine()} with {os.cpu_count()} cores, {versions}, {route}"


def seconds(task: Task) -> float:
    """The time of one run of the task, by the clock on the wall."""
    start = time.perf_counter()
    task()
    return time.perf_counter() - start


def median_seconds(tasks: Sequence[Task], *, rounds: int, budget: float) -> list[float]:
    """The median time of each task, over so many rounds.

    The tasks take turns, so that a slow spell hits all alike. One that has used ``budget`` seconds in all sits out.
    """
    times_by_task: list[list[float]] = [[] for _ in tasks]
    for _ in range(rounds):
        for task, times in zip(tasks, times_by_task, strict=True):
            if sum(times) < budget:
                times.append(seconds(task))
    return [statistics.median(times) for times in times_by_task]


def given_solution(
    function: Callable[..., _Result], solution: eils.Solution, kind: str, **options: object
) -> Callable[[], _Result]:
    """A task that calls a function such as `eils.cond` on the solution.

    Each run has the factorization, but nothing that an earlier condition number left behind.
    """
    return lambda: function(forgetful(solution), kind, **options)


def paper_problem(
    m: int,
    n: int,
    s: int,
    rng: np.random.Generator | int = 0,
    *,
    p: int | None = None,
    cond_A: float = 5,
    cond_B: float = 1,
    residual: float = 1e-6,
) -> eils.Problem:
    """A problem from the paper's generator as printed, by default with p/q = 2, cond(A) ≤ 10 and cond(B) = 1.

    The generator's J-orthogonal factor has the condition 2, so that of A is within a factor 2 of ``cond_A``.
    """
    if p is None:
        p = 2 * m // 3
    planted = eils.random_problem(
        m, n, s, p=p, cond_A=cond_A, cond_B=cond_B, cond_H=2, residual=residual, as_printed=True, rng=rng
    )
    return planted.problem
