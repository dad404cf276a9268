"""The benchmarks. Each prints its method, and yields rows of what was measured, the result and the target."""

import timeit
import tracemalloc
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import lapack
from threadpoolctl import threadpool_limits

import eils
from eils._support.kinds import KINDS
from eils._support.progress import progress

from .._checking import recipes
from .._reference.enclosure import enclose
from .._reference.values import reference
from .timing import compiled, given_solution, medians, paper_problem, seconds

Rows = Iterator[tuple[str, str, str]]

_ROUNDS = 61
_SHAPES = (600, 300, 200), (2000, 500, 50), (20_000, 200, 10), (100_000, 20, 0)


def _target(value: float, relation: str, limit: float, unit: str = "") -> str:
    met = value <= limit if relation == "≤" else value >= limit
    return f"{relation} {limit:g}{unit}: {'met' if met else 'MISSED'}"


def _ratio(what: str, times: Iterable[float], relation: str, limit: float) -> tuple[str, str, str]:
    first, second = times
    return (
        what,
        f"{first / second:.3g} ({1e3 * first:.1f} ms ÷ {1e3 * second:.1f} ms)",
        _target(first / second, relation, limit),
    )


def _everything(data: tuple[Any, ...], p: int | None = None) -> list[float]:
    solution = eils.solve(eils.Problem(*data, p=p))
    return [eils.cond(solution, kind) for kind in KINDS]


def _report(data: tuple[Any, ...]) -> Any:
    return eils.report(eils.Problem(*data))


def _by_lapack(A: Any, b: Any, B: Any, d: Any) -> Callable[[], Any]:
    (m, n), s = A.shape, len(d)
    if not s:
        return partial(lapack.dgels, A, b, lwork=int(lapack.dgels_lwork(m, n, 1)[0]))
    return partial(lapack.dgglse, A, B, b, d, lwork=int(lapack.dgglse_lwork(m, n, s)[0]))


def _graded(m: int, n: int, s: int) -> Callable[[float, float], tuple[Any, ...]]:
    """Gives the data for a condition of A on null(B), and for ‖r‖ ÷ ‖Ax‖."""
    rng = np.random.default_rng(0)
    U, V = (np.linalg.qr(rng.standard_normal(shape))[0] for shape in ((m, n + 1), (n, n)))
    x, B = rng.standard_normal(n), V[n - s :].copy()

    def data(cond: float, residual: float) -> tuple[Any, ...]:
        A = U[:, :n] * np.append(np.geomspace(1, 1 / cond, n - s), np.ones(s)) @ V
        return A, A @ x + residual * np.linalg.norm(A @ x) * U[:, n], B, B @ x

    return data


def speed(small: bool) -> Rows:
    """Raw data to x and all three exact numbers, and raw data to the report, each divided by LAPACK's dgglse or dgels
    for x alone. The singular values of A on null(B) fall geometrically. A tiny residual is 1e-9 times ‖Ax‖, and a large
    one 10 times. Medians of up to 9 rounds in which the rivals take turns, after one to warm up; one BLAS thread.
    EILS_FAST=never measures the route without numba."""
    fast = compiled(2**40) is not None
    for shape in ((60, 30, 20), (1000, 5, 0)) if small else _SHAPES:
        graded = _graded(*shape)
        for cond, (size, residual) in product((10, 1e4, 1e8, 1e11), {"tiny": 1e-9, "large": 10}.items()):
            data = graded(cond, residual)
            tasks: dict[str, Any] = {
                "LAPACK": _by_lapack(*data),
                "numbers": partial(_everything, data),
                "report": partial(_report, data),
            }
            with threadpool_limits(1):
                _report(data)
                base, *times = medians(tasks, 1 if small else 9, 0.8).values()
            numbers, report = (time / base for time in times)
            targets = [_target(numbers, "≤", 6), _target(report, "≤", 12)] if fast else [_target(numbers, "≤", 20)]
            what = f"{shape}, cond {cond:.0e}, {size} residual"
            yield what, f"{numbers:.1f}, report {report:.1f} (LAPACK {1e3 * base:.0f} ms)", "; ".join(targets)
    data = _graded(20, 5, 2)(10, 1)
    rivals: dict[str, Any] = {"eils": partial(_everything, data), "lstsq": partial(linalg.lstsq, *data[:2])}
    with threadpool_limits(1):  # In runs of 20, so that neither rival is timed with the other's code in the cache.
        runs = {name: partial(timeit.timeit, task, number=20) for name, task in rivals.items()}
        times = [time / 20 for time in medians(runs, 15, 3).values()]
    yield _ratio("(20, 5, 2) ÷ scipy.linalg.lstsq", times, "≤", 40)


def large(small: bool) -> Rows:
    """Raw data to x and all three numbers at (6000, 3000, 2000), with all cores; one run each. The data are normal
    deviates, so the residual is large."""
    m, n, s = (60, 30, 20) if small else (6000, 3000, 2000)
    rng = np.random.default_rng(0)
    data = tuple(rng.standard_normal(shape) for shape in ((m, n), m, (s, n), s))
    base = seconds(_by_lapack(*data))
    yield _ratio("three numbers ÷ dgglse", (seconds(partial(_everything, data)), base), "≤", 10)
    yield _ratio("the report ÷ dgglse", (seconds(partial(_report, data)), base), "≤", 12)


def forms(small: bool) -> Rows:
    """The paper's generator at (600, 300, 200). Medians of 61 rounds in which the rivals take turns; the
    Kronecker forms run as often as fits into 3 s. One BLAS thread unless stated."""
    m, n, s = (60, 30, 20) if small else (600, 300, 200)
    problem = paper_problem(m, n, s)
    data = tuple(np.ascontiguousarray(part) for part in (problem.A, problem.b, problem.B, problem.d))
    tasks: dict[str, Any] = {
        "dgglse": _by_lapack(*data),
        "J = I": partial(_everything, data),
        "q = m/3": partial(_everything, data, problem.p),
    }
    with threadpool_limits(1):
        one = medians(tasks, _ROUNDS, 60)
    for name in list(tasks)[1:]:
        yield _ratio(f"raw data to x and three numbers, {name} ÷ dgglse", (one[name], one["dgglse"]), "≤", 3)
    turns = []
    for _ in range(7):
        with threadpool_limits(1):
            single = medians({"": tasks["q = m/3"]}, 9, 60)[""]
        turns.append((medians({"": tasks["q = m/3"]}, 9, 60)[""], single))
    yield _ratio("the same with default threads ÷ one thread", np.median(turns, 0), "≤", 1)
    of = partial(given_solution, eils.solve(problem))
    rivals = {
        "normwise, Kronecker form ÷ default": (of("normwise", "kronecker"), of("normwise", "auto"), "≥", 500),
        "exact mixed ÷ its upper bound": (of("mixed", "auto"), of("mixed", "bound"), "≤", 2),
        "mixed, Kronecker form ÷ exact for every entry": (
            of("mixed", "kronecker"),
            of("mixed", "auto", eils.cond_entries),
            "≥",
            10,
        ),
    }
    for what, (first, second, relation, limit) in rivals.items():
        with threadpool_limits(1):
            yield _ratio(what, medians({"first": first, "second": second}, _ROUNDS, 3).values(), relation, limit)


def peak_bytes(work: Callable[[], Any]) -> int:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def memory(small: bool) -> Rows:
    """The peak of all arrays by tracemalloc, as a multiple of the 8(m+s)n bytes of [A; B]. The data are normal
    deviates, and the last third of the rows has a minus sign and a tenth of the size."""
    for m, n, s in ((600, 300, 200), (10_000, 50, 5)) if small else ((6000, 3000, 2000), (1_000_000, 50, 5)):
        rng, p, size = np.random.default_rng(0), 2 * m // 3, 8 * (m + s) * n
        data = tuple(rng.standard_normal(shape) for shape in ((m, n), m, (s, n), s))
        data[0][p:] /= 10
        work = partial(_everything, data, p)
        time, peak = seconds(work), peak_bytes(work) / size  # The first run also loads numba.
        yield f"{m, n, s}: raw data to x and three numbers", f"{peak:.1f} × data, {time:.1f} s", _target(peak, "≤", 5)
        solution = eils.solve(eils.Problem(*data, p=p))
        for k in (1, 3):
            peak = peak_bytes(given_solution(solution, "normwise", "auto", columns=range(k)))
            yield (
                f"{m, n, s}: normwise for k = {k}, given the solution",
                f"{peak / size:.3f} × data",
                _target(peak / (8 * m * n), "≤", 1, " n×m array"),
            )


def reference_values(small: bool) -> Rows:
    """50 digits of x, r, λ and all five numbers and bounds for the paper's generator; one run each."""
    sizes = [(6, 4, 1), (24, 12, 8), (12, 6, 4)] if small else [(30, 20, 5), (240, 120, 80), (120, 60, 40)]
    for size, limit in zip(sizes, (1, 60), strict=False):
        time = seconds(partial(enclose, paper_problem(*size)))
        yield f"{size}: enclosures", f"{time:.2f} s", _target(time, "≤", limit, " s")
    slow, fast = (seconds(partial(route, paper_problem(*sizes[2]))) for route in (reference, enclose))
    yield (
        f"{sizes[2]}: mpmath ÷ enclosures",
        f"{slow / fast:.0f} ({slow:.1f} s ÷ {fast:.2f} s)",
        _target(slow / fast, "≥", 20),
    )
    yield (
        "(12, 6, 2): enclosures to 1,000 digits",
        f"{seconds(partial(enclose, paper_problem(12, 6, 2), 1000)):.2f} s",
        "",
    )


def estimators(small: bool) -> Rows:
    """Estimate ÷ exact number on 1,000 problems of all families with L = I: n up to 60, cond up to 1e10, every
    residual size and scaling. Each has a seed of its own. Those with a zero in x are passed over."""
    runs = [(kind, name) for kind in KINDS for name in ("lanczos" if kind == "normwise" else "hager", "sample")]
    ratios, violations, dice, count = list[list[float]](), 0, recipes.Dice(0), 20 if small else 1000
    with progress(None, "problems", count) as bar, warnings.catch_warnings():
        warnings.simplefilter("error", eils.ZeroEntryWarning)
        while len(ratios) < count:
            free, s, spare, q = (dice.integer(1, most) for most in (45, 15, 30, 20))
            scaling = dice.pick(("none", "none", "columns", "constraints", "stiff"))
            details = {"log_cond": dice.integer(0, 10), "residual": dice.pick(recipes.RESIDUALS), "scaling": scaling}
            try:
                solution = eils.solve(
                    recipes.Recipe(dice.pick(recipes.FAMILIES), free, s, spare, q, len(ratios), **details).build()
                )
                found = [eils.estimate(solution, kind, estimator=name, seed=len(ratios)) for kind, name in runs]
            except eils.ZeroEntryWarning:
                continue
            exact = [eils.cond(solution, kind) for kind, _ in runs]
            ratios.append([estimate.value / value for estimate, value in zip(found, exact, strict=True)])
            violations += not exact[0] <= (found[0].upper or 0)
            bar.update()
    for (kind, name), column in zip(runs, np.transpose(ratios), strict=True):
        factor = 10 if name == "sample" else 3
        within = 100 * float(np.mean((1 / factor <= column) & (column <= factor)))
        spread = f"{column.min():.2f} to {column.max():.2f}, median {np.median(column):.2f}"
        yield (f"{kind} by {name}", f"{spread}; {within:.1f}% within a factor {factor}", _target(within, "≥", 99, "%"))
    yield "normwise above the probabilistic upper bound", f"{violations} of {count:,}", ""


def banded_problem(n: int) -> eils.Problem:
    """Smoothing n noisy values by second differences, with 100 of them fixed and 50 rows with a minus sign."""
    rng = np.random.default_rng(0)
    identity, differences = (
        sparse.eye_array(n, format="csr"),
        sparse.diags_array([10.0, -20.0, 10.0], offsets=[0, 1, 2], shape=(n - 2, n)),
    )
    A, signal = (sparse.vstack([identity, differences, identity[1 :: n // 50] / 2]), 2 + np.sin(np.arange(n) / 500))
    b = np.concatenate([signal + rng.normal(0, 0.1, n), np.zeros(n - 2), signal[1 :: n // 50] / 2])
    return eils.Problem(A, b, identity[:: n // 100], signal[:: n // 100], p=2 * n - 2)


def sparse_problem(small: bool) -> Rows:
    """A banded EILS problem with n = 100,000, m = 200,048 and s = 100, with zeros kept; one run each."""
    problem = banded_problem(1000 if small else 100_000)
    yield "solve", f"{seconds(partial(eils.solve, problem)):.1f} s", ""
    solution = eils.solve(problem)
    for kind in KINDS:
        work = given_solution(solution, kind, "estimate", zeros="keep")
        yield (
            f"{kind} estimate",
            f"{work():.4g} in {seconds(work):.1f} s, with {peak_bytes(work) / 2**20:.0f} MiB of arrays",
            "",
        )


BENCHMARKS = {
    "speed": speed,
    "forms": forms,
    "large": large,
    "memory": memory,
    "reference": reference_values,
    "estimators": estimators,
    "sparse": sparse_problem,
}
