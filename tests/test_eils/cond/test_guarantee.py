"""The guaranteed bound: closed forms, the cases that it is meant for, and what the report makes of it."""

import tracemalloc

import numpy as np
import pytest
from accuracy import assert_close
from outside import nist
from scipy import sparse

import eils
import verify
from eils import Uncertainty
from eils._cond.arguments import checked_request
from eils._cond.perturbation import overall_guarantee
from eils._linalg.series import geometric_series
from eils._support.doubts import Doubts

rng = np.random.default_rng(0)


@pytest.mark.parametrize("size", [1e-3, 0.5, 1.9, 1.999])
def test_for_a_quotient_the_bound_is_attained(size):
    found = eils.propagate(eils.Problem([[2.0]], [6.0]), Uncertainty(A=size, b=1))
    assert_close(found.guaranteed, [7 / (2 - size) - 3], 2000)


@pytest.mark.parametrize("size", [2, 3, 1e300])
def test_errors_that_reach_a_singular_problem_have_no_bound(size):
    problem = eils.Problem([[2.0]], [6.0])
    with pytest.warns(eils.AccuracyWarning, match="could make the column x.0. vanish"):
        eils.error_bound(problem, size / 2, "mixed")
    assert not verify.enclose_propagation(problem, Uncertainty(A=size), 5).guaranteed[0].is_finite()


def test_with_exact_matrices_the_bound_is_the_worst_case():
    problem = eils.random_problem(9, 4, 2, p=7, rng=1).problem
    found = eils.propagate(problem, Uncertainty(b=1e6, d=1e6))
    assert np.array_equal(found.guaranteed, found.worst)
    assert found.reliable.all()


def test_the_enclosure_has_the_digits_that_were_asked_for():
    ball = verify.enclose_propagation(eils.Problem([[3.0]], [1.0]), Uncertainty(A=1), 40).guaranteed[0]
    assert ball.str(40, radius=False) == "0.1666666666666666666666666666666666666667"


def test_an_uncertain_constraint_counts_even_where_the_solution_is_zero():
    """With x = 0 and w = 0 nothing moves. But these errors turn the null space of B to where the objective falls."""
    problem = eils.Problem(np.eye(2), [0, 0], [[0, 1]], [0], p=1)
    bounds = [eils.propagate(problem, Uncertainty(B=[[size, 0]])).guaranteed[0] for size in (0.9, 1.1)]
    assert bounds == [0, np.inf]


def test_a_heavy_row_does_not_spoil_the_bound():
    A = rng.standard_normal((12, 3))
    problem = eils.Problem(A, A @ [1, 2, 3] + rng.standard_normal(12), W=np.r_[1e24, np.ones(11)])
    found = eils.propagate(problem, Uncertainty(A="0.1%", b="0.1%"))
    assert (found.guaranteed < 1.05 * found.worst).all()


def test_longley_with_its_rounding():
    A, b, _ = nist("Longley")
    problem = eils.Problem(A.astype(float), b.astype(float))
    found = eils.propagate(problem, Uncertainty(A=[0, 0.05, 0.5, 0.5, 0.5, 0.5, 0], b=0.5))
    assert (found.guaranteed <= 1.25 * found.worst).all()


def _groups_with_a_covariate(group_count, rows_per_group):
    """A sparse design with an indicator for each group, and a last column of ±1 with the slope 2."""
    groups = np.repeat(np.arange(group_count), rows_per_group)
    covariate = np.resize([1.0, -1.0], len(groups))
    indicators = sparse.csr_array((np.ones(len(groups)), (np.arange(len(groups)), groups)))
    return eils.Problem(sparse.hstack([indicators, covariate[:, None]], format="csr"), np.cos(groups) + 2 * covariate)


def test_a_large_sparse_problem_with_one_uncertain_column_gets_a_true_bound():
    """A dense array of these data would take 13 GB. Shrinking the covariate by 30% raises the slope to 2/0.7."""
    solution = eils.solve(_groups_with_a_covariate(20_000, 4))
    found = eils.propagate(solution, Uncertainty(A={20_000: 0.3}), columns=20_000)
    assert found.worst[0] < 2 / 0.7 - 2 <= found.guaranteed[0] < 2
    assert not found.reliable[0]

    with pytest.warns(eils.AccuracyWarning, match="too large to tell"):
        report = eils.report(solution, 1e-9, columns=20_000, zeros="keep")
    assert report.to_dict()["entries"][0]["guaranteed"] is None
    assert "unknown" in str(report)
    with pytest.warns(eils.AccuracyWarning, match="too large to tell"):
        estimated = eils.report(solution, 1e-9, zeros="keep", method="estimate")
    digits = int(-np.log10(1e-9 * estimated.to_dict()["componentwise"]))
    assert f"every entry keeps {digits} digits" in str(estimated)


def test_no_matrix_with_a_row_and_a_column_for_each_row_is_formed():
    A = rng.standard_normal((20_000, 3))
    solution = eils.solve(eils.Problem(A, A.sum(axis=1), [[1, 1, 1]], [3], p=19_000))
    tracemalloc.start()
    found = eils.propagate(solution, Uncertainty(A=1e-3, B=1e-3))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert found.reliable.all()
    assert peak < 100 * A.nbytes  # Such a matrix would take 6,667 times as much as A.


def test_where_first_order_is_poor_the_report_still_has_digits_and_deviations():
    problem = eils.Problem([[2.0, 0], [0, 1]], [6.0, 1000])
    uncertainty = Uncertainty(A=[[1, 0], [0, 1e-4]])
    with pytest.warns(eils.AccuracyWarning, match="First order is poor.* up to 2 times"):
        report = eils.report(problem, uncertainty=uncertainty)
    first, second = report.to_dict()["entries"]
    assert (first["worst"], first["guaranteed"], first["std"], first["reliable"]) == (1.5, 3, 1.5, False)
    assert (second["reliable"], second["sure_digits"]) == (True, 4)
    assert "± 0.11" in str(report)  # The bound 0.10001 is rounded up.


def test_the_message_names_constraints_and_signs_too():
    problem = eils.random_problem(9, 4, 2, p=7, rng=1).problem
    with pytest.warns(
        eils.AccuracyWarning, match="could make the column.*, make the constraints dependent, or leave no minimum"
    ):
        eils.report(problem, 0.9)


def test_the_bound_in_norm_is_that_of_the_explicit_matrices():
    A = rng.standard_normal((8, 3))
    b = rng.standard_normal(8)
    size = 0.02
    solution = eils.solve(eils.Problem(A, b))
    K = np.linalg.norm(np.linalg.pinv(A), 2)
    x = np.linalg.norm(solution.x)
    r = np.linalg.norm(solution.residual)
    T = np.array([[size * K, K**2], [size**2, size * K]])
    start = size * np.array([K * (1 + x) + K**2 * r, size * (1 + x + K * r)])
    remainder = T[0] @ np.linalg.solve(np.eye(2) - T, start)

    request = checked_request(solution, "normwise", None, None, eils.Weights(), "keep", "weighted", Doubts())
    assert_close(overall_guarantee(request, size, first_order=0.0).bound, [remainder], 100)


def test_the_geometric_series_keeps_tiny_entries_and_sees_divergence():
    units = 10.0 ** rng.integers(-100, 100, 7)
    P = rng.random((7, 7))
    P /= np.abs(np.linalg.eigvals(P)).max()
    series = geometric_series(0.5 * P * units / units[:, None])
    np.testing.assert_allclose(series / units * units[:, None], np.linalg.inv(np.eye(7) - 0.5 * P), rtol=1e-14)
    chain = np.diag(np.full(6, 1e-40), 1) + np.diag(np.full(6, 0.25), -1)  # I minus this has a dominant diagonal.
    np.testing.assert_allclose(geometric_series(chain)[0], 1e-40 ** np.arange(7), rtol=1e-14)
    assert geometric_series(1.001 * P) is None
    assert geometric_series(np.where(np.eye(7, k=3), np.nan, 0.1 * P)) is None


def test_rounding_makes_no_guarantee_of_errors_that_can_reach_a_singular_problem():
    values = rng.uniform(1, 2, 30)
    bounds = [eils.propagate(eils.Problem([[a]], [1]), Uncertainty(A="100%")).guaranteed[0] for a in values]
    assert np.isinf(bounds).all()
