"""How a theory prints: its numbers as formulas, its remarks, and lines that fit."""

import inspect
import operator
import os
import re
import shutil
import subprocess
from functools import cache, reduce
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from derived import PROBLEMS, theory
from printouts import printed_numbers, topics
from scipy import linalg
from sympy import MatrixSymbol

import eils
import verify
from verify._derive.printing import naming, typesetting
from verify._terms.breaking import Measure, broken
from verify._terms.latex import LaTeX
from verify._terms.sketch import Sketching, written
from verify._terms.text import Text
from verify._terms.widths import text_width
from verify.language import identity, matrix, norm, scalar, sizes, vstack

THOROUGH = os.environ.get("EILS_PROFILE") == "thorough"
KINDS = ["normwise", "mixed", "componentwise"]
ORDER = 3

m, n = sizes("m n")
A, b, r = matrix("A", m, n), matrix("b", m), matrix("r", m)
S, T, C, X = (matrix(name, n, n) for name in "STCX")
c, x = matrix("c", n), matrix("x", n)
alpha, mu, p, q, t = map(scalar, ["alpha", "mu", "p", "q", "t"])
RIDGE = [(r + A @ x, b), (A.T @ r, alpha * x)]


# Each of these solves a problem with numpy, and gives the unknowns and the output.


def ridge(A, b, alpha):
    x = np.linalg.solve(A.T @ A + alpha * np.eye(ORDER), A.T @ b)
    return {"x": x, "r": b - A @ x}, x


def residual(A, b, alpha):
    unknowns, _ = ridge(A, b, alpha)
    return unknowns, unknowns["r"]


def fit(A, b, alpha):
    unknowns, x = ridge(A, b, alpha)
    return unknowns, A @ x


def linear(S, c):
    x = np.linalg.solve(S, c)
    return {"x": x}, x


def length(S, c):
    unknowns, x = linear(S, c)
    return unknowns, np.sqrt(x @ x)


def portfolio(S, c):
    direction = np.linalg.solve(S, c)
    mu = 1 / (c @ direction)
    return {"x": mu * direction, "mu": mu}, mu * direction


def root(p, q):
    t = -p / 2 + np.sqrt(p * p / 4 - q)
    return {"t": t}, t


def sylvester(S, T, C):
    X = np.linalg.solve(np.kron(np.eye(ORDER), S) + np.kron(T.T, np.eye(ORDER)), C.ravel("F")).reshape(C.shape).T
    return {"X": X}, X


def outer_product(S, c, b):
    unknowns, x = linear(S, c)
    return unknowns, np.outer(b, x)


def namesakes(K, G, s, f):
    x = np.linalg.solve(K + G, s)
    return {"x": x}, x + K @ f


def _namesakes_problem():
    K, G, s, f = matrix("K", n, n), matrix("G", n, n), matrix("s", n), matrix("f", n)
    return [((K + G) @ x, s)], [x], [K, G, s, f], x + K @ f


SOLVED = {
    ridge: (RIDGE, [x, r], [A, b], x),
    residual: (RIDGE, [x, r], [A, b, alpha], r),
    fit: (RIDGE, [x, r], [b], A @ x),
    linear: ([(S @ x, c)], [x], [S], x),
    length: ([(S @ x, c)], [x], [S, c], norm(x)),
    portfolio: ([(S @ x, mu * c), (c.T @ x, 1)], [x, mu], [S, c], x),
    root: ([(t**2 + p * t + q, 0)], [t], [p, q], t),
    namesakes: _namesakes_problem(),
    sylvester: ([(S @ X + X @ T, C)], [X], [S, T, C], X),
    outer_product: ([(S @ x, c)], [x], [S, c], b @ x.T),
}


def inputs_of(solver):
    """Random values for the parameters of a solver. A zero among the data tells the two rules for zeros apart."""
    draw = np.random.default_rng(0).standard_normal
    values = {name: draw((ORDER, ORDER)) for name in "STCKG"} | {name: draw(ORDER) for name in "csf"}
    values |= {"A": draw((5, ORDER)), "b": draw(5), "alpha": 0.3, "p": -3.5, "q": -1.25}
    values["A"][0, 0] = values["S"][0, 1] = 0
    return {name: values[name] for name in inspect.signature(solver).parameters}


def numbers_by_differences(solver, inputs, data):
    """The three numbers from their definitions. A complex step gives each derivative to working precision."""
    columns = []
    for name in data:
        for step in np.eye(np.size(inputs[name])):
            moved = inputs[name] + 1e-30j * step.reshape(np.shape(inputs[name]))
            columns.append(np.ravel(solver(**inputs | {name: moved})[1]).imag * 1e30)
    jacobian = np.column_stack(columns)
    entries = np.concatenate([np.ravel(inputs[name]) for name in data])
    output = abs(np.ravel(solver(**inputs)[1]))
    sums = abs(jacobian) @ abs(entries)
    return {
        "normwise": linalg.norm(jacobian, 2) * linalg.norm(entries) / linalg.norm(output),
        "mixed": sums.max() / output.max(),
        "componentwise": (sums / output).max(),
    }


@cache
def solved_theory(solver):
    return verify.derive(*SOLVED[solver])


def printed_and_true_numbers(solver, printout, weights=()):
    inputs = inputs_of(solver)
    letters = inputs | solver(**inputs)[0] | dict.fromkeys(weights, 1.0)
    data = [datum.expr.name for datum in SOLVED[solver][2]]
    return printed_numbers(printout, letters, ORDER), numbers_by_differences(solver, inputs, data)


@pytest.mark.parametrize("solver", SOLVED)
def test_the_printed_numbers_are_those_of_the_definitions_and_of_cond(solver):
    found = solved_theory(solver)
    inputs = inputs_of(solver)
    printed, true = printed_and_true_numbers(solver, str(found))
    assert printed == pytest.approx(true, rel=1e-10)
    values = inputs | solver(**inputs)[0]
    assert printed == pytest.approx({kind: found.cond(values, kind, zeros="keep") for kind in KINDS}, rel=1e-9)


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("‖G‖_2", "‖G‖_F"),
        (" + ‖b‖²", ""),
        (" + |K_b| |b|", ""),
        ("‖x‖_∞", "‖x‖"),
        ("‖s/x‖_∞", "‖s/x‖"),
        ("rᵀ −", "rᵀ +"),
    ],
)
def test_a_wrong_printed_formula_is_noticed(right, wrong):
    printout = str(solved_theory(ridge))
    assert right in printout
    printed, true = printed_and_true_numbers(ridge, printout.replace(right, wrong))
    assert printed != pytest.approx(true, rel=1e-3)


def test_the_normwise_number_says_that_the_weights_are_one():
    printout = str(verify.derive(*SOLVED[ridge], weights=[scalar("Phi", "positive"), scalar("beta", "positive")]))
    assert "G for the Gram form with all weights 1" in printout
    printed, true = printed_and_true_numbers(ridge, printout, ["Phi", "beta"])
    assert printed == pytest.approx(true, rel=1e-10)


@pytest.mark.parametrize("solver", [ridge, portfolio, namesakes])
def test_narrow_lines_mean_the_same(solver, monkeypatch):
    monkeypatch.setattr(typesetting, "TEXT_MEASURE", Measure(32, 4, text_width))
    printout = str(solved_theory(solver))
    assert max(map(len, printout.splitlines()[:-1])) <= 16 + 32
    printed, true = printed_and_true_numbers(solver, printout)
    assert printed == pytest.approx(true, rel=1e-10)


@pytest.mark.parametrize(("solver", "name"), [(portfolio, "γ"), (namesakes, "Z")])
def test_named_parts_mean_the_same(solver, name, monkeypatch):
    monkeypatch.setattr(naming, "_LEAST_SAVING", 1)
    monkeypatch.setattr(naming, "_NARROWEST_REPEATED_PART", 0)
    printout = str(verify.derive(*SOLVED[solver]))
    assert any(definition.startswith(name) for definition in topics(printout)["where"])
    printed, true = printed_and_true_numbers(solver, printout)
    assert printed == pytest.approx(true, rel=1e-10)


def test_the_commutation_matrix_is_explained():
    assert "Π_n,n takes the vec of a matrix of that shape to the vec of its transpose" in str(theory("lyapunov"))


def test_ridge_prints_as_in_a_paper():
    assert str(solved_theory(ridge)).splitlines()[5:] == [
        "where           M = Aᵀ A + alpha I",
        "invertible      M",
        "derivative      M⁻¹ (Aᵀ (Δb − ΔA x) + ΔAᵀ r)",
        "adjoint         ∇_A = r yᵀ M⁻¹ − A M⁻¹ y xᵀ",
        "                ∇_b = A M⁻¹ y",
        "Kronecker form  [M⁻¹ ⊗ rᵀ − (xᵀ ⊗ M⁻¹ Aᵀ), M⁻¹ Aᵀ]",
        "Gram form       M⁻¹ ((1 + ‖x‖²) Aᵀ A + ‖r‖² I − 2 alpha x xᵀ) M⁻¹",
        "writing         [K_A, K_b] for the Kronecker form,  G for the Gram form",
        "                s = |K_A| vec(|A|) + |K_b| |b|",
        '                Absolute values and quotients go entry by entry. Zeros are exact, as with zeros="keep".',
        "normwise        √(‖G‖_2 (‖A‖_F² + ‖b‖²))/‖x‖",
        "mixed           ‖s‖_∞/‖x‖_∞",
        "componentwise   ‖s/x‖_∞",
        "All four forms are proved for all sizes, wherever the Jacobian is regular and those conditions hold.",
    ]


def test_ridge_in_latex():
    latex = solved_theory(ridge).latex()
    for formula in (
        r"M = A^{T} A + \alpha I",
        r"M^{-1} (A^{T} ({\Delta b} - {\Delta A} x) + {\Delta A}^{T} r)",
        r"s = |K_{A}| \operatorname{vec} (|A|) + |K_{b}| \, |b|",
        r"\frac{\sqrt{\|G\|_{2} (\|A\|_{F}^{2} + \|b\|^{2})}}{\|x\|}",
        r"\frac{\|s\|_{\infty}}{\|x\|_{\infty}}",
        r"\left\|\frac{s}{x}\right\|_{\infty}",
    ):
        assert f"&& {formula}" in latex


def test_a_scalar_output_needs_no_norms():
    formulas = topics(str(solved_theory(length)))
    assert formulas["normwise"] == ["√(G (‖S‖_F² + ‖c‖²))/|f|"]
    assert formulas["mixed"] == formulas["componentwise"] == ["s/|f|"]


def test_numbers_from_forms_without_a_proof_are_marked():
    with pytest.warns(eils.AccuracyWarning):
        hurried = verify.derive(*SOLVED[ridge], seconds=0)
    assert [topics(str(hurried))[kind][0] for kind in KINDS] == ["NOT PROVED (undecided)"] * 3
    assert r"\text{mixed} && \text{NOT PROVED (undecided)}" in hurried.latex()
    assert re.search("mixed</th><td[^>]*><strong[^>]*>NOT PROVED", hurried._repr_html_())


@pytest.mark.parametrize(
    ("letter", "assuming", "structure"),
    [
        (matrix("S", n, n, "symmetric"), [], "symmetric"),
        (matrix("S", n, n, "positive definite"), [], "symmetric"),
        (matrix("S", n, n, "skew"), [], "skew"),
        (S, [(S, S.T)], "symmetric"),
        (S, [(S - S.T, 0)], "symmetric"),
        (S, [(S + S.T, 0)], "skew"),
        (S, [(-S.T, S)], "skew"),
        (S, [(S.T @ S, identity(n))], None),
        (S, [(T.T, T)], None),
    ],
)
def test_a_symmetric_or_skew_datum_is_said_to_have_free_changes(letter, assuming, structure):
    found = verify.derive([((letter + T) @ x, c)], [x], [letter, c], x, assuming)
    remark = f'S is {structure}, but its changes are free. To tie them, pass structure={{"S": "{structure}"}}.'
    assert topics(str(found)).get("changes") == ([remark] if structure else None)
    assert all(("structure=" in shown) == bool(structure) for shown in (found.latex(), found._repr_html_()))


def test_the_stated_lines_of_a_suite_are_neither_broken_nor_tidied():
    display = verify.derive([(t + c.T @ x, p), (S @ x, c)], [t, x], [S], t)._display
    assert display.lines(display.stated(Text())) == [
        "equations       t + (cᵀ x) = p,  S x = c",
        "unknowns        t,  x : n × 1",
        "data            S : n × n",
        "constants       c : n × 1,  p",
        "output          t",
    ]
    assert display.text().startswith("equations       t + cᵀ x = p,  S x = c\n")


def test_a_line_breaks_at_the_outermost_sign_and_a_broken_product_gets_a_dot():
    style = Sketching(is_stacked=False)
    a, plus = style.name("aaaa"), style.operator("+")
    factor = style.fenced(style.row([a, plus, a]))

    def lines(pieces):
        return [written(line.sketch, Text()) for line in broken(style.row(pieces), Measure(24, 2, text_width))]

    assert lines([factor, plus, factor]) == ["(aaaa + aaaa)", "+ (aaaa + aaaa)"]
    assert lines([a] * 6) == ["aaaa aaaa aaaa", "· aaaa aaaa aaaa"]


ODD_NAMES = ["<b>$x\\input{a}%\n#'", "Σ′", "x'", "λ1", "ϕ_a_b", "größe", "中", "_", "a^b~&", "Δ", "[*]", "d_", "sigma"]


@cache
def awkward_theories():
    """Theories with odd names, many data, long lists, long products, and wide fractions, roots and block matrices."""
    odd = [verify.Term(MatrixSymbol(name, n, n)) for name in ODD_NAMES]
    scalars = [scalar(f"coefficient{index}") for index in range(6)]
    long_sum = sum((c.T @ letter @ c for letter in odd[1:7]), start=c.T @ c)
    long_product = reduce(operator.matmul, odd)
    H, z = matrix("H", n, n, "symmetric"), matrix("z", n)
    stiffness = H + alpha * (A.T @ A) + p * (S.T @ S) + q * (T @ T.T) + C
    damping = S @ H @ S.T + T @ H @ T.T + alpha * (C @ H @ C.T)
    problems = {
        "odd names": ([(sum(odd[1:], start=odd[0]) @ x, c)], [x], odd, x, [(odd[0].T, odd[0]), (odd[1].T, odd[1])]),
        "long product": ([(x, long_product @ c)], [x], [c], x),
        "wide fraction": ([(t * (p + long_sum), q)], [t], [c, q], t),
        "wide root": ([(x, c)], [x], [c], norm(long_product @ x) / reduce(operator.mul, scalars)),
        "wide blocks": ([(stiffness @ x, mu * (damping @ x)), (x.T @ damping @ x, 1)], [x, mu], [C], x),
        "stacked": ([(S @ x, c), (T @ z, x)], [x, z], [S, T], vstack(x, z)),
    }
    return {name: verify.derive(*arguments) for name, arguments in problems.items()}


def all_theories():
    return [*awkward_theories().values(), *map(solved_theory, SOLVED), *map(theory, PROBLEMS)]


def test_large_and_repeated_parts_have_the_same_names_in_each_style():
    found = awkward_theories()["wide blocks"]
    names = [equation.partition(" = ")[0] for equation in topics(str(found))["where"]]
    assert any(name.startswith("Z") for name in names)
    assert r"\begin{bmatrix}" in found.latex()
    assert all(f"&& {LaTeX().name(name)} = " in found.latex() for name in names)


def test_names_stay_text():
    found = awkward_theories()["odd names"]
    assert found.latex().isascii()
    assert not [text for text in ("\\input", "}$", "}%", "\n#") if text in found.latex()]
    assert not list(ElementTree.fromstring(f"<div>{found._repr_html_()}</div>").iter("b"))


def test_text_is_wrapped_and_html_is_well_formed():
    for found in all_theories():
        assert max(map(len, str(found).splitlines())) <= 110
        page = ElementTree.fromstring(f"<div>{found._repr_html_()}</div>")
        assert [label.text for label in page.iter("th")][-3:] == KINDS


def faults_of_pdflatex(fragments, points=10):
    """The errors and overfull boxes of an article with these fragments."""
    if shutil.which("pdflatex") is None:
        pytest.skip("pdflatex is not installed")
    preamble = rf"\documentclass[{points}pt]{{article}}\usepackage{{amsmath}}\begin{{document}}"
    Path("theories.tex").write_text("\n".join([preamble, *fragments, r"\end{document}"]), "ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "-draftmode", "theories.tex"]
    result = subprocess.run(command, capture_output=True, text=True, errors="replace")
    faults = re.findall(r"^(?:!|Overfull).*", result.stdout, re.MULTILINE)
    assert faults or result.returncode == 0
    return faults


@pytest.mark.parametrize("points", [10, 11, 12] if THOROUGH else [10, 11])
def test_latex_compiles_and_fits_the_page(points):
    assert faults_of_pdflatex([found.latex() for found in all_theories()], points) == []


def test_lines_that_are_not_broken_are_found_overfull(monkeypatch):
    monkeypatch.setattr(typesetting, "PAGE_MEASURE", typesetting.PAGE_MEASURE._replace(line=1000))
    assert r"Overfull \hbox" in faults_of_pdflatex([theory("eils").latex()])[0]
