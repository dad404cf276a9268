"""Scoring another program's results against reference data."""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eils._files.formats import entries_in
from eils._files.numerals import plain
from eils._files.variable import Expected, Reading
from eils._support.arrays import dense
from eils._support.errors import FileError

from ..._reference.enclosure import NUMBERS, VECTORS
from ..._reference.entries import exact_value
from ..._reference.exact import ExactSolution
from ..._reference.question import question
from ..._reference.yardsticks import Yardsticks
from ..tolerance import Tolerance, error_ratio, relative_error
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
    passed: bool | None  # None if it is not judged, since any result would pass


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
    variables, results = entries_in(path, Reading(keep_nan=True)), {}
    if list(variables) == [""] and isinstance(text := variables[""].read(Expected()), str):
        results = _from_lines(text, path)
    for name, entry in variables.items():
        *_, case, quantity = ["", *name.split(".")]
        if case and quantity in QUANTITIES:
            try:
                results[case, quantity] = np.ravel(dense(entry.read(Expected()).values)).tolist()
            except (FileError, AttributeError):  # complex, a sheet, or no array at all
                results[case, quantity] = ["?"]
    if not results:
        raise FileError(f"{path} holds no results. Give a struct or JSON object such as case_0001.x, or lines of text.")
    if unknown := sorted({case for case, _ in results} - {record.id for record in records}):
        raise FileError(
            f"{path} has results for {unknown[0]!r}, which the suite lacks. Use the suite they were made from."
        )
    return results


def _yardsticks(record: Record) -> Yardsticks:
    asked = question(record.problem, 1, zeros="keep")
    return Yardsticks(asked, ExactSolution(asked))


def _conds(record: Record, quantity: str, yardsticks: Callable[[], Yardsticks]) -> tuple[str, Any]:
    """The cond of the error, and the one that says whether it can be judged.

    Both are the stored one, except for a vector that is zero or belongs to a problem with W.
    """
    stored = record.cond[quantity]
    if quantity in NUMBERS or (record.problem.W is None and any(map(exact_value, record.values[quantity]))):
        return stored, stored
    fair = yardsticks().fair(quantity)
    larger = exact_value(fair) > exact_value(stored) * Fraction(101, 100)  # The stored one has three digits.
    return fair.str(3, radius=False) if larger else stored, yardsticks().relative(quantity)


def _fits_single(record: Record) -> bool:
    problem, limits = record.problem, np.finfo(np.float32)
    parts = [problem.A, problem.b, problem.B, problem.d, *([] if problem.W is None else [problem.W])]
    return all(((part == 0) | ((limits.tiny <= abs(part)) & (abs(part) <= limits.max))).all() for part in parts)


def _scores(record: Record, found: dict[str, Any], most_digits: int, tolerance: Tolerance) -> Iterator[Score]:
    yardsticks = cache(partial(_yardsticks, record))
    for quantity, given in found.items():
        true = np.ravel(record.values[quantity]).tolist()
        error = relative_error([plain(entry) if isinstance(entry, str) else entry for entry in given or []], true)
        digits = min(max(0.0, float(-error.log10())), most_digits) if error else most_digits
        cond, relative = _conds(record, quantity, yardsticks)
        ratio = error_ratio(error, cond, tolerance.roundoff) if error.is_finite() else math.inf
        fault = "missing" if given is None else "wrong length" if len(given) != len(true) else ""
        judged = fault or (tolerance.can_judge(relative) and (not tolerance.single or _fits_single(record)))
        fault = fault or "NaN or not a real number" * error.is_infinite()
        passed = ratio <= tolerance.threshold if judged else None
        yield Score(record.id, record.problem.family, quantity, digits, ratio, cond, fault, passed)


def scores(
    records: Sequence[Record], results: Results, quantities: Sequence[str] | None, digits: int, tolerance: Tolerance
) -> list[Score]:
    """The worst first, and last those not judged. By default, a quantity given for any case is expected for all."""
    quantities = quantities or [name for name in QUANTITIES if any(name == given for _, given in results)]
    found: list[Score] = []
    for record in records:
        given = {quantity: results.get((record.id, quantity)) for quantity in quantities}
        due = {quantity: result for quantity, result in given.items() if result or record.values[quantity]}
        found += _scores(record, due, digits, tolerance)
    return sorted(found, key=lambda score: (score.passed is None, -score.ratio))
