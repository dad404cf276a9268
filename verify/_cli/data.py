"""The subcommands for reference data: reference, export and compare.

A *suite* is a file of problems, its *cases*, with their true values: least squares problems, or those of a theory. A
*score* says how far another program's
result for one *quantity* of one case, such as x, is from the true value. It is *not judged* if the case is so
ill-conditioned that any result would pass.
"""

import statistics
from argparse import Namespace
from collections.abc import Sequence
from contextlib import nullcontext
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple, TypedDict

from eils import Problem
from eils._files.from_flags import names_a_problem, options_of, problem_of
from eils._files.saving import checked_target
from eils._support.errors import InputError
from eils._support.inputs import choice
from eils._support.running import print_json, tell
from eils._support.tables import as_text, finite_or_none

from .._checking.parallel import process_pool
from .._checking.recipes import FAMILIES
from .._checking.stability import is_backward
from .._checking.suites import comparing, storage
from .._checking.suites.comparing import Score, ScoredCase
from .._checking.suites.theory_records import THEORY_QUANTITIES
from .._checking.suites.writing import write_suite
from .._checking.tolerance import Tolerance
from .._reference.problem import ExactProblem
from .common import exit_status, stated_flags

_SUITE_FLAGS = ("seed", "cases", "max_size")
"""The flags that say which random problems a suite holds."""

_DOUBLE_DIGITS = 17
"""So many decimal digits tell any two doubles apart."""


class ScoreJson(TypedDict):
    """One score in the output of ``compare --json``."""

    case: str
    family: str
    quantity: str
    digits: float
    ratio: float | None  # The error over u·cond, or None if that is not finite.
    cond: str
    fault: str | None  # Why there is no ratio.
    passed: bool | None  # None if it is not judged.


class QuantitySummary(TypedDict):
    """The scores of one quantity in figures, for the text and the JSON of compare."""

    results: int
    failures: int
    not_judged: int
    least_digits: float
    median_digits: float


class CompareJson(TypedDict):
    """What compare prints with ``--json``."""

    passed: bool
    threshold: float
    stability: str
    summary: dict[str, QuantitySummary]
    results: list[ScoreJson]


def _write_users_problem(arguments: Namespace) -> None:
    """Write the certified values of the problem that the flags name."""
    if stated_flags(arguments, _SUITE_FLAGS):
        raise InputError("--seed, --cases and --max-size describe a suite, but a problem was given. Leave them out.")
    problem: Problem | ExactProblem
    if arguments.exact:  # Decimal text then keeps its exact value, and is not rounded to doubles.
        problem = problem_of(arguments, ExactProblem, exact=True)
    else:
        problem = problem_of(arguments, Problem)
    # This reads like "EILS problem: m=5, n=3, s=1".
    description = repr(problem).removeprefix("<").removesuffix(">")
    tell(f"Working on an {description}.")
    options = options_of(arguments, problem, arguments.exact)  # Those of the condition numbers, such as L and weights.
    write_suite(arguments.output, problem, digits=arguments.digits, overwrite=arguments.force, **options)


def _write_seeded_suite(arguments: Namespace) -> None:
    """Write a suite of random problems with their certified values."""
    tell("Finished cases are kept: after an interruption, the same command resumes.")
    # With one job the executor is None, and the cases are computed in this process.
    workers = nullcontext() if arguments.jobs == 1 else process_pool(arguments.jobs)
    with workers as executor:
        write_suite(
            arguments.output,
            digits=arguments.digits,
            # A seeded suite takes none of these five. They are passed on so that it can refuse them.
            L=arguments.L,
            columns=arguments.columns,
            weights=arguments.weights,
            zeros=arguments.zeros,
            data_norm=arguments.data_norm,
            executor=executor,
            progress=True,
            overwrite=arguments.force,
            **stated_flags(arguments, _SUITE_FLAGS),
        )


def reference(arguments: Namespace) -> None:
    """Run ``eils-verify reference``: write certified values for the user's problem, or else for a seeded suite."""
    checked_target(arguments.output, arguments.force)
    if names_a_problem(arguments):
        _write_users_problem(arguments)
    else:
        _write_seeded_suite(arguments)
    tell(f"Wrote {arguments.output}.")


def _suite_path(argument: str) -> Path:
    """The file that the argument SUITE names. The word "shipped" stands for the suite in the package."""
    return storage.SHIPPED if argument == "shipped" else Path(argument)


def export(arguments: Namespace) -> None:
    """Run ``eils-verify export``: write a suite again, in the format that the name of the output asks for."""
    checked_target(arguments.output, arguments.force)
    path = _suite_path(arguments.suite)
    content = storage.content_of(path)
    # The records are made only so that a damaged suite is refused.
    if storage.THEORY_REFERENCE.is_named_in(content):
        theory_suite = storage.THEORY_REFERENCE.checked(content, path)
        storage.theory_records_of(theory_suite, arguments.suite)
        storage.THEORY_REFERENCE.save(theory_suite, arguments.output, arguments.force)
    else:
        suite = storage.REFERENCE.checked(content, path)
        storage.records_of(suite, arguments.suite)
        storage.REFERENCE.save(suite, arguments.output, arguments.force)
    tell(f"Wrote {arguments.output}.")


class _SuiteToScore(NamedTuple):
    """A suite of either format, as compare needs it."""

    cases: Sequence[ScoredCase]
    quantities: Sequence[str]  # All that it has true values of.
    digits: int  # Of those values.


def _suite_to_score(arguments: Namespace) -> _SuiteToScore:
    """The suite that the arguments name. Flags that have no meaning for it are refused."""
    path = _suite_path(arguments.suite)
    content = storage.content_of(path)
    if not storage.THEORY_REFERENCE.is_named_in(content):
        suite = storage.REFERENCE.checked(content, path)
        backward = is_backward(arguments.stability, arguments.quantity or ())
        case_of = comparing.BackwardCase if backward else comparing.LeastSquaresCase
        cases = [case_of(record) for record in storage.records_of(suite, arguments.suite)]
        return _SuiteToScore(cases, comparing.QUANTITIES, suite["digits"])

    theory_suite = storage.THEORY_REFERENCE.checked(content, path)
    if arguments.stability == "backward":
        raise InputError(
            f"{arguments.suite} is the suite of a theory, and backward errors are known only for least squares. "
            "Leave out --stability."
        )
    if arguments.family:
        raise InputError(f"{arguments.suite} is the suite of a theory, which has no families. Leave out --family.")
    records = storage.theory_records_of(theory_suite, arguments.suite)
    return _SuiteToScore(list(map(comparing.theory_case, records)), THEORY_QUANTITIES, theory_suite["digits"])


def _scores_of(arguments: Namespace, tolerance: Tolerance) -> list[Score]:
    """The scores of the user's results in the families and quantities that the flags name, the worst first."""
    suite = _suite_to_score(arguments)
    results = comparing.read_results(Path(arguments.results), [case.id for case in suite.cases], suite.quantities)
    cases = suite.cases
    if arguments.family:  # A family is a kind of problem, such as LS or EILS.
        families = [choice("--family", name, FAMILIES) for name in arguments.family]
        cases = [case for case in cases if case.family in families]
    if suite.digits < _DOUBLE_DIGITS:
        raise InputError(
            f"{arguments.suite} has {suite.digits} digits, too few to judge doubles. Use {_DOUBLE_DIGITS} or more."
        )

    if arguments.stability == "backward":
        quantities = ["x"]
    elif arguments.quantity:
        quantities = [choice("--quantity", name, suite.quantities) for name in arguments.quantity]
    else:  # A quantity that has a result for any case is expected for all.
        answered_quantities = {quantity for _, quantity in results}
        quantities = [quantity for quantity in suite.quantities if quantity in answered_quantities]
    return comparing.scores(cases, results, quantities, suite.digits, tolerance)


def _summary(some_scores: Sequence[Score]) -> QuantitySummary:
    """The counts and the correct digits of some scores, of which there is at least one."""
    digits = [score.digits for score in some_scores]
    return QuantitySummary(
        results=len(some_scores),
        failures=sum(score.passed is False for score in some_scores),
        not_judged=sum(score.passed is None for score in some_scores),
        least_digits=round(min(digits), 1),
        median_digits=round(statistics.median(digits), 1),
    )


def _summaries(all_scores: Sequence[Score]) -> dict[str, QuantitySummary]:
    """The summary of each quantity that has a score."""
    summaries = {}
    for quantity in ("output", *comparing.QUANTITIES):
        quantity_scores = [score for score in all_scores if score.quantity == quantity]
        if quantity_scores:
            summaries[quantity] = _summary(quantity_scores)
    return summaries


def _score_json(score: Score) -> ScoreJson:
    """A score for ``--json``."""
    return ScoreJson(
        case=score.case,
        family=score.family,
        quantity=score.quantity,
        digits=score.digits,
        ratio=finite_or_none(score.ratio),
        cond=score.cond,
        fault=score.fault or None,
        passed=score.passed,
    )


def _scores_table(some_scores: Sequence[Score], backward: bool) -> str:
    """A table with a row for each score."""
    marks = {True: "ok", False: "FAIL", None: "not judged"}
    rows = [["case", "family", "quantity", "", "cond", "digits", "error ÷ (u·cond)"]]
    for score in some_scores:
        cond = f"{Decimal(score.cond):.1e}"  # It may be beyond the range of doubles.
        ratio = score.fault if score.fault else f"{score.ratio:.2g}"
        rows.append([score.case, score.family, score.quantity, marks[score.passed], cond, f"{score.digits:.1f}", ratio])
    if backward:  # No condition number enters.
        rows[0][-1] = "backward error ÷ u"
        cond_place = rows[0].index("cond")
        for row in rows:
            del row[cond_place]
    return as_text(rows, left_columns=4)


def _summaries_table(summaries: dict[str, QuantitySummary]) -> str:
    """A table with a row for the summary of each quantity."""
    rows = [["quantity", "results", "failures", "not judged", "least digits", "median digits"]]
    for quantity, summary in summaries.items():
        rows.append([quantity, *map(str, summary.values())])
    return as_text(rows)


def compare(arguments: Namespace) -> int:
    """Run ``eils-verify compare``: score another program's results. It is refused if none of them can be judged."""
    tolerance = Tolerance.of(arguments.threshold, arguments.precision)
    all_scores = _scores_of(arguments, tolerance)
    # ``passed`` is None for a score that is not judged.
    judged_count = sum(score.passed is not None for score in all_scores)
    if not judged_count:
        cause = "Any result would pass" if all_scores else "There is nothing to score"
        raise InputError(f"{cause} for those families and quantities. Choose others.")
    passed_count = sum(score.passed is True for score in all_scores)
    passed = passed_count == judged_count
    summaries = _summaries(all_scores)

    if arguments.json:
        results = [_score_json(score) for score in all_scores]
        print_json(
            CompareJson(
                passed=passed,
                threshold=tolerance.threshold,
                stability=arguments.stability,
                summary=summaries,
                results=results,
            )
        )
        return exit_status(passed)
    backward = arguments.stability == "backward"
    if arguments.top:  # The scores are sorted with the worst first.
        print(_scores_table(all_scores[: arguments.top], backward), end="\n\n")
    print(_summaries_table(summaries), end="\n\n")
    if backward:
        print(f"{passed_count} of {judged_count} results have a backward error within {tolerance.threshold:g}·u.")
    else:
        print(f"{passed_count} of {judged_count} results are within {tolerance.threshold:g}·u·cond.")
    unjudged_count = len(all_scores) - judged_count
    if unjudged_count:
        reason = "even a stable solver may break down" if backward else "any result would pass"
        print(f"{unjudged_count} more are not judged: in {arguments.precision} precision, {reason} there.")
    return exit_status(passed)
