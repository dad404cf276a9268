"""Labels, rows that are left out, and refusals that name their cause."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from accuracy import assert_close
from scipy import sparse

import eils
import verify

t = np.arange(1.0, 10)
X = pd.DataFrame({"t": t, "z": np.cos(t)})
y = pd.Series(5 - 2 * t + np.cos(t), name="y")
LINE = eils.Problem(X, y)
MARGINS = np.array([[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0], [0, 1, 0, 1]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: eils.Problem(X[1:], y[:-1]), "b has the label 0 where the rows of A have 1 .position 0"),
        (lambda: eils.Problem(X.drop(4), y.drop(4), W=y.drop(2) ** 2), "W has the label 3 where"),
        (lambda: eils.Problem(X.to_numpy()[1:], y[1:], W=y[:-1] ** 2), "where those of b have 1"),
        (
            lambda: eils.Problem(X, y, pd.DataFrame({"t": [1], "zeta": [1]}), [0]),
            "'zeta' where the columns of A have 'z'",
        ),
        (lambda: eils.cond(LINE, L=pd.Series({"t": 1, "zeta": 2})), "L has the label 'zeta'"),
        (lambda: eils.cond(LINE, weights=eils.Weights(A=X[["z", "t"]])), "weights.A has the label 'z'.*Reorder it"),
        (lambda: eils.cond(LINE, weights=eils.Weights(b=y[::-1])), "weights.b has the label 8"),
        (lambda: eils.cond(LINE, weights=eils.Weights(x=pd.Series({"z": 1, "t": 2}))), "weights.x has the label 'z'"),
        (lambda: eils.propagate(LINE, eils.Uncertainty(b=abs(y[::-1]))), "uncertainty.b has the label 8"),
        (lambda: eils.propagate(LINE, eils.Uncertainty(A=abs(X[["z", "t"]]) / 1e9)), "uncertainty.A has the label 'z'"),
        (lambda: eils.propagate(LINE, eils.Uncertainty(A={"t": abs(y[::-1]) / 1e9})), "has the label 8"),
    ],
)
def test_labels_that_differ_bring_a_warning(call, message):
    with pytest.warns(eils.DataWarning, match=message):
        call()


def test_the_default_numbering_is_not_held_against_names():
    dated = X.set_index(pd.date_range("2020", periods=9))
    assert eils.Problem(dated, y, pd.DataFrame([[1, 1]]), [0]).names == ("t", "z")


@pytest.mark.parametrize("build", [eils.Problem, verify.ExactProblem])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda A, b: (A, b.where(t != 3), {}),
        lambda A, b: (A.astype("Float64").mask(X == 3), b, {}),
        lambda A, b: (np.ma.masked_equal(A.to_numpy(), 3), b, {}),
        lambda A, b: (list(np.ma.masked_equal(A.to_numpy(), 3)), b, {}),
        lambda A, b: (sparse.csr_array(A.mask(X == 3).to_numpy()), b, {}),
        lambda A, b: (A, [None if i == 2 else value for i, value in enumerate(b)], {}),
        lambda A, b: (A, b, {"W": np.where(t == 3, np.nan, t)}),
        lambda A, b: (A, b.where(t != 3), {"covariance": 0.5 ** np.abs(t[:, None] - t)}),
    ],
)
def test_rows_with_missing_values_are_dropped_on_request(build, spoil):
    A, b, options = spoil(X, y + 99 * (t == 3))
    with pytest.raises(eils.InputError):
        build(A, b, intercept=True, **options)
    problem = build(A, b, intercept=True, drop_missing=True, **options)
    assert (problem.m, problem.dropped_rows, problem.names[0]) == (8, (2,), "intercept")
    assert_close(verify.enclose(problem).x, [5, -2, 1], 10)


def test_a_weight_of_zero_leaves_its_row_out():
    W = np.where(t == 1, 0, t)
    problem = eils.Problem(X.set_index(t + 2000), y.to_numpy() + 99 * (t == 1), W=W, intercept=True)
    assert_close(eils.solve(problem).x, [5, -2, 1], 10)
    text = str(eils.report(problem, uncertainty=eils.Uncertainty(b=np.where(t == 2, 1, 0))))
    assert "Left out: 1 row." in text
    assert "row 2002.0" in text
    assert "intercept" in text
    with_all_rows = eils.cond(problem, (1, 1), weights=eils.Weights(b=t))
    with_kept_rows = eils.cond(problem, (1, 1), weights=eils.Weights(b=t[1:]))
    assert with_all_rows == with_kept_rows


@pytest.mark.parametrize("store", [np.array, sparse.csr_array])
def test_redundant_constraints_are_named_or_dropped_and_contradictory_ones_refused(store):
    def problem(last, **options):
        return eils.Problem(
            store(np.eye(4)), [1, 2, 3, 8], MARGINS * [[0.1], [1], [3], [1]], [0.4, 12, 15, last], **options
        )

    with pytest.raises(
        eils.DependentConstraintsError, match=r"B\[0\], B\[1\], B\[2\] and B\[3\].*Remove B\[3\].*drop_red"
    ):
        eils.solve(problem(11))
    assert problem(11, drop_redundant=True).dropped_constraints == (3,)
    assert_close(eils.solve(problem(11, drop_redundant=True)).x, [1.5, 2.5, 3.5, 8.5], 10)
    for contradict in (lambda: eils.solve(problem(11 + 1e-9)), lambda: problem(12, drop_redundant=True)):
        with pytest.raises(eils.DependentConstraintsError, match="contradictory") as caught:
            contradict()
        assert "redundant" not in str(caught.value)
        assert caught.value.argument == "B"


def test_the_reference_calls_a_contradiction_one_too():
    with pytest.raises(eils.DependentConstraintsError, match="contradictory"):
        verify.enclose(eils.Problem(np.eye(4), np.ones(4), MARGINS, [1, 1, 1, 2]))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"low": t < 5, "high": t >= 5}, "intercept, low and high are.*Remove one"),
        ({"kelvin": t / 7 + 273.15}, "intercept, t and kelvin are.*Remove one"),
        ({"never": 0}, "never is zero"),
        ({"t": t + 1.7e9, "square": (t + 1.7e9) ** 2}, "intercept, t and square are.*Centre them"),
    ],
)
@pytest.mark.parametrize("signs", [{}, {"p": 8}])
def test_loss_of_rank_names_the_columns(columns, message, signs):
    with pytest.raises(eils.NoUniqueMinimumError, match=f"columns of A, {message}"):
        eils.solve(eils.Problem(X.assign(**columns), y, intercept=True, **signs))


def test_a_column_of_booleans_is_not_converted_entry_by_entry(monkeypatch):
    monkeypatch.setattr(np, "ndenumerate", None)
    assert eils.Problem(X.assign(late=t > 8), y).A[:, 2].tolist() == [0] * 8 + [1]


def test_constraints_from_a_file_count_as_in_an_editor(eils_command):
    Path("design.csv").write_text("1,0\n0,1\n")
    Path("response.csv").write_text("1\n2\n")
    Path("constraints.csv").write_text("\n1,1\n2,2\n")
    Path("targets.csv").write_text("1\n3\n")
    result = eils_command(
        "solve", "--A", "design.csv", "--b", "response.csv", "--B", "constraints.csv", "--d", "targets.csv"
    )
    assert "contradictory constraints: row 2 of B and row 3 of B are" in result.err


def test_rows_given_as_a_list_of_series_keep_their_labels():
    X = pd.DataFrame({"u": [1.0, 2, 4], "v": [1.0, 0, 1]})
    y = [1.0, 2, 3]
    right = pd.Series({"u": 0, "v": 1})
    swapped = pd.Series({"v": 1, "u": 0})
    assert eils.solve(eils.Problem(X, y, B=[right], d=[3])).x[1] == 3
    for rows in ([swapped], [right, swapped]):
        with pytest.raises(eils.ShapeError, match="different order"):
            eils.Problem(X, y, B=rows, d=[3] * len(rows))
