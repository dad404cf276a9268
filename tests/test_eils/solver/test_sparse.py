import numpy as np
import pytest
from accuracy import assert_accurate, assert_close
from hypothesis import given
from scipy import sparse

import eils
from verify._checking.recipes import metric_of
from verify._experiments.benchmarks import banded_problem, peak_bytes
from verify.strategies import problems


@given(problems(style="dense"))
def test_sparse_data_is_as_accurate_as_dense(problem):
    A, B = sparse.csr_array(problem.A), sparse.coo_matrix(problem.B)
    assert_accurate(eils.Problem(A, problem.b, B, problem.d, **metric_of(problem)))


@pytest.mark.parametrize("zeros", ["keep", "perturb"])
def test_bounds_and_estimates_agree_with_the_dense_ones(zeros):
    problem = banded_problem(200)
    solution = eils.solve(problem)
    dense = eils.solve(eils.Problem(problem.A.toarray(), problem.b, problem.B.toarray(), problem.d, J=problem.J))
    for kind, method in [("normwise", "auto"), ("mixed", "auto"), ("mixed", "bound")]:
        exact = eils.cond(dense, kind, zeros=zeros, method=method)
        assert_close(eils.cond(solution, kind, zeros=zeros, method=method), exact, dense.scaled_cond)
        assert 1 / 3 < eils.cond(solution, kind, zeros=zeros, method="estimate") / exact < 3


def test_a_banded_problem_with_100_000_unknowns_stays_sparse():
    problem, found = banded_problem(100_000), {}

    def work():
        found["solution"] = eils.solve(problem)
        found["mixed"] = eils.cond(found["solution"], "mixed", zeros="keep", method="estimate")

    assert peak_bytes(work) < 2**30
    solution = found["solution"]
    assert solution.converged
    assert_close(problem.B @ solution.x, problem.d)
    assert 1 / 3 < found["mixed"] / eils.cond(solution, "mixed", zeros="keep", columns=[550]) < 3
    with pytest.raises(eils.LimitError, match="method='estimate'"):
        eils.cond(solution)


def _with_minus_signs(count, size):
    identity = sparse.eye_array(600, format="csr")
    weights = sparse.diags_array(np.append(size, np.full(count - 1, 0.5)))
    return eils.Problem(sparse.vstack([identity, weights @ identity[:count]]), np.ones(600 + count), p=600)


@pytest.mark.parametrize("count", [3, 501])
def test_a_saddle_is_refused(count):
    with pytest.raises(eils.NoUniqueMinimumError):
        eils.solve(_with_minus_signs(count, 1.5))


def test_with_many_minus_signs_it_says_that_definiteness_is_only_sampled():
    assert eils.solve(_with_minus_signs(500, 0.9)).converged
    with pytest.warns(eils.AccuracyWarning, match="only sampled"):
        eils.solve(_with_minus_signs(501, 0.9))


def test_dependent_rows_and_columns_are_refused():
    with pytest.raises(eils.DependentConstraintsError):
        eils.solve(eils.Problem(sparse.eye_array(3), [1, 2, 3], [[0.1, 0.2, 0.3], [0.3, 0.6, 0.9]], [1, 3]))
    with pytest.raises(eils.NoUniqueMinimumError):
        eils.solve(eils.Problem(sparse.csr_array([[1.0, 0], [2, 0], [3, 0]]), [1, 2, 3]))


@pytest.mark.parametrize("ridge", [1e-6, 1e-10, 1e-17])
def test_light_rows_that_x_does_not_depend_on_do_no_harm(ridge):
    problem = eils.random_problem(40, 10, 0, cond_A=1e4, rng=0).problem
    A = np.vstack([problem.A, ridge * np.eye(10)])
    b = np.append(problem.b, np.zeros(10))
    solution = eils.solve(eils.Problem(sparse.csr_array(A), b))
    np.testing.assert_allclose(solution.x, eils.solve(eils.Problem(A, b)).x, rtol=16 * 2.0**-53)
