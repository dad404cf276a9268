"""The checker's normal form, axioms, rules and signs against exact arithmetic, at sizes from 0 on."""

import random
from functools import reduce

import numpy as np
import pytest
import sympy
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st
from outside import ROOT
from random_certificates import tied

from verify import _checker as checker
from verify import language as lang
from verify._checker.axioms import AXIOMS
from verify._checker.letters import Letters
from verify._checker.normal_form import Matrix
from verify._checker.rules import RULES
from verify._checker.signs import DEFINITE, SEMIDEFINITE, UNKNOWN
from verify._checker.sizes import ONE
from verify._terms.evaluation import Instance
from verify._terms.exact_algebra import determinant, eye, inverse, pseudoinverse, zeros
from verify._terms.numbers import sign
from verify._terms.statement import size_value
from verify._terms.translate import Translation
from verify._terms.unruled import sympy_matrix

m, n = lang.sizes("m n")


def draw(rng, rows, columns):
    """A random matrix of small whole numbers, which is often singular."""
    entries = rng.choices(rng.choice([(0, 1), (1, -1, 2, -2, 3, 5)]), k=rows * columns)
    return np.array(list(map(fmpq, entries)), object).reshape(rows, columns)


class Meaning:
    """The values of normal forms, from what their letters stand for.

    ``symbol`` gives the value of a symbol from its name and shape, and ``root`` the square root of a number.
    """

    def __init__(self, letters, sizes, symbol, root=None):
        self.letters = letters
        self.sizes = sizes
        self.symbol = symbol
        self.root = root
        self.letter_values = {}

    def size(self, size):
        """The value of a size."""
        return size_value(size, self.sizes)

    def letter(self, number):
        """The value of the letter with that number. It is found once, since that of a symbol may be random."""
        if number not in self.letter_values:
            self.letter_values[number] = self.defined_value(list(self.letters.numbers)[number])
        return self.letter_values[number]

    def defined_value(self, definition):
        """The value of a letter with that definition."""
        rows = self.size(definition.rows)
        columns = self.size(definition.columns)
        shape = (rows, columns)
        if definition.operation == "symbol" and definition.name in self.sizes:
            return fmpq(self.sizes[definition.name]) * eye(1)
        if definition.operation == "symbol":
            return self.symbol(definition.name, shape)
        if definition.operation == "commutation":
            units = eye(rows * columns)
            return sum((np.kron(E.reshape(shape), E.reshape(shape).T) for E in units), 0 * units)
        X = self.of(Matrix(definition.rows, definition.columns, dict(definition.argument)))
        functions = {
            "inverse": inverse,
            "pinv": pseudoinverse,
            "sqrt": lambda X: np.array([[self.root(X[0, 0])]]),
            "trace": lambda X: np.array([[sum(X.diagonal(), fmpq(0))]]),
            "det": lambda X: np.array([[determinant(X)]]),
            "vec": lambda X: X.reshape(X.size, 1, order="F"),
        }
        return functions[definition.operation](X)

    def word(self, rows, word):
        """The value of a word that has so many rows."""
        value = eye(self.size(rows))
        for atom in word:
            if atom.partition:
                ends = np.cumsum([0, *map(self.size, atom.partition)])
                factor = eye(ends[-1])[:, ends[atom.number] : ends[atom.number + 1]]
            else:
                factor = self.letter(atom.number)
            value = value @ (factor.T if atom.transposed else factor)
        return value

    def of(self, matrix):
        """The value of a matrix in normal form."""
        total = zeros(self.size(matrix.rows), self.size(matrix.columns))
        for summand, coefficient in matrix.summands.items():
            value = fmpq(coefficient.numerator, coefficient.denominator) * eye(len(total))
            for layer in summand.layers:
                value = value @ reduce(np.kron, (self.word(slot.rows, slot.word) for slot in layer))
            total = total + reduce(np.multiply, (self.word(ONE, word) for word in summand.scalars), value)
        return total


def expression(rng, rows, columns, depth):
    """A random term of that shape, nested up to that depth."""

    def part(rows, columns):
        return expression(rng, rows, columns, rng.randrange(depth))

    def shifted(size):
        return part(size, size) + 7 * lang.identity(size)

    def differential(of):
        letters = sorted(of.expr.atoms(sympy.MatrixSymbol), key=str)[:2]
        return lang.differential(of, {X: expression(rng, *X.shape, 0) for X in letters})

    def determinant_with_inverse(size):
        X = shifted(size)
        return lang.det(X) * lang.trace(X.I)

    if not depth:
        return lang.matrix(f"{rng.choice('XY')}{rows},{columns}", rows, columns)
    p, q = rng.choices([1, m, n], k=2)
    return rng.choice(
        [
            lambda: part(rows, columns) - part(rows, columns) / 2,
            lambda: part(rows, p) @ part(p, columns),
            lambda: part(columns, rows).T,
            lambda: shifted(rows) ** rng.choice([-1, 2]) @ part(rows, columns),
            lambda: lang.pinv(part(columns, rows)),
            lambda: lang.trace(part(p, p) + lang.identity(p)) * part(rows, columns),
            lambda: determinant_with_inverse(p) * part(rows, columns),
            lambda: lang.norm(part(p, q)) * part(rows, columns),
            lambda: lang.hstack(part(rows, p), part(rows, q)) @ lang.vstack(part(p, columns), part(q, columns)),
            lambda: lang.kron(part(rows, p), part(1, q)) @ lang.kron(part(p, 1), part(q, columns)),
            lambda: lang.kron(part(1, q), part(rows, p)) @ lang.vec(part(p, q)) @ part(1, columns),
            lambda: (
                lang.kron(part(rows, p), part(1, q)) @ lang.commutation(p, q) @ lang.kron(part(q, columns), part(p, 1))
            ),
            *[lambda: differential(expression(rng, rows, columns, depth - 1))] * 4,
        ]
    )()


def same(left, right):
    """Whether two exact matrices have one shape and do not certainly differ."""
    return left.shape == right.shape and all(sign(entry) in (0, None) for entry in (left - right).flat)


@given(st.integers(0, 10**9))
def test_the_normal_form_of_any_expression_has_its_value(seed):
    rng = random.Random(seed)
    judged = 0
    while judged < 3:
        statement = Translation(expression(rng, *rng.choices([1, m, n], k=2), 3), 0).statement
        sizes = {"m": rng.choice([0, 1, 2, 2, 3]), "n": rng.choice([1, 2, 3])}
        instance = Instance(statement, sizes, {})
        for index in statement.having("symbol"):
            instance.values[statement.symbol_name(index)] = draw(rng, *instance.shape(index))
        if instance.admissible():
            proof = checker.Proof(tied(statement.to_json()))
            meaning = Meaning(proof.letters, sizes, lambda name, _, at=instance: at.values[name], instance.roots.of)
            assert same(meaning.of(proof.statement.goal), instance[statement.lhs]), statement.nodes
            judged += 1


@given(st.integers(0, 10**9))
def test_exact_determinants_and_pseudoinverses_are_sympys(seed):
    rng = random.Random(seed)
    X = draw(rng, rng.randint(1, 3), rng.randint(1, 3))
    assert sympy_matrix(pseudoinverse(X)) == sympy_matrix(X).pinv()
    assert str(determinant(X @ X.T)) == str(sympy_matrix(X @ X.T).det())


# For each axiom, the shapes of its matrices: "ab ba" stands for one that is a×b and one that is b×a.
SHAPES = {
    **dict.fromkeys(["penrose_1", "penrose_2", "penrose_3", "penrose_4", "vec_transpose"], "ab"),
    **dict.fromkeys(["commutation_transpose", "commutation_inverse"], "ab"),
    **dict.fromkeys(["trace_transpose", "det_transpose"], "aa"),
    **dict.fromkeys(["trace_kron", "det_kron"], "aa bb"),
    "trace_cyclic": "ab ba",
    "det_product": "aa aa",
    "det_exchange": "11 ab ba",
    "vec_product": "ab bc cd",
    "vec_inner": "ab ab",
    "vec_blocks": "ab ac ad",
    "commutation_swap": "ab cd",
}


def named(name):
    """The size that a character of `SHAPES` stands for."""
    return ONE if name == "1" else (((name,), 1),)


def disturbed(shapes, rng):
    """The shapes with some of their sizes replaced at random."""
    return "".join(rng.choice("ab1") if size != " " and rng.random() < 0.3 else size for size in shapes)


@pytest.mark.parametrize("name", AXIOMS)
def test_an_axiom_holds_wherever_the_checker_can_build_it(name):
    """At the shapes that it is meant for, and at shapes near those, most of which it has to refuse."""
    rng = random.Random(0)
    built = 0
    for trial in range(150):
        shapes = SHAPES[name] if trial % 5 == 0 else disturbed(SHAPES[name], rng)
        letters = Letters()
        arguments = [letters.symbol(f"X{i}", *map(named, shape)) for i, shape in enumerate(shapes.split())]
        try:
            left, right = AXIOMS[name](letters, *arguments)
            difference = left - right
        except checker.Invalid:
            continue
        meaning = Meaning(letters, {size: rng.randint(0, 3) for size in "abcd"}, lambda _, shape: draw(rng, *shape))
        assert not meaning.of(difference).any(), (shapes, meaning.sizes)
        built += 1
    assert built >= 30


def cite(step, arguments, premise, conclusion, positive=()):
    """Check a proof of conclusion = 0 from premise = 0 by one rule or axiom."""
    translation = Translation(conclusion, 0, [(premise, 0), *((X, X) for X in arguments)], positive)
    statement = translation.statement
    nodes = [node for node, _ in statement.assumptions[1 : len(arguments) + 1]]
    first_step = len(statement.nodes)
    premises = [first_step] if step[0] == "rule" else []
    checker.check(tied(statement.to_json()) | {"steps": [["fact", "assumption", 0], [*step, *premises, *nodes]]})


A, B, X = (lang.matrix(name, n, n) for name in "ABX")
F = lang.matrix("F", m, n)
G = lang.matrix("G", n, m)
W = lang.matrix("W", n, n, "positive definite")
a = lang.scalar("a")
t = lang.scalar("t", "positive")
In = lang.identity(n)


def gram(X):
    """XᵀIX as one product of three factors, whose sign the checker sees."""
    return sympy.MatMul(X.T.expr, In.expr, X.expr)


def blocks(E, F, A, X, B):
    """The arguments, the premise and the conclusion of the rule det_blocks."""
    whole = E @ A @ (E.T + X @ F.T) + F @ B
    complement = B @ (F - E @ X)
    premise = E @ E.T + F @ F.T - lang.identity(E.rows)
    return (E, F, A, X, B), premise, lang.det(whole) - lang.det(A) * lang.det(complement)


def _blocks_of(total):
    """A use of det_blocks in which E and F have n and m columns, and so many rows."""
    return blocks(lang.matrix("E", total, n), lang.matrix("H", total, m), A, G, lang.matrix("K", m, total))


USES = {  # a right use, a wrong one whose conclusion is false, and why that is refused
    "det_equal": (((A, B), A - B, lang.det(A) - lang.det(B)), ((A, B), A + B, lang.det(A) - lang.det(B)), "premise"),
    "det_blocks": (_blocks_of(m + n), _blocks_of(n), "make up a square"),
    "two_sided": (((A, B), A @ B - In, B @ A - In), ((G, F), G @ F - In, F @ G - lang.identity(m)), "wrong shape"),
    "equal_squares": (
        ((t, lang.norm(a)), t * t - lang.norm(a) * lang.norm(a), t - lang.norm(a)),
        ((t, a), t * t - a * a, t - a),
        "signs",
    ),
    "zero_sum": (((gram(A), gram(B)), A.T @ A + B.T @ B, A.T @ A), ((gram(A), B), A.T @ A + B, A.T @ A), "signs"),
    "zero_trace": (((gram(A),), lang.trace(A.T @ A), A.T @ A), ((A @ A,), lang.trace(A @ A), A @ A), "signs"),
    "zero_gram": (((W, X), X.T @ W @ X, X), ((gram(A), X), X.T @ A.T @ A @ X, X), "signs"),
}


@pytest.mark.parametrize("name", RULES)
def test_a_rule_takes_a_right_use_and_refuses_a_wrong_one(name):
    right, wrong, reason = USES[name]
    cite(("rule", name), *right)
    with pytest.raises(checker.Invalid, match=reason):
        cite(("rule", name), *wrong)


def test_a_rule_needs_its_premise_to_be_proved():
    statement = Translation(lang.det(A), lang.det(B), [(A - B, A - B), (A, A), (B, B)]).statement
    with pytest.raises(checker.Invalid, match="without its premise"):
        checker.check(statement.to_json() | {"steps": [["rule", "det_equal", *dict(statement.assumptions)]]})


@pytest.mark.parametrize("name", AXIOMS)
def test_an_axiom_proves_nothing_but_itself(name):
    sizes = {"1": 1} | dict(zip("abcd", lang.sizes("a b c d"), strict=True))
    arguments = [lang.matrix(f"X{i}", *map(sizes.get, shape)) for i, shape in enumerate(SHAPES[name].split())]
    with pytest.raises(checker.Invalid, match=r"does not expand|different shapes"):
        cite(("axiom", name), arguments, 0, lang.trace(arguments[-1].T @ arguments[-1]))


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        (W + gram(A), DEFINITE),
        (lang.kron(W, W.I), DEFINITE),
        (lang.sqrt(t * lang.det(W) * lang.identity(1)), SEMIDEFINITE),
        (lang.det(W) + lang.norm(a), DEFINITE),
        (lang.trace(W), SEMIDEFINITE),  # It is 0 at size 0.
        (lang.det(gram(A)), SEMIDEFINITE),
        (lang.kron(W, gram(A)), SEMIDEFINITE),
        (sympy.MatMul(A.T.expr, W.expr, A.expr), SEMIDEFINITE),
        (sympy.MatMul(A.T.expr, B.expr, A.expr), UNKNOWN),
        (sympy.MatMul(A.T.expr, W.expr, B.expr), UNKNOWN),
        (W @ lang.matrix("V", n, n, "positive definite"), UNKNOWN),
        (W + A, UNKNOWN),
        (-W, UNKNOWN),
        (0 * W, SEMIDEFINITE),
        (A.I, UNKNOWN),
    ],
    ids=lambda value: "",
)
def test_the_signs_that_the_checker_sees(term, expected):
    statement = Translation(term, 0).statement
    proof = checker.Proof(tied(statement.to_json()))
    assert proof.nodes[statement.lhs].sign == expected
    if expected == DEFINITE:
        proof.step("inverse", statement.lhs)
    else:
        with pytest.raises(checker.Invalid, match="may not exist"):
            proof.step("inverse", statement.lhs)


def test_the_manual_lists_every_axiom_and_rule():
    text = (ROOT / "docs" / "trust.md").read_text("utf-8")
    assert not [name for name in [*AXIOMS, *RULES] if f"`{name}`" not in text]
