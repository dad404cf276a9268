"""The command derive: the theories in a user's file, printed or written."""

import sys
from argparse import Namespace
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from eils._support.errors import InputError
from eils._support.running import FAILED, print_json, tell
from eils._support.storage import check_target, write_text
from eils._support.tables import printable

from .._claims import certificates
from .._claims.importing import imported
from .._claims.page import page
from .._claims.record import Claim
from .._claims.running import Outcome, generality
from .._derive.display import TITLES, doubt
from .._derive.theory import Theory

_FILES = ("latex", "report", "code", "reference")
_OF_A_SUITE = ("cases", "seed", "digits", "max_size")


def _place_and_name(given: str) -> tuple[str, str]:
    place, _, name = given.rpartition(":")
    return (place, name) if place and name.isidentifier() else (given, "")


def _theories(place: str, wanted: str) -> tuple[dict[str, Theory], Any]:
    """By their names in the file, and its function ``adjust`` if it has one."""
    with redirect_stdout(sys.stderr):  # What the file prints is no result.
        module = imported(place, "Give a .py file that calls verify.derive.")
    found = {name: value for name, value in vars(module).items() if isinstance(value, Theory)}
    if not found:
        raise InputError(f"{place} holds no theory. Assign one to a name, as in theory = verify.derive(...).")
    if wanted and wanted not in found:
        raise InputError(f"{place} has no theory called {wanted}. Choose from {', '.join(found)}.")
    return {wanted: found[wanted]} if wanted else found, getattr(module, "adjust", None)


def _status(theory: Theory, form: str) -> str:
    verdict = theory.verdicts[form]
    return "unconfirmed" if verdict and doubt(verdict) else verdict.status


def _outcomes(name: str, theory: Theory) -> list[Outcome]:
    """Each form as a claim that has been run."""
    outcomes = []
    for form, verdict in theory.verdicts.items():

        def stated() -> None:
            """A claim takes its name from a function."""

        stated.__module__, stated.__name__ = name, form
        claim, evidence = Claim(stated, name, f"the {TITLES[form]}"), [generality([verdict._statement])] * bool(verdict)
        outcomes.append(Outcome(claim, _status(theory, form), evidence, verdicts=[verdict], strict=True))
    return outcomes


def _check_options(arguments: Namespace, place: str) -> dict[str, int]:
    """Before the derivation takes its time. Gives the options of the suite."""
    targets = [check_target(path, arguments.force).resolve() for flag in _FILES if (path := getattr(arguments, flag))]
    if len(set(targets)) < len(targets) or Path(place).resolve() in targets:
        raise InputError("One file is named twice. Give each output a name of its own.")
    of_suite = {name: value for name in _OF_A_SUITE if (value := getattr(arguments, name)) is not None}
    if of_suite and not arguments.reference:
        raise InputError("--cases, --seed, --digits and --max-size describe reference data. Add --reference FILE.")
    return of_suite


def derive(arguments: Namespace) -> int:
    place, wanted = _place_and_name(arguments.file)
    of_suite = _check_options(arguments, place)
    theories, adjust = _theories(place, wanted)
    if len(theories) > 1 and (arguments.code or arguments.reference):
        raise InputError(f"--code and --reference take one theory. Choose it as in {arguments.file}:{min(theories)}.")
    outcomes = [outcome for name, theory in theories.items() for outcome in _outcomes(name, theory)]
    passed, first = all(outcome.passed for outcome in outcomes), next(iter(theories.values()))
    if arguments.json:
        listed = {
            name: {"text": str(one), "latex": one.latex(), "verdicts": {form: _status(one, form) for form in TITLES}}
            for name, one in theories.items()
        }
        print_json({"passed": passed, "theories": listed})
    else:
        print("\n\n".join(f"{printable(name)}:\n" * (len(theories) > 1) + str(one) for name, one in theories.items()))
    writers = {
        "latex": lambda: "\n".join(theory.latex() for theory in theories.values()),
        "report": lambda: page(outcomes, "".join(theory._repr_html_() for theory in theories.values())),
        "code": first.code,
    }
    for flag, text in writers.items():
        if path := getattr(arguments, flag):
            write_text(path, text(), arguments.force)
            tell(f"Wrote {path}.")
    if arguments.certificates:
        count = certificates.save(outcomes, Path(arguments.certificates), arguments.force)
        tell(f"Wrote {count} certificates to {arguments.certificates}.")
    if arguments.reference:
        first.write_suite(arguments.reference, adjust=adjust, overwrite=arguments.force, **of_suite)
        tell(f"Wrote {arguments.reference}.")
    return FAILED * (not passed)
