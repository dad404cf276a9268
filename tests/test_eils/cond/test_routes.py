"""What keeps the cost flat: few refined rows, little memory, and compiled loops only where they pay."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from accuracy import assert_close

import eils
from eils._derivative.derivative import Derivative
from eils._linalg import fast
from eils._support.kinds import KINDS


@pytest.fixture
def refined(monkeypatch):
    """How many rows or directions each refinement took."""
    counts = []
    refined = Derivative._refined

    def counting(self, g, first):
        counts.append(g.shape[1])
        return refined(self, g, first)

    monkeypatch.setattr(Derivative, "_refined", counting)
    return counts


@pytest.mark.parametrize("cond", [10, 1e4, 1e8, 1e11])
@pytest.mark.parametrize("residual", [1e-6, 1e3])
def test_ill_conditioning_alone_refines_no_more_than_a_few_rows(refined, cond, residual):
    solution = eils.solve(eils.random_problem(200, 80, 10, cond_A=cond, residual=residual, rng=0).problem)
    assert all(eils.cond(solution, kind) > 1 for kind in KINDS)
    assert sum(refined) <= 6


@pytest.mark.parametrize("kind", KINDS)
def test_where_the_rows_err_a_little_only_those_that_can_win_are_refined(refined, monkeypatch, kind):
    problem = eils.random_problem(60, 30, 5, cond_A=1e8, rng=0).problem
    monkeypatch.setattr("eils._cond.accuracy._ALLOWED", 1e-3)
    found = eils.cond(problem, kind)
    assert 0 < sum(refined) < 10
    monkeypatch.setattr("eils._cond.accuracy._MARGIN", np.inf)
    assert_close(found, eils.cond(problem, kind), 1e3)  # Unrefined rows would be off by 1e8·u.
    assert refined[-1] == 30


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
