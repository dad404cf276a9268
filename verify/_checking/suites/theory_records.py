"""`TheoryRecord`: one case of a theory's suite, converted from the JSON in which it is stored.

A *quantity* is the output or one of the three condition numbers. The output is stored as its *vec*, which has its
columns above each other.
"""

import math
from decimal import Decimal
from typing import TypedDict, cast

from eils._support.arrays import Array
from eils._support.kinds import KINDS

from ..._reference.entries import exact_value
from .schema import NumberTexts, QuantityTexts, StoredTheoryCase
from .texts import doubles_of

THEORY_QUANTITIES = ("output", *KINDS)


class TheoryRecord(TypedDict):
    """One case of a theory's suite, as `load_theory_suite` returns it."""

    id: str
    style: str
    sizes: dict[str, int]
    zeros: str
    values: dict[str, Array | float]
    L: Array | float
    results: QuantityTexts
    output_shape: tuple[int, int]
    cond: dict[str, float]


def theory_record_of(case: StoredTheoryCase) -> TheoryRecord:
    """The record of a stored case. On a malformed case this raises whatever error it meets first."""
    results = {quantity: case["results"][quantity] for quantity in THEORY_QUANTITIES}
    number_texts = [cast(str, results[kind]) for kind in KINDS]
    for text in [*results["output"], *number_texts]:
        exact_value(Decimal(text))  # It raises if the text is no finite decimal.
    cond = {quantity: float(case["cond"][quantity]) for quantity in THEORY_QUANTITIES}
    if not all(0 < yardstick < math.inf for yardstick in cond.values()):
        raise ValueError("a cond is not positive and finite")
    return {
        "id": case["id"],
        "style": case["style"],
        "sizes": case["sizes"],
        "zeros": case["zeros"],
        "values": {letter: _array_or_float(texts) for letter, texts in case["values"].items()},
        "L": _array_or_float(case["L"]),
        "results": results,
        "output_shape": output_shape_of(case),
        "cond": cond,
    }


def output_shape_of(case: StoredTheoryCase) -> tuple[int, int]:
    """The rows and columns of the output. Raises `ValueError` if they do not fit the number of its entries."""
    entry_count = len(case["results"]["output"])
    rows, columns = map(int, case.get("output_shape", (entry_count, 1)))
    if rows < 1 or columns < 1 or rows * columns != entry_count:
        raise ValueError("the output does not have its shape")
    return rows, columns


def _array_or_float(texts: NumberTexts) -> Array | float:
    """The array of doubles that a stored vector or matrix spells, or the float that a stored number does."""
    array = doubles_of(texts)
    return array if array.ndim else float(array)
