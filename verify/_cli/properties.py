"""The commands that test properties: the bare command, properties and check."""

import sys
from argparse import Namespace
from contextlib import redirect_stdout
from functools import reduce

from eils._cli.running import FAILED, tell
from eils._errors import InputError

from .._claims.discovery import default_claims
from .._claims.report import status_line
from .._importing import imported
from .._parallel import progress
from .._properties.check import CheckFailure, run_check
from .._properties.hunting import Hunt
from .._properties.library import PROPERTIES
from .._properties.source import literal
from .._reference.errors import THRESHOLD
from .proofs import run_claims

_QUICK_EXAMPLES = 20


def _evidence(hunt: Hunt) -> str:
    passed_over = f", {hunt.excused:,} more passed over" * bool(hunt.excused)
    worst = f"worst error ratio {hunt.worst:.2g} of {THRESHOLD:g}"
    return f"tested numerically on {hunt.measured:,} problems{passed_over}; {worst}"


def _run_properties(seed: int, examples: int) -> list[bool]:
    results = []
    with progress(PROPERTIES.values(), "properties") as bar:
        for tested in bar:
            hunt = tested.run(seed, examples)
            results.append(hunt.passed)
            bar.clear()
            evidence = _evidence(hunt) if hunt.passed else hunt.reason or "no example could be judged"
            print(status_line(hunt.passed, f"Property: {tested.title}", evidence), flush=True)
            for name, value in (
                {"problem": hunt.failure.problem} | hunt.failure.options() if hunt.failure else {}
            ).items():
                print(f"     {name} = {literal(value)}")
    return results


def _concluded(results: list[bool], what: str) -> int:
    print(f"{sum(results)} of {len(results)} {what} pass.")
    return FAILED * (not all(results))


def everything(_: Namespace) -> int:
    results = [outcome.passed for outcome in run_claims(default_claims(), live=True)]
    return _concluded(results + _run_properties(0, _QUICK_EXAMPLES), "claims and properties")


def properties(arguments: Namespace) -> int:
    return _concluded(_run_properties(arguments.seed, arguments.examples), "properties")


def check(arguments: Namespace) -> int:
    module, _, name = arguments.function.rpartition(":")
    remedy = "Name it as module:function or file.py:function."
    try:
        with redirect_stdout(sys.stderr):  # What the function prints is no result.
            function = reduce(
                lambda owner, part: getattr(owner, part, None),
                name.split("."),
                imported(module, remedy) if module else None,
            )
            if function is None:
                raise InputError(f"{arguments.function!r} was not found. {remedy}")
            tell(f"Checking {name} on up to {arguments.examples:,} problems.")
            options = (
                getattr(arguments, key)
                for key in ("quantity", "family", "style", "zeros", "seed", "examples", "save_in")
            )
            hunt = run_check(function, *options)
    except CheckFailure as failure:
        print(status_line(False, arguments.function, arguments.quantity), failure, sep="\n")
        return FAILED
    print(status_line(True, f"{arguments.function} gives {arguments.quantity}", _evidence(hunt)))
    return 0
