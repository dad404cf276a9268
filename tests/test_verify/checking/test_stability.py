"""Backward stability in `verify.check` and ``eils-verify compare``."""

import json
import os
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import lapack

import eils
import verify
from verify._checking.stability import backward_error
from verify._reference.backward import BACKWARD_BITS, ChangeCosts, WhitenedFit
from verify._reference.entries import exact_value
from verify._reference.matrices import frobenius, precision
from verify._reference.problem import as_exact

IS_THOROUGH = os.environ.get("EILS_PROFILE") == "thorough"
SEEDS = range(20 if IS_THOROUGH else 1)
SIZES = {} if IS_THOROUGH else {"examples": 30, "max_size": 12}


def dgels(A, b):
    return lapack.dgels(A, b)[1][: A.shape[1]]


def dgglse(A, b, B, d):
    return lapack.dgglse(A, B, b, d)[3] if len(d) else dgels(A, b)


def pseudoinverse(A, b):
    return np.linalg.pinv(A, rcond=0) @ b


def normal_equations(A, b):
    return np.linalg.solve(A.T @ A, A.T @ b)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("solver", [dgels, dgglse, eils.solve])
def test_stable_solvers_pass(solver, seed):
    assert 0 < verify.check(solver, "x", stability="backward", seed=seed, **SIZES) <= 30


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("solver", [pseudoinverse, normal_equations])
def test_unstable_solvers_fail_even_in_ordinary_units(solver, seed):
    with pytest.raises(verify.CheckFailure):
        verify.check(solver, "x", stability="backward", style="ill_conditioned", seed=seed, **SIZES)


def test_the_default_still_passes_the_pseudoinverse_that_backward_stability_fails():
    options = {"style": "ill_conditioned", "examples": 20, "max_size": 6}
    assert verify.check(pseudoinverse, "x", **options) <= 30
    with pytest.raises(verify.CheckFailure, match=r"the backward error is \S+ times u, and 30 is allowed"):
        verify.check(pseudoinverse, "x", stability="backward", **options)


def test_single_precision_has_its_own_unit():
    def sgels(A, b):
        return lapack.sgels(A, b)[1][: A.shape[1]]

    options = {"stability": "backward", "examples": 10, "max_size": 6, "style": "dense"}
    assert verify.check(sgels, precision="single", **options) <= 30
    with pytest.raises(verify.CheckFailure):
        verify.check(sgels, **options)


@pytest.mark.parametrize("result", [[np.nan], [], "no"])
def test_what_is_no_x_fails(result):
    with pytest.raises(verify.CheckFailure, match="finite numbers of x"):
        verify.check(lambda A, b: result, stability="backward", max_size=2)


@pytest.mark.parametrize(
    ("options", "message"), [({"stability": "both"}, "Choose one of"), ({"quantity": "mixed"}, "for x alone")]
)
def test_refusals(options, message):
    with pytest.raises(eils.InputError, match=message):
        verify.check(dgels, **({"stability": "backward"} | options))


def test_a_tiny_right_side_hides_no_error():
    """Relative to all data together, a change of 1e-30 would turn b to zero."""
    assert backward_error(as_exact(eils.Problem([[1.0], [2.0]], [1e-30, 2e-30])), [0.0]) > 0.1


def test_each_cost_is_that_of_a_change_which_makes_x_exact():
    problem = eils.random_problem(6, 3, 1, p=4, rng=0).problem
    x = eils.solve(problem).x * (1 + 1e-4 * np.array([1, -2, 3]))
    as_fractions = np.frompyfunc(exact_value, 1, 1)
    with precision(BACKWARD_BITS):
        costs = ChangeCosts(WhitenedFit.of(as_exact(problem), x))
        guess = costs.guesses()[1]
        cost = float(frobenius(costs.terms(guess).flat))

    # The change of [D, e] has one part along w, and one across it that acts on z = [x; −1].
    w = as_fractions(guess[:, 0])
    data = as_fractions(np.block([[problem.A, problem.b[:, None]], [problem.B, problem.d[:, None]]]))
    z = as_fractions(np.append(x, -1))
    Sigma_w = np.append(problem.J, 0).astype(int) * w
    misfit = -data @ z - Sigma_w
    along = np.outer(w, np.append(-w @ data[:, :-1], -w @ (data[:, -1] - Sigma_w))) / (w @ w)
    change = along + np.outer(misfit - w * (w @ misfit) / (w @ w), z) / (z @ z)
    assert float((change**2).sum()) == pytest.approx(cost**2, rel=1e-12)

    changed = data + change
    exact = verify.ExactProblem(changed[:6, :3], changed[:6, 3], changed[6:, :3], changed[6:, 3], J=problem.J)
    solution = as_fractions(np.array(verify.enclose(exact, 40).x))
    assert abs(solution - z[:3]).max() < Fraction(1, 10**35)


def test_the_commands(verify_command):
    problems = [eils.random_problem(12, 4, 0, cond_A=cond, residual=1e-9, rng=0).problem for cond in (1e7, 1e15)]
    verify.write_suite("suite.json", problems)
    records = verify.load_suite("suite.json")

    def compared(solver, *flags):
        results = {record.id: {"x": solver(record.problem.A, record.problem.b).tolist()} for record in records}
        Path("results.json").write_text(json.dumps(results))
        return verify_command("compare", "suite.json", "results.json", *flags)

    assert "1 more are not judged" in compared(pseudoinverse).out
    stable = compared(dgels, "--stability", "backward")
    assert stable.status == 0
    assert "2 of 2 results have a backward error within 30·u" in stable.out
    unstable = json.loads(compared(pseudoinverse, "--stability", "backward", "--json").out)
    assert (unstable["passed"], unstable["stability"], unstable["summary"]["x"]["not_judged"]) == (False, "backward", 0)
    assert compared(dgels, "--stability", "backward", "--quantity", "mixed").status == 2

    flags = ("--quantity", "x", "--stability", "backward", "--examples", 5, "--max-size", 4)
    assert "with a small backward error" in verify_command("check", "eils:solve", *flags).out


def test_a_breakdown_is_excused_only_with_constraints_and_columns_that_are_dependent_in_norm(verify_command):
    A = np.array([[1.0, 2], [3, 1], [1, 1]])
    units = [1e12, 1e-12]
    problems = [
        eils.Problem(A * units, [1, 2, 3], [np.multiply([1, 1], units)], [1]),
        eils.Problem(A * units, [1, 2, 3]),
        eils.Problem(A, [1, 2, 3], [[1, 1]], [1]),
    ]
    verify.write_suite("suite.json", problems)
    ids = [record.id for record in verify.load_suite("suite.json")]
    Path("results.txt").write_text("\n".join(f"{case} x nan nan" for case in ids))
    told = json.loads(verify_command("compare", "suite.json", "results.txt", "--stability", "backward", "--json").out)
    verdicts = {result["case"]: result["passed"] for result in told["results"]}
    assert [verdicts[case] for case in ids] == [None, False, False]


def test_dgglse_passes_although_it_breaks_down_on_columns_in_far_apart_units():
    statuses = set()

    def watched(A, b, B, d):
        *_, x, status = lapack.dgglse(A, B, b, d)
        statuses.add(status)
        return x

    assert verify.check(watched, stability="backward", family="ELS", style="badly_scaled", max_size=3, examples=80) < 30
    assert 2 in statuses
