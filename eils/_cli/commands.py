"""What ``eils solve``, ``eils cond`` and ``eils random`` do."""

from argparse import Namespace
from typing import Any

from scipy import linalg, sparse

from .._files.from_flags import options_of, problem_of
from .._files.saving import checked_target, save_problem
from .._problem.generate import random_problem
from .._problem.problem import Problem, entry_names, origin_of
from .._report import layout
from .._report.report import report
from .._solver.solution import solve
from .._support import tables
from .._support.errors import InputError
from .._support.figures import check_picture
from .._support.running import print_json, tell
from .uncertainty import columns_of_sizes, uncertainty_of

_DENSE_UP_TO = 2**22
_WORTH_TELLING = 10**6


def _problem(A: Any, b: Any, **rest: Any) -> Problem:
    """A small sparse matrix becomes dense, where definiteness is always checked in full."""
    small = sparse.issparse(A) and A.shape[0] * A.shape[-1] <= _DENSE_UP_TO
    problem = Problem(A.toarray() if small else A, b, **rest)
    if problem.m * problem.n > _WORTH_TELLING:
        tell(f"Working on: {layout.headline(problem)}")
    return problem


def _print_result(problem: Problem, format: str, result: Any) -> None:
    """With the account of what was read. It goes to standard error where the format has no place for it."""
    account = origin_of(problem).account
    if format == "json":
        return print_json(result | {"read": account.as_dict()})
    print(result)
    if format == "text":
        print("", *map(tables.printable, account.lines()), sep="\n")
    else:
        for line in account.lines():
            tell(line)


def run_solve(arguments: Namespace) -> None:
    solution = solve(problem_of(arguments, _problem), refine=not arguments.no_refine)
    problem = solution.problem
    rows = [[name, repr(value)] for name, value in zip(entry_names(problem), solution.x.tolist(), strict=True)]
    if arguments.format == "json":
        vectors = {name: list(map(tables.finite, getattr(solution, name))) for name in ("x", "residual", "multipliers")}
        result: Any = {**layout.sizes(problem), "names": problem.names, **vectors, "converged": solution.converged}
    elif arguments.format == "csv":
        result = tables.as_csv([["name", "value"], *rows])
    else:
        length = linalg.norm(solution.residual, check_finite=False)
        table = tables.as_text([["entry", "value"], *rows])
        result = f"{layout.headline(problem)}\n\n{table}\n\nThe residual has the 2-norm {length:.6g}."
    _print_result(problem, arguments.format, result)


def run_cond(arguments: Namespace) -> None:
    if arguments.plot:
        check_picture(arguments.plot, arguments.force)
        if arguments.method == "estimate":
            raise InputError("--plot needs a number for each entry, and estimates give none. Leave one of them out.")
    problem = problem_of(arguments, _problem, aside=columns_of_sizes(arguments))
    uncertainty, options = uncertainty_of(arguments, problem), options_of(arguments, problem)
    data_error = arguments.data_error if uncertainty is None else None
    result = report(problem, data_error, uncertainty=uncertainty, method=arguments.method, **options)
    format = arguments.format
    _print_result(problem, format, result.to_dict() if format == "json" else result.render(format))
    if arguments.plot:
        result.plot(arguments.plot, overwrite=arguments.force)
        tell(f"Wrote {arguments.plot}.")


def run_random(arguments: Namespace) -> None:
    checked_target(arguments.path, arguments.force)
    n = min(5, arguments.m or 5) if arguments.n is None else arguments.n
    m = arguments.m or 4 * n
    s = max(n // 2, n - m) if arguments.s is None else arguments.s
    p = max(m - m // 4, n - s) if arguments.p is None else arguments.p
    details = {name: getattr(arguments, name) for name in ("cond_A", "cond_B", "cond_H", "residual", "as_printed")}
    problem = random_problem(m, n, s, p=p, rng=arguments.seed, **details).problem
    save_problem(problem, arguments.path, arguments.force)
    tell(f"Wrote {arguments.path}. {layout.headline(problem)}")
