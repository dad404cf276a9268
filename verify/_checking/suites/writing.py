"""`write_suite`: computing cases in parallel, without ever losing a finished one."""

import json
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import suppress
from pathlib import Path
from typing import Any

from eils import Problem, Weights
from eils._files.saving import checked_target
from eils._support import storage as files
from eils._support.errors import FileError, InputError, LimitError
from eils._support.inputs import integer
from eils._support.storage import PathLike

from ..._reference.problem import ExactProblem
from ..._reference.question import checked_digits, question
from ..parallel import finished
from ..sampling import checked_size
from . import entries, storage

_MOST_CASES = 9999
_MOST_SUITE_DIGITS = 5 * 10**6
_FORMAT, _VERSION = "eils-reference-case", 1


class _Checkpoints:
    """A file for each finished case, named after what was asked, so that different requests never mix."""

    def __init__(self, target: Path, requests: list[Any]) -> None:
        self._folder = target.with_name(target.name + ".partial")
        self._paths = [self._folder / f"{storage.digest(request)[:32]}.json" for request in requests]

    def load(self, index: int) -> dict[str, Any] | None:
        with suppress(FileError):  # A case that is missing or damaged is computed again.
            content = files.read_versioned(self._paths[index], _FORMAT, _VERSION)
            if content.get("sha256") == storage.digest(content.get("case")):
                return content["case"]
        return None

    def store(self, index: int, case: dict[str, Any]) -> None:
        with suppress(OSError):  # Writing then says what is wrong.
            self._folder.mkdir(exist_ok=True)
        content = {"format": _FORMAT, "version": _VERSION, "sha256": storage.digest(case), "case": case}
        files.write_text(self._paths[index], json.dumps(content), True)

    def clear(self) -> None:
        with suppress(OSError):
            for path in self._paths:
                path.unlink(missing_ok=True)
            self._folder.rmdir()


def write_suite(
    path: PathLike,
    problems: Problem | ExactProblem | Sequence[Problem | ExactProblem] | None = None,
    *,
    seed: int = 0,
    cases: int = 210,
    max_size: int | None = None,
    digits: int = 50,
    L: Any = None,
    columns: Any = None,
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
    target, digits = checked_target(path, overwrite), checked_digits(digits)
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor is {executor!r}. Pass a concurrent.futures executor, or None.")
    jobs: list[Any]
    requests: list[Any]
    if problems is None:
        if not (L is columns is weights is None and (zeros, data_norm) == ("perturb", "weighted")):
            raise InputError("A seeded suite chooses its own L, weights and rules. Give them only with a problem.")
        seed, cases = integer("seed", seed, 0, 2**53), integer("cases", cases, 1, _MOST_CASES)
        if cases * digits > _MOST_SUITE_DIGITS:
            raise LimitError(f"cases·digits is past the limit of {_MOST_SUITE_DIGITS:,}. Write several suites.")
        larger = () if max_size is None else (checked_size(max_size),)
        jobs = requests = [(seed, index, digits, *larger) for index in range(cases)]
    elif max_size is not None:
        raise InputError("max_size describes a seeded suite, but problems were given. Leave out one of them.")
    else:
        listed: Sequence[Any] = problems if isinstance(problems, list | tuple) else [problems]
        integer("The number of problems", len(listed), 1, _MOST_CASES)
        jobs = [question(problem, digits, L, columns, weights, zeros, data_norm) for problem in listed]
        requests = [(entries.inputs(asked), digits) for asked in jobs]
    checkpoints = _Checkpoints(target, requests)
    done = {index: case for index in range(len(jobs)) if (case := checkpoints.load(index))}
    missing = [index for index in range(len(jobs)) if index not in done]
    job: Any = entries.of_plan if problems is None else entries.of_question
    label = f"cases ({len(done)} resumed)" if done else "cases"
    for position, case in finished(job, [jobs[index] for index in missing], executor, label, progress):
        checkpoints.store(missing[position], case)
        done[missing[position]] = case
    ordered = [done[index] for index in range(len(jobs))]
    storage.save(storage.suite_of(ordered, digits, seed if problems is None else None), target, overwrite)
    checkpoints.clear()
