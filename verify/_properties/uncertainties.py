"""Uncertainties in every form that `eils.Uncertainty` accepts, in sizes that follow those of the data."""

import zlib

import numpy as np
from numpy.random import Generator
from scipy import sparse

from eils import Problem, Uncertainty
from eils._support.arguments import Passed
from eils._support.arrays import Array

from .forms import pick, with_rows_at


def generator_for(problem: Problem) -> Generator:
    """Random numbers that depend on the problem alone, so that a failing case repeats."""
    return np.random.default_rng(zlib.crc32(problem.b.tobytes() + problem.A.tobytes()))


def _of_either_length(sizes: Array, dropped: tuple[int, ...], rng: Generator) -> Array:
    """Sizes for the rows that are left, or for all that were passed."""
    return pick(rng, sizes, with_rows_at(dropped, sizes, 1000.0))


def _of_column(values: Array, dropped: tuple[int, ...], rng: Generator) -> Passed:
    largest = float(np.abs(values).max(initial=0))
    by_entry = _of_either_length(1e-4 * np.abs(values) * rng.random(len(values)), dropped, rng)
    return pick(rng, 0, "0.01%", "printed", "printed", 1e-5 * largest, by_entry, by_entry)


def _of_matrix(values: Array, dropped: tuple[int, ...], names: tuple[str, ...] | None, rng: Generator) -> Passed:
    sizes = 1e-5 * np.abs(values)
    n = values.shape[1]
    by_column = {
        pick(rng, j, j - n, names[j] if names else j): _of_column(values[:, j], dropped, rng)
        for j in rng.permutation(n)[: rng.integers(n // 2, n + 1)].tolist()
    }
    smallest_column = float(sizes.max(0, initial=0).min())
    whole = pick(rng, 0, "0.001%", "printed", smallest_column)
    by_rows = [sizes.max(1)[:, None], sizes * (rng.random(values.shape) < 0.5)]
    array = _of_either_length(pick(rng, *by_rows), dropped, rng)
    broadcast = pick(rng, sizes.max(0, initial=0), sizes.max(0, initial=0)[None], [smallest_column])
    return pick(rng, whole, whole, array, array, sparse.csr_array(array), broadcast, by_column, by_column, by_column)


def some_uncertainty(problem: Problem) -> Uncertainty:
    """An uncertainty for a dense problem."""
    rng = generator_for(problem)
    rows = problem.dropped_rows
    constraints = problem.dropped_constraints
    of_b = [_of_column(problem.b, rows, rng) for _ in range(2)]
    if not problem.q and problem.m + problem.s > problem.n:
        of_b.append("residual")
    if problem.family.endswith("WLS"):
        of_b.append("covariance")
    return Uncertainty(
        A=_of_matrix(problem.A, rows, problem.names, rng),
        b=pick(rng, *of_b),
        B=_of_matrix(problem.B, constraints, problem.names, rng),
        d=_of_column(problem.d, constraints, rng),
    )
