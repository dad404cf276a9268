"""The subcommands that deal with proofs: prove, errata and recheck.

A *claim* is a function that states identities, and its *outcome* is the result of running it. A *certificate* is the
stored proof of one identity. An *audit* holds saved certificates against the identities that claims state today.
"""

import os
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypedDict

from eils._support.errors import InputError
from eils._support.progress import progress
from eils._support.running import print_json, tell
from eils._support.storage import check_target
from eils._support.tables import as_text

from .._checking.parallel import process_pool
from .._claims import report
from .._claims.certificates import CertificateAudit, save_certificates
from .._claims.discovery import are_built_in, built_in, find_claims, paper
from .._claims.garbage import rare_garbage_collection, skip_last_garbage_collection
from .._claims.outcome import ClaimOutcome
from .._claims.page import page
from .._claims.record import Claim
from .._claims.running import run
from .._claims.workers import batches_of, outcomes_from_workers
from .._prover.certificate import Certificate, CertificateError, label_lines, statement_of
from .._terms.description import describe
from .common import exit_status, print_lines, users_prints_to_stderr, write_and_tell


class ProveJson(TypedDict):
    """What prove and errata print with ``--json``."""

    passed: bool
    counts: dict[str, int]  # Of the claims, by their kind of evidence.
    claims: list[report.ClaimJson]


def _outcomes_from_here(claims: Sequence[Claim], strict: bool) -> Iterator[ClaimOutcome]:
    """The outcome of each claim, which runs in this process when it is asked for."""
    for claim in claims:
        with users_prints_to_stderr():
            outcome = run(claim, strict=strict)
        yield outcome


@contextmanager
def _running_claims(claims: Sequence[Claim], strict: bool, jobs: int | None) -> Iterator[Iterator[ClaimOutcome]]:
    """A context that gives the outcomes of the claims, in order. With one job or one module there are no workers."""
    batches = batches_of(claims)
    if jobs == 1 or len(batches) == 1:
        with rare_garbage_collection():
            yield _outcomes_from_here(claims, strict)
    else:
        worker_count = min(jobs or os.cpu_count() or 1, len(batches))
        with process_pool(worker_count, may_fork=True) as executor:
            yield outcomes_from_workers(batches, executor, strict)


def run_claims(
    claims: Sequence[Claim],
    *,
    print_each: bool,
    show_refutations: bool = False,
    strict: bool = False,
    jobs: int | None = 1,
) -> list[ClaimOutcome]:
    """Run the claims behind a progress bar, and return their outcomes.

    With ``print_each``, each result is printed as it comes; with ``show_refutations``, so is the counterexample of each
    claim that is meant to be false. With ``strict``, trivial and unconfirmed claims fail. Only built-in claims can have
    more ``jobs`` than one; None stands for one for each core.
    """
    outcomes = []
    with _running_claims(claims, strict, jobs) as running, progress(running, "claims", total=len(claims)) as bar:
        for outcome in bar:
            outcomes.append(outcome)
            if print_each:
                bar.clear()  # Otherwise the bar would stay in front of the printed line.
                print_lines(report.claim_lines(outcome, show_refutations))
    return outcomes


def all_passed(outcomes: Sequence[ClaimOutcome]) -> bool:
    """Whether every claim passed."""
    return all(outcome.passed for outcome in outcomes)


def _prove_json(outcomes: Sequence[ClaimOutcome]) -> ProveJson:
    """The outcomes of claims for ``--json``."""
    claims = [report.claim_json(outcome) for outcome in outcomes]
    return ProveJson(passed=all_passed(outcomes), counts=report.tally(outcomes), claims=claims)


def write_certificates(outcomes: Sequence[ClaimOutcome], folder: str, overwrite: bool) -> None:
    """Save the certificates of the outcomes in the folder, and say how many there are."""
    count = save_certificates(outcomes, Path(folder), overwrite)
    tell(f"Wrote {count} certificates to {folder}.")


def prove(arguments: Namespace) -> int:
    """Run ``eils-verify prove``: list or run the named claims, and write the files that are asked for."""
    if arguments.report:
        check_target(arguments.report, arguments.force)  # A file that cannot be written is refused before the run.
    if arguments.table and arguments.targets:
        raise InputError("--table covers the whole paper. Leave out the names.")
    with users_prints_to_stderr():
        claims = find_claims(arguments.targets)
    if arguments.list:
        print(as_text([[claim.name, claim.source, claim.title] for claim in claims], left_columns=3))
        return 0

    is_plain_text = not (arguments.json or arguments.table)
    if are_built_in(arguments.targets):
        jobs = arguments.jobs
        skip_last_garbage_collection()
    else:
        jobs = 1  # The user's code runs once, and in its order.
    outcomes = run_claims(claims, print_each=is_plain_text, strict=arguments.strict, jobs=jobs)
    if arguments.json:
        print_json(_prove_json(outcomes))
    elif arguments.table:
        # The paper's package says how many numbered equations each section has, and why some have no claim.
        print_lines(report.equation_table(outcomes, paper().NUMBERED, paper().UNCLAIMED))
    else:
        print(report.conclusion(outcomes))

    if arguments.report:
        write_and_tell(arguments.report, page(outcomes), arguments.force)
    if arguments.certificates:
        write_certificates(outcomes, arguments.certificates, arguments.force)
    return exit_status(all_passed(outcomes))


def errata(arguments: Namespace) -> int:
    """Run ``eils-verify errata``: run the claims about the paper's errors, and show their counterexamples."""
    outcomes = run_claims(built_in("errata"), print_each=not arguments.json, show_refutations=True)
    if arguments.json:
        print_json(_prove_json(outcomes))
    else:
        print(report.conclusion(outcomes))
    return exit_status(all_passed(outcomes))


def _print_failure(subject: str, cause: str, details: Sequence[str]) -> None:
    """Print the status line of something that failed, with its details."""
    print_lines(report.with_details(report.status_line(passed=False, subject=subject, evidence=cause), details))


def _certificate_files(paths: Sequence[str]) -> list[str]:
    """The files that the paths stand for. A folder stands for its JSON files.

    Any other path, even a folder without such files, is kept as it is, and so is refused when it is read.
    """
    files = []
    for path in dict.fromkeys(paths):
        files_inside = sorted(str(file) for file in Path(path).glob("*.json"))
        files += files_inside if files_inside else [path]
    return files


def _recheck_file(path: str, audit: CertificateAudit | None) -> bool:
    """Check one certificate, print the result with what it proves, and return whether it is accepted.

    With an audit, it is accepted only if it also serves one of the audit's identities.
    """
    details: list[str] = []
    evidence = "accepted"
    try:
        certificate = Certificate.load(path)  # Loading runs the checker.
        details = [*str(certificate).splitlines(), *label_lines(certificate)]
        if audit is not None:
            served_claims = audit.enter(certificate)
            evidence += f" for {', '.join(served_claims)}"
    except CertificateError as fault:
        _print_failure(path, "rejected", [*details, str(fault)])
        return False
    is_trivial = statement_of(certificate).trivial  # The two sides are one expression, so the proof shows nothing.
    if is_trivial:
        evidence += "; trivial"
    heading = report.status_line(passed=True, subject=path, evidence=evidence, weak=is_trivial)
    print_lines(report.with_details(heading, details))
    return True


def _conclude_audit(audit: CertificateAudit) -> bool:
    """Print what the audit still lacks, and return whether every identity could be stated and has a certificate."""
    uncertified = audit.uncertified()
    for identity in uncertified:
        _print_failure(identity.claim.name, "no certificate", describe(identity.statement))
    for claim, fault in audit.faults.items():  # These claims raised an exception, so their identities are unknown.
        _print_failure(claim.name, "error", fault.splitlines())
    total = len(audit.identities)
    print(f"{total - len(uncertified)} of {total} identities have a certificate.")
    if audit.exempt:
        print(f"Not checked, since they are computed or meant to be false: {len(audit.exempt)} of the claims.")
    return not uncertified and not audit.faults


def recheck(arguments: Namespace) -> int:
    """Run ``eils-verify recheck``: check saved certificates and, with ``--against``, hold them against claims."""
    audit = None
    if arguments.against is not None:  # The flag without names gives an empty list, which stands for the paper.
        with users_prints_to_stderr():
            audit = CertificateAudit(find_claims(arguments.against))
    files = _certificate_files(arguments.paths)
    rejected_count = 0
    for path in files:
        if not _recheck_file(path, audit):
            rejected_count += 1
    is_complete = True if audit is None else _conclude_audit(audit)
    if rejected_count:
        print(f"{rejected_count} of {len(files)} certificates are rejected.")
    return exit_status(is_complete and not rejected_count)
