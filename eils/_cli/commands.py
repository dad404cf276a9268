"""What ``eils solve``, ``eils cond`` and ``eils random`` do. Each function ``run_...`` takes the parsed command line.

Results go to standard output, and remarks to standard error. With a result comes the *account*, which says what was
read from the files and what was left out.
"""

from argparse import Namespace
from collections.abc import Mapping
from typing import Any

from scipy import linalg

from .._assess.assessment import assess
from .._files.from_flags import options_of, problem_of, solution_of
from .._files.saving import checked_target, save_problem
from .._problem.generate import random_problem
from .._problem.problem import Problem, entry_names, origin_of
from .._report.describing import headline
from .._report.records import problem_sizes
from .._report.report import report, with_assessment
from .._solver.solution import Solution, solve
from .._support import tables
from .._support.arrays import MatrixLike, is_sparse
from .._support.errors import InputError
from .._support.figures import check_picture
from .._support.running import print_json, tell
from .._support.spelling import printable
from .uncertainty import columns_of_sizes, uncertainty_of

_MOST_ENTRIES_MADE_DENSE = 2**22
"""A sparse A with up to so many entries, zeros included, takes at most 32 MiB as a dense array."""

_MOST_ENTRIES_UNANNOUNCED = 10**6
"""With a larger A the user may have to wait, and is told first what the problem is."""

_DEFAULT_UNKNOWNS = 5
_DEFAULT_ROWS_PER_UNKNOWN = 4


def run_solve(arguments: Namespace) -> None:
    """Read the problem, solve it, and print the solution in the chosen format."""
    problem = problem_of(arguments, _build_problem)
    solution = solve(problem, refine=not arguments.no_refine)
    if arguments.format == "json":
        _print_json_with_account(_solution_as_dict(solution), problem)
        return
    rows = [[name, repr(value)] for name, value in zip(entry_names(problem), solution.x.tolist(), strict=True)]
    if arguments.format == "csv":
        text = tables.as_csv([["name", "value"], *rows])
    else:
        table = tables.as_text([["entry", "value"], *rows])
        residual_norm = linalg.norm(solution.residual, check_finite=False)
        text = f"{headline(problem)}\n\n{table}\n\nThe residual has the 2-norm {residual_norm:.6g}."
    _print_with_account(text, arguments.format, problem)


def run_cond(arguments: Namespace) -> None:
    """Read the problem, print its report in the chosen format, and draw it if a plot was asked for."""
    if arguments.plot:
        check_picture(arguments.plot, overwrite=arguments.force)  # A bad name is refused before any work is done.
        if arguments.method == "estimate":
            raise InputError("--plot needs a number for each entry, and estimates give none. Leave one of them out.")
    # The columns that --error names with @ hold sizes of errors. They are read too, but are no part of A.
    problem = problem_of(arguments, _build_problem, aside=columns_of_sizes(arguments))
    uncertainty = uncertainty_of(arguments, problem)
    options = options_of(arguments, problem)
    data_error = arguments.data_error if uncertainty is None else None  # An uncertainty includes --data-error.
    subject: Problem | Solution = problem
    assessment = None
    if arguments.solution:
        x = solution_of(arguments, problem)
        subject = solve(problem)  # The report and the assessment share the factorization.
        assessment = assess(subject, x)
    result = report(subject, data_error, uncertainty=uncertainty, method=arguments.method, **options)
    if assessment is not None:
        result = with_assessment(result, assessment)
        if arguments.format == "csv":  # Its rows are the entries of x, which leaves no place for this.
            tell(str(assessment))

    if arguments.format == "json":
        _print_json_with_account(result.to_dict(), problem)
    else:
        text = result.render(arguments.format)
        if arguments.format == "html":
            text = tables.html_page(f"eils: {headline(problem)}", text)
        _print_with_account(text, arguments.format, problem)
    if arguments.plot:
        result.plot(arguments.plot, overwrite=arguments.force)
        tell(f"Wrote {arguments.plot}.")


def run_random(arguments: Namespace) -> None:
    """Write a random problem with m rows, p of them with a plus sign, n unknowns and s constraints.

    The sizes are settled in the order n, m, s, p. The defaults of s and p allow for the sizes before them, so that
    n − s ≤ p ≤ m, as a unique minimum demands. The other flags go unchanged to `random_problem`, which explains them.
    """
    checked_target(arguments.path, overwrite=arguments.force)  # A bad name is refused before any work is done.
    n = arguments.n
    if n is None:
        n = _DEFAULT_UNKNOWNS if arguments.m is None else min(_DEFAULT_UNKNOWNS, arguments.m)
    m = _DEFAULT_ROWS_PER_UNKNOWN * n if arguments.m is None else arguments.m
    s = max(n // 2, n - m) if arguments.s is None else arguments.s
    p = max(m - m // 4, n - s) if arguments.p is None else arguments.p
    planted = random_problem(
        m,
        n,
        s,
        p=p,
        cond_A=arguments.cond_A,
        cond_B=arguments.cond_B,
        cond_H=arguments.cond_H,
        residual=arguments.residual,
        as_printed=arguments.as_printed,
        rng=arguments.seed,
    )
    save_problem(planted.problem, arguments.path, overwrite=arguments.force)
    tell(f"Wrote {arguments.path}. {headline(planted.problem)}")


def _build_problem(A: MatrixLike, b: MatrixLike, **other_arguments: Any) -> Problem:
    """The `Problem` with these arguments, which were read from files. A large one is announced.

    A small sparse A becomes dense. The solver checks in full that a dense problem has a unique minimum, but can only
    sample that for a sparse one with many minus signs in J.
    """
    if is_sparse(A) and A.shape[0] * A.shape[-1] <= _MOST_ENTRIES_MADE_DENSE:
        A = A.toarray()
    problem = Problem(A, b, **other_arguments)
    if problem.m * problem.n > _MOST_ENTRIES_UNANNOUNCED:
        tell(f"Working on: {headline(problem)}")
    return problem


def _solution_as_dict(solution: Solution) -> dict[str, object]:
    """What ``eils solve --json`` prints about the solution."""
    return {
        **problem_sizes(solution.problem),
        "names": solution.problem.names,
        "x": [tables.finite_or_none(entry) for entry in solution.x],
        "residual": [tables.finite_or_none(entry) for entry in solution.residual],
        "multipliers": [tables.finite_or_none(entry) for entry in solution.multipliers],
        "converged": solution.converged,
    }


def _print_json_with_account(content: Mapping[str, object], problem: Problem) -> None:
    """Print a result as JSON, with the problem's account under the key "read"."""
    record = {**content, "read": origin_of(problem).account.as_dict()}
    if "fit" in record:  # This key is younger than "read", and new keys go at the end.
        record["fit"] = record.pop("fit")
    print_json(record)


def _print_with_account(text: str, output_format: str, problem: Problem) -> None:
    """Print a result, and the problem's account: below plain text, and for other formats on standard error."""
    print(text)
    account_lines = origin_of(problem).account.lines()
    if output_format == "text":
        print()
        for line in account_lines:
            print(printable(line))
    else:
        for line in account_lines:
            tell(line)
