"""How properties are chosen, counted and told. The properties themselves run from verify/test_properties.py."""

import itertools
import json

import eils
from verify._checking import recipes
from verify._checking.cases import Scope
from verify._properties.library import PROPERTIES


def test_a_property_that_can_judge_nothing_fails():
    outcome = PROPERTIES["bounds"]._replace(test=lambda judge: None, draw=Scope(max_size=2)).run(0, 5)
    assert (outcome.passed, outcome.hunt.reason) == (False, "only 0 of 5 problems could be judged")


def test_the_command_takes_names_and_tells_a_failure_in_full(verify_command, monkeypatch):
    passing = json.loads(verify_command("properties", "bounds", "--examples", 10, "--max-size", 50, "--json").out)
    assert [(one["name"], one["judged"], one["most_unknowns"]) for one in passing["properties"]] == [("bounds", 10, 50)]
    assert "'nothing' is no property" in verify_command("properties", "nothing").err
    assert "dependent_columns" in verify_command("properties", "refusals", "--list").out
    cond_entries = eils.cond_entries
    monkeypatch.setattr(eils, "cond_entries", lambda *given, **options: cond_entries(*given, **options) * (1 + 1e-5))
    failing = verify_command("properties", "entries")
    assert failing.status == 1
    assert all(words in failing.out for words in ("eils._solver.dense", "properties entries --seed 0", "eils.Problem("))


def test_a_fault_in_making_a_problem_fails_the_property(monkeypatch):
    projection, countdown = recipes.projection, itertools.count(-5)
    monkeypatch.setattr(recipes, "projection", lambda *given: projection(*given) if next(countdown) else 1 / 0)
    outcome = PROPERTIES["bounds"].run(0, 10)
    assert not outcome.passed and "making a problem raised ZeroDivisionError" in outcome.hunt.reason
