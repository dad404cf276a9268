"""The two routes to true values, mpmath and balls, against known values and against each other."""

import pickle
from decimal import Decimal
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
from scipy import sparse

import eils
import verify
from verify._checking.tolerance import relative_error
from verify._reference.enclosure import NUMBERS, VECTORS
from verify._reference.entries import exact_value
from verify._reference.rising_precision import first_certain

ROUTES = [verify.reference, verify.enclose]
PROBLEM = eils.random_problem(6, 3, 1, p=4, cond_H=2, rng=0).problem


def agree(first, second, digits):
    """Whether two results of the routes have so many digits in common, in every vector and number."""
    return all(
        relative_error(getattr(first, name), getattr(second, name)) < Decimal(10) ** -digits
        for name in VECTORS + NUMBERS
    )


@pytest.mark.parametrize("route", ROUTES)
def test_values_that_can_be_worked_out_by_hand(route):
    values = route(verify.ExactProblem([["0.1"]], [Fraction(1, 3)]), 60)
    assert relative_error(values.x, [Fraction(10, 3)]) < 1e-60
    assert relative_error(values.mixed, 2) < 1e-60
    assert relative_error(values.normwise, Fraction(109, 30)) < 1e-60  # (a² + b²)/(ab)


def test_every_kind_of_exact_input():
    with mpmath.workprec(200):
        fine = 1 + mpmath.mpf(2) ** -150
    problem = verify.ExactProblem([["0.1", "1/3", Decimal("1e-400"), fine, 0.1, 10**30, np.float32(0.1)]], [0])
    expected = [Fraction(1, 10), Fraction(1, 3), Fraction(1, 10**400), 1 + Fraction(1, 2**150), Fraction(0.1), 10**30]
    assert problem.A.tolist() == [[*expected, Fraction(float(np.float32(0.1)))]]
    for entry in ("one", "1/0", "nan", 1j, mpmath.inf, None):
        with pytest.raises(eils.InputError, match=r"A\[0, 0\]"):
            verify.ExactProblem([[entry]], [0])


def test_the_reference_is_the_jacobian_by_differences():
    """A third opinion, which uses nothing but solutions."""
    step = Fraction(1, 10**40)
    doubles = np.block([[PROBLEM.A, PROBLEM.b[:, None]], [PROBLEM.B, PROBLEM.d[:, None]]])
    data = np.vectorize(Fraction)(doubles)

    def solution(table):
        problem = verify.ExactProblem(table[:6, :3], table[:6, 3], table[6:, :3], table[6:, 3], p=4)
        return np.array(list(map(exact_value, verify.enclose(problem, 90).x)))

    x = solution(data)
    total = 0
    for index in np.ndindex(data.shape):
        moved = data.copy()
        moved[index] *= 1 + step
        total += abs(solution(moved) - x) / step
    assert relative_error(max(total / abs(x)), verify.reference(PROBLEM).componentwise) < 1e-37


def test_digits_are_right_on_a_very_ill_conditioned_problem():
    hilbert = verify.ExactProblem([[Fraction(1, i + j + 1) for j in range(16)] for i in range(18)], range(18))
    assert verify.enclose(hilbert, 5).normwise > 1e20
    assert agree(verify.reference(hilbert, 15), verify.enclose(hilbert, 40), 15)


def test_a_thousand_digits():
    assert agree(verify.reference(PROBLEM, 1000), verify.enclose(PROBLEM, 1000), 1000)


def test_enclosures_hold_the_truth_and_are_as_narrow_as_asked():
    coarse = verify.enclose(PROBLEM, 10)
    fine = verify.enclose(PROBLEM, 200)
    for name in NUMBERS:
        ball = getattr(coarse, name)
        assert ball.contains(getattr(fine, name))
        assert ball.rad() < 1e-10 * ball


@pytest.mark.parametrize(
    "problem",
    [
        eils.Problem(np.eye(4), np.ones(4)),  # equal singular values and equal rows
        eils.Problem(np.eye(3), np.zeros(3)),
        eils.Problem([[1, 2], [1, 2], [0, 3]], [1, -1, 0]),
        verify.ExactProblem([["1/3", 0], [0, "1/7"]], ["1/3", 0], [[1, 1]], [1]),
    ],
)
@pytest.mark.parametrize("zeros", ["keep", "perturb"])
def test_zeros_and_ties_end(problem, zeros):
    assert agree(verify.reference(problem, zeros=zeros), verify.enclose(problem, zeros=zeros), 50)


@pytest.mark.parametrize("route", ROUTES)
def test_assumption_1_2_is_decided_exactly(route):
    tiny = Fraction(1, 10**700)
    assert route(verify.ExactProblem([[1], [1 - tiny]], [1, 2], p=1), 5).mixed > 10**699
    for problem, error in [
        (verify.ExactProblem([[1], [1 + tiny]], [1, 2], p=1), eils.NoUniqueMinimumError),
        (verify.ExactProblem([[1, 0], [0, 1], [0, 2]], [1, 2, 3], p=2), eils.NoUniqueMinimumError),
        (
            verify.ExactProblem(np.eye(2), [1, 2], [["0.1", "0.2"], ["0.3", "0.6"]], [1, 3]),
            eils.DependentConstraintsError,
        ),
        (verify.ExactProblem([[1], [1]], [1, 2], W=[[1, 2], [2, 1]]), eils.InputError),
    ]:
        with pytest.raises(error):
            route(problem)


@pytest.mark.parametrize("route", ROUTES)
def test_the_global_precision_stays_and_does_not_matter(route):
    expected = route(PROBLEM)
    flint_precision = flint.ctx.prec
    with mpmath.workdps(5):
        values = route(PROBLEM)
        assert mpmath.mp.dps == 5
        assert flint.ctx.prec == flint_precision
    assert agree(values, expected, 50)


@pytest.mark.parametrize("route", ROUTES)
def test_limits(route):
    for arguments in [
        (PROBLEM, 10_001),
        (eils.Problem(sparse.eye_array(10**5), np.ones(10**5)),),
        (eils.Problem(np.eye(1001), np.ones(1001)),),
    ]:
        with pytest.raises(eils.LimitError):
            route(*arguments)
    with pytest.raises(eils.LimitError):
        verify.ExactProblem([["1e999999999"]], [1])


@pytest.mark.parametrize("route", ROUTES)
def test_a_result_keeps_its_digits_when_it_is_pickled(route):
    values = route(PROBLEM)
    assert agree(pickle.loads(pickle.dumps(values)), values, 60)


def test_the_precision_rises_past_attempts_that_fail_and_stops_at_a_result_that_is_false():
    def attempt(bits):
        if bits == 1:
            raise ZeroDivisionError
        return {2: None, 4: False}[bits]

    assert first_certain(attempt, [1, 2, 4, 8]) is False
    assert first_certain(attempt, [1, 2]) is None


@pytest.mark.parametrize("route", ROUTES)
def test_it_says_when_digits_cannot_be_made_certain(monkeypatch, route):
    monkeypatch.setattr("verify._reference.question.Question.precisions", lambda self, start: [20])
    with pytest.raises(eils.LimitError, match="could not be made certain"):
        route(PROBLEM)
