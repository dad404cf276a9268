"""Predictors that are powers and products of a table's columns."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import eils
import verify
from eils._problem.problem import origin_of
from eils._problem.rounding import Places

TABLE = "t,u,y\n0.1,2,1\n0.2,-3,4\n0.5,0,2\n1.5,7,8\n2.5,1,3\n"
T = np.array([0.1, 0.2, 0.5, 1.5, 2.5])
U = np.array([2.0, -3, 0, 7, 1])
both_readers = pytest.mark.parametrize("load", [eils.load, verify.load_exact])


def _loaded(predictors, text=TABLE, load=eils.load, **options):
    Path("table.csv").write_text(text)
    return load("table.csv", response="y", predictors=predictors, **options)


def test_powers_and_products_are_computed_and_named_as_written():
    problem = _loaded(["T", "t**2,t*u", "t^2 * u", "u*u*u"])
    assert problem.names == ("t", "t**2", "t*u", "t^2 * u", "u*u*u")
    np.testing.assert_allclose(problem.A.T, [T, T**2, T * U, T**2 * U, U**3], rtol=1e-15)


@both_readers
def test_the_origin_ties_the_products_to_their_factors(load):
    origin = origin_of(_loaded(["u*t^2", "t^1", "t^3"], load=load, intercept=True))
    assert [(factor.name, factor.column) for factor in origin.factors] == [("u", None), ("t", 2)]
    assert origin.factors[1].places == Places(1, 2)
    assert origin.products == {1: (1, 2), 3: (0, 3)}
    assert origin.places["A"] == (None, None, Places(1, 2), None)
    assert not origin.account.left_out


def test_the_exact_reader_multiplies_fractions():
    problem = _loaded(["t^3*u"], load=verify.load_exact)
    assert problem.A[0, 0] == Fraction(2, 1000)
    assert origin_of(problem).factors[0].values[0] == Fraction(1, 10)


def test_a_column_with_such_a_name_wins():
    problem = _loaded(["t^2", "t^2*t"], "t,t^2,y\n1,5,1\n2,6,3\n3,8,2\n")
    assert problem.A.tolist() == [[5, 5], [6, 12], [8, 24]]
    assert origin_of(problem).products == {1: (1, 1)}


def test_a_column_may_still_be_named_twice():
    problem = _loaded(["t", "t"])
    assert problem.names == ("t", "t")
    assert origin_of(problem).places["A"] == (Places(1, 2),) * 2
    assert not origin_of(problem).factors


@both_readers
def test_a_missing_factor_is_a_missing_value(load):
    text = TABLE.replace("0.5,0,", ",0,")
    with pytest.raises(eils.FileError, match=r"row 4.*--drop-missing"):
        _loaded(["t*u"], text, load)
    problem = _loaded(["t*u"], text, load, drop_missing=True)
    assert problem.dropped_rows == (2,)
    assert origin_of(problem).factors[1].values.tolist() == [2, -3, 7, 1]


@both_readers
@pytest.mark.parametrize("value", ["1e200", "1e-160", "1e999999", "1e-999999"])
def test_a_power_beyond_the_doubles_is_refused(load, value):
    with pytest.raises(eils.FileError, match=r"row 3.* beyond the range of doubles"):
        _loaded(["t^2"], TABLE.replace("0.2", value), load)


def test_only_the_result_has_to_be_in_range():
    assert _loaded(["t^2*u"], "t,u,y\n1e200,1e-250,1\n1.5,2.5,2\n").A[0, 0] == pytest.approx(1e150)


@pytest.mark.parametrize(
    ("predictors", "words"),
    [
        (["t*u", "u*t"], "are the same"),
        (["t^2", "t*t"], "are the same"),
        (["t", "t^1"], "are the same"),
        (["t*y"], "the response and a factor"),
        (["log(t)"], "no columns named 'log.*as in t"),
        (["v^2"], "no columns named 'v'"),
        (["t*"], "lacks a factor"),
        *(([f"t^{power}"], "from 1 to 20") for power in ("", "0", "-1", "0.5", "21", "20*t", "u", "9" * 5000)),
    ],
)
def test_a_wrong_term_is_refused(predictors, words):
    with pytest.raises(eils.EILSError, match=words):
        _loaded(predictors)


def test_a_row_of_totals_is_still_noticed():
    with pytest.warns(eils.FileWarning, match="the sum of the rows above"):
        _loaded(["t", "t^2"], TABLE + "4.8,7,18\n")


@pytest.mark.parametrize(("name", "remedy"), [("u(y)", "--sigma"), ("u(y) / mm", "--sigma"), ("u(x)", "x=@")])
def test_a_standard_uncertainty_as_a_predictor_gets_a_warning(name, remedy):
    Path("gum.csv").write_text(f"x,y,u_y,{name}\n1.5,2.1,3,0.1\n2.5,3.9,1,0.2\n3.1,6.2,4,0.1\n4.5,7.8,1,0.3\n")
    with pytest.warns(eils.FileWarning, match=f"named like a standard deviation.*{remedy}") as issued:
        eils.load("gum.csv", response="y")
    assert len(issued) == 1
