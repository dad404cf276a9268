"""The command that measures how many wrong edits are caught."""

from argparse import Namespace
from collections import Counter
from importlib import import_module

from eils._cli.running import FAILED
from eils._errors import InputError
from eils._tables import as_text

from .._claims import mutation, report
from .._claims.discovery import DEFAULT_PACKAGE, default_claims
from .._parallel import finished, process_pool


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
