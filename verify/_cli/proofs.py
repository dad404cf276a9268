"""The commands that prove: prove, recheck, errata and mutate."""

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

from .._claims import mutation, report
from .._claims.claim import Claim
from .._claims.discovery import DEFAULT_PACKAGE, default_claims, find
from .._claims.running import Outcome, run
from .._parallel import finished, process_pool, progress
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


def _chosen_mutants(names: list[str]) -> list[mutation.Mutant]:
    mutants = mutation.mutants()

    def aliases(mutant: mutation.Mutant) -> set[str]:
        return {mutant.function, *mutant.function.split(".")}

    for name in names:
        if not any(name in aliases(mutant) for mutant in mutants):
            known = ", ".join(dict.fromkeys(mutant.function for mutant in mutants))
            raise InputError(f"{name!r} is not in eils.formulas. Choose from {known}.")
    return [mutant for mutant in mutants if not names or aliases(mutant) & set(names)]


def mutate(arguments: Namespace) -> int:
    mutants, names = _chosen_mutants(arguments.functions), [claim.name for claim in default_claims()]
    with process_pool(arguments.jobs) as pool:
        baseline = sorted(
            (time, names[i], passed, called)
            for i, (passed, time, called) in finished(mutation.baseline, names, pool, "claims")
        )
        if failing := [name for _, name, passed, _ in baseline if not passed]:
            print(f"FAIL {', '.join(failing)} fail without any edit. Mend that first: eils-verify prove")
            return FAILED
        jobs = [(mutant, [name for _, name, _, called in baseline if mutant.function in called]) for mutant in mutants]
        fates = dict(finished(mutation.fate, jobs, pool, "mutants"))
    columns = {
        "refuted": ("refuted", "fails"),
        "undecided": ("undecided",),
        "shape or type error": ("error",),
        "survived": ("survived",),
    }
    counts = Counter((kind, fates[i]) for i, mutant in enumerate(mutants) for kind in (mutant.kind, "all"))
    rows = [
        [kind, *(str(sum(counts[kind, fate] for fate in group)) for group in columns.values())]
        for kind in [*sorted({mutant.kind for mutant in mutants}), "all"]
    ]
    print(as_text([["edit", *columns], *rows]))
    reasons, missed = import_module(DEFAULT_PACKAGE).EQUIVALENT_MUTANTS, 0
    survivors = [mutant for i, mutant in enumerate(mutants) if fates[i] == "survived"]
    for mutant in survivors:
        reason = reasons.get((mutant.function, mutant.edit))
        missed += reason is None
        print(
            report.status_line(
                bool(reason),
                f"{mutant.function}, line {mutant.line}: {mutant.edit}",
                f"equivalent: {reason}" if reason else "not caught",
            )
        )
    caught, equivalent = len(mutants) - len(survivors), len(survivors) - missed
    print(f"Of {len(mutants):,} mutants, {caught:,} are caught, {equivalent} are equivalent and {missed} are missed.")
    return FAILED * bool(missed)
