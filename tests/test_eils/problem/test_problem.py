"""The forms in which a problem can be stated, and the refusals of what is none."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import eils

A = [[2, 0], [0, 3], [1, 1]]
b = [1, 2, 4]
B = [[1, -1]]
d = [1]
EXPECTED = eils.solve(eils.Problem(np.array(A, float), np.array(b, float), B, d, p=2)).x


@pytest.mark.parametrize(
    "convert",
    [
        np.array,
        np.float32,
        lambda value: np.array(value).reshape(len(value), -1),
        pd.DataFrame,
        np.asfortranarray,
        lambda value: np.vectorize(Fraction)(np.array(value, object)),
        lambda value: np.vectorize(Decimal)(np.array(value, object)),
    ],
)
def test_any_kind_of_array_gives_the_same_solution(convert):
    assert np.array_equal(eils.solve(eils.Problem(*map(convert, (A, b, B, d)), p=2)).x, EXPECTED)


@pytest.mark.parametrize("J", [[1, 1, -1], np.diag([1, 1, -1]), [[1], [1], [-1]], sparse.diags_array([1.0, 1, -1])])
def test_signs_in_every_form(J):
    assert np.array_equal(eils.solve(eils.Problem(A, b, B, d, J=J)).x, EXPECTED)


def test_signs_in_any_order():
    assert np.array_equal(eils.solve(eils.Problem(A[::-1], b[::-1], B, d, J=[-1, 1, 1])).x, EXPECTED)


def test_a_data_frame_gives_names():
    problem = eils.Problem(pd.DataFrame(A, columns=["u", "v"]), pd.Series(b))
    assert problem.names == ("u", "v")
    assert eils.cond(problem, columns=["v"]) == eils.cond(problem, columns=[1]) == eils.cond(problem, L=[0, 1])


def test_inputs_are_neither_changed_nor_shared():
    arrays = [np.array(value, float) for value in (A, b, B, d)]
    problem = eils.Problem(*arrays, p=2)
    eils.report(problem)
    assert [array.tolist() for array in arrays] == [A, b, B, d]
    arrays[0][:] = 0
    assert problem.A.tolist() == A
    with pytest.raises(AttributeError, match="cannot be changed"):
        problem.A = arrays[0]


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"b": [1, 2]}, eils.ShapeError, "b has 2 entries, but A has 3 rows"),
        ({"B": [[1, 2, 3]]}, eils.ShapeError, "B has shape"),
        ({"d": [1, 2]}, eils.ShapeError, "d has 2 entries"),
        ({"d": None}, eils.ShapeError, "d is missing"),
        ({"A": [[1, 2], [3]]}, eils.ShapeError, "A has rows of different lengths"),
        ({"A": [[1, 2], [3, np.nan], [5, 6]]}, eils.InputError, r"A\[1, 1\] is NaN"),
        ({"d": [np.inf]}, eils.InputError, r"d\[0\] is infinite"),
        ({"b": [1j, 2, 3]}, eils.InputError, "b is complex"),
        ({"b": ["1", "2", "3"]}, eils.InputError, "b holds text"),
        ({"b": np.ma.array(b, mask=[0, 1, 0])}, eils.InputError, "b has masked entries"),
        ({"J": [1, 2, -1]}, eils.InputError, "J has 2.0 in row 1"),
        ({"J": np.ones((3, 3))}, eils.InputError, "J has entries off its diagonal"),
        ({"p": 4}, eils.InputError, "p is 4"),
        ({"p": 2, "W": [1, 1, 1]}, eils.InputError, "p and W were given together"),
        ({"W": [1, -1, 1]}, eils.InputError, "give the signs as J"),
        ({"W": [0, 0, 0]}, eils.InputError, "none is left"),
        ({"W": [[1, 0.5, 0], [0.5, 0, 0], [0, 0, 1]]}, eils.InputError, "a row and a column of zeros"),
        ({"A": list(np.ma.masked_equal(A, 3))}, eils.InputError, "A has masked entries"),
        ({"b": [1, np.ma.masked, 3]}, eils.InputError, "b has masked entries"),
        ({"b": np.ones((3, 2))}, eils.ShapeError, "solve for each column"),
        ({"A": pd.DataFrame({"u": b, "kind": list("xyx")})}, eils.InputError, "column 'kind'.*indicator"),
        ({"A": pd.DataFrame({"u": b, "day": pd.date_range("2020", periods=3)})}, eils.InputError, "column 'day'"),
        ({"W": [[1, 2, 0], [2, 1, 0], [0, 0, 1]]}, eils.InputError, "W is not positive definite"),
        ({"W": [[2, 1, 0], [0, 2, 0], [0, 0, 1]]}, eils.InputError, "W is not symmetric"),
    ],
)
def test_refusals_name_the_argument_and_the_cause(changes, error, message):
    assert issubclass(error, eils.EILSError)
    with pytest.raises(error, match=message):
        eils.Problem(**{"A": A, "b": b, "B": B, "d": d} | changes)


@pytest.mark.parametrize(
    ("changes", "argument"),
    [
        ({"A": [[1, 2], [3, np.nan], [5, 6]]}, "A"),
        ({"A": pd.DataFrame({"u": b, "kind": list("xyx")})}, "A"),
        ({"A": pd.DataFrame(A), "b": pd.Series(b)[::-1]}, "b"),
        ({"B": [[1, 2, 3]]}, "B"),
        ({"d": None}, "d"),
        ({"p": 4}, "p"),
        ({"J": [1, 2, -1]}, "J"),
        ({"W": [1, -1, 1]}, "W"),
        ({"W": [[2, 1, 0], [0, 2, 0], [0, 0, 1]]}, "W"),
        ({"covariance": [1, 0, 1]}, "covariance"),
        ({"W": [0, 0, 0]}, None),
    ],
)
def test_refusals_carry_the_argument_at_fault(changes, argument):
    with pytest.raises(eils.EILSError) as caught:
        eils.Problem(**{"A": A, "b": b, "B": B, "d": d} | changes)
    assert caught.value.argument == argument


@pytest.mark.parametrize("weights", [{"A": 0}, {"b": [1, 0, 1]}, {"x": -1}, {"B": np.nan}])
def test_bad_weights_are_refused(weights):
    with pytest.raises(eils.InputError, match=f"weights.{next(iter(weights))}"):
        eils.Weights(**weights)


@pytest.mark.parametrize(
    ("column", "message"), [(7, "An entry of uncertainty.A is 7, but"), ("w", "uncertainty.A has 'w', which")]
)
def test_an_unknown_column_of_an_uncertainty_is_refused_by_its_name(column, message):
    with pytest.raises(eils.InputError, match=f"^{message}"):
        eils.propagate(eils.Problem(A, b), eils.Uncertainty(A={column: 1}))


def test_labels_in_another_order_are_refused():
    frame = pd.DataFrame(A, columns=["u", "v"])
    reversed_names = pd.Series({"v": 1, "u": 0})
    for wrong in (
        lambda: eils.Problem(frame, pd.Series(b)[::-1]),
        lambda: eils.Problem(frame, b, W=pd.Series(b)[::-1]),
        lambda: eils.Problem(frame, b, reversed_names, d),
        lambda: eils.Problem(frame, b, reversed_names.to_frame().T, d),
        lambda: eils.cond(eils.Problem(frame, b), L=reversed_names),
    ):
        with pytest.raises(eils.ShapeError, match="in a different order"):
            wrong()


@pytest.mark.parametrize("shape", [(4,), (4, 1), (1, 4)])
def test_a_missing_weight_drops_its_row_whichever_way_the_weights_lie(shape):
    weights = np.reshape([1, np.nan, 3, 4], shape)
    problem = eils.Problem([1, 2, 3, 4], [1, 2, 2, 5], W=weights, drop_missing=True)
    assert list(problem.dropped_rows) == [1]
    assert problem.W.tolist() == [1, 3, 4]
