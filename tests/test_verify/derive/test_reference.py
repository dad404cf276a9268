"""The reference of a theory, against formulas and differences that share nothing with it."""

import ast
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from outside import ROOT
from scipy import linalg, sparse

import eils
from verify._derive.reference.arguments import read_request
from verify._derive.reference.truth import reference_of, truth_of
from verify._derive.system import OPERATIONS, System
from verify.language import hstack, identity, matrix, norm, scalar, sizes, trace, vec, vstack, zero

m, n = sizes("m n")
A, B, C, X = matrix("A", m, m), matrix("B", n, n), matrix("C", m, n), matrix("X", m, n)
S, f, x, y = matrix("S", n, n), matrix("f", n), matrix("x", n), matrix("y", n)

SYLVESTER = System([(A @ X + X @ B, C)], [X], [A, B, C], X, (), None)
LINEAR = System([(S @ x, f)], [x], [S], x, (), None)
KINDS = ("normwise", "mixed", "componentwise")


def reference(system, values, digits=20, **options):
    return reference_of(read_request(system, values, digits, **options))


def numbers(system, values, **options):
    truth = reference(system, values, **options)
    return [float(getattr(truth, kind)) for kind in KINDS]


def sylvester_values():
    draw = np.random.default_rng(0).standard_normal
    return {"A": draw((3, 3)), "B": draw((2, 2)), "C": draw((3, 2))}


def numbers_by_definition(K, Phi, t, data, output):
    sums = abs(K @ Phi) @ abs(t)
    normwise = linalg.norm(K @ linalg.orth(Phi), 2) * linalg.norm(data) / linalg.norm(output)
    return pytest.approx([normwise, sums.max() / abs(output).max(), (sums / abs(output)).max()], rel=1e-11)


def test_sylvesters_equation_has_highams_derivative():
    values = sylvester_values()
    solution = linalg.solve_sylvester(*values.values())
    P = np.kron(np.eye(2), values["A"]) + np.kron(values["B"].T, np.eye(3))
    K = np.linalg.solve(P, np.hstack([-np.kron(solution.T, np.eye(3)), -np.kron(np.eye(2), solution), np.eye(6)]))
    data = np.concatenate([value.ravel("F") for value in values.values()])
    L = np.arange(12.0).reshape(6, 2) ** 2
    output = reference(SYLVESTER, values).output
    assert isinstance(output, mpmath.matrix)
    assert np.array(output.tolist(), float) == pytest.approx(solution, rel=1e-12)
    assert numbers(SYLVESTER, values) == numbers_by_definition(K, np.eye(19), data, data, solution.ravel("F"))
    projected = L.T @ solution.ravel("F")
    assert numbers(SYLVESTER, values, L=L) == numbers_by_definition(L.T @ K, np.eye(19), data, data, projected)


def test_the_derivative_of_every_operation_agrees_with_differences():
    t = scalar("t")
    equation = (A @ X + t * X @ (B + 3 * identity(n)).I + norm(X) * X / 7, C)
    tall = vstack(hstack(X, A), hstack(X.T @ X, zero(n, m)))
    output = vec(tall) @ vec(C).T * trace(A @ A)
    system = System([equation, (t, trace(B @ X.T @ C) / 50)], [X, t], [A, B, C], output, (), None)
    used = {system.statement.operation(node) for node in system.graph.below([*system.residuals, system.result])}
    assert used == set(OPERATIONS)

    values = {name: np.frompyfunc(Fraction, 1, 1)(value) for name, value in sylvester_values().items()}
    values |= {"X": np.linalg.solve(sylvester_values()["A"], sylvester_values()["C"]), "t": 0}
    L = np.random.default_rng(1).standard_normal(25 * 6)
    truth = truth_of(read_request(system, values, 40, L=L))
    step = Fraction(1, 2**60)
    differences = []
    for name in system.data:
        for column, row in np.ndindex(values[name].T.shape):
            moved = values[name].copy()
            moved[row, column] += step
            nearby = truth_of(read_request(system, values | {name: moved}, 40, L=L))
            differences.append(float(nearby.projected[0] - truth.projected[0]) / step)
    assert [float(entry) for entry in truth.derivative.entries()] == pytest.approx(differences, rel=1e-12)


def test_symmetric_changes_can_matter_far_less_than_free_ones():
    system = System([(S @ x, f)], [x], [S], y.T @ x, (), None)
    values = {"S": [[1e-6, 1], [1, 2e-6]], "f": [1, 1], "y": [1, -1]}
    assert round(numbers(system, values)[1]) == 2_000_003
    assert round(numbers(system, values, structure={"S": "symmetric"})[1]) == 5


def basis_of(make, count):
    return np.column_stack([make(unit).ravel("F") for unit in np.eye(count)])


def filled(places, t):
    entries = np.zeros((4, 4))
    entries[places] = t
    return entries


BASES = {
    "symmetric": basis_of(lambda t: np.maximum(filled(np.triu_indices(4), t), filled(np.triu_indices(4), t).T), 10),
    "skew": basis_of(lambda t: filled(np.triu_indices(4, 1), t) - filled(np.triu_indices(4, 1), t).T, 6),
    "toeplitz": basis_of(lambda t: linalg.toeplitz(t[3:], t[3::-1]), 7),
    "hankel": basis_of(lambda t: linalg.hankel(t[:4], t[3:]), 7),
    "diagonal": basis_of(np.diag, 4),
    "upper": basis_of(lambda t: filled(np.triu_indices(4), t), 10),
    "lower": basis_of(lambda t: filled(np.tril_indices(4), t), 10),
    "overlapping": np.random.default_rng(2).standard_normal((16, 5)),
}


@pytest.mark.parametrize("rule", ["perturb", "keep"])
@pytest.mark.parametrize("name", BASES)
def test_structured_numbers_follow_their_definition(name, rule):
    Phi = BASES[name]
    draw = np.random.default_rng(3).standard_normal
    t = draw(Phi.shape[1])
    if name != "diagonal":
        t[1] = 0
    values = {"S": (Phi @ t).reshape(4, 4, order="F"), "f": draw(4)}
    solution = np.linalg.solve(values["S"], values["f"])
    K = -np.kron(solution, np.linalg.inv(values["S"]))
    parameter_sizes = np.where(t == 0, float(rule == "perturb"), t)
    expected = numbers_by_definition(K, Phi, parameter_sizes, values["S"], solution)
    for stated in [Phi, sparse.csr_array(Phi)] if name == "overlapping" else [name, Phi, sparse.coo_array(Phi)]:
        assert numbers(LINEAR, values, zeros=rule, structure={"S": stated}) == expected


def test_the_rounding_of_a_large_entry_does_not_leak_into_a_small_parameter():
    Phi = np.array([[1, 0], [0, 1], [0, 0], [1, 1]])
    for small in (1.0, 1e-30):
        request = read_request(LINEAR, {"S": [[1e16, 0], [small, 1e16]], "f": [1, 1]}, 20, structure={"S": Phi})
        assert [float(parameter) for parameter in request.parameters["S"].t] == pytest.approx([1e16, small], abs=0)


@pytest.mark.parametrize(
    ("value", "structure", "error", "words"),
    [
        ([[1e16, 0, 0], [0, 1, 50], [0, 0, 1]], {"S": "symmetric"}, eils.InputError, r"see S\[2, 1\]"),
        ([[1, 1], [1e-300, 1]], {"S": "upper"}, eils.InputError, "does not have the structure"),
        ([[1e-300, 1], [-1, 0]], {"S": "skew"}, eils.InputError, "does not have the structure"),
        ([[1e16, 2], [1, 1e16]], {"S": [[1, 0], [0, 1], [0, 1], [1, 1]]}, eils.InputError, "does not have the"),
        (np.eye(2), {"S": "circulant"}, eils.InputError, "Choose from symmetric"),
        (np.eye(2), {"f": "diagonal"}, eils.InputError, "no datum"),
        (np.eye(2), "symmetric", eils.InputError, "must map names"),
        (np.eye(2), {"S": np.eye(3)}, eils.ShapeError, "3 rows, but S has 4 entries"),
        (np.eye(2), {"S": np.ones((4, 2))}, eils.InputError, "full column rank"),
        (np.eye(2), {"S": np.full((4, 1), np.nan)}, eils.InputError, "not a finite real number"),
    ],
)
def test_bad_structures(value, structure, error, words):
    with pytest.raises(error, match=words):
        reference(LINEAR, {"S": value, "f": np.ones(len(value))}, structure=structure)


def test_a_datum_without_parameters_stays_put():
    values = {"A": [[0]], "B": [[2]], "C": [[3]]}
    assert numbers(SYLVESTER, values, structure={"A": "skew"})[1] == 2


def test_the_reference_imports_nothing_of_the_derivation():
    paths = list((ROOT / "verify" / "_derive" / "reference").glob("*.py"))
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8")))]
    assert {node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.level == 2} == {
        "system",
        "graph",
    }
