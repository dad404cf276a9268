"""Scoring another program's results against a suite of reference data.

A *result* is what the program gives for one *quantity* of one case: for one of the vectors x, r and λ, or for a
condition number or bound. It passes if its *ratio*, the relative error over u·cond, is at most the threshold, where
cond is the quantity's *yardstick*. Where any result would pass, it is *not judged*. A result that is missing or has the
wrong length fails in any case.

A *suite* is a file of cases with their true values and yardsticks, and a `Record` is one case as it was loaded. The
yardstick is the condition of the quantity, and u is the unit roundoff.
"""

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import arb

from eils._files.formats import entries_in
from eils._files.numerals import plain_spelling
from eils._files.variable import Entry, Expected, Reading, Variable
from eils._support.arrays import dense
from eils._support.errors import FileError
from eils._support.wording import listed

from ..._reference.enclosure import NUMBERS, VECTORS
from ..._reference.entries import exact_value
from ..._reference.exact import ExactSolution
from ..._reference.problem import as_exact
from ..._reference.question import read_question
from ..._reference.yardsticks import Yardsticks
from ..stability import backward_error, is_backward, may_break_down
from ..tolerance import Tolerance, error_ratio, relative_error
from .records import Record

QUANTITIES = VECTORS + NUMBERS

ResultEntries: TypeAlias = Sequence[float | str]
"""The entries of one result as they were read. A text need not be a number."""

Results: TypeAlias = dict[tuple[str, str], ResultEntries]
"""A program's results, by the id of the case and the quantity."""

_UNREADABLE: ResultEntries = ("?",)
"""What stands for a result that is no array of real numbers."""

_COND_ROUNDING = Fraction(101, 100)
"""A stored yardstick is rounded to three digits. A fresh one replaces it only if larger by more than this factor."""


class Score(NamedTuple):
    """The verdict on one result. The names of the fields are keys of the JSON that ``eils-verify compare`` prints."""

    case: str  # Its id.
    family: str
    quantity: str
    digits: float  # How many digits of the result are right.
    ratio: float
    cond: str  # The yardstick, as a decimal.
    fault: str  # Why there is no finite ratio, or "".
    passed: bool | None  # None if the result is not judged.


def read_results(path: Path, records: Sequence[Record]) -> Results:
    """The results in a file, which have to be for cases among the records.

    The file has lines of text, or variables with names such as ``case_0001.x``. What is no number stays as it is, and
    later counts as a failure.
    """
    variables = entries_in(path, Reading(unchecked_text=True))  # Text stays text, since a result may be NaN.
    results: Results = {}
    if list(variables) == [""]:  # A text file has one variable, without a name.
        content = variables[""].read(Expected())  # Nothing is known of its shape beforehand.
        if isinstance(content, str):
            results = _results_in_text(content, path)
    for name, variable in variables.items():
        owner, _, quantity = name.rpartition(".")
        case_id = owner.rpartition(".")[2]  # The cases may lie within a struct, as in results.case_0001.x.
        if case_id and quantity in QUANTITIES:
            results[case_id, quantity] = _entries_of(variable)

    if not results:
        raise FileError(f"{path} holds no results. Give a struct or JSON object such as case_0001.x, or lines of text.")
    unknown_ids = {case_id for case_id, _ in results} - {record.id for record in records}
    if unknown_ids:
        raise FileError(
            f"{path} has results for {min(unknown_ids)!r}, which the suite lacks. Use the suite they were made from."
        )
    return results


def _results_in_text(text: str, path: Path) -> Results:
    """The results in the text of the file at ``path``. It has lines such as "case_0001 x 1.5 2.5", and comments."""
    results: Results = {}
    for line_number, line in enumerate(text.split("\n"), 1):
        without_comment = line.partition("#")[0]
        cells = without_comment.replace(",", " ").split()
        if not cells:
            continue
        is_result = len(cells) >= 2 and cells[1] in QUANTITIES
        if not is_result or (cells[0], cells[1]) in results:
            raise FileError(
                f"{path}, row {line_number}: this is not a result, or repeats one. "
                f"Write a line each, such as 'case_0001 x 1.5 2.5', for any of {listed(QUANTITIES)}."
            )
        case_id, quantity, *entries = cells
        results[case_id, quantity] = entries
    return results


def _entries_of(variable: Entry) -> ResultEntries:
    """The entries of a file's variable, as a flat list. If it is no array of real numbers, that is `_UNREADABLE`."""
    try:
        content = variable.read(Expected())
    except FileError:  # It is complex, for example.
        return _UNREADABLE
    if not isinstance(content, Variable):  # It is a sheet, or no array at all.
        return _UNREADABLE
    return np.ravel(dense(content.values)).tolist()


def scores(
    records: Sequence[Record],
    results: Results,
    quantities: Sequence[str] | None,
    digits: int,
    tolerance: Tolerance,
    stability: str = "forward",
) -> list[Score]:
    """A score for each of the quantities of each record: the worst first, and last those that are not judged.

    By default, a quantity that has a result for any case is expected for all. ``digits`` are those of the suite.
    Backward stability concerns x alone.
    """
    backward = is_backward(stability, quantities or ())
    if backward:
        quantities = ["x"]
    if not quantities:
        answered_quantities = {quantity for _, quantity in results}
        quantities = [quantity for quantity in QUANTITIES if quantity in answered_quantities]
    all_scores = []
    for record in records:
        scorer = _RecordScorer(record, digits, tolerance, backward)
        for quantity in dict.fromkeys(quantities):  # One that is named twice is scored once.
            result = results.get((record.id, quantity))
            if result or record.values[quantity]:  # An empty vector, such as λ without constraints, may be left out.
                all_scores.append(scorer.score(quantity, result))
    return sorted(all_scores, key=lambda score: (score.passed is None, -score.ratio))


class _ScoringConds(NamedTuple):
    """The two yardsticks of a quantity. They differ only for a vector that is zero, whose error is absolute."""

    of_error: str  # The error is divided by u times this.
    of_judging: arb | str  # This one says whether a result can be judged at all.


class _RecordScorer:
    """Scores the results for one record, whose values have ``suite_digits`` digits.

    With ``backward``, the backward error of x is judged in the place of its error, against the yardstick 1.
    """

    def __init__(self, record: Record, suite_digits: int, tolerance: Tolerance, backward: bool) -> None:
        self._backward = backward
        self._record = record
        self._suite_digits = suite_digits
        self._tolerance = tolerance

    def score(self, quantity: str, result: ResultEntries | None) -> Score:
        """The verdict on the result for that quantity. None stands for a result that is missing."""
        record = self._record
        true_entries = np.ravel(record.values[quantity]).tolist()
        # `plain_spelling` rewrites a text such as Fortran's 1.5D0 so that Python reads it, or gives None for no number.
        entries = (
            [] if result is None else [plain_spelling(entry) if isinstance(entry, str) else entry for entry in result]
        )
        error = relative_error(entries, true_entries)
        conds = self._conds(quantity)  # One yardstick scales the error, and the other says whether it can be judged.
        judged_error = backward_error(as_exact(record.problem), entries) if self._backward else error
        ratio = math.inf
        if judged_error.is_finite():
            ratio = error_ratio(judged_error, conds.of_error, self._tolerance.roundoff)

        passed: bool | None = ratio <= self._tolerance.threshold
        if result is None:
            fault = "missing"
        elif len(entries) != len(true_entries):
            fault = "wrong length"
        else:
            fault = "NaN or not a real number" if error.is_infinite() else ""
            is_excused = self._backward and not passed and may_break_down(as_exact(record.problem), self._tolerance)
            if is_excused or not self._can_judge(conds):
                passed = None  # The result is not judged.
        digits = self._right_digits(error)
        return Score(record.id, record.problem.family, quantity, digits, ratio, conds.of_error, fault, passed)

    def _right_digits(self, error: Decimal) -> float:
        """How many digits of a result with this relative error are right, as far as the suite can tell."""
        if error == 0:
            return self._suite_digits
        digits = max(0.0, float(-error.log10()))
        return min(digits, self._suite_digits)

    def _conds(self, quantity: str) -> _ScoringConds:
        """The two yardsticks of the quantity. Both are the one that the suite stores, with two exceptions.

        For a vector of a problem with W = RᵀR, the stored yardstick asks too much of a program that forms RA and Rb. So
        it is raised to the yardstick for those data. For a vector that is zero, the stored yardstick is absolute, and
        cannot say whether any result would pass. The condition of the matrices says that instead.
        """
        if self._backward:
            return _ScoringConds("1", "1")
        record = self._record
        stored = record.cond[quantity]
        if quantity in NUMBERS:
            return _ScoringConds(stored, stored)
        if record.problem.W is None and any(exact_value(entry) != 0 for entry in record.values[quantity]):
            return _ScoringConds(stored, stored)
        fair = self._yardsticks.fair(quantity)  # It is computed afresh, and allows for forming RA and Rb.
        # The stored yardstick is rounded to three digits, so it is replaced only by one that is clearly larger.
        is_larger = exact_value(fair) > exact_value(stored) * _COND_ROUNDING
        of_error = fair.str(3, radius=False) if is_larger else stored
        return _ScoringConds(of_error, self._yardsticks.judging_cond(quantity))

    @cached_property
    def _yardsticks(self) -> Yardsticks:
        """The yardsticks of the record's vectors, computed afresh. They depend on its problem, and on no option."""
        problem_question = read_question(self._record.problem, digits=1, zeros="keep")
        return Yardsticks(problem_question, ExactSolution(problem_question))

    def _can_judge(self, conds: _ScoringConds) -> bool:
        """Whether a wrong result would fail, and the program could hold the problem in its precision at all."""
        if not self._tolerance.can_judge(conds.of_judging):
            return False
        return not self._tolerance.single or _fits_single(self._record)


def _fits_single(record: Record) -> bool:
    """Whether each entry of the record's problem is zero, or within the normal range of single precision."""
    problem = record.problem
    parts = [problem.A, problem.b, problem.B, problem.d]
    if problem.W is not None:
        parts.append(problem.W)
    limits = np.finfo(np.float32)
    for part in parts:
        is_in_range = (limits.tiny <= abs(part)) & (abs(part) <= limits.max)
        if not (is_in_range | (part == 0)).all():
            return False
    return True
