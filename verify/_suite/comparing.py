"""Scoring another program's results against reference data."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eils._errors import FileError
from eils._files.formats import variables_in
from eils._files.numerals import plain
from eils._files.variable import Expected, Reading
from eils._inputs import dense

from .._reference.enclosure import NUMBERS, VECTORS
from .._reference.errors import error_ratio, relative_error
from .records import Record

QUANTITIES = VECTORS + NUMBERS

Results = dict[tuple[str, str], list[Any]]


class Score(NamedTuple):
    case: str
    family: str
    quantity: str
    digits: float
    ratio: float
    cond: str
    fault: str  # why there is no ratio, or ""


def _from_lines(text: str, path: Path) -> Results:
    results: Results = {}
    for number, line in enumerate(text.split("\n"), 1):
        cells = line.partition("#")[0].replace(",", " ").split()
        if cells and (len(cells) < 2 or cells[1] not in QUANTITIES or (cells[0], cells[1]) in results):
            raise FileError(
                f"{path}, row {number}: this is not a result, or repeats one. "
                "Write a line each, such as 'case_0001 x 1.5 2.5', "
                f"for any of {', '.join(QUANTITIES)}."
            )
        if cells:
            results[cells[0], cells[1]] = cells[2:]
    return results


def read_results(path: Path, records: Sequence[Record]) -> Results:
    """Values by case and quantity. What is no number stays as it is, and later counts as a failure."""
    variables, results = variables_in(path, Reading(keep_nan=True)), {}
    if list(variables) == [""] and isinstance(text := variables[""](Expected()), str):
        results = _from_lines(text, path)
    for name, read in variables.items():
        *_, case, quantity = ["", *name.split(".")]
        if case and quantity in QUANTITIES:
            try:
                results[case, quantity] = np.ravel(dense(read(Expected()).values)).tolist()
            except FileError:  # complex, or no array at all
                results[case, quantity] = ["?"]
    if not results:
        raise FileError(f"{path} holds no results. Give a struct or JSON object such as case_0001.x, or lines of text.")
    if unknown := sorted({case for case, _ in results} - {record.id for record in records}):
        raise FileError(
            f"{path} has results for {unknown[0]!r}, which the suite lacks. Use the suite they were made from."
        )
    return results


def _score(record: Record, quantity: str, found: list[Any] | None, most_digits: int) -> Score:
    true = np.ravel(record.values[quantity]).tolist()
    numbers = [plain(entry) if isinstance(entry, str) else entry for entry in found or []]
    error = relative_error(numbers, true)
    fault = "missing" if found is None else "wrong length" if len(found) != len(true) else "NaN or not a real number"
    digits = min(max(0.0, float(-error.log10())), most_digits) if error else most_digits
    ratio = error_ratio(error, record.cond[quantity]) if error.is_finite() else math.inf
    return Score(
        record.id, record.problem.family, quantity, digits, ratio, record.cond[quantity], fault * error.is_infinite()
    )


def scores(records: Sequence[Record], results: Results, quantities: Sequence[str] | None, digits: int) -> list[Score]:
    """The worst first. By default, a quantity that is given for any case is expected for all."""
    quantities = quantities or [name for name in QUANTITIES if any(name == given for _, given in results)]
    found = [
        _score(record, quantity, results.get((record.id, quantity)), digits)
        for record in records
        for quantity in dict.fromkeys(quantities)
        if record.values[quantity] or results.get((record.id, quantity))
    ]
    return sorted(found, key=lambda score: -score.ratio)
