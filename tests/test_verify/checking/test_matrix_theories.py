"""`check` of theories with matrix unknowns, of gradients, and with structures."""

import os

import mpmath
import numpy as np
import pytest
from derived import theory
from derived_matrices import start_for
from scipy import linalg, sparse

import eils
import verify
from verify._derive.checking.problems import default_max_size
from verify.language import matrix, sizes

THOROUGH = os.environ.get("EILS_PROFILE") == "thorough"
FEW = {"examples": 8, "max_size": 3}
BUDGET = {} if THOROUGH else FEW


def square_with_its_root(values):
    F = values["F"] @ values["F"].T + np.eye(len(values["F"])) + values["F"] / 8
    return {"F": F, "X": linalg.sqrtm(F)}


SOLVERS = {
    "sylvester": (lambda values: linalg.solve_sylvester(values["A"], values["S"], values["C"]), None),
    "lyapunov": (lambda values: linalg.solve_continuous_lyapunov(values["A"], -values["Q"]), None),
    "care": (lambda values: start_for("care", values)["X"], lambda values: start_for("care", values)),
    "dare": (lambda values: start_for("dare", values)["X"], lambda values: start_for("dare", values)),
    "inverse": (lambda values: np.linalg.inv(values["A"]), None),
    "square_root": (lambda values: linalg.sqrtm(values["F"]), square_with_its_root),
}


@pytest.mark.parametrize("name", SOLVERS)
def test_scipys_solvers_pass_and_slightly_wrong_ones_fail(name):
    solver, adjust = SOLVERS[name]
    assert theory(name).check(solver, "output", adjust=adjust, **BUDGET) <= 30
    with pytest.raises(verify.CheckFailure, match="times its unit"):
        theory(name).check(lambda values: solver(values) * (1 + 1e-12), "output", adjust=adjust, **FEW)


@pytest.mark.parametrize(("name", "size"), [("eils", 20), ("stacked", 20), ("sylvester", 8), ("coupled", 5)])
def test_the_default_size_follows_the_entries_of_the_unknowns(name, size):
    assert default_max_size(theory(name)._system) == size


def sylvester(A, S, C):
    return linalg.solve_sylvester(A, S, C)


@pytest.mark.parametrize("form", [lambda X: X.ravel("F"), lambda X: X.tolist(), lambda X: mpmath.matrix(X.tolist())])
def test_a_matrix_may_come_as_its_vec_or_in_another_type(form):
    assert theory("sylvester").check(lambda A, S, C: form(sylvester(A, S, C)), "output", **FEW) <= 30


@pytest.mark.parametrize(
    "form", [np.transpose, np.ravel, lambda X: X.reshape(X.T.shape, order="F"), lambda X: X.reshape(X.T.shape)]
)
def test_a_matrix_in_any_other_order_or_shape_fails(form):
    with pytest.raises(verify.CheckFailure, match="column by column"):
        theory("sylvester").check(lambda A, S, C: form(sylvester(A, S, C)), "output", max_size=3)


def test_a_solver_that_breaks_down_in_adjust_leaves_the_case_unjudged():
    def without_control(values):
        return {"A": [[2.0]], "B": [[0.0]], "Q": values["Q"][:1, :1], "R": [[1.0]], "X": [[2e16]]}

    def failing(values):
        raise np.linalg.LinAlgError("no solution")

    for adjust, words in ((without_control, "near no solution"), (failing, "LinAlgError: no solution")):
        with pytest.raises(eils.InputError, match=f"0 problems could be judged.*{words}"):
            theory("care").check(lambda values: 0, "output", adjust=adjust, examples=1, max_size=2)


def test_a_pivot_that_is_singular_on_all_values_is_named_as_the_cause(tmp_path):
    (n,) = sizes("n")
    P, e, x, t = matrix("P", n, n), matrix("e", n), matrix("x", n), matrix("t", 1)
    stationary = verify.derive([(P @ x + e @ t, x), (e.T @ x, 1)], [x, t], [P], x)

    def stochastic(values):
        weights = abs(values["P"]) + 1
        return {"P": weights / weights.sum(axis=0), "e": np.ones(len(weights))}

    with pytest.raises(eils.InputError, match=r"0 problems could be judged.*formulas invert is singular"):
        stationary.check(lambda P, e: e, "output", adjust=stochastic, examples=1, max_size=2)
    with pytest.raises(eils.InputError, match="formulas invert is singular"):
        stationary.write_suite(tmp_path / "suite.json", adjust=stochastic, cases=1, max_size=2)


def backward_pass(A, S, C, y):
    X = sylvester(A, S, C)
    G = linalg.solve_sylvester(A.T, S.T, y)
    return {"A": -G @ X.T, "S": -X.T @ G, "C": G}


def test_a_backward_pass_may_return_a_dict_or_a_tuple():
    assert theory("sylvester").check(backward_pass, "gradient", **BUDGET) <= 30
    assert theory("sylvester").check(lambda A, S, C, y: (*backward_pass(A, S, C, y).values(),), "gradient", **FEW) <= 30


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda gradients: gradients | {"S": gradients["S"].T}, "times its unit"),
        (lambda gradients: gradients | {"C": gradients["C"] * (1 + 1e-11)}, "times its unit"),
        (lambda gradients: gradients | {"A": gradients["A"] * np.nan}, "finite numbers"),
        (lambda gradients: gradients | {"A": gradients["A"] + 1j}, "finite numbers"),
        (lambda gradients: gradients | {"A": np.ones(7)}, "the gradient by A has shape"),
        (lambda gradients: {"A": gradients["A"]}, "neither a dict nor a tuple"),
        (lambda gradients: gradients["A"], "neither a dict nor a tuple"),
    ],
)
def test_a_wrong_backward_pass_fails(change, words):
    with pytest.raises(verify.CheckFailure, match=words):
        theory("sylvester").check(lambda A, S, C, y: change(backward_pass(A, S, C, y)), "gradient", **FEW)


def test_one_datum_needs_no_tuple_and_a_letter_keeps_the_name_y():
    (n,) = sizes("n")
    S, f, x, y = matrix("S", n, n), matrix("f", n), matrix("x", n), matrix("y", n)
    derived = verify.derive([(S @ x, f)], [x], [S], y.T @ x)

    def gradient(S, f, y, y_):
        assert isinstance(y_, float)
        return -y_ * np.outer(np.linalg.solve(S.T, y), np.linalg.solve(S, f))

    assert derived.check(gradient, "gradient", **FEW) <= 30
    with pytest.raises(eils.InputError, match="does not take y_"):
        derived.check(lambda S, f, y: 0, "gradient")


def test_with_a_structure_a_gradient_is_judged_along_it():
    def symmetrized(A, S, C, y):
        assert np.array_equal(S, S.T)
        gradients = backward_pass(A, S, C, y)
        return gradients | {"S": (gradients["S"] + gradients["S"].T) / 2}

    for function in (backward_pass, symmetrized):
        assert theory("sylvester").check(function, "gradient", structure={"S": "symmetric"}, **FEW) <= 30
    with pytest.raises(verify.CheckFailure):
        theory("sylvester").check(
            lambda A, S, C, y: backward_pass(A, S, C, y) | {"S": np.triu(backward_pass(A, S, C, y)["S"])},
            "gradient",
            structure={"S": "symmetric"},
            **FEW,
        )


CIRCULANT = np.column_stack([linalg.circulant(unit).ravel("F") for unit in np.eye(3)])
OVERLAPPING = np.random.default_rng(0).standard_normal((9, 4))


@pytest.mark.filterwarnings("ignore::eils.ZeroEntryWarning")
@pytest.mark.parametrize(
    ("name", "structure"),
    [
        ("sylvester", {"A": "toeplitz", "S": "skew", "C": "hankel"}),
        ("lyapunov", {"A": "upper", "Q": "toeplitz"}),
        ("linear", {"S": sparse.csr_array(CIRCULANT)}),
        ("linear", {"S": OVERLAPPING}),
    ],
)
def test_structured_numbers_pass_and_free_ones_fail(name, structure):
    derived = theory(name)
    assert derived.check(derived.cond, "mixed", structure=structure, **BUDGET) <= 30
    with pytest.raises(verify.CheckFailure):
        derived.check(lambda values: derived.cond(values), structure=structure, **FEW)


@pytest.mark.parametrize(
    ("structure", "words"),
    [({"C": "symmetric"}, "not square"), ({"A": np.eye(5)}, "at no size"), ({"X": "upper"}, "no datum")],
)
def test_a_structure_that_cannot_be_drawn_is_refused(structure, words):
    with pytest.raises(eils.EILSError, match=words):
        theory("sylvester").check(sylvester, "output", structure=structure)


def test_values_against_an_assumption_are_not_judged_however_large_another_entry_is():
    def lopsided(values):
        return {"A": np.eye(3, 1), "b": np.resize(values["b"], 3), "W": [[1e16, 0, 0], [0, 1, 0.5], [0, 0, 1]]}

    with pytest.raises(eils.InputError, match=r"0 problems could be judged.*assume Wᵀ = W"):
        theory("wls").check(lambda values: 0, adjust=lopsided, examples=1, max_size=2)
