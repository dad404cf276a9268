"""The command that measures how many wrong edits are caught."""

import os
from argparse import Namespace
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from eils._support.errors import InputError
from eils._support.running import FAILED
from eils._support.tables import as_text

from .._checking.parallel import finished, process_pool
from .._checking.recipes import Dice
from .._claims import report
from .._claims.discovery import default_claims, paper
from .._mutation import formulas as mutation
from .._mutation import numerical as numerical
from .._properties.library import chosen

_NUMERICAL_SAMPLE = 100


def _chosen_mutants(names: list[str]) -> list[mutation.Mutant]:
    mutants = mutation.mutants()

    def aliases(mutant: mutation.Mutant) -> set[str]:
        return {mutant.function, *mutant.function.split(".")}

    for name in names:
        if not any(name in aliases(mutant) for mutant in mutants):
            known = ", ".join(dict.fromkeys(mutant.function for mutant in mutants))
            raise InputError(f"{name!r} is not in eils.formulas. Choose from {known}, or pass --numerical.")
    return [mutant for mutant in mutants if not names or aliases(mutant) & set(names)]


def _sample(mutants: list[Any], count: int | None, seed: int) -> list[Any]:
    return [mutants[i] for i in sorted(Dice(seed).order(len(mutants))[:count])]


def _numerical(arguments: Namespace) -> int:
    """Many edits of numerical code change only its speed or its margins, so survivors are listed and do not fail."""
    possible = numerical.mutants(arguments.functions)
    mutants = _sample(possible, arguments.sample or _NUMERICAL_SAMPLE, arguments.seed)
    names = [tested.name for tested in chosen()]
    with process_pool(arguments.jobs) as workers:
        baselines = [run for _, run in finished(numerical.baseline, names, workers, "properties without any edit")]
    if failing := [run.name for run in baselines if not run.passed]:
        print(f"FAIL {', '.join(failing)} fail without any edit. Mend that first: eils-verify properties")
        return FAILED
    with ThreadPoolExecutor(arguments.jobs or os.cpu_count()) as pool:
        fates = {}
        for i, fate in finished(lambda mutant: numerical.trial(mutant, baselines), mutants, pool, "mutants"):
            fates[i] = fate
            if fate == numerical.SURVIVED:
                print(
                    f"survives: {mutants[i].place}, line {mutants[i].edit.node.lineno}: {mutants[i].edit}", flush=True
                )
    counts = Counter(fate for fate in fates.values() if fate != numerical.SURVIVED)
    print(as_text([["caught by", "mutants"], *([fate, str(count)] for fate, count in counts.most_common())]))
    print(
        f"Of {len(mutants):,} mutants, drawn from {len(possible):,}, {counts.total():,} are caught and "
        f"{len(mutants) - counts.total():,} survive. Read each survivor: it should change no result."
    )
    return 0


def mutate(arguments: Namespace) -> int:
    if arguments.numerical:
        return _numerical(arguments)
    mutants = _sample(_chosen_mutants(arguments.functions), arguments.sample, arguments.seed)
    names = [claim.name for claim in default_claims()]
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
        "undecided": ("undecided", "unconfirmed", "trivial"),
        "shape or type error": ("error",),
        "survived": ("survived",),
    }
    counts = Counter((kind, fates[i]) for i, mutant in enumerate(mutants) for kind in (mutant.kind, "all"))
    rows = [
        [kind, *(str(sum(counts[kind, fate] for fate in group)) for group in columns.values())]
        for kind in [*sorted({mutant.kind for mutant in mutants}), "all"]
    ]
    print(as_text([["edit", *columns], *rows]))
    reasons, missed = paper().EQUIVALENT_MUTANTS, 0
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
