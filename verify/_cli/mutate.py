"""The subcommand mutate, which measures how many wrong edits of the library are caught.

A *mutant* is the library with one mechanical wrong edit, and its *fate* says what caught it. One that nothing caught is
a *survivor*. Mutants of the formulas are tried against the claims, and those of the numerical code against the
properties. `verify._mutation.driver` does that; this module prints the results.
"""

from argparse import Namespace
from collections import Counter
from collections.abc import Sequence

from eils._support.running import FAILED
from eils._support.tables import as_text
from eils._support.wording import listed

from .._claims.discovery import paper
from .._claims.outcome import ClaimStatus
from .._claims.report import status_line
from .._mutation import formulas, numerical
from .._mutation.driver import SURVIVED, BaselineFailure, Mutant, TriedMutant, named_mutants, sample, try_mutants
from .common import exit_status

_NUMERICAL_SAMPLE = 100
"""How many mutants of the numerical code are tried by default. There are thousands, and each takes a process."""

_FATES_BY_COLUMN: dict[str, tuple[str, ...]] = {
    "refuted": (ClaimStatus.REFUTED, ClaimStatus.FAILS),
    "undecided": (ClaimStatus.UNDECIDED, ClaimStatus.UNCONFIRMED, ClaimStatus.TRIVIAL),
    "shape or type error": (ClaimStatus.ERROR,),
    "survived": (SURVIVED,),
}
"""The columns of the table of the formulas' mutants, and the fates that each counts."""


def _fates_row(label: str, results: Sequence[TriedMutant]) -> list[str]:
    """One row of the table of the formulas' mutants: the label, and how many of these fall into each column."""
    counts = [sum(result.fate in fates for result in results) for fates in _FATES_BY_COLUMN.values()]
    return [label, *map(str, counts)]


def _fates_table(results: Sequence[TriedMutant]) -> str:
    """The table of the fates of the formulas' mutants, with a row for each kind of edit and one for all."""
    rows = [["edit", *_FATES_BY_COLUMN]]
    for kind in sorted({result.mutant.change.kind for result in results}):
        rows.append(_fates_row(kind, [result for result in results if result.mutant.change.kind is kind]))
    rows.append(_fates_row("all", results))
    return as_text(rows)


def _conclude_formulas(results: Sequence[TriedMutant]) -> int:
    """Print the fates of the formulas' mutants and each survivor, and return the exit status.

    A survivor is *equivalent* if the paper's package lists it as changing no value. Any other is *missed*, and fails.
    """
    print(_fates_table(results))
    survivors = [result.mutant for result in results if result.survived]
    missed = 0
    for mutant in survivors:
        subject = f"{mutant.function}, line {mutant.line}: {mutant.edit}"
        # The package of the paper's claims says for each equivalent mutant why it changes no value.
        reason = paper().EQUIVALENT_MUTANTS.get((mutant.function, mutant.edit))
        if reason is None:
            missed += 1
            print(status_line(passed=False, subject=subject, evidence="not caught"))
        else:
            print(status_line(passed=True, subject=subject, evidence=f"equivalent: {reason}"))
    caught = len(results) - len(survivors)
    equivalent = len(survivors) - missed
    print(f"Of {len(results):,} mutants, {caught:,} are caught, {equivalent} are equivalent and {missed} are missed.")
    return exit_status(not missed)


def _print_survivor(mutant: Mutant) -> None:
    """Print a survivor in the numerical code at once, since the whole run is long."""
    print(f"survives: {mutant.function}, line {mutant.line}: {mutant.edit}", flush=True)


def _conclude_numerical(results: Sequence[TriedMutant], possible_count: int) -> int:
    """Print what caught the mutants of the numerical code, which were drawn from so many, and return the exit status.

    Many edits of numerical code change only its speed or its margins, so survivors do not fail.
    """
    catches = Counter(result.fate for result in results if not result.survived)
    rows = [[fate, str(count)] for fate, count in catches.most_common()]
    print(as_text([["caught by", "mutants"], *rows]))
    caught = catches.total()
    print(
        f"Of {len(results):,} mutants, drawn from {possible_count:,}, {caught:,} are caught and "
        f"{len(results) - caught:,} survive. Read each survivor: it should change no result."
    )
    return 0


def mutate(arguments: Namespace) -> int:
    """Run ``eils-verify mutate``: try the named mutants, or a sample of them, and print their fates."""
    # A trial says which mutants there are, and which checks they are tried against.
    trial = numerical.TRIAL if arguments.numerical else formulas.TRIAL
    count = arguments.sample  # None stands for all.
    if count is None and arguments.numerical:
        count = _NUMERICAL_SAMPLE
    possible_mutants = named_mutants(trial, arguments.functions)
    mutants = sample(possible_mutants, count, arguments.seed)
    # A run on the numerical code is long, so its survivors are printed as they come.
    on_survivor = _print_survivor if arguments.numerical else None
    try:
        results = try_mutants(trial, mutants, arguments.jobs, on_survivor)
    except BaselineFailure as failure:
        checks = listed(failure.checks, most=None)
        print(f"FAIL {checks} fail without any edit. Mend that first: {trial.command}")
        return FAILED
    if arguments.numerical:
        return _conclude_numerical(results, len(possible_mutants))
    return _conclude_formulas(results)
