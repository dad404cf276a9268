"""Reference data of a theory, as versioned JSON."""

import json
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice
from typing import Any

import numpy as np

from eils._support import storage
from eils._support.errors import EILSError, FileError, InputError
from eils._support.storage import PathLike

from .._checking.hunting import Choices
from .._checking.recipes import Dice
from .._checking.suites.storage import digest
from .._checking.tolerance import Tolerance
from .._reference.entries import exact_value
from .evaluation import Program
from .problems import QUANTITIES, Judged, Scope

MOST_CASES = 9999

_FORMAT, _VERSION = "eils-theory-reference", 1
_METHOD = (
    "Newton's method and the explicit Jacobians of the equations, in a precision that rose until two runs agreed on "
    "all digits. That is strong evidence and no proof."
)
_MOST_MISSES = 100  # draws in a row that give no new case
_BYTES = 20


def _texts(value: Any) -> Any:
    return np.asarray(np.frompyfunc(lambda entry: repr(float(entry)), 1, 1)(value), object).tolist()


def _decimal(value: Any, digits: int) -> str:
    return value.str(digits, radius=False, more=True) if value != 0 else "0"


def _cases(program: Program, scope: Scope, seed: int, digits: int) -> Iterator[dict[str, Any]]:
    """Distinct ones, on each of which a wrong result in double precision would fail."""
    dice, seen, misses, obstacle = Dice(f"theory {seed}"), set(), 0, ""
    while (misses := misses + 1) <= _MOST_MISSES:
        case = scope(Choices(bytes(dice.integer(0, 255) for _ in range(_BYTES)))).build()
        try:
            judged = Judged(program, case, digits + 2)
        except EILSError as error:
            obstacle = f" The last one was refused: {error}"
            continue
        values = {name: _texts(value) for name, value in judged.values.items()}
        if digest(values) not in seen and all(judged.can_judge(quantity, Tolerance()) for quantity in QUANTITIES):
            seen.add(digest(values))
            misses, L = 0, np.eye(len(judged.truth.output)) if case.L is None else case.L
            results = {"output": [_decimal(entry, digits) for entry in judged.truth.output]}
            yield {
                "style": case.style,
                "sizes": judged.sizes,
                "values": values,
                "L": _texts(L),
                "zeros": case.zeros,
            } | {
                "results": results | {kind: _decimal(judged.true(kind), digits) for kind in QUANTITIES[1:]},
                "cond": {quantity: f"{judged.cond(quantity):.2e}" for quantity in QUANTITIES},
            }
    raise InputError(f"{_MOST_MISSES} random problems in a row were of no use. Pass adjust to mend them.{obstacle}")


def suite_text(program: Program, scope: Scope, stated: list[str], seed: int, cases: int, digits: int) -> str:
    """A line for each case."""
    found = [
        {"id": f"case_{i:04}", **case} for i, case in enumerate(islice(_cases(program, scope, seed, digits), cases), 1)
    ]
    head = {"format": _FORMAT, "version": _VERSION, "theory": stated, "method": _METHOD, "digits": digits, "seed": seed}
    text = json.dumps(head | {"sha256": digest(head | {"cases": found}), "cases": None}, indent=1, ensure_ascii=False)
    return text.removesuffix("null\n}") + "[\n" + ",\n".join(map(json.dumps, found)) + "\n]}\n"


def _doubles(texts: Any) -> Any:
    array = np.array(texts, object).astype(float)
    return array if array.ndim else float(array)


def _record(case: dict[str, Any]) -> dict[str, Any]:
    results, cond = ({quantity: case[table][quantity] for quantity in QUANTITIES} for table in ("results", "cond"))
    for text in (*results["output"], *(results[kind] for kind in QUANTITIES[1:])):
        exact_value(Decimal(text))  # raises if it is no number
    values = {name: _doubles(texts) for name, texts in case["values"].items()}
    found = {key: case[key] for key in ("id", "style", "sizes", "zeros")} | {"values": values, "L": _doubles(case["L"])}
    return found | {"results": results, "cond": {quantity: float(text) for quantity, text in cond.items()}}


def load_theory_suite(path: PathLike) -> list[dict[str, Any]]:
    """The cases of a file that `Theory.write_suite` or ``eils-verify derive --reference`` wrote.

    Each is a dict. ``values``, ``L`` and ``zeros`` are arguments of `Theory.cond`. ``results`` has decimal strings
    under "output", "normwise", "mixed" and "componentwise", and ``cond`` the float that an error in each is judged
    by: it passes within 30·u·cond. ``id``, ``style`` and ``sizes`` say which case it is.

    Raises
    ------
    FileError
        If the file is damaged, of another kind, or of a newer version.
    """
    content = storage.read_versioned(path, _FORMAT, _VERSION)
    try:
        if content.pop("sha256") == digest(content):
            return list(map(_record, content["cases"]))
    except (KeyError, TypeError, ValueError, AttributeError, ArithmeticError):
        pass
    raise FileError(f"{path} is damaged or was edited. Write it again.")
