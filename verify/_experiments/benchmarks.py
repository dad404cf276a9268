"""The list of all benchmarks, and those of memory, reference values, the estimators and sparse data.

A *benchmark* yields measurements, which are rows of text. It takes ``small``, which asks for toy sizes. Its method is
printed with its figures, and has to agree with the code. *Raw data* are the arrays A, b, B and d, and the *three
numbers* the normwise, the mixed and the componentwise condition number.
"""

import tracemalloc
import warnings
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

import eils
from eils._support.arrays import Array
from eils._support.kinds import KINDS
from eils._support.progress import progress

from .._checking import recipes
from .._reference.enclosure import enclose
from .._reference.values import reference
from .speed import FORMS, LARGE, SPEED, normal_data, propagation, three_numbers, whole_report
from .timing import Benchmark, Measurement, Task, given_solution, paper_problem, seconds

_BYTES_OF_A_DOUBLE = 8
_MEBIBYTE = 2**20


def peak_bytes(task: Task) -> int:
    """The most memory that a run of the task holds at once, in Python objects and numpy arrays."""
    tracemalloc.start()
    try:
        task()
        _, peak = tracemalloc.get_traced_memory()
        return peak
    finally:
        tracemalloc.stop()


def _memory_at(m: int, n: int, s: int) -> Iterator[Measurement]:
    """The peaks of memory at one size: from raw data, and for the normwise number of k entries given the solution."""
    data = normal_data(m, n, s)
    p = 2 * m // 3  # The first p rows have a plus sign.
    data.A[p:] /= 10  # Light rows with a minus sign leave the minimum unique.
    data_bytes = _BYTES_OF_A_DOUBLE * (m + s) * n

    task = partial(three_numbers, data, p)
    time = seconds(task)  # This first run also loads numba, which so stays out of the peak.
    peak = peak_bytes(task)
    yield Measurement(f"{m, n, s}: raw data to x and three numbers", f"{peak / data_bytes:.1f} × data, {time:.1f} s")

    solution = eils.solve(eils.Problem(*data, p=p))
    for k in (1, 3):
        peak = peak_bytes(given_solution(eils.cond, solution, "normwise", method="auto", columns=range(k)))
        yield Measurement(f"{m, n, s}: normwise for k = {k}, given the solution", f"{peak / data_bytes:.3f} × data")


def _memory_for_entries(m: int, n: int, s: int) -> Iterator[Measurement]:
    """The peaks of memory from raw data without minus signs to the report, and to `propagate`."""
    data = normal_data(m, n, s)
    data_bytes = _BYTES_OF_A_DOUBLE * (m + s) * n
    for name, function in (("the report", whole_report), ("propagate", propagation)):
        peak = peak_bytes(partial(function, data))
        yield Measurement(f"{m, n, s}: raw data to {name}", f"{peak / data_bytes:.1f} × data")


def _memory(small: bool) -> Iterator[Measurement]:
    """The peaks of memory on a problem with many unknowns, and on some with very many rows."""
    if small:
        yield from _memory_at(600, 300, 200)
        yield from _memory_at(10_000, 50, 5)
        yield from _memory_for_entries(10_000, 20, 2)
    else:
        yield from _memory_at(6000, 3000, 2000)
        yield from _memory_at(1_000_000, 50, 5)
        yield from _memory_for_entries(2_000_000, 20, 2)


MEMORY = Benchmark(
    "The peak of all arrays by tracemalloc, as a multiple of the 8(m+s)n bytes of [A; B]. The data are normal "
    "deviates. For the numbers, the last third of the rows has a minus sign and a tenth of the size.",
    _memory,
)


def _reference_values(small: bool) -> Iterator[Measurement]:
    """The times of enclosures: at two sizes, against the reference in mpmath, and with very many digits."""
    all_dimensions = [(6, 4, 1), (24, 12, 8)] if small else [(30, 20, 5), (240, 120, 80)]
    for dimensions in all_dimensions:
        time = seconds(partial(enclose, paper_problem(*dimensions)))
        yield Measurement(f"{dimensions}: enclosures", f"{time:.2f} s")

    dimensions = (12, 6, 4) if small else (120, 60, 40)
    mpmath_time = seconds(partial(reference, paper_problem(*dimensions)))
    enclosure_time = seconds(partial(enclose, paper_problem(*dimensions)))
    yield Measurement(
        f"{dimensions}: mpmath ÷ enclosures",
        f"{mpmath_time / enclosure_time:.0f} ({mpmath_time:.1f} s ÷ {enclosure_time:.2f} s)",
    )

    dimensions = (12, 6, 2)
    digits = 1000
    time = seconds(partial(enclose, paper_problem(*dimensions), digits))
    yield Measurement(f"{dimensions}: enclosures to {digits:,} digits", f"{time:.2f} s")


REFERENCE_VALUES = Benchmark(
    "50 digits of x, r, λ and all five numbers and bounds for the paper's generator; one run each.", _reference_values
)


class _EstimatorUse(NamedTuple):
    """One estimator for one kind of condition number."""

    kind: str
    estimator: str
    factor: int  # The benchmark counts how often the estimate is within this factor of the exact number.


_NORMWISE_LANCZOS = _EstimatorUse("normwise", "lanczos", factor=3)
_ESTIMATOR_USES = (
    _NORMWISE_LANCZOS,
    _EstimatorUse("normwise", "sample", factor=10),
    _EstimatorUse("mixed", "hager", factor=3),
    _EstimatorUse("mixed", "sample", factor=10),
    _EstimatorUse("componentwise", "hager", factor=3),
    _EstimatorUse("componentwise", "sample", factor=10),
)


class _EstimatedProblem(NamedTuple):
    """How the estimators did on one problem."""

    ratios: dict[_EstimatorUse, float]  # Each estimate over the exact number.
    upper_bound_holds: bool  # Whether the normwise number is within the probabilistic upper bound of Lanczos.


def _random_recipe(dice: recipes.Dice, seed: int) -> recipes.Recipe:
    """The recipe of a problem of any family with up to 60 unknowns. Two in five are not scaled."""
    free = dice.integer(1, 45)  # The unknowns less the constraints.
    s = dice.integer(1, 15)  # The constraints, if the family has any.
    spare = dice.integer(1, 30)  # The rows with a plus sign beyond the `free` that are needed.
    q = dice.integer(1, 20)  # The rows with a minus sign, if the family has any.
    scaling = dice.pick(("none", "none", "columns", "constraints", "stiff"))
    log_cond = dice.integer(0, 10)
    residual = dice.pick(recipes.RESIDUALS)
    family = dice.pick(recipes.FAMILIES)
    return recipes.Recipe(family, free, s, spare, q, seed, log_cond=log_cond, residual=residual, scaling=scaling)


def _estimated_problem(recipe: recipes.Recipe, seed: int) -> _EstimatedProblem | None:
    """The estimates on the recipe's problem against its exact numbers, or None if x has a zero entry."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", eils.ZeroEntryWarning)
        try:
            solution = eils.solve(recipe.build())
            estimates = {
                use: eils.estimate(solution, use.kind, estimator=use.estimator, seed=seed) for use in _ESTIMATOR_USES
            }
        except eils.ZeroEntryWarning:
            return None
        exact = {kind: eils.cond(solution, kind) for kind in KINDS}
    ratios = {use: estimate.value / exact[use.kind] for use, estimate in estimates.items()}
    upper_bound = estimates[_NORMWISE_LANCZOS].upper
    return _EstimatedProblem(ratios, upper_bound is not None and exact["normwise"] <= upper_bound)


def _spread_of_ratios(use: _EstimatorUse, ratios: Array) -> Measurement:
    """The range and the median of one estimator's ratios to the exact number, and the share within its factor."""
    is_within = (1 / use.factor <= ratios) & (ratios <= use.factor)
    percentage = 100 * float(np.mean(is_within))
    spread = f"{ratios.min():.2f} to {ratios.max():.2f}, median {np.median(ratios):.2f}"
    return Measurement(f"{use.kind} by {use.estimator}", f"{spread}; {percentage:.1f}% within a factor {use.factor}")


def _estimators(small: bool) -> Iterator[Measurement]:
    """How far each estimator is from the exact number on random problems, and how often the upper bound fails.

    A *use* is one estimator applied to one kind of condition number. Its *ratio* is the estimate over the exact number.
    """
    count = 20 if small else 1000
    dice = recipes.Dice(0)
    problems: list[_EstimatedProblem] = []
    with progress(None, "problems", count) as bar:
        while len(problems) < count:
            seed = len(problems)
            problem = _estimated_problem(_random_recipe(dice, seed), seed)
            if problem is not None:  # It is None if x has a zero entry, and then another is drawn.
                problems.append(problem)
                bar.update()
    for use in _ESTIMATOR_USES:
        yield _spread_of_ratios(use, np.array([problem.ratios[use] for problem in problems]))
    violations = sum(not problem.upper_bound_holds for problem in problems)
    yield Measurement("normwise above the probabilistic upper bound", f"{violations} of {count:,}")


ESTIMATORS = Benchmark(
    "Estimate ÷ exact number on 1,000 problems of all families with L = I: n up to 60, cond up to 1e10, every "
    "residual size and scaling. Each has a seed of its own. Those with a zero in x are passed over.",
    _estimators,
)


def banded_problem(n: int) -> eils.Problem:
    """The sparse problem of smoothing n noisy values by second differences.

    100 of the values are fixed by constraints, and 50 have a further row with a minus sign.
    """
    rng = np.random.default_rng(0)
    signal = 2 + np.sin(np.arange(n) / 500)
    noisy_signal = signal + rng.normal(0, 0.1, n)
    identity = sparse.eye_array(n, format="csr")
    second_differences = sparse.diags_array([10.0, -20.0, 10.0], offsets=[0, 1, 2], shape=(n - 2, n))
    fixed = slice(0, n, n // 100)
    negative = slice(1, n, n // 50)
    # The first 2n − 2 rows have a plus sign. They hold x near the noisy values, and its second differences near zero.
    A = sparse.vstack([identity, second_differences, identity[negative] / 2])
    b = np.concatenate([noisy_signal, np.zeros(n - 2), signal[negative] / 2])
    return eils.Problem(A, b, identity[fixed], signal[fixed], p=2 * n - 2)


def _sparse(small: bool) -> Iterator[Measurement]:
    """The time to solve a banded problem, and the value, time and memory of an estimate of each number."""
    problem = banded_problem(1000 if small else 100_000)
    yield Measurement("solve", f"{seconds(partial(eils.solve, problem)):.1f} s")
    solution = eils.solve(problem)
    for kind in KINDS:
        # With zeros="keep", no zero of the data may move, so the changes are as sparse as the data.
        task = given_solution(eils.cond, solution, kind, method="estimate", zeros="keep")
        estimate = task()
        time = seconds(task)
        mebibytes = peak_bytes(task) / _MEBIBYTE
        yield Measurement(f"{kind} estimate", f"{estimate:.4g} in {time:.1f} s, with {mebibytes:.0f} MiB of arrays")


SPARSE = Benchmark(
    "A banded EILS problem with n = 100,000, m = 200,048 and s = 100, with zeros kept; one run each.", _sparse
)

BENCHMARKS = {
    "speed": SPEED,
    "forms": FORMS,
    "large": LARGE,
    "memory": MEMORY,
    "reference": REFERENCE_VALUES,
    "estimators": ESTIMATORS,
    "sparse": SPARSE,
}
"""All benchmarks, by the names that ``eils-verify benchmark`` takes."""
