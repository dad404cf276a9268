"""The commands for reference data: reference, export and compare."""

import statistics
from argparse import Namespace
from contextlib import nullcontext
from decimal import Decimal
from pathlib import Path
from typing import Any

from eils import Problem
from eils._files.from_flags import names_a_problem, options_of, problem_of
from eils._files.saving import checked_target
from eils._support.errors import InputError
from eils._support.inputs import choice
from eils._support.running import FAILED, print_json, tell
from eils._support.tables import as_text, finite

from .._checking.parallel import process_pool
from .._checking.recipes import FAMILIES
from .._checking.suites import storage
from .._checking.suites.comparing import QUANTITIES, Score, read_results, scores
from .._checking.suites.writing import write_suite
from .._checking.tolerance import Tolerance
from .._reference.problem import ExactProblem

_DOUBLE_DIGITS = 17
_VERDICTS = {True: "ok", False: "FAIL", None: "not judged"}


def reference(arguments: Namespace) -> None:
    checked_target(arguments.output, arguments.force)
    of_suite = {
        name: value for name in ("seed", "cases", "max_size") if (value := getattr(arguments, name)) is not None
    }
    common = {"digits": arguments.digits, "overwrite": arguments.force}
    if names_a_problem(arguments):
        if of_suite:
            raise InputError(
                "--seed, --cases and --max-size describe a suite, but a problem was given. Leave them out."
            )
        problem = problem_of(arguments, ExactProblem if arguments.exact else Problem, arguments.exact)
        tell(f"Working on an {repr(problem)[1:-1]}.")
        write_suite(arguments.output, problem, **options_of(arguments, problem, arguments.exact), **common)
    else:
        options = {name: getattr(arguments, name) for name in ("L", "columns", "weights", "zeros", "data_norm")}
        tell("Finished cases are kept: after an interruption, the same command resumes.")
        with nullcontext() if arguments.jobs == 1 else process_pool(arguments.jobs) as pool:
            write_suite(arguments.output, executor=pool, progress=True, **of_suite, **options, **common)
    tell(f"Wrote {arguments.output}.")


def _suite_path(given: str) -> Path:
    return storage.SHIPPED if given == "shipped" else Path(given)


def export(arguments: Namespace) -> None:
    checked_target(arguments.output, arguments.force)
    suite = storage.read(_suite_path(arguments.suite))
    storage.records_of(suite, arguments.suite)
    storage.save(suite, arguments.output, arguments.force)
    tell(f"Wrote {arguments.output}.")


def _summary(found: list[Score]) -> dict[str, dict[str, Any]]:
    groups = {name: [score for score in found if score.quantity == name] for name in QUANTITIES}
    return {
        name: {
            "results": len(group),
            "failures": sum(score.passed is False for score in group),
            "not_judged": sum(score.passed is None for score in group),
            "least_digits": round(min(score.digits for score in group), 1),
            "median_digits": round(statistics.median(score.digits for score in group), 1),
        }
        for name, group in groups.items()
        if group
    }


def _print_scores(found: list[Score], top: int) -> None:
    rows = [["case", "family", "quantity", "", "cond", "digits", "error ÷ (u·cond)"]]
    for score in found[:top]:
        figures = f"{Decimal(score.cond):.1e}", f"{score.digits:.1f}", score.fault or f"{score.ratio:.2g}"
        rows.append([score.case, score.family, score.quantity, _VERDICTS[score.passed], *figures])
    summary = [[name, *map(str, figures.values())] for name, figures in _summary(found).items()]
    heads = ["quantity", "results", "failures", "not judged", "least digits", "median digits"]
    print(*[as_text(rows, 4)] * bool(top), as_text([heads, *summary]), sep="\n\n")


def compare(arguments: Namespace) -> int:
    tolerance = Tolerance.of(arguments.threshold, arguments.precision)
    suite = storage.read(_suite_path(arguments.suite))
    records = storage.records_of(suite, arguments.suite)
    results = read_results(Path(arguments.results), records)
    families = [choice("--family", name, FAMILIES) for name in arguments.family or FAMILIES]
    chosen = [record for record in records if record.problem.family in families]
    if suite["digits"] < _DOUBLE_DIGITS:
        raise InputError(
            f"{arguments.suite} has {suite['digits']} digits, too few to judge doubles. Use {_DOUBLE_DIGITS} or more."
        )
    found = scores(chosen, results, arguments.quantity, suite["digits"], tolerance)
    judged, threshold = [score for score in found if score.passed is not None], tolerance.threshold
    if not judged:
        cause = "Any result would pass" if found else "There is nothing to score"
        raise InputError(f"{cause} for those families and quantities. Choose others.")
    failures = sum(not score.passed for score in judged)
    if arguments.json:
        listed = [score._asdict() | {"ratio": finite(score.ratio), "fault": score.fault or None} for score in found]
        print_json({"passed": not failures, "threshold": threshold, "summary": _summary(found), "results": listed})
    else:
        _print_scores(found, arguments.top)
        print(f"\n{len(judged) - failures} of {len(judged)} results are within {threshold:g}·u·cond.")
        if others := len(found) - len(judged):
            print(f"{others} more are not judged: in {arguments.precision} precision, any result would pass there.")
    return FAILED * bool(failures)
