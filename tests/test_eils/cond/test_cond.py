import warnings
from math import inf

import numpy as np
import pytest
from accuracy import assert_accurate, assert_close

import eils
import verify
from verify._checking.cases import Case
from verify._experiments.benchmarks import peak_bytes
from verify._properties.judging import Judge
from verify._properties.library import accuracy

PROBLEM = eils.random_problem(9, 5, 2, p=6, cond_H=2, rng=0).problem
SOLUTION = eils.solve(PROBLEM)
KINDS = ["normwise", "mixed", "componentwise"]


def test_values_that_can_be_worked_out_by_hand():
    """For x = b/a the gradient is (−b/a², 1/a)."""
    problem = eils.Problem([[2.0]], [6.0])
    assert_close(eils.cond(problem, weights=eils.Weights()), np.hypot(1.5, 0.5))
    assert_close(eils.cond(problem), np.hypot(1.5, 0.5) * np.hypot(2, 6) / 3)
    assert_close(eils.cond(problem, (1, 1), weights=eils.Weights(A=2, x=4)), 3.0)
    assert_close(eils.cond(problem, "mixed"), 2.0)


def test_the_two_rules_for_zeros():
    problem = eils.Problem([[1, 0], [0, 1]], [1, 3])
    assert eils.cond_entries(problem, zeros="keep").tolist() == [2, 2]
    assert_close(eils.cond_entries(problem), [5, 7 / 3])


@pytest.mark.parametrize("pair", [(1, [2, 3]), ([1], [2]), (1, np.ones(2)), (1, [2, [3]]), (1, "2"), (None, 2)])
def test_a_pair_that_is_not_two_orders_is_refused(pair):
    with pytest.raises(eils.InputError, match="kind is"):
        eils.cond(SOLUTION, pair)


@pytest.mark.parametrize("pair", [(2, 1), (inf, 1), (inf, 2)])
def test_intractable_pairs_are_refused_unless_k_is_one(pair):
    with pytest.raises(eils.LimitError, match="NP-hard"):
        eils.cond(SOLUTION, pair)
    assert eils.cond(SOLUTION, pair, columns=[1]) == eils.cond(SOLUTION, (pair[0], pair[0]), columns=[1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "spectral"}, "kind is 'spectral'"),
        ({"method": "fast"}, "method is 'fast'"),
        ({"zeros": "drop"}, "zeros is 'drop'"),
        ({"kind": "mixed", "method": "gram"}, "needs the normwise number"),
        ({"method": "bound"}, "is for the mixed"),
        ({"kind": "mixed", "weights": eils.Weights()}, "takes its weights from the data"),
        ({"weights": eils.Weights(b=[1, 2])}, "weights.b has 2 entries"),
        ({"weights": {"A": 1}}, "Pass eils.Weights"),
        ({"L": np.ones((5, 2))}, "L is rank-deficient"),
        ({"L": np.zeros(5)}, "L is rank-deficient"),
        ({"L": np.ones(4)}, "L has shape"),
        ({"columns": [0, 0]}, "repeats an entry"),
        ({"columns": [5]}, "from -5 to 4"),
        ({"columns": [0], "L": np.ones(5)}, "given together"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(eils.EILSError, match=message):
        eils.cond(SOLUTION, **options)


def _large(m, n, s):
    rng = np.random.default_rng(0)
    return eils.Problem(*(rng.standard_normal(shape) for shape in ((m, n), m, (s, n), s)))


def test_the_kronecker_form_is_refused_before_it_is_allocated():
    solution = eils.solve(_large(1000, 400, 0))

    def refused():
        with pytest.raises(eils.LimitError, match="limit of 1 GiB"):
            eils.cond(solution, method="kronecker")

    assert peak_bytes(refused) < 2**20


@pytest.mark.parametrize("k", [1, 3])
def test_few_entries_form_no_operator_of_the_size_of_A(k):
    solution = eils.solve(_large(3000, 300, 20))
    assert peak_bytes(lambda: eils.cond(solution, columns=range(k))) < solution.problem.A.nbytes / 2


def test_memory_grows_with_the_data_and_not_with_m_squared():
    problem = _large(40_000, 20, 3)
    assert peak_bytes(lambda: eils.report(problem)) < 16 * problem.A.nbytes


def test_an_entry_that_is_zero_to_working_precision_is_flagged():
    A = np.random.default_rng(0).standard_normal((8, 3))
    problem = eils.Problem(A, A @ [1, 0, 2])
    with pytest.warns(eils.ZeroEntryWarning) as caught:
        eils.cond(problem, "componentwise")
    assert caught[0].message.entries == (1,)
    assert caught[0].filename == __file__
    assert eils.cond(problem, "componentwise", columns=[0, 2]) < 100


def test_a_number_beyond_doubles_comes_with_a_warning():
    with pytest.warns(eils.AccuracyWarning, match="beyond the range"):
        assert eils.cond(eils.Problem([[1e-200]], [1e-200]), weights=eils.Weights(A=1e-200)) == inf


def test_the_order_of_calls_does_not_matter():
    calls = [
        (kind, {"zeros": zeros, "columns": columns})
        for kind in KINDS
        for zeros in ("keep", "perturb")
        for columns in (None, [1])
    ]
    problem = eils.Problem(np.triu(PROBLEM.A), PROBLEM.b)
    shared = eils.solve(problem)
    for kind, options in calls + calls[::-1]:
        assert_close(eils.cond(shared, kind, **options), eils.cond(problem, kind, **options), shared.scaled_cond)


def test_a_larger_problem_matches_the_enclosures():
    """Large enough for blocked factorizations and for rows to be pruned."""
    problem = eils.random_problem(90, 45, 35, p=60, cond_H=2, rng=1).problem
    solution, true = eils.solve(problem), verify.enclose(problem, 20)
    assert_close(solution.x, true.x)
    for kind in KINDS:
        assert_close(eils.cond(solution, kind), getattr(true, kind), solution.scaled_cond)


def test_error_bound_is_the_number_times_the_error():
    assert eils.error_bound(SOLUTION, 1e-8, "mixed") == 1e-8 * eils.cond(SOLUTION, "mixed")
    with pytest.raises(eils.InputError, match="data_error"):
        eils.error_bound(SOLUTION, -1)
    with pytest.raises(eils.InputError, match="changes a zero"):
        eils.error_bound(eils.Problem(np.eye(2), [1, 1]), eils.Perturbation(np.ones((2, 2))), "mixed", zeros="keep")


@pytest.mark.parametrize("pair", [(1, 1), (1, 2), (1, inf), (2, 2), (2, inf), (inf, inf)])
def test_the_worst_perturbation_attains_the_number_of_any_pair(pair):
    weights = eils.Weights(A=1 + np.abs(PROBLEM.A), B=2, b=3, d=[1, 4], x=[1, 2, 3, 4, 5])
    worst = eils.worst_perturbation(SOLUTION, pair, weights=weights)
    change = eils.derivative(SOLUTION) @ np.concatenate(
        [part.ravel("F") for part in (worst.A, worst.B, worst.b, worst.d)]
    )
    number = eils.cond(SOLUTION, pair, weights=weights)
    assert_close(np.linalg.norm(weights.x * change, pair[1]), number, SOLUTION.scaled_cond)
    small = eils.Perturbation(*(part / 2**20 for part in worst))
    assert_close(eils.error_bound(SOLUTION, small, pair, weights=weights), number / 2**20, SOLUTION.scaled_cond)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("estimator", ["auto", "sample"])
def test_estimates_are_seeded_and_near(kind, estimator):
    solution = eils.solve(eils.random_problem(90, 45, 10, p=60, cond_A=100, rng=1).problem)
    first, again, other = (eils.estimate(solution, kind, estimator=estimator, seed=seed) for seed in (1, 1, 2))
    assert first == again
    assert first.errs == ("either" if estimator == "sample" else "low")
    assert estimator == "auto" or first != other
    factor = 10 if estimator == "sample" else 3
    assert 1 / factor < first.value / eils.cond(solution, kind) < factor


@pytest.mark.parametrize("gap", [1e-3, 1e-6])
def test_an_L_that_is_almost_a_constraint(gap):
    """Then GL is small by cancellation, and the multiplier of a tiny row of B makes it count."""
    rng = np.random.default_rng(0)
    B = np.linalg.qr(rng.standard_normal((4, 4)))[0]
    problem = eils.Problem(
        rng.standard_normal((6, 4)), 1e3 * rng.standard_normal(6), B[:3] * [[1], [1e-12], [1]], [1, 0, 1]
    )
    assert_accurate(problem, L=(B[0] + gap * B[3])[:, None])


def test_noise_in_the_derivative_is_not_blown_up_by_a_zero_that_counts_as_one():
    """The first row has no effect, but may move by 1e170 times the size of the others."""
    problem = eils.Problem(1e-170 * np.array([[0], [1], [3], [-1]]), 1e-170 * np.array([0, -3, -2, 2]))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Parts of the derivative cancel")
        assert_close(eils.cond(problem, "mixed"), verify.reference(problem).mixed)


HUNTED = {
    "a row of G that is exactly zero": (
        eils.Problem(
            *(
                1e-170 * np.array(part)
                for part in ([[3, 0], [-2, 0], [2, -1], [0, 3]], [2994, 4, 993, 9], [[-2, -1]], [1])
            )
        ),
        {"L": np.array([[1], [0.5]])},
    ),
    "a tiny entry of H under stiff rows": (
        eils.Problem(
            [[0, 1], [3, 1], [1e12, 1e12], [-0.75, -0.5]], [2 - 3e-9, 2 - 5e-9, 2e12, -1], [[-1, 0]], [0], p=3
        ),
        {"L": np.ones((2, 1)), "zeros": "keep"},
    ),
}


@pytest.mark.parametrize("name", HUNTED)
def test_exact_zeros_and_tiny_entries_under_huge_weights(name):
    problem, options = HUNTED[name]
    judge = Judge(Case(problem, **options))
    accuracy.pairs_of_norms(judge)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Parts of the derivative cancel")
        judge.equal("mixed", eils.cond(problem, "mixed", **options), judge.case.reference.mixed)
    assert max(judge.ratios.values()) <= 30


def test_it_warns_when_an_unresolved_entry_of_x_decides_the_number():
    """x[0] is 2⁻¹¹⁰ in the scaled problem, so it cannot be told from zero; in its own units it is the largest."""
    B = np.array([[1, 1, 1], [0, 3, 0], [0, 0, 3]]) * [2.0**-120, 1, 1]
    with pytest.warns(eils.AccuracyWarning, match="cancel to far below"):
        eils.cond(eils.Problem([[2.0**-120, 1, 1]], [0], B, [2.0**-110, 1, -1]))
