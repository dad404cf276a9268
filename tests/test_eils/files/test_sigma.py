"""Standard deviations of b: as an argument, from files, and mistaken for something else."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import eils
import verify
from eils._problem.problem import origin_of

A = [1.0, 2, 3]
b = [2.0, 4, 7]
both_readers = pytest.mark.parametrize("load", [eils.load, verify.load_exact])


def _table(name="sigma", deviations=("0.5", "0.25", "2")):
    rows = [f"{x},{y},{deviation}" for x, y, deviation in zip(A, b, deviations, strict=True)]
    Path("table.csv").write_text("\n".join([f"x,v,{name}", *rows]), "utf-8")
    return "table.csv"


@pytest.mark.parametrize(("sigma", "variances"), [(3, [9, 9, 9]), ([1, 2, 0.5], [1, 4, 0.25])])
def test_sigma_stands_for_its_squares(sigma, variances):
    problem = eils.Problem(sparse.csr_array(np.c_[A]), b, sigma=sigma)
    assert problem.covariance.tolist() == variances
    assert sparse.issparse(problem.A)
    assert origin_of(problem).has_sigma
    assert not origin_of(eils.Problem(A, b, covariance=variances)).has_sigma


def test_the_exact_problem_squares_exactly():
    assert verify.ExactProblem(A, b, sigma="0.1").covariance[2] == Fraction(1, 100)


@pytest.mark.parametrize("make", [eils.Problem, verify.ExactProblem])
def test_a_missing_sigma_drops_its_row(make):
    assert make(A, b, sigma=[1, None, 2], drop_missing=True).covariance.tolist() == [1, 4]


def test_the_labels_of_sigma_are_held_to_those_of_b():
    pandas = pytest.importorskip("pandas")
    with pytest.raises(eils.ShapeError, match="sigma has the labels"):
        eils.Problem(A, pandas.Series(b, list("pqr")), sigma=pandas.Series(A, list("rqp")))


@pytest.mark.parametrize("sigma", [1e160, 1e-160, [1, 1e-200, 1]])
def test_a_square_beyond_the_doubles_is_refused(sigma):
    with pytest.raises(eils.InputError, match="square is beyond the range of doubles"):
        eils.Problem(A, b, sigma=sigma)


@both_readers
def test_sigma_is_a_column_or_a_file(load):
    Path("each.txt").write_text("0.5\n0.25\n2\n")
    Path("all.txt").write_text("0.5\n")
    for sigma, last in (("sigma", 4), ("each.txt", 4), ("all.txt", 0.25)):
        problem = load(_table(), response="v", predictors=["x"], sigma=sigma)
        assert problem.covariance[[0, 2]].tolist() == [0.25, last]
        assert origin_of(problem).has_sigma


@both_readers
def test_a_refusal_counts_rows_as_the_file_does(load):
    with pytest.raises(eils.InputError, match="in row 3, but must be positive"):
        load(_table(deviations="101"), response="v", sigma="sigma")


def test_an_unknown_sigma_is_told_the_columns():
    with pytest.raises(eils.FileError, match=r"neither a file nor a column.*'x', 'v'.*--error v="):
        eils.load(_table(), response="v", sigma="0.1")


def test_a_variable_called_sigma_is_used_only_on_request():
    np.savez("fit.npz", A=A, b=b, sigma=[1, 2, 3])
    with pytest.warns(eils.FileWarning, match=r"sigma is not used.*--sigma fit\.npz:sigma"):
        assert eils.load("fit.npz").covariance is None
    assert eils.load("fit.npz", sigma="fit.npz:sigma").covariance.tolist() == [1, 4, 9]
    with pytest.warns(eils.FileWarning, match="--sigma in place of --W"):
        eils.load("fit.npz", W="fit.npz:sigma")


@pytest.mark.parametrize("name", ["sigma", "SD", "Std. Dev.", "error (mm)", "dy", "Δv", "yerr", "sigma_v", "σ(v)"])
@pytest.mark.parametrize("role", [None, "W", "covariance"])
def test_each_wrong_guess_points_to_sigma(name, role):
    options = {} if role is None else {role: name}
    with pytest.warns(eils.FileWarning, match="write --sigma"):
        eils.load(_table(name), response="v", **options)


def test_the_errors_of_a_predictor_are_not_sent_to_sigma():
    with pytest.warns(eils.FileWarning, match="write --error x=@x_err"):
        eils.load(_table("x_err"), response="v")


@pytest.mark.filterwarnings("error")
def test_other_columns_and_chosen_predictors_bring_no_warning():
    eils.load(_table("SD", deviations="010"), response="v")
    eils.load(_table("error_rate"), response="v")
    eils.load(_table(), response="v", predictors=["x", "sigma"])
