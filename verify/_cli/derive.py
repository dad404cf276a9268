"""The subcommand derive, which prints or writes the theories in a user's file.

A *theory* is what `verify.derive` returns: the derivative and the condition numbers that follow from a problem's
equations. It gives them in several *forms*, and has the prover's *verdict* on each. For the HTML report and the
certificates, each form is dressed as a claim that has been run.
"""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import NoReturn, TypedDict

from eils._support.errors import InputError
from eils._support.running import print_json, tell
from eils._support.spelling import printable
from eils._support.storage import check_target
from eils._support.wording import listed

from .._claims.importing import imported
from .._claims.outcome import ClaimOutcome, ClaimStatus
from .._claims.page import page
from .._claims.record import Claim
from .._claims.running import generality
from .._derive.printing.display import TITLES
from .._derive.theory import Theory
from .._prover.verdict import Verdict, may_be_vacuous
from .common import exit_status, stated_flags, users_prints_to_stderr, write_and_tell
from .proofs import all_passed, write_certificates

_SUITE_FLAGS = ("cases", "seed", "digits", "max_size")
"""The flags that describe the reference data of ``--reference``."""


class TheoryJson(TypedDict):
    """One theory in the output of ``--json``."""

    text: str
    latex: str
    verdicts: dict[str, str]  # The status of each form.


class DeriveJson(TypedDict):
    """What derive prints with ``--json``."""

    passed: bool
    theories: dict[str, TheoryJson]


def _file_and_name(argument: str) -> tuple[str, str]:
    """The two parts of FILE[:NAME]. The name is "" if there is none; a colon may also be a part of the path."""
    file, _, name = argument.rpartition(":")
    if file and name.isidentifier():
        return file, name
    return argument, ""


def _check_flags(arguments: Namespace, file: str) -> None:
    """Refuse outputs that cannot be written and flags that have no effect, before the derivation takes its time."""
    paths = [arguments.latex, arguments.report, arguments.code, arguments.reference]
    outputs = [check_target(path, arguments.force).resolve() for path in paths if path]
    if len(set(outputs)) < len(outputs) or Path(file).resolve() in outputs:
        raise InputError("One file is named twice. Give each output a name of its own.")
    if stated_flags(arguments, _SUITE_FLAGS) and not arguments.reference:
        raise InputError("--cases, --seed, --digits and --max-size describe reference data. Add --reference FILE.")


def _theories_in(module: ModuleType, file: str, wanted_name: str) -> dict[str, Theory]:
    """The theories that the user's module assigns to names, by name: the wanted one, or all if that name is ""."""
    theories = {name: value for name, value in vars(module).items() if isinstance(value, Theory)}
    if not theories:
        raise InputError(f"{file} holds no theory. Assign one to a name, as in theory = verify.derive(...).")
    if not wanted_name:
        return theories
    if wanted_name not in theories:
        choices = listed(list(theories), most=None)
        raise InputError(f"{file} has no theory called {wanted_name}. Choose from {choices}.")
    return {wanted_name: theories[wanted_name]}


def _status(verdict: Verdict) -> ClaimStatus:
    """The status of a form: that of its verdict, or unconfirmed if its proof has no known instance."""
    if may_be_vacuous(verdict):
        return ClaimStatus.UNCONFIRMED
    return ClaimStatus(verdict.status)


def _function_named(module_name: str, name: str) -> Callable[[], NoReturn]:
    """A function that has these names and is never called. A claim takes its name from a function."""

    def stand_in() -> NoReturn:
        raise NotImplementedError

    stand_in.__module__ = module_name
    stand_in.__name__ = name
    return stand_in


def _as_outcome(theory_name: str, form: str, verdict: Verdict) -> ClaimOutcome:
    """One form of a theory as a claim named "theory.form", which has been run strictly."""
    claim = Claim(_function_named(theory_name, form), source=theory_name, title=f"the {TITLES[form]}")
    outcome = ClaimOutcome(claim, _status(verdict), verdicts=[verdict], strict=True)
    if verdict.status == ClaimStatus.PROVED:
        outcome.evidence = [generality(outcome.statements)]
    return outcome


def _theory_json(theory: Theory) -> TheoryJson:
    """A theory for ``--json``."""
    statuses = {form: _status(theory.verdicts[form]).value for form in TITLES}
    return TheoryJson(text=str(theory), latex=theory.latex(), verdicts=statuses)


def _theories_text(theories: dict[str, Theory]) -> str:
    """The theories as text. If there are several, each stands under its name."""
    if len(theories) == 1:
        (theory,) = theories.values()
        return str(theory)
    return "\n\n".join(f"{printable(name)}:\n{theory}" for name, theory in theories.items())


def _write_outputs(
    arguments: Namespace, module: ModuleType, theories: list[Theory], outcomes: list[ClaimOutcome]
) -> None:
    """Write each file that a flag asks for. For ``--code`` and ``--reference`` there is only one theory."""
    overwrite = arguments.force
    if arguments.latex:
        write_and_tell(arguments.latex, "\n".join(theory.latex() for theory in theories), overwrite)
    if arguments.report:  # The page shows the theories, and below them the evidence for each form.
        preface = "".join(theory._repr_html_() for theory in theories)
        write_and_tell(arguments.report, page(outcomes, preface), overwrite)
    if arguments.code:
        write_and_tell(arguments.code, theories[0].code(), overwrite)
    if arguments.certificates:
        write_certificates(outcomes, arguments.certificates, overwrite)
    if arguments.reference:
        # The user's file may define this function. It changes the drawn values of each random problem.
        adjust = getattr(module, "adjust", None)
        suite_options = stated_flags(arguments, _SUITE_FLAGS)
        theories[0].write_suite(arguments.reference, adjust=adjust, overwrite=overwrite, **suite_options)
        tell(f"Wrote {arguments.reference}.")


def derive(arguments: Namespace) -> int:
    """Run ``eils-verify derive``: import the user's file, print its theories, and write what is asked for."""
    file, wanted_name = _file_and_name(arguments.file)
    _check_flags(arguments, file)
    with users_prints_to_stderr():
        module = imported(file, remedy="Give a .py file that calls verify.derive.")
    theories = _theories_in(module, file, wanted_name)
    if len(theories) > 1 and (arguments.code or arguments.reference):
        # The name that comes first in the alphabet serves as the example.
        raise InputError(f"--code and --reference take one theory. Choose it as in {arguments.file}:{min(theories)}.")

    outcomes = []
    for name, theory in theories.items():
        outcomes += [_as_outcome(name, form, verdict) for form, verdict in theory.verdicts.items()]
    passed = all_passed(outcomes)
    if arguments.json:
        theories_json = {name: _theory_json(theory) for name, theory in theories.items()}
        print_json(DeriveJson(passed=passed, theories=theories_json))
    else:
        print(_theories_text(theories))
    _write_outputs(arguments, module, list(theories.values()), outcomes)
    return exit_status(passed)
