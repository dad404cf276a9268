"""Running the built-in claims in worker processes.

A *claim* is a function that states identities, and its *outcome* is the result of running it. The *built-in* claims are
those of the package ``proofs``. A *batch* is a stretch of claims from one module. One worker runs it in order, since
such claims share work, as those of ``proofs.derived`` share their theories.

A claim cannot be sent to another process. So a worker finds it in its own ``proofs``, by its position. Users' claims
never come here: their files might run once more in each worker, and their claims may depend on each other.
"""

import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import redirect_stdout
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple, TypeAlias

from eils._support.errors import EILSError, InputError

from .._checking.parallel import results_of
from .discovery import default_claims, paper
from .garbage import rare_garbage_collection
from .outcome import ClaimOutcome
from .record import Claim
from .running import run

Batch: TypeAlias = tuple[Claim, ...]
"""Consecutive claims from one module."""

_OutcomeFields: TypeAlias = dict[str, Any]
"""The fields of an outcome by name, all but its claim."""


class _Address(NamedTuple):
    """Where a claim stands among the built-in ones, and the name that it has to have there."""

    position: int
    name: str


def batches_of(claims: Sequence[Claim]) -> list[Batch]:
    """The claims in their order, cut wherever the module changes."""
    return [tuple(batch) for _, batch in groupby(claims, key=lambda claim: claim.module)]


def _claim_at(address: _Address) -> Claim:
    """The built-in claim at the address. It is refused if an edit has moved it since the command started."""
    claims = default_claims()
    if address.position >= len(claims) or claims[address.position].name != address.name:
        raise InputError(f"The claims changed while they ran, and {address.name} has moved. Run them again.")
    return claims[address.position]


def _fields_to_send(outcome: ClaimOutcome) -> _OutcomeFields:
    """The outcome without the functions in it, which cannot be sent: its claim, and those that evaluate statements."""
    for statement in [*outcome.statements, *outcome.from_sympy]:
        statement.functions.clear()
    return {name: value for name, value in vars(outcome).items() if name != "claim"}


def _run_batch(addresses: Sequence[_Address], strict: bool) -> list[_OutcomeFields]:
    """The job of a worker: run the claims at these addresses. What they print is no result, and goes to stderr."""
    with rare_garbage_collection(), redirect_stdout(sys.stderr):
        return [_fields_to_send(run(_claim_at(address), strict=strict)) for address in addresses]


def _received(batch: Batch, results: Iterator[list[_OutcomeFields]]) -> list[ClaimOutcome]:
    """The outcomes of the batch, which is the next of the results. A fault of its worker is raised as a refusal."""
    try:
        sent = next(results)
    except (EILSError, KeyboardInterrupt):
        raise
    except BaseException as fault:  # Such as an outcome that cannot be sent. A claim's own faults are in its outcome.
        raise EILSError(f"A worker failed in the module {batch[0].module}: {fault!r}. Run with --jobs 1.") from None
    return [ClaimOutcome(claim, **fields) for claim, fields in zip(batch, sent, strict=True)]


def outcomes_from_workers(batches: Sequence[Batch], executor: Executor, strict: bool) -> Iterator[ClaimOutcome]:
    """The outcome of each claim in these batches of built-in claims, in their order.

    The executor starts on them at once. It takes the slow ones first, so that the workers finish together.
    """
    addresses = {claim: _Address(position, claim.name) for position, claim in enumerate(default_claims())}
    slow_batches = [batch for batch in batches if batch[0].module in paper().SLOWEST]
    other_batches = [batch for batch in batches if batch not in slow_batches]

    def started(group: Sequence[Batch]) -> Iterator[list[_OutcomeFields]]:
        inputs = [[addresses[claim] for claim in batch] for batch in group]
        return results_of(partial(_run_batch, strict=strict), inputs, executor)

    slow_results = started(slow_batches)
    other_results = started(other_batches)

    def outcomes() -> Iterator[ClaimOutcome]:
        for batch in batches:
            results = slow_results if batch in slow_batches else other_results
            yield from _received(batch, results)

    return outcomes()
