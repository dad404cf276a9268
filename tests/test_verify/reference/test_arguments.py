"""The reference reads what the caller passed, whatever the library makes of it."""

import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from accuracy import assert_close
from scipy import sparse

import eils
import verify
from verify._reference.entries import exact_value

A = [[3.0], [2.0], [1.0], [1.0]]
b = [1.0, 2.0, 3.0, 5.0]


def x_of(problem):
    """The solution that the reference finds, as Fractions."""
    return [exact_value(ball) for ball in verify.enclose(problem, 20).x]


def test_a_wrong_reading_of_p_does_not_reach_a_stored_suite(monkeypatch):
    monkeypatch.setattr("eils._problem.arranging.integer", lambda name, value, low, high: value + 1)
    problem = eils.Problem(A, b, p=2)
    assert problem.p == 3
    verify.write_suite("suite.json", problem, digits=20)
    (record,) = verify.load_suite("suite.json")
    assert record.problem.p == 2
    assert abs(Fraction(record.values["x"][0]) - Fraction(3 + 4 - 3 - 5, 9 + 4 - 1 - 1)) < 1e-20


def test_the_reference_calls_none_of_the_library_to_read_an_argument(monkeypatch):
    problem = eils.Problem([1, 2, 4, 5], [1, None, 3, 7], W=[1, 2, 3, 4], intercept=True, drop_missing=True)
    weights = eils.Weights(b=[1, 2, 3, 4])
    uncertainty = eils.Uncertainty(A="printed", b="residual")

    def values():
        number = verify.enclose(problem, 20, columns=[1], weights=weights, data_norm="frobenius").normwise
        return str(number), str(verify.enclose_propagation(problem, uncertainty, 20).std)

    right = values()
    for name in (
        "arranging.arrange",
        "uncertainty.FittedUncertainty.__init__",
        "weights.fitted_weights",
        "options.column_indices",
    ):
        monkeypatch.setattr(f"eils._problem.{name}", None)
    vars(problem).update(A=np.ones((3, 2)), b=None, W=None, J=None, dropped_rows=())
    assert values() == right


@pytest.mark.parametrize("store", [np.array, list, pd.DataFrame, sparse.csr_array])
def test_later_changes_of_the_arguments_do_not_reach_the_reference(store):
    design = store([row.copy() for row in A])
    response = list(b)
    sizes = np.ones(4)
    problem = eils.Problem(design, response)
    uncertainty = eils.Uncertainty(b=sizes)

    if store is list:
        design[0][0] = 9.0
    else:
        design *= 2
    response[0] = 9.0
    sizes[0] = 9.0

    untouched_problem = pickle.loads(pickle.dumps(eils.Problem(A, b)))
    assert x_of(problem) == x_of(untouched_problem)
    assert_close(verify.enclose_propagation(problem, uncertainty).worst, [7 / 15], 1)


def test_the_entries_of_a_problem_count_as_the_doubles_that_they_became():
    third = Fraction(1, 3)
    assert x_of(eils.Problem([1], [third])) == [Fraction(1 / 3)]
    assert abs(x_of(verify.ExactProblem([1], [third]))[0] - third) < 1e-20


def test_limits_count_the_rows_that_are_left():
    rows = 1_100_000
    weights = np.zeros(rows)
    weights[[5, 7]] = 1
    design = np.zeros((rows, 2))
    design[[5, 7], [0, 1]] = 2
    assert x_of(eils.Problem(design, np.ones(rows), W=weights)) == [0.5, 0.5]


def test_a_large_diagonal_matrix_of_weights_is_read_as_its_diagonal():
    problem = eils.Problem(np.ones(2000), np.arange(2000), W=sparse.eye_array(2000))
    assert x_of(problem) == [999.5]


def test_a_message_names_the_row_as_it_was_passed():
    with pytest.raises(eils.InputError, match=r"A\[2, 0\] is 'ten'"):
        verify.ExactProblem([["1"], [None], ["ten"]], [1, 2, 3], drop_missing=True)


@pytest.mark.parametrize("route", [eils.cond, verify.enclose])
def test_labels_of_weights_are_held_to_those_of_the_rows(route):
    frame = pd.DataFrame(A, index=list("wxyz"))
    with pytest.warns(eils.DataWarning, match="weights.b has the label 'z'"):
        route(eils.Problem(frame, b), weights=eils.Weights(b=pd.Series(b, index=list("zyxw"))))


@pytest.mark.parametrize("propagate", [eils.propagate, verify.enclose_propagation])
@pytest.mark.parametrize(
    ("values", "half_units"),
    [
        (np.array([0.01, 0.002], np.float32), [0.005, 0.0005]),  # The first lies just below 10⁻².
        (pd.Series([0.25, 0.1], dtype="Float32"), [0.005, 0.005]),
        ([999.9999999999999, 0.1234567890123456], [5e-14, 5e-17]),  # Its logarithm rounds to 3.
    ],
)
def test_the_printed_places_next_to_a_power_of_ten(propagate, values, half_units):
    assert_close(propagate(eils.Problem(np.eye(2), values), eils.Uncertainty(b="printed")).worst, half_units, 1)


def test_a_column_of_a_frame_with_missing_values_keeps_its_precision():
    frame = pd.DataFrame({"t": pd.array([0.1, 0.3], "Float32")})
    assert eils.report(eils.Problem(frame, [1, 2])).to_dict()["data_error"] == 2.0**-24


@pytest.mark.parametrize("build", [eils.Problem, verify.ExactProblem])
def test_a_redundant_constraint_is_no_contradiction_where_the_others_make_x_large(build):
    B = np.array([[1, 1, 0.3], [1, 1 + 1e-7, 0.3], [0.7, 0.7 + 1e-7, 0.21]])
    B[2] = 0.3 * B[0] - 0.3 * B[1] + 0.1 * B[0]
    x = np.array([1e7, -1e7, 0.1])
    assert build(np.eye(3), np.ones(3), B, B @ x, drop_redundant=True).dropped_constraints == (2,)
    with pytest.raises(eils.DependentConstraintsError, match="contradictory"):
        build(np.eye(3), np.ones(3), B, B @ x + [0, 0, 1e-5], drop_redundant=True)


def test_an_entry_that_is_zero_and_cannot_move_has_an_enclosure():
    problem = eils.Problem([[3, 1], [1, 7], [1, 1]], [1, 2, 4], [[3, 0]], [0])
    enclosure = verify.enclose_propagation(problem, eils.Uncertainty(A=0.1, b=0.1), columns=[0])
    assert enclosure.worst[0] == 0
    assert enclosure.std[0] == 0


@pytest.mark.parametrize("part", ["b", "W"])
def test_a_missing_value_in_a_sparse_row_drops_its_own_row(part):
    arguments = {"b": b, "W": b} | {part: sparse.csr_array([[1, 2, np.nan, 5]])}
    problem = eils.Problem(A, **arguments, drop_missing=True)
    assert problem.dropped_rows == (2,)
    assert_close(eils.solve(problem).x, x_of(problem), 1)


class OnlyArray:
    """Something that numpy can convert to the matrix A, and that offers nothing else."""

    def __array__(self, dtype=None, copy=None):
        return np.array(A)


@pytest.mark.parametrize(
    "arguments",
    [
        {"A": sparse.dok_array(np.array(A))},
        {"A": OnlyArray()},
        {"A": A, "names": {"t": 1}.keys()},
        {"A": pd.DataFrame(A, columns=["rows"]), "W": range(1, 5), "intercept": True},
    ],
    ids=["dok", "array protocol", "keys", "frame"],
)
def test_the_reference_takes_whatever_a_problem_takes(arguments):
    problem = eils.Problem(b=b, **arguments)
    assert_close(eils.solve(problem).x, x_of(problem), 1)


def test_one_finer_value_in_a_long_column_sets_its_printed_places():
    values = np.round(np.random.default_rng(0).uniform(1, 9, 5000), 1)
    values[1] = 1.2345
    problem = eils.Problem(np.ones(5000), values)
    printed = eils.Uncertainty(b="printed")
    for propagate in (eils.propagate, verify.enclose_propagation):
        assert_close(propagate(problem, printed).worst, [5e-5], 30)


@pytest.mark.parametrize(
    ("argument", "changes"),
    [
        ("A", {"A": []}),
        ("A", {"A": [[1], [2, 3], [4], [5]]}),
        ("A", {"A": sparse.csr_array((4, 10**6))}),
        ("b", {"b": [1, 2, 3]}),
        ("b", {"b": np.eye(2)}),
        ("b", {"b": [1, 2, 3, "ten"]}),
        ("b", {"b": [1, 2, 3, "1e9999"]}),
        ("B", {"d": [1]}),
        ("B", {"B": [[1, 2]], "d": [1]}),
        ("B", {"B": [[1], [1]], "d": [1, 2], "drop_redundant": True}),
        ("d", {"B": [[1]]}),
        ("p", {"p": 5}),
        ("p", {"p": 2, "W": b}),
        ("J", {"J": b}),
        ("J", {"J": np.ones((4, 4))}),
        ("W", {"W": np.eye(3)}),
        ("W", {"W": [1, 1, -1, 1]}),
        ("W", {"W": np.tri(4)}),
        ("covariance", {"covariance": np.ones((4, 4))}),
        (None, {"W": np.zeros(4)}),
        (None, {"names": ["s", "t"]}),
    ],
)
def test_a_refusal_carries_the_argument_at_fault(argument, changes):
    with pytest.raises(eils.EILSError) as refusal:
        verify.ExactProblem(**{"A": A, "b": b} | changes)
    assert refusal.value.argument == argument
