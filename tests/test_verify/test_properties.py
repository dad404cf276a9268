from dataclasses import replace

import hypothesis
import numpy as np
import pytest
from hypothesis import given

import eils
import verify
from verify import strategies
from verify._properties.library import PROPERTIES
from verify._properties.source import literal


@pytest.mark.parametrize("name", PROPERTIES)
def test_property(name):
    hunt = PROPERTIES[name].run(seed=1, examples=hypothesis.settings.default.max_examples)
    assert hunt.passed, (hunt.reason, hunt.failure and list(map(literal, vars(hunt.failure).values())))
    assert hunt.excused <= hunt.measured / 4


def _inflated(function, only=lambda *arguments, **options: True, factor=1 + 1e-5):
    return lambda *arguments, **options: (
        function(*arguments, **options) * (factor if only(*arguments, **options) else 1)
    )


def _cond(only, factor=1 + 1e-5):
    return "eils._cond.numbers.evaluate", lambda function: _inflated(function, only, factor)


FAULTS = {
    "solution": ("eils.solve", lambda solve: lambda problem: replace(found := solve(problem), x=found.x * (1 + 2e-15))),
    "numbers": _cond(lambda asked, method: method == "bound"),
    "forms": _cond(lambda asked, method: method == "kronecker"),
    "gram_form": _cond(lambda asked, method: method == "gram"),
    "pairs_of_norms": _cond(lambda asked, method: asked.norms == (1, 2)),
    "entries": _cond(lambda asked, method: asked.each),
    "bounds": _cond(lambda asked, method: method == "bound", 0.9),
    "special_cases": _cond(lambda asked, method: asked.solution.problem.q),
    "rotations": _cond(lambda asked, method: asked.solution.problem.A[0, 0] > 0),
    "scalings": _cond(lambda asked, method: np.abs(asked.solution.problem.A).max() > 1e3),
    "worst_perturbations": ("eils._cond.perturbation._steepest", _inflated),
    "random_perturbations": ("eils._cond.perturbation._measure", lambda function: _inflated(function, factor=0.1)),
    "derivative": ("eils._cond.products.gradient", _inflated),
    "estimates": ("eils._cond.estimate._hager_higham", _inflated),
    "enclosures": ("verify._reference.enclosure.spectral_norm", lambda function: _inflated(function, factor=1 + 1e-15)),
}


@pytest.mark.parametrize("name", PROPERTIES)
def test_each_property_notices_a_fault(name, monkeypatch):
    target, damaged = FAULTS[name]
    module, _, attribute = target.rpartition(".")
    monkeypatch.setattr(target, damaged(getattr(__import__(module, fromlist=[attribute]), attribute)))
    hunt = PROPERTIES[name].run(seed=0, examples=60)
    assert not hunt.passed
    assert "times its unit" in hunt.reason


@pytest.mark.parametrize("family", strategies.FAMILIES)
def test_strategies_construct_valid_problems_of_the_family(family):
    @given(strategies.problems(family))
    def valid(problem):
        assert problem.family == family
        assert len(verify.enclose(problem, 3).x) == problem.n  # which proves (1.2)

    valid()


def test_an_unknown_family_is_refused():
    with pytest.raises(eils.InputError, match="family is 'TLS'"):
        strategies.problems("TLS")
