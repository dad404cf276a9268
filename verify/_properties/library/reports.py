"""Every number and remark of the report, from raw arguments and from tables.

A report tells how far each *entry* of Lᵀx can move under the errors that it assumes in the data [A, b; B, d]. That is
the entry's *worst case*, and the report *traces* it back to the data that have the largest shares of it.

Each property draws a case and a way to state the errors, and has the report made. `ExpectedReport` works out what the
report has to say, and the functions named ``hold_...`` hand each of its numbers and sentences to the judge.

The *judge* has the drawn *case*, which is a problem with its options and the truth about it, and fails the property if
a number or sentence is wrong. A report is *long* if it has more entries than it shows. Its *least certain* entries are
those with the largest worst cases relative to their values.
"""

import io
import json
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

import eils
from eils._cli import main
from eils._support.arrays import UNIT_ROUNDOFF

from ..._checking.cases import MODERATE_STYLES, Case, Scope, data_table
from ..._checking.hunting import Choices, Drawn
from ..._reference.problem import ExactProblem
from ..._reference.sensitivities import Sensitivities
from ..._reference.uncertainty import DataErrors, read_uncertainty
from ..expected_report import AssumedErrors, ExpectedReport, NamesInReport, names_of, relative_errors
from ..forms import FormedCase, FormedScope, pick
from ..judging import Judge
from ..registry import SEEDS, prop
from ..report_numbers import ReportJson, hold_numbers
from ..report_sentences import hold_sentences, remarks_but_lookalikes
from ..report_text import hold_text, tables_in
from ..uncertainties import generator_for, some_uncertainty

_MOST_UNKNOWNS = 4
"""Up to here the estimators are exact, so that their results can be held to the reference too."""

_STYLES = (*MODERATE_STYLES, "dense", "badly_scaled", "ill_conditioned")

_TABLE_SCALE = 50
"""Drawn values are multiplied by this before they are printed, so that a column without decimals keeps some digits."""

# The limits of a long report. They are repeated here, so that a change of them shows.
_MOST_SHOWN = 40
_MOST_TRACED = 64


def _picked_entries(case: Case) -> list[int] | None:
    """The indices of the entries of x that the case's L picks, or None if some column of L is not one of I."""
    L = case.matrix_L
    picks_entries = np.isin(L, (0, 1)).all() and (L.sum(axis=0) == 1).all()
    return L.argmax(axis=0).tolist() if picks_entries else None


def _some_method(case: Case, rng: Generator) -> str:
    """A random ``method`` of `eils.report` that suits the case. Half of the time it is "auto".

    The factor form and the Gram form are drawn only for scalar weights of the data, and only for a case in which the
    terms of the derivative are not prone to cancel.
    """
    weights = case.weights
    has_array_weights = weights is not None and any(np.ndim(getattr(weights, part)) > 0 for part in "AbBd")
    forms = ["kronecker"] if has_array_weights or case.may_cancel else ["kronecker", "factor", "gram"]
    form = pick(rng, *forms)
    return pick(rng, "auto", "auto", "auto", "bound", "estimate", form)


class _ErrorArguments(NamedTuple):
    """The arguments by which `eils.report` is told of the errors of the data. At most one of them is given."""

    data_error: float | None = None
    uncertainty: eils.Uncertainty | None = None

    def meaning(self, problem: ExactProblem) -> AssumedErrors:
        """The errors that a report on the problem has to assume for these arguments."""
        if self.uncertainty is not None:
            has_absolute_b = not isinstance(self.uncertainty.b, str)  # Shares and rules are written as text.
            return AssumedErrors(read_uncertainty(self.uncertainty, problem), has_absolute_b=has_absolute_b)
        return relative_errors(problem, self.data_error)


def _some_error_arguments(case: Case, rng: Generator) -> _ErrorArguments:
    """A random way to state the errors of the case's data: not at all, as a relative error, or as an uncertainty."""
    way = pick(rng, "nothing", "data_error", "uncertainty", "uncertainty")
    if way == "data_error":
        return _ErrorArguments(data_error=pick(rng, 1e-12, 1e-6, 1e-6, 0.3, 0.0))
    if way == "uncertainty":
        return _ErrorArguments(uncertainty=some_uncertainty(case.problem))
    return _ErrorArguments()


def _hold_plot(judge: Judge, made_report: eils.Report, expected: ExpectedReport) -> None:
    """Hold what the plot of a report shows: for each datum, its largest share of the worst case of a traced entry."""
    true_shares = expected.truth.shares(expected.bounds)[expected.traced].max(axis=0)
    largest_error = np.abs(made_report._contents.tracing.share_map() - true_shares.astype(float)).max()
    judge.small("the shares in the plot", largest_error)


def _hold_report(judge: Judge, error_arguments: _ErrorArguments, method: str) -> None:
    """Hold the whole report on the judge's case, for these errors and this method, and its warning about the data."""
    case = judge.case
    problem = judge.exact_problem
    errors = error_arguments.meaning(problem)
    columns = _picked_entries(case)  # The entries of x that L picks, or None if it combines them.
    data_warnings: list[str] = []

    def make_report(solution: eils.Solution, _kind: str, **options: Any) -> eils.Report:
        """The report, when called like `eils.cond`. That lets the judge weigh the warnings that it gives."""
        if columns is not None and case.L is not None:
            options |= {"L": None, "columns": columns}  # The entries then keep their names.
        with judge.recording() as issued:
            made_report = eils.report(
                solution, error_arguments.data_error, uncertainty=error_arguments.uncertainty, method=method, **options
            )
        for warning in issued:
            if isinstance(warning, eils.DataWarning):
                data_warnings.append(str(warning))
            else:
                warnings.warn(warning, stacklevel=1)
        made_report.to_dict()  # It works some numbers out only when they are asked for, and may warn of them.
        return made_report

    made_report = judge.number("normwise", function=make_report)
    if made_report is None:  # It warned that it may be inaccurate, and had cause to.
        return
    names = names_of(problem, columns, k=case.matrix_L.shape[1])
    expected = ExpectedReport(judge, errors, names, method)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", eils.AccuracyWarning)
        as_json = made_report.to_dict()
        hold_numbers(judge, as_json, expected)
        hold_text(judge, made_report, expected)
        if not expected.is_estimate:  # An estimate traces no worst case, so it has no shares to plot.
            _hold_plot(judge, made_report, expected)
    due_warnings = (
        remarks_but_lookalikes(as_json)[:1] if expected.ignores_errors_of_b else []
    )  # That remark comes first.
    judge.holds("it warns just if the fit ignores unequal errors", data_warnings == due_warnings)


@prop(
    "the JSON, the tables and the remarks of a report are those of the reference",
    FormedScope(styles=_STYLES, max_size=_MOST_UNKNOWNS, max_log_cond=8),
    share=3,
)
def report(judge: Judge) -> None:
    """Hold the whole report on a problem from raw arguments, with a random method and random errors."""
    case = judge.case
    assert isinstance(case, FormedCase)
    rng = np.random.default_rng(case.seed)
    method = _some_method(case, rng)
    _hold_report(judge, _some_error_arguments(case, rng), method)


@prop(
    "a report gives χ² just if the weights match the errors of b, and warns if there are none",
    Scope(("LS", "ELS"), ("dense",), max_size=_MOST_UNKNOWNS),
    twin=False,
)
def fits(judge: Judge) -> None:
    """Hold the reports for unequal errors of b on fits that are weighted by them, by other numbers, and not at all."""
    plain = judge.case.problem
    rng = generator_for(plain)
    errors = rng.integers(1, 9, plain.m) / 64  # Their squares are exact.
    other_errors = rng.integers(1, 9, plain.m) / 64
    powers_of_two = 2.0 ** rng.integers(-6, 0, plain.m)  # Their inverses are exact too.
    data = (plain.A, plain.b, plain.B, plain.d)
    fits_with_errors: list[tuple[eils.Problem, Any]] = [
        (plain, errors),
        (plain, 0.25),
        (eils.Problem(*data, W=3 / powers_of_two**2), powers_of_two),
        (eils.Problem(*data, covariance=errors**2), pick(rng, errors, other_errors)),
        (eils.Problem(*data, covariance=errors**2), "covariance"),
    ]
    for problem, errors_of_b in fits_with_errors:
        fit_judge = Judge(Case(problem, style="dense"))
        _hold_report(fit_judge, _ErrorArguments(uncertainty=eils.Uncertainty(b=errors_of_b)), "auto")
        for name, ratio in fit_judge.ratios.items():
            judge.ratios[name] = max(ratio, judge.ratios.get(name, 0.0))


def _with_correlated_rows(choices: Choices) -> Drawn[Case]:
    """Draw a problem with a full W or covariance whose entries have both signs, so that its products cancel."""
    drawn = Scope(("LS", "ELS"), ("dense",), max_size=_MOST_UNKNOWNS)(choices)
    metric_name = choices.pick(("W", "covariance"))

    def build() -> Case:
        case = drawn.build()
        plain = case.problem
        rng = generator_for(plain)
        factor = rng.uniform(-1, 1, (plain.m, plain.m))
        metric = factor @ factor.T + np.eye(plain.m) / 10  # The second term keeps it away from being singular.
        b = plain.b + rng.uniform(-1, 1, plain.m)  # The effect of rounding the metric is in proportion to the residual.
        if metric_name == "W":
            problem = eils.Problem(plain.A, b, plain.B, plain.d, W=metric)
        else:
            problem = eils.Problem(plain.A, b, plain.B, plain.d, covariance=metric)
        return Case(problem, case.L, style=case.style)

    return drawn._replace(build=build)


@prop("with exact data, the worst case is what the rounding of a full W or covariance can do", _with_correlated_rows)
def rounded_metrics(judge: Judge) -> None:
    """Hold the worst cases for a ``data_error`` of 0, where no error of the data hides the rounding of the metric."""
    case = judge.case
    true_worst_cases = Sensitivities(case.question, case.exact).rounding_of_metric()
    if true_worst_cases.all():
        entries = eils.report(judge.solution, 0, L=case.L).to_dict()["entries"]
        judge.equal("the worst cases", [entry["worst"] for entry in entries], true_worst_cases)


class _PrintedColumn(NamedTuple):
    """A column of a regression table, as it stands in a file."""

    name: str
    cells: list[str]
    half_unit: Fraction  # Half a unit in its last printed place.


def _printed_columns(
    problem: eils.Problem, rng: Generator, places: tuple[int, ...] = (0, 2, 3, 5)
) -> list[_PrintedColumn]:
    """The columns of A as predictors c0, c1 and so on, and b as the response y, each to one of the decimal places."""
    names = [*(f"c{j}" for j in range(problem.n)), "y"]
    columns = []
    for name, values in zip(names, np.column_stack([problem.A, problem.b]).T, strict=True):
        decimals = pick(rng, *places)
        cells = [f"{_TABLE_SCALE * value:.{decimals}f}" for value in values]
        columns.append(_PrintedColumn(name, cells, half_unit=Fraction(1, 2 * 10**decimals)))
    return columns


def _case_of_table(columns: list[_PrintedColumn], intercept: bool) -> Case:
    """The regression that a table stands for, with its last column as the response."""
    values = np.array([column.cells for column in columns], float).T
    predictors = [column.name for column in columns[:-1]]
    return Case(eils.Problem(values[:, :-1], values[:, -1], names=predictors, intercept=intercept), style="dense")


def _some_error_flags(
    problem: ExactProblem, columns: list[_PrintedColumn], intercept: bool, rng: Generator
) -> tuple[list[str], AssumedErrors]:
    """Random flags of `eils cond` for the errors of a table, and the errors that they mean for its problem.

    Those are a bound and a variance for each datum of [A, b]. The variance is the square of the bound, or a third of
    that for a printed value, whose error is uniform. ``by_default`` says that no flag states the size of an error.
    """
    data = data_table(problem)
    c0 = 1 if intercept else 0  # The index of the first predictor among the columns of the data.
    bounds = np.full(data.shape, Fraction(0))
    way = pick(rng, "nothing", "exact", "sizes", "scatter", "the rest")

    if way in ("nothing", "exact"):
        # With no error stated, a column is as good as it is printed. One of whole numbers is exact.
        for index, column in enumerate(columns, start=c0):
            if (data[:, index] % 1 != 0).any():
                bounds[:, index] = column.half_unit
        if way == "nothing":
            return [], AssumedErrors(DataErrors(bounds, bounds**2 / 3), data_error=UNIT_ROUNDOFF, by_default=True)
        bounds[:, c0] = Fraction(0)
        return ["--exact", "c0"], AssumedErrors(DataErrors(bounds, bounds**2 / 3), by_default=True)

    if way == "sizes":
        bounds[:, c0] = np.abs(data[:, c0]) / 1000
        bounds[:, -1] = columns[-1].half_unit
        variances = bounds**2
        variances[:, -1] /= 3
        return ["--error", "c0=0.1%", "y=printed"], AssumedErrors(DataErrors(bounds, variances))

    if way == "scatter":
        # The errors of y follow from the scatter of the residual, so a rule stands in place of their bounds.
        bounds[:, c0] = Fraction(1, 64)
        sizes = DataErrors(bounds, bounds**2, rule_for_b="residual")
        return ["--error", "y=residual", "c0=0.015625"], AssumedErrors(sizes)

    # --data-error holds for the rest: the predictors, which no --error names.
    bounds[:, c0:-1] = np.abs(data[:, c0:-1]) * Fraction(1e-6)
    bounds[:, -1] = Fraction(1, 4)
    errors = AssumedErrors(DataErrors(bounds, bounds**2), has_absolute_b=True)
    return ["--data-error", "1e-6", "--error", "y=0.25"], errors


@contextmanager
def _file_of(columns: list[_PrintedColumn]) -> Iterator[Path]:
    """A CSV file with these columns, which exists within the block."""
    header = [column.name for column in columns]
    rows = zip(*(column.cells for column in columns), strict=True)
    lines = [",".join(row) for row in (header, *rows)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        path.write_text("\n".join(lines), "utf-8")
        yield path


def _report_of_command(columns: list[_PrintedColumn], flags: list[str]) -> ReportJson:
    """The JSON that `eils cond` prints with these flags, for a CSV file with these columns and the response y."""
    with _file_of(columns) as path, redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()):
        main(["cond", str(path), "--json", "--response", "y", *flags])
    return json.loads(output.getvalue())


def _names_for_table(problem: ExactProblem) -> NamesInReport:
    """The names in the report on a table. There b is called y, and a row by its line, which follows the header."""
    names = names_of(problem, list(range(problem.n)), k=problem.n)
    columns = names.columns.copy()
    columns[problem.n] = "y"
    rows = [f"row {line}" for line in range(2, problem.m + 2)]
    return names._replace(columns=columns, rows=rows)


@prop(
    "for a table in a file, the command gives the numbers of the reference",
    Scope(("LS",), ("dense",), max_size=_MOST_UNKNOWNS - 1),  # An intercept may be the last unknown.
    twin=False,
)
def tables(judge: Judge) -> None:
    """Print the drawn problem into a file, and hold the JSON that `eils cond` gives for that.

    The errors that the command has to assume are known from how the table is printed here.
    """
    drawn_problem = judge.case.problem
    if drawn_problem.m < drawn_problem.n + 2:  # One row is for an intercept, and one to leave a residual.
        return
    rng = generator_for(drawn_problem)
    columns = _printed_columns(drawn_problem, rng)
    intercept = pick(rng, True, False)
    case = _case_of_table(columns, intercept)
    # A table is passed over if, as printed, it has no unique solution, a zero in x, or an exact fit.
    if not (case.valid and case.exact.x.all() and case.exact.residual.any()):
        return

    problem = case.question.problem
    flags, errors = _some_error_flags(problem, columns, intercept, rng)
    if intercept:
        flags.append("--intercept")
    as_json = _report_of_command(columns, flags)

    table_judge = Judge(case)  # Printing has changed the problem, so it needs a judge of its own.
    expected = ExpectedReport(table_judge, errors, _names_for_table(problem), from_file=True)
    hold_numbers(table_judge, as_json, expected)
    hold_sentences(table_judge, as_json, expected)
    judge.ratios |= table_judge.ratios  # Only the errors that the first judge has recorded count for the property.


@prop(
    "for a table of whole numbers, a report asks for errors and promises no digits",
    Scope(("LS",), ("dense",), max_size=_MOST_UNKNOWNS),
    twin=False,
    share=0.5,
)
def whole_numbers(judge: Judge) -> None:
    """Print the drawn problem into a file without decimals, and hold its report, with no error stated."""
    rng = generator_for(judge.case.problem)
    columns = _printed_columns(judge.case.problem, rng, places=(0,))
    case = _case_of_table(columns, intercept=False)
    if not (case.valid and case.exact.x.all()):  # As printed, it has no unique solution, or a zero in x.
        return
    method = pick(rng, "auto", "auto", "estimate")
    with _file_of(columns) as path:
        made_report = eils.report(eils.load(path, response="y"), method=method)

    problem = case.question.problem
    no_errors = np.full((problem.m, problem.n + 1), Fraction(0))
    errors = AssumedErrors(DataErrors(no_errors, no_errors), data_error=UNIT_ROUNDOFF, by_default=True)
    table_judge = Judge(case)  # Printing has changed the problem, so it needs a judge of its own.
    expected = ExpectedReport(table_judge, errors, _names_for_table(problem), method, from_file=True)
    hold_numbers(table_judge, made_report.to_dict(), expected)
    hold_text(table_judge, made_report, expected)
    judge.ratios |= table_judge.ratios


def _shown_entries(text: str) -> list[str]:
    """The names in the table of entries of a printed report."""
    return [row[0] for row in tables_in(text)["entry"][1:]]


@prop("a long report shows the least certain entries, and traces those", SEEDS, share=0.1)
def long_reports(judge: Judge) -> None:
    """Hold how a report on 70 unknowns cuts its table and its lists short.

    With A = I, the worst case of each entry is the error of its own row of b. The first 20 columns of A get errors
    that all differ, so that each has a phrase of its own, and that are too small to matter.
    """
    n = 70
    rng = generator_for(judge.case.problem)
    b = 10.0 ** rng.uniform(-3, 3, n)
    relative_errors_of_b = 10.0 ** -rng.permutation(np.linspace(1, 9, n))
    least_certain_first = np.argsort(-relative_errors_of_b)
    names = [f"c{j}" for j in range(n)]
    problem = judge.stored(eils.Problem(np.eye(n), b, names=names))
    errors_of_A = {names[j]: 1e-30 * (j + 1) for j in range(20)}
    made_report = eils.report(problem, uncertainty=eils.Uncertainty(A=errors_of_A, b=relative_errors_of_b * b))

    as_json = made_report.to_dict()
    worst_cases = np.array([entry["worst"] for entry in as_json["entries"]])
    judge.equal("the worst cases", worst_cases / b, relative_errors_of_b, cond=1)

    text = made_report.render()
    least_certain = [names[j] for j in sorted(least_certain_first[:_MOST_SHOWN])]
    shows_least_certain = _shown_entries(text) == least_certain and f"{_MOST_SHOWN} least certain of {n}" in text
    judge.holds(f"the {_MOST_SHOWN} least certain are shown", shows_least_certain)

    # The map has the largest share of each datum in a traced entry, with b as its last column.
    # A row of b has nearly all of the worst case of its own entry, and none of any other.
    shares_of_b = made_report._contents.tracing.share_map()[:, -1]
    traced = np.flatnonzero(shares_of_b > 0.5).tolist()
    judge.holds(f"the {_MOST_TRACED} least certain are traced", traced == sorted(least_certain_first[:_MOST_TRACED]))

    # Each list names twelve, and counts the others. 50 columns are exact, and 20 columns and b are uncertain.
    judge.holds("the exact columns are counted", as_json["exact"][0].endswith("c30, c31 and 38 more"))
    judge.holds("the uncertain ones too", as_json["uncertain"][11:] == ["c11 ±1.2e-29", "9 more groups of columns"])

    estimate_text = eils.report(problem, 1e-6, method="estimate").render()
    # An estimate has no worst cases of single entries, by which it could choose the least certain.
    shows_first = _shown_entries(estimate_text) == names[:_MOST_SHOWN] and f"{_MOST_SHOWN} first of" in estimate_text
    judge.holds(f"an estimate shows the first {_MOST_SHOWN}", shows_first)
