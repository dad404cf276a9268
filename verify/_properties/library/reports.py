"""Every number and remark of the report, from raw arguments and from tables."""

import io
import json
import tempfile
import warnings
from contextlib import redirect_stderr, redirect_stdout
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.random import Generator

import eils
from eils._cli import main
from eils._support.arguments import Passed
from eils._support.arrays import Array

from ..._checking.cases import MODERATE, Case, Scope, data_table
from ..._checking.hunting import Choices, Drawn
from ..._reference.problem import as_exact
from ..._reference.sensitivities import Sensitivities
from ..._reference.uncertainty import DataErrors, read_uncertainty
from ..expected_report import Errors, ExpectedReport, Names, names_of, relative_errors
from ..forms import FormedCase, Forms, pick
from ..judging import Judge
from ..registry import SEEDS, prop
from ..report_numbers import Json, hold_numbers
from ..report_text import hold_sentences, hold_text, tables_in
from ..uncertainties import generator_for, some_uncertainty

_MOST_UNKNOWNS = 4  # Up to here the estimators are exact, so that their results can be held to the reference too.
_STYLES = (*MODERATE, "dense", "badly_scaled", "ill_conditioned")


def _chosen_entries(case: Case) -> list[int] | None:
    """The entries of x that L picks, or None if it combines them."""
    L = case.matrix_L
    picks_entries = np.isin(L, (0, 1)).all() and (L.sum(axis=0) == 1).all()
    return L.argmax(axis=0).tolist() if picks_entries else None


def _some_method(case: Case, rng: Generator) -> str:
    has_arrays = case.weights is not None and any(np.ndim(getattr(case.weights, part)) for part in "AbBd")
    forms = ["kronecker"] if has_arrays or case.may_cancel else ["kronecker", "factor", "gram"]
    return pick(rng, "auto", "auto", "auto", "bound", "estimate", pick(rng, *forms))


@prop(
    "the JSON, the tables and the remarks of a report are those of the reference",
    Forms(styles=_STYLES, max_size=_MOST_UNKNOWNS, max_log_cond=8),
    share=3,
)
def report(judge: Judge) -> None:
    case = judge.case
    assert isinstance(case, FormedCase)
    rng = np.random.default_rng(case.seed)
    problem = as_exact(judge.problem)
    method = _some_method(case, rng)
    stated = pick(rng, "nothing", "data_error", "uncertainty", "uncertainty")
    data_error = pick(rng, 1e-12, 1e-6, 1e-6, 0.3, 0.0) if stated == "data_error" else None
    uncertainty = some_uncertainty(case.problem) if stated == "uncertainty" else None
    errors = Errors(read_uncertainty(uncertainty, problem)) if uncertainty else relative_errors(problem, data_error)

    columns = _chosen_entries(case)
    choice = {"L": None, "columns": columns} if columns is not None and case.L is not None else {}

    def reported(solution: eils.Solution, _: str, **options: object) -> eils.Report:
        options = options | choice | {"uncertainty": uncertainty, "method": method}
        made = eils.report(solution, data_error, **options)  # type: ignore[arg-type]
        made.to_dict()  # It works some numbers out only now, and may warn of them.
        return made

    if (made := judge.number("normwise", function=reported)) is None:
        return
    expected = ExpectedReport(judge, errors, names_of(problem, columns, case.matrix_L.shape[1]), method)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", eils.AccuracyWarning)
        hold_numbers(judge, made.to_dict(), expected)
        hold_text(judge, made, expected)
        if method != "estimate":
            shares = expected.truth.shares(expected.bounds)[expected.traced].max(axis=0)
            judge.equal("the shares in the plot", np.abs(made._findings.share_map() - shares.astype(float)).max(), 0)


def _with_correlated_rows(choices: Choices) -> Drawn[Case]:
    """A problem with a full W or covariance whose entries have both signs, so that its products cancel."""
    drawn = Scope(("LS", "ELS"), ("dense",), max_size=_MOST_UNKNOWNS)(choices)
    metric = choices.pick(("W", "covariance"))

    def build() -> Case:
        case = drawn.build()
        given = case.problem
        rng = generator_for(given)
        factor = rng.uniform(-1, 1, (given.m, given.m))
        matrices: dict[str, Passed] = {metric: factor @ factor.T + np.eye(given.m) / 10}
        b = given.b + rng.uniform(-1, 1, given.m)  # The effect is in proportion to the residual.
        return Case(eils.Problem(given.A, b, given.B, given.d, **matrices), case.L, style=case.style)

    return drawn._replace(build=build)


@prop("with exact data, the worst case is what the rounding of a full W or covariance can do", _with_correlated_rows)
def rounded_metrics(judge: Judge) -> None:
    case = judge.case
    true = Sensitivities(case.question, case.exact).rounding_of_metric()
    if true.all():
        entries = eils.report(judge.solution, 0, L=case.L).to_dict()["entries"]
        judge.equal("the worst cases", [entry["worst"] for entry in entries], true)


def _printed_columns(problem: eils.Problem, rng: Generator) -> tuple[list[list[str]], list[int]]:
    """The columns of A and b as text, and the number of decimals in each."""
    columns = np.column_stack([problem.A, problem.b]).T
    decimals = [pick(rng, 0, 2, 3, 5) for _ in columns]
    texts = [[f"{50 * value:.{count}f}" for value in column] for column, count in zip(columns, decimals, strict=True)]
    return texts, decimals


def _command_output(path: Path, *flags: str) -> Json:
    with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()):
        main(["cond", str(path), "--json", *flags])
    return json.loads(output.getvalue())


def _stated_by_flags(data: Array, half_units: Array, first: int, rng: Generator) -> tuple[list[str], Errors]:
    """Flags for the errors of a table whose first predictor c0 is column ``first`` of the data, and what they mean."""
    rounded = np.where((data % 1 != 0).any(axis=0), half_units, 0) + 0 * data
    bounds = 0 * data
    variances = 0 * data
    match pick(rng, "nothing", "exact", "sizes", "scatter", "the rest"):
        case "nothing":
            return [], Errors(DataErrors(rounded, rounded**2 / 3), 2.0**-53, by_default=True)
        case "exact":
            rounded[:, first] = 0
            return ["--exact", "c0"], Errors(DataErrors(rounded, rounded**2 / 3), by_default=True)
        case "sizes":
            bounds[:, first] = np.abs(data[:, first]) / 1000
            bounds[:, -1] = half_units[-1]
            variances[:, first] = bounds[:, first] ** 2
            variances[:, -1] = bounds[:, -1] ** 2 / 3
            return ["--error", "c0=0.1%", "y=printed"], Errors(DataErrors(bounds, variances))
        case "scatter":
            bounds[:, first] = Fraction(1, 64)
            return ["--error", "y=residual", "c0=0.015625"], Errors(DataErrors(bounds, bounds**2, "residual"))
    bounds[:, first:-1] = np.abs(data[:, first:-1]) * Fraction(1e-6)
    bounds[:, -1] = Fraction(1, 4)
    return ["--data-error", "1e-6", "--error", "y=0.25"], Errors(DataErrors(bounds, bounds**2))


@prop(
    "for a table in a file, the command gives the numbers of the reference",
    Scope(("LS",), ("dense",), max_size=_MOST_UNKNOWNS - 1),
    twin=False,
)
def tables(judge: Judge) -> None:
    """The errors that the command has to assume are known from how the table is printed here."""
    drawn = judge.case.problem
    if drawn.m < drawn.n + 2:
        return
    rng = generator_for(drawn)
    texts, decimals = _printed_columns(drawn, rng)
    predictors = [f"c{j}" for j in range(drawn.n)]
    intercept = pick(rng, True, False)
    values = np.array(texts, float).T
    case = Case(eils.Problem(values[:, :-1], values[:, -1], names=predictors, intercept=intercept), style="dense")
    if not (case.valid and case.exact.x.all() and case.exact.residual.any()):
        return

    problem = case.question.problem
    half_units = np.array([Fraction(0)] * intercept + [Fraction(1, 2 * 10**count) for count in decimals])
    flags, errors = _stated_by_flags(data_table(problem), half_units, int(intercept), rng)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        path.write_text("\n".join(map(",".join, [[*predictors, "y"], *zip(*texts, strict=True)])), "utf-8")
        told = _command_output(path, "--response", "y", *flags, *(["--intercept"] if intercept else []))

    plain = names_of(problem, list(range(problem.n)), problem.n)
    columns = [*plain.columns[: problem.n], "y", *plain.columns[problem.n + 1 :]]
    names = Names(plain.entries, columns, [f"row {line}" for line in range(2, problem.m + 2)])
    of_table = Judge(case)
    expected = ExpectedReport(of_table, errors, names, from_file=True)
    hold_numbers(of_table, told, expected)
    hold_sentences(of_table, told, expected)
    judge.ratios |= of_table.ratios


@prop("a long report shows the least certain entries, and traces those", SEEDS, share=0.1)
def long_reports(judge: Judge) -> None:
    """With A = I, the worst case of each entry is the error of its own row of b."""
    n = 70
    rng = generator_for(judge.case.problem)
    b = 10.0 ** rng.uniform(-3, 3, n)
    relative = 10.0 ** -rng.permutation(np.linspace(1, 9, n))
    problem = judge.stored(eils.Problem(np.eye(n), b, names=[f"c{j}" for j in range(n)]))
    sizes = {f"c{j}": 1e-30 * (j + 1) for j in range(20)}
    made = eils.report(problem, uncertainty=eils.Uncertainty(A=sizes, b=relative * b))
    told = made.to_dict()
    judge.equal("the worst cases", [entry["worst"] for entry in told["entries"]] / b, relative, 1)

    least_certain = [f"c{j}" for j in sorted(np.argsort(-relative)[:40])]
    shown = [row[0] for row in tables_in(made.render())["entry"][1:]]
    judge.holds("the 40 least certain are shown", shown == least_certain and "40 least certain of 70" in made.render())
    traced = np.flatnonzero(made._findings.share_map()[:, -1] > 0.5)
    judge.holds("the 64 least certain are traced", traced.tolist() == sorted(np.argsort(-relative)[:64]))
    judge.holds("the exact columns are counted", told["exact"][0].endswith("c30, c31 and 38 more"))
    judge.holds("the uncertain ones too", told["uncertain"][11:] == ["c11 ±1.2e-29", "9 more groups of columns"])

    estimated = eils.report(problem, 1e-6, method="estimate").render()
    shown = [row[0] for row in tables_in(estimated)["entry"][1:]]
    judge.holds("an estimate shows the first 40", shown == [f"c{j}" for j in range(40)] and "40 first of" in estimated)
