"""Timing that is fair on a noisy machine."""

import os
import platform
import statistics
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy

import eils
from eils._linalg.fast import compiled
from eils._solver.solution import forgetful


def machine() -> str:
    versions = f"Python {platform.python_version()}, numpy {np.__version__}, scipy {scipy.__version__}"
    versions += ", with numba" if compiled(2**40) else ", without numba"
    return f"{platform.machine()} with {os.cpu_count()} cores, {versions}"


def seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def medians(tasks: Mapping[str, Callable[[], Any]], rounds: int, budget: float) -> dict[str, float]:
    """The tasks take turns, so that a slow spell hits all alike. One that has used the budget sits out."""
    times: dict[str, list[float]] = {name: [] for name in tasks}
    for _ in range(rounds):
        for name, work in tasks.items():
            if sum(times[name]) < budget:
                times[name].append(seconds(work))
    return {name: statistics.median(values) for name, values in times.items()}


def given_solution(
    solution: eils.Solution, kind: str, method: str, function: Callable[..., Any] = eils.cond, **options: Any
) -> Callable[[], Any]:
    """A task that has the factorization, but nothing that an earlier condition number left behind."""
    return lambda: function(forgetful(solution), kind, method=method, **options)


def paper_problem(m: int, n: int, s: int, rng: Any = 0, **options: Any) -> eils.Problem:
    """The generator as printed, by default with p/q = 2, cond(A) ≤ 10 and cond(B) = 1."""
    options = {"p": 2 * m // 3, "cond_A": 5, "cond_H": 2, "residual": 1e-6} | options
    return eils.random_problem(m, n, s, as_printed=True, rng=rng, **options).problem
