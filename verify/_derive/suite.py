"""Suites of a theory: random values for its letters, with the true output and condition numbers at each.

This module makes the cases, and converts them when they are read. The files, in the format "eils-theory-reference",
are written and read by `verify._checking.suites.storage`. A *quantity* is the output or one of the three numbers.
"""

from collections.abc import Iterator
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import TypedDict, cast

import numpy as np
from flint import arb

from eils._support.arrays import Array
from eils._support.errors import EILSError, InputError
from eils._support.kinds import KINDS
from eils._support.storage import PathLike

from .._checking.hunting import BYTES_PER_CASE, Choices
from .._checking.recipes import Dice
from .._checking.suites.schema import NumberTexts, QuantityTexts, StoredTheoryCase
from .._checking.suites.storage import THEORY_REFERENCE, digest
from .._checking.suites.texts import double_texts, doubles_of
from .._checking.tolerance import Tolerance
from .._reference.entries import exact_value
from .program import Program
from .problems import QUANTITIES, Case, Judged, Scope

_MOST_MISSES = 100  # Draws in a row that give no new case.
_GUARD_DIGITS = 2  # The truth is computed with so many digits more than are stored.


class TheoryRecord(TypedDict):
    """One case of a theory's suite, as `load_theory_suite` returns it."""

    id: str
    style: str
    sizes: dict[str, int]
    zeros: str
    values: dict[str, Array | float]
    L: Array | float
    results: QuantityTexts
    cond: dict[str, float]


def write_theory_suite(
    target: Path,
    program: Program,
    scope: Scope,
    *,
    statement: list[str],
    seed: int,
    cases: int,
    digits: int,
    overwrite: bool,
) -> None:
    """Write so many cases of the scope to a file. ``statement`` has the lines that state the theory's problem."""
    stored_cases = islice(_useful_cases(program, scope, seed, digits), cases)
    suite = THEORY_REFERENCE.suite_of(stored_cases, digits, seed, theory=statement)
    THEORY_REFERENCE.save(suite, target, overwrite)


def _useful_cases(program: Program, scope: Scope, seed: int, digits: int) -> Iterator[StoredTheoryCase]:
    """An endless run of distinct cases, on each of which a wrong result in double precision would fail.

    Raises `InputError` when too many draws in a row give no such case.
    """
    dice = Dice(f"theory {seed}")
    used_values: set[str] = set()  # Their checksums.
    last_refusal = None
    misses = 0
    while misses < _MOST_MISSES:
        misses += 1
        choices = Choices(bytes(dice.integer(0, 255) for _ in range(BYTES_PER_CASE)))
        case = scope(choices).build()
        try:
            judged = Judged(program, case, digits + _GUARD_DIGITS)
        except EILSError as refusal:
            last_refusal = refusal
            continue
        checksum = digest(_value_texts(judged))
        if checksum not in used_values and all(judged.can_judge(quantity, Tolerance()) for quantity in QUANTITIES):
            used_values.add(checksum)
            misses = 0
            yield _stored_case(case, judged, digits)

    message = f"{_MOST_MISSES} random problems in a row were of no use. Pass adjust to mend them."
    if last_refusal is not None:
        message += f" The last one was refused: {last_refusal}"
    raise InputError(message)


def _value_texts(judged: Judged) -> dict[str, NumberTexts]:
    """The value of each letter of a case, as it is stored."""
    return {letter: double_texts(value) for letter, value in judged.values.items()}


def _stored_case(case: Case, judged: Judged, digits: int) -> StoredTheoryCase:
    """The case and the truth about it as they are stored, with so many digits. It has no id yet."""
    output = judged.truth.output
    results: QuantityTexts = {"output": [_decimal_text(entry, digits) for entry in output]}
    for kind in KINDS:
        results[kind] = _decimal_text(judged.true(kind), digits)
    return {
        "style": case.style,
        "sizes": judged.sizes,
        "values": _value_texts(judged),
        "L": double_texts(np.eye(len(output)) if case.L is None else case.L),
        "zeros": case.zeros,
        "results": results,
        "cond": {quantity: f"{judged.cond(quantity):.2e}" for quantity in QUANTITIES},
    }


def _decimal_text(value: arb, digits: int) -> str:
    """The middle of a ball as a decimal with so many digits."""
    return value.str(digits, radius=False, more=True) if value != 0 else "0"


def load_theory_suite(path: PathLike) -> list[TheoryRecord]:
    """The cases of a file that `Theory.write_suite` or ``eils-verify derive --reference`` wrote.

    Each is a dict. ``values``, ``L`` and ``zeros`` are arguments of `Theory.cond`. ``results`` has decimal strings
    under "output", "normwise", "mixed" and "componentwise", and ``cond`` the float that an error in each is judged
    by: it passes within 30·u·cond. ``id``, ``style`` and ``sizes`` say which case it is.

    Raises
    ------
    FileError
        If the file is damaged, of another kind, or of a newer version.
    """
    suite = THEORY_REFERENCE.read(path)
    return THEORY_REFERENCE.load_cases(suite, path, _record_of)


def _record_of(case: StoredTheoryCase) -> TheoryRecord:
    """The record of a stored case. On a malformed case this raises whatever error it meets first."""
    results = {quantity: case["results"][quantity] for quantity in QUANTITIES}
    number_texts = [cast(str, results[kind]) for kind in KINDS]
    for text in [*results["output"], *number_texts]:
        exact_value(Decimal(text))  # It raises if the text is no finite decimal.
    return {
        "id": case["id"],
        "style": case["style"],
        "sizes": case["sizes"],
        "zeros": case["zeros"],
        "values": {letter: _array_or_float(texts) for letter, texts in case["values"].items()},
        "L": _array_or_float(case["L"]),
        "results": results,
        "cond": {quantity: float(case["cond"][quantity]) for quantity in QUANTITIES},
    }


def _array_or_float(texts: NumberTexts) -> Array | float:
    """The array of doubles that a stored vector or matrix spells, or the float that a stored number does."""
    array = doubles_of(texts)
    return array if array.ndim else float(array)
