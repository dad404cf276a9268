"""Scoring another program's results against a suite of reference data.

A *result* is what the program gives for one *quantity* of one case: for one of the vectors x, r and λ, for the output
of a theory, or for a condition number or bound. It passes if its *ratio*, the relative error over u·cond, is at most
the threshold, where cond is the quantity's *yardstick*. Where any result would pass, it is *not judged*. A result that
is missing or has the wrong length or shape fails in any case.

A *suite* is a file of cases with their true values and yardsticks, and a *record* is one case as it was loaded. The
yardstick is the condition of the quantity, and u is the unit roundoff.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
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
from eils._support.arrays import Array, dense
from eils._support.errors import FileError
from eils._support.wording import listed

from ..._reference.enclosure import NUMBERS, VECTORS
from ..._reference.entries import exact_value
from ..._reference.exact import ExactSolution
from ..._reference.problem import as_exact
from ..._reference.question import read_question
from ..._reference.yardsticks import Yardsticks
from ..stability import backward_error, may_break_down
from ..subject import vec_in_shape
from ..tolerance import Tolerance, error_ratio, relative_error
from .records import Record
from .schema import QuantityTexts
from .theory_records import TheoryRecord

QUANTITIES = VECTORS + NUMBERS

Results: TypeAlias = dict[tuple[str, str], Array]
"""A program's results as they were read, by the id of the case and the quantity. A text need not be a number."""

_UNREADABLE = np.array(["?"], object)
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


def read_results(path: Path, case_ids: Collection[str], quantities: Sequence[str]) -> Results:
    """The results in a file for any of the quantities, which have to be for cases with those ids.

    The file has lines of text, or variables with names such as ``case_0001.x``. What is no number stays as it is, and
    later counts as a failure.
    """
    variables = entries_in(path, Reading(unchecked_text=True))  # Text stays text, since a result may be NaN.
    results: Results = {}
    if list(variables) == [""]:  # A text file has one variable, without a name.
        content = variables[""].read(Expected())  # Nothing is known of its shape beforehand.
        if isinstance(content, str):
            results = _results_in_text(content, path, quantities)
    for name, variable in variables.items():
        owner, _, quantity = name.rpartition(".")
        case_id = owner.rpartition(".")[2]  # The cases may lie within a struct, as in results.case_0001.x.
        if case_id and quantity in quantities:
            results[case_id, quantity] = _entries_of(variable)

    if not results:
        example = f"case_0001.{quantities[0]}"
        raise FileError(f"{path} holds no results. Give a struct or JSON object such as {example}, or lines of text.")
    unknown_ids = {case_id for case_id, _ in results} - set(case_ids)
    if unknown_ids:
        raise FileError(
            f"{path} has results for {min(unknown_ids)!r}, which the suite lacks. Use the suite they were made from."
        )
    return results


def _results_in_text(text: str, path: Path, quantities: Sequence[str]) -> Results:
    """The results in the text of the file at ``path``. It has lines such as "case_0001 x 1.5 2.5", and comments."""
    results: Results = {}
    for line_number, line in enumerate(text.split("\n"), 1):
        without_comment = line.partition("#")[0]
        cells = without_comment.replace(",", " ").split()
        if not cells:
            continue
        is_result = len(cells) >= 2 and cells[1] in quantities
        if not is_result or (cells[0], cells[1]) in results:
            raise FileError(
                f"{path}, row {line_number}: this is not a result, or repeats one. "
                f"Write a line each, such as 'case_0001 {quantities[0]} 1.5 2.5', for any of {listed(quantities)}."
            )
        case_id, quantity, *entries = cells
        results[case_id, quantity] = np.array(entries, object)
    return results


def _entries_of(variable: Entry) -> Array:
    """The entries of a file's variable. If it is no array of real numbers, that is `_UNREADABLE`."""
    try:
        content = variable.read(Expected())
    except FileError:  # It is complex, for example.
        return _UNREADABLE
    if not isinstance(content, Variable):  # It is a sheet, or no array at all.
        return _UNREADABLE
    return np.asarray(dense(content.values))


class _ScoringConds(NamedTuple):
    """The two yardsticks of a quantity. They differ only for a vector that is zero, whose error is absolute."""

    of_error: str  # The error is divided by u times this.
    of_judging: arb | str  # This one says whether a result can be judged at all.


@dataclass
class ScoredCase:
    """All that scoring needs of one case. Its results are judged by their errors, against the stored yardsticks."""

    id: str
    family: str
    true_values: QuantityTexts  # A matrix is listed column by column.
    cond: Mapping[str, str]
    inputs: Sequence[Array | float]  # What the program has to hold in its precision.
    matrix_shapes: Mapping[str, tuple[int, int]]  # Of the quantities that may be matrices.

    def conds(self, quantity: str) -> _ScoringConds:
        """The two yardsticks of the quantity."""
        return _ScoringConds(self.cond[quantity], self.cond[quantity])

    def judged_error(self, entries: Sequence[object], error: Decimal) -> Decimal:
        """The error that decides on a result with these entries and this relative error."""
        return error

    def excuses_failure(self, tolerance: Tolerance) -> bool:
        """Whether a failure on this case only means that it is not judged."""
        return False


def theory_case(record: TheoryRecord) -> ScoredCase:
    """A case of a theory's suite, to be scored. Its family is "theory"."""
    cond = {quantity: f"{yardstick:.2e}" for quantity, yardstick in record["cond"].items()}
    inputs = list(record["values"].values())
    return ScoredCase(record["id"], "theory", record["results"], cond, inputs, {"output": record["output_shape"]})


class LeastSquaresCase(ScoredCase):
    """A case of a least squares suite, to be scored."""

    def __init__(self, record: Record) -> None:
        problem = record.problem
        inputs = [problem.A, problem.b, problem.B, problem.d]
        if problem.W is not None:
            inputs.append(problem.W)
        super().__init__(record.id, problem.family, record.values, record.cond, inputs, {})
        self._problem = problem

    def conds(self, quantity: str) -> _ScoringConds:
        """The two yardsticks of the quantity. Both are the one that the suite stores, with two exceptions.

        For a vector of a problem with W = RᵀR, the stored yardstick asks too much of a program that forms RA and Rb. So
        it is raised to the yardstick for those data. For a vector that is zero, the stored yardstick is absolute, and
        cannot say whether any result would pass. The condition of the matrices says that instead.
        """
        if quantity in NUMBERS:
            return super().conds(quantity)
        if self._problem.W is None and any(exact_value(entry) != 0 for entry in self.true_values[quantity]):
            return super().conds(quantity)
        stored = self.cond[quantity]
        fair = self._yardsticks.fair(quantity)  # It is computed afresh, and allows for forming RA and Rb.
        # The stored yardstick is rounded to three digits, so it is replaced only by one that is clearly larger.
        is_larger = exact_value(fair) > exact_value(stored) * _COND_ROUNDING
        of_error = fair.str(3, radius=False) if is_larger else stored
        return _ScoringConds(of_error, self._yardsticks.judging_cond(quantity))

    @cached_property
    def _yardsticks(self) -> Yardsticks:
        """The yardsticks of the vectors, computed afresh. They depend on the problem, and on no option."""
        problem_question = read_question(self._problem, digits=1, zeros="keep")
        return Yardsticks(problem_question, ExactSolution(problem_question))


class BackwardCase(LeastSquaresCase):
    """A least squares case on which the backward error of x is judged in the place of its error."""

    def conds(self, quantity: str) -> _ScoringConds:
        """The yardstick 1, since no condition enters a backward error."""
        return _ScoringConds("1", "1")

    def judged_error(self, entries: Sequence[object], error: Decimal) -> Decimal:
        """The backward error of an x with these entries."""
        return backward_error(as_exact(self._problem), entries)

    def excuses_failure(self, tolerance: Tolerance) -> bool:
        """Whether even a stable solver may break down on this case."""
        return may_break_down(as_exact(self._problem), tolerance)


def scores(
    cases: Sequence[ScoredCase], results: Results, quantities: Sequence[str], digits: int, tolerance: Tolerance
) -> list[Score]:
    """A score for each of the quantities of each case: the worst first, and last those that are not judged.

    ``digits`` are those of the suite.
    """
    all_scores = []
    for case in cases:
        for quantity in dict.fromkeys(quantities):  # One that is named twice is scored once.
            result = results.get((case.id, quantity))
            has_entries = result is not None and result.size > 0
            if has_entries or case.true_values[quantity]:  # An empty vector, as λ without constraints, may be left out.
                all_scores.append(_score(case, quantity, result, digits, tolerance))
    return sorted(all_scores, key=lambda score: (score.passed is None, -score.ratio))


def _score(case: ScoredCase, quantity: str, result: Array | None, suite_digits: int, tolerance: Tolerance) -> Score:
    """The verdict on the result for that quantity. None stands for a result that is missing."""
    true_entries = np.ravel(case.true_values[quantity]).tolist()
    shape = case.matrix_shapes.get(quantity, (len(true_entries), 1))
    vec = None if result is None else vec_in_shape(result, shape)
    read_entries = [] if vec is None else vec.tolist()
    # `plain_spelling` rewrites a text such as Fortran's 1.5D0 so that Python reads it, or gives None for no number.
    entries = [plain_spelling(entry) if isinstance(entry, str) else entry for entry in read_entries]
    error = relative_error(entries, true_entries)
    conds = case.conds(quantity)  # One yardstick scales the error, and the other says whether it can be judged.
    judged_error = case.judged_error(entries, error)
    ratio = math.inf
    if judged_error.is_finite():
        ratio = error_ratio(judged_error, conds.of_error, tolerance.roundoff)

    passed: bool | None = ratio <= tolerance.threshold
    if result is None:
        fault = "missing"
    elif vec is None:
        fault = "wrong shape"
    elif len(entries) != len(true_entries):
        fault = "wrong length"
    else:
        fault = "NaN or not a real number" if error.is_infinite() else ""
        is_excused = not passed and case.excuses_failure(tolerance)
        is_out_of_range = tolerance.single and not _fit_single(case.inputs)
        if is_excused or is_out_of_range or not tolerance.can_judge(conds.of_judging):
            passed = None  # The result is not judged.
    digits = _right_digits(error, suite_digits)
    return Score(case.id, case.family, quantity, digits, ratio, conds.of_error, fault, passed)


def _right_digits(error: Decimal, suite_digits: int) -> float:
    """How many digits of a result with this relative error are right, as far as a suite with so many can tell."""
    if error == 0:
        return suite_digits
    digits = max(0.0, float(-error.log10()))
    return min(digits, suite_digits)


def _fit_single(inputs: Sequence[Array | float]) -> bool:
    """Whether each entry of the inputs is zero, or within the normal range of single precision."""
    limits = np.finfo(np.float32)
    for part in map(np.asarray, inputs):
        is_in_range = (limits.tiny <= abs(part)) & (abs(part) <= limits.max)
        if not (is_in_range | (part == 0)).all():
            return False
    return True
