"""The commands that prove: prove, recheck and errata."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path

from eils._support.errors import InputError
from eils._support.progress import progress
from eils._support.running import FAILED, print_json, tell
from eils._support.storage import check_target, write_text
from eils._support.tables import as_text, printable

from .._claims import certificates, report
from .._claims.discovery import built_in, find, paper
from .._claims.page import page
from .._claims.record import Claim
from .._claims.running import Outcome, run
from .._prover.certificate import Certificate, CertificateError, label_lines, statement_of
from .._terms.description import describe


def run_claims(claims: Sequence[Claim], live: bool, explain: bool = False, strict: bool = False) -> list[Outcome]:
    """With ``live``, each result is printed as it comes. With ``strict``, trivial and unconfirmed claims fail."""
    outcomes = []
    with progress(claims, "claims") as bar:
        for claim in bar:
            with redirect_stdout(sys.stderr):  # What a claim prints is no result.
                outcomes.append(run(claim, strict=strict))
            if live:
                bar.clear()
                print(*report.lines(outcomes[-1], explain), sep="\n", flush=True)
    return outcomes


def _concluded(outcomes: list[Outcome], arguments: Namespace, live: bool) -> int:
    passed = all(outcome.passed for outcome in outcomes)
    if arguments.json:
        print_json({"passed": passed, "counts": report.tally(outcomes), "claims": list(map(report.as_json, outcomes))})
    elif live:
        print(report.conclusion(outcomes))
    return FAILED * (not passed)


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
    outcomes = run_claims(claims, live, strict=arguments.strict)
    if arguments.table:
        print(*report.equation_table(outcomes, paper().NUMBERED, paper().UNCLAIMED), sep="\n")
    status = _concluded(outcomes, arguments, live)
    if arguments.report:
        write_text(arguments.report, page(outcomes), arguments.force)
        tell(f"Wrote {arguments.report}.")
    if arguments.certificates:
        count = certificates.save(outcomes, Path(arguments.certificates), arguments.force)
        tell(f"Wrote {count} certificates to {arguments.certificates}.")
    return status


def _show(passed: bool, subject: str, evidence: str, details: list[str], weak: bool = False) -> bool:
    text = [report.status_line(passed, subject, evidence, weak), *(f"     {line}" for line in details)]
    print(*map(printable, text), sep="\n", flush=True)
    return passed


def _recheck_file(path: str, ledger: certificates.Ledger | None) -> bool:
    details: list[str] = []
    try:
        certificate = Certificate.load(path)
        details = [*str(certificate).splitlines(), *label_lines(certificate)]
        evidence = f"accepted for {', '.join(ledger.enter(certificate))}" if ledger else "accepted"
    except CertificateError as fault:
        return _show(False, path, "rejected", [*details, str(fault)])
    trivial = statement_of(certificate).trivial
    return _show(True, path, evidence + "; trivial" * trivial, details, trivial)


def _all_certified(ledger: certificates.Ledger) -> bool:
    missing, total = list(ledger.missing()), len(ledger.identities)
    for claim, statement in missing:
        _show(False, claim.name, "no certificate", describe(statement))
    for claim, fault in ledger.faults.items():
        _show(False, claim.name, "error", fault.splitlines())
    print(f"{total - len(missing)} of {total} identities have a certificate.")
    if ledger.exempt:
        print(f"Not checked, since they are computed or meant to be false: {len(ledger.exempt)} of the claims.")
    return not (missing or ledger.faults)


def recheck(arguments: Namespace) -> int:
    with redirect_stdout(sys.stderr):
        ledger = None if arguments.against is None else certificates.Ledger(find(arguments.against))
    folders = {given: sorted(map(str, Path(given).glob("*.json"))) for given in arguments.paths}
    accepted = [_recheck_file(path, ledger) for given, inside in folders.items() for path in inside or [given]]
    complete = ledger is None or _all_certified(ledger)
    if not all(accepted):
        print(f"{accepted.count(False)} of {len(accepted)} certificates are rejected.")
    return FAILED * (not (complete and all(accepted)))


def errata(arguments: Namespace) -> int:
    live = not arguments.json
    return _concluded(run_claims(built_in("errata"), live, explain=True), arguments, live)
