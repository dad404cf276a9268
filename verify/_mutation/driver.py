"""Choosing mutants and trying them, in the same way for the formulas and for the numerical code.

A *mutant* is the library with one mechanical wrong edit. It is tried against *checks*, which are claims or properties.
Each check first runs without any edit: this *baseline* shows that it passes, how long it takes, and which functions it
calls. A mutant then meets the checks that call its edited function. Its *fate* is what caught it, or `SURVIVED`.
A *trial* says which code is edited, what its checks are, and how they are run against an edit.
"""

import ast
import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import NamedTuple, Protocol

from eils._support.errors import InputError

from .._checking.parallel import process_pool, results_as_finished
from .._checking.recipes import Dice
from .edits import Edit

SURVIVED = "survived"
"""The fate of a mutant that no check caught."""


class Mutant(NamedTuple):
    """The library with one wrong edit in one function."""

    function: str  # The edited function with its module, as "bounds.row_bounds" or "linalg.words.two_sum".
    edit: str  # The edit as it is printed.
    change: Edit
    path: Path  # The file that holds the function.
    tree: ast.AST  # The code that the trial replaces: the function, or its whole module.

    @property
    def line(self) -> int:
        """The line of the edit in its file."""
        return self.change.node.lineno

    def source(self) -> str:
        """The code that the trial replaces, with the edit made."""
        return self.change.applied(self.tree)

    def answers_to(self, name: str) -> bool:
        """Whether the name is that of the edited function, or of a module or package that holds it.

        A name may have several parts, as "solver.sparse" has. It may start as in an import: "eils._solver.sparse".
        """
        if self.function.endswith(f".{name}"):  # The name of a function keeps its leading underscore.
            return True
        bare_name = name.removeprefix("eils.").removeprefix("_")
        return f".{bare_name}." in f".{self.function}."


class Baseline(NamedTuple):
    """The run of one check without any edit."""

    check: str  # The name of the claim or property.
    passed: bool
    seconds: float
    functions: set[str]  # The functions that it called, named as in `Mutant`.


class TriedMutant(NamedTuple):
    """A mutant with its fate."""

    mutant: Mutant
    fate: str

    @property
    def survived(self) -> bool:
        """Whether no check caught the mutant."""
        return self.fate == SURVIVED


class FateFinder(Protocol):
    """A function that tries one mutant and returns its fate, given the baselines of all checks."""

    def __call__(self, mutant: Mutant, baselines: Sequence[Baseline]) -> str: ...


class MutationTrial(NamedTuple):
    """All that differs between mutating the formulas and mutating the numerical code."""

    mutants: Callable[[], list[Mutant]]  # Gives all mutants, always in the same order.
    unknown_name: Callable[[str, Sequence[Mutant]], InputError]  # The refusal of a name that none of them answers to.
    checks: Callable[[], list[str]]  # Gives the names of all checks.
    baseline: Callable[[str], Baseline]
    fate: FateFinder
    fate_starts_a_process: bool
    baseline_label: str  # For the progress bar.
    command: str  # The command that runs the checks by themselves.


class BaselineFailure(Exception):
    """Some checks fail without any edit, so they would seem to catch every mutant."""

    def __init__(self, checks: list[str]) -> None:
        super().__init__(checks)
        self.checks = checks


def named_mutants(trial: MutationTrial, names: Sequence[str]) -> list[Mutant]:
    """The trial's mutants in the packages, modules and functions of those names. Without names, those are all."""
    mutants = trial.mutants()
    if not names:
        return mutants
    for name in names:
        if not any(mutant.answers_to(name) for mutant in mutants):
            raise trial.unknown_name(name, mutants)
    return [mutant for mutant in mutants if any(mutant.answers_to(name) for name in names)]


def sample(mutants: Sequence[Mutant], count: int | None, seed: int) -> list[Mutant]:
    """So many of the mutants, drawn by the seed and kept in their order. A count of None takes all."""
    shuffled_indices = Dice(seed).order(len(mutants))
    return [mutants[index] for index in sorted(shuffled_indices[:count])]


def quickest_first(baselines: Sequence[Baseline]) -> list[Baseline]:
    """The baselines in the order in which a mutant meets their checks. The first that fails ends its trial."""
    return sorted(baselines, key=lambda baseline: (baseline.seconds, baseline.check))


def callers_of(mutant: Mutant, baselines: Sequence[Baseline]) -> list[Baseline]:
    """The baselines of the checks that call the edited function, the quickest first."""
    return quickest_first([baseline for baseline in baselines if mutant.function in baseline.functions])


def _passing_baselines(trial: MutationTrial, executor: Executor) -> list[Baseline]:
    """The baselines of all checks of the trial. Raises `BaselineFailure` unless all of them pass."""
    runs = results_as_finished(trial.baseline, trial.checks(), executor, trial.baseline_label)
    baselines = [baseline for _, baseline in runs]
    failing_checks = [baseline.check for baseline in baselines if not baseline.passed]
    if failing_checks:
        raise BaselineFailure(failing_checks)
    return baselines


def try_mutants(
    trial: MutationTrial,
    mutants: Sequence[Mutant],
    jobs: int | None,
    on_survivor: Callable[[Mutant], None] | None = None,
) -> list[TriedMutant]:
    """The mutants with their fates, in order. Raises `BaselineFailure` if a check fails without any edit.

    ``jobs`` mutants are tried at a time, by default one for each core. ``on_survivor`` is told of each survivor as
    soon as it is known.
    """
    fates = {}
    with ExitStack() as pools:
        executor = pools.enter_context(process_pool(jobs))
        baselines = _passing_baselines(trial, executor)
        if trial.fate_starts_a_process:  # Then no workers are needed, since threads can wait for those processes.
            pools.close()  # This ends the pool of workers, and leaves the stack ready for the next.
            executor = pools.enter_context(ThreadPoolExecutor(jobs or os.cpu_count()))

        for index, fate in results_as_finished(partial(trial.fate, baselines=baselines), mutants, executor, "mutants"):
            fates[index] = fate
            if fate == SURVIVED and on_survivor is not None:
                on_survivor(mutants[index])
    return [TriedMutant(mutant, fates[index]) for index, mutant in enumerate(mutants)]
