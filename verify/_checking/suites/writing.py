"""`write_suite`: computing the cases of a suite in parallel, without ever losing a finished one.

A *suite* is a file of least squares problems with their certified values. Its problems are the caller's own, or it is
*seeded*: they are drawn from a seed. Each case is computed from a *request*, which is a `Question` for a problem of
the caller's and a `SeededRequest` for a drawn one. Finished cases wait in a `ResumeFolder` until all are there.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import TypeVar, cast

from eils import Problem, Weights
from eils._files.saving import checked_target
from eils._support.arrays import MatrixLike
from eils._support.errors import InputError, LimitError
from eils._support.inputs import integer
from eils._support.storage import PathLike

from ..._reference.problem import ExactProblem
from ..._reference.question import ColumnSelection, checked_digits, read_question
from ..parallel import results_as_finished
from ..sampling import checked_size
from . import entries, storage
from .plan import SeededRequest
from .resuming import ResumeFolder
from .schema import StoredCase

_Request = TypeVar("_Request")

_MOST_SUITE_DIGITS = 5 * 10**6  # Cases times digits, of a seeded suite.


def write_suite(
    path: PathLike,
    problems: Problem | ExactProblem | Sequence[Problem | ExactProblem] | None = None,
    *,
    seed: int = 0,
    cases: int = 210,
    max_size: int | None = None,
    digits: int = 50,
    L: MatrixLike | None = None,
    columns: ColumnSelection | None = None,
    weights: Weights | None = None,
    zeros: str = "perturb",
    data_norm: str = "weighted",
    executor: Executor | None = None,
    progress: bool = False,
    overwrite: bool = False,
) -> None:
    """Write certified reference data to a .json, .mat or .npz file. The same arguments give the same bytes.

    Finished cases are kept in the folder ``path`` + ".partial" until the end, so an interrupted call resumes.

    Parameters
    ----------
    problems : one or several problems, optional
        They get the options from ``L`` to ``data_norm``, which are those of `reference`. Without them, the file
        holds ``cases`` problems of every kind (at most 9,999), drawn with ``seed``.
    max_size : int, optional
        The most unknowns of a drawn problem, with up to five times as many rows. By default they are tiny.
    executor : concurrent.futures.Executor, optional
        Runs the cases; by default they run here. Threads take turns at ball arithmetic, so use processes.
    progress : bool
        Show a bar on standard error.

    Raises
    ------
    FileError
        If the file exists and ``overwrite`` is not set. And what `enclose` raises.

    Examples
    --------
    >>> write_suite("three.json", seed=7, cases=3, digits=20)
    >>> [record.problem.family for record in storage.load_suite("three.json")]
    ['LS', 'WLS', 'ILS']
    """
    target = checked_target(path, overwrite)
    digits = checked_digits(digits)
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor is {executor!r}. Pass a concurrent.futures executor, or None.")

    if problems is None:
        has_options = any(option is not None for option in (L, columns, weights))
        if has_options or (zeros, data_norm) != ("perturb", "weighted"):
            raise InputError("A seeded suite chooses its own L, weights and rules. Give them only with a problem.")
        seed = integer("seed", seed, low=0, high=storage.LARGEST_SEED)
        requests = _seeded_requests(seed, cases, digits, max_size)
        # The folder finds a finished case again by its key, which says all that was asked for.
        folder = ResumeFolder(target, [_resume_key(request) for request in requests])
        stored_cases = _computed_cases(entries.case_of_request, requests, folder, executor, progress)
        suite = storage.REFERENCE.suite_of(stored_cases, digits, seed)
    else:
        if max_size is not None:
            raise InputError("max_size describes a seeded suite, but problems were given. Leave out one of them.")
        problems = _problem_list(problems)
        questions = [read_question(problem, digits, L, columns, weights, zeros, data_norm) for problem in problems]
        folder = ResumeFolder(target, [(entries.inputs_of(case_question), digits) for case_question in questions])
        stored_cases = _computed_cases(entries.case_of_question, questions, folder, executor, progress)
        suite = storage.REFERENCE.suite_of(stored_cases, digits, seed=None)

    storage.REFERENCE.save(suite, target, overwrite)
    folder.clear()


def _problem_list(problems: Problem | ExactProblem | Sequence[Problem | ExactProblem]) -> list[Problem | ExactProblem]:
    """The caller's one or several problems as a list. Too many, or none, are refused."""
    if not isinstance(problems, list | tuple):
        return [cast(Problem | ExactProblem, problems)]  # `read_question` refuses anything else.
    integer("The number of problems", len(problems), low=1, high=storage.MOST_CASES)
    return list(problems)


def _seeded_requests(seed: int, cases: int, digits: int, max_size: int | None) -> list[SeededRequest]:
    """The request for each case of a seeded suite. The number of cases and the largest size are checked here."""
    cases = integer("cases", cases, low=1, high=storage.MOST_CASES)
    if cases * digits > _MOST_SUITE_DIGITS:
        raise LimitError(f"cases·digits is past the limit of {_MOST_SUITE_DIGITS:,}. Write several suites.")
    if max_size is not None:
        max_size = checked_size(max_size)
    return [SeededRequest(seed, position, digits, max_size) for position in range(cases)]


def _resume_key(request: SeededRequest) -> list[int]:
    """The key under which a seeded case is kept in a resume folder. It is part of that folder's format."""
    key = [request.seed, request.position, request.digits]
    if request.max_size is not None:
        key.append(request.max_size)
    return key


def _computed_cases(
    compute: Callable[[_Request], StoredCase],
    requests: Sequence[_Request],
    folder: ResumeFolder,
    executor: Executor | None,
    show_progress: bool,
) -> list[StoredCase]:
    """The case for each request, in order. Those that the folder lacks are computed, and stored as they finish."""
    cases = folder.finished_cases()
    missing_positions = [position for position in range(len(requests)) if position not in cases]
    missing_requests = [requests[position] for position in missing_positions]
    label = f"cases ({len(cases)} resumed)" if cases else "cases"
    for index, case in results_as_finished(compute, missing_requests, executor, label, show_progress):
        position = missing_positions[index]
        folder.store(position, case)
        cases[position] = case
    return [cases[position] for position in range(len(requests))]
