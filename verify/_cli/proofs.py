"""The commands that prove: prove, recheck and errata."""

import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path

from eils._cli.running import FAILED, print_json, tell
from eils._errors import FileError, InputError
from eils._files.storage import check_target, write_text
from eils._tables import as_text, printable

from .._claims import report
from .._claims.claim import Claim
from .._claims.discovery import DEFAULT_PACKAGE, find
from .._claims.running import Outcome, run
from .._parallel import progress
from .._prover.certificate import Certificate, CertificateError


def run_claims(claims: Sequence[Claim], live: bool, explain: bool = False) -> list[Outcome]:
    """With ``live``, each result is printed as it comes."""
    outcomes = []
    with progress(claims, "claims") as bar:
        for claim in bar:
            with redirect_stdout(sys.stderr):  # What a claim prints is no result.
                outcomes.append(run(claim))
            if live:
                bar.clear()
                print(*map(printable, report.lines(outcomes[-1], explain)), sep="\n", flush=True)
    return outcomes


def _concluded(outcomes: list[Outcome], arguments: Namespace, live: bool) -> int:
    passed = sum(outcome.passed for outcome in outcomes)
    if arguments.json:
        print_json({"passed": passed == len(outcomes), "claims": list(map(report.as_json, outcomes))})
    elif live:
        print(f"{passed} of {len(outcomes)} claims pass.")
    return FAILED * (passed < len(outcomes))


def _save_certificates(outcomes: list[Outcome], folder: Path, overwrite: bool) -> None:
    counts, planned = Counter[str](), {}
    for outcome in outcomes:
        for certificate in filter(None, (verdict.certificate for verdict in outcome.verdicts)):
            counts[outcome.claim.name] += 1
            planned[folder / f"{outcome.claim.name}.{counts[outcome.claim.name]}.json"] = certificate
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"The folder {folder} cannot be made: {error.strerror}. Choose another.") from None
    for path in planned:
        check_target(path, overwrite)
    for path, certificate in planned.items():
        certificate.save(path, overwrite=overwrite)
    tell(f"Wrote {len(planned)} certificates to {folder}.")


def prove(arguments: Namespace) -> int:
    if arguments.report:
        check_target(arguments.report, arguments.force)
    if arguments.table and arguments.targets:
        raise InputError("--table covers the whole paper. Leave out the names.")
    with redirect_stdout(sys.stderr):
        claims = find(arguments.targets)
    if arguments.list:
        print(as_text([[claim.name, claim.source, claim.title] for claim in claims], 3))
        return 0
    live = not (arguments.json or arguments.table)
    outcomes = run_claims(claims, live)
    if arguments.table:
        paper = import_module(DEFAULT_PACKAGE)
        print(*report.equation_table(outcomes, paper.NUMBERED, paper.DEFINITIONS), sep="\n")
    status = _concluded(outcomes, arguments, live)
    if arguments.report:
        write_text(arguments.report, report.page(outcomes), arguments.force)
        tell(f"Wrote {arguments.report}.")
    if arguments.certificates:
        _save_certificates(outcomes, Path(arguments.certificates), arguments.force)
    return status


def recheck(arguments: Namespace) -> int:
    status = 0
    folders = {given: sorted(map(str, Path(given).glob("*.json"))) for given in arguments.paths}
    for path in (path for given, inside in folders.items() for path in inside or [given]):
        try:
            evidence, details = "accepted", str(Certificate.load(path)).splitlines()
        except CertificateError as fault:
            status, evidence, details = FAILED, "rejected", [str(fault)]
        print(report.status_line(evidence == "accepted", printable(path), evidence))
        print(*(f"     {printable(line)}" for line in details), sep="\n", flush=True)
    return status


def errata(arguments: Namespace) -> int:
    live = not arguments.json
    return _concluded(run_claims(find(["errata"]), live, explain=True), arguments, live)
