import warnings
from itertools import permutations

import numpy as np
import pytest
from accuracy import assert_accurate, assert_close
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import lapack

import eils
import verify
from verify.strategies import problems

rng = np.random.default_rng(0)
A, b, B, d = (rng.standard_normal(shape) for shape in ((7, 4), 7, (2, 4), 2))
A[5:] /= 10
METRICS = {"plain": {}, "signs": {"p": 5}, "weights": {"W": np.arange(1, 8)}, "full": {"W": np.eye(7) + 0.25}}

EDGES = {
    "indefinite off null(B)": eils.Problem([[1, 0], [0, 2]], [1, 1], [[0, 1]], [3], p=1),
    "singular off null(B)": eils.Problem([[1, 0], [2, 0]], [1, 1], [[0, 1]], [3]),
    "m below n": eils.Problem([[1, 2, 3]], [1], [[1, 0, 1], [0, 1, 1e-3]], [1, 2]),
    "s = n": eils.Problem([[1, 2]], [1], [[1, 1], [1, -1]], [3, 1], p=0),
    "x = 0": eils.Problem([[1, 2], [1, 2], [0, 1]], [1, -1, 0]),
    "r = 0": eils.Problem([[1, 2], [3, 4], [5, 7]], [3, 7, 12]),
    "b = 0": eils.Problem([[1, 2], [3, 4], [5, 7]], [0, 0, 0]),
    "x = 0 with a residual in rows of zeros": eils.Problem([[0], [0], [-2000], [2000]], [1e3, -1e-9, 0, 0]),
}


@pytest.mark.parametrize("name", EDGES)
@pytest.mark.parametrize("zeros", ["perturb", "keep"])
def test_edges(name, zeros):
    assert_accurate(EDGES[name], zeros=zeros)


def test_line_through_time_stamps():
    seconds = 1.7e9 + np.arange(30.0)
    assert_accurate(eils.Problem(np.column_stack([np.ones(30), seconds]), np.sin(np.arange(30))))


@pytest.mark.parametrize("order", list(permutations(range(4))))
def test_stiff_rows_in_any_order(order):
    table = np.array([[0, 2, 1, 3], [1e12, 1e12, 0, 2e12], [1e12, 0, 1e12, 2.5e12], [0, 1, 1, 2.1]])[list(order)]
    assert_accurate(eils.Problem(table[:, :3], table[:, 3]))


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("constrained", [False, True])
@pytest.mark.parametrize(
    ("common", "columns", "rows"),
    [(1e170, 1, 1), (1e-170, 1, 1), (1, [1e-12, 1, 1e12, 1e3], 1), (1, 1, np.array([1e12, 1e-12]))],
)
def test_units(metric, constrained, common, columns, rows):
    constraints = (common * (rows * B.T).T * columns, common * rows * d) if constrained else ()
    assert_accurate(eils.Problem(common * A * columns, common * b, *constraints, **METRICS[metric]))


@given(problems(("LS", "ELS"), style="dense", max_size=12))
def test_agrees_with_dgglse(problem):
    if not problem.s:
        expected = lapack.dgels(problem.A, problem.b)[1][: problem.n]
    else:
        expected = lapack.dgglse(problem.A, problem.B, problem.b, problem.d)[3]
    assert_close(eils.solve(problem).x, expected, eils.cond(problem))


def test_refinement_can_be_switched_off():
    problem = eils.random_problem(20, 6, 2, p=15, cond_A=1e7, residual=0, rng=0).problem
    rough, true = eils.solve(problem, refine=False), verify.reference(problem, 20)
    assert rough.converged is None
    assert not np.array_equal(rough.x, eils.solve(problem).x)
    assert_close(rough.x, true.x, true.normwise)


def test_warns_if_refinement_does_not_converge(monkeypatch):
    monkeypatch.setattr("eils._solver.refine._MOST_STEPS", 1)
    with pytest.warns(eils.AccuracyWarning, match="did not converge"):
        assert eils.solve(eils.random_problem(20, 6, cond_A=1e11, rng=0).problem).converged is False


@pytest.mark.parametrize(
    ("arguments", "options", "error", "message"),
    [
        (
            (np.eye(3), [1, 2, 3], [[0.1, 0.2, 0.3], [0.3, 0.6, 0.9]], [1, 3]),
            {},
            eils.DependentConstraintsError,
            "B has",
        ),
        ((np.eye(2), [1, 2], [[0, 0]], [0]), {}, eils.DependentConstraintsError, "B has"),
        ((np.eye(1), [1], [[1], [2]], [1, 2]), {}, eils.DependentConstraintsError, r"B\[0\] and B\[1\] are"),
        (([[1, 2], [2, 4], [3, 6]], [1, 2, 4]), {}, eils.NoUniqueMinimumError, "columns of A"),
        (([[0.1, 0.3], [0.2, 0.6], [0.3, 0.9]], [1, 2, 4]), {}, eils.NoUniqueMinimumError, "columns of A"),
        (([[1, 2, 3]], [1]), {}, eils.NoUniqueMinimumError, "1 rows for 3 free"),
        (([[1], [2]], [1, 1]), {"p": 1}, eils.NoUniqueMinimumError, "not positive definite"),
        (([[1], [1]], [1, 2]), {"p": 1}, eils.NoUniqueMinimumError, "not positive definite"),
        (([[1e-200]], [1e200]), {}, eils.LimitError, "range of doubles"),
    ],
)
def test_refusals(arguments, options, error, message):
    with pytest.raises(error, match=message):
        eils.solve(eils.Problem(*arguments, **options))


@given(
    st.sampled_from(["definiteness", "columns", "constraints"]),
    st.floats(-17, -6),
    st.sampled_from([1, -1]),
    st.integers(0, 99),
)
def test_close_to_the_edge_it_is_right_or_says_so(what, exponent, side, seed):
    rng, gap = np.random.default_rng(seed), side * 10.0**exponent
    A, b, B, d = (rng.standard_normal(shape) for shape in ((6, 3), 6, (2, 3), 2))
    if what == "definiteness":
        A[5] = np.linalg.qr(A[:5])[1][0] * (1 - gap)
        problem = eils.Problem(A, b, p=5)
    elif what == "columns":
        problem = eils.Problem(np.column_stack([A[:, :2], A[:, 0] + gap * A[:, 2]]), b)
    else:
        problem = eils.Problem(A, b, [B[0], B[0] + gap * B[1]], d)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            eils.cond(problem, "mixed")
        except (eils.AccuracyWarning, eils.NoUniqueMinimumError, eils.DependentConstraintsError):
            assert abs(gap) < 1e-10 or (what, side) == ("definiteness", -1)
            return
    assert_accurate(problem)
