"""The random problems of the paper's Section 5."""

import numpy as np
import pytest
from accuracy import assert_close

import eils


@pytest.mark.parametrize(("p", "q", "cond"), [(3, 2, 1), (3, 2, 100), (1, 4, 1e4), (4, 0, 1)])
def test_j_orthogonal(p, q, cond):
    H = eils.j_orthogonal(p, q, cond, rng=0)
    J = np.diag(np.repeat([1.0, -1.0], [p, q]))
    assert_close(H.T @ J @ H, J, cond)
    assert_close(np.linalg.cond(H), cond, cond)


@pytest.mark.parametrize(("m", "n", "s", "p"), [(12, 5, 2, 8), (4, 5, 3, 3), (6, 3, 0, 6), (5, 3, 3, 2)])
def test_the_planted_x_is_the_solution(m, n, s, p):
    problem, x = eils.random_problem(m, n, s, p=p, cond_B=50, residual=1e3, rng=np.random.default_rng(1))
    solution = eils.solve(problem)
    assert_close(solution.x, x, eils.cond(solution))
    assert_close(np.linalg.norm(solution.residual), 1e3, eils.cond(solution))
    if s > 0:
        assert np.abs(problem.d).min() > 1e-3


def test_as_printed_d_is_noise_and_x_is_not_the_solution():
    problem, x = eils.random_problem(30, 20, 5, p=20, cond_B=50, residual=1e3, as_printed=True, rng=1)
    assert_close(problem.d / (50 * np.linalg.norm(x)), np.zeros(5))
    assert_close(np.linalg.cond(problem.B), 50, 50)
    assert np.linalg.norm(eils.solve(problem).x - x) > 0.1 * np.linalg.norm(x)


def test_the_seed_decides():
    first, again, other = (eils.random_problem(6, 3, rng=seed).problem.A for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("options", [{"s": 4}, {"p": 2}, {"cond_A": 0.5}, {"cond_H": 2}, {"rng": "x"}])
def test_refusals(options):
    with pytest.raises(eils.InputError, match=next(iter(options))):
        eils.random_problem(6, 3, **options)
