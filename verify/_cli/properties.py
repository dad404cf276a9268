"""The subcommands that test on random problems: properties, check, and ``eils-verify`` without a subcommand.

A *property* is a rule that the library has to obey on every drawn problem; properties come in *groups*. A *hunt* is the
search for a problem that breaks a property, or on which a user's function errs by too much. It counts the problems
that it *judged*, and apart from them those on which any result would pass.
"""

from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from itertools import groupby
from typing import TypedDict, cast

from eils._support.errors import InputError
from eils._support.progress import progress
from eils._support.running import print_json, tell
from eils._support.tables import as_text

from .._checking.cases import Case
from .._checking.check import run_check
from .._checking.failure import CheckFailure
from .._checking.hunting import Hunt
from .._checking.parallel import process_pool, results_of
from .._checking.sampling import MAX_SIZE, checked_size
from .._claims import report
from .._claims.discovery import default_claims
from .._claims.importing import imported
from .._claims.outcome import ClaimOutcome
from .._properties.library import GROUPS, named_properties, run_named
from .._properties.registry import QUICK_EXAMPLES, PropertyOutcome, evidence
from .common import exit_status, print_lines, users_prints_to_stderr
from .proofs import all_passed, run_claims


class HuntJson(TypedDict):
    """The figures of a hunt in the output of ``--json``."""

    judged: int
    not_judged: int
    worst: float  # The largest ratio of an error to its unit.
    most_rows: int
    most_unknowns: int
    reason: str | None  # Why it failed.


class PropertyJson(HuntJson):
    """One property in the output of ``--json``."""

    name: str
    group: str
    title: str
    passed: bool
    modules: list[str]  # The modules of eils that ran on the failing problem.
    explanation: list[str]


class PropertiesJson(TypedDict):
    """What the subcommand properties prints with ``--json``."""

    passed: bool
    properties: list[PropertyJson]


class EverythingJson(TypedDict):
    """What ``eils-verify --json`` prints."""

    passed: bool
    counts: dict[str, int]  # Of the claims and properties together, by their kind of evidence.
    claims: list[report.ClaimJson]
    properties: list[PropertyJson]


class CheckJson(HuntJson):
    """What the subcommand check prints with ``--json``."""

    passed: bool
    function: str
    quantity: str
    seed: int
    examples: int
    precision: str
    threshold: float
    stability: str
    message: str | None  # That of the failure.
    path: str | None  # Where the failing problem was saved.


@contextmanager
def _running_properties(
    names: Sequence[str], *, seed: int, examples: int, max_size: int, jobs: int | None
) -> Iterator[Iterator[PropertyOutcome]]:
    """A context that gives the outcomes of the named properties and groups, in order; without names, of all.

    Workers start on them at once, so the caller can do something else first. With one job or one property there are
    no workers, and each property runs when its outcome is asked for.
    """
    runs = [(tested.name, seed, examples, max_size) for tested in named_properties(names)]
    workers = nullcontext() if jobs == 1 or len(runs) == 1 else process_pool(jobs, may_fork=True)
    with workers as executor:
        yield results_of(run_named, runs, executor)


def _property_lines(outcome: PropertyOutcome) -> list[str]:
    """The status line of a property, with the explanation of a failure below it."""
    remark = outcome.evidence if outcome.passed else outcome.hunt.reason
    heading = report.status_line(outcome.passed, f"Property: {outcome.title}", remark)
    return report.with_details(heading, outcome.explanation)


def _group_lines(group: str, outcomes: Sequence[PropertyOutcome]) -> list[str]:
    """One status line for a group of properties, and under it in full each property that failed."""
    passes = [outcome for outcome in outcomes if outcome.passed]
    failures = [outcome for outcome in outcomes if not outcome.passed]
    problem_count = sum(outcome.hunt.judged for outcome in passes)
    counts = f"{len(passes)} properties tested numerically, on {problem_count:,} problems"
    if failures:
        counts += f", {len(failures)} failed"
    title = GROUPS[group]
    lines = [report.status_line(passed=not failures, subject=title, evidence=counts)]
    for outcome in failures:
        lines += report.indented(_property_lines(outcome))
    return lines


def _hunt_json(hunt: Hunt[Case]) -> HuntJson:
    """The figures of a hunt for ``--json``."""
    return HuntJson(
        judged=hunt.judged,
        not_judged=hunt.not_judged,
        worst=hunt.worst,
        most_rows=hunt.most_rows,
        most_unknowns=hunt.most_unknowns,
        reason=hunt.reason or None,
    )


def _property_json(outcome: PropertyOutcome) -> PropertyJson:
    """The outcome of a property for ``--json``."""
    return {
        "name": outcome.name,
        "group": outcome.group,
        "title": outcome.title,
        "passed": outcome.passed,
        **_hunt_json(outcome.hunt),
        "modules": outcome.modules,
        "explanation": outcome.explanation,
    }


def _everything_json(
    claims: Sequence[ClaimOutcome], outcomes: Sequence[PropertyOutcome], passed: bool
) -> EverythingJson:
    """The outcomes of all claims and all properties for ``--json``."""
    failed_count = sum(not outcome.passed for outcome in outcomes)
    counts = report.tally(claims)  # How many claims have each kind of evidence. The properties are added to that.
    counts["tested numerically"] = len(outcomes) - failed_count
    if failed_count:
        counts[report.FAILED_KIND] = counts.get(report.FAILED_KIND, 0) + failed_count
    return EverythingJson(
        passed=passed,
        counts=counts,
        claims=[report.claim_json(claim) for claim in claims],
        properties=[_property_json(outcome) for outcome in outcomes],
    )


def _print_properties(outcomes: Sequence[PropertyOutcome], verbose: bool) -> None:
    """Print the outcomes of properties: each by itself if ``verbose``, and otherwise by groups."""
    if verbose:
        for outcome in outcomes:
            print_lines(_property_lines(outcome))
    else:
        for group, members in groupby(outcomes, key=lambda outcome: outcome.group):
            print_lines(_group_lines(group, list(members)))


def _print_totals(claims: Sequence[ClaimOutcome], outcomes: Sequence[PropertyOutcome]) -> None:
    """Print the two closing lines, which count the outcomes of the claims and those of the properties."""
    passed_properties = sum(outcome.passed for outcome in outcomes)
    property_counts = f"{passed_properties} tested numerically"
    if passed_properties < len(outcomes):
        property_counts += f", {len(outcomes) - passed_properties} failed"
    print(f"Claims: {report.counts_text(claims)}. Properties: {property_counts}.")
    passed_claims = sum(claim.passed for claim in claims)
    print(f"{passed_claims + passed_properties} of {len(claims) + len(outcomes)} claims and properties pass.")


def everything(arguments: Namespace) -> int:
    """Run ``eils-verify`` without a subcommand: all claims strictly, and meanwhile a quick pass of all properties."""
    is_text = not arguments.json
    # Without names, all properties run. Workers, if there are any, start on them while this process runs the claims.
    with _running_properties(
        names=(), seed=0, examples=QUICK_EXAMPLES, max_size=MAX_SIZE, jobs=arguments.jobs
    ) as running:
        claims = run_claims(default_claims(), print_each=is_text and arguments.verbose, strict=True)
        if is_text and not arguments.verbose:
            print_lines(report.section_lines(claims))
        outcomes = list(progress(running, "properties", total=len(named_properties())))
    passed = all_passed(claims) and all(outcome.passed for outcome in outcomes)
    if is_text:
        _print_properties(outcomes, arguments.verbose)
        _print_totals(claims, outcomes)
    else:
        print_json(_everything_json(claims, outcomes, passed))
    return exit_status(passed)


def properties(arguments: Namespace) -> int:
    """Run ``eils-verify properties``: list or run the named properties and groups."""
    if arguments.list:
        rows = [[tested.name, tested.group, tested.title] for tested in named_properties(arguments.names)]
        print(as_text(rows, left_columns=3))
        return 0
    max_size = checked_size(arguments.max_size)
    outcomes = []
    with _running_properties(
        arguments.names, seed=arguments.seed, examples=arguments.examples, max_size=max_size, jobs=arguments.jobs
    ) as running:
        for outcome in running:
            outcomes.append(outcome)
            if not arguments.json:
                print_lines(_property_lines(outcome))
    passed_count = sum(outcome.passed for outcome in outcomes)
    passed = passed_count == len(outcomes)
    if arguments.json:
        print_json(PropertiesJson(passed=passed, properties=[_property_json(outcome) for outcome in outcomes]))
    else:
        print(f"{passed_count} of {len(outcomes)} properties pass.")
    return exit_status(passed)


def _users_function(argument: str) -> Callable[..., object]:
    """The function that the argument MODULE:FUNCTION names. Its name may be dotted, as that of a method is."""
    remedy = "Name it as module:function or file.py:function."
    module_name, _, dotted_name = argument.rpartition(":")
    # Whatever is missing, be it the module's name or an attribute, ends as None and is refused below.
    named_object: object = imported(module_name, remedy) if module_name else None
    for attribute in dotted_name.split("."):
        named_object = getattr(named_object, attribute, None)
    if named_object is None:
        raise InputError(f"{argument!r} was not found. {remedy}")
    return cast(Callable[..., object], named_object)  # The check itself refuses what cannot be called.


def _check_json(arguments: Namespace, hunt: Hunt[Case], failure: CheckFailure | None) -> CheckJson:
    """The result of a check for ``--json``, with the flags that it was run with."""
    return {
        "passed": failure is None,
        "function": arguments.function,
        "quantity": arguments.quantity,
        "seed": arguments.seed,
        "examples": arguments.examples,
        "precision": arguments.precision,
        "threshold": arguments.threshold,
        "stability": arguments.stability,
        **_hunt_json(hunt),
        "message": str(failure) if failure else None,
        "path": str(failure.path) if failure and failure.path else None,
    }


def check(arguments: Namespace) -> int:
    """Run ``eils-verify check``: hold a user's function to certified values on random problems."""
    with users_prints_to_stderr():
        function = _users_function(arguments.function)
        function_name = arguments.function.rpartition(":")[2]
        tell(f"Checking {function_name} on {arguments.examples:,} problems.")
        hunt, failure = run_check(
            function,
            arguments.quantity,
            family=arguments.family,
            style=arguments.style,
            zeros=arguments.zeros,
            seed=arguments.seed,
            examples=arguments.examples,
            max_size=arguments.max_size,
            precision=arguments.precision,
            threshold=arguments.threshold,
            save_in=arguments.save_in,
            stability=arguments.stability,
        )
    if arguments.json:
        print_json(_check_json(arguments, hunt, failure))
    elif failure:
        print(report.status_line(passed=False, subject=arguments.function, evidence=arguments.quantity))
        print(failure)
    else:
        subject = f"{arguments.function} gives {arguments.quantity}"
        if arguments.stability == "backward":
            subject += " with a small backward error"
        print(report.status_line(passed=True, subject=subject, evidence=evidence(hunt, arguments.threshold)))
    return exit_status(failure is None)
