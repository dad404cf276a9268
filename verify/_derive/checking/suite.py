"""Suites of a theory: random values for its letters, with the true output and condition numbers at each.

This module makes the cases. The files, in the format "eils-theory-reference", are written, read and exported by
`verify._checking.suites`. A *quantity* is the output or one of the three numbers.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
from flint import arb

from eils._support.errors import EILSError, InputError, LimitError
from eils._support.inputs import integer
from eils._support.kinds import KINDS
from eils._support.storage import MOST_JSON_BYTES, PathLike, check_target

from ..._checking.hunting import BYTES_PER_CASE, Choices
from ..._checking.recipes import Dice
from ..._checking.suites.schema import NumberTexts, QuantityTexts, StoredTheoryCase
from ..._checking.suites.storage import LARGEST_SEED, MOST_CASES, THEORY_REFERENCE, digest
from ..._checking.suites.texts import double_texts
from ..._checking.tolerance import Tolerance
from ..._reference.question import checked_digits
from ..forms import Forms
from ..reference.arguments import entries_of_letters, shape_at
from ..system import System
from .judging import InvertedMatrices, JudgedCase, can_judge
from .problems import Adjust, TheoryCase, TheoryScope, default_max_size

_DEFAULT_MAX_SIZE = 8  # A file of such cases can still be read by eye.
_MOST_MISSES = 100  # Draws in a row that give no new case.
_GUARD_DIGITS = 2  # The truth is computed with so many digits more than are stored.
_MOST_SUITE_DIGITS = 1_000_000  # Cases times digits.
_CHARACTERS_OF_A_DOUBLE = 25  # With its quotes and its comma.


def write_theory_suite(
    system: System,
    forms: Forms,
    path: PathLike,
    *,
    statement: list[str],
    adjust: Adjust | None,
    seed: int,
    cases: int,
    max_size: int | None,
    digits: int,
    overwrite: bool,
) -> None:
    """Do the work of `Theory.write_suite`. ``statement`` has the lines that state the theory's problem."""
    target = check_target(path, overwrite)
    if target.suffix.lower() != ".json":
        raise InputError(
            f"{target} is not named as a JSON file. End the name in .json; eils-verify export converts that."
        )
    digits = checked_digits(digits)
    seed = integer("seed", seed, 0, LARGEST_SEED)
    cases = integer("cases", cases, 1, MOST_CASES)
    if max_size is None:
        max_size = min(_DEFAULT_MAX_SIZE, default_max_size(system))
    scope = TheoryScope(system, forms, digits, max_size=max_size, adjust=adjust)
    if cases * digits > _MOST_SUITE_DIGITS or cases * _case_length(system, scope.max_size, digits) > MOST_JSON_BYTES:
        raise LimitError(f"The limits are {_MOST_SUITE_DIGITS:,} for cases·digits, and 512 MiB. Write several suites.")

    stored_cases = islice(_useful_cases(system, forms, scope, seed, digits), cases)
    suite = THEORY_REFERENCE.suite_of(stored_cases, digits, seed, theory=statement)
    THEORY_REFERENCE.save(suite, target, overwrite)


def _case_length(system: System, max_size: int, digits: int) -> int:
    """About how many characters the largest case takes."""
    sizes = dict.fromkeys(system.size_names, max_size)
    output_count = math.prod(shape_at(system.output_shape, sizes))
    double_count = entries_of_letters(system, system.inputs, sizes) + output_count**2  # The square is for L.
    return _CHARACTERS_OF_A_DOUBLE * double_count + digits * output_count


def _useful_cases(
    system: System, forms: Forms, scope: TheoryScope, seed: int, digits: int
) -> Iterator[StoredTheoryCase]:
    """An endless run of distinct cases, on each of which a wrong result in double precision would fail.

    Raises `InputError` when too many draws in a row give no such case.
    """
    inverted = InvertedMatrices(system, forms)
    dice = Dice(f"theory {seed}")
    used_values: set[str] = set()  # Their checksums.
    last_refusal = None
    misses = 0
    while misses < _MOST_MISSES:
        misses += 1
        choices = Choices(bytes(dice.integer(0, 255) for _ in range(BYTES_PER_CASE)))
        case = scope(choices).build()
        try:
            judged = JudgedCase(system, inverted, case, digits + _GUARD_DIGITS)
            judged.check_inverses(Tolerance())
        except EILSError as refusal:
            last_refusal = refusal
            continue
        checksum = digest(_value_texts(judged))
        if checksum not in used_values and all(can_judge(cond, Tolerance()) for cond in _yardsticks(judged).values()):
            used_values.add(checksum)
            misses = 0
            yield _stored_case(case, judged, digits)

    message = f"{_MOST_MISSES} random problems in a row were of no use. Pass adjust to mend them."
    if last_refusal is not None:
        message += f" The last one was refused: {last_refusal}"
    raise InputError(message)


def _yardsticks(judged: JudgedCase) -> dict[str, float]:
    """For each quantity, the cond that its error is judged by."""
    return {"output": judged.output_cond(), **{kind: judged.number_cond(kind) for kind in KINDS}}


def _value_texts(judged: JudgedCase) -> dict[str, NumberTexts]:
    """The value of each letter of a case, as it is stored."""
    return {letter: double_texts(value) for letter, value in judged.values.items()}


def _stored_case(case: TheoryCase, judged: JudgedCase, digits: int) -> StoredTheoryCase:
    """The case and the truth about it as they are stored, with so many digits. It has no id yet."""
    results: QuantityTexts = {"output": [_decimal_text(entry, digits) for entry in judged.output]}
    for kind in KINDS:
        results[kind] = _decimal_text(judged.number(kind), digits)
    stored_case: StoredTheoryCase = {
        "style": case.style,
        "sizes": judged.sizes,
        "values": _value_texts(judged),
        "L": double_texts(np.eye(len(judged.output)) if case.L is None else case.L),
        "zeros": case.zeros,
        "results": results,
        "cond": {quantity: f"{cond:.2e}" for quantity, cond in _yardsticks(judged).items()},
    }
    if judged.output_shape[1] > 1:
        stored_case["output_shape"] = list(judged.output_shape)
    return stored_case


def _decimal_text(value: arb, digits: int) -> str:
    """The middle of a ball as a decimal with so many digits."""
    return value.str(digits, radius=False, more=True) if value != 0 else "0"
