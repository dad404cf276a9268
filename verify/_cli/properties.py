"""The commands that test properties: the bare command, properties and check."""

import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, redirect_stdout
from functools import reduce
from itertools import groupby
from typing import Any

from eils._support.errors import InputError
from eils._support.progress import progress
from eils._support.running import FAILED, print_json, tell
from eils._support.tables import as_text, printable

from .._checking.check import run_check
from .._checking.hunting import Hunt
from .._checking.parallel import process_pool, results_of
from .._checking.sampling import MAX_SIZE, checked_size
from .._claims import report
from .._claims.discovery import default_claims
from .._claims.importing import imported
from .._properties.library import GROUPS, chosen, run_named
from .._properties.registry import QUICK_EXAMPLES, Outcome, evidence
from .proofs import run_claims


@contextmanager
def _started(
    names: Sequence[str], seed: int, examples: int, size: int, jobs: int | None
) -> Iterator[Iterator[Outcome]]:
    """The outcomes in order. Workers start on them at once, so the caller can do something else first."""
    work = [(tested.name, seed, examples, size) for tested in chosen(names)]
    with nullcontext() if jobs == 1 or len(work) == 1 else process_pool(jobs) as pool:
        yield results_of(run_named, work, pool)


def _lines(outcome: Outcome) -> list[str]:
    text = outcome.evidence if outcome.passed else outcome.hunt.reason
    head = report.status_line(outcome.passed, f"Property: {outcome.title}", text)
    return [printable(line) for line in (head, *(f"     {line}" for line in outcome.explanation))]


def _group_lines(outcomes: list[Outcome]) -> Iterator[str]:
    for group, members in groupby(outcomes, lambda outcome: outcome.group):
        listed = list(members)
        hunts, failed = [outcome.hunt for outcome in listed if outcome.passed], sum(not one.passed for one in listed)
        counts = f"{len(hunts)} properties tested numerically, on {sum(hunt.judged for hunt in hunts):,} problems"
        yield report.status_line(not failed, GROUPS[group], counts + f", {failed} failed" * bool(failed))
        yield from (f"     {line}" for outcome in listed if not outcome.passed for line in _lines(outcome))


def _counts(hunt: Hunt[Any]) -> dict[str, Any]:
    figures = {name: getattr(hunt, name) for name in ("judged", "not_judged", "worst", "most_rows", "most_unknowns")}
    return figures | {"reason": hunt.reason or None}


def _as_json(outcome: Outcome) -> dict[str, Any]:
    named = {name: getattr(outcome, name) for name in ("name", "group", "title", "passed")}
    return named | _counts(outcome.hunt) | {"modules": outcome.modules, "explanation": outcome.explanation}


def everything(arguments: Namespace) -> int:
    live = arguments.verbose and not arguments.json
    with _started((), 0, QUICK_EXAMPLES, MAX_SIZE, arguments.jobs) as running:
        claims = run_claims(default_claims(), live, strict=True)
        if not (live or arguments.json):
            print(*report.section_lines(claims), sep="\n", flush=True)
        tested = list(progress(running, "properties", len(chosen())))
    holding = sum(outcome.passed for outcome in tested)
    passed, total = sum(outcome.passed for outcome in claims) + holding, len(claims) + len(tested)
    if arguments.json:
        counts = report.tally(claims) | {"tested numerically": holding}
        if holding < len(tested):
            counts["failed"] = counts.get("failed", 0) + len(tested) - holding
        listed = {"claims": list(map(report.as_json, claims)), "properties": list(map(_as_json, tested))}
        print_json({"passed": passed == total, "counts": counts, **listed})
    else:
        print(*([line for one in tested for line in _lines(one)] if live else _group_lines(tested)), sep="\n")
        failures = f", {len(tested) - holding} failed" * (holding < len(tested))
        print(f"Claims: {report.counts_text(claims)}. Properties: {holding} tested numerically{failures}.")
        print(f"{passed} of {total} claims and properties pass.")
    return FAILED * (passed < total)


def properties(arguments: Namespace) -> int:
    if arguments.list:
        print(as_text([[tested.name, tested.group, tested.title] for tested in chosen(arguments.names)], 3))
        return 0
    tested, size = [], checked_size(arguments.max_size)
    with _started(arguments.names, arguments.seed, arguments.examples, size, arguments.jobs) as running:
        for outcome in running:
            tested.append(outcome)
            if not arguments.json:
                print(*_lines(outcome), sep="\n", flush=True)
    passed = sum(outcome.passed for outcome in tested)
    if arguments.json:
        print_json({"passed": passed == len(tested), "properties": list(map(_as_json, tested))})
    else:
        print(f"{passed} of {len(tested)} properties pass.")
    return FAILED * (passed < len(tested))


def check(arguments: Namespace) -> int:
    module, _, name = arguments.function.rpartition(":")
    remedy = "Name it as module:function or file.py:function."
    keys = ("family", "style", "zeros", "seed", "examples", "max_size", "precision", "threshold", "save_in")
    with redirect_stdout(sys.stderr):  # What the function prints is no result.
        owner = imported(module, remedy) if module else None
        function = reduce(lambda owner, part: getattr(owner, part, None), name.split("."), owner)
        if function is None:
            raise InputError(f"{arguments.function!r} was not found. {remedy}")
        tell(f"Checking {name} on {arguments.examples:,} problems.")
        hunt, failure = run_check(function, arguments.quantity, **{key: getattr(arguments, key) for key in keys})
    if arguments.json:
        asked = {
            key: getattr(arguments, key)
            for key in ("function", "quantity", "seed", "examples", "precision", "threshold")
        }
        told = {"message": failure and str(failure), "path": str(failure.path) if failure and failure.path else None}
        print_json({"passed": failure is None, **asked, **_counts(hunt), **told})
    elif failure:
        print(report.status_line(False, arguments.function, arguments.quantity), failure, sep="\n")
    else:
        subject = f"{arguments.function} gives {arguments.quantity}"
        print(report.status_line(True, subject, evidence(hunt, arguments.threshold)))
    return FAILED * bool(failure)
