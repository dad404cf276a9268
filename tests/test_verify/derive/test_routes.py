"""Where doubles or the printed forms fail, `cond` is still right, and the generated code is right or says so."""

import os
import threading
from collections import Counter
from functools import cache

import numpy as np
import pytest
from derived import PROBLEMS, theory, values
from hard_values import FAMILIES, generated, graded, hard_case, outcome

import eils
import verify
from verify._checking.tolerance import relative_error
from verify._derive.numerics import fallback, routes

KINDS = ["normwise", "mixed", "componentwise"]
THOROUGH = os.environ.get("EILS_PROFILE") == "thorough"
FEW_ROWS = values("els", rows=3)


@cache
def code_of(name):
    return generated(theory(name))


@pytest.mark.parametrize("family", FAMILIES)
def test_no_number_is_wrong(family):
    """At each level, the condition or the spread of the scales is about 10^level."""
    outcomes_of_code = Counter()
    for level in range(1, 15) if THOROUGH else (1, 5, 8, 12):
        for seed in range(20 if THOROUGH else 1):
            name, letters, truth = hard_case(family, level, seed)
            for kind in KINDS:
                assert outcome(theory(name).cond, letters, kind, getattr(truth, kind)) == "right"
                outcomes_of_code[outcome(code_of(name), letters, kind, getattr(truth, kind))] += 1
    assert outcomes_of_code["right"]
    assert not outcomes_of_code["wrong"]


def test_the_sweep_notices_a_wrong_number():
    assert outcome(lambda letters, kind: 1.00001, {}, "mixed", 1) == "wrong"


def test_a_singular_pivot_is_no_obstacle():
    expected = eils.cond(eils.Problem(*(FEW_ROWS[name] for name in "AbBd")))
    assert theory("els").cond(FEW_ROWS) == pytest.approx(expected, rel=1e-10)
    assert code_of("els")(FEW_ROWS) == pytest.approx(expected, rel=1e-10)


def test_solve_and_gradient_take_more_digits():
    rng = np.random.default_rng(0)
    letters = {"A": graded(rng, 7, 4, 12), "b": rng.standard_normal(7)}
    x = theory("ls").solve(letters)["x"]
    assert relative_error(x, theory("ls").reference(letters, 20).output) < 1e-6
    # Since x is linear in b, yᵀx is the product of b and the gradient by b.
    assert theory("ls").gradient(letters, x)["b"] @ letters["b"] == pytest.approx(x @ x, rel=1e-6)


def test_an_entry_below_the_rounding_errors_is_no_zero():
    letters = {"S": [[3, 1], [6, 5]], "c": [0.1 + 0.2, 0.6]}
    truth = theory("linear").reference(letters)
    assert relative_error(theory("linear").cond(letters, "componentwise"), truth.componentwise) < 1e-6
    assert relative_error(theory("linear").solve(letters)["x"][1], truth.output[1]) < 1e-6
    assert theory("linear").solve(letters | {"c": [1, 2]})["x"][1] == 0


def _dependent_columns():
    A = np.random.default_rng(0).integers(-99, 99, (7, 4)) * (1 + 2.0**-30)  # Its AᵀA is rounded.
    A[:, 3] = A[:, 0] - 3 * A[:, 1]
    return A


@pytest.mark.parametrize(
    ("name", "letters"),
    [
        ("linear", {"S": [[1, 2, 3], [4, 5, 6], [7, 8, 9]], "c": [1, 1, 1]}),
        ("ls", {"A": _dependent_columns(), "b": np.arange(7)}),
        ("els", values("els", rows=1)),
        ("sylvester", {"A": [[4, 1], [2, 3]], "S": [[-5]], "C": [[0], [0]]}),
        ("root", {"p": -2, "q": 1, "t": 3}),
        ("root", {"p": 0, "q": 0, "t": 3}),
        ("eigenvalue", {"S": [[2, 1, 1], [1, 2, 1], [1, 1, 2]], "x": [0.5**0.5, -(0.5**0.5), 0], "mu": 1}),
        ("left_eigenvector", {"A": np.diag([1.0, 1, 2]), "x": [0.6, 0.8, 0], "y": [0.6, 0.8, 0], "mu": 1}),
    ],
)
def test_a_singular_jacobian_is_refused(name, letters):
    for method in (theory(name).cond, theory(name).solve):
        with pytest.raises(eils.InputError, match="singular"):
            method(letters)
    with pytest.raises(np.linalg.LinAlgError):
        code_of(name)(letters)


def test_an_unknown_may_tend_to_zero():
    letters = {"S": np.diag([1.0, 2, 3]), "x": [0.9, 0.1, 0.1], "mu": 1.1}
    assert theory("eigenvector").solve(letters)["x"].tolist() == [1, 0, 0]
    assert code_of("eigenvector")(letters) == pytest.approx(14**0.5)


def test_past_the_limit_of_work_a_number_warns_or_is_refused(monkeypatch):
    monkeypatch.setattr(routes, "MOST_WORK", 1000)
    rng = np.random.default_rng(0)
    with pytest.warns(eils.AccuracyWarning, match="may be wrong by"):
        theory("ls").cond({"A": graded(rng, 7, 4, 5), "b": np.ones(7)})
    with pytest.raises(eils.InputError, match="limit of work"):
        theory("ls").cond({"A": graded(rng, 7, 4, 9), "b": np.ones(7)})
    with pytest.warns(eils.AccuracyWarning, match="Change the units"):
        theory("linear").cond({"S": 1e-160 * np.eye(2), "c": [1e-160, 1e-160]}, "mixed")


def test_the_plain_forms_are_derived_once_and_only_if_needed(monkeypatch):
    calls = []
    derived = fallback.derived
    monkeypatch.setattr(fallback, "derived", lambda *args, **options: calls.append(1) or derived(*args, **options))
    els = verify.derive(*PROBLEMS["els"])
    els.cond(values("els"))
    assert not calls
    numbers = []
    threads = [threading.Thread(target=lambda: numbers.append(els.cond(FEW_ROWS))) for _ in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(calls) == 1
    assert numbers == [theory("els").cond(FEW_ROWS)] * 3


def test_plain_forms_that_are_not_proved_warn():
    els = verify.derive(*PROBLEMS["els"])
    els._seconds = 0
    with pytest.warns(eils.AccuracyWarning, match="NOT PROVED.*plain forms"):
        assert els.cond(FEW_ROWS) == theory("els").cond(FEW_ROWS)
    assert "plain_forms" not in els.code()


def test_plain_forms_that_are_refuted_are_not_evaluated(monkeypatch):
    derived = fallback.derived

    def falsified(*args, **options):
        forms = derived(*args, **options)
        return type(forms)(**vars(forms) | {"gram": 2 * forms.gram})

    monkeypatch.setattr(fallback, "derived", falsified)
    with pytest.raises(eils.InputError, match="singular"):
        verify.derive(*PROBLEMS["els"]).cond(FEW_ROWS)
