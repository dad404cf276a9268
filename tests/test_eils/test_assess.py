"""Judging an x from another program, in Python and with ``eils cond --solution``."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import io, linalg, sparse

import eils
import verify

U = 2.0**-53
HARD = eils.random_problem(30, 6, 0, cond_A=1e9, residual=1e-12, rng=0).problem
FRAME = pd.DataFrame({"one": 1.0, "t": [1.0, 2, 3, 5]})
LINE = eils.Problem(FRAME, [1.1, 1.9, 3.2, 4.9])


def test_a_stable_solver_leaves_the_blame_to_the_problem():
    judged = eils.assess(HARD, linalg.lstsq(HARD.A, HARD.b)[0])
    assert judged.verdict.startswith("The problem is to blame")
    assert judged.backward_error < 3 * U
    assert 1000 * U < judged.error <= 2 * judged.cond * judged.backward_error
    assert judged.cond == eils.cond(HARD)


def test_an_explicit_pseudoinverse_is_blamed_though_its_error_is_within_the_condition():
    judged = eils.assess(HARD, np.linalg.pinv(HARD.A) @ HARD.b)
    assert judged.backward_error > 1e5 * U
    assert judged.verdict.startswith("The solver is to blame:")
    assert "a stable solver might have erred as much" in judged.verdict


def test_the_normal_equations_are_blamed():
    problem = eils.random_problem(30, 6, 0, cond_A=1e6, residual=1e-12, rng=0).problem
    judged = eils.assess(problem, np.linalg.solve(problem.A.T @ problem.A, problem.A.T @ problem.b))
    assert "a stable solver would have erred by at most" in judged.verdict


def test_a_rounded_solution_has_its_tiny_error_and_no_blame():
    judged = eils.assess(eils.Problem([[3.0]], [1.0]), [1 / 3])
    assert judged.error == pytest.approx(2.0**-54, rel=1e-9)
    assert judged.verdict.startswith("Nothing is to blame")
    assert eils.assess(eils.Problem([[2.0]], [1.0]), [0.5]).backward_error == 0


def test_a_column_that_is_lost_to_its_units_is_blamed_on_the_scaling():
    A = FRAME.to_numpy() * [1, 1e-20]
    judged = eils.assess(eils.Problem(A, LINE.b), np.linalg.lstsq(A, LINE.b)[0])
    assert judged.verdict.startswith("The problem's scaling is to blame")


def test_single_precision_is_judged_as_such():
    x = eils.solve(LINE).x.astype("f4")
    assert "as accurate as single precision allows" in eils.assess(LINE, x).verdict
    assert eils.assess(LINE, x.astype(float)).verdict.startswith("The solver is to blame")


def test_few_printed_digits_are_named_as_a_possible_cause():
    x = eils.solve(LINE).x
    assert "unless x was rounded to the 4 digits" in eils.assess(LINE, x.round(4)).verdict
    assert "unless" not in eils.assess(LINE, (x + 0.01).round(4)).verdict


@pytest.mark.parametrize("x", [[0, 0], [1e308, -1e308], [1e-320, 0]])
def test_an_absurd_x_still_gets_finite_figures(x):
    judged = eils.assess(LINE, x)
    assert 0.01 < judged.backward_error <= 1
    assert judged.error >= 1


def test_an_unrefined_solution_is_not_taken_for_the_truth():
    unrefined = eils.solve(HARD, refine=False)
    true = np.array([float(ball) for ball in verify.enclose(HARD, 20).x])
    error = linalg.norm(unrefined.x - true) / linalg.norm(true)
    assert eils.assess(unrefined, unrefined.x).error == pytest.approx(error, rel=1e-4)


def test_a_large_sparse_problem_is_judged_by_solves_alone():
    n = 5000
    A = sparse.vstack([sparse.eye_array(n), sparse.diags_array([1.0, -1.0], offsets=[0, 1], shape=(n - 1, n))])
    problem = eils.Problem(A, np.cos(np.arange(2 * n - 1)))
    judged = eils.assess(problem, sparse.linalg.lsqr(A, problem.b, atol=1e-8)[0])
    assert judged.verdict.startswith("The solver is to blame")
    assert judged.backward_error < judged.error <= judged.cond * judged.backward_error * 2


@pytest.mark.parametrize(
    ("x", "refusal", "message"),
    [
        ([1, 2, 3], eils.ShapeError, "x has 3 entries, but the problem has 2 unknowns"),
        (np.eye(2), eils.ShapeError, "single row or column"),
        ([1, np.nan], eils.InputError, r"x\[1\] is NaN"),
        ([1, 2j], eils.InputError, "complex"),
        (pd.Series({"t": 1, "one": 0}), eils.ShapeError, "in a different order"),
        (pd.DataFrame({"t": [1], "one": [0]}), eils.ShapeError, "in a different order"),
    ],
)
def test_refusals(x, refusal, message):
    with pytest.raises(refusal, match=message):
        eils.assess(LINE, x)


def test_other_labels_bring_a_warning():
    with pytest.warns(eils.DataWarning, match="x has the label 'time'"):
        eils.assess(LINE, pd.Series({"one": 0, "time": 1}))


@pytest.fixture
def cond(eils_command):
    FRAME.assign(y=LINE.b).to_csv("table.csv", index=False)
    return lambda *flags: eils_command("cond", "table.csv", "--response", "y", *flags)


@pytest.mark.parametrize("name", ["x.txt", "x.npy", "x.mat", "x.mat:other", "named.csv", "row.csv", "solved.json"])
def test_the_command_reads_an_x_in_any_form(cond, eils_command, name):
    x = eils.solve(LINE).x
    np.savetxt("x.txt", x)
    np.save("x.npy", x)
    io.savemat("x.mat", {"x": x, "other": x})
    Path("named.csv").write_text(eils_command("solve", "table.csv", "--response", "y", "--format", "csv").out)
    Path("solved.json").write_text(eils_command("solve", "table.csv", "--response", "y", "--json").out)
    Path("row.csv").write_text(f"t,one\n{float(x[1])!r},{float(x[0])!r}\n")

    result = cond("--solution", name, "--json")
    assert ("warning" in result.err) == (name == "row.csv")  # Its columns were put in order.
    told = json.loads(result.out)
    assert told["assessment"] == vars(eils.assess(LINE, x))
    assert name.partition(":")[0] in told["read"]["parts"]["solution"]


@pytest.mark.parametrize("output_format", ["text", "html", "latex", "csv"])
def test_every_format_has_the_verdict(cond, output_format):
    Path("x.txt").write_text("0.5\n0.7\n")
    result = cond("--solution", "x.txt", "--format", output_format)
    assert result.status == 0
    assert "The solver is to blame" in (result.err if output_format == "csv" else result.out)


@pytest.mark.parametrize(
    ("text", "message"), [("1\n2\n3\n", "x in x.txt has 3 entries"), ("1\nnan\n", "is NaN"), ("", "x.txt")]
)
def test_the_command_refuses_a_bad_x(cond, text, message):
    Path("x.txt").write_text(text)
    result = cond("--solution", "x.txt")
    assert (result.status, result.out) == (2, "")
    assert message in result.err


@pytest.mark.parametrize("unit", [1e-200, 1e-6, 1e7, 1e200])
def test_the_units_of_b_and_of_the_constraints_hide_no_fault_of_the_solver(unit):
    for problem in (eils.Problem(FRAME, unit * LINE.b), eils.Problem(FRAME, LINE.b, [[unit, unit]], [unit])):
        x = eils.solve(problem).x
        for wrong in (x * (1 + 1e-8), x + 1e-8 * abs(x).max() * np.array([1, -1]), -x):
            verdict = eils.assess(problem, wrong).verdict
            assert verdict.startswith("The solver is to blame")
            assert "a stable solver would have erred" in verdict


def test_the_backward_error_does_not_underflow_for_a_huge_x():
    problem = eils.Problem(1e-160 * FRAME, 1e100 * LINE.b)
    judged = eils.assess(problem, eils.solve(problem).x * (1 + 1e-5))
    assert 1e-267 < judged.backward_error < 1e-264
