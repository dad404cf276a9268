"""How properties are chosen, counted and told. The properties themselves run from verify/test_properties.py."""

import itertools
import json
import warnings
from fractions import Fraction

import pytest

import eils
from eils._support.errors import Cause
from verify._checking import recipes
from verify._checking.cases import Case, Scope, data_table
from verify._checking.hunting import Violation
from verify._properties.judging import Judge
from verify._properties.library import PROPERTIES
from verify._properties.library.perturbations import slope_of
from verify._reference.ties import Move, TiedError
from verify._reference.uncertainty import read_uncertainty

LINE = eils.Problem([[1, 1], [1, 2], [1, 4]], [1, 2, 3])


def test_a_property_that_can_judge_nothing_fails():
    idle = PROPERTIES["bounds"]._replace(test=lambda judge: None, draw=Scope(max_size=2))
    outcome = idle.run(seed=0, examples=5)
    assert not outcome.passed
    assert outcome.hunt.reason == "only 0 of 5 problems could be judged"


def test_the_command_takes_names_and_sizes(verify_command):
    output = verify_command("properties", "bounds", "--examples", 10, "--max-size", 50, "--json").out
    (outcome,) = json.loads(output)["properties"]
    assert outcome["name"] == "bounds"
    assert outcome["judged"] == 10
    assert outcome["most_unknowns"] == 50
    assert "'nothing' is no property" in verify_command("properties", "nothing").err
    assert "dependent_columns" in verify_command("properties", "refusals", "--list").out


def test_the_command_tells_a_failure_in_full(verify_command, monkeypatch):
    cond_entries = eils.cond_entries

    def inflated(*arguments, **options):
        return cond_entries(*arguments, **options) * (1 + 1e-5)

    monkeypatch.setattr(eils, "cond_entries", inflated)
    failing = verify_command("properties", "entries")
    assert failing.status == 1
    assert "eils._solver.dense" in failing.out
    assert "properties entries --seed 0" in failing.out
    assert "eils.Problem(" in failing.out


def test_a_fault_in_making_a_problem_fails_the_property(monkeypatch):
    projection = recipes.random_projection
    call_numbers = itertools.count(1)

    def failing_once(*arguments):
        if next(call_numbers) == 6:
            raise ZeroDivisionError
        return projection(*arguments)

    monkeypatch.setattr(recipes, "random_projection", failing_once)
    outcome = PROPERTIES["bounds"].run(seed=0, examples=10)
    assert not outcome.passed
    assert "making a problem raised ZeroDivisionError" in outcome.hunt.reason


def warn_of(cause):
    """Issue a warning with that cause, whose words suggest others."""
    message = "First order fails: terms cancel beyond the range of doubles."
    warnings.warn(eils.AccuracyWarning(message, cause=cause), stacklevel=1)


@pytest.mark.parametrize("style", ["dense", "badly_scaled"])
@pytest.mark.parametrize("cause", Cause)
def test_a_warning_is_excused_by_its_cause_and_not_by_its_words(cause, style):
    judge = Judge(Case(LINE, style=style))

    def doubtful_one(solution):
        warn_of(cause)
        return 1

    if cause in (Cause.FIRST_ORDER_FAILS, Cause.BIAS, Cause.UNTIED_PREDICTORS):
        assert judge.trusted(doubtful_one, judge.solution) == 1
    elif cause in (Cause.CANCELLATION, Cause.OUT_OF_RANGE) and style == "badly_scaled":
        assert judge.trusted(doubtful_one, judge.solution) is None
    else:
        with pytest.raises(eils.AccuracyWarning):
            judge.trusted(doubtful_one, judge.solution)


def test_an_expected_warning_needs_its_cause_and_its_words():
    judge = Judge(Case(LINE))
    with judge.expecting("a call", Cause.CANCELLATION, "terms cancel"):
        warn_of(Cause.CANCELLATION)
    with pytest.raises(Violation, match="should give"), judge.expecting("a call", Cause.CANCELLATION):
        warn_of(Cause.OUT_OF_RANGE)
    with pytest.raises(Violation, match="should give"), judge.expecting("a call", Cause.CANCELLATION, "x[0]"):
        warn_of(Cause.CANCELLATION)


def test_a_case_shares_the_effects_of_equal_errors_and_of_no_others():
    case = Case(LINE)
    uncertainty = eils.Uncertainty(A=0.01, b=0.1)
    errors = read_uncertainty(uncertainty, case.question.problem)
    effects = case.effects_of(errors)
    assert case.effects_of(read_uncertainty(uncertainty, case.question.problem)) is effects

    ties = [TiedError([Move(0, 0, Fraction(1))])]
    changes = {
        "bounds": 2 * errors.bounds,
        "variances": 2 * errors.variances,
        "rule_for_b": "residual",
        "ties": ties,
        "higher_ties": ties,
    }
    assert tuple(changes) == errors._fields
    for field, value in changes.items():
        assert case.effects_of(errors._replace(**{field: value})) is not effects


def test_a_slope_that_balls_cannot_settle_is_exact():
    """Scaling all data alike leaves x as it is, so the terms of that slope cancel to zero."""
    case = Case(LINE)
    change = data_table(LINE)
    assert not any(ball.is_exact() for ball in case.exact.slope_in_balls(change))
    assert slope_of(case, change).tolist() == [0, 0]
