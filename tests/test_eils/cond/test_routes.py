"""What keeps the cost flat: few refined rows, little memory, and compiled loops only where they pay."""

import itertools
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from accuracy import assert_close
from scipy import linalg, sparse

import eils
import verify
from eils._cond.propagate import error_request
from eils._derivative import refining
from eils._derivative.derivative import Derivative
from eils._derivative.refining import Depth
from eils._derivative.weighted import WeightedDerivative
from eils._linalg import fast
from eils._linalg.blas import leading_eigenvectors
from eils._problem.uncertainty import FittedUncertainty
from eils._support.arrays import UNIT_ROUNDOFF
from eils._support.kinds import KINDS
from verify._experiments.benchmarks import peak_bytes
from verify._experiments.speed import GradedProblems, normal_data, propagation, whole_report

IN_ALL_DATA = eils.Uncertainty(A="1e-12%", b="1e-12%", B="1e-12%", d="1e-12%")


@pytest.fixture
def refined(monkeypatch):
    """How many rows or directions each refinement took, and how far it went."""
    steps = []
    refined = Derivative._refined

    def counting(self, L, rows, depth):
        steps.append((L.shape[1], depth))
        return refined(self, L, rows, depth)

    monkeypatch.setattr(Derivative, "_refined", counting)
    return steps


@pytest.mark.parametrize("cond", [10, 1e4, 1e8, 1e11])
@pytest.mark.parametrize("residual", [1e-6, 1e3])
def test_ill_conditioning_alone_refines_no_more_than_a_few_rows(refined, cond, residual):
    solution = eils.solve(eils.random_problem(200, 80, 10, cond_A=cond, residual=residual, rng=0).problem)
    assert all(eils.cond(solution, kind) > 1 for kind in KINDS)
    assert sum(count for count, _ in refined) <= 6


@pytest.mark.parametrize("kind", KINDS)
def test_where_the_rows_err_a_little_only_those_that_can_win_are_refined(refined, monkeypatch, kind):
    problem = eils.random_problem(60, 30, 5, cond_A=1e8, rng=0).problem
    monkeypatch.setattr("eils._cond.accuracy._ALLOWED", 1e-3)
    found = eils.cond(problem, kind)
    assert 0 < refined[0][0] < 10
    monkeypatch.setattr("eils._cond.accuracy._MARGIN", np.inf)
    assert_close(found, eils.cond(problem, kind), 1e3)  # Unrefined rows would be off by 1e8·u.
    assert refined[-1][0] == 30


def aligned_problem(cond, residual=1e-9):
    """A problem whose constraints have the condition 1e4, and span singular vectors of A."""
    A, b, B, d = GradedProblems(30, 16, 10).data(cond, residual)
    left, right = np.linalg.qr(np.random.default_rng(0).standard_normal((2, 10, 10))).Q
    mixing = left * np.geomspace(1, 1e-4, 10) @ right
    return eils.Problem(A, b, mixing @ B, mixing @ d)


def assert_each_entry_accurate(solution, uncertainty=IN_ALL_DATA):
    found = eils.propagate(solution, uncertainty)
    true = verify.enclose_propagation(solution.problem, uncertainty)
    for computed, ball in zip([*found.worst, *found.std], [*true.worst, *true.std], strict=True):
        assert_close(computed, float(ball), solution.scaled_cond)


@pytest.mark.parametrize("cond", [1e4, 1e6, 1e8])
def test_single_steps_serve_constraints_that_span_singular_vectors(refined, monkeypatch, cond):
    solution = eils.solve(aligned_problem(cond))
    assert_each_entry_accurate(solution)
    assert refined[0] == (16, Depth.SHORT_STEP)
    assert (16, Depth.FULL) not in refined
    monkeypatch.setattr("eils._cond.accuracy._ALLOWED", np.inf)
    monkeypatch.setattr("eils._cond.accuracy._LARGEST_MEASURABLE", np.inf)
    with pytest.raises(AssertionError):  # Without that step, the promise is broken.
        assert_each_entry_accurate(eils.solve(solution.problem))


def test_for_each_entry_only_the_rows_in_doubt_are_refined_as_far_as_they_need(refined):
    hard = aligned_problem(1e6)
    easy = np.random.default_rng(0).standard_normal((40, 21))
    A = linalg.block_diag(hard.A, easy[:, :-1])
    B = np.hstack([hard.B, np.zeros((hard.s, 20))])
    solution = eils.solve(eils.Problem(A, np.append(hard.b, easy[:, -1]), B, hard.d))
    # The errors are measured on sums of all rows. Larger errors of the easy data leave those rows out of doubt.
    sizes_of_b = np.append(np.zeros(hard.m), np.ones(40))
    assert_each_entry_accurate(solution, eils.Uncertainty(b=sizes_of_b, B="1e-12%"))
    assert refined == [(16, depth) for depth in Depth]


def test_a_row_that_was_charged_too_little_is_refined_with_its_neighbours(refined, monkeypatch):
    measured_errors = refining.measured_errors

    def undercharging(system, L, rows, row_norms):
        """The measurement, with the first row charged just less than is allowed, as chance can have it."""
        errors = measured_errors(system, L, rows, row_norms)
        if not refined:
            errors.multiples[0] *= share
        return errors

    hard = aligned_problem(1e6)
    easy = np.random.default_rng(0).standard_normal((40, 21))
    A = linalg.block_diag(hard.A, easy[:, :-1])
    problem = eils.Problem(A, np.append(hard.b, easy[:, -1]), np.hstack([hard.B, np.zeros((hard.s, 20))]), hard.d)
    uncertainty = eils.Uncertainty(b=np.append(np.zeros(hard.m), np.ones(40)), B="1e-12%")
    solution = eils.solve(problem)
    sizes = FittedUncertainty(uncertainty, problem).error_sizes()
    X = WeightedDerivative.of(error_request(solution, None, None, sizes, []))
    share = UNIT_ROUNDOFF * solution.scaled_cond * X.row_sums(np.array([0]))[0] / X.errors.from_rows[0]

    monkeypatch.setattr("eils._derivative.derivative.measured_errors", undercharging)
    assert_each_entry_accurate(eils.solve(problem), uncertainty)
    assert refined[0] == (16, Depth.SHORT_STEP)


def test_an_error_that_the_rounding_of_a_random_sum_hides_is_still_removed():
    """Sparse LU leaves 4e-17 in the slope of x[0] by d, which is 0, and the slope of x[1] beside it is exact."""
    problem = eils.Problem(sparse.csr_array([[1.0, 0.0]]), [1.0], [[-2.0, -1.0]], [-3.0], W=[2.0])
    assert_close(eils.propagate(problem, eils.Uncertainty(b=1e-5, d=0.5)).worst[0], 1e-5)


@pytest.mark.parametrize("row_count", [2, 3, 4, 8, 20])
def test_no_two_parallel_rows_cancel_in_both_random_sums(row_count):
    for pair in itertools.combinations(refining._coefficients(row_count), 2):
        assert linalg.svdvals(pair).min() >= 1 / row_count


def test_many_rows_beside_a_few_constraints_raise_no_doubt(refined):
    eils.cond_entries(eils.Problem(*normal_data(500_000, 3, 2)))
    assert not refined


@pytest.mark.parametrize("function", [whole_report, propagation])
def test_the_peak_memory_for_each_entry_is_six_times_the_data(function):
    data = normal_data(100_000, 20, 2)
    fast.compiled(2**40)
    assert peak_bytes(lambda: function(data)) <= 6 * (data.A.nbytes + data.b.nbytes)


@pytest.mark.parametrize("metric", [{}, {"W": np.eye(600) + 0.001}, {"W": np.geomspace(1, 1e6, 600)}])
@pytest.mark.parametrize("sizes_of_A", ["0.1%", 1e-3, {1: 1e-3, 2: "0.1%"}])
def test_results_are_the_same_when_the_data_come_in_many_chunks(monkeypatch, metric, sizes_of_A):
    data = normal_data(600, 4, 2)
    drift = eils.Source(1e-4, A={0: 1})

    def results():
        problem = eils.Problem(*data, **metric)
        stated = [eils.Uncertainty(A=sizes_of_A, b=0.1, B=1e-3, sources=sources) for sources in ([], [drift])]
        found = [eils.propagate(problem, uncertainty) for uncertainty in stated]
        return [[each.worst, each.std, each.guaranteed - each.worst] for each in found]

    expected = results()
    monkeypatch.setattr("eils._linalg.chunks._CACHED_ENTRIES", 16)
    monkeypatch.setattr("eils._derivative.sizes.MOST_COPIED_ENTRIES", 0)
    monkeypatch.setattr("eils._solver.dense.MOST_COPIED_ENTRIES", 0)
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(results(), expected, rtol=1e-10)


@pytest.mark.parametrize("size", [1e-50, 1e-158, 1e-160, 1e-170, 1e150])
def test_deviations_keep_their_digits_where_their_squares_do_not(size):
    line = eils.Problem([[1, 1], [1, 2], [1, 3], [1, 4]], [1.9, 3.2, 3.9, 5.1])
    assert_close(eils.propagate(line, eils.Uncertainty(b=size)).std / size, np.sqrt([1.5, 0.2]))


@pytest.mark.parametrize(("cluster", "least_share"), [(1, 0.9), (3, 0.9), (4, 0.9), (9, 0.9), (50, 0.9), (50, -1.0)])
def test_the_leading_eigenvectors_span_the_whole_cluster(cluster, least_share):
    vectors = np.linalg.qr(np.random.default_rng(0).standard_normal((50, 50))).Q
    values = np.append(np.ones(cluster), np.linspace(0, 0.5, 50 - cluster))
    found = leading_eigenvectors(np.triu(vectors * values @ vectors.T), least_share)
    assert_close((found @ found.T).ravel(), (vectors[:, :cluster] @ vectors[:, :cluster].T).ravel(), 50)


def test_the_peak_memory_is_five_times_the_data():
    rng = np.random.default_rng(0)
    data = [rng.standard_normal(shape) for shape in ((60_000, 50), 60_000, (5, 50), 5)]
    fast.compiled(2**40)
    tracemalloc.start()
    solution = eils.solve(eils.Problem(*data))
    assert all(eils.cond(solution, kind) > 1 for kind in KINDS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak <= 5 * data[0].nbytes


def test_a_small_problem_does_not_load_numba(monkeypatch):
    monkeypatch.delenv("EILS_FAST", raising=False)
    program = "import eils, sys; eils.report(eils.random_problem(200, 40).problem); print('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "False\n"


def test_a_route_that_is_asked_for_and_absent_is_refused(monkeypatch):
    monkeypatch.setattr(fast, "_loaded", lambda: None)
    monkeypatch.setenv("EILS_FAST", "always")
    with pytest.raises(eils.InputError, match="install numba"):
        eils.solve(eils.Problem([1, 2], [1, 1]))


def test_long_work_shows_progress_in_the_command_alone(eils_command, monkeypatch):
    shown = []
    monkeypatch.setattr("eils._support.progress.progress", lambda items, what, total: shown.append(what) or items)
    eils_command("random", "problem.npz", "--m", 1400, "--n", 200)
    assert eils_command("cond", "problem.npz").status == 0
    assert "sums over 200 rows of the derivative" in shown
    shown.clear()
    eils.report(eils.load("problem.npz"))
    assert not shown
