"""Holding the sentences in the JSON of a report to what is true of the case.

To *hold* a fact is to hand it to the judge, which raises a violation if it is false. The sentences are read as a user
would read them, since their words are what is under test. There are two kinds:

- The *assumptions* are phrases under "uncertain" and "exact". Most start with names of columns or parts of the data,
  and an uncertain one goes on with the size of their errors, as in "t, u ±0.5".
- The *remarks* tell of something unusual. One is *due* if its cause is there.

``expected`` has the true values. Its table of *bounds* has the largest error of each datum of [A, b; B, d]. The *worst
case* of an entry of Lᵀx is the largest change that such errors cause to first order. The *metric* is the matrix of the
objective: J, W or the inverse of a covariance.
"""

import math
import re
from collections.abc import Collection
from decimal import Decimal
from typing import TypeAlias

import numpy as np

from .._checking.cases import data_table
from .._reference.matrices import Array
from .._reference.sensitivities import DECIMAL_ROUNDOFF
from .expected_report import ExpectedReport, rounding_as_printed
from .judging import Judge
from .report_numbers import ReportJson, is_in_doubt

_Place: TypeAlias = tuple[slice, slice | int]
"""Where a column or a part lies in [A, b; B, d]."""

NEAR_A_TIE = 1e-6
"""What lies this close to a whole number of digits, or to a limit, may fall on either side."""

_ROUNDOFFS = {"double": 2.0**-53, "single": 2.0**-24}

_TWO_DIGITS = Decimal("0.05")
"""The relative error of a number that is printed with two digits. That is how sizes of errors are printed."""

_THREE_DIGITS = Decimal(1) / 199
"""The relative error of a number that is printed with three digits, with a little room for that of computing it."""

_ALIKE = Decimal("0.9")
"""Columns whose sizes print alike are told together. The least of such sizes is at least this share of the largest."""

# The limits from which a report makes its remarks. They are repeated here, so that a change of them shows.
_DECIDING_SHARE = Decimal("0.99")  # What causes more than this share of a worst case decides it.
_MOST_PRINTED_DIGITS = 8  # A column with no more digits looks as if it had been printed and read again.
_INSPECTED_ROWS = 20  # So many rows are looked at for that.
_INFLATION = 100  # A normwise number this many times above the mixed one, and above this, is blamed on scaling.
_RIVAL_BIAS = 0.5  # A bias of more standard deviations than this is remarked on.
_EFFECT_OF_ZEROS = 2  # Moving the zeros is remarked on if it raises the mixed number by more than this factor.

_NUMBER_WITH_ZEROS_KEPT = "the mixed number is then"
"""These words stand before the last number in the remark on zeros that move."""


def is_rounded(text: str, value: float, digits: int) -> bool:
    """Whether the text is the value, rounded to so many significant digits."""
    return float(text) == float(f"{value:.{digits}g}")


def _first_name(phrase: str, names: Collection[str]) -> str | None:
    """The longest of the names with which the phrase starts, if a comma, a space or the end follows it."""
    matching_names = [name for name in names if re.match(rf"{re.escape(name)}(,| |$)", phrase)]
    return max(matching_names, key=len, default=None)


def _leading_names(phrase: str, names: Collection[str]) -> list[str]:
    """Those of the names that are listed at the start of a phrase, as t and u are in "t, u ±0.5"."""
    name = _first_name(phrase, names)
    if name is None:
        return []
    rest = phrase.removeprefix(name)
    if not rest.startswith(", "):
        return [name]
    return [name, *_leading_names(rest.removeprefix(", "), names)]


def _hold_size_in_words(judge: Judge, phrase: str, bounds: Array, magnitudes: Array, rule_for_b: str | None) -> None:
    """Hold the size of errors that a phrase tells to the true bounds, which belong to data of these magnitudes.

    The phrase has an absolute size, as in "±0.5", or a relative one, as in "within 1e-6 of each value". Otherwise it
    has to name ``rule_for_b``. That is "residual", "covariance" or "the stated sigma" if the errors of b are derived
    from one of those, and None if they are not, or if the phrase is not about b.
    """
    absolute = re.search(r"(?P<up_to>up to )?±(?P<size>[\d.e+-]*\d)", phrase)
    relative = re.search(r"within (?P<share>\S+) of each value|rounded to (?P<precision>\w+) precision", phrase)
    if absolute:
        largest = bounds.max()
        is_largest = abs(Decimal(absolute["size"]) - largest) <= _TWO_DIGITS * largest
        # Without the words "up to", the size claims to fit every datum that has an error.
        are_alike = bounds[bounds > 0].min() >= _ALIKE * largest
        judge.holds("a size is told rightly", is_largest and (absolute["up_to"] is not None or are_alike))
    elif relative:
        share = Decimal(relative["share"]) if relative["share"] else Decimal(_ROUNDOFFS[relative["precision"]])
        judge.holds("a relative size is told rightly", (abs(bounds - share * magnitudes) <= _TWO_DIGITS * bounds).all())
    else:
        judge.holds("the errors of b are told rightly", rule_for_b is not None and rule_for_b in phrase)


def _places_by_name(expected: ExpectedReport) -> dict[str, _Place]:
    """The place in [A, b; B, d] of each name that the assumptions may use: A, B, and each column of the four parts."""
    m = expected.problem.m
    n = expected.problem.n
    places: dict[str, _Place] = {"A": np.s_[:m, :n]}
    # The names are those of the n + 1 columns of [A, b], and then those of [B, d].
    for column, name in enumerate(expected.names.columns[: n + 1]):
        places[name] = np.s_[:m, column]
    for column, name in enumerate(expected.names.columns[n + 1 :]):
        places[name] = np.s_[m:, column]
    places["B"] = np.s_[m:, :n]
    return places


def _hold_assumptions_on_data(judge: Judge, report: ReportJson, expected: ExpectedReport) -> None:
    """Hold that each datum is called uncertain, with the right size, or exact, and that this is said only once."""
    places = _places_by_name(expected)
    name_of_b = expected.names.columns[expected.problem.n]
    mentions = np.zeros(expected.bounds.shape, int)  # How many phrases cover each datum.
    for phrase in report["uncertain"]:
        for name in _leading_names(phrase, places):
            place = places[name]
            mentions[place] += 1
            # A rule says that the errors of b are derived from the residual or the covariance, and have no stated size.
            rule_for_b = expected.errors.sizes.rule_for_b if name == name_of_b else None
            if rule_for_b == "covariance" and expected.has_sigma:
                rule_for_b = "the stated sigma"
            _hold_size_in_words(judge, phrase, expected.bounds[place], expected.truth.data[place], rule_for_b)
    for phrase in report["exact"]:
        for name in _leading_names(phrase, places):
            place = places[name]
            mentions[place] += 1
            judge.holds("what is called exact has no error", not expected.bounds[place].any())
    judge.holds("each datum is called either uncertain or exact", (mentions == 1).all())


def _hold_assumptions_on_metric(judge: Judge, report: ReportJson, expected: ExpectedReport) -> None:
    """Hold that a full W or covariance is called rounded, and that a diagonal one and minus signs are called exact."""
    problem = expected.problem
    if problem.covariance is None:
        rounded_phrase = "W only by the rounding errors of computing it"
        exact_phrase = "the weights W"
    else:
        rounded_phrase = "the covariance only by the rounding errors of computing it"
        exact_phrase = "the stated sigma" if expected.has_sigma else "the covariance"
    is_called_rounded = rounded_phrase in report["uncertain"]
    is_called_exact = exact_phrase in report["exact"]
    has_diagonal_weights = problem.W is not None and not expected.has_full_metric
    judge.holds("a full matrix of weights is called rounded", is_called_rounded == expected.has_full_metric)
    judge.holds("diagonal weights are called exact", is_called_exact == has_diagonal_weights)
    judge.holds("minus signs are called exact", ("the signs" in report["exact"]) == (problem.J < 0).any())


def _hold_assumption_on_zeros(judge: Judge, report: ReportJson, expected: ExpectedReport) -> None:
    """Hold that the zeros among the data are called exact just if there are any, and some errors are relative."""
    has_relative_errors = any("each value" in phrase or "precision" in phrase for phrase in report["uncertain"])
    has_zeros = not expected.truth.data.all()
    judge.holds("zeros are called exact", ("the zeros" in report["exact"]) == (has_relative_errors and has_zeros))


def _is_decided_by_W(expected: ExpectedReport) -> bool:
    """Whether the rounding of a full W, which was not passed as a covariance, makes nearly all of some worst case."""
    if expected.problem.covariance is not None:
        return False
    return bool((expected.rounding_of_metric > _DECIDING_SHARE * expected.worst(expected.bounds)).any())


def _looks_printed(column: Array) -> bool:
    """Whether a column of doubles is not all whole numbers, and yet has as few digits as a printed one."""
    has_fractions = bool((column % 1).any())
    return has_fractions and all(is_rounded(str(value), value, _MOST_PRINTED_DIGITS) for value in column)


def _fewer_digits_if_printed(expected: ExpectedReport) -> int | None:
    """The fewest digits that an entry keeps if the data are only as good as they look printed.

    It is None unless that deserves a remark: no error was stated, the data come from no file, a column of A or b looks
    printed, and fewer digits are left than the report calls sure.
    """
    if not expected.errors.by_default or expected.from_file:
        return None
    problem = expected.problem
    first_rows = data_table(problem)[: min(problem.m, _INSPECTED_ROWS)].astype(float)
    if not any(_looks_printed(column) for column in first_rows.T):
        return None
    bounds_if_printed = expected.truth.bounds(rounding_as_printed(problem))
    fewest_digits = math.floor(expected.digits(bounds_if_printed).min())
    return fewest_digits if fewest_digits < math.floor(expected.sure_digits.min()) else None


def _is_inflated_by_scaling(judge: Judge, report: ReportJson, expected: ExpectedReport) -> bool:
    """Whether the relative normwise number lies so far above the mixed one that scaling has to be the cause."""
    if judge.case.weights is not None or expected.is_zero.all():
        return False
    return report["normwise"] > _INFLATION * max(report["mixed"], _INFLATION)


def _is_inflated_by_zeros(judge: Judge, report: ReportJson, expected: ExpectedReport) -> bool:
    """Whether the mixed number is much larger because the zeros among the data move.

    Whole numbers can put it right at the limit, where rounding decides. The report may then do either.
    """
    if judge.case.zeros != "perturb":
        return False
    limit = _EFFECT_OF_ZEROS * float(expected.mixed("keep"))
    if math.isclose(report["mixed"], limit, rel_tol=NEAR_A_TIE):
        return _NUMBER_WITH_ZEROS_KEPT in "".join(report["remarks"])
    return report["mixed"] > limit


def _biased_names(judge: Judge, report: ReportJson) -> list[str]:
    """The names of the nonzero entries whose bias is above half their standard deviation, and above u·cond of them."""
    names = []
    for entry in report["entries"]:
        if entry["bias"] is None or entry["zero"]:
            continue
        noise = _ROUNDOFFS["double"] * judge.solution.scaled_cond * abs(entry["value"])
        if abs(entry["bias"]) > max(_RIVAL_BIAS * entry["std"], noise):
            names.append(entry["name"])
    return names


def _due_remarks(judge: Judge, report: ReportJson, expected: ExpectedReport) -> list[str]:
    """Some words of each remark that is due, in the order in which the report has to make them."""
    # With a rule, the errors of b are derived from the residual or the covariance, and have no stated size.
    b_follows_rule = expected.errors.sizes.rule_for_b is not None
    name_of_b = expected.names.columns[expected.problem.n]
    due_words = []
    if expected.lacks_errors:
        due_words.append(
            "Nothing is uncertain, so no digits are counted. Say how far the data may be off. "
            f"For a response that was rounded to whole numbers, use --error {name_of_b}=printed."
        )
    if expected.ignores_errors_of_b:
        due_words.append(
            f"The errors of {name_of_b} are unequal, but the fit ignores them and gives all rows the same weight. "
            "To weight the rows by them, write --sigma COLUMN, or sigma= in Python."
        )
    if expected.guaranteed[0].is_infinite():
        due_words.append("There is no guaranteed bound: as far as can be shown")
    elif is_in_doubt(report):
        due_words.append("First order is poor")
    biased_names = _biased_names(judge, report)
    if biased_names:
        due_words.append(f"The errors of the predictors bias {', '.join(biased_names)} by")
    if expected.std is not None and expected.has_full_metric and not b_follows_rule:
        due_words.append("takes the errors as independent")
    if b_follows_rule:
        due_words.append("takes the scatter of each row as a bound")
    if expected.errors.sizes.rule_for_b == "residual" and expected.bounds[: expected.problem.m, :-1].any():
        due_words.append("counts it twice")
    if not expected.is_estimate:  # These two remarks need the worst cases of single entries, which an estimate lacks.
        if _is_decided_by_W(expected):
            due_words.append("a computed inverse W")
        fewer_digits = _fewer_digits_if_printed(expected)
        if fewer_digits is not None:
            due_words.append(f"some entry keeps only {fewer_digits} digits")
    if expected.is_zero.any():
        due_words.append("zero to working precision")
    if _is_inflated_by_scaling(judge, report, expected):
        due_words.append("only because of scaling")
    if _is_inflated_by_zeros(judge, report, expected):
        due_words.append(_NUMBER_WITH_ZEROS_KEPT)
    return due_words


def remarks_but_lookalikes(report: ReportJson) -> list[str]:
    """The remarks, without those on predictors that seem computed from others. That search has tests of its own."""
    return [remark for remark in report["remarks"] if "to within its rounding" not in remark]


def _hold_remarks(judge: Judge, report: ReportJson, expected: ExpectedReport) -> None:
    """Hold that the report makes the remarks that are due and no others.

    One remark says that the mixed condition number is large because data that are zero may move. It gives the number
    for the case that they stay zero, and that value is held too.
    """
    due_words = _due_remarks(judge, report, expected)
    remarks = remarks_but_lookalikes(report)
    are_due = len(remarks) == len(due_words) and all(
        words in remark for words, remark in zip(due_words, remarks, strict=True)
    )
    judge.holds(f"the remarks are those that are due: {due_words}, not {remarks}", are_due)

    tells_of_digits = "The digits follow the standard error." in "".join(remarks)
    judge.holds(
        "it says what the digits follow", tells_of_digits == (expected.has_scatter and not expected.is_estimate)
    )

    remark_on_zeros = re.search(rf"{_NUMBER_WITH_ZEROS_KEPT} (?P<number>\S+)\.$", "".join(remarks))
    if remark_on_zeros:
        true_number = expected.mixed("keep")
        error = abs(Decimal(remark_on_zeros["number"]) - true_number)
        noise = Decimal(report["mixed"]) * DECIMAL_ROUNDOFF  # Without it, a true number of zero would allow no error.
        judge.holds("the number with zeros kept has its three digits", error <= _THREE_DIGITS * true_number + noise)


def hold_sentences(judge: Judge, report: ReportJson, expected: ExpectedReport) -> None:
    """Hold the assumptions and the remarks in the JSON of a report."""
    _hold_assumptions_on_data(judge, report, expected)
    _hold_assumptions_on_metric(judge, report, expected)
    _hold_assumption_on_zeros(judge, report, expected)
    _hold_remarks(judge, report, expected)
