"""Predictors that seem to have been computed from others."""

from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import eils
from eils._problem.lookalikes import MOST_COLUMNS, lookalikes
from eils._problem.untied import advice_on

pytestmark = pytest.mark.filterwarnings("error")
T, U, V = np.random.default_rng(1).uniform(-3, 30, (3, 25))


def _problem(*columns, **options):
    return eils.Problem(np.column_stack(columns), np.ones(len(columns[0])), **options)


def _relations(problem):
    return lookalikes(problem).others


@pytest.mark.parametrize("decimals", [0, 2, 20])
@pytest.mark.parametrize(
    ("computed", "others"),
    [(T**2, (1,)), (U**5, (2,)), (T**2 * V, (1, 3)), (T * U * V, (1, 2, 3)), (32 - 1.8 * U, (2,))],
)
def test_a_column_that_was_computed_before_rounding_is_found(computed, others, decimals):
    columns = np.round([T, U, V, computed], decimals)
    assert _relations(_problem(*columns, intercept=True)) == {4: others}


def test_the_advice_has_powers_of_the_measured_column():
    t = T.round(1)
    problem = _problem(t**4, t**3, t**2, t, t * U, U, names=["t4", "t3", "t2", "t", "tu", "u"])
    advice = advice_on(problem, lookalikes(problem))
    assert list(_relations(problem).values()) == [(3,), (3,), (3,), (3, 5)]
    assert 'Write --predictors t^4 t^3 t^2 t "t*u" u,' in advice[0]
    assert "eils.Source" in advice[0]


def test_following_the_advice_ends_it_even_if_the_column_is_named_like_its_power():
    rows = [f"{t:.2f},{t * t:.1f},{u:.1f}" for t, u in zip(T, U, strict=True)]
    Path("table.csv").write_text("\n".join(["t,t^2,y", *rows]))
    with pytest.warns(eils.AccuracyWarning, match=r'--predictors t "t\*\*2"'):
        eils.report(eils.load("table.csv", response="y"))
    assert not _relations(eils.load("table.csv", response="y", predictors=["t", "t**2"]))


def test_the_places_in_the_file_count():
    rows = [f"{t:.0f}.000,{t * t:.0f}.000,1" for t in T]
    Path("table.csv").write_text("\n".join(["t,t2,y", *rows]))
    assert not _relations(eils.load("table.csv", response="y"))


@pytest.mark.parametrize("relation", [np.square, lambda t: 3 * t])
def test_a_sparse_relation_has_to_hold_in_every_row(relation):
    t = np.zeros(5000)
    t[::200] = T.round(2)
    A = np.column_stack([t, relation(t)])
    assert _relations(eils.Problem(sparse.csr_array(A), t)) == {1: (0,)}
    A[1234, 0] = 7.5
    assert not _relations(eils.Problem(sparse.csr_array(A), t))


def test_the_type_and_the_range_of_the_values_do_not_matter():
    single = T.astype(np.float32)
    assert _relations(_problem(single, single**3)) == {1: (0,)}
    assert _relations(_problem(T * 1e300, T * 1e-300, U * 1e200)) == {1: (0,)}


def test_ordinary_columns_are_no_lookalikes():
    indicator = (T > 10).astype(float)
    years = np.arange(1990.0, 2015)
    assert not _relations(_problem(indicator, 1 - indicator, indicator, np.ones(25), np.zeros(25), T))
    assert not _relations(_problem(T.round(1), (T + U / 30).round(1)))
    assert not _relations(_problem(years, (50 * years + U / 2).round(1)))
    assert not _relations(_problem(T[:4], T[:4] ** 2))


def test_small_random_tables_bring_no_alarm():
    rng = np.random.default_rng(2)
    for _ in range(100):
        assert not _relations(_problem(*rng.poisson(3, (4, rng.integers(3, 12)))))


def test_a_wide_problem_is_not_searched():
    others = np.random.default_rng(3).normal(size=(MOST_COLUMNS - 1, 25))
    assert _relations(_problem(T, T**2, *others[1:])) == {1: (0,)}
    assert not _relations(_problem(T, T**2, *others))


@pytest.mark.parametrize("function", [eils.propagate, eils.report])
def test_it_warns_just_where_the_errors_are_untied_and_matter(function):
    t = T.round(2)
    problem = eils.Problem(np.column_stack([t, t**2, U]), t + t**2 + U, names=["t", "t2", "u"])
    with pytest.warns(eils.AccuracyWarning, match=r"t2 is t\^2"):
        function(problem, uncertainty=eils.Uncertainty(A={"t": 1e-3}))
    function(problem, uncertainty=eils.Uncertainty(A={"u": 1e-3}, b=0.1))
    function(problem, uncertainty=eils.Uncertainty(A="1e-14%"))
    function(problem, uncertainty=eils.Uncertainty(sources=[eils.Source(1e-3, A={"t": 1, "t2": 2 * t})]))


def test_a_rounded_linear_function_warns_although_its_columns_count_as_exact():
    celsius = (3 * T).round()
    b = (0.5 * celsius + U).round(3)

    def report(fahrenheit, **options):
        return eils.report(eils.Problem(np.column_stack([celsius, fahrenheit]), b, names=["C", "F"], **options))

    with pytest.warns(eils.AccuracyWarning, match="F is a linear function of C"):
        report((1.8 * celsius + 32).round(), intercept=True)
    report(2 * celsius + 32)  # That is exact, and a basis like any other.
